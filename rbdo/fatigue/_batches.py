"""Hands stress histories of either form to a kernel, on several threads."""

import functools
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import numpy as np

from rbdo.arrays import FloatArray
from rbdo.fatigue.histories import Superposed

# Points that share one transposition of a cycle's coefficients.
TILE = 64

# Less work than this many steps does not pay for waking a thread.
_STEPS_PER_THREAD = 10_000


class Batch(NamedTuple):
    """Superposed histories as the kernels take them, and room for the result."""

    fields: FloatArray  # [point, case, 6], float32
    first: FloatArray  # [cycle, case], float64: the coefficients of the first step
    coefficients: FloatArray  # [cycle, step, case], float32: only the changes from the first step count
    measures: FloatArray  # [cycle, point], float64


def each_cycle(stress: FloatArray | Superposed, fill: Callable[[Batch, int, int], None]) -> FloatArray:
    """Run `fill(batch, thread, threads)`: `stress[..., step, 6]` gives [...], else [point, cycle]."""
    if isinstance(stress, Superposed):
        return np.ascontiguousarray(_run(_batch(stress), fill).T)
    stress = np.asarray(stress)
    if stress.ndim < 2 or stress.shape[-1] != 6 or stress.shape[-2] == 0:
        raise ValueError(f"stress must have the shape [..., step, 6] with at least one step, not {stress.shape}.")
    # Each component is a load case of its own.
    histories = Superposed(np.eye(6)[np.newaxis], stress.reshape(-1, *stress.shape[-2:]))
    return _run(_batch(histories), fill).reshape(stress.shape[:-2])


def _batch(histories: Superposed) -> Batch:
    coefficients = np.asarray(histories.coefficients)
    first = coefficients[:, 0].astype(np.float64)
    # Whatever is not finite, or overflows, shows in the result.
    with np.errstate(over="ignore", invalid="ignore"):
        if coefficients.dtype != np.float32:
            changes = np.empty(coefficients.shape, np.float32)
            coefficients = np.subtract(coefficients, first[:, np.newaxis], out=changes)
        fields = _read_only(histories.fields, np.float32)
    measures = np.empty((len(coefficients), len(fields)))
    return Batch(fields, _read_only(first, np.float64), _read_only(coefficients, np.float32), measures)


def _read_only(array: FloatArray, dtype: type[np.floating]) -> FloatArray:
    # Numba would compile again for each mix of layouts, and of writable and read-only arrays.
    view = np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"]).view()
    view.flags.writeable = False
    return view


def _run(batch: Batch, fill: Callable[[Batch, int, int], None]) -> FloatArray:
    steps = batch.measures.size * batch.coefficients.shape[1]
    threads = min(numba.get_num_threads(), 1 + steps // _STEPS_PER_THREAD)
    others = [_pool(os.getpid()).submit(fill, batch, thread, threads) for thread in range(1, threads)]
    fill(batch, 0, threads)
    for other in others:
        other.result()
    if not math.isfinite(batch.measures.sum()):
        raise ValueError(
            "The stress holds NaN, infinity or a number too large for float32. "
            "Check the FE results and the loads it was made from."
        )
    return batch.measures


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool for each process, as threads do not survive a fork.

    Numba's `prange` would serve, but nearly doubles the time to compile.
    """
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, thread_name_prefix="fatigue")
