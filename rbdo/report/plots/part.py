"""The part in 3D, coloured by damage."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go

from rbdo.arrays import FloatArray, IntArray
from rbdo.basics.figures import label, new_figure
from rbdo.report.blocks import Stored
from rbdo.report.plots.arrows import arrow_traces
from rbdo.report.plots.scene import LIGHT, box_of, fanned, scene, view_from

_MARKED = 5
# Of the part's diagonal.
_DIRECTION_LENGTH = 0.2
# The colours reach down to the damage of about this share of the governing stress.
_LEAST_STRESS = 0.25
# Ever darker, so that the order holds in grey print and for any colour vision; light enough to show the shape.
_SCALE = ["#f7f3df", "#fbdc7f", "#f5a03c", "#dc4a2b", "#8e1538", "#2f0a3d"]
_LEFT_OUT = "#7f9bb5"
# None of these lies on the scale of damage.
_LOAD_COLOURS = ["#0072B2", "#009E73", "#56B4E9", "#CC79A7", "#4B3BD6", "#7A8B00"]


def damage(result: Stored, details: Stored) -> go.Figure:
    surface, spots = details["surface"], details["hot_spots"][:_MARKED]
    points, values = np.reshape(surface["points_mm"], (-1, 3)).astype(np.float32), np.array(surface["damage"])
    triangles = np.reshape(surface["triangles"], (-1, 3)).astype(np.int64)
    curve, top = result["sn_curve"], float(np.log10(values.max())) if values.max() > 0 else 0.0
    bottom = top + np.log10(_LEAST_STRESS) * (2 * curve["slope"] - 1 if curve["miner"] == "haibach" else curve["slope"])
    logs, figure = np.log10(np.maximum(values, 10**bottom)), new_figure("Damage in one life", "", "")
    # A triangle with one point that is left out is grey as a whole: no colour may pass for a result there.
    usable = (values[triangles] >= 0).all(axis=1) if len(triangles) else values >= 0
    for chosen, coloured in (usable, True), (~usable, False):
        if chosen.any():
            kept = np.unique(triangles[chosen]) if len(triangles) else np.flatnonzero(chosen)
            own = np.searchsorted(kept, triangles[chosen]) if len(triangles) else triangles
            figure.add_trace(_patch(points[kept], own, (logs[kept], values[kept]) if coloured else None))
    placed = [each for each in details.get("supports_and_loads", []) if _is_marked(each)]
    length = _DIRECTION_LENGTH * float(np.linalg.norm(np.ptp(points, axis=0)))
    marks = [mark for each, colour in zip(placed, cycle(_LOAD_COLOURS)) for mark in _applied(each, colour, length)]
    figure.add_traces(marks)
    for mark in [each for each in figure.data if each.name == "Supports"][1:]:
        mark.showlegend = False
    extent = np.vstack([points, *(np.transpose([mark.x, mark.y, mark.z]) for mark in marks)])
    ticks = np.arange(np.floor(top), bottom, -np.ceil((top - bottom) / 10)) + 0.0
    bar = {"title": "Miner sum", "tickvals": ticks, "ticktext": [f"10<sup>{tick:.0f}</sup>" for tick in ticks]}
    return figure.update_layout(
        height=560,
        showlegend=bool(placed),
        legend={"orientation": "h", "itemsizing": "constant", "tracegroupgap": 0},
        coloraxis={"colorscale": _SCALE, "cmin": bottom, "cmax": top, "colorbar": bar | {"thickness": 14, "len": 0.75}},
        scene=_scene(extent, triangles, spots),
    )


def _is_marked(entry: Stored) -> bool:
    return entry["role"] != "offset" and bool(entry["points_mm"] or entry.get("arrows"))


def _applied(entry: Stored, colour: str, length: float) -> Iterator[Any]:
    """Marks on the faces of a support or a load, and the load's arrows, which an earlier release did not store."""
    name = label(entry["name"]) if entry["role"] == "load" else "Supports"
    shared = {"legendgroup": name, "hovertext": label(f"{entry['name']}: {entry['action']}"), "hoverinfo": "text"}
    look = {"symbol": "square", "color": "black"} if entry["role"] == "support" else {"color": colour}
    x, y, z = np.transpose(entry["points_mm"] or [entry["arrows"][0]["at_mm"]])
    yield go.Scatter3d(x=x, y=y, z=z, mode="markers", marker={"size": 2.5, **look}, name=name, **shared)
    yield from arrow_traces([each for each in entry.get("arrows", []) if each["label"]], colour, length, **shared)


def _patch(points: FloatArray, triangles: IntArray, damage: tuple[FloatArray, FloatArray] | None) -> Any:
    """`damage` is its logarithm and itself; without it the patch is grey."""
    shared: dict[str, Any] = dict(zip("xyz", points.T, strict=True)) | {"hovertemplate": "Not assessed<extra></extra>"}
    logs = damage[0].astype(np.float32) if damage else None
    if damage:
        shared["customdata"] = damage[1].astype(np.float32)
        shared["hovertemplate"] = "Damage %{customdata:.2e}<br>%{x:.1f}, %{y:.1f}, %{z:.1f} mm<extra></extra>"
    if not len(triangles):
        colour = {"color": logs, "coloraxis": "coloraxis"} if damage else {"color": _LEFT_OUT}
        return go.Scatter3d(mode="markers", marker={"size": 3, **colour}, showlegend=False, **shared)
    colour = {"intensity": logs, "coloraxis": "coloraxis"} if damage else {"color": _LEFT_OUT}
    return go.Mesh3d(**dict(zip("ijk", triangles.T, strict=True)), flatshading=True, **LIGHT, **colour, **shared)


def _scene(points: FloatArray, triangles: IntArray, spots: Sequence[Stored]) -> dict[str, Any]:
    """True to scale, and seen from the side that the governing spot faces."""
    (centre, _, size), places = box_of(points), np.array([spot["position_mm"] for spot in spots])
    corners = points[triangles[(triangles == np.nanargmin(np.linalg.norm(points - places[0], axis=1))).any(axis=1)]]
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]).sum(axis=0)
    eye = view_from(points, normal / (np.linalg.norm(normal) or 1) + (places[0] - centre) / size)
    return scene(points, eye) | {"annotations": _marks(spots, fanned(places - centre, eye))}


def _marks(spots: Sequence[Stored], angles: FloatArray) -> list[dict[str, Any]]:
    """Labels that lie over the picture, so that a spot inside the part shows too."""
    look = {"bgcolor": "white", "bordercolor": "black", "borderpad": 3, "arrowcolor": "black", "arrowhead": 2}
    return [
        dict(zip("xyz", spot["position_mm"], strict=True))
        | {"text": f"<b>{number}</b>", "hovertext": f"Pf {spot['pf']:.1e}, damage {spot['damage']:.2g}"}
        | {"ax": 60 * np.cos(angle), "ay": -60 * np.sin(angle), "arrowwidth": 1.5, **look}
        for number, (spot, angle) in enumerate(zip(spots, angles, strict=True), start=1)
    ]
