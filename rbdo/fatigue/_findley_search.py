"""The search for Findley's critical plane: score even planes roughly, then climb from the best."""

from typing import NamedTuple

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.fatigue._circle import rough_radius, smallest_circle
from rbdo.fatigue._findley_step import newton_step
from rbdo.fatigue._lanes import (
    WIDTH,
    Lanes,
    Triple,
    any_lane,
    argmax,
    inlined,
    largest,
    largest_lane,
    load,
    pick,
    routine,
    spread,
    store,
    where,
    zeros,
)
from rbdo.fatigue._paths import Deviator, deviators_at, reach_and_width, thin
from rbdo.fatigue._planes import even_normals, from_frame, project, ring_normals, triples_from

_FEW, _MANY = even_normals(64), even_normals(256)
_RING = ring_normals(0.3)
_SHORTLIST = 2 * WIDTH

# Shares of the path's reach: the error allowed in thinning, and the width up to which it is nearly a line.
_THINNING = 0.025
_NARROW = 0.2

# Radians. Further away, other steps of the path govern and Newton's model says nothing.
_LONGEST_TURN = 0.2

# Relative gain at which a climb ends. Only a ridge that rises by less than that takes all the rounds.
_TOLERANCE = 3e-5
_ROUNDS = 30


class Workspace(NamedTuple):
    """One thread's arrays. Each search writes whatever it reads, so no cycle affects the next."""

    path: FloatArray
    mean: FloatArray
    every_step: IntArray
    corners: IntArray
    shear: FloatArray
    normals: FloatArray  # [3, plane]: the planes that climb, then the shortlist they come from
    support: IntArray  # [3, plane]: the steps that last supported each plane's circle
    scores: FloatArray  # [1, plane]


def workspace(steps: int) -> Workspace:
    return Workspace(
        path=zeros(6, steps + WIDTH),
        mean=np.zeros(6, np.float32),
        every_step=np.arange(steps, dtype=np.int32),
        corners=np.zeros(steps + 1, np.int32),
        shear=zeros(3, steps * WIDTH),
        normals=zeros(3, WIDTH + _SHORTLIST),
        support=zeros(3, WIDTH + _SHORTLIST).view(np.int32),
        scores=zeros(1, _MANY.shape[1]),
    )


@inlined
def _blend(weights: Triple, a: Deviator, b: Deviator, c: Deviator) -> Deviator:
    wa, wb, wc = weights
    return (
        wa * a[0] + wb * b[0] + wc * c[0],
        wa * a[1] + wb * b[1] + wc * c[1],
        wa * a[2] + wb * b[2] + wc * c[2],
        wa * a[3] + wb * b[3] + wc * c[3],
        wa * a[4] + wb * b[4] + wc * c[4],
    )


@routine
def _advance(work: Workspace, k: float, steps: IntArray, first: int, limit: Lanes) -> Triple:
    """Move the planes from `first` one step uphill.

    Returns their measure before the step, the same without the mean stress, and the gain expected.
    """
    path, mean = work.path, work.mean
    normal = triples_from(work.normals, first)
    steady, peak, peak_step = project(path, mean, steps, normal, work.shear)
    radius, support, along_u, along_v = smallest_circle(work.shear, steps, triples_from(work.support, first))
    a, b, c = deviators_at(path, support[0]), deviators_at(path, support[1]), deviators_at(path, support[2])
    s = deviators_at(path, peak_step)
    s = (
        (s[0] + mean[0]) * k,
        (s[1] + mean[1]) * k,
        (s[2] + mean[2]) * k,
        (s[3] + mean[3]) * k,
        (s[4] + mean[4]) * k,
    )
    normal, gain = newton_step(normal, _blend(along_u, a, b, c), _blend(along_v, a, b, c), s, limit)
    for row in range(3):
        store(work.normals, row, first, normal[row])
        store(work.support, row, first, support[row])
    centred = radius + k * peak
    return centred + k * steady, centred, gain


@inlined
def _shortlist(work: Workspace, k: float, steps: IntArray, grid: FloatArray) -> None:
    """Put the most promising planes of `grid` first in the workspace."""
    normals, support, scores = work.normals, work.support, work.scores
    row = np.intp(0)
    for first in range(0, grid.shape[1], WIDTH):
        steady, peak, _ = project(work.path, work.mean, steps, triples_from(grid, first), work.shear)
        store(scores, row, first, rough_radius(work.shear, steps) + k * (steady + peak))
    for place in range(WIDTH, WIDTH + _SHORTLIST):
        plane = argmax(scores, row, grid.shape[1])
        scores[row, plane] = -np.inf
        for axis in range(3):
            normals[axis, place], support[axis, place] = grid[axis, plane], 0

    # A score says mostly how near a plane lies to a ridge; Newton's forecast says how high the ridge is.
    for first in range(0, _SHORTLIST, WIDTH):
        measure, _, gain = _advance(work, k, steps, WIDTH + first, spread(_LONGEST_TURN))
        store(scores, row, first, measure + gain)
    for place in range(WIDTH):
        plane = argmax(scores, row, np.intp(_SHORTLIST))
        scores[row, plane] = -np.inf
        for axis in range(3):
            normals[axis, place], support[axis, place] = (
                normals[axis, WIDTH + plane],
                support[axis, WIDTH + plane],
            )


@inlined
def _climb(work: Workspace, k: float, best: float, centred: float) -> tuple[float, float, int]:
    """Climb on the whole path while any plane may pass `best`. Also returns the leading lane."""
    limit, previous, leader = spread(_LONGEST_TURN), spread(-np.inf), 0
    for _ in range(_ROUNDS):
        measure, without_mean, gain = _advance(work, k, work.every_step, np.intp(0), limit)
        centred = max(centred, largest(without_mean))
        if largest(measure) > best:
            best, leader = largest(measure), largest_lane(measure)
        # The forecast is low where other steps of the path take over, hence the factor.
        if not any_lane(measure + 3 * gain > best + _TOLERANCE * (abs(best) + 0.1)):
            break
        limit, previous = where(measure < previous, limit * 0.5, limit), measure
    return best, centred, leader


@inlined
def _surround(work: Workspace, lane: int) -> None:
    """Replace the planes by a ring round one of them."""
    x, y, z = triples_from(work.normals, np.intp(0))
    centre = spread(pick(x, lane)), spread(pick(y, lane)), spread(pick(z, lane))
    ring = from_frame(centre, triples_from(_RING, np.intp(0)))
    for row in range(3):
        store(work.normals, row, 0, ring[row])
        store(work.support, row, 0, spread(pick(load(work.support, row, 0), lane)))


@routine
def largest_measure(work: Workspace, k: float) -> tuple[float, float]:
    """Findley's measure of the path, and a lower bound of the measure without the mean stress."""
    steps = len(work.every_step)
    reach, width = reach_and_width(work.path, steps, work.shear)
    corners = thin(work.path, steps, _THINNING * reach, work.shear, work.corners)
    wide, ragged = width > _NARROW * reach, corners > 0.6 * steps
    _shortlist(work, k, work.every_step if ragged else work.corners[:corners], _MANY if wide and ragged else _FEW)

    best, centred = -np.inf, 0.0
    for attempt in range(2):
        best, centred, leader = _climb(work, k, best, centred)
        if attempt or not wide:
            break
        # Steps of a wide path compete, which splits one summit into several close ones.
        _surround(work, leader)
    return best, centred
