"""Loads that reach the part through its mounts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers.loads.load import Proportional, Vector, unit_vector
from fe_adapters.solvers.model import LoadCase


@dataclass(frozen=True)
class Misfit(Proportional):
    """A gap in mm between some mounts and their faces, which the bolts pull shut.

    A rigid rig makes the part take up the whole gap. A flexible frame takes its share.

    Args:
        faces: The name of a face, or a list of names. Each must be a support.
        direction: The direction in which the mounts stand off. Its length does not matter.

    Example:
        >>> from fe_adapters import Misfit
        >>> Misfit("right_foot", (0, 0, 1)).unit
        'mm'
    """

    faces: Sequence[str]
    direction: Vector
    unit: ClassVar[str] = "mm"

    def _unit_case(self, mesh: Mesh) -> LoadCase:
        motion = np.zeros_like(mesh.nodes)
        motion[mesh.nodes_on(self.faces)] = unit_vector(self.direction)
        return LoadCase(np.zeros_like(mesh.nodes), motion=motion)


@dataclass(frozen=True)
class FrameLoad(Proportional):
    """A force in N that acts on the frame. On a rigid rig the part does not feel it.

    Args:
        name: The load's name among the `loads` of the `Frame`.

    Example:
        >>> from fe_adapters import FrameLoad
        >>> FrameLoad("payload").unit
        'N'
    """

    name: str

    def _unit_case(self, mesh: Mesh) -> LoadCase:
        return LoadCase(np.zeros_like(mesh.nodes), on_frame={self.name: 1.0})
