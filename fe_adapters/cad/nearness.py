"""How far points are from the faces of an imported solid."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.facets import triangle_distances, triangle_normals
from fe_adapters.cad.imported import CadFace, ImportedSolid, from_brep
from fe_adapters.errors import FEError
from fe_adapters.isolation import ChildFailure, isolated

# In mm: the rounding of `CadFace.point`.
_ROUNDING = 2e-3
_TIME_LIMIT = 60.0
_MOST_MEASURED = 24

_Question = tuple[tuple[float, ...], int]


def face_distances(solid: ImportedSolid, points: Sequence[Sequence[float]], margin: float) -> FloatArray:
    """The distance from each point to each face, `[point, face]`.

    It is exact for the faces that may be within twice the least distance plus `margin`. For the others it is that to
    their triangles, and larger than this.
    """
    triangles = np.concatenate([face.triangles for face in solid.faces])
    starts = np.cumsum([0] + [len(face.triangles) for face in solid.faces[:-1]])
    sags, inner = np.array([face.sag for face in solid.faces]), np.array([face.point for face in solid.faces])
    distances, questions = np.empty((len(points), len(solid.faces))), {}
    for row, point in enumerate(np.array(points, dtype=float)):
        rough = np.minimum.reduceat(triangle_distances(point, triangles), starts)
        known = np.linalg.norm(inner - point, axis=1) < _ROUNDING
        distances[row] = np.where(known, 0.0, rough)
        least = 0.0 if known.any() else (rough + sags).min()
        doubtful = np.flatnonzero((rough - sags < 2 * least + margin) & (sags > _ROUNDING) & ~known)
        for face in doubtful[rough[doubtful].argsort(kind="stable")[:_MOST_MEASURED]].tolist():
            questions[row, face] = tuple(point.tolist()), face
    if questions:
        distances[tuple(np.transpose(list(questions)))] = _measured(solid.brep, tuple(questions.values()))
    return distances


def normal_near(face: CadFace, point: Sequence[float]) -> FloatArray:
    """The outward normal of the nearest triangle, which is within about 15 degrees of the face's own."""
    normals = triangle_normals(face.triangles)
    distances = np.where(normals.any(axis=1), triangle_distances(np.array(point), face.triangles), np.inf)
    normal: FloatArray = normals[distances.argmin()]
    return normal


@lru_cache(maxsize=256)
def _measured(brep: str, questions: tuple[_Question, ...]) -> list[float]:
    try:
        return isolated(_by_kernel, brep, questions, time_limit=_TIME_LIMIT)
    except (ChildFailure, RuntimeError) as error:
        raise FEError(f"the CAD kernel could not measure the distance to the faces ({error}).") from None


def _by_kernel(brep: str, questions: tuple[_Question, ...]) -> list[float]:
    from netgen import occ

    faces = from_brep(brep).faces
    return [faces[number].Distance(occ.Vertex(occ.Pnt(*point))) for point, number in questions]
