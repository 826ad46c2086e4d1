"""What every command on a study works with: its inner loop, FE runs, store and workers."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from fe_adapters import FEError
from rbdo.errors import InputError, RunError
from rbdo.execution import Workers, available_cores
from rbdo.fatigue.collective import quantile_collectives
from rbdo.fe.runs import Runs
from rbdo.inner_loop import InnerLoop
from rbdo.progress import Progress
from rbdo.store import Store
from rbdo.study.loading import Study
from rbdo.verify import Verifier


@dataclass(frozen=True)
class Workbench:
    study: Study
    loop: InnerLoop
    runs: Runs
    verifier: Verifier
    store: Store
    progress: Progress


@contextmanager
def open_workbench(study: Study, store: Path, jobs: int | None, shown: bool) -> Iterator[Workbench]:
    """With the training mesh made. An FE failure that the block does not handle becomes a `RunError`."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}.")
    jobs, progress = jobs or available_cores(), Progress(shown)
    threads = numba.get_num_threads()
    numba.set_num_threads(min(jobs, numba.config.NUMBA_NUM_THREADS))
    # BLAS sums in another order on more threads, and a result must not depend on the machine's size.
    with closing(Workers(jobs)) as workers, threadpool_limits(1, "blas"):
        loop, runs = InnerLoop(study), Runs(study, Store(store), workers)
        try:
            with progress.stage("Meshing the nominal design"):
                mesh = runs.training_mesh()
                _compile_kernels(loop)
                mesh.result()
            yield Workbench(study, loop, runs, Verifier(study, loop, runs), Store(store), progress)
        except FEError as error:
            raise RunError(f"{study.name}: {error}") from error
        finally:
            numba.set_num_threads(threads)
        progress.say("FE runs: {} solved, {} taken from the store".format(*runs.counts))


def _compile_kernels(loop: InnerLoop) -> None:
    """On their first use they compile for some seconds, best spent while a worker meshes."""
    amplitudes = loop.amplitudes(np.ones((1, 1, 6), np.float32), np.ones((1, 2, 1), np.float32))
    quantile_collectives(amplitudes, np.ones(1), np.ones(1), np.ones(1))
