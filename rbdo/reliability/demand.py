"""The strength that each hot spot needs, as a function of the noise, and the chance that it is not there.

Load scatter is read from user to user, where one user stays on one quantile of the loads for life, or from cycle to
cycle, where all users meet the same mixture.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from rbdo.arrays import FloatArray, IntArray
from rbdo.fatigue.collective import coverage, quantile_collectives
from rbdo.fatigue.sn_curve import SNCurve
from rbdo.loads.service import Service
from rbdo.reliability.expectation import Estimate, mean_probability

# Users and lives are tabulated against their standard normal scores, out to where no sample goes.
_FAR = 40.0
LIVES = np.array([-8.0, -2.0, 0.0, 1.5, 3.0, 8.0])
# Points times samples. A large, rugged surface has tens of thousands of regions.
_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Durability:
    """Attributes:
    strength_scatter: the standard deviation of ln(knee stress), independent from region to region.
    cycles: the median number of cycles in a life.
    cycles_scatter: the standard deviation of its logarithm.
    """

    sn_curve: SNCurve
    allowable_damage: float
    strength_scatter: float
    cycles: float
    cycles_scatter: float


@dataclass(frozen=True)
class Demand:
    """Attributes:
    table: `[point, user, life]`, the logarithm of the knee stress at which the point just fails.
    users: `[user]`, the normal scores of the table's users.
    slopes: `[point, noise]`, the change of that logarithm for one standard deviation of each other noise.
    regions: `[point]`, rising.
    """

    table: FloatArray
    users: FloatArray
    slopes: FloatArray
    regions: IntArray
    durability: Durability

    @classmethod
    def of(
        cls,
        amplitudes: FloatArray,
        slopes: FloatArray,
        regions: IntArray,
        service: Service,
        durability: Durability,
    ) -> "Demand":
        """From the equivalent `amplitudes[point, block]` of the service's blocks."""
        levels, shares = service.levels()
        collectives = quantile_collectives(amplitudes, service.blocks.level, service.blocks.weight, levels)
        cycles = durability.cycles * np.exp(durability.cycles_scatter * LIVES)[:, None] * shares
        strength = durability.sn_curve.critical_strength(collectives[:, :, None], cycles, durability.allowable_damage)
        scores = special.ndtri(coverage(len(np.unique(service.blocks.source))))
        return cls(_with_tails(np.log(strength), scores), np.array([-_FAR, *scores, _FAR]), slopes, regions, durability)

    @classmethod
    def of_all_alike(
        cls, amplitudes: FloatArray, cycles: FloatArray, slopes: FloatArray, regions: IntArray, durability: Durability
    ) -> "Demand":
        """Every user has the `amplitudes[point, n]`, with `cycles[..., n]` in the median life."""
        by_life = np.exp(durability.cycles_scatter * LIVES)[:, None] * cycles[..., None, :]
        strength = durability.sn_curve.critical_strength(amplitudes[:, None], by_life, durability.allowable_damage)
        return cls(
            np.repeat(np.log(strength)[:, None], 2, axis=1), np.array([-_FAR, _FAR]), slopes, regions, durability
        )

    def log_strength(self, noise: FloatArray) -> FloatArray:
        """`noise[n, 2 + others] -> [point, n]`. The first two scores are the user's and the life's."""
        (user, u), (life, v) = _cell(self.users, noise[:, 0]), _cell(LIVES, noise[:, 1])
        lower = (1 - v) * self.table[:, user, life] + v * self.table[:, user, life + 1]
        upper = (1 - v) * self.table[:, user + 1, life] + v * self.table[:, user + 1, life + 1]
        return (1 - u) * lower + u * upper + self.slopes @ noise[:, 2:].T

    def at_user(self, score: float) -> FloatArray:
        """`log_strength[point]` for the user at this normal score, with all other noise at its median."""
        noise = np.zeros((1, 2 + self.slopes.shape[1]))
        noise[0, 0] = score
        return self.log_strength(noise)[:, 0]

    def take(self, points: IntArray) -> "Demand":
        return replace(self, table=self.table[points], slopes=self.slopes[points], regions=self.regions[points])

    def log_pf_alone(self) -> FloatArray:
        """`[point]`, each as if no other could fail. To first order (FORM), as the table is all but flat."""
        points, (user, life) = np.arange(len(self.table)), np.zeros((2, len(self.table)))
        variance = self.durability.strength_scatter**2 + (self.slopes**2).sum(axis=1)
        for _ in range(6):
            (row, u), (column, v) = _cell(self.users, user), _cell(LIVES, life)
            (a, b), (c, d) = ([self.table[points, row + i, column + j] for j in (0, 1)] for i in (0, 1))
            lower, upper = a + v * (b - a), c + v * (d - c)
            by_user = (upper - lower) / np.diff(self.users)[row]
            by_life = ((1 - u) * (b - a) + u * (d - c)) / np.diff(LIVES)[column]
            at_median = lower + u * (upper - lower) - by_user * user - by_life * life
            spread = np.sqrt(variance + by_user**2 + by_life**2)
            index = (np.log(self.durability.sn_curve.knee_stress) - at_median) / spread
            user, life = (np.clip(index * slope / spread, -8, 8) for slope in (by_user, by_life))
        return special.log_ndtr(-index)

    def failure_probability(self, seed: int, stress_factor: float = 1.0) -> Estimate:
        """That any region fails. The strength is integrated in closed form; the rest is sampled."""
        return mean_probability(partial(self.log_pf_given, stress_factor=stress_factor), 2 + self.slopes.shape[1], seed)

    def log_pf_given(self, noise: FloatArray, stress_factor: float = 1.0) -> FloatArray:
        """`[n]`, when only the strength is left to chance."""
        batches = np.array_split(noise, min(1 + len(noise) * len(self.table) // _VALUES_AT_ONCE, len(noise)))
        return np.concatenate([self._log_pf_given(batch, stress_factor) for batch in batches])

    def _log_pf_given(self, noise: FloatArray, stress_factor: float) -> FloatArray:
        needed = np.maximum.reduceat(self.log_strength(noise), np.unique(self.regions, return_index=True)[1])
        log_median = np.log(self.durability.sn_curve.knee_stress / stress_factor)
        return _log_any(special.log_ndtr((needed - log_median) / self.durability.strength_scatter))


def _with_tails(table: FloatArray, scores: FloatArray) -> FloatArray:
    """Continue beyond the outer quantile curves as log-normal tails, each fitted to its half of the curves.

    The curves stop at the largest sample, and so would cut off the very users who break parts.
    """
    tails = []
    for half, end, far in ((scores <= 0, 0, -_FAR), (scores >= 0, -1, _FAR)):
        centred = scores[half] - scores[half].mean()
        slope = np.einsum("pul,u->pl", table[:, half], centred) / (centred @ centred)
        tails.append((table[:, end] + slope * (far - scores[end]))[:, None])
    return np.concatenate([tails[0], table, tails[1]], axis=1)


def _cell(grid: FloatArray, values: FloatArray) -> tuple[IntArray, FloatArray]:
    index = np.clip(np.searchsorted(grid, values) - 1, 0, len(grid) - 2)
    return index, (values - grid[index]) / (grid[index + 1] - grid[index])


def _log_any(log_each: FloatArray) -> FloatArray:
    """ln(1 - prod(1 - p)) over the first axis, written as the sum of "this one is the first to fail"."""
    largest = log_each.max(axis=0)
    survived = np.cumprod(-np.expm1(log_each[:-1]), axis=0)
    first = np.exp(log_each - largest)
    return largest + np.log(first[0] + (first[1:] * survived).sum(axis=0))
