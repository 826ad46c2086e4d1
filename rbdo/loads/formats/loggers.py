"""The channels of TDMS, MDF, UFF 58 and FIT files, through their libraries."""

import gc
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.errors import InputError, warn
from rbdo.loads.formats.libraries import library
from rbdo.loads.formats.stored import Stored
from rbdo.loads.header import converts
from rbdo.units import factor

_REAL = "iuf"
# UFF 58: the function types "general" and "time response", and the real types of ordinate.
_OVER_TIME, _REAL_ORDINATES = (0, 1), (2, 4)
_FIT_UNITS = {"power": "W", "cadence": "rpm"}


def tdms_channels(path: Path, opened: ExitStack) -> list[Stored]:
    nptdms, logged = library(path, "nptdms"), opened.enter_context(_tdms_log(path))
    file = opened.enter_context(nptdms.TdmsFile.open(opened.enter_context(path.open("rb"))))
    if file.file_status.incomplete_final_segment:
        logged.clear()
        warn(f"{path}: the file is cut off. It is read as far as it goes.")

    def decode(channel: Any) -> tuple[Any, FloatArray | None]:
        values, known = channel[:], channel.properties
        if values.dtype.kind == "M":
            return (values - values[0]) / np.timedelta64(1, "s"), None
        unit = str(known.get("wf_xunit_string") or "s")
        if not known.get("wf_increment") or not converts(unit, "s"):
            return values, None
        return values, (known.get("wf_start_offset", 0) + known["wf_increment"] * np.arange(len(values))) * factor(
            unit, "s"
        )

    return [
        Stored(
            channel.name,
            "s" if channel.dtype.kind == "M" else _tdms_unit(channel.properties),
            len(channel),
            partial(decode, channel),
            group.name,
        )
        for group in file.groups()
        for channel in group.channels()
        if channel.dtype.kind in _REAL + "M"
    ]


def _tdms_unit(properties: dict[str, Any]) -> str:
    return str(properties.get("unit_string") or properties.get("NI_UnitDescription", ""))


@contextmanager
def _tdms_log(path: Path) -> Iterator[list[Any]]:
    """What npTDMS would print becomes a warning, as it may tell of values that it could not scale."""
    handler = library(path, "nptdms.log").log_manager.console_handler
    records: list[Any] = []
    handler.addFilter(records.append)
    try:
        yield records
    finally:
        handler.removeFilter(records.append)
    for message in dict.fromkeys(record.getMessage() for record in records):
        warn(f"{path}: {message}")


def mdf_channels(path: Path, opened: ExitStack) -> list[Stored]:
    file = opened.enter_context(_open_mdf(path, opened))

    def decode(group: int, index: int) -> tuple[Any, FloatArray | None] | None:
        # Samples marked invalid are kept here, so that they show as a gap.
        signal = file.get(group=group, index=index, ignore_invalidation_bits=True)
        if signal.samples.dtype.kind not in _REAL or signal.samples.ndim != 1:
            return None
        if len(signal.samples) != file.groups[group].channel_group.cycles_nr:
            raise ValueError("samples are missing")
        invalid = signal.invalidation_bits
        values = signal.samples if invalid is None else np.where(invalid, np.nan, signal.samples)
        # The master channel may also be an angle or a distance.
        timed = group in file.masters_db and (signal.master_metadata or ("", 1))[1] == 1
        return values, np.asarray(signal.timestamps, float) if timed else None

    return [
        Stored(
            channel.name,
            file.get_channel_unit(group=number, index=index),
            group.channel_group.cycles_nr,
            partial(decode, number, index),
            str(number + 1),
        )
        for number, group in enumerate(file.groups)
        for index, channel in enumerate(group.channels)
        if index != file.masters_db.get(number) or getattr(channel, "sync_type", 1) != 1
    ]


def _open_mdf(path: Path, opened: ExitStack) -> Any:
    asammdf, hook = library(path, "asammdf"), sys.unraisablehook
    # A file that it could not open makes asammdf print a traceback when it clears up.
    sys.unraisablehook = lambda _: None
    try:
        try:
            return asammdf.MDF(opened.enter_context(path.open("rb")))
        except Exception as error:
            cause = str(error)
        gc.collect()
        raise ValueError(cause)
    finally:
        sys.unraisablehook = hook


def uff_channels(path: Path, opened: ExitStack) -> list[Stored]:
    file = library(path, "pyuff").UFF(str(path))
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 200, 0))
        if not stream.read().rstrip(b" \r\n\0\x1a").endswith(b"-1"):
            raise ValueError("its last data set does not end")

    def decode(number: int) -> tuple[Any, FloatArray | None]:
        found = file.read_sets(number)
        size, unit = found["num_pts"], found["abscissa_axis_units_lab"]
        if len(found["data"]) < size:
            raise ValueError(f"{len(found['data'])} of {size} values are there")
        return found["data"][:size], found["x"][:size] * factor(unit, "s") if converts(unit, "s") else None

    sets = {n: file.read_sets(n, header_only=True) for n, kind in enumerate(file.get_set_types()) if kind == 58}
    return [
        Stored(
            _uff_name(each),
            each["ordinate_axis_units_lab"].removeprefix("NONE"),
            each["num_pts"],
            partial(decode, number),
            str(number + 1),
        )
        for number, each in sets.items()
        if each["func_type"] in _OVER_TIME and each["ord_data_type"] in _REAL_ORDINATES
    ]


def _uff_name(header: dict[str, Any]) -> str:
    # HBM catman writes "name : unit".
    name = header["id1"].removesuffix(f" : {header['ordinate_axis_units_lab']}")
    return f"{header['rsp_ent_name']} {header['rsp_node']}:{header['rsp_dir']}" if name in ("", "NONE") else name


def fit_channels(path: Path, opened: ExitStack) -> list[Stored]:
    fitdecode = library(path, "fitdecode")
    frames = fitdecode.FitReader(
        opened.enter_context(path.open("rb")),
        processor=None,
        check_crc=fitdecode.CrcCheck.RAISE,
        error_handling=fitdecode.ErrorHandling.IGNORE,
    )
    rows = [
        [frame.get_value(name, fallback=None) for name in ("timestamp", *_FIT_UNITS)]
        for frame in frames
        if frame.frame_type == fitdecode.FIT_FRAME_DATA and frame.name == "record"
    ]
    time, *columns = np.array([row for row in rows if row[0] is not None], float).reshape(-1, 3).T
    if not np.isfinite(columns).any():
        raise InputError(f"{path}: this FIT file records neither power nor cadence. Give a ride with a power meter.")

    def decode(index: int) -> tuple[Any, FloatArray]:
        return columns[index], time - time[0]

    return [Stored(*each, len(time), partial(decode, index)) for index, each in enumerate(_FIT_UNITS.items())]
