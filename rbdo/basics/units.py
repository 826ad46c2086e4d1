"""Units at the boundary: from a user's "3.5 mm" or `force [kN]` to a plain float.

An angle is a dimension of its own. A temperature is a difference, so "60 degC" is 60 K.
"""

import math
import re
from functools import cache, lru_cache
from typing import Any

from rbdo.basics.errors import InputError
from rbdo.basics.unit_spellings import SCALES, doubt, plain, spellings

_QUANTITY = re.compile(r"([+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan\b|inf(?:inity)?\b))\s*(.*)", re.I | re.S)
_TURNS_A_MINUTE = ("1/min", "/min", "min^-1", "min-1")
# A bridge's output, which only its calibration turns into a strain.
_BRIDGE = re.compile(r"V ?/ ?V$")


def convert(text: str | float, unit: str) -> float:
    """Return the value of a quantity such as "85 N m" in `unit`. Only a ratio, with `unit=""`, takes a bare number."""
    written = str(text).strip().replace("\N{MINUS SIGN}", "-")
    match = _QUANTITY.fullmatch(written)
    if not match:
        raise InputError(f'"{written}" does not start with a number. Write it like "{f"2.5 {unit}".strip()}".')
    number, given = match.groups()
    if re.match(r"[,.'_]\d|\d(?!\s*/)", given):
        raise InputError(
            f'"{written}" has a comma or a separator in its number, which could be read in two ways. '
            "Write one number with a decimal point and no thousands separator, like 3.5 or 30000."
        )
    if unit and not given:
        raise InputError(f'"{written}" has no unit. Write it like "{number} {unit}".')
    try:
        value = float(number) * factor(given, unit)
    except InputError as error:
        raise InputError(f'"{written}": {error}') from None
    if not math.isfinite(value):
        raise InputError(f'"{written}" is not finite. Give a finite number.')
    return value


def refuse_other_scale(entry: object, unit: str) -> None:
    """Refuse a temperature on another scale than `unit`, anywhere in a list or table.

    A user's own model may mean a temperature itself and not a difference, and the two convert differently.
    """
    if isinstance(entry, dict | list | tuple):
        for each in entry.values() if isinstance(entry, dict) else entry:
            refuse_other_scale(each, unit)
    elif isinstance(entry, str) and (given := unit_of(entry)) and zero_of(given) != zero_of(unit):
        raise InputError(
            f'"{entry}" could be a temperature or a difference, which convert differently. Write it in {unit}.'
        )


def zero_of(unit: str) -> str:
    """Name the temperature scale whose zero the unit has, or return nothing if its zero is the absolute one."""
    return SCALES.get(plain(unit), "")


def megabytes(text: object, kilo: int = 1000) -> float:
    """Return a size such as "8 GB" in MB, where a GB is `kilo` MB."""
    if not (match := re.fullmatch(r"(\d+(?:\.\d+)?) *([MGT])(?:i?B)?", str(text).strip(), re.IGNORECASE)):
        raise InputError(f'"{text}" is no size. Write it like "8 GB" or "500 MB".')
    return float(match[1]) * kilo ** "MGT".index(match[2].upper())


def unit_of(text: str) -> str:
    """The unit of a quantity, as it is written."""
    match = _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    return match[2] if match else ""


def check_unit(unit: str) -> None:
    _refuse_doubtful(unit)
    if not unit or not readings(unit):
        raise InputError(f'the unit "{unit}" is unknown. Use a symbol such as "N" or "mm".')


def factor(from_unit: str, to_unit: str) -> float:
    """Return the number by which a value in `from_unit` is multiplied to be in `to_unit`."""
    given = " ".join(from_unit.split())
    if given == to_unit or (to_unit == "rpm" and plain(given).lower() in _TURNS_A_MINUTE):
        return 1.0
    fix = f'Use "{to_unit}" or another unit of that kind.' if to_unit else 'Give a plain number or "%".'
    if not given:
        raise InputError(f"there is no unit. {fix}")
    _refuse_doubtful(given)
    _refuse_doubtful(to_unit)
    if not readings(to_unit):
        raise InputError(f'cannot convert to the unknown unit "{to_unit}". Use a symbol such as "N" or "mm".')
    if not readings(given):
        raise InputError(f'the unit "{given}" is unknown. {fix}')
    if bool(_BRIDGE.search(given)) == bool(_BRIDGE.search(to_unit)) and (ratio := _ratio(given, to_unit)):
        # Drop the round-off of the detour through root units, so that 1 kN is exactly 1000 N.
        return float(f"{ratio:.12g}") if math.isclose(ratio, float(f"{ratio:.12g}"), rel_tol=1e-15) else ratio
    if _ratio(f"{given}*gravity", to_unit):
        fix += ' The weight of a mass is written "kgf" or "tf".'
    elif any(_ratio(one, "Hz") and _ratio(other, "rpm") for one, other in ((given, to_unit), (to_unit, given))):
        fix += " One turn a second is 1 Hz, 60 rpm or 6.283 rad/s."
    raise InputError(f'the unit "{given}" has the wrong dimension. {fix}')


def _refuse_doubtful(unit: str) -> None:
    if instead := doubt(unit):
        raise InputError(f'the unit "{unit}" is ambiguous, and easily misread. Write {instead}.')


def _ratio(given: str, wanted: str) -> float | None:
    pairs = ((ours, theirs) for theirs in readings(wanted) for ours in readings(given))
    return next((ours[0] / theirs[0] for ours, theirs in pairs if ours[1] == theirs[1]), None)


@lru_cache(maxsize=1000)
def readings(unit: str) -> list[tuple[float, Any]]:
    """Each meaning of a unit, the most literal first: its size, and its root units, which can be multiplied."""
    return [reading for spelling in spellings(unit) if (reading := _in_root_units(spelling))]


def _in_root_units(spelling: str) -> tuple[float, Any] | None:
    """The size of a unit and its root units, which unlike pint's dimensions keep the radian."""
    import pint

    try:
        parsed = _registry().Unit(spelling)
        # Zero must stay zero: offset and logarithmic units have no factor.
        if _registry().Quantity(0.0, parsed).to_root_units().magnitude != 0:
            return None
        size, roots = _registry().get_root_units(parsed)
    except (pint.PintError, ValueError, TypeError, AssertionError):
        return None
    return float(size), roots


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(cache_folder=None)
