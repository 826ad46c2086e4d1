"""The report's picture of a part's damage, as plain values."""

from typing import Any

import numpy as np

from fe_adapters.mesh.skin import Skin
from rbdo.arrays import BoolArray, FloatArray, IntArray

MOST_POINTS = 60_000


def drawn_surface(skin: Skin, damage: FloatArray, usable: BoolArray, most: int = MOST_POINTS) -> dict[str, Any]:
    """Give the surface as flat lists of at `most` so many points. A point that is left out has a damage of -1."""
    damage, triangles = np.where(usable, damage, -1.0), skin.triangles
    kept: IntArray = np.arange(len(damage))
    if len(damage) > most:
        kept, home = _worst_in_cells(skin.points, damage, most)
        triangles = home[triangles.astype(np.int64)].reshape(-1, 3)
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
        triangles = triangles[np.unique(np.sort(triangles, axis=1), axis=0, return_index=True)[1]]
    return {
        "nodes": len(damage),
        "points_mm": rounded_points(skin.points[kept]),
        "triangles": triangles.ravel().tolist(),
        "damage": [float(f"{each:.3g}") for each in damage[kept].tolist()],
    }


def rounded_points(points: FloatArray) -> list[float]:
    """One flat list, with as many digits as a picture needs."""
    decimals = 4 - int(np.floor(np.log10(np.ptp(points, axis=0).max() or 1.0)))
    return points.astype(float).round(decimals).ravel().tolist()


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
