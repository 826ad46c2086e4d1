"""The files of a run's folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fe_adapters.skin import Skin
from rbdo.errors import InputError
from rbdo.folders import exchanging
from rbdo.report.details import damage_field, part_details, run_details, shown_design
from rbdo.report.result import DETAILS, FORMAT_VERSION, Result, read_document, sealed
from rbdo.report.summary import labelled
from rbdo.store import replacing
from rbdo.verdict import Verdict
from rbdo.workbench import Workbench

OF_A_RUN = [
    "front.csv",
    "report.html",
    "next-runs.csv",
    *(name + suffix for name in ("best", "closest") for suffix in (".step", ".inp", ".vtu")),
]


def write_files(bench: Workbench, verdict: Verdict, result: Result) -> None:
    name, truth = "best" if result.feasible else "closest", shown_design(bench, verdict)
    details = run_details(bench, verdict)
    with exchanging(result.folder, [*OF_A_RUN, *earlier_tables(result.folder)], "result.json") as folder:
        if truth:
            field = truth.run.result()
            damage = damage_field(bench, truth, field)
            details |= part_details(bench, truth, field, damage, result.best)
        if truth is verdict.best:
            write_vtu(folder / f"{name}.vtu", field.skin, {"damage": damage, "excluded": ~field.usable})
            if model := bench.source.model_file(verdict.best.design, field):
                (folder / f"{name}{model[0]}").write_bytes(model[1])
        titles = {name: labelled(name, unit) for name, unit in result.data["units"].items()}
        write_csv(folder / "front.csv", result.front.rename(columns=titles))
        if designs := result.data["next_designs"]:
            write_csv(folder / "next-runs.csv", pd.DataFrame(designs).rename(columns=titles))
        write_json(folder / DETAILS, sealed(details, result.data), indent=None)
        write_json(folder / "result.json", result.data)


def earlier_tables(folder: Path) -> list[str]:
    """The files of the tables that the result in this folder has. Beside another result they would mislead."""
    try:
        tables = read_document(folder / "result.json").get("tables")
    except InputError:
        return []
    return [f"{name}.csv" for name in tables if name.isidentifier()] if isinstance(tables, dict) else []


def write_json(path: Path, data: Mapping[str, Any], indent: int | None = 2) -> None:
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(data, indent=indent, allow_nan=False) + "\n", encoding="utf-8")


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """JSON has no NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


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
