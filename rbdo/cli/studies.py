"""The commands on one study or job."""

import inspect
import re
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rbdo.basics.errors import InputError, noting
from rbdo.cli.options import AsJson, Jobs, Out, Seed, Sets, StudyOptions, complete_study, overrides, show, study_command

if TYPE_CHECKING:
    from rbdo.results.result import Result

app = typer.Typer()

_ANALYSES = {
    "standard": "standard_against_field",
    "profile": "equivalent_profile",
    "mounts": "mount_damage",
    "sensitivity": "sensitivity",
    "scatter": "scatter_readings",
    "gassner": "gassner_curves",
    "modes": "any_against_category",
    "learning": "learning_curve",
    "evidence": "worth_of_evidence",
}


@study_command(app)
def run(options: StudyOptions) -> None:
    """Optimise a study and verify its best design, assess a fatigue job, or plan an accelerated test."""
    _show_written(options.load().run(**options.keywords), options.as_json)


@study_command(app)
def evaluate(options: StudyOptions) -> None:
    """Assess a study as it stands, with no search, and write its report. Free variables take their baseline."""
    _show_written(options.load().evaluate(**options.keywords), options.as_json)


@study_command(app, without=("dask", "store"))
def check(
    options: StudyOptions,
    no_solve: Annotated[
        bool, typer.Option("--no-solve", help="Do not solve the baseline. There are then no reactions, time or memory.")
    ] = False,
) -> None:
    """Check a study and its files, draw its supports and loads, and show the reactions and what a run would cost."""
    from rbdo.runtime.folders import default_folder

    study = options.load().sized(options.quick)
    plan = study.plan(options.jobs, not no_solve)
    plan.write_page(options.out or default_folder(study.name), study.identity, if_possible=not options.out)
    plan.raise_fault()
    show(plan, repr(plan), options.as_json)


@app.command()
def fatigue(
    job: Annotated[str, typer.Argument(metavar="JOB", help="A TOML file that names the result, loads and material.")],
    out: Out = None,
    jobs: Jobs = None,
    seed: Seed = None,
    sets: Sets = None,
    as_json: AsJson = False,
) -> None:
    """Find the damage, life, failure probability and critical plane at each surface node of your own FE result."""
    from rbdo.commands import assess_fatigue

    result = assess_fatigue(job, out, overrides=overrides(sets, seed=seed), jobs=jobs)
    _show_written(result, as_json)


@study_command(app)
def analyse(
    options: StudyOptions,
    kind: Annotated[
        str, typer.Argument(metavar="KIND", help=", ".join(_ANALYSES) + ".", autocompletion=lambda: list(_ANALYSES))
    ],
    result: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Analyse the design of this result. Default: the baseline.")
    ] = None,
    user: Annotated[
        float | None,
        typer.Option(metavar="Q", help="For standard, profile, mounts: the user's quantile. Default: 0.95."),
    ] = None,
    cases: Annotated[
        int | None, typer.Option(metavar="N", help="For profile: the most load cases. Default: 8.")
    ] = None,
    rig: Annotated[bool, typer.Option("--rig", help="For profile: test on rigid mounts, not on the frame.")] = False,
    reach: Annotated[float | None, typer.Option(metavar="MM", help="For mounts: the radius of a mount's zone.")] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="For sensitivity. Default: 256, or 32 if quick.")
    ] = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help='For modes: a system parameter to set to "any".')
    ] = None,
) -> None:
    """Analyse a design further: compare a test standard, derive a test profile, rank the variables, and more."""
    from rbdo import analyses
    from rbdo.analyses.analysis import analysis_output
    from rbdo.analyses.of_result import best_design
    from rbdo.results.analyses import ANALYSES
    from rbdo.results.writing import update_run_report
    from rbdo.runtime.folders import default_folder

    if kind not in _ANALYSES:
        raise InputError(f'"{kind}" is no analysis. Choose from: {", ".join(_ANALYSES)}.')
    function = getattr(analyses, _ANALYSES[kind])
    given: dict[str, Any] = {"result": result, "user": user, "cases": cases, "rig": rig or None, "reach": reach}
    given |= {"samples": samples, "vary": vary}
    own = {name: value for name, value in given.items() if value is not None}
    for name in own:
        if name.replace("result", "design") not in inspect.signature(function).parameters:
            raise InputError(f'--{name} does not apply to the analysis "{kind}". Leave it out.')
    loaded: Any = options.load()
    loaded.require(kind)
    doubts: list[str] = []
    if result:
        own["design"], doubts = best_design(loaded, own.pop("result"))
    out = options.out or result or Path(default_folder(loaded.name))
    output = analysis_output(out / ANALYSES, kind, loaded.name, options.quick)
    analysis = function(loaded, **own, **options.keywords | {"out": out}).with_warnings(doubts)
    paths = analysis.write_to(output)
    update_run_report(out.expanduser())
    text = f"{analysis!r}\n\nThe figure is in {paths[-1]}, beside the table as CSV and JSON."
    show(analysis.data, text, options.as_json)


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    study: Annotated[
        str,
        typer.Option(
            "--from",
            metavar="STUDY",
            help="The study to copy (see `rbdo list`), or the STEP file of a part.",
            autocompletion=complete_study,
        ),
    ] = "tube-shaft",
    solid: Annotated[
        str | None, typer.Option(metavar="NAME", help="The name or the number of one of a STEP file's solids.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Copy a working study for you to edit, or start one from a STEP file. Nothing is overwritten."""
    from fe_adapters.cad.step import is_step
    from rbdo.kinds.copying import copy_study, study_of_step
    from rbdo.study.cad_part.unfinished import PAGE

    if is_step(step := Path(study).expanduser()):
        with noting() as notes:
            path, files = study_of_step(
                step, folder, int(solid) if solid and re.fullmatch(r"\d{1,9}", solid) else solid
            )
        text = "".join(f"{note}\n" for note in notes)
        text += (
            f"Wrote {len(files)} files to {folder}. Open this page in a browser, to click faces and choose the loads:"
        )
        text += f"\n  {path.with_name(PAGE).resolve().as_uri()}\nSave the study from there as {path}, then:"
        text += "".join(f"\n  rbdo {command} {shlex.quote(str(path))}" for command in ("check", "evaluate"))
    elif solid is not None:
        raise InputError("--solid is only for a STEP file. Leave it out, or add --from PART.step.")
    else:
        path, files = copy_study(study, folder)
        text = f"Wrote {len(files)} files to {folder}. Edit {path}, then:"
        text += "".join(f"\n  rbdo {command} {shlex.quote(str(path))}" for command in ("check", "run"))
        if (job := path.with_name("fatigue.toml")).exists():
            text += f"\nOr, for one FE result:\n  rbdo fatigue {shlex.quote(str(job))}"
    show({"study": str(path), "files": files}, text, as_json)


@app.command()
def schema(
    job: Annotated[bool, typer.Option("--job", help="Print the schema of a fatigue job.")] = False,
    kind: Annotated[str | None, typer.Option(metavar="NAME", help="Print the schema of studies of this kind.")] = None,
    as_json: AsJson = False,
) -> None:
    """Print the JSON Schema of study files, with which editors complete and check keys."""
    from rbdo.kinds.copying import general_schema

    typer.echo(general_schema(job, kind), nl=False)


@app.command("list")
def list_studies(as_json: AsJson = False) -> None:
    """Show the bundled studies and their files."""
    from rbdo.study.source import bundled_studies, read_toml

    studies = [
        {"name": name, "description": read_toml(path).get("description", ""), "path": str(path)}
        for name, path in bundled_studies().items()
    ]
    show({"studies": studies}, "\n".join("{name}: {description}\n  {path}".format(**s) for s in studies), as_json)


def _show_written(result: "Result", as_json: bool) -> None:
    show(result, f"{result!r}\n\nWritten to {result.folder}. Open {result.report.name} there.", as_json)
    raise typer.Exit(0 if result.feasible else 3)
