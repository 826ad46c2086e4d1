"""Design variables and system parameters as a study gives them: fixed, free, or "any" of several values."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from rbdo.basics.errors import InputError
from rbdo.basics.parameter import Parameter
from rbdo.basics.units import convert, unit_of
from rbdo.fe.part import RIGID
from rbdo.search.space import Variable

_MOST_VALUES = 200


class KeyedError(ValueError):
    """A fault of the input at `key`, which is relative to the table being read."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def unknown_key(key: str, known: Collection[str]) -> str:
    if not known:
        return "unknown key. This part has none here."
    close = get_close_matches(key.lower(), known, n=1)
    return "unknown key. " + (f'Did you mean "{close[0]}"?' if close else f"The keys here are: {', '.join(known)}.")


def check_keys(table: Any, known: Collection[str], required: Collection[str]) -> None:
    if not isinstance(table, dict):
        raise ValueError(f"this must be a table with the keys {', '.join(known)}.")
    for key in table:
        if key not in known:
            raise KeyedError(key, unknown_key(key, known))
    for key in required:
        if key not in table:
            raise KeyedError(key, "this key is missing. Add it.")


def number(value: Any, unit: str) -> float:
    if isinstance(value, bool | list | dict) or value is None:
        raise ValueError(f'this must be one value, such as "{f"2.5 {unit}".strip()}".')
    return convert(value, unit)


def parse_value(parameter: Parameter, value: Any) -> float | str:
    """Read one value of a parameter. A bare number is in the parameter's own unit, as results report it."""
    if parameter.choices:
        names_file = parameter.or_file and isinstance(value, str) and "." in value
        if value not in parameter.choices and not names_file:
            others = ", or name a file" if parameter.or_file else ""
            raise ValueError(f'"{value}" is not available. Choose from: {", ".join(parameter.choices)}{others}.')
        return str(value)
    bare = isinstance(value, int | float) and not isinstance(value, bool)
    converted = number(value, "" if bare else parameter.unit)
    if not parameter.low <= converted <= parameter.high:
        limits = f"{parameter.low:g} to {parameter.high:g} {parameter.unit}".strip()
        raise ValueError(f"{converted:g} {parameter.unit} is outside what the model can take, {limits}.")
    if parameter.whole and not float(converted).is_integer():
        raise ValueError(f"this is a count, and cannot be {converted:g}. Give a whole number.")
    return converted


def implied_parameter(entry: Any) -> Parameter:
    """Infer a parameter from the first unit in a variable's entry. Lengths become mm, and angles degrees."""
    values = entry.get("bounds", entry.get("choices", [])) if isinstance(entry, dict) else entry
    texts = [each for each in (values if isinstance(values, list) else [values]) if isinstance(each, str)]
    unit = unit_of(texts[0]) if texts else ""
    for usual in ("mm", "deg", ""):
        with suppress(InputError):
            convert(f"1 {unit}", usual)
            return Parameter(usual)
    return Parameter(unit)


def parse_variable(parameter: Parameter, entry: Any) -> Variable:
    """Read a variable from a value, `[low, high]`, "any", or a table with `bounds`, `choices` or `any`."""
    if isinstance(entry, str) and entry.lower() == "any":
        usual = parameter.usual or [name for name in parameter.choices if name != RIGID]
        if not usual:
            raise ValueError(
                'the model does not say what "any" is here. For a system parameter, write { any = [a, b] }.'
            )
        entry = {"any": list(usual)}
    if not isinstance(entry, list | tuple | dict):
        return Variable(parse_value(parameter, entry))
    table = entry if isinstance(entry, dict) else {"choices" if parameter.choices else "bounds": entry}
    check_keys(table, ["bounds", "choices", "any", "baseline"], required=())
    kinds = [key for key in table if key != "baseline"]
    if len(kinds) != 1:
        raise ValueError('give one of "bounds", "choices" and "any". To change the kind, override the whole variable.')
    if not isinstance(table[kinds[0]], list | tuple):
        raise KeyedError(kinds[0], "give a list of values, in square brackets.")
    values = [parse_value(parameter, value) for value in table[kinds[0]]]
    baseline = parse_value(parameter, table["baseline"]) if "baseline" in table else parameter.default
    if "bounds" in table:
        return _bounded(parameter, values, baseline)
    if "any" in table and len(values) == 2 and not (parameter.choices or parameter.whole):
        # The worst case need not lie at an end.
        values.append((float(values[0]) + float(values[1])) / 2)
    return _listed(kinds[0], values, baseline)


def _bounded(parameter: Parameter, bounds: Sequence[float | str], baseline: float | str | None) -> Variable:
    if parameter.choices:
        raise KeyedError("bounds", 'names have no bounds. List them as "choices".')
    if len(bounds) != 2:
        raise KeyedError("bounds", "give two values, as [low, high]. For a catalogue, write { choices = [...] }.")
    low, high = map(float, bounds)
    if low > high:
        raise ValueError(f"the bounds {low:g} and {high:g} {parameter.unit} are reversed. Put the lower one first.")
    if low == high:
        raise ValueError(f"the bounds are equal. To fix the variable, give the one value {low:g} instead.")
    if baseline is not None and not low <= float(baseline) <= high:
        raise KeyedError(
            "baseline",
            f"{baseline:g} {parameter.unit} is outside the bounds {low:g} to {high:g}. Set it between them.",
        )
    if parameter.whole:
        if high - low >= _MOST_VALUES:
            raise KeyedError("bounds", f"a count may take at most {_MOST_VALUES} values. Narrow the bounds.")
        return _listed("bounds", [float(count) for count in range(int(low), int(high) + 1)], baseline)
    return Variable((low + high) / 2 if baseline is None else baseline, (low, high))


def _listed(key: str, given: Sequence[float | str], baseline: float | str | None) -> Variable:
    named = any(isinstance(value, str) for value in given)
    values = tuple(dict.fromkeys(given if named else sorted(given)))
    if not 2 <= len(values) <= _MOST_VALUES:
        raise KeyedError(key, f"list 2 to {_MOST_VALUES} different values. To fix the variable, give one value alone.")
    if baseline is None:
        baseline = values[0 if named else len(values) // 2]
    if baseline not in values:
        raise KeyedError("baseline", f"it is not one of {', '.join(map(str, values))}. Set it to one of them.")
    if key == "any":
        return Variable(baseline, each=values)
    return Variable(baseline, None if named else (float(values[0]), float(values[-1])), values)
