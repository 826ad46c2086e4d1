"""A copy of a study, to edit."""

import os
import shutil
from pathlib import Path

from rbdo.errors import InputError
from rbdo.study.source import find_study, read_toml

_MOST_FILES, _MOST_BYTES = 5000, 2_000_000_000


def copy_study(study: str | Path, folder: Path) -> tuple[Path, list[str]]:
    """The study's whole folder, without results. Gives the new study file and all names; overwrites nothing."""
    path = find_study(study).resolve()
    files = _files(path)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a new or empty folder.")
    for name in files:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name}: this file exists, and would be overwritten. Name a new or empty folder."
            )
    try:
        for name in files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path.parent / name, folder / name)
            (folder / name).chmod((folder / name).stat().st_mode | 0o200)
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder ({error.strerror}). Name another one.") from None
    return folder / path.name, [name.as_posix() for name in files]


def _files(study: Path) -> list[Path]:
    # A model from an installed package stays there, so edits to a copy of its code would silently do nothing.
    if "." in str(read_toml(study).get("model", "")) and study.with_name("__init__.py").exists():
        return [Path(study.name)]
    found, size = [], 0
    for parent, folders, names in os.walk(study.parent):
        folders[:] = sorted(name for name in folders if _is_input(Path(parent, name)))
        for file in sorted(Path(parent, name) for name in names if name != "__init__.py" and name[0] != "."):
            if file.is_file():
                found.append(file.relative_to(study.parent))
                size += file.stat().st_size
        if len(found) > _MOST_FILES or size > _MOST_BYTES:
            raise InputError(
                f"{study.parent}: it holds over {_MOST_FILES} files or {_MOST_BYTES / 1e9:g} GB. Copy it by hand."
            )
    return found


def _is_input(folder: Path) -> bool:
    made = any(
        (folder / name).exists()
        for name in ("result.json", "fatigue.json", "status.json", "jobs/submitted.json", "store", "pyvenv.cfg")
    )
    return not made and not folder.name.startswith((".", "__"))
