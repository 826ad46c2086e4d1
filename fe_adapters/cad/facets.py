"""The CAD kernel's triangles on the faces of a solid, read from its BREP format, and distances to triangles."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fe_adapters.arrays import FloatArray, IntArray

_CHILDREN = re.compile(r"^[01]{7}$(.*)", re.MULTILINE | re.DOTALL)
_TRIANGULATION = re.compile(r"^2  (\d+)$", re.MULTILINE)


@dataclass(frozen=True)
class Facets:
    """The triangles of one face. There are none if the kernel cannot make sense of the face.

    Attributes:
        nodes: `[node, 3]`.
        parameters: `[node, 2]`, the place of each node on the face's surface.
        corners: `[triangle, 3]`, counter-clockwise seen from outside.
        sense: 1 if the surface's own normal points outwards, or else -1.
    """

    nodes: FloatArray
    parameters: FloatArray
    corners: IntArray
    sense: int

    @property
    def triangles(self) -> FloatArray:
        return self.nodes[self.corners]

    @property
    def sides(self) -> tuple[IntArray, IntArray]:
        """The pairs of nodes along the face's edges, and the pairs inside the face."""
        pairs = np.sort(self.corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        pairs, uses = np.unique(pairs, axis=0, return_counts=True)
        return pairs[uses == 1], pairs[uses > 1]


def facets_of(shape: Any) -> list[Facets]:
    """Triangulate a shape of `netgen.occ`. The shape keeps the triangles, and its bounding box grows by their sag."""
    shape.MakeTriangulation()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "solid.brep"
        shape.WriteBrep(str(path), withTriangles=True, withNormals=False, version=3)
        geometry, topology = path.read_text(encoding="ascii").split("\nTShapes ")
    meshes = list(_triangulations(geometry.split("\nTriangulations ")[1].split()))
    *records, root = topology.split("\n", 1)[1].split("*")
    found = []
    for face, (mesh, sense) in zip(shape.faces, _faces(records, root.split()[0], 1), strict=True):
        nodes, parameters, corners = meshes[mesh - 1] if mesh else (np.empty((0, 3)), np.empty((0, 2)), _NO_CORNERS)
        found.append(Facets(_placed(nodes, face), parameters, corners[:, ::sense], sense))
    return found


_NO_CORNERS = np.empty((0, 3), dtype=np.int64)


def _triangulations(words: list[str]) -> Iterator[tuple[FloatArray, FloatArray, IntArray]]:
    values, start = np.array(words[1:], dtype=float), 0
    for _ in range(int(words[0])):
        nodes, triangles = int(values[start]), int(values[start + 1])
        ends = start + np.cumsum([5, 3 * nodes, 2 * nodes, 3 * triangles])
        places, parameters, corners = (values[ends[part] : ends[part + 1]] for part in range(3))
        yield places.reshape(-1, 3), parameters.reshape(-1, 2), corners.reshape(-1, 3).astype(np.int64) - 1
        start = ends[-1]


def _faces(records: list[str], reference: str, sense: int) -> Iterator[tuple[int, int]]:
    """The number of the triangulation, or 0, and the sense of each face under a reference such as "-12"."""
    record, sense = records[-int(reference[1:])], -sense if reference[0] == "-" else sense
    if record.lstrip().startswith("Fa"):
        yield int(mesh[1]) if (mesh := _TRIANGULATION.search(record)) else 0, sense
    elif children := _CHILDREN.search(record):
        for child in children[1].split()[::2]:
            yield from _faces(records, child, sense)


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
