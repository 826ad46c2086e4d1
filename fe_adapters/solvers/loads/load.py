"""What all loads share."""

from collections.abc import Sequence
from contextlib import suppress
from typing import ClassVar, Protocol

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers.model import LoadCase

Vector = tuple[float, float, float]


class Load(Protocol):
    """The protocol of all loads: a few unit load cases, and a rule that weights them.

    Attributes:
        components: how many numbers one value of the load has. Each is a column of the load files.
        unit: the unit of those numbers.

    Example:
        >>> import numpy as np
        >>> from fe_adapters import Force
        >>> load = Force("tip", (0, 0, -1))
        >>> load.components, load.unit, load.coefficients(np.array([[250.0]])).tolist()
        (1, 'N', [[250.0]])
    """

    components: ClassVar[int]
    unit: ClassVar[str]

    def unit_cases(self, mesh: Mesh) -> list[LoadCase]: ...

    def coefficients(self, value: FloatArray) -> FloatArray:
        """Turn `value[..., component]` into the weights `[..., unit case]`."""

    def exact(self, mesh: Mesh, values: FloatArray) -> list[LoadCase]:
        """Return one load case for each of `values[n, component]`, without superposition."""


class Proportional:
    """A load of one component that scales a single unit case."""

    components: ClassVar[int] = 1
    unit: ClassVar[str] = "N"

    def __post_init__(self) -> None:
        check_fields(self)

    def _unit_case(self, mesh: Mesh) -> LoadCase:
        raise NotImplementedError

    def unit_cases(self, mesh: Mesh) -> list[LoadCase]:
        return [self._unit_case(mesh)]

    def coefficients(self, value: FloatArray) -> FloatArray:
        return value

    def exact(self, mesh: Mesh, values: FloatArray) -> list[LoadCase]:
        unit = self._unit_case(mesh)
        return [unit * float(value) for (value,) in values]


def combine(cases: Sequence[LoadCase]) -> LoadCase:
    """Return the load case in which all of these act at once."""
    return sum(cases[1:], cases[0])


def unit_vector(direction: Vector) -> FloatArray:
    scaled = np.array(direction) / np.abs(direction).max()
    return scaled / np.linalg.norm(scaled)


def check_fields(load: object) -> None:
    """Check a load's directions and its point, and turn a single name of `faces` into a list of one."""
    fields, kind = vars(load), type(load).__name__
    if isinstance(fields.get("faces"), str):
        object.__setattr__(load, "faces", (fields["faces"],))
    for name in "direction", "axis", "first", "second":
        if name in fields and not (_is_vector(fields[name]) and np.any(fields[name])):
            raise ValueError(f"Give a {kind}'s {name} as three numbers, not all zero, like (0, 0, -1).")
    if fields.get("through") is not None and not _is_vector(fields["through"]):
        raise ValueError(f"Give the point that a {kind} acts through as three numbers in mm, like (170, 74, 0).")


def _is_vector(value: object) -> bool:
    with suppress(TypeError, ValueError):
        vector = np.array(value, dtype=float)
        return vector.shape == (3,) and bool(np.isfinite(vector).all())
    return False
