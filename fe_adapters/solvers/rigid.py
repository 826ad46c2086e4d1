"""The six motions of a rigid body, and which of them some restraints leave free."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fe_adapters.arrays import FloatArray, IntArray

# Held points closer to one line than this, relative to the part's size, do not stop it from turning.
_LEVER = 1e-6
# A free motion counts as a plain shift if it turns the part by less than this.
_NO_TURN = 1e-3


@dataclass(frozen=True)
class RigidBody:
    """Its motions are three shifts of 1 mm, and three turns about the `centre` that move by 1 mm at `size` from it."""

    centre: FloatArray
    size: float

    @classmethod
    def around(cls, points: FloatArray) -> "RigidBody":
        return cls(points.mean(axis=0), float(np.linalg.norm(np.ptp(points, axis=0))) or 1.0)

    def motions(self, points: FloatArray) -> FloatArray:
        """`[point, 3, motion]`: how `points[point, 3]` move."""
        turns = np.cross((points[:, None] - self.centre) / self.size, np.eye(3))
        return np.concatenate([np.broadcast_to(np.eye(3), turns.shape), turns], axis=2)

    def free_motions(self, restraints: Iterable[tuple["RigidBody", FloatArray]], slack: float) -> FloatArray:
        """`[6, free motion]`, orthonormal: the motions that strain no restraint by more than the share `slack`.

        Each restraint has a body of its own size, and rows `[n, 6]` that say how far that body's motions strain it.
        So a small clamp counts as much as a large one.
        """
        rows = [np.zeros((6, 6))]
        for own, strains in restraints:
            _, strengths, held = np.linalg.svd(strains, full_matrices=False)
            to_own = np.vstack([self.motions(own.centre[None])[0], np.eye(6)[3:] * own.size / self.size])
            rows.append(np.linalg.qr((held[strengths > slack * strengths.max(initial=0)] @ to_own).T)[0].T)
        _, strengths, motions = np.linalg.svd(np.vstack(rows), full_matrices=False)
        return motions[strengths < slack].T

    def in_words(self, free: FloatArray) -> str:
        """Describe the simplest of the orthonormal motions `free[6, n]`, as what the body can do."""
        if (shifts := shifts_among(free)).size:
            shares = np.linalg.norm(shifts, axis=1)
            along = shifts @ shifts[shares.round(3).argmax()]
            return f"move along {'xyz'[shares.round(3).argmax()] if shares.max() > 1 - _NO_TURN else _direction(along)}"
        motion = free @ free[3 + np.linalg.norm(free[3:], axis=1).round(3).argmax()]
        shift, turn = motion[:3], motion[3:]
        point = self.centre + self.size * np.cross(turn, shift) / (turn @ turn)
        through = ", ".join(f"{each:g}" for each in point.round(2) + 0)
        others = " and about others" if free.shape[1] > 1 else ""
        return f"turn about an axis along {_direction(turn)} through ({through}) mm{others}"


def shifts_among(free: FloatArray) -> FloatArray:
    """`[3, shift]`: the directions in which the orthonormal motions `free[6, n]` can move a body without turning it."""
    _, turns, blends = np.linalg.svd(np.vstack([free[3:], np.zeros((3, free.shape[1]))]), full_matrices=False)
    return free[:3] @ blends[turns < _NO_TURN].T


def free_motion(points: FloatArray, axes: IntArray, size: float) -> str | None:
    """Describe a rigid motion that is left to a body of this size, whose `points[n, 3]` are held along `axes[n]`."""
    body = RigidBody(points.mean(axis=0) if len(points) else np.zeros(3), size)
    free = body.free_motions([(body, body.motions(points)[np.arange(len(axes)), axes])], _LEVER)
    return body.in_words(free) if free.size else None


def _direction(vector: FloatArray) -> str:
    return "({:g}, {:g}, {:g})".format(*(vector / vector[np.abs(vector).round(6).argmax()]).round(2) + 0)
