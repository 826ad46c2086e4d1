"""The beam models of the bicycle frames, against closed forms and their own uncondensed models."""

import subprocess
import sys

import numpy as np
import pytest
from bolt_forces import mount_forces
from scipy.spatial.transform import Rotation

from fe_adapters.solvers.embedded import EmbeddedSolver
from fe_adapters.solvers.model import Elastic
from fe_adapters.solvers.substructure import rigid_links
from rbdo.basics.tensors import von_mises
from rbdo.fatigue import Findley, equivalent_amplitude
from rbdo.fe.field import Subsurface
from rbdo.fe.load_weights import LoadWeights
from rbdo.fe.mesh_levels import QUICK_TRAINING
from rbdo.fe.solves import Recipe, Solves
from studies.ebike_housing.beams import MODULUS, MOTIONS, SHEAR_MODULUS, Beam, Structure, plate, tube
from studies.ebike_housing.frames import AXLE_LOADS, MOUNT_POINTS, MOUNTS, STRUCTURES
from studies.ebike_housing.model import Housing

CLAMPED = " ".join(MOTIONS)
ORIGIN = (0.0, 0.0, 0.0)
BASELINE = {"side_wall": 3, "perimeter_wall": 3, "rib": 6, "rib_count": 3, "lug": 7, "boss": 7, "fillet_radius": 2.5}
BIKE = {"crank_length": 170, "chainring_radius": 77, "pedal_offset": 135, "chain_line": 52}
BIKE |= {"mounting_angle": 0, "motor_torque": 85, "assistance": 3.4}
WEIGHTS = LoadWeights(Housing.loads)
FRAMES = {name: turned(0) for name, turned in Housing.frames.items()}
RIG_AND_FRAMES = {"rigid": None, **FRAMES}


def compliance(beams, held, point):
    return np.linalg.inv(Structure(beams, held).condensed([point], {}).stiffness)


def test_a_tube_has_its_thin_walled_properties():
    section = tube(40.5, 0.5)
    assert section.area == pytest.approx(2 * np.pi * 20 * 0.5)
    assert (section.upright, section.torsion) == pytest.approx(np.pi * 20**3 * 0.5 * np.array([1, 2]), rel=1e-3)


@pytest.mark.parametrize("turn", [(0, 0, 0), (0, 0, np.pi / 2), (0, np.pi / 2, 0), (0.3, -0.7, 1.1)])
def test_a_cantilever_in_any_direction_follows_the_textbook(turn):
    axes, section, length = Rotation.from_rotvec(turn).as_matrix(), tube(30, 2), 400
    middle, tip = tuple(150 * axes[:, 0]), tuple(length * axes[:, 0])
    found = compliance([Beam(ORIGIN, middle, section), Beam(tip, middle, section)], {ORIGIN: CLAMPED}, tip)
    rigidity = MODULUS * section.upright
    deflection = length**3 / (3 * rigidity) + 2 * length / (SHEAR_MODULUS * section.area)
    twist, slope = length / (SHEAR_MODULUS * section.torsion), length / rigidity
    exact = np.diag([length / (MODULUS * section.area), deflection, deflection, twist, slope, slope])
    exact[1, 5] = exact[5, 1] = length**2 / (2 * rigidity)
    exact[2, 4] = exact[4, 2] = -(length**2) / (2 * rigidity)
    both = np.kron(np.eye(2), axes)
    assert both.T @ found @ both == pytest.approx(exact, rel=1e-6, abs=1e-12)


def test_a_hanging_plate_is_soft_sideways():
    tip = (0.0, 0.0, -1000.0)
    found = compliance([Beam(ORIGIN, tip, plate(50, 5))], {ORIGIN: CLAMPED}, tip)
    assert np.diag(found)[:2] == pytest.approx(4e9 / MODULUS / np.array([5 * 50**3, 50 * 5**3]), rel=3e-3)
    assert found[5, 5] == pytest.approx(1000 / (SHEAR_MODULUS * 0.312 * 50 * 5**3), rel=3e-3)


def test_a_cranked_cantilever_bends_and_twists():
    section, knee, tip = tube(10, 1), (900.0, 0.0, 0.0), (900.0, 600.0, 0.0)
    found = compliance([Beam(ORIGIN, knee, section), Beam(knee, tip, section)], {ORIGIN: CLAMPED}, tip)
    exact = (900**3 + 600**3) / (3 * MODULUS * section.upright) + 900 * 600**2 / (SHEAR_MODULUS * section.torsion)
    assert found[2, 2] == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("name", FRAMES)
def test_the_condensed_frame_moves_as_the_whole_beam_model(name):
    frame, (motions, stiffness) = FRAMES[name], STRUCTURES[name].assembled()
    at_mounts = [motions.index((mount, motion)) for mount in MOUNTS for motion in MOTIONS]
    whole = np.linalg.inv(stiffness)[at_mounts][:, at_mounts + [motions.index(load) for load in AXLE_LOADS.values()]]
    condensed = np.linalg.solve(frame.stiffness, np.column_stack([np.eye(24), *frame.loads.values()]))
    assert condensed == pytest.approx(whole, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("name", FRAMES)
def test_the_supports_are_statically_determinate(name):
    assert sum(len(held.split()) for held in STRUCTURES[name].held.values()) == 6
    as_one = rigid_links(MOUNT_POINTS).reshape(24, 6)
    assert np.linalg.eigvalsh(as_one.T @ FRAMES[name].stiffness @ as_one)[0] > 1


@pytest.mark.parametrize("angle", [-10, 10])
def test_a_frame_turns_the_way_that_the_loads_do(angle):
    as_one = rigid_links(MOUNT_POINTS).reshape(24, 6)

    def softest(frame):
        compliance = np.linalg.inv(as_one.T @ frame.stiffness @ as_one)[np.ix_([0, 2], [0, 2])]
        x, z = np.linalg.eigh(compliance)[1][:, -1]
        return np.degrees(np.arctan(x / z))

    # A housing whose front is lifted sees the bicycle's vertical lean forwards.
    assert softest(Housing.frames["diamond"](angle)) - softest(FRAMES["diamond"]) == pytest.approx(angle, abs=3)


def test_the_chain_pulls_the_right_rear_mount_forwards_and_the_left_backwards():
    for frame in FRAMES.values():
        left, right = frame.loads["axle_x"][[0, 6]]
        assert left < 0 < right


def test_frames_stiffen_vertically_from_low_entry_to_diamond():
    as_one = rigid_links(MOUNT_POINTS).reshape(24, 6)
    sags = [np.linalg.inv(as_one.T @ frame.stiffness @ as_one)[2, 2] for frame in FRAMES.values()]
    assert list(FRAMES) == ["low-entry", "low-entry-braced", "trapeze", "diamond"]
    assert sags == sorted(sags, reverse=True)


def test_the_mount_points_are_the_centres_of_the_housings_faces():
    centres = {face.name: [face.center[axis] for axis in range(3)] for face in Housing().shape(BASELINE).faces}
    assert np.allclose(Housing.mount_points, [centres[support.face] for support in Housing.supports])


def test_the_frames_do_not_load_the_cad_kernel():
    code = "import sys, studies.ebike_housing.model; sys.exit('netgen' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def revolution(**system):
    """Each foot presses straight down with a half sine of 1000 N."""
    angle = np.radians(np.arange(0, 360, 15.0))[None]
    channels = dict.fromkeys(["left_x", "left_y", "right_x", "right_y"], 0 * angle) | {"crank_angle": angle}
    channels |= {"right_z": np.minimum(-1000 * np.sin(angle), 0), "left_z": np.minimum(1000 * np.sin(angle), 0)}
    return Housing().load_histories(channels, BIKE | system)


@pytest.fixture(scope="module")
def field():
    material, model = Elastic(71e3, 0.33, 22e-6), Housing()
    recipe = Recipe(material, 14, 3, (), QUICK_TRAINING, True, model.typical_loads(), FRAMES["low-entry"], Subsurface())
    solves = Solves(model, EmbeddedSolver(), recipe)
    return solves.fresh(BASELINE, solves.training_sizing(model.shape(BASELINE)))


@pytest.mark.parametrize("angle", [0, 30])
def test_the_chain_pulls_axle_and_shaft_together_so_only_the_pedals_weigh_on_the_bike(angle):
    loads = revolution(mounting_angle=angle)
    net = loads["left_bearing"] + loads["right_bearing"] + np.concatenate([loads["axle_x"], loads["axle_z"]], axis=-1)
    # The right crank points forward; a housing whose front is lifted sees gravity lean backwards.
    assert net[0, 6] == pytest.approx(-1000 * np.array([np.sin(np.radians(angle)), np.cos(np.radians(angle))]))
    assert np.hypot(loads["axle_x"], loads["axle_z"])[0, 6] == pytest.approx((170e3 + 85e3) / 77)


def test_frames_load_the_front_bolts_more_and_the_rear_less_than_the_rig(field):
    """Steck and Husung (2023), section 3.2: most of all the low-entry frames, and less with each type after."""
    weights, rear, front = WEIGHTS(revolution())[0], [], []
    for name, frame in RIG_AND_FRAMES.items():
        forces = np.tensordot(weights, mount_forces(field.mounts, frame), axes=1)
        shear = np.hypot(forces[..., 0], forces[..., 2]).max(axis=0)
        rear.append(shear[:2].max())
        front.append(shear[2:].max())
        stress = weights @ field.on(frame).stress[field.usable]
        amplitude = equivalent_amplitude(stress, Findley.from_limits(75, 50)).max()
        print(f"{name}: rear bolt {rear[-1]:.0f} N, front bolt {front[-1]:.0f} N, Findley {amplitude:.1f} MPa")
    assert (np.diff([*rear[1:], rear[0]]) > 0).all()
    assert (np.diff([*front[1:], front[0]]) < 0).all()


def test_a_frame_gives_way_to_misfit_and_heat_but_not_to_the_bolts_preload(field):
    peaks = {}
    for load, size in {"misfit": 0.1, "temperature": 20, "bolt_preload": 12e3}.items():
        stresses = [field.on(frame).stress[field.usable, WEIGHTS.case_of(load)] for frame in RIG_AND_FRAMES.values()]
        peaks[load] = size * von_mises(np.array(stresses)).max(axis=1)
        print(f"{load} of {size:g}: von Mises", *(f"{peak:.1f}" for peak in peaks[load]), "MPa")
    assert all((peaks[load][1:] < peaks[load][0] / 2).all() for load in ("misfit", "temperature"))
    assert peaks["bolt_preload"][1:] == pytest.approx(peaks["bolt_preload"][0], rel=0.03)


def test_a_wide_bracket_pulls_the_lugs_outwards(field):
    for frame in RIG_AND_FRAMES.values():
        sideways = mount_forces(field.mounts, frame)[WEIGHTS.case_of("misfit"), :, 1]
        assert (sideways * MOUNT_POINTS[:, 1] > 0).all()
