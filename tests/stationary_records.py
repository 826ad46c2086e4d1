"""A tenth of a stationary record, extrapolated tenfold, against the whole."""

import numpy as np

from rbdo.fatigue import rainflow
from rbdo.loads import RainflowMatrix, extrapolate

# In Hz. A tenth has about 2500 cycles.
RATE, BAND, SAMPLES = 200, (1, 10), 640_000


def gaussian_record(seed, samples=SAMPLES):
    rng, frequencies = np.random.default_rng(seed), np.fft.rfftfreq(samples, 1 / RATE)
    inside = (frequencies >= BAND[0]) & (frequencies <= BAND[1])
    spectrum = np.zeros(len(frequencies), complex)
    spectrum[inside] = rng.normal(size=inside.sum()) + 1j * rng.normal(size=inside.sum())
    signal = np.fft.irfft(spectrum)
    return signal / signal.std()


def rayleigh_largest(count):
    """The mean of the largest range of so many cycles with Rayleigh amplitudes of scale 1 (Davenport)."""
    root = np.sqrt(2 * np.log(count))
    return 2 * (root + np.euler_gamma / root)


def tenfold_ratios(signal, settings, seed):
    """`[setting, 2]`: pseudo-damage and largest range, over those of the whole record."""
    whole, tenth = rainflow(signal), RainflowMatrix.of(signal[: len(signal) // 10])
    damage = whole.counts @ (whole.ranges / 2) ** 4
    found = [extrapolate(tenth, 10, seed=seed, **each) for each in settings]
    return np.array([[each.pseudo_damage() / damage, each.largest_range / np.ptp(signal)] for each in found])
