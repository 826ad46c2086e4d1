"""The entries of `part.supports`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from fe_adapters import ElasticSupport, Hinged, Pinned, Roller, Support
from fe_adapters.cad.imported import CadFace
from fe_adapters.solvers.support_types import OWN_AXES, AnySupport
from rbdo.study.sections import AnyCase, OneOrMore, Section
from rbdo.study.variables import KeyedError
from rbdo.study.written import quantity

# The keys that each type takes, besides its faces.
SUPPORT_KEYS = {
    "clamped": ("axes",),
    "roller": ("symmetry",),
    "pinned": ("axes", "keyed"),
    "hinged": ("axes",),
    "elastic": ("axes", "stiffness"),
}
# Axes count as parallel below this sine, and as one line below this share of the radius.
_ONE_AXIS = 2e-3


class SupportEntry(Section):
    faces: Annotated[OneOrMore, Field(min_length=1)]
    """The name of the faces that are held, from `[part.faces]`, or a list of names. Together they are one support."""
    type: Annotated[Literal["clamped", "roller", "pinned", "hinged", "elastic"], AnyCase] = "clamped"
    """The [kind of support](../theory/supports.md). A `"roller"` holds only the normal of planes or cylinders.
    `"pinned"` is a ball joint or a self-aligning bearing. `"hinged"` is a pin in a bore, which may turn only about its
    axis. `"elastic"` is a bed of springs."""
    axes: str = "xyz"
    """The translations that are held, as some of `"xyz"`. On a clamped face across x, `"x"` makes a plane of symmetry.
    A pinned, hinged or elastic support also takes `"radial"`, as for a floating bearing, and `"axial"`. These follow
    the axis of a cylinder or the normal of a plane. A keyed support also takes `"none"`."""
    stiffness: Annotated[float, quantity("N/mm"), Field(gt=0)] | None = None
    """The stiffness of a whole elastic support, in each direction that it holds."""
    keyed: StrictBool = False
    """Whether a pinned support also holds the turn about its axis, as a spline or a coupling does."""
    symmetry: StrictBool = False
    """Whether a roller is a plane of symmetry, so that the part's surface counts twice. It may lie at any angle."""

    @model_validator(mode="after")
    def _keys_of_its_type(self) -> Self:
        which = f'the {self.type} support of "{self.faces[0]}"'
        for key in sorted(self.model_fields_set - {"faces", "type", *SUPPORT_KEYS[self.type]}):
            takers = ", ".join(f'"{kind}"' for kind, keys in SUPPORT_KEYS.items() if key in keys)
            raise KeyedError(key, f"{which} does not take this key. Remove it, or choose a type that does: {takers}.")
        if self.type == "elastic" and not self.stiffness:
            raise KeyedError("stiffness", f'{which} needs this key. Add it, like stiffness = "20 kN/mm".')
        if self.type == "clamped" and self.axes in OWN_AXES:
            raise KeyedError("axes", f'{which} holds some of "xyz". For "{self.axes}", add type = "pinned".')
        try:
            self._support()
        except ValueError as error:
            raise KeyedError("axes", str(error).replace("This support", which, 1)) from None
        return self

    def built(self, named: Mapping[str, Sequence[CadFace]]) -> AnySupport:
        """The support of a part with these named faces. Raises a `KeyedError` if they do not suit it."""
        faces = [(name, face) for name in self.faces for face in named[name]]
        if self.symmetry:
            _check_kinds(faces, "symmetry", "plane")
        elif self.type == "roller":
            _check_kinds(faces, "a roller", "plane", "cylinder")
        elif self.type == "hinged":
            _check_kinds(faces, "a hinge", "cylinder")
            _check_one_axis(faces, "a hinge")
        elif self.keyed or self.axes in OWN_AXES:
            what = "a keyed support" if self.keyed else f'a support with axes = "{self.axes}"'
            _check_kinds(faces, what, "plane", "cylinder")
            _check_one_axis(faces, what)
        return self._support()

    def mirrors(self, named: Mapping[str, Sequence[CadFace]]) -> list[CadFace]:
        """Those of its faces that are planes of symmetry."""
        planes = [face for name in self.faces for face in named[name] if face.kind == "plane"]
        if self.type == "clamped" and len(self.axes) == 1:
            return [face for face in planes if abs(face.normal["xyz".index(self.axes)]) > 1 - _ONE_AXIS**2]
        return planes if self.symmetry else []

    def _support(self) -> AnySupport:
        match self.type:
            case "clamped":
                return Support(self.faces, self.axes)
            case "roller":
                return Roller(self.faces, self.symmetry)
            case "pinned":
                return Pinned(self.faces, self.axes, self.keyed)
            case "hinged":
                return Hinged(self.faces, self.axes)
            case "elastic":
                assert self.stiffness
                return ElasticSupport(self.faces, self.stiffness, self.axes)


def _check_kinds(faces: Sequence[tuple[str, CadFace]], what: str, *kinds: str) -> None:
    for name, face in faces:
        if face.kind not in kinds:
            found = "free-form" if face.kind == "free-form" else f"a {face.kind}"
            raise KeyedError(
                "faces",
                f"{what} needs a {' or a '.join(kinds)}, but {_where(name, face)} is {found}. Pick another face, or "
                "another type of support.",
            )


def _check_one_axis(faces: Sequence[tuple[str, CadFace]], what: str) -> None:
    (_, first), *others = faces
    for name, face in others:
        assert first.axis and face.axis  # noqa: PT018
        apart = [np.array(face.axis)]
        if first.origin and face.origin and first.radius:
            apart.append(np.subtract(face.origin, first.origin) / first.radius)
        if face.kind != first.kind or np.linalg.norm(np.cross(first.axis, apart), axis=1).max() > _ONE_AXIS:
            raise KeyedError(
                "faces",
                f"{what} needs faces of one kind with one axis, but {_where(name, face)} differs from the first. "
                "Leave it out, or give it a support of its own.",
            )


def _where(name: str, face: CadFace) -> str:
    place = ", ".join(f"{round(each, 2) + 0:g}" for each in face.point)
    return f'the face of "{name}" at ({place}) mm'
