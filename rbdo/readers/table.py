"""Read the numbers of a table whose titles have units, such as `left_x [N]`."""

import re
from array import array
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.basics.errors import InputError, at_place
from rbdo.basics.units import factor
from rbdo.readers.cells import END, CellError, decimal_mark, packed, parse_column, shown_mark
from rbdo.readers.formulas import ComputedColumn
from rbdo.readers.header import Header, find_header
from rbdo.readers.rows import NumberedRow, rows_below, units_and_rows
from rbdo.readers.text import Lines
from rbdo.readers.titles import WantedColumns, agreed_unit, name_and_unit

# The wanted columns of some rows, each as one string, and the line of each row.
_Part = tuple[dict[str, str], IntArray]
_ROWS_AT_ONCE = 500
_CELLS_IN_PART = 1_000_000
# So many cells above the last one show how many decimals it should have.
_CELLS_ABOVE = 20
_DECIMAL = re.compile(r"\s*[+-]?\d+[.,]\d+\s*")


@dataclass(frozen=True)
class NumericTable:
    """The columns that were read from a file.

    Attributes:
        columns: `name -> [row]`, in the wanted units.
        lines: `[row]`, where each row stands in the file, counted from 1.
        texts: `name -> [row]`, the columns that were read as text.
        counted_in: "line", or "sample" for a binary file.
        computed: the formula of each column that has one. Its sources are columns too, until they are screened.
    """

    path: Path
    columns: Mapping[str, FloatArray]
    lines: IntArray
    texts: Mapping[str, list[str]] = field(default_factory=dict)
    counted_in: str = "line"
    computed: Mapping[str, ComputedColumn] = field(default_factory=dict)

    def place(self, row: int | np.integer) -> str:
        """Name a row for a message, like "line 12"."""
        return f"{self.counted_in} {self.lines[row]}"

    def recorded(self, units: Mapping[str, str]) -> dict[str, str]:
        """Give `name -> unit` of the columns that were recorded for these: the sources in place of a formula."""
        sources = (self.computed[name].sources if name in self.computed else {name: units[name]} for name in units)
        return {name: unit for each in sources for name, unit in each.items()}


def read_table(file: Lines, wanted: WantedColumns) -> NumericTable:
    """Read the wanted columns of a table, in their units. Other columns may hold anything."""
    parts = list(table_parts(file, wanted))
    return NumericTable(
        file.path,
        {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns},
        np.concatenate([part.lines for part in parts]),
        {name: [word for part in parts for word in part.texts[name]] for name in parts[0].texts},
    )


def table_parts(
    file: Lines, wanted: WantedColumns, default_units: Mapping[str, str] | None = None
) -> Iterator[NumericTable]:
    """Read a table as `read_table` does, but some rows at a time. It is sound only once the last part has passed.

    `default_units` maps a wanted unit to that of the columns that state none.
    """
    header = find_header(file, wanted)
    texts = [name for name in header.positions if name in wanted.texts]
    if len(texts) < len(header.positions):
        unit_row, rows = units_and_rows(file, header)
    else:  # Without numbers there are no units, and the first row would pass for them.
        unit_row, rows = (header.line, []), rows_below(file, header)
    units = {name: unit for name in header.positions if (unit := wanted.units[name]) is not None and name not in texts}
    factors = _factors(file.path, header, unit_row, units, default_units or {})
    for part in parse_rows(file, header, rows, texts):
        yield replace(part, columns={name: each * factors.get(name, 1.0) for name, each in part.columns.items()})


def parse_rows(
    file: Lines,
    header: Header,
    rows: Iterator[NumberedRow],
    texts: Collection[str] = (),
    *,
    gaps: bool = False,
    doubtful: Collection[str] = (),
) -> Iterator[NumericTable]:
    """Yield the header's columns in their own units, some rows at a time.

    Args:
        texts: the columns that are not read as numbers.
        gaps: whether a value that was not recorded becomes NaN. Otherwise it is refused.
        doubtful: columns that are left out of a part in which they hold anything but numbers.
    """
    path = file.path
    if not (first := list(islice(rows, _ROWS_AT_ONCE))):
        raise InputError(f"{path}, line {header.line}: no numbers follow the header. Export the data again.")
    numeric = [name for name in header.positions if name not in texts]
    sure = [name for name in numeric if name not in doubtful]
    last = next((name for name in sure if header.positions[name] == len(header.titles) - 1), None)
    ending: list[str] = []
    parts = _gather(chain(first, rows), header)
    for (cells, numbers), mark in _with_mark(parts, sure, header.separator, _mark_of_others(first, header, sure)):
        columns = {}
        for name in numeric:
            try:
                own_mark = mark or (decimal_mark([cells[name]], header.separator) if name in doubtful else None)
                columns[name] = parse_column(cells[name], own_mark, gaps)
            except CellError as error:
                if name not in doubtful:
                    raise InputError(f'{path}, line {numbers[error.row]}, column "{name}": {error}') from None
        if last:
            ending = [*ending, *cells[last].rsplit(END, _CELLS_ABOVE + 2)[1:-1]][-_CELLS_ABOVE - 1 :]
        words = {name: [cell.strip() for cell in cells[name].split(END)[1:-1]] for name in texts}
        yield NumericTable(path, columns, numbers, words)
    if last and not file.ends_with_break and np.isfinite(columns[last][-1]):
        _check_last_cell(ending, f'{path}, line {numbers[-1]}, column "{last}"')


def _factors(
    path: Path, header: Header, unit_row: NumberedRow, units: Mapping[str, str], defaults: Mapping[str, str]
) -> dict[str, float]:
    """Return each column's factor to the wanted unit. Its own unit is in its title, the row of units, or both."""
    factors: dict[str, float] = {}
    for name, wanted in units.items():
        below = unit_row[1][header.positions[name]]
        if stated := [unit for unit in (below, header.units[name]) if unit not in ("", "-")]:
            with at_place(f'{path}, line {unit_row[0] if below in stated else header.line}, column "{name}"'):
                factors[name] = factor(agreed_unit(stated), wanted)
    for name in [name for name in units if name not in factors]:
        unit = units[name]
        size = factor(defaults.get(unit, unit), unit)
        # In "x [m], y, z" the bare columns may be meant in metres too, whatever the default.
        doubtful = any(units[other] == unit and factors[other] != size for other in factors)
        if unit and (unit not in defaults or doubtful):
            raise InputError(
                f'{path}, line {header.line}: column "{name}" has no unit. '
                f'Write the unit it was measured in, like "{name} [{unit}]".'
            )
        factors[name] = size
    return factors


def _gather(rows: Iterator[NumberedRow], header: Header) -> Iterator[_Part]:
    """Turn the rows into packed columns, in parts of a bounded size."""
    for first in rows:
        wanted = chain([first], islice(rows, _CELLS_IN_PART // len(header.positions)))
        parts: dict[str, list[str]] = {name: [] for name in header.positions}
        lines = array("q")
        while chunk := list(islice(wanted, _ROWS_AT_ONCE)):
            lines.extend([line for line, _ in chunk])
            for name, position in header.positions.items():
                parts[name].append(END.join([cells[position] for _, cells in chunk]))
        yield {name: packed(texts) for name, texts in parts.items()}, np.array(lines)


def _mark_of_others(rows: list[NumberedRow], header: Header, names: list[str]) -> str | None:
    """Return the decimal mark of the time and of unread columns with a unit. A note like "version 1.2" has no say."""
    own = {header.positions[name] for name in names}
    measured = [
        position
        for position, title in enumerate(header.titles)
        if position not in own and (name_and_unit(title)[1] or position == header.positions.get("time"))
    ]
    cells = [row[each] for _, row in rows for each in measured if _DECIMAL.fullmatch(row[each])]
    marks = {mark for mark in ".," if any(mark in cell for cell in cells)}
    return shown_mark([packed(cells)]) if len(marks) == 1 else None


def _with_mark(
    parts: Iterator[_Part], names: list[str], separator: str, hint: str | None
) -> Iterator[tuple[_Part, str | None]]:
    """Yield each part with the table's decimal mark. Parts that leave it in doubt wait until it is settled."""
    waiting: list[_Part] = []
    mark = None
    for part in parts:
        columns = [part[0][name] for name in names]
        mark = mark or shown_mark(columns)
        if mark is None and (waiting or any("." in column or "," in column for column in columns)):
            waiting.append(part)
        else:
            yield from ((each, mark) for each in (*waiting, part))
            waiting.clear()
    mark = decimal_mark([cells[name] for cells, _ in waiting for name in names], separator) or hint
    yield from ((each, mark) for each in waiting)


def _check_last_cell(ending: list[str], place: str) -> None:
    """A file that ends inside its last number shows it only by the missing decimals."""
    *above, last = [cell.strip() for cell in ending]
    decimals = [len(re.sub(r"^[^.,]*", "", cell)) for cell in (*above, last)]
    if len(above) >= 10 and len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]:
        raise InputError(
            f'{place}: the file seems cut off inside "{last}". '
            "Delete the line, or end it with a line break if it is whole."
        )
