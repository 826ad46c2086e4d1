"""What `rbdo fatigue` leaves behind: the field, the table of hot spots, and its document."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rbdo.arrays import IntArray
from rbdo.fatigue_job import NodalFatigue
from rbdo.fe.field import Field
from rbdo.folders import exchanging
from rbdo.inner_loop.assessment import peak_stress
from rbdo.inner_loop.histories import HistoryLoop
from rbdo.report import cautions
from rbdo.report.conventions import conventions
from rbdo.report.files import write_csv, write_json, write_vtu
from rbdo.report.governing import governing_spot
from rbdo.report.hot_spots import worst_spots
from rbdo.report.inputs import input_lines
from rbdo.report.provenance import provenance
from rbdo.report.result import DETAILS, FORMAT_VERSION, sealed
from rbdo.report.single import FatigueResult
from rbdo.report.surface import drawn_surface
from rbdo.study.job import Job
from rbdo.versions import library_versions

_HOT_SPOTS = 20
# Viewers cannot colour infinity.
_MOST_LIVES = 1e12


def write_fatigue(
    folder: Path, job: Job, loop: HistoryLoop, field: Field, node_ids: IntArray, nodal: NodalFatigue
) -> FatigueResult:
    data, allowable = _document(job, loop, field, node_ids, nodal), job.settings.fatigue.allowable_damage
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
            "singular": spot["singular"],
        }
        for spot in data["hot_spots"]
    ]
    spots = data["hot_spots"]
    details = {
        "inputs": provenance(job.origin, "fatigue", [job.result_file, *job.files]),
        "basis": input_lines(job.settings, job.part, job.history, job.files),
        "hot_spots": spots,
        "surface": drawn_surface(field.skin, nodal.critical.damage, field.usable),
        "governing": governing_spot(loop, {}, nodal.assessment, field, spots[0]["region"], job.files),
    }
    with exchanging(folder, ["report.html"], "fatigue.json") as fresh:
        write_json(fresh / DETAILS, sealed(details, data), indent=None)
        write_vtu(fresh / "fatigue.vtu", field.skin, fields)
        write_csv(fresh / "hot-spots.csv", pd.DataFrame(rows))
        write_json(fresh / "fatigue.json", data)
    return FatigueResult(data | {"folder": str(folder)}, details)


def _document(job: Job, loop: HistoryLoop, field: Field, node_ids: IntArray, nodal: NodalFatigue) -> dict[str, Any]:
    settings = job.settings

    def lives(damage: float) -> float | None:
        return settings.fatigue.allowable_damage / damage if damage > 0 else None

    assessment, damage = nodal.assessment, float(nodal.critical.damage[field.usable].max())
    spots = [
        {"node": int(node_ids[point])}
        | spot
        | {
            "lives": lives(spot["damage"]),
            "plane_normal": (nodal.critical.damage_planes.normal[point].round(4) + 0.0).tolist(),
        }
        for point, spot in worst_spots(loop, {}, assessment, field, _HOT_SPOTS).items()
    ]
    usable_stress = field.stress if field.usable.all() else field.stress[field.usable]
    figures = {
        "pf": assessment.estimate.value,
        "pf_interval": list(assessment.estimate.interval),
        "damage": damage,
        "lives": lives(damage),
        "peak_mises_mpa": peak_stress(loop, usable_stress, {}, assessment),
        "surface_nodes": len(node_ids),
        "excluded_nodes": int((~field.usable).sum()),
        "hot_spots": spots,
    }
    warnings = [
        *job.notes,
        *settings.fatigue.cautions,
        *cautions.of_stress(figures, settings.material.yield_strength, assessment.estimate),
        *settings.loads.cautions,
        "One result cannot show whether its mesh is fine enough. Compare with a finer one at the hot spots.",
    ]
    return {
        "format_version": FORMAT_VERSION,
        "name": settings.name,
        "seed": settings.seed,
        "versions": library_versions(),
        **figures,
        "warnings": warnings,
        "conventions": conventions(settings),
        "sn_curve": settings.fatigue.described,
        "settings": settings.model_dump(),
    }
