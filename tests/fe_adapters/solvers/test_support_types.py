"""Rollers, springs, pins, hinges and inertia relief, against closed forms. `pytest -s` prints the errors."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from netgen import occ
from scipy.spatial.transform import Rotation

from fe_adapters import (
    Acceleration,
    ElasticSupport,
    FEError,
    Force,
    Frame,
    Hinged,
    Misfit,
    PinForce,
    Pinned,
    Roller,
    Support,
    Temperature,
    Thrust,
    Torque,
)
from fe_adapters.mesh.integration import FacePoints
from fe_adapters.mesh.meshing import Sizing, mesh_shape
from fe_adapters.mesh.mirrors import copies_of
from fe_adapters.solvers import supports
from fe_adapters.solvers.couplings import seating_weights
from fe_adapters.solvers.embedded import EmbeddedSolver
from fe_adapters.solvers.force_method import couplings_of
from fe_adapters.solvers.model import Elastic, LoadCase, Model
from fe_adapters.solvers.substructure import mount_forces, solve_mounted

E, G, DENSITY = 210e3, 210e3 / 2.6, 7.85e-6
STEEL = Elastic(E, 0.3, 12e-6)
# The beam's length, and the area, the second moment and the section modulus of its square of 10 mm.
L, A, SECOND, W = 200, 100, 1e4 / 12, 1e3 / 6
# The size of elements whose stress in bending is good to 1 % at every node.
FINE = 2.5
TURN = Rotation.from_rotvec(np.radians(37) * np.array([1, 2, 3]) / np.sqrt(14))
X, Y, Z = (tuple(each) for each in np.eye(3).tolist())


def turned(shape):
    return shape.Rotate(occ.Axis((0, 0, 0), (1, 2, 3)), 37)


def askew(vector):
    return tuple(TURN.apply(vector).tolist())


def named_sides(shape):
    for name, axis in zip("xyz", (occ.X, occ.Y, occ.Z), strict=True):
        shape.faces.Min(axis).name, shape.faces.Max(axis).name = f"{name}0", f"{name}1"
    return shape


def in_pieces(pieces):
    """One solid that keeps the faces of its pieces apart."""
    return occ.Solid(occ.Sew([face for piece in pieces for face in piece.faces if face.name != "joint"]))


@cache
def beam(size=5):
    """Its ends are x0 and x1. Rings of 2 mm, named by their place, take the loads."""
    cuts, pieces = [0, 49, 51, 99, 101, L], []
    for start, end, name in zip(cuts, cuts[1:], ["side", "at50", "side", "at100", "side"], strict=False):
        piece = occ.Box((start, -5, -5), (end, 5, 5))
        piece.faces.name = name
        piece.faces.Min(occ.X).name = "joint" if start else "x0"
        piece.faces.Max(occ.X).name = "joint" if end < L else "x1"
        pieces.append(piece)
    return mesh_shape(in_pieces(pieces), Sizing(size))


@cache
def shaft():
    """200 mm between the middles of its seats, and askew."""
    cuts, pieces = [-5, 5, 70, 80, 195, 205], []
    for start, end, name in zip(cuts, cuts[1:], ["left", "side", "gear", "side", "right"], strict=False):
        bottom, top = "joint" if start > 0 else "x0", "joint" if end < L else "x1"
        pieces.append(occ.Cylinder((start, 0, 0), occ.X, 10, end - start, bottom=bottom, top=top, mantle=name))
    return mesh_shape(turned(in_pieces(pieces)), Sizing(10, per_radius=1.3))


@cache
def link(half=False):
    """A flat link with eyes 100 mm apart."""
    plate = occ.Box((-15, 0 if half else -15, -3), (115, 15, 3))
    eyes = [occ.Cylinder((x, 0, -4), occ.Z, 6, 8, mantle=name) for x, name in ((0, "eye"), (100, "far_eye"))]
    shape = named_sides(plate) - eyes[0] - eyes[1]
    return mesh_shape(shape, Sizing(9, per_radius=2))


@cache
def brick():
    return mesh_shape(turned(named_sides(occ.Box((0, 0, 0), (30, 10, 10)))), Sizing(7))


def solve(mesh, held, *loads, relief=False, solver=None):
    cases = [load.unit_cases(mesh)[0] for load in loads]
    return (solver or EmbeddedSolver()).solve(Model(mesh, STEEL, tuple(held), relief), cases)


def along_the_top(solution, *spans):
    """The places and the axial stress of the beam's upper face, within these spans of x."""
    x, _, z = beam(FINE).nodes[beam(FINE).surface_nodes].T
    chosen = (z > 4.999) & np.any([(low < x) & (x < high) for low, high in spans], axis=0)
    return x[chosen], solution.stress[0, chosen, 0]


def assert_close(what, found, exact, tolerance=0.01):
    error = np.abs(np.subtract(found, exact)).max() / np.abs(exact).max()
    print(f"{what}: {error:.3%}")
    assert error < tolerance


def mean_motion(mesh, solution, face, direction):
    return np.tensordot(Force(face, direction).unit_cases(mesh)[0].forces, solution.displacement[0])


def test_a_free_bar_that_is_pushed_at_one_end_has_a_stress_that_falls_to_nothing_at_the_other():
    solution = solve(beam(), [], Force("x0", X), relief=True)
    x = beam().nodes[beam().surface_nodes, 0]
    exact = np.outer(-(1 - x / L) / A, np.eye(6)[0])
    # This holds at every node and for every component, so no temporary hold has left a trace.
    assert_close("free bar, stress", solution.stress[0], exact)
    assert_close("free bar, motion of the end", mean_motion(beam(), solution, "x0", X), L / (3 * E * A))
    acceleration, angular = solution.resultants.inertia.accelerations(DENSITY)
    assert_close("free bar, acceleration", acceleration[0], np.array(X) / (DENSITY * A * L), 1e-6)
    assert np.abs(angular).max() < 1e-6


@pytest.mark.parametrize("at", [100, 50])
def test_a_free_beam_bends_under_its_own_inertia(at):
    solution = solve(beam(FINE), [], Force(f"at{at}", Z), relief=True)
    x, stress = along_the_top(solution, (0, at - 12), (at + 12, L))
    # The rigid turn also takes the rotary inertia of the sections.
    spin = (at - L / 2) / (L**3 / 12 + L * SECOND / A)
    moment = x**2 / (2 * L) + spin * (x**3 / 6 - L * x**2 / 4 - x * SECOND / A) - np.maximum(x - at, 0)
    assert_close(f"free beam, force at {at} mm, stress", stress, moment / W)
    angular = solution.resultants.inertia.accelerations(DENSITY)[1][0]
    assert angular == pytest.approx([0, -1e3 * spin / (DENSITY * A), 0], abs=1e-4)


def test_the_deflection_of_a_free_beam_is_measured_from_its_centre_of_mass():
    exact = L**3 / (320 * E * SECOND) + L / (12 * G * A * 5 / 6)
    found = mean_motion(beam(), solve(beam(), [], Force("at100", Z), relief=True), "at100", Z)
    assert_close("free beam, deflection", found, exact)


def test_free_fall_and_free_expansion_give_no_stress():
    solution = solve(link(), [], Acceleration((1, 2, 3), DENSITY), Temperature(), relief=True)
    assert np.abs(solution.stress).max() < 1e-7


def test_a_simply_supported_beam():
    solution = solve(beam(FINE), [Pinned("x0"), Pinned("x1", "yz")], Force("at50", Z))
    x, stress = along_the_top(solution, (10, 38), (62, 190))
    assert_close("simple beam, stress", stress, np.minimum(0.75 * x, 0.25 * (L - x)) / W)
    assert solution.resultants.forces[0] == pytest.approx(np.array([[0, 0, -0.75], [0, 0, -0.25]]), abs=1e-6)
    assert np.abs(solution.resultants.moments).max() < 1e-6
    exact = 50**2 * 150**2 / (3 * E * SECOND * L) + 50 * 150 / (L * G * A * 5 / 6)
    assert_close("simple beam, deflection", mean_motion(beam(FINE), solution, "at50", Z), exact)


def test_a_bar_between_two_springs_shares_its_load_by_their_stiffness():
    solution = solve(beam(), [ElasticSupport("x0", 2e5), ElasticSupport("x1", 5e4, "x")], Force("at50", X))
    left, right = 1 / (1 / 2e5 + 50 / (E * A)), 1 / (1 / 5e4 + 150 / (E * A))
    assert_close("bar on springs", solution.resultants.forces[0, :, 0], -np.array([left, right]) / (left + right))
    assert_close("spring's stretch", mean_motion(beam(), solution, "x0", X), left / (left + right) / 2e5)


def test_a_beam_with_a_spring_between_its_pins():
    solution = solve(beam(), [Pinned("x0"), Pinned("x1", "yz"), ElasticSupport("at100", 1e3, "z")], Force("at50", Z))
    at_middle = L**3 / (48 * E * SECOND) + L / (4 * G * A * 5 / 6)
    from_load = 50 * (3 * L**2 - 4 * 50**2) / (48 * E * SECOND) + 25 / (G * A * 5 / 6)
    assert_close("beam on a spring", solution.resultants.forces[0, 2, 2], -from_load / (at_middle + 1e-3))


def test_a_propped_cantilever_takes_a_misfit_at_its_pin():
    held, stiffness = [Support("x0"), Pinned("x1", "z")], 1 / (L**3 / (3 * E * SECOND) + L / (G * A * 5 / 6))
    solution = solve(beam(), held, Force("at100", Z), Misfit("x1", Z))
    assert_close("propped cantilever", solution.resultants.forces[0, 1, 2], -5 / 16)
    assert_close("misfit at a pin", solution.resultants.forces[1, 1, 2], stiffness)


def test_mounts_on_a_frame_that_lets_them_turn_react_as_pins_do():
    model = Model(beam(), STEEL, (Support("x0"), Support("x1")))
    _, mounts = solve_mounted(EmbeddedSolver(), model, Force("at50", Z).unit_cases(beam()))
    forces = mount_forces(mounts, Frame(mounts.points, np.diag([1e6, 1e6, 1e6, 1e6, 1, 1] * 2)))
    assert forces[0] == pytest.approx(np.outer([-0.75, -0.25], np.eye(6)[2]), abs=1e-3)
    with pytest.raises(FEError, match='each support is a clamped face, but "x1" is not'):
        solve_mounted(EmbeddedSolver(), Model(beam(), STEEL, (Support("x0"), Pinned("x1"))), [])


def test_a_misfit_on_springs_is_refused():
    with pytest.raises(FEError, match=r'misfit cannot move .* "x1"'):
        solve(beam(), [Support("x0"), ElasticSupport("x1", 1e3)], Misfit("x1", Z))


BEARINGS = Pinned("left"), Pinned("right", "radial")


def test_a_skew_shaft_on_a_fixed_and_a_floating_bearing():
    held = [*BEARINGS, Pinned("x1", "none", keyed=True)]
    loads = Force("gear", askew(Z)), Force("gear", askew(X)), Torque("gear", askew(X)), Temperature()
    solution = solve(shaft(), held, *loads)
    forces = solution.resultants.forces @ TURN.as_matrix()
    assert forces[0] == pytest.approx(np.array([[0, 0, -0.625], [0, 0, -0.375], [0, 0, 0]]), abs=1e-3)
    assert forces[1] == pytest.approx(np.array([[-1, 0, 0], [0, 0, 0], [0, 0, 0]]), abs=1e-3)
    assert solution.resultants.moments[2, 2] == pytest.approx(-np.array(askew(X)), abs=1e-4)
    assert np.abs(solution.stress[3]).max() < 1e-6


def test_a_shaft_may_be_free_to_turn_unless_a_load_turns_it():
    assert solve(shaft(), BEARINGS, Force("gear", askew(Z))).resultants.inertia is None
    with pytest.raises(FEError, match=r"turn about an axis along \(1, 0.63, -0.34\).*keyed.*inertia_relief"):
        solve(shaft(), BEARINGS, Torque("gear", askew(X)))


def test_inertia_relief_takes_only_the_free_turn_and_cancels_for_loads_in_balance():
    loads = Torque("gear", askew(X)), Torque("x1", askew(X))
    free = solve(shaft(), BEARINGS, *loads, relief=True)
    keyed = solve(shaft(), [*BEARINGS, Pinned("x1", "none", keyed=True)], loads[0])
    assert_close("torques in balance", free.stress[0] - free.stress[1], keyed.stress[0], 1e-3)
    polar = DENSITY * 210 * np.pi * 10**4 / 2
    assert_close("spin", free.resultants.inertia.accelerations(DENSITY)[1][0], 1e3 * np.array(askew(X)) / polar)


def test_a_hinge_takes_every_moment_but_that_about_its_axis():
    solution = solve(link(), [Hinged("eye"), Pinned("far_eye", "y")], Force("x1", (0, 1, 1)))
    half = np.sqrt(0.5)
    assert_close("hinge, forces", solution.resultants.forces[0], half * np.array([[0, 0.15, -1], [0, -1.15, 0]]), 1e-4)
    assert_close("hinge, moments", solution.resultants.moments[0], [[0, 115 * half, 0], [0, 0, 0]], 1e-4)
    x, _, z = link().nodes[link().surface_nodes].T
    upper = (np.abs(x - 50) < 10) & (z > 2.999)
    # The mean over the width leaves out the bending within the plane.
    plate = solve(link(), [Hinged("eye")], Force("x1", Z)).stress[0, upper, 0]
    assert_close("hinged plate, mean stress", np.mean(plate / (115 - x[upper])), -6 / (30 * 6**2))


def seated(mesh, held, load):
    """The stress with each pin pressing on one side, and that with a traction which also pulls."""
    model = Model(mesh, STEEL, held)
    seating = [LoadCase(forces) for each in couplings_of(model).values() for forces in each.seating()]
    solution = EmbeddedSolver().solve(model, [load.unit_cases(mesh)[0], *seating])
    weights = np.append(1, seating_weights(solution.resultants.pin_forces[0]))
    return np.tensordot(weights, solution.stress, 1), solution.stress[0]


@pytest.mark.parametrize("kind", [Pinned, Hinged])
def test_a_pins_reaction_stresses_its_lug_as_the_same_force_does_as_a_load(kind):
    found, pulling = seated(link(), (kind("eye"),), Force("x1", X))
    exact = solve(link(), [Support("x1")], PinForce("eye", (-1, 0, 0))).stress[0]
    near = link().nodes[link().surface_nodes, 0] < 50
    assert_close("lug, peak stress", found[near, 0].max(), exact[near, 0].max(), 0.02)
    assert_close("lug, all components", found[near], exact[near], 0.04)
    assert pulling[near, 0].max() < 0.7 * exact[near, 0].max()


def test_a_tilted_pin_presses_on_opposite_sides_at_its_ends():
    found, _ = seated(link(), (Hinged("eye"),), Force("x1", X, through=(115, 0, 60)))
    exact = solve(link(), [Support("x1")], PinForce("eye", (-1, 0, 0), through=(0, 0, 60))).stress[0]
    near = link().nodes[link().surface_nodes, 0] < 50
    assert_close("tilted pin", found[near], exact[near], 0.04)


def test_a_half_model_whose_plane_cuts_the_pin_has_the_stress_of_the_whole():
    half, _ = seated(link(half=True), (Hinged("eye"), Support("y0", "y")), Force("x1", X))
    exact = solve(link(half=True), [Support("x1"), Support("y0", "y")], HalfArch()).stress[0]
    near = link(half=True).nodes[link(half=True).surface_nodes, 0] < 50
    assert_close("half lug", half[near], exact[near], 0.04)


class HalfArch:
    """A cosine pressure of 1 N along -x on the half eye."""

    def unit_cases(self, mesh):
        points = FacePoints(mesh, ["eye"])
        traction = -points.normal * np.maximum(points.normal[:, :1], 0)
        return [LoadCase(points.nodal(traction / -points.resultant(traction)[0][0]))]


def test_rollers_on_skew_planes_leave_a_pressed_block_its_even_stress():
    model = Model(brick(), STEEL, (Roller("x0"), Roller(["y0", "z0"])))
    solution = solve(brick(), model.supports, Thrust("x1"))
    dyad = np.outer(askew(X), askew(X))[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]]
    assert_close("skew rollers", solution.stress[0], np.broadcast_to(-dyad / A, solution.stress[0].shape), 1e-3)
    assert solution.resultants.forces[0] == pytest.approx(np.array([askew(X), (0, 0, 0)]), abs=1e-4)
    assert not supports.mirrors(model)
    assert not supports.singular_supports(model)[1].any()


def test_a_heated_shaft_in_a_sleeve_slides_but_cannot_swell():
    solution = solve(shaft(), [Roller(["left", "side", "gear", "right"]), Roller("x0")], Temperature())
    pressure = E * 12e-6 / (1 - 0.3)
    assert_close("sleeve", solution.stress[0, :, :3].sum(axis=1).mean(), -2 * pressure)
    assert solution.resultants.pulls.tolist() == [True, False]


def test_a_roller_is_a_plane_of_symmetry_only_if_it_says_so():
    cuts = Roller("x0", symmetry=True), Roller("y0", symmetry=True), Roller("z0")
    found = supports.mirrors(Model(brick(), STEEL, cuts))
    assert copies_of(found) == 4
    assert [each.normal for each in found] == pytest.approx(-TURN.as_matrix().T[:2])
    assert not supports.mirrors(Model(beam(), STEEL, (Roller("x0"), Pinned("x1", "x"), ElasticSupport("x1", 1, "x"))))


@pytest.mark.parametrize(
    ("support", "is_singular"),
    [
        (Pinned("at50"), False),
        (ElasticSupport("x0", 1e5), False),
        (ElasticSupport("x0", 1e9), True),
        (Roller("at50"), True),
    ],
)
def test_only_a_stiff_support_has_a_singular_edge(support, is_singular):
    assert supports.singular_supports(Model(beam(), STEEL, (support,)))[1].any() == is_singular


def test_a_half_model_is_relieved_only_within_its_plane():
    solution = solve(beam(FINE), [Support("x0", "x")], Force("x1", Z), relief=True)
    x, stress = along_the_top(solution, (-1, 190))
    assert_close("free half beam", stress, -(L**2 - x**2) / (2 * L) / W)


MIXED = {
    "free": (link, [], True),
    "hinged and propped": (link, [Hinged("eye"), Pinned("far_eye"), ElasticSupport("y1", 3e4, "xz")], False),
    "skew roller": (brick, [Roller("x0"), Roller("y0")], True),
    "shared edges": (brick, [Support("x0"), Roller("y0"), ElasticSupport("z0", 1e6), Pinned("z1", "axial")], False),
}


@pytest.mark.parametrize("name", MIXED)
def test_calculix_agrees_with_the_embedded_solver(calculix, name):
    mesh, held, relief = MIXED[name]
    loads = Force("x1", (1, 2, 3)), Temperature(lambda points: (points[:, 0] / 100) ** 2)
    own, peer = (solve(mesh(), held, *loads, relief=relief, solver=each) for each in (None, calculix))
    for case in range(2):
        assert_close(f"{name}, stress", peer.stress[case], own.stress[case], 1e-3)
        assert_close(f"{name}, displacement", peer.displacement[case], own.displacement[case], 1e-4)
    assert peer.resultants.forces == pytest.approx(own.resultants.forces, rel=1e-4, abs=1e-4)


SIDES = ["x0", "y0", "z0", "y1"]
KINDS = [Support, Roller, Pinned, lambda face: Pinned(face, "radial"), lambda face: ElasticSupport(face, 1e5), None]
VECTORS = st.tuples(*[st.integers(-9, 9)] * 3).filter(any)


@settings(max_examples=15)
@given(st.lists(st.sampled_from(KINDS), min_size=4, max_size=4), VECTORS, VECTORS)
def test_the_reactions_and_the_inertia_balance_any_load(kinds, direction, through):
    held = [kind(side) for kind, side in zip(kinds, SIDES, strict=True) if kind]
    load = Force("x1", direction, through)
    try:
        found = solve(brick(), held, load, relief=True).resultants
    except FEError as error:
        assert "nothing to do" in str(error)  # noqa: PT017
        found = solve(brick(), held, load).resultants
    force = np.array(direction) / np.linalg.norm(direction)
    centres, forces, moments = [through, *found.centres], [force, *found.forces[0]], [*found.moments[0]]
    if inertia := found.inertia:
        centres, forces, moments = [*centres, inertia.centre], [*forces, *inertia.forces], [*moments, *inertia.moments]
    assert np.abs(np.sum(forces, axis=0)).max() < 1e-6
    assert np.abs(np.cross(centres, forces).sum(axis=0) + np.sum(moments, axis=0)).max() < 1e-5


@pytest.mark.parametrize(
    ("mesh", "held", "message"),
    [
        (beam, [], "free to move: it can move along x.*inertia_relief"),
        (shaft, [Pinned("left", "radial"), Pinned("right", "radial")], r"move along \(1, 0.63, -0.34\)"),
        (link, [Hinged("far_eye")], r"turn about an axis along \(0, 0, 1\) through \(100, 0, "),
        (link, [Hinged(["eye", "far_eye"])], "neither flat nor cylinders round one line"),
        (link, [Hinged("x0")], "needs a bore"),
        (link, [Support("eye"), Pinned("eye")], 'Two supports hold "eye"'),
        (link, [Support("x0"), Roller("eye", symmetry=True)], "must be a plane"),
    ],
)
def test_supports_that_cannot_work_are_refused_with_the_cause(mesh, held, message):
    with pytest.raises(FEError, match=message):
        solve(mesh(), held, Force("x1", Y))
