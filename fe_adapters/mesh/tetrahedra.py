"""A mesh of quadratic tetrahedra whose boundary knows the CAD faces it lies on."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fe_adapters.arrays import FloatArray, IntArray
from fe_adapters.cad.face_names import names_in
from fe_adapters.errors import FEError
from fe_adapters.mesh import elements

# Faces that meet at less than this angle are taken to be tangent.
LEAST_FOLD = np.radians(3)


@dataclass(frozen=True)
class Mesh:
    """Lengths are in mm. Corner nodes come before mid-side nodes.

    Attributes:
        nodes: `[node, 3]`.
        tets: `[element, 10]`, in VTK's order.
        triangles: `[triangle, 6]`, the boundary, counter-clockwise seen from outside.
        faces: `[triangle]`, the CAD face of each, as an index into `face_names`.
        face_names: several faces may share a name; an unnamed face has "".
        cad_normals: `[triangle, 3, 3]`, the CAD face's outward normal at each corner, if the mesh came from one.
    """

    nodes: FloatArray
    tets: IntArray
    triangles: IntArray
    faces: IntArray
    face_names: tuple[str, ...]
    cad_normals: FloatArray | None = None

    @cached_property
    def surface_nodes(self) -> IntArray:
        """The nodes on the boundary, rising. Surface fields are in this order."""
        return np.unique(self.triangles)

    @cached_property
    def inner_nodes(self) -> IntArray:
        """The other nodes, rising."""
        return np.delete(np.arange(len(self.nodes)), self.surface_nodes)

    @property
    def side_nodes(self) -> IntArray:
        """`[triangle, side, 3]`: the start, the end and the middle of each side."""
        return self.triangles[:, [[0, 1, 3], [1, 2, 4], [2, 0, 5]]]

    @property
    def neighbours(self) -> IntArray:
        """`[triangle, side]`, the triangle across each side."""
        return self._twins // 3

    @cached_property
    def side_folds(self) -> FloatArray:
        """`[triangle, side]`, the angle in rad by which the surface folds inwards; negative at an outer edge."""
        normals = self.triangle_normals()[:, :3] if self.cad_normals is None else self.cad_normals
        own = np.stack([normals, np.roll(normals, -1, axis=1)], axis=2)
        other = own.reshape(-1, 2, 3)[self._twins][:, :, ::-1]
        along = np.diff(self.nodes[self.side_nodes[..., :2]], axis=2)
        turn = np.cross(other, own)
        angles = np.arctan2(np.linalg.norm(turn, axis=3), (own * other).sum(axis=3))
        angles *= np.sign((turn * along).sum(axis=3))
        # A face has no normal at a pole.
        known = own.any(axis=3) & other.any(axis=3)
        mean = (angles * known).sum(axis=2) / np.maximum(known.sum(axis=2), 1)
        return np.where(self.faces[self.neighbours] == self.faces[:, None], 0.0, mean)

    @cached_property
    def _twins(self) -> IntArray:
        """`[triangle, side]`, the same side in the neighbour, counted through all triangles."""
        pairs = np.argsort(self.triangles[:, 3:].ravel(), kind="stable").reshape(-1, 2)
        twins = np.empty(pairs.size, dtype=int)
        twins[pairs] = pairs[:, ::-1]
        return twins.reshape(-1, 3)

    @property
    def volume(self) -> float:
        jacobians = np.linalg.det(elements.tangents(self.nodes[self.tets], elements.TET_GAUSS))
        return float(jacobians.sum() / 24)

    def middle_nodes(self, ends: IntArray) -> IntArray:
        """The mid-side node of each edge `ends[edge, 2]`."""
        known = np.sort(self.tets[:, elements.EDGES].reshape(-1, 2), axis=1) @ [len(self.nodes), 1]
        keys, first = np.unique(known, return_index=True)
        return self.tets[:, 4:].ravel()[first[np.searchsorted(keys, np.sort(ends, axis=1) @ [len(self.nodes), 1])]]

    def triangles_on(self, names: Collection[str]) -> IntArray:
        """The indices of the triangles on the faces with these names."""
        of_faces = [names_in(each) for each in self.face_names]
        known = set().union(*of_faces)
        for name in names:
            if name not in known:
                listed = ", ".join(sorted(known)) or "none"
                raise FEError(f'The shape has no face named "{name}". Its named faces: {listed}.')
        wanted = [index for index, own in enumerate(of_faces) if own.intersection(names)]
        return np.flatnonzero(np.isin(self.faces, wanted))

    def nodes_on(self, names: Collection[str]) -> IntArray:
        return np.unique(self.triangles[self.triangles_on(names)])

    def corner_volumes(self) -> FloatArray:
        """The signed volume that each element would have with straight edges."""
        return np.linalg.det(self.nodes[self.tets[:, 1:4]] - self.nodes[self.tets[:, :1]]) / 6

    def longest_sides(self) -> FloatArray:
        """Return the length of the longest side of each triangle."""
        corners = self.nodes[self.triangles[:, :3]]
        return np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)

    def triangle_normals(self) -> FloatArray:
        """The outward unit normal `[triangle, 6, 3]` at each node of each triangle."""
        tangents = elements.tangents(self.nodes[self.triangles], elements.TRIANGLE_NODES)
        normals = np.cross(tangents[:, :, 0], tangents[:, :, 1])
        return normals / np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), 1e-30)
