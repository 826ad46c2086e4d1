"""The estimates of `rbdo check`. Expected counts are those of real runs, as `benchmarks/forecast.py` makes them."""

import json
import sys
from types import SimpleNamespace

import psutil
import pytest

import rbdo
from rbdo.kinds.copying import copy_study
from rbdo.kinds.part.estimate import MeasuredSolve, RunEstimate, count_work
from rbdo.study.cluster import Cluster

SOLVE = MeasuredSolve(unknowns=60_000, meshing_seconds=10, seconds=4, memory_gb=0.7, disk_gb=0.02)


@pytest.fixture(scope="module")
def housing():
    return rbdo.load_study("ebike-housing")


@pytest.fixture(scope="module")
def tube():
    return rbdo.load_study("tube-shaft")


def usual(study):
    return count_work(study, longest=False)


def test_the_housing_takes_the_fe_runs_that_its_run_did_on_any_frame(housing):
    one, each = usual(housing), usual(housing.variant({"system.frame": "any"}))
    assert one.fe_runs == each.fe_runs == 40
    assert each.evaluations > 1.5 * one.evaluations


def test_the_most_runs_are_those_of_every_round_with_every_mesh(tube):
    # Training and validation; the baseline's meshes; 6 candidates and 2 from the front; 7 checks of 4 meshes each.
    assert count_work(tube, longest=True).fe_runs == 15 + 3 + 8 * (1 + 3) + 7 * 4
    assert count_work(tube.quickened(), longest=True).fe_runs == 7 + 1 + 6 * 2
    # The hot spots are still laid out on the file's baseline.
    moved = tube.variant({"design.wall": {"bounds": ["3 mm", "7 mm"], "baseline": "6 mm"}})
    assert usual(moved).fe_runs == usual(tube).fe_runs + 1


def test_a_longer_search_takes_more_evaluations_and_no_more_fe_runs(tube):
    longer = usual(tube.variant({"optimizer.population": 100, "optimizer.generations": 30}))
    assert (longer.evaluations, longer.fe_runs) == (100 * 30 + 50 * 5, usual(tube).fe_runs)


@pytest.mark.usefixtures("calculix")
def test_the_papers_quick_route_takes_the_fe_runs_that_its_run_did():
    assert usual(rbdo.load_study("ebike-housing-paper").quickened()).fe_runs == 21


def test_more_workers_shorten_a_run_only_while_each_has_a_task(housing):
    estimate = RunEstimate(housing, SOLVE)
    useful = estimate.fields(1)["useful_workers"]
    one, two, many, more = (estimate.fields(workers) for workers in (1, 2, useful, 1000))
    assert one["seconds"] > two["seconds"] > many["seconds"] == more["seconds"]
    assert one["memory_gb"] < two["memory_gb"] < many["memory_gb"] == more["memory_gb"]
    assert one["most_seconds"] > one["seconds"] > 40 * SOLVE.seconds


def test_too_little_memory_gives_a_warning_with_the_jobs_that_fit(housing, monkeypatch):
    estimate = RunEstimate(housing, SOLVE)

    def warnings(gigabytes, workers):
        monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=gigabytes * 1e9))
        return "".join(estimate.machine_warnings(workers))

    enough = estimate.memory_gb(3) + 0.01
    assert not warnings(enough, 3)
    assert "--jobs 3" in warnings(enough, 16)
    assert "Even one job" in warnings(1, 16)


def test_a_batch_job_that_is_too_small_or_too_short_gives_a_warning(housing):
    def warnings(**keys):
        return "".join(RunEstimate(housing, SOLVE).cluster_warnings(Cluster(scheduler="slurm", **keys)))

    assert not warnings(memory="16 GB", walltime="2 h")
    assert "cluster.memory" in warnings(memory="2 GB", walltime="2 h")
    assert "cluster.walltime" in warnings(memory="16 GB", walltime="2 min")


def test_check_measures_one_solve_takes_the_jobs_and_writes_only_its_page(command, tmp_path):
    done = command("check", "tube-shaft", "--quick", "--jobs", 3, "--json", cwd=tmp_path)
    found = json.loads(done.stdout)["estimate"]
    assert (found["workers"], found["fe_runs"], found["unknown"]) == (3, 10, None)
    assert 0 < found["solve_seconds"] < found["seconds"]
    assert 0.1 < found["worker_memory_gb"] < found["memory_gb"]
    assert {each.name for each in tmp_path.glob("*/*")} == {"check.html", "rbdo-files.json"}


def test_without_a_solve_only_the_counts_are_known(command_here, tmp_path):
    text = command_here("check", "tube-shaft", "--no-solve", cwd=tmp_path).stdout
    assert "FE runs: usually 21, and at most 78" in text
    assert "not known, because no solve was asked for" in text


def test_a_baseline_that_cannot_be_solved_gets_a_warning_and_no_guess(tube):
    planned = tube.variant({"mesh.size": "0.05 mm"}).check(jobs=1)
    assert planned["estimate"]["seconds"] is None
    assert any("cannot be solved" in warning and "GB of memory" in warning for warning in planned["warnings"])


@pytest.mark.usefixtures("calculix")
def test_a_deck_is_measured_at_its_own_size():
    found = rbdo.load_study("leaf-spring").check(jobs=1)["estimate"]
    assert (found["fe_runs"], found["training_unknowns"], found["most_unknowns"]) == (24, 1983, 1983)


@pytest.mark.usefixtures("calculix")
def test_a_deck_command_leaves_only_the_counts_known():
    planned = rbdo.load_study("pin-link").check(jobs=2)
    assert planned["estimate"]["fe_runs"] == 18
    for name in ("seconds", "most_seconds", "memory_gb", "worker_memory_gb", "main_memory_gb", "disk_gb"):
        assert planned["estimate"][name] is None
    assert "your command" in repr(planned)


def test_a_table_takes_no_fe_run_and_its_command_is_never_run(tmp_path):
    study = rbdo.load_study(copy_study("bent-bracket", tmp_path / "bracket")[0])
    plain = study.check(jobs=1)
    assert "FE runs: none" in repr(plain)
    assert plain["estimate"]["disk_gb"] == pytest.approx(0.00088, rel=0.3)

    (tmp_path / "bracket" / "mark.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    words = [sys.executable, str(tmp_path / "bracket" / "mark.py"), "<thickness>", "<radius>", "<result>"]
    solving = study.variant({"table.command": words}).check(jobs=1)["estimate"]
    assert (solving["fe_runs"], solving["seconds"], solving["memory_gb"]) == (2, None, None)
    assert not (tmp_path / "ran").exists()


def test_no_jobs_is_bad_input(tube):
    with pytest.raises(rbdo.InputError, match="at least 1"):
        tube.check(jobs=0)
