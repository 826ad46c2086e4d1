"""Reading STEP files: what is said of each face, units and names, and files that must be refused."""

import gzip
import math
import os
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from netgen import occ
from step_files import bar_file, bar_text, saved, two_placed_bars

from fe_adapters import FEError
from fe_adapters.cad import step
from fe_adapters.cad.imported import from_brep
from fe_adapters.cad.step import SeveralSolids, is_step, list_solids, read_step
from fe_adapters.cad.step_text import parsed
from fe_adapters.cad.surfaces import recognised

BAR_VOLUME = math.pi * 2**2 * 10


def enclosed(solid):
    return np.linalg.det(np.concatenate([face.triangles for face in solid.faces])).sum() / 6


def test_each_kind_of_face_is_described_as_it_was_drawn(tmp_path, capfd):
    axes = occ.Axes((0, 0, 20), occ.Z)
    shape = occ.Cylinder((0, 0, 0), occ.Z, 10, 20) + occ.Cone(axes, 10, 6, 8, 2 * math.pi)
    shape = shape.MakeFillet([shape.edges.Min(occ.Z)], 2) - occ.Sphere((0, 0, 28), 3)
    path = saved(tmp_path, shape.Rotate(occ.Axis((0, 0, 0), occ.Y), 90).Move((5, 6, 7)))
    capfd.readouterr()
    solid = read_step(path)
    assert capfd.readouterr() == ("", "")
    faces = {face.kind: face for face in solid.faces}
    assert sorted(face.kind for face in solid.faces) == ["cone", "cylinder", "plane", "plane", "sphere", "torus"]
    assert sorted(face.axis for face in solid.faces if face.kind == "plane") == [(-1, 0, 0), (1, 0, 0)]
    for kind in "cone", "cylinder", "torus":
        assert (*faces[kind].axis, *faces[kind].origin[1:]) == pytest.approx((1, 0, 0, 6, 7), abs=1e-6)
    side, hollow = faces["cylinder"], faces["sphere"]
    assert (side.radius, side.area, *side.centre) == pytest.approx((10, 2 * math.pi * 10 * 18, 16, 6, 7))
    assert (hollow.radius, *hollow.origin) == pytest.approx((3, 33, 6, 7))
    assert hollow.normal == pytest.approx(np.subtract(hollow.origin, hollow.point) / 3, abs=1e-3)
    assert enclosed(solid) == pytest.approx(solid.volume, rel=0.02)
    kernel_faces = list(from_brep(solid.brep).faces)
    for number, face in enumerate(solid.faces):
        distances = [each.Distance(occ.Vertex(occ.Pnt(*face.point))) for each in kernel_faces]
        assert distances.pop(number) < 1e-3
        assert min(distances) > 0.5
    assert solid.repairs == ()


@given(st.integers(0, 10**6), st.floats(0.1, 1000), st.floats(0.2, 6))
def test_a_piece_of_a_cylinder_is_recognised_wherever_it_lies(seed, radius, arc):
    rng = np.random.default_rng(seed)
    frame, angles = np.linalg.qr(rng.normal(size=(3, 3)))[0], rng.uniform(0, arc, 48)
    normals = np.column_stack([np.cos(angles), np.sin(angles)]) @ frame[:2]
    origin = rng.uniform(-1000, 1000, 3)
    found = recognised(origin + radius * normals + np.outer(rng.uniform(0, 30, 48), frame[2]), normals)
    assert (found.kind, found.radius) == ("cylinder", pytest.approx(radius))
    assert np.cross([found.axis, found.origin - origin], frame[2]) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    ("cuts", "joined"), [((0, 180), True), ((0, 90, 180, 270), True), ((0, 120, 240), True), ((0, 50), False)]
)
def test_the_pieces_of_a_round_face_count_as_one_unless_a_designer_split_it(tmp_path, cuts, joined):
    sides = read_step(bar_file(tmp_path, cuts=cuts)).faces[: len(cuts)]
    assert [len(face.whole) for face in sides] == [len(cuts) if joined else 1] * len(cuts)
    assert (sides[0].centre == pytest.approx((0, 0, 5), abs=1e-6)) == joined


def test_rings_along_a_shaft_and_parts_of_a_plane_stay_separate(tmp_path):
    ring = occ.Circle((0, 0, 10), occ.Z, 5)
    halves = occ.Glue([*occ.Cylinder((0, 0, 0), occ.Z, 5, 40).faces, ring, occ.Segment((0, -5, 0), (0, 5, 0))])
    solid = read_step(saved(tmp_path, occ.Solid(occ.Sew(list(halves.faces)).shells[0])))
    assert sorted(face.kind for face in solid.faces) == ["cylinder"] * 2 + ["plane"] * 3
    assert all(len(face.whole) == 1 for face in solid.faces)


@pytest.mark.parametrize(("unit", "mm"), [("mm", 1), ("cm", 10), ("m", 1000), ("inch", 25.4)])
def test_the_unit_of_the_file_is_honoured(tmp_path, unit, mm):
    solid = read_step(bar_file(tmp_path, unit=unit))
    assert (solid.unit, solid.repairs) == (unit, ())
    assert (solid.volume, solid.faces[0].radius) == pytest.approx((BAR_VOLUME * mm**3, 2 * mm))


def test_a_file_without_a_unit_says_that_mm_was_assumed(tmp_path):
    path = tmp_path / "bar.step"
    path.write_text(bar_text().replace("CONTEXT((#1,", "CONTEXT(("))
    solid = read_step(path)
    assert solid.volume == pytest.approx(BAR_VOLUME)
    assert "mm was assumed" in solid.repairs[0]


@pytest.mark.parametrize(
    ("in_file", "encoding", "name"),
    [
        (r"Fl\X\E4che \X2\03A96F22\X0\ \X4\0001F529\X0\ \S\d\PE\\S\P", "ascii", "Fläche Ω漢 🔩 ä\u0430"),
        ("Fläche", "latin-1", "Fläche"),
        ("Fläche 漢", "utf-8-sig", "Fläche 漢"),
        ("Fläche", "utf-16", "Fläche"),
        ("</script>/* it''s */ #9=A(); ENDSEC; a|b\\\\", "ascii", "</script>/* it's */ #9=A(); ENDSEC; a|b\\"),
        ("John's\r\n face\\X\\1B", "ascii", "John's face"),
    ],
)
def test_names_stay_text_however_the_file_was_saved(tmp_path, in_file, encoding, name):
    path = tmp_path / "Träger 漢.STP.txt"
    path.write_bytes(bar_text(name=in_file, top=in_file).replace(";\n", ";\r\n").encode(encoding))
    solid = read_step(path)
    assert [solid.name, *(face.name for face in solid.faces)] == [name, "", "", "", name]
    assert is_step(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"ISO-103", "cut short"),
        (b"ISO-10303-21;HEADER;ENDSEC;DATA;ENDSEC;END-ISO-10303-21;", "holds no data"),
        (b" " * 72 + b"S      1\n", "an IGES file"),
        (b"solid part\n facet normal 0 0 1", "an STL file"),
        (b"x" * 80 + b"\1\0\0\0" + bytes(50), "an STL file"),
        (gzip.compress(b"ISO-10303-21;"), "compressed"),
        (b"\n<!DOCTYPE html><html>", "a web page"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (bytes(range(255, 0, -1)), "not a STEP file"),
        (
            b"ISO-10303-21;DATA;#1=TESSELLATED_SOLID('',(#2),$);#2=TRIANGULATED_FACE();ENDSEC;END-ISO-10303-21;",
            "triangles",
        ),
        (b"ISO-10303-21;DATA;#1=GEOMETRIC_CURVE_SET('',());ENDSEC;END-ISO-10303-21;", "only curves"),
        (b"ISO-10303-21;DATA;#1=DOCUMENT_FILE('a.stp');ENDSEC;END-ISO-10303-21;", "refers to other files"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_file_with_no_solid_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "part.step").write_bytes(content)
    with pytest.raises(FEError, match=rf"^part\.step: .*{cause}"):
        read_step(tmp_path / "part.step")


@given(st.integers(1, len(bar_text()) - 2))
def test_a_file_that_is_cut_anywhere_is_refused(length):
    with pytest.raises(FEError, match="cut short"):
        parsed(bar_text().encode()[:length])


def test_a_file_that_has_lost_any_line_of_its_shape_is_refused_at_the_line_that_needs_it():
    lines = bar_text().splitlines()
    shape = [line for line in lines[11:] if line.startswith("#")]
    for lost in shape[: next(place for place, line in enumerate(shape) if "SHAPE_REPRESENTATION" in line)]:
        kept, number = [line for line in lines if line != lost], lost.split("=")[0]
        with pytest.raises(FEError, match=f"needs {number}, which is missing") as refusal:
            parsed("\n".join(kept).encode())
        assert number in kept[int(re.search(r"line (\d+)", str(refusal.value))[1]) - 1]


@pytest.mark.parametrize("solid", [True, False])
def test_an_open_surface_is_refused_with_the_place_of_the_hole(tmp_path, solid):
    with pytest.raises(FEError, match=r"do not close into a solid.* at \[0, -?2, 10\] mm"):
        read_step(bar_file(tmp_path, faces=slice(-1), solid=solid))


def test_a_face_that_is_not_where_its_edges_are_is_refused(tmp_path):
    path = tmp_path / "bar.step"
    path.write_text(re.sub(r"(CYLINDRICAL_SURFACE\(.*),2\.\)", r"\1,3.)", bar_text()))
    with pytest.raises(FEError, match="damaged"):
        read_step(path)


@pytest.mark.parametrize("options", [{"solid": False}, {"inside_out": True}, {"solid": False, "inside_out": True}])
def test_loose_or_inverted_faces_still_give_the_solid(tmp_path, options):
    solid = read_step(bar_file(tmp_path, **options))
    assert (solid.volume, enclosed(solid)) == pytest.approx((BAR_VOLUME, BAR_VOLUME), rel=0.02)
    assert [face.axis for face in solid.faces if face.name == "top"] == [(0, 0, 1)]
    assert ["sewn" in each for each in solid.repairs] == ([True] if "solid" in options else [])


def test_a_void_is_kept(tmp_path):
    solid = read_step(saved(tmp_path, occ.Box((0, 0, 0), (10, 10, 10)) - occ.Box((2, 2, 2), (5, 5, 5))))
    assert (solid.volume, enclosed(solid)) == pytest.approx((973, 973))


@pytest.fixture
def assembly(tmp_path):
    plate, pin = occ.Box((0, 0, 0), (30, 20, 5)), occ.Box((0, 0, 0), (2, 2, 10))
    turned = occ.gp_Trsf.Translation(occ.Vec(50, 0, 0)) * occ.gp_Trsf.Rotation(occ.Axis((0, 0, 0), occ.Y), 90)
    path = saved(tmp_path, occ.Compound([plate, pin, pin.Located(occ.TopLoc_Location(turned))]))
    names = iter(["Plate", "Pin", "Pin"])
    path.write_text(re.sub(r"(SOLID_BREP\()''", lambda found: f"{found[1]}'{next(names)}'", path.read_text()))
    return path


def test_several_solids_are_listed_for_a_choice(assembly):
    with pytest.raises(SeveralSolids, match=r"it holds 3 solids.* Set part\.solid") as refusal:
        read_step(assembly)
    assert refusal.value.solids == list_solids(assembly)
    assert refusal.value.listing.splitlines() == [
        '  1: "Plate", 3000 mm^3, 30 x 20 x 5 mm, at [15, 10, 2.5]',
        '  2: "Pin", 40 mm^3, 2 x 2 x 10 mm, at [1, 1, 5]',
        '  3: "Pin", 40 mm^3, 10 x 2 x 2 mm, at [55, 1, -1]',
    ]
    assert read_step(assembly, "plate").volume == pytest.approx(3000)
    for choice, cause in ("Pin", "2 have the name"), ("Nut", "none has the name"), (0, "none has the number 0"):
        with pytest.raises(SeveralSolids, match=cause):
            read_step(assembly, choice)


def test_a_solid_lies_where_its_assembly_places_it_and_keeps_its_names(tmp_path):
    path = tmp_path / "rig.step"
    path.write_text(two_placed_bars())
    assert [each.name for each in list_solids(path)] == ["left / bar", "right / bar"]
    solid = read_step(path, "right")
    assert solid.box == pytest.approx(np.array([[50, -2, -2], [60, 2, 2]]), abs=0.02)
    (top,) = (face for face in solid.faces if face.name == "top")
    assert (*top.centre, *top.axis) == pytest.approx((60, 0, 0, 1, 0, 0), abs=1e-9)


def test_an_open_solid_beside_a_sound_one_is_not_dropped_silently(assembly):
    assembly.write_text(re.sub(r"(CLOSED_SHELL\('',\()#\d+,", r"\1", assembly.read_text(), count=1))
    assert [each.volume and round(each.volume) for each in list_solids(assembly)] == [40, 40, None]


def test_a_file_is_read_once_for_each_content_and_always_alike(tmp_path):
    first = read_step(path := bar_file(tmp_path))
    assert read_step(path.rename(tmp_path / "copy")) is first
    again = read_step(bar_file(tmp_path, name="revised"))
    assert again.name == "revised"
    assert (again.brep, [face.point for face in again.faces]) == (first.brep, [face.point for face in first.faces])


def crash(content, choice):
    os.abort()


def hang(content, choice):
    while True:
        pass


@pytest.mark.parametrize(("fault", "cause"), [(crash, "kernel failed"), (hang, r"not read within 0\.2 s")])
def test_a_kernel_that_crashes_or_hangs_gives_an_error(tmp_path, monkeypatch, fault, cause):
    monkeypatch.setattr(step, "_imported", fault)
    monkeypatch.setattr(step, "TIME_LIMIT", 0.2 if fault is hang else 60)
    with pytest.raises(FEError, match=cause):
        read_step(bar_file(tmp_path))


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "plant.step").open("wb") as file:
        file.truncate(step.MOST_BYTES + 10**6)
    with pytest.raises(FEError, match="101 MB, and the limit is 100 MB"):
        read_step(tmp_path / "plant.step")


@pytest.mark.parametrize("link", ["$", "the solid"])
def test_triangles_beside_the_exact_solid_are_ignored(tmp_path, link):
    text = bar_text()
    solid, shape, context = re.search(r"(?s)(#\d+)=MANIFOLD.*(#\d+)=ADVANCED_BREP.*?(#\d+)\);", text).groups()
    triangles = f"""
        #900=COORDINATES_LIST('',4,((0.,0.,0.),(1.,0.,0.),(0.,1.,0.),(0.,0.,1.)));
        #901=TRIANGULATED_FACE('',#900,4,(),$,(),((1,3,2),(1,2,4),(2,3,4),(3,1,4)));
        #902=TESSELLATED_SOLID('',(#901),{link.replace("the solid", solid)});
        #903=TESSELLATED_SHAPE_REPRESENTATION('',(#902),{context});
        #904=SHAPE_REPRESENTATION_RELATIONSHIP('','',{shape},#903);
    """
    (tmp_path / "bar.step").write_text(text.replace("ENDSEC;\nEND", f"{triangles}ENDSEC;\nEND"))
    found = read_step(tmp_path / "bar.step")
    assert (found.volume, found.repairs) == (pytest.approx(BAR_VOLUME), ())
