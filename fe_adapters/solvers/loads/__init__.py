"""The loads on a part. Each is a few unit load cases, and a rule that weights them.

A load's value has `components` numbers. `unit_cases` are solved once for a design; `coefficients` then turns
any history of the value into their weights. `exact` applies one value directly, as a check on that shortcut.
"""

from fe_adapters.solvers.loads.bearings import Bearing, PinForce
from fe_adapters.solvers.loads.load import Load, combine
from fe_adapters.solvers.loads.on_body import Acceleration, Temperature, with_density
from fe_adapters.solvers.loads.on_faces import Force, Pressure, Thrust, Torque
from fe_adapters.solvers.loads.on_mounts import FrameLoad, Misfit

__all__ = [
    "Acceleration",
    "Bearing",
    "Force",
    "FrameLoad",
    "Load",
    "Misfit",
    "PinForce",
    "Pressure",
    "Temperature",
    "Thrust",
    "Torque",
    "combine",
    "with_density",
]
