"""The figures of a result. Each is made from stored values alone, so that a report can be built again."""

from collections.abc import Callable, Mapping

import plotly.graph_objects as go

from rbdo.basics.errors import InputError
from rbdo.report import uncertainty
from rbdo.report.blocks import Stored
from rbdo.report.plots import designs, marked_part, part, spot

# Each takes the result's document and its details, and has here the key of the details that it needs.
Plots = Mapping[str, tuple[Callable[[Stored, Stored], go.Figure], str | None]]

OF_A_PART: Plots = {
    "part": (part.damage, "surface"),
    "supports": (marked_part.marked_part, "outline"),
    "history": (spot.history, "governing"),
    "plane": (spot.plane, "governing"),
    "shear": (spot.shear, "governing"),
    "collective": (spot.collective, "governing"),
    "shares": (spot.shares, "governing"),
    "loads": (spot.loads, "governing"),
    "uncertainty": (uncertainty.sources, None),
}
OF_A_RUN: Plots = {
    "front": (designs.front, None),
    "convergence": (designs.convergence, "searches"),
    "variables": (designs.variables, None),
    "surrogate": (designs.surrogate, "parity"),
    **OF_A_PART,
}


def plot(plots: Plots, name: str, data: Stored, details: Stored) -> go.Figure:
    if name not in plots:
        raise InputError(f'There is no figure "{name}". Choose from: {", ".join(plots)}.')
    draw, needed = plots[name]
    if needed and needed not in details:
        if "surface" in details:
            raise InputError(f'This result does not hold where its loads act, so there is no figure "{name}".')
        if details:
            raise InputError(f'The table has no run near this design, so there is no figure "{name}". Add one.')
        raise InputError(f'The folder has no report.json of this result, so there is no figure "{name}". Run it again.')
    figure = draw(data, details)
    if needed and name in OF_A_PART and "best" in data and not data["best"]["verified"]:
        figure.layout.title.text += ", in the nearest solved run"
    return figure
