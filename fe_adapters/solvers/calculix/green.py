"""Many load cases for one factorisation, which ccx offers only in a *GREEN step.

That step solves for a unit force on each of some degrees of freedom. So each case k gets a handle: an extra
node on a very stiff spring, which the unit force moves by q_k = 1 / stiffness. Equations pass that on:

- a held degree of freedom that moves by M_k follows the handles: u = sum_k M_k q_k;
- a free one that carries the force P_k gets a very soft spring, on an extra node a = u - sum_k (P_k / soft) q_k.
  Its pull on u is sum_k P_k q_k, less the negligible soft * u.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from fe_adapters.solvers.calculix.writing import boundary_cards, equation_cards, output_cards, part_cards, spring_cards
from fe_adapters.solvers.model import Model

# N/mm. The relative errors are about 1 / (soft * stiff), and soft * (loaded nodes) / (the part's stiffness),
# and (the part's stiffness) / stiff. Results of size 1 / stiff must stay well inside the range of a float32.
STIFF = 1e20
_SOFT = 1e-10


def green_deck(model: Model, patterns: sparse.csr_array) -> Iterator[str]:
    """Write the deck whose results, times `STIFF`, are those of `patterns[3 * node + axis, case]`.

    A pattern holds motions where the model is held and forces elsewhere, and should have a norm of about 1.
    """
    held = model.held()
    used = np.diff(patterns.indptr) > 0
    moved, loaded = np.flatnonzero(used & held.ravel()), np.flatnonzero(used & ~held.ravel())
    first, element = (len(each) + model.springs.shape[0] + 1 for each in (model.mesh.nodes, model.mesh.tets))
    handles = range(first, first + patterns.shape[1])
    pullers = range(handles.stop, handles.stop + len(loaded))

    def handle_terms(dof: int, factor: float) -> list[tuple[int, int, float]]:
        row = slice(*patterns.indptr[dof : dof + 2])
        return [
            (handles[k], 1, factor * size) for k, size in zip(patterns.indices[row], patterns.data[row], strict=True)
        ]

    yield from part_cards(model)
    yield from spring_cards("HANDLES", handles, element, STIFF)
    yield from spring_cards("PULLERS", pullers, element + len(handles), _SOFT)
    yield "*EQUATION"
    for dof in moved.tolist():
        yield from equation_cards([(dof // 3 + 1, dof % 3 + 1, 1.0), *handle_terms(dof, -1.0)])
    for puller, dof in zip(pullers, loaded.tolist(), strict=True):
        yield from equation_cards([(puller, 1, 1.0), (dof // 3 + 1, dof % 3 + 1, -1.0), *handle_terms(dof, 1 / _SOFT)])
    yield from boundary_cards(held & ~used.reshape(-1, 3))
    # Without OMEGA0 the step is solved at some other frequency, and says nothing.
    yield from ("*STEP", "*GREEN", "*CLOAD,OMEGA0=0.")
    yield from (f"{handle},1,1." for handle in handles)
    yield from output_cards()
    yield "*END STEP"
