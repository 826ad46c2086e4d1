"""What `rbdo check` says of the part itself: its size and mass, its named faces, and its mesh."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fe_adapters.cad.face_names import names_in
from rbdo.design.responses import mass_of
from rbdo.fe.field import StressField
from rbdo.fe.imported_part import ImportedPart
from rbdo.fe.outline import BuiltSolid, PartOutline
from rbdo.report.supports_and_loads import point_cell
from rbdo.report.text import Rows
from rbdo.study.loading import PartInputs
from rbdo.study.problem import design_problem


def geometry(
    study: PartInputs, outline: PartOutline | None, solid: BuiltSolid | None, field: StressField | None
) -> dict[str, Any]:
    """Give the fields `part`, `faces` and `mesh` for the baseline, as far as its CAD or its solved field tell them."""
    mesh, part = study.settings.mesh, None
    if outline and (source := solid or field):
        low, high = outline.points.min(axis=0), outline.points.max(axis=0)
        mass = mass_of(design_problem(study), study.space.baseline, source.volume)
        part = {
            **_file(study),
            "size_mm": _plain(high - low),
            "box_mm": [_plain(low), _plain(high)],
            "mass_kg": mass if np.isfinite(mass) else None,
            "copies": field and field.copies,
        }
    return {
        "part": part,
        "faces": list(_named_faces(solid, outline)) if solid and outline else [],
        "mesh": {"size_mm": mesh.size, "clearance_mm": mesh.clearance, "chosen": list(mesh.chosen)},
    }


def _file(study: PartInputs) -> dict[str, Any]:
    settings, model = study.settings, study.part.model
    if settings.part and isinstance(model, ImportedPart):
        return {"file": settings.part.file, "file_unit": model.unit, "repairs": list(model.repairs)}
    own = settings.deck or settings.table
    return {"file": own and own.file, "file_unit": own and own.length_unit, "repairs": []}


def _named_faces(solid: BuiltSolid, outline: PartOutline) -> Iterator[dict[str, Any]]:
    # A face with several names also answers to them all joined.
    of_faces = [names - {face.name} or names for face in solid.faces for names in [names_in(face.name)]]
    for name in sorted(set().union(*of_faces)):
        own = [face for face, names in zip(solid.faces, of_faces, strict=True) if name in names]
        shapes = [f"{face.kind}, diameter {2 * face.radius:.4g} mm" if face.radius else face.kind for face in own]
        yield {
            "name": name,
            "count": len(own),
            "kinds": dict(Counter(shapes if len(set(shapes)) < 3 else [face.kind for face in own])),
            "area_mm2": sum(face.area for face in own),
            "centre_mm": _plain(outline.centre(outline.on([name]))),
        }


def _plain(vector: Any) -> list[float]:
    return [round(float(each), 6) + 0 for each in vector]


def geometry_lines(plan: Mapping[str, Any]) -> Iterator[str]:
    if part := plan["part"]:
        # The triangles of a curved face fall a little short of it.
        sides = " x ".join(f"{float(format(side, '.3g')):.12g}" for side in part["size_mm"])
        mass = "" if part["mass_kg"] is None else f", {part['mass_kg']:.4g} kg"
        yield f"Size: {sides} mm{mass}" + (f"; the file's unit is {part['file_unit']}" if part["file_unit"] else "")
        if (part["copies"] or 1) > 1:
            yield f"Symmetry: the model stands for {part['copies']} copies. The mass and the loads are those of one"
    if (mesh := plan["mesh"])["size_mm"]:
        clearance = f", and a clearance of {mesh['clearance_mm']:g} mm" if mesh["clearance_mm"] else ""
        yield f"Mesh: elements of {mesh['size_mm']:g} mm far from any notch{clearance}"


def face_rows(plan: Mapping[str, Any]) -> Rows:
    rows = [
        [
            each["name"],
            str(each["count"]),
            "; ".join(f"{count} x {kind}" if count < each["count"] else kind for kind, count in each["kinds"].items()),
            f"{float(format(each['area_mm2'], '.4g')):.12g}",
            point_cell(each["centre_mm"], max(plan["part"]["size_mm"])),
        ]
        for each in plan["faces"]
    ]
    return [["Name", "Faces", "Kind", "Area [mm^2]", "Centre at x, y, z [mm]"], *rows] if rows else []
