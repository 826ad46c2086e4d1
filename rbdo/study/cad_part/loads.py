"""The entries of `[part.loads]`."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from fe_adapters import Acceleration, Bearing, Force, Load, PinForce, Pressure, Temperature, Thrust, Torque
from fe_adapters.cad.imported import CadFace
from rbdo.study.cad_part.loaded_faces import Bore, bores_under_force, check_flat
from rbdo.study.cad_part.vectors import Direction, Point
from rbdo.study.sections import AnyCase, OneOrMore, Section
from rbdo.study.variables import KeyedError
from rbdo.study.written import quantity

# For each type: the keys that it needs, and those that it may have.
LOAD_KEYS = {
    "force": (("faces", "direction"), ("through",)),
    "torque": (("faces", "axis"), ()),
    "pressure": (("faces",), ()),
    "thrust": (("faces",), ()),
    "bearing": (("faces",), ("direction", "first", "second", "through", "half_angle")),
    "acceleration": (("direction",), ()),
    "temperature": ((), ()),
}
_EXAMPLES = {"faces": '"pedal", with a name from [part.faces]', "direction": "[0, 0, -1]", "axis": "[1, 0, 0]"}


class PartLoadEntry(Section):
    type: Annotated[Literal["force", "torque", "pressure", "thrust", "bearing", "acceleration", "temperature"], AnyCase]
    """The kind of load. A `"thrust"` is a force that presses on flat faces, as a washer does. A `"bearing"` is the
    radial force of a pin in a bore, or of a hub on a shaft. An `"acceleration"` acts on the part's own mass. A
    `"temperature"` is an even rise."""
    faces: OneOrMore = []  # noqa: RUF012
    """The name of the faces that it acts on, from `[part.faces]`, or a list of names. The faces share the load, except
    that each name gets the whole of a thrust. An acceleration and a temperature have none."""
    direction: Direction | None = None
    """The direction of a force, or of a bearing's force that has one column. For an acceleration it is where the mass
    is pulled, as by gravity."""
    through: Point | None = None
    """A point in mm on the line of action of a force or of a bearing's force. The faces then carry the moment of that
    lever too. Default: the centroid of the faces."""
    axis: Direction | None = None
    """The axis of a torque, by the right-hand rule."""
    first: Direction | None = None
    """The direction of a bearing's column `<name>_1`. Default: for a bore along x, y or z, the first of the other two
    axes."""
    second: Direction | None = None
    """The direction of a bearing's column `<name>_2`. Default: for a bore along x, y or z, the second of the other two
    axes."""
    half_angle: Annotated[float, quantity("deg")] = 90.0
    """How far a bearing's pressure reaches to each side of the force, from 6 to 90 degrees. A pin with play has a
    smaller angle than one that fits closely."""

    @model_validator(mode="after")
    def _keys_of_its_type(self) -> Self:
        needed, optional = LOAD_KEYS[self.type]
        kind = f'a load of type "{self.type}"'
        for key in sorted(self.model_fields_set - {"type", *needed, *optional}):
            has = f"Its keys are: {', '.join(needed + optional)}." if needed else "It has no other key."
            raise KeyedError(key, f"{kind} does not take this key. {has}")
        for key in needed:
            if not getattr(self, key):
                raise KeyedError(key, f"{kind} needs this key. Add it, like {key} = {_EXAMPLES[key]}.")
        if len(set(self.faces)) < len(self.faces):
            raise KeyedError("faces", "a name is listed twice. List each once.")
        if self.direction and (self.first or self.second):
            raise KeyedError("direction", 'give either "direction" for one column, or "first" and "second" for two.')
        if bool(self.first) != bool(self.second):
            raise KeyedError(
                "second" if self.first else "first",
                'a bearing with two columns needs both "first" and "second". For one column, give "direction" instead.',
            )
        if not 6 <= self.half_angle <= 90.001:
            raise KeyedError("half_angle", f"it must be from 6 to 90 degrees, not {self.half_angle:g}.")
        return self

    def built(self, faces: Mapping[str, Sequence[CadFace]], mirrors: Sequence[CadFace]) -> Load:
        """The load on a part with these named faces, and these planes of symmetry. Raises a `KeyedError`."""
        names = tuple(self.faces)
        match self.type:
            case "force":
                assert self.direction
                return Force(names, self.direction, self.through, tapered=True)
            case "torque":
                assert self.axis
                return Torque(names, self.axis, tapered=True)
            case "pressure":
                return Pressure(names)
            case "thrust":
                for name in names:
                    check_flat(name, faces[name])
                return Thrust(names)
            case "bearing":
                return self._bearing(Bore.of({name: faces[name] for name in names}, mirrors))
            case "acceleration":
                assert self.direction
                return Acceleration(self.direction)
            case "temperature":
                return Temperature()

    def forced_bores(self, faces: Mapping[str, Sequence[CadFace]], mirrors: Sequence[CadFace]) -> list[list[float]]:
        """The centre of each bore that gets a force where a pin would need a bearing."""
        if self.type != "force":
            return []
        assert self.direction
        centres = bores_under_force({name: faces[name] for name in self.faces}, mirrors, self.direction, self.through)
        return [(centre.round(2) + 0.0).tolist() for centre in centres]

    def _bearing(self, bore: Bore) -> Load:
        names, half_angle = tuple(self.faces), min(math.radians(self.half_angle), np.pi / 2)
        if self.direction:
            bore.check_forces({"direction": self.direction}, self.through)
            return PinForce(names, self.direction, half_angle, self.through, halved=bore.mirror is not None)
        first, second = (self.first, self.second) if self.first and self.second else bore.natural_directions()
        bore.check_forces({"first": first, "second": second}, self.through)
        return Bearing(names, first, second, half_angle, through=self.through)
