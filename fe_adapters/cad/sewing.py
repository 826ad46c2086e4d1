"""Sew faces into solids, and check that a solid is sound."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fe_adapters.cad.brep_text import BrepText
from fe_adapters.cad.facets import facets_of, xyz
from fe_adapters.cad.imported import from_brep, to_brep
from fe_adapters.cad.survey import written
from fe_adapters.cad.topology import edge_point
from fe_adapters.errors import FEError

REPAIR = "Repair the part in your CAD program, and export it again as a solid."

# Assumed: a detail below both limits is an accident of modelling. The first is in mm, and is the finest general
# tolerance of machining. The second is a share of the diagonal, and spares the details of a small part.
_FINEST, _FINEST_SHARE = 0.05, 3e-4
# As shares of the diagonal: a gap between faces that is worth telling of, and one that is refused.
_WIDE_GAP, _WIDEST_GAP = 1e-3, 1e-2
_IMBALANCE = 2e-3


def diagonal(shape: Any) -> float:
    return math.dist(*map(xyz, shape.bounding_box))


def finest_detail(shape: Any) -> float:
    """The width in mm below which faces, edges and gaps are healed."""
    return min(_FINEST, _FINEST_SHARE * diagonal(shape))


def edges_of(shape: Any) -> list[Any]:
    """Each edge once, in the order of `BrepText`."""
    return list(dict.fromkeys(shape.edges))


def is_closed(shape: Any) -> bool:
    return bool(len(shape.shells)) and not BrepText(to_brep(shape)).open_edges()


def solid_within(shells: Sequence[Any]) -> Any:
    """The solid inside the largest of these closed shells and outside the others, whichever way they face."""
    from netgen import occ

    solids = [occ.Solid(shell if occ.Solid(shell).mass > 0 else shell.Reversed()) for shell in shells]
    solid, *voids = sorted(solids, key=lambda each: -each.mass)
    for void in voids:
        solid = solid - void
    return solid.solids[0]


def sewn(faces: Sequence[Any]) -> tuple[list[Any], str]:
    """The solids that loose faces enclose, then the remaining faces as one shape, and a sentence on what was done."""
    from netgen import occ

    for reach in finest_detail(occ.Compound(list(faces))) * np.array([1e-3, 1e-2, 0.1, 1]):
        # Sewing alters the edges that it is given.
        joined = occ.Sew(list(from_brep(to_brep(occ.Compound(list(faces)))).faces), reach)
        closed = [shell for shell in joined.shells if is_closed(shell)]
        used = {face for shell in closed for face in shell.faces}
        if not (rest := [face for face in joined.faces if face not in used]):
            break
    shapes = [solid_within([shell]) for shell in closed] + ([occ.Compound(rest)] if rest else [])
    return shapes, f"its faces were loose, and were sewn into a solid across gaps of up to {reach:.1g} mm."


def check_closed(shape: Any) -> None:
    """Raise an `FEError` that says where a shape is open."""
    if is_closed(shape):
        return
    edges = edges_of(shape)
    free = [edges[number] for number in BrepText(to_brep(shape)).open_edges()] or edges
    place = written(edge_point(max(free, key=lambda edge: round(edge.mass, 6)), 0.5))
    raise FEError(
        f"its faces do not close into a solid, so it has no inside. The surface is open along {len(free)} of its edges,"
        f" the longest at {place} mm. A face is missing there, or this is a surface model. {REPAIR}"
    )


def checked(solid: Any) -> list[str]:
    """Raise an `FEError` unless the faces of a closed solid meet and bound its volume. Return what is doubtful."""
    size, gaps = diagonal(solid), BrepText(to_brep(solid)).gaps()
    place = written(xyz(list(dict.fromkeys(solid.vertices))[gaps.argmax()].p))
    gap = f"its faces miss one another by up to {gaps.max():.2g} mm near {place} mm"
    if gaps.max() > _WIDEST_GAP * size:
        raise FEError(f"it is damaged: {gap}. {REPAIR}")
    area, balance = 0.0, np.zeros(3)
    for face, mesh in zip(solid.faces, facets_of(solid), strict=True):
        sides = mesh.triangles[:, 1:] - mesh.triangles[:, :1]
        pieces = np.cross(sides[:, 0], sides[:, 1]) / 2
        covered = np.linalg.norm(pieces, axis=1).sum()
        # The two areas differ if the edges of a face cross, or bound the wrong side.
        if not len(sides) or abs(covered - face.mass) > 0.1 * covered + 1e-4 * size**2:
            place = written(edge_point(face.edges[0], 0.5))
            raise FEError(f"it is damaged: the edges of the face at {place} mm do not bound it. {REPAIR}")
        area, balance = area + covered, balance + pieces.sum(axis=0)
    # An even pressure on a closed surface has no resultant.
    if np.linalg.norm(balance) > _IMBALANCE * area:
        raise FEError(f"it is damaged: its faces overlap, or some are turned inside out. {REPAIR}")
    if not solid.mass > finest_detail(solid) * area / 100:
        raise FEError(f"its faces enclose no volume. {REPAIR}")
    return [f"{gap}, so stresses there are doubtful."] if gaps.max() > _WIDE_GAP * size else []
