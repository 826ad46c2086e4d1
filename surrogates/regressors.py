"""Regressors by name."""

from surrogates.anfis import Anfis
from surrogates.base import Regressor
from surrogates.gaussian import GaussianProcess
from surrogates.network import NeuralNetwork
from surrogates.trees import Boosting, RandomForest

REGRESSORS: dict[str, type[Regressor]] = {
    "gp": GaussianProcess,
    "rf": RandomForest,
    "xgboost": Boosting,
    "ann": NeuralNetwork,
    "anfis": Anfis,
}
