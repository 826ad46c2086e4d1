"""The table `[part.faces]`, which names faces by points on them.

A support or a load on the wrong face gives a wrong result that looks right, so a doubtful point is refused.
"""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from fe_adapters import FEError
from fe_adapters.arrays import FloatArray
from fe_adapters.cad.facets import triangle_distances
from fe_adapters.cad.imported import ImportedSolid
from fe_adapters.cad.nearness import face_distances, normal_near
from fe_adapters.cad.surfaces import KINDS
from fe_adapters.cad.survey import written
from rbdo.basics.errors import InputError, warn
from rbdo.basics.units import factor
from rbdo.study.cad_part.vectors import Direction, Point, parse_point
from rbdo.study.sections import Section
from rbdo.study.variables import KeyedError
from rbdo.study.written import Schema, Written, one_of, quantity

# As shares of the part's diagonal: a point so near is on a face, and a face that has moved so far is followed.
_ON, _REACH = 1e-3, 0.02
# In mm: a point so near to a second face may be a point of their edge, rounded.
_EDGE = 0.1
# In degrees: how far the normal of a curved face, and that of a plane, may be from the recorded one.
_TURN = (45, 15)
_AREA_FACTOR = 2


class Pick(Section):
    at: Point
    """A point on the face, in mm."""
    shape: Annotated[str | None, one_of(KINDS)] = None
    """The kind of face that was picked. A face of another kind is refused."""
    normal: Direction | None = None
    """The outward normal at the point. A face that looks another way is refused."""
    area: Annotated[float | None, quantity("mm^2"), Field(gt=0)] = None
    """The area of the face that was picked. A face of over twice or under half this area is refused."""


def _point_or_table(parsed: Schema) -> Schema:
    point = {word: value for word, value in parsed["properties"]["at"].items() if word != "description"}
    return {"anyOf": [point, parsed]}


def _as_table(entry: Any) -> Any:
    if isinstance(entry, int | float):
        raise ValueError("give a list of points, with two pairs of brackets, like [[170, 74, 0]].")
    return entry if isinstance(entry, dict | Pick) else {"at": list(parse_point(entry))}


Picks = Annotated[list[Annotated[Pick, Written(_point_or_table, _as_table)]], Field(min_length=1, max_length=2000)]


def record(solid: ImportedSolid, number: int) -> dict[str, Any]:
    """The table that picks this face, with its `whole`, and notices when a revised file has another in its place."""
    face = solid.faces[number]
    normal = [round(each, 3) + 0.0 for each in face.normal]
    area = float(f"{_area(solid, number):.4g}")
    return {"at": list(face.point), "shape": face.kind, "normal": normal, "area": f"{area:.10g} mm^2"}


def picked_faces(solid: ImportedSolid, picks: Mapping[str, Picks]) -> dict[str, tuple[int, ...]]:
    """The numbers of the faces of each name. Raises a `KeyedError` at the name."""
    found = {}
    for name, points in picks.items():
        try:
            found[name] = faces_at(solid, points, name)
        except ValueError as error:
            raise KeyedError(name, str(error)) from None
    return found


def faces_at(solid: ImportedSolid, picks: Sequence[Pick], name: str) -> tuple[int, ...]:
    """The numbers of the faces that one list picks. Raises `ValueError`. Warnings call the faces `name`."""
    try:
        distances = face_distances(solid, [pick.at for pick in picks], _EDGE)
    except FEError as error:
        raise ValueError(str(error)) from None
    size, found = solid.diagonal, set[int]()
    for pick, to_faces in zip(picks, distances, strict=True):
        try:
            number, doubt = _picked(solid, pick, to_faces, size)
        except ValueError as error:
            if slip := _unit_slip(solid, pick):
                raise ValueError(f"the point {written(pick.at)} {slip} If it is in mm already, {error}") from None
            raise ValueError(f"{error}{_unit_hint(solid)}") from None
        if doubt:
            slip = _unit_slip(solid, pick)
            doubt = f"{slip} As it stands, it {doubt}." if slip else f"{doubt}.{_unit_hint(solid)}"
            warn(
                f'The point {written(pick.at)} of "{name}" {doubt} If that is the face that you mean, write'
                f" {_pasted(solid, number, pick)}."
            )
        found.update(solid.faces[number].whole)
    return tuple(sorted(found))


def _picked(solid: ImportedSolid, pick: Pick, distances: FloatArray, size: float) -> tuple[int, str]:
    """The number of the face, and what is doubtful about it."""
    # Of the faces that count as one, the nearest stands for all.
    by_whole = {solid.faces[number].whole: number for number in distances.argsort(kind="stable")[::-1].tolist()}
    order = sorted(by_whole.values(), key=distances.item)
    nearest, on = order[0], _ON * size
    fitting = list(islice((number for number in order if not _misfit(solid, number, pick)), 2))

    def told(number: int) -> str:
        return f"{round(distances[number], 4):.3g} mm from {_described(solid, number)}"

    if distances[nearest] > min(on, _EDGE) and (centred := _centred(solid, pick, order, distances, on)) is not None:
        plain = solid.faces[centred].kind != "plane" and solid.unit == "mm"
        return centred, "" if plain else f"is on no face, and picks {_described(solid, centred)} around it"
    moved = f"the face at {written(pick.at)} has moved or changed, or the point is wrong."
    if not fitting or (distances[nearest] <= on and distances[fitting[0]] > distances[nearest] + _EDGE):
        like = f" The nearest face like the one picked is {distances[fitting[0]]:.3g} mm away:" if fitting else ""
        raise ValueError(
            f"{moved} The nearest face, {_pasted(solid, nearest, pick)}, {_misfit(solid, nearest, pick)}.{like}"
            + (f" {_pasted(solid, fitting[0], pick)}." if fitting else "")
            + " Write the one that you mean, or pick the face again."
        )
    best = fitting[0]
    if distances[best] > _REACH * size:
        around = islice((number for number in order if _is_around(solid, number, pick, on)), 1)
        rivals = [number for number in fitting if distances[number] <= 2 * distances[best]]
        others = "".join(
            f" It is also {told(number)}, for which you write {_pasted(solid, number, pick)}."
            for number in dict.fromkeys([*around, *rivals])
            if number != best
        )
        raise ValueError(
            f"{moved} The point is {told(best)}, and a face is followed for only {_REACH * size:.3g} mm. If that is"
            f" the face that you mean, write {_pasted(solid, best, pick)}.{others} The part spans"
            f" {written(solid.box[0], 1)} to {written(solid.box[1], 1)} mm."
        )
    for rival in fitting[1:]:
        # On a narrow face, every point is close to an edge.
        room = triangle_distances(np.array(solid.faces[best].point), solid.faces[rival].triangles).min()
        if distances[rival] <= 2 * distances[best] + min(_EDGE, room / 4):
            cause = (
                moved
                if distances[best] > on
                else f"the point {written(pick.at)} is on an edge, so its face is unclear."
            )
            raise ValueError(
                f"{cause} It is {told(best)}, and {told(rival)}. Write {_pasted(solid, best, pick)} for the first, or"
                f" {_pasted(solid, rival, pick)} for the second."
            )
    return best, f"is {told(best)}, which it picks. The face may have moved" if distances[best] > on else ""


def _centred(solid: ImportedSolid, pick: Pick, order: list[int], distances: FloatArray, on: float) -> int | None:
    """The round face on whose axis the point lies, or the ring whose centre it is."""
    # At the end of a bore, the next face is just as near.
    is_nearest = (distances[order[1:2]] > distances[order[0]] + 1e-3).all()
    if is_nearest and _is_around(solid, order[0], pick, min(on, distances[order[0]] / 10)):
        return order[0]
    planes = (number for number in order if solid.faces[number].kind == "plane")
    rings = [number for number in planes if math.dist(solid.faces[number].centre, pick.at) < min(on, _EDGE)]
    return rings[0] if len(rings) == 1 and not _misfit(solid, rings[0], pick) else None


def _is_around(solid: ImportedSolid, number: int, pick: Pick, within: float) -> bool:
    """Whether the face is a cylinder that fits the pick, and has its point on the axis."""
    face = solid.faces[number]
    if face.kind != "cylinder" or not face.origin or not face.axis:
        return False
    off_axis = float(np.linalg.norm(np.cross(np.subtract(pick.at, face.origin), face.axis)))
    return off_axis < within and not _misfit(solid, number, pick)


def _misfit(solid: ImportedSolid, number: int, pick: Pick) -> str:
    """How a face differs from the one that was recorded, or ""."""
    face, area = solid.faces[number], _area(solid, number)
    if pick.shape not in (None, face.kind):
        return f'has the shape "{face.kind}", and not "{pick.shape}"'
    if pick.area and not 1 / _AREA_FACTOR <= area / pick.area <= _AREA_FACTOR:
        return f"has an area of {area:.4g} mm^2, and not {pick.area:.4g}"
    if pick.normal:
        cosine = normal_near(face, pick.at) @ pick.normal / math.hypot(*pick.normal)
        if (angle := math.degrees(math.acos(np.clip(cosine, -1, 1)))) > _TURN[face.kind == "plane"]:
            return f"looks another way, by {angle:.0f} degrees"
    return ""


def _area(solid: ImportedSolid, number: int) -> float:
    return sum(solid.faces[each].area for each in solid.faces[number].whole)


def _described(solid: ImportedSolid, number: int) -> str:
    face = solid.faces[number]
    kind = "free-form face" if face.kind == "free-form" else face.kind
    size = f"{2 * face.radius:.4g} mm in diameter" if face.radius else f"{_area(solid, number):.4g} mm^2"
    facing = f" that faces {written(face.normal, 2)}" if face.kind == "plane" else ""
    return f'the {kind} "{face.name}" of {size}{facing}' if face.name else f"a {kind} of {size}{facing}"


def _pasted(solid: ImportedSolid, number: int, like: Pick) -> str:
    """The TOML that picks a face, in the form that the user has chosen."""
    if not (like.shape or like.normal or like.area):
        return written(solid.faces[number].point, 6)
    return "{ " + ", ".join(f"{key} = {json.dumps(value)}" for key, value in record(solid, number).items()) + " }"


def _unit_slip(solid: ImportedSolid, pick: Pick) -> str:
    """What to write if the point picks a face once it is read in the file's unit, or else ""."""
    size = solid.diagonal
    try:
        scaled = pick.model_copy(update={"at": tuple(factor(solid.unit, "mm") * each for each in pick.at)})
        if math.dist(scaled.at, pick.at) <= _ON * size:
            return ""
        (distances,) = face_distances(solid, [scaled.at], _EDGE)
        number, _ = _picked(solid, scaled, distances, size)
    except (FEError, InputError, ValueError):
        return ""
    if distances[number] > _ON * size and not _is_around(solid, number, scaled, _ON * size):
        return ""
    return (
        f"seems to be in the file's unit, {solid.unit}, but points are always in mm. Write {written(scaled.at, 6)},"
        f" which picks {_described(solid, number)}."
    )


def _unit_hint(solid: ImportedSolid) -> str:
    return "" if solid.unit == "mm" else f" The file's unit is {solid.unit}, but points are always in mm."
