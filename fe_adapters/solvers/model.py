"""What a solver takes and gives: the contract that every FE back end meets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from fe_adapters.arrays import BoolArray, FloatArray, IntArray
from fe_adapters.errors import FEError
from fe_adapters.mesh import elements
from fe_adapters.mesh.tetrahedra import Mesh

_BALANCE_TOLERANCE = 1e-5
# Supports closer to one line than this, relative to the part's size, do not stop it from turning.
_LEVER = 1e-6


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
class Support:
    """A face of the part that is held still.

    Args:
        face: The name of the face. Several faces may have that name.
        axes: The directions that are held. "xyz" clamps the face. "x" alone, on a face across x, makes it a plane of
            symmetry or a roller.
        edge_with: The name of another face. If given, only the edge between the two is held.

    Example:
        >>> from fe_adapters import Support
        >>> Support("mirror", axes="x")
        Support(face='mirror', axes='x', edge_with=None)
    """

    face: str
    axes: str = "xyz"
    edge_with: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.face, str):
            raise ValueError('A support takes one name, like Support("base"). Several faces may have that name.')
        if not self.axes or set(self.axes) - set("xyz"):
            raise ValueError(f'A support holds some of the axes "xyz", not "{self.axes}".')

    @property
    def faces(self) -> tuple[str, ...]:
        return (self.face,)

    @property
    def name(self) -> str:
        """What the support is called in messages and reports."""
        return " + ".join(self.faces)

    @property
    def action(self) -> str:
        """What the support does, in words."""
        return f"Held along {', '.join(self.axes)}"

    def held(self, mesh: Mesh) -> BoolArray:
        """Return `[node, 3]`, true for each direction that this support holds."""
        held = np.zeros(mesh.nodes.shape, dtype=bool)
        held[self.nodes(mesh)] = [axis in self.axes for axis in "xyz"]
        return held

    def nodes(self, mesh: Mesh) -> IntArray:
        """Return the nodes of the mesh that this support holds."""
        nodes = mesh.nodes_on([self.face])
        if self.edge_with is not None:
            nodes = np.intersect1d(nodes, mesh.nodes_on([self.edge_with]))
            if not len(nodes):
                raise FEError(f'The faces "{self.face}" and "{self.edge_with}" share no edge.')
        return nodes


@dataclass(frozen=True)
class Model:
    """A meshed part with its material and supports. A mesh with inverted elements is refused."""

    mesh: Mesh
    material: Elastic
    supports: tuple[Support, ...]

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
        """Return `[node, 3]`, true for each direction that a support holds."""
        held = np.zeros(self.mesh.nodes.shape, dtype=bool)
        for support in self.supports:
            held |= support.held(self.mesh)
        return held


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
        reactions: `[case, node, 3]`, the force of the supports on the part, N.
        stress: `[case, surface node, 6]`, MPa, as xx, yy, zz, xy, yz, zx.
        inner_stress: `[case, inner node, 6]`.
    """

    displacement: FloatArray
    reactions: FloatArray
    stress: FloatArray
    inner_stress: FloatArray


class Solver(Protocol):
    def solve(self, model: Model, cases: Sequence[LoadCase]) -> Solution: ...


def check_supports(model: Model) -> None:
    """Refuse a part that can move as a rigid body; a direct solver would return numbers for it anyway."""
    nodes, (held, axes) = model.mesh.nodes, np.nonzero(model.held())
    if motion := free_motion(nodes[held], axes, float(np.linalg.norm(np.ptp(nodes, axis=0)))):
        raise FEError(f"The supports leave the part free to move: it can {motion}. Hold more faces or more directions.")


def free_motion(points: FloatArray, axes: IntArray, size: float) -> str | None:
    """Describe a rigid motion that is left to a body of this size, whose `points[n, 3]` are held along `axes[n]`."""
    for axis, name in enumerate("xyz"):
        if axis not in axes:
            return f"move along {name}"
    directions = np.eye(3)[axes]
    levers = np.cross((points - points.mean(axis=0)) / size, directions)
    # Each row is how far one support would move in each of the six rigid motions.
    rows = np.vstack([np.hstack([directions, levers]), np.zeros((3, 6))])
    _, strengths, motions = np.linalg.svd(rows, full_matrices=False)
    if strengths[-1] > _LEVER * strengths[0]:
        return None
    turn = motions[-1, 3:] / motions[-1, 3 + np.abs(motions[-1, 3:]).argmax()]
    return "turn about an axis along ({:g}, {:g}, {:g})".format(*turn.round(2) + 0)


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
