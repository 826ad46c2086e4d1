"""Where FE's stress has no limit as the mesh is refined, or lies in a clearance, and by how much it may be too low."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from fe_adapters.mesh.skin import Skin
from rbdo.arrays import BoolArray, FloatArray, IntArray
from rbdo.assessment.screening import Ranking
from rbdo.fe.field import StressField
from rbdo.fe.subsurface.corners import wedge_exponent

# Most neighbours of a point load are below this share of its stress; on a well-meshed notch they are not.
_ISOLATED = 0.7
# Facets belong to one face if the product of their normals is above this.
_ONE_FACE = np.cos(np.radians(60))
_CORNER_ROWS = 4
# The stress still rises into points that are left out if theirs is higher by this factor.
_RISING = 1.01
# In mm, assumed. A metal's fatigue feels the stress averaged over about this length, however sharp a corner is.
_MATERIAL_LENGTH = 0.1
# Assumed factors on the stress at the edge of a clamp: where the part ends there, and where its surface runs on, as
# beside a washer or a press fit.
_AT_AN_END, _WITHIN_A_FACE = 1.5, 2.0
# A clamp keeps the material from contracting sideways. That alone raises the stress by up to these factors in the
# elements that touch it, and beyond them.
_AT_THE_CLAMP, _NEAR_THE_CLAMP = 1.5, 1.15
# The elements at a clamp are not refined, and can be as much as this too low. Assumed; 1.12 was seen on a stub.
_UNREFINED = 1.25
# A stress in a clearance that is less than this times that at its rim is the noise of the mesh.
_LEAST_RISE = 1.03


def singularity(field: StressField, point: int, ranking: Ranking) -> str | None:
    """The kind of singular place: "support", "corner", "junction", "peak" or "rim". None for a sound place."""
    near = np.setdiff1d(with_neighbours(field, np.array([point])), point)
    if not len(near):
        return None
    own, *others = ranking.severity(field.stress[[point, *near]])
    around: FloatArray = np.array(others)
    if (around[~field.usable[near]] > _RISING * own).any():
        return "rim"
    if field.junctions is not None and field.junctions[[point, *near]].any():
        return "junction"
    # A clamp disturbs the whole of a quadratic element, which is two nodes deep.
    if field.clamped is not None and field.clamped[with_neighbours(field, near)].any():
        return "support"
    # Averaging at the nodes can move the peak one node out of the corner.
    if field.folds[[point, *near]].any():
        # The stress below a corner is finite.
        return None if field.is_supported else "corner"
    high = around >= _ISOLATED * own
    if np.median(around) >= _ISOLATED * own or _fills_a_face(field, point, near[high]):
        return None
    # Beside a corner, each row of nodes stands for a narrow strip, so the stress may fall steeply from row to row.
    return None if field.is_supported and field.folds[near_corner_rows(field, point)].any() else "peak"


def _fills_a_face(field: StressField, point: int, high: IntArray) -> bool:
    """Whether all the point's neighbours on one of its faces are `high`.

    On the outer edge of a wall in bending, the other neighbours lie towards the neutral plane, and may be most of them.
    """
    facets = Skin(field.skin.points, field.skin.triangles[(field.skin.triangles == point).any(axis=1)])
    normals, low = facets.facet_normals(), ~np.isin(facets.triangles, [point, *high]).all(axis=1)
    return bool((normals @ normals[low].T < _ONE_FACE).all(axis=1).any())


def near_corner_rows(field: StressField, point: int) -> IntArray:
    """The points within as many rows of this one as a sharp corner disturbs."""
    points = np.array([point])
    for _ in range(_CORNER_ROWS):
        points = np.union1d(points, with_neighbours(field, points))
    return points


def with_neighbours(field: StressField, points: IntArray) -> IntArray:
    """These points, and those that share an edge with one of them."""
    links = field.skin.links
    return np.unique(links[np.isin(links, points).any(axis=1)])


def corners(field: StressField) -> tuple[IntArray, FloatArray]:
    """The points on sharp inner edges, and the factor by which their stress rises on a mesh as fine as the material."""
    free = _not_left_out_on_purpose(field) & (True if field.clamped is None else ~field.clamped)
    points = np.flatnonzero((field.folds > 0) & free)
    if not len(points):
        return points, np.zeros(0)
    links = field.skin.links[np.isin(field.skin.links, points).any(axis=1)]
    lengths = np.linalg.norm(np.diff(field.skin.points[links], axis=1), axis=2).repeat(2, axis=1).ravel()
    spacing = np.bincount(links.ravel(), lengths)[points] / np.bincount(links.ravel())[points]
    return points, np.maximum(spacing / _MATERIAL_LENGTH, 1) ** wedge_exponent(field.folds[points])


def along_the_edge(field: StressField, points: IntArray) -> FloatArray:
    """`[point, case, 6]`: the normal stress along the sharp edge, which is not singular. Zero where edges meet."""
    links, positions = field.skin.links, field.skin.points
    links = links[(field.folds[links] > 0).all(axis=1)]
    steps = np.diff(positions[links], axis=1)[:, 0]
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-30)
    spread = np.zeros((len(positions), 3, 3), np.float32)
    np.add.at(spread, links, np.einsum("li,lj->lij", steps, steps)[:, None])
    sizes, axes = np.linalg.eigh(spread[points])
    x, y, z = (axes[:, :, 2] * (sizes[:, 2:] > 5 * sizes[:, 1:2] + 1e-6)).T
    dyad = np.column_stack([x * x, y * y, z * z, x * y, y * z, z * x])
    return np.einsum("pci,pi,pj->pcj", field.stress[points], dyad * [1, 1, 1, 2, 2, 2], dyad)


def edges_of_supports(field: StressField) -> tuple[IntArray, FloatArray]:
    """The points at which a clamp ends, and a factor on their stress.

    In a clearance, only an edge within a face is given: the stress at a clamped end is that of `hidden_stress`.
    """
    if field.clamped is None or not field.clamped.any():
        return np.zeros(0, dtype=int), np.zeros(0)
    triangles, normals = field.skin.triangles, field.skin.facet_normals()
    held = field.clamped[triangles]
    inside, outside = np.zeros((2, len(field.clamped), 3))
    for total, chosen in ((inside, held.all(axis=1)), (outside, held.any(axis=1) & ~held.all(axis=1))):
        np.add.at(total, triangles[chosen], normals[chosen, None])
    lengths = np.linalg.norm(inside, axis=1) * np.linalg.norm(outside, axis=1)
    within_a_face = np.einsum("pi,pi->p", inside, outside) > np.cos(np.radians(30)) * lengths
    within_a_face |= (lengths > 0) & (field.folds > 0)
    edge = field.clamped & outside.any(axis=1)
    points = np.flatnonzero(edge & (field.usable | within_a_face & _not_left_out_on_purpose(field)))
    return points, np.where(within_a_face[points], _WITHIN_A_FACE, _AT_AN_END)


def _not_left_out_on_purpose(field: StressField) -> BoolArray:
    return field.usable if field.in_clearance is None else field.usable | field.in_clearance


def hidden_stress(field: StressField, severity: FloatArray, clearance: float) -> tuple[IntArray, FloatArray]:
    """For each clearance in which the stress is higher than at its rim: the worst point, and a factor on its stress.

    FE's own value there is unsure, as an ideal clamp disturbs it; and the value at the rim is too low if the stress is
    still rising. So the rim's stress is carried on to the support in a straight line, as for a beam. Where FE finds
    more than a clamp can explain, there is a notch in the clearance, and FE's value counts.
    """
    points, factors = [], []
    for patch in _patches(field):
        at_rim, carried_on = _towards_the_support(field, severity, patch, clearance)
        estimates = np.clip(carried_on, *(severity[patch] * each for each in _bounds(field, patch)))
        if estimates.max() > _LEAST_RISE * at_rim:
            points.append(patch[estimates.argmax()])
            factors.append(estimates.max() / severity[points[-1]])
    return np.array(points, dtype=int), np.array(factors)


def _bounds(field: StressField, patch: IntArray) -> tuple[FloatArray, FloatArray]:
    """The least and the most that the stress may be, as factors on FE's value.

    Where no clamp is known, as round a rigid body or a point load, all of the patch may be raised by it.
    """
    if field.clamped is None or not len(held := patch[field.clamped[patch]]):
        return np.full(len(patch), 1 / _AT_THE_CLAMP), np.ones(len(patch))
    # A quadratic element is two nodes deep.
    touching = np.isin(patch, with_neighbours(field, with_neighbours(field, held)))
    return 1 / np.where(touching, _AT_THE_CLAMP, _NEAR_THE_CLAMP), np.where(touching, _UNREFINED, 1)


def _patches(field: StressField) -> list[IntArray]:
    """The points of each connected clearance."""
    if field.in_clearance is None:
        return []
    hidden, links = field.in_clearance, field.skin.links
    first, second = links[hidden[links].all(axis=1)].T
    graph = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(len(hidden), len(hidden)))
    labels = connected_components(graph, directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.unique(labels[hidden])]


def _towards_the_support(
    field: StressField, severity: FloatArray, patch: IntArray, clearance: float
) -> tuple[float, float]:
    """The highest severity at the patch's rim, and what its slope there makes of it at the support."""
    links, points = field.skin.links, field.skin.points
    rim = np.unique(links[np.isin(links, patch).any(axis=1)])
    if not len(rim := rim[field.usable[rim]]):
        return 0.0, 0.0
    top = rim[severity[rim].argmax()]
    spacing = np.linalg.norm(np.diff(points[links[(links == top).any(axis=1)]], axis=1), axis=2).mean()
    span, inside = max(clearance, 2 * spacing), KDTree(points[patch])
    near = np.flatnonzero(field.usable & (np.linalg.norm(points - points[top], axis=1) < 2.5 * span))
    gap, gaps = inside.query(points[top])[0], inside.query(points[near])[0]
    if not (outer := np.flatnonzero(gaps > gap + span)).size:
        return severity[top], np.inf
    further = outer[severity[near[outer]].argmax()]
    slope = (severity[top] - severity[near[further]]) / (gaps[further] - gap)
    depth = gap + clearance
    if field.clamped is not None and field.clamped.any():
        depth = min(depth, np.linalg.norm(points[field.clamped] - points[top], axis=1).min())
    return severity[top], severity[top] + slope * depth
