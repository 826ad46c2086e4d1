"""A round patch on named faces, such as the seat of a washer.

The patch is what a ball cuts out of the faces. The ball's centre lies on their surface, carried on across any hole.
Its rim becomes an edge of the solid, so every mesh follows it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial.transform import Rotation

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.face_names import names_in, without
from fe_adapters.cad.facets import facets_of, triangle_distances, xyz
from fe_adapters.cad.survey import written
from fe_adapters.cad.topology import edge_point
from fe_adapters.errors import FEError

# The rim keeps this share of the radius away from a corner, and from an edge that it would only graze.
_GAP = 0.02
# To do so the radius may grow by this share.
_MOST_GROWTH = 0.1
# An edge this close to the rim, as a share of the radius, lies on it.
_ON_RIM = 1e-4
# Moving the centre sideways may move its foot on a curved face this many times as far.
_MOST_SWAY = 3.0
# Samples of an edge that comes near the patch lie this share of the radius apart.
_SPACING = 0.04
_AREA_TOLERANCE = 1e-3


@dataclass(frozen=True)
class _Ball:
    centre: FloatArray
    radius: float
    # `[3, 3]`: two directions along the surface, and its normal.
    frame: FloatArray

    def gaps(self, points: FloatArray) -> FloatArray:
        """How far each point lies outside, as a share of the radius."""
        return np.linalg.norm(points - self.centre, axis=-1) / self.radius - 1


def with_patch(shape: Any, name: str, centre: Sequence[float], diameter: float) -> Any:
    """Cut a round patch out of the faces of one name. Only the patch keeps that name.

    Args:
        shape: A solid of `netgen.occ`. The returned solid takes its place.
        name: The name of the faces. Those that do not touch, such as both sides of a lug, each get a patch.
        centre: The middle of the patch, in mm. It may lie above or below the face, or anywhere on the axis of a hole.
        diameter: In mm. Where the rim would graze an edge and leave a sliver, it grows by a few per cent.

    Example:
        >>> from netgen import occ
        >>> from fe_adapters import with_patch
        >>> plate = occ.Box((0, 0, 0), (60, 40, 5))
        >>> plate.faces.Max(occ.Z).name = "washer"
        >>> plate = with_patch(plate, "washer", (20, 20, 5), 16)
        >>> [round(face.mass, 2) for face in plate.faces if face.name == "washer"]
        [201.06]
    """
    return imprinted(shape, name, centre, diameter)[0]


def imprinted(shape: Any, name: str, centre: Sequence[float], diameter: float) -> tuple[Any, list[str]]:
    """The solid of `with_patch`, and a remark on each way in which the patch is not the round one asked for."""
    if not (faces := faces_named(shape, name)):
        raise FEError(f'The shape has no face named "{name}" to put a patch on.')
    if np.shape(centre) != (3,) or not np.isfinite(centre).all() or not 0 < diameter < np.inf:
        raise FEError("A patch needs a centre of three numbers and a positive diameter, in mm.")
    try:
        return _imprinted(shape, name, faces, centre, diameter)
    except (FEError, MemoryError):
        raise
    except Exception as error:  # The kernel's exceptions share no narrower base.
        raise _failure(centre) from error


def _imprinted(
    shape: Any, name: str, faces: list[Any], centre: Sequence[float], diameter: float
) -> tuple[Any, list[str]]:
    from netgen import occ

    balls, rims, remarks, area = [], [], [], 0.0
    for group in _touching(faces):
        foot, frame = _foot(group, np.array(centre, dtype=float), diameter / 2)
        curves = {edge: _sampled(edge, foot, diameter / 2) for face in group for edge in face.edges}
        ball = _clear_of_edges(_Ball(foot, diameter / 2, frame), list(curves.values()))
        solid = _solid(ball, np.concatenate(list(curves.values())))
        pieces = [piece for face in group for piece in (_copy(face) * solid).faces]
        covered = sum(piece.mass for piece in pieces)
        # A thinner ring than this is no seat, unless the face itself is that small.
        if covered < min(4 * _GAP * np.pi * ball.radius**2, sum(face.mass for face in group) / 2):
            reach = min(face.Distance(occ.Vertex(occ.Pnt(*foot))) for face in group)
            raise FEError(
                f"the patch {'barely touches' if covered else 'misses'} its face, whose nearest point is "
                f"{reach:.3g} mm from {written(foot)}. Correct the centre, or give a larger diameter."
            )
        remarks += _remarks(group, curves, ball, diameter, covered)
        sampled = {edge: _sampled(edge, foot, ball.radius) for piece in pieces for edge in piece.edges}
        rims += [edge for edge, points in sampled.items() if _is_new_rim(edge, points, ball, list(curves))]
        balls.append(ball)
        area += covered
    cut = occ.Glue([shape, *rims]).solids[0] if rims else shape
    for face in faces_named(cut, name):
        if not any(_inside(face, ball) for ball in balls):
            face.name = without(face.name, name) or None
    reached = sum(face.mass for face in faces_named(cut, name))
    if max(abs(reached / area - 1), abs(cut.mass / shape.solids[0].mass - 1)) > _AREA_TOLERANCE:
        raise _failure(centre)
    return cut, list(dict.fromkeys(remarks))


def _failure(centre: Sequence[float]) -> FEError:
    return FEError(
        f"the CAD kernel could not cut the patch at {written(centre)} out of its face. Change its diameter a little, "
        "or split the face in your CAD program."
    )


def faces_named(shape: Any, name: str) -> list[Any]:
    return [face for face in shape.faces if name in names_in(face.name)]


def _copy(face: Any) -> Any:
    """The kernel's operations leave marks on their input."""
    return face.Move((0, 0, 0))


def _touching(faces: list[Any]) -> list[list[Any]]:
    edges, groups = [set(face.edges) for face in faces], DisjointSet(range(len(faces)))
    for one, other in combinations(range(len(faces)), 2):
        if edges[one] & edges[other]:
            groups.merge(one, other)
    return [[faces[number] for number in sorted(group)] for group in groups.subsets()]


def _foot(faces: list[Any], centre: FloatArray, radius: float) -> tuple[FloatArray, FloatArray]:
    """The point below the centre on the surface of these faces, and the frame there."""
    starts = []
    for face in faces:
        (facets,) = facets_of(_copy(face))
        distances = triangle_distances(centre, facets.triangles)
        starts.append((distances.min(), face.surf, facets.parameters[facets.corners[distances.argmin()]].mean(axis=0)))
    nearest = min(distance for distance, _, _ in starts)
    # Round a hole the nearest face may be a chamfer, which has no one point below the centre.
    feet = [_foot_on(surface, uv, centre, radius) for distance, surface, uv in starts if distance <= nearest + radius]
    if not (found := [foot for foot in feet if foot]):
        raise FEError(f"the centre {written(centre)} is too far from this curved face. Put it on the face's surface.")
    return min(found, key=lambda foot: float(np.linalg.norm(foot[0] - centre)))


def _foot_on(surface: Any, uv: FloatArray, centre: FloatArray, radius: float) -> tuple[FloatArray, FloatArray] | None:
    def projected(point: FloatArray) -> FloatArray:
        """The nearest point and the two tangents there, by Gauss-Newton; not finite if that does not converge."""
        place = uv
        for _ in range(200):
            values = np.array([xyz(each) for each in surface.D1(*place)])
            step = np.linalg.lstsq(values[1:].T, point - values[0], 1e-12)[0]
            if np.linalg.norm(step @ values[1:]) < 1e-9 * radius:
                return values
            place = place + step
        return np.full((3, 3), np.nan)

    foot, along, across = projected(centre)
    if not np.linalg.norm(normal := np.cross(along, across)) > 0:
        return None
    frame = np.array([along, np.cross(normal, along), normal])
    frame /= np.linalg.norm(frame, axis=1, keepdims=True)
    nudge = 1e-2 * radius
    steady = all(np.linalg.norm(projected(centre + nudge * way)[0] - foot) < _MOST_SWAY * nudge for way in frame[:2])
    return (foot, frame) if steady else None


def _sampled(edge: Any, centre: FloatArray, radius: float) -> FloatArray:
    """Points along an edge, from end to end. They lie close together where it comes near the patch."""
    shares = np.linspace(0, 1, 17)
    points = np.array([edge_point(edge, share) for share in shares])
    for _ in range(20):
        lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
        near = np.linalg.norm(points[1:] - centre, axis=1) < (1 + _MOST_GROWTH + _GAP) * radius + 2 * lengths
        if not len(long := np.flatnonzero(near & (lengths > _SPACING * radius))):
            break
        middles = (shares[long] + shares[long + 1]) / 2
        shares = np.insert(shares, long + 1, middles)
        points = np.insert(points, long + 1, [edge_point(edge, share) for share in middles], axis=0)
    return points


def _clear_of_edges(ball: _Ball, curves: list[FloatArray]) -> _Ball:
    """Grow the ball until its rim neither grazes an edge nor passes close by a corner."""
    growth = 0.0
    for gap in sorted(gap for points in curves for gap in _critical(ball.gaps(points))):
        if abs(gap - growth) < _GAP:
            growth = gap + _GAP
    if growth > _MOST_GROWTH:
        raise FEError("the patch's rim runs so close to edges that it would leave slivers. Give another diameter.")
    return _Ball(ball.centre, ball.radius * (1 + growth), ball.frame)


def _critical(gaps: FloatArray) -> Iterator[float]:
    """The gaps at which a rim would touch this edge, or pass through one of its ends."""
    # An edge or a corner that lies on the rim already leaves no sliver.
    if np.abs(gaps).max() > _ON_RIM:
        slopes = np.diff(gaps)
        yield from gaps[1:-1][slopes[:-1] * slopes[1:] <= 0]
        yield from (end for end, inner in gaps[[[0, 1], [-1, -2]]] if abs(end) > _ON_RIM or abs(inner) < _SPACING / 50)


def _solid(ball: _Ball, on_edges: FloatArray) -> Any:
    """The ball in the kernel. Its poles are off the surface, and its seam, which leaves a corner, is far from edges."""
    from netgen import occ

    angles = np.radians(np.arange(10, 370, 30))
    ways = np.column_stack([np.cos(angles), np.sin(angles)]) @ ball.frame[:2]
    room = np.linalg.norm(ball.centre + ball.radius * ways[:, None] - on_edges, axis=2).min(axis=1)
    # The first place that will do, so that it is the same in similar designs.
    seam = ways[np.minimum(room / ball.radius, 10 * _GAP).round(3).argmax()]
    turn = Rotation.from_matrix(np.column_stack([seam, np.cross(ball.frame[2], seam), ball.frame[2]])).as_rotvec()
    solid = occ.Sphere(occ.Pnt(*ball.centre), ball.radius)
    return solid.Rotate(occ.Axis(occ.Pnt(*ball.centre), occ.Dir(*turn)), np.degrees(np.linalg.norm(turn)))


def _is_new_rim(edge: Any, points: FloatArray, ball: _Ball, old_edges: list[Any]) -> bool:
    from netgen import occ

    if np.abs(ball.gaps(points)).max() > _ON_RIM:
        return False
    return bool(occ.Compound(old_edges).Distance(occ.Vertex(occ.Pnt(*edge_point(edge, 0.37)))) > _ON_RIM * ball.radius)


def _inside(face: Any, ball: _Ball) -> bool:
    points = np.array([edge_point(edge, share) for edge in face.edges for share in np.linspace(0, 1, 7)])
    return bool(ball.gaps(points).max() < _GAP / 2)


def _remarks(faces: list[Any], curves: dict[Any, FloatArray], ball: _Ball, diameter: float, area: float) -> list[str]:
    if all(_inside(face, ball) for face in faces):
        fits = max(ball.gaps(points).max() for points in curves.values()) > -5 * _GAP
        return [] if fits else [f"the patch covers its whole face, of {area:.4g} mm^2."]
    remarks = []
    if ball.radius > diameter / 2:
        remarks.append(f"the patch would leave a sliver at an edge, so its diameter is {2 * ball.radius:.3g} mm.")
    # A seam, or an edge between two of the faces, is counted twice.
    outline = [edge for edge, count in Counter(edge for face in faces for edge in face.edges).items() if count == 1]
    if any((gaps := ball.gaps(curves[edge])).min() < -_GAP / 2 and gaps.max() > -_ON_RIM for edge in outline):
        remarks.append(f"the patch hangs over an edge, and only the {area:.4g} mm^2 on its face count.")
    return remarks
