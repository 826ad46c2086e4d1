"""What a solver takes and gives: the contract that every FE back end meets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from fe_adapters.arrays import BoolArray, FloatArray
from fe_adapters.errors import FEError
from fe_adapters.mesh import elements
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers.reactions import Reactions
from fe_adapters.solvers.support_types import AnySupport, ElasticSupport, Roller, Support

_BALANCE_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Elastic:
    """A linear, isotropic material: modulus in MPa, thermal expansion in 1/K, density in kg/mm^3."""

    modulus: float
    poisson: float
    expansion: float = 0.0
    density: float = 0.0

    @property
    def lame(self) -> tuple[float, float]:
        shear = self.modulus / (2 * (1 + self.poisson))
        return 2 * shear * self.poisson / (1 - 2 * self.poisson), shear

    @property
    def thermal_pressure(self) -> float:
        """The pressure of one kelvin of fully restrained heating."""
        return self.modulus * self.expansion / (1 - 2 * self.poisson)


@dataclass(frozen=True)
class Model:
    """A meshed part with its material and supports. A mesh with inverted elements is refused.

    Attributes:
        inertia_relief: the part's own inertia balances the loads in each rigid motion that the supports leave free.
        steadied: directions `3 node + axis` that are held only so that a solver can work. They must carry no force.
    """

    mesh: Mesh
    material: Elastic
    supports: tuple[AnySupport, ...]
    inertia_relief: bool = False
    steadied: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        # Some solvers take the Jacobian's absolute value, and return numbers for a folded mesh.
        jacobians = np.linalg.det(elements.tangents(self.mesh.nodes[self.mesh.tets], elements.TET_GAUSS))
        if len(inverted := np.flatnonzero(~(jacobians > 0).all(axis=1))):
            x, y, z = self.mesh.nodes[self.mesh.tets[inverted[0]]].mean(axis=0)
            raise FEError(
                f"Element {inverted[0] + 1}, at ({x:.4g}, {y:.4g}, {z:.4g}) mm, is inverted: its Jacobian is not "
                f"positive. The mesh has {len(inverted)} such. Mesh the part again."
            )

    def held(self) -> BoolArray:
        """Return `[node, 3]`, true for each direction that is held still."""
        held = np.zeros(self.mesh.nodes.shape, dtype=bool)
        held.flat[list(self.steadied)] = True
        for support in self.supports:
            if isinstance(support, Support):
                held |= support.held(self.mesh)
        return held

    @cached_property
    def beds(self) -> dict[int, sparse.csr_array]:
        """The `springs` of each roller and each elastic support, by its index."""
        return {
            index: support.springs(self.mesh, self.material.modulus)
            for index, support in enumerate(self.supports)
            if isinstance(support, Roller | ElasticSupport)
        }

    @cached_property
    def springs(self) -> sparse.csr_array:
        """`[spring, 3 node + axis]`: the stretch of springs to the ground, scaled so that each has a stiffness of 1."""
        return sparse.csr_array(sparse.vstack([sparse.csr_array((0, self.mesh.nodes.size)), *self.beds.values()]))

    def grounded(self) -> BoolArray:
        """Return `[node, 3]`, true for each direction that is held or has a spring."""
        grounded = self.held()
        grounded.flat[self.springs.indices] = True
        return grounded


@dataclass(frozen=True)
class LoadCase:
    """All that acts on the part in one solve. Load cases can be scaled and added.

    Attributes:
        forces: `[node, 3]`, N.
        temperature: `[node]`, a rise in K.
        motion: `[node, 3]`, mm, of the supports. It counts only where the model is held.
        on_frame: the size of each of the frame's own loads, by name. A solver ignores them.
    """

    forces: FloatArray
    temperature: FloatArray | None = None
    motion: FloatArray | None = None
    on_frame: Mapping[str, float] = field(default_factory=dict)

    def __mul__(self, factor: float) -> "LoadCase":
        temperature, motion = (None if each is None else factor * each for each in (self.temperature, self.motion))
        on_frame = {name: factor * size for name, size in self.on_frame.items()}
        return LoadCase(factor * self.forces, temperature, motion, on_frame)

    def __add__(self, other: "LoadCase") -> "LoadCase":
        temperature, motion = _sum(self.temperature, other.temperature), _sum(self.motion, other.motion)
        names = {**self.on_frame, **other.on_frame}
        on_frame = {name: self.on_frame.get(name, 0) + other.on_frame.get(name, 0) for name in names}
        return LoadCase(self.forces + other.forces, temperature, motion, on_frame)


def _sum(first: FloatArray | None, second: FloatArray | None) -> FloatArray | None:
    return second if first is None else first if second is None else first + second


@dataclass(frozen=True)
class Solution:
    """A solver's answer to several load cases.

    Attributes:
        displacement: `[case, node, 3]`, mm.
        reactions: `[case, node, 3]`, the force of the supports on the part and that of inertia relief, N.
        stress: `[case, surface node, 6]`, MPa, as xx, yy, zz, xy, yz, zx.
        inner_stress: `[case, inner node, 6]`.
        resultants: the reactions of each support. Every `Solver` gives them.
    """

    displacement: FloatArray
    reactions: FloatArray
    stress: FloatArray
    inner_stress: FloatArray
    resultants: Reactions | None = None


class Solver(Protocol):
    def solve(self, model: Model, cases: Sequence[LoadCase]) -> Solution: ...


def check_solution(model: Model, cases: Sequence[LoadCase], solution: Solution) -> None:
    """Refuse a solution that is not finite, or whose reactions do not balance the loads in force and moment."""
    if not (np.isfinite(solution.stress).all() and np.isfinite(solution.inner_stress).all()):
        raise FEError("The solver returned stresses that are not finite.")
    arms = model.mesh.nodes - model.mesh.nodes.mean(axis=0)
    for number, (case, reactions) in enumerate(zip(cases, solution.reactions, strict=True), start=1):
        forces = case.forces + reactions
        net = np.concatenate([forces.sum(axis=0), np.cross(arms / np.abs(arms).max(), forces).sum(axis=0)])
        # One newton keeps the round-off of a load-free case, such as free expansion, from counting.
        error = np.abs(net).max() / (np.abs(case.forces).sum() + np.abs(reactions).sum() + 1)
        if not error < _BALANCE_TOLERANCE:
            raise FEError(f"In load case {number} the reactions miss the loads by {error:.1e} of their size.")
