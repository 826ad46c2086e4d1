"""Tell the kind of a surface from points and normals on it, so that a bore saved as a spline is still a cylinder."""

from dataclasses import dataclass

import numpy as np

from fe_adapters.arrays import FloatArray

KINDS = ("plane", "cylinder", "cone", "sphere", "torus", "free-form")

# In radians for normals, and as a share of the face's size for points. The least draft in use, 0.25°, is 40 times this.
_FIT = 1e-4


@dataclass(frozen=True)
class FittedSurface:
    """The `axis` is the normal of a plane. Otherwise it passes through `origin`, which is also a sphere's centre."""

    kind: str
    axis: FloatArray | None = None
    origin: FloatArray | None = None
    radius: float | None = None


def recognised(points: FloatArray, normals: FloatArray) -> FittedSurface:
    """Return the simplest surface that fits the points and their unit normals, both `[point, 3]`."""
    mean = normals.mean(axis=0)
    if np.abs(normals - mean).max() < _FIT:
        return FittedSurface("plane", mean / np.linalg.norm(mean))
    middle = points.mean(axis=0)
    size = float(np.linalg.norm(points - middle, axis=1).max())
    found = _curved((points - middle) / size, normals)
    # Of the two directions of an axis, take the one that an engineer would write.
    axis = None if found.axis is None else found.axis * np.sign(found.axis[np.abs(found.axis).round(6).argmax()])
    origin = None if found.origin is None else middle + size * found.origin
    return FittedSurface(found.kind, axis, origin, found.radius and size * found.radius)


def _curved(points: FloatArray, normals: FloatArray) -> FittedSurface:
    axis = _least_direction(normals)
    if np.abs(normals @ axis).max() < _FIT and (circle := _round(points - np.outer(points @ axis, axis), normals)):
        return FittedSurface("cylinder", axis, *circle)
    axis = _least_direction(normals - normals.mean(axis=0))
    if np.ptp(normals @ axis) < _FIT and (origin := _on_axis(points, normals, axis)) is not None:
        return FittedSurface("cone", axis, origin)
    if ball := _round(points, normals):
        return FittedSurface("sphere", None, *ball)
    # Every normal of a surface of revolution meets the axis, which is linear in the moments of the normals.
    moments = np.cross(points, normals)
    axis = _least_direction(moments - normals @ np.linalg.lstsq(normals, moments, rcond=None)[0])
    if (origin := _on_axis(points, normals, axis)) is None:
        return FittedSurface("free-form")
    outwards = np.cross(axis, np.cross(points - origin, axis))
    radii = np.linalg.norm(outwards, axis=1)
    profile = np.column_stack([radii, points @ axis])
    slopes = np.column_stack([np.einsum("pi,pi->p", normals, outwards) / np.maximum(radii, 1e-300), normals @ axis])
    return FittedSurface("torus" if _round(profile, slopes) else "free-form", axis, origin)


def _least_direction(vectors: FloatArray) -> FloatArray:
    direction: FloatArray = np.linalg.svd(vectors, full_matrices=False)[2][-1]
    return direction


def _round(points: FloatArray, normals: FloatArray) -> tuple[FloatArray, float] | None:
    """The centre and the radius, if each point is the centre plus the same multiple of its normal."""
    arms, turns = points - points.mean(axis=0), normals - normals.mean(axis=0)
    radius = float((arms * turns).sum() / max((turns**2).sum(), 1e-300))
    if np.abs(arms - radius * turns).max() > 10 * _FIT * np.abs(arms).max():
        return None
    return points.mean(axis=0) - radius * normals.mean(axis=0), abs(radius)


def _on_axis(points: FloatArray, normals: FloatArray, axis: FloatArray) -> FloatArray | None:
    """A point of the line along `axis` that all normals meet, if there is such a line."""
    across = np.cross(normals, axis)
    offsets = np.einsum("pi,pi->p", across, points)
    origin: FloatArray = np.linalg.lstsq(across, offsets, rcond=1e-9)[0]
    return origin if np.abs(across @ origin - offsets).max() < _FIT * np.abs(across).max() else None
