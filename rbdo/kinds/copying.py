"""What a user starts from: a copy of a study or a study of a STEP file, and the schema for an editor."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from fe_adapters import FEError
from fe_adapters.cad.step import SeveralSolids, read_step
from rbdo.basics.errors import InputError, warn
from rbdo.kinds.from_step.files import page_text, study_text
from rbdo.kinds.registry import named_kind
from rbdo.readers.text import read_text
from rbdo.runtime.inventory import CHECK_PAGE, FATIGUE, RUN, SWEEP
from rbdo.study.cad_part.unfinished import PAGE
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
    with _writing(folder, names):
        for name in files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path.parent / name, folder / name)
            (folder / name).chmod((folder / name).stat().st_mode | 0o200)
        for name, schema in schemas.items():
            (folder / schema).write_text(schema_text(schema == _JOB_SCHEMA, own), encoding="utf-8")
            if "#:schema" not in (text := read_text(folder / name)):
                (folder / name).write_text(f"#:schema ./{schema}\n{text}", encoding="utf-8")
    return folder / path.name, [name.as_posix() for name in names]


def study_of_step(step: Path, folder: Path, solid: int | str | None = None) -> tuple[Path, list[str]]:
    """Write a study to complete, with its page, a schema and a copy of the STEP file. Nothing is overwritten.

    `solid` is the name or the number of one of the file's solids. Returns what `copy_study` does.
    """
    if not step.is_file():
        raise InputError(f"{step}: there is no such file. Check the path.")
    # A name may hold bytes that are no text, which TOML cannot write. A leading "~" would mean a home folder.
    copy = Path(step.name.encode(errors="replace").decode().replace("?", "_").lstrip("~") or "part.step")
    study, heading = Path("study.toml"), f"#:schema ./{_STUDY_SCHEMA}"
    texts = {study: "", Path(PAGE): "", _STUDY_SCHEMA: schema_text()}
    copy = copy.with_suffix(".step") if copy in texts else copy
    in_place = (folder / copy).exists() and step.samefile(folder / copy)
    names = [*texts, *([] if in_place else [copy])]
    _refuse_overwriting(folder, names)
    try:
        part = read_step(step, solid)
    except SeveralSolids as error:
        raise InputError(
            f"{error.cause} Add --solid with the number or the name of one of these:\n{error.listing}"
        ) from None
    except FEError as error:
        raise InputError(str(error)) from None
    for repair in part.repairs:
        warn(f"{step.name}: {repair}")
    texts[study] = study_text(heading, copy, part, solid)
    texts[Path(PAGE)] = page_text(heading, copy, part, texts[study])
    with _writing(folder, names):
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8", errors="replace")
        if not in_place:
            shutil.copyfile(step, folder / copy)
    return folder / study, [name.as_posix() for name in names]


def _refuse_overwriting(folder: Path, names: Sequence[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a new or empty folder.")
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name}: this file exists, and would be overwritten. Name a new or empty folder."
            )


@contextmanager
def _writing(folder: Path, names: Sequence[Path]) -> Iterator[None]:
    """If the block cannot write all of these new files, none is left to stand in the way of the next attempt."""
    _refuse_overwriting(folder, names)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        for name in names:
            with suppress(OSError):
                (folder / name).unlink()
        raise InputError(f"{folder}: cannot write to this folder ({error.strerror}). Name another one.") from None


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
