"""The paper's route at reduced size: CalculiX, sampled load combinations, octree cells and tuned XGBoost."""

import json

import pytest

pytestmark = pytest.mark.slow


def test_it_ends_in_a_verified_feasible_design(calculix, command, tmp_path):
    done = command("run", "ebike-housing-paper", "--quick", "--json", "--set=surrogate.samples=50", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    data = json.loads(done.stdout)
    best, surrogate = data["best"], data["surrogate"]
    print(f"{best['mass_kg']:.4f} kg, Pf {best['pf']:.1e}, {len(data['rounds'])} rounds")
    assert best["verified"]
    assert best["pf"] <= data["target"]
    assert best["mass_kg"] < data["baseline"]["mass_kg"]
    assert (data["settings"]["solver"], surrogate["form"], surrogate["model"]) == ("calculix", "direct", "xgboost")
    assert len(surrogate["tuning"]["errors"]) == 2
    assert surrogate["hot_spot_points"] < surrogate["surface_points"] / 20
