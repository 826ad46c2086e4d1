"""One design as `result.json` and `rbdo evaluate` describe it."""

from collections.abc import Mapping
from typing import Any

from rbdo.arrays import FloatArray
from rbdo.fe.field import Field
from rbdo.goals import Score
from rbdo.inner_loop.assessment import InnerLoop, peak_stress
from rbdo.prediction import Predictor
from rbdo.rating import Rating, Truth
from rbdo.report.hot_spots import worst_spots
from rbdo.responses import robustness
from rbdo.study.loading import Study
from rbdo.study.schema import CycleSettings

_HOT_SPOTS = 5


def describe_briefly(study: Study, loop: InnerLoop, rating: Rating) -> dict[str, Any]:
    estimate = loop.with_bootstrap(rating.assessment)
    return {
        "variables": rating.design,
        "mass_kg": rating.responses["mass"],
        "objective": rating.objective,
        "constraints": constraint_rows(rating.score, study.settings.goals.constraints),
        "pf": estimate.value,
        "pf_interval": list(estimate.interval),
        "verified": isinstance(rating, Truth),
    }


def constraint_rows(score: Score, formulas: Mapping[str, str]) -> dict[str, Any]:
    return {
        name: {"formula": formulas[name], "value": smaller, "limit": larger, "met": smaller <= larger}
        for name, (smaller, larger) in score.sides.items()
    }


def describe_true(study: Study, loop: InnerLoop, truth: Truth) -> dict[str, Any]:
    field = truth.run.result()
    peak = peak_stress(loop, field.stress[field.usable], truth.design, truth.assessment)
    return _in_full(study, loop, truth, peak, field) | {"pf_surrogate": truth.predicted, "extrapolated": []}


def describe_predicted(predictor: Predictor, rating: Rating) -> dict[str, Any]:
    """Briefly."""
    flags = {"extrapolated": predictor.surrogate.outside(rating.design)}
    return describe_briefly(predictor.study, predictor.loop, rating) | flags


def describe(predictor: Predictor, loop: InnerLoop, rating: Rating) -> dict[str, Any]:
    """A prediction has its hot spots where they lie on the reference design."""
    if isinstance(rating, Truth):
        return describe_true(predictor.study, loop, rating)
    spots, peak = predictor.surrogate.spots, predictor.predict([rating.design])[0].peak()
    described = _in_full(predictor.study, predictor.loop, rating, peak, spots.atlas.skin.points[spots.points])
    return described | {"extrapolated": predictor.surrogate.outside(rating.design)}


def _in_full(study: Study, loop: InnerLoop, rating: Rating, peak: float, surface: Field | FloatArray) -> dict[str, Any]:
    assessment, settings = rating.assessment, study.settings
    spread = robustness(loop, assessment)
    damage = spread["damage_50"]
    lives = loop.durability.allowable_damage / damage if damage > 0 else None
    distance = {}
    if isinstance(settings, CycleSettings):
        distance["life_km"] = lives and lives * settings.service.distance / 1e6
    return describe_briefly(study, loop, rating) | {
        "lives": lives,
        **distance,
        **spread,
        "systems": [
            {"variables": {name: case.design[name] for name in study.space.alternatives}, "pf": case.pf}
            for case in rating.cases
        ],
        "peak_mises_mpa": peak,
        "scaled_damage_share": loop.scaled_share(assessment),
        "hot_spots": list(worst_spots(loop, rating.design, assessment, surface, _HOT_SPOTS).values()),
    }
