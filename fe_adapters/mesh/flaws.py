"""Find where a failed mesh went wrong, and the smaller elements that may cure it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from fe_adapters.arrays import BoolArray, FloatArray, IntArray
from fe_adapters.mesh import elements
from fe_adapters.mesh.sizing import Spots
from fe_adapters.mesh.tetrahedra import Mesh

_SIDES = elements.EDGES[:3]
_TET_FACES = [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]
# Netgen ignores a wish that is near the size it has.
_SHRINK = 0.5
# The least volume over the cube of the longest side. A regular element has 0.12.
_FLAT = 1e-9
_ALONG_A_SIDE = np.linspace(0, 1, 5)[:, None, None]


@dataclass(frozen=True)
class Flaw:
    """Why an attempt at a mesh failed, and where.

    Attributes:
        reason: a clause, such as "the mesher crashed".
        face: the CAD face, counted from 0.
        place: a point of the trouble in mm, unless it is the whole face.
        spots: what the next attempt should ask for. Without any, it asks for smaller elements all round the face.
        is_guess: the face is only the likeliest cause.
        is_final: a finer mesh cannot help.
    """

    reason: str
    face: int
    place: tuple[float, ...] | None = None
    spots: Spots = ()
    is_guess: bool = False
    is_final: bool = False


@dataclass(frozen=True)
class Shell:
    """A surface mesh of flat `triangles[triangle, 3]`, and the CAD face of each."""

    nodes: FloatArray
    triangles: IntArray
    faces: IntArray

    @classmethod
    def of(cls, mesh: Mesh) -> "Shell":
        return cls(mesh.nodes, mesh.triangles[:, :3], mesh.faces)

    @property
    def corners(self) -> FloatArray:
        return self.nodes[self.triangles]

    def flaw(self, reason: str, chosen: IntArray) -> Flaw:
        """Blame these triangles, and name the face that has most of them."""
        face = int(np.bincount(self.faces[chosen]).argmax())
        place = self.corners[chosen[self.faces[chosen] == face][0]].mean(axis=0)
        return Flaw(reason, face, tuple(place.tolist()), _halved(self.nodes, self.triangles[chosen][:, _SIDES]))

    def nearest(self, points: FloatArray) -> IntArray:
        triangles: IntArray = KDTree(self.corners.mean(axis=1)).query(points)[1]
        return triangles


def holes(shell: Shell, needed: BoolArray) -> Flaw | None:
    """Where the surface mesh is not closed, or has closed over a face that is `needed[face]`."""
    reason = "the surface could not be meshed"
    sides = np.sort(shell.triangles[:, _SIDES].reshape(-1, 2), axis=1)
    sides, first, uses = np.unique(sides, axis=0, return_index=True, return_counts=True)
    odd = uses % 2 == 1
    bare = np.setdiff1d(np.arange(len(needed)), shell.faces)
    if not odd.any():
        lost = bare[needed[bare]]
        return Flaw(reason, int(lost[0])) if len(lost) else None
    spots = _halved(shell.nodes, sides[odd])
    if len(bare):
        return Flaw(reason, int(bare[0]), None, spots)
    return replace(shell.flaw(reason, first[odd] // 3), spots=spots)


def pinches(shell: Shell, segments: IntArray, strays: IntArray) -> Flaw | None:
    """The faces on which more than two triangles share a side, unless it is among the `segments` of one CAD edge.

    Both halves of a coarse bore may take the same diameter for a side, which closes the bore. Where Netgen mends that
    by itself, it leaves a corner's parameters to chance, and with them the mid-side nodes: such triangles are `strays`.
    """
    keys = np.sort(shell.triangles[:, _SIDES], axis=2).astype(np.int64) @ [len(shell.nodes), 1]
    sides, uses = np.unique(keys, return_counts=True)
    on_edges, edges = np.unique(np.sort(segments, axis=1).astype(np.int64) @ [len(shell.nodes), 1], return_counts=True)
    crowded = np.setdiff1d(sides[uses > 2], on_edges[edges == 1])
    pinched = np.union1d(np.flatnonzero(np.isin(keys, crowded).any(axis=1)), strays)
    if not len(pinched):
        return None
    longest = np.linalg.norm(shell.corners - np.roll(shell.corners, 1, axis=1), axis=2).max(axis=1)
    spots: list[tuple[float, float, float, float]] = []
    # The pinch would only move along the bore, so all of it that is about as coarse gets finer.
    for face in np.unique(shell.faces[pinched]):
        coarse = (shell.faces == face) & (longest > _SHRINK * longest[pinched[shell.faces[pinched] == face]].max())
        spots += _halved(shell.nodes, shell.triangles[coarse][:, _SIDES])
    return replace(shell.flaw("the surface mesh is pinched", pinched), spots=tuple(spots))


def excess(shell: Shell, most: int) -> Flaw | None:
    """The face with the most triangles, if all together are too many to solve."""
    if len(shell.triangles) <= most:
        return None
    counts = np.bincount(shell.faces)
    reason = f"the surface needs {counts.sum():,} triangles, which is too many to solve, and {counts.max():,} lie"
    return Flaw(reason, int(counts.argmax()), is_final=True)


def crossings(shell: Shell) -> Flaw | None:
    """Where triangles cut through each other, as the chords of a thin, curved wall do."""
    corners = shell.corners
    centres = corners.mean(axis=1)
    reach = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    near = KDTree(centres).query_ball_point(centres, 2 * reach)
    pairs = np.column_stack([np.repeat(np.arange(len(near)), [len(each) for each in near]), np.concatenate(near)])
    pairs = pairs[np.linalg.norm(centres[pairs[:, 0]] - centres[pairs[:, 1]], axis=1) <= reach[pairs].sum(axis=1)]
    crossing = np.zeros(len(pairs), dtype=bool)
    for one, other in (pairs.T, pairs.T[::-1]):
        for side in _SIDES:
            ends = shell.triangles[one][:, side]
            apart = (ends[:, :, None] != shell.triangles[other][:, None]).all(axis=(1, 2))
            crossing[apart] |= _pierces(shell.nodes[ends[apart]], corners[other[apart]])
    return shell.flaw("the surface mesh cuts through itself", np.unique(pairs[crossing])) if crossing.any() else None


def voids(shell: Shell, tets: IntArray) -> Flaw | None:
    """Where the tetrahedra leave a gap, or overlap."""
    walls = np.sort(np.vstack([tets[:, _TET_FACES].reshape(-1, 3), shell.triangles]), axis=1)
    walls = walls[np.lexsort(walls.T)]
    starts = np.flatnonzero(np.r_[True, (walls[1:] != walls[:-1]).any(axis=1)])
    loose = walls[starts[np.diff(starts, append=len(walls)) != 2]]
    if not len(loose):
        return None
    return shell.flaw("the volume could not be filled", np.unique(shell.nearest(shell.nodes[loose].mean(axis=1))))


def thinnest(shell: Shell, reason: str) -> Flaw:
    """Suspect the triangle that is most like a needle."""
    sides = shell.corners - np.roll(shell.corners, 1, axis=1)
    slenderness = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / (sides**2).sum(axis=(1, 2))
    return replace(shell.flaw(reason, slenderness.argmin(keepdims=True)), is_guess=True)


def flats(mesh: Mesh) -> Flaw | None:
    """Where elements have next to no volume, as between two faces that lie on each other."""
    corners = mesh.nodes[mesh.tets[:, :4]]
    longest = np.linalg.norm(np.diff(corners[:, elements.EDGES], axis=2), axis=3).max(axis=(1, 2))
    flat = np.abs(mesh.corner_volumes()) < _FLAT * longest**3
    if not flat.any():
        return None
    shell = Shell.of(mesh)
    return shell.flaw("elements have no thickness", np.unique(shell.nearest(corners[flat].mean(axis=1))))


def folds(mesh: Mesh, folded: IntArray) -> Flaw:
    """Blame the surface next to these elements."""
    shell, tets = Shell.of(mesh), mesh.tets[folded]
    # A fold comes from a curved side, whose middle node belongs to triangles too.
    touching = np.flatnonzero(np.isin(mesh.triangles[:, 3:], tets[:, 4:]).any(axis=1))
    chosen = np.union1d(touching, shell.nearest(mesh.nodes[tets[:, :4]].mean(axis=1)))
    return shell.flaw("curved elements are inverted", chosen)


def wrong_volume(mesh: Mesh, areas: FloatArray, sentence: str) -> Flaw:
    """Suspect the face whose mesh is furthest from its true area, `areas[face]`."""
    points, weights = elements.triangle_rule(3)
    tangents = elements.tangents(mesh.nodes[mesh.triangles], points)
    own = np.linalg.norm(np.cross(tangents[:, :, 0], tangents[:, :, 1]), axis=2) @ weights
    errors = np.abs(np.bincount(mesh.faces, own, len(areas)) - areas)
    spots = _halved(mesh.nodes, mesh.triangles[errors[mesh.faces] >= errors.max() / 4][:, _SIDES])
    return Flaw(sentence.rstrip("."), int(errors.argmax()), None, spots, is_guess=True)


def _halved(nodes: FloatArray, sides: IntArray) -> Spots:
    """Spots along these pairs of nodes that ask for shorter sides. The shortest need not get shorter still."""
    ends = nodes[np.unique(np.sort(sides.reshape(-1, 2), axis=1), axis=0)]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    sizes = _SHRINK * np.maximum(lengths, np.median(lengths))
    places = (ends[:, 0] + _ALONG_A_SIDE * (ends[:, 1] - ends[:, 0])).reshape(-1, 3)
    return tuple(map(tuple, np.column_stack([places, np.tile(sizes, len(_ALONG_A_SIDE))]).tolist()))


def _pierces(segments: FloatArray, triangles: FloatArray) -> BoolArray:
    """Whether each segment `[pair, 2, 3]` passes through its triangle `[pair, 3, 3]`."""
    arms, along = triangles - segments[:, :1], segments[:, 1] - segments[:, 0]
    normals = np.cross(arms[:, 1] - arms[:, 0], arms[:, 2] - arms[:, 0])
    straddles = (arms[:, 0] * normals).sum(axis=1) * ((arms[:, 0] - along) * normals).sum(axis=1) < 0
    turns = np.einsum("pci,pi->pc", np.cross(arms, np.roll(arms, 1, axis=1)), along)
    return straddles & ((turns >= 0).all(axis=1) | (turns <= 0).all(axis=1))
