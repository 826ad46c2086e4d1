"""Damage from long histories by any criterion: rainflow finds the cycles, and the criterion measures each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.fatigue.criteria.criterion import Criterion, damaging_amplitude
from rbdo.fatigue.histories import STEPS_AT_ONCE
from rbdo.fatigue.plane_counting import COARSE, FINE, MARGIN, CriticalDamage, Effort, Events, PlaneCounter, Planes
from rbdo.loads.rainflow.spans import Spans, rainflow_spans

# So many classes of equal width lie below the largest amplitude, which has a class of its own.
_CLASSES = 200
# A range below this share of the point's largest change in stress is the round-off of float32 fields.
_ROUND_OFF = 1e-5

Measure = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True)
class CriterionCounter:
    """Counts a history with any criterion, on the planes that `finder` finds. Its methods are those of `PlaneCounter`.

    The criterion says which signal is counted, and gives each cycle its amplitude. The cap, the S-N curve and the
    allowable damage are those of the `finder`.
    """

    criterion: Criterion
    finder: PlaneCounter

    def search(self, fields: FloatArray, events: Events, effort: Effort = FINE) -> CriticalDamage:
        found = self.finder.search(fields, events, effort)
        return self.on_planes(fields, events, [found.damage_planes, found.strength_planes])

    def strength_with_margin(self, fields: FloatArray, events: Events) -> FloatArray:
        planes = self.finder.search(fields, events, COARSE).strength_planes
        amplitudes, cycles = self._spectra(fields, events, planes, self.criterion.bound)
        return MARGIN * self.finder.curve.critical_strength(amplitudes, cycles, self.finder.allowable)

    def on_planes(self, fields: FloatArray, events: Events, planes: Sequence[Planes]) -> CriticalDamage:
        curve, spectra = self.finder.curve, [self.spectra(fields, events, each) for each in planes]
        return CriticalDamage.worst_of(
            np.array([curve.damage(*each) for each in spectra]),
            np.array([curve.critical_strength(*each, self.finder.allowable) for each in spectra]),
            np.array([np.hstack([each.normal, each.direction]) for each in planes]),
        )

    def spectra(self, fields: FloatArray, events: Events, planes: Planes) -> tuple[FloatArray, FloatArray]:
        measure = partial(damaging_amplitude, criterion=self.criterion, cap=self.finder.cap)
        return self._spectra(fields, events, planes, measure)

    def _spectra(
        self, fields: FloatArray, events: Events, planes: Planes, measure: Measure
    ) -> tuple[FloatArray, FloatArray]:
        occurs = np.repeat(events.repeats > 0, np.diff(events.starts))
        coefficients, repeats = events.coefficients[occurs], events.repeats[events.repeats > 0]
        starts = np.cumsum([0, *np.diff(events.starts)[events.repeats > 0]])
        amplitudes, cycles = np.zeros((2, len(fields), _CLASSES + 1))
        size = max(STEPS_AT_ONCE // len(coefficients), 1)
        for rows in (slice(first, first + size) for first in range(0, len(fields), size)):
            stress = coefficients @ np.asarray(fields[rows], float)
            counted = self._cycles(
                stress, starts, repeats, Planes(planes.normal[rows], planes.direction[rows]), measure
            )
            amplitudes[rows], cycles[rows] = _in_classes(*counted, len(stress), self.finder.curve.slope)
        order = np.argsort(cycles == 0, axis=1, kind="stable")[:, : (cycles > 0).sum(axis=1).max(initial=1)]
        return np.take_along_axis(amplitudes, order, 1), np.take_along_axis(cycles, order, 1)

    def _cycles(
        self, stress: FloatArray, starts: IntArray, repeats: FloatArray, planes: Planes, measure: Measure
    ) -> tuple[IntArray, FloatArray, FloatArray]:
        """Each cycle's point, amplitude, and count in a life."""
        criterion, cap = self.criterion, self.finder.cap
        signals = criterion.counted_signal(stress, planes.normal, planes.direction)
        floors = _ROUND_OFF * np.ptp(stress, axis=1).max(axis=1)
        spans = rainflow_spans(signals, starts, floors)
        of_tensors = partial(_measure_spans, stress, starts, spans, measure)
        amplitudes = criterion.counted_amplitudes(spans.high, spans.low, cap, of_tensors)

        # The events' order is unknown, so one more cycle runs between their extremes.
        high, low, widest = signals.max(axis=1), signals.min(axis=1), np.zeros(len(stress))
        np.maximum.at(widest, spans.point, spans.high - spans.low)
        wider = np.flatnonzero(high - low > widest + floors)
        passages = criterion.counted_amplitudes(high[wider], low[wider], cap, lambda: measure(stress[wider]))
        counts = np.append(repeats[spans.event], np.ones(len(wider)))
        return np.append(spans.point, wider), np.maximum(np.append(amplitudes, passages), 0), counts


def _measure_spans(stress: FloatArray, starts: IntArray, spans: Spans, measure: Measure) -> FloatArray:
    """Cycles of about the same length are measured together. A shorter one starts over, which moves no extreme."""
    amplitudes, room = np.empty(len(spans.point)), np.ceil(1.5 ** np.ceil(np.log(spans.length) / np.log(1.5)))
    for steps in np.unique(room):
        chosen = np.flatnonzero(room == steps)
        point, event, first, length = (each[chosen, None] for each in spans[:4])
        offsets, begin, period = np.arange(length.max()) % length, starts[event], np.diff(starts)[event]
        paths = stress[point, begin + (first + offsets) % period]
        before = stress[point, begin + (first + length - 2) % period]
        paths -= ((offsets == length - 1) * (1 - spans.closing[chosen, None]))[..., None] * (paths - before)
        amplitudes[chosen] = measure(paths)
    return amplitudes


def _in_classes(
    point: IntArray, amplitudes: FloatArray, counts: FloatArray, points: int, slope: float
) -> tuple[FloatArray, FloatArray]:
    """Amplitudes and cycles `[point, class]`, largest first. A class keeps its damage by the slope above the knee."""
    peak = np.zeros(points)
    np.maximum.at(peak, point, amplitudes)
    point, counts = point[amplitudes > 0], counts[amplitudes > 0]
    ratio = amplitudes[amplitudes > 0] / peak[point]
    index = point * (_CLASSES + 1) + np.ceil(_CLASSES * (1 - ratio)).astype(int)
    cycles, damage = (
        np.bincount(index, weights, points * (_CLASSES + 1)).reshape(points, -1).astype(float)
        for weights in (counts, counts * ratio**slope)
    )
    return peak[:, None] * (damage / np.where(cycles > 0, cycles, 1)) ** (1 / slope), cycles
