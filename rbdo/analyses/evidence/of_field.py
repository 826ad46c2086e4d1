"""The forecasts and the test plan for a design of a part, or for a fatigue job."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from rbdo.analyses.evidence import forecasts
from rbdo.analyses.evidence.lightest import LightestDesigns
from rbdo.analyses.evidence.outlook import Futures, Outlook
from rbdo.analyses.evidence.rig import LEAST_CHANCE, PARTS, RUNOUT, Demonstration, Rig, widest_cycle
from rbdo.analyses.evidence.worth import PERFECT, SOURCE_NAMES, TODAY, Forecast
from rbdo.analyses.subject import DesignSubject, Subject
from rbdo.arrays import FloatArray
from rbdo.assessment.assessment import Assessment
from rbdo.assessment.nodal_fatigue import nodal_fatigue
from rbdo.assessment.safety_factor import safety_factor
from rbdo.assessment.service_loads import Counting
from rbdo.design.double_loop import train_with_solver
from rbdo.design.evaluation import VerifiedDesign
from rbdo.design.mesh_check import check_mesh
from rbdo.design.surrogate.training import SurrogateTrainer
from rbdo.design.table_loop import train_on_table
from rbdo.fe.field import StressField
from rbdo.reliability.spread import reliability_index
from rbdo.results import unassessed
from rbdo.results.cautions import of_learning
from rbdo.results.fatigue import fatigue_document
from rbdo.search.goals import Score
from rbdo.search.space import Design
from rbdo.study.part_tests import Bench

SPECIMENS, RECORDS, TESTED_PARTS = (10, 30, 100), (2, 5, 20), (1, 3, 10)
# The permissible load is found at this gain too, since static loads and yielding keep it from being in proportion.
_GAIN = 0.15
_NEGLIGIBLE = 1e-4
_OPEN_TAIL = (
    "The load record leaves its largest loads wide open. A record that is only a few times as long often shows still "
    "larger ones, and then gains less than is forecast."
)


@dataclass(frozen=True)
class Knowledge:
    """One design as `rbdo evaluate` assesses it, in its worst system. `trainer` is there if it has free variables."""

    subject: Subject
    bench: Bench
    design: Design
    assessment: Assessment
    field: StressField
    warnings: list[str]
    trainer: SurrogateTrainer | None = None

    @classmethod
    def of(cls, subject: Subject) -> "Knowledge":
        study, model, work = subject.study, subject.damage_model, subject.work
        if not isinstance(subject, DesignSubject):
            field, node_ids = study.result
            nodal = nodal_fatigue(model, field, work.progress, work.store)
            warnings = fatigue_document(study, model, field, node_ids, nodal)["warnings"]
            return cls(subject, Bench.of_job(study, model, field), {}, nodal.assessment, field, warnings)
        work, trainer = subject.work, None
        if study.capabilities.has_solver or not study.shapes.free:
            with work.progress.stage("Solving by true FE"):
                verified = check_mesh(work, work.verifier.verify(subject.design, decisive=True)).verified
            if _can_change(study):
                trainer, baseline = train_with_solver(work)
                trainer.learn([verified] if baseline.design == verified.design else [baseline, verified])
        else:
            table = train_on_table(work)
            rated = table.rate(subject.design)
            assert isinstance(rated, VerifiedDesign)
            verified, trainer = rated, table.trainer if _can_change(study) else None
            table.trainer.learn([verified])
        warnings = [
            each.reason for each in unassessed.of_design(study, model, verified, None) if each.kind != "excluded"
        ]
        warnings += [
            *verified.assessment.required.uncertainty.fatigue.cautions,
            *(of_learning(study, trainer) if trainer else ()),
        ]
        bench = Bench.of_part(study, work)
        return cls(subject, bench, verified.design, verified.assessment, verified.run.result(), warnings, trainer)

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(
            self.assessment.required, self.subject.study.settings.reliability.target, self.bench.damage_model.seed
        )

    @cached_property
    def rig(self) -> Rig:
        units = {name: load.unit for name, load in self.subject.study.part.loads.items()}
        return Rig(self.bench, self.outlook, self.design, widest_cycle(self.outlook, self._counting, self.field, units))

    def forecasts(self) -> list[Forecast]:
        index = reliability_index(np.array([self.assessment.estimate.log_value]))
        rows = {(TODAY, None, None): Futures(np.array([self.outlook.index(self.outlook.errors)]), np.zeros(1))}
        tests = {count: self.rig.to_failure(count) for count in TESTED_PARTS if self._is_testable}
        rows |= dict(self._futures({count: self.rig.futures(each, self.design) for count, each in tests.items()}))
        lightest = self._lightest(np.concatenate([each.gains for each in rows.values()]))
        found = []
        for (measurement, source, amount), futures in rows.items():
            gains = futures.gains
            if lightest and measurement == "parts" and amount:
                gains = self.rig.futures(tests[amount], self._lighter(lightest, float(gains.mean()))).gains
            masses = lightest.mass(self.outlook.index_for(gains)) if lightest else None
            # Today's row has the assessment's own figure, and the others move with it.
            indices = futures.indices + index - rows[TODAY, None, None].indices
            found.append(Forecast(measurement, source, amount, indices, self._load_factors(futures.gains), masses))
        return found

    def test_to_failure(self) -> dict[str, Any] | None:
        """The rig that the forecast for parts assumes, as an entry of `[tests]` for a part that is stopped unbroken."""
        runout = RUNOUT * self.assessment.required.material.sn_curve.knee_cycles
        return self.rig.entry(self.rig.factor, 1, runout) if self._is_testable else None

    def plans(self) -> tuple[list[str], list[dict[str, Any]]]:
        """The test plans that would demonstrate the target, in sentences and as plain values."""
        if unexplained := self.outlook.errors.unexplained:
            return [f"No further test can make the design feasible. {unexplained}"], []
        if self.assessment.estimate.value <= self.outlook.target:
            return ["The design meets the target already, so it needs no test to demonstrate that."], []
        if not (plans := self.rig.demonstrations() if self._is_testable else []):
            return [
                f"No test of up to {PARTS[-1]} parts can demonstrate the target, with its load below yield and a "
                f"chance of {LEAST_CHANCE:.0%} to pass. Make the part stronger, or measure what a rig cannot show."
            ], []
        entries = [self.rig.entry(each.factor, each.parts, each.cycles) for each in plans]
        sentences = [f"The smallest test that would demonstrate the target is {_in_words(plans[0])}"]
        sentences += [f"The best chance is that of {_in_words(each)}" for each in plans[1:]]
        sentences.append(f"If the smallest test is passed, add this line under [tests]: plan = {_as_toml(entries[0])}")
        return sentences, [asdict(each) | {"entry": entry} for each, entry in zip(plans, entries, strict=True)]

    def _futures(self, of_parts: dict[int, Futures]) -> Iterator[tuple[tuple[str, Any, Any], Futures]]:
        """A source that the user has stated would keep its size, whatever is measured."""
        outlook, unknowns = self.outlook, self.bench.damage_model.unknowns
        for source, error in outlook.required.uncertainty.sources.items():
            is_open = source in SOURCE_NAMES and error.size > _NEGLIGIBLE
            if source == "fatigue_model":
                yield from ((("parts", source, count), each) for count, each in of_parts.items())
            elif source == "load_record" and is_open and source not in unknowns.stated:
                if error.size > forecasts.OPEN_TAIL:
                    self.warnings.append(_OPEN_TAIL)
                yield from ((("record", source, times), forecasts.longer_record(outlook, times)) for times in RECORDS)
            elif source == "sn_curve" and is_open and source not in unknowns.stated:
                for count in SPECIMENS:
                    futures = forecasts.more_specimens(outlook, unknowns.curve, self._counting, count)
                    yield ("specimens", source, count), futures
            if is_open:
                yield (PERFECT, source, None), forecasts.perfect(outlook, source)

    @property
    def _is_testable(self) -> bool:
        errors = self.outlook.errors
        return errors.sn_curve.size + errors.fatigue_model.size > _NEGLIGIBLE and bool(
            self.rig.loads and self.rig.limit
        )

    @cached_property
    def _counting(self) -> Counting:
        return self.bench.damage_model.as_in(self.assessment.required).counting(self.field.weights, self.design)

    def _load_factors(self, gains: FloatArray) -> FloatArray | None:
        today, later = self._safety_factors
        return today * (later / today) ** (gains / _GAIN) if today and later else None

    @cached_property
    def _safety_factors(self) -> list[float | None]:
        targets = self.outlook.target, float(special.ndtr(-self.outlook.index_for(_GAIN)))
        model, required = self.bench.damage_model, self.assessment.required
        return [safety_factor(model, self.design, required, self.field, each) for each in targets]

    def _lightest(self, gains: FloatArray) -> LightestDesigns | None:
        if not self.trainer:
            return None
        # The design that gets built is verified by FE, and so has no error of the surrogate.
        predictor, space = replace(self.trainer.trained.predictor, error=0.0), self.subject.study.space

        def rate(design: Design) -> tuple[Score, float, float]:
            (rated,) = predictor.rate([design])
            # Where failure is all but certain, the risk still rises with the stress.
            index = reliability_index(min(rated.risk, np.log(0.5))) - max(rated.risk - np.log(0.5), 0)
            return rated.score, float(index), rated.responses["mass"]

        most, least = max(gains.max(), 0.03), min(gains.min(), -0.03)
        others = self.outlook.index_for(np.array([least, most / 5, most / 2, most]))
        with self.subject.work.progress.stage("Finding the best designs on the surrogate"):
            lightest = LightestDesigns.of(space, self.design, rate, float(self.outlook.index_for(0.0)), others)
        if not lightest:
            self.warnings.append("No design within the bounds was found to meet the goals today, so no mass is given.")
        return lightest

    def _lighter(self, lightest: LightestDesigns, gain: float) -> Design:
        """The design, changed as today's best design would change with this gain. That one is taken to be tested."""
        before, after = self.outlook.index_for(np.array([0, gain]))
        numbers = {name: value for name, value in self.design.items() if not isinstance(value, str)}
        changes = {name: lightest.value(name, after) - lightest.value(name, before) for name in numbers}
        return self.design | {name: value + changes[name] for name, value in numbers.items()}


def _can_change(study: Any) -> bool:
    return any(each.bounds for each in study.settings.design.values())


def _in_words(plan: Demonstration) -> str:
    parts = "1 part that survives" if plan.parts == 1 else f"{plan.parts} parts that all survive"
    return (
        f"{parts} {plan.cycles:,.0f} cycles at {plan.factor:g} times the widest swing of the service loads. The chance "
        f"to pass is {plan.chance:.0%}, and Pf would then be {plan.pf:.1e}."
    )


def _as_toml(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = [key if key.isascii() and key.isidentifier() else _as_toml(key) for key in value]
    return "{ " + ", ".join(f"{key} = {_as_toml(each)}" for key, each in zip(keys, value.values(), strict=True)) + " }"
