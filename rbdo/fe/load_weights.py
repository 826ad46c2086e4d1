"""How the unit load cases of a stress field add up to the stress under any loads."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fe_adapters import Load
from fe_adapters.solvers.couplings import SEATING_CASES, seating_weights
from rbdo.arrays import FloatArray, IntArray
from rbdo.fe.part import StepLoad

_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class LoadWeights:
    """Turns load values into the weights of the unit cases. The `loads` are in the order of their cases.

    The cases by which pins press on one side come last, and belong to no one load. `pin_shares[case, pin, 2]` are the
    reactions of the pins to the loads' own cases, as shares of the force that those last cases were solved for.
    """

    loads: Mapping[str, Load | StepLoad]
    pin_shares: FloatArray | None = None

    def __call__(self, values: Mapping[str, FloatArray]) -> FloatArray:
        """The weights `[..., case]` for the values `load -> [..., component]`. A load that is left out is zero."""
        shape = np.broadcast_shapes(*(value.shape[:-1] for value in values.values()))
        columns = []
        for name, load in self.loads.items():
            weights = load.coefficients(values.get(name, np.zeros(load.components)).astype(np.float32))
            columns.append(np.broadcast_to(weights, (*shape, weights.shape[-1])))
        return self.with_pin_cases(np.concatenate(columns, axis=-1))

    def with_pin_cases(self, own: FloatArray) -> FloatArray:
        """Complete the weights `own[..., case]` of the loads' own cases."""
        if self.pin_shares is None:
            return own
        return np.concatenate([own, seating_weights(np.tensordot(own, self.pin_shares, 1))], axis=-1)

    def pin_slopes(self, changes: FloatArray, states: FloatArray) -> FloatArray:
        """`changes[n, case]` of the loads' own cases, with those that follow for the cases of the pins.

        Each pin is taken in that one of the `states[state, case]` in which it presses hardest.
        """
        assert self.pin_shares is not None
        own = changes[:, : len(self.pin_shares)]
        forces = np.tensordot(states[:, : len(self.pin_shares)].astype(float), self.pin_shares, 1)
        peak = forces[np.linalg.norm(forces, axis=2).argmax(axis=0), np.arange(forces.shape[1])]
        moved = seating_weights(peak + _STEP * np.tensordot(own.astype(float), self.pin_shares, 1))
        return np.hstack([own, (moved - seating_weights(peak)) / _STEP], dtype=np.float32)

    def on_pins(self, shares: FloatArray | None) -> "LoadWeights":
        """The weights of a field that has these `pin_shares`."""
        return self if shares is None else _on_pins(self, shares.astype(np.float32).tobytes(), shares.shape)

    @property
    def load_of_case(self) -> IntArray:
        """`[case]`: the number of the load that each unit case belongs to. That of a pin's case is past the last."""
        widths = [load.coefficients(np.zeros(load.components, np.float32)).shape[-1] for load in self.loads.values()]
        widths.append(0 if self.pin_shares is None else SEATING_CASES * self.pin_shares.shape[1])
        return np.repeat(np.arange(len(widths)), widths)

    def shares_of_loads(self, states: FloatArray) -> FloatArray:
        """`[load, case]`: how far each case follows each load. A pin's follow its reaction in `states[state, case]`."""
        shares = np.eye(len(self.loads), len(self.loads) + 1)[:, self.load_of_case]
        if self.pin_shares is not None:
            count = len(self.pin_shares)
            products = states[:, :count].T.astype(float) @ states[:, :count]
            by_load = shares[:, :count] @ np.einsum("cd,cpi,dpi->cp", products, self.pin_shares, self.pin_shares)
            shares[:, count:] = (by_load / np.maximum(by_load.sum(axis=0), 1e-300)).repeat(SEATING_CASES, axis=1)
        return shares

    def case_of(self, name: str) -> int:
        """The unit case of a load that has only one."""
        return int(np.flatnonzero(self({name: np.ones(1)}))[0])


# Load histories are prepared anew for each new object, so one field must always get the same.
@lru_cache(maxsize=64)
def _on_pins(weights: LoadWeights, shares: bytes, shape: tuple[int, ...]) -> LoadWeights:
    return LoadWeights(weights.loads, np.frombuffer(shares, np.float32).reshape(shape))
