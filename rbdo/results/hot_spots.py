"""The hot spots of one design: the worst regions, what to doubt about them, and the governing one in detail."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.assessment.assessment import Assessment
from rbdo.assessment.damage_model import DamageModel
from rbdo.assessment.screening import IN_LOOP
from rbdo.assessment.service_loads import Causes, Counting
from rbdo.assessment.singularities import near_corner_rows, singularity
from rbdo.assessment.weakest_link import notch_support
from rbdo.basics.parameter import Values
from rbdo.basics.tensors import von_mises
from rbdo.fatigue.criteria.critical_planes import stress_on_plane
from rbdo.fe.field import StressField
from rbdo.report.singular_places import EXPLANATIONS
from rbdo.report.text import as_shown, cell

# A hot spot with less than this share of the worst one's probability does not decide the result.
_MATTERS = 0.05


_MOST_STEPS, _MOST_CLASSES = 2400, 600


def worst_spots(
    damage_model: DamageModel, system: Values, assessment: Assessment, surface: StressField | FloatArray, most: int
) -> dict[int, dict[str, Any]]:
    """Describe the hot spots by their point, largest share first. `surface` is the field, or only its points."""
    required, collectives, spots = assessment.required, assessment.collectives, {}
    positions = surface.skin.points if isinstance(surface, StressField) else surface
    pf, (rows, shares) = fatigue_pf(assessment, damage_model.seed), required.hot_spots()
    # The most damaged spot gives the life, and so is listed however small it is.
    damage = required.sized_material.sn_curve.damage(collectives.amplitudes[rows], collectives.cycles[rows])
    order = np.argsort(-shares, kind="stable")
    listed = order[(np.arange(len(order)) < most - 1) | (order == damage.argmax())]
    for spot in order[:most] if len(listed) < most else listed:
        row, ratios = rows[spot], collectives.rainflow_ratios
        point = int(assessment.points[row])
        spots[point] = {
            "region": int(required.regions[row]),
            "position_mm": (positions[point].astype(float).round(2) + 0.0).tolist(),
            "share": float(shares[spot]),
            "pf": float(shares[spot] * pf),
            "damage": float(damage[spot]),
            "peak_amplitude_mpa": float(collectives.amplitudes[row].max()),
            "rainflow_ratio": None if ratios is None or np.isnan(ratios[row]) else float(ratios[row]),
            "singular": None,
        }
    if isinstance(surface, StressField):
        counting = damage_model.as_in(required).counting(surface.weights, system)
        for point, described in spots.items():
            described |= _at_the_notch(counting, surface, point)
    return spots


def fatigue_pf(assessment: Assessment, seed: int) -> float:
    """The failure probability without rupture."""
    return assessment.required.fatigue_probability(seed).value


def _at_the_notch(counting: Counting, field: StressField, point: int) -> dict[str, Any]:
    states, yielding, residual = counting.extreme_states, counting.material.yielding, 0.0
    if yielding:
        (tensor,) = yielding.residual(field.stress[[point]], counting.overloads)
        residual = np.copysign(von_mises(tensor), tensor[:3].sum())
    near = near_corner_rows(field, point) if field.is_supported else np.array([point])
    # At a sharp corner, the stress at the depth peaks beside the edge, and that of the surface peaks on it.
    above = near if field.is_supported and field.folds[near].any() else np.array([point])
    support = notch_support(field.stress[[point]], field.surface_stress[above], states).max()
    return {
        "singular": singularity(field, point, counting.ranking(IN_LOOP.probes)),
        "support": float(support),
        "residual_stress_mpa": round(float(residual), 1) + 0.0,
    }


def singular_warnings(spots: Sequence[Mapping[str, Any]], named: Collection[str]) -> Iterator[str]:
    """Give a warning for each kind of singular place that decides the result and is not `named` elsewhere."""
    decisive = [spot for spot in spots if spot["share"] >= _MATTERS * spots[0]["share"]]
    for kind, explanation in EXPLANATIONS.items():
        if kind not in named and (spot := next((spot for spot in decisive if spot["singular"] == kind), None)):
            yield f"The hot spot at ({cell(spot['position_mm'])}) mm {explanation}."


def governing_spot(
    damage_model: DamageModel,
    system: Values,
    assessment: Assessment,
    field: StressField,
    region: int,
    files: Sequence[Path],
) -> dict[str, Any]:
    """Describe the hot spot of this region as plain values for the report's figures."""
    required = assessment.required
    row = next(int(row) for row in required.hot_spots()[0] if required.regions[row] == region)
    counting = damage_model.for_damage(required).counting(field.weights, system)
    causes = counting.causes(field.stress[assessment.points[row]], assessment.collectives, row)
    _, normal_stress, shear = stress_on_plane(causes.stress, causes.normal, causes.direction)
    steps = _extreme_steps(np.column_stack([causes.stress, normal_stress, shear]))
    return {
        "steps": (steps + 1).tolist(),
        "stress_mpa": _rounded(causes.stress[steps]),
        "plane": {
            "normal": (causes.normal.round(4) + 0.0).tolist(),
            "normal_stress_mpa": _rounded(normal_stress[steps]),
            "shear_mpa": _rounded(shear[steps]),
            "shear_amplitude_mpa": causes.shear_amplitude,
        },
        "collective": _collective(assessment.collectives.amplitudes[row], assessment.collectives.cycles[row]),
        "size_factor": required.size_factor_on_damage,
        "groups": {
            **_groups(causes, files),
            "worst": causes.worst,
            "damage_shares": (causes.damage / (causes.damage.sum() or 1)).tolist(),
        },
        "influences": causes.influences,
    }


def _groups(causes: Causes, files: Sequence[Path]) -> dict[str, Any]:
    histogram, unit = causes.histogram, causes.level_unit
    if not histogram:
        alike = len({file.name for file in files}) < len(files)
        return {"names": [str(file) if alike else file.name for file in files]}
    edges, unit = as_shown(histogram.edges, unit)
    names = [f"{low:.4g} to {high:.4g}" for low, high in pairwise(edges)]
    return {"names": names, "unit": unit, "cycle_shares": histogram.shares.tolist()}


def _extreme_steps(signals: FloatArray) -> IntArray:
    """Choose the steps to draw: all of a short history, or each signal's extremes in short stretches of a long one."""
    if len(signals) <= _MOST_STEPS:
        return np.arange(len(signals))
    edges = np.linspace(0, len(signals), _MOST_STEPS // (2 * signals.shape[1]) + 1).astype(int)
    found = [low + end(signals[low:high], axis=0) for low, high in pairwise(edges) for end in (np.argmin, np.argmax)]
    return np.unique([0, *np.concatenate(found), len(signals) - 1])


def _collective(amplitudes: FloatArray, cycles: FloatArray) -> dict[str, list[float]]:
    """Give the amplitudes in falling order, and how many cycles reach each in a life."""
    order = np.argsort(-amplitudes, kind="stable")
    order = order[(cycles[order] > 0) & (amplitudes[order] > 0)]
    amplitudes, reached = amplitudes[order].astype(float), np.cumsum(cycles[order])
    kept = np.arange(len(order))
    if len(order) > _MOST_CLASSES:
        kept = np.unique(np.searchsorted(reached, np.geomspace(reached[0], reached[-1], _MOST_CLASSES)))
    return {"amplitudes_mpa": amplitudes[kept].tolist(), "cycles": reached[kept].tolist()}


def _rounded(stress: FloatArray) -> list[Any]:
    """Round to six digits of the largest stress."""
    return (stress.astype(float).round(5 - int(np.log10(np.abs(stress).max() or 1.0))) + 0.0).tolist()
