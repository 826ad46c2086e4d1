"""The radial force of a pin or a bearing, which presses on one side of its seat."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.errors import FEError
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers.loads.load import Vector, check_fields, unit_vector
from fe_adapters.solvers.loads.seat import CIRCLE, Seat, arch
from fe_adapters.solvers.model import LoadCase

# The cosine of the angle between the two directions of a bearing may be this large.
SQUARE = 1e-3


@dataclass(frozen=True)
class Bearing:
    """The radial force of a pin or bearing in a whole round bore, or on a shaft. It has two components in N.

    The pressure is a cosine arch that turns with the force, so it is not linear in the force. Its Fourier series,
    however, is linear in one unit case for each harmonic.

    Args:
        face: The name of the bore, or a list of names. Several bores must have one axis, and share the force by area.
        first: The direction of the first component, across the bore's axis.
        second: The direction of the second component, across both the axis and `first`.
        half_angle: How far the pressure reaches to each side of the force, in rad, from 0.1 to pi / 2.
        tolerance: The series is cut where the pressure's RMS error falls below this share of its RMS.
        through: A point in mm on the axis, at which the force acts on an overhung pin. The pressure then varies
            linearly along the bore, and changes sides where the pin tilts. Without it, the pressure is even along it.

    Example:
        >>> import numpy as np
        >>> from fe_adapters import Bearing
        >>> pin = Bearing("hole", (1, 0, 0), (0, 1, 0))
        >>> pin.coefficients(np.array([300.0, 400.0]))[1:3].tolist()  # the first harmonic carries the force
        [300.0, 400.0]
    """

    face: str | Sequence[str]
    first: Vector
    second: Vector
    half_angle: float = np.pi / 2
    tolerance: float = 0.05
    through: Vector | None = None
    components: ClassVar[int] = 2
    unit: ClassVar[str] = "N"

    def __post_init__(self) -> None:
        check_fields(self)
        if not 0.1 <= self.half_angle <= np.pi / 2 or not 0.001 <= self.tolerance < 1:
            raise ValueError("A bearing needs a half angle of 0.1 to pi/2 rad, and a tolerance of 0.001 to 1.")

    @property
    def faces(self) -> tuple[str, ...]:
        return (self.face,) if isinstance(self.face, str) else tuple(self.face)

    @cached_property
    def series(self) -> FloatArray:
        """The cosine coefficients of the pressure, from harmonic 0, scaled so that harmonic 1 is 1."""
        spectrum = np.fft.rfft(arch(CIRCLE, self.half_angle)).real
        energy = 2 * spectrum**2
        energy[0] /= 2
        last = int(np.argmax(1 - np.cumsum(energy) / energy.sum() <= self.tolerance**2))
        spectrum[0] /= 2
        return spectrum[: max(last, 1) + 1] / spectrum[1]

    def unit_cases(self, mesh: Mesh) -> list[LoadCase]:
        seat, axes = self._seat(mesh)
        angle, no_force = seat.angle_from(*axes), np.zeros(3)
        cases = [seat.pressed(np.ones_like(angle), no_force)]
        for order in range(1, len(self.series)):
            for wave, axis in zip((np.cos, np.sin), axes, strict=True):
                cases.append(seat.pressed(wave(order * angle), axis if order == 1 else no_force))
        return cases

    def coefficients(self, value: FloatArray) -> FloatArray:
        force = value[..., 0] + 1j * value[..., 1]
        size = np.abs(force)
        direction = force / np.maximum(size, np.finfo(size.dtype).tiny)
        weights = np.empty((*size.shape, 2 * len(self.series) - 1), dtype=size.dtype)
        weights[..., 0] = self.series[0] * size
        for order, share in enumerate(self.series[1:].astype(size.dtype), start=1):
            weights[..., 2 * order - 1], weights[..., 2 * order] = share * force.real, share * force.imag
            force = force * direction
        return weights

    def exact(self, mesh: Mesh, values: FloatArray) -> list[LoadCase]:
        seat, axes = self._seat(mesh)
        return [seat.under(value @ axes, self.half_angle) for value in values]

    def _seat(self, mesh: Mesh) -> tuple[Seat, FloatArray]:
        axes = np.array([unit_vector(self.first), unit_vector(self.second)])
        if abs(axes[0] @ axes[1]) > SQUARE:
            raise FEError(f'A Bearing in the whole round bore "{self.faces[0]}" needs two directions at right angles.')
        return Seat(mesh, self.faces, axes, self.through), axes


@dataclass(frozen=True)
class PinForce:
    """The radial force in N of a pin in a whole round bore, or of a hub on a shaft, along one fixed line.

    It is a `Bearing` of one component. A negative value presses on the other side, so each side is a unit case.

    Args:
        faces: The name of the bore, or a list of names. Several bores must have one axis, and share the force by area.
        direction: The direction of a positive force, across the bore's axis.
        half_angle: How far the pressure reaches to each side of the force, in rad, from 0.1 to pi / 2.
        through: A point in mm on the force's line of action, which must cross the axis. See `Bearing`.
        halved: The faces are half a bore, cut by a plane of symmetry in which its axis and `direction` lie. The force
            is then that on this half.

    Example:
        >>> import numpy as np
        >>> from fe_adapters import PinForce
        >>> PinForce("eye", (1, 0, 0)).coefficients(np.array([[300.0], [-200.0]])).tolist()
        [[300.0, 0.0], [0.0, 200.0]]
    """

    faces: Sequence[str]
    direction: Vector
    half_angle: float = np.pi / 2
    through: Vector | None = None
    halved: bool = False
    components: ClassVar[int] = 1
    unit: ClassVar[str] = "N"

    def __post_init__(self) -> None:
        check_fields(self)
        if not 0.1 <= self.half_angle <= np.pi / 2:
            raise ValueError("A pin's force needs a half angle of 0.1 to pi/2 rad.")

    def unit_cases(self, mesh: Mesh) -> list[LoadCase]:
        return self.exact(mesh, np.array([[1.0], [-1.0]]))

    def coefficients(self, value: FloatArray) -> FloatArray:
        return np.maximum(np.concatenate([value, -value], axis=-1), 0)

    def exact(self, mesh: Mesh, values: FloatArray) -> list[LoadCase]:
        direction = unit_vector(self.direction)
        seat = Seat(mesh, self.faces, direction[None], self.through, self.halved)
        return [seat.under(float(value) * direction, self.half_angle) for (value,) in values]
