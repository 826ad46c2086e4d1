"""Results of constant-amplitude fatigue tests, from a text table."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rbdo.arrays import BoolArray, FloatArray
from rbdo.errors import InputError
from rbdo.loads.table import read_table
from rbdo.loads.text import Limit

_LIMIT = Limit(20_000_000, 100_000, "Give one row for each specimen, not the record of its test.")
_RAN_OUT = re.compile(r"1([.,]0*)?|yes|true|run[- ]?out", re.I)
_BROKE = re.compile(r"0([.,]0*)?|no|false|failure|fracture", re.I)


class Specimens(NamedTuple):
    """For each: the stress amplitude in MPa, the cycles at which its test ended, and whether it was unbroken then."""

    amplitudes: FloatArray
    cycles: FloatArray
    runouts: BoolArray


def read_specimens(path: str | Path) -> Specimens:
    """From the columns `amplitude [MPa]` (or `stress`, in any unit), `cycles`, and `runout` as 1 or 0, yes or no."""
    table = read_table(
        Path(path),
        {"amplitude": "MPa", "cycles": "", "runout": ""},
        texts=["runout"],
        aliases={"amplitude": ["stress", "stress amplitude"], "runout": ["runouts"]},
        limit=_LIMIT,
    )
    words = table.texts["runout"]
    for line, word in zip(table.lines, words, strict=True):
        if not (_RAN_OUT.fullmatch(word) or _BROKE.fullmatch(word)):
            raise InputError(
                f'{path}, line {line}, column "runout": "{word[:40]}" is unclear. '
                "Write 1 if the specimen did not break, and 0 if it did."
            )
    for name, column in table.columns.items():
        if (column <= 0).any():
            line = table.lines[np.argmax(column <= 0)]
            raise InputError(
                f'{path}, line {line}, column "{name}": it must be above 0. Correct it, or delete the row.'
            )
    runouts = np.array([bool(_RAN_OUT.fullmatch(word)) for word in words])
    return Specimens(table.columns["amplitude"], table.columns["cycles"], runouts)
