"""Stress histories as unit fields times load coefficients."""

from dataclasses import dataclass

import numpy as np

from rbdo.arrays import FloatArray


@dataclass(frozen=True)
class Superposed:
    """Stress histories that are never written out, in MPa and the order xx, yy, zz, xy, yz, zx.

    `stress[point, cycle, step]` is the sum over the cases of `fields[point, case, 6]` times
    `coefficients[cycle, step, case]`. A static case has a constant coefficient.
    C-contiguous float32 arrays reach the kernels without a copy.
    """

    fields: FloatArray
    coefficients: FloatArray

    def __post_init__(self) -> None:
        fields, coefficients = np.shape(self.fields), np.shape(self.coefficients)
        if len(fields) != 3 or fields[2] != 6:
            raise ValueError(f"fields must have the shape [point, case, 6], not {fields}.")
        if len(coefficients) != 3 or coefficients[1] == 0:
            raise ValueError(
                f"coefficients must have the shape [cycle, step, case] with at least one step, not {coefficients}."
            )
        if fields[1] != coefficients[2]:
            raise ValueError(
                f"fields has {fields[1]} cases but coefficients has {coefficients[2]}. "
                "Give one coefficient for each case."
            )


def traction_on(stress: FloatArray, normal: FloatArray) -> FloatArray:
    """The stress vector `[..., step, 3]` of `stress[..., step, 6]` on the planes with this `normal[..., 3]`."""
    return np.einsum("...sij,...j->...si", stress[..., [[0, 3, 5], [3, 1, 4], [5, 4, 2]]], normal)
