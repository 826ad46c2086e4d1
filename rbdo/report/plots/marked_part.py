"""The part in 3D, with its supported, loaded and moved faces in colour, and an arrow for each load."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go

from rbdo.arrays import FloatArray, IntArray
from rbdo.basics.figures import label, new_figure
from rbdo.report.blocks import Stored
from rbdo.report.plots.arrows import arrow_traces, span_of, strokes, xyz
from rbdo.report.plots.scene import LIGHT, fanned, scene

# Of the part's diagonal.
_ARROW, _AXES = 0.22, 0.1
# Oblique enough to show the end face of a long part, along whichever axis it lies.
_EYE, _ZOOM = np.array([0.55, -0.68, 0.48]), 1.12
# Longer names of faces, in letters, would hide the picture. The table has them.
_LONGEST = 24
_COLOURS = {
    "support": ["#0072B2", "#3B2FB0", "#2A9FD6", "#12406B"],
    "load": ["#D55E00", "#B0186B", "#B8860B", "#8C2D04", "#E0457B", "#7B3FA0"],
    "offset": ["#009E73", "#6B8E00", "#0B6B4F"],
}
_BODY, _EDGE = "#c9ced4", "#3c434b"


def marked_part(result: Stored, details: Stored) -> go.Figure:
    outline, entries = details["outline"], details["supports_and_loads"]
    points, triangles = np.reshape(outline["points_mm"], (-1, 3)), np.reshape(outline["triangles"], (-1, 3)).astype(int)
    size, figure = float(np.linalg.norm(np.ptp(points, axis=0))), new_figure("Supports and loads", "", "")
    palettes, plain = {role: cycle(colours) for role, colours in _COLOURS.items()}, np.ones(len(triangles), bool)
    labels: list[tuple[FloatArray, str, str]] = []
    for number, entry in enumerate(entries):
        if not (entry["triangles"] or entry["points_mm"] or entry["arrows"]):
            continue
        colour, own = next(palettes[entry["role"]]), np.array(entry["triangles"], dtype=int)
        title = label(f"{entry['role'].capitalize()} {entry['name']}")
        shared = {"legendgroup": str(number), "hovertext": f"{title}: {label(entry['action'])}", "hoverinfo": "text"}
        # The legend's sample comes from this trace, which also marks nodes that make up no face.
        dots = np.reshape([] if len(own) else entry["points_mm"], (-1, 3))
        marker = {"size": 4, "color": colour, "symbol": "square"}
        shown = xyz(dots if len(dots) else np.full((1, 3), np.nan))
        figure.add_trace(go.Scatter3d(**shown, mode="markers", marker=marker, name=title, **shared))
        # A face that serves several entries has the colour of the first.
        if is_first := bool(plain[own].any()):
            figure.add_trace(_faces(points, triangles[own[plain[own]]], color=_paler(colour), **shared))
            plain[own] = False
        figure.add_traces(list(arrow_traces(entry["arrows"], colour, _ARROW * size, **shared)))
        places = points[triangles[own]].mean(axis=1) if len(own) else dots
        labels += [(place, label(text), colour) for place, text in _labels(entry, places, is_first, _ARROW * size)]
    if plain.any():
        place = "%{x:.4g}, %{y:.4g}, %{z:.4g} mm<extra></extra>"
        figure.add_trace(_faces(points, triangles[plain], color=_BODY, opacity=0.45, hovertemplate=place))
    if outline["edges"]:
        lines = xyz(strokes(points[np.reshape(outline["edges"], (-1, 2))]))
        look = {"color": _EDGE, "width": 2}
        figure.add_trace(go.Scatter3d(**lines, mode="lines", line=look, hoverinfo="skip", showlegend=False))
    reached = np.vstack([np.transpose([each.x, each.y, each.z]) for each in figure.data])
    corner = np.nanmin(reached, axis=0) - size * np.array([0.02, 1.3 * _AXES, 0.02])
    figure.add_traces(list(_axes(corner, _AXES * size)))
    extent = np.vstack([corner, corner + 1.3 * _AXES * size, np.nanmax(reached, axis=0)])
    return figure.update_layout(
        height=620,
        legend={"orientation": "h", "itemsizing": "constant", "tracegroupgap": 0},
        scene=scene(extent, _EYE, _ZOOM) | {"annotations": _annotations(labels, points)},
    )


def _faces(points: FloatArray, triangles: IntArray, **look: Any) -> go.Mesh3d:
    used, corners = np.unique(triangles, return_inverse=True)
    own = dict(zip("ijk", corners.reshape(-1, 3).T, strict=True))
    return go.Mesh3d(**xyz(points[used]), **own, flatshading=True, **LIGHT, **look)


def _paler(colour: str) -> str:
    """For a face, so that the arrows on it stand out."""
    return "#" + bytes(round(0.65 * each + 0.35 * 255) for each in bytes.fromhex(colour[1:])).hex()


def _labels(entry: Stored, places: FloatArray, is_first: bool, length: float) -> Iterator[tuple[FloatArray, str]]:
    """The free end of each named arrow, and one of the `places` on the entry's faces, unless they have a label."""
    named = [each for each in entry["arrows"] if each["label"]]
    for each in named:
        yield span_of(each, length)[0 if each.get("ends_there") else 1], each["label"]
    faces = entry["faces"] if len(entry["faces"]) <= _LONGEST else ""
    if len(places) and (not named or (is_first and faces)):
        own = entry["name"] if faces in ("", entry["name"].replace(" + ", ", ")) else f"{entry['name']} on {faces}"
        text = faces if named else f"{entry['role'].capitalize()} {own}"
        yield places[np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()], text


def _annotations(labels: Sequence[tuple[FloatArray, str, str]], points: FloatArray) -> list[Any]:
    """Labels that lie over the picture, so that those of the far side show too."""
    places = np.reshape([place for place, _, _ in labels], (-1, 3))
    angles = fanned(places - (points.min(axis=0) + points.max(axis=0)) / 2, _EYE)
    return [
        dict(zip("xyz", place.tolist(), strict=True))
        | {"text": text, "font": {"color": colour}, "bgcolor": "white", "bordercolor": colour, "borderpad": 2}
        | {"ax": 70 * np.cos(angle), "ay": -55 * np.sin(angle), "arrowcolor": colour, "arrowwidth": 1, "arrowhead": 0}
        for (place, text, colour), angle in zip(labels, angles, strict=True)
    ]


def _axes(corner: FloatArray, length: float) -> Iterator[Any]:
    arrows = [{"kind": "force", "label": "", "at_mm": corner, "direction": each} for each in np.eye(3)]
    yield from arrow_traces(arrows, "#000000", length, hoverinfo="skip")
    names = {"text": ["<b>x</b>", "<b>y</b>", "<b>z</b>"], "textposition": "middle center", "textfont": {"size": 15}}
    yield go.Scatter3d(
        **xyz(corner + 1.2 * length * np.eye(3)), mode="text", **names, hoverinfo="skip", showlegend=False
    )
