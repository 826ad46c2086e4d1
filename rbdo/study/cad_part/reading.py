"""From `[part]` and its STEP file to the model that the engine solves."""

from pathlib import Path

from fe_adapters import FEError
from fe_adapters.cad.step import SeveralSolids, read_step
from rbdo.basics.errors import warn
from rbdo.basics.units import unit_of, zero_of
from rbdo.fe.imported_part import ImportedPart
from rbdo.runtime.store import digest, file_digest
from rbdo.study.cad_part.faces import picked_faces
from rbdo.study.cad_part.offset_checks import check_offsets
from rbdo.study.cad_part.offsets import face_labels, read_offsets
from rbdo.study.cad_part.patches import described_faces, patches_of
from rbdo.study.cad_part.section import CadPartSection
from rbdo.study.origin import Origin


def read_imported_part(origin: Origin) -> ImportedPart:
    section = origin.checked(CadPartSection, section="part")
    path = origin.file("part.file", section.file)
    sha256 = file_digest(path)
    _warn_of_moved_tests(origin, path)
    try:
        solid = read_step(path, section.solid)
    except FEError as error:
        chosen = isinstance(error, SeveralSolids) and section.solid is not None
        raise origin.error("part.solid" if chosen else "part.file", str(error)) from None
    for repair in solid.repairs:
        warn(f"{path.name}: {repair}")
    with origin.blaming("part.faces"):
        faces = picked_faces(solid, {name: entry.on for name, entry in section.faces.items()})
        patches = patches_of(section.faces)
        named = described_faces(solid, faces, patches)
    with origin.blaming("part.supports"):
        supports = [entry.built(named) for entry in section.supports]
    mirrors = [face for entry in section.supports for face in entry.mirrors(named)]
    loads = {}
    for name, entry in section.loads.items():
        with origin.blaming(f"part.loads.{name}"):
            loads[name] = entry.built(named, mirrors)
    _check_static_rises(origin, section)
    offsets = read_offsets(origin, {name: numbers for name, numbers in faces.items() if name not in patches})
    # The order of the loads is that of their unit cases.
    key = digest(sha256, solid.brep, faces, section.model_dump(exclude={"file"}), offsets)
    wall = 2 * solid.volume / sum(face.area for face in solid.faces)
    part = ImportedPart(
        solid.brep,
        faces,
        supports,
        loads,
        offsets,
        key,
        patches,
        section.inertia_relief,
        labels=face_labels(solid, faces),
        wall=wall,
        sha256=sha256,
        unit=solid.unit,
        repairs=solid.repairs,
        forced_bores={name: entry.forced_bores(named, mirrors) for name, entry in section.loads.items()},
    )
    held = {name for each in section.supports for name in each.faces}
    check_offsets(origin, part, held | {name for each in section.loads.values() for name in each.faces})
    return part


def _check_static_rises(origin: Origin, section: CadPartSection) -> None:
    static = origin.table.get("static")
    for name, entry in static.items() if isinstance(static, dict) else ():
        mean = entry.get("mean") if isinstance(entry, dict) else entry
        is_rise = name in section.loads and section.loads[name].type == "temperature"
        if is_rise and isinstance(mean, str) and zero_of(unit_of(mean) or ""):
            raise origin.error(
                f"static.{name}",
                f'"{mean}" could be a temperature or a rise. Give the rise above the temperature at which the part is '
                'free of stress in K, like "60 K".',
            )


def _warn_of_moved_tests(origin: Origin, path: Path) -> None:
    """An override of a variable leaves the tested design as it is, but one of the file cannot."""
    written = origin.written.get("part")
    if origin.written.get("tests") and origin.table.get("tests") and isinstance(written, dict):
        own = origin.path.parent / Path(str(written.get("file", path))).expanduser()
        if own.resolve() != path.resolve():
            warn(
                f"The [tests] count as tests of {path.name}, although the study gives them for {own.name}. "
                'If that part was not tested, leave them out with --set "tests={}".'
            )
