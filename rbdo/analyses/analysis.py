"""What every analysis gives, and its files."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from rbdo.folders import writable
from rbdo.report.files import write_csv, write_json
from rbdo.report.result import FORMAT_VERSION
from rbdo.report.summary import table, warning_lines
from rbdo.store import replacing

_ROWS_SHOWN = 40


@dataclass(frozen=True, repr=False)
class Analysis:
    """Attributes:
    findings: the answer, in sentences.
    figure: a Plotly figure.
    details: further figures, as plain values.
    """

    kind: str
    table: pd.DataFrame
    findings: Sequence[str]
    figure: go.Figure
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()

    @property
    def data(self) -> dict[str, Any]:
        """The content of its JSON file."""
        rows = self.table.astype(object).where(self.table.notna(), None).to_dict("records")
        head = {"format_version": FORMAT_VERSION, "analysis": self.kind, "findings": self.findings}
        return json.loads(json.dumps(head | {"warnings": self.warnings, **self.details, "table": rows}))

    def with_warnings(self, warnings: Sequence[str]) -> "Analysis":
        return replace(self, warnings=[*warnings, *self.warnings])

    def write(self, folder: str | Path) -> list[Path]:
        """As JSON, CSV, and a page with the figure that needs no network."""
        paths = [writable(folder) / f"{self.kind}.{suffix}" for suffix in ("json", "csv", "html")]
        write_json(paths[0], self.data)
        write_csv(paths[1], self.table)
        with replacing(paths[2]) as temporary:
            temporary.write_text(
                f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><meta name="format_version" '
                f'content="{FORMAT_VERSION}"><title>{self.kind}</title><body style="font-family: sans-serif">'
                f"{self._body()}</body></html>",
                encoding="utf-8",
            )
        return paths

    def __repr__(self) -> str:
        rows = [[_cell(value) for value in row] for row in self.table.head(_ROWS_SHOWN).itertuples(index=False)]
        more = [f"... and {len(self.table) - len(rows)} more rows"] * (len(self.table) > len(rows))
        lines = [*self.findings, *self._design(), "", *table([list(self.table.columns), *rows]), *more]
        return "\n".join(lines + warning_lines(self.warnings))

    def _design(self) -> list[str]:
        values, units = self.details.get("variables", {}), self.details.get("units", {})
        words = [
            f"{name} {value if isinstance(value, str) else f'{value:g}'} {units[name]}"
            for name, value in values.items()
        ]
        return [f"The design: {', '.join(map(str.strip, words))}."] if words else []

    def _body(self) -> str:
        text = "".join(
            f"<p>{escape(line)}</p>" for line in (*self.findings, *self._design(), *warning_lines(self.warnings)[1:])
        )
        figure = self.figure.to_html(full_html=False, include_plotlyjs=True, div_id=self.kind)
        return text + figure + self.table.to_html(index=False, float_format=_cell, na_rep="")


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"
    return "" if value is None else str(value)
