"""Writes the manual's reference tables from the code: `python docs/reference.py`."""

import inspect
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, get_origin

import typer.main

from rbdo.cli import app
from rbdo.kinds.registry import KINDS
from rbdo.study.json_schema import as_written, default_of
from rbdo.study.schema import CycleSettings, HistorySettings, JobSettings
from rbdo.study.source import bundled_studies, load_model, read_toml
from rbdo.study.written import Schema

DOCS = Path(__file__).parent
MARK = "<!-- The rest of this page is written by docs/reference.py. -->\n"

_COMMAND_PAGES = {
    "run": "reference/results",
    "evaluate": "reference/results",
    "check": "how-to/check-a-study",
    "fatigue": "how-to/fatigue-of-a-result",
    "analyse": "how-to/analyses",
    "new": "how-to/step-file",
    "schema": "reference/study-files",
    "sweep": "how-to/sweeps",
    "submit": "how-to/clusters",
    "status": "how-to/long-runs",
    "store": "how-to/long-runs",
    "prune": "how-to/long-runs",
    "report": "how-to/read-the-report",
    "loads": "how-to/measurements",
}
PUBLIC_MODULES = """
    rbdo rbdo.analyses rbdo.analytical rbdo.arrays
    rbdo.fatigue rbdo.fatigue.monitor rbdo.fatigue.peaks rbdo.fatigue.spectral rbdo.fatigue.strain_life
    rbdo.loads rbdo.loads.hoelder rbdo.loads.multifractal rbdo.loads.roads rbdo.loads.spectra rbdo.loads.vibration
    rbdo.loads.wheel rbdo.loads.pedal rbdo.reliability rbdo.reliability.lives fe_adapters surrogates
""".split()  # noqa: SIM905
_LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {"string": "text", "integer": "whole number", "object": "table", "boolean": "`true`, `false`"}


def current(page: str) -> str:
    """The page's own text, and its tables as the code has them now."""
    opening, _ = (DOCS / page).read_text(encoding="utf-8").split(MARK)
    return "\n\n".join([opening + MARK.rstrip(), *PAGES[page]()]) + "\n"


def _table(titles: str, rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(cells) + " |"

    heading = titles.split()
    return "\n".join([line(heading), "|---" * len(heading) + "|", *map(line, rows)])


def _sentence(text: str) -> str:
    """For a table's cell. Flags become code, and so do paths such as `<out>/store`, which would pass for tags."""
    pieces = " ".join(text.split()).rstrip(".").split("`")
    pieces[::2] = [re.sub(r"(?<!\w)--[a-z-]+|<\w+>[\w/-]*", r"`\g<0>`", each) for each in pieces[::2]]
    return "`".join(pieces).replace("|", "&#124;")


def _keys() -> Iterator[str]:
    study, cycles, job = map(as_written, (HistorySettings, CycleSettings, JobSettings))
    keys = study["properties"]
    plain = {name: key for name, key in keys.items() if "properties" not in key and not _named_tables(key)}
    yield "## Top level"
    yield _table("Key Values Default Meaning", _rows(study | {"properties": plain}))
    sections = {f"`[{name}{'.NAME' * _named_tables(key)}]`": key for name, key in keys.items() if name not in plain}
    sections["`[loads]` of a model with cycles"] = cycles["properties"]["loads"]
    sections["`[service]`"] = cycles["properties"]["service"]
    sections["`[result]`"] = job["properties"]["result"]
    # Those that every study needs come first.
    for title in sorted(sections, key=lambda title: title.strip("`[]") not in study["required"]):
        section = sections[title]
        yield f"## {title}"
        yield section["description"]
        yield _table("Key Values Default Meaning", _rows(_inner(section)))
    for kind in KINDS:
        yield f'## `kind = "{kind}"`'
        schema = KINDS[kind].schema
        own = " Its model may add sections." * ("model" in schema.model_fields)
        yield f"A study of this kind has no FE part, and only these keys and `[cluster]`.{own}"
        yield _table(
            "Key Values Default Meaning", (row for row in _rows(as_written(schema)) if "`cluster" not in row[0])
        )
    for name, path in bundled_studies().items():
        if (table := read_toml(path)).get("kind") == "analytical":
            yield f"## `{name}`"
            yield f"The sections that the model of [this study](../examples/{name}.md) adds."
            own_keys = as_written(load_model(table["model"], path.parent).Settings)
            yield _table("Key Values Default Meaning", _rows(own_keys))


def _named_tables(key: Schema) -> bool:
    return "properties" in (key.get("additionalProperties") or {})


def _inner(key: Schema) -> Schema:
    """The table that this key is, lists, or holds by name; or else nothing."""
    if "properties" in key:
        return key
    within = [*key.get("anyOf", ()), key.get("items"), key.get("additionalProperties")]
    return next((table for each in within if each and (table := _inner(each))), {})


def _rows(table: Schema, prefix: str = "") -> Iterator[list[str]]:
    for name, key in table["properties"].items():
        default = "required" if name in table.get("required", ()) else default_of(key) or "none"
        yield [f"`{prefix}{name}`", _values(key), default, _sentence(key["description"])]
        if inner := _inner(key):
            yield from _rows(inner, f"{prefix}{name}{'.NAME' * bool(key.get('additionalProperties'))}.")


def _values(key: Schema) -> str:
    if "const" in key:
        return f"`{key['const']}`"
    if "enum" in key:
        return ", ".join(f'`"{name}"`' for name in key["enum"])
    if "anyOf" in key:
        first, second = key["anyOf"][:2]
        if second.get("items") == first:
            return f"{_values(first)}; one or a list"
        return _values(first) if "enum" in first else f"{_values(first)}, or {_values(second)}"
    if key["type"] == "array":
        return f"list: {_values(key['items'])}"
    if key["type"] == "string" and "pattern" in key:
        return f"quantity ({key['x-unit']})" if "x-unit" in key else "quantity"
    kind = _TYPES[key["type"]] if isinstance(key["type"], str) else "number" if "pattern" in key else "value"
    return ", ".join([kind, *(f"{sign} {key[word]:,.12g}" for word, sign in _LIMITS.items() if word in key)])


def _commands() -> Iterator[str]:
    commands = typer.main.get_command(app).commands
    rows, takers = [], defaultdict(list)
    for name, command in commands.items():
        arguments = [each.metavar for each in command.params if each.param_type_name == "argument"]
        usage = f"`{' '.join(['rbdo', name, *arguments])}`"
        page = _COMMAND_PAGES.get(name)
        rows.append([f"[{usage}](../{page}.md)" if page else usage, _sentence(command.help)])
        for each in command.params:
            flags = each.opts if each.param_type_name == "option" else [""]
            spelt = ", ".join(f"`{flag} {each.metavar or ''}`".replace("` ", "`").replace(" `", "`") for flag in flags)
            default = f" Default: `{each.default}`" if isinstance(each.default, str) else ""
            takers[spelt, _sentence(each.help + default)].append(name)
    yield "## All commands"
    yield _table("Command Does", rows)
    yield "## Arguments and options"
    order = sorted(takers.items(), key=lambda item: item[0][0].startswith("`-"))
    yield _table(
        "Name Of Meaning",
        ([spelt, "all" if len(names) == len(commands) else ", ".join(names), text] for (spelt, text), names in order),
    )


def _api() -> Iterator[str]:
    for package in PUBLIC_MODULES:
        module = import_module(package)
        yield f"## `{package}`"
        yield _table("Name Is", (row for name in module.__all__ for row in _entries(name, getattr(module, name))))


def _entries(name: str, thing: Any) -> Iterator[list[str]]:
    if thing is Any or get_origin(thing):
        yield [f"`{name}`", "A type, for annotations"]
        return
    if not callable(thing) and not isinstance(thing, Mapping | tuple | list):
        yield [f"`{name}`", f"A constant of the type `{type(thing).__name__}`"]
        return
    if not callable(thing):
        yield [f"`{name}`", "By name: " + ", ".join(f"`{key}`" for key in thing)]
        return
    # A class that only holds values has its module's docstring.
    own = thing.__doc__ and not thing.__doc__.startswith((f"{name}(", "Attributes:"))
    summary = inspect.getdoc(thing if own else inspect.getmodule(thing)) or ""
    yield [f"`{name}{_signature(thing) if inspect.isfunction(thing) else ''}`", _sentence(summary.split("\n\n")[0])]


def _signature(function: Callable[..., Any]) -> str:
    bare = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    return re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(bare)))


PAGES: dict[str, Callable[[], Iterator[str]]] = {
    "reference/study-keys.md": _keys,
    "reference/commands.md": _commands,
    "reference/api.md": _api,
}

if __name__ == "__main__":
    for page in PAGES:
        (DOCS / page).write_text(current(page), encoding="utf-8")
