"""Design variables that offset the faces of a STEP tube, which is 34 mm wide and has a wall of 5 mm."""

import numpy as np
import pytest
from netgen import occ

import rbdo
from fe_adapters import FEError
from rbdo.basics.errors import InputError

OUTSIDE = {"offset": "outside", "bounds": ["-3 mm", "1 mm"]}


@pytest.fixture(scope="module")
def tube(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tube")
    solid = occ.Cylinder((0, 0, 0), occ.X, r=17, h=60) - occ.Cylinder((0, 0, 0), occ.X, r=12, h=60)
    solid.WriteStep(str(folder / "tube.step"))
    (folder / "jam.csv").write_text("torsion [N m]\n400\n-400\n")
    faces = {"base": [[0, 13, 0]], "tip": [[60, 13, 0]], "outside": [[30, 17, 0]], "bore": [[30, 12, 0]]}

    def load(design, overrides=None, file=folder / "tube.step", faces=faces, **more):
        study = {
            "format_version": 1,
            "name": "tube",
            "part": {
                "file": str(file),
                "faces": faces,
                "supports": [{"faces": "base"}],
                "loads": {"torsion": {"type": "torque", "faces": "tip", "axis": [1, 0, 0]}},
            },
            "design": design,
            "loads": {"files": [str(folder / "jam.csv")], "repeats": 1e5, "scatter": 0.1},
            "material": {"modulus": "210 GPa", "poisson": 0.3, "density": "7.85 g/cm^3", "yield_strength": "650 MPa"},
            "fatigue": {"material_group": "steel", "tensile_strength": "900 MPa"},
            "mesh": {"size": "35 mm", "clearance": "15 mm"},
        }
        return rbdo.load_study(study | more, overrides=overrides)

    return load


def test_the_baseline_is_the_part_as_it_came_and_names_follow_their_faces(tube):
    study = tube({"waist": OUTSIDE, "hole": {"offset": ["bore"], "choices": ["0 mm", "1 mm", "2 mm"]}})
    assert study.space.baseline == {"waist": 0, "hole": 0}
    for design, (outer, inner) in (study.space.baseline, (17, 12)), ({"waist": -2, "hole": 1}, (15, 11)):
        areas = {face.name: face.mass / np.pi for face in study.part.model.shape(design).faces}
        ring = outer**2 - inner**2
        assert areas == pytest.approx({"base": ring, "tip": ring, "outside": 120 * outer, "bore": 120 * inner})


def test_a_design_that_cannot_be_built_names_its_faces(tube):
    with pytest.raises(FEError, match=r'the cylinder "\w+" at \[.*\] would break through the cylinder "\w+" at'):
        tube({"waist": OUTSIDE}).part.model.shape({"waist": -6})


def test_a_value_that_is_set_keeps_the_faces_and_its_step_file_is_a_part_again(tube, tmp_path):
    options = {"jobs": 1, "quick": True, "progress": False}
    thinner = rbdo.evaluate(tube({"waist": OUTSIDE}, {"design.waist": "-1 mm"}), tmp_path / "thinner", **options)
    assert thinner["mass_kg"] == pytest.approx(7.85e-6 * 60 * np.pi * (16**2 - 12**2))
    (file,) = thinner.folder.glob("*.step")
    again = tube({}, file=file, faces={"base": [[0, 13, 0]], "tip": [[60, 13, 0]]})
    assert 7.85e-6 * again.part.model.shape({}).mass == pytest.approx(thinner["mass_kg"])


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"a": OUTSIDE, "b": OUTSIDE}, 'design.b.offset: a already moves a face of "outside"'),
        ({"a": OUTSIDE | {"offset": "outsde"}}, 'Did you mean "outside"'),
        ({"a": ["-3 mm", "1 mm"]}, r"a variable of a \[part\] moves faces"),
        ({"a": OUTSIDE | {"bounds": ["-3 mm", "-1 mm"]}}, 'must include 0 mm.* baseline = "-1 mm"'),
        ({"a": {"offset": "bore", "choices": ["1 mm", "2 mm"]}}, "must include 0 mm"),
        ({"a": OUTSIDE | {"bounds": ["-3 kg", "1 mm"]}}, "design.a: .*kg"),
    ],
)
def test_a_faulty_variable_is_refused(tube, design, message):
    with pytest.raises(InputError, match=message):
        tube(design)


def test_an_offset_that_cannot_be_built_is_told_before_any_fe_run(tube):
    notes = " ".join(tube({"waist": OUTSIDE | {"bounds": ["-8 mm", "1 mm"]}}).notes)
    assert "design.waist: the part cannot be built at -8 mm, but only as far as -4.8" in notes
    with pytest.raises(InputError, match=r"override design\.waist: the part cannot be built at -6 mm"):
        tube({"waist": OUTSIDE}, {"design.waist": "-6 mm"})


def test_a_loaded_face_may_change_its_size_but_is_told_if_it_moves(tube):
    assert not any("design." in note for note in tube({"waist": OUTSIDE}).notes)
    assert 'design.length moves "tip"' in " ".join(tube({"length": OUTSIDE | {"offset": "tip"}}).notes)


@pytest.mark.parametrize("written", [{"waist": "0.1 mm"}, {"std": "0.1 mm", "variables": "waist"}])
def test_the_tolerance_of_an_offset_is_the_same_at_every_value(tube, written):
    (tolerance,) = tube({"waist": OUTSIDE}, tolerance=written).tolerances
    for value in -1.0, 0.0, 1e-3, 0.3:
        (changed,) = tolerance.changed({"waist": value})
        assert (changed.design["waist"], changed.score) == pytest.approx((value - 0.2, 2))
        assert tolerance.relative_size({"waist": value}) == 1


@pytest.mark.parametrize(
    ("written", "message"),
    [({"waist": "1 %"}, "is an offset"), ({"std": "1 mm", "variables": "waist"}, "15 % of the part's mean wall")],
)
def test_a_tolerance_that_does_not_suit_an_offset_is_refused(tube, written, message):
    with pytest.raises(InputError, match=message):
        tube({"waist": OUTSIDE}, tolerance=written)
