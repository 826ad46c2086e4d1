"""One regressor from a sample's inputs and a point's coordinates to the values there.

This is the surrogate of Steck and Husung (2023), section 4.3.2. It assumes nothing about how the values arise.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from surrogates.base import BoolArray, FloatArray, IntArray, Regressor, Settings, beyond, span_of
from surrogates.regressors import REGRESSORS

_ROWS_AT_ONCE = 20_000
_OCTAVES = 5


@dataclass(frozen=True)
class DirectSurrogate:
    """Predicts `fields[sample, point, value]` from `inputs[sample, input]`, in any units, at the trained points.

    `places[point, n]` are their coordinates as the regressor gets them.
    """

    regressor: Regressor
    span: FloatArray
    places: FloatArray
    mean: FloatArray
    scale: FloatArray

    defaults: ClassVar[dict[str, Settings]] = {
        "rf": {"n_estimators": 30, "max_features": 0.8, "min_samples_leaf": 2},
        "xgboost": {
            "n_estimators": 150,
            "max_depth": 9,
            "learning_rate": 0.3,
            "subsample": 1.0,
            "min_child_weight": 10.0,
            "max_bin": 48,
            # One tree for all six components answers ten times faster than six trees, and about as well.
            "multi_strategy": "multi_output_tree",
        },
        "ann": {"layers": 3, "width": 128, "steps": 8000, "batch": 256, "learning_rate": 5e-3, "weight_decay": 0.01},
        "anfis": {"radius": 0.7, "rules": 30, "step": 0.1, "ridge": 1e-3},
    }

    @classmethod
    def fit(
        cls,
        inputs: FloatArray,
        positions: FloatArray,
        fields: FloatArray,
        model: str = "xgboost",
        seed: int = 0,
        settings: Settings | None = None,
    ) -> "DirectSurrogate":
        """`positions[point, 3]` are the same for all samples. `settings` replace the model's `defaults`."""
        if model not in cls.defaults:
            raise ValueError(f'The direct form takes {", ".join(cls.defaults)}, not "{model}".')
        span = span_of(inputs, fields)
        if len(positions) != fields.shape[1] or not np.isfinite(positions).all():
            raise ValueError(f"Give finite positions for each of the {fields.shape[1]} points.")
        mean = fields.mean(axis=(0, 1), dtype=float)
        scale = np.array(np.sqrt(np.mean((fields - mean) ** 2)) or 1.0)
        regressor = REGRESSORS[model](seed, cls.defaults[model] if settings is None else settings)
        surrogate = cls(regressor, span, _places(positions, waves=model == "ann"), mean, scale)
        outputs = ((fields - mean) / scale).reshape(-1, fields.shape[2]).astype(np.float32)
        regressor.fit(surrogate._rows(inputs, surrogate.places), outputs)
        return surrogate

    def predict(self, inputs: FloatArray, points: IntArray | None = None) -> FloatArray:
        """At these of the trained points, or at all."""
        places = self.places if points is None else self.places[points]
        chunks = np.array_split(inputs, min(len(inputs), 1 + len(inputs) * len(places) // _ROWS_AT_ONCE))
        flat = np.vstack([self.regressor.predict(self._rows(chunk, places)) for chunk in chunks])
        return (self.mean + self.scale * flat).astype(np.float32).reshape(len(inputs), len(places), -1)

    def outside(self, inputs: FloatArray) -> BoolArray:
        """`[sample, input]`, true where a prediction would be an extrapolation."""
        return beyond(self.span, inputs)

    @staticmethod
    def error(predicted: FloatArray, true: FloatArray) -> float:
        """The RMS error of each value, averaged over the values."""
        return float(np.sqrt(np.mean((predicted - true) ** 2, axis=(0, 1), dtype=float)).mean())

    def _rows(self, inputs: FloatArray, places: FloatArray) -> FloatArray:
        varied = self.span[1] > self.span[0]
        low, high = self.span[:, varied]
        rows = np.empty((len(inputs), len(places), varied.sum() + places.shape[1]), dtype=np.float32)
        rows[..., : varied.sum()] = ((inputs[:, varied] - low) / (high - low))[:, None]
        rows[..., varied.sum() :] = places
        return rows.reshape(-1, rows.shape[2])


def _places(positions: FloatArray, *, waves: bool) -> FloatArray:
    """By rank, as hot spots lie in tight clusters. A network needs sine waves of these to tell neighbours apart."""
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in positions.T])
    places = ranks / np.maximum(ranks.max(axis=0), 1)
    if not waves:
        return places
    angles = (places[:, :, None] * np.pi * 2.0 ** np.arange(1, 1 + _OCTAVES)).reshape(len(places), -1)
    return np.hstack([places, (1 + np.sin(angles)) / 2, (1 + np.cos(angles)) / 2])
