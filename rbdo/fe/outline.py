"""A part's surface with the names of its faces, from CAD or from a mesh, on which supports and loads are drawn."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fe_adapters.cad.face_names import names_in
from fe_adapters.cad.imported import CadFace
from fe_adapters.cad.survey import surveyed
from fe_adapters.mesh.cells import FACES
from fe_adapters.mesh.skin import edge_keys, unit_vectors
from rbdo.arrays import FloatArray, IntArray
from rbdo.fe.field import StressField
from rbdo.fe.part import Solid
from rbdo.fe.solves import check_cad

# A mesh with more triangles is drawn without its mid-side nodes.
_MOST_CURVED = 4000
# The cosine of the angle between two triangles from which their common side counts as an edge.
_SHARP = 0.7
# The corners of two CAD faces are one point if they agree to this share of the part's size.
_SAME_POINT = 1e-6


@dataclass(frozen=True)
class PartOutline:
    """Flat triangles, in mm.

    Attributes:
        points: `[point, 3]`.
        triangles: `[triangle, 3]`, counter-clockwise seen from outside.
        faces: `[triangle]`, the face of each, as an index into `names`.
        names: those of the faces, as the CAD model has them.
    """

    points: FloatArray
    triangles: IntArray
    faces: IntArray
    names: tuple[str, ...]

    @classmethod
    def of_faces(cls, faces: Collection[CadFace]) -> "PartOutline":
        corners = np.concatenate([face.triangles for face in faces]).reshape(-1, 3)
        rounded = np.round(corners / (_SAME_POINT * np.ptp(corners, axis=0).max())).astype(np.int64)
        _, first, homes = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
        numbers = np.repeat(np.arange(len(faces)), [len(face.triangles) for face in faces])
        return cls(corners[first], homes.reshape(-1, 3), numbers, tuple(face.name for face in faces))

    @classmethod
    def of_field(cls, field: StressField) -> "PartOutline":
        """The user's own mesh has no named faces. The outline then has the points of the field's skin."""
        if not (mesh := field.mesh):
            return cls(field.skin.points, field.skin.triangles, np.zeros(len(field.skin.triangles), int), ("",))
        pattern = np.array(FACES[6].triangles if len(mesh.triangles) <= _MOST_CURVED else [(0, 1, 2)])
        used, corners = np.unique(mesh.triangles[:, pattern], return_inverse=True)
        return cls(mesh.nodes[used], corners.reshape(-1, 3), np.repeat(mesh.faces, len(pattern)), mesh.face_names)

    def on(self, names: Collection[str]) -> IntArray:
        """The triangles of the faces that have one of these names."""
        wanted = [number for number, name in enumerate(self.names) if names_in(name).intersection(names)]
        return np.flatnonzero(np.isin(self.faces, wanted))

    @cached_property
    def middles(self) -> FloatArray:
        """`[triangle, 3]`."""
        return self.points[self.triangles].mean(axis=1)

    @cached_property
    def areas(self) -> FloatArray:
        """`[triangle, 3]`: the area of each, as a vector that points outwards."""
        first, second, third = np.moveaxis(self.points[self.triangles], 1, 0)
        return np.cross(second - first, third - first) / 2

    def centre(self, triangles: IntArray) -> FloatArray:
        """The centroid of these triangles."""
        return np.average(self.middles[triangles], axis=0, weights=np.linalg.norm(self.areas[triangles], axis=1))

    @property
    def centre_of_mass(self) -> FloatArray:
        """From the tetrahedra between the triangles and one point."""
        apex = self.points.mean(axis=0)
        return apex + 0.75 * np.average(self.middles - apex, axis=0, weights=np.vecdot(self.middles - apex, self.areas))

    @property
    def edges(self) -> IntArray:
        """`[edge, 2]`: the pairs of points between two faces, or along which the surface has a kink."""
        start, end = self.triangles.ravel(), np.roll(self.triangles, -1, axis=1).ravel()
        keys = edge_keys(start, end, len(self.points))
        order = np.argsort(keys, kind="stable")
        twins = np.flatnonzero(np.diff(keys[order]) == 0)
        one, other, normals = order[twins], order[twins + 1], unit_vectors(self.areas)
        if len(self.names) > 1:
            shown = self.faces[one // 3] != self.faces[other // 3]
        else:
            shown = np.vecdot(normals[one // 3], normals[other // 3]) < _SHARP
        return np.column_stack([start[one[shown]], end[one[shown]]])


@dataclass(frozen=True)
class BuiltSolid:
    """One design's faces, each with the name that the model gave it, and its volume in mm^3."""

    faces: tuple[CadFace, ...]
    volume: float


def built_solid(solid: Solid, design: Mapping[str, float]) -> BuiltSolid:
    """Build a design and describe it. That runs the CAD kernel, so it is a task for a worker.

    Raises `InputError` if it cannot be built, and `FEError` if it cannot be described.
    """
    shape = check_cad(solid, design)
    return BuiltSolid(surveyed(shape, [face.name or "" for face in shape.faces]), shape.solids[0].mass)
