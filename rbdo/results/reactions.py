"""Each load at its largest value, with the reactions that balance it, as plain values in N and mm."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fe_adapters.mesh.integration import FacePoints
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers.loads import with_density
from rbdo.arrays import FloatArray
from rbdo.basics.tensors import peak_mises
from rbdo.fe.field import StressField
from rbdo.fe.part import StepLoad
from rbdo.loads.history import History
from rbdo.results.supports_and_loads import faces_of
from rbdo.study.loading import PartInputs

# A point, a force there, and a moment about it.
_Resultant = tuple[FloatArray, FloatArray, FloatArray]

# The rest of a deck's forces goes into other links if it is above this share of the forces in play.
_UNEXPLAINED = 1e-3
# Of the yield strength. So little is round-off.
_NO_STRESS = 1e-10


def load_reactions(study: PartInputs, field: StressField) -> list[dict[str, Any]]:
    """One entry for each load. There are none for the result of another program, which does not hold the reactions."""
    if not field.reactions:
        return []
    return [_balance(study, field, name, value, source) for name, value, source in _telling_values(study)]


def idle_load_warnings(study: PartInputs, field: StressField) -> Iterator[str]:
    """A load on a held face goes straight into the support, and the part would pass for safe under it."""
    if not field.mesh or study.part.mounted:
        return
    stress = field.surface_stress[field.usable]
    for name, value, _ in _telling_values(study):
        peak = peak_mises(stress, field.weights({name: value[None]})).max()
        if (faces := faces_of(study.part.loads[name])) and peak < _NO_STRESS * study.settings.material.yield_strength:
            yield f"The load {name} causes no stress. Check that no support holds its faces: {', '.join(faces)}."


def _telling_values(study: PartInputs) -> Iterator[tuple[str, FloatArray, str]]:
    """Each load's value `[component]` of the largest size, with its sign, and where that comes from."""
    settings, service = study.settings, study.service
    varying: Mapping[str, FloatArray] = service.values if isinstance(service, History) else study.typical_loads
    for name, load in study.part.loads.items():
        if name in settings.static and settings.static[name].mean:
            yield name, np.array([settings.static[name].mean]), "static"
        elif name not in settings.static and name in varying and np.any(values := varying[name]):
            largest = settings.loads.factor * values[np.linalg.norm(values, axis=1).argmax()]
            yield name, largest.astype(float), "largest" if isinstance(service, History) else "typical"
        else:
            yield name, np.eye(load.components)[0], "unit"


def _balance(study: PartInputs, field: StressField, name: str, value: FloatArray, source: str) -> dict[str, Any]:
    assert field.reactions
    load, density = study.part.loads[name], study.settings.material.density
    assert density
    weights = field.weights({name: value[None]}).astype(float)
    found = field.reactions.combined(weights)
    if deck := field.attachments:
        assert isinstance(load, StepLoad)
        step, factor, names = field.weights.case_of(name), value[0] / load.size, deck.names
        applied = deck.centres[step], factor * deck.forces[step], factor * deck.moments[step]
    else:
        assert field.mesh
        applied = _applied(with_density(study.part.model.loads, density)[name], value, field.mesh)
        names = tuple(each.name for each in study.part.model.supports)
    held: list[tuple[str, _Resultant]] = list(
        zip(names, zip(found.centres, found.forces[0], found.moments[0], strict=True), strict=True)
    )
    entry = {"load": name, "value": value.tolist(), "unit": load.unit, "source": source, "applied": _plain(applied)}
    if inertia := found.inertia:
        held.append(("inertia", (inertia.centre, inertia.forces[0], inertia.moments[0])))
        linear, angular = inertia.accelerations(density)
        entry |= {"acceleration_m_s2": linear[0].tolist(), "angular_acceleration_rad_s2": angular[0].tolist()}
    acting, size = [applied, *(each for _, each in held)], float(np.ptp(field.skin.points, axis=0).max())
    centre, force, moment = total = _sum(acting)
    if deck and _size(total, size) > _UNEXPLAINED * max(_size(each, size) for each in acting):
        held.append(("springs and other links", (centre, -force, -moment)))
        total = _sum([total, held[-1][1]])
    return entry | {
        "supports": [{"name": own} | _plain(each) for own, each in held],
        "sum": _plain(total),
        "peak_mises_mpa": float(peak_mises(field.surface_stress[field.usable], weights).max()),
        "deflection_mm": _deflection(study, field, weights[0]),
    }


def _applied(load: Any, value: FloatArray, mesh: Mesh) -> _Resultant:
    """Sum the forces that the load puts on the nodes, at the point that it is meant to act through."""
    forces = load.exact(mesh, value[None])[0].forces
    force, faces = forces.sum(axis=0), faces_of(load)
    if getattr(load, "through", None) is not None:
        point = np.array(load.through, dtype=float)
    elif faces:
        point = FacePoints(mesh, faces).centre
    else:
        point = np.average(mesh.nodes, axis=0, weights=forces @ force if force.any() else None)
    return point, force, np.cross(mesh.nodes - point, forces).sum(axis=0)


def _sum(resultants: list[_Resultant]) -> _Resultant:
    """About the point of the first."""
    points, forces, moments = map(np.array, zip(*resultants, strict=True))
    return points[0], forces.sum(axis=0), (moments + np.cross(points - points[0], forces)).sum(axis=0)


def _size(resultant: _Resultant, length: float) -> float:
    return float(np.linalg.norm(resultant[1]) + np.linalg.norm(resultant[2]) / length)


def _deflection(study: PartInputs, field: StressField, weights: FloatArray) -> float | None:
    """Only that of one unit case is known, and on mounts it would lack the give of the frame."""
    if study.part.mounted or len(cases := np.flatnonzero(weights)) != 1:
        return None
    deflection = float(abs(weights[cases[0]]) * field.deflection[cases[0]])
    return deflection if np.isfinite(deflection) else None


def _plain(resultant: _Resultant) -> dict[str, list[float]]:
    keys = "at_mm", "force_n", "moment_nmm"
    return {key: [float(f"{each:.8g}") for each in vector] for key, vector in zip(keys, resultant, strict=True)}
