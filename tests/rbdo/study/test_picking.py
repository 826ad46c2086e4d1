"""Which face a point of `[part.faces]` picks, also after the STEP file was revised."""

import json
import re
import tomllib
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from netgen import occ
from pydantic import TypeAdapter, ValidationError
from step_files import bar_file, saved

from fe_adapters.cad.step import read_step
from rbdo.basics.errors import InputWarning
from rbdo.study.cad_part.faces import Picks, faces_at, picked_faces, record
from rbdo.study.variables import KeyedError

pytestmark = pytest.mark.filterwarnings("error::rbdo.basics.errors.InputWarning")
PICKS = TypeAdapter(Picks)


@pytest.fixture(scope="module")
def link(tmp_path_factory):
    def revision(top=4.0, bottom=0.0, bore=20.0, boss=1.5):
        shape = occ.Box((0, -20, bottom), (100, 20, top)) - occ.Cylinder((bore, 0, -20), occ.Z, 8, 40)
        if boss:
            shape += occ.Cylinder((70, 0, top), occ.Z, 10, boss)
        return read_step(saved(tmp_path_factory.mktemp("link"), shape))

    return revision


@pytest.fixture(scope="module")
def first(link):
    return link()


def picked(solid, *entries):
    return faces_at(solid, PICKS.validate_python(list(entries)), "seat")


def face_at(solid, entry):
    (number,) = picked(solid, entry)
    return solid.faces[number]


def recorded(solid, point):
    return record(solid, picked(solid, point)[0]) | {"at": point}


def test_each_face_is_picked_by_its_own_point_and_by_its_record(tmp_path):
    # The triangles stray further from this shaft than its chamfer and its shoulder are wide.
    shaft = occ.Cylinder((0, 0, 0), occ.Z, 40, 30) + occ.Cylinder((0, 0, 30), occ.Z, 39.9, 30)
    solid = read_step(saved(tmp_path, shaft.MakeChamfer([shaft.edges.Min(occ.Z)], 0.1)))
    assert len(solid.faces) == 6
    for number, face in enumerate(solid.faces):
        assert picked(solid, list(face.point)) == picked(solid, record(solid, number)) == (number,)
    for angle in 0.1, 1.3, 4:
        along = [float(np.cos(angle)), float(np.sin(angle))]
        assert face_at(solid, [39.95 * each for each in along] + [30]).kind == "plane"
        assert face_at(solid, [39.95 * each for each in along] + [0.05]).kind == "cone"


def test_a_point_on_half_a_bore_picks_both_halves(tmp_path):
    solid = read_step(bar_file(tmp_path))
    assert picked(solid, [0, 2, 5]) == picked(solid, [2, 0, 5]) == (0, 1)


@pytest.mark.parametrize("point", [[50, 20, 4], [25.7, 5.7, 4]])
def test_a_point_on_an_edge_is_refused_with_a_point_for_each_face(first, point):
    with pytest.raises(KeyedError, match="is on an edge") as refusal:
        picked_faces(first, {"seat": PICKS.validate_python([point])})
    assert refusal.value.key == "seat"
    offered = re.findall(r"(\[[^]]*\]) for the", str(refusal.value))
    assert len({picked(first, tomllib.loads(f"at = {each}")["at"]) for each in offered}) == 2


def test_a_point_on_the_axis_picks_the_bore_and_the_centre_of_a_ring_picks_the_ring(tmp_path):
    tube = read_step(saved(tmp_path, occ.Cylinder((0, 0, 0), occ.Z, 20, 50) - occ.Cylinder((0, 0, 0), occ.Z, 15, 50)))
    assert face_at(tube, [0, 0, 20]).radius == 15
    with pytest.warns(InputWarning, match="picks a plane"):
        assert face_at(tube, [0, 0, 50]).axis == (0, 0, 1)


@pytest.mark.parametrize("height", [10, 4])
def test_a_point_on_the_axis_near_an_end_is_offered_the_end_and_the_seat(tmp_path, height):
    shaft = read_step(saved(tmp_path, occ.Cylinder((0, 0, 0), occ.Z, 10, 80)))
    with pytest.raises(ValueError, match="followed for only") as refusal:
        picked(shaft, [0, 0, height])
    offered = re.findall(r"write (\[[^]]*\])", str(refusal.value))
    assert sorted(face_at(shaft, json.loads(each)).kind for each in offered) == ["cylinder", "plane"]


def test_a_face_that_moved_a_little_is_followed_with_a_warning(link):
    with pytest.warns(InputWarning, match=r'of "seat" is 1 mm from a plane of .* faces \[0, 0, 1\]'):
        assert face_at(link(top=5), [45, 0, 4]).centre[2] == 5


def test_a_face_that_moved_far_is_refused_with_its_distance(link):
    with pytest.raises(ValueError, match=r"at \[45, 0, 4\] has moved.* 3 mm from a plane.* write \[.*, 1\]"):
        picked(link(top=1), [45, 0, 4])


def test_a_point_between_two_faces_is_refused_unless_its_record_tells_them_apart(link, first):
    revised = link(top=5.5, bottom=2)
    with pytest.raises(ValueError, match=r"has moved.* 1\.5 mm from .* and 2 mm from"):
        picked(revised, [45, 0, 4])
    with pytest.warns(InputWarning):
        assert face_at(revised, recorded(first, [45, 0, 4])).axis == (0, 0, 1)


@pytest.mark.parametrize(
    ("point", "change", "cause"),
    [
        ([45, 0, 4], {"bottom": 4, "top": 8}, "looks another way, by 180 degrees"),
        ([28, 0, 2], {"bore": 36}, "looks another way"),
        ([28, 0, 2], {"bore": 45, "top": 2}, 'has the shape "plane", and not "cylinder"'),
        ([70, 0, 5.5], {"boss": 0}, r"has an area of 3799 mm\^2, and not 314"),
        ([70, 0, 5.5], {"boss": 0, "top": 5.5}, "has an area of"),
    ],
)
def test_a_record_refuses_another_face_in_the_place_of_its_own(link, first, point, change, cause):
    with pytest.raises(ValueError, match=f"has moved or changed.*{cause}"):
        picked(link(**change), recorded(first, point))


@given(st.integers(0, 8), st.tuples(*[st.floats(-6, 6)] * 3))
def test_a_record_of_a_shifted_part_picks_its_own_face_or_none(first, number, shift):
    entry = record(first, number)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            assert picked(first, entry | {"at": np.add(entry["at"], shift).tolist()}) == (number,)
        except ValueError:
            assert np.linalg.norm(shift) > 2


def test_a_point_in_the_unit_of_the_file_is_told_that_points_are_in_mm(tmp_path):
    solid = read_step(bar_file(tmp_path, unit="inch"))
    (end,) = (face for face in solid.faces if face.normal == (0, 0, 1))
    with pytest.raises(ValueError, match=r"^the point \[.*?\] seems to be in the file's unit, inch") as refusal:
        picked(solid, [each / 25.4 for each in end.point])
    assert face_at(solid, json.loads(re.search(r"Write (\[.*?\])", str(refusal.value))[1])) is end
    with pytest.raises(ValueError, match=r"^the face at .* unit is inch, but points are always in mm"):
        picked(solid, [900, 1, 10])


@pytest.mark.parametrize(
    ("entries", "cause"),
    [([1, 2, 3], "two pairs of brackets"), ([], "at least 1"), ([{"at": [1, 2, 3], "shape": "bore"}], "Choose from")],
)
def test_a_miswritten_list_is_refused(entries, cause):
    with pytest.raises(ValidationError, match=cause):
        PICKS.validate_python(entries)
