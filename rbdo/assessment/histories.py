"""Service loads that come as histories of any length, which are counted by rainflow on each plane.

The loads are the histories times a log-normal factor, which static loads do not share. The factor differs from user to
user, or else from each repeat of a history to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from scipy import special

from rbdo.arrays import FloatArray, IntArray
from rbdo.assessment.material import PartMaterial
from rbdo.assessment.record_error import history_error
from rbdo.assessment.required_strength import LIVES, Collectives, RequiredStrength, life_factors, table_for_like_users
from rbdo.assessment.rupture import Rupture
from rbdo.assessment.screening import Screening
from rbdo.assessment.service_loads import CHECK_STATES, Causes, Counting, ServiceLoads
from rbdo.assessment.surface_stress import SurfaceStress
from rbdo.assessment.tolerance_effect import no_slopes
from rbdo.assessment.uncertainty import Error
from rbdo.fatigue.counted import CountedHistory
from rbdo.fatigue.plane_counting import CriticalDamage, Events, Planes
from rbdo.fatigue.yielding import Overloads
from rbdo.fe.hot_spots import worst_in_regions
from rbdo.fe.load_weights import LoadWeights
from rbdo.loads.history import History

# The normal scores of the users for whom the required strength is tabulated.
_USERS = np.array([-2.0, 0.0, 2.0, 4.0])
# The Gauss-Hermite nodes of a factor that changes from repeat to repeat. Damage lies far out in its tail.
_FACTOR_NODES = 24
# So many of each region's worst points are kept, and have their planes searched with the whole history.
_SEARCHED = 4
# In a rough assessment, only so many points of each region get a fine search at all.
_SHORTLIST = 3
# Solving for the strength takes up to 100 kB for each point.
_POINTS_AT_ONCE = 2000
# If the history has more steps times unit cases than this, the influence of each load is found from the excerpt.
_VALUES_IN_FULL = 2_000_000


@dataclass(frozen=True)
class LoadHistories(ServiceLoads):
    """A `history` and its short `excerpt`, which finds the planes. `scatter` is that of ln(factor on the loads)."""

    history: History
    excerpt: History
    scatter: float
    # The history as it was read, if `history` is only its excerpt.
    whole: History | None = None
    # The `events` of the latest weights. Preparing them takes far longer than one assessment.
    _events: dict[LoadWeights, tuple[Events, Events]] = field(default_factory=dict)

    @cached_property
    def extreme_steps(self) -> IntArray:
        return self.history.extreme_steps()

    @property
    def scatters_by_repeat(self) -> bool:
        return self.by_cycle and self.scatter > 0

    def values(self) -> dict[str, FloatArray]:
        return {name: each[None] for name, each in self.history.values.items()} | self._static_means(1, 1)

    def state(self, block: float, step: float) -> dict[str, FloatArray]:
        """A state of the excerpt, whose steps are those that do damage."""
        starts = self.excerpt.starts
        event = int(block * (len(starts) - 1))
        index = starts[event] + int(step * (starts[event + 1] - starts[event]))
        return {name: each[index] for name, each in self.excerpt.values.items()} | self._static_means()

    def check_states(self, number: int) -> dict[str, FloatArray]:
        steps = self.extreme_steps[:CHECK_STATES]
        return {name: values[steps] for name, values in self.history.values.items()} | self._static_means(len(steps))

    def thinned(self, cycles: int) -> "LoadHistories":
        """The excerpt, which has the size that the channels need."""
        return replace(self, history=self.excerpt, whole=self.whole or self.history, _events={})

    def events(self, weights: LoadWeights) -> tuple[Events, Events]:
        """The history and the excerpt as weights of the unit cases."""

        def of(history: History) -> Events:
            return Events(weights({**history.values, **self._static_means()}), history.starts, history.repeats)

        if weights not in self._events:
            whole = of(self.history)
            guide = whole if self.excerpt is self.history else of(self.excerpt)
            self._events.clear()
            self._events[weights] = whole, guide
        return self._events[weights]

    def counting(self, weights: LoadWeights, material: PartMaterial) -> "RainflowCounting":
        return RainflowCounting(self, weights, material, *self.events(weights))

    def rupture_by_user(self, rupture: Rupture, stress: FloatArray) -> Rupture:
        if not self.scatters_by_repeat:
            return replace(rupture, log_factors=self.scatter * rupture.users)
        # A life's largest stress is below a level only if that of every repeat of every event is.
        peaks = np.maximum.reduceat(stress[0], self.history.starts[:-1])
        log_peaks = np.log((peaks + 1e-30) / (peaks.max() + 1e-30))
        log_factors = self.scatter * np.linspace(-6, 30, 145)
        log_below = special.log_ndtr((log_factors[:, None] - log_peaks) / self.scatter) @ self.history.repeats
        users = np.maximum.accumulate(special.ndtri_exp(log_below).clip(-1e3, 1e3))
        return replace(rupture, users=users, log_factors=log_factors)


@dataclass(frozen=True)
class RainflowCounting(Counting):
    """Counts all `events` by rainflow, on the planes that the short `guide` finds."""

    loads: LoadHistories
    events: Events
    guide: Events

    @property
    def coefficients(self) -> FloatArray:
        return self.events.coefficients[None]

    @property
    def overloads(self) -> Overloads:
        return self.events.overloads

    def ranking(self, cycles: int | None = None) -> CountedHistory:
        return CountedHistory(self.material.counter, self.events, self.guide)

    def severe_states(self, screening: Screening) -> FloatArray:
        return self.events.coefficients[self.loads.extreme_steps].astype(np.float32)

    def governing_points(self, field: SurfaceStress, bound: FloatArray, screening: Screening) -> IntArray:
        if not screening.rough:
            points = super().governing_points(field, bound, screening)
            basis = field.basis[points]
            return points[worst_points(self.ranking().critical(basis), field.regions[points], self.static.lift(basis))]
        # A coarse search errs alike at neighbouring points, so it ranks them, at a twentieth of the cost.
        regions, lifted = field.regions, bound + self.static.lift(field.basis)
        listed = np.union1d(worst_in_regions(bound, regions, _SHORTLIST), worst_in_regions(lifted, regions, 1))
        shortlist = replace(field, basis=field.basis[listed], regions=regions[listed])
        return listed[super().governing_points(shortlist, bound[listed], screening)]

    def required_at(self, field: SurfaceStress, points: IntArray, screening: Screening) -> RequiredStrength:
        find = self.ranking().critical if screening.rough else self.ranking().searched
        return self.required_on_planes(field, points, find(field.basis[points]))

    def required_by_state(self, field: SurfaceStress) -> RequiredStrength:
        # Each component of each point becomes a load case of its own. The static loads are part of these cases.
        count = len(field.basis)
        events = replace(self.events, coefficients=field.basis.transpose(1, 0, 2).reshape(-1, 6 * count))
        basis = np.eye(6 * count, dtype=np.float32).reshape(count, 6, -1).transpose(0, 2, 1)
        counting = replace(self, loads=replace(self.loads, static={}), events=events)
        critical = self.material.counter.search(basis, events)
        return counting.required_on_planes(replace(field, basis=basis), np.arange(count), critical)

    def required_on_planes(self, field: SurfaceStress, points: IntArray, critical: CriticalDamage) -> RequiredStrength:
        """The strength that these points require, when their `critical` planes are known."""
        basis, regions, counter = field.basis[points], field.regions[points], self.material.counter
        table = self._strength_table(basis, critical.strength_planes)
        required = RequiredStrength(table, _USERS, field.slopes[regions], regions, self.material)
        spectra = counter.spectra(basis, self.events, critical.damage_planes)
        if self.loads.scatters_by_repeat:
            spectra = _mixed(*spectra, required)
            mixed = _mixed(*counter.spectra(basis, self.events, critical.strength_planes), required)
            table, users = table_for_like_users(*mixed, self.loads.life_scatter, self.material)
            required = replace(required, table=table, users=users)
        return replace(required, counted=Collectives(points, *spectra, planes=critical.damage_planes))

    def log_pf_alone(self, basis: FloatArray, planes: Planes, bias: float, scatter: float) -> FloatArray:
        """ln Pf of each point on its own, to first order. The `planes` are those that require the most strength."""
        count, counter = len(basis), self.material.counter
        table = self._strength_table(basis, planes)
        required = RequiredStrength(table, _USERS, no_slopes(count), np.arange(count), self.material)
        coarse = partial(counter.strength_with_margin, events=self.guide.with_constant_case)
        static = self.static.effect(basis, required.at_user, coarse, rough=True)
        return replace(required, static=static).log_pf_alone(bias, scatter)

    def record_error(self, basis: FloatArray, required: RequiredStrength, row: int) -> Error:
        planes = required.collectives.planes
        assert planes
        if len(basis) != self.states.shape[1]:
            # The stress is given state by state, so that of the unit cases is fitted to it.
            sizes = np.abs(self.states).max(axis=0) + 1e-300
            basis = np.linalg.lstsq(self.states / sizes, basis, rcond=1e-5)[0] / sizes[:, None]
        whole = self.loads.whole
        events = replace(self.loads, history=whole, _events={}).events(self.weights)[0] if whole else self.events
        return history_error(basis, events, Planes(planes.normal[[row]], planes.direction[[row]]), self.material)

    def damage_field(self, basis: FloatArray, exact: IntArray) -> FloatArray:
        damage = self.ranking().damage(basis)
        damage[exact] = self.ranking().searched(basis[exact]).damage
        return damage

    def causes(self, basis: FloatArray, collectives: Collectives, row: int) -> Causes:
        assert collectives.planes
        counter = self.material.counter
        normal, direction = collectives.planes.normal[row], collectives.planes.direction[row]
        curve = self._ranking_curve(collectives.amplitudes[row], collectives.cycles[row])
        histories = [self.events.coefficients[low:high] for low, high in pairwise(self.events.starts)]

        def planes(count: int) -> Planes:
            return Planes(np.tile(normal, (count, 1)), np.tile(direction, (count, 1)))

        def damage_alone(history: FloatArray, repeats: float) -> float:
            if not repeats or len(histories) == 1:
                return float(repeats > 0)
            events = Events.of_blocks(history[None], np.array([repeats]))
            return float(curve.damage(*counter.spectra(basis[None], events, planes(1)))[0])

        def strength(varied: FloatArray) -> FloatArray:
            events = self.events if self.events.coefficients.size <= _VALUES_IN_FULL else self.guide
            return counter.on_planes(varied, events, [planes(len(varied))]).strength

        damage = np.array(list(map(damage_alone, histories, self.events.repeats)))
        # A file may hold several events, as each class of a collective is one.
        worst, file_starts = damage.argmax(), self.loads.history.file_starts
        return Causes(
            histories[worst] @ basis,
            int(np.searchsorted(file_starts, worst, side="right")) - 1,
            normal,
            np.add.reduceat(damage, file_starts[:-1]),
            self._influences(basis, strength),
            direction=direction,
        )

    def rig_damage(self, basis: FloatArray, cycles: Sequence[FloatArray], repeats: FloatArray) -> FloatArray:
        events = Events(np.vstack(cycles), np.cumsum([0, *map(len, cycles)]), repeats)
        return self.material.counter.search(basis, events).damage

    def shifted_strength(self, screening: Screening, basis: FloatArray) -> FloatArray:
        return self.material.counter.search(basis, self.guide.with_constant_case).strength

    def _strength_table(self, basis: FloatArray, planes: Planes) -> FloatArray:
        """The `table` of a `RequiredStrength`. Other users and lives are counted on the nominal critical `planes`."""

        def log_strength(basis: FloatArray, life_scatter: float = 0.0) -> FloatArray:
            factors = life_factors(life_scatter) if life_scatter else np.ones((1, 1))
            spectra = self.material.counter.spectra(basis, self.events, planes)
            batches = (np.array_split(each[:, None], 1 + len(basis) // _POINTS_AT_ONCE) for each in spectra)
            strengths = [
                self.material.critical_strength(amplitudes, cycles * factors)
                for amplitudes, cycles in zip(*batches, strict=True)
            ]
            return np.log(np.vstack(strengths))

        by_life = log_strength(basis, self.loads.life_scatter)
        by_user = np.tile(self.loads.scatter * _USERS, (len(basis), 1))
        # With no static load and no yielding, the required strength is simply in proportion to a user's factor.
        if self.loads.scatter and (self.static.mean.any() or self.material.yielding):
            by_user = np.hstack([log_strength(self.static.for_user(basis, factor)) for factor in np.exp(by_user[0])])
            by_user -= by_user[:, _USERS == 0]
        return by_user[:, :, None] + np.broadcast_to(by_life, (len(basis), len(LIVES)))[:, None]


def worst_points(critical: CriticalDamage, regions: IntArray, lift: FloatArray) -> IntArray:
    """Each region's worst points by strength, by damage, and by strength with the `lift` of static scatter."""
    leaders = [worst_in_regions(each, regions, 1) for each in (critical.damage, critical.strength + lift)]
    worst = np.union1d(worst_in_regions(critical.strength, regions, _SEARCHED), leaders)
    return worst[np.argsort(regions[worst], kind="stable")]


def _mixed(amplitudes: FloatArray, cycles: FloatArray, by_user: RequiredStrength) -> tuple[FloatArray, FloatArray]:
    """The amplitudes and cycles `[point, class]` of all users as one, each with its share of the cycles."""
    scores, weights = special.roots_hermitenorm(_FACTOR_NODES)
    factors = np.exp([by_user.at_user(score) - by_user.at_user(0) for score in scores])
    return np.hstack(list(factors[..., None] * amplitudes)), np.hstack([cycles * w / weights.sum() for w in weights])
