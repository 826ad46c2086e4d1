"""An entry of `[part.faces]`: whole faces, or a round patch on them such as the seat of a washer."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import TypeAdapter, WrapValidator

from fe_adapters import FEError
from fe_adapters.cad.imported import CadFace, ImportedSolid, from_brep
from fe_adapters.cad.patches import faces_named, imprinted
from fe_adapters.cad.survey import surveyed
from fe_adapters.isolation import ChildFailure, isolated
from rbdo.basics.errors import warn
from rbdo.fe.imported_part import RoundPatch
from rbdo.study.cad_part.faces import Pick, Picks
from rbdo.study.cad_part.patch_holes import fault_of_centre
from rbdo.study.cad_part.vectors import Point
from rbdo.study.sections import Length, Section
from rbdo.study.variables import KeyedError, check_keys
from rbdo.study.written import Schema, Written

# CPU seconds for one patch, which takes less than one.
_TIME_LIMIT = 30.0
# A smaller patch than this share of the part's size is a point load, or has the wrong unit.
_LEAST_DIAMETER = 1e-3
_PICKS = TypeAdapter(Picks)


class NamedFaces(Section):
    on: Picks
    """Points on the faces that a patch lies on. Faces that do not touch, such as both sides of a lug, each get one."""
    centre: Point | None = None
    """The middle of the patch, in mm. It may lie anywhere on the axis of a hole in a flat face. Default: the first
    point of `on`."""
    diameter: Length | None = None
    """The diameter of the patch. Only what lies on the faces counts."""


def _list_or_patch(parsed: Schema) -> Schema:
    points = {word: value for word, value in parsed["properties"]["on"].items() if word != "description"}
    return {"anyOf": [points, parsed | {"required": ["on", "diameter"]}]}


def _parsed(entry: Any, as_table: Callable[[Any], NamedFaces]) -> NamedFaces:
    if not isinstance(entry, dict):
        for pick in entry if isinstance(entry, list) else ():
            if isinstance(pick, dict):
                check_keys(pick, Pick.model_fields, required=())
        return NamedFaces.model_construct(on=_PICKS.validate_python(entry))
    if "at" in entry:
        raise ValueError("a table that picks a face stands in a list, like [{ at = [170, 74, 0] }].")
    check_keys(entry, NamedFaces.model_fields, required=["on", "diameter"])
    return as_table(entry)


FaceEntry = Annotated[NamedFaces, WrapValidator(_parsed), Written(_list_or_patch)]


def patches_of(entries: Mapping[str, NamedFaces]) -> dict[str, RoundPatch]:
    return {
        name: RoundPatch(each.centre or each.on[0].at, each.diameter) for name, each in entries.items() if each.diameter
    }


def described_faces(
    solid: ImportedSolid, faces: Mapping[str, tuple[int, ...]], patches: Mapping[str, RoundPatch]
) -> dict[str, list[CadFace]]:
    """The faces of each name. Those of a patch are its own pieces. Raises a `KeyedError` at the name."""
    described = {name: [solid.faces[number] for number in numbers] for name, numbers in faces.items()}
    for name, patch in patches.items():
        if patch.diameter < _LEAST_DIAMETER * solid.diagonal:
            raise KeyedError(
                f"{name}.diameter",
                f"{patch.diameter:g} mm is a mere point on a part of {solid.diagonal:.3g} mm. Check the unit.",
            )
        # A larger one covers no more.
        if patch.diameter > 2 * solid.diagonal:
            raise KeyedError(
                f"{name}.diameter",
                f"{patch.diameter:g} mm is far larger than the part, of {solid.diagonal:.3g} mm. Check the unit.",
            )
        try:
            described[name], remarks = isolated(_pieces, solid.brep, faces[name], patch, time_limit=_TIME_LIMIT)
        except FEError as error:
            raise KeyedError(name, str(error)) from None
        except ChildFailure:
            raise KeyedError(
                name,
                "the CAD kernel failed on this patch. Change its diameter a little, or split the face in your "
                "CAD program.",
            ) from None
        if fault := fault_of_centre(solid, faces[name], described[name], patch):
            raise KeyedError(f"{name}.centre", fault)
        for remark in remarks:
            warn(f"part.faces.{name}: {remark}")
    return described


def _pieces(brep: str, numbers: tuple[int, ...], patch: RoundPatch) -> tuple[list[CadFace], list[str]]:
    from netgen import occ

    shape = from_brep(brep)
    for number in numbers:
        shape.faces[number].name = "patch"
    shape, remarks = imprinted(shape, "patch", patch.centre, patch.diameter)
    pieces = faces_named(shape, "patch")
    return list(surveyed(occ.Compound(pieces), [""] * len(pieces))), remarks
