"""From a load file's columns to the channels that are wanted: by name, in their units, on one time base."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.basics.errors import InputError, at_place
from rbdo.basics.unit_spellings import doubt
from rbdo.basics.units import factor
from rbdo.loads.files.computed import find_formulas, formula_titles, spelling, why_no_formula, with_computed
from rbdo.loads.files.joining import by_time_base, joined
from rbdo.loads.files.temperatures import check_column, check_formula
from rbdo.readers.clocks import TIMES
from rbdo.readers.formulas import ComputedColumn, Formula
from rbdo.readers.opening import open_source
from rbdo.readers.source import LoadFile, Signal, Source
from rbdo.readers.table import NumericTable
from rbdo.readers.text import Limit
from rbdo.readers.titles import (
    Found,
    MissingColumn,
    WantedColumns,
    agreed_unit,
    converts,
    is_unit,
    name_and_unit,
    name_key,
)

# Fewer may be evenly spaced by chance.
_EVEN_SAMPLES = 10


@contextmanager
def open_channels(
    file: LoadFile, limit: Limit, required: Mapping[str, str], optional: Mapping[str, str | None]
) -> Iterator[Source]:
    """Open a load file. In a table, the header is the line that names these channels, given as `name -> unit`."""
    titles, source = _titled(file, {**required, **optional}), None
    # Only the file can tell whether a text is a title or a formula, so its header may show either.
    doubtful = {title: unit for title, unit in titles.items() if Formula.of(title)}
    sure = {title: unit for title, unit in titles.items() if title not in doubtful}
    sources = dict.fromkeys(title for title in formula_titles(doubtful) if title not in sure)
    wanted = WantedColumns(doubtful | sources | sure, [title for title in _titled(file, required) if title in sure])
    try:
        with ExitStack() as opened:
            try:
                source = opened.enter_context(open_source(file, limit, wanted))
            except MissingColumn:
                if not doubtful:
                    raise
                source = opened.enter_context(open_source(file, limit))
            yield source
    except MissingColumn as error:
        advice = why_no_formula(titles, source) or " Other titles can be mapped (loads.columns, or --column)."
        raise MissingColumn(f"{error}{advice}") from None


def find_channels(
    source: Source, file: LoadFile, wanted: Mapping[str, str | None], required: Collection[str] = ()
) -> Found:
    """Return the wanted channels that are there. Those that are `required`, or that the user has mapped, must be.

    For a formula, that is the first column that it names.
    """
    formulas = find_formulas(source, file, wanted)
    plain = {name: unit for name, unit in wanted.items() if name not in formulas}
    titles = {name: file.columns.get(name, name) for name in plain}
    needed = dict.fromkeys(title for name, title in titles.items() if name in required or name in file.columns)
    found = WantedColumns(_titled(file, plain), needed).find(source.place, source.titles)
    firsts = {name: next(iter(columns.values())) for name, (_, columns) in formulas.items()}
    every = {name: found[title] for name, title in titles.items() if title in found} | firsts
    return {name: every[name] for name in wanted if name in every}


def find_time(source: Source, file: LoadFile, strict: bool = False) -> Found:
    """Return the column of times, if one has a unit of time. With `strict`, one called "time" must have such a unit."""
    if source.clocks:
        return {}
    mapped = [name_key(file.columns["time"])] if "time" in file.columns else []
    for key in [*mapped, *TIMES]:
        for position, title in enumerate(source.titles):
            for _, unit in WantedColumns({key: "s"}).find(source.place, [title]).values():
                try:
                    unit_factor(source, file, "time", position, unit, "s")
                    return {"time": (position, unit)}
                except InputError:
                    if key in mapped or (strict and key == "time"):
                        raise
    return {}


def take_channels(source: Source, file: LoadFile, units: Mapping[str, str], strict_time: bool = True) -> NumericTable:
    """Read these channels in these `units`, on one time base. The table has a "time" in s if the file tells it.

    A value that was not recorded is NaN. With `strict_time`, a column called "time" must be a usable one.
    """
    return joined(take_by_time_base(source, file, units, strict_time), units)


def take_by_time_base(
    source: Source, file: LoadFile, units: Mapping[str, str], strict_time: bool
) -> list[NumericTable]:
    """Read channels as `take_channels` does, but return a table for each time base, with the samples as recorded."""
    formulas = find_formulas(source, file, units)
    found = {name: each for name, each in find_channels(source, file, units, units).items() if name not in formulas}
    clock = {} if "time" in found else find_time(source, file, strict_time)
    found, units = clock | found, {"time": "s", **units}
    factors = {name: unit_factor(source, file, name, *each, units[name]) for name, each in found.items()}
    # A column that is a channel of its own is read and screened once.
    read = {position: (name, units[name]) for name, (position, _) in found.items()}
    computed = {name: computed_column(source, file, name, *each, units[name], read) for name, each in formulas.items()}
    positions = {name: at for name, (at, _) in found.items()} | {name: at for at, (name, _) in read.items()}
    needs_time = strict_time or any("time" in each.sources for each in computed.values())
    signals, lines = source.load(positions, () if needs_time else clock)
    for name, (values, time) in signals.items():
        signals[name] = Signal(values if factors.get(name, 1) == 1 else values * factors[name], time)
    if clock and "time" in signals:
        times = signals.pop("time")
        signals = on_clock(times, signals or {"time": times})
    return with_computed(by_time_base(source.path, signals, lines), computed)


def computed_column(
    source: Source,
    file: LoadFile,
    name: str,
    formula: Formula,
    columns: Found,
    wanted: str | None,
    read: dict[int, tuple[str, str]],
) -> ComputedColumn:
    """Bind the formula of the channel `name` to its columns.

    `read` has the name and the unit of each column that is read, by its position. Further ones are added to it.
    """
    for title, (position, titled) in columns.items():
        if position not in read:
            read[position] = f"{title} (column {position + 1})", source_unit(source, file, title, position, titled)
    with at_place(source.place):
        channels = {title: read[position] for title, (position, _) in columns.items()}
        computed = formula.computed(channels, wanted, file.units.get(name, ""))
    if wanted == "K":
        check_formula(file, source.place, computed)
    return computed


def source_unit(source: Source, file: LoadFile, title: str, position: int, titled: str) -> str:
    """Return the unit of a column that a formula names by this `title`, as `stated_unit` does for a channel."""
    given = {spelling(file.columns.get(name, name)): unit for name, unit in file.units.items()}
    return stated_unit(source, replace(file, units={title: given.get(spelling(title), "")}), title, position, titled)


def on_clock(clock: Signal, signals: Mapping[str, Signal]) -> dict[str, Signal]:
    """Give the times of the channel `clock` to the signals that were sampled with it.

    These outrank a time step that all signals share, because LabVIEW sets that to 1 if it knows none.
    """
    shared = len({id(each.time) for each in signals.values()}) == 1
    return {
        name: _at_own_rate(values, clock.values)
        if len(values) == len(clock.values) and (shared or own is None or own is clock.time)
        else Signal(values, own)
        for name, (values, own) in signals.items()
    }


def _at_own_rate(values: FloatArray, time: FloatArray) -> Signal:
    """Leave out the empty cells between values that follow at an even rate. They are other channels' rows, no gaps."""
    if np.isnan(values).any() and len(rows := np.flatnonzero(np.isfinite(values))) >= _EVEN_SAMPLES:
        steps = np.diff(time[rows])
        if np.diff(rows).max() > 1 and steps.max() < 1.5 * steps.min():
            return Signal(values[rows], time[rows])
    return Signal(values, time)


def stated_unit(source: Source, file: LoadFile, name: str, position: int, titled: str) -> str:
    """Return a channel's unit, or "" if nothing states it.

    It may come from the title (`titled`), the file's own record of units, or the user. All that state one must agree.
    """
    given = file.units.get(name, "")
    stated = [unit for unit in (source.units[position], titled, given) if unit not in ("", "-")]
    if len(set(stated)) < 2:
        return stated[0] if stated else ""
    # Brackets may hold a mere remark, and the user may explain a logger's own word for a unit.
    unclear = [titled, source.units[position] if given else ""]
    known = [
        unit
        for unit in stated
        if (unit not in unclear or is_unit(unit) or converts(unit, stated[-1 if given else 0]))
        and not _weighs(unit, given)
        and not (given and doubt(unit))
    ]
    with at_place(f'{source.place}, column "{name}"'):
        return agreed_unit(known or stated, given)


def unit_factor(source: Source, file: LoadFile, name: str, position: int, titled: str, wanted: str) -> float:
    """Return the factor from a channel's stated unit to the `wanted` one."""
    unit = stated_unit(source, file, name, position, titled)
    if wanted and not unit:
        title = name_and_unit(source.titles[position])[0] if name in file.columns else name
        raise InputError(
            f'{source.place}: column "{title}" has no unit. Write the unit it was measured in, like '
            f'"{title} [{wanted}]", or give it (loads.units, or --unit).'
        )
    if wanted == "K":
        check_column(file, source.place, name, unit)
    with at_place(f'{source.place}, column "{name}"'):
        return factor(unit, wanted)


def _weighs(mass: str, force: str) -> bool:
    """Tell whether a unit of mass weighs this unit of force. Load cells are often labelled "kg" for kgf."""
    weight = f"{mass}*gravity"
    return bool(force) and converts(weight, force) and abs(factor(weight, force) - 1) < 1e-9


def _titled(file: LoadFile, wanted: Mapping[str, Any]) -> dict[str, Any]:
    return {file.columns.get(name, name): unit for name, unit in wanted.items()}
