"""Which designs and load combinations are solved, to learn from and to validate by."""

import math
from collections.abc import Callable
from itertools import chain

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.inner_loop.assessment import InnerLoop
from rbdo.sampling import latin_hypercube, training_points
from rbdo.study.loading import Study
from rbdo.study.space import Design, Space

# Designs that break a constraint, or are known already, are replaced from this many further samples.
_SPARE_SAMPLES = 50
# Unless the study says otherwise, this many load combinations of the direct form share a design.
_LOADS_PER_DESIGN = 10


def training_count(study: Study) -> int:
    """How many designs are sampled, besides the baseline."""
    surrogate, free = study.settings.surrogate, study.shapes.free.values()
    if surrogate.form == "direct":
        usual = max(surrogate.samples // _LOADS_PER_DESIGN - 1, 4)
    else:
        usual = len(free) + 2 if study.quick else 4 * len(free) + 2
    return int(min(surrogate.designs or usual, math.prod(len(each.choices) or math.inf for each in free) - 1))


def sample_designs(study: Study) -> tuple[list[Design], list[Design]]:
    """To train on, and to validate by."""
    baseline = study.space.baseline
    if study.table:
        return [baseline | dict(row.design) for row in study.table.rows], []
    rng = np.random.default_rng([study.settings.seed, 5])

    def allowed(space: Space, sample: Callable[..., FloatArray], count: int, known: list[Design]) -> list[Design]:
        found: list[Design] = []
        taken = [study.dimensions(each) for each in known]
        for point in chain.from_iterable(sample(len(space.free), max(count, 2), rng) for _ in range(_SPARE_SAMPLES)):
            design = baseline | space.rounded(point)
            if study.dimensions(design) not in taken and study.goals.allows(design):
                found.append(design)
                taken.append(study.dimensions(design))
            if len(found) == count:
                return found
        if not all(each.choices for each in study.shapes.free.values()):
            raise study.origin.error(
                "goals.constraints", "hardly any design within the bounds meets them. Check them, or the bounds."
            )
        return found

    designs = [baseline, *allowed(study.shapes, training_points, training_count(study), [baseline])]
    count = study.settings.surrogate.validation_designs
    # Once every size of a small catalogue is solved, no design is unseen.
    return designs, allowed(study.space, latin_hypercube, count, designs) or designs[-count:]


def sample_loads(study: Study, loop: InnerLoop, count: int, batch: int = 0) -> dict[str, FloatArray]:
    """`load -> [combination, component]`: a Latin hypercube over the cycle, the step within it, and the system.

    These are states that occur, as loads that were sampled each on its own would not be in equilibrium. The last
    few are each component's extremes, as trees cannot reach beyond their data.
    """
    system, rng = Space(study.settings.system), np.random.default_rng([study.settings.seed, 6, batch])
    extremes = _extremes(loop, system)[: count // 8]
    states = []
    for point in latin_hypercube(3 + len(system.free), count - len(extremes), rng):
        cases = system.cases(system.design(point[3:]))
        states.append(loop.load_state(cases[int(point[2] * len(cases))], point[0], point[1]))
    return {name: np.array([state[name] for state in states + extremes]) for name in states[0]}


def written_out(values: dict[str, FloatArray]) -> dict[str, FloatArray]:
    """`load -> [block, step, component]` as `load -> [state, component]`, with static loads repeated."""
    shape = np.broadcast_shapes(*(each.shape[:-1] for each in values.values()))
    return {
        name: np.broadcast_to(each, (*shape, each.shape[-1])).reshape(-1, each.shape[-1])
        for name, each in values.items()
    }


def _extremes(loop: InnerLoop, system: Space) -> list[dict[str, FloatArray]]:
    ends = [written_out(loop.load_values(each)) for each in system.ends()]
    values = {name: np.vstack([each[name] for each in ends]) for name in ends[0]}
    columns = np.hstack(list(values.values()))
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    rows = np.union1d(columns.argmin(axis=0), columns.argmax(axis=0))
    return [{name: each[row] for name, each in values.items()} for row in rows]
