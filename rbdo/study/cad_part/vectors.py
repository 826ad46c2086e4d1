"""Points and directions, as `[part]` writes them."""

import math
from typing import Annotated, Any

from rbdo.study.variables import number
from rbdo.study.written import Schema, Written

_FARTHEST = 1e9


def _three(parsed: Schema) -> Schema:
    return {"type": "array", "items": {"type": ["number", "string"]}, "minItems": 3, "maxItems": 3}


def _numbers(entry: Any, unit: str, example: str) -> tuple[float, ...]:
    if not isinstance(entry, list) or len(entry) != 3:
        raise ValueError(f"give x, y and z, like {example}.")
    values = tuple(number(each, unit if isinstance(each, str) else "") for each in entry)
    if not all(abs(each) < _FARTHEST for each in values):
        raise ValueError(f"its numbers must be below {_FARTHEST:g}.")
    return values


def parse_point(entry: Any) -> tuple[float, ...]:
    """A bare number is in mm."""
    return _numbers(entry, "mm", "[170, 74, 0] in mm")


def _direction(entry: Any) -> tuple[float, ...]:
    if not math.hypot(*(values := _numbers(entry, "", "[0, 0, -1]"))):
        raise ValueError("a direction cannot be zero. Give it like [0, 0, -1].")
    return values


Point = Annotated[tuple[float, float, float], Written(_three, parse_point)]
Direction = Annotated[tuple[float, float, float], Written(_three, _direction)]
