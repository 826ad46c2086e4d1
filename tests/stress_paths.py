"""Stress cycles `[step, 6]` of several kinds, in MPa, for testing the multiaxial criteria."""

import numpy as np
from plane_sweep import MATRIX
from scipy.spatial.transform import Rotation

ANGLE = np.arange(72) * 2 * np.pi / 72


def history(xx=0.0, yy=0.0, zz=0.0, xy=0.0, yz=0.0, zx=0.0):
    return np.stack(np.broadcast_arrays(xx, yy, zz, xy, yz, zx), axis=-1)


def rotated(stress, rng):
    turn = Rotation.random(rng=rng).as_matrix()
    return (turn @ stress[..., MATRIX] @ turn.T)[..., [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]


def harmonics(rng, count):
    waves = (rng.normal(size=count) * np.sin(h * ANGLE[:, None] + rng.uniform(0, 7, count)) for h in (1, 2, 3))
    return 50 * (sum(waves) + rng.normal(size=count))


def six_components(rng):
    return harmonics(rng, 6)


def plane_stress(rng):
    xx, yy, xy = harmonics(rng, 3).T
    return rotated(history(xx=xx, yy=yy, xy=xy), rng)


def notch(rng):
    xx, yy, xy = harmonics(rng, 3).T
    share = 10 ** rng.uniform(-2.5, -0.7)
    return rotated(history(xx=xx, yy=share * yy, xy=share * xy), rng)


def ragged(rng):
    return 50 * (rng.normal(size=(rng.integers(3, 90), 6)) + rng.normal(size=6))


def two_points(rng):
    return 50 * rng.normal(size=(2, 6))


def small_on_a_large_mean(rng):
    return notch(rng) / 100 + rotated(history(xx=200, yy=rng.uniform(-200, 200)), rng)


KINDS = [six_components, plane_stress, notch, ragged, two_points, small_on_a_large_mean]
