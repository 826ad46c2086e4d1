"""The entries of `[part.loads]`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from fe_adapters import Force, Load, Torque
from fe_adapters.cad.imported import CadFace
from rbdo.study.cad_part.vectors import Direction
from rbdo.study.sections import AnyCase, OneOrMore, Section


class LoadEntry(Section):
    type: Annotated[Literal["force", "torque"], AnyCase]
    """The kind of load."""
    faces: OneOrMore = []  # noqa: RUF012
    """The name of the faces that it acts on, from `[part.faces]`, or a list of names."""
    direction: Direction | None = None
    """The direction of a force."""
    axis: Direction | None = None
    """The axis of a torque."""

    def built(self, faces: Mapping[str, Sequence[CadFace]]) -> Load:
        """The load on a part with these named faces. Raises a `ValueError` or a `KeyedError`."""
        if self.type == "force":
            assert self.direction
            return Force(tuple(self.faces), self.direction)
        assert self.axis
        return Torque(tuple(self.faces), self.axis)
