"""Material planes, one in each lane, and the stress on them."""

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.fatigue._lanes import WIDTH, Lanes, Triple, inlined, load, repeat, spread, store, where
from rbdo.fatigue._paths import HYDROSTATIC, ROOT_THIRD, Deviator, deviator, dot


def even_normals(count: int) -> FloatArray:
    """`normals[3, count]` on a Fibonacci spiral over the half sphere."""
    z = (np.arange(count) + 0.5) / count
    azimuth = np.arange(count) * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(1 - z**2)
    return np.array([radius * np.cos(azimuth), radius * np.sin(azimuth), z], np.float32)


def ring_normals(tilt: float) -> FloatArray:
    """`normals[3, WIDTH]` round the z axis, `tilt` radians from it."""
    azimuth = np.arange(WIDTH) * 2 * np.pi / WIDTH
    radius, z = np.sin(tilt), np.full(WIDTH, np.cos(tilt))
    return np.array([radius * np.cos(azimuth), radius * np.sin(azimuth), z], np.float32)


@inlined
def triples_from(array: FloatArray | IntArray, column: int) -> Triple:
    return load(array, 0, column), load(array, 1, column), load(array, 2, column)


@inlined
def tangents(normal: Triple) -> tuple[Triple, Triple]:
    """Unit vectors u and v that make (u, v, normal) right-handed."""
    x, y, z = normal
    sign = where(z < 0, -1.0, 1.0)
    a = -1 / (sign + z)
    b = x * y * a
    return (1 + sign * x * x * a, sign * b, 0 - sign * x), (b, sign + y * y * a, 0 - y)


@inlined
def from_frame(normal: Triple, local: Triple) -> Triple:
    """The vector whose components along (u, v, normal) are `local`."""
    u, v = tangents(normal)
    a, b, c = local
    return (
        a * u[0] + b * v[0] + c * normal[0],
        a * u[1] + b * v[1] + c * normal[1],
        a * u[2] + b * v[2] + c * normal[2],
    )


@inlined
def resolver(a: Triple, b: Triple) -> Deviator:
    """Its `dot` with a deviator s is a . s . b."""
    yy, zz = a[1] * b[1], a[2] * b[2]
    return (
        (2 * a[0] * b[0] - yy - zz) * ROOT_THIRD,
        yy - zz,
        a[0] * b[1] + a[1] * b[0],
        a[1] * b[2] + a[2] * b[1],
        a[2] * b[0] + a[0] * b[2],
    )


@inlined
def project(
    path: FloatArray, mean: FloatArray, steps: IntArray, normal: Triple, shear: FloatArray
) -> tuple[Lanes, Lanes, Lanes]:
    """Write the shear along u and v to `shear[row, WIDTH * step]`.

    Returns the mean normal stress, the peak above that mean, and the step of the peak.
    """
    u, v = tangents(normal)
    along_u, along_v, along_normal = resolver(u, normal), resolver(v, normal), resolver(normal, normal)
    peak, peak_step = spread(-np.inf), spread(0)
    for step in steps:
        s = deviator(path, step)
        store(shear, 0, WIDTH * step, dot(along_u, s))
        store(shear, 1, WIDTH * step, dot(along_v, s))
        stress = dot(along_normal, s) + repeat(path, HYDROSTATIC, step)
        peak_step = where(stress > peak, step, peak_step)
        peak = max(stress, peak)
    steady = dot(along_normal, (mean[0], mean[1], mean[2], mean[3], mean[4])) + mean[HYDROSTATIC]
    return steady, peak, peak_step
