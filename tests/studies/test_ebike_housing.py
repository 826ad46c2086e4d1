"""The bundled study at its real size."""

import json

import numpy as np
import pytest
from small_housing import SMALL_HOUSING_WORDS

import rbdo
from rbdo.assessment.assessment import assess
from rbdo.assessment.interval import nominal_pf
from rbdo.assessment.screening import IN_LOOP, severity_field
from rbdo.design.surrogate.reference_surface import DesignHotSpots, Spots
from rbdo.search.space import Space


@pytest.fixture(scope="module")
def study():
    return rbdo.load_study("ebike-housing")


@pytest.fixture(scope="module")
def result(study, tmp_path_factory):
    return rbdo.run(study, tmp_path_factory.mktemp("housing"), progress=False)


@pytest.fixture(scope="module")
def bench(study, result):
    with study.workbench(store=result.folder / "store", progress=False) as opened:
        yield opened


def test_the_best_design_is_verified_and_feasible_although_a_notch_yields(study, result):
    best, space = result.best, Space(study.settings.design)
    assert (best["verified"], result.feasible) == (True, True)
    assert best["pf"] <= 1e-4
    assert set(result.data["held_by"]) <= {"reliability.target", "material.yield_strength"}
    assert 120 < result.data["mesh_convergence"]["static_stress_mpa"] <= 160
    (bolts,) = best["unassessed"]
    assert (bolts["kind"], "washer" in bolts["reason"]) == ("excluded", True)
    # The noise of the meshes, which differs between processors, decides how many rounds the run takes.
    assert all("finer mesh" in each or "did not settle" in each for each in result.warnings)
    assert space.point(best["variables"]).max() > 0.1
    assert 0.2 < best["mass_kg"] < 0.9 * result.baseline["mass_kg"] < 1
    assert best["static_stress_mpa"] <= 160 < best["peak_mises_mpa"]
    assert best["safety_factor"] > 1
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
    assert abs(convergence["stress_change"]) <= 0.08
    assert convergence["unknowns"][1] > 1.3 * convergence["unknowns"][0]


@pytest.mark.parametrize(
    "dimensions",
    [
        pytest.param((1.9, 2.1, 5.2, 6.3, 5.3, 2.1), id="thin"),
        pytest.param((3.3, 3.3, 7.6, 8.5, 8.5, 3.3), id="thick"),
        pytest.param((1.8, 2.0, 6.9, 7.5, 9.0, 2.1), id="light"),
    ],
)
def test_a_morphed_mesh_agrees_with_fresh_cad_at_equal_fineness(study, bench, dimensions):
    solves, template, part = bench.stress_model.solves, bench.stress_model.prepare().result(), study.part
    design = study.nominal | dict(zip(study.shapes.free, dimensions, strict=True))
    frame = study.frames.of(study.space.baseline)
    morphed = solves.morphed(template, design, None).on(frame)
    fresh = solves.fresh(design, solves.training_sizing(part.model.shape(design))).on(frame)
    probes = bench.damage_model.ranking(bench.stress_model.weights, study.space.baseline)
    fields = [(severity_field(each.stress, each.usable, probes), each.areas) for each in (morphed, fresh)]
    peak, link = np.divide(*[(stress.max(), (areas @ stress**10) ** 0.1) for stress, areas in fields])
    print(f"mass {morphed.mesh.volume / fresh.volume - 1:+.2%}, peak {peak - 1:+.1%}, weakest link {link - 1:+.1%}")
    assert (morphed.mesh.triangles == template.mesh.triangles).all()
    assert morphed.mesh.volume == pytest.approx(fresh.volume, rel=0.005)
    # One distorted element can raise a single node.
    assert (peak, link) == (pytest.approx(1, rel=0.15), pytest.approx(1, rel=0.05))


def test_probe_screening_finds_what_the_rigorous_bound_finds(result, bench):
    design = result.best["variables"]
    truth = bench.verifier.verify(design, decisive=False)
    stresses = bench.verifier.solved_stress(design, truth.run, truth.tolerance_slopes)
    # The points that each screening drops enter the weakest link by an estimate. 40 % of Pf are 0.8 % of stress.
    assert nominal_pf(truth.assessment, 0) == pytest.approx(result.best["pf_nominal"], rel=0.4)
    assert 0.7 < assess(design, stresses, bench.damage_model, IN_LOOP).estimate.value / truth.pf < 1.8


def test_octree_cells_of_fresh_meshes_keep_the_governing_damage_of_an_unseen_one(result, bench):
    def seen(design):
        field = bench.verifier.start(design).result()
        return field, severity_field(field.stress, field.usable, bench.damage_model.ranking(field.weights, design, 6))

    surface, design = bench.verifier.reference, result.best["variables"]
    others = [seen(each["variables"]) for each in (result.baseline, *result.data["front_checks"])]
    spots = Spots.of(surface, [DesignHotSpots.of(surface, field.skin, [severity], 0.05) for field, severity in others])
    field, severity = seen(design)
    picked = spots.pick(field, severity)
    damage, full = (
        bench.damage_model.counting(field.weights, design).damage_field(field.stress[points], np.arange(0)).max()
        for points in (picked, np.argsort(severity)[-300:])
    )
    print(f"{len(picked)} of {len(severity)} points keep {damage / full:.3f} of the damage")
    assert len(picked) <= len(severity) / 10
    assert damage == pytest.approx(full, rel=0.05)


def test_the_frame_changes_the_stress_but_needs_no_training_run_of_its_own(study, result, bench):
    rig = rbdo.load_study("ebike-housing", {"system.frame": "rigid"})
    with rig.workbench(store=result.folder / "store", progress=False) as other:
        runs = [each.stress_model.training(each.study.space.baseline) for each in (bench, other)]
        assert runs[0].key == runs[1].key
        axle = bench.stress_model.weights.case_of("axle_x")
        assert runs[0].result().stress[:, axle].any()
        assert not runs[1].result().stress[:, axle].any()


def test_measured_sprints_drive_a_quick_run(command_here, reference, shared_store, tmp_path):
    # The housing tutorial has the same example, so the two share their FE runs.
    small = [f"--store={shared_store}", *(f"--set={each}" for each in SMALL_HOUSING_WORDS)]
    files = f"loads.files={reference}/pedal/*.csv"
    done = command_here("run", "ebike-housing", "--quick", "--json", *small, "--set", files, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    data = json.loads(done.stdout)
    assert data == rbdo.load_result(tmp_path / "ebike-housing-out").data
    assert data["rough"]
    assert data["best"]["verified"]
    assert data["best"]["pf"] <= data["target"]
    assert 0 < data["best"]["scaled_damage_share"] < 1
    assert any("only 17 observed cycles" in warning for warning in data["warnings"])
    weaker = f"loads.files={reference}/pedal/s02_sprint.csv"
    arguments = "evaluate", "ebike-housing", "--quick", "--json", *small, "--set=loads.histogram=measured", "--set"
    both, one = (json.loads(command_here(*arguments, each, cwd=tmp_path).stdout) for each in (files, weaker))
    assert one["life_km"] > 5 * both["life_km"]


def test_eight_load_cases_do_the_damage_of_a_life(study, result):
    profile = rbdo.analyses.equivalent_profile(study, result.best["variables"], out=result.folder, progress=False)
    spots = profile.details["hot_spots"]
    print(profile.findings)
    assert profile.table.case.max() <= 8
    assert len(spots) >= 5
    assert all(1 <= spot["ratio"] <= 2 for spot in spots)
    assert spots[0]["field"] == pytest.approx(result.best["damage_95"], rel=0.1)


def test_a_rigid_rig_cannot_match_every_hot_spot_and_the_profile_says_so(study, result):
    arguments = {"rig": True, "cases": 2, "out": result.folder, "progress": False}
    profile = rbdo.analyses.equivalent_profile(study, result.best["variables"], **arguments)
    unmatched = [spot for spot in profile.details["hot_spots"] if not 1 <= spot["ratio"] <= 2]
    assert profile.table.case.max() <= 2
    assert unmatched
    assert all(f"gets {spot['ratio']:.3g} times" in repr(profile) for spot in unmatched)
