"""A `[part]` works with the commands that any study takes, and no change of it reuses an earlier result."""

import hashlib
import json

import pytest
from distributed import Client, LocalCluster
from jsonschema import Draft7Validator
from step_bar import write_bar, write_study

import rbdo
from rbdo.fe.runs import Runs
from rbdo.kinds.copying import copy_study, general_schema
from rbdo.runtime.execution.local import LocalWorkers
from rbdo.runtime.store import Store
from rbdo.study.source import read_toml, with_overrides
from rbdo.study.stress_model import stress_model_of

QUICK = {"quick": True, "progress": False}


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr("rbdo.report.pages.get_plotlyjs", lambda: "")


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path)


def test_a_revised_file_is_solved_again_and_outdates_its_analyses(study, shared_store):
    out, options = study.parent / "out", QUICK | {"jobs": 1, "store": shared_store}
    first = rbdo.load_study(study).evaluate(out, **options)
    rbdo.analyses.gassner_curves(rbdo.load_study(study), out=out, **options).write(out / "analyses")
    assert "other values" not in rbdo.write_report(out).read_text()
    write_bar(step := study.with_name("bar.step"), width=7)
    second = rbdo.load_study(study).evaluate(out, **options)
    assert second["peak_mises_mpa"] / first["peak_mises_mpa"] == pytest.approx(6 / 7, rel=0.05)
    sha256, page = hashlib.sha256(step.read_bytes()).hexdigest(), rbdo.write_report(out).read_text()
    assert second["settings"]["part"]["sha256"] == sha256
    assert f"<td>bar.step</td><td>{sha256}</td>" in page.replace('<span class="rbdo-whole">', "").replace("</span>", "")
    assert "Part: bar.step, drawn in mm" in page
    assert "other values" in page


def test_each_change_of_the_part_has_other_keys_in_the_store(study, tmp_path):
    changes = [
        {},
        {"part.faces.tip": [[20, 6, 3]]},
        {"part.supports": [{"faces": "top"}]},
        {"part.supports": [{"faces": "root"}, {"faces": "top", "axes": "z"}]},
        {"part.loads.push.direction": [0, 0, 1]},
        {"part.loads.push.through": [40, 9, 3]},
        {"design.size": {"offset": "top", "bounds": ["-1 mm", "1 mm"]}},
        {"design.size": {"offset": "tip", "bounds": ["-1 mm", "1 mm"]}},
    ]
    loaded, runs = rbdo.load_study(study), Runs(Store(tmp_path), LocalWorkers(1))
    *keys, scaled = (
        stress_model_of(loaded.variant(each), runs).fingerprint() for each in [*changes, {"loads.factor": 2}]
    )
    assert len(set(keys)) == len(changes)
    assert scaled == keys[0]


def test_a_mapping_is_swept_over_revisions_and_directions_on_dask(study, shared_store, tmp_path):
    write_bar(wide := tmp_path / "wide.step", width=7)
    keys = read_toml(study) | {"part.file": tmp_path / "bar.step", "loads.files": tmp_path / "loads.csv"}
    cases = [{"loads.factor": 2}, {"part.file": wide}, {"part.loads.push.direction": [1, 0, 0]}]
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster, set_as_default=False) as client:
        sweep = rbdo.sweep(rbdo.load_study(keys), None, tmp_path / "out", cases=cases, client=client, **QUICK)
    # Bending at the end of the clearance, and then tension.
    expected = [2 * 200 * 34 / 36, 200 * 34 / 42, 200 / 36]
    assert sweep.table["peak_mises_mpa"].tolist() == pytest.approx(expected, rel=0.12)


def test_a_copy_takes_the_step_file_and_leaves_the_page_of_a_check(study, tmp_path_factory):
    (study.parent / "bar-out").mkdir()
    (study.parent / "bar-out" / "check.html").touch()
    path, files = copy_study(study.parent, tmp_path_factory.mktemp("copy"))
    assert files == ["bar.step", "loads.csv", "study.toml", "study.schema.json"]
    assert rbdo.load_study(path).part_digest == rbdo.load_study(study).part_digest


def test_tests_of_one_revision_do_not_pass_silently_for_another(study):
    study.write_text(f"{study.read_text()}[tests.rig]\nloads.push = ['-200 N', '200 N']\nfailed = [4e5]\n")
    write_bar(wide := study.with_name("wide.step"), width=7)
    loaded = rbdo.load_study(study, {"tests.rig.factor": 1.5})
    assert not loaded.notes
    assert "tests of wide.step" in "".join(loaded.variant({"part.file": wide}).notes)


def test_a_load_that_goes_straight_into_a_support_is_reported(study, shared_store):
    keys = {"part.loads.pull": {"type": "force", "faces": "root", "direction": [1, 0, 0]}, "static.pull": "1 kN"}
    result = rbdo.load_study(study, keys).evaluate(study.parent / "out", jobs=1, store=shared_store, **QUICK)
    assert [each[:30] for each in result.warnings if "no stress" in each] == ["The load pull causes no stress"]


@pytest.mark.parametrize(
    ("keys", "is_valid"),
    [
        ({}, True),
        ({"part.loads.push.through": [170, 74, 0], "part.supports": [{"faces": ["root"], "axes": "x"}]}, True),
        ({"part.loads.twist": {"type": "torque", "faces": "tip", "axis": [1, 0, 0]}}, True),
        ({"design.waist": {"offset": "top", "bounds": ["-3 mm", "1 mm"]}}, True),
        ({"design.waist": {"ofset": "top", "bounds": ["-3 mm", "1 mm"]}}, False),
        ({"part.files": "bar.step"}, False),
        ({"part.faces.tip": [40, 3]}, False),
        ({"part.supports": [{"face": "root"}]}, False),
        ({"part.loads.push.type": "shove"}, False),
        ({"part.loads.push.direction": [0, 1]}, False),
    ],
)
def test_an_editor_knows_the_keys(keys, is_valid, study):
    assert Draft7Validator(json.loads(general_schema())).is_valid(with_overrides(read_toml(study), keys)) == is_valid
