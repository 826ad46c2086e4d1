"""Whether a patch is centred on the hole that it lies round. Its centre stays behind when a revision moves the hole."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.imported import CadFace, ImportedSolid
from fe_adapters.cad.survey import written
from rbdo.fe.imported_part import RoundPatch

# A patch may be off its hole by this share of its diameter, which allows for rounded figures. Assumed.
_CENTRED = 0.02
# As shares of a hole's radius: how far its centroid may be off its axis, and how far two points that count as one.
_ALL_ROUND, _SAME = 0.2, 0.02


@dataclass(frozen=True)
class _Hole:
    """It opens into a face at its `rim[point, 3]`. Its `centre` lies on the axis, level with that."""

    centre: FloatArray
    axis: FloatArray
    rim: FloatArray

    def off_axis(self, points: FloatArray) -> FloatArray:
        return np.linalg.norm(np.cross(points - self.centre, self.axis), axis=-1)

    def borders(self, points: FloatArray) -> bool:
        """Whether the faces with these corners reach its rim."""
        radius = self.off_axis(self.rim).max()
        near = points[KDTree(self.rim).query(points)[0] < radius]
        return bool((self.off_axis(near) < (1 + _SAME) * radius).any())


def fault_of_centre(solid: ImportedSolid, on: Sequence[int], pieces: Sequence[CadFace], patch: RoundPatch) -> str:
    """Say so if the `pieces` of a patch on the faces `on` contain or cut holes, and it is centred on none."""
    corners, centre = _corners(pieces), np.array(patch.centre)
    if not (holes := [hole for hole in _holes(solid, on) if hole.borders(corners)]):
        return ""
    nearest = min(holes, key=lambda hole: float(hole.off_axis(centre)))
    # A flange may lie over a whole circle of bolts.
    pattern = _Hole(np.mean([hole.centre for hole in holes], axis=0), nearest.axis, nearest.rim)
    if min(nearest.off_axis(centre), pattern.off_axis(centre)) <= _CENTRED * patch.diameter:
        return ""
    return (
        f"the patch lies over a hole, but {nearest.off_axis(centre):.3g} mm off its axis. The hole may have moved. "
        f"Write centre = {written(nearest.centre, 4)}. If the patch is meant to be off the hole, split the face in "
        "your CAD program instead, and pick that piece."
    )


def _holes(solid: ImportedSolid, on: Sequence[int]) -> Iterator[_Hole]:
    """The round holes in these faces, each with its chamfer or its rounding if it has one."""
    corners = _corners([solid.faces[number] for number in on])
    tree = KDTree(corners)
    beside = {solid.faces[each].whole for number in on for each in solid.faces[number].neighbours if each not in on}
    for whole in sorted(beside):
        if not (face := solid.faces[whole[0]]).is_hollow:
            continue
        origin, axis = np.array(face.origin), np.array(face.axis)
        radius = np.linalg.norm(np.cross(face.point - origin, axis))
        wall = _corners([solid.faces[number] for number in whole])
        rim = wall[tree.query(wall)[0] < _SAME * radius]
        if not len(rim) or np.linalg.norm(face.centre - origin) > _ALL_ROUND * radius:
            continue
        hole = _Hole(origin + (rim[0] - origin) @ axis * axis, axis, rim)
        # The floor of a round pocket lies inside its wall, and the wall of a bore no further out than its chamfer.
        if hole.off_axis(corners).max() > (1 + _SAME) * hole.off_axis(rim).max():
            yield hole


def _corners(faces: Sequence[CadFace]) -> FloatArray:
    return np.unique(np.concatenate([face.triangles for face in faces]).reshape(-1, 3), axis=0)
