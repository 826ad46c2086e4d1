"""Rainflow counting on critical planes: its speed beside NumPy and pyLife, and what its search misses.

    python benchmarks/plane_counting.py speed
    python benchmarks/plane_counting.py accuracy [extended]
    python benchmarks/plane_counting.py margin [extended]

With `extended`, the search is that of the extended Findley criterion. Times are processor seconds, summed over threads.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace

import numpy as np
from pylife.stress.rainflow import FourPointDetector, FullRecorder
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from rbdo.fatigue import ExtendedFindley, Findley
from rbdo.fatigue._kernels.counting.plans import even_frames, plan
from rbdo.fatigue.plane_counting import FINE, MEDIUM, Events, PlaneCounter
from rbdo.fatigue.sn_curve import SNCurve

COUNTER = PlaneCounter(Findley.from_limits(300, 180), 3.0, SNCurve(100, 1e6, 5), 1.0)
COMPONENTS = (0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (2, 0)
RULES = "original", "elementary", "haibach"
# As many as a sweep in steps of 10 degrees.
PEER_FRAMES = even_frames(206, 18, 1)[:-1]
DENSE = plan(600, 20, 64, 16, 0.85, 0.0005)


def road(rng, steps, cases):
    """Independent loads, with a reversal about every fourth step."""
    noise = lfilter([1], [1, -1.2, 0.6], rng.normal(size=(steps, cases)), axis=0)
    return noise / noise.std()


def resolver(a, b):
    outer = np.outer(a, b)
    return np.array([*np.diag(outer), *(outer + outer.T)[[0, 1, 2], [1, 2, 0]]])


def peer_damage(counter, field, history, repeats, frames):
    """The worst of `frames`. A cycle takes the normal stress between its two reversals, as pyLife gives no more."""
    stress, k, worst = history @ field, counter.criterion.k, 0.0
    for frame in frames:
        shear, normal = stress @ resolver(frame[:3], frame[3:]), stress @ resolver(frame[:3], frame[:3])
        top = shear.argmax()
        shear, normal = (np.concatenate([each[top:], each[: top + 1]]) for each in (shear, normal))
        loops = FourPointDetector(recorder=FullRecorder()).process(shear).recorder
        spans = np.column_stack([loops.index_from, loops.index_to + 1]).astype(int).ravel()
        spans = np.append(spans, 0)
        high, low = np.maximum.reduceat(normal, spans)[::2], np.minimum.reduceat(normal, spans)[::2]
        half = np.append(np.abs(loops.values_from - loops.values_to), np.ptp(shear)) / 2
        measure = np.clip(half + k * high, 0, counter.cap * (half + k * (high - low) / 2))
        worst = max(worst, counter.curve.damage(counter.criterion.scale * measure, repeats))
    return worst


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def first_call():
    events, fields = Events(np.eye(2), np.array([0, 2]), np.ones(1)), np.ones((1, 2, 6))
    return timed(lambda: COUNTER.spectra(fields, events, COUNTER.search(fields, events).damage_planes))[0]


def speed():
    with tempfile.TemporaryDirectory() as cache:
        for state in "empty", "filled":
            print(f"first call, Numba's cache {state}: ", end="", flush=True)
            command = [sys.executable, __file__, "first-call"]
            subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
    first_call()
    rng = np.random.default_rng(0)
    print("ms for each point; the ratio of the peer's time to the search's; the peer's damage where k = 0;")
    print("and the search's time with the extended criterion over that with Findley's")
    print("loads          steps  cases     search   estimate    spectra       peer   ratio  damage  extended")
    sizes = [(10, 2), (100, 3), (1000, 3), (10_000, 6), (100_000, 6)]
    for steps, cases, together in [*[(*size, False) for size in sizes], (1000, 2, True), (100_000, 2, True)]:
        history = road(rng, steps, 1) * np.ones(cases) if together else road(rng, steps, cases)
        events = Events(history, np.array([0, steps]), np.array([1e7 / steps]))
        fields = 20 * rng.normal(size=(100 if together else np.clip(100_000 // steps, 4, 500), cases, 6))
        COUNTER.search(fields[:1], events)
        search, critical = timed(COUNTER.search, fields, events)
        estimate = timed(COUNTER.strength_with_margin, fields, events)[0]
        spectra = timed(COUNTER.spectra, fields, events, critical.damage_planes)[0]
        extended = timed(replace(COUNTER, criterion=ExtendedFindley(300 / 180)).search, fields, events)[0]
        # Without the normal stress both count the same thing. Long histories are timed on some of the frames.
        tresca, frames = replace(COUNTER, criterion=Findley(0)), PEER_FRAMES[:: max(steps // 2000, 1)]
        peer, damage = timed(peer_damage, tresca, fields[0], history, events.repeats, frames)
        peer *= len(PEER_FRAMES) / len(frames)
        agreement = damage / tresca.search(fields[:1], events).damage[0]
        times = np.array([search, estimate, spectra, peer * len(fields)]) * 1e3 / len(fields)
        print(
            f"{'proportional' if together else 'independent':12} {steps:7} {cases:6}",
            *(f"{each:10.3f}" for each in times),
            f"{times[3] / times[0]:7.0f}",
            f"{agreement:7.3f}" if len(frames) == len(PEER_FRAMES) else " " * 7,
            f"{extended / search:9.2f}",
        )


def hard_case(rng, rule, extended):
    """A random material, loads and 10 points, whose knee lies near the strength that they need."""
    cases, histories = rng.integers(2, 7), []
    for _ in range(rng.choice([1, 1, 2, 4])):
        steps = int(10 ** rng.uniform(0.5, 2.3))
        noise, angle = rng.normal(size=(steps, cases)), np.arange(steps)[:, None] * 2 * np.pi / steps
        shapes = [
            noise,
            road(rng, steps, cases),
            np.sign(noise),
            noise**3 / 3,
            np.sin(rng.integers(1, 6, cases) * angle + rng.uniform(0, 7, cases)),
            np.outer(noise[:, 0], rng.normal(size=cases)),
        ]
        histories.append(shapes[rng.integers(len(shapes))] + rng.choice([0, 1, 3]) * rng.normal(size=cases))
    starts, repeats = np.cumsum([0, *map(len, histories)]), 10 ** rng.uniform(2, 7, len(histories))
    events = Events(np.vstack(histories), starts, repeats)
    fields = rng.normal(size=(10, cases, 6)) * 10 ** rng.uniform(-1, 0, (10, cases, 1))
    fields[3:] *= [1, 1, 0, 1, 0, 0]
    fields[7:] *= [1, 0.1, 0, 0.1, 0, 0]
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    fields = fields @ np.array([resolver(axes[i], axes[j]) for i, j in COMPONENTS]).T
    curve = SNCurve(100, 1e6, rng.uniform(3, 12), rule)
    ratio = rng.uniform(1.15, 2)
    if extended:
        counter = PlaneCounter(ExtendedFindley(ratio, rng.uniform(0, 0.6)), ExtendedFindley.usual_cap, curve, 0.3)
    else:
        counter = PlaneCounter(Findley.from_limits(ratio, 1), rng.uniform(1.5, 4), curve, 0.3)
    needed = np.maximum(counter.search(fields, events).strength, 1e-3)
    return counter, fields * (rng.uniform(80, 150, 10) / needed)[:, None, None], events


def report(rule, name, values, references):
    ratio = values[references > 0] / references[references > 0]
    least, low, median, most = np.quantile(ratio, [0, 0.01, 0.5, 1])
    print(
        f"{rule:11}{name:24}{len(ratio):6} points: least {least:.4f}, 1 % {low:.4f}, median {median:.4f},",
        f"most {most:.4f}; {np.count_nonzero(ratio < 0.995)} below 0.995",
    )


def accuracy(extended=False):
    for seed, rule in enumerate(RULES, 10):
        rng, found = np.random.default_rng(seed), []
        for _ in range(70):
            counter, fields, events = hard_case(rng, rule, extended)
            critical = counter.search(fields, events)
            # The dense search takes no short cut through classes.
            object.__setattr__(events, "prepared", 2 * events.prepared[:1])
            dense = counter._search(fields, events, DENSE)
            found.append([critical.strength, dense.strength, critical.damage, dense.damage])
        report(rule, "strength / dense search", *np.hstack(found)[:2])
        report(rule, "damage / dense search", *np.hstack(found)[2:])


def margin(extended=False):
    for seed, rule in enumerate(RULES, 20):
        rng, found = np.random.default_rng(seed), []
        for _ in range(400):
            counter, *case = hard_case(rng, rule, extended)
            strengths = [counter.search(*case, effort).strength for effort in (MEDIUM, FINE)]
            found.append([counter.strength_with_margin(*case), *strengths])
        with_margin, medium, fine = np.hstack(found)
        report(rule, "with margin / strength", with_margin, fine)
        report(rule, "medium search / strength", medium, fine)


if __name__ == "__main__":
    modes = {
        "speed": speed,
        "accuracy": accuracy,
        "margin": margin,
        "accuracy extended": lambda: accuracy(extended=True),
        "margin extended": lambda: margin(extended=True),
        "first-call": lambda: print(f"{first_call():.1f} s"),
    }
    mode = " ".join(sys.argv[1:])
    if mode not in modes:
        sys.exit(__doc__)
    # Idle BLAS threads spin, which would count against the peer.
    with threadpool_limits(1):
        modes[mode]()
