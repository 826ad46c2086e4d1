"""The table `[part.faces]`, which names faces by points on them."""

from collections.abc import Mapping

import numpy as np

from fe_adapters.cad.imported import ImportedSolid
from rbdo.study.cad_part.vectors import Point

Picks = list[Point]


def picked_faces(solid: ImportedSolid, picks: Mapping[str, Picks]) -> dict[str, tuple[int, ...]]:
    """The numbers of the faces of each name. Raises a `KeyedError` at the name."""
    from netgen import occ

    from fe_adapters.cad.imported import from_brep

    faces = list(from_brep(solid.brep).faces)

    def nearest(point: Point) -> int:
        return int(np.argmin([face.Distance(occ.Vertex(occ.Pnt(*point))) for face in faces]))

    return {name: tuple(sorted({nearest(point) for point in points})) for name, points in picks.items()}
