"""Share out a solver's nodal reactions among the supports, and sum those of each."""

from collections.abc import Mapping

import numpy as np

from fe_adapters.arrays import FloatArray, IntArray
from fe_adapters.mesh.face_axes import has_bore
from fe_adapters.mesh.integration import FacePoints
from fe_adapters.solvers.couplings import Coupling
from fe_adapters.solvers.model import Model, Solution
from fe_adapters.solvers.reactions import Reactions
from fe_adapters.solvers.support_types import ElasticSupport, Roller, Support

# Directions in which one node is held are the same if they differ by less than this, in rad.
_PARALLEL = 1e-3


def resultants(model: Model, solution: Solution, couplings: Mapping[int, tuple[Coupling, FloatArray]]) -> Reactions:
    """Sum the reactions by support. `couplings` come by index, with the sizes `[case, traction]` of their tractions.

    The solution's nodal reactions become those of these supports alone, so that any other force shows as unbalanced.
    """
    mesh, count = model.mesh, len(solution.reactions)
    nodes = [each.nodes(mesh) for each in model.supports]
    shares = {}
    for index, (support, own) in enumerate(zip(model.supports, nodes, strict=True)):
        columns = (3 * own[:, None] + np.arange(3)).ravel()
        if isinstance(support, ElasticSupport):
            springs = model.beds[index][:, columns]
            pulls = -solution.displacement[:, own].reshape(count, -1) @ (springs.T @ springs)
            shares[index] = pulls.reshape(count, -1, 3)
            solution.reactions[:, own] -= shares[index]
        elif index in couplings:
            coupling, sizes = couplings[index]
            shares[index] = (sizes @ coupling.forces[:, columns]).reshape(count, -1, 3)
    shares |= _of_held_nodes(model, nodes, solution.reactions)

    centres, (forces, moments) = np.zeros((len(nodes), 3)), np.zeros((2, count, len(nodes), 3))
    solution.reactions[:] = 0
    for index, (support, own) in enumerate(zip(model.supports, nodes, strict=True)):
        solution.reactions[:, own] += shares[index]
        centres[index] = couplings[index][0].centre if index in couplings else FacePoints(mesh, support.faces).centre
        forces[:, index] = shares[index].sum(axis=1)
        moments[:, index] = np.cross(mesh.nodes[own] - centres[index], shares[index]).sum(axis=1)
    pins = [np.tensordot(sizes, coupling.pin_forces, 1) for coupling, sizes in couplings.values()]
    pressing = [index for index, (coupling, _) in couplings.items() if coupling.presses]
    pulling = [
        not isinstance(each, Support)
        and index not in pressing
        and getattr(each, "axes", "") != "axial"
        and has_bore(mesh, mesh.triangles_on(each.faces))
        for index, each in enumerate(model.supports)
    ]
    return Reactions(centres, forces, moments, np.hstack([np.zeros((count, 0, 2)), *pins]), np.array(pulling, bool))


def _of_held_nodes(model: Model, nodes: list[IntArray], reactions: FloatArray) -> dict[int, FloatArray]:
    """The share `[case, own node, 3]` of each support that holds nodes. Those that hold one alike get equal shares."""
    mesh, dyads = model.mesh, {}
    for index, (support, own) in enumerate(zip(model.supports, nodes, strict=True)):
        if isinstance(support, Support):
            dyads[index] = support.held(mesh)[own, None] * np.eye(3)
        elif isinstance(support, Roller):
            held, normals = support.normals(mesh)
            dyads[index] = np.zeros((len(own), 3, 3))
            np.add.at(dyads[index], np.searchsorted(own, held), normals[:, :, None] * normals[:, None])
    total = np.zeros((len(mesh.nodes), 3, 3))
    for index, each in dyads.items():
        total[nodes[index]] += each
    return {
        index: np.einsum(
            "nij,cnj->cni", each @ np.linalg.pinv(total[nodes[index]], _PARALLEL**2), reactions[:, nodes[index]]
        )
        for index, each in dyads.items()
    }
