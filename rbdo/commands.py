"""What a user can do with a study. The command line is a thin layer over these."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fe_adapters import FEError
from rbdo.double_loop import DoubleLoop
from rbdo.errors import InputError
from rbdo.fatigue_job import nodal_fatigue
from rbdo.fe.own_source import Reading
from rbdo.folders import default_folder, store_folder, writable
from rbdo.inner_loop.histories import HistoryLoop
from rbdo.progress import Progress
from rbdo.rating import Rating
from rbdo.report import cautions
from rbdo.report.designs import describe, describe_true
from rbdo.report.document import document
from rbdo.report.fatigue import write_fatigue
from rbdo.report.files import write_files
from rbdo.report.result import FORMAT_VERSION, Result
from rbdo.study.job import load_job
from rbdo.study.loading import Study, quickened
from rbdo.study.space import Space
from rbdo.table_loop import TableLoop
from rbdo.workbench import open_workbench, using_cores


def run(
    study: Study,
    out: str | Path | None = None,
    *,
    quick: bool = False,
    jobs: int | None = None,
    store: str | Path | None = None,
    progress: bool = True,
) -> Result:
    """Find the design of least objective that meets the target and the constraints, and write it to the folder `out`.

    If there is none, `feasible` is false and `best` is the closest. `out` defaults to `<name>-out`, `store` to
    `<out>/store`, and `jobs` to the available cores.
    """
    if not Space(study.settings.design).free:
        raise InputError(
            f"{study.path}, key design: every variable is fixed, so there is nothing to optimise. "
            "Give one of them bounds, or use `rbdo evaluate`."
        )
    study = quickened(study) if quick else study
    folder = writable(out or default_folder(study.name))
    with open_workbench(study, store_folder(study.name, folder, store), jobs, progress) as bench:
        verdict = (DoubleLoop(bench) if study.has_solver else TableLoop(bench)).run()
        with bench.progress.stage("Writing the result"):
            # Through JSON, so that it equals what `load_result` will give.
            result = Result(folder, json.loads(json.dumps(document(bench, verdict))))
            write_files(bench, result, verdict.best)
    return result


def evaluate(
    study: Study,
    out: str | Path | None = None,
    *,
    quick: bool = False,
    jobs: int | None = None,
    store: str | Path | None = None,
    progress: bool = True,
) -> dict[str, Any]:
    """The mass, failure probability, life and hot spots of one design: by true FE, unless there is no solver.

    A variable that the study does not fix takes its baseline. Nothing but the store is written; the
    arguments are those of `run`.
    """
    study = quickened(study) if quick else study
    folder = store_folder(study.name, out, store)
    rating: Rating
    with open_workbench(study, folder, jobs, progress) as bench:
        if study.has_solver:
            with bench.progress.stage("Solving by true FE"):
                rating = truth = bench.verifier.verify(study.space.baseline, decisive=True)
                design = describe_true(study, bench.loop, truth)
                try:
                    convergence, doubts = bench.verifier.convergence(truth), []
                except FEError as error:
                    convergence, doubts = None, [f"The run on a finer mesh failed: {error}"]
            doubts += cautions.of_mesh(study, rating, convergence)
        else:
            loop, convergence = TableLoop(bench), None
            rating = loop.rate(study.space.baseline)
            design = describe(loop.knowledge.predictor, bench.loop, rating)
            doubts = [
                *cautions.of_mesh(study, rating, None),
                *cautions.of_learning(study, loop.learner, loop.knowledge),
            ]
    return {
        "format_version": FORMAT_VERSION,
        **design,
        "minimize": study.settings.goals.minimize,
        "criterion": study.settings.fatigue.criterion,
        "sn_curve": study.settings.fatigue.described,
        "mesh_convergence": convergence and asdict(convergence),
        "units": study.units,
        "rough": study.quick,
        "warnings": [*cautions.of_design(study, rating, design), *doubts],
    }


def assess_fatigue(
    job: str | Path,
    out: str | Path | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> dict[str, Any]:
    """Damage, life, failure probability and critical plane at each surface node of the FE result in a job's file.

    Writes `fatigue.vtu`, `hot-spots.csv` and `fatigue.json` to `out`, and gives the content of the last, with
    the `folder`. `overrides` are as for `load_study`, and the other arguments as for `run`.
    """
    loaded = load_job(job, overrides or {})
    settings = loaded.settings
    with using_cores(jobs):
        field, node_ids = Reading.of(settings.result, settings.mesh).file(loaded.result_file)
        folder = writable(out or default_folder(settings.name))
        loop = HistoryLoop(settings, loaded.part, loaded.history)
        nodal = nodal_fatigue(loop, field, Progress(progress))
        return write_fatigue(folder, loaded, loop, field, node_ids, nodal) | {"folder": str(folder)}
