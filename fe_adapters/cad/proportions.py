"""The few lengths of a solid from which its element sizes follow. None depends on how the solid lies in space."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from fe_adapters.arrays import BoolArray, FloatArray, IntArray
from fe_adapters.cad.face_names import names_in
from fe_adapters.cad.facets import facets_of, segment_distances, triangle_normals

# In rad. The facets of a convex face may fold inwards by a little.
_LEAST_FOLD = 0.1
# A notch that is nearer to a support than this share of the wall touches it.
_TOUCHING = 0.01
_PLACES_ON_A_SIDE = np.linspace(0, 1, 5)[:, None, None]


@dataclass(frozen=True)
class Proportions:
    """Lengths are in mm.

    Attributes:
        area: the whole surface.
        wall: twice the volume over the area. That is the thickness of a sheet, and half the diameter of a rod.
        held_area: the area of the supported faces.
        notch_gap: the distance from them to the nearest fillet, hole or inner corner, or infinity if none is within
            two walls. One that touches a support counts with half its own reach.
    """

    area: float
    wall: float
    held_area: float
    notch_gap: float


def proportions_of(shape: Any, held: Collection[str]) -> Proportions:
    """Measure a solid of `netgen.occ`, whose faces with these names are supported."""
    areas = np.array([face.mass for face in shape.faces])
    is_held = np.array([any(name in held for name in names_in(face.name)) for face in shape.faces])
    wall = 2 * shape.solids[0].mass / areas.sum()
    gap = _notch_gap(*_facets(shape), is_held, wall) if is_held.any() else np.inf
    return Proportions(float(areas.sum()), float(wall), float(areas[is_held].sum()), float(gap))


def _facets(shape: Any) -> tuple[FloatArray, IntArray]:
    """`[triangle, 3, 3]`, counter-clockwise seen from outside, and the face of each."""
    by_face = [each.triangles for each in facets_of(shape)]
    triangles, faces = np.vstack(by_face), np.repeat(np.arange(len(by_face)), [len(each) for each in by_face])
    sound = triangle_normals(triangles).any(axis=1)
    return triangles[sound], faces[sound]


def _notch_gap(triangles: FloatArray, faces: IntArray, is_held: BoolArray, wall: float) -> float:
    ends, pairs = _hollow_sides(triangles, wall)
    free = ~is_held[faces[pairs]].any(axis=1)
    ends, notches = ends[free], np.unique(np.sort(faces[pairs[free]], axis=1), axis=0, return_inverse=True)[1].ravel()
    places = ends[:, 0] + _PLACES_ON_A_SIDE * (ends[:, 1] - ends[:, 0])
    distances = _distances(places.reshape(-1, 3), triangles[is_held[faces]], 4 * wall).reshape(len(places), -1)
    gaps = [np.inf]
    for notch in np.unique(notches):
        own = distances[:, notches == notch]
        gaps.append(own.min() if own.min() > _TOUCHING * wall else own.max() / 2)
    return min(gaps) if min(gaps) < 2 * wall else np.inf


def _hollow_sides(triangles: FloatArray, wall: float) -> tuple[FloatArray, IntArray]:
    """The sides at which the surface folds inwards: their ends, `[side, 2, 3]`, and their two triangles."""
    points = np.unique((triangles.reshape(-1, 3) / wall).round(4) + 0.0, axis=0, return_inverse=True)[1].reshape(-1, 3)
    following = np.roll(points, -1, axis=1)
    keys = (np.minimum(points, following) * points.size + np.maximum(points, following)).ravel()
    order = np.argsort(keys, kind="stable")
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    sides = np.column_stack([order[shared], order[shared + 1]])
    ends = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2, 3)[sides[:, 0]]
    first, second = triangle_normals(triangles)[sides.T // 3]
    along = ends[:, 1] - ends[:, 0]
    sines = np.einsum("si,si->s", np.cross(second, first), along) / np.linalg.norm(along, axis=1)
    hollow = np.arctan2(sines, np.einsum("si,si->s", first, second)) > _LEAST_FOLD
    return ends[hollow], sides[hollow] // 3


def _distances(points: FloatArray, triangles: FloatArray, reach: float) -> FloatArray:
    """From each point to the nearest triangle. Beyond `reach` it may be given as infinite."""
    nearest = np.full(len(points), np.inf)
    for corners, normal in zip(triangles, triangle_normals(triangles), strict=True):
        near = ((points > corners.min(axis=0) - reach) & (points < corners.max(axis=0) + reach)).all(axis=1)
        following, offsets = np.roll(corners, -1, axis=0), points[near, None] - corners
        to_sides = segment_distances(points[near], corners, following).min(axis=1)
        above = (np.cross(following - corners, offsets) @ normal >= 0).all(axis=1)
        nearest[near] = np.minimum(nearest[near], np.where(above, np.abs(offsets[:, 0] @ normal), to_sides))
    return nearest
