"""CPU time of `DamageMonitor` at 200 Hz by the size of its chunks, beside pyLife's four-point counter.

    pip install ".[benchmark]"
    python benchmarks/monitor.py

The monitor filters, counts, corrects for the mean and takes spectra. The peer only counts the filtered signal.
The exit code is 1 if the damages differ, memory grows, or chunks of 20 or more are under 10,000 times real time.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy.signal import butter, sosfilt

from rbdo.fatigue import Cycles, Goodman, SNCurve
from rbdo.fatigue.monitor import DamageMonitor

RATE, CUTOFF, TARGET = 200, 30, 10_000
CURVE, CORRECTION = SNCurve(300, 1e6, 7), Goodman(800)


def ours(chunks: Sequence[Any]) -> float:
    monitor = DamageMonitor(CURVE, RATE, cutoff=CUTOFF, mean_stress=CORRECTION)
    for chunk in chunks:
        monitor.add(chunk)
    return monitor.read().rainflow.damage


def pylife(chunks: Sequence[Any]) -> float:
    detector = FourPointDetector(recorder=LoopValueRecorder())
    for chunk in chunks:
        detector.process(chunk)
    closed, rest = detector.recorder, detector.residuals
    first, second = np.append(closed.values_from, rest[:-1]), np.append(closed.values_to, rest[1:])
    counts = np.where(np.arange(len(first)) < len(closed.values_from), 1, 0.5)
    return Cycles(np.abs(first - second), (first + second) / 2, counts).damage(CURVE, CORRECTION)


def timed(count: Callable[[Sequence[Any]], float], chunks: Sequence[Any]) -> tuple[float, float]:
    """The best of three runs, so that compiling does not count."""
    times = []
    for _ in range(3):
        start = time.process_time()
        damage = count(chunks)
        times.append(time.process_time() - start)
    return min(times), damage


def peak_memory(hours: int) -> float:
    """In MB, for an oscillation that dies steadily, so that every reversal stays open."""
    monitor, swings = DamageMonitor(CURVE, RATE), (-1.0) ** np.arange(12_000)
    tracemalloc.start()
    for minute in range(60 * hours):
        monitor.add(swings * (300 - 1e-5 * np.arange(12_000 * minute, 12_000 * (minute + 1))))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> int:
    faults, signal = [], np.append(0, 150 * np.random.default_rng(0).normal(size=1_999_999))
    filtered = sosfilt(butter(4, CUTOFF, fs=RATE, output="sos"), signal)
    print(f"Times faster than real time\n{'chunk':>8}{'rbdo':>12}{'pyLife':>12}{'ratio':>8}")
    for size in "float", 1, 5, 10, 20, 200, 20_000, 2_000_000:
        step = 1 if size == "float" else int(size)
        length = min(100_000 * step, len(signal))
        mine, damage = timed(ours, signal[:length].tolist() if size == "float" else signal[:length].reshape(-1, step))
        # The peer is too slow on small chunks for the whole length.
        short = min(2000 * step, length)
        theirs, expected = timed(pylife, filtered[:short].reshape(-1, step))
        speed, peer = length / RATE / mine, short / RATE / theirs
        print(f"{size:>8}{speed:12,.0f}{peer:12,.0f}{speed / peer:8.1f}")
        damage = damage if short == length else ours(signal[:short].reshape(-1, step))
        if abs(damage / expected - 1) > 1e-9:
            faults.append(f"pyLife finds another damage with chunks of {size}.")
        if speed < TARGET and step >= 20:
            faults.append(f"Chunks of {size} are too slow.")
    short_run, long_run = peak_memory(1), peak_memory(10)
    print(f"Peak memory on a dying oscillation: {short_run:.2f} MB in 1 hour, {long_run:.2f} MB in 10 hours")
    if long_run > 1.1 * short_run:
        faults.append("Memory grows.")
    print("\n".join(faults) or "Both find the same damage.")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
