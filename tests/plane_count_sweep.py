"""Rainflow counting on planes in plain Python and NumPy: the slow twin of `rbdo.fatigue.plane_counting`."""

from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation


def resolve(stress, a, b):
    """a . stress . b, for `stress[step, 6]`."""
    outer = np.outer(a, b)
    both = outer + outer.T
    return (stress * [*np.diag(outer), both[0, 1], both[1, 2], both[2, 0]]).sum(axis=1)


def loops(shear, normal):
    """Range of shear, and highest and lowest normal stress, of each cycle of a periodic history.

    It strikes out the smallest range until one is left, and so shares no method with the kernel.
    """
    steps = len(shear)
    moved = np.flatnonzero(shear != np.roll(shear, 1))
    rise = np.sign(shear[moved] - np.roll(shear[moved], 1))
    turns = list(moved[rise != np.roll(rise, -1)])
    shear, normal, found = np.tile(shear, 2), np.tile(normal, 2), []
    while turns:
        ranges = np.abs(shear[turns] - np.roll(shear[turns], -1))
        if ranges.min() == np.ptp(shear):
            # Those that share the whole range each last from one peak to the next.
            peaks = [turn for turn in turns if shear[turn] == shear.max()]
            spans = [normal[first : last + 1] for first, last in pairwise([*peaks, peaks[0] + steps])]
            return found + [(np.ptp(shear), each.max(), each.min()) for each in spans]
        index = np.flatnonzero((ranges == ranges.min()) & (np.roll(ranges, 1) > ranges))[0]
        first, second = turns[index], turns[(index + 1) % len(turns)]
        turns.remove(first)
        turns.remove(second)
        second += steps * (second < first)
        end = second + np.argmax((shear[second:] - shear[first]) * (shear[first] - shear[second]) >= 0)
        share = (shear[first] - shear[end - 1]) / (shear[end] - shear[end - 1])
        within = np.append(normal[first:end], normal[end - 1] + share * (normal[end] - normal[end - 1]))
        found.append((ranges[index], within.max(), within.min()))
    return found


def spectrum(counter, field, events, normal, direction):
    """The amplitudes of all cycles on one plane, and how often each occurs in a life."""
    stress = (events.coefficients[:, :, np.newaxis] * np.asarray(field, float)).sum(axis=1)
    parts = [part for part, n in zip(np.split(stress, events.starts[1:-1]), events.repeats, strict=True) if n]
    shears = [resolve(part, direction, normal) for part in parts]
    normals = [resolve(part, normal, normal) for part in parts]
    cycles = [(0, 0, 0, 0)]
    for shear, across, repeats in zip(shears, normals, events.repeats[events.repeats > 0], strict=True):
        cycles += [(*loop, repeats) for loop in loops(shear, across)]
    whole, across = np.ptp(np.concatenate(shears)), np.concatenate(normals)
    if whole > max(map(np.ptp, shears)):
        cycles.append((whole, across.max(), across.min(), 1))
    ranges, high, low, counts = np.array(cycles, float).T
    shear, k = ranges / 2 * (normal @ direction < 0.5), counter.criterion.k
    measure = np.clip(shear + k * high, 0, counter.cap * (shear + k * (high - low) / 2))
    return counter.criterion.scale * measure, counts


def frames(planes, directions):
    """Normals and directions `[frame, 3]`, evenly over all planes."""
    z = (np.arange(planes) + 0.5) / planes
    azimuth = np.arange(planes) * np.pi * (1 + np.sqrt(5))
    normal = np.column_stack([np.sqrt(1 - z**2) * np.cos(azimuth), np.sqrt(1 - z**2) * np.sin(azimuth), z])
    u = np.column_stack([-np.sin(azimuth), np.cos(azimuth), 0 * z])
    angle = np.arange(directions)[:, np.newaxis, np.newaxis] * np.pi / directions
    direction = np.cos(angle) * u + np.sin(angle) * np.cross(normal, u)
    return np.tile(normal, (directions, 1)), direction.reshape(-1, 3)


def strengths(counter, field, events, normals, directions):
    """The knee stress that each frame needs."""
    spectra = [spectrum(counter, field, events, *frame) for frame in zip(normals, directions, strict=True)]
    table = np.zeros((2, len(spectra), max(len(counts) for _, counts in spectra)))
    for row, (amplitudes, counts) in enumerate(spectra):
        table[:, row, : len(counts)] = amplitudes, counts
    return counter.curve.critical_strength(*table, counter.allowable)


def sweep(counter, field, events):
    """The largest strength: an even sweep, then random turns of the best frames by ever smaller angles."""
    rng = np.random.default_rng(0)
    normals, directions = frames(120, 8)
    found = strengths(counter, field, events, normals, directions)
    for angle in np.geomspace(0.12, 0.004, 8):
        best = np.argsort(-found)[:8].repeat(12)
        turns = Rotation.from_rotvec(rng.normal(scale=angle, size=(len(best), 3)))
        turned = turns.apply(normals[best]), turns.apply(directions[best])
        normals, directions = np.vstack([normals, turned[0]]), np.vstack([directions, turned[1]])
        found = np.append(found, strengths(counter, field, events, *turned))
    return found.max()
