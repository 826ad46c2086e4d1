"""The table `[part.faces]`, which names faces by points on them."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from fe_adapters.cad.facets import triangle_distances
from fe_adapters.cad.imported import ImportedSolid
from fe_adapters.cad.surfaces import KINDS
from rbdo.study.cad_part.vectors import Direction, Point, parse_point
from rbdo.study.sections import Section
from rbdo.study.variables import KeyedError
from rbdo.study.written import Schema, Written, one_of, quantity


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
    area = float(f"{sum(solid.faces[each].area for each in face.whole):.4g}")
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
    found: set[int] = set()
    for pick in picks:
        nearest = min(solid.faces, key=lambda face: triangle_distances(np.array(pick.at), face.triangles).min())
        found.update(nearest.whole)
    return tuple(sorted(found))
