"""Tell, while a study is read, which of its offsets cannot be built and what else they move."""

from collections.abc import Collection
from functools import lru_cache

from fe_adapters.cad.offset.trial import OffsetTrial, tried
from fe_adapters.isolation import ChildFailure, isolated
from rbdo.basics.errors import warn
from rbdo.fe.imported_part import ImportedPart
from rbdo.study.cad_part.offsets import offset_range
from rbdo.study.origin import Origin

# In seconds of CPU time, for each variable.
_TIME_LIMIT = 60
_MOST_LISTED = 3


def check_offsets(origin: Origin, part: ImportedPart, mating: Collection[str]) -> None:
    """`mating` has the names of the supported and the loaded faces."""
    if not part.offsets:
        return
    ranges = tuple(offset_range(origin.table["design"][name]) or (0.0, 0.0) for name in part.offsets)
    try:
        trials = _trials(part.brep, part.labels, tuple(part.offsets.values()), ranges)
    except ChildFailure as error:
        raise origin.error(
            "design", f"the CAD kernel could not try these offsets: {error}. Move other faces."
        ) from None
    for name, ends, trial in zip(part.offsets, ranges, trials, strict=False):
        if trial.refusal:
            raise origin.error(
                f"design.{name}",
                f"its faces cannot be offset: {trial.refusal} An offset keeps every face, edge and corner. Move the "
                "faces that are named here in one variable, or choose other faces.",
            )
        for limit in trial.limits:
            problem = (
                f"the part cannot be built at {limit.wanted:g} mm, but only as far as {limit.reached + 0:g} mm. "
                f"Beyond that, {limit.cause}"
            )
            if ends[0] == ends[1]:
                raise origin.error(f"design.{name}", f"{problem} Give a smaller offset.")
            warn(f"design.{name}: {problem} Such designs will fail, so narrow the bounds.")
        if trial.dragged:
            labels = [part.labels[number] for number in trial.dragged[:_MOST_LISTED]]
            more = f", and {len(trial.dragged) - len(labels)} more" if len(trial.dragged) > len(labels) else ""
            warn(f"design.{name}: to stay tangent, other faces move or change radius too: {', '.join(labels)}{more}.")
        for faces in sorted(each for each in mating if set(part.faces[each]) & set(trial.moved)):
            warn(
                f'design.{name} moves "{faces}", which is supported or loaded. The support or load moves along, so the '
                "part that it stands for must change too."
            )


@lru_cache(maxsize=8)
def _trials(
    brep: str, labels: tuple[str, ...], groups: tuple[tuple[int, ...], ...], ranges: tuple[tuple[float, float], ...]
) -> list[OffsetTrial]:
    return isolated(tried, brep, labels, groups, ranges, time_limit=_TIME_LIMIT * len(groups))
