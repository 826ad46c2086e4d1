"""Mend folded elements by moving nodes, while keeping them on the part's surface.

A fillet that bulges through a flat element folds it, and so can a large morph. Straightening the element's
edges would fill the fillet in, which changes both the mass and the notch.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from fe_adapters.arrays import FloatArray, IntArray
from fe_adapters.errors import FEError
from fe_adapters.mesh import elements
from fe_adapters.mesh.tetrahedra import Mesh

# Jacobians are sampled at the integration points and close to the corners, as shares of a reference volume.
_SAMPLES = np.vstack([elements.TET_GAUSS, 0.05 + 0.8 * np.eye(4)])
_WANTED, _ENOUGH, _LEAST = 0.2, 0.1, 0.02

# The price of moving a node by its element's size: at all, and off the surface.
_MOVE_COST, _LEAVE_COST = 0.05, 10.0


class FoldedElements(FEError):
    """These `elements` are inverted, and could not be mended."""

    def __init__(self, elements: IntArray) -> None:
        super().__init__(elements)
        self.elements = elements

    def __str__(self) -> str:
        return f"The mesh has {len(self.elements)} inverted elements that could not be mended."


def _jacobian_shares(mesh: Mesh, reference: FloatArray) -> FloatArray:
    """Each element's least Jacobian, as a share of that of a straight element of `reference[element]` volume."""
    return _jacobians(mesh.nodes[mesh.tets])[0].min(axis=1) / (6 * reference)


def untangled(mesh: Mesh, reference: FloatArray) -> Mesh:
    """Return the mesh with a positive Jacobian in every element, or raise `FoldedElements`."""
    if (reference <= 0).any():
        raise FoldedElements(np.flatnonzero(reference <= 0))
    shares = _jacobian_shares(mesh, reference)
    # The mesher may fail to place a mid-side node.
    if not np.isfinite(shares).all():
        raise FoldedElements(np.flatnonzero(~np.isfinite(shares)))
    limit = _ENOUGH
    for freedom in (1, 10, 100, 1000):
        if shares.min() >= limit:
            break
        moving = np.unique(mesh.tets[shares < limit])
        if freedom >= 100:
            moving = np.unique(mesh.tets[np.isin(mesh.tets, moving).any(axis=1)])
        mesh = _relaxed(mesh, reference, moving, freedom)
        shares, limit = _jacobian_shares(mesh, reference), _LEAST
    if not shares.min() >= _LEAST:
        raise FoldedElements(np.flatnonzero(~(shares >= _LEAST)))
    return mesh


def _jacobians(coordinates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the `determinant[element, sample]` and the Jacobian matrices."""
    tangents = elements.tangents(coordinates, _SAMPLES)
    (a, b, c), (d, e, f), (g, h, i) = np.moveaxis(tangents, (2, 3), (0, 1))
    return a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g), tangents


def _relaxed(mesh: Mesh, reference: FloatArray, moving: IntArray, freedom: float) -> Mesh:
    touched = np.isin(mesh.tets, moving).any(axis=1)
    tets, full = mesh.tets[touched], 6 * reference[touched, None]
    size = np.full(len(mesh.nodes), np.inf)
    np.minimum.at(size, tets, np.cbrt(full))
    price = (_MOVE_COST * np.eye(3) + _LEAVE_COST * _off_surface(mesh)[moving]) / freedom
    # In these variables every direction has the same price, and the optimiser needs few steps.
    values, vectors = np.linalg.eigh(price)
    to_motion = size[moving, None, None] * vectors / np.sqrt(values[:, None])
    slopes = elements.shape_slopes(_SAMPLES)
    nodes = mesh.nodes.copy()

    def cost(variables: FloatArray) -> tuple[float, FloatArray]:
        nodes[moving] = mesh.nodes[moving] + (to_motion @ variables.reshape(-1, 3, 1))[..., 0]
        determinant, tangents = _jacobians(nodes[tets])
        shortfall = _WANTED - determinant / full
        element, sample = np.nonzero(shortfall > 0)
        rows, shortfall = tangents[element, sample], shortfall[element, sample]
        cofactors = np.cross(rows[:, [1, 2, 0]], rows[:, [2, 0, 1]])
        pushes = slopes[sample].transpose(0, 2, 1) @ cofactors * (-2 * shortfall / full[element, 0])[:, None, None]
        gradient = np.zeros_like(nodes)
        np.add.at(gradient, tets[element], pushes)
        total = float(shortfall @ shortfall + variables @ variables)
        return total, (gradient[moving, None] @ to_motion).ravel() + 2 * variables

    options = {"maxiter": 40 if freedom == 1 else 300}
    best = minimize(cost, np.zeros(3 * len(moving)), jac=True, method="L-BFGS-B", options=options).x
    cost(best)  # This leaves `nodes` at the best places.
    return replace(mesh, nodes=nodes)


def _off_surface(mesh: Mesh) -> FloatArray:
    """`[node, 3, 3]`: the quadratic form of a motion's squared distance from the surfaces that meet there."""
    normals = mesh.triangle_normals()
    forms = np.zeros((len(mesh.nodes), 3, 3))
    np.add.at(forms, mesh.triangles, normals[..., :, None] * normals[..., None, :])
    return forms
