"""Latin hypercube samples."""

import numpy as np

from rbdo.arrays import FloatArray


def latin_hypercube(dimension: int, count: int, rng: np.random.Generator) -> FloatArray:
    """`[count, dimension]` in the unit cube."""
    from pydoe import lhs

    return lhs(dimension, samples=count, seed=rng)


def training_points(dimension: int, count: int, rng: np.random.Generator) -> FloatArray:
    """A well-spread Latin hypercube, denser towards the bounds, where light designs tend to lie."""
    from scipy.stats import qmc

    points = min((latin_hypercube(dimension, count, rng) for _ in range(200)), key=qmc.discrepancy)
    return (1 - np.cos(np.pi * points)) / 2
