"""Which supports make the stress singular, and which only stand for the rest of a symmetric part."""

import numpy as np

from fe_adapters.arrays import BoolArray, FloatArray
from fe_adapters.errors import FEError
from fe_adapters.mesh.integration import FacePoints
from fe_adapters.mesh.mirrors import Mirror, outermost
from fe_adapters.mesh.solids import used_nodes
from fe_adapters.mesh.tetrahedra import LEAST_FOLD, Mesh
from fe_adapters.solvers.model import Model
from fe_adapters.solvers.support_types import ElasticSupport, Roller, Support

# How far the normal of a plane of symmetry may be from an axis, in rad.
_TILT = 1e-4
# Springs this much stiffer than a cube of the part on the same face act as a clamp, except in a narrow rim.
_AS_A_CLAMP = 10.0


def _mirrors(model: Model) -> BoolArray:
    """`[triangle, 3]`: the axes held on each plane of symmetry or antisymmetry that a `Support` makes."""
    mesh = model.mesh
    held = _held_on_faces(model)
    normals = np.abs(mesh.triangle_normals()).mean(axis=1)
    flat = np.sort(normals, axis=1)[:, 1] < _TILT
    across = np.eye(3, dtype=bool)[normals.argmax(axis=1)]
    mirror = flat & ((held == across).all(axis=1) | (held == ~across).all(axis=1))
    return held & ~np.isin(mesh.faces, mesh.faces[~mirror])[:, None]


def mirrors(model: Model) -> tuple[Mirror, ...]:
    """The planes of symmetry and of antisymmetry, with the `[surface node]` that lie on each."""
    mesh, held, found = model.mesh, _mirrors(model), []
    points = mesh.nodes[mesh.surface_nodes]
    for normal in (*np.eye(3), *-np.eye(3)):
        for sign, axes in ((1, normal != 0), (-1, normal == 0)):
            triangles = np.searchsorted(mesh.surface_nodes, mesh.triangles[(held == axes).all(axis=1)])
            triangles = triangles[outermost(points, normal)[triangles].all(axis=1)]
            if len(triangles):
                found.append(Mirror(normal, used_nodes([triangles], len(points)), sign))
                break
    return (*found, *_mirrors_of_rollers(model, found))


def _mirrors_of_rollers(model: Model, known: list[Mirror]) -> list[Mirror]:
    mesh, found = model.mesh, list[Mirror]()
    points, triangles = mesh.nodes[mesh.surface_nodes], np.searchsorted(mesh.surface_nodes, mesh.triangles)
    cuts = triangles[_rolling(model, symmetry=True)]
    for roller in (each for each in model.supports if isinstance(each, Roller) and each.symmetry):
        for own, axis in roller.surfaces(mesh):
            planes = [(normal, outermost(points, normal)) for normal in (axis.direction, -axis.direction)]
            if not (planes[0][1] | planes[1][1])[triangles[own]].all():
                raise FEError(f'"{roller.name}" is no plane of symmetry, as the part lies on both sides of it.')
            for normal, on_plane in planes:
                on_it = cuts[on_plane[cuts].all(axis=1)]
                if len(on_it) and all(normal @ each.normal < np.cos(LEAST_FOLD) for each in (*known, *found)):
                    found.append(Mirror(normal, used_nodes([on_it], len(points))))
    return found


def singular_supports(model: Model) -> tuple[BoolArray, BoolArray]:
    """The triangles and the nodes whose support makes the stress singular, as `[triangle]` and `[node]`."""
    mesh, mirrored = model.mesh, _mirrors(model)
    triangles = np.any(_held_on_faces(model), axis=1) & ~mirrored.any(axis=1)
    for bed in (each for each in model.supports if isinstance(each, ElasticSupport)):
        cube = model.material.modulus * np.sqrt(FacePoints(mesh, bed.faces).area.sum())
        triangles[mesh.triangles_on(bed.faces)] |= bed.stiffness > _AS_A_CLAMP * cube
    explained = np.zeros(mesh.nodes.shape, dtype=bool)
    np.logical_or.at(explained, mesh.triangles, mirrored[:, None])
    nodes = np.any(model.held() & ~explained, axis=1)
    nodes[mesh.triangles[triangles]] = True
    # Where the surface runs on past a plane of symmetry, the plane's edge acts as the tip of a crack.
    nodes[mesh.side_nodes[_rims(mesh, _planes(model)) & (mesh.side_folds > -LEAST_FOLD)]] = True
    # The edge of a real roller is singular at any obtuse corner, which has no mirror image to make a notch of it.
    obtuse = np.pi + 2 * mesh.side_folds > LEAST_FOLD
    nodes[mesh.side_nodes[_rims(mesh, _rolling(model, symmetry=False)[:, None]) & obtuse]] = True
    return triangles, nodes


def folds(model: Model) -> FloatArray:
    """`[surface node]`: the angle by which the surface folds inwards at a sharp edge, in rad; zero elsewhere.

    On a plane of symmetry it is that of the whole part, where each face meets its own mirror image.
    """
    mesh = model.mesh
    rims = _rims(mesh, _planes(model))
    angles = np.where(rims, np.minimum(np.pi + 2 * mesh.side_folds, np.pi), mesh.side_folds)
    sharpest = np.zeros(len(mesh.nodes))
    np.maximum.at(sharpest, mesh.side_nodes, np.where(angles > LEAST_FOLD, angles, 0)[..., None])
    return sharpest[mesh.surface_nodes]


def _held_on_faces(model: Model) -> BoolArray:
    held = np.zeros((len(model.mesh.triangles), 3), dtype=bool)
    for support in model.supports:
        if isinstance(support, Support) and support.edge_with is None:
            held[model.mesh.triangles_on(support.faces)] |= [axis in support.axes for axis in "xyz"]
    return held


def _rolling(model: Model, *, symmetry: bool) -> BoolArray:
    """`[triangle]`: on a roller that is a plane of symmetry, or on one that is not."""
    rolling = np.zeros(len(model.mesh.triangles), dtype=bool)
    for support in model.supports:
        if isinstance(support, Roller) and support.symmetry == symmetry:
            rolling[model.mesh.triangles_on(support.faces)] = True
    return rolling


def _planes(model: Model) -> BoolArray:
    """`[triangle, 4]`: alike on each plane of symmetry of either kind of support, and all false elsewhere."""
    return np.column_stack([_mirrors(model), _rolling(model, symmetry=True)])


def _rims(mesh: Mesh, mirrored: BoolArray) -> BoolArray:
    """`[triangle, side]`: the sides at which a plane of symmetry, or a roller, ends."""
    runs_on = (mirrored[mesh.neighbours] == mirrored[:, None]).all(axis=2) & (np.abs(mesh.side_folds) < LEAST_FOLD)
    return np.any(mirrored, axis=1)[:, None] & ~runs_on
