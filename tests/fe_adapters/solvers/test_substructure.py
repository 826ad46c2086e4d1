"""Substructuring against one FE model of part and frame together, which is assembled and solved here."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from bolt_forces import mount_forces
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from netgen import occ
from scipy import sparse
from scipy.sparse.linalg import splu

from fe_adapters import Acceleration, FEError, Force, Frame, FrameLoad, Misfit, Support, Temperature, Thrust
from fe_adapters.mesh import elements
from fe_adapters.mesh.meshing import Sizing, mesh_shape
from fe_adapters.solvers.calculix.solver import CalculixSolver
from fe_adapters.solvers.embedded import EmbeddedSolver
from fe_adapters.solvers.loads import combine
from fe_adapters.solvers.model import Elastic, LoadCase, Model
from fe_adapters.solvers.recovery import nodal_stress
from fe_adapters.solvers.substructure import on_frame, solve_mounted

ALUMINIUM = Elastic(70e3, 0.33, 23e-6)
CENTRES = {"west": (0, 6, 4), "east": (80, 6, 4), "north": (35, 40, 4)}
STAND_OFF = 0.05 * np.array([0.6, 0, 0.8])


@cache
def tee():
    shape = occ.Box((0, 0, 0), (80, 12, 8)) + occ.Box((30, 0, 0), (40, 40, 8))
    shape.faces.Min(occ.X).name, shape.faces.Max(occ.X).name = "west", "east"
    shape.faces.Max(occ.Y).name, shape.faces.Min(occ.Y).name = "north", "south"
    return Model(mesh_shape(shape, Sizing(7)), ALUMINIUM, tuple(map(Support, CENTRES)))


@cache
def cases():
    loads = [
        (Force(("south",), (1, 2, 3)), 900),
        (Temperature(lambda points: 1 + points[:, 0] / 80), 30),
        (FrameLoad("pull"), 500),
        (Thrust(("south", "north")), 2000),
        (Misfit(("west", "north"), (3, 0, 4)), 0.05),
        (Acceleration((1, -1, 2), 2.7e-6), 2e4),
    ]
    each = [load.exact(tee().mesh, np.array([[value]]))[0] for load, value in loads]
    return [*each, combine(each)]


@cache
def mounted(solver=EmbeddedSolver):
    solution, mounts = solve_mounted(solver(), tee(), cases())
    return solution.stress[: len(cases())].transpose(1, 0, 2).astype(np.float32), mounts


def some_frame(seed=0, factor=1.0):
    """Every motion is coupled to every other, and the frame is about as stiff as the part."""
    rng = np.random.default_rng(seed)
    scale = np.tile([1, 1, 1, 10, 10, 10], 3)
    root = 15 * rng.normal(size=(18, 30)) * scale[:, None]
    points = np.array(list(CENTRES.values())) + rng.uniform(-5, 5, (3, 3))
    return Frame(points, factor * root @ root.T, {"other": np.ones(18), "pull": rng.normal(size=18) * scale})


def follows(arm):
    """The motion of a point at this arm, for each motion of the reference point."""
    x, y, z = arm
    return np.array([[1, 0, 0, 0, z, -y], [0, 1, 0, -z, 0, x], [0, 0, 1, y, -x, 0]])


@cache
def assembled():
    """The free part's stiffness, and its nodal forces for each nodal temperature."""
    mesh, (lame, shear) = tee().mesh, ALUMINIUM.lame
    jacobians = elements.tangents(mesh.nodes[mesh.tets], elements.TET_GAUSS)
    slopes = np.linalg.inv(jacobians) @ elements.shape_slopes(elements.TET_GAUSS)
    weights = np.linalg.det(jacobians) / 24
    pairs = np.einsum("eg,egia,egjb->eaibj", weights, slopes, slopes)
    blocks = lame * pairs + shear * pairs.swapaxes(2, 4) + shear * np.einsum("eakbk,ij->eaibj", pairs, np.eye(3))
    heat = np.einsum("eg,egia,gb->eaib", weights, slopes, elements.shape_functions(elements.TET_GAUSS))
    dofs = (3 * mesh.tets[..., None] + np.arange(3)).reshape(-1, 30)
    stiffness = sparse.coo_array((blocks.ravel(), (np.repeat(dofs, 30), np.tile(dofs, 30).ravel())))
    thermal = sparse.coo_array((heat.ravel(), (np.repeat(dofs, 10), np.tile(mesh.tets, 30).ravel())))
    return stiffness.tocsr(), ALUMINIUM.thermal_pressure * thermal.tocsr()


def as_one_model(frame):
    """Stress and mount forces. The unknowns are the free nodes' motions and those of the frame's points."""
    mesh, (stiffness, thermal) = tee().mesh, assembled()
    patches = [mesh.nodes_on([face]) for face in CENTRES]
    ties = np.zeros((len(mesh.nodes), 3, 18))
    for mount, patch in enumerate(patches):
        ties[patch, :, 6 * mount : 6 * mount + 6] = [follows(node - frame.points[mount]) for node in mesh.nodes[patch]]
    free = np.flatnonzero(~tee().held().ravel())
    spread = sparse.hstack([sparse.eye_array(mesh.nodes.size).tocsc()[:, free], ties.reshape(-1, 18)]).tocsr()
    springs = sparse.block_diag([sparse.coo_array((len(free), len(free))), frame.stiffness])
    factor = splu(sparse.csc_array(spread.T @ stiffness @ spread + springs))

    displacements, forces = [], []
    for case in cases():
        load = case.forces.ravel() + (0 if case.temperature is None else thermal @ case.temperature)
        # The unloaded frame's first and last mounts stand off, so its springs are slack there.
        slack = np.zeros((3, 6))
        slack[[0, 2], :3] = 0 if case.motion is None else STAND_OFF
        right = spread.T @ load
        right[-18:] += frame.stiffness @ slack.ravel() + case.on_frame.get("pull", 0) * frame.loads["pull"]
        displacements.append(spread @ factor.solve(right))
        nodal = (stiffness @ displacements[-1] - load).reshape(-1, 3)
        forces.append(
            [
                [*nodal[patch].sum(axis=0), *np.cross(mesh.nodes[patch] - centre, nodal[patch]).sum(axis=0)]
                for patch, centre in zip(patches, CENTRES.values(), strict=True)
            ]
        )
    return nodal_stress(tee(), cases(), np.reshape(displacements, (len(cases()), -1, 3)))[0], np.array(forces)


def worst_error(found, expected):
    """Of any case along the first axis, as a share of that case's largest value."""
    return (np.abs(found - expected).max(axis=(1, 2)) / np.abs(expected).max(axis=(1, 2))).max()


@pytest.mark.parametrize("solver", [EmbeddedSolver, CalculixSolver])
@pytest.mark.parametrize("factor", [0.01, 1, 100])
def test_substructuring_agrees_with_one_model_of_part_and_frame(solver, factor, request):
    if solver is CalculixSolver:
        request.getfixturevalue("calculix")
    frame, (clamped, mounts) = some_frame(factor=factor), mounted(solver)
    stress, forces = as_one_model(frame)
    found = mount_forces(mounts, frame)
    errors = [worst_error(on_frame(clamped, mounts, frame).transpose(1, 0, 2), stress)]
    errors += [worst_error(found[..., part], forces[..., part]) for part in (slice(3), slice(3, 6))]
    print("stress, force and moment differ by", *(f"{error:.1e}" for error in errors))
    assert max(errors) < 1e-3


def test_the_rig_is_the_clamped_part_and_does_not_feel_the_frames_loads():
    stress, mounts = mounted()
    assert on_frame(stress, mounts, None) is stress
    assert np.allclose(stress.transpose(1, 0, 2), EmbeddedSolver().solve(tee(), cases()).stress, atol=1e-4)
    assert not stress[:, 2].any()
    assert mounts.points == pytest.approx(np.array(list(CENTRES.values())))


def test_a_very_stiff_frame_is_the_rig():
    (stress, mounts), frame = mounted(), some_frame(factor=1e12)
    assert on_frame(stress, mounts, frame).dtype == np.float32
    assert np.abs(on_frame(stress, mounts, frame) - stress).max() < 1e-3
    assert mount_forces(mounts, frame) == pytest.approx(mount_forces(mounts, None), abs=1e-3)


def test_a_misfit_is_shared_as_by_springs_in_series():
    bar = occ.Box((0, 0, 0), (100, 10, 10))
    bar.faces.Min(occ.X).name, bar.faces.Max(occ.X).name = "near", "far"
    model = Model(mesh_shape(bar, Sizing(10)), Elastic(70e3, 0), (Support("near"), Support("far")))
    solution, mounts = solve_mounted(EmbeddedSolver(), model, Misfit(("far",), (1, 0, 0)).unit_cases(model.mesh))
    assert solution.stress[0, :, 0] == pytest.approx(700)
    assert solution.displacement[0, :, 0] == pytest.approx(model.mesh.nodes[:, 0] / 100, abs=1e-9)
    assert solution.reactions[0, model.mesh.nodes_on(["far"]), 0].sum() == pytest.approx(70e3, rel=1e-9)
    # Two springs, each as stiff as the bar, take two thirds.
    relaxed = on_frame(solution.stress[:1].transpose(1, 0, 2), mounts, Frame(mounts.points, 70e3 * np.eye(12)))
    assert relaxed[:, 0, 0] == pytest.approx(700 / 3, rel=1e-5)


def test_a_part_on_one_mount_does_not_feel_the_frame():
    solution, mounts = solve_mounted(EmbeddedSolver(), replace(tee(), supports=(Support("west"),)), cases()[:1])
    stress, frame = solution.stress.transpose(1, 0, 2), Frame(mounts.points, np.eye(6))
    assert np.array_equal(on_frame(stress, mounts, frame), stress)
    assert mount_forces(mounts, frame)[0, 0, :3] == pytest.approx(-cases()[0].forces.sum(axis=0))


@given(seed=st.integers(0, 1000), shifts=arrays(float, (3, 3), elements=st.floats(-100, 100)))
def test_the_choice_of_reference_points_changes_nothing(seed, shifts):
    (stress, mounts), frame = mounted(), some_frame(seed)
    old_from_new = sparse.block_diag([np.vstack([follows(-shift), np.eye(6)[3:]]) for shift in shifts]).toarray()
    loads = {name: old_from_new.T @ load for name, load in frame.loads.items()}
    shifted = Frame(frame.points + shifts, old_from_new.T @ frame.stiffness @ old_from_new, loads)
    assert np.abs(on_frame(stress, mounts, shifted) - on_frame(stress, mounts, frame)).max() < 1e-3
    assert mount_forces(mounts, shifted) == pytest.approx(mount_forces(mounts, frame), abs=1e-4)


@given(seed=st.integers(0, 1000), power=st.floats(-4, 6))
def test_mount_forces_balance_the_loads_on_any_frame(seed, power):
    mounts = mounted()[1]
    for case, held in zip(cases(), mount_forces(mounts, some_frame(seed, 10**power)), strict=True):
        places, forces = np.vstack([tee().mesh.nodes, mounts.points]), np.vstack([case.forces, held[:, :3]])
        assert forces.sum(axis=0) == pytest.approx(0, abs=1e-6)
        assert np.cross(places, forces).sum(axis=0) + held[:, 3:].sum(axis=0) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("free_motion", range(6))
def test_a_frame_that_lets_everything_move_is_an_error(free_motion):
    frame = some_frame()
    motion = np.concatenate([np.vstack([follows(point), np.eye(6)[3:]])[:, free_motion] for point in frame.points])
    force = frame.stiffness @ motion
    loose = replace(frame, stiffness=frame.stiffness - np.outer(force, force) / (motion @ force))
    with pytest.raises(FEError, match="free to move"):
        on_frame(*mounted(), loose)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (replace(some_frame(), loads={"other": np.ones(18)}), r'no load "pull". Its loads: other'),
        (replace(some_frame(), stiffness=np.zeros((18, 18))), "free to move"),
        (Frame(np.zeros((2, 3)), np.eye(12)), "2 mounts, but the part has 3"),
    ],
)
def test_a_frame_that_does_not_fit_is_an_error(frame, message):
    with pytest.raises(FEError, match=message):
        on_frame(*mounted(), frame)


@pytest.mark.parametrize(
    ("supports", "message"),
    [
        ((Support("west", "xy"),), "clamped face"),
        ((Support("west"), Support("south")), "touches another"),
        ((Support("west"), Support("east")), "not a mount"),
        ((), "no support"),
    ],
)
def test_supports_that_are_not_mounts_are_an_error(supports, message):
    with pytest.raises(FEError, match=message):
        solve_mounted(EmbeddedSolver(), replace(tee(), supports=supports), cases())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": np.zeros(3)}, r"\[mount, 3\]"),
        ({"stiffness": np.eye(5)}, "shape"),
        ({"loads": {"pull": np.ones(5)}}, "shape"),
        ({"stiffness": np.full((6, 6), np.nan)}, "finite"),
        ({"stiffness": np.eye(6) + 0.01 * np.eye(6, k=1)}, "symmetric"),
        ({"stiffness": np.diag([-1, 1, 1, 1e12, 1e12, 1e12])}, "positive semi-definite"),
    ],
)
def test_a_frame_checks_itself(change, message):
    with pytest.raises(ValueError, match=message):
        replace(Frame(np.zeros((1, 3)), np.eye(6)), **change)


def test_supports_that_move_as_one_body_carry_the_part_along_unstrained():
    nodes = tee().mesh.nodes
    motion = np.array([1, 2, 3]) + np.cross([0.01, -0.02, 0.03], nodes)
    solution = EmbeddedSolver().solve(tee(), [LoadCase(np.zeros_like(nodes), motion=motion)])
    assert solution.displacement[0] == pytest.approx(motion, abs=1e-9)
    assert max(np.abs(solution.stress).max(), np.abs(solution.reactions).max()) < 1e-6
