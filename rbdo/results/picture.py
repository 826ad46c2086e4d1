"""The report's picture of a part as plain values: its surface with the damage, and how it is held and loaded."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fe_adapters import Bearing, Force, FrameLoad, Misfit, Pressure, Temperature, Thrust, Torque
from fe_adapters.mesh.skin import Skin
from rbdo.arrays import BoolArray, FloatArray, IntArray
from rbdo.fe.field import StressField
from rbdo.fe.part import Part, StepLoad
from rbdo.report.text import cell

# The picture marks a support or a load by this many points of its faces.
_MARKS = 60
_ACTIONS = {
    Force: "Force along ({direction})",
    Torque: "Moment about ({axis})",
    Thrust: "Force that presses on each face",
    Pressure: "Pressure",
    Bearing: "Radial bearing force along ({first}) and ({second})",
    Temperature: "Rise in temperature",
    Misfit: "Mounts that stand off along ({direction})",
    FrameLoad: "Force on the frame",
    StepLoad: "A step of your FE model, which applies {size} {unit}",
}


MOST_POINTS = 60_000


def supports_and_loads(part: Part, field: StressField | None = None) -> list[dict[str, Any]]:
    """One entry for each support and each load. With a solved `field`, each also has points that show where it is."""
    return [*_supports(part, field), *_loads(part, field)]


def _supports(part: Part, field: StressField | None) -> Iterator[dict[str, Any]]:
    mesh, supports = field and field.mesh, getattr(part.model, "supports", ())
    for each in supports:
        where = f"the edge of {each.name} with {edge}" if (edge := getattr(each, "edge_with", None)) else each.name
        points = mesh.nodes[each.nodes(mesh)] if mesh else ()
        yield _entry("support", each.name, where, each.action, points)
    if not supports and field and field.clamped is not None and field.clamped.any():
        yield _entry("support", "fixed nodes", "", "Held as in your FE model", field.skin.points[field.clamped])


def _loads(part: Part, field: StressField | None) -> Iterator[dict[str, Any]]:
    mesh = field and field.mesh
    for name, load in part.loads.items():
        values = getattr(load, "__dict__", {})
        named = values.get("faces", values.get("face", ()))
        faces = [named] if isinstance(named, str) else list(named)
        action = _ACTIONS.get(type(load), type(load).__name__).format_map({k: cell(v) for k, v in values.items()})
        points = mesh.nodes[mesh.nodes_on(faces)] if mesh else ()
        direction = values.get("direction", values.get("axis", ()))
        yield _entry("load", name, ", ".join(faces), action, points) | {"direction": list(map(float, direction))}


def _entry(role: str, name: str, faces: str, action: str, points: FloatArray | Sequence[float]) -> dict[str, Any]:
    shown = np.random.default_rng(0).permutation(np.reshape(points, (-1, 3)))[:_MARKS]
    return {"role": role, "name": name, "faces": faces, "action": action, "points_mm": shown.round(3).tolist()}


def drawn_surface(skin: Skin, damage: FloatArray, usable: BoolArray, most: int = MOST_POINTS) -> dict[str, Any]:
    """Give the surface as flat lists of at `most` so many points. A point that is left out has a damage of -1."""
    damage, triangles = np.where(usable, damage, -1.0), skin.triangles
    kept: IntArray = np.arange(len(damage))
    if len(damage) > most:
        kept, home = _worst_in_cells(skin.points, damage, most)
        triangles = home[triangles.astype(np.int64)].reshape(-1, 3)
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        triangles = triangles[np.unique(np.sort(triangles, axis=1), axis=0, return_index=True)[1]]
    decimals = 4 - int(np.floor(np.log10(np.ptp(skin.points) or 1.0)))
    return {
        "nodes": len(damage),
        "points_mm": skin.points[kept].astype(float).round(decimals).ravel().tolist(),
        "triangles": triangles.ravel().tolist(),
        "damage": [float(f"{each:.3g}") for each in damage[kept].tolist()],
    }


def _worst_in_cells(points: FloatArray, damage: FloatArray, most: int) -> tuple[IntArray, IntArray]:
    """Keep the most damaged point in each cell of a grid, so that no peak is lost. Also give each point's cell."""
    order, extent = np.argsort(-damage, kind="stable"), np.ptp(points, axis=0).max() or 1.0
    places, cells = (points[order] - points.min(axis=0)) / extent, 2000.0
    while True:
        keys = (places * cells).astype(np.int64) @ 2048 ** np.arange(3)
        _, first, homes = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) <= most:
            return order[first], homes[np.argsort(order)]
        cells *= min(0.9, np.sqrt(most / len(first)))
