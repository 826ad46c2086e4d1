"""A study's FE runs, each solved at most once: by a worker, into the store."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

from fe_adapters import FEError
from fe_adapters.meshing import Sizing
from fe_adapters.model import Elastic
from fe_adapters.morph import Template
from rbdo.arrays import FloatArray
from rbdo.execution import Workers
from rbdo.fe import fineness, solves
from rbdo.fe.solves import Field, Recipe, Size, Step
from rbdo.part import Part, Values
from rbdo.store import Store, digest
from rbdo.study.loading import Study
from rbdo.versions import code_digest, library_versions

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

    def result(self) -> Record:
        """Wait for it. Raises `FEError` if it failed."""
        try:
            if self.future:
                self.future.result()
        except OSError:  # A full disk is no fault of the design.
            raise
        except Exception as error:  # A crash, or a fault in the model's own code. Neither is stored.
            raise FEError(f"The FE run failed: {type(error).__name__}: {error}") from error
        if (record := self.store.load("fe", self.key, self.record)) is not None:
            return record
        failure = self.store.load("failures", self.key, _Failure)
        raise FEError(failure.reason if failure else "The FE result vanished from the store. Run again.")


class Runs:
    """Each method starts its run in the background, unless it is stored or already started."""

    def __init__(self, study: Study, store: Store, workers: Workers) -> None:
        settings, material = study.settings, study.settings.material
        self._study, self._store, self._workers = study, store, workers
        self.recipe = Recipe(
            settings.solver,
            Elastic(material.modulus, material.poisson, material.expansion),
            settings.mesh.size,
            settings.mesh.clearance,
            fineness.QUICK_TRAINING if study.quick else fineness.TRAINING,
        )
        libraries = [library_versions().get(name) for name in ("ngsolve", "netgen-mesher", "numpy", "scipy")]
        code = code_digest(
            "fe_adapters", "rbdo.fe.solves", "rbdo.fe.fineness", "rbdo.hotspots", "rbdo.part", "rbdo.stress"
        )
        self.fingerprint = digest(self.recipe, libraries, code, study.part_digest)
        self._started: dict[str, Run[Any]] = {}

    @property
    def counts(self) -> tuple[int, int]:
        """How many FE runs were solved, and how many came from the store."""
        stored = [run.future is None for run in self._started.values() if run.record not in (Size, Step)]
        return stored.count(False), stored.count(True)

    def training_mesh(self) -> Run[Template]:
        return self._start(Template, solves.training_mesh, dict(self._study.nominal))

    def morphed(self, design: Values, exact: Mapping[str, FloatArray] | None = None) -> Run[Field]:
        return self._start(Field, solves.morphed, self._training_mesh, self._dimensions(design), exact)

    def fresh(self, design: Values, sizing: Sizing) -> Run[Field]:
        return self._start(Field, solves.fresh, self._dimensions(design), sizing)

    def step(self, design: Values) -> Run[Step]:
        return self._start(Step, solves.step, self._dimensions(design))

    def size(self, design: Values) -> Run[Size]:
        return self._start(Size, solves.size, self._dimensions(design))

    @cached_property
    def _training_mesh(self) -> Template:
        return self.training_mesh().result()

    def _dimensions(self, design: Values) -> dict[str, float]:
        """System parameters change only the loads, and so no FE run."""
        return {name: float(design[name]) for name in self._study.part.design}

    def _start(self, record: type[Record], function: Callable[..., Record], *arguments: Any) -> Run[Record]:
        key = digest(self.fingerprint, function.__name__, arguments)
        if key not in self._started:
            known = self._store.load("fe", key, record) or self._store.load("failures", key, _Failure)
            task = self._store, key, function, self._study.part, self.recipe, *arguments
            self._started[key] = Run(key, record, self._store, None if known else self._workers.submit(_work, *task))
        return self._started[key]


def _work(store: Store, key: str, function: Callable[..., Any], part: Part, *arguments: Any) -> None:
    try:
        store.save("fe", key, function(part, *arguments))
    except FEError as error:
        store.save("failures", key, _Failure(str(error)))
