"""Forces, moments and pressures on named faces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fe_adapters.mesh.integration import FacePoints
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers.loads.load import Proportional, Vector, unit_vector
from fe_adapters.solvers.model import LoadCase


@dataclass(frozen=True)
class Force(Proportional):
    """A force in N on the faces.

    Args:
        faces: The name of a face, or a list of names. They share the force.
        direction: Three numbers. Their length does not matter.
        through: A point in mm on the force's line of action, such as the middle of a pedal. The faces then carry the
            moment of that lever too, as under a distributing coupling. The point stays where it is when a design
            moves the faces. Without it, the force is spread evenly and acts through the centroid of the faces.
        tapered: Whether the traction fades out towards each edge at which the surface runs on, as round a patch.
            Otherwise its shear ends abruptly there, and the stress at that edge rises with each finer mesh.

    Example:
        >>> from fe_adapters import Force
        >>> Force("pedal", (0, 0, -1), through=(170, 74, 0)).faces
        ('pedal',)
    """

    faces: Sequence[str]
    direction: Vector
    through: Vector | None = None
    tapered: bool = False

    def _unit_case(self, mesh: Mesh) -> LoadCase:
        points, force = FacePoints(mesh, self.faces), unit_vector(self.direction)
        lever = np.zeros(3) if self.through is None else np.subtract(self.through, points.centre)
        return LoadCase(points.nodal(points.spread(force, np.cross(lever, force), self.tapered)))


@dataclass(frozen=True)
class Thrust(Proportional):
    """A force in N that presses on each of the faces as an even pressure, as a washer does.

    For a bolt into a frame, name the mount's face as well as the washer's. The bolt pulls the frame against the
    mount; without that, a flexible frame would give way and the part would carry the whole preload in bending.

    Args:
        faces: The name of a face, or a list of names. Each name gets the whole force.

    Example:
        >>> from fe_adapters import Thrust
        >>> Thrust(["washer", "foot"]).unit
        'N'
    """

    faces: Sequence[str]

    def _unit_case(self, mesh: Mesh) -> LoadCase:
        each_face = [FacePoints(mesh, [face]) for face in self.faces]
        return LoadCase(np.sum([points.nodal(-points.normal / points.area.sum()) for points in each_face], axis=0))


@dataclass(frozen=True)
class Pressure(Proportional):
    """An even pressure in MPa on the faces. A positive value pushes into the part.

    Args:
        faces: The name of a face, or a list of names.

    Example:
        >>> from fe_adapters import Pressure
        >>> Pressure("bore").unit
        'MPa'
    """

    faces: Sequence[str]
    unit: ClassVar[str] = "MPa"

    def _unit_case(self, mesh: Mesh) -> LoadCase:
        points = FacePoints(mesh, self.faces)
        return LoadCase(points.nodal(-points.normal))


@dataclass(frozen=True)
class Torque(Proportional):
    """A pure moment in N mm, which may twist or bend. It acts as the traction of a rigid turn of the faces.

    Args:
        faces: The name of a face, or a list of names.
        axis: The direction of the moment, by the right-hand rule. Its length does not matter.
        tapered: See `Force`.

    Example:
        >>> from fe_adapters import Torque
        >>> Torque("spline", (1, 0, 0)).unit
        'N*mm'
    """

    faces: Sequence[str]
    axis: Vector
    tapered: bool = False
    unit: ClassVar[str] = "N*mm"

    def _unit_case(self, mesh: Mesh) -> LoadCase:
        points = FacePoints(mesh, self.faces)
        return LoadCase(points.nodal(points.spread(np.zeros(3), unit_vector(self.axis), self.tapered)))
