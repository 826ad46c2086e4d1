"""What a kind of study must do. Its file, overrides, folder, result and page are handled here and beside this."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from rbdo.errors import InputError, noting
from rbdo.report.blocks import Block
from rbdo.study.origin import Origin
from rbdo.study.schema import Heading

if TYPE_CHECKING:
    import pandas as pd

    from rbdo.progress import Progress

Stored = Mapping[str, Any]


@dataclass(frozen=True)
class Outcome:
    """`figures` go into `result.json`, `details` into `report.json`, and each of `tables` into `<name>.csv`."""

    feasible: bool
    figures: Stored
    details: Stored
    tables: Mapping[str, "pd.DataFrame"]


class KindStudy(ABC):
    """Made by `load_study`. Its attributes other than `name` and `path` are the engine's own.

    An `InputWarning` of `read` or `solve` becomes a warning of the result.
    """

    schema: ClassVar[type[Heading]]
    # Tells a report's reader which units the parsed settings have.
    on_units: ClassVar[str]

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        if "solver" in origin.table:
            raise origin.error("solver", "this kind of study has no FE part, and so no solver. Leave it out.")
        self.settings = origin.checked(self.schema)
        with noting() as self.notes:
            self.files = self.read()

    @abstractmethod
    def read(self) -> Sequence[Path]:
        """Read and check all input. Gives the files."""

    @abstractmethod
    def plan(self, quick: bool) -> tuple[Stored, list[str]]:
        """What a run would do: for JSON, and as lines."""

    @abstractmethod
    def solve(self, quick: bool, progress: "Progress") -> Outcome: ...

    @staticmethod
    @abstractmethod
    def answer(result: Stored) -> list[Block]:
        """A banner and tables: for the terminal, a notebook and the top of the report."""

    @staticmethod
    @abstractmethod
    def sections(result: Stored, details: Stored) -> list[Block]:
        """The rest of the report. `details` is empty if `report.json` was lost."""

    @property
    def path(self) -> Path:
        return self.origin.path

    @property
    def name(self) -> str:
        return self.settings.name

    def __repr__(self) -> str:
        return f"Study({self.name!r}, overrides={dict(self.origin.overrides)!r})"


def require_part(study: object, action: str) -> None:
    if isinstance(study, KindStudy):
        raise InputError(
            f'{study.name}: a study of the kind "{study.origin.table["kind"]}" has no FE part, so it cannot be '
            f"{action}. Use `rbdo run`, with --set and --out for each variant."
        )
