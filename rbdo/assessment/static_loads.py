"""The static loads of a study as weights of the unit cases, and how their scatter changes the required strength.

The effect is not linear: a static shear of mean zero harms whichever way it turns, and it turns the critical plane. So
it is tabulated. The static stress at a point is a normal vector, and each of its principal axes has a table.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from rbdo.arrays import BoolArray, FloatArray, IntArray
from rbdo.assessment.score_tables import cell
from rbdo.fatigue.yielding import extreme_states
from rbdo.fe.load_weights import LoadWeights

# From `basis[point, case + 1, 6]` to the strength `[point]` that it requires. The last case has a constant weight of 1.
Strength = Callable[[FloatArray], FloatArray]

# The scores at which the strength is worked out, on either side of the mean.
_FINE, _ROUGH = np.array([0, 1, 2.2, 3.7, 5.5, 8]), np.array([0, 2.0, 6.0])
# In a thorough assessment, so many points get a fine table.
_FINE_POINTS = 12
# With these weights, the length of a stress tensor does not depend on the axes.
_NORM = np.array([1, 1, 1, *[2**0.5] * 3])
# An axis with less than this share of the largest one's stress, at every point, has no effect.
_IDLE = 1e-3
# A mean stress adds at most about half its size to an amplitude, and parts fail within three standard deviations.
_LIFT = 0.5 * 3
USERS = np.array([0.0, 2.0, 4.0])
SCORES = np.linspace(-8, 8, 65)
# Compression takes at most this share of the required strength away, however many axes it acts along.
_MOST_RELIEF = 0.95


@dataclass(frozen=True)
class StaticLoad:
    """A constant load that is normally distributed from part to part, in that load's own unit."""

    mean: float
    std: float


@dataclass(frozen=True)
class StaticLoads:
    """The static loads as weights of the unit cases.

    Attributes:
        cases: `[case]`, true for the cases of static loads.
        mean: `[case]`, the weights under the mean static loads alone. A pin's cases have one too, but also follow the
            service loads.
        scatter: `[load, case]`, the weights for one standard deviation of each static load that has one.
    """

    cases: BoolArray
    mean: FloatArray
    scatter: FloatArray

    @classmethod
    def of(cls, load_weights: LoadWeights, static: Mapping[str, StaticLoad], states: FloatArray) -> "StaticLoads":
        """`states[state, case]` are the weights of all loads in service."""

        def weights(values: Mapping[str, float]) -> FloatArray:
            return load_weights({name: np.array([value]) for name, value in values.items()})

        def slope(name: str, load: StaticLoad) -> FloatArray:
            # The pressure of a pin is even in the load, so its slope has the sign of the mean.
            return -weights({name: -load.std}) if load.mean < 0 else weights({name: load.std})

        cases = np.isin(load_weights.load_of_case, [n for n, name in enumerate(load_weights.loads) if name in static])
        mean = weights({name: each.mean for name, each in static.items()})
        scatter = np.array([slope(name, each) for name, each in static.items() if each.std], np.float32)
        if len(scatter) and load_weights.pin_shares is not None:
            scatter = load_weights.pin_slopes(scatter, extreme_states(states))
        return cls(cases, mean, scatter.reshape(-1, len(mean)))

    @property
    def on_pins(self) -> FloatArray:
        """`[case]`: the share of the weights of the pins' cases that the mean static loads cause."""
        return self.mean * ~self.cases

    def service_stress(self, states: FloatArray, basis: FloatArray) -> FloatArray:
        """What the service loads add to the static stress, for `states[..., case]` and one point's `basis[case, n]`."""
        return states @ (basis * ~self.cases[:, None]) - self.on_pins @ basis

    def for_user(self, basis: FloatArray, factors: FloatArray | float) -> FloatArray:
        """Scale the service loads' cases by a user's `factors[point]`, which static loads do not share."""
        return self.scaled(basis, np.where(self.cases, 1, np.asarray(factors)[..., None]))

    def scaled(self, basis: FloatArray, scales: FloatArray, of_static: FloatArray | float = 1.0) -> FloatArray:
        """`basis[..., case, 6]` times `scales[..., case]`. The static share of a pin's case takes `of_static`."""
        scaled = basis * scales[..., None]
        if self.on_pins.any():
            # The static cases have constant weights, so they can carry the constant stress that makes up for it.
            own = (self.mean * self.cases).astype(float)
            scaled = scaled + (own / (own @ own))[:, None] * (
                ((of_static - scales) * self.on_pins)[..., None, :] @ basis
            )
        return scaled.astype(np.float32)

    def lift(self, basis: FloatArray) -> FloatArray:
        """`[point]`: about the most, in MPa, that the scatter can add to an amplitude."""
        return _LIFT * np.linalg.norm(self.scatter @ basis * _NORM, axis=(1, 2))

    def effect(
        self, basis: FloatArray, at_user: Callable[[float], FloatArray], strength: Strength, *, rough: bool
    ) -> "StaticEffect | None":
        """Tabulate how the loads that scatter change the strength that `basis[point, case, 6]` requires.

        `at_user` gives ln(strength) `[point]` for a user's normal score, with the static loads at their means.
        """
        if not len(self.scatter):
            return None
        median, fine = at_user(0), np.zeros(len(basis), dtype=bool)
        fine[np.argsort(-np.exp(median) - self.lift(basis), kind="stable")[:_FINE_POINTS]] = not rough
        log_factors = np.column_stack([at_user(score) - median for score in USERS])
        stress = self.scatter @ basis
        turns, sizes, _ = np.linalg.svd(stress * _NORM, full_matrices=False)
        count = max(int((sizes > _IDLE * sizes[:, :1]).any(axis=0).sum()), 1)
        axes = turns[:, :, :count].swapaxes(1, 2).astype(float)
        changes = np.empty((len(basis), count, len(USERS), len(SCORES)), np.float32)
        for chosen, nodes, users in ((fine, _FINE, slice(None)), (~fine, _ROUGH, slice(1, 2))):
            if chosen.any():
                own, shifts = basis[chosen], axes[chosen] @ stress[chosen]
                by_user = [self.for_user(own, np.exp(each)) for each in log_factors[chosen, users].T]
                changes[chosen] = np.stack([_changes(each, shifts, nodes, strength) for each in by_user], axis=2)
        return StaticEffect(axes, changes)


def _changes(basis: FloatArray, shifts: FloatArray, nodes: FloatArray, strength: Strength) -> FloatArray:
    """The change of strength `[point, axis, score]`, where one standard deviation is `shifts[point, axis, 6]`."""
    points, axes = shifts.shape[:2]
    moved = np.einsum("n,pai->pani", np.append(-nodes[1:], nodes[1:]), shifts).reshape(points, -1, 1, 6)
    moved = np.concatenate([np.zeros((points, 1, 1, 6)), moved], axis=1)
    varied = np.concatenate([np.repeat(basis[:, None], moved.shape[1], axis=1), moved], axis=2, dtype=np.float32)
    needed = strength(varied.reshape(-1, *varied.shape[2:])).reshape(points, -1).astype(float)
    # Under compression a point may need no strength at all at the mean.
    nominal = np.maximum(needed[:, :1], 1e-3 * needed.max(axis=1, keepdims=True) + 1e-30)
    sides = (np.maximum(needed[:, 1:] / nominal, 1e-3) - 1).reshape(points, axes, 2, -1)
    # Each side has its own curve, as there may be a kink at the mean.
    curves = PchipInterpolator(nodes, np.pad(sides, [(0, 0)] * 3 + [(1, 0)]), axis=3)
    reach = SCORES[SCORES >= 0]
    inside = np.minimum(reach, nodes[-1])
    values = curves(inside) + curves(inside, 1) * (reach - inside)
    return np.concatenate([values[:, :, 0, :0:-1], values[:, :, 1]], axis=2)


@dataclass(frozen=True)
class StaticEffect:
    """The effect of the static loads' scatter on the strength that some points require.

    Attributes:
        axes: `[point, axis, load]`, unit vectors in the space of the static loads' normal scores.
        changes: `[point, axis, user, score]`, the relative change of the required strength at `USERS` and `SCORES`.
    """

    axes: FloatArray
    changes: FloatArray

    def take(self, points: IntArray) -> "StaticEffect":
        return StaticEffect(self.axes[points], self.changes[points])

    def log_factor(self, user: FloatArray, loads: FloatArray) -> FloatArray:
        """ln(factor) `[point, n]` on the required strength, for the scores `user[n]` and `loads[n, load]`."""
        row, u = cell(USERS, np.clip(user, USERS[0], USERS[-1]))
        column, v = cell(SCORES, self.axes @ loads.T)
        point, axis = np.arange(len(column))[:, None, None], np.arange(column.shape[1])[:, None]
        lower, upper = (
            (1 - v) * self.changes[point, axis, at, column] + v * self.changes[point, axis, at, column + 1]
            for at in (row, row + 1)
        )
        return np.log1p(np.maximum(((1 - u) * lower + u * upper).sum(axis=1), -_MOST_RELIEF))

    def secants(self) -> FloatArray:
        """`[point, axis]`: the mean slope of `log_factor` on its worse side, out to where parts usually fail."""
        reach = 2.5
        return np.log1p(self.changes[:, :, 1, np.abs(SCORES) == reach].max(axis=2).clip(0)) / reach
