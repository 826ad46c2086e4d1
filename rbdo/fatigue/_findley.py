"""Findley's measure at every point and cycle."""

import math

from rbdo.arrays import FloatArray
from rbdo.compiled import kernel
from rbdo.fatigue._batches import TILE, Batch
from rbdo.fatigue._findley_bound import measure_bound
from rbdo.fatigue._findley_search import Workspace, largest_measure, workspace
from rbdo.fatigue._lanes import zeros
from rbdo.fatigue._paths import superpose, transpose_changes


def fill(batch: Batch, thread: int, threads: int, *, k: float, cap: float, bound: bool) -> None:
    """Write one thread's share of the measures, or of their upper bounds."""
    _, steps, cases = batch.coefficients.shape
    _fill(batch, thread, threads, zeros(cases, steps), workspace(steps), k, cap, bound)


@kernel(nogil=True, error_model="numpy")
def _fill(
    batch: Batch,
    thread: int,
    threads: int,
    changes: FloatArray,
    work: Workspace,
    k: float,
    cap: float,
    bound: bool,
) -> None:
    fields, first, coefficients, measures = batch
    cycles, steps, _ = coefficients.shape
    for task in range(thread, -(-len(fields) // TILE) * cycles, threads):
        tile, cycle = divmod(task, cycles)
        transpose_changes(coefficients[cycle], changes)
        for point in range(tile * TILE, min((tile + 1) * TILE, len(fields))):
            size = superpose(fields[point], first[cycle], changes, steps, work.path, work.mean)
            if math.isnan(size):
                measure = size
            elif bound:
                measure = measure_bound(work.path, work.mean, steps, k)
            else:
                measure, centred = largest_measure(work, k)
                if measure > cap * centred:
                    for row in range(6):
                        work.mean[row] = 0
                    centred = max(centred, largest_measure(work, k)[0])
                    measure = min(measure, cap * centred)
            measures[cycle, point] = size * measure
