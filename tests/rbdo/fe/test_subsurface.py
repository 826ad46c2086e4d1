"""The stress below the surface, against closed forms and against finer meshes."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from netgen import occ
from sample_results import BETWEEN, PIECES, cube
from scipy.optimize import brentq
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from fe_adapters import Force, Frame, Support, Torque
from fe_adapters.conventions import Conventions
from fe_adapters.mesh.meshing import Sizing, spots_on
from fe_adapters.mesh.skin import MATRIX
from fe_adapters.readers.nodal_result import NodalResult, skin_result
from fe_adapters.solvers.calculix.writing import static_deck, write_deck
from fe_adapters.solvers.embedded import EmbeddedSolver
from fe_adapters.solvers.model import Elastic, Model
from rbdo.assessment.weakest_link import link_areas
from rbdo.basics.tensors import von_mises
from rbdo.fe.field import StressField, Subsurface
from rbdo.fe.mesh_levels import TRAINING, VERIFICATION
from rbdo.fe.reading import ResultReader
from rbdo.fe.solves import Recipe, Solves
from rbdo.fe.subsurface import corners
from rbdo.fe.subsurface.completion import completed
from rbdo.runtime.store import Store

STEEL = Elastic(210e3, 0.3)
ALL = Subsurface(0.1, supports=True, sections=True)
MESHES = [(name,) for name in (*PIECES, *BETWEEN)] + [("hexahedron", "wedge"), ("hexahedron20", "pyramid13")]
XX = np.eye(6)[0]


@dataclass
class Specimen:
    solid: object
    supports: tuple
    loads: dict
    frame: Frame | None = None

    def shape(self, design):
        return self.solid

    def solves(self, subsurface=ALL, size=5.0, solver=None):
        typical = {name: np.array([[-1.0], [1.0]]) for name in self.loads}
        recipe = Recipe(STEEL, size, 3, (), TRAINING, self.frame is not None, typical, self.frame, subsurface)
        return Solves(self, solver or EmbeddedSolver(), recipe)

    def field(self, sizing, subsurface=ALL, solver=None):
        return self.solves(subsurface, solver=solver).fresh({}, sizing)


PULL = {"pull": Force(("x1",), (1, 0, 0))}
CLAMP = (Support("x0"),)


def block(low, high):
    return named(occ.Box(low, high))


def named(box):
    for name, axis in zip("xyz", (occ.X, occ.Y, occ.Z), strict=True):
        box.faces.Min(axis).name, box.faces.Max(axis).name = f"{name}0", f"{name}1"
    return box


def mirrored(axes):
    return tuple(Support(f"{axis}0", axis) for axis in axes)


def read(points, cells, stress, subsurface=ALL, displacement=()):
    """The field of a result file with one step."""
    result = skin_result(Path("part"), NodalResult(points, cells, [stress], displacement, ordered=True), Conventions())
    field = StressField.of(result, np.ones(len(result.stress), bool))
    return completed(field, result.body, result.mirrors, subsurface, np.eye(1))


@pytest.mark.parametrize("types", MESHES, ids="+".join)
def test_every_type_of_cell_gives_a_linear_stress_exactly(types):
    points, cells = cube(*types, divisions=3)
    field = read(points, cells, np.outer(2 * points[:, 2] - 1, XX))
    # Each place is 0.1 below every face: also at an edge, and beside one.
    assert field.stress[:, 0, 0] == pytest.approx(2 * np.clip(field.skin.points[:, 2], 0.1, 0.9) - 1, abs=1e-5)
    assert np.abs(field.surface_stress).max() == 1
    assert np.abs(field.section).max() == pytest.approx(0.75, abs=0.005)
    assert field.areas.sum() == pytest.approx(6)


@given(st.integers(0, 1000), st.sampled_from(MESHES))
@settings(max_examples=15)
def test_a_uniform_stress_is_the_same_at_the_depth_and_in_the_section_of_any_curved_mesh(seed, types):
    random = np.random.default_rng(seed)
    points, cells = cube(*types)
    points = Rotation.random(rng=random).apply(points + 0.1 * np.sin(3 * points @ random.uniform(-0.6, 0.6, (3, 3))))
    stress = random.normal(size=6)
    field = read(points * random.uniform(0.2, 20, 3), cells, np.tile(stress, (len(points), 1)))
    assert np.abs(field.stress - stress).max() < 1e-4
    assert np.abs(field.section - stress).max() < 1e-4
    assert (field.walls < np.inf).all()


def test_the_depth_is_at_most_a_quarter_of_the_wall():
    points, cells = cube("hexahedron20")
    field = read(points * [10, 10, 0.2], cells, np.outer(2 * points[:, 2] - 1, XX))
    middle = (field.skin.points == [5, 5, 0.2]).all(axis=1)
    assert (field.stress[middle, 0, 0], field.depths[middle], field.walls[middle]) == pytest.approx((0.5, 0.05, 0.2))


def test_without_support_the_field_keeps_its_surface_stress_and_tells_the_likely_gain():
    points, cells = cube("tetra10")
    field = read(points, cells, np.outer(2 * points[:, 2] - 1, XX), Subsurface())
    assert not field.is_supported
    assert field.surface_stress is field.stress
    assert field.section is None
    assert field.likely_support[field.skin.points[:, 2] == 1] == pytest.approx(1 / 0.8, rel=1e-5)


@pytest.mark.parametrize("within", [np.nan, 0])
def test_a_file_with_stress_only_on_its_surface_gets_no_support(within):
    points, cells = cube("hexahedron")
    field = read(points, cells, np.where(np.isin(points, (0, 1)).any(axis=1, keepdims=True), XX, within))
    assert not field.is_supported
    assert field.section is None


def principal(stress):
    return np.linalg.eigvalsh(stress[..., MATRIX])[..., 2]


def weakest_link(field, near):
    """The von Mises stress that a reference surface would need, to be as likely to fail as the points `near`."""
    areas = link_areas(replace(field, usable=near), np.array([[-1.0], [1.0]]), 30)
    return (areas @ von_mises(field.stress[:, 0]).astype(float) ** 30 / 500) ** (1 / 30)


def holed_plate():
    """An eighth of a wide, thin plate with a hole of radius 1 mm. A pull of 3 N gives it 1 MPa."""
    return Specimen(block((0, 0, 0), (20, 20, 0.15)) - occ.Cylinder((0, 0, -1), occ.Z, 1, 3), mirrored("xyz"), PULL)


@pytest.mark.parametrize("per_radius", [6, 12])
def test_below_a_hole_the_stress_is_that_of_kirsch(per_radius):
    field = holed_plate().field(Sizing(2, per_radius, 0.2))
    x, y, z = field.skin.points.T
    on_hole = (np.abs(np.hypot(x, y) - 1) < 1e-6) & (z == 0)
    sine, cosine, inverse = y[on_hole], x[on_hole], 1 / 1.1**2
    exact = (1 + inverse - (1 + 3 * inverse**2) * (cosine**2 - sine**2)) / 2
    xx, yy, _, xy = 3 * field.stress[on_hole, 0, :4].T
    hoop = xx * sine**2 + yy * cosine**2 - 2 * xy * sine * cosine
    print(f"peak {hoop.max():.3f}, exact {exact.max():.3f}, largest error {np.abs(hoop - exact).max():.3f}")
    assert hoop == pytest.approx(exact, abs=0.03 * exact.max())
    # Neither the face of the plate nor a plane of symmetry keeps the peak beside the hole.
    assert 3 * field.stress[:, 0, 0].max() == pytest.approx(exact.max(), rel=0.03)
    assert field.copies == 8
    assert field.areas.sum() == pytest.approx(2 * (1600 - np.pi) + 0.3 * (160 + 2 * np.pi), rel=1e-4)


@pytest.mark.parametrize("size", [4, 2])
def test_a_bent_bar_has_the_stress_of_beam_theory_at_the_depth_and_three_quarters_in_its_section(size):
    bar = Specimen(block((0, 0, 0), (40, 4, 8)), CLAMP, {"bend": Torque(("x1",), (0, 1, 0))})
    field, inertia = bar.field(Sizing(size), replace(ALL, depth=0.3)), 4 * 8**3 / 12
    x, _, z = field.skin.points.T
    middle = np.abs(x - 20) < 8
    assert field.stress[middle, 0, 0] * inertia == pytest.approx(np.clip(z[middle] - 4, -3.7, 3.7), abs=0.02)
    assert von_mises(field.section[middle]).max() * inertia == pytest.approx(0.75 * 4, rel=0.01)


@pytest.mark.parametrize(("size", "error"), [(2, 0.04), (1.2, 0.015)])
def test_a_twisted_rod_has_the_shear_of_a_smaller_radius_at_the_depth(size, error):
    rod = occ.Cylinder((0, 0, 0), occ.X, 4, 24, bottom="x0", top="x1")
    field = Specimen(rod, CLAMP, {"twist": Torque(("x1",), (1, 0, 0))}).field(Sizing(size), replace(ALL, depth=0.3))
    middle, slope = np.abs(field.skin.points[:, 0] - 12) < 5, 3**0.5 / (np.pi * 4**4 / 2)
    found = von_mises(field.stress[middle, 0])
    print(f"largest error {np.abs(found / (3.7 * slope) - 1).max():.4f}")
    assert found == pytest.approx(3.7 * slope, rel=error)
    assert von_mises(field.section[middle]).max() == pytest.approx(0.75 * 4 * slope, rel=error)


def test_a_quarter_of_a_grooved_rod_has_the_surface_and_the_net_section_of_the_whole():
    rod = occ.Cylinder((0, 0, 0), occ.X, 4, 12) - occ.WorkPlane().Circle(0, 4, 1).Face().Revolve(
        occ.Axis((0, 0, 0), occ.X), 360
    )
    quarter = Specimen(named(rod * occ.Box((0, 0, 0), (13, 5, 5))), (), PULL)
    for axis, direction in zip("yz", (occ.Y, occ.Z), strict=True):
        quarter.solid.faces.Min(direction).name = f"{axis}0"
    field = replace(quarter, supports=mirrored("xyz")).field(Sizing(1.5, 3))
    net, root = 4 / (np.pi * 3**2), field.skin.points[:, 0] == 0
    assert field.areas.sum() == pytest.approx(2 * np.pi * (16 + 8 * 11 + 4 * np.pi - 2), rel=0.01)
    assert field.surface_stress[:, 0, 0].max() > 1.8 * net
    assert field.section[root, 0, 0].max() == pytest.approx(1.1 * net, rel=0.2)


@cache
def bracket(size, radius=0.0, grading=0.45):
    """Half of an angle with legs 10 mm thick, and elements of this size along its inner edge."""
    solid = block((0, 0, 0), (30, 30, 3)) - occ.Box((10, 10, -1), (40, 40, 4))
    if radius:
        solid = solid.MakeFillet([edge for edge in solid.edges if np.allclose(list(edge.center)[:2], 10)], radius)
    angle = Specimen(solid, (Support("y1"), Support("z0", "z")), {"push": Force(("x1",), (0, -1, 0))})
    field = angle.field(Sizing(2.5, 1, grading, tuple((10, 10, z, size) for z in np.arange(0, 3.001, size / 2))))
    near = np.hypot(*(field.skin.points[:, :2] - 10).T) < 5
    figures = von_mises(field.stress[near]).max(), weakest_link(field, near), von_mises(field.section[near]).max()
    print(
        f"size {size}, radius {radius}, {3 * field.nodes} unknowns: peak, weakest link, section", np.round(figures, 3)
    )
    return np.array(figures)


@pytest.mark.parametrize("size", [1, 0.5, 0.2])
def test_a_sharp_corner_gets_the_stress_of_a_very_fine_mesh_from_elements_larger_than_the_depth(size):
    assert bracket(size) == pytest.approx(bracket(0.03, grading=0.3), rel=0.08)


def test_the_ends_of_a_slanting_inner_edge_keep_a_surface_stress_of_the_right_size():
    plate = block((0, 0, 0), (30, 20, 5)) - occ.Box((10.1, 6.3, -1), (19.7, 13.9, 6))
    rim = [edge for edge in plate.faces.Max(occ.Z).edges if 1 < edge.center.x < 29 and 1 < edge.center.y < 19]
    field = Specimen(named(plate.MakeChamfer(rim, 1.2)), CLAMP, PULL).field(Sizing(4))
    assert von_mises(field.surface_stress).max() < 3 * von_mises(field.stress).max()


def test_a_tiny_fillet_acts_as_a_sharp_corner():
    assert bracket(1, radius=0.04, grading=0.35) == pytest.approx(bracket(0.03, grading=0.3), rel=0.04)


@pytest.mark.parametrize("degrees", [85, 100, 135, 170])
def test_the_exponent_of_a_sheared_corner_solves_the_equation_of_williams(degrees):
    wedge = np.pi + np.radians(degrees)
    root = brentq(lambda power: (np.sin(power * wedge) - power * np.sin(wedge)) / (1 - power), 0.5, 0.99)
    assert corners._sliding_exponent(np.radians(degrees)) == pytest.approx(1 - root, abs=0.01)


def test_the_default_meshes_resolve_a_notch_that_is_forty_times_smaller_than_their_size():
    radius, slope = 0.12, np.tan(np.radians(30))
    foot, height = radius * 3**0.5 / 2, 21 + radius / 2
    mouth = foot + (25 - height) * slope
    sketch = occ.WorkPlane().MoveTo(-50, 0).LineTo(50, 0).LineTo(50, 25).LineTo(mouth, 25).LineTo(foot, height)
    plate = sketch.Direction(-slope, -1).Arc(radius, -120).LineTo(-mouth, 25).LineTo(-50, 25).Close().Face().Extrude(6)
    quarter = named(plate * occ.Box((0, -1, 3), (60, 30, 7)))
    spots = tuple((0, 21, z, 0.025) for z in np.arange(3, 6.001, 0.025))
    held = (*mirrored("xz"), Support("x0", "y", edge_with="y0"))
    fine = Specimen(quarter, held, PULL).field(Sizing(3, 1, 0.25, spots))

    solves = Specimen(named(plate), CLAMP, PULL).solves()
    guide = solves.fresh({}, solves.training_sizing(plate))
    sizes = VERIFICATION.sizes(guide, von_mises(guide.usable_stress[:, 0]), 5)
    field = solves.fresh({}, VERIFICATION.sizing(5, spots_on(guide.mesh, sizes)))

    found, exact = (
        np.array([weakest_link(each, np.abs(each.skin.points[:, 0]) < 5), von_mises(each.usable_stress).max()])
        for each in (field, fine)
    )
    print(f"{3 * field.nodes} unknowns: weakest link and peak are off by", (2 * found / exact - 1).round(4))
    # The quarter has half the section for the same pull.
    assert 2 * found == pytest.approx(exact, rel=0.02)
    assert 3 * field.nodes < 70_000
    # The ligament of 21 x 6 mm carries the pull 2 mm off its centre.
    membrane, bending = 1 / 126, 2 / (6 * 21**2 / 6)
    assert von_mises(field.section[field.usable]).max() == pytest.approx(membrane + 0.75 * bending, rel=0.1)


def test_a_frame_that_holds_only_one_mount_gives_all_the_stresses_of_a_cantilever(tmp_path):
    solid = block((0, 0, 0), (60, 6, 6))
    loads = {"push": Force(("z1",), (0, 0, -1))}
    frame = Frame(np.array([(0, 3, 3), (60, 3, 3)]), np.diag([1e14] * 6 + [0] * 6))
    clamped = Specimen(solid, (*CLAMP, Support("x1")), loads, frame).field(Sizing(3))
    Store(tmp_path).save("fe", "bar", clamped)
    found, alone = (
        Store(tmp_path).load("fe", "bar", StressField).on(frame),
        Specimen(solid, CLAMP, loads).field(Sizing(3)),
    )
    x, _, z = alone.skin.points.T
    top = (np.abs(x - 20) < 10) & (z == 6)
    assert found.mounts is found.section_of_mounts is found.unsupported_of_mounts is None
    for name in ("stress", "surface_stress", "section"):
        assert getattr(found, name)[top, 0, 0] == pytest.approx(getattr(alone, name)[top, 0, 0], rel=0.01)


def test_calculix_and_its_result_file_give_what_the_embedded_solver_gives(calculix, tmp_path):
    plate = holed_plate()
    own = plate.field(Sizing(4, 4, 0.4))
    by_calculix = plate.solves(solver=calculix)._solve(plate.solid, own.mesh, None)
    cards = static_deck(Model(own.mesh, STEEL, plate.supports), PULL["pull"].unit_cases(own.mesh)[0])
    calculix.ccx.run(write_deck(tmp_path / "plate.inp", cards))
    from_file = ResultReader("mm", "MPa", Conventions(("pull",)), 0, (), ALL).file(tmp_path / "plate.frd")[0]
    for field in (by_calculix, from_file):
        same = KDTree(field.skin.points).query(own.skin.points)[1]
        assert field.copies == 8
        assert field.areas[same] == pytest.approx(own.areas, rel=1e-3)
        assert np.abs(field.stress[same] - own.stress).max() < 1e-3 * own.stress.max()
        assert von_mises(field.section).max() == pytest.approx(von_mises(own.section).max(), rel=1e-3)


@pytest.mark.parametrize(
    ("motion", "copies", "area"),
    [
        (lambda p: p * [1, -0.3, -0.3], 8, 24),
        (lambda p: (p - [0, 0.5, 0.5]) * [1, -0.3, -0.3], 2, 10),
        (lambda p: p[:, :1] * [1, 0.3, 0.3], 1, 6),
        (lambda p: p[:, :1] * np.cross([1, 0, 0], p - 0.5), 1, 6),
    ],
    ids=["an eighth", "a half", "clamped", "twisted"],
)
def test_a_face_that_slides_in_its_plane_is_a_plane_of_symmetry_at_any_angle(motion, copies, area):
    points, cells = cube("hexahedron20")
    for turn in (Rotation.identity(), Rotation.from_rotvec([0.3, 0.5, 0.7])):
        places, moved = turn.apply(points).round(6), turn.apply(motion(points)).astype(np.float32)
        field = read(places, cells, np.tile(XX, (len(points), 1)), displacement=[moved])
        assert (field.copies, field.areas.sum()) == pytest.approx((copies, area), rel=1e-4)


def test_a_sector_stands_for_the_whole_ring():
    box, cells = cube("hexahedron20")
    radius, angle = 2 + box[:, 0], np.radians(30) * box[:, 1]
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), box[:, 2]])
    field = read(points, cells, np.tile(XX, (len(points), 1)), displacement=[points * [1, 1, -0.3] + [0, 0, 0.1]])
    assert (field.copies, field.areas.sum()) == pytest.approx((12, 20 * np.pi), rel=0.005)


@pytest.mark.parametrize(("copies", "area"), [(1, 6), (3, 15)])
def test_typed_copies_replace_those_that_were_found(copies, area):
    points, cells = cube("tetra10")
    moved = (points - [0, 0.5, 0.5]) * [1, -0.3, -0.3]
    field = read(points, cells, np.tile(XX, (len(points), 1)), replace(ALL, copies=copies), [moved])
    assert (field.copies, field.areas.sum()) == pytest.approx((copies, area))
