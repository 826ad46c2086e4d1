"""Build and solve a study's baseline once, for `rbdo check`."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import psutil

from fe_adapters import FEError
from fe_adapters.errors import TooLittleMemory
from rbdo.basics.errors import InputError, RunError
from rbdo.design import responses
from rbdo.fe.field import StressField
from rbdo.fe.outline import BuiltSolid, PartOutline, built_solid
from rbdo.fe.solves import check_cad
from rbdo.kinds.part.estimate import MeasuredSolve, RunEstimate, measure_solve
from rbdo.runtime.execution.local import LocalWorkers
from rbdo.runtime.execution.workers import WorkerCrash, Workers
from rbdo.study.loading import PartInputs
from rbdo.study.own_models import result_reader
from rbdo.study.problem import design_problem


@dataclass(frozen=True)
class BaselineTrial:
    """What trying the baseline has shown.

    Attributes:
        solid: its CAD, if it has any.
        field: its stress on the training mesh, if it was solved.
        failure: why the solve failed, if it did.
        is_fatal: whether that failure fails the check, as it does for a `[part]`.
    """

    estimate: RunEstimate
    solid: BuiltSolid | None
    field: StressField | None = None
    failure: str | None = None
    is_fatal: bool = False

    @property
    def outline(self) -> PartOutline | None:
        if self.solid:
            return PartOutline.of_faces(self.solid.faces)
        return PartOutline.of_field(self.field) if self.field else None

    @property
    def fault(self) -> str | None:
        return f"The baseline cannot be solved. {self.failure}" if self.is_fatal else None

    @property
    def warnings(self) -> list[str]:
        doubtful = self.failure and not self.is_fatal
        return [f"The baseline cannot be solved, so a run is likely to fail. {self.failure}"] if doubtful else []


def try_baseline(study: PartInputs, solve: bool) -> BaselineTrial:
    """Try the model, and measure one solve if that is wanted and runs no command of the user's."""
    own_model, strangers = study.settings.deck or study.settings.table, set(psutil.Process().children(recursive=True))

    def unknown(reason: str) -> RunEstimate:
        return RunEstimate(study, MeasuredSolve(), reason)

    # A deck was checked when the study was loaded.
    _try_table(study)
    with closing(LocalWorkers(1)) as worker:
        solid = None if own_model else _build(study, worker)
        if own_model and own_model.command:
            return BaselineTrial(unknown("a check never runs your command"), solid)
        if not solve:
            return BaselineTrial(unknown("no solve was asked for"), solid)
        try:
            measured, field = measure_solve(study, worker, strangers)
        except FEError as error:
            fits_elsewhere = isinstance(error, TooLittleMemory) and study.settings.cluster
            is_fatal = bool(study.settings.part and not fits_elsewhere)
            return BaselineTrial(unknown("the baseline cannot be solved"), solid, None, str(error), is_fatal)
    return BaselineTrial(RunEstimate(study, measured), solid, field)


def _try_table(study: PartInputs) -> None:
    settings = study.settings
    if study.table and settings.table:
        row = study.table.rows[0]
        field, _ = result_reader(settings.table, settings.mesh, settings.fatigue).file(row.file)
        try:
            responses.of_shape(design_problem(study), study.space.baseline | dict(row.design), field)
        except FEError as error:
            raise InputError(f"{row.file}: {error}") from None


def _build(study: PartInputs, worker: Workers) -> BuiltSolid | None:
    designs = dict(study.nominal), study.dimensions(study.space.baseline)
    try:
        return worker.submit(_built, study.part.model, *designs).result()
    except WorkerCrash as error:
        cause = "" if study.settings.part else " The CAD kernel also crashes on some shapes, such as an open sketch."
        raise RunError(f"The baseline's CAD cannot be built: {error}.{cause}") from None


def _built(model: Any, nominal: dict[str, float], baseline: dict[str, float]) -> BuiltSolid | None:
    """The meshes are made for the `nominal` design, which an override of the `baseline` leaves as it is."""
    if nominal != baseline:
        check_cad(model, nominal)
    try:
        return built_solid(model, baseline)
    except FEError:  # The mesher may cope with a face that cannot be drawn, and its mesh is then drawn instead.
        return None
