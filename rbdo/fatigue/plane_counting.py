"""Damage from multiaxial histories of any length, by rainflow counting on each plane."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.fatigue._kernels.batches import on_threads, read_only
from rbdo.fatigue._kernels.counting import kernels as _kernels
from rbdo.fatigue._kernels.counting.classes import MOST_CLASSES, room_for_slots
from rbdo.fatigue._kernels.counting.miner import room_for_miner
from rbdo.fatigue._kernels.counting.plans import plan
from rbdo.fatigue._kernels.counting.preparation import prepare
from rbdo.fatigue._kernels.counting.rainflow import PackedEvents, Rating, room_for_stress, room_for_tally
from rbdo.fatigue._kernels.counting.search import DAMAGE, STRENGTH, Plan, SearchWorkspace, room_for_beam
from rbdo.fatigue._kernels.extended.measure import Weights
from rbdo.fatigue.criteria.extended_findley import ExtendedFindley
from rbdo.fatigue.criteria.findley import Findley
from rbdo.fatigue.sn_curve import SNCurve
from rbdo.fatigue.yielding import Overloads, with_constant_case

# Counting fewer steps than this does not pay for waking a thread.
_STEPS_PER_THREAD = 50_000

# The effort of a search, as the arguments of `plan`. Their times are about as 27 to 3 to 1.
Effort = tuple[int, int, int, int, float, float]
FINE, MEDIUM, COARSE = (64, 7, 48, 3, 0.75, 0.002), (24, 5, 6, 2, 0.6, 0.02), (16, 4, 3, 2, 0.6, 0.08)

# Covers what a coarse search misses; `benchmarks/plane_counting.py margin` measures how well.
MARGIN = 1.25


@dataclass(frozen=True)
class Events:
    """Periodic histories: `stress[point, step] = coefficients[step] @ fields[point, case, 6]`.

    `coefficients[step, case]` holds all events end to end, and a static load is a constant column. Event i is the
    steps from `starts[i]` up to `starts[i + 1]`, and occurs `repeats[i]` times in a life, which may be fractional.
    The object keeps its own copies and what it has prepared from them, so make it once and use it often.
    """

    coefficients: FloatArray
    starts: IntArray
    repeats: FloatArray

    def __post_init__(self) -> None:
        coefficients, repeats = np.array(self.coefficients, float), np.array(self.repeats, float)
        starts = np.array(self.starts)
        if coefficients.ndim != 2 or coefficients.size == 0:
            raise ValueError(f"coefficients must have the shape [step, case], not {coefficients.shape}.")
        if not np.isfinite(coefficients).all():
            step, case = np.argwhere(~np.isfinite(coefficients))[0]
            raise ValueError(f"The loads hold NaN or infinity, first at step {step} of case {case}.")
        if repeats.ndim != 1 or starts.shape != (len(repeats) + 1,):
            raise ValueError(f"starts must be one longer than repeats, not {starts.shape} and {repeats.shape}.")
        rising = starts.dtype.kind in "iu" and (starts[1:] > starts[:-1]).all()
        if not (rising and starts[0] == 0 and starts[-1] == len(coefficients)):
            raise ValueError(f"starts must be integers that rise from 0 to {len(coefficients)}, not {starts}.")
        if not (np.isfinite(repeats).all() and (repeats >= 0).all() and repeats.any()):
            raise ValueError(f"repeats must be finite, not negative and not all zero, not {repeats}.")
        for name, array in ("coefficients", coefficients), ("starts", starts), ("repeats", repeats):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @classmethod
    def of_blocks(cls, coefficients: FloatArray, repeats: FloatArray) -> "Events":
        """Make events of equal length from `coefficients[event, step, case]`."""
        events, steps, cases = np.shape(coefficients)
        return cls(np.reshape(coefficients, (-1, cases)), steps * np.arange(events + 1), repeats)

    @cached_property
    def prepared(self) -> tuple[PackedEvents, PackedEvents]:
        """The loads as the kernels take them: in full, and in a condensed form that serves only to find planes."""
        histories = np.split(self.coefficients, self.starts[1:-1])
        return prepare([histories[event] for event in np.flatnonzero(self.repeats)], self.repeats[self.repeats > 0])

    @cached_property
    def with_constant_case(self) -> "Events":
        """The same events for fields whose last case is a constant stress."""
        return Events(with_constant_case(self.coefficients), self.starts, self.repeats)

    @cached_property
    def overloads(self) -> Overloads:
        return Overloads.of(self.coefficients, np.repeat(self.repeats, np.diff(self.starts)))


@dataclass(frozen=True)
class Planes:
    """Unit vectors `normal[point, 3]`, and `direction[point, 3]` of the resolved shear.

    Where the direction is the normal itself, the cycles are those of the normal stress, and have no shear.
    """

    normal: FloatArray
    direction: FloatArray


@dataclass(frozen=True)
class CriticalDamage:
    """For each point, the largest `damage` in a life, and the largest knee stress in MPa that is needed to survive.

    They can lie on different planes. Where no plane is damaged, `damage_planes` are the `strength_planes`.
    """

    damage: FloatArray
    damage_planes: Planes
    strength: FloatArray
    strength_planes: Planes

    @classmethod
    def worst_of(cls, damage: FloatArray, strength: FloatArray, frames: FloatArray) -> "CriticalDamage":
        """Pick the worst of the values `[kind, point]` on `frames[kind, point, 6]`: a normal, then a direction."""
        points, strongest = np.arange(damage.shape[1]), strength.argmax(axis=0)
        worst = np.where(damage.any(axis=0), damage.argmax(axis=0), strongest)
        return cls(
            damage=damage[worst, points],
            damage_planes=Planes(*np.hsplit(frames[worst, points], 2)),
            strength=strength[strongest, points],
            strength_planes=Planes(*np.hsplit(frames[strongest, points], 2)),
        )


@dataclass(frozen=True)
class PlaneCounter:
    """Counts multiaxial histories on planes, with Findley's criterion or the extended one.

    Rainflow finds the cycles of the resolved shear, and each gets its amplitude with the normal stress while it
    lasts. The methods take the stress per unit load `fields[point, case, 6]`, in MPa and in the order xx, yy, zz,
    xy, yz, zx.

    Args:
        criterion: A `Findley` or an `ExtendedFindley` criterion.
        cap: An amplitude is at least zero, and at most `cap` times its value with the normal stress centred on zero.
        curve: The S-N curve.
        allowable: The Miner sum at which a point fails.

    Example:
        >>> import numpy as np
        >>> from rbdo.fatigue import Findley, SNCurve
        >>> from rbdo.fatigue.plane_counting import Events, PlaneCounter
        >>> counter = PlaneCounter(Findley(0.3), cap=3, curve=SNCurve(100, 1e6, 5), allowable=1)
        >>> events = Events.of_blocks(np.array([[[1.0], [-1.0]]]), repeats=np.array([1e6]))
        >>> counter.search(np.array([[[150.0, 0, 0, 0, 0, 0]]]), events).strength.round()
        array([150.])
    """

    criterion: Findley | ExtendedFindley
    cap: float
    curve: SNCurve
    allowable: float

    def __post_init__(self) -> None:
        if not 1 <= self.cap < math.inf:
            raise ValueError(f"cap must be finite and at least 1, not {self.cap}.")
        if not 0 < self.allowable < math.inf:
            raise ValueError(f"The allowable damage must be positive and finite, not {self.allowable}.")

    def search(self, fields: FloatArray, events: Events, effort: Effort = FINE) -> CriticalDamage:
        """Find the worst plane and direction of each point, with its damage and required strength."""
        return self._search(fields, events, plan(*effort))

    def strength_with_margin(self, fields: FloatArray, events: Events) -> FloatArray:
        """Return the required strength from a coarse search plus 25 %, by which points are screened.

        This is an estimate and not a bound. It can be below the `strength` of `search`, for example where compression
        leaves almost no plane with an amplitude.
        """
        return MARGIN * self.search(fields, events, COARSE).strength

    def on_planes(self, fields: FloatArray, events: Events, planes: Sequence[Planes]) -> CriticalDamage:
        """Count on these planes only, with no search, and return the worst for each point."""
        fields = _checked(fields, events)
        return self._measure(fields, events, np.array([_frames(each, len(fields)) for each in planes]))

    def spectra(self, fields: FloatArray, events: Events, planes: Planes) -> tuple[FloatArray, FloatArray]:
        """Return `amplitudes[point, class]` in MPa, largest first, and their `cycles[point, class]` in a life.

        There are at most 400 classes, which suit this curve's slope and rule; rows are filled up with zeros.
        """
        fields, loads = _checked(fields, events), events.prepared[0]
        frames = _frames(planes, len(fields))
        amplitudes, cycles = np.zeros((2, len(fields), MOST_CLASSES))

        def fill(thread: int, threads: int) -> None:
            work = self._work(loads)
            _kernels.fill_spectra(fields, thread, threads, work, room_for_slots(), frames, amplitudes, cycles)

        _on_threads(fill, len(fields), loads, counts=2)
        used = max(np.count_nonzero(cycles.any(axis=0)), 1)
        return self._scale * amplitudes[:, :used], cycles[:, :used].copy()

    def _search(self, fields: FloatArray, events: Events, plan: Plan) -> CriticalDamage:
        fields, condensed = _checked(fields, events), events.prepared[1]
        frames = np.zeros((2, len(fields), 6))

        def fill(thread: int, threads: int) -> None:
            _kernels.find_frames(fields, thread, threads, self._work(condensed), plan, room_for_beam(plan), frames)

        _on_threads(fill, len(fields), condensed, counts=len(plan.coarse))
        # The frames were found with condensed loads. In full, either may turn out the better for both.
        return self._measure(fields, events, frames)

    def _measure(self, fields: FloatArray, events: Events, frames: FloatArray) -> CriticalDamage:
        loads, values = events.prepared[0], np.zeros((2, len(frames), len(fields)))

        def fill(thread: int, threads: int) -> None:
            _kernels.measure(fields, thread, threads, self._work(loads), frames, values)

        _on_threads(fill, len(fields), loads, counts=len(frames))
        return CriticalDamage.worst_of(values[DAMAGE], self._scale * values[STRENGTH], frames)

    @property
    def _rating(self) -> Rating:
        if isinstance(self.criterion, ExtendedFindley):
            return Rating(True, 0.0, self.criterion.weights, float(self.cap))
        return Rating(False, float(self.criterion.k), Weights(0.0, 0.0, 0.0, 0.0), float(self.cap))

    @property
    def _scale(self) -> float:
        """The equivalent amplitude for which the kernels' measure is 1."""
        return 1.0 if isinstance(self.criterion, ExtendedFindley) else self.criterion.scale

    def _work(self, loads: PackedEvents) -> SearchWorkspace:
        tally = room_for_tally(loads, self._rating)
        miner = room_for_miner(self.curve, self._scale, self.allowable, len(tally.counts))
        return SearchWorkspace(loads, room_for_stress(loads), tally, miner)


def _checked(fields: FloatArray, events: Events) -> FloatArray:
    cases = events.coefficients.shape[1]
    if np.shape(fields)[1:] != (cases, 6):
        raise ValueError(f"fields must have the shape [point, {cases}, 6] to suit the loads, not {np.shape(fields)}.")
    with np.errstate(over="ignore", invalid="ignore"):
        fields = read_only(fields, np.float32)
        finite = math.isfinite(fields.sum(dtype=float))
    if not finite:
        raise ValueError("The fields hold NaN, infinity or a number too large for float32. Check the FE results.")
    return fields


def _frames(planes: Planes, points: int) -> FloatArray:
    normal, direction = np.asarray(planes.normal, float), np.asarray(planes.direction, float)
    if not normal.shape == direction.shape == (points, 3):
        raise ValueError(f"planes must have the shape [{points}, 3], not {normal.shape} and {direction.shape}.")
    frames = np.concatenate([normal, direction], axis=1)
    cosine, lengths = (normal * direction).sum(axis=1), np.linalg.norm(frames.reshape(-1, 3), axis=1)
    if not ((np.abs(lengths - 1) < 1e-5).all() and (np.minimum(np.abs(cosine), 1 - cosine) < 1e-5).all()):
        raise ValueError("planes must hold unit vectors, and each direction must lie in its plane or be its normal.")
    return np.ascontiguousarray(frames)


def _on_threads(fill: Callable[[int, int], None], points: int, loads: PackedEvents, counts: int) -> None:
    """Run `fill(thread, threads)`, which counts the loads about `counts` times for each point."""
    on_threads(fill, min(points, 1 + points * counts * loads.changes.shape[1] // _STEPS_PER_THREAD))
