"""The finite-element side of rbdo: meshes, supports and loads go in, and stress tensors come out.

`cad` compares CAD solids, `mesh` meshes and morphs them, `solvers` solves them, and `readers` reads the results of
other programs. Nothing here knows fatigue or studies. Units are N, mm, MPa and K.
"""

from fe_adapters.cad.patches import with_patch
from fe_adapters.errors import FEError, ResultFileError
from fe_adapters.mesh.meshing import Shape
from fe_adapters.readers.frd.reader import Frd, read_frd
from fe_adapters.solvers.loads import (
    Acceleration,
    Bearing,
    Force,
    FrameLoad,
    Load,
    Misfit,
    PinForce,
    Pressure,
    Temperature,
    Thrust,
    Torque,
)
from fe_adapters.solvers.substructure import Frame
from fe_adapters.solvers.support_types import ElasticSupport, Hinged, Pinned, Roller, Support

__all__ = [
    "Acceleration",
    "Bearing",
    "ElasticSupport",
    "FEError",
    "Force",
    "Frame",
    "FrameLoad",
    "Frd",
    "Hinged",
    "Load",
    "Misfit",
    "PinForce",
    "Pinned",
    "Pressure",
    "ResultFileError",
    "Roller",
    "Shape",
    "Support",
    "Temperature",
    "Thrust",
    "Torque",
    "read_frd",
    "with_patch",
]
