"""Questions about a mesh's surface. Arrays run over `Mesh.surface_nodes`, and indices point into them."""

from collections.abc import Collection

import numpy as np
from scipy.spatial import KDTree

from fe_adapters import elements
from fe_adapters.arrays import BoolArray, FloatArray, IntArray
from fe_adapters.mesh import Mesh

# Each triangle's links between a corner and a mid-side node, and between mid-side nodes.
_LINKS = np.array([(0, 3), (3, 1), (1, 4), (4, 2), (2, 5), (5, 0), (3, 4), (4, 5), (5, 3)])


def links(mesh: Mesh) -> IntArray:
    """`[link, 2]`: the pairs of neighbouring nodes."""
    pairs = np.searchsorted(mesh.surface_nodes, mesh.triangles[:, _LINKS].reshape(-1, 2))
    return np.unique(np.sort(pairs, axis=1), axis=0)


def element_sizes(mesh: Mesh) -> FloatArray:
    """The mean of the longest sides of the triangles at each node."""
    nodes = mesh.triangles.ravel()
    total = np.bincount(nodes, np.repeat(mesh.longest_sides(), 6))
    return total[mesh.surface_nodes] / np.bincount(nodes)[mesh.surface_nodes]


def radii(mesh: Mesh) -> FloatArray:
    """The smallest radius of curvature along the sides of the triangles at each node; infinite where flat."""
    corners, normals = mesh.nodes[mesh.triangles[:, :3]], mesh.triangle_normals()[:, :3]
    turn, length = (np.linalg.norm(each - np.roll(each, 1, axis=1), axis=2) for each in (normals, corners))
    curvature = np.zeros(len(mesh.nodes))
    np.maximum.at(curvature, mesh.triangles, (turn / length).max(axis=1, keepdims=True))
    with np.errstate(divide="ignore"):
        return 1 / curvature[mesh.surface_nodes]


def near_faces(mesh: Mesh, names: Collection[str], distance: float) -> BoolArray:
    """Which nodes lie on the named faces, or within `distance` of them."""
    shapes = elements.shape_functions(elements.triangle_lattice(12))
    points = (shapes @ mesh.nodes[mesh.triangles[mesh.triangles_on(names)]]).reshape(-1, 3)
    return KDTree(points).query(mesh.nodes[mesh.surface_nodes])[0] <= distance + 1e-9


def counterparts(mesh: Mesh, other: Mesh) -> IntArray:
    """For each node of `mesh`, the nearest node of `other` that faces the same way.

    Distance alone would often pick the far side of a thin wall.
    """
    reach = float(np.median(other.longest_sides()))
    return KDTree(_places(other, reach)).query(_places(mesh, reach))[1]


def _places(mesh: Mesh, reach: float) -> FloatArray:
    normals = np.zeros_like(mesh.nodes)
    np.add.at(normals, mesh.triangles, mesh.triangle_normals())
    normals = normals[mesh.surface_nodes]
    # At a folded triangle the normals can cancel.
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
    return np.hstack([mesh.nodes[mesh.surface_nodes], reach * normals])
