"""How a part is held and loaded, and which faces its variables move: in words, and as marks on its surface."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fe_adapters import (
    Acceleration,
    Bearing,
    Force,
    FrameLoad,
    Misfit,
    PinForce,
    Pressure,
    Temperature,
    Thrust,
    Torque,
)
from rbdo.arrays import BoolArray, FloatArray, IntArray
from rbdo.fe.field import StressField
from rbdo.fe.imported_part import ImportedPart
from rbdo.fe.outline import PartOutline
from rbdo.fe.part import Part, StepLoad, is_free
from rbdo.report.text import cell
from rbdo.results.arrows import Arrow, arrow, load_arrows, normal_arrows
from rbdo.results.picture import rounded_points

# The picture of the damage marks a support or a load by this many points of its faces.
_MARKS = 60
# A step's force or moment gets an arrow if it is this share of its nodal forces, or of these times the part's size.
_RESULTANT = 0.05
_ACTIONS = {
    Force: "Force along ({direction})",
    Torque: "Moment about ({axis})",
    Thrust: "Force that presses on each face",
    Pressure: "Pressure",
    PinForce: "Radial bearing force along ({direction})",
    Bearing: "Radial bearing force: {load}_1 along ({first}), {load}_2 along ({second})",
    Acceleration: "Acceleration that pulls the mass along ({direction})",
    Temperature: "Rise in temperature",
    Misfit: "Mounts that stand off along ({direction})",
    FrameLoad: "Force on the frame",
    StepLoad: "A step of your FE model, which applies {size} {unit}",
}


@dataclass(frozen=True)
class _Marked:
    """A "support", a "load" or an "offset". `triangles` are those of the outline, and `points` lie on them."""

    role: str
    name: str
    faces: str
    action: str
    triangles: IntArray = field(default_factory=lambda: np.zeros(0, int))
    points: FloatArray = field(default_factory=lambda: np.zeros((0, 3)))
    arrows: Iterable[Arrow] = ()

    @property
    def in_words(self) -> dict[str, Any]:
        return {"role": self.role, "name": self.name, "faces": self.faces, "action": self.action}


def supports_and_loads(part: Part, solved: StressField | None = None) -> list[dict[str, Any]]:
    """One entry in words for each support, load and offset. Only a `solved` field shows the supports of a deck."""
    return [each.in_words for each in _entries(part, solved, PartOutline.of_field(solved) if solved else None)]


def marked_part(part: Part, solved: StressField | None, outline: PartOutline) -> dict[str, Any]:
    """Give the fields `supports_and_loads`, with the marks of each, and the `outline` that these refer to.

    The result of another program shows too little to be drawn on its own, and has no `outline`.
    """
    entries, is_drawn = [], bool(not solved or solved.mesh or solved.attachments)
    for each in _entries(part, solved, outline):
        points = np.random.default_rng(0).permutation(each.points)[:_MARKS]
        marks = {"points_mm": points.round(3).tolist(), "arrows": list(each.arrows)}
        entries.append(each.in_words | marks | ({"triangles": each.triangles.tolist()} if is_drawn else {}))
    if not is_drawn:
        return {"supports_and_loads": entries}
    lines = {"triangles": outline.triangles.ravel().tolist(), "edges": outline.edges.ravel().tolist()}
    return {"supports_and_loads": entries, "outline": {"points_mm": rounded_points(outline.points), **lines}}


def faces_of(load: Any) -> list[str]:
    named = getattr(load, "faces", getattr(load, "face", ()))
    return [named] if isinstance(named, str) else list(named)


def _entries(part: Part, solved: StressField | None, outline: PartOutline | None) -> Iterator[_Marked]:
    if any(isinstance(load, StepLoad) for load in part.loads.values()):
        yield from _of_own_model(part, solved, outline)
        return
    for each in part.model.supports:
        if (other := getattr(each, "edge_with", None)) is None:
            yield _Marked("support", each.name, ", ".join(each.faces), each.action, *_on(outline, each.faces))
        else:
            points = _shared_points(outline, each.faces, other)
            yield _Marked("support", each.name, f"the edge of {each.name} with {other}", each.action, points=points)
    if is_free(part.model):
        yield _Marked("support", "by inertia", "", "Inertia relief: the part is free to accelerate")
    for name, load in part.loads.items():
        faces = faces_of(load)
        arrows = load_arrows(name, load, faces, outline) if outline else ()
        yield _Marked("load", name, ", ".join(faces), _action(name, load), *_on(outline, faces), arrows)
    if isinstance(part.model, ImportedPart):
        for name, moved in part.model.offsets.items():
            faces = [each for each, numbers in part.model.faces.items() if set(numbers) <= set(moved)]
            faces = [each for each in faces if each not in part.model.patches]
            triangles, _ = _on(outline, faces)
            arrows = normal_arrows("offset", triangles, outline) if outline else ()
            action = "Moves the faces outwards, and inwards if negative"
            yield _Marked("offset", name, ", ".join(faces), action, triangles, arrows=arrows)


def _action(name: str, load: Any) -> str:
    if isinstance(load, Temperature) and not load.profile:
        return "Even rise in temperature"
    words = next((words for kind, words in _ACTIONS.items() if isinstance(load, kind)), "")
    values = {key: _written(value) for key, value in getattr(load, "__dict__", {}).items()}
    through = "" if getattr(load, "through", None) is None else f" through ({values['through']}) mm"
    return (words.format_map(values | {"load": name}) or type(load).__name__) + through


def _written(value: Any) -> str:
    return cell([round(float(each), 4) + 0 for each in value]) if _is_vector(value) else cell(value)


def _is_vector(value: Any) -> bool:
    return isinstance(value, tuple | list | np.ndarray) and all(isinstance(each, int | float) for each in value)


def _on(outline: PartOutline | None, faces: Sequence[str]) -> tuple[IntArray, FloatArray]:
    """The triangles and the points of these faces."""
    if not outline:
        return np.zeros(0, int), np.zeros((0, 3))
    triangles = outline.on(faces)
    return triangles, outline.points[np.unique(outline.triangles[triangles])]


def _shared_points(outline: PartOutline | None, faces: Sequence[str], other: str) -> FloatArray:
    if not outline:
        return np.zeros((0, 3))
    own, others = (outline.triangles[outline.on(names)] for names in (faces, [other]))
    return outline.points[np.intersect1d(own, others)]


def _of_own_model(part: Part, solved: StressField | None, outline: PartOutline | None) -> Iterator[_Marked]:
    """A deck tells its supports and loads by their nodes. A result file shows only which nodes never move."""

    def at(nodes: BoolArray) -> tuple[IntArray, FloatArray]:
        assert outline
        return np.flatnonzero(nodes[outline.triangles].all(axis=1)), outline.points[nodes]

    deck = solved and solved.attachments
    if deck:
        for name, action, held in zip(deck.names, deck.actions, deck.held, strict=True):
            yield _Marked("support", name, "", action, *at(held))
    elif solved and solved.clamped is not None and solved.clamped.any():
        yield _Marked("support", "fixed nodes", "", "Held as in your FE model", *at(solved.clamped))
    for step, (name, load) in enumerate(part.loads.items()):
        if not (deck and outline):
            yield _Marked("load", name, "", _action(name, load))
            continue
        assert isinstance(load, StepLoad)
        least = _RESULTANT * deck.totals[step] * np.array([1, 0.1 * np.ptp(outline.points, axis=0).max()])
        resultants = zip(("force", "moment"), (deck.forces[step], deck.moments[step]), least, strict=True)
        arrows = [
            arrow(kind, name, deck.centres[step], np.sign(load.size) * vector)
            for kind, vector, small in resultants
            if np.linalg.norm(vector) > small
        ]
        yield _Marked("load", name, "", _action(name, load), *at(deck.loaded[step]), arrows)
