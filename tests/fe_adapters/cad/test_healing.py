"""Slivers on which meshing fails are healed, and small details that are real stay."""

import pytest
from netgen import occ
from step_files import saved

from fe_adapters.cad.imported import from_brep
from fe_adapters.cad.sewing import is_closed
from fe_adapters.cad.step import read_step

WIDTH = 0.004


def block():
    return occ.Box((0, 0, 0), (100, 20, 10))


def stepped(height):
    return (block() + occ.Box((50, 0, 0), (100, 20, 10 + height))).UnifySameDomain()


def rounded(corner):
    angle = block() - occ.Box((50, -1, 5), (101, 21, 11))
    return angle.MakeFillet([angle.edges.Nearest(corner)], WIDTH)


SLIVERS = {
    "step": lambda: stepped(WIDTH) - occ.Cylinder((20, 10, -1), occ.Z, 4, 20) - occ.Sphere((80, 10, 10), 4),
    "step and void": lambda: stepped(WIDTH) - occ.Sphere((20, 10, 5), 3),
    "shoulder": lambda: occ.Cylinder((0, 0, 0), occ.X, 10, 50) + occ.Cylinder((50, 0, 0), occ.X, 10 + WIDTH, 50),
    "wedge": lambda: block() - occ.HalfSpace((0, 0, WIDTH), (WIDTH / 100, 1, 1)),
    "corner": lambda: block() - occ.HalfSpace((WIDTH, 0, 0), (1, 1, 1)),
    "broken edge": lambda: rounded((50, 10, 10)),
}
DETAILS = {
    "fillet": lambda: rounded((50, 10, 5)),
    "slit": lambda: block() - occ.Box((50, -1, 5), (50 + WIDTH, 21, 11)),
    "pinhole": lambda: block() - occ.Cylinder((50, 10, -1), occ.Z, WIDTH / 2, 20),
}


@pytest.mark.parametrize("kind", SLIVERS)
def test_a_sliver_is_healed_away_and_the_part_then_meshes(tmp_path, kind):
    shape = SLIVERS[kind]()
    max(shape.faces, key=lambda face: face.mass).name = "largest"
    solid = read_step(saved(tmp_path, shape))
    assert len(solid.faces) == len(shape.faces) - 1
    assert solid.volume == pytest.approx(shape.mass, rel=5e-4)
    assert [each.split(" up to ")[0] for each in solid.repairs] == ["healed away: 1 face"]
    named = [face.area for face in solid.faces if face.name == "largest"]
    assert named == [pytest.approx(max(face.mass for face in shape.faces), rel=1e-3)]
    mesh = occ.OCCGeometry(from_brep(solid.brep)).GenerateMesh(maxh=8, curvaturesafety=1, closeedgefac=None)
    assert 0 < len(mesh.Elements3D()) < 1000


def test_the_repair_says_where_the_sliver_was(tmp_path):
    solid = read_step(saved(tmp_path, stepped(WIDTH)))
    assert solid.repairs == ("healed away: 1 face up to 0.004 mm wide, at [50, 10, 10] mm.",)


def test_a_tiny_edge_shrinks_to_a_point(tmp_path):
    # The cut leaves a stub of the edge along z.
    shape = block() - occ.HalfSpace((0, 0, WIDTH), (1, 1, -1))
    solid = read_step(saved(tmp_path, shape))
    assert solid.repairs == ("healed away: 1 edge up to 0.004 mm long, at [0, 0, 0.002] mm.",)
    assert len(solid.faces) == len(shape.faces)
    assert min(edge.mass for edge in from_brep(solid.brep).edges) > 9


@pytest.mark.parametrize("kind", DETAILS)
def test_a_notch_stays_however_small_it_is(tmp_path, kind):
    shape = DETAILS[kind]()
    solid = read_step(saved(tmp_path, shape))
    assert len(solid.faces) == len(shape.faces)
    assert [each.split(",")[0] for each in solid.repairs] == ["kept as a notch or a thin wall"]


@pytest.mark.parametrize(("height", "scale"), [(0.06, 10), (0.4, 0.01)])
def test_a_step_that_can_be_machined_or_that_is_large_for_its_part_stays(tmp_path, height, scale):
    shape = stepped(height / max(scale, 1)).Scale((0, 0, 0), scale)
    solid = read_step(saved(tmp_path, shape))
    assert (len(solid.faces), solid.repairs) == (8, ())


def test_loose_faces_are_sewn_across_a_gap(tmp_path):
    faces = [face.Move((0, 0, WIDTH if face.center.z > 9 else 0)) for face in block().faces]
    solid = read_step(saved(tmp_path, occ.Compound(faces)))
    assert solid.volume == pytest.approx(20000, rel=1e-3)
    assert "sewn" in solid.repairs[0]


def test_a_solid_is_closed_however_the_kernel_has_placed_its_faces_and_edges():
    # The two ends of a prism are one face in two places, and sewing gives each edge the inverse of its face's place.
    prism = occ.WorkPlane().Rectangle(3, 4).Face().Extrude(5)
    shift = occ.TopLoc_Location(occ.gp_Trsf.Translation(occ.Vec(0, 0, 10)))
    top = block().faces.Min(occ.Z).Located(shift)
    sewn = occ.Sew([top, *(face for face in block().faces if face.center.z < 9)], 1e-3)
    assert is_closed(prism)
    assert is_closed(sewn)
