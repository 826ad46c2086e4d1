"""Pinned and hinged supports and inertia relief, on top of any solver that can hold nodes and put them on springs.

Each of their restraints is a pattern of nodal forces, a row of P, that must do no work: P u = 0. For inertia relief
the pattern is the mass times a free rigid motion, so the displacement holds none of that motion.

The solver gets the other supports, and single nodes against the rigid motions R that those leave. Each load case is
first balanced by the patterns, so these nodes carry no force. The blends N of the patterns that balance themselves
are the redundants of the force method. They are solved as further cases, with the displacements U, and then

    (N P U) x = -N P u        u := u + U x + R a, with a from P u = 0
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from fe_adapters.arrays import FloatArray
from fe_adapters.errors import FEError
from fe_adapters.mesh.integration import body_forces
from fe_adapters.solvers.couplings import Coupling
from fe_adapters.solvers.freedom import Freedom
from fe_adapters.solvers.model import LoadCase, Model, Solution, check_solution
from fe_adapters.solvers.reactions import Inertia
from fe_adapters.solvers.resultants import resultants
from fe_adapters.solvers.support_types import ElasticSupport, Hinged, Pinned, Roller
from fe_adapters.solvers.supports import mirrors

# Solves a model that its `held` nodes and its `springs` keep from moving, and ignores its other supports.
SolveHeld = Callable[[Model, Sequence[LoadCase]], Solution]

# A pattern that differs from a blend of the others by less than this share holds nothing of its own.
_SAME_PATTERN = 1e-5


def couplings_of(model: Model) -> dict[int, Coupling]:
    """The coupling of each pinned or hinged support, by its index."""
    coupled = {index: each for index, each in enumerate(model.supports) if isinstance(each, Pinned | Hinged)}
    planes = mirrors(model) if coupled else ()
    return {index: Coupling(each, model.mesh, planes) for index, each in coupled.items()}


def solve_supported(solve_held: SolveHeld, model: Model, cases: Sequence[LoadCase]) -> Solution:
    """Solve a model with any kind of support, and check that its reactions balance the loads."""
    mesh, couplings = model.mesh, couplings_of(model)
    freedom = Freedom.of(model, couplings)
    freedom.check(model, cases)
    owners = np.repeat(list(couplings), [each.forces.shape[0] for each in couplings.values()]).astype(int)
    tractions = sparse.vstack([sparse.csr_array((0, mesh.nodes.size)), *(each.forces for each in couplings.values())])
    _refuse_held_twice(model, sparse.csr_array(tractions), owners)
    # The inertia of all six motions, for a density of 1.
    inertia: FloatArray = np.zeros((mesh.nodes.size, 6))
    if freedom.of_part.size:
        inertia = body_forces(mesh, freedom.motions.reshape(len(mesh.nodes), -1)).reshape(-1, 6)
    patterns = sparse.csr_array(sparse.vstack([tractions, sparse.csr_array((inertia @ freedom.of_part).T)]))

    imposed = _imposed(model, cases, patterns, owners)
    if patterns.shape[0]:
        solution, sizes = _solve(solve_held, model, cases, patterns, imposed, freedom.motions @ freedom.of_nodes)
    else:
        solution, sizes = solve_held(model, cases), np.zeros((len(cases), 0))
    of_couplings = {index: (each, sizes[:, : len(owners)][:, owners == index]) for index, each in couplings.items()}
    reactions = resultants(model, solution, of_couplings)
    if freedom.of_part.size:
        relief = sizes[:, len(owners) :] @ patterns[len(owners) :]
        solution.reactions[:] += relief.reshape(solution.reactions.shape)
        if model.inertia_relief:
            reactions = replace(reactions, inertia=_inertia(freedom, inertia, relief))
    check_solution(model, cases, solution)
    return replace(solution, resultants=reactions)


def _solve(
    solve_held: SolveHeld,
    model: Model,
    cases: Sequence[LoadCase],
    patterns: sparse.csr_array,
    imposed: FloatArray,
    loose: FloatArray,
) -> tuple[Solution, FloatArray]:
    """The solution and the `[case, pattern]` sizes at which `patterns` do the work `imposed[case, pattern]`.

    `loose[3 node, motion]` are the rigid motions that only the patterns hold.
    """
    shape, count = model.mesh.nodes.shape, len(cases)
    scales = 1 / sparse.linalg.norm(patterns, axis=1)
    patterns, imposed = sparse.diags_array(scales) @ patterns, imposed * scales
    blends, triangle = np.linalg.qr(patterns @ loose, mode="complete")
    held = loose.shape[1]
    # `[motion, pattern]`: the sizes that give a unit resultant in each loose motion.
    balancing, redundants = np.linalg.solve(triangle[:held], blends[:, :held].T), blends[:, held:].T
    sizes = -np.array([case.forces.ravel() @ loose for case in cases]) @ balancing
    loads = [case + LoadCase((each @ patterns).reshape(shape)) for case, each in zip(cases, sizes, strict=True)]
    loads += [LoadCase((each @ patterns).reshape(shape)) for each in redundants]
    solved = solve_held(replace(model, steadied=_steadying(model, loose)) if held else model, loads)

    work = np.array([patterns @ each.ravel() for each in solved.displacement])
    amounts = np.linalg.solve(redundants @ work[count:].T, redundants @ (imposed - work[:count]).T).T
    fields = solved.displacement, solved.reactions, solved.stress, solved.inner_stress
    for field in fields:
        for case, own in zip(field[:count], amounts, strict=True):
            case += np.tensordot(own, field[count:], 1)
    shifts = (imposed - work[:count] - amounts @ work[count:]) @ balancing.T
    for case, shift in zip(solved.displacement[:count], shifts, strict=True):
        case += (loose @ shift).reshape(shape)
    displacement, reactions, stress, inner_stress = (field[:count] for field in fields)
    return Solution(displacement, reactions, stress, inner_stress), (sizes + amounts @ redundants) * scales


def _steadying(model: Model, loose: FloatArray) -> tuple[int, ...]:
    """One direction of a corner node for each loose motion, as far apart as they can be."""
    corners = loose[: 3 * (model.mesh.tets[:, :4].max() + 1)]
    return tuple(linalg.qr(corners.T, mode="r", pivoting=True)[1][: loose.shape[1]].tolist())


def _imposed(model: Model, cases: Sequence[LoadCase], patterns: sparse.csr_array, owners: FloatArray) -> FloatArray:
    """`[case, pattern]`: the work that each pattern does as a misfit moves its support."""
    imposed = np.zeros((len(cases), patterns.shape[0]))
    motions = {number: case.motion for number, case in enumerate(cases) if case.motion is not None}
    for index, support in enumerate(model.supports if motions else ()):
        nodes, rows = support.nodes(model.mesh), np.flatnonzero(owners == index)
        for number, motion in motions.items():
            # The face beside a moved one has only its edge moved.
            if motion[nodes].any(axis=1).all():
                if isinstance(support, Roller | ElasticSupport):
                    raise FEError(f'A misfit cannot move the roller or the springs of "{support.name}". Pin the face.')
                imposed[number, rows] = patterns[rows] @ motion.ravel()
    return imposed


def _refuse_held_twice(model: Model, tractions: sparse.csr_array, owners: FloatArray) -> None:
    if not len(owners):
        return
    free = sparse.diags_array(1 / sparse.linalg.norm(tractions, axis=1)) @ tractions.multiply(~model.held().ravel())
    sizes, blends = np.linalg.eigh((free @ free.T).toarray())
    if sizes[0] < _SAME_PATTERN**2:
        name = model.supports[owners[np.abs(blends[:, 0]).argmax()]].name
        raise FEError(f'Two supports hold "{name}" in the same direction, so their shares are unknown. Remove one.')


def _inertia(freedom: Freedom, inertia: FloatArray, relief: FloatArray) -> Inertia:
    """Sum the `relief[case, 3 node]`. `inertia[3 node, motion]` is that of the six motions of the freedom's body."""
    body = freedom.body
    in_mm = np.repeat([1, body.size], 3)
    mass = freedom.motions.T @ inertia * np.outer(in_mm, in_mm)
    volume, (forces, moments) = mass[0, 0], np.hsplit(relief @ freedom.motions * in_mm, 2)
    arm = np.array([mass[1, 5], mass[2, 3], mass[0, 4]]) / volume
    second_moments = mass[3:, 3:] - volume * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return Inertia(body.centre + arm, float(volume), second_moments, forces, moments - np.cross(arm, forces))
