"""A study, checked and ready to run."""

import glob
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np
from pydantic import BaseModel, ValidationError

from rbdo.errors import InputError, InputWarning
from rbdo.loads.blocks import Histogram
from rbdo.loads.service import Service, choose_service
from rbdo.part import Part
from rbdo.study.schema import Settings
from rbdo.study.source import find_study, load_model, read_toml, with_overrides
from rbdo.study.variables import KeyedError, check_keys, unknown_key
from rbdo.versions import model_digest

# The most that a quick run spends, unless the user overrides the key.
_QUICK = {
    "loads.blocks": 200,
    "surrogate.validation_designs": 1,
    "optimizer.population": 12,
    "optimizer.generations": 4,
}


@dataclass(frozen=True, repr=False)
class Study:
    """Made by `load_study`. Its attributes other than `name`, `path` and `units` are the engine's own.

    Attributes:
        part_digest: a hash of the model's source when it was loaded.
        nominal: the design that the training mesh is made for: the file's baseline, whatever is overridden,
            so that variants of a study share their FE runs.
        notes: warnings about the input.
    """

    path: Path
    overrides: Mapping[str, Any]
    settings: Settings
    part: Part
    part_digest: str
    nominal: Mapping[str, float]
    files: tuple[Path, ...]
    service: Service
    notes: tuple[str, ...]
    quick: bool = False

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def units(self) -> dict[str, str]:
        """Of each design variable and system parameter."""
        return {name: each.unit for name, each in {**self.part.design, **self.part.system}.items()}

    def __repr__(self) -> str:
        return f"Study({self.name!r}, overrides={dict(self.overrides)!r})"


def load_study(study: str | Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a bundled study by name, or a TOML file, with its load files. Raises `InputError` on bad input.

    `overrides` sets dotted keys, as in `{"reliability.target": 1e-5}`. Paths in it are relative to the
    working folder; those in the file are relative to the file.
    """
    overrides = dict(overrides or {})
    path = find_study(study)
    table = read_toml(path)
    part = _part(path, table, overrides)
    settings = _settings(path, table, overrides, part)
    try:
        in_file = _settings(path, table, {}, part)
    except InputError:  # The overrides supply what the file lacks.
        in_file = settings
    nominal = {name: float(variable.baseline) for name, variable in in_file.design.items()}
    root = Path.cwd() if {"loads", "loads.files"} & set(overrides) else path.parent
    files = _find_files(settings.loads.files, root, _place(path, "loads.files", overrides))
    service, notes = _service(part, settings, files)
    _check_histories(part, settings, service, partial(_place, path, overrides=overrides))
    return Study(path, overrides, settings, part, model_digest(part), nominal, files, service, notes)


def quickened(study: Study) -> Study:
    """The same study at low resolution."""
    settings = study.settings
    for key, most in _QUICK.items():
        name, item = key.split(".")
        section = getattr(settings, name)
        if key not in study.overrides:
            smaller = section.model_copy(update={item: min(most, getattr(section, item))})
            settings = settings.model_copy(update={name: smaller})
    service, notes = _service(study.part, settings, study.files)
    return replace(study, settings=settings, service=service, notes=notes, quick=True)


def _service(part: Part, settings: Settings, files: tuple[Path, ...]) -> tuple[Service, tuple[str, ...]]:
    rng = np.random.default_rng([settings.seed, 1])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        pool = part.observed_blocks(files, settings.loads.options, rng)
        given = settings.loads.histogram
        histogram = Histogram(np.array(given.edges), np.array(given.shares) / sum(given.shares)) if given else None
        service = choose_service(pool, histogram, settings.loads.blocks, part.unscaled_channels, rng)
        if files and histogram:
            warnings.warn(
                "loads.files gives the shape of the loads, but loads.histogram says how often each level "
                'occurs. Set loads.histogram = "measured" to take that from the files too.',
                InputWarning,
                stacklevel=1,
            )
    return service, tuple(str(each.message) for each in caught if each.category is InputWarning)


def _check_histories(part: Part, settings: Settings, service: Service, place: Callable[[str], str]) -> None:
    """A load that went astray here would count as zero, and the part would look safe."""
    system = {name: variable.baseline for name, variable in settings.system.items()}
    histories = part.load_histories(service.blocks.channels, system)
    for name in [*histories, *part.typical_loads()]:
        if name not in part.loads:
            raise InputError(f'{place("model")}: it gives values for "{name}", which is not one of its loads.')
    for name, history in histories.items():
        if name in settings.static:
            raise InputError(f"{place(f'static.{name}')}: the model gives this load a history. Remove the key.")
        blocks, components = len(service.blocks), part.loads[name].load.components
        if history.shape[::2] != (blocks, components) or history.ndim != 3 or not np.isfinite(history).all():
            raise InputError(
                f'{place("model")}: the history of "{name}" must be finite, with the shape '
                f"[{blocks} blocks, steps, {components} components]; its shape is {history.shape}."
            )
    if not any(np.ptp(history, axis=1).any() for history in histories.values()):
        raise InputError(f"{place('model')}: no load changes within a block, so nothing could cause fatigue.")


def _find_files(patterns: list[str], root: Path, place: str) -> tuple[Path, ...]:
    files: list[Path] = []
    for pattern in patterns:
        literal = root / Path(pattern).expanduser()
        matches = sorted(glob.glob(str(Path(pattern).expanduser()), root_dir=root, recursive=True))  # noqa: PTH207
        found = [literal] if literal.exists() else [root / match for match in matches]
        if not found or not pattern:
            raise InputError(f'{place}: no file matches "{pattern}" from {root.resolve()}. Check the path.')
        files += [file.resolve() for file in found]
    return tuple(dict.fromkeys(files))


def _place(path: Path, key: str, overrides: Mapping[str, Any]) -> str:
    if any(f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}.") for other in overrides):
        return f"override {key}"
    return f"{path}, key {key}"


def _part(path: Path, table: Mapping[str, Any], overrides: Mapping[str, Any]) -> Part:
    table = with_overrides(table, overrides)
    try:
        if table.get("format_version", 1) != 1:
            raise KeyedError("format_version", "this release reads version 1, written as a plain number.")
        check_keys(table, Settings.model_fields, required=["model"])
        return load_model(table["model"], path.parent)
    except ValueError as error:
        raise InputError(f"{_place(path, getattr(error, 'key', 'model'), overrides)}: {error}") from None


def _settings(path: Path, table: Mapping[str, Any], overrides: Mapping[str, Any], part: Part) -> Settings:
    try:
        return Settings.model_validate(with_overrides(table, overrides), context={"part": part})
    except ValidationError as error:
        # A misspelt key also leaves a required one missing; the misspelling is the cause.
        key, message = _describe(min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden"))
        raise InputError(f"{_place(path, key, overrides)}: {message}") from None


def _describe(fault: Mapping[str, Any]) -> tuple[str, str]:
    """The dotted key and the plain words of one of pydantic's errors."""
    keys = [key for key in fault["loc"] if isinstance(key, str)]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, KeyedError):
        keys.append(cause.key)
    if cause is not None:
        message = str(cause)
    elif fault["type"] == "extra_forbidden":
        message = unknown_key(keys[-1], _section(keys[:-1]).model_fields)
    elif fault["type"] == "missing":
        message = "this key is missing. Add it."
    elif fault["type"] == "model_type":
        message = f"this must be a table with the keys {', '.join(_section(keys).model_fields)}."
    else:
        message = f"{fault['msg'].replace('Input', 'the value', 1)}, not {fault['input']!r}."
    return ".".join(keys), message


def _section(keys: list[str]) -> type[BaseModel]:
    section: Any = Settings
    for key in keys:
        annotation = section.model_fields[key].annotation
        section = (get_args(annotation) or [annotation])[0]
    return section
