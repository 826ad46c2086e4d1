"""Remove the slivers and tiny edges of a solid, on which meshing fails, but no detail that is a notch or a wall.

The kernel's own healing is not used: it drops the poles of spheres and the seams of cylinders.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.brep_text import BrepText
from fe_adapters.cad.facets import Facets, facets_of, triangle_distances, triangle_normals
from fe_adapters.cad.imported import from_brep, to_brep
from fe_adapters.cad.sewing import checked, edges_of, finest_detail, is_closed, solid_within
from fe_adapters.cad.survey import written
from fe_adapters.cad.topology import edge_point
from fe_adapters.errors import FEError

# In radians: a face is a notch if it is hollow by so much across its width.
_HOLLOW = 0.1
# Two faces are the sides of a wall or of a slit if the cosine between their normals is below this.
_OPPOSED = -0.7
# A pointed sliver is twice as wide at its base as on average, and its edges are not exact.
_REACH = 3
_VOLUME_CHANGE = 0.005
_MOST_PLACES = 5


def healed(brep: str) -> tuple[str, list[str]]:
    """Return a closed solid, changed only if it needs it, and a sentence for each thing that was done or left."""
    from netgen import occ

    solid = from_brep(brep)
    faces, edges, limit = list(solid.faces), edges_of(solid), finest_detail(solid)
    widths = [2 * abs(face.mass) / max(sum(edge.mass for edge in face.edges), 1e-300) for face in faces]
    narrow = {number: width for number, width in enumerate(widths) if width < limit}
    kept = _real_details(solid, narrow)
    slivers = {number: width for number, width in narrow.items() if number not in kept}
    spared = {edge for number in kept for edge in faces[number].edges}
    own, poles = {edge for number in slivers for edge in faces[number].edges}, BrepText(brep).poles()
    # The ends of a sliver go with it. Any other edge costs only a few elements, unless it is shorter still.
    short = {number: edge for number, edge in enumerate(edges) if edge.mass < limit * (3 if edge in own else 0.3)}
    tiny = _shrinking({number: edge for number, edge in short.items() if number not in poles}, spared, limit)

    def of_faces(numbers: Sequence[int]) -> str:
        places = [edge_point(max(faces[number].edges, key=lambda edge: edge.mass), 0.5) for number in numbers]
        return _told("face", f"up to {max(widths[number] for number in numbers):.2g} mm wide", places)

    lone = [number for number in tiny if edges[number] not in own]
    found = [of_faces(list(slivers))] if slivers else []
    if lone:
        size = f"up to {max(tiny[number] for number in lone):.2g} mm long"
        found.append(_told("edge", size, [edge_point(edges[number], 0.5) for number in lone]))
    notes = [f"kept as a notch or a thin wall, though hard to mesh: {of_faces(kept)}."] if kept else []
    if not found:
        return brep, notes
    with suppress(FEError, occ.OCCException):
        mended = _without(brep, slivers, tiny)
        return mended, [f"healed away: {each}." for each in found] + notes
    return brep, [f"could not be healed, and may fail to mesh: {each}." for each in found] + notes


def _real_details(solid: Any, narrow: Mapping[int, float]) -> list[int]:
    """The narrow faces that are a fillet, a groove or a hole, or the rim of a thin wall or the root of a slit."""
    if not narrow:
        return []
    facets, outlines = facets_of(solid), [set(face.edges) for face in solid.faces]
    kept = []
    for number, width in narrow.items():
        if len(facets[number].corners):
            touching = [other for other, edges in enumerate(outlines) if other != number and edges & outlines[number]]
            beside = [facets[other] for other in touching if len(facets[other].corners)]
            if _is_hollow(facets[number], width) or _parts_opposed_faces(facets[number], beside, width):
                kept.append(number)
    return kept


def _is_hollow(mesh: Facets, width: float) -> bool:
    # A short step from the middle of each triangle towards each corner gives the curvature in that direction.
    corners = mesh.parameters[mesh.corners[:: 1 + len(mesh.corners) // 50]]
    middles = corners.mean(axis=1, keepdims=True).repeat(3, axis=1)
    steps = [middles + 0.01 * (corners - middles) * along for along in ([1, 0], [0, 1], [1, 1])]
    points, normals = mesh.evaluated(np.tile(middles, (3, 1, 1)).reshape(-1, 2))
    further, turned = mesh.evaluated(np.reshape(steps, (-1, 2)))
    moves = further - points
    lengths = (moves**2).sum(axis=1)
    return bool((((turned - normals) * moves).sum(axis=1) * width < -_HOLLOW * lengths)[lengths > 1e-22].any())


def _parts_opposed_faces(mesh: Facets, beside: Sequence[Facets], width: float) -> bool:
    middles = mesh.triangles.mean(axis=1)
    middle = middles[len(middles) // 2]
    normals = []
    for other in beside:
        distances = triangle_distances(middle, other.triangles)
        if distances.min() < _REACH * width:
            normals.append(triangle_normals(other.triangles)[distances.argmin()])
    return bool(normals) and bool((np.array(normals) @ np.transpose(normals)).min() < _OPPOSED)


def _shrinking(short: Mapping[int, Any], spared: set[Any], limit: float) -> dict[int, float]:
    """The length of each short edge that may shrink to a point. A long row of short edges is a curve, and stays."""
    rows = DisjointSet(vertex for edge in short.values() for vertex in edge.vertices)
    for edge in short.values():
        rows.merge(edge.vertices[0], edge.vertices[len(edge.vertices) - 1])
    by_row: dict[Any, dict[int, Any]] = {}
    for number, edge in short.items():
        by_row.setdefault(rows[edge.vertices[0]], {})[number] = edge
    tiny: dict[int, float] = {}
    for members in by_row.values():
        if sum(edge.mass for edge in members.values()) < 8 * limit and spared.isdisjoint(members.values()):
            tiny |= {number: edge.mass for number, edge in members.items()}
    return dict(sorted(tiny.items()))


def _without(brep: str, slivers: Mapping[int, float], edges: Mapping[int, float]) -> str:
    """Raises `FEError` unless the result is a sound solid with the same faces otherwise."""
    from netgen import occ

    before, text = from_brep(brep), BrepText(brep)
    solid = from_brep(text.without(slivers, edges))
    reach = max([_REACH * width for width in slivers.values()] + list(edges.values()) + [1e-6])
    if not is_closed(solid):
        joined = [shell if is_closed(shell) else occ.Sew(list(shell.faces), reach) for shell in solid.shells]
        if not all(is_closed(each) and len(each.shells) == 1 for each in joined):
            raise FEError("The faces beside a sliver do not meet.")
        solid = solid_within([each.shells[0] for each in joined])
    mended = to_brep(solid)
    checked(from_brep(mended))
    if len(solid.faces) != len(before.faces) - len(slivers) or abs(solid.mass / before.mass - 1) > _VOLUME_CHANGE:
        raise FEError("Healing changed the solid.")
    return mended


def _told(thing: str, size: str, places: Sequence[Sequence[float] | FloatArray]) -> str:
    count = f"1 {thing}" if len(places) == 1 else f"{len(places)} {thing}s"
    more = " and elsewhere" if len(places) > _MOST_PLACES else ""
    return f"{count} {size}, at {', '.join(written(place) for place in places[:_MOST_PLACES])} mm{more}"
