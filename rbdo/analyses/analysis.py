"""What every analysis gives, and its files."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from rbdo.folders import writable
from rbdo.report.files import write_csv, write_json
from rbdo.report.pages import shown_rows, write_page
from rbdo.report.result import FORMAT_VERSION
from rbdo.report.summary import warning_lines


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
        lines = [*self.findings, *self._design(), *warning_lines(self.warnings)[1:]]
        write_page(paths[2], self.kind, lines, self.figure, self.table)
        return paths

    def __repr__(self) -> str:
        return "\n".join([*self.findings, *self._design(), "", *shown_rows(self.table), *warning_lines(self.warnings)])

    def _design(self) -> list[str]:
        values, units = self.details.get("variables", {}), self.details.get("units", {})
        words = [
            f"{name} {value if isinstance(value, str) else f'{value:g}'} {units[name]}"
            for name, value in values.items()
        ]
        return [f"The design: {', '.join(map(str.strip, words))}."] if words else []
