"""A study of a part, whose stress comes from a CAD model, a deck or a table of runs."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from rbdo.basics.parameter import Parameter
from rbdo.design.double_loop import OptimisationResult, optimise_with_solver
from rbdo.design.surrogate.evaluator import fit_all_frames
from rbdo.design.table_loop import optimise_on_table
from rbdo.fe.runs import Runs
from rbdo.fe.shared_meshes import SharedMeshes
from rbdo.kinds.part.evaluation import assess_baseline, assess_in_sweep
from rbdo.kinds.part.plan import plan
from rbdo.kinds.run_plan import RunPlan
from rbdo.kinds.study import CheapEstimate, FileDigests, Outcome, Study
from rbdo.loads.history import History
from rbdo.report.blocks import Banner, Block, Fact, Facts, warnings
from rbdo.report.pages import fragment
from rbdo.report.sections import variable_table
from rbdo.results.details import evaluation_files, run_files
from rbdo.results.document import document
from rbdo.results.files import as_stored
from rbdo.results.inputs import input_lines, sweep_conventions
from rbdo.results.supports_and_loads import supports_and_loads
from rbdo.runtime.facilities import Facilities
from rbdo.runtime.progress import Progress
from rbdo.runtime.store import digest, file_digest
from rbdo.runtime.user_code import files_of
from rbdo.search.goals import ConstraintScale
from rbdo.search.space import Design
from rbdo.study.fatigue_cautions import fatigue_cautions
from rbdo.study.loading import PartInputs, as_override, quickened, read_part_inputs
from rbdo.study.origin import Origin
from rbdo.study.problem import StudyWorkbench, open_workbench
from rbdo.study.stress_model import stress_model_of


class PartStudy(PartInputs, Study):
    kind = "part"

    @classmethod
    def load(cls, origin: Origin) -> Self:
        return cls(**vars(read_part_inputs(origin)))

    def quickened(self) -> Self:
        return type(self)(**vars(quickened(self)))

    def plan(self, jobs: int | None, solve: bool) -> RunPlan:
        return plan(self, jobs, solve)

    def assess(self, facilities: Facilities) -> Outcome:
        with open_workbench(self, facilities) as workbench:
            evaluation, data = assess_baseline(workbench)
            with workbench.progress.stage("Describing the result"):
                files, details = evaluation_files(workbench, evaluation, data)
            return Outcome(data, details, files, repeatable=not workbench.runs.unlucky)

    def assess_row(self, facilities: Facilities, shared: SharedMeshes | None) -> Outcome:
        with open_workbench(self, facilities) as workbench:
            data, meshes = assess_in_sweep(workbench, shared)
            return Outcome(data, repeatable=not workbench.runs.unlucky, meshes=meshes)

    def solve(self, facilities: Facilities) -> Outcome:
        with open_workbench(self, facilities) as workbench:
            optimum = _optimise(workbench)
            workbench.progress.expect(lambda: None)
            with workbench.progress.stage("Describing the result"):
                data = as_stored(document(workbench, optimum))
                files, details = run_files(workbench, optimum, data)
            return Outcome(data, details, files, repeatable=not workbench.runs.unlucky)

    def cheap_estimate(self, facilities: Facilities) -> CheapEstimate:
        """Give the surrogate that a run ends with."""
        with open_workbench(self, facilities) as workbench:
            optimum = _optimise(workbench)
            predictor = optimum.trainer.trained.predictor
            fit_all_frames(predictor)
        scale = ConstraintScale.of(self.goals, optimum.baseline.score)
        return CheapEstimate(self.space, scale, predictor.score_and_risk)

    def fixed_at(self, design: Design) -> Self:
        keys = {name: f"design.{name}" if name in self.part.design else f"system.{name}" for name in design}
        return self.variant({keys[name]: as_override(self, name, value) for name, value in design.items()})

    @contextmanager
    def workbench(self, *, progress: bool = True, **places: Any) -> Iterator[StudyWorkbench]:
        """Open the engine's workbench outside a run. `places` are the arguments of `facilities`."""
        with self.facilities(Progress(progress), **places) as facilities, open_workbench(self, facilities) as workbench:
            yield workbench

    def sweep_fields(self, varied: Collection[str]) -> dict[str, Any]:
        basis = input_lines(self.settings, self.part, self.service, self.files)
        fields = {"settings": self.settings.model_dump(), "basis": basis}
        return fields | {"supports_and_loads": supports_and_loads(self.part)} | sweep_conventions(self.settings, varied)

    @property
    def parameters(self) -> Mapping[str, Mapping[str, Parameter]]:
        options = getattr(self.part.model, "load_options", {})
        return {"design": self.part.design, "system": self.part.system, "loads": options}

    @property
    def own_names(self) -> list[str]:
        return [*super().own_names, *self.part.loads]

    @property
    def input_files(self) -> Sequence[Path]:
        files = [*self.files, *self.settings.fatigue.files, *(files_of(self.part_file) if self.part_file else ())]
        files += self.origin.snapshot.files if self.origin.snapshot else ()
        if self.settings.part:
            files.append(self.origin.file("part.file", self.settings.part.file))
        if self.deck and self.deck.file:
            files.append(self.deck.folder / self.deck.file)
        if self.table:
            files += [self.table.path, *(row.file for row in self.table.rows)]
        own_frames = self.frames.known.keys() - getattr(self.part.model, "frames", {}).keys()
        return files + [self.origin.root("system.frame") / Path(name).expanduser() for name in sorted(own_frames)]

    def fingerprint(self, facilities: Facilities) -> tuple[str, FileDigests]:
        settings, model = self.settings, self.settings.model or ""
        stress = stress_model_of(self, Runs(facilities.store, facilities.workers)).fingerprint()
        named = digest(settings.loads.model_dump(include={"files", "rides"}))
        of_model = "A file of the model", model
        if settings.part:
            keys = digest(settings.model_dump(include={"part", "design"}, exclude={"part": {"sha256"}}))
            of_model = f"The file {settings.part.file}", keys
        files = {
            of_model: self.part_digest,
            ("A file of loads.files", named): digest([file_digest(each) for each in self.files]),
            **{(f"The file {each}", ""): file_digest(each) for each in settings.fatigue.files},
            **{(f'The frame "{name}"', model): digest(frame) for name, frame in self.frames.fixed.items()},
        }
        if self.deck or self.table:
            keys = digest(settings.model_dump(include={"deck", "table", "mesh", "calculix", "goals"}))
            files[f"The {'deck' if self.deck else 'table'}, or a file that belongs to it,", keys] = stress
        return digest(stress, self.part_digest, self.service, self.frames.fixed, self.nominal), files

    def _repr_html_(self) -> str:
        settings, service = self.settings, self.service
        size = f"{service.starts[-1]:,} steps" if isinstance(service, History) else f"{len(service.blocks):,} cycles"
        constraints = "; ".join(map(str, settings.goals.constraints.values()))
        facts = [
            Fact("Minimise", settings.goals.minimize, constraints),
            Fact("Failure probability", f"≤ {settings.reliability.target:g}", "in one service life"),
            Fact("Criterion", settings.fatigue.criterion, f"Knee stress: {settings.fatigue.curve.knee_stress:.4g} MPa"),
            Fact("Loads", size, ", ".join(self.part.loads)),
        ]
        blocks: list[Block] = [
            Banner(f"{self.name}: {settings.description}".removesuffix(": ")),
            Facts(facts),
            variable_table(settings.model_dump(), self.units),
            warnings([*self.notes, *fatigue_cautions(settings.fatigue)]),
        ]
        return fragment(blocks)


def _optimise(workbench: StudyWorkbench) -> OptimisationResult:
    return optimise_with_solver(workbench) if workbench.problem.has_solver else optimise_on_table(workbench)
