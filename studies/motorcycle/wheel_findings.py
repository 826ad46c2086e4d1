"""The report's sections on the wheels: calibration, running conditions, load models and load spectra."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rbdo.analytical import Finding, new_figure
from rbdo.arrays import FloatArray
from rbdo.loads import RainflowMatrix
from rbdo.loads.wheel import low_pass
from studies.motorcycle.conditions import TITLES
from studies.motorcycle.load_models import PAPER, Coefficients
from studies.motorcycle.ride import UNITS, Loads, Masks, Ride
from studies.motorcycle.settings import LoadModels

_SHOWN_SECONDS, _POINTS = 60, 2000


def calibration(ride: Ride) -> Iterator[Finding]:
    rows = [
        {"wheel": wheel, "load": f"{load} [{unit}]", "residual": residual, "offset": offset}
        | {f"per v{number + 1}": gain for number, gain in enumerate(gains)}
        | {"unit of v": _units(ride.bridge_units[wheel])}
        for wheel, each in ride.calibrations.items()
        for (load, unit), residual, offset, gains in zip(
            UNITS.items(), each.residual, each.offset, each.matrix, strict=True
        )
    ]
    if rows:
        text = (
            f"Each row of a {'simulated ' * bool(ride.truth)}wheel's matrix was fitted by least squares to known "
            "loads. Each gain is in the load's unit for one unit of that bridge's voltage. "
            "The residual is the standard error of the fit. The loads were then turned by the wheel's angle "
            f"into the motorcycle's axes, and are used at {ride.rate:.4g} Hz."
        )
        yield Finding("Calibration", text, {"calibration": pd.DataFrame(rows)})


def _units(bridges: Sequence[str]) -> str:
    named = [unit or "none" for unit in bridges]
    return ", ".join(named) if len(set(named)) > 1 else named[0]


def conditions(ride: Ride, masks: Mapping[str, Masks]) -> Finding:
    rows = []
    for wheel, found in masks.items():
        for name, mask in found.items():
            row = {
                "wheel": wheel,
                "condition": TITLES[name],
                "time [s]": mask.sum() / ride.rate,
                "share [%]": 100 * mask.mean(),
            }
            if ride.truth:
                true = ride.truth[wheel][name]
                right = 100 * (mask & true).sum()
                row |= {"recall [%]": right / max(true.sum(), 1), "precision [%]": right / max(mask.sum(), 1)}
            rows.append(row)
    text = (
        f"The {'simulated ' * bool(ride.truth)}ride has {ride.distance:.1f} km and {len(ride.tilt) / ride.rate:.0f} s. "
        'Conditions 1 to 3 and "other" add up to it; a curb or a gear shift comes on top of them.'
    )
    if ride.truth:
        text += (
            " Recall is the share of a condition's true time that was found; precision is the true share of that found."
        )
    figure = new_figure("The front wheel's conditions at the start of the ride", "time [s]", "Fz [N]")
    shown = slice(0, end := round(_SHOWN_SECONDS * ride.rate), max(end // _POINTS, 1))
    fz = ride.wheels["front"]["Fz"]
    time, front = np.arange(len(fz))[shown] / ride.rate, masks["front"]
    for name, mask in front.items():
        alone = mask if name == "curb" else mask & ~front["curb"]
        figure.add_scatter(x=time, y=np.where(alone, fz, np.nan)[shown], name=TITLES[name], mode="lines")
    return Finding("Running conditions", text, {"conditions": pd.DataFrame(rows)}, {"ride": figure})


def coefficients(ride: Ride, fitted: Mapping[str, Coefficients]) -> Finding:
    rows = [
        (wheel, TITLES[case.condition] + ", on a curb" * case.curb, load, factor, PAPER.get(case, {}).get(load))
        for wheel, cases in fitted.items()
        for case, factors in cases.items()
        for load, factor in factors.items()
    ]
    text = (
        "Each model gives a load from the vertical force and the tilt, times a factor fitted by least squares. "
        "The paper's factors are those of a race motorcycle. That of My in a gear shift is in m."
    )
    if ride.truth:
        text += " The simulation was made with the paper's factors, so agreement tests the fit, and not the models."
    table = pd.DataFrame(rows, columns=["wheel", "condition", "load", "fitted", "paper"])
    return Finding("Load models", text, {"coefficients": table} if rows else {})


def spectra(ride: Ride, modelled: Mapping[str, Loads], settings: LoadModels) -> Finding:
    tables, figures, width = [], {}, settings.spectrum_class
    for wheel, loads in modelled.items():
        over = f"cycles in {settings.spectrum_distance:g} km"
        figure = new_figure(
            f"Load spectra of the {wheel} wheel", f"{over} of this amplitude or more", "amplitude [N or N m]", log="x"
        )
        for (load, values), colour in zip(loads.items(), figure.layout.colorway, strict=False):
            signals = sources(ride, ride.wheels[wheel][load], values, settings)
            for (source, signal), dash in zip(signals.items(), ("solid", "dash", "dot"), strict=True):
                if load == "Fz" and source.startswith("load models"):
                    continue
                matrix = scaled_matrix(signal, ride, settings)
                classes = pd.DataFrame(
                    {
                        "wheel": wheel,
                        "load": f"{load} [{UNITS[load]}]",
                        "source": source,
                        "amplitude up to": width * np.ceil(matrix.amplitudes / width),
                        "mean about": width * np.round(matrix.means / width) + 0.0,
                    }
                )
                tables.append(classes.assign(**{over: matrix.counts}).groupby(list(classes), as_index=False).sum())
                look = {"line": {"color": colour, "dash": dash}, "visible": load in ("Fx", "Fz") or "legendonly"}
                add_spectrum(figure, matrix, name=f"{load}, {source}", **look)
        figures[f"{wheel}_spectra"] = figure
    text = (
        f"Rainflow cycles of the ride, repeated for {settings.spectrum_distance:g} km. Repeating adds no cycle larger "
        "than those of the ride. Click on a load in the legend to show it."
    )
    return Finding("Load spectra", text, {"load_spectra": pd.concat(tables, ignore_index=True)}, figures)


def sources(ride: Ride, measured: FloatArray, modelled: FloatArray, settings: LoadModels) -> dict[str, FloatArray]:
    """The models are quasi-static, and mean nothing above their cutoff."""
    name, band = "simulated" if ride.truth else "measured", f"below {settings.cutoff:g} Hz"
    slow, models = (low_pass(each, ride.rate, settings.cutoff) for each in (measured, modelled))
    return {name: measured, f"{name} {band}": slow, f"load models {band}": models}


def scaled_matrix(signal: FloatArray, ride: Ride, settings: LoadModels) -> RainflowMatrix:
    return RainflowMatrix.of(signal, ride.distance, residue="repeat") * (settings.spectrum_distance / ride.distance)


def add_spectrum(figure: go.Figure, matrix: RainflowMatrix, **look: object) -> None:
    order = np.argsort(-matrix.amplitudes)
    kept = np.unique(np.geomspace(1, len(order), 150).round().astype(int)) - 1 if len(order) else order
    cycles, amplitudes = np.cumsum(matrix.counts[order])[kept], matrix.amplitudes[order][kept]
    figure.add_scatter(x=cycles, y=amplitudes, mode="lines", **look)
