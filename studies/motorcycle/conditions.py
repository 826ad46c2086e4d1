"""The five running conditions of a wheel, by thresholds on its loads and the tilt."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from rbdo.arrays import BoolArray, FloatArray
from rbdo.loads.wheel import low_pass
from studies.motorcycle.ride import Masks, Ride
from studies.motorcycle.settings import Conditions

# At any time just one of the first three or "other" holds. A curb or a gear shift comes on top of it.
TITLES = {
    "straight": "1 straight braking or driving",
    "turn": "2 steady turn",
    "combined": "3 braking or driving in a turn",
    "curb": "4 curb",
    "shift": "5 gear shift",
    "other": "other",
}


def classify(ride: Ride, wheel: str, rules: Conditions) -> Masks:
    """The front wheel has no gear shifts."""
    loads, rate = ride.wheels[wheel], ride.rate
    fx, fz, my, tilt = (
        low_pass(each, rate, rules.cutoff) for each in (loads["Fx"], loads["Fz"], loads["My"], ride.tilt)
    )
    force, torque = (
        (rules.front_force, rules.front_torque) if wheel == "front" else (rules.rear_force, rules.rear_torque)
    )
    working, leaning = (fz > force) & (np.abs(my) > torque), np.abs(tilt) > math.radians(rules.tilt)
    rolling = (fz > rules.turn_force) & (np.abs(my) < rules.turn_torque)
    states = {"straight": working & ~leaning, "turn": rolling & leaning, "combined": working & leaning}
    masks = {name: _lasting(mask, rules.duration * rate) for name, mask in states.items()}
    other = ~np.any(list(masks.values()), axis=0)

    slow = rules.curb_signal == "fast"
    shaking = _stands_out(np.hypot(loads["Fx"] - slow * fx, loads["Fz"] - slow * fz), rules.curb_window * rate)
    masks["curb"] = _lasting(shaking > rules.curb_ratio, rules.curb_duration * rate)
    if wheel == "rear":
        jolt = _stands_out(loads["My"], rules.shift_window * rate) > rules.shift_ratio
        masks["shift"] = _lasting(jolt & (np.abs(loads["My"]) > rules.shift_torque), rules.shift_duration * rate)
    return masks | {"other": other}


def widened(mask: BoolArray, samples: float) -> BoolArray:
    """By so many samples on each side."""
    return maximum_filter1d(mask, 2 * round(samples) + 1)


def _stands_out(signal: FloatArray, samples: float) -> FloatArray:
    """The RMS in a centred window, over its mean."""
    rms = np.sqrt(np.maximum(uniform_filter1d(signal**2, 2 * round(samples / 2) + 1), 0))
    return rms / (rms.mean() or 1)


def _lasting(mask: BoolArray, samples: float) -> BoolArray:
    """The stretches of more than so many samples."""
    stretch = np.cumsum(np.diff(mask, prepend=mask[0]))
    return mask & (np.bincount(stretch) > samples)[stretch]
