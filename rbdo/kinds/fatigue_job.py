"""A fatigue job: the damage at each surface node of one finished FE result."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from rbdo.arrays import IntArray
from rbdo.assessment.damage_model import DamageModel
from rbdo.assessment.nodal_fatigue import nodal_fatigue
from rbdo.fe.field import StressField
from rbdo.fe.load_weights import LoadWeights
from rbdo.kinds.run_plan import RunPlan
from rbdo.kinds.study import Outcome, Study
from rbdo.results.fatigue import fatigue_files
from rbdo.results.inputs import input_lines, sweep_conventions
from rbdo.runtime.facilities import Facilities, using_cores
from rbdo.runtime.inventory import FATIGUE
from rbdo.study.damage_model import history_damage_model
from rbdo.study.job import JobInputs, read_job
from rbdo.study.origin import Origin
from rbdo.study.own_models import result_reader
from rbdo.study.part_tests import Bench


class FatigueJob(JobInputs, Study):
    kind, document, command = "fatigue-job", FATIGUE, "fatigue"

    @classmethod
    def load(cls, origin: Origin) -> Self:
        return cls(**vars(read_job(origin)))

    def plan(self, jobs: int | None, solve: bool) -> RunPlan:
        usable, target = self.result[0].usable, self.settings.reliability.target
        inputs = self._input_lines()
        figures = {
            "result_file": str(self.result_file),
            "surface_nodes": len(usable),
            "excluded_nodes": int((~usable).sum()),
            "target": target,
            "inputs": inputs,
        }
        size = "Result: {result_file}, with {surface_nodes:,} surface nodes; {excluded_nodes:,} are left out."
        lines = [size.format(**figures), f"Target: Pf at most {target:g}", *inputs]
        return self.plain_plan(figures, lines)

    def solve(self, facilities: Facilities) -> Outcome:
        field, node_ids = self.result
        nodal = nodal_fatigue(self.damage_model, field, facilities.progress, facilities.store)
        data, files, details = fatigue_files(self, self.damage_model, field, node_ids, nodal)
        return Outcome(data, details, files)

    def check_readable(self) -> None:
        _ = self.result

    def sweep_fields(self, varied: Collection[str]) -> dict[str, Any]:
        fields = {"kind": self.kind, "settings": self.settings.model_dump(), "basis": self._input_lines()}
        return fields | sweep_conventions(self.settings, varied)

    @property
    def own_names(self) -> list[str]:
        return list(self.part.loads)

    @property
    def input_files(self) -> Sequence[Path]:
        return [self.result_file, *self.files, *self.settings.fatigue.files]

    @cached_property
    def result(self) -> tuple[StressField, IntArray]:
        """The stress field and the numbers of its nodes. The file may be large, so it is read on first use."""
        with using_cores(1):
            reader = result_reader(self.settings.result, self.settings.mesh, self.settings.fatigue)
            field, node_ids = reader.file(self.result_file)
        return replace(field, load_weights=LoadWeights(self.part.loads)), node_ids

    @cached_property
    def damage_model(self) -> DamageModel:
        """The job's material and loads, with what any tests of the part have shown."""
        model = history_damage_model(self.settings, self.history)
        return Bench.of_job(self, model, self.result[0]).with_tests() if self.settings.tests else model

    def _input_lines(self) -> list[str]:
        return input_lines(self.settings, self.part, self.history, self.files)
