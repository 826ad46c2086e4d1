"""How well the S-N curve is known, and what that does to the strength that a collective requires."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from rbdo.arrays import FloatArray
from rbdo.assessment.required_strength import RequiredStrength
from rbdo.assessment.score_tables import cell
from rbdo.assessment.service_loads import Counting
from rbdo.assessment.uncertainty import Error
from rbdo.fatigue.sn_curve import MinerRule, SNCurve
from rbdo.fatigue.sn_draws import CurveDraws
from rbdo.fatigue.sn_posterior import Held
from rbdo.fatigue.specimens import Specimens
from rbdo.reliability.spread import DRAWS

# The damage is tabulated at these ln(knee stress over the largest amplitude), and for so many slopes.
_KNEES, _SLOPES = np.linspace(-3, 3, 1501), 9
# Steps of these irrational shares fill a square evenly: they are the powers of the plastic number.
_STEPS = np.array([[0.7548776662466927], [0.5698402909980532]])


class Guess(NamedTuple):
    """A value that is log-normal, with this `median` and `std` of its logarithm, but never below `least`."""

    median: float
    std: float
    least: float = 0.0


@dataclass(frozen=True)
class CurveKnowledge:
    """The curves that the material may have. All are those of a specimen, without the factors of the part.

    Attributes:
        median, scatter: what the study computes with.
        curves: equally likely, and in an order that pairs them evenly with the outer sample.
        basis: what the error rests on, as the result tells the user.
        own: the user has typed the curve, or has fitted it.
        std: if not zero, ln(knee stress) is normal with this standard deviation, whatever the rest of the curve is.
        tests, held: what the curves were fitted to, if they were.
    """

    median: SNCurve
    scatter: float
    curves: CurveDraws
    basis: str
    own: bool = True
    std: float = 0.0
    tests: Specimens | None = None
    held: Held = field(default_factory=Held)

    @classmethod
    def around(
        cls,
        median: SNCurve,
        scatter: float,
        std: float,
        basis: str,
        *,
        own: bool = True,
        slope: Guess | None = None,
        knee_cycles: Guess | None = None,
    ) -> "CurveKnowledge":
        """A curve that is not fitted. Its `slope` and `knee_cycles` are exact, unless they are given as guesses."""
        ranks = np.arange(DRAWS) + 0.5
        first, second, third = special.ndtri([ranks / DRAWS, *((np.argsort(ranks * _STEPS % 1) + 0.5) / DRAWS)])
        slope, knee_cycles = slope or Guess(median.slope, 0), knee_cycles or Guess(median.knee_cycles, 0)
        slopes = np.maximum(slope.median * np.exp(slope.std * first), slope.least)
        curves = CurveDraws(
            median.knee_stress * np.exp(std * second),
            knee_cycles.median * np.exp(knee_cycles.std * third),
            slopes,
            np.full(DRAWS, scatter),
            slopes / _slope_below(slopes, median.miner),
        )
        return cls(median, scatter, curves, basis, own, std)

    @property
    def scatters(self) -> FloatArray:
        """`[draw]`: the factor on the scatter of the strength."""
        return self.curves.scatter / self.scatter

    def error(self, counting: Counting, required: RequiredStrength, row: int) -> Error:
        """The error at one row of the `required` strength."""
        return self.error_under(*_collective(counting, required, row))

    def error_under(self, amplitudes: FloatArray, cycles: FloatArray) -> Error:
        """The error under any collective, whose `cycles` are divided by the allowable damage."""
        if self.std:
            return Error(self.std, self.basis, self._of_shape(amplitudes, cycles) if self._shape_varies else None)
        return Error(0.0, self.basis, self._offsets(amplitudes, cycles), self.scatters)

    def offsets(self, counting: Counting, required: RequiredStrength, row: int) -> FloatArray:
        """`[draw]`: the whole error of ln(required over median strength) under each of the `curves`."""
        return self._offsets(*_collective(counting, required, row))

    def _offsets(self, amplitudes: FloatArray, cycles: FloatArray) -> FloatArray:
        of_shape = self._of_shape(amplitudes, cycles) if self._shape_varies else 0.0
        return of_shape - np.log(self.curves.knee_stress / self.median.knee_stress)

    @property
    def _shape_varies(self) -> bool:
        curves, median = self.curves, self.median
        return bool((curves.slope != median.slope).any() or (curves.knee_cycles != median.knee_cycles).any())

    def _of_shape(self, amplitudes: FloatArray, cycles: FloatArray) -> FloatArray:
        """The error from the slope and the knee cycles. A severe user's factor on all amplitudes changes none of it."""
        slopes = np.append(self.curves.slope, self.median.slope)
        capacities = np.append(self.curves.knee_cycles, self.median.knee_cycles)
        needed = log_required_knees(amplitudes, cycles, slopes, capacities, self.median.miner)
        errors = needed[:-1] - needed[-1]
        # A guess may show the curve to be too strong, but earns it no credit.
        return errors if self.tests else errors - min(errors.mean(), 0)


def _collective(counting: Counting, required: RequiredStrength, row: int) -> tuple[FloatArray, FloatArray]:
    (amplitudes,), (cycles,) = counting.loads.median_collective(required.take(np.array([row])).collectives)
    return amplitudes, cycles / required.material.allowable_damage


def log_required_knees(
    amplitudes: FloatArray, cycles: FloatArray, slopes: FloatArray, capacities: FloatArray, miner: MinerRule
) -> FloatArray:
    """`SNCurve.critical_strength` for many curves at once, as ln(knee stress over the largest amplitude) `[curve]`.

    `capacities[curve]` are the knee cycles times the allowable damage.
    """
    counted = np.flatnonzero((cycles > 0) & (amplitudes > 0))
    if not len(counted) or not np.isfinite(amplitudes[counted]).all():
        return np.zeros(len(slopes))
    counted = counted[np.argsort(amplitudes[counted])]
    levels, counts = np.log(amplitudes[counted].astype(float) / amplitudes[counted[-1]]), cycles[counted]
    n_below = np.searchsorted(levels, _KNEES - 1e-9)
    # The logarithm of the required knee stress is nearly straight in one over the slope.
    nodes, table = np.linspace(1 / slopes.max(), 1 / slopes.min() + 1e-9, _SLOPES), []
    for slope in 1 / nodes:
        above = np.append(np.cumsum((counts * np.exp(slope * levels))[::-1])[::-1], 0)
        damage = above[n_below] * np.exp(-slope * _KNEES) + 1e-300
        lower = _slope_below(slope, miner)
        if miner != "original":
            damage += np.append(0, np.cumsum(counts * np.exp(lower * levels)))[n_below] * np.exp(-lower * _KNEES)
        falls, wanted = -np.log(damage), -np.log(capacities)
        # Far outside the collective, the damage follows one slope.
        beyond = np.minimum(wanted - falls[0], 0) / slope + np.maximum(wanted - falls[-1], 0) / lower
        table.append(np.interp(wanted, falls, _KNEES) + beyond)
    index, share = cell(nodes, 1 / slopes)
    low, high = np.take_along_axis(np.array(table), np.array([index, index + 1]), axis=0)
    return low + share * (high - low)


def _slope_below(slope: FloatArray, miner: MinerRule) -> FloatArray:
    return {"original": np.inf * slope, "elementary": slope, "haibach": 2 * slope - 1}[miner]
