"""What the two forms of surrogate, superposed and direct, have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, Generic, TypeVar

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.assessment.assessment import Assessment
from rbdo.assessment.damage_model import DamageModel
from rbdo.assessment.surface_stress import SurfaceStress
from rbdo.assessment.uncertainty import Uncertainty
from rbdo.basics.parameter import Values
from rbdo.design.evaluation import VerifiedDesign
from rbdo.design.problem import DesignProblem
from rbdo.design.surrogate.fitting import Fitter
from rbdo.design.surrogate.reference_surface import Spots
from rbdo.design.tolerance_slopes import ToleranceSlopes
from rbdo.design.workbench import Workbench
from rbdo.fe.field import StressField
from rbdo.fe.load_weights import LoadWeights
from rbdo.fe.runs import Run
from rbdo.search.space import Design
from surrogates import Samples, ScalarSurrogate

Fitted = TypeVar("Fitted")
Form = TypeVar("Form", bound="StressSurrogate[Any]")
# An assessment whose points are the surrogate's spots, and the peak von Mises stress and the static stress in MPa.
Prediction = tuple[Assessment, float, float]


@dataclass(frozen=True)
class Adjustment:
    """The correction at one design.

    Attributes:
        factors: `[region]`, on the stress.
        slopes: pairs of a weight and the slopes of a verified design, carried over to this one.
        offsets: what is added to each response.
        notch_factor: the plastic notch factor, or None if FE has shown none.
        uncertainty: that of a verified design, with the surrogate's own error. None has it found at this design.
    """

    factors: FloatArray
    slopes: Sequence[tuple[float, ToleranceSlopes]]
    offsets: Mapping[str, float]
    notch_factor: float | None
    uncertainty: Uncertainty | None = None


@dataclass(frozen=True)
class CorrectedStress:
    """The surrogate as a source of stress: what it `predicts` at some spots, corrected by what true FE has shown."""

    predicts: Callable[[Values], FloatArray]
    weights: LoadWeights
    regions: IntArray
    adjustment: Adjustment
    by_state: bool = False
    areas: FloatArray | None = None

    def stress(self, design: Values) -> SurfaceStress:
        basis = self.predicts(design)
        basis = basis * self.adjustment.factors.astype(np.float32)[self.regions, None, None]
        slopes = np.sum([weight * each.fatigue for weight, each in self.adjustment.slopes], axis=0)
        stress = SurfaceStress(basis, self.weights, self.regions, slopes, self.by_state, self.areas)
        stress = replace(stress, design=design)
        return replace(stress, notch_factor=self.adjustment.notch_factor, uncertainty=self.adjustment.uncertainty)


@dataclass(frozen=True)
class TrainingRun:
    """A training design's run, and those of its responses that the loads do not change."""

    design: Design
    run: Run[StressField]
    responses: Mapping[str, float]
    remeshed: bool


class ByFrame(Generic[Fitted]):
    """One fit for each frame, made when it is first needed.

    The frame's share of the stress is a small difference of large terms, so it is never left to a regressor. Where
    the frame follows a continuous variable, a parabola joins the fits at its bounds and its middle.
    """

    def __init__(self, problem: DesignProblem, fit: Callable[[Design], Fitted]) -> None:
        self._frames, self._free, self._fit = problem.frames, problem.space.free, fit
        self._fitted: dict[tuple[float | str, ...], Fitted] = {}

    def blend(self, design: Values) -> Iterator[tuple[Fitted, float]]:
        """The fits whose weighted sum is the design's."""
        setting = self._frames.setting(design)
        for nodes in product(*(self._nodes(name, value) for name, value in setting.items())):
            key = tuple(value for value, _ in nodes)
            if weight := float(np.prod([weight for _, weight in nodes])):
                if key not in self._fitted:
                    self._fitted[key] = self._fit(dict(zip(setting, key, strict=True)))
                yield self._fitted[key], weight

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets the fits so far, and cannot make more."""
        return self.__dict__ | {"_fit": None}

    def _nodes(self, name: str, value: float | str) -> list[tuple[float | str, float]]:
        variable = self._free.get(name)
        if not variable or variable.choices or not variable.bounds:
            return [(value, 1.0)]
        low, high = variable.bounds
        at = (2 * float(value) - low - high) / (high - low)
        return [(low, at * (at - 1) / 2), ((low + high) / 2, 1 - at**2), (high, at * (at + 1) / 2)]


@dataclass(frozen=True)
class StressSurrogate(ABC, Generic[Fitted]):
    """Predicts the stress of a design at the `spots`.

    Attributes:
        damage_model: the damage model that it assesses designs with. That of the direct form has fewer cycles.
        model: the name of the regressor.
        responses: a Gaussian process for each response of the shape, such as the mass. These are smooth whatever the
            stress is like, and the optimiser follows their slope.
    """

    problem: DesignProblem
    damage_model: DamageModel
    weights: LoadWeights
    model: str
    spots: Spots
    responses: Mapping[str, ScalarSurrogate]
    fits: ByFrame[Fitted]

    def of_shapes(self, designs: Sequence[Design]) -> list[dict[str, float]]:
        """The responses of each design's shape."""
        inputs = np.array([self.problem.shapes.point(design) for design in designs])
        columns = {name: each.predict(inputs).tolist() for name, each in self.responses.items()}
        return [{name: values[row] for name, values in columns.items()} for row in range(len(designs))]

    @abstractmethod
    def predict(self, designs: Sequence[Design], adjustments: Sequence[Adjustment], widen: float) -> list[Prediction]:
        """Assess each design on its adjusted stress. `widen` is that of `Screening`."""

    @abstractmethod
    def under(self, design: Design, states: Mapping[str, FloatArray]) -> tuple[FloatArray, FloatArray]:
        """The stress `[spot, state, 6]`, and the same from a predictor that ignores the design."""

    @abstractmethod
    def pick(self, field: StressField, severity: FloatArray) -> IntArray:
        """The point of an FE field that stands for each spot."""

    @abstractmethod
    def outside(self, design: Design) -> list[str]:
        """The variables and loads for which the prediction is an extrapolation."""


@dataclass
class Training(ABC):
    """Collects FE runs in `solved`, by their keys, and fits a surrogate to them."""

    workbench: Workbench
    fitter: Fitter
    solved: dict[str, TrainingRun] = field(default_factory=dict)
    _fitted: StressSurrogate[Any] | None = None

    @abstractmethod
    def start(self, designs: Sequence[Design]) -> list[Run[StressField]]:
        """Queue the runs of the sampled designs."""

    @abstractmethod
    def add(self, design: Design, run: Run[StressField]) -> None:
        """Wait for a run, and add it. Raises `FEError` if it failed."""

    @abstractmethod
    def add_verified(self, verified: VerifiedDesign) -> None: ...

    @abstractmethod
    def samples(self, design: Values) -> Samples:
        """The regressor's data for this design's frame."""

    def fit(self, without: Collection[str] = ()) -> StressSurrogate[Any]:
        """The surrogate of all runs but those with these keys. Leaving runs out does not change the spots."""
        if without:
            return self._fit([key for key in self.solved if key not in without])
        self._fitted = self._fitted or self._fit(list(self.solved))
        return self._fitted

    @abstractmethod
    def _fit(self, keys: Sequence[str]) -> StressSurrogate[Any]: ...

    def _inputs(self, keys: Sequence[str]) -> FloatArray:
        return np.array([self.workbench.problem.shapes.point(self.solved[key].design) for key in keys])

    def _assemble(self, form: type[Form], keys: Sequence[str], spots: Spots, fit: Callable[[Design], Any]) -> Form:
        """A surrogate of this form, given the function that fits the stress for one setting of the frame."""
        problem, weights = self.workbench.problem, self.workbench.verifier.weights
        fits = ByFrame(problem, fit)
        next(fits.blend(problem.space.baseline))  # The first fit chooses the regressor.
        inputs, rows = self._inputs(keys), [self.solved[key].responses for key in keys]
        responses = {name: ScalarSurrogate.fit(inputs, np.array([row[name] for row in rows])) for name in rows[0]}
        return form(problem, self.workbench.damage_model, weights, self.fitter.model, spots, responses, fits)
