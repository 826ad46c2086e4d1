"""Findley's measure by sweeping planes in plain NumPy. It shares no code with the kernels.

Both sweeps return max(tau_a + k max sigma_n), which is not yet scaled to an equivalent amplitude.
"""

from itertools import combinations

import numpy as np

MATRIX = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]


def fine_sweep(stress, k, planes=1500):
    """The oracle, for `stress[cycle, step, 6]`: true circles, and finer planes round the best ones."""
    return np.array([_fine_sweep(np.asarray(cycle, float), k, planes) for cycle in stress])


def box_sweep(stress, k, planes=256, at_once=4):
    """The benchmark's peer, for `stress[cycle, step, 6]`: float32, circles centred on the bounding box."""
    resolvers = _resolvers(_half_sphere(planes)).astype(np.float32)
    stress = np.asarray(stress, np.float32)
    measures = np.empty(len(stress), np.float32)
    # A few cycles at a time stay in the processor's cache.
    for start in range(0, len(stress), at_once):
        x, y, normal = (stress[start : start + at_once] @ resolver for resolver in resolvers)
        for shear in x, y:
            shear -= (shear.max(axis=1, keepdims=True) + shear.min(axis=1, keepdims=True)) / 2
            shear *= shear
        x += y
        measures[start : start + at_once] = (np.sqrt(x.max(axis=1)) + k * normal.max(axis=1)).max(axis=1)
    return measures


def smallest_radius(points):
    """The smallest circle round each row of the complex `points[path, step]`."""
    rows = np.arange(len(points))[:, None]
    points = points - points[:, :1]
    tolerance = 1e-9 * np.abs(points).max()
    support, centre, radius = np.zeros((len(points), 3), complex), points[:, :1], 0.0
    while True:
        distance = np.abs(points - centre)
        if np.all(distance <= radius + tolerance):
            return distance.max(axis=1)
        four = np.hstack([support, points[rows, distance.argmax(axis=1, keepdims=True)]])
        # Three of the four support their circle, and its centre is the one that needs the least radius.
        triples = four[:, list(combinations(range(4), 3))]
        centres, radii = _circle_round_three(triples)
        holds_all = np.abs(four[:, None] - centres[..., None]).max(axis=2)
        best = holds_all.argmin(axis=1, keepdims=True)
        support, centre, radius = triples[rows, best][:, 0], centres[rows, best], radii[rows, best]


def _circle_round_three(triples):
    a, b, c = np.moveaxis(triples, -1, 0)
    p, q = b - a, c - a
    area = (p.conj() * q).imag
    circumcentre = a + (abs(p) ** 2 * q - abs(q) ** 2 * p) / (2j * np.where(area == 0, 1, area))
    centres = np.stack([(a + b) / 2, (b + c) / 2, (c + a) / 2, circumcentre], axis=-1)
    radii = np.abs(triples[..., None, :] - centres[..., None]).max(axis=-1)
    best = radii.argmin(axis=-1, keepdims=True)
    return np.take_along_axis(centres, best, -1)[..., 0], radii.min(axis=-1)


def _fine_sweep(stress, k, planes):
    def measure(normals):
        x, y, normal = (stress @ resolver for resolver in _resolvers(normals))
        return smallest_radius((x + 1j * y).T) + k * normal.max(axis=0)

    normals, spacing = _half_sphere(planes), np.sqrt(2 * np.pi / planes)
    shifts = np.stack(np.meshgrid(*[[0, -1, 1]] * 3), axis=-1).reshape(-1, 3)
    for _ in range(3):
        spacing /= 2.5
        best = normals[np.argsort(measure(normals))[-8:]]
        normals = (best[:, None] + spacing * shifts).reshape(-1, 3)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return measure(normals).max()


def _half_sphere(planes):
    index = np.arange(planes) + 0.5
    polar, azimuth = np.arccos(index / planes), np.pi * (1 + np.sqrt(5)) * index
    return np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=1)


def _resolvers(normals):
    """[3, 6, plane]: stress times these gives the two shear components and the normal stress."""
    u = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    directions = np.stack([u, np.cross(normals, u), normals])
    return np.einsum("dpi,cij,pj->dcp", directions, np.eye(6)[:, MATRIX], normals, order="C")
