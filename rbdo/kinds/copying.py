"""What a user starts from: a copy of a study, and the schema with which an editor completes it."""

import os
import shutil
from pathlib import Path

from rbdo.basics.errors import InputError
from rbdo.kinds.registry import named_kind
from rbdo.readers.text import read_text
from rbdo.runtime.inventory import CHECK_PAGE, FATIGUE, RUN, SWEEP
from rbdo.study.json_schema import schema_text
from rbdo.study.origin import Origin
from rbdo.study.source import find_study, read_toml

_MOST_FILES, _MOST_BYTES = 5000, 2_000_000_000
# A folder that holds one of these was made by a run or a check, or is a virtual environment.
_OF_OUTPUT = (RUN, FATIGUE, SWEEP, CHECK_PAGE, "status.json", "jobs/submitted.json", "store", "pyvenv.cfg")
_STUDY_SCHEMA, _JOB_SCHEMA = Path("study.schema.json"), Path("fatigue.schema.json")


def general_schema(job: bool = False, kind: str | None = None) -> str:
    """Write the JSON Schema of all fatigue jobs, of all studies of a `kind`, or else of all studies of a part."""
    if job or kind is None:
        return schema_text(job)
    settings = named_kind(kind).schema
    return schema_text(settings=settings, is_open="model" in settings.model_fields)


def copy_study(study: str | Path, folder: Path) -> tuple[Path, list[str]]:
    """Copy the study's whole folder without its results, and add schemas for editors. Nothing is overwritten.

    Returns the new study file, and the names of all files that were written.
    """
    path = find_study(study).resolve()
    origin = Origin(path, read_toml(path), {})
    files = _files(path, str(origin.table.get("model", "")))
    # The study has a schema, and so has a fatigue job beside it.
    schemas = {name: _JOB_SCHEMA for name in files if name == Path("fatigue.toml")}
    schemas[Path(path.name)] = _JOB_SCHEMA if "result" in origin.table else _STUDY_SCHEMA
    with origin.blaming("kind"):
        kind = named_kind(origin.table["kind"]) if "kind" in origin.table else None
    own = kind.schema_of(origin)[0] if kind else None
    names = list(dict.fromkeys([*files, *schemas.values()]))
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a new or empty folder.")
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name}: this file exists, and would be overwritten. Name a new or empty folder."
            )
    try:
        for name in files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path.parent / name, folder / name)
            (folder / name).chmod((folder / name).stat().st_mode | 0o200)
        for name, schema in schemas.items():
            (folder / schema).write_text(schema_text(schema == _JOB_SCHEMA, own), encoding="utf-8")
            if "#:schema" not in (text := read_text(folder / name)):
                (folder / name).write_text(f"#:schema ./{schema}\n{text}", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder ({error.strerror}). Name another one.") from None
    return folder / path.name, [name.as_posix() for name in names]


def _files(study: Path, model: str) -> list[Path]:
    # A model from an installed package stays there, so edits to a copy of its code would silently do nothing.
    if "." in model and study.with_name("__init__.py").exists():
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
    return not folder.name.startswith((".", "__")) and not any((folder / name).exists() for name in _OF_OUTPUT)
