"""What an inner loop takes and gives, whichever way its loads are counted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.fatigue.counted import Counter, counter_for
from rbdo.fatigue.criterion import Criterion
from rbdo.fatigue.plane_counting import Planes
from rbdo.fatigue.screening import Ranking, governing_points
from rbdo.inner_loop.causes import Causes
from rbdo.part import Values
from rbdo.reliability.demand import Demand, Durability
from rbdo.reliability.expectation import Estimate
from rbdo.stress import peak_mises
from rbdo.study.fatigue import Fatigue

# The load states of a validation run, at most.
CHECK_STATES = 36


@dataclass(frozen=True)
class Stresses:
    """Attributes:
    fields: `[point, case, 6]`, the stress of each unit case.
    regions: `[point]`.
    slopes: `[region, noise]`, the change of ln(stress) for one standard deviation of tolerance or model error.
    """

    fields: FloatArray
    regions: IntArray
    slopes: FloatArray


@dataclass(frozen=True)
class Screening:
    """Which points get a plane search of every cycle.

    Attributes:
        probes: how many cycles rank the points. With None all do, and only the bound spares a search.
        tolerance, most: see `governing_points`.
        widen: how many times further below the worst region the others are followed.
        rough: the probes also give the effect of the static loads' scatter.
        recount: blocks of one cycle are rainflow-counted too, and any further damage counts.
    """

    probes: int | None
    tolerance: float
    most: int
    widen: float = 1.0
    rough: bool = False
    recount: bool = False

    def points(self, stresses: Stresses, ranking: Ranking, durability: Durability) -> IntArray:
        # A region 1.7 standard deviations below the worst adds a thousandth to a probability of 1e-4.
        reach = np.exp(-1.7 * self.widen * np.hypot(durability.strength_scatter, 0.08))
        return governing_points(
            stresses.fields, stresses.regions, ranking, reach=reach, tolerance=self.tolerance, most=self.most
        )


IN_LOOP = Screening(probes=12, tolerance=0.98, most=2, rough=True)
THOROUGH = Screening(probes=48, tolerance=0.95, most=60, widen=1.8, recount=True)
RIGOROUS = Screening(probes=None, tolerance=0.95, most=60, widen=1.4, recount=True)


@dataclass(frozen=True)
class Assessment:
    """The `points` that can govern, their `amplitudes[point, n]` and `cycles[point, n]` in a life, and what follows.

    Where blocks were recounted, `rainflow_ratios[point]` is rainflow's damage over that of one cycle a block, or NaN
    if that does none. The amplitudes are then raised by what rainflow adds to the strength that a point needs.
    Where histories were counted, `planes` are those of the amplitudes.
    """

    points: IntArray
    amplitudes: FloatArray
    cycles: FloatArray
    demand: Demand
    estimate: Estimate
    rainflow_ratios: FloatArray | None = None
    planes: Planes | None = None

    @property
    def risk(self) -> float:
        """ln Pf; but where failure is all but certain it goes on rising with the stress, so designs still rank."""
        durability = self.demand.durability
        overload = self.demand.at_user(0).max() - np.log(durability.sn_curve.knee_stress)
        return self.estimate.log_value + max(0.0, float(overload) / durability.strength_scatter)


class InnerLoop(Protocol):
    """One study's loads and material, ready to assess any number of designs."""

    seed: int
    criterion: Criterion
    cap: float
    durability: Durability

    def load_values(self, system: Values) -> dict[str, FloatArray]:
        """All service loads, `load -> [block, step, component]`. A static load is one value, its mean."""

    def load_state(self, system: Values, block: float, step: float) -> dict[str, FloatArray]:
        """`load -> [component]`, at these shares of the way through the blocks and through a block."""

    def coefficients(self, system: Values) -> FloatArray:
        """Of `load_values`, `[block, step, case]`."""

    def thinned(self, cycles: int) -> "InnerLoop":
        """With a short stand-in for the loads, of about this many cycles."""

    def probes(self, system: Values, count: int | None) -> Ranking:
        """Ranks points by about `count` cycles, or by all."""

    def assess(self, stresses: Stresses, system: Values, screening: Screening) -> Assessment: ...

    def assess_written(self, stress: FloatArray, regions: IntArray, slopes: FloatArray) -> Assessment:
        """From `stress[point, state, 6]` at every state of the loads. Static loads count without their scatter."""

    def with_bootstrap(self, assessment: Assessment) -> Estimate:
        """The estimate, its interval widened for having seen only these loads."""

    def median_collective(self, assessment: Assessment) -> tuple[FloatArray, FloatArray]:
        """The `amplitudes[point, n]` and `cycles[point, n]` of the median user and life."""

    def scaled_share(self, assessment: Assessment) -> float:
        """Of the governing damage, from scaled copies of load cycles."""

    def damage_field(self, fields: FloatArray, system: Values, exact: IntArray) -> FloatArray:
        """The Miner sum `[point]`; it may be rough far from the worst, but not at the points in `exact`."""

    def causes(self, fields: FloatArray, system: Values, assessment: Assessment, row: int) -> Causes:
        """Of the point in this row of the assessment, whose unit stress is `fields[case, 6]`."""

    def rig_damage(self, fields: FloatArray, cycles: Sequence[FloatArray], repeats: FloatArray) -> FloatArray:
        """The Miner sum `[point]` of test cycles, each `[state, case]`, counted as the service loads are."""

    def severe_states(self, system: Values, assessment: Assessment) -> FloatArray:
        """Coefficients `[..., case]`, among which the highest stress is likely to be."""

    def check_states(self, system: Values, number: int) -> dict[str, FloatArray]:
        """`load -> [step, component]`: a few dozen steps of damaging load, to check the surrogate by."""

    def compile(self) -> None:
        """Kernels compile for some seconds on first use, which is best done while a worker meshes."""


def counter_of(fatigue: Fatigue) -> Counter:
    return counter_for(fatigue.fitted_criterion, fatigue.cap, fatigue.curve, fatigue.allowable_damage)


def durability_of(fatigue: Fatigue, cycles: float, cycles_scatter: float) -> Durability:
    return Durability(fatigue.curve, fatigue.allowable_damage, fatigue.strength_scatter, cycles, cycles_scatter)


def user_damage(loop: InnerLoop, assessment: Assessment, scores: FloatArray) -> FloatArray:
    """The Miner sum `[user, point]` of the users at these normal scores, at the median strength and life.

    Each has the median user's collective, scaled by the strength that they need.
    """
    (amplitudes, cycles), demand = loop.median_collective(assessment), assessment.demand
    factors = np.exp([demand.at_user(score) - demand.at_user(0) for score in scores])
    return loop.durability.sn_curve.damage(factors[..., None] * amplitudes, cycles)


def peak_stress(loop: InnerLoop, fields: FloatArray, system: Values, assessment: Assessment) -> float:
    """Von Mises: every point under the severe states, then the worst of those points under all loads."""
    worst = np.argsort(peak_mises(fields, loop.severe_states(system, assessment)))[-50:]
    return float(peak_mises(fields[worst], loop.coefficients(system)).max())
