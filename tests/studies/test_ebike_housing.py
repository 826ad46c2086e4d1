"""The bundled study at its real size."""

import json
from dataclasses import replace

import numpy as np
import pytest

import rbdo
from rbdo.fe import fineness, solves
from rbdo.inner_loop import IN_LOOP
from rbdo.study.space import Space
from rbdo.workbench import open_workbench

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study():
    return rbdo.load_study("ebike-housing")


@pytest.fixture(scope="module")
def result(study, tmp_path_factory):
    return rbdo.run(study, tmp_path_factory.mktemp("housing"), progress=False)


@pytest.fixture(scope="module")
def bench(study, result):
    with open_workbench(study, result.folder / "store", None, False) as opened:
        yield opened


def test_the_target_holds_the_verified_best_design(study, result):
    best, space = result.best, Space(study.settings.design)
    assert best["verified"]
    assert 1e-4 / 5 <= best["pf"] <= 1e-4
    assert 1 / 3 <= best["pf"] / best["pf_surrogate"] <= 3
    assert space.point(best["variables"]).max() > 0.1
    assert 0.2 < best["mass_kg"] < result.baseline["mass_kg"] < 1
    assert 50 < best["peak_mises_mpa"] < 200
    assert not result.data["failed_runs"]


def test_the_front_trades_mass_for_safety(result):
    front = result.front
    assert len(front) >= 10
    assert front["mass_kg"].is_monotonic_increasing
    assert front["pf"].is_monotonic_decreasing


def test_the_surrogate_is_accurate_on_unseen_designs(result):
    surrogate = result.data["surrogate"]
    assert surrogate["mises_rmse_mpa"] <= 0.01 * surrogate["peak_mises_mpa"]
    assert surrogate["r2"] >= 0.995
    assert np.abs(surrogate["amplitude_errors"]).max() <= 0.02
    assert surrogate["ignoring_design"]["mises_rmse_mpa"] > 5 * surrogate["mises_rmse_mpa"]


def test_the_verification_mesh_is_converged(result):
    convergence = result.data["mesh_convergence"]
    assert abs(convergence["stress_change"]) <= 0.03
    assert convergence["unknowns"][1] > 1.3 * convergence["unknowns"][0]


@pytest.fixture(scope="module", params=["TRAINING", "VERIFICATION"])
def meshing(request, study, bench):
    """A recipe, its template, and how far two meshes of that fineness may differ in stress."""
    recipe = replace(bench.runs.recipe, training=getattr(fineness, request.param))
    # A training mesh is not converged: its own error at a notch is some percent, morphed or not.
    tolerance = 0.07 if request.param == "TRAINING" else 0.05
    return recipe, solves.training_mesh(study.part, recipe, study.nominal), tolerance


@pytest.mark.parametrize(
    "dimensions",
    [(1.9, 2.1, 5.2, 5.3, 5.3, 2.1), (3.3, 3.3, 7.6, 8.5, 8.5, 3.3), (1.8, 2.0, 6.9, 5.0, 9.0, 2.1)],
    ids=["thin", "thick", "light"],
)
def test_a_morphed_mesh_agrees_with_fresh_cad_at_equal_fineness(study, bench, meshing, dimensions):
    (recipe, template, tolerance), part = meshing, study.part
    design = dict(zip(part.design, dimensions, strict=True))
    morphed = solves.morphed(part, recipe, template, design, None)
    fresh = solves.fresh(part, recipe, design, solves.training_sizing(part, recipe, part.shape(design)))
    probes = bench.loop.probes(bench.loop.baseline, IN_LOOP.probes)
    governing = [probes.severity(field.stress[field.usable]).max() for field in (morphed, fresh)]
    print(f"mass {morphed.mesh.volume / fresh.volume - 1:+.2%}, stress {governing[0] / governing[1] - 1:+.1%}")
    assert not morphed.remeshed
    assert morphed.mesh.volume == pytest.approx(fresh.volume, rel=0.005)
    assert governing[0] == pytest.approx(governing[1], rel=tolerance)


def test_probe_screening_finds_what_the_rigorous_bound_finds(result, bench):
    design = result.best["variables"]
    truth = bench.verifier.verify(design, decisive=False)
    stresses = bench.verifier.stresses(design, truth.run.result(), truth.tolerance_slopes)
    assert truth.pf == pytest.approx(result.best["pf"], rel=0.02)
    assert bench.loop.assess(stresses, design, IN_LOOP).estimate.value == pytest.approx(result.best["pf"], rel=0.3)


def test_measured_sprints_drive_a_quick_run(command, reference, tmp_path):
    files = f"loads.files={reference}/pedal/*.csv"
    done = command("run", "ebike-housing", "--quick", "--json", "--set", files, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    data = json.loads(done.stdout)
    assert data == rbdo.load_result(tmp_path / "ebike-housing-out").data
    assert data["rough"]
    assert data["best"]["verified"]
    assert data["best"]["pf"] <= data["target"]
    assert 0 < data["best"]["scaled_damage_share"] < 1
    assert any("only 17 observed cycles" in warning for warning in data["warnings"])
    weaker = f"loads.files={reference}/pedal/s02_sprint.csv"
    arguments = "evaluate", "ebike-housing", "--quick", "--json", "--set=loads.histogram=measured", "--set"
    both, one = (json.loads(command(*arguments, each, cwd=tmp_path).stdout) for each in (files, weaker))
    assert one["life_km"] > 5 * both["life_km"]
