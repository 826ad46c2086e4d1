"""The stress just below a sharp inner edge, from elements that are larger than the depth.

FE is wrong in the elements at the edge, and right a little further away. There the stress is read at two distances
along the same direction, and carried back by the power laws of Williams (J Appl Mech 19 (1952) 526).
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.spatial import KDTree

from fe_adapters.mesh.skin import unit_vectors
from rbdo.arrays import BoolArray, FloatArray, IntArray
from rbdo.fe.subsurface.rays import Interior, Rays, transformed
from rbdo.fe.subsurface.sides import InnerEdges, Sides

# FE is trusted from this many spacings of the nodes, but the power law only within this share of the wall.
_TRUSTED, _OF_WALL = 4.0, 0.2
# Assumed. It only gives the stress along the edge, which a corner in plane strain adds.
_POISSON = 0.3
# The row of nodes next to the edge is moved to this many depths from it, where the stress at the depth peaks.
_FIRST_ROW = 0.3
# A point that is nearer to the edge than this share of the disturbed zone lies on it.
_ON_THE_EDGE = 1e-3
# Slopes: how far a flank may be from flat, and how far below it its stress is read.
_FLAT, _LEAN = 0.35, 0.05
# The signs of the components in the mirror image about the bisector, and those that lie across the edge.
_MIRRORED = np.array([1, 1, 1, -1, -1, 1], np.float32)
_IN_PLANE = np.array([1, 1, 0, 1, 0, 0], bool)


def wedge_exponent(folds: FloatArray) -> FloatArray:
    """The power of 1 / distance by which stress rises into a corner that is opened."""
    return np.interp(
        np.degrees(folds), [0, 15, 30, 45, 60, 90, 120, 180], [0, 0.143, 0.248, 0.326, 0.384, 0.456, 0.488, 0.5]
    )


def _sliding_exponent(folds: FloatArray) -> FloatArray:
    """The same for a corner that is sheared across its edge."""
    return np.interp(np.degrees(folds), [77.5, 90, 120, 150, 180], [0, 0.091, 0.269, 0.402, 0.5])


@dataclass(frozen=True)
class Corners:
    """The `points` whose place at the depth is too near a sharp inner edge for the mesh. All arrays run over them.

    A coarse mesh has no node where the stress at the depth peaks, just beside the edge. So the rows of nodes on the
    flanks stand for strips of the surface that are nearer the edge, and narrower.

    Attributes:
        origins, folds, axes: the nearest point of the edge, with its fold and its axes as in `InnerEdges`.
        trusted: the distance from the edge at which FE is read, and again at twice as much.
        places, strips: `[point, 3]` in these axes, the place at the depth and the strip above it.
        crowding: the strip's area, as a share of the point's own.
    """

    interior: Interior
    points: IntArray
    origins: IntArray
    folds: FloatArray
    axes: FloatArray
    trusted: FloatArray
    places: FloatArray
    strips: FloatArray
    crowding: FloatArray

    @classmethod
    def of(cls, interior: Interior, sides: Sides, offsets: FloatArray, sharp: BoolArray) -> "Corners":
        """`offsets[point, 3]` lead from each point to its place at the depth."""
        edges, surface = sides.inner_edges, interior.points
        trusted, real = _trusted(interior, edges), np.flatnonzero(sharp[edges.points])
        zones = np.minimum(_TRUSTED * edges.spacing, trusted / (2 * _OF_WALL))
        reach = 2 * zones[real].max(initial=0)
        distances, nearest = KDTree(surface[edges.points[real]]).query(surface, distance_upper_bound=reach)
        points = np.flatnonzero(np.isfinite(distances) & offsets.any(axis=1))
        points = points[distances[points] < 2 * zones[real[nearest[points]]]]
        edge = real[nearest[points]]
        origins, folds, axes, trusted, zones = (
            each[edge] for each in (edges.points, edges.folds, edges.axes, trusted, zones)
        )

        depths = np.maximum(np.einsum("pi,pi->p", axes[:, 0], offsets[origins]), 1e-9)
        arms = np.einsum("pij,pj->pi", axes, surface[points] - surface[origins]) * [1, 1, 0]
        # A point on the edge's own line is off it by rounding, which the power law would blow up.
        arms[np.linalg.norm(arms, axis=1) < _ON_THE_EDGE * zones] = 0
        ways = np.einsum("pij,pj->pi", axes, offsets[points])
        on_end_face = np.hypot(ways[:, 0], ways[:, 1]) < np.abs(ways[:, 2]) / 2
        ways[:, 2], away = 0, np.linalg.norm(arms, axis=1)
        on_flank = ~on_end_face & (np.abs((arms * unit_vectors(ways)).sum(axis=1)) <= _FLAT * np.maximum(away, depths))

        power = np.maximum(np.log(zones / _TRUSTED / (_FIRST_ROW * depths)) / np.log(_TRUSTED), 0) * on_flank
        strips = arms * (np.minimum(away / zones, 1) ** power)[:, None]
        crowding = (power + 1) * np.clip(away / zones, 1 / (3 * _TRUSTED), 1) ** power
        places = _at_least(strips + ways, depths)
        # A ray along the flank itself might leave the solid.
        strips = _at_least(strips + _LEAN * unit_vectors(ways) * _lengths(strips), _FIRST_ROW * depths)
        strips[away == 0, 0] = _FIRST_ROW * depths[away == 0]
        found = cls(interior, points, origins, folds, axes, trusted, places, strips * on_flank[:, None], crowding)
        near = (on_flank | on_end_face) & (away < zones) & (_lengths(places)[:, 0] < trusted)
        return found.among(near).within_solid()

    def among(self, chosen: BoolArray) -> "Corners":
        return Corners(self.interior, *(getattr(self, each.name)[chosen] for each in fields(self)[1:]))

    def on_surface(self) -> "Corners":
        """Those on the flanks, with their strips as the places at which the stress is wanted."""
        return replace(self, places=self.strips).among(_lengths(self.strips)[:, 0] > 0).within_solid()

    def within_solid(self) -> "Corners":
        """Those for which FE can be read. Beyond a gap or on a curved flank, it may not."""
        own, opposite = self._rays()
        return self.among(np.minimum(own.lengths, opposite.lengths) > 2 * self.trusted)

    def _rays(self) -> Iterator[Rays]:
        """The rays from the edge through each place, and through its mirror image about the bisector."""
        for signs in ([1, 1, 1], [1, -1, 1]):
            directions = np.einsum("pji,pj->pi", self.axes, unit_vectors(self.places) * signs)
            yield self.interior.rays(self.origins, directions, 2.1 * self.trusted)

    def stress(self) -> FloatArray:
        """`[point, case, 6]`, at the `places`."""
        folds, axes, trusted = self.folds, self.axes, self.trusted
        readings = [
            np.array([transformed(rays.stress_at(each * trusted), axes) for each in (1, 2)]) for rays in self._rays()
        ]
        own, opposite = readings[0], readings[1] * _MIRRORED
        for each in (own, opposite):
            each[..., 2] -= _POISSON * (each[..., 0] + each[..., 1])

        # Opening is symmetric about the bisector. Sliding and tearing are antisymmetric.
        symmetric = np.where(_IN_PLANE, wedge_exponent(folds)[:, None], 0)
        antisymmetric = np.where(_IN_PLANE, _sliding_exponent(folds)[:, None], 0)
        antisymmetric[:, 4:] = (folds / (np.pi + folds))[:, None]
        shares = _lengths(self.places)[:, 0] / trusted
        stress = _carried((own + opposite) / 2, symmetric, shares) + _carried(
            (own - opposite) / 2, antisymmetric, shares
        )
        stress[..., 2] += _POISSON * (stress[..., 0] + stress[..., 1])
        return transformed(stress, axes.transpose(0, 2, 1))


def _trusted(interior: Interior, edges: InnerEdges) -> FloatArray:
    """`[edge point]`: the distance at which FE is read. The walls are measured on the bisector and on both flanks."""
    walls = _TRUSTED * edges.spacing / _OF_WALL
    for angles in (-edges.folds / 2, 0 * edges.folds, edges.folds / 2):
        directions = np.cos(angles)[:, None] * edges.axes[:, 0] + np.sin(angles)[:, None] * edges.axes[:, 1]
        walls = interior.rays(edges.points, directions, walls).lengths
    return _OF_WALL * walls


def _lengths(vectors: FloatArray) -> FloatArray:
    return np.linalg.norm(vectors, axis=1, keepdims=True)


def _at_least(vectors: FloatArray, lengths: FloatArray) -> FloatArray:
    return unit_vectors(vectors) * np.maximum(_lengths(vectors), lengths[:, None])


def _carried(readings: FloatArray, exponents: FloatArray, shares: FloatArray) -> FloatArray:
    """Carry `readings[2, point, case, 6]` at the distances 1 and 2 to the distances `shares[point]`.

    Stress times distance to the power `exponents[point, 6]` is taken as linear in the distance.
    """
    share = shares[:, None]
    near, far = (2 - share) / share**exponents, (share - 1) * (2 / share) ** exponents
    return readings[0] * near[:, None].astype(np.float32) + readings[1] * far[:, None].astype(np.float32)
