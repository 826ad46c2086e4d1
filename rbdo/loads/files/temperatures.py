"""A load in K is a rise. A value in °C or °F could also be a temperature, whose zero the study does not know."""

from dataclasses import replace

import numpy as np

from rbdo.basics.errors import InputError, warn
from rbdo.basics.units import zero_of
from rbdo.readers.formulas import ComputedColumn
from rbdo.readers.source import LoadFile


def check_column(file: LoadFile, place: str, title: str, unit: str) -> None:
    if zero_of(unit):
        free = "20 °C" if zero_of(unit) == zero_of("°C") else "68 °F"
        named = title if title.isidentifier() else f"'{title}'"
        _doubt(
            file,
            f'{place}: column "{title}" is in {unit}, so it could be a temperature or a rise. Give the rise in K, or '
            f'subtract the temperature at which the part is free of stress, with "{named} - {free}" in loads.columns.',
        )


def check_formula(file: LoadFile, place: str, computed: ComputedColumn) -> None:
    """A rise is the same wherever the zero of each scale lies, as that of "T - 20 °C" is."""
    formula = computed.formula

    def with_zero_moved(scale: str | None) -> float:
        quantities = {
            name: (number + 7 * (zero_of(unit) == scale), unit) for name, (number, unit) in formula.quantities.items()
        }
        columns = {name: np.array([300.0 + 7 * (zero_of(unit) == scale)]) for name, unit in computed.sources.items()}
        return float(replace(computed, formula=replace(formula, quantities=quantities)).values(columns)[0])

    moved = [with_zero_moved(zero_of(unit)) for unit in ("°C", "°F")]
    if not np.allclose(moved, with_zero_moved(None), equal_nan=True):
        _doubt(
            file,
            f'{place}: "{formula.text}" is no difference of temperatures on one scale. Subtract the temperature at '
            'which the part is free of stress in the unit of the column, like "T - 20 °C" or "T - 68 °F", and write '
            "any other difference in K.",
        )


def _doubt(file: LoadFile, message: str) -> None:
    if file.on_temperature == "refuse":
        raise InputError(message)
    if file.on_temperature == "warn":
        warn(f"{message} It is taken as a rise.")
