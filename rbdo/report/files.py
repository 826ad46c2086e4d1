"""The files of a run's folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fe_adapters.skin import Skin
from rbdo.arrays import FloatArray
from rbdo.fe.field import Field
from rbdo.folders import exchanging
from rbdo.rating import Rating, Truth
from rbdo.report.result import FORMAT_VERSION, Result
from rbdo.report.summary import labelled
from rbdo.store import replacing
from rbdo.workbench import Workbench

_OF_A_RUN = [
    "next-runs.csv",
    *(name + suffix for name in ("best", "closest") for suffix in (".step", ".inp", ".vtu")),
]


def write_files(bench: Workbench, result: Result, best: Rating) -> None:
    name = "best" if result.feasible else "closest"
    with exchanging(result.folder, _OF_A_RUN, "result.json") as folder:
        if isinstance(best, Truth):
            field = best.run.result()
            fields = {"damage": _damage(bench, best, field), "excluded": ~field.usable}
            write_vtu(folder / f"{name}.vtu", field.skin, fields)
            if model := bench.source.model_file(best.design, field):
                (folder / f"{name}{model[0]}").write_bytes(model[1])
        titles = {name: labelled(name, unit) for name, unit in result.data["units"].items()}
        write_csv(folder / "front.csv", result.front.rename(columns=titles))
        if designs := result.data["next_designs"]:
            write_csv(folder / "next-runs.csv", pd.DataFrame(designs).rename(columns=titles))
        write_json(folder / "result.json", result.data)


def write_json(path: Path, data: Mapping[str, Any]) -> None:
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(data, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    def as_text(cell: Any) -> Any:
        """A spreadsheet would run it as a formula."""
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    with replacing(path) as temporary:
        table.map(as_text).rename(columns=as_text).assign(format_version=FORMAT_VERSION).to_csv(temporary, index=False)


def write_vtu(path: Path, skin: Skin, fields: Mapping[str, np.ndarray]) -> None:
    import meshio

    cells = ("triangle", skin.triangles) if len(skin.triangles) else ("vertex", np.arange(len(skin.points))[:, None])
    data = {name: each.astype(np.uint8) if each.dtype == bool else each for name, each in fields.items()}
    with replacing(path) as temporary:
        meshio.write_points_cells(temporary, skin.points, [cells], point_data=data)


def _damage(bench: Workbench, best: Truth, field: Field) -> FloatArray:
    """0 where the surface is left out."""
    usable, damage = np.flatnonzero(field.usable), np.zeros(len(field.usable))
    exact = np.flatnonzero(np.isin(usable, best.assessment.points))
    damage[usable] = bench.loop.damage_field(field.stress[usable], best.design, exact)
    return damage
