"""Try the offsets of a study before any FE run, to tell early what cannot work."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.offset.offsets import FaceOffsets
from fe_adapters.cad.offset.surfaces import LEAST
from fe_adapters.errors import FEError

_HALVINGS = 6


@dataclass(frozen=True)
class OffsetLimit:
    """An end of a group's range that cannot be built, an offset that still can, and what fails beyond that."""

    wanted: float
    reached: float
    cause: str


@dataclass(frozen=True)
class OffsetTrial:
    """What is known of one group of faces.

    Attributes:
        refusal: why it cannot be offset at all, or "".
        moved: the numbers of all faces that move with it, its own included.
        dragged: those of them that are neither its own nor fillets that keep their radius.
    """

    refusal: str = ""
    moved: tuple[int, ...] = ()
    dragged: tuple[int, ...] = ()
    limits: tuple[OffsetLimit, ...] = ()


def tried(
    brep: str, labels: Sequence[str], groups: Sequence[Sequence[int]], ranges: Sequence[tuple[float, float]]
) -> list[OffsetTrial]:
    """Try each group at both ends of its range. If one group is refused, the list ends with it."""
    try:
        offsets = FaceOffsets(brep, labels, groups)
        offsets.shape([0.0] * len(groups))
    except FEError as error:
        earlier = tried(brep, labels, groups[:-1], [(0, 0)] * len(groups[:-1])) if len(groups) > 1 else []
        return earlier if earlier and earlier[-1].refusal else [*earlier, OffsetTrial(str(error))]
    trials: list[OffsetTrial] = []
    for group, ends in enumerate(ranges):
        alone = np.eye(len(groups))[group]
        # Another group may make room, as a smaller bore does for a thinner shaft.
        others = np.unique([np.zeros(len(groups)), *np.transpose(ranges)] * (1 - alone), axis=0)
        others = others[np.abs(others).sum(axis=1).argsort()]
        failing = [end for end in dict.fromkeys(ends) if end and all(_fault(offsets, end * alone + o) for o in others)]
        limits = tuple(_limit(offsets, alone, end) for end in failing)
        if limits and len(limits) == len(set(ends) - {0}) and not any(limit.reached for limit in limits):
            return [*trials, OffsetTrial(limits[0].cause)]
        trials.append(OffsetTrial("", *offsets.followers(group), limits))
    return trials


def _fault(offsets: FaceOffsets, values: FloatArray) -> str:
    try:
        offsets.shape(values.tolist())
    except FEError as error:
        return str(error)
    return ""


def _limit(offsets: FaceOffsets, alone: FloatArray, wanted: float) -> OffsetLimit:
    good, bad = np.copysign(min(LEAST, abs(wanted)), wanted), wanted
    if cause := _fault(offsets, good * alone):
        return OffsetLimit(wanted, 0.0, cause)
    for _ in range(_HALVINGS):
        middle = (good + bad) / 2
        good, bad = (good, middle) if _fault(offsets, middle * alone) else (middle, bad)
    return OffsetLimit(wanted, float(np.trunc(100 * good) / 100), _fault(offsets, bad * alone))
