"""Values, tables and blocks as plain text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rbdo.report.blocks import Banner, Block, Notes, Stored, Table

if TYPE_CHECKING:
    import pandas as pd

# The first row is the header.
Rows = Sequence[Sequence[str]]
ROWS_SHOWN = 40
NOTHING_TO_VARY = "No design variable is free, so there is no search. `rbdo evaluate` assesses the design as it is."


def cell(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(f"[{cell(each)}]" if isinstance(each, list | tuple) else cell(each) for each in value)
    return f"{value:g}" if isinstance(value, float) else str(value)


def labelled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def as_shown(values: Iterable[float], unit: str) -> tuple[list[float], str]:
    """Values of a load, and their unit. Every moment is shown in N m."""
    return ([each / 1000 for each in values], "N m") if unit == "N*mm" else (list(values), unit)


def percent(share: float) -> str:
    return f"{round(100 * share, 1) + 0:+.1f} %"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 3 * 86400 else f"{seconds / 86400:.0f} days"


def design_words(variables: Stored, units: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {cell(value)} {units[name]}".strip() for name, value in variables.items())


def table(rows: Rows) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def frame_rows(frame: "pd.DataFrame", most: int) -> tuple[Rows, list[str]]:
    """Its header and first rows; and a line on the others, if there are any."""

    def text(value: Any) -> str:
        if isinstance(value, float):
            return "" if value != value else f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
        return "" if value is None else str(value)

    rows = [[text(value) for value in row] for row in frame.head(most).itertuples(index=False)]
    return [list(frame.columns), *rows], ([f"... and {len(frame) - most} more rows"] if len(frame) > most else [])


def frame_lines(frame: "pd.DataFrame") -> list[str]:
    rows, more = frame_rows(frame, ROWS_SHOWN)
    return table(rows) + more


def warning_lines(lines: Sequence[str]) -> list[str]:
    return ["", *(f"Warning: {line}" for line in lines)] if lines else []


def block_lines(blocks: Sequence[Block]) -> list[str]:
    """Of banners, tables and notes, with an empty line before each."""
    lines = []
    for block in blocks:
        if isinstance(block, Banner):
            lines += ["", block.text]
        elif isinstance(block, Table) and block.rows:
            lines += ["", *table(block.rows)]
        elif isinstance(block, Notes) and block.tone == "caution":
            lines += warning_lines(block.lines)
        elif isinstance(block, Notes) and block.lines:
            lines += ["", f"{block.title}:", *(f"- {line}" for line in block.lines)]
    return lines


def block_text(blocks: Sequence[Block]) -> str:
    return "\n".join(block_lines(blocks)[1:])
