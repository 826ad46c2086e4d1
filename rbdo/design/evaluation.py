"""A design's figures, whether the surrogate predicted them or true FE gave them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from rbdo.assessment.assessment import Assessment
from rbdo.assessment.doubts import Doubt
from rbdo.design.tolerance_slopes import ToleranceSlopes
from rbdo.fe.field import StressField
from rbdo.fe.runs import Run
from rbdo.search.goals import Score
from rbdo.search.space import Design


@dataclass(frozen=True)
class DesignEvaluation:
    """The responses, score and failure probability of one design.

    If the design must suit several systems, `cases` has its evaluation in each. `score` is then the worst of all
    cases, and the other fields are those of the least safe one.
    """

    design: Design
    responses: Mapping[str, float]
    score: Score
    assessment: Assessment
    cases: Sequence[Self] = field(default=(), kw_only=True)

    @classmethod
    def worst(cls, cases: Sequence[Self]) -> Self:
        if len(cases) == 1:
            return cases[0]
        governing = max(cases, key=lambda each: each.risk)
        return replace(governing, score=Score.worst([each.score for each in cases]), cases=tuple(cases))

    @property
    def all_cases(self) -> Sequence[Self]:
        """Its evaluation in each system, also if there is only one."""
        return self.cases or [self]

    @property
    def pf(self) -> float:
        return self.assessment.estimate.value

    @property
    def objective(self) -> float:
        return self.score.objective

    @property
    def assessments(self) -> list[Assessment]:
        """Its own assessment, and one for each kind of place whose stress is in doubt."""
        return [self.assessment]

    @property
    def safe_side(self) -> Assessment:
        """The worst of its assessments. This is what the search must hold below the target."""
        return max(self.assessments, key=lambda each: each.risk)

    @property
    def risk(self) -> float:
        """ln Pf on the safe side."""
        return self.safe_side.risk

    @property
    def highest_pf(self) -> float:
        return self.safe_side.estimate.value

    def meets(self, target: float) -> bool:
        unexplained = self.assessment.required.uncertainty.fatigue.unexplained
        return self.highest_pf <= target and not self.score.broken and not unexplained


@dataclass(frozen=True)
class VerifiedDesign(DesignEvaluation):
    """An evaluation from the whole surface of an FE run. The assessment's points are those of the run's skin.

    Attributes:
        tolerance_slopes: what the tolerances do to its stress and its responses.
        doubts: the places whose stress FE cannot resolve.
        pf_with_margin: the failure probability with the mesh's error added, once that has been checked.
        resolved: whether the points that matter lie where the mesh is fine.
        predicted: the failure probability that the surrogate gave without this run.
        unrefined: the design on its first verification mesh, if a finer one has taken its place.
    """

    run: Run[StressField]
    tolerance_slopes: ToleranceSlopes
    doubts: Sequence[Doubt]
    pf_with_margin: float | None = None
    resolved: bool = True
    predicted: float | None = None
    unrefined: "VerifiedDesign | None" = None

    @property
    def assessments(self) -> list[Assessment]:
        return [self.assessment, *(each.assessment for each in self.doubts)]

    def meets(self, target: float) -> bool:
        return super().meets(target) and (self.pf_with_margin or 0) <= target
