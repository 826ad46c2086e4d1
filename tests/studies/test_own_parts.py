"""The three ways in, each from an empty folder as the manual describes it."""

import json
import re
import subprocess
import sys

import meshio
import numpy as np
import pandas as pd
import pytest
from exact_inputs import EXACT
from tube_optimum import tube_optimum

import rbdo
from rbdo.assessment.screening import severity_field
from rbdo.design.surrogate.training import SurrogateTrainer
from rbdo.study.source import bundled_studies

SMALL_SEARCH = {"optimizer.population": 12, "optimizer.generations": 4}
FEW_DESIGNS = {"surrogate.model": "gp", "surrogate.designs": 7, "surrogate.validation_designs": 2}
ROWS = 60


@pytest.fixture(scope="module")
def example(command_here, tmp_path_factory):
    def copy(name, shortened=None):
        """Counting takes most of the time, so a load file may be `shortened` to its start, and count as exact."""
        folder = tmp_path_factory.mktemp(name) / "my part"
        done = command_here("new", folder, "--from", name)
        assert (done.returncode, re.findall(r"rbdo (\w+) '", done.stdout)[:2]) == (0, ["check", "run"])
        if shortened:
            header, *rows = (folder / shortened).read_text().splitlines()
            (folder / shortened).write_text("\n".join([header, *rows[:ROWS]]))
            for file in folder.glob("*.toml"):
                text = file.read_text() + "\n[uncertainty]\nload_record = 0\n"
                repeats = re.search(r"\nrepeats = (\S+)", text)
                file.write_text(text.replace(repeats[0], f"\nrepeats = {float(repeats[1]) * len(rows) / ROWS}"))
        return folder

    return copy


@pytest.fixture(scope="module")
def ran(example, command_here):
    def run(name, overrides=(), shortened=None, command=command_here):
        folder, sets = example(name, shortened), [f"--set={key}={overrides[key]}" for key in overrides]
        done = command("run", "study.toml", "--out", "out", *sets, cwd=folder)
        assert done.returncode == 0, done.stderr
        for text in (done.stdout, done.stderr, (folder / "out" / "result.json").read_text()):
            assert not any(word in text.lower() for word in ("bike", "rider", "pedal", "_km", "[km]"))
        return rbdo.load_result(folder / "out")

    return run


def test_the_shaft_from_a_class_reaches_its_closed_form_optimum(ran, command):
    diameter, mass = tube_optimum()
    result = ran("tube-shaft", command=command)
    print(f"{result.best['mass_kg']:.5f} kg against {mass:.5f}; {result.best['variables']} against {diameter:.3f}")
    assert result.best["verified"]
    assert result.best["errors"]["fatigue_model"]["std"] == pytest.approx(0.088, abs=0.001)
    assert mass < result.best["mass_kg"] < 1.02 * mass
    assert result.best["variables"] == pytest.approx({"diameter": diameter, "wall": diameter / 8}, rel=0.02)
    assert result.best["constraints"]["weldable"]["met"]
    assert abs(result.data["mesh_convergence"]["stress_change"]) < 0.01
    assert not result.warnings


@pytest.mark.usefixtures("calculix")
def test_the_spring_from_a_deck_is_held_by_its_travel(ran):
    # With its uncertainty, fatigue would hold it.
    goals = {"goals.constraints.travel": "deflection_vertical <= 6"} | EXACT
    result = ran("leaf-spring", SMALL_SEARCH | FEW_DESIGNS | goals)
    best, size = result.best, result.best["variables"]
    x = np.linspace(0, 200, 2001)
    inertia = np.interp(x, [0, 200], [size["root_width"], size["tip_width"]]) * size["thickness"] ** 3 / 12
    force = pd.read_csv(result.folder.parent / "track.csv")["vertical [N]"].max()
    assert best["verified"]
    assert best["pf"] <= 1e-4
    assert 5.9 < best["constraints"]["travel"]["value"] <= 6
    assert force * np.trapezoid((200 - x) ** 2 / (210e3 * inertia), x) == pytest.approx(6, rel=0.03)
    volume = 200 * size["thickness"] * (size["root_width"] + size["tip_width"]) / 2
    assert best["mass_kg"] == pytest.approx(7.85e-6 * volume, rel=1e-4)
    assert any("convergence was not checked" in warning for warning in result.warnings)
    solved = [line for line in (result.folder / "best.inp").read_text().splitlines() if not line.startswith("**")]
    assert "*STEP" in solved
    assert not any("<" in line for line in solved)


@pytest.fixture(scope="module")
def link(ran, calculix):
    return ran("pin-link", SMALL_SEARCH | FEW_DESIGNS, "lift.csv")


def test_the_link_from_a_command_is_remeshed_verified_and_checked_on_a_finer_mesh(link):
    best, surrogate = link.best, link.data["surrogate"]
    assert best["verified"]
    assert best["pf"] <= 1e-4
    assert 0.95 * 355 / 1.2 < best["peak_mises_mpa"] <= 355 / 1.2
    assert best["peak_mises_mpa"] == pytest.approx(best["constraints"]["no_yield"]["value"])
    assert np.hypot(*best["hot_spots"][0]["position_mm"][:2]) == pytest.approx(6, abs=0.02)
    assert surrogate["remeshed_designs"] == surrogate["training_designs"] - 1
    assert np.abs(surrogate["amplitude_errors"]).max() < 0.05
    coarse, fine = link.data["mesh_convergence"]["unknowns"]
    assert fine > 1.3 * coarse
    assert abs(link.data["mesh_convergence"]["stress_change"]) < 0.04


def test_octree_cells_keep_the_governing_damage_of_unseen_meshes(link):
    study = rbdo.load_study(link.folder.parent, SMALL_SEARCH | FEW_DESIGNS)
    with study.workbench(store=link.folder / "store", progress=False) as bench:
        trainer = SurrogateTrainer(bench)
        trainer.solve_samples()
        spots = trainer.training.fit().spots
        for unseen in link.data["rounds"] + link.data["front_checks"]:
            field = bench.stress_model.training(unseen["variables"]).result()
            picked = spots.pick(
                field, severity_field(field.stress, field.usable, bench.damage_model.ranking(field.weights, {}, None))
            )
            damage = bench.damage_model.counting(field.weights, {}).damage_field(field.usable_stress, np.arange(0))
            print(f"{len(picked)} of {len(damage)} points keep {damage[picked].max() / damage.max():.3f} of the damage")
            assert len(picked) <= len(damage) / 10
            assert damage[picked].max() == pytest.approx(damage.max(), rel=0.05)


@pytest.mark.usefixtures("calculix")
def test_one_failed_design_among_many_is_reported_and_kept_and_the_study_goes_on(example):
    folder = example("leaf-spring", "track.csv")
    # The solver dies on springs that are thicker than 11.5 mm, which it knows by their density.
    deck, solver = folder / "spring.inp", folder / "ccx.sh"
    deck.write_text(deck.read_text().replace("0.3\n", "0.3\n*DENSITY\n<max(0.123456, thickness - 11.376544)>\n"))
    solver.write_text('#!/bin/sh\n[ "$1" = -v ] || grep -q 0.123456 *.inp || exit 7\nexec ccx "$@"\n')
    solver.chmod(0o755)
    study = rbdo.load_study(folder, SMALL_SEARCH | {"calculix.executable": solver})
    result = rbdo.run(study, folder / "out", progress=False)
    assert result.feasible
    assert result.data["failed_runs"]
    assert all(each["variables"]["thickness"] > 11.5 for each in result.data["failed_runs"])
    assert any("Designs that failed" in warning for warning in result.warnings)
    assert list((folder / "out" / "store" / "failed").glob("*/*.inp"))


@pytest.fixture(scope="module")
def bracket(ran):
    return ran("bent-bracket", SMALL_SEARCH, "shaker.csv")


def test_a_table_without_a_solver_gives_an_unverified_design_and_says_what_to_solve(bracket):
    assert bracket.feasible
    assert bracket.baseline["verified"]
    assert not bracket.best["verified"]
    assert bracket.warnings[0].startswith("Unverified")
    page = (bracket.folder / "report.html").read_text()
    assert "<b>Not solved" in page
    assert "<b>Confirmed" not in page
    assert bracket.plot("collective").layout.title.text.endswith("in the nearest solved run")
    assert not (bracket.folder / "best.vtu").exists()
    proposed = pd.read_csv(bracket.folder / "next-runs.csv")
    assert proposed.loc[0, ["thickness [mm]", "radius [mm]"]].tolist() == list(bracket.best["variables"].values())


@pytest.mark.usefixtures("calculix")
def test_solving_the_proposed_design_verifies_it(bracket, example):
    folder, size = example("bent-bracket", "shaker.csv"), bracket.best["variables"]
    options = [f"--{name}={value}" for name, value in size.items()]
    subprocess.run([sys.executable, "solve.py", *options, "runs/new.frd"], cwd=folder, check=True)
    with (folder / "runs.csv").open("a") as table:
        table.write("{thickness},{radius},runs\\new.frd\n".format(**size))
    again = rbdo.run(rbdo.load_study(folder, SMALL_SEARCH), folder / "out", progress=False)
    assert again.best["verified"]
    assert again.best["variables"] == size
    assert again.best["mass_kg"] == pytest.approx(bracket.best["mass_kg"], rel=0.005)
    assert 1 / 3 < again.best["pf"] / bracket.best["pf"] < 3
    assert not (folder / "out" / "next-runs.csv").exists()
    alone = rbdo.assess_fatigue(
        folder / "fatigue.toml", folder / "one", overrides={"result.file": folder / "runs/new.frd"}, progress=False
    )
    assert alone["pf"] == pytest.approx(again.best["pf"], rel=0.05)
    damage = meshio.read(folder / "out" / "best.vtu").point_data["damage"]
    # The job counts every node in full for its size factor, and the study screens them.
    assert damage.max() == pytest.approx(alone["damage"], rel=0.02)


@pytest.mark.usefixtures("calculix")
def test_a_table_with_a_command_verifies_by_itself(bracket, example):
    folder = example("bent-bracket", "shaker.csv")
    study = folder / "study.toml"
    study.write_text(study.read_text().replace("# command =", "command ="))
    result = rbdo.run(rbdo.load_study(study, SMALL_SEARCH), folder / "out", progress=False)
    assert result.best["verified"]
    assert result.best["mass_kg"] == pytest.approx(bracket.best["mass_kg"], rel=0.03)


def test_a_tables_own_column_can_be_the_objective_and_a_cut_file_is_left_out(example):
    folder = example("bent-bracket", "shaker.csv")
    runs = pd.read_csv(folder / "runs.csv")
    runs["cost [EUR]"] = runs["thickness [mm]"] * runs["radius [mm]"] ** 0.8
    runs.to_csv(folder / "runs.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    cut = folder / "runs" / "t12-r16.frd"
    cut.write_bytes(cut.read_bytes()[:-3000])
    overrides = {"goals.minimize": "cost", "tolerance": {"std": "0.1 mm", "variables": ["thickness"]}}
    study = rbdo.load_study(folder, SMALL_SEARCH | overrides)
    result = rbdo.run(study, folder / "out", progress=False)
    size = result.best["variables"]
    assert size["radius"] == pytest.approx(4, abs=0.05)
    assert result.best["objective"] == pytest.approx(size["thickness"] * size["radius"] ** 0.8, rel=0.005)
    assert ["t12-r16.frd" in each["reason"] for each in result.data["failed_runs"]] == [True]
    # With no solver too, an analysis counts the tolerance.
    readings = rbdo.analyses.scatter_readings(study, out=folder / "out", progress=False).table
    assert readings.pf[0] == pytest.approx(result.baseline["pf"], rel=0.01, abs=0)
    ranked = rbdo.analyses.sensitivity(study, result, out=folder / "out", progress=False)
    assert set(ranked.table.variable) == {"user", "strength", "tolerance"}
    assert ranked.warnings[0].startswith("Unverified: the table has no run of this design")


def test_evaluating_a_design_between_a_tables_runs_is_marked_as_a_prediction(bracket, command_here):
    folder = bracket.folder.parent
    done = command_here("evaluate", "study.toml", "--out=out", "--json", "--set=design.thickness=13", cwd=folder)
    design = json.loads(done.stdout)
    assert not design["verified"]
    assert design["pf"] < bracket.baseline["pf"]
    assert any(warning.startswith("Extrapolated: thickness") for warning in design["warnings"])


@pytest.mark.usefixtures("calculix")
@pytest.mark.parametrize("name", bundled_studies())
def test_every_copy_passes_its_check_and_is_not_overwritten(name, example, command_here):
    folder = example(name)
    assert "in order" in command_here("check", folder, cwd=folder).stdout
    (folder / "study.toml").write_text("my work")
    assert command_here("new", folder, "--from", name).returncode == 2
    assert (folder / "study.toml").read_text() == "my work"
