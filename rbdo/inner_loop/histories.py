"""The inner loop for load histories of any length, counted by rainflow on each plane.

The loads are the histories times a log-normal factor, which static loads do not share. It differs from user to user,
or else from each repeat of a history to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import special

from rbdo.arrays import FloatArray, IntArray
from rbdo.fatigue.counted import Counted
from rbdo.fatigue.events import Events
from rbdo.fatigue.plane_counting import Critical, Planes
from rbdo.hotspots import worst_in_regions
from rbdo.inner_loop.assessment import CHECK_STATES, Assessment, Screening, Stresses, counter_of, durability_of
from rbdo.inner_loop.causes import Causes, influences, ranking_curve
from rbdo.loads.excerpt import excerpt
from rbdo.loads.history import History
from rbdo.part import Part, Values
from rbdo.reliability.demand import LIVES, Demand
from rbdo.reliability.expectation import Estimate
from rbdo.store import digest
from rbdo.study.schema import HistorySettings, JobSettings

_USERS = np.array([-2.0, 0.0, 2.0, 4.0])
# Gauss-Hermite nodes of a factor that changes from repeat to repeat. Damage lies far out in its tail.
_FACTOR_NODES = 24
# Of each region, this many of the worst points are kept, and have their planes searched with the whole history.
_SEARCHED = 4
# In the outer loop, only this many of each region get a fine search at all.
_SHORTLIST = 3
# Solving for the strength takes up to 100 kB for each.
_POINTS_AT_ONCE = 2000
# Steps times loads. Beyond this, the excerpt tells the influence of each load.
_VALUES_IN_FULL = 2_000_000


@dataclass(frozen=True)
class _Variants:
    """The nominal events, those of each of `_USERS` if they are not in proportion, and each static load up and down."""

    nominal: Events
    users: Sequence[Events] = ()
    moved: Sequence[tuple[Events, Events]] = ()


def worst_points(critical: Critical, regions: IntArray) -> IntArray:
    """By strength and by damage, ordered by region."""
    worst = np.union1d(
        worst_in_regions(critical.strength, regions, _SEARCHED), worst_in_regions(critical.damage, regions, 1)
    )
    return worst[np.argsort(regions[worst], kind="stable")]


class HistoryLoop:
    def __init__(self, settings: HistorySettings | JobSettings, part: Part, history: History) -> None:
        self.seed, self._history, self._scatter = settings.seed, history, settings.loads.scatter
        self._settings, self._part = settings, part
        self._by_repeat = isinstance(settings, HistorySettings) and settings.reliability.load_scatter == "cycle"
        self.criterion, self.cap = settings.fatigue.fitted_criterion, settings.fatigue.cap
        self.durability = durability_of(settings.fatigue, 1.0, settings.loads.repeats_scatter)
        self.counter = counter_of(settings.fatigue)
        self._static = {name: np.array([each.mean]) for name, each in settings.static.items()}

        def events(history: History, factor: float = 1.0, **moved: float) -> Events:
            values = {name: factor * each for name, each in history.values.items()}
            values |= {name: mean + moved.get(name, 0.0) for name, mean in self._static.items()}
            return Events(part.coefficients(values), history.starts, history.repeats)

        short = excerpt(history, settings.fatigue.slope)
        self.events, self._excerpt = events(history), short
        self.counted = Counted(self.counter, self.events, self.events if short is history else events(short))
        self._severe = history.extreme_steps()
        # With no static load, the needed strength is simply in proportion to a user's factor.
        scaled = self._scatter and any(self._static.values())
        users = [events(history, np.exp(self._scatter * score)) for score in _USERS] if scaled else []
        moved = [
            (events(history, 1.0, **{name: each.std}), events(history, 1.0, **{name: -each.std}))
            for name, each in settings.static.items()
            if each.std
        ]
        self._variants = _Variants(self.events, users, moved)

    def fingerprint(self) -> str:
        """A hash of all that `counted` and `demand` depend on, besides the stress and the code."""
        # A digest sees only the fields of a dataclass, and two criteria may have the same.
        criterion = self._settings.fatigue.criterion, self._settings.fatigue.mean_stress
        return digest(criterion, self.counted, self._variants, self._scatter, self.durability)

    def load_values(self, system: Values) -> dict[str, FloatArray]:
        values = {name: each[None] for name, each in self._history.values.items()}
        return values | {name: mean[None, None] for name, mean in self._static.items()}

    def load_state(self, system: Values, block: float, step: float) -> dict[str, FloatArray]:
        """From the excerpt, whose steps are those that do damage."""
        starts = self._excerpt.starts
        event = int(block * (len(starts) - 1))
        index = starts[event] + int(step * (starts[event + 1] - starts[event]))
        return {name: each[index] for name, each in self._excerpt.values.items()} | self._static

    def thinned(self, cycles: int) -> "HistoryLoop":
        """The excerpt has the size that the channels need."""
        return HistoryLoop(self._settings, self._part, self._excerpt)

    def coefficients(self, system: Values) -> FloatArray:
        return self.events.coefficients[None]

    def probes(self, system: Values, count: int | None) -> Counted:
        return self.counted

    def assess(self, stresses: Stresses, system: Values, screening: Screening) -> Assessment:
        if screening.rough:
            # A coarse search errs alike at neighbouring points, so it ranks them, at a twentieth of the cost.
            listed = worst_in_regions(self.counted.severity_bound(stresses.fields), stresses.regions, _SHORTLIST)
            short = replace(stresses, fields=stresses.fields[listed], regions=stresses.regions[listed])
            points = listed[screening.points(short, self.counted, self.durability)]
            return self.assess_points(stresses, points, self.counted.critical(stresses.fields[points]))
        points = screening.points(stresses, self.counted, self.durability)
        points = points[worst_points(self.counted.critical(stresses.fields[points]), stresses.regions[points])]
        return self.assess_points(stresses, points, self.counted.searched(stresses.fields[points]))

    def assess_points(self, stresses: Stresses, points: IntArray, critical: Critical) -> Assessment:
        """`points` are ordered by region, and `critical` is theirs."""
        return self._assess(stresses, points, critical, self._variants)

    def assess_written(self, stress: FloatArray, regions: IntArray, slopes: FloatArray) -> Assessment:
        # Each component of each point becomes a load case of its own.
        count = len(stress)
        events = Events(stress.transpose(1, 0, 2).reshape(-1, 6 * count), self.events.starts, self.events.repeats)
        fields = np.eye(6 * count, dtype=np.float32).reshape(count, 6, -1).transpose(0, 2, 1)
        critical = self.counter.search(fields, events)
        return self._assess(Stresses(fields, regions, slopes), np.arange(count), critical, _Variants(events))

    def demand(self, fields: FloatArray, planes: Planes, regions: IntArray, slopes: FloatArray) -> Demand:
        """Other users, lives and static loads are counted on the nominal critical `planes`."""
        return self._demand(fields, planes, regions, slopes, self._variants)

    def _assess(self, stresses: Stresses, points: IntArray, critical: Critical, variants: _Variants) -> Assessment:
        fields, regions = stresses.fields[points], stresses.regions[points]
        demand = self._demand(fields, critical.strength_planes, regions, stresses.slopes[regions], variants)
        spectra = self.counter.spectra(fields, variants.nominal, critical.damage_planes)
        if self._by_repeat and self._scatter:
            mixed = _mixed(*self.counter.spectra(fields, variants.nominal, critical.strength_planes), demand)
            spectra = _mixed(*spectra, demand)
            demand = Demand.of_all_alike(*mixed, demand.slopes, regions, self.durability)
        return Assessment(
            points, *spectra, demand, demand.failure_probability(self.seed), planes=critical.damage_planes
        )

    def _demand(
        self, fields: FloatArray, planes: Planes, regions: IntArray, slopes: FloatArray, variants: _Variants
    ) -> Demand:
        durability, median = self.durability, np.zeros(1)

        def log_strength(events: Events, lives: FloatArray) -> FloatArray:
            curve, factors = durability.sn_curve, np.exp(durability.cycles_scatter * lives)[:, None]
            spectra = self.counter.spectra(fields, events, planes)
            batches = (np.array_split(each[:, None], 1 + len(fields) // _POINTS_AT_ONCE) for each in spectra)
            strengths = [
                curve.critical_strength(amplitudes, cycles * factors, durability.allowable_damage)
                for amplitudes, cycles in zip(*batches, strict=True)
            ]
            return np.log(np.vstack(strengths))

        by_life = log_strength(variants.nominal, LIVES if durability.cycles_scatter else median)
        by_user = np.tile(self._scatter * _USERS, (len(fields), 1))
        if variants.users:
            by_user = np.hstack([log_strength(events, median) for events in variants.users])
            by_user -= by_user[:, _USERS == 0]
        static = [(log_strength(up, median) - log_strength(down, median)) / 2 for up, down in variants.moved]
        table = by_user[:, :, None] + np.broadcast_to(by_life, (len(fields), len(LIVES)))[:, None]
        return Demand(table, _USERS, np.hstack([slopes, *static]), regions, durability)

    def with_bootstrap(self, assessment: Assessment) -> Estimate:
        """The histories are taken as given."""
        return assessment.estimate

    def median_collective(self, assessment: Assessment) -> tuple[FloatArray, FloatArray]:
        return assessment.amplitudes, assessment.cycles

    def scaled_share(self, assessment: Assessment) -> float:
        return 0.0

    def damage_field(self, fields: FloatArray, system: Values, exact: IntArray) -> FloatArray:
        damage = self.counted.critical(fields).damage
        damage[exact] = self.counted.searched(fields[exact]).damage
        return damage

    def causes(self, fields: FloatArray, system: Values, assessment: Assessment, row: int) -> Causes:
        assert assessment.planes
        normal, direction = assessment.planes.normal[row], assessment.planes.direction[row]
        curve = ranking_curve(self.durability.sn_curve, assessment.amplitudes[row], assessment.cycles[row])
        histories = [self.events.coefficients[low:high] for low, high in pairwise(self.events.starts)]

        def planes(count: int) -> Planes:
            return Planes(np.tile(normal, (count, 1)), np.tile(direction, (count, 1)))

        def alone(history: FloatArray, repeats: float) -> float:
            if not repeats or len(histories) == 1:
                return float(repeats > 0)
            events = Events.of_blocks(history[None], np.array([repeats]))
            return float(curve.damage(*self.counter.spectra(fields[None], events, planes(1)))[0])

        def strength(varied: FloatArray) -> FloatArray:
            events = self.events if self.events.coefficients.size <= _VALUES_IN_FULL else self.counted.guide
            return self.counter.on_planes(varied, events, [planes(len(varied))]).strength

        damage = np.array(list(map(alone, histories, self.events.repeats)))
        worst, loads = int(damage.argmax()), influences(self._part, fields, strength)
        return Causes(histories[worst] @ fields, worst, normal, direction, None, damage, loads)

    def rig_damage(self, fields: FloatArray, cycles: Sequence[FloatArray], repeats: FloatArray) -> FloatArray:
        return self.counter.search(fields, Events(np.vstack(cycles), np.cumsum([0, *map(len, cycles)]), repeats)).damage

    def severe_states(self, system: Values, assessment: Assessment) -> FloatArray:
        return self.events.coefficients[self._severe]

    def check_states(self, system: Values, number: int) -> dict[str, FloatArray]:
        steps = self._severe[:CHECK_STATES]
        states = {name: values[steps] for name, values in self._history.values.items()}
        return states | {name: np.tile(mean, (len(steps), 1)) for name, mean in self._static.items()}

    def compile(self) -> None:
        fields = np.ones((1, self.events.coefficients.shape[1], 6), np.float32)
        self.assess(Stresses(fields, np.zeros(1, dtype=int), np.zeros((1, 0))), {}, Screening(None, 1.0, 1))


def _mixed(amplitudes: FloatArray, cycles: FloatArray, by_user: Demand) -> tuple[FloatArray, FloatArray]:
    """The spectra of all users as one, each with its share of the cycles."""
    scores, weights = special.roots_hermitenorm(_FACTOR_NODES)
    factors = np.exp([by_user.at_user(score) - by_user.at_user(0) for score in scores])
    return np.hstack(list(factors[..., None] * amplitudes)), np.hstack([cycles * w / weights.sum() for w in weights])
