"""Time of `rbdo.fatigue.rainflow` beside pyLife's four-point counter and typhoon-rainflow, on the same signals.

    pip install ".[benchmark]"
    python benchmarks/rainflow.py

Each counter is free to use all cores, and is timed until it has its own form of the closed cycles and the residue.
Typhoon counts in float32, so the signals are rounded to that, and it gets them in that type. The others get float64,
which is twice the memory to read. The exit code is 1 if the counts differ, a peer is faster, or growth is not linear.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import typhoon
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy.signal import butter, sosfilt

from rbdo.arrays import FloatArray
from rbdo.fatigue import Cycles, rainflow

SIZES, REPEATS = (500_000, 5_000_000), 5
# By how much the cost of a point may grow from the small signal, which fits in the cache, to the large one.
GROWTH = 3


def signals(size: int) -> dict[str, FloatArray]:
    noise = np.random.default_rng(0).normal(size=size)
    smooth = sosfilt(butter(6, 0.02, output="sos"), noise)
    return {"white noise": noise.astype(np.float32), "smooth": smooth.astype(np.float32)}


def pylife(signal: FloatArray) -> Any:
    return FourPointDetector(recorder=LoopValueRecorder()).process(signal)


def with_residue(first: FloatArray, second: FloatArray, counts: FloatArray, residue: FloatArray) -> Cycles:
    first, second = np.append(first, residue[:-1]).astype(float), np.append(second, residue[1:]).astype(float)
    return Cycles(np.abs(first - second), (first + second) / 2, np.append(counts, np.full(len(residue) - 1, 0.5)))


def from_pylife(detector: Any) -> Cycles:
    closed = detector.recorder
    return with_residue(closed.values_from, closed.values_to, np.ones(len(closed.values_to)), detector.residuals)


def from_typhoon(result: Any) -> Cycles:
    closed, residue = result
    first, second = np.array(list(closed)).T
    return with_residue(first, second, np.array(list(closed.values())), residue)


def table(cycles: Cycles) -> FloatArray:
    """Each distinct range and mean, with its count."""
    moves = cycles.ranges > 0
    pairs, index = np.unique((cycles.ranges + 1j * cycles.means)[moves], return_inverse=True)
    return np.array([pairs.real, pairs.imag, np.bincount(index, cycles.counts[moves])])


def timed(count: Callable[[FloatArray], Any], signal: FloatArray) -> tuple[float, Any]:
    """The best of several runs, so that compiling does not count."""
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        result = count(signal)
        times.append(time.perf_counter() - start)
        if len(times) < REPEATS:
            del result
    return min(times), result


def main() -> int:
    faults, per_point = [], {}
    print(f"{'signal':12}{'points':>9}{'cycles':>11}{'rbdo':>11}{'pyLife':>21}{'typhoon':>21}")
    for size in SIZES:
        for name, single in signals(size).items():
            double = single.astype(float)
            ours, cycles = timed(rainflow, double)
            line, expected = f"{name:12}{size:9}{cycles.counts.sum():11.1f}{1e3 * ours:8.2f} ms", table(cycles)
            for peer, count, signal, convert in (
                ("pyLife", pylife, double, from_pylife),
                ("typhoon", typhoon.rainflow, single, from_typhoon),
            ):
                theirs, result = timed(count, signal)
                line += f"{1e3 * theirs:9.2f} ms ({theirs / ours:5.1f}x)"
                if not np.array_equal(table(convert(result)), expected):
                    faults.append(f"{peer} finds other cycles in {size} points of {name}.")
                if theirs <= ours:
                    faults.append(f"{peer} is faster on {size} points of {name}.")
            print(line)
            if ours / size > GROWTH * per_point.setdefault(name, ours / size):
                faults.append(f"The time for {name} grows faster than its length.")
    print("\n".join(faults) or "All three find the same ranges, means and counts.")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
