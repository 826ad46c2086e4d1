"""A study whose model gives the mass and the limit states of a design."""

import copy
import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import create_model

from rbdo.assessment.unassessed import as_rows
from rbdo.basics.errors import InputError, RunError
from rbdo.basics.parameter import Parameter
from rbdo.design.budget import FULL, QUICK
from rbdo.kinds.analytical.chance_constraints import score_of, what_scatters
from rbdo.kinds.analytical.checked import CheckedDesign
from rbdo.kinds.analytical.context import Context
from rbdo.kinds.analytical.evaluators import AnalyticalEvaluator, Checker, optimise_analytical
from rbdo.kinds.analytical.model import AnalyticalModel, check_members
from rbdo.kinds.analytical.outcome import DesignDescriber, stored_finding, stored_table
from rbdo.kinds.analytical.settings import AnalyticalSettings, as_part
from rbdo.kinds.analytical.uncertain import of_study
from rbdo.kinds.run_plan import RunPlan
from rbdo.kinds.study import CheapEstimate, Outcome
from rbdo.kinds.without_fe import StudyWithoutFE
from rbdo.report import analytical as report
from rbdo.report.text import NOTHING_TO_VARY, cell, labelled
from rbdo.results.details import improvements
from rbdo.results.files import csv_files
from rbdo.results.result import front_table
from rbdo.runtime.facilities import Facilities
from rbdo.runtime.progress import Progress
from rbdo.runtime.user_code import files_of
from rbdo.search.goals import Goals
from rbdo.search.space import Design, Space
from rbdo.study.loading import check_goal_names
from rbdo.study.origin import Origin
from rbdo.study.source import load_model


class AnalyticalStudy(StudyWithoutFE):
    kind = "analytical"
    schema = AnalyticalSettings
    settings: AnalyticalSettings

    @classmethod
    def schema_of(cls, origin: Origin) -> tuple[type[AnalyticalSettings], Any]:
        if "model" not in origin.table:
            raise origin.error("model", 'this key is missing. Give "module:Class".')
        with origin.blaming("model"):
            own = load_model(origin.table["model"], origin.root("model"))
            check_members(own)
        if not hasattr(own, "Settings"):
            return cls.schema, own
        return create_model("Settings", __base__=(own.Settings, cls.schema)), own

    @property
    def parameters(self) -> Mapping[str, Mapping[str, Parameter]]:
        return {"design": getattr(self.own, "design", {}), "scatter": self.own.scatter}

    def read(self) -> Sequence[Path]:
        settings, space = self.settings, Space(self.settings.design)
        formulas = {**getattr(self.own, "validity", {}), **settings.goals.formulas}
        stated = settings.section("uncertainty").stated
        given = [each.as_stated(stated) for each in of_study(settings.section("uncertain"))]
        tolerances = settings.section("tolerance").tolerances(as_part(self.own), settings.design, remeshed=False)
        self.model = AnalyticalModel(self.own, settings.scatter, tolerances, given)
        goals = Goals.of(settings.goals.minimize, formulas, self.own)
        self._goals = replace(goals, probabilities=settings.goals.probabilities)
        spans = self.model.spans()
        bounds = {name: (low, high) for name, (low, _, high) in spans.items()}
        for name, each in settings.design.items():
            if not isinstance(each.baseline, str):
                bounds[name] = each.bounds or (each.baseline, each.baseline)
        medians = {name: span[1] for name, span in spans.items()}
        self._context = Context(settings.seed, bounds, medians, space.baseline, self.origin, _stated=stated)
        for caution in self._cut_tails():
            self._context.warn(caution)
        try:
            self.model.prepare(settings, self._context)
            self.model = self.model.with_uncertain([*given, *self._context._uncertain])
            self._check_stated(stated)
            self._check_goals(space.baseline)
            for scores in (0, 1), (-1, 0.5):
                self.model.limit_states(space.baseline, np.outer(scores, np.ones(len(self.model.random))))
        except RunError as error:
            raise InputError(f"{self.path}: {error}") from None
        snapshot = self.origin.snapshot
        code = snapshot.files if snapshot else files_of(Path(inspect.getfile(type(self.own))))
        return [*self._context._files, *code]

    def plan(self, jobs: int | None, solve: bool) -> RunPlan:
        cheap, modes = self.evaluator(), self.model.modes
        checker = Checker(cheap, Progress(False))
        free, assumed = list(cheap.space.free), self._context._assumed
        scatter = [*self.model.scattered, *(each.name for each in self.model.tolerances)]
        figures = {"free": free, "scatter": scatter, "modes": modes, "samples": checker.samples}
        unknown = ", ".join(each.name for each in self.model.varying)
        lines = [
            f"It minimises {self.settings.goals.minimize} over: {', '.join(free)}." if free else NOTHING_TO_VARY,
            f"Any of these may fail with a probability of {cheap.target:g}: {', '.join(modes)}.",
            f"These scatter: {', '.join(scatter)}. {checker.samples:,} plain samples check the design.",
            f"These are not known exactly: {unknown}." if unknown else "The model and its inputs count as exact.",
        ]
        gaps = as_rows(checker.left_out(cheap.space.baseline))
        figures |= {"target": cheap.target, "assumptions": assumed, "unassessed": gaps}
        return self.plain_plan(figures, lines + report.note_lines(gaps, assumed))

    def assess(self, facilities: Facilities) -> Outcome:
        return self.completed(lambda: self._assess_baseline(facilities.progress, in_full=True))

    def assess_row(self, facilities: Facilities, shared: object) -> Outcome:
        return self.completed(lambda: self._assess_baseline(facilities.progress, in_full=False))

    def _assess_baseline(self, progress: Progress, in_full: bool) -> Outcome:
        cheap = self.evaluator()
        describer, checked = DesignDescriber(cheap), Checker(cheap, progress).check(cheap.space.baseline)
        checked = checked if in_full else checked.smoothed()
        figures = describer.checked(checked) | self._basis()
        for caution in describer.cautions(checked):
            self._context.warn(caution)
        if not in_full:
            return Outcome(figures)
        tables, findings = self._tables_and_findings(describer, checked)
        figures["tables"] = {name: stored_table(table) for name, table in tables.items()}
        return Outcome(figures, {"findings": findings}, csv_files(tables))

    def find(self, progress: Progress) -> Outcome:
        cheap = self.evaluator()
        describer = DesignDescriber(cheap)
        best, searches = optimise_analytical(cheap, progress)
        with progress.stage("Describing the baseline and the best design"):
            baseline = describer.checked(Checker(cheap, progress).check(cheap.space.baseline, monte_carlo=False))
            front = describer.front(best, [cheap.space.design(point) for point in searches[-1].front])
            figures = self._basis()
            figures |= {"best": describer.checked(best), "baseline": baseline, "front": front}
            figures["unassessed"] = figures["best"]["unassessed"]
            tables, findings = self._tables_and_findings(describer, best)
        for caution in *describer.cautions(best), *self._at_bounds(best.design), *self._unheld(best):
            self._context.warn(caution)
        figures["tables"] = {name: stored_table(table) for name, table in tables.items()}
        titles = {name: labelled(name, unit) for name, unit in self.units.items()}
        details = {"searches": [improvements(each.costs) for each in searches], "findings": findings}
        tables["front"] = front_table(figures).rename(columns=titles)
        return Outcome({"feasible": best.feasible, **figures}, details, csv_files(tables))

    def cheap_estimate(self, facilities: Facilities) -> CheapEstimate:
        cheap = self.evaluator()
        return CheapEstimate(cheap.space, cheap.scale, cheap.score_and_risk)

    def evaluator(self) -> AnalyticalEvaluator:
        return AnalyticalEvaluator(self.model, self._goals, self.settings, QUICK if self.quick else FULL)

    def with_errors(self, sizes: Mapping[str, float], shifts: Mapping[str, float] | None = None) -> Self:
        """The study as it would be with other errors. Nothing is read or prepared again.

        Args:
            sizes: for any source, the factor on the standard deviations of its quantities. Their means stay.
            shifts: for any source, by how many of its present standard deviations each of those means moves.
        """
        twin, moved = copy.copy(self), shifts or {}
        twin.model = self.model.with_uncertain(
            [
                replace(
                    each,
                    std=each.std * sizes.get(each.source, 1),
                    mean=each.mean + each.std * moved.get(each.source, 0),
                )
                for each in self.model.uncertain
            ]
        )
        return twin

    def _check_goals(self, baseline: Design) -> None:
        goals, known = self._goals, [*self._goals.known_at_once(baseline), "mass"]
        plain = {name: each for name, each in goals.constraints.items() if name not in goals.probabilities}
        for name, each in plain.items():
            if scatters := each.names & self.settings.scatter.keys() - set(known):
                fix = f'{{ formula = "{each.text}", probability = "99 %" }}'
                raise self.origin.error(f"goals.constraints.{name}", f"{min(scatters)} scatters. Write {fix}.")
        check_goal_names(self.origin, replace(goals, constraints=plain), known)
        check_goal_names(self.origin, goals, [*known, *self.settings.scatter])
        score_of(self.model, goals, baseline, self.settings.seed)
        for name in goals.probabilities:
            if not what_scatters(self.model, goals, name, baseline):
                self._context.warn(
                    f"Nothing in the constraint {name} scatters, so its probability has no effect. "
                    "Give its variables a tolerance, or use a scatter variable in its formula."
                )

    def _check_stated(self, stated: Mapping[str, float]) -> None:
        """rbdo cannot tell where in a model's formulas an error acts, so a stated one needs a quantity."""
        declared = {"sampling", *(each.source for each in self.model.uncertain)}
        for source in (source for source, std in stated.items() if std and source not in declared):
            fix = f"[uncertain] {next(iter(self.own.scatter))} = {{ {source} = {stated[source]:g} }}"
            message = f"no quantity of this study has that source. Name the variable that it acts on, as in {fix}."
            raise self.origin.error(f"uncertainty.{source}", message)

    def _tables_and_findings(
        self, describer: DesignDescriber, checked: CheckedDesign
    ) -> tuple[dict[str, pd.DataFrame], list[dict[str, Any]]]:
        findings = self.model.findings(checked.design)
        tables = {"modes": pd.DataFrame(describer.checked(checked)["modes"]), "scatter": describer.influence(checked)}
        tables |= {name: table for each in findings for name, table in each.tables.items()}
        return tables, [stored_finding(each) for each in findings]

    def _basis(self) -> dict[str, Any]:
        return {
            "target": self.settings.reliability.target,
            "minimize": self.settings.goals.minimize,
            "units": self.units,
            "scatter_units": {name: each.unit for name, each in self.own.scatter.items()},
            "response_units": dict(getattr(self.own, "response_units", {})),
            "assumptions": self._context._assumed,
        }

    def _cut_tails(self) -> Iterator[str]:
        for name, each in self.own.scatter.items():
            beyond = self.settings.scatter[name].variable().outside(each.low, each.high)
            if beyond > self.settings.reliability.target / 100:
                limits = f"{each.low:g} to {each.high:g} {each.unit}".strip()
                yield (
                    f"scatter.{name} leaves what the model can take, {limits}, with a probability of {beyond:.1e}. "
                    "Such a value counts as the nearest end. Give it bounds."
                )

    def _unheld(self, best: CheckedDesign) -> Iterator[str]:
        """An optimum touches the target, a constraint or its bounds."""
        target, variables = self.settings.reliability.target, self.settings.design
        inside = [name for name, each in variables.items() if each.bounds and best.design[name] not in each.bounds]
        slack = all(larger - smaller > 0.02 * abs(larger) for smaller, larger in best.score.sides.values())
        movable = any(not variables[name].choices for name in inside) and self.settings.goals.minimize == "mass"
        if movable and slack and best.feasible and best.pf.value < target / 3:
            yield (
                "The design is far safer than the target, and no constraint holds it, so a lighter one may exist. "
                "Unless a limit state jumps here, narrow the bounds round it and run again."
            )

    def _at_bounds(self, design: Design) -> Iterator[str]:
        for name, each in self.settings.design.items():
            if each.bounds and not each.choices and design[name] in each.bounds:
                end = "lower" if design[name] == each.bounds[0] else "upper"
                value = f"{cell(design[name])} {self.units[name]}".strip()
                yield f"{name} is at its {end} bound, {value}. Wider bounds may give a better design."
