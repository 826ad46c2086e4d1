"""The superposed form: from a design to its unit stress fields at the hot spots. Loads then add up exactly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from rbdo.arrays import FloatArray, IntArray
from rbdo.assessment.assessment import assess
from rbdo.assessment.screening import IN_LOOP, Ranking, severity_field
from rbdo.basics.parameter import Values
from rbdo.design import responses
from rbdo.design.evaluation import VerifiedDesign
from rbdo.design.surrogate.forms import Adjustment, CorrectedStress, Prediction, StressSurrogate, Training, TrainingRun
from rbdo.design.surrogate.reference_surface import DesignHotSpots, Spots
from rbdo.fe.field import StressField
from rbdo.fe.runs import Run
from rbdo.search.space import Design
from surrogates import FieldSurrogate, Samples

_RANKING_PROBES = 6


@dataclass(frozen=True, eq=False)
class _Fit:
    """The regressor for one frame.

    Attributes:
        scales: `[case]`, the usual size of each coefficient, so that the fit weighs cases as the loads do.
        mean: `[spot, case, 6]`, the mean of the training fields.
    """

    stress: FieldSurrogate
    scales: FloatArray
    mean: FloatArray


@dataclass(frozen=True)
class SuperposedSurrogate(StressSurrogate[_Fit]):
    """Predicts the stress of each unit load case."""

    def fields(self, designs: Sequence[Design]) -> list[FloatArray]:
        """The unit stress `[spot, case, 6]` of each design."""
        inputs = np.array([self.problem.shapes.point(design) for design in designs])
        weights: dict[_Fit, dict[int, float]] = {}
        for row, design in enumerate(designs):
            for fit, weight in self.fits.blend(design):
                weights.setdefault(fit, {})[row] = weight
        fields: dict[int, FloatArray] = {}
        for fit, by_row in weights.items():
            for (row, weight), flat in zip(by_row.items(), fit.stress.predict(inputs[list(by_row)]), strict=True):
                share = flat.reshape(fit.mean.shape) * (weight / fit.scales[:, None])
                fields[row] = fields[row] + share if row in fields else share
        return [fields[row] for row in range(len(designs))]

    def predict(self, designs: Sequence[Design], adjustments: Sequence[Adjustment], widen: float) -> list[Prediction]:
        # Predicting all designs at once is far cheaper than one by one.
        fields, found = self.fields(designs), []
        for design, adjustment in zip(designs, adjustments, strict=True):
            stress_model = CorrectedStress(
                lambda each: fields[designs.index(each)],
                self.weights,
                self.spots.regions,
                adjustment,
                areas=self.spots.areas,
            )
            assessment = assess(design, stress_model, self.damage_model, replace(IN_LOOP, widen=widen))
            found.append((assessment, assessment.check.local.peak, assessment.check.rupture.peak))
        return found

    def under(self, design: Design, states: Mapping[str, FloatArray]) -> tuple[FloatArray, FloatArray]:
        coefficients = self.weights(states)
        mean = np.sum([weight * fit.mean for fit, weight in self.fits.blend(design)], axis=0)
        return coefficients @ self.fields([design])[0], coefficients @ mean

    def pick(self, field: StressField, severity: FloatArray) -> IntArray:
        return self.spots.pick(field, severity)

    def outside(self, design: Design) -> list[str]:
        space, (fit, _) = self.problem.shapes, next(self.fits.blend(design))
        flags = fit.stress.outside(space.point(design)[None])[0]
        return [name for name, flag in zip(space.free, flags, strict=True) if flag]


@dataclass
class SuperposedTraining(Training):
    """Solves the unit load cases of each design."""

    # The severity of each point and the hot spots of each run, by its key.
    _seen: dict[str, tuple[FloatArray, DesignHotSpots]] = field(default_factory=dict)
    _spots: Spots | None = None

    def start(self, designs: Sequence[Design]) -> list[Run[StressField]]:
        return [self.workbench.stress_model.training(design) for design in designs]

    def add(self, design: Design, run: Run[StressField]) -> None:
        if run.key in self.solved:
            return
        problem, reference, clamped = self.workbench.problem, self.workbench.verifier.reference, run.stored()
        severities = []
        for system, probes in self._probes:
            field = clamped.on(problem.frames.of(system))
            if field.skin.has_nodes_of(reference.skin):
                severities.append(probes.severity_bound(field.stress) * field.usable)
            else:
                # One point will stand for a whole cell, so the bound is not close enough.
                severities.append(severity_field(field.stress, field.usable, probes))
        hot = DesignHotSpots.of(reference, clamped.skin, severities, problem.surrogate.hot_share)
        self.solved[run.key] = TrainingRun(design, run, responses.of_shape(problem, design, clamped), hot.remeshed)
        self._seen[run.key] = np.max(severities, axis=0), hot
        self._spots = self._fitted = None

    def add_verified(self, verified: VerifiedDesign) -> None:
        self.add(verified.design, self.workbench.stress_model.training(verified.design))

    def samples(self, design: Values) -> Samples:
        return self._weighted(list(self.solved), self._stack(list(self.solved), self._chosen_spots(), design))[0]

    def _fit(self, keys: Sequence[str]) -> SuperposedSurrogate:
        spots = self._chosen_spots()
        return self._assemble(SuperposedSurrogate, keys, spots, partial(self._fit_frame, keys, spots))

    @cached_property
    def _probes(self) -> list[tuple[Design, Ranking]]:
        """The hot spot moves with the direction of the loads, so rank points at the ends of the system's range."""
        rank = partial(self.workbench.damage_model.ranking, self.workbench.verifier.weights)
        return [(system, rank(system, _RANKING_PROBES)) for system in self.workbench.problem.system_space.ends()]

    def _chosen_spots(self) -> Spots:
        if not self._spots:
            self._spots = Spots.of(self.workbench.verifier.reference, [hot for _, hot in self._seen.values()])
        return self._spots

    def _stack(self, keys: Sequence[str], spots: Spots, design: Values) -> FloatArray:
        """The unit stress `[run, spot, case, 6]` on this design's frame."""
        frame, stack = self.workbench.problem.frames.of(design), []
        for key in keys:
            field = self.solved[key].run.stored()
            stack.append(field.on(frame).stress[spots.pick(field, self._seen[key][0])])
        return np.array(stack)

    def _fit_frame(self, keys: Sequence[str], spots: Spots, setting: Design) -> _Fit:
        stack = self._stack(keys, spots, setting)
        samples, scales = self._weighted(keys, stack)
        return _Fit(self.fitter.fit(samples), scales, stack.mean(axis=0))

    def _weighted(self, keys: Sequence[str], stack: FloatArray) -> tuple[Samples, FloatArray]:
        """The samples with each case scaled to its usual load, and those scales."""
        coefficients = np.concatenate([probes.coefficients for _, probes in self._probes])
        usual = np.sqrt(np.mean(coefficients**2, axis=(0, 1)))
        response = np.sqrt(np.mean(stack**2, axis=(0, 1, 3)))
        # A case that the probes leave at zero may still scatter, or be loaded by another system.
        least = 1e-3 * (usual * response).max() / np.where(response > 0, response, np.inf)
        scales = np.where(response > 0, np.maximum(usual, least), 1).astype(np.float32)
        return Samples(self._inputs(keys), (stack * scales[:, None]).reshape(*stack.shape[:2], -1)), scales
