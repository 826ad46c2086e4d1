"""The contract of every regressor."""

import numpy as np
import pytest
from scipy.stats import qmc

from surrogates import REGRESSORS, FieldSurrogate, cross_validate


def beam(inputs):
    """Bending and axial stress along a beam whose width and height each span a factor of 2."""
    width, height = (2**inputs.T)[:, :, None]
    bending = 6 * np.linspace(0.1, 1, 30) / (width * height**2)
    return np.stack([bending + 1 / (width * height), -0.3 * bending], axis=2)


INPUTS = qmc.LatinHypercube(2, rng=0).random(16)
UNSEEN = np.random.default_rng(1).uniform(0.05, 0.95, (20, 2))


@pytest.mark.parametrize("model", REGRESSORS)
def test_unseen_fields_are_predicted(model):
    predicted = FieldSurrogate.fit(INPUTS, beam(INPUTS), model).predict(UNSEEN)
    assert predicted == pytest.approx(beam(UNSEEN), rel=0.002 if model == "gp" else 0.02)


@pytest.mark.parametrize("model", REGRESSORS)
def test_a_seed_repeats_the_fit(model):
    first, second = (FieldSurrogate.fit(INPUTS, beam(INPUTS), model, 3).predict(UNSEEN) for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize("model", REGRESSORS)
def test_a_field_that_never_changes_and_a_point_without_stress_are_kept(model):
    fields = np.tile([[3.0, -4.0], [0.0, 0.0]], (len(INPUTS), 1, 1))
    assert FieldSurrogate.fit(INPUTS, fields, model).predict(UNSEEN[:1]) == pytest.approx(fields[:1], abs=1e-5)


@pytest.mark.parametrize("model", REGRESSORS)
def test_cross_validation_finds_no_skill_in_noise(model):
    noise = np.random.default_rng(2).normal(size=(len(INPUTS), 30, 2))
    assert cross_validate(INPUTS, noise, model) > 0.9
    assert cross_validate(INPUTS, beam(INPUTS), model) < 0.02


def test_nan_is_refused():
    with pytest.raises(ValueError, match="NaN"):
        FieldSurrogate.fit(INPUTS, beam(INPUTS) * np.nan, "gp")
