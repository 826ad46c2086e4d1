"""The content of `result.json`. It holds no time or path of the run, so a repeated run gives the same bytes."""

from dataclasses import asdict
from typing import Any

import numpy as np

from fe_adapters import FEError
from rbdo.double_loop import DoubleLoop, Verdict, Verified
from rbdo.learning import Failure
from rbdo.optimize import non_dominated
from rbdo.report import cautions
from rbdo.report.designs import describe_predicted, describe_true
from rbdo.report.result import FORMAT_VERSION
from rbdo.study.space import Design
from rbdo.versions import library_versions
from rbdo.workbench import Workbench

_FRONT_SIZE, _QUICK_FRONT_SIZE = 20, 14

_CONVENTIONS = {
    "stress": "Findley's equivalent amplitude (not range), scaled to fully reversed uniaxial stress",
    "cycles": "one block is one cycle",
    "sn_curve": "at 50 % survival; ln(knee stress) is normal, and independent from region to region",
    "load_scatter": "from user to user: one user stays on one quantile curve; log-normal tail above 95 %",
    "pf": "that any region's Miner sum passes the allowable damage within the service distance",
    "pf_interval": "95 %, from sampling and a bootstrap of the load cycles; model and mesh error are not in it",
    "singular_points": "stress within mesh.clearance of a support or a singular face is left out",
    "settings": "in N, mm, MPa, K and kg; variables in their own units",
}


def document(bench: Workbench, loop: DoubleLoop, verdict: Verdict) -> dict[str, Any]:
    study, knowledge = bench.study, loop.knowledge
    target, surrogate = study.settings.reliability.target, knowledge.predictor.surrogate
    described = {id(each): describe_true(study, bench.loop, each.truth, each.predicted) for each in loop.verified}
    best = described[id(verdict.best)]
    others = [each for each in described.values() if each["pf"] <= target]
    front = _front(bench, loop, verdict.front, best, others) if others else []
    return {
        "format_version": FORMAT_VERSION,
        "study": study.name,
        "seed": study.settings.seed,
        "versions": library_versions(),
        "target": target,
        "feasible": best["pf"] <= target,
        "rough": study.quick,
        "warnings": [
            *cautions.of_design(study, verdict.best.truth, best),
            *cautions.of_run(study, loop, verdict, best),
        ],
        "units": study.units,
        "baseline": described[id(loop.baseline)],
        "best": best,
        "front": front,
        "rounds": [_comparison(each) for each in loop.rounds],
        "front_checks": [_comparison(each) for each in loop.spread],
        "mesh_convergence": verdict.convergence and asdict(verdict.convergence),
        "surrogate": {
            "model": surrogate.model,
            "form": study.settings.surrogate.form,
            **asdict(knowledge.accuracy),
            "ignoring_design": asdict(knowledge.naive_accuracy),
            "cross_validation": loop.learner.training.cross_validation,
            "training_designs": len(loop.learner.training.runs),
            "hot_spot_points": len(surrogate.points),
        },
        "failed_runs": [{"variables": each.design, "reason": each.reason} for each in loop.learner.failures],
        "conventions": _CONVENTIONS,
        "settings": study.settings.model_dump(),
    }


def _comparison(verified: Verified) -> dict[str, Any]:
    truth = verified.truth
    return {
        "variables": truth.design,
        "mass_kg": truth.mass,
        "pf_surrogate": verified.predicted,
        "pf": truth.pf,
    }


def _front(
    bench: Workbench,
    loop: DoubleLoop,
    designs: list[Design],
    best: dict[str, Any],
    verified: list[dict[str, Any]],
) -> list[dict[str, Any]]:
    """The best design, then verified and predicted ones that are heavier and safer. Every mass is from CAD."""
    designs = [design for design in designs if all(design != each["variables"] for each in verified)]
    predicted = []
    if designs:
        assessments = loop.knowledge.predictor.assess(designs)
        # Even steps of log Pf: the search leaves its points in clusters.
        logs = np.array([assessment.estimate.log_value for assessment in assessments])
        count = _QUICK_FRONT_SIZE if bench.study.quick else _FRONT_SIZE
        steps = np.linspace(np.log(best["pf"]), logs.min(), count + 1)[1:]
        sizes = {index: bench.runs.size(designs[index]) for index in np.abs(logs - steps[:, None]).argmin(axis=1)}
        for index, size in sizes.items():
            try:
                mass = size.result().volume * bench.study.settings.material.density
            except FEError as error:
                loop.learner.failures.append(Failure(designs[index], str(error)))
            else:
                predicted.append(describe_predicted(bench.loop, designs[index], mass, assessments[index]))
    front = [best, *(each for each in verified + predicted if each["mass_kg"] > best["mass_kg"])]
    order = non_dominated(*(np.array([each[key] for each in front]) for key in ("mass_kg", "pf")))
    return [front[index] for index in order]
