"""How fine each kind of mesh is, and where. Elements are small only where the stress may govern and is not resolved."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from fe_adapters import FEError
from fe_adapters.mesh import surface
from fe_adapters.mesh.meshing import Sizing, Spots
from fe_adapters.mesh.tetrahedra import Mesh
from rbdo.arrays import BoolArray, FloatArray, IntArray
from rbdo.fe import hot_spots
from rbdo.fe.field import StressField
from rbdo.fe.subsurface.corners import wedge_exponent

# A mesh with larger jumps is too coarse to tell how fine it should be.
_TRUSTED_JUMP = 0.1
# A region whose area to refine is more squares of its notch radius gets larger elements, by at most this factor.
_MOST_SQUARES, _MOST_EASED = 80, 1.7
# With notch support, a notch is meshed as if its radius were larger by this many depths.
_BLUNTING = 2.0
# Elements up to this many times the finest size still resolve the stress. The mesher's own scatter needs the room.
RESOLVED = 2.5
# A mesh that was made for a similar design will do if the sizes that it asked for are within this factor.
_AS_ASKED = 1.5
# Refinement ends after so many meshes beyond that of verification, or before one with more unknowns, of about 4 GB.
MOST_FURTHER, _MOST_UNKNOWNS = 4, 500_000


class RefinementLimit(FEError):
    """No finer mesh is made. The message says why."""


@dataclass(frozen=True)
class MeshLevel:
    """How fine one kind of mesh is.

    Attributes:
        scale: the size far from any detail, as a share of the study's `mesh.size`.
        per_radius: the number of elements along one radius of any curved face.
        grading: how fast the size may grow.
        per_notch_radius: the number of elements along one radius where the stress is at least `hot` times the worst.
        jump: there, larger elements will do while the strain jumps less between them. Stress is off by about as much.
        shrink: there, the largest size as a share of that in the mesh before.
        walls: a notch's radius counts as at most so many times the wall below it, whose bending then sets the gradient.
        serious, cold: a peak above the first share of the worst stress is refined in full, and none below the second.
        rings: a point's stress counts for so many rings of elements round it, as a peak shifts from mesh to mesh.
    """

    scale: float
    per_radius: float
    grading: float
    per_notch_radius: float
    hot: float
    jump: float
    shrink: float = np.inf
    walls: float = np.inf
    serious: float = 0.65
    cold: float = 0.45
    rings: int = 0

    def finest(self, field: StressField, size: float) -> FloatArray:
        """The size that each point would get if it governed.

        That follows from its radius of curvature, unless the jumps between elements show that larger ones will do.
        """
        assert field.mesh and field.jumps is not None  # noqa: PT018
        jumps = np.maximum(surface.largest_around(field.mesh, field.jumps), 1e-12)
        smooth = surface.element_sizes(field.mesh) * np.sqrt(self.jump / jumps)
        smooth *= np.minimum(_TRUSTED_JUMP / jumps, 1) * ~singular_corners(field)
        radii = notch_radii(field, size)
        if field.walls is not None:
            # From an outer edge the way through the wall is longer, so the thinnest wall nearby counts.
            thinnest = 1 / np.maximum(surface.largest_around(field.mesh, 1 / np.maximum(field.walls, 1e-9)), 1e-9)
            radii = np.minimum(radii, np.maximum(self.walls * thinnest, size / 20))
        return np.maximum(radii / self.per_notch_radius, smooth)

    def sizes(self, field: StressField, stress: FloatArray, size: float, regions: IntArray | None = None) -> FloatArray:
        """The wanted size at each point, from a measure of `stress` on a coarser mesh. Infinite means no wish.

        The top of every serious peak is refined in full, as it may govern on the finer mesh or in the next design. So
        is the top of each of the `regions` that all designs share.
        """
        assert field.mesh
        present, finest = surface.element_sizes(field.mesh), self.finest(field, size)
        # Elements as large as a notch's radius put its stress about a quarter too low.
        stress = stress * (1 + 0.25 * np.minimum(present / surface.radii(field.mesh), 1))
        for _ in range(self.rings):
            stress = surface.largest_around(field.mesh, stress)
        basins, worst = hot_spots.regions(stress, field.skin.links), stress.max()
        peaks = np.min(
            [hot_spots.region_maxima(stress, each)[each] for each in (basins, regions) if each is not None], 0
        )
        share = stress / np.where(peaks > self.serious * worst, np.minimum(worst, 0.9 * peaks / self.hot), worst)
        graded = np.where(share > self.cold, np.maximum(1, 1 + 10 * (self.hot - share)), np.inf)
        squares = np.bincount(basins, surface.areas(field.mesh) / (finest * graded * self.per_notch_radius) ** 2)
        eased = np.clip(np.sqrt(squares / _MOST_SQUARES), 1, _MOST_EASED)[basins]
        sizes = graded * np.minimum(finest * eased, self.shrink * present)

        # A corner's stress depends on the element size, so all that matter get the same.
        corners = singular_corners(field)
        exponents = np.where(corners & (not field.is_supported), wedge_exponent(field.folds), 0)
        raised = stress * np.maximum(present / finest, 1) ** exponents
        # On a coarse mesh it also scatters from node to node, so the highest nearby counts.
        corners &= surface.largest_around(field.mesh, raised * corners) > self.cold * raised.max()
        return np.where(corners, np.minimum(finest, self.shrink * present), sizes)

    def sizing(self, size: float, spots: Spots = ()) -> Sizing:
        return Sizing(size * self.scale, self.per_radius, self.grading, spots)


def meets(wishes: Spots, mesh: Mesh, made_as: Mesh, sizing: Sizing) -> bool:
    """Whether a morphed mesh is fine at these spots, or was asked to be when it was `made_as` with this `sizing`.

    The mesher follows a wish only roughly, so a fresh mesh would promise no more than that.
    """
    wished, nodes = np.reshape(wishes, (-1, 4)), mesh.surface_nodes
    nearest = KDTree(mesh.nodes[nodes]).query(wished[:, :3])[1]
    sizes = surface.element_sizes(mesh)[nearest]
    if len(spots := np.reshape(sizing.spots, (-1, 4))):
        places = wished[:, :3] + (made_as.nodes - mesh.nodes)[nodes[nearest]]
        distances, index = KDTree(spots[:, :3]).query(places, k=range(1, min(len(spots), 8) + 1))
        sizes = np.minimum(sizes, (spots[index, 3] + sizing.grading * distances).min(axis=1))
    return bool((sizes <= _AS_ASKED * wished[:, 3]).all())


def notch_radii(field: StressField, size: float) -> FloatArray:
    """`[point]`: the radius of curvature, within limits that the study's `mesh.size` sets.

    The stress at a depth is that of a blunter notch. That keeps the mesh small, so the lower limit can be less.
    """
    assert field.mesh
    radii = np.minimum(surface.radii(field.mesh), size / 2.6)
    if field.depths is None:
        return np.maximum(radii, size / 20)
    return np.maximum(radii + _BLUNTING * field.depths, size / 50)


def singular_corners(field: StressField) -> BoolArray:
    """The points on sharp inner edges, but not where the stress only runs along the edge and stays smooth."""
    assert field.mesh and field.jumps is not None  # noqa: PT018
    return (field.folds > 0) & (surface.largest_around(field.mesh, field.jumps) > _TRUSTED_JUMP)


TRAINING = MeshLevel(1.0, 0.55, 0.6, 3.0, hot=0.75, jump=0.067)
VERIFICATION = MeshLevel(0.85, 0.6, 0.45, 6.2, hot=0.87, jump=0.006, walls=1.4)
FURTHER = MeshLevel(0.75, 0.65, 0.43, 8.5, hot=0.92, jump=0.004, shrink=0.72, walls=1.4)
QUICK_TRAINING = MeshLevel(1.3, 0.3, 0.9, 2.3, hot=0.8, jump=0.11)
QUICK_VERIFICATION = MeshLevel(1.2, 0.35, 0.7, 3.9, hot=0.85, jump=0.04)


def further(depth: int) -> MeshLevel:
    """The level of the mesh that is `depth` steps finer than that of verification. Raises `RefinementLimit`."""
    if depth > MOST_FURTHER:
        raise RefinementLimit(f"At most {MOST_FURTHER} finer meshes are tried.")
    if depth == 1:
        return FURTHER
    # Netgen's longest sides are about 1.4 times the size that is asked for, and it ignores a wish that is near the size
    # it has. So this shrink makes the elements a little over half as large. The lesser peaks are known by now.
    scale = FURTHER.scale * 0.85 ** (depth - 1)
    return replace(FURTHER, scale=scale, shrink=0.4, hot=0.9, serious=0.85, cold=0.75, rings=1)


def check_unknowns(expected: float) -> None:
    if expected > _MOST_UNKNOWNS:
        raise RefinementLimit(
            f"The next mesh would have about {round(expected, -4):,.0f} unknowns, and the limit is {_MOST_UNKNOWNS:,}."
        )
