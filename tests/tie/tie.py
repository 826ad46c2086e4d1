"""A tie rod and its pin. Every variable is lognormal, so each mode's failure probability has a closed form."""

import math
from typing import Annotated

import numpy as np
import pandas as pd

from rbdo import Parameter
from rbdo.analytical import Finding, LoadFiles, Section, new_figure, quantity


class Duty(LoadFiles):
    file: str | None = None
    """A record of the force."""
    force: Annotated[float, quantity("N")] = 1e4
    """Without a file."""


class Settings(Section):
    duty: Duty = Duty()
    """The load."""


class Tie:
    Settings = Settings
    design = {"rod": Parameter("mm^2", 1, 1e4), "pin": Parameter("mm^2", 1, 1e4)}  # noqa: RUF012
    scatter = {name: Parameter("MPa", 0) for name in ("tensile", "shear")} | {"load": Parameter("", 0, 50)}
    response_units = {"ratio": "mm^2/mm^2"}  # noqa: RUF012

    def prepare(self, settings, context):
        self.force = settings.duty.force
        if settings.duty.file:
            self.force = (
                context.read_loads("duty.file", settings.duty.file, settings.duty).channels["force"].to("N").max()
            )
        else:
            context.assume("The force is assumed.")

    def mass(self, design):
        return (3 * design["rod"] + design["pin"]) / 1000

    def limit_states(self, design, x):
        force = self.force * x["load"]
        # The modes differ a millionfold in their units.
        return {
            "rod": np.log(x["tensile"] * design["rod"] / force),
            "pin": x["shear"] * design["pin"] * 1e3 - force * 1e3,
        }

    def responses(self, design):
        return {"ratio": design["pin"] / design["rod"]}

    def findings(self, design):
        table = pd.DataFrame({"part": ["=rod", "<b>pin</b>"], "life [km]": [math.inf, np.nan], "count": np.arange(2)})
        figure = new_figure("Areas", "x", "y").add_scatter(x=np.arange(2.0), y=np.array(list(design.values())))
        return [Finding("The parts", "One.\n\n<script>alert(1)</script>", {"lives": table}, {"areas": figure})]
