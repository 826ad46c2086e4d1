"""`rbdo check` draws supports and loads on the part, and gives reactions that statics confirms."""

import json

import numpy as np
import pytest
from bar_deck import MODEL, RIGID_TIP, SUPPORTS, deck
from browsing import chromium, drawn_plots, opened
from hypothesis import given
from hypothesis import strategies as st
from step_bar import write_study

import rbdo
from rbdo.report.plots.arrows import arrow_traces

SCRIPT = "<img src=x onerror=alert(1)>"
WEIGHT = 40 * 6 * 6 * 8e-6 * 9.81
LOADED = {
    "name": SCRIPT,
    "part.loads.push.through": [40, 23, 3],
    "part.loads.twist": {"type": "torque", "faces": "tip", "axis": [1, 0, 0]},
    "part.loads.snow": {"type": "pressure", "faces": "top"},
    "part.loads.weight": {"type": "acceleration", "direction": [0, 0, -1]},
    "static": {"twist": "3 N*m", "snow": "0.5 MPa", "weight": "9.81 m/s^2"},
    "design.height": {"offset": "top", "bounds": ["-1 mm", "1 mm"]},
    "loads.factor": 1.5,
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("bar"))


@pytest.fixture(scope="module")
def plan(study):
    return rbdo.load_study(study, LOADED).check(study.parent / "page", quick=True, jobs=1)


def resultant(entry):
    return [*entry["force_n"], *entry["moment_nmm"]]


def test_the_reactions_are_those_of_statics(plan):
    # The largest push is -200 N, times the factor, and its direction is downwards.
    exact = {
        "push": [0, 0, -300, -300 * 20, 300 * 40, 0],
        "twist": [0, 0, 0, -3000, 0, 0],
        "snow": [0, 0, 120, 0, -120 * 20, 0],
        "weight": [0, 0, WEIGHT, 0, -WEIGHT * 20, 0],
    }
    assert [each["load"] for each in plan["reactions"]] == list(exact)
    for each in plan["reactions"]:
        expected = exact[each["load"]]
        (root,), small = each["supports"], 1e-5 * np.abs(expected).max()
        assert resultant(root) == pytest.approx(expected, abs=small)
        assert resultant(each["sum"]) == pytest.approx(np.zeros(6), abs=small)
    assert plan["reactions"][0]["applied"]["at_mm"] == [40, 23, 3]
    for words in "push = -300 N", "twist = 3 N m", "Static twist: 3 N m,":
        assert words in repr(plan)


def test_a_free_part_accelerates_as_a_rigid_body(study):
    free = rbdo.load_study(study, {"part.supports": [], "part.inertia_relief": True}).check(quick=True, jobs=1)
    (push,), mass = free["reactions"], WEIGHT / 9.81
    assert push["acceleration_m_s2"] == pytest.approx([0, 0, 200 / mass], abs=0.1)
    turn = -200 * 0.02 / (mass * (0.04**2 + 0.006**2) / 12)
    assert push["angular_acceleration_rad_s2"] == pytest.approx([0, turn, 0], abs=1e-3 * -turn)
    assert "inertia" in repr(free)


def test_the_part_and_its_faces_are_described(plan):
    assert plan["part"]["size_mm"] == [40, 6, 6]
    assert (plan["part"]["file_unit"], plan["part"]["mass_kg"]) == ("mm", pytest.approx(WEIGHT / 9.81))
    top = {"name": "top", "count": 1, "kinds": {"plane": 1}, "area_mm2": pytest.approx(240), "centre_mm": [20, 3, 6]}
    assert plan["faces"][2] == top
    assert "Force along (0, 0, -1) through (40, 23, 3) mm" in repr(plan)
    assert SCRIPT not in plan._repr_html_()
    assert json.loads(json.dumps(plan, allow_nan=False))["page"].endswith("check.html")


def test_the_picture_has_each_face_and_arrow_in_its_place(plan):
    figure = plan.plot()
    groups = {each.name: each.legendgroup for each in figure.data if each.name}

    def drawn(name, kind):
        first = next(each for each in figure.data if each.legendgroup == groups[name] and kind(each))
        return np.transpose([first.x, first.y, first.z])

    assert set(drawn("Support root", lambda each: each.type == "mesh3d")[:, 0]) == {0}
    assert set(drawn("Load snow", lambda each: each.type == "mesh3d")[:, 2]) == {6}
    for name, start, direction in ("push", [40, 23, 3], [0, 0, -1]), ("weight", [20, 3, 3], [0, 0, -1]):
        tail, tip = drawn(f"Load {name}", lambda each: each.type == "scatter3d" and each.mode == "lines")[:2]
        assert (tail, np.sign(tip - tail).tolist()) == (pytest.approx(start), direction)


def test_a_browser_draws_the_page_with_its_labels(plan, study):
    with chromium() as browser, opened(browser, study.parent / "page" / "check.html") as page:
        assert drawn_plots(page)["supports"] > 2000
        assert page.inner_text("h1") == SCRIPT
        labels = set(page.locator(".annotation-text").all_text_contents())
    assert labels == {"Support root", "push", "tip", "twist", "Load snow on top", "weight", "Offset height on top"}


@given(st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda axis: np.linalg.norm(axis) > 0.1))
def test_the_bent_arrow_of_a_moment_follows_the_right_hand(axis):
    axis = np.array(axis) / np.linalg.norm(axis)
    lines = next(arrow_traces([{"kind": "moment", "label": "", "at_mm": [0, 0, 0], "direction": axis}], "red", 1))
    arc = np.transpose([lines.x, lines.y, lines.z])[3:-1]
    assert (np.cross(arc[:-1], arc[1:]) @ axis > 0).all()


def test_a_part_that_is_not_held_fails_the_check_and_is_still_drawn(study, command_here, tmp_path):
    done = command_here("check", study, "--quick", "--set=part.supports=[{faces=root, axes=x}]", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "free to move" in done.stderr
    assert "check.html" in done.stderr
    assert "free to move" in (tmp_path / "bar-out" / "check.html").read_text()


def test_the_page_costs_no_file_and_leaves_the_folder_to_a_run(study, command_here, shared_store, tmp_path):
    (out := tmp_path / "bar-out").mkdir()
    (out / "check.html").write_text("mine")
    found = json.loads(command_here("check", study, "--no-solve", "--json", cwd=tmp_path).stdout)
    assert (found["page"], found["reactions"]) == ("bar-out/check.rbdo.html", [])
    result = rbdo.load_study(study).run(out, quick=True, jobs=1, store=shared_store, progress=False)
    assert sorted(each.name for each in out.glob("*.html")) == ["check.html", "check.rbdo.html", "report.html"]
    assert (out / "check.html").read_text() == "mine"
    assert "push = -200 N" in result.report.read_text()
    assert "Support root" in [each.name for each in result.plot("supports").data]


def test_a_folder_that_cannot_be_written_is_an_error_only_if_it_was_asked_for(study, plan, command_here, tmp_path):
    (tmp_path / "bar-out").write_text("A file is in the way.")
    done = command_here("check", study, "--no-solve", cwd=tmp_path)
    assert (done.returncode, "The part was not drawn" in done.stdout) == (0, True)
    assert "in order" not in done.stdout
    with pytest.raises(rbdo.InputError, match="cannot write"):
        plan.write_page(tmp_path / "bar-out", "bar")


@pytest.mark.usefixtures("calculix")
def test_a_deck_gives_the_reactions_of_its_node_sets_and_rigid_bodies(study, tmp_path):
    model = MODEL.replace("*MATERIAL", RIGID_TIP + "*NSET, NSET=GUIDE\n21\n*MATERIAL")
    steps = "*CLOAD\n21, 1, 100\n21, 3, 30\n", "*CLOAD, OP=NEW\n22, 1, 5\n"
    (tmp_path / "bar.inp").write_text(deck(*steps, model=model.replace(SUPPORTS, "ROOT, 1, 3\nGUIDE, 3\n")))
    # The deck is in cm and MPa, so its unit of force is 100 N.
    values = [{"load": "push", "value": "10 kN"}, {"load": "twist", "value": "5 N*m"}]
    keys = rbdo.load_study(study).origin.table | {"static.twist": "10 N*m", "loads.files": study.with_name("loads.csv")}
    keys |= {"deck": {"file": tmp_path / "bar.inp", "length_unit": "cm", "stress_unit": "MPa", "steps": values}}
    del keys["part"], keys["mesh"]["size"]
    plan = rbdo.load_study(keys).check(jobs=1)
    push, twist = ({each["name"]: resultant(each) for each in load["supports"]} for load in plan["reactions"])
    assert push == {
        "ROOT": pytest.approx([200, 0, 0, 0, 0, 0], abs=0.5),
        "GUIDE": pytest.approx([0, 0, 60, 0, 0, 0], abs=0.5),
    }
    assert twist == {"ROOT": pytest.approx([0, 0, 0, -1e4, 0, 0], abs=1), "GUIDE": pytest.approx([0] * 6, abs=1)}
    assert [each.text for each in plan.plot().layout.scene.annotations][-2:] == ["push", "twist"]
