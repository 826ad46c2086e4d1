"""The result of a fatigue job: its document, the damage field, and the table of hot spots."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rbdo.arrays import IntArray
from rbdo.assessment.damage_model import DamageModel
from rbdo.assessment.doubts import highest_stress
from rbdo.assessment.nodal_fatigue import NodalFatigue
from rbdo.assessment.unassessed import Unassessed, as_rows
from rbdo.fe.field import StressField
from rbdo.fe.outline import PartOutline
from rbdo.results import cautions, unassessed
from rbdo.results.designs import after_tests, lives_band, median_lives, rupture_share
from rbdo.results.files import csv_files, write_vtu
from rbdo.results.folder.output import Writer
from rbdo.results.hot_spots import governing_spot, worst_spots
from rbdo.results.inputs import conventions, input_lines
from rbdo.results.picture import drawn_surface
from rbdo.results.provenance import heading
from rbdo.results.strength import strength_figures, strength_warnings
from rbdo.results.supports_and_loads import marked_part
from rbdo.results.uncertainty import error_figures, pf_figures
from rbdo.study.job import JobInputs

_HOT_SPOTS = 20
_ONE_MESH = "One result cannot show whether its mesh is fine enough. Compare with a finer one at the hot spots."
# Viewers cannot colour infinity.
_MOST_LIVES = 1e12


def fatigue_files(
    job: JobInputs, damage_model: DamageModel, field: StressField, node_ids: IntArray, nodal: NodalFatigue
) -> tuple[dict[str, Any], dict[str, Writer], dict[str, Any]]:
    """Give the job's document, the writers of its other files by their names, and the details for its report."""
    data, allowable = fatigue_document(job, damage_model, field, node_ids, nodal), job.settings.fatigue.allowable_damage
    fields = {
        "node": node_ids,
        "damage": nodal.critical.damage,
        "lives": allowable / np.maximum(nodal.critical.damage, allowable / _MOST_LIVES),
        "pf": np.maximum(np.exp(nodal.log_pf), 1e-300),
        "needed_knee_stress": nodal.critical.strength,
        "plane_normal": nodal.critical.damage_planes.normal,
        "shear_direction": nodal.critical.damage_planes.direction,
        "excluded": ~field.usable,
    }
    rows = [
        {
            "node": spot["node"],
            **{f"{axis} [mm]": value for axis, value in zip("xyz", spot["position_mm"], strict=True)},
            **{key: spot[key] for key in ("pf", "damage", "lives")},
            "peak_amplitude [MPa]": spot["peak_amplitude_mpa"],
            **{f"normal_{axis}": value for axis, value in zip("xyz", spot["plane_normal"], strict=True)},
            **{key: spot[key] for key in ("singular", "share", "support")},
            "residual_stress [MPa]": spot["residual_stress_mpa"],
        }
        for spot in data["hot_spots"]
    ]
    spots = data["hot_spots"]
    details = {
        "basis": input_lines(job.settings, job.part, job.history, job.files),
        "hot_spots": spots,
        **marked_part(job.part, field, PartOutline.of_field(field)),
        "surface": drawn_surface(field.skin, nodal.critical.damage, field.usable),
        "governing": governing_spot(damage_model, {}, nodal.assessment, field, spots[0]["region"], job.files),
    }
    vtu = partial(write_vtu, skin=field.skin, fields=fields)
    return data, {"fatigue.vtu": vtu, **csv_files({"hot-spots": pd.DataFrame(rows)})}, details


def fatigue_document(
    job: JobInputs, damage_model: DamageModel, field: StressField, node_ids: IntArray, nodal: NodalFatigue
) -> dict[str, Any]:
    settings = job.settings
    assessment, damage = nodal.assessment, float(nodal.critical.damage[field.usable].max())
    spots = [
        {
            "node": int(node_ids[point]),
            **spot,
            "lives": after_tests(damage_model, assessment, median_lives(settings, spot["damage"], 0.0), point),
            "plane_normal": (nodal.critical.damage_planes.normal[point].round(4) + 0.0).tolist(),
        }
        for point, spot in worst_spots(damage_model, {}, assessment, field, _HOT_SPOTS).items()
    ]
    check, (highest, at) = assessment.check, highest_stress(assessment, nodal.doubts)
    left_out = [
        *unassessed.of_solved(settings, damage_model, {}, field, assessment, nodal.doubts),
        *unassessed.of_yield(settings, highest, check, unassessed.position(field, at)),
        *unassessed.on_purpose(settings),
        Unassessed("mesh", _ONE_MESH, blocks=False),
    ]
    pf, target = assessment.estimate.value, settings.reliability.target
    lives = after_tests(damage_model, assessment, median_lives(settings, damage, check.least_stress))
    figures = {
        "target": target,
        "feasible": pf <= target and not any(each.blocks for each in left_out),
        "unassessed": as_rows(left_out),
        **pf_figures(assessment, damage_model.seed),
        **error_figures(assessment, damage_model.seed),
        "pf_rupture": rupture_share(assessment, damage_model.seed),
        "damage": damage,
        "lives": lives,
        "lives_band": lives_band(damage_model, assessment, lives),
        "peak_mises_mpa": check.surface.peak,
        "static_stress_mpa": check.rupture.peak,
        **strength_figures(settings, damage_model, {}, assessment, field),
        "surface_nodes": len(node_ids),
        "excluded_nodes": int((~field.usable).sum()),
        "hot_spots": spots,
    }
    return {
        **heading(settings, "name"),
        **figures,
        "warnings": [
            *job.notes,
            *assessment.required.uncertainty.fatigue.cautions,
            *cautions.of_stress(figures, settings, assessment.estimate),
            *strength_warnings(settings, assessment, field),
        ],
        "conventions": conventions(settings),
        "sn_curve": settings.fatigue.described,
        "settings": settings.model_dump(),
    }
