"""What all regressors and surrogates share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
BoolArray = NDArray[np.bool_]
IntArray = NDArray[np.integer[Any]]
Settings = Mapping[str, Any]

# Samples never quite reach a bound, so an input counts as inside up to this share of the range beyond them.
_MARGIN = 0.01


class Regressor(ABC):
    """Follows scikit-learn's protocol, for inputs near the unit cube and several outputs.

    It predicts from its `arrays` alone, so storing those stores it.
    """

    def __init__(self, seed: int = 0, settings: Settings | None = None) -> None:
        self.seed, self.settings = seed, dict(settings or {})
        self.arrays: dict[str, NDArray[Any]] = {}

    @abstractmethod
    def fit(self, inputs: FloatArray, outputs: FloatArray, /) -> Self: ...

    @abstractmethod
    def predict(self, inputs: FloatArray, /) -> FloatArray: ...


def span_of(inputs: FloatArray, fields: FloatArray) -> FloatArray:
    """`[2, input]`, the lowest and the highest of data that is fit to train on."""
    if inputs.ndim != 2 or fields.ndim != 3 or len(inputs) != len(fields):
        raise ValueError(
            f"Give inputs[sample, input] and fields[sample, point, value], not {inputs.shape} and {fields.shape}."
        )
    if not (np.isfinite(inputs).all() and np.isfinite(fields).all()):
        raise ValueError("The training data holds NaN or infinite values.")
    return np.array([inputs.min(axis=0), inputs.max(axis=0)], dtype=float)


def beyond(span: FloatArray, inputs: FloatArray) -> BoolArray:
    """`[sample, input]`, true outside the training range."""
    margin = _MARGIN * (span[1] - span[0]) + 1e-9 * np.abs(span).max(axis=0)
    return ~((inputs >= span[0] - margin) & (inputs <= span[1] + margin))
