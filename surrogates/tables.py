"""One regressor from some columns of a table to others, such as from a signal's features to a life."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from surrogates.base import BoolArray, FloatArray, Regressor, Settings, beyond, span_of
from surrogates.regressors import REGRESSORS


@dataclass(frozen=True)
class TableSurrogate:
    """Predicts `values[sample, value]` from `inputs[sample, input]`, both in any units."""

    regressor: Regressor
    span: FloatArray
    mean: FloatArray
    scale: FloatArray

    defaults: ClassVar[dict[str, Settings]] = {
        "gp": {},
        "rf": {"n_estimators": 100, "max_features": 1.0, "min_samples_leaf": 1},
        "xgboost": {"n_estimators": 100, "max_depth": 3, "learning_rate": 0.08, "subsample": 0.8},
        "ann": {"layers": 2, "width": 64, "steps": 1000, "batch": 32, "learning_rate": 3e-3, "weight_decay": 0.1},
        "anfis": {"radius": 0.7, "ridge": 0.1},
    }

    @classmethod
    def fit(
        cls, inputs: FloatArray, values: FloatArray, model: str, seed: int = 0, settings: Settings | None = None
    ) -> "TableSurrogate":
        """`settings` replace the model's `defaults`."""
        if model not in cls.defaults:
            raise ValueError(f'A table takes {", ".join(cls.defaults)}, not "{model}".')
        if inputs.ndim != 2 or values.ndim != 2 or len(inputs) != len(values) or len(inputs) < 2:
            raise ValueError(
                "Give inputs[sample, input] and values[sample, value] of two samples or more, "
                f"not {inputs.shape} and {values.shape}."
            )
        span, spread = span_of(inputs, values[:, None]), values.std(axis=0, dtype=float)
        regressor = REGRESSORS[model](seed, cls.defaults[model] if settings is None else settings)
        surrogate = cls(regressor, span, values.mean(axis=0, dtype=float), np.where(spread > 0, spread, 1.0))
        regressor.fit(surrogate._in_cube(inputs), (values - surrogate.mean) / surrogate.scale)
        return surrogate

    def predict(self, inputs: FloatArray) -> FloatArray:
        if inputs.shape[1:] != self.span.shape[1:] or not np.isfinite(inputs).all():
            raise ValueError(f"Give finite inputs[sample, input], with {self.span.shape[1]} inputs to a sample.")
        return self.mean + self.scale * self.regressor.predict(self._in_cube(inputs))

    def outside(self, inputs: FloatArray) -> BoolArray:
        """`[sample, input]`, true where a prediction would be an extrapolation."""
        return beyond(self.span, inputs)

    @staticmethod
    def error(predicted: FloatArray, true: FloatArray) -> float:
        """The RMS error of each value, averaged over the values."""
        return float(np.sqrt(np.mean((predicted - true) ** 2, axis=0, dtype=float)).mean())

    def _in_cube(self, inputs: FloatArray) -> FloatArray:
        """An input that never changed in training is put at 0, whatever it is now."""
        low, high = self.span
        return (inputs - low) / np.where(high > low, high - low, np.inf)
