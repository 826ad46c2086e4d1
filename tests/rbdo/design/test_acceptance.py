"""The acceptance rule of a part, with the driver and with formulas in place of FE and the surrogate.

The part has one size, which is also its mass. Its true failure probability is 10 to the power of minus the size.
"""

import math
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest

from fe_adapters import FEError
from rbdo.assessment.uncertainty import CERTAIN
from rbdo.assessment.unknowns import Unknowns
from rbdo.design import mesh_check
from rbdo.design.acceptance import AGREEMENT, SLACK, AgreementRule, settle
from rbdo.design.budget import FULL, QUICK
from rbdo.design.evaluation import VerifiedDesign
from rbdo.design.fe_evaluator import FEEvaluator
from rbdo.design.surrogate.training import SurrogateTrainer
from rbdo.runtime.progress import Progress
from rbdo.search.driver import optimise
from rbdo.search.goals import STATIC_STRESS, ConstraintScale, Goals, Score
from rbdo.search.nsga import SearchPlan
from rbdo.search.space import Space, Variable

SPACE = Space({"size": Variable(7.0, (0.0, 8.0), tuple(np.arange(0, 8.01, 0.05).round(2).tolist()))})
TARGET = 1e-4


def evaluation(design, pf, least_size):
    size = design["size"]
    required = SimpleNamespace(uncertainty=CERTAIN)
    assessment = SimpleNamespace(estimate=SimpleNamespace(value=pf), risk=math.log(pf), required=required)
    score = Score(size, {"thick": (least_size, size)})
    return VerifiedDesign(design, {"mass": size, STATIC_STRESS: 1.0}, score, assessment, None, None, [])


@dataclass
class Solver:
    """A finer mesh multiplies Pf by `mesh_error`. Sizes within `unsolvable` fail, and those below `least_size` break
    a constraint."""

    mesh_error: float = 1.1
    unsolvable: tuple[float, float] = (0, 0)
    least_size: float = 1.0
    solved: list = field(default_factory=list)

    def prepare(self, design):
        pass

    start = refine_further = prepare

    def verify(self, design, decisive):
        self.solved.append(design["size"])
        if self.unsolvable[0] < design["size"] < self.unsolvable[1]:
            raise FEError("The shape cannot be meshed.")
        return evaluation(design, 10 ** -design["size"], self.least_size)

    def convergence(self, verified):
        figures = {"pf_with_margin": self.mesh_error * verified.pf, "static_stress_mpa": 1.0}
        return verified, SimpleNamespace(stress_change=0.002, refinements=0, **figures)


@dataclass
class Surrogate:
    """It sees a design as `bias` decades safer than it is. Each lesson leaves the share `kept` of that."""

    bias: float = 0.0
    kept: float = 0.0
    least_size: float = 1.0
    failures: list = field(default_factory=list)
    noting_failure = SurrogateTrainer.noting_failure

    def __post_init__(self):
        self.scale = ConstraintScale({"thick": 4.0}, [])

    def note_failure(self, design, reason):
        self.failures.append(design["size"])

    def predict(self, design):
        return evaluation(design, 10 ** (-design["size"] - self.bias), self.least_size)

    def plan(self, previous):
        return SearchPlan(population=100, generations=2)

    def outcomes(self, designs, aim):
        return self.scale.outcomes([(each.score, each.risk) for each in map(self.predict, designs)])

    def learn(self, verified):
        self.bias *= self.kept


@pytest.fixture(autouse=True)
def finer_mesh(monkeypatch):
    monkeypatch.setattr(mesh_check, "compare_with_finer", lambda workbench, each: workbench.verifier.convergence(each))


def run(surrogate, solver, budget=FULL, target=TARGET):
    goals = Goals.of("mass", {}, None)
    problem = SimpleNamespace(space=SPACE, design_space=SPACE, goals=goals, target=target, budget=budget, rounds=6)
    damage_model = SimpleNamespace(unknowns=Unknowns({"mesh": 0.0}, None, 0.0))
    workbench = SimpleNamespace(problem=problem, verifier=solver, damage_model=damage_model, progress=Progress(False))
    exact = FEEvaluator(workbench, surrogate, solver.verify(SPACE.baseline, decisive=False))
    rule = AgreementRule(problem, surrogate.scale, surrogate.predict, exact)
    searches = optimise(SPACE, surrogate, exact, rule)
    check, accepted = (rule.accepted, True) if rule.accepted else settle(problem, exact, searches[-1])
    rounds = [each.design["size"] for each in exact.rounds]
    return SimpleNamespace(best=check.verified, accepted=accepted, rounds=rounds, others=exact.others)


def test_a_true_surrogate_is_accepted_at_once_and_then_closes_in_on_the_target():
    found = run(Surrogate(), Solver())
    assert found.accepted
    assert found.rounds == [4.35, 4.15]
    assert found.best.design == {"size": 4.15}
    assert len(found.others) == 2


def test_a_quick_run_stops_at_the_first_design_that_it_accepts():
    found = run(Surrogate(), Solver(), QUICK)
    assert (found.accepted, found.rounds, found.others) == (True, [4.95], [])


@pytest.mark.parametrize("bias", [1.0, -1.0], ids=["too bold", "too cautious"])
def test_a_biased_surrogate_is_not_accepted_until_it_agrees(bias):
    found = run(Surrogate(bias=bias), Solver())
    assert found.accepted
    assert found.rounds[0] == pytest.approx(4.35 - bias)
    assert TARGET / SLACK < found.best.pf < TARGET
    assert 1 / AGREEMENT < found.best.pf / found.best.predicted < AGREEMENT


def test_the_search_keeps_away_from_a_design_that_could_not_be_solved():
    surrogate, solver = Surrogate(), Solver(unsolvable=(4.0, 4.5))
    found = run(surrogate, solver)
    assert surrogate.failures == [4.35]
    assert all(abs(size - 4.35) >= 0.8 - 1e-9 for size in found.rounds)
    assert found.best.meets(TARGET)


def test_a_mesh_error_that_the_margin_does_not_cover_lowers_the_aim():
    found = run(Surrogate(), Solver(mesh_error=10))
    assert found.accepted
    assert found.rounds[0] == 4.35
    assert TARGET / 2 < found.best.pf_with_margin <= TARGET
    assert found.best.pf_with_margin == pytest.approx(10 * found.best.pf)


def test_a_constraint_that_fe_finds_broken_gets_a_wider_margin():
    found = run(Surrogate(least_size=5.04), Solver(least_size=5.06))
    assert found.accepted
    assert found.rounds == [5.05, 5.1]


def test_after_a_stall_the_rounds_go_between_a_safe_and_an_unsafe_design():
    found = run(Surrogate(bias=1.0, kept=1.0), Solver())
    assert found.rounds == [3.35, 4.35]
    assert found.best.design == {"size": 4.35}
    assert found.best.pf_with_margin <= TARGET
    assert not found.accepted


def test_with_nothing_feasible_the_closest_design_is_given_after_one_round():
    found = run(Surrogate(), Solver(), target=1e-9)
    assert found.rounds == [8]
    assert found.best.design == {"size": 8}
    assert not found.accepted
    assert not found.best.meets(1e-9)
