"""`fatigue.specimens`, curves from Python, and the uncertainty of each kind of curve."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from exact_inputs import EXACT
from scipy import special

import rbdo
from rbdo.basics.errors import InputError, InputWarning
from rbdo.fatigue import SNCurve, fit_sn_curve, read_specimens
from rbdo.study.fatigue import FatigueSection
from rbdo.study.fatigue_cautions import fatigue_cautions
from rbdo.study.origin import Origin

pytestmark = pytest.mark.usefixtures("scratch_folder")

OTHERS_EXACT = {key: std for key, std in EXACT.items() if key != "uncertainty.sn_curve"}


def specimens(levels, miner="original", scatter=0.08):
    amplitudes = np.repeat(levels, 3).astype(float)
    strengths = np.exp(scatter * np.random.default_rng(1).standard_normal(len(amplitudes)))
    cycles = SNCurve(200, 1e6, 6, miner).cycles(amplitudes / strengths)
    return pd.DataFrame({"amplitude [MPa]": amplitudes, "cycles": np.minimum(cycles, 1e7), "runout": cycles >= 1e7})


KNEE, LINE = specimens([180, 200, 220, 270, 330]), specimens([250, 280, 310, 350, 400])


def section(tests, **keys):
    table = {"specimens": tests, "allowable_damage": 1, "limit_ratio": 1.6} | keys
    return Origin(Path("study.toml"), {"fatigue": table}, {}).checked(FatigueSection, section="fatigue")


@pytest.fixture
def job(case):
    """One point with 1e6 cycles of 120 MPa, whose loads scatter by 0.1."""
    return case("one-point") / "job.toml"


def assessed(job, overrides):
    return rbdo.evaluate(rbdo.load_study(job, OTHERS_EXACT | overrides), jobs=1, progress=False)


def test_runouts_give_a_knee_and_without_them_the_line_goes_on():
    knee, line = section(KNEE), section(LINE)
    assert (knee.miner, line.miner) == ("haibach", "elementary")
    for fatigue in knee, line:
        assert fatigue.curve.amplitude(1e5) == pytest.approx(200 * 10 ** (1 / 6), rel=0.05)
        assert fatigue.slope == pytest.approx(6, rel=0.2)
        assert not fatigue_cautions(fatigue)
    stopped_early = LINE.assign(runout=LINE.index == 0)
    assert section(stopped_early).miner == "elementary"


def test_a_staircase_gives_the_limit_and_says_that_the_slope_is_open():
    fatigue = section(specimens([185, 185, 200, 200, 215]))
    assert fatigue.knee_stress == pytest.approx(200, rel=0.08)
    assert "hardly determine the slope" in fatigue_cautions(fatigue)[0]


def test_typed_keys_are_held_in_the_fit():
    fatigue = section(LINE, slope=9, strength_scatter="12 %")
    curves = fatigue.fitted.curves
    assert (set(curves.slope), set(curves.scatter)) == ({9}, {0.12})
    # With both known, ln(knee stress) is the mean of 15 normal values.
    each = np.log(LINE["amplitude [MPa]"] * (LINE.cycles / 1e6) ** (1 / 9))
    assert np.log(fatigue.knee_stress) == pytest.approx(each.mean(), abs=1e-3)
    assert np.log(curves.knee_stress).std() == pytest.approx(0.12 / np.sqrt(15), rel=0.01)
    assert fatigue.source.endswith("as one line, with your own slope and strength_scatter")
    assert section(LINE, knee_cycles=2e6).miner == "haibach"
    assert section(KNEE, miner="elementary").slope == section(KNEE).slope


def test_tests_replace_the_curve_of_a_material_and_assume_no_roughness():
    fatigue = section(KNEE, material="S355")
    assert fatigue.curve == section(KNEE).curve
    assert fatigue.has_own_curve
    assert section(KNEE, surface_factor=0.8).curve.knee_stress == pytest.approx(0.8 * fatigue.knee_stress)


@pytest.mark.parametrize(
    "column",
    [{"R": 0}, {"Stress ratio": "0,0"}, {"mean stress [MPa]": KNEE["amplitude [MPa]"]}, {"Smin [MPa]": 0}],
    ids=lambda column: next(iter(column)),
)
def test_pulsating_tests_are_converted_or_refused_by_name(column):
    tests, title = KNEE.assign(**column), next(iter(column)).removesuffix(" [MPa]")
    fatigue = section(tests, mean_sensitivity=0.25)
    assert fatigue.knee_stress == pytest.approx(1.25 * section(KNEE).knee_stress, rel=0.005)
    assert "by factors of 1.25 to 1.25" in fatigue_cautions(fatigue)[0]
    for keys in {}, {"criterion": "crossland"}:
        with pytest.raises(InputError, match=f'(?i)the column "{title}" shows a mean stress'):
            section(tests, **keys)
    with pytest.warns(InputWarning, match="not fully reversed"):
        read_specimens(tests)


@pytest.mark.parametrize(("heading", "factor"), [("Axial, R = 0", 1.25), ("R=-1", 1), ("Notch R = 0.5 mm", 1)])
def test_a_stress_ratio_above_the_table_counts_too(heading, factor):
    Path("tests.csv").write_text(f"{heading}\n{KNEE.to_csv(index=False)}")
    found = section("tests.csv", mean_sensitivity=0.25).knee_stress
    assert found == pytest.approx(factor * section(KNEE).knee_stress, rel=0.005)


@pytest.mark.parametrize(
    ("tests", "keys", "message"),
    [
        ("absent.csv", {}, '^study.toml, key fatigue.specimens: there is no file "absent.csv"'),
        (["a.csv", "b.csv"], {}, "the name of one file"),
        (KNEE.drop(columns="cycles"), {}, 'fatigue.specimens: .* no column "cycles"'),
        (KNEE.assign(R=["-1"] * 14 + ["high"]), {}, 'line 16: "high" in the column "R" is no stress ratio'),
        (pd.concat([LINE, LINE.sum().to_frame().T]), {}, "line 17: this row holds the sums"),
        (KNEE, {"knee_stress": "200 MPa"}, "knee_stress: it is fitted"),
        (KNEE, {"survival": 0.9}, "a fitted curve is a median"),
        (KNEE, {"curve": SNCurve(200, 1e6, 5)}, "Keep one of them"),
        (KNEE, {"slope": 50}, "fatigue.slope"),
        (KNEE, {"tensile_strength": "90 MPa"}, "above the tensile strength"),
        (KNEE, {"miner": "original", "knee_cycles": 1e5}, "a specimen broke after"),
        (LINE, {"miner": "haibach"}, "needs a knee"),
        (LINE.head(2), {}, "a curve needs 3 failures"),
        (KNEE.assign(runout=True), {}, "0 of the specimens broke"),
        (KNEE.assign(runout=~KNEE.runout), {}, "run-outs lie at higher stress"),
        (LINE.assign(cycles=LINE.cycles.to_numpy()[::-1]), {}, "lives rise with higher stress"),
        (specimens([250, 280, 310, 350, 400], scatter=0), {}, "read off a curve"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_reason(tests, keys, message):
    with pytest.raises(InputError, match=message):
        section(tests, **keys)


def test_pf_and_its_interval_are_those_of_the_drawn_curves(job):
    KNEE.to_csv("tests.csv", index=False)
    overrides = {"fatigue.specimens": "tests.csv", "fatigue.surface_factor": 0.9, "loads.repeats": 5e6}
    result, curves = assessed(job, overrides), section(KNEE).fitted.curves
    each = zip(0.9 * curves.knee_stress, curves.knee_cycles, curves.slope, strict=True)
    strengths = np.array([SNCurve(*values).amplitude(5e6) for values in each])
    pf = special.ndtr(np.log(120 / strengths) / np.hypot(curves.scatter, 0.1))
    assert result["pf"] == pytest.approx(pf.mean(), rel=0.03)
    assert special.ndtri(result["pf_interval"]) == pytest.approx(
        special.ndtri(np.quantile(pf, [0.025, 0.975])), abs=0.06
    )
    assert result["uncertainty"]["sn_curve"] > 0.99

    source = f"fitted to 15 specimens in tests.csv, {KNEE.runout.sum()} of them unbroken"
    assert result["sn_curve"]["source"] == source
    assert source in str(rbdo.load_study(job, overrides).check())
    assert source in (result.folder / "report.html").read_text()
    assert Path("tests.csv").resolve() in rbdo.load_study(job, overrides).input_files
    stated = assessed(job, overrides | {"uncertainty.sn_curve": 0})
    assert stated["pf"] == pytest.approx(result["pf_nominal"])


def test_the_file_is_found_beside_the_study_and_its_content_is_in_the_settings():
    table = {"fatigue": {"specimens": "tests.csv", "material_group": "steel"}}
    Path("study").mkdir()
    dumps = []
    for longer in 1, 1.00001:
        KNEE.assign(cycles=KNEE.cycles * longer).to_csv("study/tests.csv", index=False)
        origin = Origin(Path("study/job.toml"), table, {})
        dumps.append(origin.checked(FatigueSection, section="fatigue").model_dump())
    assert dumps[0]["specimens"] != dumps[1]["specimens"]


@pytest.mark.parametrize("key", ["fatigue.curve", "fatigue.specimens"])
def test_a_curve_or_a_fit_from_python_replaces_the_files_curve(job, key):
    curve = SNCurve(190, 2e6, 7, "elementary")
    assert rbdo.load_study(job, {key: curve}).settings.fatigue.curve == curve
    assert rbdo.load_study(job, {key: curve, "fatigue.slope": 4}).settings.fatigue.slope == 4

    fit = fit_sn_curve(*read_specimens(LINE), model="basquin")
    of_fit, of_table = assessed(job, {key: fit}), assessed(job, {"fatigue.specimens": LINE})
    for name in "pf", "pf_nominal", "safety_factor":
        assert of_fit[name] == of_table[name]
    assert of_fit["pf"] > 2 * of_fit["pf_nominal"]


@pytest.mark.filterwarnings("ignore::rbdo.basics.errors.InputWarning")
def test_the_scatter_that_is_given_to_a_fit_is_held(job):
    wide, narrow = (fit_sn_curve(*read_specimens(KNEE), strength_scatter=each) for each in (0.2, 0.02))
    of_fit = assessed(job, {"fatigue.curve": wide})
    assert of_fit["pf"] == assessed(job, {"fatigue.specimens": KNEE, "fatigue.strength_scatter": 0.2})["pf"]
    assert of_fit["pf_interval"][0] < of_fit["pf_nominal"] < of_fit["pf_interval"][1]

    def fatigue(overrides):
        return rbdo.load_study(job, overrides).settings.fatigue

    of_lives = fatigue({"fatigue.curve": narrow})
    assert set(of_lives.fitted.curves.scatter) == {narrow.life_scatter / narrow.curve.slope}
    assert any("not the 0.02 of the fatigue limit" in each for each in fatigue_cautions(of_lives))
    assert fatigue({"fatigue.curve": wide, "fatigue.strength_scatter": 0.1}).strength_scatter == 0.1


def test_a_fit_that_was_changed_by_hand_counts_as_a_typed_curve(job):
    fit = fit_sn_curve(*read_specimens(LINE), model="basquin")
    lowered = replace(fit, curve=fit.at_survival(0.99))
    fatigue = rbdo.load_study(job, {"fatigue.curve": lowered}).settings.fatigue
    assert (fatigue.curve, fatigue.fitted) == (lowered.curve, None)


def test_a_sweep_compares_curves(job):
    cases = {"fatigue.curve": [SNCurve(240, 1e6, 5), SNCurve(200, 1e6, 5)]}
    damage = rbdo.sweep(rbdo.load_study(job), cases, jobs=1, progress=False).table["damage"]
    assert list(damage) == pytest.approx([0.5**9, 0.6**9], rel=1e-3)


def test_a_curve_is_less_certain_the_less_it_rests_on(job):
    def error(fatigue, repeats=1e6):
        keys = {"allowable_damage": 1, "size_factor": 1, "gradient_factor": 1}
        result = assessed(
            job, {"fatigue": keys | fatigue, "material.yield_strength": "450 MPa", "loads.repeats": repeats}
        )
        return result["errors"]["sn_curve"]["std"], result["sn_curve"]["source"]

    estimate = {"material_group": "steel", "tensile_strength": "600 MPa"}
    typed = error({"knee_stress": "240 MPa", "knee_cycles": 1e6, "slope": 5, "limit_ratio": 1.6})
    named, estimated = error({"material": "42CrMo4"}), error(estimate)
    assert typed[0] < named[0] < estimated[0]
    assert [each[1].split()[0] for each in (typed, named, estimated)] == ["as", "from", "estimated"]
    # A hundred times fewer cycles lie ln(100) / k above the knee, and k is log-normal but at least 3.
    of_slope = np.std(np.log(100) / np.maximum(np.random.default_rng(0).lognormal(np.log(7), 0.4, 200_000), 3))
    assert error(estimate, 1e4)[0] == pytest.approx(np.hypot(estimated[0], of_slope), rel=0.01)
    assert error(estimate | {"slope": 5}, 1e4)[0] == pytest.approx(estimated[0], rel=0.01)
