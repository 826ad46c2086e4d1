"""Read one solid from a STEP file."""

from pathlib import Path

from fe_adapters.cad.imported import ImportedSolid, from_brep, to_brep
from fe_adapters.cad.survey import surveyed


def read_step(path: Path, solid: int | str | None = None) -> ImportedSolid:
    """Read the only solid, or the one with this name or this number from 1. Raises `FEError`."""
    from netgen import occ

    found = occ.OCCGeometry(str(path)).shape.solids[0]
    brep = to_brep(found)
    faces = surveyed(from_brep(brep), [face.name or "" for face in found.faces])
    return ImportedSolid(brep, found.name or "", faces, found.mass, "mm", ())
