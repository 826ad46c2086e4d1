"""Which hot spots are flagged as singular, on real solves."""

from dataclasses import replace

import numpy as np
import pytest
from netgen import occ

import rbdo
from fe_adapters import Force, Support
from fe_adapters.mesh.meshing import Sizing, mesh_shape
from fe_adapters.mesh.skin import Skin
from fe_adapters.solvers.embedded import EmbeddedSolver
from fe_adapters.solvers.model import Elastic, LoadCase, Model
from rbdo.assessment.material import PartMaterial
from rbdo.assessment.screening import Probes
from rbdo.assessment.singularities import singularity
from rbdo.fatigue import SNCurve
from rbdo.fatigue.criteria.findley import Findley
from rbdo.fe.field import StressField
from rbdo.study.source import find_study

REVERSED = Probes(
    np.array([[[1.0], [-1.0]]], np.float32),
    np.ones(1),
    5,
    PartMaterial(Findley.from_limits(1.5, 1), SNCurve(100, 1e6, 5), 1, 0.1, np.inf),
)


def angle(radius, point_load=False):
    """An L of two legs, clamped at the foot of one and pulled at the end of the other."""
    outline = occ.WorkPlane().MoveTo(0, 0).LineTo(10, 0).LineTo(10, 40 - radius)
    outline = outline.Direction(0, 1).Arc(radius, -90) if radius else outline
    solid = outline.LineTo(60, 40).LineTo(60, 50).LineTo(0, 50).Close().Face().Extrude(8)
    solid.faces.Min(occ.Y).name, solid.faces.Max(occ.X).name = "foot", "end"
    mesh = mesh_shape(solid, Sizing(5, per_radius=2, spots=tuple((10, 40, z, 1.5) for z in range(9))))
    case = Force("end", (0, 1, 0)).unit_cases(mesh)[0]
    if point_load:
        case = LoadCase(np.zeros_like(mesh.nodes))
        case.forces[np.linalg.norm(mesh.nodes - (5, 12, 8), axis=1).argmin(), 2] = 1
    stress = EmbeddedSolver().solve(Model(mesh, Elastic(210e3, 0.3, 0), (Support("foot"),)), [case]).stress
    skin = Skin.of(mesh)
    return StressField(skin, stress.transpose(1, 0, 2).astype(np.float32), skin.points[:, 1] > 8, 1, np.ones(1), 1)


def verdict(field):
    return singularity(field, int((REVERSED.severity(field.stress) * field.usable).argmax()), REVERSED)


def test_a_sharp_inner_corner_is_flagged_but_a_fillet_is_not():
    assert verdict(angle(0)) == "corner"
    assert verdict(angle(4)) is None


def test_a_point_load_is_flagged():
    assert verdict(angle(4, point_load=True)) == "peak"


def test_the_outer_edge_of_a_thin_wall_in_bending_is_no_peak_unless_a_point_load_acts_there():
    skin = Skin.of(mesh_shape(occ.Box((0, 0, -2), (100, 25, 2)), Sizing(12)))
    x, _, z = skin.points.T
    edge = np.flatnonzero((x < 1e-6) & (z > 1.99))

    def verdicts(along):
        stress = np.zeros((len(x), 1, 6), np.float32)
        stress[:, 0, 0] = along
        field = StressField(skin, stress, np.ones(len(x), bool), 1, np.ones(1), 1)
        return [singularity(field, int(point), REVERSED) for point in edge]

    assert set(verdicts((100 - x) * z)) == {None}
    for number, point in enumerate(edge):
        assert verdicts((100 - x) * z * np.where(np.arange(len(x)) == point, 2, 1))[number] == "peak"


def test_stress_that_rises_into_an_excluded_zone_is_flagged():
    field = angle(4)
    assert verdict(replace(field, usable=field.skin.points[:, 0] > 25)) == "rim"


@pytest.mark.parametrize(("exclude", "kind"), [({"z": ["25 mm", "1 m"]}, "support"), ({"z": ["-1 mm", "20 mm"]}, None)])
def test_a_result_file_shows_its_clamp_by_its_displacements(tmp_path, exclude, kind):
    job = find_study("bent-bracket").with_name("fatigue.toml")
    result = rbdo.assess_fatigue(job, tmp_path, overrides={"mesh.exclude": [exclude]}, progress=False)
    assert result["hot_spots"][0]["singular"] == kind
    assert any("singular" in warning for warning in result["warnings"]) == bool(kind)
