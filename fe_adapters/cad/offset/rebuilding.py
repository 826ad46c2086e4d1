"""Give some faces new surfaces, and extend or trim their neighbours to meet them. Nothing here knows why they move."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.offset.boundary import SAMPLES, Boundary, BoundaryFace, Corner, Edge
from fe_adapters.cad.offset.curves import add_circle, add_ellipse, add_line, add_spline, dot, unit
from fe_adapters.cad.offset.meeting import Moves, carried, met, sheet_of
from fe_adapters.cad.offset.step_text import StepText
from fe_adapters.cad.offset.surfaces import LEAST, TOLERANCE
from fe_adapters.cad.survey import written
from fe_adapters.errors import FEError

_MOST_SAMPLES = 1025


@dataclass(frozen=True)
class Rebuilt:
    """The new solid as text, the faces that have changed, and `SAMPLES` new points on each edge that has."""

    text: StepText
    faces: list[BoundaryFace]
    edges: dict[Edge, FloatArray]

    def points(self, edge: Edge) -> FloatArray:
        return self.edges.get(edge, edge.points)

    def outline(self, face: BoundaryFace) -> FloatArray:
        return np.vstack([np.empty((0, 3)), *map(self.points, face.edges)])


def rebuilt(boundary: Boundary, moves: Moves) -> Rebuilt:
    """Raises an `FEError` that names the place, if the same faces cannot meet in the same edges and corners."""
    text = boundary.text.copied()
    touched = dict.fromkeys(corner for face in moves for edge in face.edges for corner in edge.corners)
    corners = {corner: _corner(corner, moves) for corner in touched}
    for corner, point in corners.items():
        text.put(corner.reference, "VERTEX_POINT", text.add_point(point))
    edges = {}
    for edge in dict.fromkeys(edge for corner in corners for edge in corner.edges):
        ends = np.array([corners.get(corner, corner.point) for corner in edge.corners])
        curve, edges[edge] = _edge(text, edge, moves, ends)
        text.put(edge.reference, "EDGE_CURVE", *(corner.reference for corner in edge.corners), curve, True)
    result = Rebuilt(text, list(dict.fromkeys([*moves, *(face for edge in edges for face in edge.faces)])), edges)
    for face in result.faces:
        try:
            surface, outward = sheet_of(face, moves).added(text, result.outline(face))
        except FEError as error:
            raise FEError(f"{face.label} {error}.") from None
        bounds = text.simple(face.reference)[1][0]
        text.put(face.reference, "ADVANCED_FACE", bounds, surface, outward == (face.outward > 0))
    return result


def listed(faces: Sequence[BoundaryFace]) -> str:
    *first, last = dict.fromkeys(face.label for face in faces)
    return f"{', '.join(first)} and {last}" if first else last


def _corner(corner: Corner, moves: Moves) -> FloatArray:
    old, rails = corner.point[None], []
    # A seam has no second surface to fix it, so it stays where its own surface carries it.
    for edge in corner.edges:
        if edge.joint == "flush":
            near = edge.points[:2] if edge.corners[0] is corner else edge.points[-2:]
            normal = edge.faces[0].surface.distance(near.mean(axis=0, keepdims=True))[1][0]
            rails.append((carried(edge.faces, moves, old)[0], unit(np.cross(normal, near[1] - near[0]))))
    points, distances = met(corner.edges, moves, old, carried(corner.faces, moves, old), rails=rails)
    if not np.abs(distances).max() <= TOLERANCE + _looseness(corner.faces, old):
        raise FEError(f"{listed(corner.faces)} would no longer meet in one corner, as they do at {written(old[0])}.")
    return points[0]


def _edge(text: StepText, edge: Edge, moves: Moves, ends: FloatArray) -> tuple[str, FloatArray]:
    """Add the edge's new curve to the text. Return it, and points on it."""
    # An edge need not be written more exactly than it came.
    tolerance = TOLERANCE / 10 + _looseness(edge.faces, edge.points) / 4
    points = fine = _traced(edge, moves, ends, edge.points)
    if not np.array_equal(*ends):
        # The kernel lets an edge end a little beside its corner, and so must its new curve.
        tolerance += np.linalg.norm(edge.points[[0, -1]] - [corner.point for corner in edge.corners], axis=1).max() / 4
    for add in (add_line, add_circle, *([add_ellipse] if edge.curve.kind == "ELLIPSE" else [])):
        if curve := add(text, points, tolerance):
            return curve, points
    while not (curve := add_spline(text, fine, max(tolerance, TOLERANCE))):
        if len(fine) >= _MOST_SAMPLES:
            raise FEError(f"{_named(edge)} is not smooth enough to be rebuilt within {TOLERANCE:g} mm.")
        fine = _traced(edge, moves, ends, edge.sampled(2 * len(fine) - 1))
    return curve, points


def _traced(edge: Edge, moves: Moves, ends: FloatArray, old: FloatArray) -> FloatArray:
    """The new places of the edge's `old` points, between its new `ends`."""
    ends = ends + old[[0, -1]] - [corner.point for corner in edge.corners]
    guess, shares = _guess(edge, moves, ends, old), np.linspace(0, 1, len(old))[:, None]
    guess = guess + (1 - shares) * (ends[0] - guess[0]) + shares * (ends[1] - guess[-1])
    along, most = unit(np.gradient(guess, axis=0)), TOLERANCE + _looseness(edge.faces, old)
    rough = edge.joint == "tangent" and edge.on_spline
    # The normals of a spline would make the edge wobble, so they are used only if the guess is not good enough.
    points, distances = met([edge], moves, old, guess, along, by_normals=not rough)
    if rough and not np.abs(distances).max() <= most:
        points = met([edge], moves, old, guess, along)[0]
        points = points + (1 - shares) * (ends[0] - points[0]) + shares * (ends[1] - points[-1])
        distances = _gaps(edge.faces, moves, points) - _gaps(edge.faces, {}, old)
    errors = np.abs(distances[1:-1]).max(axis=1)
    if not errors.max() <= most:
        raise FEError(f"{listed(edge.faces)} would no longer meet, as they do at {written(old[1 + errors.argmax()])}.")
    points[[0, -1]] = ends
    chords, before = np.diff(points, axis=0), np.diff(old, axis=0)
    length, was = (np.linalg.norm(each, axis=1).sum() for each in (chords, before))
    if (dot(chords, before) <= 0).any() or length < min(LEAST, was / 2):
        raise FEError(f"{_named(edge)} would shrink to nothing. It is {was:.3g} mm long.")
    return points


def _guess(edge: Edge, moves: Moves, ends: FloatArray, old: FloatArray) -> FloatArray:
    """Carry the edge along with its faces, after it has been trimmed or extended as far as its ends slide."""
    if edge.curve.kind != "LINE" and edge.corners[0] is not edge.corners[1]:
        slid = ends - carried(edge.faces, moves, old[[0, -1]]) + old[[0, -1]]
        old = edge.sampled(len(old), slid)
    motions = carried(edge.faces, moves, old) - old
    for end, inner, next_inner in (0, 1, 2), (-1, -2, -3):
        first, second, third = motions[[end, inner, next_inner]]
        # The tip of a cone does not move as the points beside it do.
        if np.linalg.norm(first - second) > 10 * np.linalg.norm(second - third) + TOLERANCE:
            motions[end] = second
    return old + motions


def _gaps(faces: Sequence[BoundaryFace], moves: Moves, points: FloatArray) -> FloatArray:
    return np.column_stack([sheet_of(face, moves).distance(points)[0] for face in faces])


def _looseness(faces: Sequence[BoundaryFace], points: FloatArray) -> float:
    """How far these points of the solid as it came are from the faces on which they should lie."""
    return float(np.abs(_gaps(faces, {}, points)).max())


def _named(edge: Edge) -> str:
    first, second = edge.faces
    if first is second:
        return f"the piece of {first.label} near {written(edge.points[SAMPLES // 2])}"
    return f"the edge at {written(edge.points[SAMPLES // 2])}, between {listed(edge.faces)},"
