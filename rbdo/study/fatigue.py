"""The `[fatigue]` section of a study file."""

from typing import Annotated, Literal

from pydantic import Field

from rbdo.fatigue.sn_curve import SNCurve
from rbdo.study.sections import AnyCase, Ratio, Section, Stress


class Fatigue(Section):
    criterion: Annotated[Literal["findley"], AnyCase] = "findley"
    limit_ratio: Annotated[Ratio, Field(gt=1, le=2)]
    mean_cap: Annotated[Ratio, Field(ge=1)] = 3.0
    knee_stress: Stress
    knee_cycles: Annotated[Ratio, Field(ge=1)]
    slope: Annotated[Ratio, Field(gt=1, le=30)]
    miner: Annotated[Literal["original", "elementary", "haibach"], AnyCase] = "haibach"
    allowable_damage: Annotated[Ratio, Field(gt=0, le=10)]
    strength_scatter: Annotated[Ratio, Field(ge=0.01, le=1)] = 0.10

    @property
    def curve(self) -> SNCurve:
        """The part's S-N curve at 50 % survival."""
        return SNCurve(self.knee_stress, self.knee_cycles, self.slope, self.miner)
