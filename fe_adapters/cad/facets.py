"""The CAD kernel's triangles on the faces of a solid, and distances to triangles."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fe_adapters.arrays import FloatArray, IntArray
from fe_adapters.cad.brep_text import BrepText
from fe_adapters.cad.imported import to_brep


@dataclass(frozen=True)
class Facets:
    """The triangles of one face. There are none if the kernel cannot make sense of the face.

    Attributes:
        nodes: `[node, 3]`.
        parameters: `[node, 2]`, the place of each node on the face's surface.
        corners: `[triangle, 3]`, counter-clockwise seen from outside.
        sense: 1 if the surface's own normal points outwards, or else -1.
        surface: that of `netgen.occ`.
    """

    nodes: FloatArray
    parameters: FloatArray
    corners: IntArray
    sense: int
    surface: Any

    @property
    def triangles(self) -> FloatArray:
        return self.nodes[self.corners]

    @property
    def sides(self) -> tuple[IntArray, IntArray]:
        """The pairs of nodes along the face's edges, and the pairs inside the face."""
        pairs = np.sort(self.corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        pairs, uses = np.unique(pairs, axis=0, return_counts=True)
        return pairs[uses == 1], pairs[uses > 1]

    def evaluated(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The points and the outward unit normals at these places of the surface. A pole has a normal of zero."""
        values = np.array([[xyz(each) for each in self.surface.D1(u, v)] for u, v in parameters.tolist()])
        normals = self.sense * np.cross(values[:, 1], values[:, 2])
        return values[:, 0], normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)


def facets_of(shape: Any) -> list[Facets]:
    """Triangulate a shape of `netgen.occ`. The shape keeps the triangles, and its bounding box grows by their sag."""
    shape.MakeTriangulation()
    text = BrepText(to_brep(shape, triangles=True))
    found = zip(shape.faces, text.triangulations(), text.face_senses(), strict=True)
    return [
        Facets(_placed(nodes, face), parameters, corners[:, ::sense], sense, face.surf)
        for face, (nodes, parameters, corners), sense in found
    ]


def _placed(nodes: FloatArray, face: Any) -> FloatArray:
    from netgen import occ

    move = face.location.Transformation()
    frame = np.array([xyz(move(occ.Vertex(occ.Pnt(*unit))).vertices[0].p) for unit in np.eye(4, 3, -1).tolist()])
    placed: FloatArray = frame[0] + nodes @ (frame[1:] - frame[0])
    return placed


def xyz(point: Any) -> tuple[float, float, float]:
    """The coordinates of a point or a vector of `netgen.occ`."""
    return point.x, point.y, point.z


def segment_distances(points: FloatArray, starts: FloatArray, ends: FloatArray) -> FloatArray:
    """The distance from each point to each straight segment, `[point, segment]`."""
    along, away = ends - starts, points[:, None] - starts
    share = np.einsum("psi,si->ps", away, along) / np.maximum(np.einsum("si,si->s", along, along), 1e-300)
    distances: FloatArray = np.linalg.norm(away - share.clip(0, 1)[..., None] * along, axis=2)
    return distances


def triangle_normals(triangles: FloatArray) -> FloatArray:
    """The unit normals, or zero where a triangle has no area."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)


def triangle_distances(point: FloatArray, triangles: FloatArray) -> FloatArray:
    """The distance from one point to each triangle."""
    following, normals = np.roll(triangles, -1, axis=1), triangle_normals(triangles)
    to_sides = segment_distances(point[None], triangles.reshape(-1, 3), following.reshape(-1, 3)).reshape(-1, 3)
    above = (np.einsum("tsi,ti->ts", np.cross(following - triangles, point - triangles), normals) > 0).all(axis=1)
    return np.where(above, np.abs(np.einsum("ti,ti->t", point - triangles[:, 0], normals)), to_sides.min(axis=1))
