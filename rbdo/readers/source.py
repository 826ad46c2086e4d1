"""A load file, before its numbers are read: how the user names its channels, and what it offers."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.basics.errors import InputError
from rbdo.readers.data_frame import as_file

# The most values that are read from one file. They take 800 MB.
MOST_VALUES = 100_000_000


@dataclass(frozen=True)
class LoadFile:
    """A load file, and what the user says about it.

    Attributes:
        path: the file.
        columns: `name -> title`, for channels that have another title in the file.
        units: `name -> unit`, for channels that state none.
        sheet: the sheet to read, if several of a workbook hold numbers.
        repair: the kinds of fault to remove.
        on_temperature: what to do if a channel that is wanted in K, as a rise, is in °C or °F.
    """

    path: Path
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    repair: Collection[str] = ()
    on_temperature: Literal["accept", "warn", "refuse"] = "accept"

    @classmethod
    def of(cls, file: "LoadFile | Path | str") -> "LoadFile":
        return file if isinstance(file, LoadFile) else cls(as_file(file))

    def __fspath__(self) -> str:
        return os.fspath(self.path)


class Signal(NamedTuple):
    """The samples of one channel as they are stored, with NaN where nothing was recorded.

    `time` is in s, if the format itself keeps it.
    """

    values: FloatArray
    time: FloatArray | None = None


class ChannelSamples(NamedTuple):
    """The signals that were read, by name. Of a table, `lines[row]` tells where each row stands."""

    signals: dict[str, Signal]
    lines: IntArray | None = None


@dataclass(frozen=True)
class Source:
    """An open load file of any format. Its channels are listed, but not yet read.

    Attributes:
        place: the file and the line of its header, for messages.
        titles: of each column.
        units: of each column. A unit is "" unless it stands apart from the title.
        load: reads the channels `name -> position`. Its second argument names those that it may leave out if they
            hold no numbers.
        doubtful: the positions that may hold something other than numbers.
        groups: of each channel, if the format has any.
        clocks: the positions of the columns of times, if the signals come with these as their own.
    """

    path: Path
    place: str
    titles: list[str]
    units: list[str]
    load: Callable[[Mapping[str, int], Collection[str]], ChannelSamples]
    doubtful: Collection[int] = ()
    groups: Sequence[str] = ()
    clocks: Collection[int] = ()


def check_size(path: Path, values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(
            f"{path}: its channels hold {values:,} values, more than the limit of {MOST_VALUES:,}. "
            "Export fewer channels, or split it into several files."
        )


def recorded_length(values: FloatArray) -> int:
    """How many rows a column has without the empty ones at its end."""
    known = np.isfinite(values)
    return len(values) - int(known[::-1].argmax()) if known.any() else 0


def shared(time: FloatArray, known: list[FloatArray]) -> FloatArray:
    """Return the one of the `known` arrays that equals `time`, which is added to them if it is new.

    Channels that were sampled together so share one array of times, and can be grouped by its identity.
    """
    for each in known:
        if np.array_equal(each, time, equal_nan=True):
            return each
    known.append(time)
    return time
