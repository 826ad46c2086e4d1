"""One regressor for a whole field, through proper orthogonal decomposition (POD)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from surrogates.base import BoolArray, FloatArray, Regressor, Settings, beyond, span_of
from surrogates.regressors import REGRESSORS

# Modes below this share of the largest one's singular value are round-off.
_LEAST_MODE = 1e-6


@dataclass(frozen=True)
class FieldSurrogate:
    """Predicts `fields[sample, point, value]` from `inputs[sample, input]` in the unit cube.

    Each point's values are split into a direction and the logarithm of a size. A field that follows a power
    of its inputs, as stress follows a wall thickness, is then nearly linear in their logarithms. The regressor
    learns what a linear `trend` leaves, as trees alone are flat between and beyond a few dozen samples.
    """

    regressor: Regressor
    span: FloatArray
    mean: FloatArray
    modes: FloatArray
    trend: FloatArray
    scale: FloatArray

    defaults: ClassVar[dict[str, Settings]] = {
        "gp": {},
        "rf": {"n_estimators": 60, "max_features": 1.0, "min_samples_leaf": 1},
        "xgboost": {"n_estimators": 60, "max_depth": 3, "learning_rate": 0.08, "subsample": 0.8},
        "ann": {"layers": 2, "width": 64, "steps": 1000, "batch": 32, "learning_rate": 3e-3, "weight_decay": 0.1},
        "anfis": {"radius": 1.0, "ridge": 1e-3},
    }

    @classmethod
    def fit(
        cls, inputs: FloatArray, fields: FloatArray, model: str, seed: int = 0, settings: Settings | None = None
    ) -> "FieldSurrogate":
        """`settings` replace the model's `defaults`."""
        from sklearn.linear_model import Ridge

        span, size = span_of(inputs, fields), np.linalg.norm(fields.astype(float), axis=2, keepdims=True)
        size = np.maximum(size, 1e-9 * size.max() or 1.0)
        features = np.concatenate([np.log(size), fields / size], axis=2)
        mean = features.mean(axis=0)
        centred = (features - mean).reshape(len(fields), -1)
        weighted = ((features - mean) * _importance(fields) ** 3).reshape(len(fields), -1)
        # The method of snapshots: there are far fewer samples than values.
        energy, weights = np.linalg.eigh(weighted @ weighted.T)
        keep = energy >= _LEAST_MODE**2 * energy[-1]
        spread = np.sqrt(np.maximum(energy[keep], 1e-30))
        modes, outputs = (weights[:, keep] / spread).T @ centred, weights[:, keep] * spread
        trend = np.zeros((1 + inputs.shape[1], outputs.shape[1]))
        if model != "gp":  # It has a trend of its own.
            line = Ridge(alpha=1e-4).fit(inputs, outputs)
            trend[0], trend[1:] = line.intercept_, line.coef_.reshape(outputs.shape[1], -1).T
        rest = outputs - trend[0] - inputs @ trend[1:]
        scale = np.array(np.sqrt(np.mean(rest**2)) or 1.0)
        regressor = REGRESSORS[model](seed, cls.defaults[model] if settings is None else settings)
        regressor.fit(inputs, rest / scale)
        return cls(regressor, span, mean.astype(np.float32), modes.astype(np.float32), trend, scale)

    def predict(self, inputs: FloatArray) -> FloatArray:
        weights = self.trend[0] + inputs @ self.trend[1:] + self.scale * self.regressor.predict(inputs)
        features = self.mean + (weights.astype(np.float32) @ self.modes).reshape(len(inputs), *self.mean.shape)
        direction = features[..., 1:]
        length = np.sqrt(np.einsum("spv,spv->sp", direction, direction))
        return direction * (np.exp(features[..., 0]) / np.maximum(length, 1e-6))[..., None]

    def outside(self, inputs: FloatArray) -> BoolArray:
        """`[sample, input]`, true where a prediction would be an extrapolation."""
        return beyond(self.span, inputs)

    @staticmethod
    def error(predicted: FloatArray, true: FloatArray) -> float:
        """The RMS error over the fields' RMS, with strong points weighted most."""
        weight = _importance(true) ** 2
        squared_error = np.sum((weight * (predicted - true)) ** 2, dtype=float)
        return float(np.sqrt(squared_error / np.sum((weight * true) ** 2, dtype=float)))


def _importance(fields: FloatArray) -> FloatArray:
    """`[point, 1]`, up to 1. The many weak points would otherwise decide the modes and the regressor."""
    size = np.linalg.norm(fields, axis=2, keepdims=True).mean(axis=0)
    return size / (size.max() or 1.0)
