"""Markov chains that sample the standard normal distribution where g is at or below a level."""

from dataclasses import dataclass

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.reliability.limit_state import LimitState

_ACCEPTANCE = 0.35


@dataclass(frozen=True)
class Chains:
    """`u[step, chain, d]` and `g[step, chain]`, with the `stride` that the walk settled on."""

    u: FloatArray
    g: FloatArray
    stride: float | FloatArray


def walk(
    limit_state: LimitState,
    u: FloatArray,
    g: FloatArray,
    level: float,
    steps: int,
    stride: float | FloatArray,
    rng: np.random.Generator,
) -> Chains:
    """Preconditioned Crank-Nicolson steps from `u[chain, d]`: their acceptance does not fall with the dimension.

    One `stride` is tuned for all chains. With `stride[chain]` each tunes its own, which suits regions of unlike size
    but biases the samples.
    """
    states, values = [], []
    for _ in range(steps):
        spread = np.minimum(stride * rng.lognormal(0, 0.4, len(u)), 1)[:, None]
        proposed = np.sqrt(1 - spread**2) * u + spread * rng.standard_normal(u.shape)
        there = limit_state(proposed)
        inside = there <= level
        u, g = np.where(inside[:, None], proposed, u), np.where(inside, there, g)
        accepted = inside if np.ndim(stride) else inside.mean()
        stride = np.minimum(stride * np.exp((accepted - _ACCEPTANCE) / 2), 1.0)
        states.append(u)
        values.append(g)
    return Chains(np.array(states), np.array(values), stride)
