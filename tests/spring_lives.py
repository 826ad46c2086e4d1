"""The lives of Chin's coil-spring thesis (2022, Appendix D), and how a model of them is chosen."""

import numpy as np
import pandas as pd

import surrogates

RULES = ("coffin_manson", "morrow", "swt", "esd")
FOLDS = 5
CANDIDATES = {
    "line": ("anfis", [{"rules": 1, "epochs": 0}]),
    "anfis": ("anfis", [{"radius": radius} for radius in (0.3, 0.5, 0.7, 0.9)]),
    "rf": ("rf", [{"min_samples_leaf": rows} for rows in (1, 3, 6, 12)]),
    "xgboost": ("xgboost", [{"max_depth": depth} for depth in (1, 2, 3, 6)]),
    "gp": ("gp", [{}]),
}


def split(reference, name, rule):
    """The `"train"` or `"test"` rows. A signal is known by its two features, and is never split between folds."""
    rows = pd.read_csv(reference / "coil_spring" / "appendix_d.csv").query("split == @name")
    inputs = rows[["singularity_energy", "multifractality", "stiffness_n_per_m"]].to_numpy()
    signals = np.unique(inputs[:, :2], axis=0, return_inverse=True)[1]
    return surrogates.Samples(inputs, rows[[f"log10_life_{rule}"]].to_numpy(), runs=signals)


def chosen(samples, name):
    """The model with the best of its candidates, fitted to all these samples; and the record of the choice."""
    model, candidates = CANDIDATES[name]
    tuning = surrogates.choose(samples, model, candidates, folds=FOLDS)
    return samples.fit(model, settings=tuning.best), tuning
