"""A part on a flexible frame, without a new FE run for each frame.

Each mount is a rigid patch with six motions: ux, uy, uz, rx, ry, rz. The clamped part gives stress s_c and mount
forces r_c; unit motions of the mounts give stresses S and forces K_p. On a frame of stiffness K_f with loads f_f,

    u = (K_p + K_f)^-1 (f_f - r_c)        stress = s_c + S u        mount forces = r_c + K_p u

Moving all mounts as one body strains nothing. So u is split into that motion, which follows the first mount, and
the motions of the other mounts relative to it. Only the second kind is solved by FE.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fe_adapters.arrays import FloatArray, IntArray
from fe_adapters.errors import FEError
from fe_adapters.mesh.integration import FacePoints
from fe_adapters.solvers.model import LoadCase, Model, Solution, Solver
from fe_adapters.solvers.support_types import is_clamp

# A stiffness below this share of the terms that it is summed from is round-off.
_ROUND_OFF = 1e-10


@dataclass(frozen=True)
class Frame:
    """The flexible structure that the part is bolted to, with its own supports, condensed to the mounts.

    Args:
        points: `[mount, 3]`, the reference point of each mount in mm, in the axes of the part.
        stiffness: `[6 mount, 6 mount]`, for ux, uy, uz, rx, ry, rz of each mount in turn, in N, mm and rad.
        loads: `[6 mount]` by name: the forces in N and moments in N mm that 1 N of one of the frame's own loads puts
            on mounts that are held still.

    Example:
        >>> import numpy as np
        >>> from fe_adapters import Frame
        >>> springs = [2e4, 2e4, 5e3, 1e7, 1e7, 1e7]  # N/mm, and N mm/rad
        >>> frame = Frame(np.array([[-40, 0, 0], [40, 0, 0]]), np.diag(springs * 2))
        >>> frame.stiffness.shape
        (12, 12)
    """

    points: FloatArray
    stiffness: FloatArray
    loads: Mapping[str, FloatArray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if np.shape(self.points)[1:] != (3,) or not len(self.points):
            raise ValueError(f"A frame's points must have the shape [mount, 3], not {np.shape(self.points)}.")
        size = 6 * len(self.points)
        arrays = [("points", self.points, np.shape(self.points)), ("stiffness", self.stiffness, (size, size))]
        for name, values, shape in arrays + [(f'load "{name}"', load, (size,)) for name, load in self.loads.items()]:
            if np.shape(values) != shape:
                raise ValueError(f"The frame's {name} must have the shape {shape}, not {np.shape(values)}.")
            if not np.isfinite(values).all():
                raise ValueError(f"The frame's {name} must be finite.")
        scaled = _scaled(self.stiffness, np.diagonal(self.stiffness))
        if np.abs(scaled - scaled.T).max() > 100 * _ROUND_OFF:
            raise ValueError("The frame's stiffness must be symmetric.")
        if np.linalg.eigvalsh(scaled)[0] < -100 * _ROUND_OFF:
            raise ValueError("The frame's stiffness must be positive semi-definite, but some motion releases energy.")


@dataclass(frozen=True)
class Mounts:
    """What one solve keeps so that any frame costs no FE run. The motions are those of all mounts but the first.

    Attributes:
        points: `[mount, 3]`, the centre of each mount's face.
        forces: `[case, mount, 6]`, on the clamped part, with moments about `points`.
        stiffness: `[motion, motion]`, of the part, with its first mount held.
        stress: `[surface node, motion, 6]`, for 1 mm or 1 rad.
        load_names: the frame's loads that some case uses.
        load_sizes: `[case, load name]`.
    """

    points: FloatArray
    forces: FloatArray
    stiffness: FloatArray
    stress: FloatArray
    load_names: tuple[str, ...]
    load_sizes: FloatArray


def solve_mounted(solver: Solver, model: Model, cases: Sequence[LoadCase]) -> tuple[Solution, Mounts]:
    """The solution of `cases` with the mounts clamped and then of their motions, and what any frame needs.

    Each support is a mount.
    """
    nodes = model.mesh.nodes
    patches = _mount_nodes(model, cases)
    points = np.array([FacePoints(model.mesh, support.faces).centre for support in model.supports])
    shapes = [rigid_links(nodes[patch] - point)[:, :3] for patch, point in zip(patches, points, strict=True)]
    unloaded, motions = np.zeros_like(nodes), []
    for patch, shape in zip(patches[1:], shapes[1:], strict=True):
        moved = np.zeros((6, *nodes.shape))
        moved[:, patch] = shape.transpose(2, 0, 1)
        motions += [LoadCase(unloaded, motion=motion) for motion in moved]
    solution, count = solver.solve(model, [*cases, *motions]), len(cases)

    by_mount = zip(patches, shapes, strict=True)
    forces = np.stack([np.tensordot(solution.reactions[:, patch], shape) for patch, shape in by_mount], axis=1)
    stiffness = forces[count:, 1:].reshape(len(motions), len(motions))
    # The first mount's force comes from equilibrium: a soft frame would turn a solver's round-off into motion.
    arms = nodes - points[0]
    for case, on_mounts in zip(cases, forces[:count], strict=True):
        applied = np.concatenate([case.forces.sum(axis=0), np.cross(arms, case.forces).sum(axis=0)])
        on_mounts[0] = -applied - np.tensordot(on_mounts[1:], rigid_links(points[1:] - points[0]))

    names = tuple(sorted({name for case in cases for name in case.on_frame}))
    mounts = Mounts(
        points=points,
        forces=forces[:count],
        stiffness=(stiffness + stiffness.T) / 2,
        stress=np.ascontiguousarray(solution.stress[count:].transpose(1, 0, 2), dtype=np.float32),
        load_names=names,
        load_sizes=np.array([[case.on_frame.get(name, 0) for name in names] for case in cases], dtype=float),
    )
    return solution, mounts


def on_frame(stress: FloatArray, mounts: Mounts, frame: Frame | None) -> FloatArray:
    """The clamped part's `stress[surface node, case, 6]` as it is on the frame. None is the rigid rig."""
    expected = (len(mounts.stress), len(mounts.forces), 6)
    if stress.shape != expected:
        raise ValueError(f"These mounts belong to a stress of the shape {expected}, not {stress.shape}.")
    if frame is None:
        return stress
    return stress + relative_motions(mounts, frame).astype(mounts.stress.dtype) @ mounts.stress


def mount_forces(mounts: Mounts, frame: Frame) -> FloatArray:
    """`[case, mount, 6]`: the `forces` of the mounts as they are on the frame."""
    others = (relative_motions(mounts, frame) @ mounts.stiffness).reshape(mounts.forces[:, 1:].shape)
    first = -np.tensordot(others, rigid_links(mounts.points[1:] - mounts.points[0]))
    return mounts.forces + np.hstack([first[:, None], others])


def rigid_links(arms: FloatArray) -> FloatArray:
    """`[point, 6, 6]`: the motion at `arms[point, 3]` from a point of a rigid body, for each motion of that point."""
    links = np.tile(np.eye(6), (len(arms), 1, 1))
    links[:, :3, 3:] = np.cross(arms[:, None], np.eye(3))
    return links


def _mount_nodes(model: Model, cases: Sequence[LoadCase]) -> list[IntArray]:
    patches, taken = [], np.zeros(len(model.mesh.nodes), dtype=bool)
    for support in model.supports:
        if not is_clamp(support):
            raise FEError(f'On a frame each support is a clamped face, but "{support.name}" is not. Clamp it.')
        patches.append(support.nodes(model.mesh))
        if taken[patches[-1]].any():
            raise FEError(f'The mount "{support.name}" touches another. Give both faces one name, or part them.')
        taken[patches[-1]] = True
    if not patches:
        raise FEError("The part has no support, so it is free to move. Clamp the faces that the frame holds.")
    if any(case.motion is not None and case.motion[~taken].any() for case in cases):
        mounts = ", ".join(support.name for support in model.supports)
        raise FEError(f"A misfit moves a face that is not a mount. The mounts: {mounts}.")
    return patches


def relative_motions(mounts: Mounts, frame: Frame) -> FloatArray:
    """`[case, motion]`: how far the frame lets the other mounts move, relative to the first."""
    count = len(mounts.points)
    if len(frame.points) != count:
        raise FEError(f"The frame has {len(frame.points)} mounts, but the part has {count}.")
    if missing := [f'"{name}"' for name in mounts.load_names if name not in frame.loads]:
        raise FEError(f"The frame has no load {' or '.join(missing)}. Its loads: {', '.join(frame.loads) or 'none'}.")
    # The columns are the six motions as one body, then the relative ones.
    at_mounts = np.eye(6 * count)
    at_mounts[:, :6] = rigid_links(mounts.points - mounts.points[0]).reshape(-1, 6)
    at_frame = (rigid_links(frame.points - mounts.points) @ at_mounts.reshape(count, 6, -1)).reshape(6 * count, -1)

    stiffness = at_frame.T @ frame.stiffness @ at_frame
    as_one = np.abs(at_frame[:, :6])
    terms = np.diagonal(as_one.T @ np.abs(frame.stiffness) @ as_one)
    if np.linalg.eigvalsh(_scaled(stiffness[:6, :6], terms))[0] < _ROUND_OFF:
        raise FEError("The part and its frame are free to move together. Condense the frame with its supports held.")
    stiffness[6:, 6:] += mounts.stiffness

    units = np.array([frame.loads[name] for name in mounts.load_names]).reshape(-1, 6 * count)
    loads = mounts.load_sizes @ units @ at_frame - mounts.forces.reshape(-1, 6 * count) @ at_mounts
    diagonal = np.diagonal(stiffness)
    motions = np.linalg.solve(_scaled(stiffness, diagonal), (loads / np.sqrt(diagonal)).T).T / np.sqrt(diagonal)
    return motions[:, 6:]


def _scaled(stiffness: FloatArray, diagonal: FloatArray) -> FloatArray:
    """Scale a stiffness matrix free of units, so that N/mm and N mm/rad can be compared."""
    root = np.sqrt(np.where(diagonal == 0, 1, np.abs(diagonal)))
    return stiffness / np.outer(root, root)
