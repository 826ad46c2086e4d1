"""Quadratic tetrahedra from a CAD solid, by Netgen, within a time limit.

The mesher fails now and then by chance, and always where a mesh is too coarse to follow a narrow face or a thin wall.
Each failure is located, and the next attempt is finer there.
"""

import time
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.face_names import names_in
from fe_adapters.cad.facets import xyz
from fe_adapters.cad.survey import surveyed, written
from fe_adapters.cad.topology import edge_point
from fe_adapters.errors import FEError, MeshTimeout, SolverKilled
from fe_adapters.isolation import ChildFailure, ChildKilled, ChildTimeout, isolated
from fe_adapters.mesh import elements
from fe_adapters.mesh.attempt import MOST_ELEMENTS, Anchors, Shape, attempt, stopped_at
from fe_adapters.mesh.flaws import Flaw
from fe_adapters.mesh.sizing import Sizing, Spots
from fe_adapters.mesh.tetrahedra import Mesh

# The scale of all sizes in each attempt. The later ones are for failures that local refinement does not cure.
_SCALES = (1.0, 1.0, 1.0, 1.0, 0.9, 0.8, 0.7, 0.5, 0.35)
# The default time limit in seconds of CPU: a base, and more for each expected element, which takes about 0.15 ms.
_BASE_TIME, _TIME_PER_ELEMENT = 75.0, 1e-3
# The mesher is taken to hang after this share of the limit without a sign of progress. Each hang doubles the share.
_PATIENCE = 1 / 7
# In seconds of CPU, to find out the kind of a face for the message.
_TIME_TO_DESCRIBE = 5.0
# A repair asks for no size below this share of the largest, and one that takes more spots than this is not local.
_FINEST, _MOST_SPOTS = 1e-3, 20_000
# Each repair halves the sizes. A face that fails after so many has a fault that no size cures.
_MOST_REPAIRS = 4


def mesh_shape(shape: Shape, sizing: Sizing, time_limit: float | None = None) -> Mesh:
    """Mesh one solid. Faces keep their names.

    `time_limit` is the CPU time in seconds for all attempts together. By default it grows with the size of the mesh.
    """
    return mesh_with_anchors(shape, sizing, time_limit)[0]


def spots_on(mesh: Mesh, sizes: FloatArray) -> Spots:
    """Return the spots for a finer mesh of the same shape, from the wanted `sizes[surface node]` in mm.

    An infinite size asks for nothing. Netgen lets the size grow away from each spot, so the spots must lie about as
    close to each other as the size that they ask for.
    """
    density = np.zeros(len(mesh.nodes))
    density[mesh.surface_nodes] = 1 / sizes
    wished = density[mesh.triangles].any(axis=1)
    triangles = mesh.triangles[wished]
    longest = mesh.longest_sides()[wished]
    divisions = 2 * np.ceil(longest * density[triangles].max(axis=1) / 2).astype(int)
    spots = [np.empty((0, 4))]
    for count in np.unique(divisions):
        shapes = elements.shape_functions(elements.triangle_lattice(count))
        chosen = triangles[divisions == count]
        # Quadratic interpolation overshoots where a wish ends.
        wanted = np.minimum(density[chosen] @ shapes.T, density[chosen].max(axis=1, keepdims=True))
        keep = wanted * longest[divisions == count, None] > 1
        spots.append(np.column_stack([(shapes @ mesh.nodes[chosen])[keep], 1 / wanted[keep]]))
    return tuple(map(tuple, np.unique(np.vstack(spots).round(3), axis=0).tolist()))


def mesh_with_anchors(shape: Shape, sizing: Sizing, time_limit: float | None = None) -> tuple[Mesh, Mesh, Anchors]:
    """Return the mended mesh, the mesher's own mesh, and where the latter sits on the CAD model.

    The mesher's own mesh lies exactly on the CAD model, but some of its elements may be folded.
    """
    from netgen import occ

    if len(shape.solids) != 1:
        raise FEError(f"The shape must be one solid, but it has {len(shape.solids)}.")
    volume, area = shape.solids[0].mass, sum(face.mass for face in shape.solids[0].faces)
    expected = 8 * volume / sizing.largest**3 + 4 * area / sizing.largest**2
    if expected > MOST_ELEMENTS:
        raise FEError(f"Elements of {sizing.largest:.3g} mm would number over {MOST_ELEMENTS:,}. Raise the mesh size.")
    limit = time_limit or _BASE_TIME + _TIME_PER_ELEMENT * min(expected + len(sizing.spots), MOST_ELEMENTS)
    geometry, left, hangs = occ.OCCGeometry(shape), limit, 0
    found: list[Flaw] = []
    for scale in _SCALES:
        scaled = replace(sizing, largest=sizing.largest * scale, per_radius=sizing.per_radius / scale)
        patience = max(limit, _BASE_TIME) * _PATIENCE * 2**hangs
        try:
            outcome, seconds = isolated(_timed_attempt, geometry, scaled, time_limit=left, patience=patience)
        except ChildKilled as stop:
            flaw = _located(geometry, stop, "the mesher was killed, perhaps for lack of memory")
            raise SolverKilled(f"Meshing failed. {_explained(geometry, flaw)}") from None
        except ChildFailure as stop:
            hangs += (hung := isinstance(stop, ChildTimeout))
            reason = "the mesher did not finish" if hung else "the mesher crashed"
            outcome, seconds = _located(geometry, stop, reason), stop.seconds
        if not isinstance(outcome, Flaw):
            return outcome
        found.append(outcome)
        if (left := left - seconds) <= 0 or outcome.is_final:
            break
        sizing = replace(sizing, spots=sizing.spots + _repair(geometry, found, sizing.largest))
    cause = _explained(geometry, _most_telling(found))
    if hangs or left <= 0:
        raise MeshTimeout(
            f"Meshing found no mesh within its time limit of {limit:.3g} s. {cause} If the part is only large, "
            "raise mesh.time_limit or mesh.size."
        )
    raise FEError(f"Meshing failed{f' {len(found)} times, on ever finer meshes' if found[1:] else ''}. {cause}")


def _timed_attempt(geometry: Any, sizing: Sizing) -> tuple[tuple[Mesh, Mesh, Anchors] | Flaw, float]:
    """In the child process, whose clock starts at zero."""
    return attempt(geometry, sizing), time.process_time()


def _located(geometry: Any, stop: ChildFailure, reason: str) -> Flaw:
    """Where the mesher was when it stopped or, failing that, the narrowest face."""
    if flaw := stopped_at(stop.output, reason):
        return flaw
    widths = [face.mass / max(sum(edge.mass for edge in face.edges), 1e-300) for face in geometry.faces]
    return Flaw(reason, int(np.argmin(widths)), is_guess=True)


def _repair(geometry: Any, found: list[Flaw], largest: float) -> Spots:
    """The spots that may cure the latest flaw. If it has none, the edges of its face are divided more each time."""
    flaw = found[-1]
    spots, times = list(flaw.spots), sum(each.face == flaw.face for each in found)
    if times > _MOST_REPAIRS:
        return ()
    if not spots:
        for edge in geometry.faces[flaw.face].edges:
            if edge.mass > _FINEST * largest:
                count = 2**times * int(max(edge.mass / largest, 2))
                spots += [(*edge_point(edge, share), edge.mass / count) for share in np.linspace(0, 1, 2 * count + 1)]
    if len(spots) > _MOST_SPOTS:
        return ()
    return tuple((x, y, z, max(size, _FINEST * largest)) for x, y, z, size in spots)


def _most_telling(found: list[Flaw]) -> Flaw:
    """The latest flaw of the face that failed most often. Guesses count only if there is nothing else."""
    known = [each for each in found if not each.is_guess] or found
    face = Counter(each.face for each in known).most_common(1)[0][0]
    return next(each for each in reversed(known) if each.face == face)


def _explained(geometry: Any, flaw: Flaw) -> str:
    face = geometry.faces[flaw.face]
    kind, place = "", flaw.place or xyz(face.center)
    # The CAD kernel may fail on this face as the mesher did.
    with suppress(ChildFailure, FEError, RuntimeError):
        kind, point = isolated(_kind_and_point, geometry, flaw.face, time_limit=_TIME_TO_DESCRIBE)
        place = flaw.place or point
    names = " and ".join(f'"{name}"' for name in sorted(names_in(face.name)) if "|" not in name)
    which = f"face {names or flaw.face + 1} ({kind}{face.mass:.3g} mm^2), at {written(place)} mm"
    reason = flaw.reason[0].upper() + flaw.reason[1:]
    where = f"; the likeliest cause is {which}" if flaw.is_guess else f" on {which}"
    return f"{reason}{where}. In the CAD, remove or widen any sliver, tiny step, knife edge or sharp tip there."


def _kind_and_point(geometry: Any, number: int) -> tuple[str, tuple[float, ...]]:
    face = surveyed(geometry.faces[number], [""])[0]
    return f"{face.kind}{f' of radius {face.radius:.3g} mm' if face.radius else ''}, ", face.point
