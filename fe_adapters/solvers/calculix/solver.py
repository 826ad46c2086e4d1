"""The CalculiX back end: one *GREEN step for all forces and motions, checked by one plain static step.

A *GREEN step can be wrong without a warning, so a blend of all its cases is solved again in the plain way.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy import sparse

from fe_adapters.arrays import FloatArray
from fe_adapters.errors import FEError
from fe_adapters.readers.frd.reader import read_frd
from fe_adapters.solvers.calculix.green import STIFF, green_deck
from fe_adapters.solvers.calculix.program import Ccx
from fe_adapters.solvers.calculix.writing import static_deck, write_deck
from fe_adapters.solvers.force_method import solve_supported
from fe_adapters.solvers.loads import combine
from fe_adapters.solvers.model import LoadCase, Model, Solution, check_solution

# A temperature field this close to a blend of the others is not solved on its own.
_SAME_FIELD = 1e-9
# The blend may miss by this share of one case's size. Rounding to float32 leaves about 1e-6 with fifty cases.
_TOLERANCE = 1e-4
_GOLDEN_RATIO = (1 + np.sqrt(5)) / 2


@dataclass(frozen=True)
class CalculixSolver:
    """Linear statics, with ccx's own nodal stress, which is good to five digits. The rest is good to seven."""

    ccx: Ccx = field(default_factory=Ccx)

    def solve(self, model: Model, cases: Sequence[LoadCase]) -> Solution:
        _check_finite(cases)
        return solve_supported(self._solve_held, model, cases)

    def _solve_held(self, model: Model, cases: Sequence[LoadCase]) -> Solution:
        self.ccx.find()  # A missing program is no failed job to keep.
        solution = _at_rest(model, cases)
        with self.ccx.job() as folder:
            for name, cards, shares in _decks(model, cases):
                self._add(solution, model, folder / name, cards, shares)
            check_solution(model, cases, solution)

            weights = _equal_weights(model, cases, solution)
            combined = combine([case * weight for case, weight in zip(cases, weights, strict=True)])
            plain = _at_rest(model, [combined])
            self._add(plain, model, folder / "check.inp", static_deck(model, combined), np.ones((1, 1)))
            _check_superposition(model, solution, weights, plain)
        return solution

    def _add(self, solution: Solution, model: Model, deck: Path, cards: Iterable[str], shares: FloatArray) -> None:
        """Run a deck, and add `shares[case, result]` of each of its results to the solution."""
        self.ccx.run(write_deck(deck, cards))
        results = read_frd(deck.with_suffix(".frd"))
        nodes, held = len(model.mesh.nodes), model.grounded()
        if (
            results.displacement is None
            or results.forces is None
            or len(results.stress) != shares.shape[1]
            or not np.array_equal(results.node_ids[:nodes], np.arange(1, nodes + 1))
        ):
            raise FEError(f"CalculiX did not write all the results that {deck.name} asks for.")
        for case, result in np.argwhere(shares):
            share = shares[case, result]
            solution.displacement[case] += share * results.displacement[result, :nodes]
            solution.reactions[case, held] += share * results.forces[result, :nodes][held]
            solution.stress[case] += share * results.stress[result, model.mesh.surface_nodes]
            solution.inner_stress[case] += share * results.stress[result, model.mesh.inner_nodes]


def _decks(model: Model, cases: Sequence[LoadCase]) -> Iterator[tuple[str, Iterable[str], FloatArray]]:
    """Yield the name and the cards of each deck, and the `shares[case, result]` that the cases have in its results."""
    held = model.held()
    rows = (np.where(held, 0 if case.motion is None else case.motion, case.forces) for case in cases)
    patterns = sparse.vstack([sparse.csr_array(row.reshape(1, -1)) for row in rows], format="csr")
    norms = sparse.linalg.norm(patterns, axis=1)
    if len(active := np.flatnonzero(norms)):
        units = sparse.diags_array(1 / norms[active]) @ patterns[active]
        yield "cases.inp", green_deck(model, units.T.tocsr()), STIFF * np.diag(norms)[:, active]
    # Each independent field of temperature gets a static step. As forces in *GREEN, it would take twice as long.
    if fields := {index: case.temperature for index, case in enumerate(cases) if np.any(case.temperature)}:
        rises = np.array(list(fields.values()))
        _, sizes, shapes = np.linalg.svd(rises / np.linalg.norm(rises, axis=1, keepdims=True), full_matrices=False)
        for count, shape in enumerate(shapes[sizes > _SAME_FIELD], start=1):
            shares = np.zeros((len(cases), 1))
            shares[list(fields), 0] = rises @ shape
            yield f"temperature{count}.inp", static_deck(model, LoadCase(np.zeros(held.shape), shape)), shares


def _check_finite(cases: Sequence[LoadCase]) -> None:
    for count, case in enumerate(cases, start=1):
        for name, values in (("force", case.forces), ("temperature", case.temperature), ("motion", case.motion)):
            if values is not None and not np.isfinite(values).all():
                raise FEError(f"In load case {count} a {name} is not finite. Check that load's definition.")


def _at_rest(model: Model, cases: Sequence[LoadCase]) -> Solution:
    """Return the solution without deformation, in which a force on a held node goes straight into its support."""
    held = model.grounded()
    reactions = np.zeros((len(cases), *held.shape))
    for reaction, case in zip(reactions, cases, strict=True):
        reaction[held] = -case.forces[held]
    outer, inner = (np.zeros((len(cases), len(each), 6)) for each in (model.mesh.surface_nodes, model.mesh.inner_nodes))
    return Solution(np.zeros(reactions.shape), reactions, outer, inner)


def _equal_weights(model: Model, cases: Sequence[LoadCase], solution: Solution) -> FloatArray:
    """Weights `[case]` that bring each case's peak stress to between 1 and 2 MPa, so that none hides another.

    No two get the same, so that swapped results, or two opposite errors, do not cancel.
    """
    length = np.ptp(model.mesh.nodes, axis=0).max()
    sizes = np.empty(len(cases))
    for index, case in enumerate(cases):
        # Rigid motion, free expansion and a force on a support leave only round-off, which must not be blown up.
        strain = np.abs(solution.displacement[index]).max() / length
        floor = 1e-3 * max(model.material.modulus * strain, np.abs(case.forces).max() / length**2)
        sizes[index] = max(np.abs(solution.stress[index]).max(), floor) or 1.0
    return (1 + np.arange(len(cases)) * _GOLDEN_RATIO % 1) / sizes


def _check_superposition(model: Model, solution: Solution, weights: FloatArray, plain: Solution) -> None:
    """Check that the cases, with their weights, add up to the `plain` solution of their blend."""
    side = np.median(model.mesh.longest_sides())
    # Each floor is what 1 MPa does to one element.
    for name, floor in (("stress", 1.0), ("displacement", side / model.material.modulus), ("reactions", side**2)):
        fields = getattr(solution, name)
        size = max(floor, *(weight * np.abs(field).max() for weight, field in zip(weights, fields, strict=True)))
        error = np.abs(np.tensordot(weights, fields, 1) - getattr(plain, name)[0]).max() / size
        if not error < _TOLERANCE:
            raise FEError(
                f"CalculiX's load cases do not add up to its own static solve of their sum: they miss its {name} by "
                f"{error:.1e} of one case's size. Check that the supports hold the part firmly, or use another solver."
            )
