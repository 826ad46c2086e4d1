"""What the damage model asks of service loads. `cycles.py` and `histories.py` each hold one kind.

`ServiceLoads` are the loads alone. Their `Counting` knows the unit cases and the material too, and so can turn stress
into cycles.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.assessment.material import PartMaterial
from rbdo.assessment.required_strength import Collectives, RequiredStrength
from rbdo.assessment.rupture import Rupture, largest_stress
from rbdo.assessment.screening import Ranking, Screening
from rbdo.assessment.static_check import StaticCheck
from rbdo.assessment.static_loads import StaticLoad, StaticLoads
from rbdo.assessment.surface_stress import SurfaceStress
from rbdo.assessment.uncertainty import Error
from rbdo.assessment.weakest_link import StressedAreas
from rbdo.basics.parameter import Values
from rbdo.basics.tensors import deviator
from rbdo.fatigue.sn_curve import SNCurve
from rbdo.fatigue.strength_factors import REFERENCE_AREA
from rbdo.fatigue.yielding import Overloads, extreme_states
from rbdo.fe.load_weights import LoadWeights
from rbdo.loads.blocks import Histogram

# The change of ln(load) that shows a load's influence. It is wide enough to step over the tolerance of a plane search.
_NUDGE = 0.05
# A run that checks the surrogate has at most so many load states.
CHECK_STATES = 36


@dataclass(frozen=True)
class Causes:
    """The damage of one point, by group of loads and by load. A group is a class of load cycles, or a load file.

    Attributes:
        stress: `[step, 6]`, of the load cycle or history that does the most damage. It is of the group `worst`.
        normal: the normal of its critical plane.
        damage: `[group]`, in proportion. For histories it lacks the one cycle that spans them all.
        influences: for each load, d ln(required strength) / d ln(load).
        direction: that of the shear that is counted on the plane, or else of its widest swing.
        shear_amplitude: the radius of the circle round the shear path, if the criterion measures a load cycle by that.
        histogram, level_unit: for load cycles, their classes and the unit of the class edges.
    """

    stress: FloatArray
    worst: int
    normal: FloatArray
    damage: FloatArray
    influences: dict[str, float]
    direction: FloatArray | None = None
    shear_amplitude: float | None = None
    histogram: Histogram | None = None
    level_unit: str = ""


@dataclass(frozen=True)
class ServiceLoads(ABC):
    """The loads of one service life.

    Attributes:
        static: the constant loads, by name.
        life_scatter: the standard deviation of ln(length of the life).
        by_cycle: the loads scatter from cycle to cycle, so all users are alike. Otherwise each user keeps one level.
    """

    static: Mapping[str, StaticLoad]
    life_scatter: float
    by_cycle: bool

    @abstractmethod
    def values(self) -> dict[str, FloatArray]:
        """All loads, `load -> [block, step, component]`. A static load is one value, its mean."""

    @abstractmethod
    def state(self, block: float, step: float) -> dict[str, FloatArray]:
        """`load -> [component]`, at these shares of the way through the blocks and through one block."""

    @abstractmethod
    def check_states(self, number: int) -> dict[str, FloatArray]:
        """`load -> [step, component]`: a few dozen damaging states, with which to check the surrogate."""

    @abstractmethod
    def thinned(self, cycles: int) -> "ServiceLoads":
        """A short stand-in of about so many cycles."""

    @abstractmethod
    def counting(self, weights: LoadWeights, material: PartMaterial) -> "Counting":
        """How these loads damage this material, in stress fields that have these weights."""

    @abstractmethod
    def rupture_by_user(self, rupture: Rupture, stress: FloatArray) -> Rupture:
        """Add how the largest load differs between users. `stress[block, step]` is that of the peak's point."""

    def at(self, system: Values) -> "ServiceLoads":
        """The loads for these values of the system parameters."""
        return self

    def median_collective(self, collectives: Collectives) -> tuple[FloatArray, FloatArray]:
        """The `amplitudes[point, n]` and `cycles[point, n]` of the median user and life."""
        return collectives.amplitudes, collectives.cycles

    def scaled_share(self, required: RequiredStrength) -> float:
        """The share of the governing damage that comes from scaled copies of load cycles."""
        return 0.0

    def _static_means(self, *shape: int) -> dict[str, FloatArray]:
        return {name: np.full((*shape, 1), load.mean) for name, load in self.static.items()}


@dataclass(frozen=True)
class Counting(ABC):
    """Turns the stress of unit cases, `basis[point, case, 6]`, into cycles under one kind of service loads."""

    loads: ServiceLoads
    weights: LoadWeights
    material: PartMaterial

    @cached_property
    def static(self) -> StaticLoads:
        return StaticLoads.of(self.weights, self.loads.static, self.states)

    @cached_property
    def coefficients(self) -> FloatArray:
        """The weights `[block, step, case]` of all loads."""
        return self.weights(self.loads.values())

    @property
    def states(self) -> FloatArray:
        """The weights `[state, case]` of all steps of all blocks."""
        return self.coefficients.reshape(-1, self.coefficients.shape[-1])

    @cached_property
    def extreme_states(self) -> FloatArray:
        """The states in which some unit case has its lowest or its highest weight."""
        return extreme_states(self.coefficients)

    @property
    def overloads(self) -> Overloads:
        return Overloads(self.extreme_states, self.extreme_states)

    def static_check(self, field: SurfaceStress, screening: Screening) -> StaticCheck:
        """Where and when the stress peaks, and how that peak differs from user to user."""
        slopes, severe, limit = field.slopes[field.regions], self.severe_states(screening), self.material.rupture_stress

        def largest(basis: FloatArray) -> Rupture:
            rupture = largest_stress(basis, slopes, self.states, severe, self.static, limit, screening.peak_points)
            without_static = self.static.service_stress(self.coefficients, deviator(basis[rupture.point]))
            return self.loads.rupture_by_user(rupture, np.linalg.norm(without_static, axis=-1))

        return StaticCheck.of(field, self.material.reserve, largest)

    def with_material(self, material: PartMaterial) -> Self:
        """The same loads on another material. What has been worked out of the loads is kept."""
        changed = copy(self)
        object.__setattr__(changed, "material", material)
        return changed

    def under_factor(self, factor: float) -> tuple["Counting", FloatArray]:
        """A counting, and the `scales[case, 1]` of any basis, that together put this factor on the service loads."""
        scales, shares = np.where(self.static.cases, 1, factor).astype(np.float32)[:, None], self.weights.pin_shares
        if shares is None or not self.loads.static:
            return self, scales
        # The factor turns the reaction of a preloaded pin, or reverses it, so the pins' cases are weighted anew.
        weights = replace(self.weights, pin_shares=shares * scales[: len(shares), None])
        scales[len(shares) :] = 1
        return self.loads.counting(weights, self.material), scales

    def with_other_effects(
        self, required: RequiredStrength, check: StaticCheck, field: SurfaceStress, screening: Screening
    ) -> RequiredStrength:
        """Add to the counted cycles the scatter of static loads, any damage that only rainflow finds, and rupture."""
        basis, strength = field.basis[required.collectives.points], partial(self.shifted_strength, screening)
        static = self.static.effect(basis, required.at_user, strength, rough=screening.rough)
        required = replace(required, static=static, rupture=check.rupture, check=check)
        return self.recounted(basis, required) if screening.recount else required

    @abstractmethod
    def ranking(self, cycles: int | None) -> Ranking:
        """Ranks points by about so many cycles, or by all."""

    @abstractmethod
    def severe_states(self, screening: Screening) -> FloatArray:
        """The weights `[state, case]` under which the stress is likely to peak."""

    def governing_points(self, field: SurfaceStress, bound: FloatArray, screening: Screening) -> IntArray:
        """The points that can govern, ordered by region. `bound[point]` is that of the ranking."""
        ranking, lift = self.ranking(screening.probes), self.static.lift(field.basis)
        return screening.governing_points(field, ranking, bound, self.material.strength_scatter, lift)

    def with_areas(self, required: RequiredStrength, field: SurfaceStress, severity: FloatArray) -> RequiredStrength:
        """Add the areas of the weakest link, from the `severity` of every point, also of those that were dropped."""
        if field.areas is None:
            return required
        areas = StressedAreas.of(severity, field.areas, field.regions, required.regions, self.material.size.exponent)
        return replace(required, areas=replace(areas, least=REFERENCE_AREA) if field.areas_assumed else areas)

    def spread(self, field: SurfaceStress, bound: FloatArray, screening: Screening) -> FloatArray:
        """How the severity is spread over the points. The `bound` errs alike at neighbours, and so will often do."""
        return bound

    @abstractmethod
    def required_at(self, field: SurfaceStress, points: IntArray, screening: Screening) -> RequiredStrength:
        """Count all cycles at these points, and keep the worst points of each region."""

    @abstractmethod
    def required_by_state(self, field: SurfaceStress) -> RequiredStrength:
        """Count all cycles at every point of a field that is given state by state."""

    @abstractmethod
    def shifted_strength(self, screening: Screening, basis: FloatArray) -> FloatArray:
        """The strength `[point]` that `basis[point, case + 1, 6]` requires, whose last case is a constant stress."""

    @abstractmethod
    def record_error(self, basis: FloatArray, required: RequiredStrength, row: int) -> Error:
        """What other records of the same loads would have required of one row, whose stress is `basis[case, 6]`."""

    def recounted(self, basis: FloatArray, required: RequiredStrength) -> RequiredStrength:
        """Add any damage that only a rainflow count finds."""
        return required

    @abstractmethod
    def damage_field(self, basis: FloatArray, exact: IntArray) -> FloatArray:
        """The Miner sum `[point]`. It may be rough far from the worst point, but not at those in `exact`."""

    @abstractmethod
    def causes(self, basis: FloatArray, collectives: Collectives, row: int) -> Causes:
        """Where the damage of one row of the collectives comes from. `basis[case, 6]` is that of its point."""

    @abstractmethod
    def rig_damage(self, basis: FloatArray, cycles: Sequence[FloatArray], repeats: FloatArray) -> FloatArray:
        """The Miner sum `[point]` of a rig test's cycles, each `[state, case]`, counted as the service loads are."""

    def _ranking_curve(self, amplitudes: FloatArray, cycles: FloatArray) -> SNCurve:
        """The S-N curve, or a straight line that still ranks the cycles where none does damage, as below a knee."""
        curve = self.material.sn_curve
        return curve if curve.damage(amplitudes, cycles) > 0 else replace(curve, miner="elementary")

    def _influences(self, basis: FloatArray, strength: Callable[[FloatArray], FloatArray]) -> dict[str, float]:
        """The influence of each load on the `strength` that one point's `basis[case, 6]` requires, by differences."""
        shares = map(self.weights.shares_of_loads, (self.states * ~self.static.cases, self.static.mean[None]))
        factors = (np.exp(_NUDGE * np.vstack([each, -each])) for each in shares)
        up, down = np.split(np.log(strength(self.static.scaled(basis, *factors)) + 1e-30), 2)
        return dict(zip(self.weights.loads, ((up - down) / (2 * _NUDGE)).tolist(), strict=True))
