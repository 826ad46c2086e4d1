"""No mesh hides the place that governs, and none is finer or larger than it has to be."""

import numpy as np
import pytest

import rbdo
from fe_adapters import Force
from fe_adapters.mesh.meshing import Sizing, mesh_shape
from fe_adapters.mesh.skin import Skin
from fe_adapters.solvers.calculix.writing import number, static_deck
from fe_adapters.solvers.model import Elastic, Model
from rbdo.basics.errors import Halt, RunError
from rbdo.design.double_loop import train_with_solver
from rbdo.design.experiment import sample_designs
from rbdo.design.mesh_comparison import MeshComparison
from rbdo.fe import runs
from rbdo.fe.field import StressField
from rbdo.fe.solves import Size
from rbdo.kinds.part.evaluation import assess_baseline
from rbdo.runtime.execution.local import LocalWorkers
from rbdo.runtime.memory import room_in_groups
from rbdo.runtime.progress import Progress
from rbdo.runtime.store import Store
from rbdo.study.problem import design_problem, open_workbench

QUARTER = """

class Quarter(Half):
    supports = (Support("cut", "x"), Support("side", "y"), Support("tip", "z"))

    def shape(self, design):
        plate = super().shape(design) - occ.Box((-1, -30, -1), (70, 0, 6))
        plate.faces.Min(occ.Y).name = "side"
        return plate
"""
# The hole bears the cycles. The sharp foot of the lug bears little of them, but one hard push.
STEPPED = """

class Stepped(Half):
    loads = Half.loads | {"push": Force("lug", direction=(1, 0, 0))}

    def shape(self, design):
        plate = super().shape(design) + occ.Box((35, -3, 5), (39, 3, 13))
        plate.faces.Max(occ.Z).name = "lug"
        return plate
"""
# By Heywood's formula the hole raises the net section's 100 MPa by 2.51, and a thick plate's middle has a little more.
PEAK = 258


@pytest.fixture(scope="module")
def facilities(tmp_path_factory):
    """One worker serves all tests, as it takes seconds to start."""
    study, store = rbdo.load_study("tube-shaft"), tmp_path_factory.mktemp("store")
    with study.facilities(Progress(False), store=store, jobs=1) as opened:
        yield opened


@pytest.fixture
def evaluate(facilities, monkeypatch):
    def evaluated(path, overrides, quick=False):
        monkeypatch.chdir(path.parent)
        study = rbdo.load_study(path, overrides)
        with open_workbench(study.quickened() if quick else study, facilities) as workbench:
            return assess_baseline(workbench)[1]

    return evaluated


@pytest.fixture
def plate(case):
    folder = case("symmetry-plane")
    with (folder / "plate.py").open("a") as code:
        code.write(QUARTER + STEPPED)
    (folder / "half-pull.csv").write_text("pull [kN]\n8\n-8\n")
    return folder / "study.toml"


def assert_is_the_plates_result(design):
    hot_spot = design["hot_spots"][0]
    assert design["peak_mises_mpa"] == pytest.approx(PEAK, rel=0.04)
    # A million cycles on a line of slope 5 through 280 MPa.
    assert hot_spot["damage"] ** (1 / 5) == pytest.approx(PEAK / 280, rel=0.04)
    assert np.abs(hot_spot["position_mm"][:2]) == pytest.approx([0, 4], abs=0.7)
    assert not design["feasible"]


@pytest.mark.parametrize("solver", ["embedded", "calculix"])
@pytest.mark.parametrize(("model", "loads"), [("Whole", "pull"), ("Half", "pull"), ("Quarter", "half-pull")])
def test_a_whole_part_its_half_and_its_quarter_agree(evaluate, plate, calculix, solver, model, loads):
    overrides = {"model": f"plate:{model}", "solver": solver, "loads.files": f"{loads}.csv"}
    assert_is_the_plates_result(evaluate(plate, overrides, quick=True))


def test_the_quarter_agrees_as_a_users_deck(evaluate, plate, calculix):
    solid = rbdo.load_study(plate, {"model": "plate:Quarter"}).part.model
    mesh = mesh_shape(solid.shape({"radius": 4}), Sizing(12, per_radius=3))
    (pull,) = Force("tip", (1, 0, 0)).unit_cases(mesh)
    cards = "\n".join(static_deck(Model(mesh, Elastic(210e3, 0.3), solid.supports), pull * 1000))
    # A study needs a variable, and the stress does not depend on this one.
    plate.with_name("plate.inp").write_text(cards.replace(number(210e3), "<stiffness>"))
    text = plate.read_text().replace('radius = "4 mm"', "stiffness = 210e3")
    for unused in 'model = "plate:Whole"\n', 'size = "10 mm", ', 'modulus = "210 GPa", poisson = 0.3, ':
        text = text.replace(unused, "")
    plate.write_text(text + '[deck]\nfile = "plate.inp"\nlength_unit = "mm"\nstress_unit = "MPa"\n')
    assert_is_the_plates_result(evaluate(plate, {"deck.steps": [{"load": "pull", "value": "2000 N"}]}))


def test_a_pocket_far_away_does_not_hide_a_sharp_corner(evaluate, case):
    folder = case("hidden-corner")
    # Counting the whole histories would take a minute. Their extremes load the hub in much the same way.
    header, *lines = (folder / "s01.csv").read_text().splitlines()
    values = np.loadtxt(lines, delimiter=",")
    rows = np.union1d(values.argmin(axis=0), values.argmax(axis=0))
    (folder / "few.csv").write_text("\n".join([header, *(lines[row] for row in rows)]))
    loads = {"loads.files": "few.csv", "loads.repeats": 1e5, "mesh.size": "16 mm", "fatigue.criterion": "findley"}
    plain = evaluate(folder / "study.toml", loads, quick=True)
    pocket = {"design.slot_width": "8 mm", "design.slot_depth": "3.628 mm"}
    light = evaluate(folder / "light.toml", loads | pocket, quick=True)
    damages = []
    for design in plain, light:
        (corner,) = (each for each in design["unassessed"] if each["kind"] == "corner")
        assert corner["blocks"]
        assert corner["position_mm"][0] < 30
        damages.append(max(each["damage"] for each in design["hot_spots"] if each["position_mm"][0] < 30))
    # A singular node's stress scatters by a tenth from mesh to mesh. Unrefined, it is only half as high.
    assert (damages[1] / damages[0]) ** (1 / 5) == pytest.approx(1, abs=0.15)


def test_a_corner_that_yields_only_on_the_finer_mesh_is_not_feasible(evaluate, plate):
    plate.with_name("push.csv").write_text("pull [kN],push [N]\n8,0\n-8,0\n")
    plate.with_name("once.csv").write_text("pull [kN],push [N]\n0,0\n0,500\n")
    loads = {"loads.files": ["push.csv", "once.csv"], "loads.repeats": [1e6, 1], "fatigue.tensile_strength": "2000 MPa"}
    overrides = loads | {"model": "plate:Stepped", "material.allow_yield": True, "material.yield_strength": "200 MPa"}
    overrides |= {"mesh.size": "25 mm"}
    allowed = evaluate(plate, overrides)
    coarse, check = allowed["peak_mises_mpa"], allowed["mesh_convergence"]
    assert check["unknowns"][1] > check["unknowns"][0]
    # A right angle's stress rises with the element size to the power of -0.46.
    assert check["peak_mises_mpa"] > 1.05 * coarse

    between = {"material.allow_yield": False, "material.yield_strength": f"{1.02 * coarse} MPa"}
    design = evaluate(plate, overrides | between)
    (entry,) = (each for each in design["unassessed"] if each["kind"] == "yield")
    assert (design["feasible"], entry["blocks"]) == (False, True)
    assert entry["position_mm"][2] == pytest.approx(5, abs=1)


def hills(count, heights):
    """A row of points with a peak of the stress in the middle of each of three pieces."""
    x = np.linspace(0, 3, count)
    skin = Skin(np.outer(x, [1, 0, 0]), np.empty((0, 3), dtype=int))
    field = StressField(skin, np.ones((count, 1, 6)), np.ones(count, dtype=bool), 1, np.ones(1), count)
    return field, np.array(heights)[x.astype(int).clip(max=2)] * (0.01 + np.sin(np.pi * x) ** 2)


def test_the_check_sees_a_second_place_that_is_still_rising():
    found = MeshComparison.of(*hills(121, [100, 80, 30]), *hills(241, [101, 96, 45]))
    assert max(found.rivals.values()) == pytest.approx(0.2)
    assert found.changes[[20, 60, 100]] == pytest.approx([0.01, 0.2, 0.5])
    assert found.finer
    assert not MeshComparison.of(*hills(121, [100, 80, 30]), *hills(121, [100, 80, 30])).finer


def test_a_plain_bar_is_not_refined(evaluate, case):
    design = evaluate(case("uniform-bar") / "study.toml", {})
    assert design["peak_mises_mpa"] == pytest.approx(54, rel=0.01)
    assert design["feasible"]
    coarse, fine = design["mesh_convergence"]["unknowns"]
    assert coarse < fine < 30_000


def test_a_mesh_that_cannot_fit_is_refused_and_leaves_no_failure_in_the_store(evaluate, case, facilities):
    with pytest.raises(RunError, match=r"would need [\d.]+ GB of memory.*Raise mesh.size"):
        evaluate(case("uniform-bar") / "study.toml", {"mesh.size": "0.05 mm"})
    assert not list(facilities.store.root.glob("failures/*"))


def test_runs_that_fit_only_one_at_a_time_name_the_jobs_that_do(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "available_memory", lambda: 5e9)
    monkeypatch.setattr(runs, "Pending", lambda *arguments: None)
    queue = runs.Runs(Store(tmp_path), LocalWorkers(4))
    for run in range(2):
        queue.start(Size, Size, run, watched=[], memory=2e9)
    with pytest.raises(Halt, match=r"6\.0 GB.*--jobs 2"):
        queue.start(Size, Size, 2, watched=[], memory=2e9)


def test_the_limit_of_a_container_or_a_batch_job_counts_without_its_cached_files(tmp_path):
    (membership := tmp_path / "cgroup").write_text("0::/job/step\n")
    for folder, limit in ("job", "8000"), ("job/step", "max"):
        (tmp_path / folder).mkdir()
        for name, text in {"max": limit, "current": "3000", "stat": "anon 2000\nfile 1000\n"}.items():
            (tmp_path / folder / f"memory.{name}").write_text(text)
    assert list(room_in_groups(membership, tmp_path)) == [6000]


@pytest.mark.parametrize("seed", range(4))
def test_designs_that_break_a_constraint_are_replaced_in_the_gaps(seed):
    study = rbdo.load_study("tube-shaft", {"seed": seed}).quickened()
    designs, _ = sample_designs(design_problem(study))
    assert all(each["wall"] >= each["diameter"] / 8 for each in designs)
    assert min(each["wall"] for each in designs) < 3.7


def test_a_quick_surrogate_fits_a_plain_tube(facilities):
    study = rbdo.load_study("tube-shaft").quickened()
    with open_workbench(study, facilities) as workbench:
        accuracy = train_with_solver(workbench)[0].trained.accuracy
    assert accuracy.r2 > 0.98
    assert np.abs(accuracy.amplitude_errors).max() < 0.03
