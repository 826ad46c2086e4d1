"""The light, the axes and the view that the pictures of a part share."""

from itertools import pairwise
from typing import Any

import numpy as np

from rbdo.arrays import FloatArray

LIGHT = {
    "lighting": {
        "ambient": 0.62,
        "diffuse": 0.42,
        "specular": 0.03,
        "roughness": 0.9,
        "fresnel": 0.01,
        "facenormalsepsilon": 0,
    },
    "lightposition": {"x": 3e4, "y": 5e4, "z": -1e5},
}
# Of the scene's diagonal, in Plotly's own units.
_SIZE, _DISTANCE = 2.0, 2.7
# The least angle between two labels, in rad, while there is room for it.
_APART = 0.55


def view_from(points: FloatArray, facing: FloatArray) -> FloatArray:
    """The unit vector towards the eye: on the side that is `facing`, oblique, and mostly across the short sides."""
    _, sides, size = box_of(points)
    eye = np.where(facing >= 0, 1, -1) * np.clip(1.25 - sides / size, 0.45, 1) * [1, 1, 0.7]
    return eye / np.linalg.norm(eye)


def scene(points: FloatArray, eye: FloatArray, zoom: float = 1.0) -> dict[str, Any]:
    """Plotly's scene round these points, true to scale."""
    centre, sides, size = box_of(points)
    axes = {
        f"{axis}axis": {"title": f"{axis} [mm]", "range": [middle - side / 2, middle + side / 2]}
        | {"showspikes": False, "nticks": 4 + int(3 * side / sides.max())}
        for axis, middle, side in zip("xyz", centre, sides, strict=True)
    }
    return axes | {
        "aspectmode": "manual",
        "aspectratio": dict(zip("xyz", _SIZE * sides / size, strict=True)),
        "camera": {"eye": dict(zip("xyz", _DISTANCE / zoom * eye, strict=True)), "center": {"z": -0.15}},
    }


def box_of(points: FloatArray) -> tuple[FloatArray, FloatArray, float]:
    """The centre, the sides with a margin, and the diagonal."""
    low, high = np.nanmin(points, axis=0).astype(float), np.nanmax(points, axis=0).astype(float)
    size = float(np.linalg.norm(high - low)) or 1.0
    return (low + high) / 2, high - low + 0.04 * size, size


def fanned(offsets: FloatArray, eye: FloatArray) -> FloatArray:
    """The angle on the screen in which each label stands off, so that they fan out from the picture's middle."""
    right = np.cross([0, 0, 1], eye)
    angles = np.arctan2(offsets @ np.cross(eye, right), offsets @ right)
    for before, after in pairwise(np.argsort(angles)):
        angles[after] = max(angles[after], angles[before] + min(_APART, 2 * np.pi / len(angles)))
    return angles
