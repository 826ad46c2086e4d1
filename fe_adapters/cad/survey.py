"""Describe each face of a solid in plain values."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.facets import Facets, facets_of, segment_distances, xyz
from fe_adapters.cad.imported import CadFace
from fe_adapters.cad.surfaces import FittedSurface, recognised
from fe_adapters.cad.topology import edge_point
from fe_adapters.errors import FEError

_SAMPLES = 48
_CANDIDATES = 300
# Uneven, so that they do not all fall on the nodes of an evenly divided edge.
_SHARES = (0.07, 0.19, 0.37, 0.5, 0.58, 0.77, 0.93)
_SAME_LINE = 1e-3


def surveyed(shape: Any, names: Sequence[str]) -> tuple[CadFace, ...]:
    """Describe the faces of a solid of `netgen.occ`, which have these names."""
    faces, facets = list(shape.faces), facets_of(shape)
    areas, centroids = np.array([face.mass for face in faces]), np.array([xyz(face.center) for face in faces])
    for mesh, centroid in zip(facets, centroids, strict=True):
        if not len(mesh.corners):
            raise FEError(f"the face near {written(centroid)} is damaged. Repair it in your CAD program.")
    curves = {edge: np.array([edge_point(edge, share) for share in _SHARES]) for edge in set(shape.edges)}
    shared = _shared_edges(faces, curves)
    surfaces = [_surface(mesh) for mesh in facets]
    wholes, neighbours = _wholes(surfaces, shared), [set[int]() for _ in faces]
    for one, other in shared:
        neighbours[one].add(other)
        neighbours[other].add(one)
    described = []
    for number, (face, mesh) in enumerate(zip(faces, facets, strict=True)):
        whole = sorted(wholes.subset(number))
        surface, centre = surfaces[max(whole, key=areas.item)], np.average(centroids[whole], 0, areas[whole])
        origin, axis = surface.origin, surface.axis
        if origin is not None and axis is not None:
            origin = origin + axis * ((centre - origin) @ axis)
        sag = _sag(mesh, np.array([curves[edge] for edge in face.edges]))
        point, normal = _inner_point(face, mesh, sag)
        described.append(
            CadFace(
                name=names[number],
                kind=surface.kind,
                area=float(areas[number]),
                triangles=mesh.triangles,
                point=_plain(point),
                whole=tuple(whole),
                axis=None if axis is None else _plain(axis),
                centre=_plain(centre),
                radius=surface.radius and round(surface.radius, 9),
                normal=_plain(normal),
                origin=None if origin is None else _plain(origin),
                neighbours=tuple(sorted(neighbours[number])),
                sag=sag,
            )
        )
    return tuple(described)


def written(point: Sequence[float] | FloatArray, digits: int = 3) -> str:
    """A point as a study file has it."""
    return "[" + ", ".join(f"{round(float(each), digits) + 0.0:.12g}" for each in point) + "]"


def _plain(vector: FloatArray) -> tuple[float, ...]:
    return tuple((vector.round(12) + 0.0).tolist())


def _spread(count: int, wanted: int) -> Any:
    return np.linspace(0, count, wanted, endpoint=False).astype(int)


def _surface(mesh: Facets) -> FittedSurface:
    corners = mesh.parameters[mesh.corners[_spread(len(mesh.corners), _SAMPLES)]]
    weights = np.random.default_rng(0).dirichlet(np.ones(3), _SAMPLES)
    points, normals = mesh.evaluated(np.einsum("tc,tci->ti", weights, corners))
    regular = normals.any(axis=1)
    return recognised(points[regular], normals[regular]) if regular.sum() > 8 else FittedSurface("free-form")


def _sag(mesh: Facets, edges: FloatArray) -> float:
    outline, inner = mesh.sides
    sides = np.vstack([outline, inner])
    sides = sides[_spread(len(sides), min(len(sides), _CANDIDATES))]
    points, normals = mesh.evaluated(mesh.parameters[sides].mean(axis=1))
    inside = np.abs(np.einsum("pi,pi->p", points - mesh.nodes[sides].mean(axis=1), normals)).max()
    # Of the many edges of a perforated plate, those that bow most stray furthest.
    bows = np.linalg.norm(2 * edges[:, _SHARES.index(0.5)] - edges[:, 0] - edges[:, -1], axis=1)
    along = _to_outline(edges[bows.argsort(kind="stable")[-_SAMPLES:]].reshape(-1, 3), mesh).max()
    # The samples miss the very largest gap.
    return 2 * float(max(inside, along))


def _to_outline(points: FloatArray, mesh: Facets) -> FloatArray:
    starts, ends = mesh.nodes[mesh.sides[0].T]
    blocks = np.array_split(points, 1 + len(points) * len(starts) // 10**6)
    return np.concatenate([segment_distances(block, starts, ends).min(axis=1) for block in blocks])


def _inner_point(face: Any, mesh: Facets, sag: float) -> tuple[FloatArray, FloatArray]:
    """A point far from the face's edges, with as few digits as will do, and the normal there."""
    from netgen import occ

    places = np.vstack([mesh.parameters[mesh.sides[1]].mean(axis=1), mesh.parameters[mesh.corners].mean(axis=1)])
    points, normals = mesh.evaluated(places[_spread(len(places), min(len(places), _CANDIDATES))])
    room = _to_outline(points, mesh)
    if room.max() < sag:
        # The triangles of a narrow ring stray outside it, so the kernel must say which points are on the face.
        tried, outline = _spread(len(points), min(len(points), 12)), occ.Compound(list(face.edges))
        points, normals = points[tried], normals[tried]
        vertices = [occ.Vertex(occ.Pnt(*point)) for point in points.tolist()]
        room = np.array([outline.Distance(vertex) - 2 * face.Distance(vertex) for vertex in vertices])
    # Of equally good points take the most central, which a revision is least likely to cut away.
    good = np.flatnonzero(room >= room.max() - 0.05 * abs(room.max()))
    best = good[np.linalg.norm(points[good] - xyz(face.center), axis=1).round(6).argmin()]
    return points[best].round(3 if room[best] > 0.02 else 6), normals[best]


def _shared_edges(faces: list[Any], curves: dict[Any, FloatArray]) -> dict[tuple[int, int], list[FloatArray]]:
    """Points on each edge that two faces have in common."""
    owners: dict[Any, set[int]] = {}
    for number, face in enumerate(faces):
        for edge in face.edges:
            owners.setdefault(edge, set()).add(number)
    shared: dict[tuple[int, int], list[FloatArray]] = {}
    for edge, numbers in owners.items():
        for pair in combinations(sorted(numbers), 2):
            shared.setdefault(pair, []).append(curves[edge])
    return shared


def _wholes(surfaces: list[FittedSurface], shared: dict[tuple[int, int], list[FloatArray]]) -> DisjointSet:
    """Join the pieces into which a CAD program has cut a round face, but not faces that a designer has split."""
    cuts = {}
    for (one, other), edges in shared.items():
        if _coaxial(surfaces[one], surfaces[other]):
            planes = [_meridian(surfaces[one], points) for points in edges]
            if all(plane is not None for plane in planes):
                cuts[one, other] = planes
    rings, wholes = DisjointSet(range(len(surfaces))), DisjointSet(range(len(surfaces)))
    for pair in cuts:
        rings.merge(*pair)
    for ring in (ring for ring in rings.subsets() if len(ring) > 1):
        normals = np.array([plane for pair, planes in cuts.items() if pair[0] in ring for plane in planes])
        angles = np.arccos((normals @ normals.T).clip(-1, 1))
        # Programs cut into halves, thirds or quarters. Any other angle is a designer's.
        if any(np.abs(np.sin(parts * angles)).max() < 0.01 for parts in (2, 3)):
            for number in ring:
                wholes.merge(min(ring), number)
    return wholes


def _coaxial(one: FittedSurface, other: FittedSurface) -> bool:
    if one.kind != other.kind or one.origin is None or other.origin is None:
        return False
    apart = other.origin - one.origin
    if one.axis is None or other.axis is None:
        return bool(np.linalg.norm(apart) < _SAME_LINE)
    return bool(np.linalg.norm(np.cross(one.axis, [other.axis, apart]), axis=1).max() < _SAME_LINE)


def _meridian(surface: FittedSurface, points: FloatArray) -> FloatArray | None:
    """The normal of the plane through the axis, or through a sphere's centre, in which an edge lies, if it does."""
    assert surface.origin is not None
    arms = points - surface.origin
    spanning = arms if surface.axis is None else np.vstack([arms, 1e3 * np.abs(arms).max() * surface.axis])
    normal: FloatArray = np.linalg.svd(spanning, full_matrices=False)[2][-1]
    return normal if np.abs(arms @ normal).max() < _SAME_LINE * np.ptp(points, axis=0).max() else None
