"""From `[part]` and its STEP file to the model that the engine solves."""

from fe_adapters import FEError
from fe_adapters.cad.step import read_step
from rbdo.basics.errors import warn
from rbdo.fe.imported_part import ImportedPart
from rbdo.runtime.store import digest, file_digest
from rbdo.study.cad_part.faces import picked_faces
from rbdo.study.cad_part.offsets import read_offsets
from rbdo.study.cad_part.section import CadPartSection
from rbdo.study.origin import Origin


def read_imported_part(origin: Origin) -> ImportedPart:
    section = origin.checked(CadPartSection, section="part")
    path = origin.file("part.file", section.file)
    try:
        solid = read_step(path, section.solid)
    except FEError as error:
        raise origin.error("part.file", str(error)) from None
    for repair in solid.repairs:
        warn(f"{path.name}: {repair}")
    with origin.blaming("part.faces"):
        faces = picked_faces(solid, section.faces)
    with origin.blaming("part.supports"):
        supports = [support for entry in section.supports for support in entry.built()]
    named, loads = {name: [solid.faces[number] for number in numbers] for name, numbers in faces.items()}, {}
    for name, entry in section.loads.items():
        with origin.blaming(f"part.loads.{name}"):
            loads[name] = entry.built(named)
    offsets = read_offsets(origin, faces)
    # The order of the loads is that of their unit cases.
    key = digest(file_digest(path), section.model_dump(exclude={"file"}), offsets)
    return ImportedPart(solid.brep, faces, supports, loads, offsets, key)
