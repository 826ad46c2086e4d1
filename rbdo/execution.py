"""Where tasks run: in worker processes of one thread each."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NGS_NUM_THREADS"], "1")


class WorkerCrash(RuntimeError):
    """The process died during the task."""


def available_cores() -> int:
    """Within the CPU affinity and a container's quota."""
    return int(cpu_count())


class Workers:
    """Runs tasks in the order submitted. A CAD kernel can crash its process, so each worker is a pool of its
    own: a crash then costs one task, and it is clear which."""

    def __init__(self, jobs: int) -> None:
        self._queue = ThreadPoolExecutor(jobs)
        self._pools: dict[int, Any] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._queue.submit(self._run, function, arguments)

    def close(self) -> None:
        """Stop at once, leaving no process."""
        self._queue.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closed = True
            pools = list(self._pools.values())
        for pool in pools:
            pool.shutdown(wait=True, kill_workers=True)
        self._queue.shutdown()

    def _run(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        slot = threading.get_ident()
        with self._lock:
            if self._closed:
                return None
            if slot not in self._pools:
                self._pools[slot] = ProcessPoolExecutor(1, initializer=_start, initargs=(os.getpid(),), env=_ONE_THREAD)
            future = self._pools[slot].submit(function, *arguments)
        try:
            return future.result()
        except BrokenExecutor as error:
            with self._lock:
                self._pools.pop(slot).shutdown(wait=False)
            raise WorkerCrash("its process crashed or was killed, perhaps for lack of memory") from error


def _start(parent: int) -> None:
    # The CAD kernel chatters, also about attempts that are retried. Real faults come back as exceptions.
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()


def _die_with(parent: int) -> None:
    if os.name == "posix":
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)
