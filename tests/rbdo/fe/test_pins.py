"""A study whose part hangs on a pin has the damage of the same part with that pin's force as a load."""

from dataclasses import replace

import numpy as np
import pytest

import rbdo
from fe_adapters.mesh.meshing import Sizing
from rbdo.assessment.assessment import assess
from rbdo.assessment.safety_factor import safety_factor
from rbdo.assessment.screening import THOROUGH
from rbdo.assessment.static_loads import StaticLoad, StaticLoads
from rbdo.assessment.surface_stress import SurfaceStress
from rbdo.fe.load_weights import LoadWeights
from rbdo.fe.part import StepLoad
from rbdo.kinds.part.evaluation import assess_baseline
from rbdo.results.inputs import input_lines
from rbdo.runtime.progress import Progress
from rbdo.study.problem import open_workbench

MODELS = """
from netgen import occ
from fe_adapters import Bearing, Force, Pinned, Roller, Support

class Hung:
    supports = [Pinned("eye"), Pinned("end", "yz")]
    loads = {"pull": Force("end", (1, 0, 0)), "side": Force("flank", (0, 1, 0)), "preload": Force("end", (1, 0, 0))}

    def shape(self, design):
        plate = occ.Box((-12, -12, -2), (60, 12, 2))
        plate.faces.Max(occ.X).name, plate.faces.Max(occ.Y).name = "end", "flank"
        plate -= occ.Cylinder((0, 0, -3), occ.Z, design["radius"], 6, mantle="eye")
        plate.faces["eye"].maxh = 2.4  # So that all these models get the same mesh.
        return plate

class Sleeved(Hung):
    supports = [Roller("eye"), Pinned("end", "yz")]

class Welded(Hung):
    supports = [Support("eye")]

class Free(Hung):
    supports, inertia_relief = [], True
    loads = Hung.loads | {"pin": Bearing("eye", (1, 0, 0), (0, 1, 0)), "prop": Force("end", (0, 1, 0))}
"""
STUDY = """
format_version = 1
name = "lug"
model = "lug:Hung"
design = { radius = "6 mm" }
static = { preload = { mean = "1 kN" } }
loads = { files = "loads.csv", repeats = 1e6, scatter = 0 }
material = { modulus = "210 GPa", poisson = 0.3, density = "7.85 g/cm^3", yield_strength = "900 MPa" }
fatigue = { knee_stress = "280 MPa", knee_cycles = 1e6, slope = 5, limit_ratio = 1.7, allowable_damage = 1 }
mesh = { size = "6 mm", clearance = "1 mm" }
"""
# The pin's force turns, and passes to the other side of the bore.
PULL, SIDE = np.array([4000, -3000, 1000, -2000]), np.array([0, 600, -900, 0])


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lug")
    (folder / "lug.py").write_text(MODELS)
    (folder / "study.toml").write_text(STUDY)
    columns = {"pull": PULL, "side": SIDE, "pin_1": -PULL - 1000, "pin_2": -0.6 * SIDE, "prop": -0.4 * SIDE}
    for name, count in ("loads.csv", 2), ("balanced.csv", 5):
        header = ",".join(f"{each} [N]" for each in [*columns][:count])
        np.savetxt(folder / name, np.transpose([*columns.values()][:count]), delimiter=",", header=header, comments="")

    def opened(model, loads="loads.csv", changes=()):
        overrides = {"model": f"lug:{model}", "loads.files": str(folder / loads), **dict(changes)}
        return open_workbench(rbdo.load_study(folder / "study.toml", overrides).quickened(), facilities)

    with rbdo.load_study(folder / "study.toml").facilities(Progress(False), store=folder / "s", jobs=1) as facilities:
        yield opened


def on_one_mesh(workbench):
    """The stress in each load state, and the failure probability."""
    field = workbench.stress_model.solves.fresh({"radius": 6}, Sizing(8))
    field = replace(field, load_weights=workbench.stress_model.weights)
    found = assess({}, SurfaceStress.exact(field.stress, field.weights), workbench.damage_model, THOROUGH)
    return workbench.damage_model.counting(field.weights, {}).states @ field.stress, found.estimate.value


def test_the_pin_presses_where_the_loads_of_each_instant_put_it(opened):
    with opened("Hung") as hung, opened("Free", "balanced.csv") as free:
        (stress, pf), (exact, exact_pf) = on_one_mesh(hung), on_one_mesh(free)
    assert np.abs(stress - exact).max() < 0.005 * np.abs(exact).max()
    assert 1e-6 < exact_pf < 0.5
    assert pf == pytest.approx(exact_pf, rel=0.05)


@pytest.mark.parametrize("repeats", [1e6, 1], ids=["fatigue", "rupture"])
def test_a_preloaded_pin_just_meets_the_target_under_its_safety_factor(opened, repeats):
    def under(factor):
        changes = {"loads.factor": factor, "loads.scatter": 0.1, "loads.repeats": repeats}
        with opened("Hung", changes=changes | {"static.preload": {"mean": "3 kN", "std": "200 N"}}) as workbench:
            field = workbench.stress_model.training({"radius": 6}).result()
            stress, model = SurfaceStress.of(field, np.zeros(len(field.usable), int), None), workbench.damage_model
            found = assess({}, stress, model, THOROUGH)
            return safety_factor(model, {}, found.required, field, 1e-4)

    # These loads hardly move the reaction, whereas those at the limit reverse it.
    limit = 0.02 * under(0.02)
    assert under(limit) == pytest.approx(1, abs=0.02)


def test_users_do_not_scale_the_pressure_of_a_preload_and_its_own_scatter_follows_the_reaction():
    loads = dict.fromkeys(["preload", "relief", "service"], StepLoad(1, "N"))
    weights = LoadWeights(loads).on_pins(np.array([[[0.6, 0.8]], [[-0.6, -0.8]], [[0.6, 0.8]]]))
    basis = np.random.default_rng(0).normal(size=(1, 8, 6))

    def states(factor=1.0, relief=3.0):
        service = factor * np.array([[2.0], [-2.0]])
        return weights({"preload": np.array([10.0]), "relief": np.array([relief]), "service": service})

    static = StaticLoads.of(weights, {"preload": StaticLoad(10, 0), "relief": StaticLoad(3, 0.5)}, states())
    assert states() @ static.for_user(basis, 1.5) == pytest.approx(states(1.5) @ basis, abs=1e-4)
    assert states() + static.scatter == pytest.approx(states(relief=3.5), abs=1e-4)
    added = (states() - states(0)) @ basis[0]
    assert static.service_stress(states(), basis[0]) == pytest.approx(added, abs=1e-4)


def test_whole_load_states_have_the_stress_of_the_unit_cases(opened):
    states = {"pull": PULL[:, None], "side": SIDE[:, None]}
    with opened("Hung") as hung:
        units = hung.stress_model.training({"radius": 6}).result()
        whole = hung.stress_model.under({"radius": 6}, states).result()
    assert units.weights(states) @ units.stress == pytest.approx(whole.stress, abs=0.01)


@pytest.mark.parametrize(("model", "places"), [("Hung", []), ("Sleeved", [[0, 0, 0]])])
def test_a_support_that_pulls_on_a_bore_is_listed(opened, model, places):
    with opened(model) as workbench:
        entries = assess_baseline(workbench)[1]["unassessed"]
    assert [each["position_mm"] for each in entries if each["kind"] == "bore"] == places


@pytest.mark.parametrize(
    ("model", "unsolved", "solved"),
    [
        ("Hung", "nothing is left out", "nothing is left out"),
        ("Sleeved", "stress within 1 mm of any support that acts as a clamp", "nothing is left out"),
        ("Welded", "stress within 1 mm of supports", "stress within 1 mm of supports"),
    ],
)
def test_a_clearance_is_named_only_where_there_is_one(opened, model, unsolved, solved):
    with opened(model) as workbench:
        study, field = workbench.study, workbench.stress_model.training({"radius": 6}).result()
    for known, words in (None, unsolved), (field, solved):
        assert (
            input_lines(study.settings, study.part, study.service, study.files, known)[-1] == f"Not assessed: {words}"
        )


def test_a_pins_cases_follow_the_loads_by_their_share_of_its_force():
    loads = dict.fromkeys(["first", "second", "idle"], StepLoad(1, "N"))
    weights = LoadWeights(loads).on_pins(np.array([[[1, 0]], [[0, 2]], [[0, 0]]]))
    states = weights({name: np.ones((1, 1)) for name in loads})
    assert weights.shares_of_loads(states)[:, 3:] == pytest.approx(np.outer([0.2, 0.8, 0], np.ones(5)))
