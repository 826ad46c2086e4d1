"""Simulated signals whose Hoelder exponents are known."""

import numpy as np


def fractional_brownian(hurst, seed, samples=40_000):
    """Exact, by embedding the covariance of its steps in a circulant matrix (Davies and Harte)."""
    lags = np.arange(samples + 1.0)
    covariance = ((lags + 1) ** (2 * hurst) - 2 * lags ** (2 * hurst) + np.abs(lags - 1) ** (2 * hurst)) / 2
    power = np.fft.rfft(np.r_[covariance, covariance[-2:0:-1]]).real
    noise = np.random.default_rng(seed).normal(size=2 * samples)
    return np.cumsum(np.fft.irfft(np.sqrt(power) * np.fft.rfft(noise))[:samples])


def binomial_cascade(share, levels=15):
    """The running sum of a mass that is split again and again. Its exponents span -log2 of the two shares."""
    mass = np.ones(1)
    for _ in range(levels):
        mass = np.kron(mass, [share, 1 - share])
    return np.cumsum(mass)


def wheel_acceleration(seed, rate=500, samples=40_000):
    """White road velocity through a wheel that hops at 12 Hz and a tyre that smooths from 30 Hz, with 5 % noise."""
    rng, s = np.random.default_rng(seed), 1j * np.fft.rfftfreq(samples, 1 / rate)
    gain = s / (s**2 + 0.6 * 12 * s + 12**2) / (1 + s / 30)
    signal = np.fft.irfft(gain * np.fft.rfft(rng.normal(size=samples)))
    return signal / signal.std() + 0.05 * rng.normal(size=samples)
