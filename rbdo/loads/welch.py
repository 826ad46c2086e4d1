"""Welch's estimate of a spectrum, in which the samples at a record's ends weigh as much as any others."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rbdo.arrays import FloatArray

_SAMPLES_AT_ONCE = 1_000_000


def even_welch(values: FloatArray, rate: float, segment: int) -> tuple[FloatArray, FloatArray]:
    """The frequencies and the one-sided density, whose area is the variance.

    Hann windows are centred from the first sample to the last, on the record mirrored at its ends. What they lose
    of a sample near an end, they gain of its mirror image.
    """
    from scipy import fft

    # To remove each window's own mean would lose the slowest cycles, which are often the largest.
    values = values - values.mean()
    windows = sliding_window_view(_mirrored(values, segment // 2), segment)
    count = math.ceil(4 * len(values) / segment) + 1
    starts, weights = np.linspace(0, len(windows) - 1, count).round().astype(int), np.ones(count)
    weights[[0, -1]] = 0.5
    hann, power = np.sin(np.pi * (np.arange(segment) + 0.5) / segment) ** 2, np.zeros(segment // 2 + 1)
    for some in np.array_split(np.arange(count), math.ceil(count * segment / _SAMPLES_AT_ONCE)):
        power += weights[some] @ np.abs(fft.rfft(windows[starts[some]] * hann)) ** 2
    frequency = fft.rfftfreq(segment, 1 / rate)
    return frequency, power * values.var() / (np.trapezoid(power, frequency) or 1)


def _mirrored(values: FloatArray, count: int) -> FloatArray:
    """With `count` more samples at each end. A jump or a kink there would leak into the high frequencies."""
    slopes, steps = np.diff(values), np.arange(1, count + 1)
    # The slope at the end turns into its mirror image within about a radian of the fastest waves.
    reach = np.clip(slopes.std() / (np.diff(slopes).std() or 1), 0.5, count / 4)
    bend = 2 * steps * np.exp(-steps / reach)
    before, after = (each[0] - each[1] for each in (values, values[::-1]))
    extended = np.pad(values, count, "reflect")
    extended[:count] += before * bend[::-1]
    extended[-count:] += after * bend
    return extended
