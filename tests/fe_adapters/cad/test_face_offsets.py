"""An offset solid is compared with a closed form, or with the solid that the CAD kernel builds from the new sizes."""

import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from netgen import occ

from fe_adapters import FEError
from fe_adapters.cad.facets import xyz
from fe_adapters.cad.imported import from_brep, to_brep
from fe_adapters.cad.offset.free_form import read_patch
from fe_adapters.cad.offset.offsets import FaceOffsets
from fe_adapters.cad.offset.step_text import StepText
from fe_adapters.cad.offset.surfaces import Straight
from fe_adapters.cad.offset.trial import tried
from fe_adapters.mesh.meshing import Sizing
from fe_adapters.mesh.morph import make_template, morph


def arguments(shape, groups):
    """Each group is a list of points on faces, and a message calls those faces by the group's name."""
    brep = to_brep(shape.solids[0])
    faces = list(from_brep(brep).faces)

    def number(point):
        return int(np.argmin([face.Distance(occ.Vertex(occ.Pnt(*point))) for face in faces]))

    numbers = {name: [number(point) for point in points] for name, points in groups.items()}
    labels = [next((name for name in numbers if each in numbers[name]), "another") for each in range(len(faces))]
    return brep, labels, list(numbers.values())


def offsets_of(shape, **groups):
    return FaceOffsets(*arguments(shape, groups))


def assert_same(shape, wanted, tolerance=1e-7):
    assert shape.solids[0].mass == pytest.approx(wanted.solids[0].mass, rel=tolerance)
    assert sorted(f.mass for f in shape.faces) == pytest.approx(
        sorted(f.mass for f in wanted.faces), rel=10 * tolerance
    )
    for axis in range(3):
        assert shape.solids[0].center[axis] == pytest.approx(wanted.solids[0].center[axis], abs=100 * tolerance)


def surface_kinds(shape, folder):
    shape.WriteStep(str(folder / "part.step"))
    kinds = r"(PLANE|\w+AL_SURFACE|B_SPLINE_SURFACE_WITH_KNOTS)\("
    return sorted(re.findall(kinds, (folder / "part.step").read_text()))


def rounded(shape, radius, where):
    return shape.MakeFillet([edge for edge in dict.fromkeys(shape.edges) if where(edge)], radius)


def tube(outer=17.0, bore=12.0):
    return occ.Cylinder((0, 0, 0), occ.X, r=outer, h=100) - occ.Cylinder((0, 0, 0), occ.X, r=bore, h=100)


def shaft(journal=8.0, shoulder=20.0):
    body = occ.Cylinder((0, 0, 0), occ.X, r=15, h=shoulder) + occ.Cylinder(
        (shoulder, 0, 0), occ.X, journal, 50 - shoulder
    )
    return rounded(body, 2, lambda edge: np.allclose([edge.center.x, edge.mass], [shoulder, 2 * np.pi * journal]))


def lever(half_width=6.0):
    """An arm on a round boss. Its fillets roll on the boss as the flanks move."""
    boss = occ.Cylinder((0, 0, 0), occ.Z, r=14, h=8)
    body = (boss + occ.Box((0, -half_width, 0), (60, half_width, 8))).UnifySameDomain()
    return rounded(body, 4, lambda edge: abs(edge.mass - 8) < 1e-6 and 0 < edge.center.x < 14)


def dice(length=40.0, height=20.0):
    return rounded(occ.Box((0, 0, 0), (length, 30, height)), 3, lambda edge: True)


def strut(top=0.0, radius=6.0):
    """A leaning rod on a plate. No cylinder or torus has the shape of its fillet."""
    body = occ.Box((-30, -30, -8), (30, 30, top)) + occ.Cylinder((0, 0, -4), occ.Dir(0.4, 0.1, 1), r=radius, h=30)
    return rounded(
        body, 2, lambda edge: abs(edge.center.z - top) < 1e-6 and abs(edge.center.x) + abs(edge.center.y) < 9
    )


def plate():
    """It has a hole 2 mm from its side, and a pocket with a floor of 3 mm."""
    hole = occ.Cylinder((10, 5, 0), occ.Z, r=3, h=10)
    return occ.Box((0, 0, 0), (60, 30, 10)) - hole - occ.Box((30, 10, 3), (50, 20, 10))


@pytest.fixture(scope="module")
def tube_offsets():
    return offsets_of(tube(), outside=[(50, 17, 0)], bore=[(50, 12, 0)])


@settings(max_examples=15, derandomize=True, deadline=None)
@example(-5.0, 0.0)
@example(-5.02, 0.0)
@example(-5.1, 0.0)
@example(-4.97, 0.0)
@given(st.floats(-8, 4), st.floats(-8, 11))
def test_a_tube_has_the_volume_of_its_new_radii_or_is_refused(tube_offsets, outside, bore):
    outer, inner = 17 + outside, 12 - bore
    if outer - inner > 0.02:
        volume = tube_offsets.shape([outside, bore]).solids[0].mass
        assert volume == pytest.approx(100 * np.pi * (outer**2 - inner**2), rel=1e-9)
    elif outer - inner < 0.009:
        with pytest.raises(FEError, match=r"(outside|bore) would break through (bore|outside)"):
            tube_offsets.shape([outside, bore])


@pytest.mark.parametrize(
    ("build", "groups", "values", "sizes"),
    [
        (shaft, {"journal": [(40, 8, 0)], "shoulder": [(20, 13, 0)]}, [-1.5, 4], (6.5, 24)),
        (lever, {"flanks": [(40, 6, 4), (40, -6, 4)]}, [-3], (3,)),
        (lever, {"flanks": [(40, 6, 4), (40, -6, 4)]}, [5], (11,)),
        (dice, {"end": [(40, 15, 10)], "top": [(20, 15, 20)]}, [7, -9], (47, 11)),
    ],
)
def test_fillets_follow_and_every_surface_keeps_its_kind(build, groups, values, sizes, tmp_path):
    shape = offsets_of(build(), **groups).shape(values)
    assert_same(shape, build(*sizes))
    assert surface_kinds(shape, tmp_path) == surface_kinds(build(), tmp_path)


def test_a_free_form_fillet_is_rolled_anew():
    shape = offsets_of(strut(), top=[(25, 25, 0)], rod=[(6, -4.5, 12)]).shape([2, -1.5])
    fillet, axis = shape.faces[1].surf, np.array([0.4, 0.1, 1]) / np.sqrt(1.17)
    for uv in np.random.default_rng(0).uniform(0, 1, (20, 2)):
        point, along, across = (np.array(xyz(each)) for each in fillet.D1(*uv))
        normal = np.cross(along, across) / np.linalg.norm(np.cross(along, across))
        ball = min(
            point + 2 * normal, point - 2 * normal, key=lambda each: -each[2] - np.linalg.norm(np.cross(each, axis))
        )
        assert ball[2] == pytest.approx(2 + 2, abs=2e-3)
        assert np.linalg.norm(np.cross(ball - (0, 0, -4), axis)) == pytest.approx(4.5 + 2, abs=2e-3)
    assert shape.solids[0].mass == pytest.approx(strut(2, 4.5).mass, rel=1e-4)


def test_a_free_form_face_is_offset_along_its_normals():
    # By Steiner's formula, a convex outline of length L that moves out by d gains L d + pi d^2.
    outline = occ.WorkPlane().Ellipse(20, 12).Face()
    shape = offsets_of(outline.Extrude(10), side=[(20, 0, 5)]).shape([2])
    gain = shape.solids[0].mass / 10 - np.pi * 20 * 12
    assert gain == pytest.approx(2 * outline.edges[0].mass + 4 * np.pi, rel=1e-3)


@pytest.mark.parametrize("first", [True, False])
def test_a_spline_that_ends_in_a_sliver_is_extended_by_the_span_before(first):
    # The parabola y = x^2, whose last span is 0.0001 long and has the round-off of a file.
    text, end = StepText(tube()), 1.0001
    profile = [(0, 0), (0.5, 0), (1, 1), ((1 + end) / 2, end + 1e-7), (end, end**2)]
    poles = [[text.add_point(np.array([x, y, z], dtype=float)) for z in (0, 1)] for x, y in profile]
    poles, knots, beyond = (poles[::-1], [-end, -1.0, 0.0], -1.2) if first else (poles, [0.0, 1.0, end], 1.2)
    flags = ".UNSPECIFIED.", False, False, False
    surface = text.add("B_SPLINE_SURFACE_WITH_KNOTS", 2, 1, poles, *flags, [3, 2, 3], [2, 2], knots, [0, 1], flags[0])
    (point,) = read_patch(text, surface, np.empty((0, 3))).at(np.array([[beyond, 0.5]]))
    assert point == pytest.approx([1.2, 1.44, 0.5])


def test_planes_and_cylinders_that_were_saved_as_splines_get_their_form_back(tmp_path):
    # A general transformation turns every surface into a spline.
    splines = occ.gp_GTrsf((1, 0, 0, 0, 1, 0, 0, 0, 1))(tube())
    shape = offsets_of(splines, outside=[(50, 17, 0)], bore=[(50, 12, 0)]).shape([3, 2])
    assert set(surface_kinds(splines, tmp_path)) == {"B_SPLINE_SURFACE_WITH_KNOTS"}
    assert surface_kinds(shape, tmp_path) == surface_kinds(tube(), tmp_path)
    assert_same(shape, tube(20, 10))


def test_the_tip_of_a_cone_runs_ahead_of_its_offset():
    cone = occ.Cone(occ.gp_Ax2((0, 0, 0), occ.Z), 15, 0, 20, 2 * np.pi)
    height = 20 - 1.2 * 25 / 15
    volume = offsets_of(cone, side=[(7.5, 0, 10)]).shape([-1.2]).solids[0].mass
    assert volume == pytest.approx(np.pi / 3 * (0.75 * height) ** 2 * height)


def test_a_cone_whose_face_lies_beyond_its_tip_is_offset_like_any_other(monkeypatch):
    def pin(radius=5.0, end=0.0, tip=-3.0):
        profile = [(0, 0, end), (end - tip, 0, end), (radius, 0, radius + tip), (radius, 0, 20), (0, 0, 20)]
        sides = [occ.Segment(occ.Pnt(*a), occ.Pnt(*b)) for a, b in pairwise([*profile, profile[0]])]
        return occ.Face(occ.Wire(sides)).Revolve(occ.Axis((0, 0, 0), occ.Z), 360)

    # The same chamfer, on a cone that opens the other way from the same tip.
    text = StepText(pin())
    (cone,) = text.all_of("CONICAL_SURFACE")
    frame = text.add_frame(np.array([0.0, 0, -7]), np.array([0.0, 0, -1]), np.array([-1.0, 0, 0]))
    text.put(cone, "CONICAL_SURFACE", frame, 4.0, np.pi / 4)
    offsets = offsets_of(text.shape(), shank=[(5, 0, 10)], end=[(0, 0, 0)], chamfer=[(4, 0, 1)])
    assert_same(offsets.shape([0.5, 0.3, 0]), pin(5.5, -0.3))
    assert_same(offsets.shape([0, 0, -0.2]), pin(tip=-3 + 0.2 * 2**0.5))
    monkeypatch.setattr(Straight, "around", lambda cone, outline: cone)
    with pytest.raises(FEError, match=r"lies 7\.07 mm from its own edges"):
        offsets_of(text.shape(), shank=[(5, 0, 10)]).shape([0.5])


def test_a_round_end_shrinks_with_its_flanks():
    def link(radius):
        return occ.WorkPlane().MoveTo(0, -radius).Line(40).Arc(radius, 180).Line(40).Arc(radius, 180).Face().Extrude(5)

    flanks = {"flanks": [(20, 10, 2), (20, -10, 2)]}
    assert_same(offsets_of(link(10), **flanks).shape([-3]), link(7))
    assert len(tried(*arguments(link(10), flanks), [(-3, 0)])[0].dragged) == 2


def test_the_wall_of_a_cavity_moves_into_it_and_may_not_leave_the_part():
    offsets = offsets_of(occ.Box((0, 0, 0), (40, 30, 20)) - occ.Box((10, 10, 5), (20, 20, 12)), roof=[(15, 15, 12)])
    assert offsets.shape([2]).solids[0].mass == pytest.approx(24000 - 500)
    with pytest.raises(FEError, match="break through"):
        offsets.shape([-9])


@pytest.mark.parametrize(
    ("point", "good", "bad", "message"),
    [
        ((40, 0, 5), -1.9, -2.1, "break through"),
        ((40, 0, 5), -1.9, -9, "break through"),
        ((10, 8, 5), -1.9, -2.0, "break through"),
        ((10, 8, 5), 2.9, 3.5, "it would vanish, as its radius is only 3 mm"),
        ((40, 15, 3), -2.9, -3.0, "it would break through another. They are 3 mm apart"),
        ((40, 15, 3), -2.9, -5, "break through"),
        ((40, 15, 3), 6.9, 8, r"the edge at \[[35]0, [12]0, 6.5\], .* would shrink to nothing"),
        ((40, 15, 0), -2.9, -4, "break through"),
    ],
)
def test_an_offset_that_changes_the_topology_is_refused(point, good, bad, message):
    offsets = offsets_of(plate(), it=[point])
    assert len(offsets.shape([good]).faces) == len(plate().faces)
    with pytest.raises(FEError, match=message):
        offsets.shape([bad])


def test_a_step_in_a_bore_may_not_turn_round():
    stepped = tube(40, 20) - occ.Cylinder((50, 0, 0), occ.X, r=22, h=50)
    with pytest.raises(FEError, match="break through"):
        offsets_of(stepped, narrow=[(20, 20, 0)]).shape([-2.03])


def test_a_notch_may_not_cut_the_part_in_two():
    notched = occ.Box((0, 0, 0), (60, 12, 5)) - occ.Cylinder((30, 14, 0), occ.Z, r=8, h=5)
    offsets = offsets_of(notched, notch=[(30, 6, 2)])
    assert offsets.shape([-5.5]).solids[0].mass < notched.mass
    with pytest.raises(FEError, match=r"break through .*, near \["):
        offsets.shape([-7])


def test_a_fillet_may_not_run_off_its_face():
    with pytest.raises(FEError, match="break through"):
        offsets_of(shaft(), journal=[(40, 8, 0)]).shape([5.5])


def test_a_trial_finds_how_far_an_offset_can_go():
    (trial,) = tried(*arguments(plate(), {"floor": [(40, 15, 3)]}), [(-8, 1)])
    assert [(limit.wanted, limit.reached) for limit in trial.limits] == [(-8, pytest.approx(-2.93, abs=0.07))]


def test_a_bound_that_another_variable_makes_room_for_has_no_limit():
    trials = tried(*arguments(tube(), {"outside": [(50, 17, 0)], "bore": [(50, 12, 0)]}), [(-7, 1), (0, 4)])
    assert not any(trial.limits or trial.refusal for trial in trials)


def test_a_corner_of_four_faces_that_would_split_is_refused():
    roof = occ.WorkPlane(occ.Axes((0, 0, 0), occ.X, occ.Y)).LineTo(20, 0).LineTo(10, 9).Close().Face().Extrude(20)
    pyramid = roof * roof.Rotate(occ.Axis((10, 10, 0), occ.Z), 90)
    (trial,) = tried(*arguments(pyramid, {"side": [(10, 5, 4.5)]}), [(-1, 1)])
    assert "would no longer meet in one corner, as they do at [10, 10, 9]" in trial.refusal


def test_one_mesh_is_morphed_onto_every_offset():
    offsets = offsets_of(lever(), flanks=[(40, 6, 4), (40, -6, 4)])
    mesh = morph(make_template(offsets.shape([0]), Sizing(8.0)), offsets.shape([-2]))
    assert np.abs(mesh.nodes[mesh.nodes[:, 0] > 20, 1]).max() == pytest.approx(4)
    assert mesh.corner_volumes().sum() == pytest.approx(lever(4).mass, rel=0.03)
