"""The forms in which users write a value, as JSON Schema. Each takes pydantic's schema of the parsed value."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic import BeforeValidator

from rbdo.basics.units import refuse_other_scale
from rbdo.study.variables import number

Schema = dict[str, Any]

# Editors differ in their regular expressions, so these have no flags and no lookahead.
_NUMBER = "^\\s*[-+\N{MINUS SIGN}]?(\\d+\\.?\\d*|\\.\\d+)([eE][-+]?\\d+)?\\s*"
_WITH_UNIT = _NUMBER + r"(1\s*/|[^\d\s.,eE]|[eE][^-+\d])"
_VALUE = {"type": ["number", "string"]}
_LIST = {"type": "array", "items": _VALUE, "minItems": 2}


@dataclass(frozen=True)
class Written:
    """An annotation: the `form` that a key is written in, and how to `parse` it, unless its section does that."""

    form: Callable[[Schema], Schema]
    parse: Callable[[Any], Any] | None = None

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        if self.parse is None:
            return handler(source)
        return BeforeValidator(self.parse).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, core: Any, handler: Any) -> Schema:
        # Limits and the default are added after this, so the form is applied at the end.
        return handler(core) | {"form": self.form}


def quantity(unit: str, internal: float = 1.0) -> Written:
    """Annotate a key of a `Section` that users write with a unit, such as "2.5 kN".

    Args:
        unit: the unit to convert to. Users may write any unit of the same kind. If it is empty, the key is a ratio,
            which may also be written in per cent.
        internal: a further factor on the converted value.

    Returns:
        The annotation, for use in `typing.Annotated`.

    Example:
        >>> from typing import Annotated
        >>> from rbdo.analytical import Section, quantity
        >>> class Bolt(Section):
        ...     preload: Annotated[float, quantity("N")]
        >>> Bolt(preload="2.5 kN").preload
        2500.0
    """
    form = partial(in_unit, unit, internal=internal) if unit else _ratio

    def parse(value: Any) -> float:
        held = number(value, unit) * internal
        refuse_other_scale(value, unit)
        return held

    return Written(form, parse)


def name_among(names: Collection[str], written: Any, other_names: Mapping[str, str] | None = None) -> str:
    """Return the name that was meant, whatever its letter case, blanks and hyphens, or by one of its other names."""

    def bare(name: Any) -> str:
        return re.sub(r"[\W_]", "", str(name).casefold()).replace("vonmises", "mises").replace("minum", "minium")

    for spelling, name in ({name: name for name in names} | dict(other_names or {})).items():
        if bare(spelling) == bare(written):
            return name
    raise ValueError(f'"{written}" is not available. Choose from: {", ".join(names)}.')


def one_of(names: Collection[str], other_names: Mapping[str, str] | None = None) -> Written:
    """Annotate a key that takes one of these names. They are looked up on each use, so a registry may still grow."""
    return Written(
        lambda parsed: _loosely_spelt(list(names), other_names or ()),
        lambda written: name_among(names, written, other_names),
    )


def in_unit(unit: str, parsed: Schema, internal: float = 1.0) -> Schema:
    default = {"default": f"{parsed['default'] / internal:g} {unit}"} if "default" in parsed else {}
    return {"type": "string", "pattern": _WITH_UNIT, "x-unit": unit} | default


def in_own_unit(parsed: Schema) -> Schema:
    """Describe a quantity whose unit the model decides."""
    return {"type": "string", "pattern": _WITH_UNIT}


def _ratio(parsed: Schema) -> Schema:
    return parsed | _VALUE | {"pattern": _NUMBER}


def one_or_more(parsed: Schema) -> Schema:
    return {"anyOf": [parsed["items"], parsed]}


def or_word(word: str, parsed: Schema) -> Schema:
    return {"anyOf": [parsed, {"enum": [word]}]}


def in_any_case(parsed: Schema) -> Schema:
    return _named(parsed["enum"], "|".join(_either_case(name) for name in parsed["enum"]))


def _loosely_spelt(names: list[str], other_names: Collection[str]) -> Schema:
    """Describe a name that may have any blanks and hyphens, or one of the other spellings that `[fatigue]` takes."""
    bare = "|".join(re.sub(r"\W", "", name.lower()) for name in [*names, *other_names])
    variants = bare.replace("mises", "(von)?mises").replace("minium", "min(i)?um")
    return _named(names, rf"[\W_]*({_either_case(variants, gap='[^a-zA-Z0-9]*')})")


def _either_case(text: str, gap: str = "") -> str:
    return re.sub(r"\w", lambda letter: f"[{letter[0]}{letter[0].upper()}]{gap}", text)


def _named(names: list[str], pattern: str) -> Schema:
    """Let editors offer the names, and accept whatever fits the pattern."""
    return {"anyOf": [{"enum": names}, {"type": "string", "pattern": f"^({pattern})$"}]}


def states(parsed: Schema) -> Schema:
    value = in_own_unit(parsed)
    state = one_or_more({"type": "array", "items": value})
    return {"anyOf": [value, {"type": "array", "items": state}]}


def static(parsed: Schema) -> Schema:
    return {"anyOf": [in_own_unit(parsed), parsed]}


def system_parameter(parsed: Schema) -> Schema:
    each = "The values that one design must all suit. If you give two numbers, their middle is checked too."
    return {"anyOf": [{"enum": ["any"]}, *variable(parsed, any=_LIST | {"description": each})["anyOf"]]}


def scatter_variable(distributions: list[str], parsed: Schema) -> Schema:
    figures = {
        "mean": "The mean. Give it with `std`, for any distribution except the uniform one.",
        "std": "The standard deviation.",
        "median": "The median of a lognormal distribution. Give it with `log_std`.",
        "log_std": "The standard deviation of the natural logarithm.",
    }
    keys = {"distribution": in_any_case({"enum": distributions}) | {"description": "The kind of distribution."}}
    keys |= {key: _VALUE | {"description": text} for key, text in figures.items()}
    ends = "The ends of a uniform distribution. Any other distribution is truncated there."
    keys["bounds"] = _LIST | {"maxItems": 2, "description": ends}
    table = {"type": "object", "properties": keys, "required": ["distribution"], "additionalProperties": False}
    return {"anyOf": [_VALUE, table]}


def variable(parsed: Schema, **more: Schema) -> Schema:
    kinds = {
        "bounds": _LIST
        | {"maxItems": 2, "description": "The lowest and the highest value that the optimiser may choose."},
        "choices": _LIST | {"description": "The values from which the optimiser chooses one."},
        **more,
    }
    baseline = {"description": "The value in the design to compare with.", "x-default": "the middle, or the first name"}
    table = {
        "type": "object",
        "properties": kinds | {"baseline": _VALUE | baseline},
        "additionalProperties": False,
        "oneOf": [{"required": [kind]} for kind in kinds],
    }
    return {"anyOf": [_VALUE, _LIST, table]}


def shape_variable(parsed: Schema) -> Schema:
    """Describe a design variable of a part, which in a `[part]` also names the faces that it moves."""
    *others, table = variable(parsed)["anyOf"]
    text = "In a [part], the names in [part.faces] of the faces that it moves along their outward normal."
    names = one_or_more({"type": "array", "items": {"type": "string"}, "minItems": 1}) | {"description": text}
    baseline = table["properties"]["baseline"] | {"x-default": "the middle, the first name, or 0 for an offset"}
    keys = table["properties"] | {"baseline": baseline, "offset": names}
    only_faces = {"required": ["offset"], "maxProperties": 1}
    return {"anyOf": [*others, table | {"properties": keys, "oneOf": [*table["oneOf"], only_faces]}]}
