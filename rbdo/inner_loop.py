"""The inner loop: unit stress fields and service loads in, failure probability out."""

from dataclasses import dataclass, replace

import numpy as np

from rbdo import part as parts
from rbdo.arrays import FloatArray, IntArray
from rbdo.fatigue.findley import Findley, damaging_amplitude
from rbdo.fatigue.histories import Superposed
from rbdo.fatigue.screening import Probes, governing_points
from rbdo.fatigue.sn_curve import SNCurve
from rbdo.hotspots import worst_in_regions
from rbdo.loads.service import PROBE_EXPONENT
from rbdo.part import Values
from rbdo.reliability.demand import Demand, Durability
from rbdo.reliability.expectation import Estimate
from rbdo.study.loading import Study


@dataclass(frozen=True)
class Screening:
    """Which points get a plane search of every cycle.

    Attributes:
        probes: how many cycles rank the points. With None all do, and only the rigorous bound spares a search.
        tolerance, most: see `governing_points`.
        widen: how many times further below the worst region the others are followed.
    """

    probes: int | None
    tolerance: float
    most: int
    widen: float = 1.0


IN_LOOP = Screening(probes=12, tolerance=0.98, most=2)
THOROUGH = Screening(probes=48, tolerance=0.95, most=60, widen=1.8)
RIGOROUS = Screening(probes=None, tolerance=0.95, most=60, widen=1.4)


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
class Assessment:
    """The `points` that can govern, their `amplitudes[point, block]`, and what follows from them."""

    points: IntArray
    amplitudes: FloatArray
    demand: Demand
    estimate: Estimate

    @property
    def risk(self) -> float:
        """ln Pf; but where failure is all but certain it goes on rising with the stress, so designs still rank."""
        durability = self.demand.durability
        overload = self.demand.at_user(0).max() - np.log(durability.sn_curve.knee_stress)
        return self.estimate.log_value + max(0.0, float(overload) / durability.strength_scatter)


class InnerLoop:
    """One study's loads and material, ready to assess any number of designs."""

    def __init__(self, study: Study) -> None:
        settings, fatigue = study.settings, study.settings.fatigue
        self.part, self.service, self.seed = study.part, study.service, settings.seed
        self.static = settings.static
        self.baseline = {name: variable.baseline for name, variable in settings.system.items()}
        self.criterion = Findley.from_limits(bending=fatigue.limit_ratio, torsion=1)
        self._replicates = 10 if study.quick else 24
        self.cap = fatigue.mean_cap
        self._probe_blocks: dict[int, tuple[IntArray, FloatArray]] = {}
        self.durability = Durability(
            SNCurve(fatigue.knee_stress, fatigue.knee_cycles, fatigue.slope, fatigue.miner),
            fatigue.allowable_damage,
            fatigue.strength_scatter,
            settings.service.distance / settings.service.distance_per_cycle,
            settings.service.distance_scatter,
        )

    def load_values(self, system: Values, blocks: IntArray | None = None) -> dict[str, FloatArray]:
        """`load -> [block, step, component]`, with the static loads at their means."""
        channels = (self.service.blocks if blocks is None else self.service.blocks.take(blocks)).channels
        values = dict(self.part.load_histories(channels, system))
        return values | {name: np.full((1, 1, 1), each.mean) for name, each in self.static.items()}

    def coefficients(self, system: Values, blocks: IntArray | None = None) -> FloatArray:
        return parts.coefficients(self.part, self.load_values(system, blocks))

    def probe_blocks(self, count: int | None) -> tuple[IntArray, FloatArray]:
        """The same blocks for every design and system, and their shares."""
        if count is None:
            return np.arange(len(self.service.blocks)), self.service.shares
        if count not in self._probe_blocks:
            histories = self.part.load_histories(self.service.blocks.channels, self.baseline)
            self._probe_blocks[count] = self.service.probes(histories, count)
        return self._probe_blocks[count]

    def probes(self, system: Values, count: int | None) -> Probes:
        blocks, shares = self.probe_blocks(count)
        return Probes(self.coefficients(system, blocks), shares, PROBE_EXPONENT, self.criterion, self.cap)

    def amplitudes(self, fields: FloatArray, coefficients: FloatArray) -> FloatArray:
        """`[point, block]`."""
        return damaging_amplitude(Superposed(fields, coefficients), self.criterion, self.cap)

    def assess(self, stresses: Stresses, system: Values, screening: Screening) -> Assessment:
        probes = self.probes(system, screening.probes)
        # A region 1.7 standard deviations below the worst adds a thousandth to a probability of 1e-4.
        reach = np.exp(-1.7 * screening.widen * np.hypot(self.durability.strength_scatter, 0.08))
        points = governing_points(
            stresses.fields,
            stresses.regions,
            probes,
            reach=reach,
            tolerance=screening.tolerance,
            most=screening.most,
        )
        few = screening.probes == IN_LOOP.probes
        return self.assess_points(stresses, system, points, probes if few else self.probes(system, None))

    def assess_points(self, stresses: Stresses, system: Values, points: IntArray, probes: Probes) -> Assessment:
        """With every block at each of `points`, which are ordered by region; `probes` give the static slopes."""
        regions = stresses.regions[points]
        amplitudes = self.amplitudes(stresses.fields[points], self.coefficients(system))
        demand = Demand.of(amplitudes, stresses.slopes[regions], regions, self.service, self.durability)
        worst = np.unique([worst_in_regions(demand.at_user(score), regions, 1) for score in range(-1, 5)])
        demand = demand.take(worst)
        static_slopes = self._static_slopes(stresses.fields[points[worst]], probes)
        demand = replace(demand, slopes=np.column_stack([demand.slopes, *static_slopes]))
        return Assessment(points[worst], amplitudes[worst], demand, demand.failure_probability(self.seed))

    def with_bootstrap(self, assessment: Assessment) -> Estimate:
        """The estimate, its interval widened for having seen only these load cycles."""
        rng, demand = np.random.default_rng([self.seed, 3]), assessment.demand
        services = [self.service.resampled(rng) for _ in range(self._replicates)]
        demands = [
            Demand.of(assessment.amplitudes, demand.slopes, demand.regions, s, self.durability) for s in services
        ]
        return assessment.estimate.widened([each.failure_probability(self.seed) for each in demands])

    def _static_slopes(self, fields: FloatArray, probes: Probes) -> list[FloatArray]:
        """The change of ln(severity) for one standard deviation of each static load, by central differences."""
        slopes: list[FloatArray] = []
        probes = replace(probes, exponent=self.durability.sn_curve.slope)
        for name, static in self.static.items():
            if static.std > 0:
                step = parts.coefficients(self.part, {name: np.array([static.std])})
                up, down = (
                    replace(probes, coefficients=probes.coefficients + s).severity(fields) for s in (step, -step)
                )
                slopes.append(np.log((up + 1e-12) / (down + 1e-12)) / 2)
        return slopes
