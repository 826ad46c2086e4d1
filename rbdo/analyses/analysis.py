"""What every analysis gives, and its files."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from rbdo.folders import writable
from rbdo.report.analyses import TITLES, analysis_blocks, figure_path
from rbdo.report.files import json_rows, write_csv, write_json
from rbdo.report.pages import figure_json, fragment, write_page
from rbdo.report.result import FORMAT_VERSION, sealed
from rbdo.report.summary import design_words, frame_lines, warning_lines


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
        head = {"format_version": FORMAT_VERSION, "analysis": self.kind, "findings": self.findings}
        return json.loads(
            json.dumps(head | {"warnings": self.warnings, **self.details, "table": json_rows(self.table)})
        )

    def with_warnings(self, warnings: Sequence[str]) -> "Analysis":
        return replace(self, warnings=[*warnings, *self.warnings])

    def write(self, folder: str | Path) -> list[Path]:
        """As JSON, CSV, and a page with the figure that needs no network."""
        paths = [writable(folder) / f"{self.kind}.{suffix}" for suffix in ("json", "csv", "html")]
        figure = figure_json(self.figure)
        write_json(figure_path(paths[0]), sealed({"figure": figure}, self.data), indent=None)
        write_json(paths[0], self.data)
        write_csv(paths[1], self.table)
        title = TITLES.get(self.kind, self.kind)
        write_page(paths[2], title, self.details.get("study", ""), analysis_blocks(self.data, figure))
        return paths

    def __repr__(self) -> str:
        values = self.details.get("variables")
        design = [f"The design: {design_words(values, self.details['units'])}."] if values else []
        return "\n".join([*self.findings, *design, "", *frame_lines(self.table), *warning_lines(self.warnings)])

    def _repr_html_(self) -> str:
        return fragment(analysis_blocks(self.data, None))
