"""What the engine knows of a part, whether its stress comes from CAD, a deck or a table of finished runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from fe_adapters import Load, Shape
from fe_adapters.solvers.support_types import AnySupport
from rbdo.arrays import FloatArray
from rbdo.basics.parameter import Parameter

RIGID = "rigid"


@dataclass(frozen=True)
class StepLoad:
    """The load of one step of a user's own FE model, where it was applied at `size` times `unit`."""

    size: float
    unit: str
    components: ClassVar[int] = 1

    def coefficients(self, value: FloatArray) -> FloatArray:
        return value / self.size


class Solid(Protocol):
    """A model that builds CAD. `docs/how-to/python-model.md` lists the members that it may add."""

    supports: Sequence[AnySupport]
    loads: Mapping[str, Load]

    def shape(self, design: Mapping[str, float]) -> Shape:
        """One solid in mm, with its supported and loaded faces named."""


def is_free(model: object) -> bool:
    """Whether inertia relief takes up the rigid motions that the model's supports leave."""
    return bool(getattr(model, "inertia_relief", False))


@dataclass(frozen=True)
class Part:
    """A part's variables and loads.

    Attributes:
        design: the variables that change the shape.
        system: the parameters that change only the loads or the frame.
        loads: its loads by name, in the order of their unit cases.
        model: the user's own object, if the study names one.
    """

    design: Mapping[str, Parameter]
    system: Mapping[str, Parameter]
    loads: Mapping[str, Load | StepLoad]
    model: Any = None

    @property
    def makes_cycles(self) -> bool:
        return hasattr(self.model, "observed_blocks")

    @property
    def mounted(self) -> bool:
        """Whether its supports are mounts that a frame can hold."""
        return hasattr(self.model, "mount_points")
