"""What every command on a study works with: its inner loop, source of stress, store and workers."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numba
from threadpoolctl import threadpool_limits

from fe_adapters import FEError
from rbdo.errors import InputError, RunError
from rbdo.execution import Workers, available_cores
from rbdo.fe.cad_source import CadSource
from rbdo.fe.own_source import OwnSource
from rbdo.fe.runs import Runs
from rbdo.fe.source import Source
from rbdo.inner_loop.assessment import InnerLoop
from rbdo.inner_loop.cycles import CycleLoop
from rbdo.inner_loop.histories import HistoryLoop
from rbdo.loads.history import History
from rbdo.loads.service import Service
from rbdo.progress import Progress
from rbdo.store import Store
from rbdo.study.loading import Study
from rbdo.study.schema import CycleSettings, HistorySettings
from rbdo.verify import Verifier


@dataclass(frozen=True)
class Workbench:
    study: Study
    loop: InnerLoop
    source: Source
    verifier: Verifier
    store: Store
    workers: Workers
    progress: Progress


@contextmanager
def open_workbench(study: Study, store: Path, jobs: int | None, shown: bool) -> Iterator[Workbench]:
    """With the source prepared. An FE failure that the block does not handle becomes a `RunError`."""
    progress = Progress(shown)
    with using_cores(jobs) as cores, closing(Workers(cores)) as workers:
        loop, runs = inner_loop(study), Runs(Store(store), workers)
        source: Source = OwnSource(study, runs) if study.deck or study.table else CadSource(study, runs)
        try:
            with progress.stage("Preparing the nominal design"):
                first = source.prepare()
                loop.compile()
                first.result()
            yield Workbench(study, loop, source, Verifier(study, loop, source), Store(store), workers, progress)
        except FEError as error:
            raise RunError(f"{study.name}: {error}") from error
        made, stored = runs.counts
        progress.say(f"FE runs: {made} {'solved or read' if study.table else 'solved'}, {stored} taken from the store")


@contextmanager
def using_cores(jobs: int | None) -> Iterator[int]:
    """Yields how many; None is all that are available."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}.")
    cores, threads = jobs or available_cores(), numba.get_num_threads()
    numba.set_num_threads(min(cores, numba.config.NUMBA_NUM_THREADS))
    try:
        # BLAS sums in another order on more threads, and a result must not depend on the machine's size.
        with threadpool_limits(1, "blas"):
            yield cores
    finally:
        numba.set_num_threads(threads)


def inner_loop(study: Study) -> InnerLoop:
    settings, service = study.settings, study.service
    if isinstance(settings, CycleSettings) and isinstance(service, Service):
        return CycleLoop(settings, study.part, service, study.quick)
    assert isinstance(settings, HistorySettings) and isinstance(service, History)  # noqa: PT018
    return HistoryLoop(settings, study.part, service)
