"""Loads against statics and beam theory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from netgen import occ

from fe_adapters import Acceleration, Bearing, FEError, Force, PinForce, Support, Temperature, with_patch
from fe_adapters.mesh.integration import FacePoints
from fe_adapters.mesh.meshing import Sizing, mesh_shape
from fe_adapters.mesh.morph import make_template, morph
from fe_adapters.solvers.calculix.solver import CalculixSolver
from fe_adapters.solvers.embedded import EmbeddedSolver
from fe_adapters.solvers.model import Elastic, Model

STEEL, DENSITY, G = Elastic(210e3, 0.3), 7.85e-6, 9.80665
LENGTH, RADIUS = 120.0, 6.0
AREA, INERTIA = np.pi * RADIUS**2, np.pi * RADIUS**4 / 4

points = st.tuples(*[st.floats(-200, 200)] * 3)
directions = st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda each: np.linalg.norm(each) > 0.1)


def rod_shape(length=LENGTH):
    shape = occ.Cylinder((0, 0, 0), occ.X, RADIUS, length, mantle="seat")
    shape.faces.Min(occ.X).name, shape.faces.Max(occ.X).name = "root", "tip"
    return shape


@pytest.fixture(scope="module")
def rod():
    return mesh_shape(rod_shape(), Sizing(3.5))


@pytest.fixture(scope="module")
def clevis():
    """Two unequal lugs on the axis x = 50, y = 20. A grease hole breaks into the lower bore."""
    shape = occ.Box((0, 0, 0), (70, 40, 30)) - occ.Box((20, -1, 12), (71, 41, 22))
    shape -= occ.Cylinder((50, 20, -1), occ.Z, 10, 15, mantle="lower")
    shape -= occ.Cylinder((50, 20, 20), occ.Z, 10, 15, mantle="upper")
    shape -= occ.Cylinder((50, 20, 6), occ.X, 2, 30)
    shape.faces.Min(occ.X).name = "root"
    return mesh_shape(shape, Sizing(8, per_radius=1.5))


def resultant(mesh, forces):
    return np.concatenate([forces.sum(axis=0), np.cross(mesh.nodes, forces).sum(axis=0)])


def wrench(force, point):
    return np.concatenate([force, np.cross(point, force)])


@pytest.fixture(scope="module", params=["embedded", "calculix"])
def beam(request, rod):
    """Points on the rod away from its ends, and their stress under an offset force and under its weight both ways."""
    solver = EmbeddedSolver() if request.param == "embedded" else CalculixSolver()
    cases = [
        *Force("tip", (0, 0, -1), through=(150, 70, 0)).exact(rod, np.array([[100.0]])),
        *Acceleration((0, 0, -1), DENSITY).exact(rod, np.array([[G]])),
        *Acceleration((1, 0, 0), DENSITY).exact(rod, np.array([[G]])),
    ]
    stress, nodes = solver.solve(Model(rod, STEEL, (Support("root"),)), cases).stress, rod.nodes[rod.surface_nodes]
    inner = (nodes[:, 0] > 20) & (nodes[:, 0] < 100)
    return nodes[inner].T, stress[:, inner]


def share_of(found, exact):
    """The factor on the exact stress that fits best."""
    return np.vdot(found, exact) / np.vdot(exact, exact)


def test_a_force_through_a_point_bends_and_twists_a_rod(beam):
    (x, y, z), stress = beam
    bending, twist = 100 * (150 - x) * z / INERTIA, -100 * 70 / (2 * INERTIA) * np.array([-z, y])
    assert share_of(stress[0, :, 0], bending) == pytest.approx(1, abs=0.01)
    assert share_of(stress[0][:, [3, 5]].T, twist) == pytest.approx(1, abs=0.01)


def test_a_cantilever_and_a_hanging_rod_carry_their_own_weight(beam):
    (x, _, z), stress = beam
    weight = DENSITY * G * AREA
    assert share_of(stress[1, :, 0], weight * (LENGTH - x) ** 2 / 2 * z / INERTIA) == pytest.approx(1, abs=0.01)
    assert stress[2, :, 0] == pytest.approx(weight * (LENGTH - x) / AREA, rel=0.01)


@given(direction=directions, through=points, tapered=st.booleans())
def test_a_force_acts_through_its_point(clevis, direction, through, tapered):
    (case,) = Force(["lower", "root"], direction, through, tapered).unit_cases(clevis)
    force = np.divide(direction, np.linalg.norm(direction))
    assert resultant(clevis, case.forces) == pytest.approx(wrench(force, through), abs=1e-9)


def test_the_point_stays_when_a_design_moves_the_face():
    longer = morph(make_template(rod_shape(40), Sizing(6)), rod_shape(46))
    (case,) = Force("tip", (0, 1, 0), (60, 0, 9)).unit_cases(longer)
    assert resultant(longer, case.forces) == pytest.approx(wrench((0, 1, 0), (60, 0, 9)), abs=1e-9)


def test_weight_acts_at_the_centre_of_gravity_of_curved_elements():
    half_ball = mesh_shape(occ.Sphere((0, 0, 0), 10) * occ.Box((0, -20, -20), (20, 20, 20)), Sizing(5, 2))
    (case,) = Acceleration((0, 0, 2), DENSITY).unit_cases(half_ball)
    found = resultant(half_ball, case.forces) / (DENSITY * 2 / 3 * np.pi * 1000)
    assert found == pytest.approx(wrench((0, 0, 1), (30 / 8, 0, 0)), rel=3e-3, abs=2e-3)


def test_an_acceleration_without_a_density_is_refused(rod):
    with pytest.raises(FEError, match="needs its density"):
        Acceleration((0, 0, 1)).unit_cases(rod)


def test_a_temperature_without_a_profile_is_even(rod):
    assert (Temperature().exact(rod, np.array([[40.0]]))[0].temperature == 40).all()


@pytest.fixture(scope="module")
def overhung(clevis):
    bearing = Bearing(["lower", "upper"], (1, 0, 0), (0, 1, 0), tolerance=0.01, through=(50, 20, 80))
    return bearing, np.array([case.forces for case in bearing.unit_cases(clevis)])


@given(size=st.floats(1, 1e4), angle=st.floats(-np.pi, np.pi))
def test_the_series_of_an_overhung_pin_has_its_force_and_its_pressure(clevis, overhung, size, angle):
    (bearing, units), force = overhung, size * np.array([np.cos(angle), np.sin(angle), 0])
    series, exact = np.tensordot(bearing.coefficients(force[:2]), units, 1), bearing.exact(clevis, force[None, :2])
    for forces in series, exact[0].forces:
        assert resultant(clevis, forces) / size == pytest.approx(wrench(force / size, (50, 20, 80)), abs=0.01)
    assert np.linalg.norm(series - exact[0].forces) < 0.02 * np.linalg.norm(series)


def pressed_side(mesh, case, face, axis, middle):
    """Where the force along an axis acts on this face, from its middle."""
    nodes = mesh.nodes_on([face])
    return np.average(mesh.nodes[nodes, axis], weights=case.forces[nodes, axis]) - middle


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pin_presses_ahead_of_its_force_and_a_hub_behind_it(clevis, rod, sign):
    pin, value = PinForce("upper", (0, 1, 0)), np.array([[sign * 500.0]])
    (case,) = pin.exact(clevis, value)
    # The force of a cosine arch acts at 8 / (3 pi) of the radius.
    assert pressed_side(clevis, case, "upper", 1, 20) == pytest.approx(sign * 8 / (3 * np.pi) * 10, rel=0.01)
    units = [each.forces for each in pin.unit_cases(clevis)]
    assert np.tensordot(pin.coefficients(value)[0], units, 1) == pytest.approx(case.forces, abs=1e-9)
    (case,) = PinForce("seat", (0, 1, 0)).exact(rod, value)
    assert pressed_side(rod, case, "seat", 1, 0) == pytest.approx(-sign * 8 / (3 * np.pi) * RADIUS, rel=0.01)
    assert resultant(rod, case.forces) / 500 == pytest.approx(wrench((0, sign, 0), (LENGTH / 2, 0, 0)), abs=0.01)


def test_an_overhung_pin_presses_on_opposite_sides_of_a_clevis(clevis):
    case, _ = PinForce(["lower", "upper"], (0, 1, 0), through=(50, -30, 80)).unit_cases(clevis)
    assert pressed_side(clevis, case, "upper", 1, 20) > 7 > -7 > pressed_side(clevis, case, "lower", 1, 20)


def test_a_pin_cannot_be_turned_by_its_force(clevis):
    with pytest.raises(FEError, match="passes the axis at 5 mm"):
        PinForce("upper", (0, 1, 0), through=(55, 20, 26)).unit_cases(clevis)


def test_the_stress_at_the_rim_of_a_sheared_patch_converges_only_if_it_is_tapered():
    block = occ.Box((0, -20, 0), (20, 20, 20))
    block.faces.Max(occ.Z).name, block.faces.Min(occ.Z).name = "patch", "root"
    block, peaks = with_patch(block, "patch", (10, 0, 20), 12), []
    for size in 0.12, 0.04:
        mesh = mesh_shape(block, Sizing(6, 1, 0.5, tuple((x, 0, 20, size) for x in (15.2, 15.6, 16))))
        even, tapered = (Force("patch", (1, 0, 0), tapered=each).unit_cases(mesh)[0] for each in (False, True))
        assert resultant(mesh, tapered.forces) == pytest.approx(wrench((1, 0, 0), FacePoints(mesh, ["patch"]).centre))
        stress = EmbeddedSolver().solve(Model(mesh, STEEL, (Support("root"),)), [even, tapered]).stress
        peaks.append(-stress[..., 0].min(axis=1))
    even, tapered = peaks[1] / peaks[0]
    assert even > 1.1
    assert tapered == pytest.approx(1, abs=0.02)
