"""Loads that act on the whole volume of the part."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.errors import FEError
from fe_adapters.mesh.integration import body_forces
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers.loads.load import Load, Proportional, Vector, unit_vector
from fe_adapters.solvers.model import LoadCase


@dataclass(frozen=True)
class Acceleration(Proportional):
    """The weight or the inertia of the part's own mass, in m/s^2. A load file may also give it in g.

    Args:
        direction: Where the mass is pulled by a positive value, as by gravity. If the supports accelerate upwards,
            the mass is pulled downwards. Its length does not matter.
        density: In kg/mm^3. Leave it out in a study, which sets it to `material.density`.

    Example:
        >>> from fe_adapters import Acceleration
        >>> Acceleration((0, 0, -1)).unit
        'm/s^2'
    """

    direction: Vector
    density: float | None = None
    unit: ClassVar[str] = "m/s^2"

    def _unit_case(self, mesh: Mesh) -> LoadCase:
        if not self.density:
            raise FEError("Outside a study an Acceleration needs its density, in kg/mm^3.")
        # One kilogram at 1 m/s^2 takes one newton.
        return LoadCase(body_forces(mesh, np.tile(self.density * unit_vector(self.direction), (len(mesh.nodes), 1))))


@dataclass(frozen=True)
class Temperature(Proportional):
    """A rise of temperature in K, which may vary over the part. The supports do not move with it.

    Args:
        profile: A function from `points[n, 3]` in mm to the factor `[n]` on the rise at each point.
            Without it, the rise is even.

    Example:
        >>> import numpy as np
        >>> from fe_adapters import Temperature
        >>> heat = Temperature(lambda points: points[:, 0] / 100)  # the whole rise at x = 100 mm
        >>> heat.profile(np.array([[50.0, 0, 0]])).tolist()
        [0.5]
    """

    profile: Callable[[FloatArray], FloatArray] | None = None
    unit: ClassVar[str] = "K"

    def _unit_case(self, mesh: Mesh) -> LoadCase:
        rise = np.ones(len(mesh.nodes)) if self.profile is None else self.profile(mesh.nodes)
        return LoadCase(np.zeros_like(mesh.nodes), rise)


def with_density(loads: Mapping[str, Load], density: float) -> dict[str, Load]:
    """The loads, as they act on a part of this density in kg/mm^3."""
    return {
        name: replace(load, density=density) if isinstance(load, Acceleration) else load for name, load in loads.items()
    }
