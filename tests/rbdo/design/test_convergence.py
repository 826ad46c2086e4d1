"""With no mesh settings, the sizes follow from the part, and refinement goes on until the stress has converged."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from netgen import occ

import rbdo
from fe_adapters.cad.proportions import proportions_of
from rbdo.design.budget import FULL
from rbdo.fe import mesh_levels
from rbdo.fe.mesh_defaults import MeshDefaults
from rbdo.kinds.part.evaluation import assess_baseline, assess_in_sweep
from rbdo.results.inputs import input_lines
from rbdo.runtime.progress import Progress
from rbdo.study import loading
from rbdo.study.problem import open_workbench

MODEL = """
from netgen import occ
from fe_adapters import Force, Support

class Strip:
    supports = (Support("cut", "x"), Support("side", "y"), Support("middle", "z"))
    loads = {"pull": Force("tip", (1, 0, 0))}

    def shape(self, design):
        strip = occ.Box((0, 0, 0), (50, 20, 0.5)) - occ.Cylinder((0, 0, -1), occ.Z, r=design["radius"], h=3)
        for name, face in {"cut": occ.X, "side": occ.Y, "middle": occ.Z}.items():
            strip.faces.Min(face).name = name
        strip.faces.Max(occ.X).name = "tip"
        return strip
"""
COMMON = """
[loads]
files = ["pull.csv"]
repeats = 1e6
scatter = 0.1
[material]
modulus = "210 GPa"
poisson = 0.3
density = "7.85 g/cm^3"
yield_strength = "900 MPa"
[fatigue]
knee_stress = "280 MPa"
knee_cycles = 1e6
slope = 5
criterion = "signed-mises"
allowable_damage = 1
"""
STRIP = 'format_version = 1\nname = "strip"\nmodel = "strip:Strip"\ndesign = { radius = "4 mm" }\n' + COMMON
STEP = """format_version = 1
name = "step"
[part]
file = "step.step"
supports = [{ faces = "wall" }]
faces = { wall = [[0, 4, 1]], tip = [[40, 2, 1]] }
loads = { pull = { type = "force", faces = "tip", direction = [1, 0, 0] } }
"""
# Howland (Phil Trans A 229 (1930) 49): a hole of a fifth of a strip's width raises its gross stress by 3.14.
PEAK = 3.14 * 1000 / (20 * 0.5)
TOO_COARSE = replace(mesh_levels.QUICK_TRAINING, scale=2.0, per_notch_radius=0.3)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("convergence")
    files = {"strip.py": MODEL, "strip.toml": STRIP, "step.toml": STEP + COMMON, "pull.csv": "pull [kN]\n1\n-1\n"}
    for name, text in files.items():
        (folder / name).write_text(text)
    (occ.Box((0, 0, 0), (20, 8, 2)) + occ.Box((20, 0, 0), (40, 4, 2))).WriteStep(str(folder / "step.step"))
    return folder


@pytest.fixture(scope="module")
def work(folder):
    """Call a function on the workbench of a study. One worker and one store serve all tests."""
    with rbdo.load_study(folder / "strip.toml").facilities(Progress(False), store=folder / "store", jobs=1) as opened:

        def on(name, function, *arguments, overrides=None):
            with open_workbench(rbdo.load_study(folder / name, overrides), opened) as workbench:
                return function(workbench, *arguments)

        yield on


@pytest.fixture
def coarse_start(monkeypatch):
    monkeypatch.setattr(loading, "FULL", replace(FULL, training_mesh=TOO_COARSE, verification_mesh=TOO_COARSE))


def bracket(foot):
    """A rib on a foot that is clamped underneath, so that the foot's thickness lies between clamp and corner."""
    shape = occ.Box((0, 0, 0), (60, 40, foot)) + occ.Box((20, 0, foot), (40, 40, 50))
    shape.faces.Min(occ.Z).name = "base"
    return shape


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(-1, 2), st.floats(0, 180), st.floats(-500, 500))
def test_the_sizes_scale_with_the_part_however_it_lies(decades, angle, shift):
    plain, factor = MeshDefaults.of(proportions_of(bracket(9), {"base"})), 10.0**decades
    moved = bracket(9).Rotate(occ.Axis((0, 0, 0), (1, 2, 3)), angle).Move((shift, 0, 0)).Scale((0, 0, 0), factor)
    found = MeshDefaults.of(proportions_of(moved, {"base"}))
    assert (found.size, found.clearance) == pytest.approx((factor * plain.size, factor * plain.clearance))


def test_the_clearance_stops_short_of_a_corner_beside_the_support():
    clearances = {foot: MeshDefaults.of(proportions_of(bracket(foot), {"base"})).clearance for foot in (0.5, 6, 40)}
    assert clearances[6] == pytest.approx(3)
    assert clearances[40] > 9
    # Any less, and the edge of the clamp itself would govern.
    assert clearances[0.5] > 1.5


def test_chosen_sizes_are_shown_and_follow_neither_overrides_nor_replace_a_given_one(folder):
    study = rbdo.load_study(folder / "strip.toml")
    mesh = study.settings.mesh
    assert f"mesh.size = {mesh.size:g} mm" in input_lines(study.settings, study.part, study.service, study.files)[-2]
    assert study.variant({"design.radius": "15 mm"}).settings.mesh.chosen == mesh.chosen
    given_size = study.variant({"mesh.size": "7 mm"}).settings.mesh
    assert (given_size.size, given_size.chosen) == (7, {"clearance": mesh.clearance})


def test_a_hole_gets_its_known_stress_with_no_mesh_settings(work):
    design = work("strip.toml", assess_baseline)[1]
    assert design["peak_mises_mpa"] == pytest.approx(PEAK, rel=0.03)
    assert abs(design["mesh_convergence"]["stress_change"]) <= 0.02


def test_a_mesh_that_is_too_coarse_gives_way_to_a_finer_one(work, coarse_start):
    verified, design = work("strip.toml", assess_baseline)
    found = design["mesh_convergence"]
    assert verified.unrefined.run.result().nodes < verified.run.result().nodes
    assert design["peak_mises_mpa"] == pytest.approx(PEAK, rel=0.03)
    assert design["hot_spots"][0]["peak_amplitude_mpa"] == pytest.approx(PEAK, rel=0.03)
    assert (found["refinements"] > 0, found["limit"]) == (True, None)
    assert abs(found["stress_change"]) <= 0.02
    assert 3 * verified.run.result().nodes == found["unknowns"][0]


def test_the_rows_of_a_sweep_share_the_mesh_that_has_converged(work, coarse_start):
    first, meshes = work("strip.toml", assess_in_sweep, None)
    second, _ = work("strip.toml", assess_in_sweep, meshes, overrides={"loads.factor": 0.5})
    assert second["mesh_convergence"]["unknowns"] == first["mesh_convergence"]["unknowns"]
    assert second["peak_mises_mpa"] == pytest.approx(first["peak_mises_mpa"] / 2)


@pytest.mark.parametrize(("limit", "words"), [("MOST_FURTHER", "At most 1 finer"), ("_MOST_UNKNOWNS", "limit is 1.")])
def test_a_limit_is_named_with_the_last_change(work, coarse_start, monkeypatch, limit, words):
    monkeypatch.setattr(mesh_levels, limit, 1)
    verified, design = work("strip.toml", assess_baseline)
    found = design["mesh_convergence"]
    (warning,) = (each for each in design["warnings"] if words in each)
    assert f"{found['stress_change']:+.1%}" in warning
    assert 3 * verified.run.result().nodes == found["unknowns"][1]
    assert found["stress_error"] > 0.02
    assert found["pf_with_margin"] > design["pf"]


def test_a_sharp_corner_stops_the_refinement_at_once(work):
    design = work("step.toml", assess_baseline)[1]
    found = design["mesh_convergence"]
    assert (found["singular"], found["refinements"], found["limit"]) == (True, 0, None)
    assert design["hot_spots"][0]["position_mm"][:2] == pytest.approx([20, 4], abs=0.3)
    assert "corner" in [each["kind"] for each in design["unassessed"]]


def test_a_coarse_corner_with_notch_support_is_right_within_its_stated_error(work):
    steel = {"fatigue.material_group": "steel", "fatigue.tensile_strength": "900 MPa", "mesh.size": "9 mm"}
    design = work("step.toml", assess_baseline, overrides=steel)[1]
    found = design["mesh_convergence"]
    assert (found["at_corner"], found["singular"], found["limit"]) == (True, False, None)
    assert design["errors"]["mesh"]["std"] >= 0.048
    assert any("A sharp inner corner governs" in each for each in design["warnings"])
    # From a mesh of 82,000 unknowns whose elements at the corner are smaller than the depth.
    assert design["safety_factor"] == pytest.approx(0.911, rel=0.05)
