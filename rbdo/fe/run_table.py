"""A table of finished FE runs: one row for each design, with its result file."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from rbdo.basics.errors import InputError
from rbdo.basics.parameter import Values
from rbdo.readers.table import read_table
from rbdo.readers.text import Limit, open_text
from rbdo.readers.titles import WantedColumns

MOST_RUNS = 2000
_LIMIT = Limit(20_000_000, 10 * MOST_RUNS, f"Is this the table of runs? It may list {MOST_RUNS}.")


@dataclass(frozen=True)
class Row:
    """One finished run. `responses` are its other columns: `mass` in kg, and those that the goals name, as written."""

    design: Mapping[str, float]
    file: Path
    responses: Mapping[str, float]


@dataclass(frozen=True)
class RunTable:
    path: Path
    rows: tuple[Row, ...]

    def find(self, design: Values) -> Row | None:
        return next((row for row in self.rows if _same(row.design, design)), None)

    def span(self, name: str) -> tuple[float, float]:
        values = [row.design[name] for row in self.rows]
        return min(values), max(values)


def read_run_table(path: Path, units: Mapping[str, str], responses: Collection[str]) -> RunTable:
    """Read a table with a column for each variable in `units`, a column "file", and any of the `responses`.

    The files are found relative to the table.
    """
    optional = {name: "kg" if name == "mass" else None for name in responses}
    wanted = WantedColumns({**units, "file": "", **optional}, [*units, "file"], texts=["file"])
    table = read_table(open_text(path, _LIMIT), wanted)
    if len(table.lines) > MOST_RUNS:
        raise InputError(f"{path}: it has {len(table.lines)} runs, and the limit is {MOST_RUNS}. Keep fewer.")
    if len(table.lines) > 1 and not units:
        raise InputError(
            f"{path}: it has {len(table.lines)} runs, but the study has no variable that tells them apart. "
            "Name the variables in [design], or keep one run to assess it as it is."
        )
    rows: list[Row] = []
    for index, line in enumerate(table.lines):
        values = {name: float(column[index]) for name, column in table.columns.items()}
        name = table.texts["file"][index]
        # Tables are often written on Windows, and read on a cluster.
        file = path.parent / name.replace("\\", "/")
        if not file.is_file():
            raise InputError(f'{path}, line {line}: there is no file "{name}" from {path.parent.resolve()}. Check it.')
        if values.get("mass", 1) <= 0:
            raise InputError(f"{path}, line {line}: the mass must be above zero. Correct it.")
        row = Row({each: values.pop(each) for each in units}, file.resolve(), values)
        for other, earlier in zip(table.lines, rows, strict=False):
            if earlier.file == row.file or _same(earlier.design, row.design):
                twice = "file" if earlier.file == row.file else "design"
                raise InputError(f"{path}, line {line}: line {other} has the same {twice}. Correct or delete one.")
        rows.append(row)
    return RunTable(path, tuple(rows))


def _same(row: Mapping[str, float], design: Values) -> bool:
    return all(math.isclose(value, float(design[name]), rel_tol=1e-7) for name, value in row.items())
