"""The resultant force and moment of each support, and the inertia that holds a free part."""

from dataclasses import dataclass, replace

import numpy as np

from fe_adapters.arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class Inertia:
    """How a free part accelerates as a rigid body under each load case.

    Attributes:
        centre: `[3]`, the centre of mass in mm.
        volume: in mm^3.
        second_moments: `[3, 3]`, the tensor of inertia about the `centre` for a density of 1, in mm^5.
        forces, moments: `[case, 3]`, of the inertia on the part, in N and in N mm about the `centre`.
    """

    centre: FloatArray
    volume: float
    second_moments: FloatArray
    forces: FloatArray
    moments: FloatArray

    def accelerations(self, density: float) -> tuple[FloatArray, FloatArray]:
        """`[case, 3]` each: that of the centre in m/s^2 and the angular one in rad/s^2, for a density in kg/mm^3."""
        angular = np.linalg.solve(density * self.second_moments, -1e3 * self.moments.T).T
        return -self.forces / (density * self.volume), angular

    def combined(self, weights: FloatArray) -> "Inertia":
        """That of the load states `weights[state, case]`."""
        return replace(self, forces=weights @ self.forces, moments=weights @ self.moments)


@dataclass(frozen=True)
class Reactions:
    """What the supports exert on the part. With the `inertia`, they balance the loads of each case.

    Attributes:
        centres: `[support, 3]`, the centre of each support's faces in mm, in the order of the model's supports.
        forces, moments: `[case, support, 3]`, in N and in N mm about the `centres`.
        pin_forces: `[case, pin, 2]`, the radial force in N on each pinned bore, and at three places along a hinge.
        pulls: `[support]`, true if it holds a bore or a shaft all round without clamping it, as no loose pin does.
        inertia: None without inertia relief.
    """

    centres: FloatArray
    forces: FloatArray
    moments: FloatArray
    pin_forces: FloatArray
    pulls: BoolArray
    inertia: Inertia | None = None

    def combined(self, weights: FloatArray) -> "Reactions":
        """Those of the load states `weights[state, case]`."""
        forces, moments, pins = (
            np.tensordot(weights, each, 1) for each in (self.forces, self.moments, self.pin_forces)
        )
        inertia = self.inertia and self.inertia.combined(weights)
        return replace(self, forces=forces, moments=moments, pin_forces=pins, inertia=inertia)
