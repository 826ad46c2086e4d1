"""Progress on stderr: bars on a terminal, and a line for each stage in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console


class Progress:
    def __init__(self, shown: bool) -> None:
        self._console = Console(stderr=True, quiet=not shown, markup=False, highlight=False)
        self._start = time.monotonic()

    def say(self, text: str) -> None:
        self._console.print(f"[{time.monotonic() - self._start:4.0f} s] {text}", soft_wrap=True)

    @contextmanager
    def stage(self, title: str, total: int | None = None) -> Iterator[Callable[[], None]]:
        """Yields the function to call after each of the `total` steps."""
        self.say(title)
        columns = bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn()
        live = self._console.is_interactive and not self._console.quiet
        with bars.Progress(*columns, console=self._console, transient=True, disable=not live) as bar:
            task = bar.add_task(title, total=total)
            yield lambda: bar.advance(task)
