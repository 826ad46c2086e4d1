"""How far the loads of a free part are out of balance when they act together. Inertia relief hides any such error."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fe_adapters.solvers.loads import with_density
from rbdo.arrays import FloatArray
from rbdo.fe.field import StressField
from rbdo.loads.history import History
from rbdo.report.supports_and_loads import imbalance_in_words
from rbdo.study.loading import PartInputs
from rbdo.study.schema import CycleSettings

# 100 g in m/s^2. Few parts accelerate faster, which is assumed.
_IMPLAUSIBLE = 980.665
# Loads whose resultants are below this share of their nodal forces, or of 1 N, are in balance each by itself.
_ROUND_OFF = 1e-3
_STATES_AT_ONCE = 50_000


def imbalance(study: PartInputs, field: StressField) -> dict[str, Any] | None:
    """The state of all loads that accelerates the part most, or None if it has no inertia relief."""
    if not (field.mesh and field.reactions and (inertia := field.reactions.inertia)):
        return None
    density, states = study.settings.material.density, _states(study)
    assert density
    linear, angular = inertia.accelerations(density)
    # The length of a sum of these rows is the RMS acceleration of the mass, so a pure couple counts too.
    motions = np.hstack([linear, angular @ np.linalg.cholesky(inertia.second_moments / inertia.volume) / 1e3])

    def sizes(loads: Mapping[str, FloatArray], rows: slice) -> FloatArray:
        return np.linalg.norm(field.weights({name: each[rows] for name, each in loads.items()}) @ motions, axis=1)

    starts = range(0, len(next(iter(states.values()))), _STATES_AT_ONCE)
    net = np.concatenate([sizes(states, slice(start, start + _STATES_AT_ONCE)) for start in starts])
    worst = slice(row := int(net.argmax()), row + 1)
    state = {name: each[worst] for name, each in states.items()}
    alone = sum(sizes({name: each}, worst)[0] for name, each in states.items())
    loads = with_density(study.part.model.loads, density)
    nodal = sum(np.abs(loads[name].exact(field.mesh, value)[0].forces).sum() for name, value in state.items())
    has_resultants = alone * density * inertia.volume > _ROUND_OFF * max(nodal, 1)
    weights = field.weights(state)[0]
    return {
        "loads": [
            {"load": name, "value": value[0].tolist(), "unit": study.part.loads[name].unit}
            for name, value in state.items()
        ],
        "acceleration_m_s2": (weights @ linear).tolist(),
        "angular_acceleration_rad_s2": (weights @ angular).tolist(),
        "rms_acceleration_m_s2": float(net[row]),
        "share": float(net[row] / alone) if has_resultants else 0.0,
    }


def imbalance_warnings(found: Mapping[str, Any] | None) -> Iterator[str]:
    if found and found["rms_acceleration_m_s2"] > _IMPLAUSIBLE:
        yield (
            f"{imbalance_in_words(found)} Over 100 g is assumed to be implausible. Unless the part does move so, a "
            "load is missing, or has the wrong sign, unit or line of action."
        )


def _states(study: PartInputs) -> dict[str, FloatArray]:
    """`load -> [state, component]`: every step of the service loads, with the static loads at their means."""
    settings, service = study.settings, study.service
    if isinstance(service, History):
        varying = service.values
    else:
        assert isinstance(settings, CycleSettings)
        system = {name: variable.baseline for name, variable in settings.system.items()}
        varying = study.part.model.load_histories(service.blocks.channels, system)
    states = {name: settings.loads.factor * each.reshape(-1, each.shape[-1]) for name, each in varying.items()}
    count = len(next(iter(states.values())))
    return states | {name: np.broadcast_to(each.mean, (count, 1)) for name, each in settings.static.items()}
