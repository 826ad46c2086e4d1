"""Findley's critical-plane criterion."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.fatigue import _findley
from rbdo.fatigue.histories import Superposed


@dataclass(frozen=True)
class Findley:
    """The largest, over all planes, of the shear amplitude plus `k` times the peak normal stress."""

    k: float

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
    """The fully reversed uniaxial amplitude with the same measure."""
    return criterion.scale * _each_cycle(stress, lambda paths: _search(paths, criterion.k))


def damaging_amplitude(stress: FloatArray | Superposed, criterion: Findley, cap: float = 3.0) -> FloatArray:
    """The equivalent amplitude, between zero and `cap` times that of the cycle without its mean."""

    def capped(paths: FloatArray) -> FloatArray:
        centred = paths - paths.mean(axis=1, keepdims=True)
        return np.clip(_search(paths, criterion.k), 0, cap * _search(centred, criterion.k))

    return criterion.scale * _each_cycle(stress, capped)


def amplitude_bound(stress: FloatArray | Superposed, criterion: Findley) -> FloatArray:
    """An upper bound of the equivalent amplitude that needs no search over planes."""

    def norm(paths: FloatArray) -> FloatArray:
        direct = paths[..., :3] - paths[..., :3].mean(axis=-1, keepdims=True)
        return np.sqrt((direct**2).sum(axis=-1) / 2 + (paths[..., 3:] ** 2).sum(axis=-1))

    def bound(paths: FloatArray) -> FloatArray:
        centre = (paths.max(axis=1, keepdims=True) + paths.min(axis=1, keepdims=True)) / 2
        principal = paths[..., :3].mean(axis=-1) + 2 / math.sqrt(3) * norm(paths)
        return norm(paths - centre).max(axis=1) + criterion.k * principal.max(axis=1)

    return criterion.scale * _each_cycle(stress, bound)


def _search(paths: FloatArray, k: float) -> FloatArray:
    size = np.maximum(np.abs(paths).max(axis=(1, 2)), 1e-300)
    # The circle is found fastest with the steps out of order.
    order = np.argsort(np.arange(paths.shape[1]) * 0.618034 % 1)
    return size * _findley.search(np.ascontiguousarray(paths[:, order] / size[:, None, None]), k, 100, 4)


def _each_cycle(stress: FloatArray | Superposed, measure: Callable[[FloatArray], FloatArray]) -> FloatArray:
    if isinstance(stress, Superposed):
        return np.array([_each_cycle(stress.coefficients @ field, measure) for field in stress.fields])
    paths = np.asarray(stress, dtype=float)
    if not np.isfinite(paths).all():
        raise ValueError("The stress holds NaN or infinity.")
    return measure(paths.reshape(-1, *paths.shape[-2:])).reshape(paths.shape[:-2])
