"""The record of which files in a folder rbdo wrote, and for which result."""

import json
from collections.abc import Collection, Iterator
from itertools import count
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field, ValidationError

from rbdo.basics.errors import InputError
from rbdo.runtime.store import file_digest

INVENTORY = "rbdo-files.json"
RUN, FATIGUE, SWEEP = "result.json", "fatigue.json", "sweep.json"
PAGE, DETAILS, SWEEP_PAGE = "report.html", "report.json", "sweep.html"
CHECK_PAGE = "check.html"


class File(BaseModel):
    """A file that rbdo wrote. `name` is its name in the folder, which differs from the usual one if that was taken."""

    name: Annotated[str, Field(pattern=r"^[^/\\]+$")]
    sha256: str

    @classmethod
    def at(cls, path: Path) -> "File":
        return cls(name=path.name, sha256=file_digest(path))


class ResultEntry(BaseModel):
    """One result, with its files by their usual names. `study` is None if they were only recognised by their looks."""

    study: str | None = None
    rough: bool = False
    evaluated: bool = False
    feasible: bool = False
    files: dict[str, File] = {}

    def unchanged(self, folder: Path, spared: Collection[Path] = ()) -> dict[str, File]:
        """The files that are still as they were written, other than the `spared` ones."""
        return {
            usual: file
            for usual, file in self.files.items()
            if has_content(folder / file.name, file.sha256) and (folder / file.name).resolve() not in spared
        }


class Inventory(BaseModel):
    """The results in a folder, each by the usual name of its main document."""

    format_version: Literal[1]
    results: dict[str, ResultEntry]

    def write(self, path: Path) -> None:
        path.write_text(json.dumps(self.model_dump(), indent=2, sort_keys=True) + "\n", encoding="utf-8")


def recorded(folder: Path) -> dict[str, ResultEntry]:
    """Read a folder's inventory. It is empty if the folder has none."""
    try:
        return Inventory.model_validate_json((folder / INVENTORY).read_bytes()).results
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except ValidationError:
        raise InputError(
            f"{folder / INVENTORY}: this list of rbdo's files is damaged, or of a later release. "
            "Move it away; the results beside it are then kept."
        ) from None


def other_names(usual: str, tag: str) -> Iterator[str]:
    """The usual name, and then those for when it is taken: `best.step`, `best.rbdo.step`, `best.rbdo-2.step`."""
    path = Path(usual)
    yield usual
    yield f"{path.stem}.{tag}{path.suffix}"
    yield from (f"{path.stem}.{tag}-{number}{path.suffix}" for number in count(2))


def has_content(path: Path, sha256: str) -> bool:
    """Whether this is a plain file with that hash. A link counts as the user's, whatever it points to."""
    return path.is_file() and not path.is_symlink() and file_digest(path) == sha256
