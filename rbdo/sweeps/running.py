"""Run the cases of a sweep: each once, into the store."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from rbdo import flows
from rbdo.errors import Halt, InputError, RunError
from rbdo.execution.local import LocalWorkers
from rbdo.execution.workers import WorkerCrash
from rbdo.facilities import Facilities, using_cores
from rbdo.fe.runs import Runs
from rbdo.progress import Progress
from rbdo.report.result import load_result
from rbdo.store import Store, digest
from rbdo.study.loading import Study, study_of, variant
from rbdo.study.origin import Origin
from rbdo.sweeps.cases import Cases
from rbdo.user_code import described
from rbdo.versions import engine_versions
from rbdo.workbench import open_workbench, source_of

CASES_FOLDER = "cases"
# A sweep is refused if none of so many cases can be loaded.
_TRIED = 20
# One case keeps about this many workers busy.
_WORKERS_A_CASE = 4
_OF_A_DESIGN = ("mass_kg", "objective", "pf", "verified", "lives", "life_km", "peak_mises_mpa")

# The figures of a case, as plain values; or only the `reason` why it has none.
Outcome = dict[str, Any]


@dataclass(frozen=True)
class _Stored:
    outcome: str


def check_cases(study: Study, cases: Cases, optimize: bool) -> None:
    """A fault of all cases, such as a misspelt key, is bad input. That of some is in their rows."""
    for key in cases.keys:
        having = [case for case in cases.overrides if key in case]
        # All keys of a grid are in all its cases.
        if key == cases.keys[0] or len(having) < len(cases.overrides):
            _check_any(study, having, optimize)


def run_cases(study: Study, cases: Cases, facilities: Facilities, folder: Path | None) -> list[Outcome]:
    """With a `folder` for their results, the cases are optimisations."""
    workers, progress, count = facilities.workers, facilities.progress, len(cases.overrides)
    origins = [study.origin.overriding(case) for case in cases.overrides]
    here = Facilities(facilities.store, workers, progress if folder else Progress(False))
    # The first has all workers. It solves the FE runs that the others share, and would otherwise wait for.
    alone = isinstance(workers, LocalWorkers) and workers.size == 1
    in_turn = count if alone or (count - 1) * _WORKERS_A_CASE <= workers.size else 1
    waits: list[Callable[[], Outcome]] = [partial(_case, each, study.quick, here, folder) for each in origins[:in_turn]]
    outcomes: list[Outcome] = []
    with progress.stage(f"{'Optimising' if folder else 'Evaluating'} {count} cases", count) as advance:
        for number, case in enumerate(cases.overrides, start=1):
            if number > len(waits):
                task = partial(_case_in_worker, quick=study.quick, store=facilities.store, folder=folder)
                waits += [workers.submit(task, each).result for each in origins[in_turn:]]
            try:
                outcomes.append(waits[number - 1]())
            except WorkerCrash as error:
                outcomes.append({"reason": f"The case failed: {error}."})
            name = f"Case {number} ({', '.join(f'{key} = {value}' for key, value in case.items())})"
            if reason := outcomes[-1].get("reason"):
                progress.fail(f"{name}: {reason}")
            else:
                report = progress.say if count <= 100 else progress.log
                report("  {}: {mass_kg:.4f} kg, Pf {pf:.1e}".format(name, **outcomes[-1]))
            advance()
    return outcomes


def _check_any(study: Study, cases: list[dict[str, Any]], optimize: bool) -> None:
    errors = []
    # A step that is prime meets all the levels of a grid's last key.
    for case in [cases[number * 7919 % len(cases)] for number in range(min(_TRIED, len(cases)))]:
        try:
            loaded = variant(study, case)
            return flows.check_free(loaded) if optimize else None
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _case(origin: Origin, quick: bool, facilities: Facilities, folder: Path | None) -> Outcome:
    try:
        study = study_of(origin, quick)
        key, store = _key(study, facilities, bool(folder)), facilities.store
        with store.claim(key):
            stored = store.load("cases", key, _Stored)
            if stored and _is_whole(outcome := json.loads(stored.outcome), folder):
                return outcome
            if folder:
                flows.check_free(study)
            with open_workbench(study, facilities) as bench:
                if folder:
                    place = f"{CASES_FOLDER}/{key[:16]}"
                    outcome = _of_run(flows.optimise(bench, folder / place).data) | {"folder": place}
                else:
                    outcome = _of_evaluation(study, flows.assess_baseline(bench))
            text = json.dumps(outcome)
            if not bench.runs.unlucky:
                store.save("cases", key, _Stored(text))
            return json.loads(text)
    except (Halt, OSError):
        raise
    except (InputError, RunError) as error:
        return {"reason": str(error)}
    except Exception as error:  # The model's own code may raise anything.
        return {"reason": described(error)}


def _case_in_worker(origin: Origin, *, quick: bool, store: Store, folder: Path | None) -> Outcome:
    if not store.root.is_dir():
        raise Halt(f"A worker cannot see {store.root}. Keep the store in a folder that all machines share.")
    with using_cores(1):
        return _case(origin, quick, Facilities(store, _own_worker(), Progress(False)), folder)


@cache
def _own_worker() -> LocalWorkers:
    """As in a single run, a crash then costs a design and not the case. It ends with this process."""
    return LocalWorkers(1)


def _key(study: Study, facilities: Facilities, optimize: bool) -> str:
    return digest(
        engine_versions(),
        study.settings.model_dump(),
        source_of(study, Runs(facilities.store, facilities.workers)).fingerprint(),
        [study.part_digest, study.service, study.frames.fixed, study.nominal, study.notes, study.quick, optimize],
    )


def _is_whole(outcome: Outcome, folder: Path | None) -> bool:
    """The store may be shared, and the case's own folder is not in it."""
    try:
        return not folder or bool(load_result(folder / outcome["folder"]))
    except InputError:
        return False


def _of_run(result: Mapping[str, Any]) -> Outcome:
    best = result["best"]
    variables = {f"best.{name}": value for name, value in best["variables"].items()}
    return _figures(best, result["feasible"], result["warnings"]) | variables


def _of_evaluation(study: Study, design: Mapping[str, Any]) -> Outcome:
    met = [each["met"] for each in design["constraints"].values()]
    return _figures(design, design["pf"] <= study.settings.reliability.target and all(met), design["warnings"])


def _figures(design: Mapping[str, Any], feasible: bool, warnings: list[str]) -> Outcome:
    low, high = design["pf_interval"]
    figures = {name: design[name] for name in _OF_A_DESIGN if name in design}
    constraints = {f"constraint.{name}": each["value"] for name, each in design["constraints"].items()}
    return (
        figures
        | constraints
        | {"feasible": bool(feasible), "pf_low": low, "pf_high": high, "warnings": " ".join(warnings)}
    )
