"""Round patches on faces, against the areas of plane geometry."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from netgen import occ

from fe_adapters import FEError, Thrust, with_patch
from fe_adapters.cad.patches import faces_named, imprinted
from fe_adapters.mesh.integration import FacePoints
from fe_adapters.mesh.meshing import Sizing, mesh_shape
from fe_adapters.mesh.morph import make_template, morph

RING = np.pi * (8**2 - 4**2)


def plate(thickness=5, half_width=20):
    shape = occ.Box((-30, -half_width, 0), (30, half_width, thickness)) - occ.Cylinder((0, 0, -1), occ.Z, 4, 20)
    shape.faces.Max(occ.Z).name = "top|washer"
    return shape


def tube():
    shape = occ.Cylinder((0, 0, 0), occ.Z, 15, 60, mantle="washer") - occ.Cylinder((0, 0, -1), occ.Z, 10, 62)
    return shape - occ.Cylinder((0, 0, 30), occ.X, 3, 60)


def area(shape, name="washer"):
    return sum(face.mass for face in faces_named(shape, name))


def test_a_washer_round_a_hole_has_its_area_and_its_force_and_the_face_keeps_its_other_name():
    shape, remarks = imprinted(plate(), "washer", (0, 0, 2), 16)
    assert (area(shape), area(shape, "top"), remarks) == (pytest.approx(RING), pytest.approx(2400 - 16 * np.pi), [])
    mesh = mesh_shape(shape, Sizing(10))
    assert FacePoints(mesh, ["washer"]).area.sum() == pytest.approx(RING, rel=1e-3)
    (case,) = Thrust("washer").unit_cases(mesh)
    assert case.forces.sum(axis=0) == pytest.approx([0, 0, -1], abs=1e-9)
    assert np.hypot(*mesh.nodes[case.forces.any(axis=1), :2].T).max() == pytest.approx(8)


def test_each_side_of_a_lug_gets_its_patch():
    shape = plate()
    shape.faces.Min(occ.Z).name = "washer"
    pieces = faces_named(with_patch(shape, "washer", (0, 0, 5), 16), "washer")
    assert sorted((round(each.center.z), each.mass) for each in pieces) == [(z, pytest.approx(RING)) for z in (0, 5)]


def test_a_rim_that_is_an_edge_already_is_used_as_it_is():
    shape = with_patch(plate(), "washer", (0, 0, 5), 16)
    for face in faces_named(shape, "top"):
        face.name = "washer"
    again, remarks = imprinted(shape, "washer", (0, 0, 5), 16)
    assert (area(again), len(again.faces), remarks) == (pytest.approx(RING), len(shape.faces), [])


def test_the_mesh_of_a_patch_follows_a_thicker_and_narrower_plate():
    template = make_template(with_patch(plate(), "washer", (0, 0, 5), 16), Sizing(10))
    moved = FacePoints(morph(template, with_patch(plate(7, 18), "washer", (0, 0, 5), 16)), ["washer"])
    assert (moved.area.sum(), *moved.centre) == pytest.approx((RING, 0, 0, 7), rel=1e-3, abs=1e-3)


def test_a_patch_on_a_tube_lies_on_one_side_and_across_its_seam():
    pieces = faces_named(with_patch(tube(), "washer", (17, 0, 30), 14), "washer")
    assert sum(each.mass for each in pieces) == pytest.approx(np.pi * (7**2 - 3**2), rel=0.01)
    assert min(each.center.x for each in pieces) > 13


@given(inside=st.floats(-4, 9), diameter=st.floats(14, 16))
def test_a_patch_over_an_edge_is_a_segment_of_a_circle_and_leaves_no_sliver(inside, diameter):
    shape, remarks = imprinted(plate(), "washer", (30 - inside, 0, 5), diameter)
    (piece,) = faces_named(shape, "washer")
    radius = max(np.hypot(each.p.x - 30 + inside, each.p.y) for each in piece.vertices)
    cut = np.arccos(min(inside / radius, 1))
    assert piece.mass == pytest.approx(radius**2 * (np.pi - cut + np.sin(2 * cut) / 2))
    assert abs(inside - radius) > 0.0099 * diameter
    assert 1 - 1e-9 < 2 * radius / diameter < 1.041
    assert ("hangs over" in str(remarks), "sliver" in str(remarks)) == (cut > 0, 2 * radius > diameter + 1e-9)


def test_a_washer_as_wide_as_its_bar_can_be_meshed():
    shape, remarks = imprinted(plate(half_width=8), "washer", (0, 0, 5), 16)
    assert "its diameter is 16.3 mm" in remarks[0]
    assert FacePoints(mesh_shape(shape, Sizing(10)), ["washer"]).area.sum() == pytest.approx(area(shape), rel=0.01)


@pytest.mark.parametrize("diameter", [100, 300])
def test_a_patch_that_covers_its_face_is_that_face(diameter):
    shape, remarks = imprinted(plate(), "washer", (0, 0, 5), diameter)
    assert (area(shape), remarks) == (area(shape, "top"), ["the patch covers its whole face, of 2350 mm^2."])


@pytest.mark.parametrize(
    ("shape", "centre", "diameter", "message"),
    [
        (plate, (0, 0, 5), 6, "misses its face, whose nearest point is 4 mm from"),
        (plate, (0, 0, 5), 8, "misses its face"),
        (plate, (0, 0, 5), 8.1, "barely touches"),
        (plate, (90, 0, 5), 16, "nearest point is 60 mm"),
        (plate, (0, 0), 16, "three numbers"),
        (tube, (0, 0, 30), 14, "too far from this curved face"),
    ],
)
def test_a_patch_that_is_no_seat_is_refused(shape, centre, diameter, message):
    with pytest.raises(FEError, match=message):
        with_patch(shape(), "washer", centre, diameter)
