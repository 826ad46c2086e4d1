"""Decide how the faces that are tangent to an offset face follow it, so that every smooth joint stays smooth."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from fe_adapters.arrays import FloatArray, IntArray
from fe_adapters.cad.offset.boundary import SAMPLES, BoundaryFace, Edge
from fe_adapters.cad.offset.curves import dot, unit
from fe_adapters.cad.offset.meeting import FaceMove, Moves, carried, met
from fe_adapters.cad.offset.rebuilding import listed
from fe_adapters.cad.offset.rolling import Fillet, fillet_of
from fe_adapters.cad.offset.surfaces import OFFSET, WIDENING, Straight
from fe_adapters.cad.survey import written
from fe_adapters.errors import FEError

# A cylinder that bends further than this is a round end or a boss. If it kept its radius as a fillet does, it would
# run along its flanks by over 2.6 times their offset.
_MOST_FILLET_BEND = np.radians(135)
# For each mm of offset, a gap or a motion below this counts as none.
_NONE = 1e-4
_CONTACTS = np.array([2, 8, 13, 19, 24, 30]) * (SAMPLES - 1) // 32


class Following:
    """The motion of all faces for some groups of offset faces. Raises `FEError` if a joint cannot stay smooth.

    As few faces as possible follow, and the smallest first. A fillet keeps its radius if it can.

    Attributes:
        faces: those that move, the offset ones included.
    """

    def __init__(self, groups: Sequence[Sequence[BoundaryFace]]) -> None:
        self._named = named = {face: column for column, group in enumerate(groups) for face in group}
        self._fillet_of = cache(lambda face: None if face in named else fillet_of(face))
        self._all, joints = _smoothly_joined(list(named), self._fillet_of)
        self._first = {face: 5 * number for number, face in enumerate(self._all)}
        rates = np.zeros((5 * len(self._all), len(groups)))
        for face, column in named.items():
            rates[self._first[face] + OFFSET, column] = 1
        self._free = np.zeros(0, dtype=int)
        if joints:
            equations = [self._equations(edge, edge.points[_CONTACTS], np.zeros(len(rates))) for edge in joints]
            freedoms = [self._first[face] + numbers for face, numbers in _freedoms(set(self._all) - set(named))]
            matrix = np.vstack(equations)
            self._free = _needed(matrix, -matrix @ rates, freedoms)
            rates[self._free] = np.linalg.lstsq(matrix[:, self._free], -matrix @ rates, rcond=_NONE)[0]
            worst = max(range(len(joints)), key=lambda number: np.abs(equations[number] @ rates).max())
            if np.abs(equations[worst] @ rates).max() > 10 * _NONE:
                raise FEError(
                    f"{listed(joints[worst].faces)} could not stay tangent, as they are at "
                    f"{written(joints[worst].points[SAMPLES // 2])}."
                )
        self._rates = rates
        self.faces = [face for face in self._all if face in named or self._first[face] // 5 in self._free // 5]
        self._joints = [edge for edge in joints if set(edge.faces) & set(self.faces)]

    def moves(self, offsets: FloatArray) -> dict[BoundaryFace, FaceMove]:
        """The rates hold only for a small offset where a fillet rolls on a curved face, so the rest is iterated."""
        motions = self._rates @ offsets
        for _ in range(12):
            moves = {face: _move(face, motions[self._first[face] :][:5]) for face in self.faces}
            if not len(self._free):
                break
            equations, gaps = zip(*(self._gaps(edge, moves, motions) for edge in self._joints), strict=True)
            step = np.linalg.lstsq(np.vstack(equations)[:, self._free], np.concatenate(gaps), rcond=_NONE)[0]
            if np.abs(step).max() < 1e-7:
                break
            motions[self._free] += step
        for fillet in self._rolling(self.faces):
            moves[fillet.face] = fillet.rolled(moves)
        return moves

    def followers(self, group: int) -> tuple[list[BoundaryFace], list[BoundaryFace]]:
        """The faces that move with a group, and those of them that are more than fillets which keep their radius."""
        moving = {face: np.abs(self._rates[self._first[face] :, group][:5]) > _NONE for face in self.faces}
        moved = [face for face in self.faces if moving[face].any()]
        others = [face for face in moved if face not in self._named]
        moved += [fillet.face for fillet in self._rolling(moved) if set(fillet.sides) & set(moved)]
        return moved, [face for face in others if moving[face][OFFSET] or not is_fillet(face)]

    def _rolling(self, moved: Sequence[BoundaryFace]) -> list[Fillet]:
        """The free-form fillets that must be made anew. The larger come first, as smaller ones may roll on them."""
        found: dict[BoundaryFace, Fillet] = {}
        faces = list(moved)
        for face in faces:
            for other in (each for edge in face.edges for corner in edge.corners for each in corner.faces):
                fillet = None if other in found else self._fillet_of(other)
                if fillet and (face not in found or face in fillet.sides):
                    found[other] = fillet
                    faces.append(other)
        return sorted(found.values(), key=lambda fillet: -abs(fillet.radius))

    def _gaps(self, edge: Edge, moves: Moves, motions: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The equations of a joint where its faces are now nearest, and how far apart they are there."""
        old = edge.points[_CONTACTS]
        if edge.joint == "flush":
            return (equations := self._equations(edge, old, motions)), -equations @ motions
        along = unit(edge.points[_CONTACTS + 1] - edge.points[_CONTACTS - 1])
        points, distances = met([edge], moves, old, carried(edge.faces, moves, old), along)
        return self._equations(edge, points, motions), distances[:, 0] - distances[:, 1]

    def _equations(self, edge: Edge, points: FloatArray, motions: FloatArray) -> FloatArray:
        """How much further the edge's first face moves along the normal than its second, `[point, motion]`."""
        surfaces = [face.surface.moved(motions[self._first[face] :][:5]) for face in edge.faces]
        normals = unit(surfaces[0].distance(points)[1] + surfaces[1].distance(points)[1])
        equations = np.zeros((5 if edge.joint == "flush" else len(points), 5 * len(self._all)))
        for sign, face, surface in zip((1, -1), edge.faces, surfaces, strict=True):
            # Two faces on one surface move as one.
            rows = np.eye(5) if edge.joint == "flush" else dot(surface.rates(points), normals[:, None])
            equations[:, self._first[face] :][:, :5] += sign * rows
        return equations


def is_fillet(face: BoundaryFace) -> bool:
    if isinstance(face.surface, Straight):
        return bool(np.isfinite(face.surface.least_radius) and face.bend < _MOST_FILLET_BEND)
    return True


def _move(face: BoundaryFace, motion: FloatArray) -> FaceMove:
    motion = motion.copy()
    try:
        return FaceMove(face.surface.moved(motion), lambda points: points + motion @ face.surface.rates(points))
    except FEError as error:
        raise FEError(f"{face.label} {error}.") from None


def _smoothly_joined(
    faces: list[BoundaryFace], rolls: Callable[[BoundaryFace], Fillet | None]
) -> tuple[list[BoundaryFace], list[Edge]]:
    """These faces and all that can be reached without passing a sharp edge or a face that `rolls`."""
    joints: dict[Edge, None] = {}
    for face in faces:
        for edge in face.edges:
            if edge.joint != "sharp" and edge.faces[0] is not edge.faces[1] and not any(map(rolls, edge.faces)):
                joints[edge] = None
                faces += [other for other in edge.faces if other not in faces]
    return faces, list(joints)


def _freedoms(faces: set[BoundaryFace]) -> list[tuple[BoundaryFace, IntArray]]:
    """The ways in which faces may follow, as numbers of their motions, from the least welcome to the most."""
    shift, offset = np.array([0, 1, 2, WIDENING]), np.array([OFFSET])
    ordered = sorted(faces, key=lambda face: (-round(face.surface.least_radius, 4), face.number))
    fillets = [face for face in ordered if is_fillet(face)]
    rounds = [face for face in ordered if face not in fillets and np.isfinite(face.surface.least_radius)]
    flat = [face for face in ordered if face not in fillets + rounds]
    ranks = (flat, offset), (rounds, shift), (rounds, offset), (fillets, offset), (fillets, shift)
    return [(face, numbers) for group, numbers in ranks for face in group]


def _needed(matrix: FloatArray, wanted: FloatArray, freedoms: Sequence[IntArray]) -> IntArray:
    """Give up each freedom in turn if the equations can be met without it, and return the columns that remain."""
    columns = np.concatenate([np.zeros(0, dtype=int), *freedoms])
    solution, open_ways = _solutions(matrix[:, columns], wanted)
    needed = np.ones(len(columns), dtype=bool)
    for freedom in freedoms:
        rows = np.isin(columns, freedom)
        change, still_open = _solutions(open_ways[rows], -solution[rows])
        if np.abs((trial := solution + open_ways @ change)[rows]).max() < _NONE:
            solution, open_ways, needed[rows] = trial, open_ways @ still_open, False
    return columns[needed]


def _solutions(matrix: FloatArray, wanted: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least solution of linear equations, and the directions in which it may be changed freely."""
    left, values, right = np.linalg.svd(matrix)
    rank = int((values > 10 * _NONE).sum())
    return right[:rank].T @ (left[:, :rank].T @ wanted / values[:rank, None]), right[rank:].T
