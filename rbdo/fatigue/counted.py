"""A long history, counted on the planes that a short one finds."""

from dataclasses import dataclass

from rbdo.arrays import FloatArray
from rbdo.fatigue.criterion_counting import CriterionCounter
from rbdo.fatigue.events import Events
from rbdo.fatigue.plane_counting import Critical, PlaneCounter

Counter = PlaneCounter | CriterionCounter

# An excerpt can understate a point's strength, so screening by it leaves this much more room.
_EXCERPT_MARGIN = 1.15


@dataclass(frozen=True)
class Counted:
    """Ranks points by the strength that they need. All `events` are counted, on the planes that the `guide` finds."""

    counter: Counter
    events: Events
    guide: Events

    @property
    def coefficients(self) -> FloatArray:
        return self.guide.coefficients[None]

    def severity(self, fields: FloatArray) -> FloatArray:
        return self.critical(fields).strength

    def severity_bound(self, fields: FloatArray) -> FloatArray:
        margin = 1.0 if self.guide is self.events else _EXCERPT_MARGIN
        return margin * self.counter.strength_with_margin(fields, self.guide)

    def critical(self, fields: FloatArray) -> Critical:
        found = self.counter.search(fields, self.guide)
        if self.guide is self.events:
            return found
        return self.counter.on_planes(fields, self.events, [found.damage_planes, found.strength_planes])

    def searched(self, fields: FloatArray) -> Critical:
        """With the planes searched by the whole history too, which takes far longer."""
        found = self.critical(fields)
        if self.guide is self.events:
            return found
        both = found, self.counter.search(fields, self.events)
        planes = [planes for each in both for planes in (each.damage_planes, each.strength_planes)]
        return self.counter.on_planes(fields, self.events, planes)
