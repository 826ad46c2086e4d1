"""What a part's run or evaluation writes besides `result.json`: tables, models, and the details in `report.json`."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rbdo.arrays import FloatArray
from rbdo.assessment.damage_model import DamageModel
from rbdo.design.double_loop import OptimisationResult
from rbdo.design.evaluation import DesignEvaluation, VerifiedDesign
from rbdo.fe.field import StressField
from rbdo.fe.outline import PartOutline
from rbdo.report.text import labelled
from rbdo.results.designs import describe
from rbdo.results.files import write_csv, write_vtu
from rbdo.results.folder.output import Writer
from rbdo.results.hot_spots import governing_spot
from rbdo.results.imbalance import imbalance
from rbdo.results.inputs import input_lines
from rbdo.results.picture import drawn_surface
from rbdo.results.reactions import load_reactions
from rbdo.results.result import front_table
from rbdo.results.supports_and_loads import marked_part
from rbdo.search.space import Space
from rbdo.study.loading import PartInputs
from rbdo.study.problem import StudyWorkbench

_MOST_PAIRS = 2000


def run_files(
    workbench: StudyWorkbench, optimum: OptimisationResult, data: dict[str, Any]
) -> tuple[dict[str, Writer], dict[str, Any]]:
    """Give the writers of a run's tables and models by their file names, and the details for its report."""
    study, damage_model, stem = workbench.study, workbench.damage_model, "best" if data["feasible"] else "closest"
    details, files = _basis(study) | _search_details(optimum), dict[str, Writer]()
    if shown := _shown_design(study, optimum):
        spots = (data["best"] if shown is optimum.best else describe(study, damage_model, shown))["hot_spots"]
        files, picture = _solved_design(workbench, shown, spots, stem if shown is optimum.best else None)
        details |= picture
    titles = {name: labelled(name, unit) for name, unit in data["units"].items()}
    files["front.csv"] = partial(write_csv, table=front_table(data).rename(columns=titles))
    if designs := data["next_designs"]:
        files["next-runs.csv"] = partial(write_csv, table=pd.DataFrame(designs).rename(columns=titles))
    return files, details


def evaluation_files(
    workbench: StudyWorkbench, evaluation: DesignEvaluation, data: dict[str, Any]
) -> tuple[dict[str, Writer], dict[str, Any]]:
    """As `run_files`, for one design. A design that is only predicted has no damage field and no model."""
    study = workbench.study
    if not isinstance(evaluation, VerifiedDesign):
        return {}, _basis(study)
    files, picture = _solved_design(workbench, evaluation, data["hot_spots"], "design")
    return files, picture


def _solved_design(
    workbench: StudyWorkbench, solved: VerifiedDesign, spots: list[dict[str, Any]], stem: str | None
) -> tuple[dict[str, Writer], dict[str, Any]]:
    """Give the damage field and the model as files of this `stem`, if there is one; and the details to draw them."""
    study, damage_model, field, design = workbench.study, workbench.damage_model, solved.run.result(), solved.design
    damage, files = _damage_field(damage_model, solved, field), dict[str, Writer]()
    if stem:
        files[f"{stem}.vtu"] = partial(write_vtu, skin=field.skin, fields={"damage": damage, "excluded": ~field.usable})
        if model := workbench.stress_model.model_file(design, field):
            files[f"{stem}{model[0]}"] = partial(Path.write_bytes, data=model[1])
    return files, {
        **_basis(study, field),
        "variables": design,
        "hot_spots": spots,
        **marked_part(study.part, field, PartOutline.of_field(field)),
        "reactions": load_reactions(study, field),
        "imbalance": imbalance(study, field),
        "surface": drawn_surface(field.skin, damage, field.usable),
        "governing": governing_spot(damage_model, design, solved.assessment, field, spots[0]["region"], study.files),
    }


def _basis(study: PartInputs, field: StressField | None = None) -> dict[str, Any]:
    return {"basis": input_lines(study.settings, study.part, study.service, study.files, field)}


def _shown_design(study: PartInputs, optimum: OptimisationResult) -> VerifiedDesign | None:
    """The best design or, if that was never solved, the nearest that was."""
    if isinstance(optimum.best, VerifiedDesign):
        return optimum.best
    shapes = Space(study.settings.design)
    return min(optimum.others, key=lambda each: shapes.distance(each.design, optimum.best.design), default=None)


def _damage_field(damage_model: DamageModel, verified: VerifiedDesign, field: StressField) -> FloatArray:
    """Give the Miner sum at each surface point, and 0 where the surface is left out."""
    usable, damage = np.flatnonzero(field.usable), np.zeros(len(field.usable))
    exact = np.flatnonzero(np.isin(usable, verified.assessment.points))
    counting = damage_model.for_damage(verified.assessment.required).counting(field.weights, verified.design)
    damage[usable] = counting.damage_field(field.stress[usable], exact)
    return damage


def _search_details(optimum: OptimisationResult) -> dict[str, Any]:
    true, predicted = optimum.trainer.trained.parity.reshape(2, -1)
    order = np.argsort(true, kind="stable")
    # The largest errors and stresses are what a reader looks for, so thinning must not lose them.
    worst = [np.argsort(each, kind="stable")[-_MOST_PAIRS // 20 :] for each in (true, np.abs(predicted - true))]
    shown = np.unique(np.concatenate([order[:: 1 + len(order) // _MOST_PAIRS], *worst]))
    return {
        "searches": [improvements(each.costs) for each in optimum.searches],
        "parity": {
            "true_mpa": [float(f"{each:.5g}") for each in true[shown]],
            "predicted_mpa": [float(f"{each:.5g}") for each in predicted[shown]],
        },
    }


def improvements(costs: FloatArray) -> dict[str, Any]:
    """Record when a search found a design that was better than all before it, and its objective."""
    best = np.minimum.accumulate(costs)
    better = np.flatnonzero(best < np.append(np.inf, best[:-1]))
    return {"designs": len(costs), "at": (better + 1).tolist(), "objective": best[better].tolist()}
