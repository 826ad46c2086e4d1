"""FE runs, each solved at most once: by a worker, into the store."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from fe_adapters import FEError
from fe_adapters.errors import MissingSolver, SolverTimeout
from rbdo.errors import InputError
from rbdo.execution import Workers
from rbdo.fe.field import Field
from rbdo.store import Store, digest

Record = TypeVar("Record")


@dataclass(frozen=True)
class _Failure:
    reason: str


@dataclass(frozen=True)
class Run(Generic[Record]):
    """A run that has been asked for. `future` is None if the store had it."""

    key: str
    record: type[Record]
    store: Store
    future: Future[None] | None
    finish: Callable[[Record], Record] = lambda record: record

    def then(self, finish: Callable[[Record], Record]) -> "Run[Record]":
        """The same run, with a cheap step on its stored result."""
        return replace(self, finish=lambda record: finish(self.finish(record)))

    def instead(self, finish: Callable[[Record], Record] = lambda record: record) -> "Run[Record]":
        """The same run, with this step in place of all others; by default, as it was stored."""
        return replace(self, finish=finish)

    def result(self) -> Record:
        """Wait for it. Raises `FEError` if it failed."""
        try:
            if self.future:
                self.future.result()
        except (OSError, FEError, InputError):  # A full disk or a bad file is no fault of the design.
            raise
        except Exception as error:  # A crash, or a fault in the model's own code. Neither is stored.
            raise FEError(f"The FE run failed: {type(error).__name__}: {error}") from error
        if (record := self.store.load("fe", self.key, self.record)) is not None:
            return self.finish(record)
        failure = self.store.load("failures", self.key, _Failure)
        raise FEError(failure.reason if failure else "The FE result vanished from the store. Run again.")


class Runs:
    """Starts each run in the background, unless it is stored or already started."""

    def __init__(self, store: Store, workers: Workers) -> None:
        self._store, self._workers = store, workers
        # Where the decks and logs of failed runs are kept.
        self.failed = store.root.resolve() / "failed"
        self._started: dict[str, Run[Any]] = {}

    @property
    def counts(self) -> tuple[int, int]:
        """How many stress fields were made, and how many came from the store."""
        stored = [run.future is None for run in self._started.values() if run.record is Field]
        return stored.count(False), stored.count(True)

    def start(self, record: type[Record], task: Callable[[], Record], *inputs: Any, retry: bool = False) -> Run[Record]:
        """`inputs` are all that the task's result depends on. With `retry`, a later run tries a failure again."""
        key = digest(*inputs)
        if key not in self._started:
            known = self._store.has("fe", key) or self._store.has("failures", key)
            future = None if known else self._workers.submit(_work, self._store, key, task, retry)
            self._started[key] = Run(key, record, self._store, future)
        return self._started[key]


def _work(store: Store, key: str, task: Callable[[], Any], retry: bool) -> None:
    try:
        store.save("fe", key, task())
    except FEError as error:
        if retry or isinstance(error, MissingSolver | SolverTimeout):
            raise
        store.save("failures", key, _Failure(str(error)))
