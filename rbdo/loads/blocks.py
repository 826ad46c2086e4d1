"""Service loads as weighted blocks of named channels, and how often each load level occurs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rbdo.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Blocks:
    """Load histories of equal length. One block is one load cycle, such as a crank revolution.

    Attributes:
        channels: `name -> values[block, step]`, in N, mm and rad.
        level: `[block]`, the class variable (such as peak torque), which the histogram counts.
        weight: `[block]`, how often the block occurs relative to others of its class.
        source: `[block]`, the observed block it stems from. A scaled copy shares it with its original.
        scaled: `[block]`, true for a scaled copy that fills a class with too few observations.
    """

    channels: Mapping[str, FloatArray]
    level: FloatArray
    weight: FloatArray
    source: IntArray
    scaled: BoolArray

    def __len__(self) -> int:
        return len(self.level)

    def take(self, index: IntArray) -> "Blocks":
        return Blocks(
            {name: values[index] for name, values in self.channels.items()},
            self.level[index],
            self.weight[index],
            self.source[index],
            self.scaled[index],
        )


@dataclass(frozen=True)
class Histogram:
    """The share of all cycles in each class of the class variable; uniform within a class.

    Attributes:
        edges: `[class + 1]`, rising.
        shares: `[class]`, summing to 1.
    """

    edges: FloatArray
    shares: FloatArray

    def classify(self, level: FloatArray) -> IntArray:
        """The class of each level. Levels beyond the edges count to the outer classes."""
        return np.clip(np.searchsorted(self.edges, level, side="right") - 1, 0, len(self.shares) - 1)
