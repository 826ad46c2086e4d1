"""The tolerances of a part, and the changed designs from which their effect is found."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from rbdo.basics.parameter import Values
from rbdo.search.space import Design

# The effect of a tolerance is found this many standard deviations from the design, which is about where parts fail.
REACH = 2.0
# On a mesh that cannot be morphed, a dimension must change by this share to show above the noise of remeshing.
_REMESHED_CHANGE = 0.05

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class ChangedDesign:
    """A design that is off its nominal values by the normal `score` of one tolerance."""

    design: Design
    score: float


@dataclass(frozen=True)
class Tolerance:
    """One normal deviation that all its variables share. A positive score makes them smaller.

    Attributes:
        name: its key in the study.
        std: the standard deviation, in the variables' unit, or as a share of the value if `is_share`.
        bounds, limits: by variable, the range that a changed design should keep to, and the range that it must.
        changes_shape: whether a changed design needs an FE run of its own.
        both_sides: whether its effect is found on both sides, as more may do the same harm as less.
        remeshed: whether each design has a mesh of its own.
        of_offsets: whether the variables move faces. They then count from the part as it came, and are no dimensions.
    """

    name: str
    std: float
    is_share: bool
    bounds: Ranges
    limits: Ranges
    changes_shape: bool
    both_sides: bool
    remeshed: bool
    of_offsets: bool = False

    @property
    def variables(self) -> list[str]:
        return list(self.limits)

    def std_at(self, design: Values) -> float:
        """The standard deviation in the variables' unit."""
        return self.std * self._smallest(design) if self.is_share else self.std

    def relative_size(self, design: Values) -> float:
        """What its effect is in proportion to from design to design, as stress follows powers of the dimensions."""
        is_one_size = len(self.variables) == 1 and not (self.both_sides or self.is_share or self.of_offsets)
        return self.std / self._smallest(design) if is_one_size and self._smallest(design) else 1.0

    def changed(self, design: Values) -> list[ChangedDesign]:
        """The designs that show its effect: a smaller one, or a larger one if there is no room for that, or both."""
        if not (std := self.std_at(design)):
            return []
        size = max(REACH * std, _REMESHED_CHANGE * self._smallest(design) if self.remeshed else 0)
        for step, ranges in ((size, self.bounds), (size, self.limits), (REACH * std, self.limits)):
            if offsets := [each for each in (step, -step) if _holds(ranges, self._less(design, each))]:
                break
        offsets = (offsets or [size])[: 1 + self.both_sides]
        return [ChangedDesign(self._less(design, each), self._score(design, each)) for each in offsets]

    def _smallest(self, design: Values) -> float:
        return min(abs(float(design[name])) for name in self.variables)

    def _less(self, design: Values, offset: float) -> Design:
        return dict(design) | {name: float(design[name]) - offset for name in self.variables}

    def _score(self, design: Values, offset: float) -> float:
        """The score of an offset. By a power law, any step then gives the slope that `REACH` would have given."""
        std, least = self.std_at(design), min(float(design[name]) for name in self.variables)
        if self.both_sides or self.of_offsets or least <= max(abs(offset), REACH * std):
            return offset / std
        return REACH * math.log1p(-offset / least) / math.log1p(-REACH * std / least)


def _holds(ranges: Ranges, design: Values) -> bool:
    return all(low <= float(design[name]) <= high for name, (low, high) in ranges.items())
