"""What the engine needs to know of a part. A study's `model` names a class with these members."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from fe_adapters import Load, Shape, Support
from rbdo.arrays import FloatArray
from rbdo.loads.blocks import Blocks

# Values by name, each in its parameter's unit.
Values = Mapping[str, float | str]


@dataclass(frozen=True)
class Parameter:
    """A number in `unit` that the model can take from `low` to `high`, or one of `choices`."""

    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Applied:
    """A load on the part, and the unit of its value: N, N*mm or K."""

    load: Load
    unit: str


class Part(Protocol):
    """Attributes:
    design: the variables that change the shape.
    system: the parameters that change only the loads.
    load_options: the model's own keys in the study's `[loads]` section.
    level_unit: the unit of the blocks' class variable.
    unscaled_channels: channels, such as an angle, that stay as they are when a block is scaled.
    loads: those named in the study's `[static]` section are constant; `load_histories` gives the others.
    singular_faces: faces whose stress is an artefact of the idealisation. Supports always are.
    """

    design: Mapping[str, Parameter]
    system: Mapping[str, Parameter]
    load_options: Mapping[str, Parameter]
    level_unit: str
    unscaled_channels: tuple[str, ...]
    supports: tuple[Support, ...]
    loads: Mapping[str, Applied]
    singular_faces: tuple[str, ...]

    def shape(self, design: Mapping[str, float]) -> Shape:
        """One solid in mm, with its supported and loaded faces named."""

    def typical_loads(self) -> Mapping[str, FloatArray]:
        """A few severe states, `load -> [state, component]`. The training mesh is fine where they stress."""

    def observed_blocks(self, files: Sequence[Path], options: Values, rng: np.random.Generator) -> Blocks:
        """Service loads from the files or, with none, from the model's own assumptions."""

    def load_histories(self, channels: Mapping[str, FloatArray], system: Values) -> Mapping[str, FloatArray]:
        """`load -> [block, step, component]`, from the blocks' channels."""


def coefficients(part: Part, values: Mapping[str, FloatArray]) -> FloatArray:
    """The weights `[..., case]` of the part's unit cases, for `load -> [..., component]`. A load left out is 0."""
    shape = np.broadcast_shapes(*(value.shape[:-1] for value in values.values()))
    columns = []
    for name, applied in part.loads.items():
        value = values.get(name, np.zeros(applied.load.components))
        weights = applied.load.coefficients(value.astype(np.float32))
        columns.append(np.broadcast_to(weights, (*shape, weights.shape[-1])))
    return np.concatenate(columns, axis=-1)
