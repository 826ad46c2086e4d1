"""The surrogate as the driver's cheap evaluator."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from rbdo.design.evaluation import VerifiedDesign
from rbdo.design.surrogate.prediction import Predictor
from rbdo.design.surrogate.training import SurrogateTrainer
from rbdo.design.workbench import Workbench
from rbdo.runtime.store import digest
from rbdo.search.driver import Aim, CheapEvaluator
from rbdo.search.goals import ConstraintScale
from rbdo.search.nsga import Search, SearchPlan
from rbdo.search.outcomes import Outcomes
from rbdo.search.space import Design


@dataclass(frozen=True)
class SurrogateEvaluator(CheapEvaluator):
    """Rates designs in the workers. The store keeps the outcomes, so a resumed run need not rate them again."""

    workbench: Workbench
    trainer: SurrogateTrainer
    scale: ConstraintScale

    def plan(self, previous: Search | None) -> SearchPlan:
        """The first search has the study's size. A later one is smaller, and starts from the front before it."""
        problem = self.workbench.problem
        first_steps, later_steps = problem.budget.polish_steps
        if previous is None:
            return SearchPlan(problem.population, problem.generations, problem.seed, first_steps)
        stride = 1 + 2 * len(previous.front) // problem.population
        start = np.vstack([previous.best, previous.front[::stride]])
        population, generations = problem.later_search
        return SearchPlan(max(population, len(start)), generations, problem.seed, later_steps, start=start)

    def outcomes(self, designs: Sequence[Design], aim: Aim) -> Outcomes:
        trained = self.trainer.trained

        def rate_all() -> Outcomes:
            trained.predictor.prepare(designs)
            return self.scale.outcomes(self.workbench.workers.map(trained.predictor.score_and_risk, designs))

        key = digest(trained.fingerprint, designs, self.scale)
        return self.workbench.store.cached("evaluations", key, Outcomes, rate_all)

    def learn(self, verified: Sequence[VerifiedDesign]) -> None:
        # The next prediction is held against a first verification mesh. The aim allows for what refinement adds.
        self.trainer.learn([each.unrefined or each for each in verified])


def fit_all_frames(predictor: Predictor) -> None:
    """Make the fit of every frame that a search can meet, so that the predictor works when the workers have gone."""
    space, frames, designs = predictor.problem.space, predictor.problem.frames, []

    def values(name: str) -> tuple[float | str, ...]:
        each = space.variables[name]
        return each.choices or each.each or ((*each.bounds, sum(each.bounds) / 2) if each.bounds else (each.baseline,))

    for frame in values("frame") if "frame" in space.variables else ():
        followed = frames.followed(str(frame))
        for setting in product(*map(values, followed)):
            designs.append(space.baseline | {"frame": frame} | dict(zip(followed, setting, strict=True)))
    predictor.prepare(designs or [space.baseline])
