"""Arrows in 3D for forces, moments, accelerations, pressures and offsets."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from rbdo.arrays import FloatArray
from rbdo.report.blocks import Stored

# By kind, against that of a force. A moment is longer, so that a force along its axis still shows.
_LENGTHS = {"force": 1.0, "acceleration": 1.0, "moment": 1.5, "pressure": 0.33, "offset": 0.25}
_HEAD, _SIDES = 0.22, 12
_GAP = np.full((1, 3), np.nan)


def span_of(arrow: Stored, length: float) -> FloatArray:
    """The tail and the tip, `[2, 3]`."""
    along = np.array(arrow["direction"]) * length * _LENGTHS[arrow["kind"]]
    return np.array(arrow["at_mm"]) + np.outer([-1, 0] if arrow.get("ends_there") else [0, 1], along)


def arrow_traces(arrows: Sequence[Stored], colour: str, length: float, **shared: Any) -> Iterator[Any]:
    """Draw these arrows in one colour. A moment has two heads and a bent arrow, and an acceleration three heads."""
    shafts, levers, heads, points = [], [], [], []
    for each in arrows:
        tail, tip = span_of(each, length)
        head = _HEAD * length * min(1.7 * _LENGTHS[each["kind"]], 1) * np.array(each["direction"])
        shafts.append([tail, tip - 0.8 * head])
        heads.append(_cone(tip, head))
        if each["kind"] == "acceleration":
            heads += [_cone(tip - steps * head, head) for steps in (1, 2)]
        if each["kind"] == "moment":
            arc = _arc(tail + 0.72 * (tip - tail), tip - tail, 0.25 * length)
            shafts.append(list(arc[:-2]))
            heads += [_cone(tip - 0.7 * head, head), _cone(arc[-1], 1.3 * (arc[-1] - arc[-3]))]
        if each["label"]:
            points.append(each["at_mm"])
        if "lever_from_mm" in each:
            levers.append([each["lever_from_mm"], each["at_mm"]])
    shared |= {"showlegend": False}
    for lines, look in (shafts, {"width": 8}), (levers, {"width": 4}):
        if lines:
            yield go.Scatter3d(**xyz(strokes(lines)), mode="lines", line={"color": colour, **look}, **shared)
    if points:
        yield go.Scatter3d(**xyz(np.array(points)), mode="markers", marker={"size": 4, "color": colour}, **shared)
    if heads:
        ring = np.arange(_SIDES)
        fans = np.vstack([np.column_stack([ring, np.roll(ring, 1), np.full(_SIDES, _SIDES + end)]) for end in (0, 1)])
        corners = np.vstack([fans + number * (_SIDES + 2) for number in range(len(heads))])
        yield go.Mesh3d(**xyz(np.vstack(heads)), **dict(zip("ijk", corners.T, strict=True)), color=colour, **shared)


def strokes(lines: Any) -> FloatArray:
    """Put lines of points end to end, with a gap after each."""
    return np.vstack([piece for line in lines for piece in (np.array(line, dtype=float), _GAP)])


def xyz(points: FloatArray) -> dict[str, FloatArray]:
    return dict(zip("xyz", points.astype(np.float32).T, strict=True))


def _circle(axis: FloatArray, angles: FloatArray) -> FloatArray:
    """Unit vectors across the axis, which turn about it by the right-hand rule."""
    first = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    across = np.array([first, np.cross(axis, first)])
    return np.column_stack([np.cos(angles), np.sin(angles)]) @ (across / np.linalg.norm(across, axis=1)[:, None])


def _cone(tip: FloatArray, height: FloatArray) -> FloatArray:
    """The points of its rim, then its tip and the middle of its base."""
    rim = 0.3 * np.linalg.norm(height) * _circle(height, np.linspace(0, 2 * np.pi, _SIDES, endpoint=False))
    return np.vstack([tip - height + rim, tip, tip - height])


def _arc(centre: FloatArray, axis: FloatArray, radius: float) -> FloatArray:
    return centre + radius * _circle(axis, np.linspace(0, 1.6 * np.pi, 20))
