"""The damage of long multiaxial histories: the counter for each criterion, and the planes on which it counts."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rbdo.arrays import FloatArray
from rbdo.basics.errors import warn
from rbdo.fatigue.criteria.criterion import Criterion, equivalent_amplitude
from rbdo.fatigue.criteria.critical_planes import PlaneCriterion
from rbdo.fatigue.criteria.extended_findley import ExtendedFindley
from rbdo.fatigue.criteria.findley import Findley
from rbdo.fatigue.criterion_counting import CriterionCounter
from rbdo.fatigue.histories import Superposed, checked_stress
from rbdo.fatigue.plane_counting import FINE, MEDIUM, CriticalDamage, Effort, Events, PlaneCounter, Planes
from rbdo.fatigue.sn_curve import SNCurve
from rbdo.fatigue.yielding_counter import YieldingCounter

Counter = PlaneCounter | CriterionCounter | YieldingCounter

# An excerpt can understate a point's strength, so screening by it leaves this much more room.
_EXCERPT_MARGIN = 1.15
# Of the points of a whole surface, so many of the worst get the fine search.
_LEADERS = 200
# The factor by which a cap is raised, to see whether it decides.
CAP_STEP = 1.1


def cap_decides(strength: float, with_raised_cap: float) -> bool:
    """Tell whether the cap decides: more than half of a `CAP_STEP` then shows in the required strength."""
    return bool(with_raised_cap > (1 + CAP_STEP) / 2 * strength)


def finding_criterion(criterion: Criterion) -> Findley | ExtendedFindley:
    """Return the criterion that finds the planes to count on: itself if it can, or else Findley's of the same ratio."""
    if type(criterion) is Findley or type(criterion) is ExtendedFindley:
        return criterion
    ratio = equivalent_amplitude(np.outer([1, -1], [0, 0, 0, 1, 0, 0]), criterion)
    return Findley.from_limits(float(np.clip(ratio, 1.05, 2)), 1)


def plane_criterion(criterion: Criterion) -> PlaneCriterion | ExtendedFindley:
    """Return the criterion whose critical plane is shown for one cycle: its own if it has one, or else Findley's."""
    return criterion if isinstance(criterion, PlaneCriterion) else finding_criterion(criterion)


def counter_for(criterion: Criterion, cap: float, curve: SNCurve, allowable: float) -> PlaneCounter | CriterionCounter:
    finder = PlaneCounter(finding_criterion(criterion), cap, curve, allowable)
    return finder if finder.criterion is criterion else CriterionCounter(criterion, finder)


@dataclass(frozen=True)
class CountedHistory:
    """A load history that ranks points by their required strength.

    All `events` are counted, on the planes that the short excerpt `guide` finds.
    """

    counter: Counter
    events: Events
    guide: Events

    @property
    def coefficients(self) -> FloatArray:
        return self.guide.coefficients[None]

    def severity(self, fields: FloatArray) -> FloatArray:
        return self._leaders_finely(fields, "strength")

    def damage(self, fields: FloatArray) -> FloatArray:
        return self._leaders_finely(fields, "damage")

    def severity_bound(self, fields: FloatArray) -> FloatArray:
        margin = 1.0 if self.guide is self.events else _EXCERPT_MARGIN
        return margin * self.counter.strength_with_margin(fields, self.guide)

    def critical(self, fields: FloatArray, effort: Effort = FINE) -> CriticalDamage:
        """Count the whole history on the planes that the excerpt finds."""
        found = self.counter.search(fields, self.guide, effort)
        if self.guide is self.events:
            return found
        return self.counter.on_planes(fields, self.events, [found.damage_planes, found.strength_planes])

    def searched(self, fields: FloatArray) -> CriticalDamage:
        """Do the same, but also search for the planes with the whole history, which takes far longer."""
        found = self.critical(fields)
        if self.guide is self.events:
            return found
        both = found, self.counter.search(fields, self.events)
        planes = [planes for each in both for planes in (each.damage_planes, each.strength_planes)]
        return self.counter.on_planes(fields, self.events, planes)

    def _leaders_finely(self, fields: FloatArray, figure: Literal["strength", "damage"]) -> FloatArray:
        """Among many points, only the worst get the fine search. The others come out a little low."""
        if len(fields) <= _LEADERS:
            return getattr(self.critical(fields), figure)
        found = self.critical(fields, MEDIUM)
        values, leaders = getattr(found, figure), np.argsort(-found.strength, kind="stable")[:_LEADERS]
        values[leaders] = np.maximum(values[leaders], getattr(self.critical(fields[leaders]), figure))
        return values


@dataclass(frozen=True)
class MultiaxialDamage:
    """The damage that `multiaxial_damage` found, and where it counted the cycles.

    Attributes:
        damage: Miner's sum, `[...]`.
        normal: The unit normal of the plane, `[..., 3]`.
        direction: The unit direction of the shear that was counted, `[..., 3]`.
    """

    damage: FloatArray
    normal: FloatArray
    direction: FloatArray


def multiaxial_damage(
    stress: FloatArray | Superposed,
    criterion: Criterion,
    curve: SNCurve,
    repeats: ArrayLike = 1.0,
    *,
    mean_cap: float | None = None,
) -> MultiaxialDamage:
    """Compute the damage of multiaxial stress histories, by rainflow counting on the worst plane.

    Each history is taken to lead back to its start.

    Args:
        stress: Histories `[..., step, 6]` in MPa; or `Superposed` histories, all of which each point then meets.
        criterion: A fitted criterion, which gives each counted cycle its amplitude.
        curve: The S-N curve.
        repeats: How often a history occurs. Superposed histories may each have their own number.
        mean_cap: The largest factor by which mean stress may raise an amplitude. The default is 3, or 100 for the
            extended Findley criterion and signed von Mises stress. A warning says if it decides the worst damage.

    Returns:
        A `MultiaxialDamage`, of the shape `[...]` for an array and `[point]` for superposed histories.

    Example:
        A thousand cycles at the knee use a thousandth of the life.

        >>> from rbdo.fatigue import Findley, SNCurve, multiaxial_damage
        >>> cycle = [[200, 0, 0, 0, 0, 0], [-200, 0, 0, 0, 0, 0]]
        >>> found = multiaxial_damage(cycle, Findley(0.3), SNCurve(200, 1e6, 5), repeats=1000)
        >>> round(float(found.damage), 5)
        0.001
    """
    if mean_cap is not None and not 1 <= mean_cap < np.inf:
        raise ValueError(f"mean_cap must be finite and at least 1, not {mean_cap}.")
    cap = mean_cap or criterion.usual_cap
    counter, raised = (counter_for(criterion, each, curve, allowable=1.0) for each in (cap, CAP_STEP * cap))

    def count(fields: FloatArray, histories: FloatArray) -> FloatArray:
        number = len(histories)
        if np.shape(repeats) not in ((), (number,)):
            each = f", or {number}" if number > 1 else ""
            raise ValueError(f"repeats must be one number{each}, not {np.shape(repeats)}.")
        events = Events.of_blocks(histories, np.full(number, repeats, float))
        found = counter.search(fields, events)
        if mean_cap is None and found.damage.any():
            worst, planes = [found.damage.argmax()], found.strength_planes
            plane = Planes(planes.normal[worst], planes.direction[worst])
            if cap_decides(found.strength[worst][0], raised.on_planes(fields[worst], events, [plane]).strength[0]):
                warn(
                    f"Small cycles ride on a high mean, and the default mean_cap of {cap:g} decides the damage. Give "
                    "mean_cap: at least Goodman's 1 / (1 - mean stress / tensile strength)."
                )
        return np.column_stack([found.damage, found.damage_planes.normal, found.damage_planes.direction])

    if isinstance(stress, Superposed):
        rows = count(stress.fields, stress.coefficients)
    else:
        stress = checked_stress(stress)
        points = stress.reshape(-1, 1, *stress.shape[-2:])
        rows = np.reshape([count(np.eye(6)[np.newaxis], each) for each in points], (*stress.shape[:-2], 7))
    return MultiaxialDamage(rows[..., 0], rows[..., 1:4], rows[..., 4:])
