"""Regressors by name. They follow scikit-learn's protocol, for inputs in the unit cube and several outputs."""

import warnings
from collections.abc import Callable
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]


class Regressor(Protocol):
    def fit(self, inputs: FloatArray, outputs: FloatArray, /) -> Self: ...

    def predict(self, inputs: FloatArray, /) -> FloatArray: ...


class GaussianProcess:
    """A linear trend plus a Matern process with one length for each input, shared by all outputs."""

    def fit(self, inputs: FloatArray, outputs: FloatArray) -> Self:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.gaussian_process import GaussianProcessRegressor, kernels

        # One scale for all outputs, so that the large ones decide the lengths.
        self._scale = float(np.sqrt(np.mean(outputs**2))) or 1.0
        kernel = (
            kernels.ConstantKernel(0.3, (1e-6, 1e4)) * kernels.Matern(np.full(inputs.shape[1], 2.0), (0.5, 100), nu=2.5)
            + kernels.ConstantKernel(1.0, (1e-3, 1e3)) * kernels.DotProduct(1.0, "fixed")
            + kernels.WhiteKernel(1e-4, (1e-9, 0.1))
        )
        with warnings.catch_warnings():
            # A length at its bound only says that an input hardly matters.
            warnings.simplefilter("ignore", ConvergenceWarning)
            self._process = GaussianProcessRegressor(kernel).fit(inputs - 0.5, outputs / self._scale)
        return self

    def predict(self, inputs: FloatArray) -> FloatArray:
        return self._process.predict(inputs - 0.5).reshape(len(inputs), -1) * self._scale


class TrendAndTrees:
    """Trees fitted to what a linear trend leaves. Trees alone are flat between and beyond a few dozen samples."""

    def __init__(self, trees: Any) -> None:
        self._trees = trees

    def fit(self, inputs: FloatArray, outputs: FloatArray) -> Self:
        from sklearn.linear_model import Ridge

        self._trend = Ridge(alpha=1e-4).fit(inputs, outputs)
        rest = outputs - self._trend.predict(inputs).reshape(outputs.shape)
        self._scale = float(np.sqrt(np.mean(rest**2))) or 1.0
        self._trees.fit(inputs, (rest if rest.shape[1] > 1 else rest[:, 0]) / self._scale)
        return self

    def predict(self, inputs: FloatArray) -> FloatArray:
        trend, rest = (model.predict(inputs).reshape(len(inputs), -1) for model in (self._trend, self._trees))
        return trend + rest * self._scale


def _random_forest(seed: int) -> Regressor:
    from sklearn.ensemble import RandomForestRegressor

    return TrendAndTrees(RandomForestRegressor(n_estimators=60, random_state=seed))


def _xgboost(seed: int) -> Regressor:
    from xgboost import XGBRegressor

    return TrendAndTrees(
        XGBRegressor(n_estimators=60, max_depth=3, learning_rate=0.08, subsample=0.8, n_jobs=1, random_state=seed)
    )


REGRESSORS: dict[str, Callable[[int], Regressor]] = {
    "gp": lambda seed: GaussianProcess(),
    "rf": _random_forest,
    "xgboost": _xgboost,
}
