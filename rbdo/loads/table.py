"""Numeric text tables with units in their headers, such as `left_x [N]`."""

import csv
import re
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.errors import InputError
from rbdo.loads.cells import END, CellError, decimal_mark, parse_column
from rbdo.loads.header import Header, find_header, split_rows
from rbdo.loads.text import read_text
from rbdo.units import factor

__all__ = ["Table", "read_table"]

_Row = tuple[int, list[str]]
_ROWS_AT_ONCE = 500
_STARTS_AS_NUMBER = re.compile(r"\s*[+\-\N{MINUS SIGN}]?(?!1/)(?:[.,]?\d|nan|inf)", re.I)


@dataclass(frozen=True)
class Table:
    """`columns[name][row]`, finite and in the units asked for, and the file's `lines[row]`, from 1."""

    path: Path
    columns: Mapping[str, FloatArray]
    lines: IntArray


def read_table(path: Path, required: Mapping[str, str], optional: Mapping[str, str] | None = None) -> Table:
    """Read the columns given as `name -> unit`. Other columns may hold anything."""
    path, optional = Path(path), optional or {}
    lines = read_text(path).split("\n")
    header = find_header(path, lines, required, optional)
    rows = _rows(path, lines, header)
    first = list(islice(rows, 1))
    unit_row = first.pop() if first and _holds_units(first[0][1], header) else None
    factors = _factors(path, header, unit_row, {**required, **optional})
    texts, numbers = _gather(chain(first, rows), header)
    if not len(numbers):
        raise InputError(f"{path}, line {header.line}: no numbers follow the header. Export the data again.")

    mark = decimal_mark(texts.values(), header.separator)
    columns = {}
    for name, text in texts.items():
        try:
            columns[name] = parse_column(text, mark) * factors[name]
            if lines[-1] and header.positions[name] == len(header.titles) - 1:
                _check_last_cell(text, len(numbers))
        except CellError as error:
            raise InputError(f'{path}, line {numbers[error.row]}, column "{name}": {error}') from None
    return Table(path, columns, numbers)


def _rows(path: Path, lines: list[str], header: Header) -> Iterator[_Row]:
    """The line number and cells of each row below the header, without empty rows and comments."""
    width = len(header.titles)
    named = max(position for position, title in enumerate(header.titles, 1) if title)
    number = header.line

    def numbered_lines() -> Iterator[str]:
        nonlocal number
        for line in islice(lines, header.line, None):
            number += 1
            # A spreadsheet's #N/A in the first column is a bad cell, not a comment.
            if not line.startswith("#") or re.match(r"#[A-Z/0]+[!?]|#N/?[AV]|#+[,;\t]", line):
                yield line

    end = number
    try:
        for cells in split_rows(numbered_lines(), header.separator):
            start, end = end + 1, number
            if end > start and any(cell.count(header.separator) >= 2 * (named - 1) > 0 for cell in cells):
                raise csv.Error
            if not (cells and cells[0].strip()) and not "".join(cells).strip():
                continue
            if len(cells) != width and (len(cells) < named or "".join(cells[width:]).strip()):
                fix = (
                    "If the file was cut off, export it again or delete this line."
                    if len(cells) < named
                    else "Name every column, and with decimal commas separate the cells by semicolons."
                )
                raise InputError(f"{path}, line {end}: {len(cells)} cells, but the header has {named}. {fix}")
            yield end, cells
    except csv.Error:
        line = next(n for n in range(number, 0, -1) if n == 1 or lines[n - 1].count('"') % 2)
        raise InputError(
            f"{path}, line {line}: a quotation mark is not closed. Close or remove it."
        ) from None


def _holds_units(cells: list[str], header: Header) -> bool:
    wanted = [cells[position].strip() for position in header.positions.values()]
    return any(wanted) and not any(_STARTS_AS_NUMBER.match(cell) for cell in wanted)


def _factors(path: Path, header: Header, unit_row: _Row | None, units: Mapping[str, str]) -> dict[str, float]:
    """Each column's factor to the unit asked for, from its title, the row of units, or both."""
    factors = {}
    for name, position in header.positions.items():
        stated = [(header.line, header.units[name])]
        if unit_row:
            stated.append((unit_row[0], unit_row[1][position].strip().strip("[]()")))
        for line, unit in stated:
            if not unit:
                continue
            place = f'{path}, line {line}, column "{name}"'
            try:
                size = factor("" if unit == "-" else unit, units[name])
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
            if factors.setdefault(name, size) != size:
                raise InputError(
                    f'{place}: "{unit}" contradicts the header\'s "{stated[0][1]}". Keep one unit.'
                )
        if name not in factors and units[name]:
            raise InputError(
                f'{path}, line {header.line}: column "{name}" has no unit. '
                f'Write the unit it was measured in, like "{name} [{units[name]}]".'
            )
        factors.setdefault(name, 1.0)
    return factors


def _gather(rows: Iterator[_Row], header: Header) -> tuple[dict[str, str], IntArray]:
    """The wanted columns, each as one string, and the line of each row."""
    parts: dict[str, list[str]] = {name: [] for name in header.positions}
    lines = array("q")
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        lines.extend([line for line, _ in chunk])
        for name, position in header.positions.items():
            parts[name].append(END.join([cells[position] for _, cells in chunk]))
    return {name: END.join(["", *texts, ""]) for name, texts in parts.items()}, np.array(lines)


def _check_last_cell(column: str, rows: int) -> None:
    """A file that ends inside its last number shows it only by the missing decimals."""
    *above, last = [cell.strip() for cell in column.rsplit(END, 22)[1:-1]]
    decimals = [len(re.sub(r"^[^.,]*", "", cell)) for cell in (*above, last)]
    if len(above) >= 10 and len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]:
        raise CellError(
            rows - 1,
            f'the file seems cut off inside "{last}". '
            "Delete the line, or end it with a line break if it is whole.",
        )
