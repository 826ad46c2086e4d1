"""Where the S-N curve of a study comes from, and how well it is therefore known."""

from collections.abc import Mapping

from rbdo.assessment.curve_error import CurveKnowledge, Guess
from rbdo.fatigue.materials import MATERIALS
from rbdo.study.fatigue import FatigueSection

# Each is the standard deviation of ln(knee stress). The first is assumed: it is what ten specimens leave open at a
# scatter of 10 %. The second is assumed too. The third is measured, by benchmarks/estimated_curves.py.
GIVEN_CURVE, OTHER_BATCH, ESTIMATED_CURVE = 0.03, 0.10, 0.16
# Assumed: 95 % of slopes lie between 3.2 and 15, which holds notched parts at 5 and smooth steels at 14. None is
# steeper than 3, the slope of a weld or a crack. A steeper one would make a tenth of the knee stress look dangerous.
_SLOPE = Guess(7.0, 0.4, least=3.0)
# Assumed, for the knee of a measured fatigue limit. The error of an estimate is measured at its own knee cycles.
_KNEE_CYCLES_STD = 0.7


def curve_knowledge(fatigue: FatigueSection, stated: Mapping[str, float]) -> CurveKnowledge:
    """`stated` are the errors of `[uncertainty]`."""
    median, scatter, fitted = fatigue.specimen_curve, fatigue.strength_scatter, fatigue.fitted
    supplied, own = fatigue.supplied, fatigue.has_own_curve
    if "sn_curve" in stated:
        return CurveKnowledge.around(median, scatter, stated["sn_curve"], "stated in uncertainty.sn_curve", own=own)
    if fitted:
        basis = f"left open by {len(fitted.tests.cycles)} specimens"
        return CurveKnowledge(median, scatter, fitted.curves, basis, tests=fitted.tests, held=fitted.held)
    if own:
        std, basis = GIVEN_CURVE, "assumed for a given curve"
    elif "knee_stress" in supplied.estimated:
        std, basis = ESTIMATED_CURVE, "measured for curves that are estimated from the tensile strength"
    else:
        std, basis = OTHER_BATCH, "assumed between batches of one material"
    slope = _SLOPE if _is_guessed(fatigue, "slope") else None
    at_limit = "knee_stress" not in supplied.estimated and _is_guessed(fatigue, "knee_cycles")
    knee_cycles = Guess(median.knee_cycles, _KNEE_CYCLES_STD) if at_limit else None
    basis += ", with a guessed slope" if slope else ""
    return CurveKnowledge.around(median, scatter, std, basis, own=own, slope=slope, knee_cycles=knee_cycles)


def _is_guessed(fatigue: FatigueSection, key: str) -> bool:
    if fatigue.material and key in fatigue.supplied.named:
        return MATERIALS[fatigue.material].data[key].source is None
    return key in fatigue.supplied.estimated
