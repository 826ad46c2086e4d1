"""Measured pedal forces, as one block for each crank revolution.

Forces are those of the foot on the pedal: x forward, y to the rider's left, z up.
The crank angle is 0 with the right crank up and 90 degrees with it forward.
"""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.errors import InputError, InputWarning
from rbdo.loads.blocks import Blocks
from rbdo.loads.revolutions import ANGLES, Revolutions, cut_revolutions
from rbdo.loads.table import Table, read_table

CHANNELS = ("crank_angle", "left_x", "left_y", "left_z", "right_x", "right_y", "right_z")
# Of all files together. A revolution takes 4 kB, however few rows it has.
MOST_BYTES, MOST_REVOLUTIONS = 1_000_000_000, 250_000

_FEWER = "Give a typical share of the rides."
_REQUIRED = {"crank_angle": "rad", "left_x": "N", "left_z": "N", "right_x": "N", "right_z": "N"}
_OPTIONAL = {"left_y": "N", "right_y": "N", "time": "s"}
_CRANK_LENGTHS = (50, 300)
_PEAK_FORCES = (20, 5000)
_CONVENTION = (
    "Give the force of the foot on the pedal, x forward and z up (so pushing down is negative), "
    "and an angle of 0 with the right crank up."
)


def rider_torque(channels: Mapping[str, FloatArray], crank_length: float) -> FloatArray:
    """The torque of both feet about the crank shaft, `[block, step]`, in N mm; positive drives."""
    angle = channels["crank_angle"]
    forward = channels["right_x"] - channels["left_x"]
    upward = channels["right_z"] - channels["left_z"]
    return crank_length * (forward * np.cos(angle) - upward * np.sin(angle))


def pedal_force(channels: Mapping[str, FloatArray]) -> FloatArray:
    """The resultant force on the more loaded pedal, `[block, step]`, in N."""
    left, right = (sum(channels.get(f"{side}_{axis}", 0.0) ** 2 for axis in "xyz") for side in ("left", "right"))
    return np.sqrt(np.maximum(left, right))


def read_revolutions(files: Sequence[Path], crank_length: float) -> Blocks:
    """The whole revolutions in the files, at 72 steps of angle, with peak rider torque as their level."""
    if not files:
        raise InputError("No measurement file is given. Name at least one file of pedal forces.")
    shortest, longest = _CRANK_LENGTHS
    if not shortest <= crank_length <= longest:
        raise InputError(
            f"A crank length of {crank_length:g} mm is outside {shortest} to {longest} mm. "
            "Check its unit: a usual crank is 175 mm."
        )
    _check_total_size(files)
    parts, room = [], MOST_REVOLUTIONS
    for file in files:
        parts.append(_read_file(file, room))
        room -= len(parts[-1]["crank_angle"])
    channels = {name: np.concatenate([part[name] for part in parts]) for name in CHANNELS}
    level = rider_torque(channels, crank_length).max(axis=1)
    count = len(level)
    return Blocks(channels, level, np.ones(count), np.arange(count), np.zeros(count, dtype=bool))


def _check_total_size(files: Sequence[Path]) -> None:
    size = sum(file.stat().st_size for file in map(Path, files) if file.is_file())
    if size > MOST_BYTES:
        raise InputError(
            f"{files[0]}: the {len(files)} files of pedal forces have {size / 1e6:,.0f} MB in all, more than the "
            f"limit of {MOST_BYTES / 1e6:g} MB. {_FEWER}"
        )


def _read_file(path: Path, room: int) -> dict[str, FloatArray]:
    """`room` is for so many revolutions."""
    table = read_table(path, _REQUIRED, _OPTIONAL)
    if ("left_y" in table.columns) != ("right_y" in table.columns):
        raise InputError(f'{path}: only one of "left_y" and "right_y" is there. Give both or neither.')
    _check_sizes(table)
    if np.ptp(np.unwrap(table.columns["crank_angle"])) // (2 * np.pi) > room:
        raise InputError(f"{path}: the files may have {MOST_REVOLUTIONS:,} revolutions in all. {_FEWER}")
    revolutions = cut_revolutions(table, "crank_angle")
    _check_directions(path, revolutions.channels)
    _warn_of_lost_peaks(table, revolutions)
    absent = np.zeros_like(revolutions.channels["crank_angle"])
    return {name: revolutions.channels.get(name, absent) for name in CHANNELS}


def _check_sizes(table: Table) -> None:
    least, most = _PEAK_FORCES
    for name in CHANNELS[1:]:
        if name not in table.columns:
            continue
        size = np.abs(table.columns[name])
        if size.max() > most:
            row = np.argmax(size > most)
            raise InputError(
                f'{table.path}, line {table.lines[row]}, column "{name}": {size[row]:.6g} N is more than '
                f"a rider exerts ({most} N). Check the column's unit, or delete the row if it is a fault."
            )
        if name.endswith("z") and size.max() < least:
            raise InputError(
                f'{table.path}, column "{name}": the largest force is {size.max():.3g} N, less than a '
                f"resting foot exerts ({least} N). Check the sensor and the column's unit: is it kN?"
            )


def _check_directions(path: Path, channels: Mapping[str, FloatArray]) -> None:
    force = pedal_force(channels).mean()
    drive = rider_torque(channels, 1.0).mean()
    if drive < -1e-9 * force:
        raise InputError(f"{path}: the mean torque is negative, so a sign or the sides are reversed. {_CONVENTION}")
    if (channels["left_z"] + channels["right_z"]).mean() > 0.2 * force:
        raise InputError(f"{path}: on average the feet pull upwards, so a sign is reversed. {_CONVENTION}")

    # Riders push down hardest at about 110 degrees, and their fore-and-aft force helps to drive.
    push = np.mean((channels["left_z"] - channels["right_z"]) * np.exp(1j * ANGLES))
    phase = np.degrees(np.angle(push)) % 360
    if abs(push) > 0.05 * force and not 50 < phase < 160:
        doubt = f"the right foot pushes down hardest at {phase:.0f} degrees, so the angle's zero may be elsewhere"
    elif np.mean((channels["right_x"] - channels["left_x"]) * np.cos(ANGLES)) < -0.05 * max(drive, force / 10):
        doubt = "the fore-and-aft forces brake the crank, so x may point backwards"
    else:
        return
    warnings.warn(f"{path}: {doubt}. {_CONVENTION}", InputWarning, stacklevel=2)


def _warn_of_lost_peaks(table: Table, revolutions: Revolutions) -> None:
    """Steps of angle cannot hold what happens while the crank stands still, such as a landing."""
    force = pedal_force(table.columns)
    kept = pedal_force(revolutions.channels).max(axis=1)
    rows = np.array([start + np.argmax(force[start:stop]) for start, stop in revolutions.rows])
    lost = force[rows] > 1.1 * kept + 50
    if lost.any():
        worst = rows[lost][np.argmax(force[rows[lost]])]
        warnings.warn(
            f"{table.path}: in {lost.sum()} of {len(kept)} revolutions the peak force comes while the crank "
            f"stands still or between two steps of angle, and is not counted "
            f"(up to {force[worst]:.0f} N, line {table.lines[worst]}).",
            InputWarning,
            stacklevel=2,
        )
