"""All that users stored with a released version still opens, whole."""

import json
import os
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from failing_disk import contents

import rbdo
import surrogates
from rbdo.analyses.of_result import best_design
from rbdo.report.plots import OF_A_RUN

TIE = Path(__file__).parents[2] / "tie"
# The tube's stress is the same all along it, so a short stretch of it is enough.
SMALL = ['--set=mesh.exclude=[{ x = ["42 mm", "101 mm"] }]', "--set=surrogate.model=gp", "--set=surrogate.designs=4"]
SMALL += ["--set=optimizer.population=8", "--set=optimizer.generations=2"]
FOLDERS = {"shaft/run": "run", "shaft/sweep": "sweep", "bracket/job": "fatigue", "truck": "run"}


@pytest.fixture
def released(reference, tmp_path):
    releases = [path for path in (reference.parent / "released").iterdir() if path.is_dir()]
    assert [path.name for path in releases] == ["e38a74f"], "Add the new release to these tests."
    folder = shutil.copytree(releases[0], tmp_path / "released", copy_function=shutil.copyfile)
    for path in [folder, *folder.rglob("*")]:
        path.chmod(0o755)
    return folder


def stored(path):
    return json.loads(path.read_text())


@pytest.mark.parametrize("study", ["shaft", "bracket"])
def test_a_study_file_loads(released, study):
    assert rbdo.load_study(released / study).space.free


def test_a_job_file_loads(released):
    assert rbdo.load_study(released / "bracket" / "fatigue.toml").result_file.name == "t8.5-r8.frd"


@pytest.mark.parametrize("name", ["shaft/run", "truck"])
def test_a_result_opens_with_its_figures_and_tables(released, name):
    result, data = rbdo.load_result(released / name), stored(released / name / "result.json")
    assert data.items() <= result.data.items()
    assert (result.feasible, result.best["pf"]) == (data["feasible"], data["best"]["pf"])
    np.testing.assert_allclose(result.front["pf"], pd.read_csv(released / name / "front.csv")["pf"])
    assert f"{data['best']['pf']:.1e}" in repr(result)
    assert f"{data['best']['pf']:.1e}" in result._repr_html_()
    for figure in [""] if "kind" in data else OF_A_RUN.keys() - {"uncertainty", "supports"}:
        assert result.plot(figure).data
    for table in data.get("tables", []):
        assert len(result.table(table)) == len(pd.read_csv(released / name / f"{table}.csv"))


def test_a_run_is_analysed_as_it_ran_unless_the_study_has_changed(released):
    run = released / "shaft/run"
    design, doubts = best_design(rbdo.load_study(released / "shaft", {"fatigue.criterion": "findley"}), run)
    assert (design, doubts) == (stored(run / "result.json")["best"]["variables"], [])
    (doubt,) = best_design(rbdo.load_study(released / "shaft", {"loads.scatter": 0.3}), run)[1]
    # The default criterion is another than that of the run.
    assert "other values for: loads, fatigue." in doubt


def test_a_sweep_opens(released):
    sweep, written = rbdo.load_sweep(released / "shaft/sweep"), pd.read_csv(released / "shaft/sweep/sweep.csv")
    for column in "loads.scatter", "pf", "mass_kg", "feasible":
        np.testing.assert_allclose(sweep.table[column], written[column])
    assert sweep.table["unassessed"].isna().all()
    assert "2 evaluations" in repr(sweep)
    assert "2 evaluations" in sweep._repr_html_()
    assert sweep.figure.data


@pytest.mark.parametrize(("name", "command"), FOLDERS.items())
def test_the_report_status_and_store_of_a_folder_open(released, command_here, name, command):
    folder, before = released / name, contents(released / name)
    assert command_here("report", folder).returncode == 0
    page = (folder / "report.html").read_text()
    assert "Plotly.newPlot" in page
    assert "Some figures are missing" not in page
    assert before.items() <= contents(folder).items()
    status = json.loads(command_here("status", folder, "--json").stdout)
    assert (status["state"], status["command"]) == ("done", command)
    if records := list(folder.glob("store/*/*.npz")):
        assert json.loads(command_here("store", folder, "--json").stdout)["files"] == len(records)
        assert json.loads(command_here("prune", folder, "--json").stdout)["removed"] == {}


@pytest.mark.parametrize("model", ["gp", "rf", "xgboost"])
def test_a_surrogate_predicts_what_it_did_and_is_saved_over_no_other_file(released, model):
    path, expected = released / "surrogates" / f"{model}.npz", stored(released / "surrogates" / "expected.json")
    for _ in range(2):
        surrogate = surrogates.load(path)
        predicted = np.ravel(surrogate.predict(np.array([expected["input"]])))
        assert predicted == pytest.approx(expected["predictions"][model], rel=1e-6)
        surrogates.save(surrogate, path)
    with pytest.raises(FileExistsError, match="no saved surrogate"):
        surrogates.save(surrogate, path.with_name("expected.json"))
    assert stored(path.with_name("expected.json")) == expected


@pytest.mark.parametrize(
    ("name", "words", "kept"),
    [
        ("shaft/run", ["run", "shaft", "--quick", *SMALL], "run-1"),
        ("shaft/sweep", ["sweep", "shaft", "--quick", *SMALL, "--vary=loads.scatter=0.05"], "sweep-1"),
        ("bracket/job", ["fatigue", "bracket/fatigue.toml"], "fatigue-1"),
        ("truck", ["run", TIE, "--quick"], "run-1"),
    ],
)
def test_a_new_command_takes_the_place_of_a_result_and_keeps_it(released, command_here, name, words, kept):
    folder, before = released / name, contents(released / name)
    (folder / "best.inp").write_text("*NODE")
    done = command_here(*words, "--jobs=1", "--out", name, cwd=released)
    assert done.returncode in (0, 3), done.stderr
    assert before.items() <= contents(folder / "earlier" / kept).items()
    assert not list(folder.glob("*.rbdo.*"))
    assert (folder / "report.html").exists()
    assert (folder / "best.inp").read_text() == "*NODE"


def test_a_file_that_was_replaced_or_edited_since_stays_in_place(released):
    folder = released / "shaft/run"
    (folder / "best.step").write_text("mine")
    os.utime(folder / "front.csv", (time.time() + 3600,) * 2)
    before = contents(folder)
    rbdo.run(rbdo.load_study(TIE), folder, quick=True, jobs=1, progress=False)
    assert all(contents(folder)[name] == before[name] for name in ("best.step", "front.csv"))
    assert rbdo.load_result(folder / "earlier" / "run-1").plot("part").data
