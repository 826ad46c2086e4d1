"""The arrows that show in which direction a positive load or offset acts, as plain values."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fe_adapters import Acceleration, Bearing, Misfit, Pressure, Thrust, Torque
from fe_adapters.mesh.skin import unit_vectors
from rbdo.arrays import FloatArray, IntArray
from rbdo.fe.outline import PartOutline

Arrow = dict[str, Any]

# A pressure or an offset has about this many small arrows. They stand on these points of the triangles.
_NORMALS = 8
_PLACES = np.array([(2, 2, 2), (4, 1, 1), (1, 4, 1), (1, 1, 4)]) / 6


def load_arrows(name: str, load: Any, faces: Sequence[str], outline: PartOutline) -> Iterator[Arrow]:
    """A load of the user's own class has an arrow if it has `faces` and a `direction`."""
    if isinstance(load, Acceleration):
        yield arrow("acceleration", name, outline.centre_of_mass, load.direction)
    elif isinstance(load, Pressure | Thrust):
        for face in faces:
            yield from normal_arrows("pressure", outline.on([face]), outline, max(_NORMALS // len(faces), 2))
    elif isinstance(load, Misfit):
        for face in faces:
            yield arrow("force", name, outline.centre(outline.on([face])), load.direction)
    elif len(triangles := outline.on(faces)):
        centre, through = outline.centre(triangles), getattr(load, "through", None)
        if isinstance(load, Torque):
            yield arrow("moment", name, centre, load.axis)
            return
        two: dict[str, Any] = {f"{name}_1": load.first, f"{name}_2": load.second} if isinstance(load, Bearing) else {}
        for label, direction in (two or {name: getattr(load, "direction", None)}).items():
            if through is not None:
                yield arrow("force", label, through, direction) | {"lever_from_mm": centre.round(4).tolist()}
            elif direction is not None:
                # An arrow that starts on a face and points into the part would be hidden there.
                inwards = np.dot(direction, outline.areas[triangles].sum(axis=0)) < -1e-3 * _area(outline, triangles)
                yield arrow("force", label, centre, direction) | {"ends_there": bool(inwards)}


def normal_arrows(kind: str, triangles: IntArray, outline: PartOutline, count: int = _NORMALS) -> Iterator[Arrow]:
    """Small arrows, far apart: onto the triangles for a "pressure", and away from them for an "offset"."""
    places = (_PLACES @ outline.points[outline.triangles[triangles]]).reshape(-1, 3)
    areas = outline.areas[triangles].repeat(len(_PLACES), axis=0)
    # A sliver has no reliable normal.
    weights, gaps = np.linalg.norm(areas, axis=1) ** 0.25, np.full(len(places), np.ptp(outline.points))
    for _ in range(min(count, len(places))):
        chosen = (gaps * weights).argmax()
        gaps = np.minimum(gaps, np.linalg.norm(places - places[chosen], axis=1))
        direction = areas[chosen] * (-1 if kind == "pressure" else 1)
        yield arrow(kind, "", places[chosen], direction) | {"ends_there": kind == "pressure"}


def arrow(kind: str, label: str, place: Any, direction: Any) -> Arrow:
    unit: FloatArray = unit_vectors(np.array(direction, dtype=float))
    at = np.array(place, dtype=float)
    return {
        "kind": kind,
        "label": label,
        "at_mm": (at.round(4) + 0).tolist(),
        "direction": (unit.round(4) + 0).tolist(),
    }


def _area(outline: PartOutline, triangles: IntArray) -> float:
    return float(np.linalg.norm(outline.areas[triangles], axis=1).sum())
