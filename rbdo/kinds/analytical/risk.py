"""The probability that any mode of one design fails: cheaply for a search, closely for a check, and by brute force."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special, stats

from rbdo.arrays import FloatArray
from rbdo.kinds.analytical.model import Model
from rbdo.part import Values
from rbdo.reliability.form import REACH, Tangent, tangents
from rbdo.reliability.lhs import binomial_interval
from rbdo.reliability.limit_state import BATCH, LimitState, Space
from rbdo.reliability.methods import CALLS, estimate
from rbdo.reliability.probability import Probability
from rbdo.reliability.smooth import log_pf_around

# A design point this much further out than the nearest adds nothing.
_FURTHER = 2.5
_STEP = 0.1


@dataclass(frozen=True)
class Count:
    """Of plain Monte Carlo: how many `samples` failed at all, and in each mode."""

    samples: int
    failures: int
    by_mode: list[int]

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        return binomial_interval(self.failures, self.samples, confidence)


class Risk:
    def __init__(self, model: Model, design: Values, seed: int) -> None:
        self._model, self._design, self._seed = model, design, seed
        dimension = len(model.random)
        g = model.limit_states(design, np.vstack([np.zeros(dimension), _STEP * np.eye(dimension)]))
        slopes = np.linalg.norm(g[1:] - g[0], axis=0) / _STEP
        # Each mode is measured in standard deviations, so that its unit does not decide which is the nearest.
        self._scales = np.where((slopes > 0) & (slopes < 1e90), slopes, 1.0)
        self._margins = (g[0] / self._scales).clip(-1e6, 1e6)

    def searched(self) -> FloatArray:
        """log10 Pf, smooth in the design; and after it a rough one of each mode, which shows SQP where they meet."""
        rough = special.log_ndtr(-self._margins.clip(max=REACH)) / math.log(10)
        if (least := self._margins.min()) <= 0:
            # The medians fail. It rises beyond 1, to lead the search back.
            total = rough.max() + math.log1p(-least)
        else:
            total = self._log_pf(self._any(), [each for found in self.tangents for each in found]) / math.log(10)
            rough = special.log_ndtr([-found[0].beta if found else -REACH for found in self.tangents]) / math.log(10)
        return np.array([total, *np.minimum(rough, total)])

    def of_each_mode(self) -> list[float]:
        return [math.exp(self._log_pf(self._mode(index), found)) for index, found in enumerate(self.tangents)]

    @cached_property
    def tangents(self) -> list[list[Tangent]]:
        """Of each mode, the nearest first."""
        return [tangents(self._mode(index), np.random.default_rng(self._seed)) for index in range(len(self._scales))]

    def checked(self) -> Probability:
        """By another method than the search's, with other random numbers."""
        return estimate(self._any(CALLS), "auto", np.random.default_rng([self._seed, 1]))

    def counted(self, samples: int, advance: Callable[[], None]) -> Count:
        """`advance` is called after each `BATCH`."""
        rng, failures, by_mode = np.random.default_rng([self._seed, 2]), 0, np.zeros(len(self._scales), int)
        for start in range(0, samples, BATCH):
            u = rng.standard_normal((min(BATCH, samples - start), len(self._model.random)))
            failed = self._model.limit_states(self._design, u) <= 0
            failures, by_mode = failures + int(failed.any(axis=1).sum()), by_mode + failed.sum(axis=0)
            advance()
        return Count(samples, failures, by_mode.tolist())

    def _log_pf(self, limit_state: LimitState, found: list[Tangent]) -> float:
        found = sorted(found, key=lambda each: each.beta)
        return log_pf_around(limit_state, [each for each in found if each.beta < found[0].beta + _FURTHER], self._seed)

    def _mode(self, index: int) -> LimitState:
        return LimitState(lambda u: self._scaled(u)[:, index], _scores(len(self._model.random)), sys.maxsize)

    def _any(self, budget: int = sys.maxsize) -> LimitState:
        return LimitState(lambda u: self._scaled(u).min(axis=1), _scores(len(self._model.random)), budget)

    def _scaled(self, u: FloatArray) -> FloatArray:
        return self._model.limit_states(self._design, u) / self._scales


@cache
def _scores(dimension: int) -> Space:
    return Space([stats.norm()] * dimension)
