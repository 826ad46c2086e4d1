"""Predicted lives against physical fatigue tests. benchmarks/physical_tests.py prints the figures in full."""

import numpy as np
import pytest
from physical import aluminium, bands, en3b, keyhole
from physical.rig import REPEATS, count_unsafe, errors, point_job, predict_point, series_errors, share_within, sine


@pytest.fixture(scope="module")
def data(reference):
    return reference / "fatigue_tests"


@pytest.fixture(scope="module")
def notched(data, tmp_path_factory):
    """The calibrated laboratory, and all EN3B tests with their predicted lives."""
    tests = en3b.read_tests(data)
    laboratory = en3b.calibrated(tmp_path_factory.mktemp("en3b"), tests)
    return laboratory, laboratory.predict(tests)


@pytest.fixture(scope="module")
def smooth(data):
    """All tests of 7075-T651 with their predicted lives."""
    tests = aluminium.read_tests(data)
    return aluminium.predict(tests, aluminium.fitted_material(tests))


@pytest.fixture(scope="module")
def sets(data, notched, smooth):
    random = aluminium.random_histories(data, aluminium.fitted_material(smooth))
    return bands.sets_of(notched[1], keyhole.variable_amplitude(data, keyhole.basquin_line), smooth, random)


def test_one_series_of_notched_steel_predicts_the_fourteen_others(notched):
    _, tests = notched
    calibration, others = (tests[rows] for rows in (tests.series == en3b.CALIBRATION, tests.series != en3b.CALIBRATION))
    assert errors(calibration).mean() == pytest.approx(0, abs=0.01)
    series = series_errors(others)
    assert (len(series), len(others)) == (14, 111)
    assert share_within(3, series) >= 0.85
    assert count_unsafe(3, series) == 0
    assert share_within(3, errors(others)) >= 0.8


@pytest.mark.parametrize("specimen", ["8 mm hole", "0.12 mm V-notch"])
def test_a_whole_evaluation_gives_the_life_that_is_scored(notched, specimen):
    laboratory, tests = notched
    *_, test = tests[tests.specimen == specimen].itertuples()
    result = laboratory.evaluate(test)
    # The score takes the first mesh of verification. An evaluation refines it if the stress moves by 2 %.
    life = REPEATS * result["lives"] / test.predicted
    assert life == pytest.approx(1, rel=0.12 if result["mesh_convergence"]["refinements"] else 0.05)
    # The evaluation measures the error of its mesh, which is assumed for the scored band.
    assert REPEATS * np.array(result["lives_band"]) / life == pytest.approx(bands.band(test.prediction), rel=0.12)


def test_a_whole_fatigue_job_gives_the_life_and_the_band_that_are_scored(tmp_path):
    material, stress = keyhole.basquin_line("Man-Ten"), {"axial": sine(300, 100), "shear": sine(100, lag=90)}
    result = point_job(tmp_path, material, **stress).run(tmp_path / "out", jobs=1, progress=False)
    scored = predict_point(material, **stress)
    assert result["lives"] == pytest.approx(scored.lives)
    assert REPEATS * np.array(result["lives_band"]) == pytest.approx(bands.band(scored))


@pytest.mark.parametrize("material", [keyhole.basquin_line, keyhole.polished])
def test_the_keyhole_specimen_is_predicted_without_a_test_of_a_notch(data, material):
    error = errors(keyhole.variable_amplitude(data, material))
    assert len(error) == 44
    assert share_within(3, error) >= 0.65
    assert count_unsafe(10, error) <= 1


@pytest.mark.parametrize(
    ("group", "count", "share"), [(aluminium.with_mean_stress, 61, 0.9), (aluminium.tubes, 42, 0.8)]
)
def test_fully_reversed_aluminium_predicts_mean_stress_and_tubes(smooth, group, count, share):
    error = errors(group(smooth[~smooth.runout]))
    assert len(error) == count
    assert share_within(5, error) >= share


def test_the_shipped_errors_of_the_model_are_those_of_the_tests(sets):
    assert bands.fitted_constants(sets.values()) == pytest.approx(bands.SHIPPED, abs=0.005)


def test_the_band_holds_nine_in_ten_specimens_of_sets_that_were_left_out(sets):
    early, inside, late = sum(counts for _, counts in bands.left_out(sets).values())
    assert early + inside + late == 254
    assert 0.85 <= inside / 254 <= 0.97
    assert early / 254 <= 0.05


def test_the_fit_of_aluminium_finds_a_known_line_despite_run_outs(data):
    tests = aluminium.read_tests(data).query("fitted").sample(4000, replace=True, random_state=1)
    median = 1e6 * ((tests.axial + 1.5 * tests.shear) / 180) ** -7
    lives = median * 10 ** np.random.default_rng(1).normal(0, 0.3, len(tests))
    material = aluminium.fitted_material(tests.assign(tested=lives.clip(upper=5e5), runout=lives > 5e5))
    assert float(material["fatigue.knee_stress"].removesuffix(" MPa")) == pytest.approx(180, rel=0.01)
    assert (material["fatigue.slope"], material["fatigue.limit_ratio"]) == pytest.approx((7, 1.5), rel=0.02)
