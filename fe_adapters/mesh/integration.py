"""Integrals over the faces and the volume of a mesh, and the consistent nodal forces that follow from them."""

from collections.abc import Collection

import numpy as np
from scipy.spatial import KDTree

from fe_adapters.arrays import FloatArray
from fe_adapters.mesh import elements
from fe_adapters.mesh.tetrahedra import Mesh

# Elements are integrated in batches of this many, which bounds the memory.
_BATCH = 4000
# Assumed: a tapered traction fades over this share of a face's width, or of a round patch's radius.
_TAPER = 1 / 3
# Where the surface turns away by more than this, the part ends, and so may a shear.
_OUTER_EDGE = np.radians(25)


class FacePoints:
    """Integration points on named faces.

    Attributes:
        position: `[point, 3]`.
        normal: `[point, 3]`, outward.
        area: `[point]`, the share of the surface that each stands for.
        centre: `[3]`, the centroid of the faces.
    """

    def __init__(self, mesh: Mesh, faces: Collection[str]) -> None:
        # Enough points for a high harmonic, or the kink of a bearing's pressure, on a large element.
        points, weights = elements.triangle_rule(6)
        self._mesh, self._chosen = mesh, mesh.triangles_on(faces)
        self._triangles = mesh.triangles[self._chosen]
        self._shapes = elements.shape_functions(points)
        tangents = elements.tangents(mesh.nodes[self._triangles], points)
        normal = np.cross(tangents[:, :, 0], tangents[:, :, 1])
        length = np.linalg.norm(normal, axis=2)
        self.position = (self._shapes @ mesh.nodes[self._triangles]).reshape(-1, 3)
        self.normal = (normal / length[..., None]).reshape(-1, 3)
        self.area = (length * weights).ravel()
        self.centre: FloatArray = np.average(self.position, axis=0, weights=self.area)

    def nodal(self, traction: FloatArray) -> FloatArray:
        """The consistent nodal forces `[node, 3]` of a `traction[point, 3]`."""
        forces = np.zeros(self._mesh.nodes.shape)
        by_triangle = (traction * self.area[:, None]).reshape(len(self._triangles), -1, 3)
        np.add.at(forces, self._triangles, self._shapes.T @ by_triangle)
        return forces

    def resultant(self, traction: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The force of a `traction[point, 3]`, and its moment about the centre."""
        return self.area @ traction, self.area @ np.cross(self.position - self.centre, traction)

    def spread(self, force: FloatArray, moment: FloatArray, tapered: bool = False) -> FloatArray:
        """The least traction `[point, 3]` that has this force, and this moment about the centre.

        It has the pattern of a rigid motion, as that of a distributing coupling does. If `tapered`, it fades out
        towards each edge at which the surface runs on.
        """
        weights = self._taper() if tapered else np.ones_like(self.area)
        area = weights * self.area
        middle = np.average(self.position, axis=0, weights=area)
        arms, moment = self.position - middle, moment + np.cross(self.centre - middle, force)
        second_moment = (arms.T * area) @ arms
        turn = np.linalg.solve(np.trace(second_moment) * np.eye(3) - second_moment, moment)
        return weights[:, None] * (force / area.sum() + np.cross(turn, arms))

    def _taper(self) -> FloatArray:
        """`[point]`, from 0 at such an edge to 1. A shear that ended abruptly there would make the stress singular."""
        mesh, chosen = self._mesh, self._chosen
        outline = ~np.isin(mesh.neighbours[chosen], chosen)
        if not (runs_on := mesh.side_folds[chosen][outline] > -_OUTER_EDGE).any():
            return np.ones_like(self.area)
        along = np.linspace(0, 1, 33)
        shapes = elements.shape_functions(np.column_stack([1 - along, along, 0 * along]))[:, [0, 1, 3]]
        sides = shapes @ mesh.nodes[mesh.side_nodes[chosen][outline]]
        width = 2 * self.area.sum() / np.linalg.norm(np.diff(sides, axis=1), axis=2).sum()
        distances = KDTree(sides[runs_on].reshape(-1, 3)).query(self.position)[0]
        return 1 - np.maximum(1 - distances / (_TAPER * width), 0) ** 2


def body_forces(mesh: Mesh, per_volume: FloatArray) -> FloatArray:
    """The consistent nodal forces `[node, column]` of forces per volume, given at the nodes as `[node, column]`."""
    # An even force is integrated exactly on curved elements too, where the integrand is of degree five.
    points, weights = _tetrahedron_rule(4)
    shapes, forces = elements.shape_functions(points), np.zeros(per_volume.shape)
    for start in range(0, len(mesh.tets), _BATCH):
        tets = mesh.tets[start : start + _BATCH]
        first, second, third = np.moveaxis(elements.tangents(mesh.nodes[tets], points), 2, 0)
        volumes = np.einsum("epi,epi->ep", first, np.cross(second, third)) * weights
        np.add.at(forces, tets, shapes.T @ (volumes[..., None] * (shapes @ per_volume[tets])))
    return forces


def _tetrahedron_rule(order: int) -> tuple[FloatArray, FloatArray]:
    """Points and weights of a collapsed Gauss rule with `order` cubed points; the weights sum to 1/6."""
    base, base_weights = elements.triangle_rule(order)
    abscissa, weight = np.polynomial.legendre.leggauss(order)
    height = (abscissa + 1) / 2
    points = np.vstack([np.column_stack([(1 - each) * base, np.full(len(base), each)]) for each in height])
    return points, np.outer(weight * (1 - height) ** 2 / 2, base_weights).ravel()
