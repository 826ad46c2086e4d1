"""The damage of long histories at points that may yield."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.fatigue.criterion_counting import CriterionCounter
from rbdo.fatigue.plane_counting import FINE, CriticalDamage, Effort, Events, PlaneCounter, Planes
from rbdo.fatigue.sn_curve import SNCurve
from rbdo.fatigue.yielding import LocalYielding


@dataclass(frozen=True)
class YieldingCounter:
    """Adds the residual stress before the `elastic` counter counts, and takes each cycle's true amplitude after it.

    Its methods are those of `PlaneCounter`. The `curve` and the `allowable` damage are those of the `elastic` counter.
    """

    elastic: PlaneCounter | CriterionCounter
    yielding: LocalYielding
    curve: SNCurve
    allowable: float

    def search(self, fields: FloatArray, events: Events, effort: Effort = FINE) -> CriticalDamage:
        found = self.elastic.search(*self._with_residual(fields, events), effort)
        if not self.yielding.changes_amplitudes:
            return found
        return self.on_planes(fields, events, [found.damage_planes, found.strength_planes])

    def strength_with_margin(self, fields: FloatArray, events: Events) -> FloatArray:
        # A true amplitude is never above the elastic one.
        return self.elastic.strength_with_margin(*self._with_residual(fields, events))

    def on_planes(self, fields: FloatArray, events: Events, planes: Sequence[Planes]) -> CriticalDamage:
        if not self.yielding.changes_amplitudes:
            return self.elastic.on_planes(*self._with_residual(fields, events), planes)
        spectra = [self.spectra(fields, events, each) for each in planes]
        return CriticalDamage.worst_of(
            np.array([self.curve.damage(*each) for each in spectra]),
            np.array([self.curve.critical_strength(*each, self.allowable) for each in spectra]),
            np.array([np.hstack([each.normal, each.direction]) for each in planes]),
        )

    def spectra(self, fields: FloatArray, events: Events, planes: Planes) -> tuple[FloatArray, FloatArray]:
        amplitudes, cycles = self.elastic.spectra(*self._with_residual(fields, events), planes)
        return self.yielding.amplitudes(amplitudes), cycles

    def _with_residual(self, fields: FloatArray, events: Events) -> tuple[FloatArray, Events]:
        return self.yielding.with_residual(fields, events.overloads), events.with_constant_case
