"""The surrogate's error on designs it has not seen, against FE with the exact loads.

These runs use no unit cases, so the error includes that of cutting the bearing pressure's series.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.fatigue.findley import damaging_amplitude
from rbdo.fe.solves import Field
from rbdo.inner_loop import IN_LOOP, InnerLoop
from rbdo.part import coefficients
from rbdo.stress import von_mises
from rbdo.study.space import Design
from rbdo.training import Surrogate

_MOST_STEPS = 36


@dataclass(frozen=True)
class Accuracy:
    """Von Mises figures are over all hot spots, steps and designs.

    `amplitude_errors` are relative, one for each design: the largest predicted equivalent amplitude against
    the largest on the whole surface, which shows as well whether the hot spots miss the true one.
    """

    r2: float
    mises_rmse_mpa: float
    peak_mises_mpa: float
    amplitude_errors: tuple[float, ...]


def load_states(loop: InnerLoop, design: Design, number: int) -> dict[str, FloatArray]:
    """`load -> [step, component]` for one damaging block; another one for each validation design."""
    blocks = loop.probe_blocks(IN_LOOP.probes)[0]
    blocks = blocks[np.argsort(-loop.service.blocks.level[blocks], kind="stable")]
    values = loop.load_values(design, blocks[[2 * number % len(blocks)]])
    steps = max(value.shape[1] for value in values.values())
    stride = -(-steps // _MOST_STEPS)
    return {name: np.broadcast_to(v[0], (steps, v.shape[2]))[::stride].copy() for name, v in values.items()}


def accuracies(
    surrogate: Surrogate, loop: InnerLoop, cases: Sequence[tuple[Design, Mapping[str, FloatArray], Field]]
) -> tuple[Accuracy, Accuracy]:
    """Of the surrogate, and of the predictor that ignores the design."""
    true = np.array([von_mises(field.stress[surrogate.points]) for _, _, field in cases], dtype=float)
    governing = [damaging_amplitude(f.stress[f.usable], loop.criterion, loop.cap).max() for _, _, f in cases]

    def accuracy(fields: Sequence[FloatArray] | FloatArray) -> Accuracy:
        histories = [coefficients(loop.part, states) @ each for (_, states, _), each in zip(cases, fields, strict=True)]
        squared_error = float(np.mean((von_mises(np.array(histories)) - true) ** 2))
        predicted = damaging_amplitude(np.array(histories), loop.criterion, loop.cap).max(axis=1)
        errors = tuple((predicted / governing - 1).tolist())
        return Accuracy(1 - squared_error / float(true.var()), squared_error**0.5, float(true.max()), errors)

    return accuracy(surrogate.fields([design for design, _, _ in cases])), accuracy([surrogate.mean] * len(cases))
