"""The outer loop, on a problem with no bike and no FE."""

import numpy as np
import pytest
from scipy import stats

from rbdo.errors import RunError
from rbdo.optimize import Outcomes, search
from rbdo.reliability.expectation import mean_probability

TARGET = stats.norm.sf(3)


def cantilever(points):
    """The beam of Wu et al. (2001) with its stress limit alone. The least area at an index of 3 is 9.5202."""
    width, height = 1 + 3 * points.T

    def log_pf(w, t):
        def conditional(noise):
            x, y = (np.array([500, 1000]) + 100 * noise).T
            return stats.norm.logcdf(600 * y / (w * t**2) + 600 * x / (w**2 * t), 40000, 2000)

        return mean_probability(conditional, 2, 0).log_value / np.log(10)

    return Outcomes(width * height, np.vectorize(log_pf)(width, height), np.empty((len(points), 0)))


def run(evaluate, target=TARGET, seed=0):
    return search(evaluate, 2, target, population=16, generations=8, seed=seed)


@pytest.mark.parametrize("seed", range(3))
def test_the_known_optimum_is_reached(seed):
    found = run(cantilever, seed=seed)
    assert found.feasible
    area = cantilever(found.best[None]).cost[0]
    print(f"least area {area:.4f}")
    assert area == pytest.approx(9.5202, rel=0.005)
    front = cantilever(found.front)
    assert len(found.front) >= 10
    assert (np.diff(front.cost) > 0).all()
    assert (np.diff(front.log10_pf) < 0).all()
    assert (front.log10_pf <= np.log10(TARGET)).all()


def test_another_constraint_is_met_too():
    def low_beam(points):
        outcomes = cantilever(points)
        return Outcomes(outcomes.cost, outcomes.log10_pf, points[:, 1:] - 2 / 3)

    assert 1 + 3 * run(low_beam).best[1] == pytest.approx(3, abs=0.01)


def test_an_unreachable_target_gives_the_safest_design():
    found = run(cantilever, target=1e-100)
    assert not found.feasible
    assert found.best == pytest.approx([1, 1])
    assert len(found.front) == 0


def test_a_seed_repeats_the_front():
    assert np.array_equal(run(cantilever).front, run(cantilever).front)


def test_nan_is_an_error():
    with pytest.raises(RunError, match="not finite"):
        run(lambda points: Outcomes(points[:, 0], points[:, 1] * np.nan, points[:, :0]))


@pytest.mark.parametrize(
    ("widths", "heights"), [(5, 0), (0, 7), (6, 6), (25, 25)], ids=["width", "height", "few of both", "many of both"]
)
def test_catalogue_sizes_give_the_best_that_trying_all_would(widths, heights):
    def by_closed_form(points):
        w, t = 1 + 3 * points.T
        a, b = 600 / (w**2 * t), 600 / (w * t**2)
        index = (40000 - 500 * a - 1000 * b) / np.sqrt(2000**2 + 100**2 * (a**2 + b**2))
        return Outcomes(w * t, stats.norm.logsf(index) / np.log(10), np.empty((len(points), 0)))

    levels = [np.linspace(0, 1, count) for count in (widths, heights)]
    grid = np.stack(np.meshgrid(*(each if len(each) else np.linspace(0, 1, 3001) for each in levels)), -1).reshape(
        -1, 2
    )
    everything = by_closed_form(grid)
    least = everything.cost[everything.log10_pf <= np.log10(TARGET)].min()
    found = search(by_closed_form, 2, TARGET, population=16, generations=8, seed=0, levels=levels)
    for axis, each in enumerate(levels):
        assert not len(each) or np.isin([found.best[axis], *found.front[:, axis]], each).all()
    assert by_closed_form(found.best[None]).cost[0] == pytest.approx(least, rel=0.005)
