"""One attempt of Netgen at a mesh. It may hang or crash, so it runs in a child process, and its output is read."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from fe_adapters.arrays import FloatArray, IntArray
from fe_adapters.cad.facets import xyz
from fe_adapters.errors import FEError
from fe_adapters.mesh import flaws
from fe_adapters.mesh.flaws import Flaw, Shell
from fe_adapters.mesh.sizing import Sizing
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.mesh.untangle import FoldedElements, untangled

# A solid of `netgen.occ`, which has no type information.
Shape = Any

# Netgen's tetrahedra are left-handed, and both its elements number their mid-side nodes differently.
_TET_ORDER = [0, 2, 1, 3, 5, 7, 4, 6, 9, 8]
_TRIANGLE_ORDER = [0, 1, 2, 5, 3, 4]

# A mesh further than this from the solid's volume has lost or gained a feature.
_VOLUME_TOLERANCE = 0.02
# As a share of its triangle's size, how far a corner may lie from where its parameters put it.
_STRAY = 0.05
# In mm, assumed: how far an edge may lie from its faces in a sound CAD file. No finer mesh would close that gap.
_CAD_GAP = 0.02
# A face with no name and less than this share of the area may vanish between two edges that take the same side.
_NEGLIGIBLE = 1e-5
# Beyond this the direct solver needs tens of gigabytes.
MOST_ELEMENTS = 1_000_000

# Netgen prints the first as it starts on a face. The second is ours, for the stages that work on all faces at once.
_ON_FACE = re.compile(r"^ ?Face (\d+) / \d+ \(", re.MULTILINE)
_SUSPECT = re.compile(r"^Suspect (\d+) (\S+) (\S+) (\S+) (\S+)$", re.MULTILINE)
_FACES_DONE = "Optimization step"


@dataclass(frozen=True)
class Anchors:
    """Where a mesh's boundary nodes sit on its CAD model.

    Attributes:
        segments: `[segment, 3]`, the two ends and the middle node of each piece of a CAD edge.
        edges: `[segment]`, that CAD edge.
        uv: `[triangle, 6, 2]`, each node's parameters on its triangle's CAD face.
    """

    segments: IntArray
    edges: IntArray
    uv: FloatArray


def attempt(geometry: Any, sizing: Sizing) -> tuple[Mesh, Mesh, Anchors] | Flaw:
    """Mesh a `netgen.occ.OCCGeometry`. Return what `mesh_with_anchors` does, or else what went wrong and where."""
    from netgen import meshing

    meshing.SetMessageImportance(3)
    # Netgen's defaults refine near every short or close edge, which triples the size of a filleted part.
    parameters = meshing.MeshingParameters(
        maxh=sizing.largest,
        curvaturesafety=sizing.per_radius,
        grading=sizing.grading,
        segmentsperedge=0.2,
        perfstepsend=meshing.MeshingStep.MESHSURFACE,
        # Its threads gain little, and would use up the time limit while they wait for each other.
        parallel_meshing=False,
    )
    for spot in sizing.spots:
        parameters.RestrictH(*spot)
    with _stage("Surface"):
        generated = geometry.GenerateMesh(parameters, closeedgefac=None)
    shell, areas = _shell(generated), np.array([face.mass for face in geometry.faces])
    needed = (areas > _NEGLIGIBLE * areas.sum()) | [bool(face.name) for face in geometry.faces]
    # Netgen would go on to fill a surface with a hole in it, and then hang or crash.
    if flaw := flaws.holes(shell, needed) or flaws.excess(shell, MOST_ELEMENTS // 2):
        return flaw
    surfaces, segments = [face.surf for face in geometry.faces], generated.Elements1D().NumPy()["nodes"][:, :2] - 1
    with _stage("Corners"):
        strays = _strays(generated, shell, segments, surfaces)
    if flaw := flaws.pinches(shell, segments, strays):
        return flaw
    suspect = flaws.thinnest(shell, "")
    print("\nSuspect", suspect.face, *suspect.spots[0], flush=True)
    if flaw := _filled(generated, parameters, shell):
        return flaw
    with _stage("Mid-side nodes"):
        generated.SecondOrder()
    raw, anchors = _convert(generated, geometry), _anchors(generated)
    if flaw := flaws.flats(raw):
        return flaw
    with _stage("Normals"):
        raw = _with_cad_normals(raw, surfaces, anchors.uv[:, :3])
    try:
        return mended(raw, raw.corner_volumes(), geometry.shape), raw, anchors
    except FoldedElements as error:
        return flaws.folds(raw, error.elements)
    except FEError as error:
        return flaws.wrong_volume(raw, areas, str(error))


def stopped_at(output: str, reason: str) -> Flaw | None:
    """Tell from the `output` of an attempt that never returned where it was. None means before the first face."""
    if found := _SUSPECT.search(output):
        x, y, z, size = map(float, found.groups()[1:])
        return Flaw(reason, int(found[1]), (x, y, z), ((x, y, z, size),), is_guess=True)
    if (faces := _ON_FACE.findall(output)) and _FACES_DONE not in output:
        return Flaw(reason, int(faces[-1]) - 1)
    return None


def mended(mesh: Mesh, reference: FloatArray, shape: Shape) -> Mesh:
    """Untangle the mesh against `reference` element volumes, and check its volume against that of the solid."""
    mesh = untangled(mesh, reference)
    exact = shape.solids[0].mass
    if abs(mesh.volume / exact - 1) > _VOLUME_TOLERANCE:
        raise FEError(f"The mesh's volume is {mesh.volume:.6g} mm^3, but the solid's is {exact:.6g} mm^3.")
    return mesh


@contextmanager
def _stage(name: str) -> Iterator[None]:
    """Print signs of progress. An exception ends the process as a crash does, so that the output tells the face."""
    print(name, "starts", flush=True)
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # Netgen's exceptions share no narrower base.
        raise SystemExit(str(error)) from error
    print(name, "done", flush=True)


def _shell(generated: Any) -> Shell:
    boundary = generated.Elements2D().NumPy()
    return Shell(np.array(generated.Coordinates()), boundary["nodes"][:, :3] - 1, boundary["index"] - 1)


def _strays(generated: Any, shell: Shell, segments: IntArray, surfaces: list[Any]) -> IntArray:
    """The triangles along CAD edges with a corner that is not where its parameters on the face put it."""
    at_edge = np.isin(shell.triangles, segments).any(axis=1)
    chosen = zip(compress(generated.Elements2D(), np.ravel(at_edge)), shell.faces[at_edge].tolist(), strict=True)
    on_cad = [xyz(surfaces[face].Value(*info[1:])) for triangle, face in chosen for info in triangle.geominfo[:3]]
    corners = shell.corners[at_edge]
    gaps = np.abs(np.reshape(on_cad, (-1, 3, 3)) - corners).max(axis=(1, 2))
    sizes = np.ptp(corners, axis=1).max(axis=1)
    return np.flatnonzero(at_edge)[~(gaps <= np.clip(_CAD_GAP, _STRAY * sizes, sizes / 2))]


def _filled(generated: Any, parameters: Any, shell: Shell) -> Flaw | None:
    try:
        generated.GenerateVolumeMesh(parameters)
    except MemoryError:
        raise
    except Exception as error:  # Netgen's exceptions share no narrower base.
        print(error)
    tets = generated.Elements3D().NumPy()["nodes"][:, :4] - 1 if generated.ne else np.empty((0, 4), dtype=int)
    if not len(tets):
        return flaws.crossings(shell) or flaws.thinnest(shell, "the surface mesh could not be filled")
    return flaws.voids(_shell(generated), tets)


def _with_cad_normals(mesh: Mesh, surfaces: list[Any], uv: FloatArray) -> Mesh:
    """Give the mesh the true normals along CAD edges. Corners lie at `uv[triangle, 3, 2]` on `surfaces[face]`."""
    normals = mesh.triangle_normals()[:, :3]
    at_edge = np.flatnonzero((mesh.faces[mesh.neighbours] != mesh.faces[:, None]).any(axis=1))
    slopes = np.array(
        [[(v.x, v.y, v.z) for v in surfaces[mesh.faces[n]].D1(*each)[1:]] for n in at_edge for each in uv[n].tolist()]
    ).reshape(-1, 3, 2, 3)
    true = np.cross(slopes[:, :, 0], slopes[:, :, 1])
    length = np.linalg.norm(true, axis=2, keepdims=True)
    true = np.where(length > 1e-6 * length.max(axis=1, keepdims=True), true / np.maximum(length, 1e-300), 0)
    # A face's parameters may run either way round. The majority decides, as a coarse triangle may be folded.
    agreement = np.bincount(mesh.faces[at_edge], (true * normals[at_edge]).sum(axis=(1, 2)))
    normals[at_edge] = true * np.sign(agreement)[mesh.faces[at_edge], None, None]
    return replace(mesh, cad_normals=normals)


def _convert(generated: Any, geometry: Any) -> Mesh:
    boundary = generated.Elements2D().NumPy()
    return Mesh(
        nodes=np.array(generated.Coordinates()),
        tets=generated.Elements3D().NumPy()["nodes"][:, _TET_ORDER] - 1,
        triangles=boundary["nodes"][:, _TRIANGLE_ORDER] - 1,
        faces=boundary["index"] - 1,
        face_names=tuple(face.name or "" for face in geometry.faces),
    )


def _anchors(generated: Any) -> Anchors:
    segments = generated.Elements1D().NumPy()
    edge_numbers = np.array([descriptor.edgenr for descriptor in generated.EdgeDescriptors()])
    uv = np.array([[info[1:] for info in element.geominfo] for element in generated.Elements2D()])
    return Anchors(segments["nodes"] - 1, edge_numbers[segments["index"] - 1] - 1, uv[:, _TRIANGLE_ORDER])
