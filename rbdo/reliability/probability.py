"""A failure probability, and what is known about its error."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from rbdo.arrays import FloatArray

# Sampling stops at this relative standard error, which is a 95 % interval of 2 % either way.
PRECISION = 0.01


@dataclass(frozen=True, eq=False)
class DesignPoint:
    """A point of g = 0 that is nearer to the medians, in standard normal space, than those around it.

    Attributes:
    x: `[variable]`, in the variables' own units.
    beta: its distance in standard normal space; negative if the medians fail.
    importance: `[variable]`, each variable's share in the scatter of g there. They sum to 1.
    """

    x: FloatArray
    beta: float
    importance: FloatArray


@dataclass(frozen=True, kw_only=True)
class Probability:
    """Attributes:
    value: never 0.
    interval: 95 % confidence, except from FORM: see its `notes`.
    calls: how many rows the limit state was given.
    method: the one that gave the value: "lhs", "importance", "subset" or "form".
    is_upper_bound: no failure was found, so `value` is the top of the interval and not an estimate.
    design_points: from FORM, the nearest first.
    notes: what to know before using the value.
    """

    value: float
    interval: tuple[float, float]
    calls: int
    method: str
    is_upper_bound: bool = False
    design_points: tuple[DesignPoint, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def beta(self) -> float:
        """The reliability index, -Phi^-1(value)."""
        return float(-special.ndtri(self.value))


def log_interval(value: float, relative_error: float, samples: float) -> tuple[float, float]:
    """95 %, symmetric in the logarithm, for an error that was estimated from this many effective `samples`."""
    factor = float(np.exp(special.stdtrit(max(samples - 1, 1), 0.975) * relative_error))
    return min(value, 1.0) / factor, min(value * factor, 1.0)
