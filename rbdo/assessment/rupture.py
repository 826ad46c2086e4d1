"""Rupture: the chance that a user's largest load takes the von Mises stress above the tensile strength.

The largest stress is found without trying every point under every load step.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from rbdo.arrays import FloatArray, IntArray
from rbdo.assessment.score_tables import FAR
from rbdo.assessment.static_loads import StaticLoads
from rbdo.assessment.tolerance_effect import rise, steepest
from rbdo.basics.tensors import deviator, peak_mises

# The tensile strength counts as a fixed value. This little scatter of its logarithm only keeps Pf smooth in a design.
_SMOOTHING = 0.01
# The factor on the loads of a user who breaks parts, and the standard deviations of static loads that go with it.
_SEVERE_USER, _SEVERE_STATIC = 1.4, 3.0
_MOST_ROUNDS = 4


@dataclass(frozen=True)
class Rupture:
    """The few pairs of a point and a load step at which the stress can be largest. Stresses are `deviator` vectors.

    Attributes:
        dynamic, static: `[pair, 5]`, under the service loads as they are given, and under the mean static loads.
        static_scatter: `[pair, load, 5]`, for one standard deviation of each static load that scatters.
        slopes: `[pair, tolerance, side]`, the change of ln(stress) for one standard deviation.
        users, log_factors: `[user]`, normal scores, and the logarithm of their factor on the dynamic stress.
        point: where the stress peaks under the loads as they are given.
    """

    dynamic: FloatArray
    static: FloatArray
    static_scatter: FloatArray
    slopes: FloatArray
    users: FloatArray
    log_factors: FloatArray
    tensile_strength: float
    point: int

    @property
    def peak(self) -> float:
        """The largest von Mises stress in MPa, under the loads as they are given."""
        return float(np.linalg.norm(self.dynamic + self.static, axis=1).max())

    def scaled(self, factor: float) -> "Rupture":
        """The same with all stress times this factor."""
        stresses = {name: factor * getattr(self, name) for name in ("dynamic", "static", "static_scatter")}
        return replace(self, **stresses)

    def joined(self, other: "Rupture") -> "Rupture":
        """The pairs of both. The point, and how the users differ, are those of the higher peak."""
        names = "dynamic", "static", "static_scatter", "slopes"
        pairs: dict[str, Any] = {name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in names}
        return replace(max(self, other, key=lambda each: each.peak), **pairs)

    def peak_within(self, reach: float) -> float:
        """A bound of the stress in MPa while no noise is further than so many standard deviations from its median."""
        factors = np.exp(np.interp([-reach, reach], self.users, self.log_factors))[:, None, None]
        stress = np.linalg.norm(factors * self.dynamic + self.static, axis=2).max(axis=0)
        stress += reach * np.linalg.norm(self.static_scatter, axis=(1, 2))
        return float((stress * np.exp(reach * steepest(self.slopes))).max())

    def is_beyond(self, reach: float, stress_factor: float = 1.0, stress_error: float = 0.0) -> bool:
        """Whether rupture takes more than so many standard deviations."""
        least = self.tensile_strength * np.exp(-reach * np.hypot(_SMOOTHING, stress_error))
        return stress_factor * self.peak_within(reach) < least

    def log_peak(self, noise: FloatArray) -> FloatArray:
        """ln(stress) `[n]` for `noise[n, score]`: the scores of the user, the life, the slopes and the static loads."""
        others, loads = np.split(noise[:, 2:], [self.slopes.shape[1]], axis=1)
        factors = np.exp(np.interp(noise[:, 0], self.users, self.log_factors))
        vectors = factors[:, None] * self.dynamic[:, None] + self.static[:, None] + loads @ self.static_scatter
        log_stress = np.log(np.einsum("pni,pni->pn", vectors, vectors) + 1e-60) / 2 + rise(self.slopes, others)
        return log_stress.max(axis=0)

    def log_pf_given(self, noise: FloatArray, stress_factor: float = 1.0, stress_error: float = 0.0) -> FloatArray:
        """ln Pf `[n]` for the same noise."""
        margin = np.log(self.tensile_strength / stress_factor) - self.log_peak(noise)
        return special.log_ndtr(-margin / np.hypot(_SMOOTHING, stress_error))


def largest_stress(
    basis: FloatArray,
    slopes: FloatArray,
    states: FloatArray,
    severe: FloatArray,
    static: StaticLoads,
    tensile_strength: float,
    points: int,
) -> Rupture:
    """Find the peaks of `basis[point, case, 6]`, with their `slopes`, under the weights `states[step, case]`.

    The `severe` states rank all points. So many of the worst `points` are then tried under every state, and their
    worst states rank all points again, until no new point comes up. In the result, all users are still alike.
    """
    scatter = _SEVERE_STATIC * np.linalg.norm(deviator(static.scatter @ basis), axis=(1, 2))
    peaks, tried = np.zeros((2, len(basis))), np.zeros(0, dtype=int)
    pairs = np.zeros((0, 2), dtype=int)
    for _ in range(_MOST_ROUNDS):
        peaks[0] = np.maximum(peaks[0], peak_mises(basis, severe))
        if static.cases.any():
            harder = (severe + (_SEVERE_USER - 1) * (severe - static.mean)).astype(np.float32)
            peaks[1] = np.maximum(peaks[1], peak_mises(basis, harder) + scatter)
        worst = np.argsort(-peaks[: 1 + static.cases.any()], kind="stable")[:, :points]
        if not len(new := np.setdiff1d(worst, tried)):
            break
        found = [(point, step) for point in new for step in _worst_steps(basis[point], states, static)]
        pairs, tried = np.vstack([pairs, found]), np.union1d(tried, new)
        severe = states[np.unique(pairs[-len(found) :, 1])]
    point, step = pairs.T
    vectors = deviator(basis[point]).astype(float)
    dynamic, steady = (
        np.einsum("pc,pci->pi", (states[step] - static.mean) * ~static.cases, vectors),
        static.mean @ vectors,
    )
    nominal = np.linalg.norm(dynamic + steady, axis=1)
    extreme = np.linalg.norm(_SEVERE_USER * dynamic + steady, axis=1) + scatter[point]
    kept = np.unique(np.argsort(-np.array([nominal, extreme]), kind="stable")[:, :points])
    return Rupture(
        dynamic[kept],
        steady[kept],
        static.scatter @ vectors[kept],
        slopes[point[kept]],
        np.array([-FAR, FAR]),
        np.zeros(2),
        tensile_strength,
        int(point[nominal.argmax()]),
    )


def _worst_steps(basis: FloatArray, states: FloatArray, static: StaticLoads) -> IntArray:
    """One point's worst steps: under the loads as given, far harder ones, and each static load far off its mean."""
    vectors = deviator(basis)
    dynamic, steady = static.service_stress(states, vectors), static.mean @ vectors
    moved = _SEVERE_STATIC * static.scatter @ vectors
    offsets = np.vstack([steady, 0 * steady, steady + moved, steady - moved])
    return np.unique((np.einsum("si,si->s", dynamic, dynamic) + 2 * offsets @ dynamic.T).argmax(axis=1))
