"""What a user can do with a study. The command line is a thin layer over these."""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

from rbdo.double_loop import DoubleLoop
from rbdo.errors import InputError
from rbdo.report import cautions
from rbdo.report.designs import describe_true
from rbdo.report.document import document
from rbdo.report.files import write_files
from rbdo.report.result import FORMAT_VERSION, Result
from rbdo.study.loading import Study, quickened
from rbdo.study.space import Space
from rbdo.workbench import open_workbench


def run(
    study: Study,
    out: str | Path | None = None,
    *,
    quick: bool = False,
    jobs: int | None = None,
    store: str | Path | None = None,
    progress: bool = True,
) -> Result:
    """Find the lightest design that meets the target, and write it to the folder `out`.

    If there is none, `feasible` is false and `best` is the closest. `out` defaults to `<name>-out`, `store` to
    `<out>/store`, and `jobs` to the available cores.
    """
    if not Space(study.settings.design).free:
        raise InputError(
            f"{study.path}, key design: every variable is fixed, so there is no mass to save. "
            "Give one of them bounds, or use `rbdo evaluate`."
        )
    study = quickened(study) if quick else study
    folder = _writable(out or _default_folder(study))
    with open_workbench(study, _writable(store or folder / "store"), jobs, progress) as bench:
        loop = DoubleLoop(bench)
        verdict = loop.run()
        with bench.progress.stage("Writing the result"):
            # Through JSON, so that it equals what `load_result` will give.
            result = Result(folder, json.loads(json.dumps(document(bench, loop, verdict))))
            write_files(bench, result, verdict.best.truth)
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
    """The mass, failure probability, life and hot spots of one design, by true FE.

    A variable that the study does not fix takes its baseline. Nothing but the store is written; the
    arguments are those of `run`.
    """
    study = quickened(study) if quick else study
    folder = _writable(store or Path(out or _default_folder(study)) / "store")
    with open_workbench(study, folder, jobs, progress) as bench, bench.progress.stage("Solving by true FE"):
        truth = bench.verifier.verify(Space(study.settings.design | study.settings.system).baseline, decisive=True)
        design = describe_true(study, bench.loop, truth, None)
    return {
        "format_version": FORMAT_VERSION,
        **design,
        "units": study.units,
        "rough": study.quick,
        "warnings": list(cautions.of_design(study, truth, design)),
    }


def _default_folder(study: Study) -> str:
    # The name is the user's text, and must not become a path of its own.
    return re.sub(r"[^\w-]+", "-", study.name).strip("-")[:50] + "-out"


def _writable(folder: str | Path) -> Path:
    """Found out now, not after an hour of FE runs."""
    path = Path(folder).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder ({error.strerror}). Name another one.") from None
    return path
