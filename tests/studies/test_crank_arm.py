"""Cranks from STEP files: the bundled one, and one that has a Python model to compare with."""

import numpy as np
import pytest
from hidden_corner import STUDY, both_studies
from netgen import occ

import rbdo
from studies import make_crank_arm

FOLDER = make_crank_arm.FOLDER


def forces(file):
    return np.loadtxt(file, delimiter=",", skiprows=1)


def test_the_bundled_files_are_those_that_the_script_makes_from_the_measurement(reference, tmp_path):
    make_crank_arm.write(sorted((reference / "pedal").glob("s0?_sprint.csv")), tmp_path)
    for name in "rider1.csv", "rider2.csv":
        assert forces(FOLDER / name) == pytest.approx(forces(tmp_path / name), abs=1)
    made, bundled = (occ.OCCGeometry(str(each / "crank.step")).shape for each in (tmp_path, FOLDER))
    assert sorted(face.mass for face in bundled.faces) == pytest.approx(sorted(face.mass for face in made.faces))


# The left crank's mean torque in N m and its largest force in N, from the notes on the measurement.
@pytest.mark.parametrize(("name", "torque", "peak"), [("rider1.csv", 52.43, 1123.5), ("rider2.csv", 36.24, 804.4)])
def test_the_loads_keep_the_measured_torque_and_peak(name, torque, peak):
    radial, tangential = forces(FOLDER / name).T
    assert 0.175 * tangential.mean() == pytest.approx(torque, rel=0.02)
    assert np.hypot(radial, tangential).max() == pytest.approx(peak, rel=0.02)


@pytest.mark.parametrize("text", [STUDY, (FOLDER / "study.toml").read_text()], ids=["hidden-corner", "crank-arm"])
def test_a_crank_takes_at_most_25_lines(text):
    assert len([line for line in text.splitlines() if line and not line.startswith("#")]) <= 25


def test_a_force_through_the_pedal_gives_the_stress_of_the_python_model_with_its_moment_columns(case):
    folder = case("hidden-corner")
    # One revolution, and only the arm, since coarse meshes scatter at the sharp corners of the eyes.
    (folder / "turn.csv").write_text("\n".join((folder / "s01.csv").read_text().splitlines()[:112]))
    changes = {"loads.files": folder / "turn.csv", "loads.repeats": 1e4, "uncertainty.load_record": 0}
    changes |= {"mesh.exclude": [{"x": ["-30 mm", "40 mm"]}, {"x": ["140 mm", "200 mm"]}]}
    step, python = (
        rbdo.load_study(study, changes).evaluate(folder / study.stem, quick=True, jobs=1, progress=False)
        for study in both_studies(folder)
    )
    assert step.report.is_file()
    for key in "mass_kg", "peak_mises_mpa", "safety_factor":
        assert step.data[key] == pytest.approx(python.data[key], rel=step.data["errors"]["mesh"]["std"])
