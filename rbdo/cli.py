"""The command line. Exit codes: 0 done, 1 failed, 2 bad input, 3 no feasible design."""

import inspect
import json
import re
import shlex
import signal
import sys
import tomllib
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

import rbdo
from rbdo.errors import InputError, RunError

app = typer.Typer(
    help="Find the lightest part that survives scattered service loads, with a stated failure probability.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A bundled study's name, or a TOML file.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The run's folder. Default: <name>-out.")]
Quick = Annotated[bool, typer.Option("--quick", help="The same flow at low resolution; the result is rough.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Cores to use. Default: all that are available.")]
Solver = Annotated[str | None, typer.Option(metavar="NAME", help="The FE back end: embedded or calculix.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The seed of all sampling.")]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help='Override a study key, as in --set "design.wall=4 mm".'),
]
StoreFolder = Annotated[Path | None, typer.Option(metavar="DIR", help="A shared store. Default: <out>/store.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else, on stdout.")]

# A value without quotes in an inline table.
_BARE = re.compile(r"""(?<=[\[,=])\s*([^\[\]{},="'\s][^\[\]{},="']*?)\s*(?=[\],}])""")
_ANALYSES = {
    "standard": "standard_against_field",
    "profile": "equivalent_profile",
    "mounts": "mount_damage",
    "sensitivity": "sensitivity",
    "scatter": "scatter_readings",
    "gassner": "gassner_curves",
    "modes": "any_against_category",
    "learning": "learning_curve",
}


def _version(asked: bool) -> None:
    if asked:
        typer.echo(metadata.version("rbdo"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
def run(
    study: StudyName,
    out: Out = None,
    quick: Quick = False,
    jobs: Jobs = None,
    solver: Solver = None,
    seed: Seed = None,
    sets: Sets = None,
    store: StoreFolder = None,
    as_json: AsJson = False,
) -> None:
    """Optimise a study, and verify the best design by true FE."""
    loaded = _load(study, sets, solver=solver, seed=seed)
    result = rbdo.run(loaded, out, quick=quick, jobs=jobs, store=store)
    _show(result.data, f"{result!r}\n\nWritten to {result.folder}", as_json)
    raise typer.Exit(0 if result.feasible else 3)


@app.command()
def evaluate(
    study: StudyName,
    out: Out = None,
    quick: Quick = False,
    jobs: Jobs = None,
    solver: Solver = None,
    seed: Seed = None,
    sets: Sets = None,
    store: StoreFolder = None,
    as_json: AsJson = False,
) -> None:
    """Solve one design: life, failure probability, hot spots. Variables not set take their baseline."""
    from rbdo.report.summary import design_summary

    loaded = _load(study, sets, solver=solver, seed=seed)
    design = rbdo.evaluate(loaded, out, quick=quick, jobs=jobs, store=store)
    _show(design, design_summary(design), as_json)


@app.command()
def check(
    study: StudyName,
    quick: Quick = False,
    solver: Solver = None,
    seed: Seed = None,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Check a study and its load files, and show what a run would do. Solves nothing."""
    from rbdo.plan import plan, plan_summary, try_part
    from rbdo.study.loading import quickened

    loaded = _load(study, sets, solver=solver, seed=seed)
    try_part(loaded)
    planned = plan(quickened(loaded) if quick else loaded)
    _show(planned, plan_summary(planned), as_json)


@app.command()
def fatigue(
    job: Annotated[str, typer.Argument(metavar="JOB", help="A TOML file that names the result, loads and material.")],
    out: Out = None,
    jobs: Jobs = None,
    seed: Seed = None,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Damage, life, failure probability and critical plane at each surface node of your own FE result."""
    from rbdo.report.summary import fatigue_summary

    result = rbdo.assess_fatigue(job, out, overrides=_overrides(sets, seed=seed), jobs=jobs)
    _show(result, f"{fatigue_summary(result)}\n\nWritten to {result['folder']}", as_json)


@app.command()
def analyse(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=", ".join(_ANALYSES) + ".")],
    study: StudyName,
    result: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Analyse the best design of this run. Default: the baseline.")
    ] = None,
    user: Annotated[
        float | None, typer.Option(metavar="Q", help="standard, profile, mounts: the user's quantile. Default: 0.95.")
    ] = None,
    cases: Annotated[int | None, typer.Option(metavar="N", help="profile: the most load cases. Default: 8.")] = None,
    rig: Annotated[bool, typer.Option("--rig", help="profile: test on rigid mounts, not on the frame.")] = False,
    reach: Annotated[float | None, typer.Option(metavar="MM", help="mounts: how far a mount's zone goes.")] = None,
    samples: Annotated[int | None, typer.Option(metavar="N", help="sensitivity: 256, or 32 if quick.")] = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help='modes: a system parameter to set to "any".')
    ] = None,
    out: Out = None,
    quick: Quick = False,
    jobs: Jobs = None,
    solver: Solver = None,
    seed: Seed = None,
    sets: Sets = None,
    store: StoreFolder = None,
    as_json: AsJson = False,
) -> None:
    """Ask more of a design: test standard, test profile, mounts, sensitivity, scatter and others."""
    from rbdo.analyses.of_result import best_design
    from rbdo.folders import default_folder, writable

    if kind not in _ANALYSES:
        raise InputError(f'"{kind}" is no analysis. Choose from: {", ".join(_ANALYSES)}.')
    function = getattr(rbdo.analyses, _ANALYSES[kind])
    given: dict[str, Any] = {"result": result, "user": user, "cases": cases, "rig": rig or None, "reach": reach}
    given |= {"samples": samples, "vary": vary}
    own = {name: value for name, value in given.items() if value is not None}
    for name in own:
        if name.replace("result", "design") not in inspect.signature(function).parameters:
            raise InputError(f'--{name} does not apply to the analysis "{kind}". Leave it out.')
    loaded = _load(study, sets, solver=solver, seed=seed)
    doubts: list[str] = []
    if result:
        own["design"], doubts = best_design(loaded, own.pop("result"))
    out = out or result or Path(default_folder(loaded.name))
    folder = writable(out / "analyses")
    analysis = function(loaded, **own, out=out, quick=quick, jobs=jobs, store=store)
    analysis = analysis.with_warnings(doubts)
    paths = analysis.write(folder)
    _show(analysis.data, f"{analysis!r}\n\nThe figure is in {paths[-1]}, beside the table as CSV and JSON.", as_json)


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    study: Annotated[
        str, typer.Option("--from", metavar="STUDY", help="What to copy; see `rbdo list`.")
    ] = "tube-shaft",
    as_json: AsJson = False,
) -> None:
    """Write a commented, working study to edit."""
    from rbdo.study.copying import copy_study

    path, files = copy_study(study, folder)
    text = f"Wrote {len(files)} files to {folder}. Edit {path}, then:\n  rbdo run {shlex.quote(str(path))}"
    if (job := path.with_name("fatigue.toml")).exists():
        text += f"\nOr, for one FE result:\n  rbdo fatigue {shlex.quote(str(job))}"
    _show({"study": str(path), "files": files}, text, as_json)


@app.command("list")
def list_studies(as_json: AsJson = False) -> None:
    """Show the bundled studies and their files."""
    from rbdo.study.source import bundled_studies, read_toml

    studies = [
        {"name": name, "description": read_toml(path).get("description", ""), "path": str(path)}
        for name, path in bundled_studies().items()
    ]
    _show(
        {"studies": studies},
        "\n".join("{name}: {description}\n  {path}".format(**s) for s in studies),
        as_json,
    )


def main() -> None:
    # Unwinding stops the workers, which a plain SIGTERM would leave behind.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        app()
    except SystemExit as stop:
        if stop.code in (128 + signal.SIGINT, 128 + signal.SIGTERM):
            _fail("Interrupted. Finished FE runs are kept: the same command goes on from here.", int(stop.code))
        if stop.code == 2 and ("--json" in sys.argv or "--set" in sys.argv):
            _fail('The command line was not understood. Quote a value with a space: --set "design.rib=6 mm".', 2)
        raise
    except InputError as error:
        _fail(str(error), 2)
    except RunError as error:
        _fail(str(error), 1)
    except OSError as error:
        _fail(f"{error}. Finished FE runs are kept: mend this, and run the same command again.", 1)


def _load(study: str, sets: list[str] | None, **options: Any) -> "rbdo.Study":
    return rbdo.load_study(study, _overrides(sets, **options))


def _overrides(sets: list[str] | None, **options: Any) -> dict[str, Any]:
    return dict(map(_parse_set, sets or [])) | {key: value for key, value in options.items() if value is not None}


def _parse_set(text: str) -> tuple[str, Any]:
    """The value is TOML if it reads as such, and otherwise text, so that `4 mm` needs no second quotes."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals or not value:
        raise InputError(f'--set {text}: write it as KEY=VALUE, such as --set "design.rib=4 mm".')
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        if value.startswith("[") and value.endswith("]"):
            return key, [item.strip() for item in value[1:-1].split(",")]
        if value.startswith("{") and (quoted := _BARE.sub(_quoted, value)) != value:
            return _parse_set(f"{key}={quoted}")
        return key, value


def _quoted(match: re.Match[str]) -> str:
    return match[0] if re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", match[1]) else json.dumps(match[1])


def _show(document: Any, text: str, as_json: bool) -> None:
    typer.echo(json.dumps(document, indent=2, allow_nan=False) if as_json else text)


def _fail(message: str, code: int) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    if "--json" in sys.argv:
        typer.echo(json.dumps({"error": message, "exit_code": code}))
    sys.exit(code)
