"""Hyperparameters by folds: searched by hyperopt's tree-structured Parzen estimator, or chosen from a list."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogates.base import Settings
from surrogates.direct import DirectSurrogate
from surrogates.fields import FieldSurrogate
from surrogates.folds import Fold, Runner, Samples, in_turn
from surrogates.tables import TableSurrogate

# Each is searched by its logarithm, and in whole numbers if its ends are. The direct form's upper ends are what
# a workstation can fit and query in the loop.
_RANGES: dict[type, dict[str, dict[str, tuple[float, float]]]] = {
    FieldSurrogate: {
        "rf": {"n_estimators": (30, 200), "max_features": (0.3, 1.0), "min_samples_leaf": (1, 6)},
        "xgboost": {
            "n_estimators": (20, 300),
            "max_depth": (1, 6),
            "learning_rate": (0.02, 0.4),
            "subsample": (0.5, 1.0),
        },
        "ann": {"layers": (1, 3), "width": (16, 256), "learning_rate": (5e-4, 2e-2), "weight_decay": (1e-3, 3.0)},
        "anfis": {"radius": (0.3, 2.0), "ridge": (1e-6, 1.0)},
    },
    DirectSurrogate: {
        "rf": {"max_features": (0.4, 1.0), "min_samples_leaf": (1, 6)},
        "xgboost": {
            "n_estimators": (100, 300),
            "max_depth": (7, 11),
            "learning_rate": (0.1, 0.5),
            "subsample": (0.6, 1.0),
            "min_child_weight": (2.0, 60.0),
            "max_bin": (24, 96),
        },
        "ann": {"layers": (2, 4), "width": (64, 192), "learning_rate": (1e-3, 1.5e-2), "weight_decay": (1e-3, 0.3)},
        "anfis": {"radius": (0.4, 1.5), "rules": (10, 50), "step": (0.02, 0.3)},
    },
}
_RANGES[TableSurrogate] = _RANGES[FieldSurrogate]


@dataclass(frozen=True)
class Tuning:
    """The settings of each trial, and its error. From `tune`, that is the worst fold's, and the defaults come first."""

    trials: list[Settings]
    errors: list[float]

    @property
    def best(self) -> Settings:
        return self.trials[int(np.argmin(self.errors))]


def choose(samples: Samples, model: str, candidates: Iterable[Settings], *, folds: int = 4, seed: int = 0) -> Tuning:
    """Tries each of the `candidates` on top of the defaults, and judges it on the held-out samples of all folds."""
    if model not in samples.form.defaults:
        raise ValueError(f'These samples take {", ".join(samples.form.defaults)}, not "{model}".')
    trials: list[Settings] = [{**samples.form.defaults[model], **candidate} for candidate in candidates]
    if not trials:
        raise ValueError('Give one candidate or more, such as [{"radius": 0.5}, {"radius": 0.7}].')
    predictions = (samples.held_out(model, seed, trial, folds=folds) for trial in trials)
    return Tuning(trials, [samples.form.error(predicted, samples.fields) for predicted in predictions])


def tune(
    samples: Samples,
    model: str,
    *,
    trials: int,
    folds: int = 4,
    seed: int = 0,
    run: Runner = in_turn,
    advance: Callable[[], None] | None = None,
) -> Tuning:
    """The budget is `trials` times `folds` fits. `advance` is called after each trial; without it, a bar is shown."""
    from hyperopt import fmin, hp, tpe
    from hyperopt.fmin import generate_trial

    if model not in _RANGES[samples.form] or trials < 1:
        raise ValueError(f'Tuning takes one trial or more of rf, xgboost, ann or anfis, not {trials} of "{model}".')
    ranges, defaults, held = _RANGES[samples.form][model], samples.form.defaults[model], samples.folds(folds)
    tuning = Tuning([], [])

    def worst_fold(drawn: dict[str, Any]) -> float:
        settings = dict(defaults)
        for name, (low, _) in ranges.items():
            settings[name] = round(drawn[name]) if isinstance(low, int) else float(drawn[name])
        tuning.trials.append(settings)
        tuning.errors.append(max(run([Fold(samples, ~each, each, model, seed, settings) for each in held])))
        if advance:
            advance()
        return tuning.errors[-1]

    def suggest(numbers: list[int], domain: Any, history: Any, seed: int) -> list[Any]:
        # With the defaults among the trials, tuning never ends on something worse.
        if not tuning.trials:
            return [generate_trial(numbers[0], {name: defaults[name] for name in ranges})]
        return tpe.suggest(numbers, domain, history, seed, n_startup_jobs=min(max(trials // 3, 2), 20))

    space = {name: hp.loguniform(name, math.log(low), math.log(high)) for name, (low, high) in ranges.items()}
    fmin(worst_fold, space, suggest, trials, rstate=np.random.default_rng(seed), show_progressbar=not advance)
    return tuning
