"""Units at the boundary: from a user's "3.5 mm" or `force [kN]` to a plain float.

An angle is a dimension of its own. A temperature is a difference, so "60 degC" is 60 K.
"""

import math
import re
from functools import cache
from typing import Any

from rbdo.errors import InputError

_QUANTITY = re.compile(r"([+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan\b|inf(?:inity)?\b))\s*(.*)", re.I | re.S)
_NAME = r"(?:[^\W\d_²³]|[°%])(?:[^\W\d²³]|°)*"
_POWER = rf"{_NAME}(?:(?:\^|\*\*)-?[1-9]|[23²³])?"
# Only products of powers reach pint, whose parser would evaluate any arithmetic.
_UNIT = re.compile(rf"(?:1?\s*/\s*)?{_POWER}(?:(?:\s*[*/·⋅]\s*|[\s.-]){_POWER}){{0,7}}")

# What engineers mean, where pint reads something else (Nm: a yarn count, Grad: gigaradian) or nothing.
_MEANT = {
    "Nm": "N*m",
    "kNm": "kN*m",
    "mNm": "mN*m",
    "Ncm": "N*cm",
    "Nmm": "N*mm",
    "kp": "kgf",
    **dict.fromkeys(["Newton", "Newtons"], "N"),
    "Grad": "deg",
    "º": "deg",
    "rev": "turn",
    **dict.fromkeys(["degC", "°C", "ºC", "celsius", "degree_Celsius"], "K"),
    **dict.fromkeys(["degF", "°F", "ºF", "fahrenheit", "degree_Fahrenheit"], "delta_degF"),
}
_TURNS_A_MINUTE = ("1/min", "/min", "min^-1", "min-1", "u/min", "r/min")
_DOUBTFUL = {"grad": '"deg" or "gon"', "Mm": '"mm" or "km"', "Ms": '"ms" or "s"', "mPa": '"MPa" or "Pa"'}
# Units that keep their meaning in any letter case. MN and mN, for one, do not.
_ANY_CASE = {
    name.lower(): name
    for names in (
        "N newton newtons kN daN lbf kgf Nm kNm Nmm MPa GPa W kW watt watts",
        "deg degree degrees rad rpm s sec ms Hz mm cm m km kg K",
    )
    for name in names.split()
}


def convert(text: str | float, unit: str) -> float:
    """The value of a quantity such as "85 N m" in `unit`. Only `unit=""`, a ratio, takes a bare number."""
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
    """For values of the user's own model, in any list or table. It may mean a temperature itself, not a difference."""
    if isinstance(entry, dict | list | tuple):
        for each in entry.values() if isinstance(entry, dict) else entry:
            refuse_other_scale(each, unit)
    elif isinstance(entry, str) and (given := unit_of(entry)) and _zero_of(given) != _zero_of(unit):
        raise InputError(
            f'"{entry}" could be a temperature or a difference, which convert differently. Write it in {unit}.'
        )


def _zero_of(unit: str) -> str:
    """Which scale's zero, if it is not the absolute one."""
    meant = _MEANT.get(unit.strip())
    return meant if meant in ("K", "delta_degF") else ""


def megabytes(text: object, kilo: int = 1000) -> float:
    """Of a size such as "8 GB", where a GB is `kilo` MB."""
    if not (match := re.fullmatch(r"(\d+(?:\.\d+)?) *([MGT])(?:i?B)?", str(text).strip(), re.IGNORECASE)):
        raise InputError(f'"{text}" is no size. Write it like "8 GB" or "500 MB".')
    return float(match[1]) * kilo ** "MGT".index(match[2].upper())


def unit_of(text: str) -> str:
    """The unit of a quantity, as it is written."""
    match = _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    return match[2] if match else ""


def check_unit(unit: str) -> None:
    if not unit or _in_root_units(unit) is None:
        raise InputError(f'the unit "{unit}" is unknown. Use a symbol such as "N" or "mm".')


def factor(from_unit: str, to_unit: str) -> float:
    """What a value in `from_unit` is multiplied by to be in `to_unit`."""
    given = " ".join(from_unit.split())
    if given == to_unit or (to_unit == "rpm" and given.lower() in _TURNS_A_MINUTE):
        return 1.0
    fix = f'Use "{to_unit}" or another unit of that kind.' if to_unit else 'Give a plain number or "%".'
    if not given:
        raise InputError(f"there is no unit. {fix}")
    if given in _DOUBTFUL:
        raise InputError(f'the unit "{given}" is easily misread. Write {_DOUBTFUL[given]}.')
    target = _in_root_units(to_unit)
    if target is None:
        raise InputError(f'cannot convert to the unknown unit "{to_unit}". Use a symbol such as "N" or "mm".')
    # As an acceleration, "g" is gravity and no gram.
    if "g" in (given, to_unit) and _is_acceleration(to_unit if given == "g" else given):
        return factor(*("gravity" if unit == "g" else unit for unit in (given, to_unit)))
    recased = re.sub(_NAME, lambda name: _ANY_CASE.get(name[0].lower(), name[0]), given)
    readings = [reading for spelling in (given, recased) if (reading := _in_root_units(spelling))]
    if not readings:
        raise InputError(f'the unit "{given}" is unknown. {fix}')
    for size, roots in readings:
        if roots == target[1]:
            # Drop the round-off of the detour through root units, so that 1 kN is exactly 1000 N.
            ratio = size / target[0]
            return float(f"{ratio:.12g}") if math.isclose(ratio, float(f"{ratio:.12g}"), rel_tol=1e-15) else ratio
    raise InputError(f'the unit "{given}" has the wrong dimension. {fix}')


def _is_acceleration(unit: str) -> bool:
    found, gravity = _in_root_units(unit), _in_root_units("gravity")
    return bool(found and gravity and found[1] == gravity[1])


def _in_root_units(unit: str) -> tuple[float, Any] | None:
    """The size of a unit and its root units, which unlike pint's dimensions keep the radian."""
    import pint

    if unit and not _UNIT.fullmatch(unit):
        return None
    spelled = re.sub(_NAME, lambda name: f"({_MEANT[name[0]]})" if name[0] in _MEANT else name[0], unit)
    spelled = re.sub(r"(?<=[^\W\d]|\))([23])", r"**\1", spelled)
    spelled = re.sub(r"(?<![*^])-|[.·⋅]", "*", spelled)
    try:
        parsed = _registry().Unit(f"1{spelled}" if spelled.startswith("/") else spelled)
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
