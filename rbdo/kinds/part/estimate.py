"""What a run of a part's study takes: its work is counted, and one measured solve turns the counts into rough costs."""

import math
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import psutil

from rbdo.design.experiment import training_count
from rbdo.design.problem import DesignProblem
from rbdo.fe.field import StressField
from rbdo.fe.mesh_levels import MOST_FURTHER
from rbdo.fe.runs import Runs
from rbdo.report.text import duration
from rbdo.runtime.execution.workers import Workers
from rbdo.runtime.store import Store
from rbdo.search.space import Space
from rbdo.study.cluster import Cluster
from rbdo.study.loading import PartInputs
from rbdo.study.problem import design_problem
from rbdo.study.stress_model import stress_model_of

# The figures below are typical of the bundled studies; `benchmarks/forecast.py` shows how well they hold.
# A verification mesh, against a training mesh: its size, and the time to make, solve and assess it.
_FINER_SIZE, _FINER_TIME = 3.3, 6.0
# The main process: its time to start, fit and write, its time for one surrogate evaluation, and its own memory.
_MAIN_SECONDS, _EVALUATION_SECONDS, _MAIN_GB = 10.0, 0.08, 0.55
# A verification mesh that missed a hot spot is made again, up to this many meshes in all.
_MOST_MESHES = 3
_ACCURACY = "The time and disk space are rough, and can be wrong by a factor of 3. The memory errs on the high side."


@dataclass(frozen=True)
class Work:
    """The work of one run.

    Attributes:
        samples: The FE runs that train and validate the surrogate. They can all run at once.
        candidates: The FE runs of later designs on the training mesh.
        finer: The FE runs on finer meshes.
        evaluations: The evaluations of the surrogate in the genetic searches. Polishing adds some more.
    """

    samples: int
    candidates: int
    finer: int
    evaluations: int

    @property
    def fe_runs(self) -> int:
        return self.samples + self.candidates + self.finer


@dataclass(frozen=True)
class MeasuredSolve:
    """One training run of the baseline on this machine, or the reading of one run of a table. A GB is 1e9 bytes."""

    unknowns: int = 0
    meshing_seconds: float = 0.0
    seconds: float = 0.0
    memory_gb: float = 0.0
    disk_gb: float = 0.0


def is_searched(study: PartInputs) -> bool:
    """Whether a design variable is free. Otherwise the work is that of one evaluation."""
    return bool(Space(study.settings.design).free)


def count_work(study: PartInputs, *, longest: bool) -> Work:
    """Count the work of a usual run, or of one that takes every round and makes each mesh again. No design fails."""
    problem = design_problem(study)
    budget, direct = problem.budget, problem.surrogate.form == "direct"
    # The direct form's first candidates usually miss the target.
    usual = (3 if budget.converged else 2) if direct else 1
    rounds = (problem.rounds if longest else min(usual, problem.rounds)) if problem.has_solver else 0
    designs = rounds + min(rounds, len(budget.front_checks))
    # Each verified design is also solved off its nominal dimensions, for each tolerance.
    of_shape = [each for each in problem.tolerances if each.changes_shape and problem.has_solver]
    searched_far = longest and is_searched(study)
    changed = sum(
        1 + each.both_sides if searched_far else len(each.changed(problem.space.baseline)) for each in of_shape
    )
    meshes = _MOST_MESHES if longest and budget.converged else 1
    checks_mesh = bool(budget.converged and study.settings.mesh.size)
    per_check = checks_mesh * (MOST_FURTHER if longest and study.capabilities.makes_mesh else 1)
    if not is_searched(study):
        finer = (meshes if study.capabilities.makes_mesh else 0) + per_check
        return Work(_baseline_runs(study, problem) + changed, 0, finer if problem.has_solver else 0, 0)
    mesh_checks = per_check * (rounds + 1 if longest else 1) if rounds else 0
    searched = problem.population * problem.generations + max(rounds, 1) * math.prod(problem.later_search)
    return Work(
        _sample_runs(study, problem) + changed,
        designs * (1 + changed),
        mesh_checks + ((1 + designs) * meshes if study.capabilities.makes_mesh else 0),
        searched * len(problem.space.cases({})),
    )


def _baseline_runs(study: PartInputs, problem: DesignProblem) -> int:
    baseline = problem.space.baseline
    if problem.table:
        return int(problem.has_solver and not problem.table.find(baseline))
    # The hot spots are laid out on the baseline of the study's file, which an override may differ from.
    return 1 + (problem.dimensions(baseline) != dict(study.nominal))


def _sample_runs(study: PartInputs, problem: DesignProblem) -> int:
    if problem.table:
        return _baseline_runs(study, problem)
    designs, others = training_count(problem) + 1, _baseline_runs(study, problem) - 1
    if problem.surrogate.form == "direct" and study.capabilities.makes_mesh:
        # It needs the unit load cases of the baseline, and of every design if a goal uses their deflections.
        others += designs if any(name.startswith("deflection_") for name in problem.goals.names) else 1
    return designs + problem.surrogate.validation_designs + others


def measure_solve(
    study: PartInputs, worker: Workers, strangers: set[psutil.Process]
) -> tuple[MeasuredSolve, StressField | None]:
    """Solve once into a store that is thrown away. `strangers` are child processes that do not belong to the `worker`.

    Also gives the baseline's field, unless a table has no run of it. Raises `FEError` if the solve fails.
    """
    baseline = study.space.baseline
    has_baseline = not study.table or study.table.find(baseline)
    with tempfile.TemporaryDirectory() as folder, _memory_samples(strangers) as memory:
        runs = Runs(Store(Path(folder)), worker)
        model, start = stress_model_of(study, runs), time.perf_counter()
        run = model.training(baseline) if has_baseline else model.reference()
        field = run.result()
        seconds = runs.seconds[run.key] or 0.0
        meshing = time.perf_counter() - start - seconds
        stored = max(file.stat().st_size for file in Path(folder).rglob("*.npz"))
    measured = MeasuredSolve(3 * field.nodes, meshing, seconds, max(memory) / 1e9, stored / 1e9)
    return measured, field if has_baseline else None


@contextmanager
def _memory_samples(strangers: set[psutil.Process]) -> Iterator[list[int]]:
    """Sample the bytes that the other child processes hold together, until the block ends."""
    samples, done = [0], threading.Event()

    def sample() -> None:
        while True:
            with suppress(psutil.Error):
                children = set(psutil.Process().children(recursive=True)) - strangers
                samples.append(sum(each.memory_info().rss for each in children))
            if done.is_set():
                return
            done.wait(0.05)

    sampler = threading.Thread(target=sample, daemon=True)
    sampler.start()
    try:
        yield samples
    finally:
        done.set()
        sampler.join()


@dataclass(frozen=True)
class RunEstimate:
    """The costs of a run from an empty store. If `unknown` gives a reason, they leave out the FE runs."""

    study: PartInputs
    solve: MeasuredSolve
    unknown: str | None = None

    def fields(self, workers: int) -> dict[str, Any]:
        """Give the `estimate` of `rbdo check --json`."""
        usual, longest = self._usual, count_work(self.study, longest=True)
        measured = {
            "training_unknowns": self.solve.unknowns,
            "most_unknowns": round(self._growth * self.solve.unknowns),
            "solve_seconds": _rounded_up(self.solve.seconds),
            "worker_memory_gb": _rounded_up(self._growth * self.solve.memory_gb),
            "main_memory_gb": _rounded_up(_MAIN_GB + self.solve.memory_gb),
            "memory_gb": self.memory_gb(workers),
            "disk_gb": self._disk_gb(usual),
            "most_disk_gb": self._disk_gb(longest),
            "seconds": self.seconds(usual, workers),
            "most_seconds": self.seconds(longest, workers),
        }
        return {
            "fe_runs": usual.fe_runs,
            "most_fe_runs": longest.fe_runs,
            "surrogate_evaluations": usual.evaluations,
            "workers": workers,
            "useful_workers": self._useful_workers,
            **(dict.fromkeys(measured) if self.unknown else measured),
            "known_memory_gb": self.memory_gb(workers),
            "known_seconds": self.seconds(usual, workers),
            "unknown": self.unknown,
            "core": "this machine's",
            "accuracy": _ACCURACY,
        }

    def seconds(self, work: Work, workers: int) -> float:
        finer = work.finer * (_FINER_TIME if self._growth > 1 else 1)
        solves = math.ceil((work.samples + self._rows) / workers) + work.candidates + finer
        main = _MAIN_SECONDS + _EVALUATION_SECONDS * work.evaluations
        return _rounded_up(main + self.solve.meshing_seconds + solves * self.solve.seconds)

    def memory_gb(self, workers: int) -> float:
        """The main process holds about as much stress as one worker, and one worker at a time has the finest mesh."""
        return _rounded_up(_MAIN_GB + self.solve.memory_gb * (min(workers, self._useful_workers) + self._growth))

    def machine_warnings(self, workers: int) -> Iterator[str]:
        installed = psutil.virtual_memory().total / 1e9
        if (needed := self.memory_gb(workers)) > installed:
            counts = range(1, min(workers, self._useful_workers) + 1)
            fitting = [count for count in counts if self.memory_gb(count) <= installed]
            advice = f"Use --jobs {fitting[-1]}" if fitting else "Even one job may not fit. Use a coarser mesh"
            yield (
                f"The run may need {needed:g} GB of memory, and this machine has {installed:.1f} GB. "
                f"{advice}, or a larger machine."
            )

    def cluster_warnings(self, cluster: Cluster) -> Iterator[str]:
        # One batch job may hold the main process too.
        if (needed := self.memory_gb(cluster.cores)) > cluster.megabytes * 2**20 / 1e9:
            yield f"A job may need {needed:g} GB of memory. Raise cluster.memory."
        if (seconds := self.seconds(self._usual, cluster.workers)) > cluster.walltime:
            yield (
                f"The run may take {duration(seconds)}, which is over cluster.walltime. "
                "If it is submitted as a job, you will have to submit it again to finish it."
            )

    @cached_property
    def _usual(self) -> Work:
        return count_work(self.study, longest=False)

    @property
    def _growth(self) -> float:
        """The size of the finest mesh over that of a training mesh. A user's own model has one mesh for both."""
        return _FINER_SIZE if self.study.capabilities.makes_mesh else 1.0

    @property
    def _rows(self) -> int:
        """The finished runs of a table, which are read and not solved."""
        return len(self.study.table.rows) if self.study.table else 0

    @property
    def _useful_workers(self) -> int:
        return max(self._usual.samples + self._rows, 1)

    def _disk_gb(self, work: Work) -> float:
        fields = self._rows + work.samples + work.candidates + self._growth * work.finer
        return _rounded_up(fields * self.solve.disk_gb)


def estimate_lines(found: Mapping[str, Any]) -> Iterator[str]:
    """Put the `fields` of an estimate into words."""
    workers = found["workers"]
    usual, most = found["fe_runs"], found["most_fe_runs"]
    runs = f"usually {usual}, and at most {most}" if most > usual else usual or "none"
    yield f"Estimates for {workers} {'workers' if workers > 1 else 'worker'} and an empty store, on this machine:"
    yield f"  FE runs: {runs}"
    if found["surrogate_evaluations"]:
        yield f"  Surrogate evaluations: about {found['surrogate_evaluations']:,}"
    if workers > found["useful_workers"]:
        yield f"  At most {found['useful_workers']} workers have a task at once."
    if found["unknown"]:
        yield f"  The time, memory and disk space are not known, because {found['unknown']}."
        return
    yield "  Measured: one run of {training_unknowns:,} unknowns took {solve_seconds:g} s".format(**found)
    case = "if it takes every round" if found["surrogate_evaluations"] else "if the mesh must be made again"
    longest = f", and {duration(found['most_seconds'])} {case}" if found["most_fe_runs"] > found["fe_runs"] else ""
    yield f"  Time: {duration(found['seconds'])}{longest}"
    yield "  Memory: {memory_gb:g} GB in all, and up to {worker_memory_gb:g} GB for one worker".format(**found)
    yield f"  Disk: {max(1000 * found['disk_gb'], 0.1):g} MB"
    yield f"  {found['accuracy']}"


def _rounded_up(value: float) -> float:
    """Round up to two digits, as more would claim too much."""
    digits = 1 - math.floor(math.log10(value or 1))
    return round(math.ceil(value * 10**digits) / 10**digits, digits)
