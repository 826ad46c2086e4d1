"""Gaps, spikes, clipping and drift in a measured channel: each is reported, and removed only on request."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rbdo.arrays import BoolArray, FloatArray
from rbdo.errors import InputError, warn
from rbdo.loads import symptoms
from rbdo.loads.table import Table

KINDS = ("gaps", "spikes", "clipping", "drift")
_MOST_ROWS = 100
_NO_REPAIR = " This lasts long enough to be a load, so no repair removes it. If it is none, empty these cells."
Place = Callable[[int], str]


@dataclass(frozen=True)
class Fault:
    """One kind of fault in one channel.

    Attributes:
        kind: "gaps", "spikes", "clipping" or "drift".
        count: in how many places it occurs.
        rows: where the first hundred of them start, as indices of the channel's values.
    """

    kind: str
    channel: str
    count: int
    rows: tuple[int, ...]
    repaired: bool
    message: str


def repairs(asked: str | Iterable[str]) -> tuple[str, ...]:
    """The kinds in a list, or in a text like "spikes, drift" or "all"."""
    words = [
        word.strip().lower() for each in ([asked] if isinstance(asked, str) else asked) for word in each.split(",")
    ]
    for word in words:
        if word not in (*KINDS, "all"):
            raise InputError(f'"{word}" is no fault that can be repaired. Choose from {", ".join(KINDS)}, or "all".')
    return tuple(kind for kind in KINDS if kind in words or "all" in words)


def fault_at(kind: str, channel: str, rows: Collection[int], place: Place, finding: str, remedy: str = "") -> Fault:
    """With a `remedy`, it counts as repaired."""
    first = tuple(int(row) for _, row in zip(range(_MOST_ROWS), rows, strict=False))
    where = f"at {place(first[0])}" if len(rows) == 1 else f"in {len(rows)} places, first at {place(first[0])}"
    message = f'"{channel}" {finding} {where}' + (f"; {remedy}." if remedy else ".")
    return Fault(kind, channel, len(rows), first, bool(remedy), message)


def time_faults(time: FloatArray, place: Place) -> list[Fault]:
    rows = symptoms.time_jumps(time)
    if not len(rows):
        return []
    steps = time[rows] - time[rows - 1]
    finding = f"{'jumps or steps back' if steps.min() < 0 else 'jumps'}, by up to {np.abs(steps).max():g} s,"
    return [fault_at("gaps", "time", rows, place, finding)]


def screen(
    name: str, values: FloatArray, unit: str, place: Place, repair: Collection[str], load: bool = True
) -> tuple[FloatArray, list[Fault]]:
    """The values with the faults in `repair` removed, and all faults found. Of no `load`, only missing values are."""
    faults, unit = [], f" {unit}".rstrip()
    kept = values
    lost = gaps = np.isnan(values)

    def found(kind: str, marked: BoolArray, finding: str, remedy: str) -> None:
        faults.append(fault_at(kind, name, symptoms.runs(marked)[:, 0], place, finding, remedy * (kind in repair)))

    if gaps.all():
        return values, [fault_at("gaps", name, [0], place, "has no value at all, starting")]
    if gaps.any():
        found("gaps", gaps, f"lacks {_counted(gaps, 'value')}", "bridged by straight lines")
    # Each test sees the signal without the faults found before it, whether or not they are to be removed.
    sound = _bridged(values, gaps)
    load = load and symptoms.is_sampled_load(sound)
    if load and (frozen := symptoms.dropouts(sound) & ~gaps).any():
        found("gaps", frozen, f"drops out or freezes for {_counted(frozen, 'sample')}", "bridged by straight lines")
        lost = frozen | gaps
        sound = _bridged(sound, lost)
    if "gaps" in repair:
        kept = sound
    if not load:
        return kept, faults
    marked, stray = _spikes(sound, lost)
    if marked.any():
        spiky, sound = sound[marked], _bridged(sound, marked | lost)
        worst = spiky[np.abs(spiky - sound[marked]).argmax()]
        found("spikes", marked, f"has a spike, to as far as {worst:.5g}{unit},", "replaced by straight lines")
        if "spikes" in repair:
            kept = sound if "gaps" in repair else np.where(marked, sound, kept)
    if stray.any():
        finding = f"lies far outside its other values, at up to {max(sound[stray], key=abs):.5g}{unit},"
        fault = fault_at("spikes", name, symptoms.runs(stray)[:, 0], place, finding)
        faults.append(replace(fault, message=fault.message + _NO_REPAIR))
    if (marked := symptoms.clipping(sound) & ~gaps).any():
        limits = " and ".join(f"{limit:.5g}" for limit in np.unique(sound[marked]))
        restored = _restored(sound, marked)
        remedy = f"peaks estimated from their flanks now span {restored.min():.5g} to {restored.max():.5g}{unit}"
        found("clipping", marked, f"seems clipped at {limits}{unit}", remedy)
        kept = np.where(marked, restored, kept) if "clipping" in repair else kept
    if change := symptoms.drift(sound):
        remedy = "; a straight line from zero at the start is subtracted" * ("drift" in repair)
        message = f'"{name}" drifts by {change:.3g}{unit} from start to end{remedy}.'
        faults.append(Fault("drift", name, 1, (0,), bool(remedy), message))
        kept = kept - np.linspace(0, change, len(kept)) if remedy else kept
    return kept, faults


def screened(table: Table, units: Mapping[str, str], repair: Collection[str]) -> tuple[Table, list[Fault]]:
    """The table with the columns in `units` screened."""
    columns, faults = dict(table.columns), []
    for name, unit in units.items():
        columns[name], found = screen(name, columns[name], unit, table.place, repair)
        faults += found
    return replace(table, columns=columns), faults


def refuse_missing(table: Table, names: Iterable[str]) -> None:
    for name in names:
        if (missing := np.isnan(table.columns[name])).any():
            raise InputError(
                f'{table.path}, {table.place(np.argmax(missing))}, column "{name}": the cell is empty, or not a finite '
                'number. Fill it in, delete the row, or add "gaps" to loads.repair.'
            )


def warn_of(
    path: Path, faults: Iterable[Fault], repairable: Collection[str] = KINDS, key: str = "loads.repair"
) -> None:
    for fault in faults:
        unasked = not fault.repaired and fault.channel != "time" and fault.kind in repairable
        unasked &= not fault.message.endswith(_NO_REPAIR)
        fix = f' It is counted as recorded. If it is a fault, add "{fault.kind}" to {key}.' * unasked
        warn(f"{path}: {fault.message}{fix}")


def _spikes(values: FloatArray, lost: BoolArray) -> tuple[BoolArray, BoolArray]:
    """The spikes, and the outliers that are too long for one. A line across a gap would give a spike a flank."""
    marked, stray = np.zeros((2, len(values)), bool)
    recorded = values[~lost] if lost.any() else values
    if len(recorded) >= symptoms.LEAST_SAMPLES:
        gross, stray[~lost] = symptoms.outliers(recorded)
        # Many gross ones would hide the others.
        marked[~lost] = gross | symptoms.spikes(_bridged(recorded, gross))
    return marked, stray


def _counted(marked: BoolArray, thing: str) -> str:
    return f"{marked.sum()} {thing}{'s' * int(marked.sum() > 1)}"


def _bridged(values: FloatArray, marked: BoolArray) -> FloatArray:
    """A straight line adds no cycle."""
    if not marked.any() or marked.all():
        return values
    ends = np.unique(symptoms.runs(marked) - np.array([1, 0]))
    ends, values = ends[(ends >= 0) & (ends < len(values))], values.copy()
    values[marked] = np.interp(np.flatnonzero(marked), ends, values[ends])
    return values


def _restored(values: FloatArray, clipped: BoolArray) -> FloatArray:
    """Each flat top as the cubic through two samples on either side: beyond the limit, by at most half the range."""
    restored, rows = values.copy(), np.flatnonzero(clipped)
    flats = symptoms.runs(clipped)
    start, stop = np.repeat(flats, np.diff(flats)[:, 0], axis=0).T
    whole = (start >= 2) & (stop < len(values) - 1)
    rows, knots = rows[whole], np.array([start - 2, start - 1, stop, stop + 1])[:, whole]
    curve = np.zeros(len(rows))
    for index, knot in enumerate(knots):
        others = np.delete(knots, index, axis=0)
        curve += values[knot] * np.prod((rows - others) / (knot - others), axis=0)
    outwards = np.where(values[rows] == values.max(), 1, -1)
    restored[rows] += outwards * np.clip(outwards * (curve - values[rows]), 0, np.ptp(values) / 2)
    return restored
