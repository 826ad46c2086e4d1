"""The S-N curve and Miner's rule."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rbdo.arrays import FloatArray


@dataclass(frozen=True)
class SNCurve:
    """Cycles to failure at 50 % survival, against fully reversed stress amplitude (not range) in MPa.

    Below the knee there is no damage (`original`), the same slope k (`elementary`), or 2k - 1 (`haibach`).
    """

    knee_stress: float
    knee_cycles: float
    slope: float
    miner: Literal["original", "elementary", "haibach"] = "haibach"

    def damage(self, amplitudes: FloatArray, cycles: FloatArray) -> FloatArray:
        """Miner's sum over the last axis."""
        ratio = np.asarray(amplitudes, dtype=float) / self.knee_stress
        per_cycle = np.where(ratio >= 1, ratio**self.slope, self._below_knee(ratio))
        return (cycles * per_cycle).sum(axis=-1) / self.knee_cycles

    def critical_strength(self, amplitudes: FloatArray, cycles: FloatArray, allowable: float) -> FloatArray:
        """The knee stress at which the collective along the last axis just reaches the allowable damage."""
        peak = np.maximum(amplitudes.max(axis=-1, keepdims=True), 1e-30).astype(float)
        relative, load = amplitudes / peak, cycles / (self.knee_cycles * allowable)
        above, below = load * relative**self.slope, load * self._below_knee(relative)
        elementary = np.maximum(above.sum(axis=-1, keepdims=True), 1e-30) ** (1 / self.slope)
        # The other rules do less damage, and the same once every amplitude is above the knee.
        low, high = np.clip(relative.min(axis=-1, keepdims=True), 1e-6 * elementary, elementary), elementary
        for _ in range(24):
            knee = np.sqrt(low * high)
            terms = np.where(relative >= knee, above * knee**-self.slope, below * self._below_knee(1 / knee))
            fails = terms.sum(axis=-1, keepdims=True) > 1
            low, high = np.where(fails, knee, low), np.where(fails, high, knee)
        return (peak * high)[..., 0]

    def _below_knee(self, ratio: FloatArray) -> FloatArray:
        if self.miner == "original":
            return np.zeros_like(ratio)
        return ratio ** (2 * self.slope - 1 if self.miner == "haibach" else self.slope)
