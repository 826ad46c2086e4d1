"""Find where moved surfaces meet, by Newton's method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.offset.boundary import BoundaryFace, Edge
from fe_adapters.cad.offset.curves import dot
from fe_adapters.cad.offset.surfaces import Sheet

# In mm. Tangent surfaces touch where their normals agree, and this length makes that difference a distance.
_LEVER = 10.0
_STEP = 1e-4
_PROBES = _STEP * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
# A direction in which the equations change less than this is not decided by them.
_UNDECIDED = 1e-4
# The normals of a spline are rough. They place an edge only if its two faces differ clearly in their curvature.
_UNDECIDED_ON_SPLINE = 0.1


@dataclass(frozen=True)
class FaceMove:
    """A face's new surface. `carried` takes points of the old surface to about their place on the new one.

    A surface that is made `anew` is exactly tangent to its neighbours, however rough the old one was.
    """

    surface: Sheet
    carried: Callable[[FloatArray], FloatArray]
    anew: bool = False


Moves = Mapping[BoundaryFace, FaceMove]


def sheet_of(face: BoundaryFace, moves: Moves) -> Sheet:
    return moves[face].surface if face in moves else face.surface


def carried(faces: Sequence[BoundaryFace], moves: Moves, points: FloatArray) -> FloatArray:
    """Move the points with the most curved face, on which a poor first guess would be lost soonest."""
    face = min(faces, key=lambda each: (each.surface.least_radius, each not in moves))
    return moves[face].carried(points) if face in moves else points


def met(
    edges: Sequence[Edge],
    moves: Moves,
    old: FloatArray,
    guess: FloatArray,
    along: FloatArray | None = None,
    rails: Sequence[tuple[FloatArray, FloatArray]] = (),
    by_normals: bool = True,
) -> tuple[FloatArray, FloatArray]:
    """Return the new places of points `[n, 3]` that lie on all these edges, and their distances `[n, face]`.

    A point of a real file is never quite on its faces. It keeps those gaps, and the distances are counted from them.

    Args:
        along: a direction for each point in which it stays at its guess.
        rails: planes, each as a point and a normal, on which the points stay as far as the faces leave them free.
        by_normals: whether the points go where tangent faces have the same normal.
    """
    faces = list(dict.fromkeys(face for edge in edges for face in edge.faces))
    pairs = {
        edge: [faces.index(face) for face in edge.faces] for edge in edges if by_normals and edge.joint == "tangent"
    }
    rough = along is not None and edges[0].joint == "tangent" and edges[0].on_spline

    def equations(surfaces: Sequence[Sheet], points: FloatArray) -> FloatArray:
        distances, normals = zip(*(surface.distance(points) for surface in surfaces), strict=True)
        kinks = [_lever(edge) * (normals[first] - normals[second]) for edge, (first, second) in pairs.items()]
        return np.column_stack([*distances, *kinks])

    gaps = equations([face.surface for face in faces], old)
    anew = {face for face in faces if face in moves and moves[face].anew}
    gaps[:, [face in anew for face in faces] + [bool(anew & set(edge.faces)) for edge in pairs for _ in "xyz"]] = 0
    surfaces = [sheet_of(face, moves) for face in faces]
    allowed = np.eye(3) if along is None else np.eye(3) - along[:, :, None] * along[:, None]
    points = guess
    for _ in range(15):
        values = equations(surfaces, (points[:, None] + _PROBES).reshape(-1, 3)).reshape(len(points), 7, -1)
        errors = values[:, 0] - gaps
        slopes = (values[:, 1:4] - values[:, 4:]).transpose(0, 2, 1) / (2 * _STEP) @ allowed
        inverse = _inverse(slopes, _UNDECIDED_ON_SPLINE if rough else _UNDECIDED)
        step = -dot(inverse, errors[:, None])
        if rails:
            anchors, normals = map(np.array, zip(*rails, strict=True))
            off = dot(anchors - (points + step)[:, None], normals)
            step += dot(_inverse(normals @ (np.eye(3) - inverse @ slopes), 0.1), off[:, None])
        if np.abs(step).max() < 1e-6:
            return points + step, errors[:, : len(faces)]
        points = points + step
    return points - step, errors[:, : len(faces)]


def _lever(edge: Edge) -> float:
    return min(_LEVER, *(face.surface.least_radius for face in edge.faces)) if edge.on_spline else _LEVER


def _inverse(matrices: FloatArray, least: float) -> FloatArray:
    left, values, right = np.linalg.svd(matrices, full_matrices=False)
    scaled = right.transpose(0, 2, 1) / np.where(values > least, values, np.inf)[:, None]
    return scaled @ left.transpose(0, 2, 1)
