"""The page on which a user picks the faces of a part, and completes its study."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.report.pages import rendered

# Corners closer than this share of the part's size are one vertex.
_WELD = 1e-6


def setup_page(
    title: str, subtitle: str, notes: Sequence[str], triangles: Sequence[FloatArray], given: Mapping[str, Any]
) -> str:
    """`triangles` has `[triangle, 3, 3]` for each face, and `given` all else that the page's scripts read."""
    given = {**given, "surface": _surface(triangles)}
    return rendered("setup/page.html", title=title, subtitle=subtitle, notes=notes, given=given)


def _surface(faces: Sequence[FloatArray]) -> dict[str, Any]:
    """The arrays for WebGL. No two faces share a vertex, so each is smooth within and has its own outline."""
    corners, counts = np.concatenate(faces), [len(each) for each in faces]
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    points = (corners - (low + high) / 2).reshape(-1, 3)
    cells = np.round(points / (_WELD * np.linalg.norm(high - low))).astype(np.int64)
    of_face = np.column_stack([np.repeat(np.arange(len(faces)), 3 * np.array(counts)), cells])
    _, firsts, inverse = np.unique(of_face, axis=0, return_index=True, return_inverse=True)
    triangles = inverse.reshape(-1, 3)
    sides = np.sort(np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=-1).reshape(-1, 2))
    sides, uses = np.unique(sides, axis=0, return_counts=True)
    # WebGL is slow with rows of three bytes.
    normals = np.pad(np.round(127 * _normals(corners, triangles)), ((0, 0), (0, 1)))
    return {
        "middle": ((low + high) / 2).tolist(),
        "size": (high - low).tolist(),
        "starts": [0, *np.cumsum(counts).tolist()],
        "vertices": _encoded(points[firsts], "<f4"),
        "normals": _encoded(normals, "i1"),
        "triangles": _encoded(triangles, "<u4"),
        "edges": _encoded(sides[uses == 1], "<u4"),
    }


def _normals(corners: FloatArray, triangles: np.ndarray) -> FloatArray:
    """Each triangle counts by its angle at a vertex, as the long ones of a cylinder would else shade it in stripes."""
    ahead, behind = (_unit(np.roll(corners, step, axis=1) - corners) for step in (-1, 1))
    angles = np.arccos(np.clip((ahead * behind).sum(axis=-1, keepdims=True), -1, 1))
    normals = np.zeros((triangles.max() + 1, 3))
    np.add.at(normals, triangles, angles * _unit(np.cross(ahead, behind)))
    return _unit(normals)


def _unit(vectors: FloatArray) -> FloatArray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30)


def _encoded(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode("ascii")
