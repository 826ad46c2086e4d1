"""The factor on all service loads at which the failure probability reaches its target."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import optimize, special

from rbdo.arrays import FloatArray
from rbdo.assessment.damage_model import DamageModel
from rbdo.assessment.required_strength import SEVERE_USER, RequiredStrength
from rbdo.assessment.rupture import Rupture
from rbdo.assessment.screening import IN_LOOP
from rbdo.assessment.service_loads import Counting
from rbdo.assessment.surface_stress import SurfaceStress
from rbdo.assessment.tolerance_effect import no_slopes
from rbdo.assessment.uncertainty import Uncertainty
from rbdo.basics.parameter import Values
from rbdo.fe.field import StressField

# These are logarithms of factors.
_FIRST_STEP, _FURTHEST, _CLOSE = 0.1, 7.0, 0.02
_MOST_COUNTS = 4
# So many hot spots are counted again under other loads. They stand for the rest.
_SPOTS = 8


def safety_factor(
    damage_model: DamageModel, system: Values, required: RequiredStrength, field: StressField | None, target: float
) -> float | None:
    """Static loads keep their size. The factor is 0 if these alone are too much, and None if no load would be.

    Without the `field`, as for a predicted design, the required strength is taken to be in proportion to the loads.
    """
    log_factor = _further(required, 0.0, damage_model.seed, target)
    if field and (damage_model.loads.static or required.material.yielding):
        counting = damage_model.as_in(required).counting(field.weights, system)
        under = _recounting(counting, required, field, "load_record" in damage_model.unknowns.stated)
        # The secant method, on how far the answer still is from the factor at which the cycles were counted.
        last, last_gap = 0.0, log_factor
        for _ in range(_MOST_COUNTS):
            if not _CLOSE < abs(log_factor - last) < np.inf:
                break
            gap = _further(under(float(np.exp(log_factor))), log_factor, damage_model.seed, target)
            slope = np.clip((last_gap - gap) / (log_factor - last), 0.2, 5)
            last, last_gap, log_factor = log_factor, gap, log_factor + gap / slope
    return None if log_factor == np.inf else float(np.exp(log_factor))


def _further(required: RequiredStrength, counted_at: float, seed: int, target: float) -> float:
    """The further ln(factor) that reaches the target, if the required strength is in proportion to the loads.

    The fatigue of `required` has been counted at the ln(factor) `counted_at`, and its rupture at the given loads.
    """

    @cache
    def excess(step: float) -> float:
        rupture = required.rupture
        rupture = rupture and replace(rupture, dynamic=np.exp(counted_at + step) * rupture.dynamic)
        log_pf = replace(required, table=required.table + step, rupture=rupture).failure_probability(seed).log_value
        return float(special.ndtri_exp(np.clip(log_pf, -1e4, -1e-9)) - special.ndtri(target))

    near, far = 0.0, _FIRST_STEP if excess(0.0) < 0 else -_FIRST_STEP
    while (excess(far) < 0) == (excess(0.0) < 0):
        if abs(far) > _FURTHEST:
            return float(np.copysign(np.inf, far))
        near, far = far, 3 * far
    return float(optimize.brentq(excess, near, far, xtol=5e-4))


def _recounting(
    counting: Counting, required: RequiredStrength, field: StressField, record_is_stated: bool
) -> Callable[[float], RequiredStrength]:
    """A function that gives what the worst hot spots require under a factor on the loads."""
    rows, shares = required.hot_spots()
    worst = np.sort(np.argsort(-shares, kind="stable")[:_SPOTS])
    rows, areas = rows[worst], required.areas and replace(required.areas, covered=float(shares[worst].sum()))
    basis, regions = field.stress[required.collectives.points[rows]], required.regions[rows]
    slopes = no_slopes(regions.max() + 1, required.slopes.shape[1])
    slopes[regions] = required.slopes[rows]

    def counted(by: Counting, stress: FloatArray) -> RequiredStrength:
        return by.required_at(SurfaceStress(stress, by.weights, regions, slopes), np.arange(len(rows)), IN_LOOP)

    # What the assessment's more thorough count has added stays.
    given = counted(counting, basis).at_user(SEVERE_USER)
    added, leader = required.at_user(SEVERE_USER)[rows] - given, shares[worst].argmax()

    def under(factor: float) -> RequiredStrength:
        scaled, scales = counting.under_factor(factor)
        found, rupture = counted(scaled, basis * scales), required.rupture
        if rupture and scaled is not counting:
            rupture = _rupture_anew(scaled, scales, field, rupture)
            rupture = replace(rupture, dynamic=rupture.dynamic / factor)
        static = scaled.static.effect(
            basis * scales, found.at_user, partial(scaled.shifted_strength, IN_LOOP), rough=True
        )
        table = found.table + added[:, None, None]
        # The record's error acts on the service loads alone, so it grows with their share of the required strength.
        growth = factor * np.exp(given[leader] - found.at_user(SEVERE_USER)[leader])
        growth = 1.0 if record_is_stated else float(np.clip(growth, 0.25, 4))
        uncertainty = _with_record_error(required.uncertainty, growth)
        return replace(found, table=table, static=static, areas=areas, rupture=rupture, uncertainty=uncertainty)

    return under


def _rupture_anew(counting: Counting, scales: FloatArray, field: StressField, given: Rupture) -> Rupture:
    """The peaks under other loads, where stress is not linear in them. They keep the slopes of the `given` peak."""
    slopes = given.slopes[[np.linalg.norm(given.dynamic + given.static, axis=1).argmax()]]
    whole = SurfaceStress.of(field, np.zeros(len(field.usable), int), None, slopes)
    section = None if whole.section is None else whole.section * scales
    whole = replace(whole, basis=whole.basis * scales, weights=counting.weights, surface=None, section=section)
    return counting.static_check(whole, IN_LOOP).rupture


def _with_record_error(uncertainty: Uncertainty, factor: float) -> Uncertainty:
    error = uncertainty.fatigue.load_record
    error = replace(error, std=factor * error.std, offsets=None if error.offsets is None else factor * error.offsets)
    return replace(uncertainty, fatigue=replace(uncertainty.fatigue, load_record=error))
