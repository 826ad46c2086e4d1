"""What `rbdo check` says of a part's study: the inputs as they were understood, and what a run would do and cost."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rbdo.design.experiment import training_count
from rbdo.fe.outline import PartOutline
from rbdo.kinds.part.estimate import estimate_lines, is_searched
from rbdo.kinds.part.geometry import face_rows, geometry, geometry_lines
from rbdo.kinds.part.trial import BaselineTrial, try_baseline
from rbdo.kinds.run_plan import RunPlan
from rbdo.loads.history import History
from rbdo.report.blocks import Banner, Block, Chapter, Notes, Table, Tone, warnings
from rbdo.report.supports_and_loads import ON_REACTIONS, action_rows, picture, reaction_blocks
from rbdo.report.text import NOTHING_TO_VARY, Rows, cell, labelled, table, warning_lines
from rbdo.results.imbalance import imbalance, imbalance_warnings
from rbdo.results.inputs import input_lines
from rbdo.results.reactions import idle_load_warnings, load_reactions
from rbdo.results.supports_and_loads import marked_part, supports_and_loads
from rbdo.results.unassessed import of_forced_bores
from rbdo.runtime.execution.workers import cores_for
from rbdo.study.fatigue_cautions import fatigue_cautions
from rbdo.study.loading import PartInputs
from rbdo.study.problem import design_problem
from rbdo.study.schema import CycleSettings


def plan(study: PartInputs, jobs: int | None, solve: bool) -> RunPlan:
    """Plan a run on so many `jobs` here, or else on the study's cluster, or else on all cores. Raises `InputError`."""
    cluster = study.settings.cluster if jobs is None else None
    workers = cluster.workers if cluster else cores_for(jobs)
    trial = try_baseline(study, solve)
    doubts = trial.estimate.cluster_warnings(cluster) if cluster else trial.estimate.machine_warnings(workers)
    outline = trial.outline
    fields = _fields(study, trial, outline, workers)
    fields["warnings"] += imbalance_warnings(fields["imbalance"])
    fields["warnings"] += [each.reason for each in of_forced_bores(study.part.model)]
    fields["warnings"] += [*(idle_load_warnings(study, trial.field) if trial.field else ()), *doubts]
    headline, tone = _headline(study, trial)
    marked = marked_part(study.part, trial.field, outline) if outline and not study.table else {}
    blocks = _page(fields, Banner(trial.fault or f"{headline[0].upper()}{headline[1:]}.", tone), marked)
    text = _text(fields, f"{study.name}: {headline} ({study.path}).")
    return RunPlan(fields, text, blocks if marked else (), trial.fault)


def _headline(study: PartInputs, trial: BaselineTrial) -> tuple[str, Tone]:
    if trial.failure:
        return "the inputs were read, but the baseline CANNOT be solved", "bad"
    if study.settings.part and not trial.field:
        return "the inputs were read, but only a solve shows whether the part can be meshed and is held", "caution"
    return "the inputs are in order", "plain"


def _fields(study: PartInputs, trial: BaselineTrial, outline: PartOutline | None, workers: int) -> dict[str, Any]:
    settings = study.settings
    search = {
        "training_designs": len(study.table.rows) if study.table else training_count(design_problem(study)) + 1,
        "validation_designs": 0 if study.table else settings.surrogate.validation_designs,
        "population": settings.optimizer.population,
        "generations": settings.optimizer.generations,
        "most_rounds": settings.verification.rounds if study.capabilities.has_solver else 0,
    }
    return {
        "study": study.name,
        "path": str(study.path),
        "solver": settings.solver or ("command" if study.capabilities.has_solver else None),
        "target": settings.reliability.target,
        "minimize": settings.goals.minimize,
        "constraints": {name: str(each) for name, each in settings.goals.constraints.items()},
        "baseline": study.space.baseline,
        "bounds": {name: each.bounds for name, each in study.space.free.items() if each.bounds},
        "choices": {name: each.choices for name, each in study.space.free.items() if each.choices},
        "any": study.space.alternatives,
        "units": study.units,
        "load_files": [str(file) for file in study.files],
        **_loads(study),
        "inputs": input_lines(settings, study.part, study.service, study.files, trial.field),
        **geometry(study, outline, trial.solid, trial.field),
        "supports_and_loads": supports_and_loads(study.part, trial.field),
        "reactions": load_reactions(study, trial.field) if trial.field else [],
        "imbalance": imbalance(study, trial.field) if trial.field else None,
        "material": settings.material.model_dump(),
        "fatigue": settings.fatigue.model_dump(),
        "sn_curve": settings.fatigue.described,
        "static": {
            name: each.model_dump() | {"unit": study.part.loads[name].unit} for name, each in settings.static.items()
        },
        "surrogate": settings.surrogate.model_dump(),
        **(search if is_searched(study) else dict.fromkeys(search, 0)),
        "estimate": trial.estimate.fields(workers),
        "page": None,
        "warnings": [*study.notes, *fatigue_cautions(settings.fatigue), *trial.warnings],
    }


def _text(plan: Mapping[str, Any], headline: str) -> str:
    paragraphs = [
        [headline],
        table(_variable_rows(plan)),
        _input_lines(plan),
        [*geometry_lines(plan), *table(face_rows(plan))],
        table(action_rows(plan["supports_and_loads"])),
        *(table(each.rows) if isinstance(each, Table) else [_titled(each)] for each in _reactions(plan)),
        _run_lines(plan),
        list(estimate_lines(plan["estimate"])),
    ]
    return "\n".join(["\n\n".join("\n".join(each) for each in paragraphs if each), *warning_lines(plan["warnings"])])


def _page(plan: Mapping[str, Any], banner: Banner, marked: Mapping[str, Any]) -> list[Block]:
    actions = Table(action_rows(plan["supports_and_loads"]), prose=True)
    estimate, *costs = map(str.strip, estimate_lines(plan["estimate"]))
    run: list[Block] = [Table(_variable_rows(plan)), Notes("The work", _run_lines(plan)), Notes(estimate, costs)]
    return [
        banner,
        *geometry_lines(plan),
        *picture(marked),
        warnings(plan["warnings"]),
        Chapter("Faces, supports and loads", [Table(face_rows(plan), prose=True), actions]),
        *([Chapter("Reactions", _reactions(plan))] if plan["reactions"] else []),
        Chapter("The study", [Notes("What it rests on", _input_lines(plan)), *run]),
    ]


def _reactions(plan: Mapping[str, Any]) -> list[Block]:
    if not plan["reactions"]:
        return []
    return reaction_blocks(plan["reactions"], max(plan["part"]["size_mm"]), plan["imbalance"])


def _titled(sentences: Block) -> str:
    return f"Reactions. {sentences}" if sentences == ON_REACTIONS else str(sentences)


def _variable_rows(plan: Mapping[str, Any]) -> Rows:
    rows = []
    for name, value in plan["baseline"].items():
        bounds = "{:g} to {:g}".format(*plan["bounds"][name]) if name in plan["bounds"] else "fixed"
        for kind, words in (("choices", "one of"), ("any", "each of")):
            if name in plan[kind]:
                bounds = f"{words} {cell(plan[kind][name])}"
        rows.append([labelled(name, plan["units"][name]), cell(value), bounds])
    return [["", "Baseline", "Bounds"], *rows] if rows else []


def _input_lines(plan: Mapping[str, Any]) -> list[str]:
    least = f"least {plan['minimize']} with " if plan["generations"] else ""
    return [
        f"Goal: {least}Pf at most {plan['target']:g}",
        *(f"Constraint {name}: {formula}" for name, formula in plan["constraints"].items()),
        *plan["inputs"],
    ]


def _run_lines(plan: Mapping[str, Any]) -> list[str]:
    return _search_lines(plan) if plan["generations"] else [NOTHING_TO_VARY]


def _search_lines(plan: Mapping[str, Any]) -> list[str]:
    return [
        f"Training: FE runs of {plan['training_designs']} designs, and {plan['validation_designs']} to validate"
        if plan["validation_designs"]
        else f"Training: the table's {plan['training_designs']} runs, validated by leaving some out in turn",
        *_surrogate_lines(plan["surrogate"]),
        f"Search: {plan['generations']} generations of {plan['population']} designs on the surrogate",
        f'Verification: the baseline and up to {plan["most_rounds"]} rounds, by the solver "{plan["solver"]}"'
        if plan["solver"]
        else "Verification: none, as there is no solver. The designs to solve next will be listed",
    ]


def _surrogate_lines(surrogate: Mapping[str, Any]) -> Iterator[str]:
    if surrogate["form"] == "direct":
        direct = "Direct form: {samples} load combinations; {loop_points} points and {loop_cycles} cycles in the loop"
        yield direct.format(**surrogate)
    if surrogate["tuning_trials"]:
        yield "Tuning: {tuning_trials} trials of {tuning_folds} folds".format(**surrogate)


def _loads(study: PartInputs) -> dict[str, Any]:
    settings, service = study.settings, study.service
    if isinstance(service, History):
        ranges = {
            name: {"low": float(values.min()), "high": float(values.max()), "unit": study.part.loads[name].unit}
            for name, values in service.values.items()
        }
        return {"steps": np.diff(service.starts).tolist(), "repeats": service.repeats.tolist(), "ranges": ranges}
    assert isinstance(settings, CycleSettings)
    return {
        "blocks": len(service.blocks),
        "scaled_blocks": int(service.blocks.scaled.sum()),
        "cycles": settings.service.distance / settings.service.distance_per_cycle,
    }
