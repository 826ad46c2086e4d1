"""One regressor for a whole field, through proper orthogonal decomposition (POD)."""

from dataclasses import dataclass

import numpy as np

from surrogates.regressors import REGRESSORS, FloatArray, Regressor

# Modes below this share of the largest one's singular value are round-off.
_LEAST_MODE = 1e-6
_FOLDS = 4


@dataclass(frozen=True)
class FieldSurrogate:
    """Predicts `fields[sample, point, value]` from `inputs[sample, input]` in the unit cube.

    Each point's values are split into a direction and the logarithm of a size. A field that follows a power
    of its inputs, as stress follows a wall thickness, is then nearly linear in their logarithms.
    """

    regressor: Regressor
    mean: FloatArray
    modes: FloatArray

    @classmethod
    def fit(cls, inputs: FloatArray, fields: FloatArray, model: str, seed: int = 0) -> "FieldSurrogate":
        if not (np.isfinite(inputs).all() and np.isfinite(fields).all()):
            raise ValueError("The training data holds NaN or infinite values.")
        size = np.linalg.norm(fields.astype(float), axis=2, keepdims=True)
        size = np.maximum(size, 1e-9 * size.max() or 1.0)
        features = np.concatenate([np.log(size), fields / size], axis=2)
        mean = features.mean(axis=0)
        centred = (features - mean).reshape(len(fields), -1)
        weighted = ((features - mean) * _importance(fields) ** 3).reshape(len(fields), -1)
        # The method of snapshots: there are far fewer samples than values.
        energy, weights = np.linalg.eigh(weighted @ weighted.T)
        keep = energy >= _LEAST_MODE**2 * energy[-1]
        spread = np.sqrt(np.maximum(energy[keep], 1e-30))
        modes = (weights[:, keep] / spread).T @ centred
        regressor = REGRESSORS[model](seed).fit(inputs, weights[:, keep] * spread)
        return cls(regressor, mean.astype(np.float32), modes.astype(np.float32))

    def predict(self, inputs: FloatArray) -> FloatArray:
        weights = self.regressor.predict(inputs).astype(np.float32)
        features = self.mean + (weights @ self.modes).reshape(len(inputs), *self.mean.shape)
        direction = features[..., 1:]
        length = np.sqrt(np.einsum("spv,spv->sp", direction, direction))
        return direction * (np.exp(features[..., 0]) / np.maximum(length, 1e-6))[..., None]


def cross_validate(inputs: FloatArray, fields: FloatArray, model: str, seed: int = 0) -> float:
    """The RMS error over the fields' RMS, weighted as the fit is.

    Folds hold out whole samples, as neighbouring points of one sample would leak.
    """
    folds = np.arange(len(inputs)) % _FOLDS
    squared_error, weight = 0.0, _importance(fields) ** 2
    for fold in np.unique(folds):
        held = folds == fold
        surrogate = FieldSurrogate.fit(inputs[~held], fields[~held], model, seed)
        squared_error += float(np.sum((weight * (surrogate.predict(inputs[held]) - fields[held])) ** 2, dtype=float))
    return float(np.sqrt(squared_error / np.sum((weight * fields) ** 2, dtype=float)))


def _importance(fields: FloatArray) -> FloatArray:
    """`[point, 1]`, up to 1. The many weak points would otherwise decide the modes and the regressor."""
    size = np.linalg.norm(fields, axis=2, keepdims=True).mean(axis=0)
    return size / (size.max() or 1.0)
