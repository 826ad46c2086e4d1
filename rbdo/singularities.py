"""Signs that the stress at a hot spot has no limit as the mesh is refined, so that no figure for it can be trusted."""

import numpy as np

from fe_adapters.skin import Skin
from rbdo.arrays import FloatArray, IntArray
from rbdo.fatigue.screening import Ranking
from rbdo.fe.field import Field

# Neighbouring facets of a fillet that is meshed well enough for fatigue turn by far less.
_SHARP = np.radians(40)
# Most neighbours of a point load are below this share of its stress; on a well-meshed notch they are not.
_ISOLATED = 0.7
_RISING = 1.01

EXPLANATIONS = {
    "support": "lies at a rigid support, where stress is singular. Leave it out with mesh.exclude",
    "corner": "lies in a sharp inner corner, where stress is singular, or on a radius with too few elements. "
    "Model the fillet and mesh it finely",
    "peak": "is a peak at a single node, as under a point load or support. Spread the load, refine the mesh, or "
    "leave it out with mesh.exclude",
    "rim": "lies at the rim of the surface that is left out, and the stress rises into it. The result depends on "
    "mesh.clearance or mesh.exclude, and the part may fail in there: model that place as it is built",
}


def singularity(field: Field, point: int, ranking: Ranking) -> str | None:
    """A key of `EXPLANATIONS`, or None."""
    near = np.setdiff1d(_with_neighbours(field, np.array([point])), point)
    if not len(near):
        return None
    own, *others = ranking.severity(field.stress[[point, *near]])
    around: FloatArray = np.array(others)
    if (around[~field.usable[near]] > _RISING * own).any():
        return "rim"
    # A clamp disturbs the whole of a quadratic element, which is two nodes deep.
    if field.clamped is not None and field.clamped[_with_neighbours(field, near)].any():
        return "support"
    # Averaging at the nodes can move the peak one node out of the corner.
    if _sharpest_fold(field, np.array([point, *near])) > _SHARP:
        return "corner"
    return "peak" if np.median(around) < _ISOLATED * own else None


def _with_neighbours(field: Field, points: IntArray) -> IntArray:
    links = field.skin.links
    return np.unique(links[np.isin(links, points).any(axis=1)])


def _sharpest_fold(field: Field, points: IntArray) -> float:
    """The largest angle by which the surface folds inwards at an edge that has one of these points."""
    skin = field.skin
    touching = np.flatnonzero(np.isin(skin.triangles, points).any(axis=1))
    triangles = skin.triangles[touching]
    normals = Skin(skin.points, triangles).facet_normals()
    sides = {(each[n], each[(n + 1) % 3]): index for index, each in enumerate(triangles.tolist()) for n in range(3)}
    angles = [0.0]
    for (start, end), index in sides.items():
        if (other := sides.get((end, start))) is not None:
            along = skin.points[end] - skin.points[start]
            turn = np.cross(normals[other], normals[index]) @ along / (np.linalg.norm(along) or 1)
            angles.append(float(np.arctan2(turn, normals[other] @ normals[index])))
    return max(angles)
