"""Refuse a rebuilt solid that could not be made. An optimiser would find any such solid that slipped through."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, permutations
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.facets import xyz
from fe_adapters.cad.offset.boundary import Boundary, BoundaryFace, Edge
from fe_adapters.cad.offset.curves import dot, unit
from fe_adapters.cad.offset.meeting import Moves, sheet_of
from fe_adapters.cad.offset.rebuilding import Rebuilt, listed
from fe_adapters.cad.offset.surfaces import LEAST, Sheet
from fe_adapters.cad.survey import written
from fe_adapters.errors import FEError

# The kernel's volumes are this exact, as a share of the whole.
_VOLUME_ERROR = 1e-4
_MOST_PROBES = 12


class Soundness:
    """Compares rebuilt solids with the `original` of `netgen.occ`, from which the boundary was read."""

    def __init__(self, boundary: Boundary, original: Any) -> None:
        self._boundary, self._faces, self._volume = boundary, list(original.faces), original.solids[0].mass
        self._area = cache(lambda number: self._faces[number].mass)
        self._gaps: dict[tuple[int, int], float] = {}

    def checked(self, rebuilt: Rebuilt, moves: Moves) -> Any:
        """Return the solid, or raise an `FEError` that names the faces and the place."""
        for face in rebuilt.faces:
            surface = sheet_of(face, moves)
            _check_holes(face, surface, rebuilt)
            _check_crossings(face, surface, rebuilt)
        shape = rebuilt.text.shape()
        faces = list(shape.faces)
        if len(shape.solids) != 1 or len(faces) != len(self._faces):
            raise FEError(f"the faces around {listed(list(moves)[:3])} would no longer enclose one solid.")
        areas = {face: faces[face.number].mass for face in rebuilt.faces}
        for face, area in areas.items():
            self._check_outline(face, faces[face.number], area, rebuilt)
        self._check_walls(faces, rebuilt, moves)
        self._check_volume(shape.solids[0].mass, faces, areas, rebuilt, moves)
        return shape

    def _check_outline(self, face: BoundaryFace, built: Any, area: float, rebuilt: Rebuilt) -> None:
        """The kernel must have kept the face's corners, and taken the right side of its edges."""
        if not face.edges:
            return
        was, reach = self._area(face.number), np.linalg.norm(rebuilt.outline(face) - face.outline, axis=1).max()
        length = max(
            np.linalg.norm(np.diff(points.reshape(len(face.edges), -1, 3), axis=1), axis=2).sum()
            for points in (face.outline, rebuilt.outline(face))
        )
        most = 2 * (length + was / face.surface.least_radius) * (reach + LEAST)
        lost = cdist([rebuilt.points(edge)[0] for edge in face.edges], _corners(built)).min(axis=1).max()
        if area <= 0 or abs(area - was) > most or lost > 10 * LEAST:
            raise FEError(f"the CAD kernel could not trim {face.label} to its new edges.")

    def _check_walls(self, faces: Sequence[Any], rebuilt: Rebuilt, moves: Moves) -> None:
        """Faces that were apart must neither touch now nor have passed each other."""
        boxes = np.array([[xyz(end) for end in face.bounding_box] for face in faces])
        changed = set(rebuilt.faces)
        for face in rebuilt.faces:
            low, high = boxes[face.number]
            near = ((boxes[:, 0] < high + LEAST) & (boxes[:, 1] > low - LEAST)).all(axis=1)
            for number in np.flatnonzero(near).tolist():
                other = self._boundary.faces[number]
                if other is face or other.corners & face.corners or (other in changed and number < face.number):
                    continue
                touch = faces[face.number].Distance(faces[number]) < LEAST
                passed = touch or any(
                    self._passed(one, two, faces, rebuilt, moves) for one, two in permutations((face, other))
                )
                if passed and (was := self._gap(face, other)) > 2 * LEAST:
                    raise FEError(f"{face.label} would break through {other.label}. They are {was:.3g} mm apart.")

    def _passed(
        self, face: BoundaryFace, other: BoundaryFace, faces: Sequence[Any], rebuilt: Rebuilt, moves: Moves
    ) -> bool:
        """Whether the face's outline has changed to the far side of the other, as in a tube whose wall is negative."""
        from netgen import occ

        if face not in moves and other not in moves:
            return False
        old, new = face.outline[::4], rebuilt.outline(face)[::4]
        before, after = other.surface.distance(old)[0], sheet_of(other, moves).distance(new)[0]
        # Far from a spline its side is uncertain, so the change must be one that the motion can explain.
        reach = 2 * sum(
            np.linalg.norm(rebuilt.outline(each) - each.outline, axis=1).max(initial=0) for each in (face, other)
        )
        changed = np.flatnonzero((before * after < 0) & (np.abs(before) > LEAST) & (np.abs(after - before) < reach))
        states = (self._faces[other.number], old, before), (faces[other.number], new, after)
        # A point is over the face itself, and not beside it, if the face is as near as its endless surface.
        return any(
            all(
                abs(built.Distance(occ.Vertex(occ.Pnt(*points[number]))) - abs(heights[number])) < LEAST / 10
                for built, points, heights in states
            )
            for number in changed[:: 1 + len(changed) // _MOST_PROBES]
        )

    def _gap(self, face: BoundaryFace, other: BoundaryFace) -> float:
        if (pair := (face.number, other.number)) not in self._gaps:
            self._gaps[pair] = self._faces[face.number].Distance(self._faces[other.number])
        return self._gaps[pair]

    def _check_volume(
        self, volume: float, faces: Sequence[Any], new_areas: dict[BoundaryFace, float], rebuilt: Rebuilt, moves: Moves
    ) -> None:
        """The volume must have grown by what the faces have swept. The kernel may have turned a bad solid round."""
        swept, doubt = 0.0, _VOLUME_ERROR * self._volume
        for face, move in moves.items():
            areas = np.array([self._area(face.number), new_areas[face]])
            old, new = face.outline, rebuilt.outline(face)
            if not len(old):
                old, new = _corners(self._faces[face.number]), _corners(faces[face.number])
            motions = np.concatenate([-move.surface.distance(old)[0], face.surface.distance(new)[0]])
            swept += areas.mean() * (motions.min() + motions.max()) / 2
            doubt += areas.max() * np.ptp(motions) / 2 + np.abs(motions).max() * (np.ptp(areas) / 2 + areas.max() / 20)
        if volume <= 0 or abs(volume - self._volume - swept) > doubt:
            raise FEError(
                f"{listed(list(moves)[:3])} would pass through another face: the volume would change by "
                f"{volume - self._volume:.4g} mm^3, but the faces sweep {swept:.4g} mm^3."
            )


def _corners(face: Any) -> FloatArray:
    return np.array([xyz(vertex.p) for vertex in face.vertices])


def _check_holes(face: BoundaryFace, surface: Sheet, rebuilt: Rebuilt) -> None:
    """Each loop of a face must stay on the inner side of all its other loops."""
    loops = [[(edge, side) for edge, side in loop if edge.faces[0] is not edge.faces[1]] for loop in face.loops]
    for loop, other in permutations([loop for loop in loops if loop], 2):
        if not any(edge in rebuilt.edges for edge, _ in loop + other):
            continue
        points = np.vstack([rebuilt.points(edge) for edge, _ in loop])
        depths, nearest = _depths(points, surface, [rebuilt.points(edge)[::side] for edge, side in other])
        if depths.min() < 0:
            old = np.vstack([edge.points for edge, _ in loop])
            before = _depths(old, face.surface, [edge.points[::side] for edge, side in other])[0]
            if (outside := np.flatnonzero((depths < 0) & (before > 0))).size:
                worst = outside[depths[outside].argmin()]
                edges = loop[worst * len(loop) // len(points)][0], other[nearest[worst]][0]
                raise _crossing(face, edges, points[worst])


def _depths(points: FloatArray, surface: Sheet, loop: Sequence[FloatArray]) -> tuple[FloatArray, Any]:
    """How far the points can be on the face's side of a loop, and which of its edges is nearest."""
    starts, ends = np.vstack([each[:-1] for each in loop]), np.vstack([each[1:] for each in loop])
    chords = ends - starts
    arms = points[:, None] - starts
    arms -= np.clip(dot(arms, chords) / dot(chords, chords), 0, 1)[..., None] * chords
    distances = np.sqrt(dot(arms, arms))
    inwards = unit(np.cross(surface.distance((starts + ends) / 2)[1], chords))
    # At a corner, two chords are equally near, and only their sum tells the side.
    near = distances < distances.min(axis=1, keepdims=True) + 1e-6
    sides, nearest = np.sign((dot(arms, inwards) * near).sum(axis=1)), distances.argmin(axis=1)
    sag = max(np.linalg.norm(np.diff(each, 2, axis=0), axis=1).max() for each in loop) / 4
    return sides * distances.min(axis=1) + sag, nearest * len(loop) // len(starts)


def _check_crossings(face: BoundaryFace, surface: Sheet, rebuilt: Rebuilt) -> None:
    """Two edges of one loop must not cross."""
    for first, second in _near_pairs(face, rebuilt):
        point = _crossed(rebuilt.points(first), rebuilt.points(second), surface)
        if point is not None and _crossed(first.points, second.points, face.surface) is None:
            raise _crossing(face, (first, second), point)


def _near_pairs(face: BoundaryFace, rebuilt: Rebuilt) -> Iterator[tuple[Edge, Edge]]:
    edges = [edge for edge in face.edges if edge.faces[0] is not edge.faces[1]]
    boxes = {edge: ((points := rebuilt.points(edge)).min(axis=0) - LEAST, points.max(axis=0) + LEAST) for edge in edges}
    for first, second in combinations(edges, 2):
        changed = first in rebuilt.edges or second in rebuilt.edges
        if changed and (boxes[first][0] < boxes[second][1]).all() and (boxes[second][0] < boxes[first][1]).all():
            yield first, second


def _crossed(first: FloatArray, second: FloatArray, surface: Sheet) -> FloatArray | None:
    """A point at which two lines of points on the surface cross, other than at their ends."""
    chords, others = np.diff(first, axis=0)[:, None], np.diff(second, axis=0)[None]
    normals, arms = surface.distance(first[:-1])[1][:, None], second[None, :-1] - first[:-1, None]
    areas = dot(np.cross(chords, others), normals)
    areas = np.where(np.abs(areas) > 1e-12, areas, np.nan)
    along, along_other = dot(np.cross(arms, others), normals) / areas, dot(np.cross(arms, chords), normals) / areas
    close = np.abs(dot(arms, normals)) < np.sqrt(np.minimum(dot(chords, chords), dot(others, others))) / 2
    hits = (along >= 0) & (along <= 1) & (along_other >= 0) & (along_other <= 1) & close
    # Edges that share a corner touch there, and their chords may cross if they are tangent.
    ends = np.r_[:2, -2:0]
    hits[np.ix_(ends, ends)] = False
    return first[np.argwhere(hits)[0, 0]] if hits.any() else None


def _crossing(face: BoundaryFace, edges: tuple[Edge, Edge], point: FloatArray) -> FEError:
    first, second = (edge.faces[edge.faces[0] is face].label for edge in edges)
    return FEError(f"{first} would break through {second}, near {written(point)}.")
