"""The answer of `rbdo check`, and the page on which it draws a part."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import plotly.graph_objects as go

from rbdo.basics.errors import InputError
from rbdo.report.blocks import Block, Listing, Plot
from rbdo.report.pages import fragment, page
from rbdo.report.text import warning_lines
from rbdo.results.folder.output import Output
from rbdo.runtime.folders import writable
from rbdo.runtime.inventory import CHECK_PAGE


class RunPlan(dict[str, Any]):
    """The fields of `rbdo check --json`. Printing it shows the text of `rbdo check`.

    Args:
        blocks: those of its page. There are none if there is no part to draw.
        fault: why the check fails, if the page is worth a look nonetheless.
    """

    def __init__(
        self, fields: Mapping[str, Any], text: str, blocks: Sequence[Block] = (), fault: str | None = None
    ) -> None:
        super().__init__(fields)
        self._text, self._blocks, self._fault = text, blocks, fault

    def plot(self) -> go.Figure:
        """Draw the part with its supports and loads."""
        for block in self._blocks:
            if isinstance(block, Plot):
                return block.figure
        raise InputError("There is nothing to draw. That takes a [part], a Python model, or a deck that was solved.")

    def write_page(self, folder: str | Path, study: str, *, if_possible: bool = False) -> None:
        """Write the page beside any result in the folder. With `if_possible`, a failure is only a warning."""
        if not self._blocks:
            return
        try:
            writer = page(self["study"], "A check of the study. Nothing here is a result.", self._blocks)
            path = Output(writable(folder), CHECK_PAGE, study).write({CHECK_PAGE: writer})[CHECK_PAGE]
        except (InputError, OSError) as error:
            if not if_possible:
                raise
            self["warnings"].append(warning := f"The part was not drawn. {error}")
            self._text = "\n".join([self._text, *warning_lines([warning])])
        else:
            self["page"] = str(path)
            self._text += f"\n\nOpen {path} to see the supports and loads on the part."

    def raise_fault(self) -> None:
        if self._fault:
            hint = f" The supports and loads are drawn in {self['page']}." if self["page"] else ""
            raise InputError(f"{self['path']}: {self._fault}{hint}")

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        if not self._blocks:
            return fragment([Listing(self._text)])
        hint = "Call .plot() to see the supports and loads on the part."
        return fragment([hint if isinstance(each, Plot) else each for each in self._blocks])
