"""Whether the faces of an imported solid suit the load that is put on them. This is known before any mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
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
# A force may be that of a pin if this share of it is radial, and this share of its faces is bores. Assumed.
_LIKE_A_PIN = 0.5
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
    """Cylindrical faces round one axis, concave or convex. `centre` lies on that axis.

    `mirror` is the normal of the plane of symmetry that halves them, if one does.
    """

    axis: FloatArray
    centre: FloatArray
    radius: float
    mirror: FloatArray | None = None

    @classmethod
    def of(cls, named: Mapping[str, Sequence[CadFace]], mirrors: Sequence[CadFace]) -> Self:
        """`mirrors` are the part's planes of symmetry. Raises a `KeyedError` if the faces make no bore."""
        bore = None
        for name, faces in named.items():
            for face in faces:
                where = f'the face of "{name}" at {_listed(face.point)} mm'
                if face.kind != "cylinder" or not (face.axis and face.origin and face.radius):
                    raise _refused(f"{where} is {'free-form' if face.kind == 'free-form' else f'a {face.kind}'}")
                bore = bore or cls.round(face)
                if not bore.has_axis_of(face):
                    raise _refused(f"{where} has another axis than the first", "Give each bore its own load")
        assert bore
        if not (closed := bore.closed_by(_each_once(named), mirrors)):
            raise _refused(
                "it does not go all the way round, and no plane of symmetry halves it", "Pick all of its faces"
            )
        return closed

    @classmethod
    def round(cls, face: CadFace) -> Self:
        assert face.radius
        return cls(np.array(face.axis), np.array(face.origin), face.radius)

    def has_axis_of(self, face: CadFace) -> bool:
        own = self.round(face)
        apart = np.cross(self.axis, [own.axis, (own.centre - self.centre) / self.radius])
        return bool(np.linalg.norm(apart, axis=1).max() <= _COAXIAL)

    def closed_by(self, faces: Sequence[CadFace], mirrors: Sequence[CadFace]) -> Self | None:
        """The bore, if these faces go all the way round it, alone or with their mirror image."""
        areas = _area_vectors(faces)
        sizes = np.linalg.norm(areas, axis=1)
        halving = [
            np.array(plane.normal)
            for plane in mirrors
            if np.abs(np.dot([self.axis, (self.centre - plane.point) / self.radius], plane.normal)).max() < _COAXIAL
        ]
        for mirror in None, *halving:
            if not fault_of_pressure(areas / np.maximum(sizes, 1e-30)[:, None], sizes, self.axis, mirror):
                return replace(self, mirror=mirror)
        return None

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
            if self.mirror is not None and abs(unit @ self.mirror) > _COAXIAL:
                raise KeyedError(
                    "direction",
                    "a plane of symmetry halves this bore, so its force must lie in that plane, like direction = "
                    f"{_listed(np.cross(self.mirror, self.axis))}. For any other force, model the whole part.",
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


def bores_under_force(
    named: Mapping[str, Sequence[CadFace]], mirrors: Sequence[CadFace], direction: Vector, through: Vector | None
) -> list[FloatArray]:
    """The centre of each bore in which this force could be that of a pin: it is radial, and has no lever."""
    faces, unit = _each_once(named), unit_vector(direction)
    walls = [face for face in faces if face.kind == "cylinder" and face.is_hollow]
    bores, area = [], 0.0
    while walls:
        bore = Bore.round(walls[0])
        own = [face for face in walls if bore.has_axis_of(face)]
        walls = [face for face in walls if not bore.has_axis_of(face)]
        if bore.closed_by(own, mirrors) and np.linalg.norm(np.cross(unit, bore.axis)) > _LIKE_A_PIN:
            bores.append((bore, (np.concatenate([face.triangles for face in own]) - bore.centre) @ bore.axis))
            area += sum(face.area for face in own)
    centres = []
    for bore, along in bores if area > _LIKE_A_PIN * sum(face.area for face in faces) else ():
        if through:
            # Where the line of action passes the axis, and how far from it.
            frame = np.column_stack([bore.axis, unit, unit_vector(np.cross(bore.axis, unit).tolist())])
            at, _, miss = np.linalg.solve(frame, through - bore.centre)
            if not along.min() <= at <= along.max() or (len(bores) == 1 and abs(miss) > bore.radius):
                continue
        centres.append(bore.centre + (along.min() + along.max()) / 2 * bore.axis)
    return centres


def _each_once(named: Mapping[str, Sequence[CadFace]]) -> list[CadFace]:
    return list({id(face): face for faces in named.values() for face in faces}.values())


def _area_vectors(faces: Sequence[CadFace]) -> FloatArray:
    corners = np.concatenate([face.triangles for face in faces])
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def _refused(fault: str, fix: str = "Pick the wall of the bore") -> KeyedError:
    return KeyedError(
        "faces",
        f'a bearing needs a whole round bore or shaft seat, but {fault}. {fix}. The type "force" takes any face, '
        "but it pulls as well as pushes, and so gives only about half the stress that a pin causes in a lug.",
    )


def _listed(vector: Sequence[float] | FloatArray) -> str:
    return f"[{', '.join(f'{each:g}' for each in np.round(vector, 4) + 0)}]"
