"""The outer loop: the cheapest designs for their failure probability. It knows nothing of FE or fatigue."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from scipy import special
from scipy.optimize import minimize

from rbdo.arrays import FloatArray, IntArray
from rbdo.errors import RunError
from rbdo.sampling import latin_hypercube

# The front ends this many decades below the target; further safety is not worth any cost.
FRONT_DEPTH = 4.0
_FRONT_STEPS = 18
# For a search whose designs are cheap to rate.
RESTARTS = 8
# Polishing aims this many decades inside the constraint.
_INSIDE = 0.005

# How many other levels of a discrete variable are tried from each best point.
_NEARBY = 3


@dataclass(frozen=True)
class Outcomes:
    """For each design: `cost[n]`, `log10_pf[n]`, and other `constraints[n, c]`, which are met at 0 or below.

    With `log10_pf[n, mode]`, each failure mode must meet the target on its own, and the front follows the worst.
    """

    cost: FloatArray
    log10_pf: FloatArray
    constraints: FloatArray


# From `points[n, variable]` in the unit cube.
Evaluate = Callable[[FloatArray], Outcomes]


@dataclass(frozen=True)
class Resolution:
    """How closely SQP looks: its step for differences in the unit cube, and the gain at which it stops."""

    difference: float
    tolerance: float


# Wide enough to step over the ripple of screening, and the steps of a tree regressor.
_COARSE = Resolution(difference=0.02, tolerance=5e-3)


@dataclass(frozen=True)
class Search:
    """Attributes:
    best: the cheapest feasible point or, if there is none, the closest to being one.
    front: `[n, variable]`, feasible and non-dominated, by rising cost.
    costs: of all points in the order in which they were evaluated; infinite if not feasible.
    """

    best: FloatArray
    feasible: bool
    front: FloatArray
    costs: FloatArray


def search(
    evaluate: Evaluate,
    dimension: int,
    target: float,
    *,
    population: int,
    generations: int,
    seed: int,
    polish: int = 12,
    restarts: int = 0,
    start: FloatArray | None = None,
    levels: Sequence[FloatArray] = (),
    resolution: Resolution = _COARSE,
    advance: Callable[[], None] = lambda: None,
) -> Search:
    """NSGA-II on cost and log failure probability, with the target as a constraint.

    Halfway, both ends of the front get up to `polish` steps of SQP, and rejoin the population: a genetic search alone
    would need many times the evaluations to reach the constraint. SQP starts anew from its result up to `restarts`
    times, while that gains. `advance` is called after each generation.

    A variable with `levels` takes only those values. If all do, and the budget covers it, every combination is tried.
    """
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.config import Config
    from pymoo.core.population import Population
    from pymoo.core.problem import Problem

    Config.warnings["not_compiled"] = False
    archive = _Archive(evaluate, dimension, np.log10(target), levels, resolution)
    if len(archive.discrete) == dimension and math.prod(map(len, levels)) <= population * generations:
        archive.rows(np.array(list(product(*levels))))
        return archive.result()
    first = latin_hypercube(dimension, population, np.random.default_rng([seed, 4]))
    if start is not None:
        first = np.vstack([start, first])[: max(population, len(start))]
    problem = Problem(n_var=dimension, n_obj=2, n_ieq_constr=archive.rows(first).shape[1] - 1, xl=0.0, xu=1.0)
    algorithm = NSGA2(pop_size=population, sampling=first).setup(problem, termination=("n_gen", 10**9), seed=seed)
    for generation in range(generations):
        if generation == generations // 2:
            light, safe = archive.polish_anew(polish, restarts), archive.polish(-FRONT_DEPTH, polish // 2)
            offspring = Population.new(X=np.linspace(light, safe, population // 2))
        else:
            offspring = algorithm.ask()
        if offspring is not None:
            rows = archive.rows(offspring.get("X"))
            offspring.set(F=np.column_stack([rows[:, 0], np.maximum(rows[:, 1], -FRONT_DEPTH)]), G=rows[:, 1:])
            algorithm.tell(infills=offspring)
        advance()
    archive.fill_front()
    return archive.result()


def straightened(indices: FloatArray, target: float | FloatArray) -> FloatArray:
    """log10 Pf of reliability indices along the front, and its tangents beyond, where it would mislead SQP."""
    near = indices.clip(-special.ndtri(target), -special.ndtri(target * 10 ** (-FRONT_DEPTH - 1)))
    slope = np.exp(-(near**2) / 2 - special.log_ndtr(-near)) / math.sqrt(2 * math.pi)
    return (special.log_ndtr(-near) - slope * (indices - near)) / math.log(10)


def non_dominated(cost: FloatArray, risk: FloatArray) -> IntArray:
    """The indices of the designs that no other beats in both, by rising cost."""
    order = np.lexsort((risk, cost))
    safest_so_far = np.minimum.accumulate(np.concatenate([[np.inf], risk[order]]))[:-1]
    return order[risk[order] < safest_so_far]


class _Archive:
    """Every point evaluated. A row is its cost, its decades above the target, and its other constraints."""

    def __init__(
        self,
        evaluate: Evaluate,
        dimension: int,
        log10_target: float,
        levels: Sequence[FloatArray],
        resolution: Resolution,
    ) -> None:
        self._evaluate, self._log10_target, self._resolution = evaluate, log10_target, resolution
        self.discrete = {axis: each for axis, each in enumerate(levels) if len(each)}
        self._continuous = [axis for axis in range(dimension) if axis not in self.discrete]
        self._known: dict[tuple[float, ...], FloatArray] = {}
        self._modes: dict[tuple[float, ...], FloatArray] = {}

    def rows(self, points: FloatArray) -> FloatArray:
        return np.array([self._known[key] for key in self._visit(points)])

    def _visit(self, points: FloatArray) -> list[tuple[float, ...]]:
        points = np.clip(points, 0, 1)
        for axis, levels in self.discrete.items():
            points[:, axis] = levels[np.abs(points[:, axis, None] - levels).argmin(axis=1)]
        keys = list(map(tuple, points.tolist()))
        if new := [key for key in dict.fromkeys(keys) if key not in self._known]:
            outcomes = self._evaluate(np.array(new))
            modes = outcomes.log10_pf.reshape(len(new), -1) - self._log10_target
            rows = np.column_stack([outcomes.cost, modes.max(axis=1), outcomes.constraints])
            # One NaN would silently corrupt the ranking of all designs.
            if not (np.isfinite(rows).all() and np.isfinite(modes).all()):
                raise RunError("A design's cost, failure probability or constraint is not finite.")
            self._known.update(zip(new, rows, strict=True))
            self._modes.update(zip(new, modes, strict=True))
        return keys

    def best(self, level: float) -> tuple[FloatArray, bool]:
        """The cheapest point at or below `level` decades above the target, or else the closest to that."""
        points, rows = self._table()
        excess = np.maximum(rows[:, 1] - level, 0)
        others = np.maximum(rows[:, 2:], 0).sum(axis=1)
        index = np.lexsort((rows[:, 0], excess, others))[0]
        return points[index], bool(excess[index] + others[index] == 0)

    def polish(self, level: float, steps: int) -> FloatArray:
        point, feasible = self.best(level)
        if not feasible:
            self._descend(point, steps, level=None)
            point, feasible = self.best(level)
        if feasible:
            self._descend(point, steps, level - _INSIDE)
            self._close_in(level)
        return self.best(level)[0]

    def polish_anew(self, steps: int, restarts: int) -> FloatArray:
        """SQP keeps the scale of its first point, and so stops early if that was far from the optimum."""
        best = self.polish_choices(steps)
        for _ in range(restarts):
            before, best = best, self.polish_choices(steps)
            was, now = self.rows(np.array([before, best]))[:, 0]
            if abs(was - now) <= self._resolution.tolerance * abs(now):
                break
        return best

    def polish_choices(self, steps: int) -> FloatArray:
        """At the target. Another choice shows its worth only once the continuous variables have followed it."""
        best, tried = self.polish(0.0, steps), set()
        while self.discrete:
            tried.add(tuple(best[list(self.discrete)]))
            fresh = [each for each in self._neighbours(best) if tuple(each[list(self.discrete)]) not in tried]
            if not fresh:
                break
            self.rows(np.array(fresh))
            for point in fresh:
                tried.add(tuple(point[list(self.discrete)]))
                self._descend(point, steps // 2 + 1, -_INSIDE)
            best = self.polish(0.0, 2)
        return best

    def fill_front(self) -> None:
        """Try points between the front's, at even steps of log failure probability."""
        front = self.result().front[::-1]
        if len(front) > 1:
            levels = self.rows(front)[:, 1]
            steps = np.linspace(max(levels[0], -FRONT_DEPTH), levels[-1], _FRONT_STEPS)
            self.rows(np.column_stack([np.interp(steps, levels, column) for column in front.T]))

    def result(self) -> Search:
        points, rows = self._table()
        feasible = (rows[:, 1:] <= 0).all(axis=1)
        allowed = np.flatnonzero(feasible)
        front = allowed[non_dominated(rows[allowed, 0], np.maximum(rows[allowed, 1], -FRONT_DEPTH))]
        return Search(*self.best(0.0), points[front], np.where(feasible, rows[:, 0], np.inf))

    def _neighbours(self, point: FloatArray) -> list[FloatArray]:
        """One variable at a nearby level; or two, if there is no continuous one to make up for the first."""
        moves = {}
        for axis, levels in self.discrete.items():
            moves[axis] = levels[np.argsort(np.abs(levels - point[axis]), kind="stable")[1 : 1 + _NEARBY]]
        found = []
        for count in (1,) if self._continuous else (1, 2):
            for axes in combinations(moves, count):
                for values in product(*(moves[axis] for axis in axes)):
                    found.append(point.copy())
                    found[-1][list(axes)] = values
        return found

    def _close_in(self, level: float) -> None:
        """SQP may end just outside the constraint. Find the crossing between such a point and the best inside."""
        points, rows = self._table()
        inside = self.best(level)[0]
        (cost, below), aim = self.rows(inside[None])[0, :2], level - _INSIDE
        alike = (points == inside)[:, list(self.discrete)].all(axis=1)
        cheaper = np.flatnonzero((rows[:, 1] > level) & (rows[:, 0] < cost) & alike)
        if not len(cheaper):
            return
        pick = cheaper[np.argmax((cost - rows[cheaper, 0]) / (rows[cheaper, 1] - below))]
        outside, above = points[pick], rows[pick, 1]
        for _ in range(6):
            if below > aim - 2 * _INSIDE:
                return
            between = inside + (aim - below) / (above - below) * (outside - inside)
            height = self.rows(between[None])[0, 1]
            if height <= level:
                inside, below = between, height
            else:
                outside, above = between, height

    def _table(self) -> tuple[FloatArray, FloatArray]:
        return np.array(list(self._known)), np.array(list(self._known.values()))

    def _descend(self, start: FloatArray, steps: int, level: float | None) -> None:
        """Minimise the cost at or below `level`, or with None the failure probability. Keep the other constraints."""
        axes, difference = self._continuous, self._resolution.difference
        if not axes:
            return

        def rows(free: FloatArray) -> FloatArray:
            points = np.tile(start, (len(free), 1))
            points[:, axes] = free
            return np.array([[*self._known[key], *self._modes[key]] for key in self._visit(points)])

        def slopes(point: FloatArray) -> FloatArray:
            spans = np.where(point + difference <= 1, difference, -difference)
            found = rows(np.vstack([point, point + np.diag(spans)]))
            return (found[1:] - found[0]).T / spans

        first = slopes(start[axes])
        width, objective = self.rows(start[None]).shape[1], int(level is None)
        # Each mode is a constraint of its own: the worst of them has a kink just where two govern the optimum.
        limits = {} if level is None else dict.fromkeys(range(width, len(first)), level)
        limits |= dict.fromkeys(range(2, width), -1e-4)
        columns, bounds = list(limits), np.array(list(limits.values()))
        # SQP's first step is as long as the gradient, and should be able to cross the cube.
        scale = float(np.linalg.norm(first[objective])) / 3 or 1.0
        constraint = {
            "type": "ineq",
            "fun": lambda point: bounds - rows(point[None])[0, columns],
            "jac": lambda point: -slopes(point)[columns],
        }
        minimize(
            lambda point: rows(point[None])[0, objective] / scale,
            start[axes],
            jac=lambda point: slopes(point)[objective] / scale,
            method="SLSQP",
            bounds=[(0, 1)] * len(axes),
            constraints=[constraint] if columns else [],
            options={"maxiter": steps, "ftol": self._resolution.tolerance},
        )
