"""Which cases of a sweep share a mesh. That depends on the set of cases alone, and not on their order."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbdo.basics.errors import InputError
from rbdo.fe.shared_meshes import reach
from rbdo.kinds.registry import kind_of
from rbdo.runtime.store import digest
from rbdo.study.origin import Origin
from rbdo.study.parts import read_part
from rbdo.study.schema import CycleSettings, HistorySettings


@dataclass(frozen=True, order=True)
class CaseShape:
    """What decides which mesh a case can take. The case that comes first in their order makes the mesh.

    Attributes:
        family: a hash of the model and the size of its elements. Only cases of one family can share a mesh.
        dimensions: the values of the design variables.
        name: the case's keys as text.
        movable: whether its mesh can take another shape. That of a table of runs cannot.
    """

    family: str
    dimensions: tuple[float, ...]
    name: str
    movable: bool


def shape_of(origin: Origin, case: Mapping[str, Any]) -> CaseShape | None:
    """Find it without reading any loads. It is None for a study that meshes nothing, and for a case with a fault."""
    if kind_of(origin).kind != "part":
        return None
    try:
        part = read_part(origin)
        settings = origin.checked(CycleSettings if part.makes_cycles else HistorySettings, part)
    except InputError:
        return None
    if settings.table and not settings.table.command:
        return None
    source = settings.model_dump(
        include={"model": True, "part": True, "deck": {"file", "command", "length_unit"}, "table": True}
    )
    family = digest(source, origin.snapshot and origin.snapshot.key, settings.mesh.size, sorted(part.design))
    dimensions = tuple(float(settings.design[name].baseline) for name in sorted(part.design))
    return CaseShape(family, dimensions, repr(sorted(case.items())), not settings.table)


def leaders_of(cases: Iterable[int], shapes: Mapping[int, CaseShape]) -> dict[int, int]:
    """For each case, the one whose mesh it is to take: the first of its family that is near enough, or itself."""
    leaders: dict[int, int] = {}
    leading: list[int] = []
    for case in sorted(cases, key=shapes.__getitem__):
        shape = shapes[case]
        if not leading or shapes[leading[0]].family != shape.family:
            leading, places = [], np.empty((0, len(shape.dimensions)))
        near = (np.abs(places - shape.dimensions) <= shape.movable * reach(places)).all(axis=1)
        if near.any():
            leaders[case] = leading[int(near.argmax())]
        else:
            leaders[case], places = case, np.vstack([places, shape.dimensions])
            leading.append(case)
    return leaders
