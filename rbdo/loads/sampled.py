"""The check of an evenly sampled signal that is given to a wavelet transform."""

import numpy as np
from numpy.typing import ArrayLike

from rbdo.arrays import FloatArray
from rbdo.errors import InputError

# A wavelet coefficient below this share of the signal's largest value is taken for 0.
ROUND_OFF = 1e-12
# A transform holds about ten arrays of this length.
_MOST = 10_000_000


def varying_signal(signal: ArrayLike, least: int, purpose: str) -> FloatArray:
    """The `purpose` needs at `least` so many samples."""
    try:
        values = np.ma.filled(np.ma.asarray(signal).astype(float, casting="same_kind"), np.nan)
    except (TypeError, ValueError):
        raise InputError("The signal must be plain real numbers.") from None
    if values.ndim != 1:
        raise InputError(f"The signal must be one channel, not of shape {values.shape}.")
    if len(values) < least:
        raise InputError(f"The signal has {len(values)} samples, but needs {least} for {purpose}.")
    if len(values) > _MOST:
        raise InputError(f"The signal has {len(values):,} samples, over the limit of {_MOST:,}. Give it in pieces.")
    if not np.isfinite(values).all():
        raise InputError(f"The signal is not finite at sample {np.isfinite(values).argmin()}. Fill or cut the gap.")
    if not np.ptp(values):
        raise InputError("The signal never changes. Check the channel.")
    return values
