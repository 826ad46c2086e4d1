"""The stored result of a kind of study, and its report."""

from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import pandas as pd

from rbdo.errors import InputError
from rbdo.kinds import study_class
from rbdo.report import summary
from rbdo.report.blocks import Banner, Block, Plot, Section, Table, warnings
from rbdo.report.pages import fragment
from rbdo.report.result import Result
from rbdo.report.sections import NO_DETAILS, repeat_sections


class KindResult(Result):
    """It has tables in place of designs."""

    def table(self, name: str) -> pd.DataFrame:
        """One of the lists of rows in `data`."""
        if name not in self._tables():
            raise InputError(f'There is no table "{name}". Choose from: {", ".join(self._tables())}.')
        return pd.DataFrame(self.data[name])

    def plot(self, name: str = "") -> Any:
        """A figure of the report; by default the first."""
        figures = {plot.name: plot.figure for plot in _plots(self.blocks())}
        if (name := name or next(iter(figures), "")) not in figures:
            raise InputError(f'There is no figure "{name}". Choose from: {", ".join(figures)}.')
        return figures[name]

    def blocks(self) -> list[Block]:
        """Of the whole report."""
        kind = study_class(self.data["kind"])
        return [
            *self._answer([] if self._details else [NO_DETAILS]),
            *kind.sections(self.data, self._details),
            *repeat_sections(self.data, self._details.get("inputs"), {}, kind.on_units),
        ]

    def _answer(self, doubts: Sequence[str] = ()) -> list[Block]:
        return [*study_class(self.data["kind"]).answer(self.data), warnings([*self.warnings, *doubts])]

    def _tables(self) -> list[str]:
        return [name for name, rows in self.data.items() if isinstance(rows, list) and name != "warnings"]

    def _no_designs(self) -> NoReturn:
        raise InputError(
            f'{self.folder}: a result of the kind "{self.data["kind"]}" has no designs. '
            f"Its tables are: {', '.join(self._tables())}."
        )

    best = baseline = front = property(_no_designs)

    def __repr__(self) -> str:
        parts = [
            block.text if isinstance(block, Banner) else "\n".join(summary.table(block.rows))
            for block in self._answer()
            if isinstance(block, Banner | Table) and getattr(block, "rows", True)
        ]
        return "\n".join(["\n\n".join(parts), *summary.warning_lines(self.warnings)])

    def _repr_html_(self) -> str:
        return fragment([*self._answer(), f"The whole report is {self.folder / 'report.html'}."])


def _plots(blocks: Sequence[Block]) -> Iterator[Plot]:
    for block in blocks:
        if isinstance(block, Plot):
            yield block
        elif isinstance(block, Section):
            yield from _plots(block.blocks)
