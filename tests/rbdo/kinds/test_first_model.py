"""The slips of someone who writes a model for the first time."""

from types import SimpleNamespace

import pytest
from netgen import occ

import rbdo
from fe_adapters import Bearing, Force, Support, Torque
from rbdo.fe.solves import check_cad


def triangle(*corners):
    return occ.WorkPlane().MoveTo(0, 0).LineTo(*corners[0]).LineTo(*corners[1]).Close()


def check(shape):
    check_cad(SimpleNamespace(shape=lambda _: shape, supports=[], loads={}), {})


def test_a_sketch_must_run_anticlockwise():
    check(triangle((9, 0), (0, 9)).Face().Extrude(5))
    with pytest.raises(rbdo.InputError, match="inside out"):
        check(triangle((0, 9), (9, 0)).Face().Extrude(5))


def test_a_shape_that_is_not_one_solid_is_named():
    box = occ.Box((0, 0, 0), (1, 1, 1))
    for shape, message in [
        (triangle((9, 0), (0, 9)).Wire().Extrude(5 * occ.Z), "has 0. Extrude a face"),
        (box + box.Move((5, 0, 0)), "has 2. Make its pieces overlap"),
        (occ.OCCGeometry(box), "not OCCGeometry. Return its .shape"),
    ]:
        with pytest.raises(rbdo.InputError, match=message):
            check(shape)


@pytest.mark.parametrize("direction", [(0, 0, 0), (0, 1), "z", occ.Z, (0, 0, float("nan"))])
def test_a_direction_is_three_numbers(direction):
    for load in (Force, Torque, lambda face, second: Bearing(face, (1, 0, 0), second)):
        with pytest.raises(ValueError, match="three numbers"):
            load("tip", direction)


def test_a_support_takes_a_name_or_a_list_of_names():
    assert Support(["left", "right"]).name == "left + right"
    with pytest.raises(ValueError, match="the name of a face"):
        Support([0, 0, 1])
