"""The headers of some programs' text files, rewritten as one line of titles with units. Lines keep their numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from pathlib import Path

from rbdo.loads.cells import NO_VALUE
from rbdo.loads.header import split_titles
from rbdo.loads.layout import CLOCK, is_number
from rbdo.loads.table import top_lines
from rbdo.loads.text import Lines

_ROW_NAME = re.compile(r'"\d+"([,;\t ])')


@dataclass(frozen=True)
class _Rewritten:
    path: Path
    length: int
    ends_with_break: bool
    file: Lines
    top: list[str]

    def lines(self) -> Iterator[str]:
        return chain(self.top, islice(self.file.lines(), len(self.top), None))


def with_plain_header(file: Lines) -> Lines:
    lines = top_lines(file)
    top = len(lines) > 2 and (_campbell(lines) or _labview(lines) or _catman(lines) or _r_table(lines))
    return _Rewritten(file.path, file.length, file.ends_with_break, file, top) if top else file


def _campbell(lines: list[str]) -> list[str]:
    """TOA5: the station, the names, the units, and how each value was formed."""
    if not re.match(r'"?TOA5"?,', lines[0]):
        return []
    units = ["" if unit in ("TS", "RN") else unit for unit in split_titles(lines[2], ",")]
    return ["", _titles(split_titles(lines[1], ","), units, ","), "", ""]


def _labview(lines: list[str]) -> list[str]:
    at = next((number for number, line in enumerate(lines[:-1]) if re.match(r"X_Value[\t,]", line)), 0)
    if not at or not lines[0].startswith("LabVIEW Measurement"):
        return []
    separator = lines[at][len("X_Value")]
    keys = {cells[0]: cells[1:] for line in lines[:at] if (cells := split_titles(line, separator))}
    # Only a row that has a comment has a cell for it.
    names = ["" if name == "Comment" else name for name in split_titles(lines[at], separator)]
    timed = keys.get("X_Dimension", ["Time"])[:1] == ["Time"] and not lines[at + 1].startswith(separator)
    if timed and names.count("X_Value") == 1:
        names[0] = "time [s]"
    return [*[""] * at, _titles(names, ["", *keys.get("Y_Unit_Label", [])], separator)]


def _catman(lines: list[str]) -> list[str]:
    """Below the names and units come dates, amplifiers and sensors."""
    stated = re.search(r"^SEPARATOR: *(9|44|59) *$", "\n".join(lines), re.M)
    if not stated or not lines[0].startswith("HBM_CATMAN_DATAFILE"):
        return []
    separator = chr(int(stated[1]))
    rows = [split_titles(line, separator) for line in lines]
    at = next((number for number, cells in enumerate(rows) if sum(map(bool, cells)) > 1), len(rows))
    plain = [any(cells) and all(map(_is_sample, cells)) for cells in rows]
    start = next((number for number in range(at + 2, len(rows)) if all(plain[number : number + 3])), 0)
    if not start:
        return []
    names = rows[at]
    # With several rates, no one column is the time of all.
    if len(times := [name for name in names if re.match(r"(Zeit|Time) +\d+ - ", name)]) == 1:
        names[names.index(times[0])] = "time"
    return [*[""] * at, _titles(names, rows[at + 1], separator), *[""] * (start - at - 1)]


def _r_table(lines: list[str]) -> list[str]:
    """R's write.table numbers the rows in quotes, and gives that column no title."""
    if not (named := _ROW_NAME.match(lines[1])) or not _ROW_NAME.match(lines[2]):
        return []
    titles, cells = (split_titles(line, named[1]) for line in lines[:2])
    # Where all cells are quoted, the first is no row's name.
    numbered = len(cells) == len(titles) + 1 and not lines[1].startswith('"', named.end())
    return [f'""{named[1]}{lines[0]}'] if numbered else []


def _is_sample(cell: str) -> bool:
    return cell.lower() in NO_VALUE or (is_number(cell) and not CLOCK.fullmatch(cell))


def _titles(names: list[str], units: list[str], separator: str) -> str:
    pairs = zip_longest(names, units[: len(names)], fillvalue="")
    titles = [f"{name} [{unit}]" if name and unit else name for name, unit in pairs]
    return separator.join('"' + title.replace('"', '""') + '"' for title in titles)
