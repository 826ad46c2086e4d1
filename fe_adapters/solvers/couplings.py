"""The tractions by which pinned and hinged supports hold their faces.

Such a support is a distributing coupling. Each traction has a fixed shape, and takes the size at which it does no work.
So the faces are held in the mean, gain no stiffness, and have no singular edge.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from fe_adapters.arrays import FloatArray
from fe_adapters.mesh.face_axes import axis_of
from fe_adapters.mesh.integration import FacePoints
from fe_adapters.mesh.mirrors import Mirror
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers.rigid import RigidBody
from fe_adapters.solvers.support_types import Hinged, Pinned

# A pressure can hold an arc whose normals have this mean square in each direction. A quarter of a bore has 0.18.
_LEAST_ARC = 0.1
# What is left of a held motion that a plane of symmetry holds already.
_MIRRORED = 0.05
# |cos| as a Fourier series: each order and its coefficient. Cut here, a pin's pressure has an RMS error of 3 %.
_ONE_SIDED = ((0, 2 / np.pi), (2, 4 / (3 * np.pi)), (4, -4 / (15 * np.pi)))
SEATING_CASES = 2 * len(_ONE_SIDED) - 1
# A hinge's pressure is made one-sided at its ends and its middle. The ends alone overstate a tilt by a quarter.
PINS_OF_A_HINGE = 3


class Coupling:
    """One pinned or hinged support on a mesh.

    On a cylinder the radial traction is a cosine, which presses on one side and pulls on the other. A pin cannot pull:
    its pressure is that cosine plus its absolute value. That addition has no resultant, and is given by `seating`.

    Attributes:
        centre: `[3]`, the centroid of the faces, or the point of a cylinder's axis that is nearest to it.
        forces: `[traction, 3 node]`, the nodal forces of each traction.
        pin_forces: `[traction, pin, 2]`, the radial force in N that the pressure at some places along a hinge
            would give if it were even along the bore. A pinned bore has one such `pin`, and other faces have none.
        presses: whether the reaction is a pressure on a cylinder.
    """

    def __init__(self, support: Pinned | Hinged, mesh: Mesh, mirrors: Sequence[Mirror]) -> None:
        points = self._points = FacePoints(mesh, support.faces)
        axis = axis_of(mesh, mesh.triangles_on(support.faces))
        self.centre = axis.feet(points.centre) if axis else points.centre
        self._body, symmetric = _symmetric_motions(support, mesh, mirrors, self.centre)
        self._motions = self._body.motions(points.position)
        self._axis = None
        if axis and axis.round:
            radial = axis.normals(points.position) @ axis.across.T
            if np.linalg.eigvalsh((radial.T * points.area) @ radial)[0] > _LEAST_ARC * points.area.sum():
                self._axis = axis
        self.presses = self._axis is not None

        # Each of these motions generates a traction whose resultant is one unit of the `symmetric` ones.
        work = np.einsum("p,pim,pin->mn", points.area, self._motions, self._tractions(np.eye(6)))
        self._generators = symmetric @ np.linalg.solve(symmetric.T @ work @ symmetric, symmetric.T)
        held, shares, _ = np.linalg.svd(symmetric @ symmetric.T @ linalg.block_diag(*support.held_motions(mesh)).T)
        generators = self._generators @ held[:, : np.count_nonzero(shares > _MIRRORED)]
        rows = [sparse.csr_array(points.nodal(each).reshape(1, -1)) for each in self._tractions(generators).T.mT]
        self.forces = sparse.csr_array(sparse.vstack([sparse.csr_array((0, mesh.nodes.size)), *rows]))

        self.pin_forces, self._shares = np.zeros((len(rows), 0, 2)), np.zeros((0, len(points.area)))
        if self._axis and support.axes not in ("axial", "none"):
            along = (points.position - self.centre) @ self._axis.direction
            places = np.linspace(along.min(), along.max(), PINS_OF_A_HINGE) if isinstance(support, Hinged) else [0.0]
            self._shares = np.array([np.interp(along, places, each) for each in np.eye(len(places))])
            of_axis = self._body.motions(self.centre + np.outer(places, self._axis.direction)) @ generators
            self.pin_forces = (self._axis.across @ of_axis).transpose(2, 0, 1) * points.area.sum() / 2

    def seating(self) -> list[FloatArray]:
        """The nodal forces `[node, 3]` of the `SEATING_CASES` of each pin in turn, for `seating_weights`."""
        if not self._axis:
            return []
        points, radial = self._points, self._axis.normals(self._points.position)
        angle = np.arctan2(*(radial @ self._axis.across.T).T[::-1])
        waves = [wave(order * angle) for order, _ in _ONE_SIDED for wave in (np.cos, np.sin)[: 1 + bool(order)]]
        inwards = -radial * np.sign((radial * points.normal).sum(axis=1, keepdims=True))
        balancing, cases = self._tractions(self._generators), []
        for share in self._shares:
            for wave in waves:
                traction = (2 * share * wave / points.area.sum())[:, None] * inwards
                # A slit or an oil hole leaves a small resultant.
                resultant = np.einsum("p,pim,pi->m", points.area, self._motions, traction)
                cases.append(points.nodal(traction - balancing @ resultant))
        return cases

    def _tractions(self, generators: FloatArray) -> FloatArray:
        """`[point, 3, n]`: the traction of an even bed against each of the rigid motions `generators[6, n]`."""
        if not self._axis:
            return self._motions @ generators
        # Without friction, only a pressure resists the motion of the axis across itself.
        direction, feet = self._axis.direction, self._axis.feet(self._points.position)
        radial, of_axis = self._axis.normals(self._points.position), self._body.motions(feet) @ generators
        resisted = radial[:, :, None] * radial[:, None] + np.outer(direction, direction)
        around = np.cross(direction, self._points.position - feet) / self._body.size
        return resisted @ of_axis + around[..., None] * (direction @ generators[3:])


def seating_weights(pin_forces: FloatArray) -> FloatArray:
    """The weights `[..., pin * SEATING_CASES]` of the `seating` cases, for `pin_forces[..., pin, 2]`."""
    size, angle = np.hypot(pin_forces[..., 0], pin_forces[..., 1]), np.arctan2(pin_forces[..., 1], pin_forces[..., 0])
    waves = [
        share * size * wave(order * angle)
        for order, share in _ONE_SIDED
        for wave in (np.cos, np.sin)[: 1 + bool(order)]
    ]
    return np.stack(waves, axis=-1).reshape(*size.shape[:-1], size.shape[-1] * SEATING_CASES).astype(pin_forces.dtype)


def _symmetric_motions(
    support: Pinned | Hinged, mesh: Mesh, mirrors: Sequence[Mirror], centre: FloatArray
) -> tuple[RigidBody, FloatArray]:
    """A body for the faces, and its motions `[6, n]` that the planes of symmetry which cut them allow.

    The mirror image of the faces cancels all others, so a traction against one of those would be a false restraint.
    """
    nodes, points = support.nodes(mesh), mesh.nodes[mesh.surface_nodes]
    cutting = [each for each in mirrors if each.points[np.searchsorted(mesh.surface_nodes, nodes)].any()]
    size, rows = RigidBody.around(mesh.nodes[nodes]).size, []
    if not cutting:
        return RigidBody(centre, size), np.eye(6)
    for mirror in cutting:
        normal = np.outer(mirror.normal, mirror.normal)
        rows.append(linalg.block_diag(*(normal, np.eye(3) - normal)[:: mirror.sign]))
    gaps = [(points[each.points][0] - centre) @ each.normal for each in cutting]
    on_planes = centre + np.linalg.lstsq(np.array([each.normal for each in cutting]), gaps)[0]
    return RigidBody(on_planes, size), linalg.null_space(np.vstack(rows), rcond=1e-6)
