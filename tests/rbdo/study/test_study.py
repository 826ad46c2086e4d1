"""Study files and overrides: what is accepted, and what each mistake says."""

import json
import shutil

import pytest

import rbdo
from rbdo.study.source import find_study

HEADER = "crank_angle [deg],left_x [N],left_z [N],right_x [N],right_z [N]\n"


@pytest.fixture
def study_file(tmp_path):
    return shutil.copy(find_study("ebike-housing"), tmp_path / "study.toml")


def revolutions(right_z="-400"):
    return HEADER + "".join(f"{a % 360},0,-100,0,{right_z if a % 360 < 180 else -50}\n" for a in range(-10, 740, 5))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("reliabilty.target", 1e-3, 'reliabilty: unknown key. Did you mean "reliability"'),
        ("fatigue.knee_stres", "9 MPa", 'fatigue.knee_stres: unknown key. Did you mean "knee_stress"'),
        ("design.ribs", 4, 'design.ribs: unknown key. Did you mean "rib"'),
        ("loads.file", "a.csv", 'loads.file: unknown key. Did you mean "files"'),
        ("static.temperature.men", "5 K", 'static.temperature.men: unknown key. Did you mean "mean"'),
        ("design.rib", "4 kg", "design.rib: .*wrong dimension"),
        ("service.distance", 30000, "service.distance: .*no unit"),
        ("design.rib", ["7 mm", "5 mm"], "design.rib: the bounds 7 and 5 mm are reversed"),
        ("design.rib", {"bounds": [3, 4], "baseline": 6}, "design.rib.baseline: 6 mm is outside the bounds"),
        ("design.rib", -1, "design.rib: -1 mm is outside what the model can take"),
        ("design.rib", float("nan"), "design.rib: .*not finite"),
        ("design.rib", True, "design.rib: this must be one value"),
        ("system.frame", "steel", "system.frame: .*Choose from: rigid"),
        ("reliability.target", 0, "reliability.target: the value should be greater"),
        ("reliability.target", 1.5, "reliability.target: the value should be less than 1"),
        ("reliability", 1e-3, "reliability: this must be a table with the keys target"),
        ("surrogate.model", "svm", "surrogate.model: .*auto, gp, rf, xgboost, ann, anfis"),
        ("fatigue.limit_ratio", 2.5, "fatigue.limit_ratio: "),
        ("loads.histogram.shares", [10] * 10, "loads.histogram.shares: they add up to 100"),
        ("loads.histogram", "measured", "loads.histogram: with no loads.files"),
        ("loads.files", "nowhere/*.csv", 'loads.files: no file matches "nowhere'),
        ("tolerance.variables", ["wall"], 'tolerance.variables: "wall" is not a design variable'),
        ("static.motor_reaction", "5 N*m", "static.motor_reaction: the model gives this load a history"),
        ("service.distance", "30000", 'service.distance: .*like "30000 km"'),
        ("fatigue.knee_stress", "322 MPa", "fatigue.knee_stress: it is over twice"),
        ("material.modulus", "71 MPa", "material.modulus: it is under ten times"),
        ("material.density", "2.71 kg/m^3", "material.density: no solid"),
        ("material.expansion", "22 1/K", "material.expansion: no solid"),
        ("tolerance.std", "1 mm", "tolerance.std: it is over 15 % of the smallest side_wall"),
        ("model", "nothing:Here", "model: cannot load"),
        ("format_version", 2, "format_version: this release reads version 1"),
    ],
)
def test_a_mistake_names_its_key_and_cause(key, value, message):
    with pytest.raises(rbdo.InputError, match=f"^override {message}"):
        rbdo.load_study("ebike-housing", {key: value})


def test_a_misspelling_in_the_file_is_blamed_rather_than_the_key_it_leaves_missing(study_file):
    study_file.write_text(study_file.read_text().replace("poisson", "poison"))
    with pytest.raises(rbdo.InputError, match=r'study.toml, key material.poison: .*Did you mean "poisson"'):
        rbdo.load_study(study_file)


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "empty"), ("# only this", "empty"), ("name = 3 mm", "line 1"), ("a = " + "[" * 5000, "nested|TOML")],
)
def test_a_broken_file_is_named(study_file, text, message):
    study_file.write_text(text)
    with pytest.raises(rbdo.InputError, match=f"study.toml: .*({message})"):
        rbdo.load_study(study_file)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(study_file, encoding):
    expected = rbdo.load_study(study_file).settings
    study_file.write_text(study_file.read_text().replace(" deg", "°"), encoding=encoding, newline="\r\n")
    assert rbdo.load_study(study_file).settings == expected


def test_values_are_converted_to_internal_units():
    overrides = {"design.rib": "0.25 in", "system.mounting_angle": "0.1 rad", "reliability.target": "0.1 %"}
    settings = rbdo.load_study("ebike-housing", overrides).settings
    assert settings.design["rib"].baseline == pytest.approx(6.35)
    assert settings.design["rib"].bounds is None
    assert settings.system["mounting_angle"].baseline == pytest.approx(5.72958)
    assert settings.reliability.target == pytest.approx(1e-3)
    assert settings.material.density == pytest.approx(2.71e-6)
    assert settings.static["bolt_preload"].mean == 12e3
    assert settings.loads.histogram.edges[1] == 25e3


def test_load_files_are_relative_to_the_study_file_but_overrides_to_the_working_folder(study_file, monkeypatch):
    elsewhere = study_file.parent / "else [where]"
    elsewhere.mkdir()
    for folder in (study_file.parent, elsewhere):
        (folder / "ride.csv").write_text(revolutions())
    study_file.write_text(study_file.read_text().replace('# files = "measurements/*.csv"', 'files = "*.csv"'))
    monkeypatch.chdir(elsewhere)
    assert rbdo.load_study(study_file).files == (study_file.parent / "ride.csv",)
    assert rbdo.load_study(study_file, {"loads.files": ["*.csv", "ride.csv"]}).files == (elsewhere / "ride.csv",)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("reliability.targt=1e-4", 'Did you mean "target"'),
        ("design.rib=4 N", "wrong dimension"),
        ("design.rib=[7 mm, 5 mm]", "reversed"),
        ("loads.files=missing.csv", "no file matches"),
        ("loads.files=empty.csv", "empty.csv: the file is empty"),
        ("loads.files=nan.csv", r"nan.csv, line 4"),
        ("design.rib", "KEY=VALUE"),
    ],
)
def test_bad_input_exits_with_2_and_one_message_before_any_fe_run(command, tmp_path, setting, message):
    (tmp_path / "empty.csv").touch()
    (tmp_path / "nan.csv").write_text(revolutions("NaN"))
    done = command("run", "ebike-housing", "--out", "out", "--json", "--set", setting, cwd=tmp_path)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert message in line
    assert message in json.loads(done.stdout)["error"]
    assert not (tmp_path / "out").exists()


def test_an_unquoted_value_still_gives_one_json_document(command):
    done = command("check", "ebike-housing", "--json", "--set", "design.rib=6", "mm")
    assert done.returncode == 2
    assert "Quote a value" in json.loads(done.stdout)["error"]


def test_list_and_check_print_one_json_document(command, tmp_path):
    assert "ebike-housing" in [each["name"] for each in json.loads(command("list", "--json").stdout)["studies"]]
    plan = json.loads(
        command("check", "ebike-housing", "--json", "--no-solve", "--set", "design.rib=5", cwd=tmp_path).stdout
    )
    assert plan["baseline"]["rib"] == 5
    assert "rib" not in plan["bounds"]
    assert (tmp_path / plan["page"]).is_file()
