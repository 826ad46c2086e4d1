"""A test's whole signal, repeat by repeat, counted by pyLife."""

import numpy as np
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

_AT_ONCE = 500


def counted_damage(runs, lows):
    """Of `(signal, repeats)` in a row: the pseudo-damage at slope 4 in the bands that start at `lows`."""

    def in_bands(ranges):
        amplitudes = np.abs(ranges) / 2
        return np.bincount(np.digitize(amplitudes, lows) - 1, amplitudes**4, len(lows))

    damage, residue = np.zeros(len(lows)), np.empty(0)
    for signal, repeats in runs:
        for done in range(0, repeats, _AT_ONCE):
            piece = np.append(residue, np.tile(signal, min(_AT_ONCE, repeats - done)))
            counted = FourPointDetector(recorder=LoopValueRecorder()).process(piece)
            damage += in_bands(np.subtract(counted.recorder.values_from, counted.recorder.values_to))
            residue = counted.residuals
    return damage + in_bands(np.diff(residue)) / 2


def counted_bands(study, result):
    """The result's bands, with that count as a column."""
    bands, runs = (
        result.table("bands"),
        [(study.lap(row["condition"]), row["repeats"]) for row in result.data["schedule"]],
    )
    for channel, own in bands.groupby("channel"):
        bands.loc[own.index, "counted"] = counted_damage([(lap.signals[channel], n) for lap, n in runs], own.low)
    return bands
