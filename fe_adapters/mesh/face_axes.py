"""The axis of flat or cylindrical faces, found from the mesh alone, so that it follows a morphed mesh."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from fe_adapters.arrays import FloatArray, IntArray
from fe_adapters.mesh import elements
from fe_adapters.mesh.tetrahedra import Mesh

# The RMS angles in rad by which normals may miss those of a plane, and of a cylinder with fine elements.
_OUT_OF_PLANE, _OUT_OF_ROUND = 0.01, 0.03
# Coarse elements add this share of the cube of the angle that they span. Three round a bore add about half as much.
_COARSE = 0.03
# A node that lies further off the cylinder than this share of the radius has been moved to mend an element.
_MENDED = 1e-5
# The least mean square that the normals of a half shell have in each direction across its axis. A whole one has 0.5.
_HALF_SHELL = 0.4


@dataclass(frozen=True)
class FaceAxis:
    """A line through `point` along the unit vector `direction`: the axis of `round` faces, or else a normal."""

    point: FloatArray
    direction: FloatArray
    round: bool

    @property
    def across(self) -> FloatArray:
        """`[2, 3]`: unit vectors at right angles to the axis. Like faces of other designs get the same."""
        first = np.eye(3)[np.abs(self.direction).round(3).argmin()]
        first = _unit(first - (first @ self.direction) * self.direction)
        return np.array([first, np.cross(self.direction, first)])

    def feet(self, points: FloatArray) -> FloatArray:
        """The nearest points on the axis."""
        return self.point + ((points - self.point) @ self.direction)[..., None] * self.direction

    def normals(self, points: FloatArray) -> FloatArray:
        """`[point, 3]`: the normals of the ideal faces, of either sign."""
        return _unit(points - self.feet(points)) if self.round else np.broadcast_to(self.direction, points.shape)


def axis_of(mesh: Mesh, triangles: IntArray) -> FaceAxis | None:
    """The normal of parallel planes or the axis of cylinders round one line. None for any other faces."""
    points, normals, shares = _samples(mesh, triangles)
    spread, directions = np.linalg.eigh((normals.T * shares) @ normals)
    centre = shares @ points
    if spread[:2].sum() < _OUT_OF_PLANE**2:
        return FaceAxis(centre, _usual_sense(directions[:, 2]), round=False)
    # The axis is the line that all normals pass most closely.
    around = np.cross(directions[:, 0], normals) * np.sqrt(shares)[:, None]
    shift = np.linalg.lstsq(around, (around * (points - centre)).sum(axis=1), 1e-6)[0]
    rough = FaceAxis(centre + shift, directions[:, 0], round=True)
    corners = _unit(_spans(mesh, triangles, np.eye(3)))
    turns = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    miss = np.sqrt(shares @ (np.cross(rough.normals(points), normals) ** 2).sum(axis=1))
    if miss > _OUT_OF_ROUND + _COARSE * np.mean(turns**3):
        return None
    return _through_the_nodes(rough, mesh, triangles)


def by_cad_face(mesh: Mesh, triangles: IntArray) -> list[IntArray]:
    return [triangles[mesh.faces[triangles] == face] for face in np.unique(mesh.faces[triangles])]


def has_bore(mesh: Mesh, triangles: IntArray) -> bool:
    """Whether one of the faces goes at least half way round a bore or a shaft."""
    for own in by_cad_face(mesh, triangles):
        _, normals, shares = _samples(mesh, own)
        if np.linalg.eigvalsh((normals.T * shares) @ normals)[1] > _HALF_SHELL:
            return True
    return False


def _samples(mesh: Mesh, triangles: IntArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Points on the triangles, their unit normals, and their shares of the area."""
    rule, weights = elements.triangle_rule(3)
    spans = (_spans(mesh, triangles, rule) * weights[:, None]).reshape(-1, 3)
    areas, points = (
        np.linalg.norm(spans, axis=1),
        elements.shape_functions(rule) @ mesh.nodes[mesh.triangles[triangles]],
    )
    return points.reshape(-1, 3), _unit(spans), areas / areas.sum()


def _spans(mesh: Mesh, triangles: IntArray, places: FloatArray) -> FloatArray:
    """`[triangle, place, 3]`: the normals, each as long as twice the area of a triangle that is stretched alike."""
    tangents = elements.tangents(mesh.nodes[mesh.triangles[triangles]], places)
    return np.cross(tangents[:, :, 0], tangents[:, :, 1])


def _through_the_nodes(rough: FaceAxis, mesh: Mesh, triangles: IntArray) -> FaceAxis:
    """Nodes lie on the CAD's own cylinder, so they give an axis that is exact, and the same for two seats."""
    of_faces = [mesh.nodes[np.unique(mesh.triangles[own])] for own in by_cad_face(mesh, triangles)]
    points, face = np.vstack(of_faces), np.repeat(np.arange(len(of_faces)), [len(each) for each in of_faces])
    radii = np.array([np.linalg.norm(each - rough.feet(each), axis=1).mean() for each in of_faces])

    def moved(change: FloatArray) -> FaceAxis:
        shift, tilt = change[:4].reshape(2, 2) @ rough.across
        return FaceAxis(rough.point + radii[0] * shift, _usual_sense(_unit(rough.direction + tilt)), round=True)

    def misses(change: FloatArray) -> FloatArray:
        return np.linalg.norm(points - moved(change).feet(points), axis=1) / radii[face] - 1 - change[4:][face]

    plain = least_squares(misses, np.zeros(4 + len(radii)), gtol=1e-14).x
    return moved(least_squares(misses, plain, loss="cauchy", f_scale=_MENDED, gtol=1e-14).x)


def _usual_sense(direction: FloatArray) -> FloatArray:
    return direction * np.sign(direction[np.abs(direction).round(3).argmax()])


def _unit(vectors: FloatArray) -> FloatArray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
