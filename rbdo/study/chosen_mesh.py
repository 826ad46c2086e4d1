"""Fill in the keys of `[mesh]` that a study leaves to rbdo."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict
from typing import TypeVar

from rbdo.basics.errors import InputError
from rbdo.fe.mesh_defaults import MeshDefaults, mesh_defaults
from rbdo.fe.part import Solid
from rbdo.runtime.execution.local import LocalWorkers
from rbdo.runtime.execution.workers import WorkerCrash
from rbdo.runtime.store import digest
from rbdo.study.origin import Origin
from rbdo.study.schema import PartSettings

Settings = TypeVar("Settings", bound=PartSettings)

# By the hash of a model and its design, so that the variants of a study start one worker between them.
_MEASURED: dict[str, MeshDefaults] = {}


def with_chosen_mesh(
    origin: Origin, settings: Settings, solid: Solid, solid_digest: str, nominal: Mapping[str, float]
) -> Settings:
    """The sizes follow from the `nominal` design, which no override changes."""
    if settings.deck or settings.table or None not in (settings.mesh.size, settings.mesh.clearance):
        return settings
    if (key := digest(solid_digest, dict(nominal))) not in _MEASURED:
        try:
            with closing(LocalWorkers(1)) as workers:
                _MEASURED[key] = workers.submit(mesh_defaults, solid, dict(nominal)).result()
        except WorkerCrash as error:
            raise InputError(f"{origin.path}: the part could not be built at its baseline, as {error}.") from None
    return settings.model_copy(update={"mesh": settings.mesh.with_defaults(asdict(_MEASURED[key]))})
