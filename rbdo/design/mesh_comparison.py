"""Compare the stress on two meshes of one design."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rbdo.arrays import FloatArray
from rbdo.fe import hot_spots
from rbdo.fe.field import StressField

# A place could govern if its stress on either mesh, with its change added, is at least this share of the worst.
_LEADING = 0.9
# Take the sphere round a peak that holds _NEAREST points of the coarser mesh. A finer one has _DENSER times as many.
_DENSER, _NEAREST = 1.15, 40


@dataclass(frozen=True)
class MeshComparison:
    """The change of stress between two meshes, place by place.

    A place is the basin round a peak of the stress. The sharp corners in a basin count as a place of their own,
    because a higher peak would hide them.

    Attributes:
        changes: `[point]` of the coarser mesh, the relative change of the peak of each point's place.
        rivals: the change at the place that governs on the finer mesh, and at each that would if it rose by as much
            again. The keys are the points of the finer mesh at which they peak.
        top: the point of the finer mesh that has the highest stress.
        finer: whether the second mesh is finer at every place that could govern.
    """

    changes: FloatArray
    rivals: dict[int, float]
    top: int
    finer: bool

    @classmethod
    def of(cls, coarse: StressField, before: FloatArray, fine: StressField, after: FloatArray) -> "MeshComparison":
        """Compare a measure of stress, `before` and `after`, at the points of each mesh. It is 0 at points left out."""
        basins = hot_spots.regions(after, fine.skin.links)
        count = basins.max() + 1
        homes = basins[coarse.skin.counterparts(fine.skin, fine.usable)]
        nearest = fine.skin.counterparts(coarse.skin, coarse.usable)
        changes, rivals, peaks = np.zeros(len(before)), list[tuple[int, float]](), []
        for old, new in ((before, after), (before * (coarse.folds > 0), after * (fine.folds > 0))):
            tops = hot_spots.worst_in_regions(new, basins, 1)
            # A small basin may hold no point of the coarser mesh.
            first = np.maximum(hot_spots.region_maxima(old, homes, count), before[nearest[tops]])
            change = np.where((new[tops] > 0) & (first > 0), new[tops] / np.maximum(first, 1e-30) - 1, 0)
            leads = (new[tops] > 0) & (first * (1 + np.abs(change)) >= _LEADING * min(before.max(), after.max()))
            changes = np.where((old > 0) & (np.abs(change[homes]) > np.abs(changes)), change[homes], changes)
            rival = leads & (new[tops] * np.maximum(1 + change, 1) >= after.max())
            rivals += zip(tops[rival].tolist(), change[rival].tolist(), strict=True)
            peaks += tops[leads].tolist()
        # A corner may be the peak of its basin too, and then its larger change counts.
        by_point = dict(sorted(rivals, key=lambda each: abs(each[1])))
        return cls(changes, by_point, int(after.argmax()), _is_finer(coarse, fine, fine.skin.points[peaks]))


def _is_finer(coarse: StressField, fine: StressField, places: FloatArray) -> bool:
    trees = [KDTree(each.skin.points) for each in (coarse, fine)]
    reach = 1.001 * trees[0].query(places, k=[min(_NEAREST, len(coarse.usable))])[0][:, 0]
    before, after = (each.query_ball_point(places, reach, return_length=True) for each in trees)
    return bool((after >= _DENSER * before).all())
