"""The contract of every FE back end, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from netgen import occ

from fe_adapters import Bearing, FEError, Force, Support, Temperature, Thrust, Torque
from fe_adapters.embedded import EmbeddedSolver
from fe_adapters.meshing import Sizing, mesh_shape
from fe_adapters.model import Elastic, Model, check_solution

STEEL = Elastic(210e3, 0.3, 12e-6)
SYMMETRY = (Support("x0", "x"), Support("y0", "y"), Support("z0", "z"))


@pytest.fixture(params=[EmbeddedSolver])
def solver(request):
    return request.param()


def block(*size):
    box = occ.Box((0, 0, 0), size)
    for name, axis in zip("xyz", (occ.X, occ.Y, occ.Z), strict=True):
        box.faces.Min(axis).name, box.faces.Max(axis).name = f"{name}0", f"{name}1"
    return box


@pytest.fixture(scope="module")
def bar():
    return mesh_shape(block(100, 10, 10), Sizing(5))


@pytest.fixture(scope="module")
def lug():
    bore = occ.Cylinder((50, 20, -1), occ.Z, 10, 12, mantle="bore")
    return mesh_shape(block(70, 40, 8) - bore, Sizing(6, per_radius=3))


def solve(solver, mesh, supports, load, value):
    return solver.solve(Model(mesh, STEEL, supports), load.exact(mesh, np.array([[value]])))


def test_a_spherical_cavity_has_its_closed_form_stress_concentration(solver):
    mesh = mesh_shape(block(12, 12, 12) - occ.Sphere((0, 0, 0), 1), Sizing(3, per_radius=8, grading=0.3))
    stress = solve(solver, mesh, SYMMETRY, Force(("z1",), (0, 0, 1)), 144).stress[0]
    found, exact = stress[:, 2].max(), (27 - 15 * 0.3) / (14 - 10 * 0.3)
    print(f"stress concentration {found:.4f}, exact {exact:.4f}")
    assert found == pytest.approx(exact, rel=0.02)


def test_a_pressed_bar_has_uniform_stress_and_shortens_by_hookes_law(solver, bar):
    solution = solve(solver, bar, SYMMETRY, Thrust(("x1",)), 5000)
    assert np.abs(solution.stress[0] - [-50, 0, 0, 0, 0, 0]).max() < 1e-6
    assert solution.displacement[0, :, 0].min() == pytest.approx(-50 / 210e3 * 100)


def test_reactions_balance_the_force_and_its_moment(solver, bar):
    reactions = solve(solver, bar, (Support("x0"),), Force(("x1",), (0, 0, 1)), 100).reactions[0]
    assert reactions.sum(axis=0) == pytest.approx([0, 0, -100], abs=1e-5)
    assert np.cross(bar.nodes - [0, 5, 5], reactions).sum(axis=0) == pytest.approx([0, 1e4, 0], abs=1e-3)


@pytest.mark.parametrize(("axis", "along", "components"), [(0, occ.X, (3, 5)), (1, occ.Y, (3, 4)), (2, occ.Z, (4, 5))])
def test_torsion_of_a_round_shaft_lands_in_the_right_shear_components(solver, axis, along, components):
    shaft = occ.Cylinder((0, 0, 0), along, 5, 40, bottom="base", top="tip")
    mesh = mesh_shape(shaft, Sizing(4, per_radius=3))
    stress = solve(solver, mesh, (Support("base"),), Torque(("tip",), tuple(np.eye(3)[axis])), 1e4).stress[0]
    middle = np.abs(mesh.nodes[mesh.surface_nodes, axis] - 20) < 10
    assert np.linalg.norm(stress[middle][:, components], axis=1) == pytest.approx(2e4 / (np.pi * 125), rel=0.02)


def test_free_expansion_gives_no_stress_even_in_curved_elements(solver, lug):
    stress = solve(solver, lug, SYMMETRY, Temperature(lambda points: np.ones(len(points))), 50).stress
    assert np.abs(stress).max() < 1e-4


def test_a_heated_bar_between_walls_is_pressed_by_e_alpha_t(solver, bar):
    heat = Temperature(lambda points: np.ones(len(points)))
    stress = solve(solver, bar, (*SYMMETRY, Support("x1", "x")), heat, 50).stress[0]
    assert stress[:, 0] == pytest.approx(-210e3 * 12e-6 * 50)


@given(size=st.floats(1, 1e4), angle=st.floats(-np.pi, np.pi), half_angle=st.floats(0.5, np.pi / 2))
def test_bearing_pressure_adds_up_to_its_force(lug, size, angle, half_angle):
    bearing = Bearing("bore", (50, 20, 0), (1, 0, 0), (0, 1, 0), half_angle)
    force = size * np.array([np.cos(angle), np.sin(angle)])
    units = np.array([case.forces.sum(axis=0) for case in bearing.unit_cases(lug)])
    for total in (bearing.coefficients(force) @ units, bearing.exact(lug, force[None])[0].forces.sum(axis=0)):
        assert total == pytest.approx([*force, 0], abs=2e-3 * size)


def test_the_bearing_series_converges_to_the_exact_pressure(solver, lug):
    force, errors = np.array([3000.0, -1200.0]), []
    for tolerance in (0.3, 0.05, 0.01):
        bearing = Bearing("bore", (50, 20, 0), (1, 0, 0), (0, 1, 0), 1.3, tolerance)
        cases = [*bearing.unit_cases(lug), *bearing.exact(lug, force[None])]
        *units, exact = solver.solve(Model(lug, STEEL, (Support("x0"),)), cases).stress
        errors.append(np.abs(np.tensordot(bearing.coefficients(force), units, 1) - exact).max() / np.abs(exact).max())
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 0.01


@pytest.mark.parametrize("supports", [(), (Support("x0", "x"),), SYMMETRY[:2]])
def test_a_part_that_can_move_is_an_error(solver, bar, supports):
    with pytest.raises(FEError, match="free to move"):
        solve(solver, bar, supports, Force(("x1",), (1, 0, 0)), 1)


def test_a_misnamed_face_is_an_error_that_lists_the_faces(solver, bar):
    with pytest.raises(FEError, match=r'no face named "x2".*x0, x1'):
        solve(solver, bar, SYMMETRY, Force(("x2",), (1, 0, 0)), 1)


@pytest.mark.parametrize(("field", "factor", "message"), [("reactions", 0.99, "miss"), ("stress", np.nan, "finite")])
def test_an_unsound_solution_is_an_error(solver, bar, field, factor, message):
    model, cases = Model(bar, STEEL, SYMMETRY), Thrust(("x1",)).unit_cases(bar)
    solution = solver.solve(model, cases)
    with pytest.raises(FEError, match=message):
        check_solution(model, cases, replace(solution, **{field: getattr(solution, field) * factor}))
