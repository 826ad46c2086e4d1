"""The superposed surrogate: from a design to its mass and its unit stress fields at the hot spots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbdo import hotspots
from rbdo.arrays import FloatArray, IntArray
from rbdo.fe.runs import Run
from rbdo.fe.solves import Field
from rbdo.inner_loop import InnerLoop
from rbdo.study.loading import Study
from rbdo.study.space import Design, Space
from surrogates import REGRESSORS, FieldSurrogate, cross_validate

_RANKING_PROBES = 6


@dataclass(frozen=True)
class Surrogate:
    """Attributes:
    points: the hot spots, as indices into the training mesh's surface nodes.
    scales: `[case]`, the usual size of each coefficient, so that the fit weighs cases as the loads do.
    mean: `[point, case, 6]`, the mean of the training fields: the predictor that ignores the design.
    """

    model: str
    space: Space
    points: IntArray
    regions: IntArray
    scales: FloatArray
    stress: FieldSurrogate
    mass: FieldSurrogate
    mean: FloatArray

    def fields(self, designs: Sequence[Design]) -> FloatArray:
        """`[design, point, case, 6]`."""
        flat = self.stress.predict(self._inputs(designs))
        return flat.reshape(len(designs), *self.mean.shape) / self.scales[:, None]

    def masses(self, designs: Sequence[Design]) -> FloatArray:
        return self.mass.predict(self._inputs(designs))[:, 0, 0].astype(float)

    def _inputs(self, designs: Sequence[Design]) -> FloatArray:
        return np.array([self.space.point(design) for design in designs])


class Training:
    """Collects FE runs on the training mesh, and fits the surrogate to all so far."""

    def __init__(self, study: Study, loop: InnerLoop, regions: IntArray) -> None:
        self._settings, self._regions = study.settings, regions
        self._space = Space(study.settings.design)
        self._model: str = study.settings.surrogate.model
        system = Space(study.settings.system)
        # The hot spot moves with the direction of the loads, so rank points at both ends of the system's range.
        ends = (0.0, 1.0) if system.free else (0.0,)
        self._probes = [loop.probes(system.design(np.full(len(system.free), end)), _RANKING_PROBES) for end in ends]
        self.runs: dict[str, tuple[Design, Run[Field]]] = {}
        self.cross_validation: dict[str, float] = {}
        self._points = np.empty(0, dtype=int)
        self._fitted: Surrogate | None = None

    def add(self, design: Design, run: Run[Field]) -> Field:
        """Raises `FEError` if the run failed."""
        field = run.result()
        if run.key not in self.runs:
            self.runs[run.key], self._fitted = (design, run), None
            severities = (probes.severity_bound(field.stress) * field.usable for probes in self._probes)
            top = hotspots.top_points(severities, self._regions, self._settings.surrogate.hot_share)
            self._points = np.union1d(self._points, top)
        return field

    def fit(self) -> Surrogate:
        if self._fitted is None:
            self._fitted = self._fit()
        return self._fitted

    def _fit(self) -> Surrogate:
        inputs, fields, masses = [], [], []
        for design, run in self.runs.values():
            field = run.result()
            inputs.append(self._space.point(design))
            fields.append(field.stress[self._points])
            masses.append(field.volume * self._settings.material.density)
        stack, seed = np.array(fields), self._settings.seed
        scales = self._scales(stack)
        weighted = (stack * scales[:, None]).reshape(*stack.shape[:2], -1)
        if self._model == "auto":
            errors = {name: cross_validate(np.array(inputs), weighted, name, seed) for name in REGRESSORS}
            self.cross_validation, self._model = errors, min(errors, key=errors.__getitem__)
        return Surrogate(
            self._model,
            self._space,
            self._points,
            self._regions[self._points],
            scales,
            FieldSurrogate.fit(np.array(inputs), weighted, self._model, seed),
            # Mass is smooth whatever the stress is like, and the optimiser follows its slope.
            FieldSurrogate.fit(np.array(inputs), np.reshape(masses, (-1, 1, 1)), "gp", seed),
            stack.mean(axis=0),
        )

    def _scales(self, fields: FloatArray) -> FloatArray:
        coefficients = np.concatenate([probes.coefficients for probes in self._probes])
        usual = np.sqrt(np.mean(coefficients**2, axis=(0, 1)))
        response = np.sqrt(np.mean(fields**2, axis=(0, 1, 3))) + 1e-30
        # A case that the probes leave at zero may still scatter, or be loaded by another system.
        return np.maximum(usual, 1e-3 * (usual * response).max() / response).astype(np.float32)
