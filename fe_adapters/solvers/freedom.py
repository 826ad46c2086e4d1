"""The rigid motions that a model's supports leave free, and whether it may be solved with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.errors import FEError
from fe_adapters.solvers.couplings import Coupling
from fe_adapters.solvers.model import LoadCase, Model
from fe_adapters.solvers.rigid import RigidBody, shifts_among
from fe_adapters.solvers.support_types import Support

# Two hinges whose axes differ by less than this share of the part's size are on one axis.
_ALIGNED = 3e-3
# A solver needs help against a motion that strains the held nodes by less than this.
_LOOSE = 1e-5
# A force has no moment about a free axis if it passes it within these shares of its own distance and of the joint's
# radius. A coarse mesh needs the second, which is far less than the friction of a real pin would hold.
_OF_THE_LEVER, _OF_THE_JOINT = 1e-3, 0.02


@dataclass(frozen=True)
class Freedom:
    """Motions are blends of the six of the `body`.

    Attributes:
        motions: `[3 node, 6]`, how the nodes move in those six.
        of_part: `[6, n]`, the motions that no support holds.
        of_nodes: `[6, n]`, those that no held node and no spring holds.
    """

    body: RigidBody
    motions: FloatArray
    of_part: FloatArray
    of_nodes: FloatArray

    @classmethod
    def of(cls, model: Model, couplings: Mapping[int, Coupling]) -> "Freedom":
        mesh, restraints = model.mesh, []
        for index, support in enumerate(model.supports):
            nodes = support.nodes(mesh)
            own = RigidBody.around(mesh.nodes[nodes])
            motions = own.motions(mesh.nodes[nodes]).reshape(-1, 6)
            if isinstance(support, Support):
                restraints.append((own, motions[support.held(mesh)[nodes].ravel()]))
            else:
                rows = couplings[index].forces if index in couplings else model.beds[index]
                restraints.append((own, rows[:, (3 * nodes[:, None] + np.arange(3)).ravel()] @ motions))
        body = RigidBody.around(mesh.nodes)
        of_nodes = body.free_motions((each for index, each in enumerate(restraints) if index not in couplings), _LOOSE)
        return cls(body, body.motions(mesh.nodes).reshape(-1, 6), body.free_motions(restraints, _ALIGNED), of_nodes)

    def check(self, model: Model, cases: Sequence[LoadCase]) -> None:
        """Refuse a part that can move as a rigid body; a direct solver would return numbers for it anyway.

        A part may be free to turn in its joints if no load case turns it, as its stress is then the same at any angle.
        """
        if model.inertia_relief and not self.of_part.size:
            raise FEError("The supports hold the part in every way, so inertia_relief has nothing to do. Remove it.")
        if model.inertia_relief or not self.of_part.size:
            return
        free = "The supports leave the part free to move: it can"
        if shifts_among(self.of_part).size or all(isinstance(each, Support) for each in model.supports):
            raise FEError(
                f"{free} {self.body.in_words(self.of_part)}. Hold more faces or more directions. If the part does "
                "move freely, set inertia_relief, which takes up only the motions that the supports leave."
            )
        motions = (self.motions @ self.of_part).reshape(len(model.mesh.nodes), 3, -1)
        travel = np.linalg.norm(motions, axis=1).max(axis=1)
        joint = min(travel[each.nodes(model.mesh)].mean() for each in model.supports)
        slack = _OF_THE_LEVER * travel + _OF_THE_JOINT * joint
        for case in cases:
            moments = np.tensordot(case.forces, motions, 2)
            if (size := np.linalg.norm(moments)) > np.linalg.norm(case.forces, axis=1) @ slack:
                raise FEError(
                    f"{free} {self.body.in_words((self.of_part @ moments / size)[:, None])}, and a load turns it. Hold "
                    "that turn where the moment leaves the part: by another support, or on a shaft by a pinned one "
                    "that is keyed. If other loads always balance this one, or the part does accelerate, set "
                    "inertia_relief, which takes up only the motions that the supports leave."
                )
