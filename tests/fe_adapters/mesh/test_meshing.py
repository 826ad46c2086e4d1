"""Hard parts mesh soundly, and a mesher that fails, hangs or crashes is reported with the face."""

import ctypes
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from netgen import occ

from fe_adapters import FEError, isolation
from fe_adapters.cad.imported import from_brep
from fe_adapters.cad.step import read_step
from fe_adapters.errors import MeshTimeout, SolverTimeout
from fe_adapters.mesh import attempt, flaws, meshing, surface
from fe_adapters.mesh.meshing import Sizing, mesh_shape
from fe_adapters.mesh.untangle import FoldedElements, untangled


def plate():
    return occ.Box((0, 0, 0), (60, 40, 10)) - occ.Cylinder((30, 20, -1), occ.Z, 4, 12, mantle="bore")


def place_in(error):
    return np.array(re.search(r"at \[(.*?)\] mm", str(error))[1].split(","), dtype=float)


def stop_at_the_bore(monkeypatch, stop, when=lambda sizing: True):
    """Netgen meshes the faces up to the bore, and reports that as it always does."""
    real = attempt.attempt

    def stopping(geometry, sizing):
        if when(sizing):
            names = [face.name for face in geometry.faces]
            for number in range(names.index("bore") + 1):
                print(f" Face {number + 1} / {len(names)} (parameter space projection)")
            stop()
        return real(geometry, sizing)

    monkeypatch.setattr(meshing, "attempt", stopping)


def hang():
    sum(range(10**15))


def crash():
    ctypes.string_at(0)


@pytest.mark.parametrize(("stop", "kind", "words"), [(hang, MeshTimeout, "time_limit"), (crash, FEError, "crashed")])
def test_a_hang_or_a_crash_names_the_face_and_a_point_on_it(monkeypatch, stop, kind, words):
    stop_at_the_bore(monkeypatch, stop)
    with pytest.raises(FEError, match=words) as caught:
        mesh_shape(plate(), Sizing(10), time_limit=0.3 if stop is hang else None)
    assert type(caught.value) is kind
    assert f'on face "bore" (cylinder of radius 4 mm, {2 * np.pi * 4 * 10:.0f} mm^2)' in str(caught.value)
    assert np.linalg.norm(place_in(caught.value)[:2] - (30, 20)) == pytest.approx(4, abs=0.01)
    # The store keeps a failure for good, but not a timeout.
    assert isinstance(caught.value, SolverTimeout) == (stop is hang)


def test_a_hang_is_given_up_early_and_the_face_is_refined(monkeypatch):
    stop_at_the_bore(monkeypatch, hang, when=lambda sizing: not sizing.spots)
    monkeypatch.setattr(meshing, "_PATIENCE", 0.005)
    mesh = mesh_shape(plate(), Sizing(10, per_radius=0.55))
    assert mesh.volume == pytest.approx(60 * 40 * 10 - np.pi * 16 * 10, rel=1e-3)


def test_netgens_own_output_tells_the_face_that_it_works_on():
    geometry = occ.OCCGeometry(plate())
    with pytest.raises(isolation.ChildCrash) as caught:
        isolation.isolated(lambda: (attempt.attempt(geometry, Sizing(10)), crash()), time_limit=60)
    output = caught.value.output
    assert attempt.stopped_at(output[: output.index("Face 4 /")], "").face == 2
    assert attempt.stopped_at(output[: output.index("Suspect")], "") is None
    assert attempt.stopped_at(output, "").is_guess


def test_an_exception_of_the_mesher_is_a_crash(monkeypatch):
    def raising(*arguments, **options):
        raise RuntimeError("Standard_ConstructionError")

    monkeypatch.setattr(occ.OCCGeometry, "GenerateMesh", raising)
    with pytest.raises(FEError, match="crashed; the likeliest cause is face"):
        mesh_shape(plate(), Sizing(10))


def test_a_tip_that_no_size_cures_is_refused_with_its_place():
    with pytest.raises(FEError, match=r"face 1 \(cone, .*sharp tip") as caught:
        mesh_shape(occ.Cone(occ.gp_Ax2((0, 0, 0), occ.Z), 10, 0, 60, 2 * np.pi), Sizing(4, per_radius=0.55))
    assert place_in(caught.value) == pytest.approx([0, 0, 60], abs=1)


def test_a_narrow_groove_is_refined_and_the_rest_is_not():
    outer, inner = (occ.Cylinder((20, 20, 3), occ.Z, radius, 9) for radius in (12, 11.9))
    shape = occ.Box((0, 0, 0), (200, 40, 10)) - (outer - inner.Rotate(occ.Axis((20, 20, 0), occ.Z), 37))
    sizing = Sizing(14, per_radius=0.55)
    assert isinstance(isolation.isolated(attempt.attempt, occ.OCCGeometry(shape), sizing, time_limit=60), flaws.Flaw)
    mesh = mesh_shape(shape, sizing)
    assert 200 * 40 * 10 - mesh.volume == pytest.approx(np.pi * (12**2 - 11.9**2) * 7, rel=0.05)
    assert np.median(surface.element_sizes(mesh)[mesh.nodes[mesh.surface_nodes, 0] > 100]) > 9


@settings(max_examples=6, deadline=None, derandomize=True)
@given(radius=st.floats(1, 3), depth=st.floats(5, 25))
def test_a_bore_of_two_halves_stays_open(radius, depth):
    circle = occ.WorkPlane().MoveTo(20, 20 - radius).Direction(1, 0).Arc(radius, 180).Arc(radius, 180).Face()
    mesh = mesh_shape(occ.Box((0, 0, 0), (40, 40, depth)) - circle.Extrude(depth), Sizing(6, per_radius=0.3))
    assert 40 * 40 * depth - mesh.volume == pytest.approx(np.pi * radius**2 * depth, rel=0.05)
    assert set(np.unique(mesh.triangles[:, 3:], return_counts=True)[1]) == {2}


def test_a_face_between_an_arc_and_its_chord_is_not_lost():
    chord = occ.Segment((20, 18, 5), (20, 22, 5))
    lens = occ.Face(occ.Wire([chord, occ.ArcOfCircle(occ.Pnt(20, 22, 5), occ.Pnt(20.2, 20, 5), occ.Pnt(20, 18, 5))]))
    lens.name = "lens"
    shape = occ.Glue([occ.Box((0, 0, 0), (40, 40, 5)), lens]).solids[0]
    assert len(mesh_shape(shape, Sizing(10, per_radius=0.55)).triangles_on(["lens"])) > 0


def test_crossing_triangles_and_a_missing_element_are_found():
    nodes = np.array([(0, 0, 0), (4, 0, 0), (0, 4, 0), (1, 1, -1), (1, 1, 1), (5, 5, 0.5)], dtype=float)
    shell = flaws.Shell(nodes, np.array([(0, 1, 2), (3, 4, 5)]), np.array([0, 1]))
    assert flaws.crossings(shell)
    nodes[3:, 2] += 1.1
    assert not flaws.crossings(shell)
    mesh = mesh_shape(plate(), Sizing(10))
    assert not flaws.voids(flaws.Shell.of(mesh), mesh.tets[:, :4])
    gap = flaws.voids(flaws.Shell.of(mesh), mesh.tets[1:, :4])
    assert np.linalg.norm(gap.place - mesh.nodes[mesh.tets[0]].mean(axis=0)) < 10


def test_a_node_that_is_nowhere_is_a_fold():
    mesh = mesh_shape(plate(), Sizing(10))
    mesh.nodes[mesh.tets[0, 4]] = np.nan
    with pytest.raises(FoldedElements):
        untangled(mesh, mesh.corner_volumes())


def test_a_new_interpreter_keeps_the_names_and_sizes_of_faces(monkeypatch):
    shape = plate()
    shape.faces["bore"].maxh = 1.5
    forked = mesh_shape(shape, Sizing(10))
    monkeypatch.setattr(isolation, "_FORKS", False)
    spawned = mesh_shape(shape, Sizing(10))
    assert spawned.face_names == forked.face_names
    assert len(spawned.triangles_on(["bore"])) == pytest.approx(len(forked.triangles_on(["bore"])), rel=0.2)


# The volumes are those that the data's own list of sources gives.
@pytest.mark.parametrize(
    ("name", "volume"),
    [("stepped_shaft.step", 89535.4), ("onshape_bracket.step", 360939.8), ("Left_Steering_Knuckle.step", 10349.6)],
)
def test_real_parts_mesh_with_their_volume(reference, name, volume):
    solid = read_step(reference / "cad" / name)
    mesh = mesh_shape(from_brep(solid.brep), Sizing(solid.diagonal / 15, per_radius=0.55))
    assert mesh.volume == pytest.approx(volume, rel=1e-3)


def test_tiny_elements_may_lie_at_an_edge_that_misses_its_face_by_the_files_tolerance(reference):
    solid = read_step(reference / "cad" / "Left_Steering_Knuckle.step")
    # The gap there is 0.005 mm.
    spots = tuple((-20.98, y, -14.46, 0.04) for y in np.arange(-3, -2.5, 0.04))
    mesh = mesh_shape(from_brep(solid.brep), Sizing(solid.diagonal / 15, per_radius=0.55, spots=spots))
    assert mesh.longest_sides().min() < 0.08
    assert mesh.volume == pytest.approx(10349.6, rel=1e-3)
