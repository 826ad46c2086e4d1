"""Whether the faces of an imported solid suit the load that is put on them. This is known before any mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fe_adapters.cad.imported import CadFace
from fe_adapters.solvers.loads.bearings import SQUARE
from fe_adapters.solvers.loads.load import Vector, unit_vector
from fe_adapters.solvers.loads.seat import LEAN, fault_of_line, fault_of_pressure
from rbdo.arrays import FloatArray
from rbdo.study.variables import KeyedError

# An even pressure must add up to this share of a thrust.
_FLAT = 0.99
# Axes count as parallel below this sine, and as one line below this share of the radius.
_COAXIAL = 2e-3
_AXES: tuple[Vector, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def check_flat(name: str, faces: Sequence[CadFace]) -> None:
    """Refuse faces on which an even pressure would add up to less than the thrust."""
    areas = _area_vectors(faces)
    if (share := np.linalg.norm(areas.sum(axis=0)) / np.linalg.norm(areas, axis=1).sum()) < _FLAT:
        raise KeyedError(
            "faces",
            f'"{name}" does not face one way, so an even pressure on it adds up to only {100 * share:.0f} % of the '
            'thrust. Give each flat side its own name and list them, or use the type "force" or "pressure".',
        )


@dataclass(frozen=True)
class Bore:
    """Cylindrical faces round one axis, concave or convex. `centre` lies on that axis."""

    axis: FloatArray
    centre: FloatArray
    radius: float

    @classmethod
    def of(cls, named: Mapping[str, Sequence[CadFace]]) -> Self:
        bore = None
        for name, faces in named.items():
            for face in faces:
                where = f'the face of "{name}" at {_listed(face.point)} mm'
                if face.kind != "cylinder" or not (face.axis and face.origin and face.radius):
                    raise _refused(f"{where} is {'free-form' if face.kind == 'free-form' else f'a {face.kind}'}")
                own = cls(np.array(face.axis), np.array(face.origin), face.radius)
                bore = bore or own
                apart = np.cross(bore.axis, [own.axis, (own.centre - bore.centre) / bore.radius])
                if np.linalg.norm(apart, axis=1).max() > _COAXIAL:
                    raise _refused(f"{where} has another axis than the first", "Give each bore its own load")
        assert bore
        areas = _area_vectors(list({id(face): face for faces in named.values() for face in faces}.values()))
        sizes = np.linalg.norm(areas, axis=1)
        if fault := fault_of_pressure(areas / np.maximum(sizes, 1e-30)[:, None], sizes, bore.axis):
            raise _refused(fault, "Pick all of its faces")
        return bore

    def natural_directions(self) -> tuple[Vector, Vector]:
        """The two axes of the coordinates that lie across this one."""
        across = [each for each in _AXES if abs(self.axis @ each) < _COAXIAL]
        if len(across) != 2:
            first = unit_vector(np.cross(self.axis, _AXES[int(np.abs(self.axis).argmin())]).tolist())
            raise KeyedError(
                "first",
                f"the bore's axis {_listed(self.axis)} is none of x, y and z, so say where its columns point, like "
                f"first = {_listed(first)}, second = {_listed(np.cross(self.axis, first))}. "
                'For one column, give "direction".',
            )
        return across[0], across[1]

    def check_forces(self, directions: Mapping[str, Vector], through: Vector | None) -> None:
        """Refuse directions, by their keys, that a pin in this bore cannot push in."""
        units = np.array([unit_vector(each) for each in directions.values()])
        for key, unit in zip(directions, units, strict=True):
            # The mesh finds the axis again, less exactly, and must not be the first to refuse.
            if abs(unit @ self.axis) > LEAN / 2:
                raise KeyedError(
                    key,
                    f"it must be at right angles to the bore's axis {_listed(self.axis)}. Give the share along the "
                    'axis as another load, of the type "force".',
                )
        if len(units) == 2 and abs(units[0] @ units[1]) > SQUARE:
            raise KeyedError(
                "second", f'it must be at right angles to "first", like {_listed(np.cross(self.axis, units[0]))}.'
            )
        if through and (fault := fault_of_line(through - self.centre, units, self.axis, self.radius / 2)):
            nearest = self.centre + (through - self.centre) @ self.axis * self.axis
            raise KeyedError(
                "through", f'{fault}. Put it on the axis, like {_listed(nearest)}, or use the type "force".'
            )


def _area_vectors(faces: Sequence[CadFace]) -> FloatArray:
    corners = np.concatenate([face.triangles for face in faces])
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def _refused(fault: str, fix: str = "Pick the wall of the bore") -> KeyedError:
    return KeyedError(
        "faces", f'a bearing needs a whole round bore or shaft seat, but {fault}. {fix}, or use the type "force".'
    )


def _listed(vector: Sequence[float] | FloatArray) -> str:
    return f"[{', '.join(f'{each:g}' for each in np.round(vector, 4) + 0)}]"
