"""A bore or a shaft seat, and the pressure of a pin or a bearing on it."""

from collections.abc import Sequence

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.errors import FEError
from fe_adapters.mesh.integration import FacePoints
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers.loads.load import Vector, unit_vector
from fe_adapters.solvers.model import LoadCase

CIRCLE = np.linspace(0, 2 * np.pi, 8192, endpoint=False)
# A force may lean out of the seat's cross-section by this sine, and miss its axis by this share of the radius.
LEAN = 0.03
# The share of the force by which a pressure may miss it, as it does on a seat with a slit or an oil hole.
_MOST_MISS = 0.2
# The RMS angle in rad between the normals and those of a cylinder. Coarse elements take up some of it.
_OUT_OF_ROUND = 0.1


def arch(angle: FloatArray, half_angle: float) -> FloatArray:
    """The shape of the pressure, at an angle from the force."""
    off = np.abs((angle + np.pi) % (2 * np.pi) - np.pi)
    return np.where(off < half_angle, np.cos(np.pi * off / (2 * half_angle)), 0.0)


def fault_of_pressure(
    pushes: FloatArray, area: FloatArray, axis: FloatArray, mirror: FloatArray | None = None
) -> str | None:
    """Say so if a pressure on these pieces of a cylinder, along `pushes[n, 3]`, cannot stand for a radial force.

    `mirror` is the normal of a plane of symmetry that halves the cylinder along its axis.
    """
    if mirror is not None:
        pushes, area = np.vstack([pushes, pushes - 2 * np.outer(pushes @ mirror, mirror)]), np.tile(area, 2)
    share = area / area.sum()
    even, cosine = share @ pushes, 2 * (pushes.T * share) @ pushes - np.eye(3) + np.outer(axis, axis)
    if max(2 * np.linalg.norm(even), np.linalg.norm(cosine, 2)) > _MOST_MISS:
        return "it does not go all the way round"
    return None


def fault_of_line(arm: FloatArray, directions: FloatArray, axis: FloatArray, radius: float) -> str | None:
    """Say so if forces along `directions[n, 3]`, at an `arm` from the axis, would turn the pin."""
    if (miss := np.linalg.norm(np.cross(arm, directions) @ axis)) > LEAN * radius:
        return f"the force passes the axis at {miss:.3g} mm, and a pin carries no moment about its axis"
    return None


class Seat:
    """Cylindrical faces round one axis, under forces along `directions[n, 3]` that act `through` a point.

    A `halved` seat ends at a plane of symmetry, in which its axis and the first direction lie.
    """

    def __init__(
        self, mesh: Mesh, faces: Sequence[str], directions: FloatArray, through: Vector | None, halved: bool = False
    ) -> None:
        points = self._points = FacePoints(mesh, faces)
        share = points.area / points.area.sum()
        self._axis = axis = np.linalg.eigh((points.normal.T * share) @ points.normal)[1][:, 0]
        arms = points.position - points.centre
        # The axis is the line that all normals pass most closely.
        around = np.cross(axis, points.normal)
        shift = np.linalg.lstsq((around.T * share) @ around, share * (around * arms).sum(axis=1) @ around, 1e-9)[0]
        along = arms @ axis
        radial = arms - shift - np.outer(along, axis)
        radius = np.maximum(np.linalg.norm(radial, axis=1), 1e-30)
        pushes = radial * (np.sign(-(radial * points.normal).sum(axis=1)) / radius)[:, None]

        self._mirror = mirror = unit_vector(np.cross(axis, directions[0]).tolist()) if halved else None
        arm = np.zeros(3) if through is None else np.subtract(through, points.centre + shift)
        if np.sqrt(share @ ((pushes + points.normal) ** 2).sum(axis=1)) > _OUT_OF_ROUND:
            fault: str | None = "it is not a cylinder with one axis"
        elif np.abs(directions @ axis).max() > LEAN:
            fault = "a direction is not across its axis"
        else:
            fault = fault_of_pressure(pushes, points.area, axis, mirror)
            fault = fault or fault_of_line(arm, directions, axis, share @ radius)
        if fault:
            raise FEError(
                f"""A bearing needs "{'", "'.join(faces)}" to be a whole round bore, and its force to be at right """
                f"angles to the bore's axis, but {fault}. Check them, or use a Force."
            )

        overhang = arm @ axis
        self._lever = shift + overhang * axis
        line_load = 1 + overhang * along / (share @ along**2)
        # Where the line load is negative, the tilted pin presses on the other side.
        self._pushes, self._intensity = pushes * np.where(line_load < 0, -1, 1)[:, None], np.abs(line_load)

    def angle_from(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """`[point]`: the direction of the force that presses hardest on each, from `first` towards `second`."""
        return np.arctan2(self._pushes @ second, self._pushes @ first)

    def pressed(self, wave: FloatArray, force: FloatArray) -> LoadCase:
        """The load case of a pressure with the shape `wave[point]`, which adds up to exactly this force."""
        points = self._points
        # On a cylinder, a pressure of 2 cos(angle) / area adds up to one newton.
        traction = -2 * (wave * self._intensity)[:, None] * points.normal / points.area.sum()
        # What a slit, an oil hole or a slanted end takes from the pressure is spread over the whole seat.
        reached, moment = points.resultant(traction)
        lacking, turning = force - reached, np.cross(self._lever, force) - moment
        if (mirror := self._mirror) is not None:
            # The other half balances what pushes across the plane, and what turns about a line in it.
            lacking, turning = lacking - (lacking @ mirror) * mirror, (turning @ mirror) * mirror
        return LoadCase(points.nodal(traction + points.spread(lacking, turning)))

    def under(self, force: FloatArray, half_angle: float) -> LoadCase:
        """The load case of a force `[3]`, as an arch of pressure."""
        angle = self.angle_from(force, np.cross(self._axis, force))
        resultant = 2 * np.mean(arch(CIRCLE, half_angle) * np.cos(CIRCLE))
        return self.pressed(np.linalg.norm(force) / resultant * arch(angle, half_angle), force)
