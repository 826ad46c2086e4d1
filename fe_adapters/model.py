"""What a solver takes and gives: the contract that every FE back end meets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fe_adapters.arrays import BoolArray, FloatArray
from fe_adapters.errors import FEError
from fe_adapters.mesh import Mesh

_BALANCE_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Elastic:
    """A linear, isotropic material: modulus in MPa, thermal expansion in 1/K."""

    modulus: float
    poisson: float
    expansion: float = 0.0

    @property
    def lame(self) -> tuple[float, float]:
        shear = self.modulus / (2 * (1 + self.poisson))
        return 2 * shear * self.poisson / (1 - 2 * self.poisson), shear

    @property
    def thermal_pressure(self) -> float:
        """The pressure of one kelvin of fully restrained heating."""
        return self.modulus * self.expansion / (1 - 2 * self.poisson)


@dataclass(frozen=True)
class Support:
    """A named face held still along `axes`; all three clamp it."""

    face: str
    axes: str = "xyz"


@dataclass(frozen=True)
class Model:
    mesh: Mesh
    material: Elastic
    supports: tuple[Support, ...]

    def held(self) -> BoolArray:
        """`[node, 3]`."""
        held = np.zeros(self.mesh.nodes.shape, dtype=bool)
        for support in self.supports:
            held[self.mesh.nodes_on([support.face])] |= [axis in support.axes for axis in "xyz"]
        return held


@dataclass(frozen=True)
class LoadCase:
    """Nodal `forces[node, 3]` in N, and a rise in `temperature[node]` in K."""

    forces: FloatArray
    temperature: FloatArray | None = None


@dataclass(frozen=True)
class Solution:
    """Attributes:
    displacement: `[case, node, 3]`, mm.
    reactions: `[case, node, 3]`, the force of the supports on the part, N.
    stress: `[case, surface node, 6]`, MPa, as xx, yy, zz, xy, yz, zx.
    """

    displacement: FloatArray
    reactions: FloatArray
    stress: FloatArray


class Solver(Protocol):
    def solve(self, model: Model, cases: Sequence[LoadCase]) -> Solution: ...


def check_supports(model: Model) -> None:
    """Refuse a part that can move as a rigid body; a direct solver would return numbers for it anyway."""
    arms = model.mesh.nodes - model.mesh.nodes.mean(axis=0)
    arms /= np.abs(arms).max()
    node, axis = np.nonzero(model.held())
    directions = np.eye(3)[axis]
    restraints = np.hstack([directions, np.cross(arms[node], directions)])
    if len(restraints) < 6 or np.linalg.matrix_rank(restraints, tol=1e-6) < 6:
        raise FEError("The supports leave the part free to move. Hold more faces or more directions.")


def imbalance(model: Model, case: LoadCase, reactions: FloatArray) -> float:
    """The net force and moment of loads and reactions together, as a share of their size."""
    arms = model.mesh.nodes - model.mesh.nodes.mean(axis=0)
    forces = case.forces + reactions
    net = np.concatenate([forces.sum(axis=0), np.cross(arms / np.abs(arms).max(), forces).sum(axis=0)])
    # One newton keeps the round-off of a load-free case, such as free expansion, from counting.
    return float(np.abs(net).max() / (np.abs(case.forces).sum() + np.abs(reactions).sum() + 1))


def check_solution(model: Model, cases: Sequence[LoadCase], solution: Solution) -> None:
    if not np.isfinite(solution.stress).all():
        raise FEError("The solver returned stresses that are not finite.")
    for number, (case, reactions) in enumerate(zip(cases, solution.reactions, strict=True), start=1):
        error = imbalance(model, case, reactions)
        if not error < _BALANCE_TOLERANCE:
            raise FEError(f"In load case {number} the reactions miss the loads by {error:.1e} of their size.")
