"""The report of a folder, built from what is stored there."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rbdo.errors import InputError
from rbdo.folders import occupant
from rbdo.kinds.result import KindResult
from rbdo.report.analyses import stored_analyses
from rbdo.report.pages import write_page
from rbdo.report.result import DETAILS, Result, read_details, read_document
from rbdo.report.run_page import run_report
from rbdo.report.single import fatigue_report
from rbdo.sweeps.result import Sweep, load_sweep, sweep_report

PAGE = "report.html"
_FIX = "Name the folder of a finished run, by default <name>-out."


def write_report(folder: str | Path | Result | Sweep) -> Path:
    """Write `report.html` again for the finished run, fatigue job or sweep in a folder. Nothing is solved."""
    folder = (folder.folder if isinstance(folder, Result | Sweep) else Path(folder)).expanduser()
    if not folder.is_dir():
        cause = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}. {_FIX}")
    if occupant(folder):
        raise InputError(f"{folder}: a run is writing to this folder. It will write the report when it ends.")
    found = [name for name in _WRITERS if (folder / name).is_file()]
    if not found:
        raise InputError(f"{folder}: it holds none of {', '.join(_WRITERS)}. {_FIX}")
    for name in found:
        with _blaming(folder / name):
            _WRITERS[name](folder)
    return folder / PAGE


def report_run(folder: Path) -> None:
    result = read_document(folder / "result.json")
    details = read_details(folder / DETAILS, result)
    if "kind" in result:
        blocks = KindResult(folder, result, details).blocks()
    else:
        blocks = run_report(result, details, stored_analyses(folder / "analyses", result))
    write_page(folder / PAGE, result["study"], result["settings"]["description"], blocks)


def report_fatigue(folder: Path) -> None:
    result = read_document(folder / "fatigue.json")
    blocks = fatigue_report(result, read_details(folder / DETAILS, result))
    write_page(folder / PAGE, result["name"], result["settings"]["description"], blocks)


def report_sweep(folder: Path) -> None:
    """A sweep has a run's default folder, so it has a page of its own and leaves a run's report alone."""
    sweep = load_sweep(folder)
    blocks, beside = sweep_report(sweep), any((folder / name).exists() for name in ("result.json", "fatigue.json"))
    for name in ["sweep.html"] + [PAGE] * (not beside):
        write_page(folder / name, sweep.data["study"], sweep.data["settings"]["description"], blocks)


_WRITERS = {"sweep.json": report_sweep, "fatigue.json": report_fatigue, "result.json": report_run}


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path}: it or report.json was changed or damaged ({type(error).__name__}: {error}). "
            "Run it again; its FE runs are kept."
        ) from error
