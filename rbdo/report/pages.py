"""A table with its figure: as a page that needs no network, and as text."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from rbdo.report.result import FORMAT_VERSION
from rbdo.report.summary import table as aligned
from rbdo.store import replacing

_ROWS_SHOWN = 40


def write_page(path: Path, kind: str, lines: Sequence[str], figure: go.Figure, table: pd.DataFrame) -> None:
    body = "".join(f"<p>{escape(line)}</p>" for line in lines)
    body += figure.to_html(full_html=False, include_plotlyjs=True, div_id=kind)
    body += table.to_html(index=False, float_format=_cell, na_rep="")
    with replacing(path) as temporary:
        temporary.write_text(
            f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><meta name="format_version" '
            f'content="{FORMAT_VERSION}"><title>{kind}</title><body style="font-family: sans-serif">'
            f"{body}</body></html>",
            encoding="utf-8",
        )


def shown_rows(table: pd.DataFrame) -> list[str]:
    rows = [[_cell(value) for value in row] for row in table.head(_ROWS_SHOWN).itertuples(index=False)]
    more = [f"... and {len(table) - len(rows)} more rows"] * (len(table) > len(rows))
    return [*aligned([list(table.columns), *rows]), *more]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
    return "" if value is None else str(value)
