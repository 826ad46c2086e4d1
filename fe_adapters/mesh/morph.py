"""Move one mesh onto a changed CAD model, so that every design has the same nodes.

Remeshing each design would add noise to the notch stress, which an optimiser exploits. Nodes on a CAD
edge keep their parameter on it; that motion is spread over the faces, projected onto them, and spread
through the volume. Nothing here knows a particular part.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fe_adapters.arrays import BoolArray, FloatArray, IntArray
from fe_adapters.cad.topology import Topology, edge_point, match
from fe_adapters.errors import FEError, MorphError
from fe_adapters.mesh import elements
from fe_adapters.mesh.attempt import Anchors, mended
from fe_adapters.mesh.meshing import Shape, Sizing, mesh_with_anchors
from fe_adapters.mesh.solids import used_nodes
from fe_adapters.mesh.tetrahedra import Mesh

_EDGE_SAMPLES = 64
# In mm. After so short a step along a tangent, a node lies within 1e-6 mm of a fillet of 0.5 mm.
_LAST_STEP = 1e-3


@dataclass(frozen=True)
class Template:
    """A mesh with all that is needed to move it.

    Attributes:
        mesh: as the mesher left it; `morph` mends its folded elements.
        edge_nodes: `[n]`, the nodes on CAD edges.
        edges: `[n]`, the CAD edge of each.
        edge_shares: `[n]`, its parameter, from 0 to 1 along that edge.
        uv: `[node, 2]`, the parameters of a node inside a CAD face.
        mending: `[node, 3]`, the motion that mends the mesh in its own shape.
    """

    mesh: Mesh
    edge_nodes: IntArray
    edges: IntArray
    edge_shares: FloatArray
    uv: FloatArray
    topology: Topology
    mending: FloatArray


def make_template(shape: Shape, sizing: Sizing, time_limit: float | None = None) -> Template:
    """Mesh the shape, and note where each node of the surface sits on the CAD model."""
    from netgen import occ

    sound, mesh, anchors = mesh_with_anchors(shape, sizing, time_limit)
    geometry = occ.OCCGeometry(shape)
    uv = np.zeros((len(mesh.nodes), 2))
    uv[mesh.triangles] = anchors.uv
    return Template(
        mesh, *_edge_parameters(mesh, anchors, geometry), uv, Topology.of(geometry), sound.nodes - mesh.nodes
    )


def morph(template: Template, shape: Shape, similar: bool = False) -> Mesh:
    """Move the template's mesh onto `shape`. Raises `MorphError` if the topology differs or elements invert.

    In a `similar` shape it is mended as in its own, because mending it afresh would add noise.
    """
    from netgen import occ

    geometry = occ.OCCGeometry(shape)
    edge_of, flipped, face_of = match(template.topology, Topology.of(geometry))
    cad_edges, cad_faces = list(geometry.edges), list(geometry.faces)
    old = template.mesh
    nodes = old.nodes.copy()
    shares = np.where(flipped[template.edges], 1 - template.edge_shares, template.edge_shares)
    for node, edge, share in zip(template.edge_nodes, edge_of[template.edges], shares, strict=True):
        nodes[node] = edge_point(cad_edges[edge], share)
    corners = used_nodes([old.tets[:, :4]], len(nodes))
    on_surface = used_nodes([old.surface_nodes], len(nodes))
    in_face = on_surface & ~used_nodes([template.edge_nodes], len(nodes))
    faces = _Faces(template, [cad_faces[face].surf for face in face_of])

    _spread(old, nodes, old.triangles[:, :3], free=in_face & corners)
    normals = faces.project(nodes, in_face & corners)
    _relax(old, nodes, normals, sliding=in_face & corners, free=corners & ~on_surface)
    faces.project(nodes, in_face & corners)
    _follow_corners(old, nodes, ~corners & (in_face | ~on_surface), keep_bulge=in_face)
    faces.project(nodes, in_face & ~corners)
    try:
        return mended(replace(old, nodes=nodes + similar * template.mending), old.corner_volumes(), shape)
    except FEError as error:
        raise MorphError(str(error)) from error


def _edge_parameters(mesh: Mesh, anchors: Anchors, geometry: Any) -> tuple[IntArray, IntArray, FloatArray]:
    """Each node on a CAD edge, that edge, and the node's parameter on it."""
    nodes, first = np.unique(anchors.segments, return_index=True)
    edges = np.repeat(anchors.edges, 3)[first]
    shares = np.empty(len(nodes))
    cad_edges = list(geometry.edges)
    for edge in np.unique(edges):
        curve = np.array([edge_point(cad_edges[edge], s) for s in np.linspace(0, 1, _EDGE_SAMPLES + 1)])
        chords = np.diff(curve, axis=0)
        offsets = mesh.nodes[nodes[edges == edge], None] - curve[:-1]
        along = np.clip((offsets * chords).sum(axis=2) / (chords**2).sum(axis=1), 0, 1)
        nearest = np.linalg.norm(offsets - along[..., None] * chords, axis=2).argmin(axis=1)
        shares[edges == edge] = (nearest + along[np.arange(len(nearest)), nearest]) / _EDGE_SAMPLES
    return nodes, edges, shares


def _spread(old: Mesh, nodes: FloatArray, cells: IntArray, free: BoolArray) -> None:
    """Give the free nodes the harmonic mean of their neighbours' motion. Short edges pull harder."""
    first, second = cells[:, elements.EDGES[:3]].reshape(-1, 2).T
    weight = 1 / np.linalg.norm(old.nodes[first] - old.nodes[second], axis=1)
    links = sparse.coo_array((weight, (first, second)), shape=(len(nodes),) * 2).tocsr()
    laplacian = sparse.csgraph.laplacian(links + links.T).tocsr()[free]
    pull = -laplacian[:, ~free] @ (nodes - old.nodes)[~free]
    nodes[free] = old.nodes[free] + splu(laplacian[:, free].tocsc()).solve(pull)


def _relax(old: Mesh, nodes: FloatArray, normals: FloatArray, sliding: BoolArray, free: BoolArray) -> None:
    """Place the corners as an elastic body would, with face nodes free to slide on their faces.

    Spreading each face alone shears thin walls, whose two sides then drift apart and invert elements.
    """
    tets = old.tets[:, :4]
    inverse = np.linalg.inv(old.nodes[tets[:, 1:]] - old.nodes[tets[:, :1]]).transpose(0, 2, 1)
    slopes = np.concatenate([-inverse.sum(axis=1, keepdims=True), inverse], axis=1)
    # No weighting by volume, so small elements are as well protected as large ones.
    stiffness = np.einsum("eak,ebk,ij->eaibj", slopes, slopes, np.eye(3))
    stiffness += np.einsum("eaj,ebi->eaibj", slopes, slopes)
    dofs = (3 * tets[:, :, None] + np.arange(3)).reshape(-1, 12)
    rows, columns = np.repeat(dofs, 12, axis=1).ravel(), np.tile(dofs, 12).ravel()
    matrix = sparse.coo_array((stiffness.ravel(), (rows, columns)), shape=(nodes.size,) * 2).tocsr()

    in_plane = np.linalg.svd(normals[sliding, None])[2][:, 1:]
    directions = np.vstack([in_plane.reshape(-1, 3), np.tile(np.eye(3), (free.sum(), 1))])
    owners = np.concatenate([np.repeat(np.flatnonzero(sliding), 2), np.repeat(np.flatnonzero(free), 3)])
    places = (3 * owners[:, None] + np.arange(3)).ravel(), np.repeat(np.arange(len(owners)), 3)
    moves = sparse.coo_array((directions.ravel(), places), shape=(nodes.size, len(owners))).tocsr()
    factor = splu((moves.T @ matrix @ moves).tocsc(), permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    nodes -= (moves @ factor.solve(moves.T @ (matrix @ (nodes - old.nodes).ravel()))).reshape(-1, 3)


def _follow_corners(old: Mesh, nodes: FloatArray, which: BoolArray, keep_bulge: BoolArray) -> None:
    """Put mid-side nodes between their moved corners."""
    ends = np.zeros((len(nodes), 2), dtype=int)
    ends[old.tets[:, 4:]] = old.tets[:, elements.EDGES]
    bulge = old.nodes[which] - old.nodes[ends[which]].mean(axis=1)
    nodes[which] = nodes[ends[which]].mean(axis=1) + bulge * keep_bulge[which, None]


class _Faces:
    """Projects nodes onto the CAD faces they belong to."""

    def __init__(self, template: Template, surfaces: list[Any]) -> None:
        self._surfaces = surfaces
        self._face = np.zeros(len(template.uv), dtype=int)
        self._face[template.mesh.triangles] = template.mesh.faces[:, None]
        self._uv = template.uv.copy()

    def project(self, nodes: FloatArray, which: BoolArray) -> FloatArray:
        """Move these nodes to the nearest point of their face, by Gauss-Newton; return `normals[node, 3]`."""
        normals = np.zeros_like(nodes)
        targets = nodes.copy()
        active = np.flatnonzero(which)
        for _ in range(40):
            if not len(active):
                break
            frames = np.array([self._frame(node) for node in active.tolist()])
            nodes[active], slopes = frames[:, 0], frames[:, 1:]
            normals[active] = np.cross(slopes[:, 0], slopes[:, 1])
            # The damping keeps the step finite at a sphere's pole.
            metric = slopes @ slopes.transpose(0, 2, 1) + 1e-9 * np.eye(2)
            step = np.linalg.solve(metric, slopes @ (targets[active] - nodes[active])[..., None])[..., 0]
            self._uv[active] += step
            # Without this last step along the face, a node would jump wherever it takes one iteration more.
            moves = (step[:, :, None] * slopes).sum(axis=1)
            nodes[active] += moves
            active = active[np.linalg.norm(moves, axis=1) > _LAST_STEP]
        return normals

    def _frame(self, node: int) -> list[tuple[float, float, float]]:
        return [(v.x, v.y, v.z) for v in self._surfaces[self._face[node]].D1(*self._uv[node])]
