"""Findley's measure by a sweep of planes and a pattern search."""

import numpy as np
from numba import prange

from rbdo.arrays import FloatArray
from rbdo.compiled import kernel


@kernel()
def _radius(x: FloatArray, y: FloatArray) -> float:
    cx, cy, square = x[0], y[0], 0.0
    for i in range(len(x)):
        if (x[i] - cx) ** 2 + (y[i] - cy) ** 2 <= square + 1e-12:
            continue
        cx, cy, square = x[i], y[i], 0.0
        for j in range(i):
            if (x[j] - cx) ** 2 + (y[j] - cy) ** 2 <= square + 1e-12:
                continue
            ax, ay = x[j] - x[i], y[j] - y[i]
            cx, cy, square = x[i] + ax / 2, y[i] + ay / 2, (ax * ax + ay * ay) / 4
            for m in range(j):
                bx, by = x[m] - x[i], y[m] - y[i]
                area = 2 * (ax * by - ay * bx)
                if (x[m] - cx) ** 2 + (y[m] - cy) ** 2 > square + 1e-12 and area != 0:
                    a, b = ax * ax + ay * ay, bx * bx + by * by
                    dx, dy = (by * a - ay * b) / area, (ax * b - bx * a) / area
                    cx, cy, square = x[i] + dx, y[i] + dy, dx * dx + dy * dy
    return square**0.5


@kernel()
def _measure(path: FloatArray, k: float, polar: float, azimuth: float, x: FloatArray, y: FloatArray) -> float:
    s, c, sa, ca = np.sin(polar), np.cos(polar), np.sin(azimuth), np.cos(azimuth)
    nx, ny, normal = s * ca, s * sa, -np.inf
    for t in range(len(path)):
        tx = path[t, 0] * nx + path[t, 3] * ny + path[t, 5] * c
        ty = path[t, 3] * nx + path[t, 1] * ny + path[t, 4] * c
        tz = path[t, 5] * nx + path[t, 4] * ny + path[t, 2] * c
        x[t], y[t] = c * (tx * ca + ty * sa) - s * tz, ty * ca - tx * sa
        normal = max(normal, tx * nx + ty * ny + tz * c)
    return _radius(x, y) + k * normal


@kernel(parallel=True)
def search(paths: FloatArray, k: float, planes: int, starts: int) -> FloatArray:
    """The largest measure over the planes, for `paths[cycle, step, 6]` of unit size."""
    result = np.empty(len(paths))
    polar = np.arccos((np.arange(planes) + 0.5) / planes)
    azimuth = np.arange(planes) * 2.399963229728653
    for cycle in prange(len(paths)):
        path = paths[cycle]
        x, y, coarse = np.empty(len(path)), np.empty(len(path)), np.empty(planes)
        for plane in range(planes):
            coarse[plane] = _measure(path, k, polar[plane], azimuth[plane], x, y)
        best = -np.inf
        for _ in range(starts):
            plane = int(np.argmax(coarse))
            value, p, a, step = coarse[plane], polar[plane], azimuth[plane], 1.5 / planes**0.5
            coarse[plane] = -np.inf
            for turn in range(60):
                q = p + step * np.cos(2.4 * turn)
                b = a + step * np.sin(2.4 * turn) / max(abs(np.sin(p)), step)
                trial = _measure(path, k, q, b, x, y)
                if trial > value:
                    value, p, a, step = trial, q, b, step * 1.3
                else:
                    step *= 0.87
            best = max(best, value)
        result[cycle] = best
    return result
