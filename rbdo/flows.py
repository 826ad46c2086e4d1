"""The two things to do with a study on its workbench: optimise it, or assess its baseline."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fe_adapters import FEError
from rbdo.double_loop import DoubleLoop
from rbdo.errors import InputError
from rbdo.kinds.study import DesignStudy
from rbdo.rating import Rating
from rbdo.report import cautions
from rbdo.report.designs import describe, describe_true
from rbdo.report.document import document
from rbdo.report.files import write_files
from rbdo.report.result import FORMAT_VERSION, Result, load_result
from rbdo.reporting import report_run
from rbdo.study.loading import Study
from rbdo.study.space import Space
from rbdo.table_loop import TableLoop
from rbdo.verdict import Verdict
from rbdo.workbench import Workbench


def check_free(study: Study | DesignStudy) -> None:
    if not Space(study.settings.design).free:
        raise InputError(
            f"{study.path}, key design: every variable is fixed, so there is nothing to optimise. "
            "Give one of them bounds, or use `rbdo evaluate`."
        )


def verdict_of(bench: Workbench) -> Verdict:
    return (DoubleLoop(bench) if bench.study.has_solver else TableLoop(bench)).run()


def optimise(bench: Workbench, folder: Path) -> Result:
    verdict = verdict_of(bench)
    bench.progress.expect(lambda: None)
    with bench.progress.stage("Writing the result"):
        # Through JSON, so that it equals what `load_result` will give.
        write_files(bench, verdict, Result(folder, json.loads(json.dumps(document(bench, verdict)))))
        report_run(folder)
    return load_result(folder)


def assess_baseline(bench: Workbench) -> dict[str, Any]:
    study = bench.study
    rating: Rating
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
