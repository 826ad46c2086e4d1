"""Find a study's file and its model, and read the file with the user's overrides."""

import copy
import importlib
import re
import shlex
import sys
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from fe_adapters.cad.step import is_step
from rbdo.basics.errors import InputError
from rbdo.readers.data_frame import TableInMemory
from rbdo.readers.text import read_text
from rbdo.runtime.user_code import described, python_files
from rbdo.study.snapshot import Snapshot

_LARGEST_FILE = 1_000_000
_OTHER_CAD = ".igs .iges .x_t .x_b .sat .brep .stl .3mf .sldprt .catpart .prt .ipt .par .f3d .fcstd"
_OWN_MODELS = {
    ".inp": "`rbdo new DIR --from leaf-spring` writes an example with a [deck].",
    **dict.fromkeys((".frd", ".vtu"), "`rbdo new DIR --from bent-bracket` writes an example, fatigue.toml."),
}
_OURS = ("rbdo", "fe_adapters", "surrogates", "studies", "__main__")


def bundled_studies() -> dict[str, Path]:
    """Each installed study's name and file. An entry point names a package that holds a `study.toml`."""
    return {
        entry.name: Path(entry.load().__file__).with_name("study.toml")
        for entry in sorted(entry_points(group="rbdo.studies"), key=lambda entry: entry.name)
    }


def find_study(study: str | Path) -> Path:
    bundled, path = bundled_studies(), Path(study).expanduser()
    if isinstance(study, str) and study in bundled:
        return bundled[study]
    if path.is_file():
        return path
    for name in "study.toml", "fatigue.toml":
        if (path / name).is_file():
            return path / name
    close = get_close_matches(str(study), bundled, n=1)
    fix = f'Did you mean "{close[0]}"?' if close else f"Give a TOML file or one of: {', '.join(bundled)}."
    raise InputError(f"{study}: there is no such study file or bundled study. {fix}")


def _refuse_models(path: Path) -> None:
    if is_step(path):
        command = shlex.join(["rbdo", "new", re.sub(r"\W+", "-", path.stem).strip("-") or "part", "--from", str(path)])
        raise InputError(
            f"{path}: this is a STEP file. It holds the shape, but a study also needs supports, loads and a material. "
            f"This command writes a study, and a page on which you click faces and choose them:\n  {command}"
        )
    if path.suffix.lower() in _OTHER_CAD.split():
        raise InputError(
            f"{path}: rbdo does not read this CAD format. Export the part as STEP, and start a study with "
            "`rbdo new DIR --from PART.step`."
        )
    if example := _OWN_MODELS.get(path.suffix.lower()):
        raise InputError(
            f"{path}: this is an FE model, and no study. Name it in a TOML file, with its loads and material; that "
            f"needs no design variable. {example}"
        )


def read_toml(path: Path) -> dict[str, Any]:
    _refuse_models(path)
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path}: a study file may be 1 MB at most. Is this the right file?")
        table = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path}: not valid TOML: {error}. Quantities need straight quotes, as in "3.5 mm"; '
            "Windows paths need single quotes."
        ) from None
    except RecursionError:
        raise InputError(f"{path}: its values are nested too deeply. No study key needs over two levels.") from None
    if not table:
        raise InputError(f"{path}: the study file is empty. `rbdo new DIR` writes one to start from.")
    return table


def with_overrides(table: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the table, with each dotted key set."""
    changed = copy.deepcopy(dict(table))
    for key, value in overrides.items():
        *parents, last = key.split(".")
        place = changed
        for parent in parents:
            if not isinstance(place.get(parent), dict):
                place[parent] = {}
            place = place[parent]
        place[last] = plain(value)
    return changed


def plain(value: Any) -> Any:
    """Convert paths, tuples and NumPy values to what TOML would give."""
    if isinstance(value, Path) and not isinstance(value, TableInMemory):
        return str(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return value.tolist() if type(value).__module__ == "numpy" else value


def with_snapshot(table: Mapping[str, Any]) -> dict[str, Any]:
    """Copy the table. A model that exists only in the running Python process is frozen as it is now."""
    model = table.get("model")
    if isinstance(model, str) and model.startswith("__main__:"):
        name = model.removeprefix("__main__:")
        if (model := getattr(sys.modules["__main__"], name, None)) is None:
            raise ValueError(f'this notebook or script has not defined "{name}". Do so before loading the study.')
    elif model is None or isinstance(model, str | Snapshot):
        return dict(table)
    return {**table, "model": Snapshot.of(model)}


def load_model(reference: Any, folder: Path) -> Any:
    """Make an instance of "module:Class". A module in `folder` comes before an installed one."""
    if isinstance(reference, Snapshot):
        return reference.model()
    if not isinstance(reference, str) or not re.fullmatch(r"\w+(\.\w+)*:\w+", reference):
        raise ValueError('name the class that builds the part, as "module:Class".')
    module_name, class_name = reference.split(":")
    beside = folder.resolve() / f"{module_name}.py"
    if beside.is_file():
        # Workers inherit the search path, and import the model again by its name.
        sys.path[:] = [str(beside.parent), *(entry for entry in sys.path if entry != str(beside.parent))]
        _forget_modules(beside.parent)
        importlib.invalidate_caches()
    try:
        return getattr(importlib.import_module(module_name), class_name)()
    except Exception as error:  # The user's own code may raise anything.
        raise ValueError(f'cannot load "{reference}": {described(error)}') from None


def _forget_modules(folder: Path) -> None:
    """Have the folder's modules imported anew, so that edits show and a namesake in another study does not."""
    for file in python_files(folder):
        parts = file.relative_to(folder).with_suffix("").parts
        if parts[0] not in _OURS and parts[0] not in sys.stdlib_module_names:
            sys.modules.pop(".".join(parts).removesuffix(".__init__"), None)
