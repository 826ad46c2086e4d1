"""A user's own load histories: files of load channels, each of which occurs so many times in a life."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.errors import InputError, warn
from rbdo.loads.channels import find, opened, take
from rbdo.loads.faults import refuse_missing, screened, time_faults, warn_of
from rbdo.loads.source import LoadFile
from rbdo.loads.table import Table
from rbdo.loads.text import USUAL_LIMIT

MOST_STEPS = 2_000_000
# Steps times loads. Counting keeps several copies of them.
MOST_VALUES = 40_000_000
_LIMIT = replace(USUAL_LIMIT, fix="Keep only turning points, and only the columns that drive a load.")
_DIRECTIONS = 64


@dataclass(frozen=True)
class Channels:
    """The column of each component of one load, and the unit that it is wanted in."""

    columns: tuple[str, ...]
    unit: str


@dataclass(frozen=True)
class History:
    """Attributes:
    values: `load -> [step, component]`, the events end to end.
    starts: `[event + 1]`.
    repeats: `[event]`, in a life.
    """

    values: Mapping[str, FloatArray]
    starts: IntArray
    repeats: FloatArray

    def extreme_steps(self, mixtures: int = _DIRECTIONS) -> IntArray:
        """Where each channel, and then each of some mixtures of them, is highest and lowest."""
        channels = np.hstack(list(self.values.values()))
        channels = channels / np.maximum(np.ptp(channels, axis=0), 1e-300)
        count = channels.shape[1]
        directions = np.vstack([np.eye(count), np.random.default_rng(0).normal(size=(mixtures, count))])
        found = [end(channels @ direction) for direction in directions for end in (np.argmax, np.argmin)]
        return np.array(list(dict.fromkeys(found)))

    def typical_loads(self, static: Mapping[str, float]) -> dict[str, FloatArray]:
        """The extremes. Only their rough proportions are kept, so that a small change needs no new mesh."""
        steps = self.extreme_steps(0)
        states = {name: each[steps] for name, each in self.values.items()}
        states |= {name: np.full((len(steps), 1), value) for name, value in static.items()}
        largest = max(np.abs(each).max() for each in states.values())
        rounded = np.vectorize(lambda value: float(f"{value:.2e}"))
        return {name: rounded(each / largest) + 0.0 for name, each in states.items()}


def read_history(
    files: Sequence[Path | LoadFile], repeats: Sequence[float], loads: Mapping[str, Channels], static: Collection[str]
) -> History:
    """Every file needs a column for every load: one that went astray would count as zero."""
    units = {column: each.unit for each in loads.values() for column in each.columns}
    width = sum(len(each.columns) for each in loads.values()) + len(static)
    most = min(MOST_STEPS, MOST_VALUES // width)
    tables, starts = [], [0]
    for file in map(LoadFile.of, files):
        table = _read_file(file, units, [name for name in static if name not in units])
        starts.append(starts[-1] + len(table.lines))
        if starts[-1] > most:
            cause = f"with {width} loads, " if most < MOST_STEPS else ""
            raise InputError(
                f"{file.path}: {cause}the histories may have {most:,} rows in all. Keep only turning points."
            )
        if len(table.lines) < 2:
            raise InputError(
                f"{file.path}: it has one row, but a history needs at least two, such as a peak and a valley."
            )
        tables.append(_checked(table, units, file.repair).columns)
    values = {
        name: np.column_stack([np.concatenate([table[column] for table in tables]) for column in each.columns])
        for name, each in loads.items()
    }
    if not any(np.ptp(each, axis=0).any() for each in values.values()):
        raise InputError(f"{Path(files[0])}: no load changes, so nothing could cause fatigue. Give loads over time.")
    return History(values, np.array(starts), np.array(repeats, dtype=float))


def _read_file(file: LoadFile, units: Mapping[str, str], static: Collection[str]) -> Table:
    unused = dict.fromkeys(static)
    with opened(file, _LIMIT, units, unused) as source:
        table = take(source, file, find(source, file, units, units), units, strict_time=False)
        for name in find(source, file, unused):
            message = f'{file.path.name}: its column "{name}" is not used, because static.{name} gives that load.'
            warn(message)
    return table


def _checked(table: Table, units: Mapping[str, str], repair: Collection[str]) -> Table:
    table, faults = screened(table, units, repair)
    refuse_missing(table, units)
    if "time" in table.columns and "time" not in units:
        faults += time_faults(table.columns["time"], table.place)
    warn_of(table.path, faults)
    return table
