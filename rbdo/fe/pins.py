"""Further unit cases, by which a pin that supports a bore presses on one side only.

The solver lets a pin pull as well as press, which is linear in the loads. What it takes to remove the pull is not, but
it is linear in a few harmonics of pressure. `LoadWeights` finds their weights from the pin's reaction at each instant.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fe_adapters import Hinged, Pinned
from fe_adapters.solvers.couplings import PINS_OF_A_HINGE, SEATING_CASES, seating_weights
from fe_adapters.solvers.force_method import couplings_of
from fe_adapters.solvers.model import LoadCase, Model, Solution, Solver
from fe_adapters.solvers.support_types import AnySupport
from rbdo.arrays import FloatArray


def most_further_cases(supports: Sequence[AnySupport]) -> int:
    """The most cases that are solved for the pins' pressure, and for the reactions that equilibrium does not give."""
    pins = [
        PINS_OF_A_HINGE if isinstance(each, Hinged) else 1 for each in supports if isinstance(each, Pinned | Hinged)
    ]
    return SEATING_CASES * sum(pins) + 5 * len(pins)


def solve_with_pins(
    solver: Solver, model: Model, cases: Sequence[LoadCase], typical: FloatArray | None
) -> tuple[Solution, FloatArray | None]:
    """Solve the unit cases and then those of the pins, and give the `pin_shares` of `LoadWeights`, if there are pins.

    `typical[state, case]` are usual weights of the unit cases. Without them each case is a whole load state, to which
    the pressure of the pins is added at once.
    """
    seating = [LoadCase(forces) for coupling in couplings_of(model).values() for forces in coupling.seating()]
    solution, count = solver.solve(model, [*cases, *seating]), len(cases)
    if not seating:
        return solution, None
    assert solution.resultants
    forces = solution.resultants.pin_forces[:count]
    if typical is None:
        return _combined(solution, np.hstack([np.eye(count), seating_weights(forces)])), None
    # The size of the reactions goes into the stress, which a surrogate follows from design to design.
    size = float(np.linalg.norm(np.abs(typical).max(axis=0)[:, None, None] * forces)) or 1.0
    return _combined(solution, np.diag([1.0] * count + [size] * len(seating))), (forces / size).astype(np.float32)


def _combined(solution: Solution, weights: FloatArray) -> Solution:
    """The solution of the states `weights[state, case]`. It takes over the arrays, which may be large."""
    assert solution.resultants
    fields = {name: getattr(solution, name) for name in ("displacement", "reactions", "stress", "inner_stress")}
    for field in fields.values():
        for component in np.moveaxis(field, 2, 0):
            component[: len(weights)] = weights @ component
    kept = {name: field[: len(weights)] for name, field in fields.items()}
    return replace(solution, **kept, resultants=solution.resultants.combined(weights))
