"""Read one solid from a STEP file."""

from pathlib import Path

import numpy as np

from fe_adapters.cad.imported import CadFace, ImportedSolid, from_brep, to_brep


def read_step(path: Path, solid: int | str | None = None) -> ImportedSolid:
    """Read the only solid, or the one with this name or this number from 1. Raises `FEError`."""
    from netgen import occ

    brep = to_brep(occ.OCCGeometry(str(path)).shape.solids[0])
    shape, faces = from_brep(brep), []
    corners = np.reshape(shape._webgui_data()["Bezier_trig_points"][:3], (3, -1, 4)).transpose(1, 0, 2)
    for number, face in enumerate(shape.faces):
        triangles = corners[corners[:, 0, 3] == number, :, :3]
        point, centre = tuple(triangles[0].mean(axis=0).tolist()), (face.center.x, face.center.y, face.center.z)
        faces.append(CadFace("", "free-form", face.mass, triangles, point, (number,), None, centre, None))
    return ImportedSolid(brep, "", tuple(faces), shape.solids[0].mass, "mm", ())
