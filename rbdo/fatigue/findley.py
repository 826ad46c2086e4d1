"""Findley's critical-plane criterion."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.fatigue import _findley
from rbdo.fatigue._batches import each_cycle
from rbdo.fatigue.histories import Superposed


@dataclass(frozen=True)
class Findley:
    """The largest, over all planes, of the shear amplitude plus `k` times the peak normal stress.

    The shear amplitude is the radius of the smallest circle round the path of the shear vector.
    """

    k: float

    def __post_init__(self) -> None:
        if not 0 <= self.k < math.inf:
            raise ValueError(f"Findley's k must be finite and not negative, not {self.k}.")

    @classmethod
    def from_limits(cls, bending: float, torsion: float) -> "Findley":
        """From the fully reversed fatigue limits, as amplitudes in MPa."""
        if not (torsion > 0 and 1 < bending / torsion <= 2):
            raise ValueError(
                "Findley's criterion needs positive fatigue limits with 1 < bending / torsion <= 2, "
                f"not bending = {bending} and torsion = {torsion}."
            )
        ratio = bending / torsion
        return cls((2 - ratio) / (2 * math.sqrt(ratio - 1)))

    @property
    def scale(self) -> float:
        """The fully reversed uniaxial amplitude whose measure is 1."""
        return 2 / (self.k + math.hypot(1, self.k))


def equivalent_amplitude(stress: FloatArray | Superposed, criterion: Findley) -> FloatArray:
    """The fully reversed uniaxial amplitude with the same measure, in MPa.

    `stress[..., step, 6]` gives [...], and superposed histories give [point, cycle]. This is the
    published criterion: a constant tension has an amplitude, and compression can make it negative.
    """
    return _amplitude(stress, criterion)


def damaging_amplitude(stress: FloatArray | Superposed, criterion: Findley, cap: float = 3.0) -> FloatArray:
    """The equivalent amplitude for a damage sum, in which a constant stress must count for nothing.

    It is at least zero, and at most `cap` times that of the same cycle less its mean over the steps.
    """
    if not cap >= 1:
        raise ValueError(f"cap must be at least 1, or it would lower a cycle with no mean stress; not {cap}.")
    return np.maximum(_amplitude(stress, criterion, cap=cap), 0.0)


def amplitude_bound(stress: FloatArray | Superposed, criterion: Findley) -> FloatArray:
    """An upper bound of the equivalent amplitude that needs no search over planes.

    It adds the largest shear amplitude and the largest normal stress as if they shared a plane.
    It can be negative, so clamp it at zero to bound the damaging amplitude.
    """
    return _amplitude(stress, criterion, bound=True)


def _amplitude(
    stress: FloatArray | Superposed, criterion: Findley, cap: float = math.inf, bound: bool = False
) -> FloatArray:
    fill = partial(_findley.fill, k=float(criterion.k), cap=float(cap), bound=bound)
    return criterion.scale * each_cycle(stress, fill)
