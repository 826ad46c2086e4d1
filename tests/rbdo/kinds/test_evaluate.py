"""An evaluation writes its result beside whatever the folder holds, and needs no design variable."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import meshio
import pandas as pd
import pytest
from bar_deck import BAR
from failing_disk import contents
from netgen import occ
from scipy import stats

import rbdo
from rbdo.results.folder.output import Output
from rbdo.runtime.folders import occupying

TIE = Path(__file__).parents[2] / "tie"
QUICK = {"quick": True, "jobs": 1, "progress": False}
STRUT = """
from netgen import occ
from fe_adapters import Force, Support

class Strut:
    supports = [Support("base")]
    loads = {"pull": Force("tip", direction=(1, 0, 0))}

    def shape(self, design):
        bar = occ.Box((0, 0, 0), (40, 4, 4))
        bar.faces.Min(occ.X).name, bar.faces.Max(occ.X).name = "base", "tip"
        return bar
"""
STUDY = """
format_version = 1
name = "strut"
loads = { files = "pull.csv", repeats = 1e5, scatter = 0.05 }
material = { modulus = "200 GPa", poisson = 0.3, density = "8 g/cm^3", yield_strength = "700 MPa" }
fatigue = { knee_stress = "250 MPa", knee_cycles = 1e6, slope = 5, miner = "elementary", allowable_damage = 1, limit_ratio = 1.6 }
"""  # noqa: E501
OF_A_MODEL = 'model = "fixed_strut:Strut"\nmesh = { size = "4 mm", clearance = "8 mm" }'
OF_A_DECK = """
deck = { file = "bar.inp", length_unit = "mm", stress_unit = "MPa", steps = [{ load = "pull", value = "400 N" }] }
mesh = { clearance = "1 mm" }
"""


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr("rbdo.report.pages.get_plotlyjs", lambda: "")


@pytest.fixture
def folder(tmp_path):
    """Studies without design variables: of a Python model, and of a deck."""
    files = {"fixed_strut.py": STRUT, "bar.inp": BAR, "pull.csv": "pull [N]\n800\n-800\n"}
    for name, text in (files | {"model.toml": STUDY + OF_A_MODEL, "deck.toml": STUDY + OF_A_DECK}).items():
        (tmp_path / name).write_text(text)
    return tmp_path


def evaluate(out, rod=80, **options):
    return rbdo.evaluate(rbdo.load_study(TIE, {"design.rod": rod, "design.pin": 150}), out, **QUICK | options)


def test_a_model_without_variables_gets_a_damage_field_its_solid_and_a_report(folder, command_here, shared_store):
    done = command_here("evaluate", "model.toml", "--quick", "--jobs=1", "--store", shared_store, "--json", cwd=folder)
    assert done.returncode == 0, done.stderr
    out = folder / "strut-out"
    result = rbdo.load_result(out)
    assert json.loads(done.stdout) == result
    assert (result.variables, result["mass_kg"]) == ({}, pytest.approx(640 * 8e-6))
    field = meshio.read(out / "design.vtu")
    # Without a material group, the size factor is only assumed, and acts on Pf alone.
    knee = 250
    assert result.plot("collective").data[0].y[1] == pytest.approx(knee)
    middle = abs(field.points[:, 0] - 22) < 6
    assert field.point_data["damage"][middle] == pytest.approx(1e5 / 1e6 * (50 / knee) ** 5, rel=0.1)
    assert field.point_data["excluded"][field.points[:, 0] < 7].all()
    assert occ.OCCGeometry(str(out / "design.step")).shape.mass == pytest.approx(640)
    page = result.report.read_text()
    assert all(words in page for words in ("The governing hot spot", 'id="part"', "rbdo evaluate", "Feasible"))
    result.report.unlink()
    assert command_here("report", out).returncode == 0
    assert result.report.read_text() == page


def test_a_deck_without_placeholders_is_checked_evaluated_and_run(folder, calculix):
    study = rbdo.load_study(folder / "deck.toml")
    plan = study.check(jobs=1)
    assert (plan["training_designs"], plan["estimate"]["fe_runs"]) == (0, 1)
    assert "no search" in repr(plan)
    evaluated = study.evaluate(folder / "evaluated", jobs=1, progress=False)
    assert evaluated["peak_mises_mpa"] == pytest.approx(800 / 4, rel=1e-3)
    assert "*ELEMENT" in (evaluated.folder / "design.inp").read_text()
    assert study.run(folder / "run", jobs=1, progress=False) == evaluated


def test_an_analytical_model_needs_no_variables(tmp_path):
    class Hook:
        def __init__(self):
            self.scatter = {"load": rbdo.Parameter("N")}

        def mass(self, design):
            return 0.1

        def limit_states(self, design, x):
            return {"yield": 1400 - x["load"]}

    load = {"distribution": "normal", "mean": "1000 N", "std": "100 N"}
    study = rbdo.load_study({"kind": "analytical", "name": "hook", "model": Hook, "scatter.load": load})
    assert "no search" in repr(study.check())
    result = study.run(tmp_path, **QUICK)
    assert result["pf"] == pytest.approx(stats.norm.sf(4), rel=0.05)
    assert pd.read_csv(tmp_path / "scatter.csv")["at_failure"].tolist() == [pytest.approx(1400, rel=1e-3)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run", TIE, "--set=design.rod=80", "--set=design.pin=150"], "every variable is fixed"),
        (["sweep", "model.toml", "--vary=seed=1,2", "--optimize"], "has no design variable"),
    ],
)
def test_a_search_without_a_free_variable_names_the_command_to_use(words, cause, folder, command_here):
    done = command_here(*words, cwd=folder)
    assert done.returncode == 2
    assert cause in done.stderr
    assert "`rbdo evaluate`" in done.stderr


def test_a_deck_in_place_of_a_study_is_told_what_it_needs(folder):
    with pytest.raises(rbdo.InputError, match=r"no study.*--from leaf-spring"):
        rbdo.load_study(folder / "bar.inp")


@pytest.mark.parametrize(("column", "cell", "design"), [("", "", {}), ("t [mm],", "8.5,", {"t": "8.5 mm"})])
def test_a_table_of_one_run_gives_the_result_of_a_fatigue_job(column, cell, design, tmp_path):
    job = rbdo.load_study(rbdo.load_study("bent-bracket").path.with_name("fatigue.toml"))
    keys, runs = job.origin.table, tmp_path / "runs.csv"
    keys |= {"table": keys.pop("result") | {"file": runs}, "design": design}
    keys |= {"loads.files": job.files[0], "material.density": "7.85 g/cm^3"}
    runs.write_text(f"{column}file\n{cell}{job.result_file}\n")
    found, expected = (each.evaluate(tmp_path, jobs=1, progress=False) for each in (rbdo.load_study(keys), job))
    assert found["verified"]
    assert found["pf"] == pytest.approx(expected["pf"], rel=0.05)

    if design:
        keys["tolerance"] = {"std": "0.1 mm", "variables": ["t"]}
    else:
        runs.write_text(f"file\n{job.result_file}\n{job.result_file.with_name('t6-r4.frd')}\n")
    with pytest.raises(rbdo.InputError, match="effect is not known" if design else "tells them apart"):
        rbdo.load_study(keys)


def test_a_design_that_is_only_predicted_has_a_report_but_no_damage_field(tmp_path, shared_store):
    study = rbdo.load_study("bent-bracket", {"design.thickness": "9.13 mm"})
    result = study.evaluate(tmp_path, store=shared_store, **QUICK)
    assert not result["verified"]
    assert "no picture of its damage" in result.report.read_text()
    assert not list(tmp_path.glob("design.*"))
    with pytest.raises(rbdo.InputError, match="no run near this design"):
        result.plot("part")


def test_an_evaluation_is_recognised_without_the_list_of_files(folder, shared_store):
    study, out = rbdo.load_study(folder / "model.toml"), folder / "out"
    study.evaluate(out, store=shared_store, **QUICK)
    (out / "rbdo-files.json").unlink()
    rbdo.run(rbdo.load_study(TIE), out, **QUICK)
    assert {"design.step", "design.vtu", "result.json"} <= contents(out / "earlier" / "run-1").keys()


@pytest.mark.parametrize("quick", [False, True])
def test_a_run_and_an_evaluation_never_cost_each_other(quick, tmp_path):
    first = evaluate(tmp_path, quick=quick)
    run = rbdo.run(rbdo.load_study(TIE), tmp_path, **QUICK)
    assert first.folder == run.folder == tmp_path
    assert rbdo.load_result(tmp_path / "earlier" / "evaluation-1") == first
    before = contents(tmp_path)
    for rod in 90, 100:
        later = evaluate(tmp_path, rod, quick=quick)
        assert later.folder == tmp_path / "evaluation"
        assert rbdo.load_result(later.folder).variables["rod"] == rod
    assert before.items() <= contents(tmp_path).items()


def test_an_evaluation_replaces_its_like_but_not_a_better_one(tmp_path):
    evaluate(tmp_path, 90, quick=False)
    full = evaluate(tmp_path, 100, quick=False)
    assert not (tmp_path / "earlier").exists()
    assert evaluate(tmp_path).folder == tmp_path / "quick"
    assert rbdo.load_result(tmp_path) == full
    assert not evaluate(tmp_path, 20, quick=False).feasible
    assert rbdo.load_result(tmp_path / "earlier" / "evaluation-1") == full


def test_an_evaluation_keeps_out_of_the_way_of_a_run_in_progress(tmp_path):
    with occupying(tmp_path, "run", "tie", False):
        assert evaluate(tmp_path).folder == tmp_path / "evaluation"
    assert not (tmp_path / "result.json").exists()


def test_evaluations_can_write_to_one_folder_at_once(tmp_path):
    def write(number):
        files = dict.fromkeys(["result.json", "report.html"], lambda path: path.write_text(str(number)))
        Output(tmp_path, "result.json", "part", evaluated=True).reserved().write(files)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write, range(12)))
    assert (tmp_path / "result.json").read_text() == (tmp_path / "report.html").read_text()
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "report.html", "rbdo-files.json"}
