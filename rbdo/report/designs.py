"""One design as `result.json` and `rbdo evaluate` describe it."""

from typing import Any

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.fatigue.collective import QUANTILES, quantile_collectives
from rbdo.fe.solves import Field
from rbdo.hotspots import worst_in_regions
from rbdo.inner_loop import Assessment, InnerLoop
from rbdo.stress import peak_mises
from rbdo.study.loading import Study
from rbdo.study.space import Design
from rbdo.verify import Truth

_HOT_SPOTS = 5


def describe_predicted(loop: InnerLoop, design: Design, mass: float, assessment: Assessment) -> dict[str, Any]:
    estimate = loop.with_bootstrap(assessment)
    return {
        "variables": design,
        "mass_kg": mass,
        "pf": estimate.value,
        "pf_interval": list(estimate.interval),
        "verified": False,
    }


def describe_true(study: Study, loop: InnerLoop, truth: Truth, predicted: float | None) -> dict[str, Any]:
    field, assessment, service = truth.run.result(), truth.assessment, loop.service
    curve, cycles = loop.durability.sn_curve, loop.durability.cycles
    levels, shares = service.levels()
    collectives = quantile_collectives(assessment.amplitudes, service.blocks.level, service.blocks.weight, levels)
    median_damage = curve.damage(collectives[:, QUANTILES == 0.5], cycles * shares).max()
    lives = loop.durability.allowable_damage / median_damage if median_damage > 0 else None
    # Where nothing is damaged, as below an original Miner knee, a straight S-N line still ranks the cycles.
    pseudo_damage = service.shares * assessment.amplitudes[assessment.demand.at_user(0).argmax()] ** curve.slope
    return describe_predicted(loop, truth.design, truth.mass, assessment) | {
        "verified": True,
        "pf_surrogate": predicted,
        "life_km": lives and lives * study.settings.service.distance / 1e6,
        "peak_mises_mpa": _peak_stress(loop, truth, field),
        "scaled_damage_share": float(pseudo_damage[service.blocks.scaled].sum() / (pseudo_damage.sum() or 1)),
        "hot_spots": _hot_spots(loop, assessment, field.mesh.nodes[field.mesh.surface_nodes]),
    }


def _hot_spots(loop: InnerLoop, assessment: Assessment, positions: FloatArray) -> list[dict[str, Any]]:
    demand, spots = assessment.demand, []
    for point in worst_in_regions(demand.at_user(2), demand.regions, 1):
        region, amplitudes = demand.regions[point], assessment.amplitudes[point]
        damage = loop.durability.sn_curve.damage(amplitudes, loop.durability.cycles * loop.service.shares)
        spots.append(
            {
                "region": int(region),
                "position_mm": positions[assessment.points[point]].round(2).tolist(),
                "pf": demand.take(np.flatnonzero(demand.regions == region)).failure_probability(loop.seed).value,
                "damage": float(damage),
                "peak_amplitude_mpa": float(amplitudes.max()),
            }
        )
    # Near certain failure, probabilities no longer tell the spots apart.
    return sorted(spots, key=lambda spot: (-min(spot["pf"], 0.5), -spot["damage"]))[:_HOT_SPOTS]


def _peak_stress(loop: InnerLoop, truth: Truth, field: Field) -> float:
    """Every node under the hot spots' worst blocks, then the worst of those nodes under every block."""
    coefficients, fields = loop.coefficients(truth.design), field.stress[field.usable]
    worst_blocks = np.argsort(truth.assessment.amplitudes.max(axis=0))[-3:]
    worst_nodes = np.argsort(peak_mises(fields, coefficients[worst_blocks]))[-50:]
    return float(peak_mises(fields[worst_nodes], coefficients).max())
