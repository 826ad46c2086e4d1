"""A test standard's loads against those of the field, by hot spot."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from rbdo.analyses.analysis import Analysis
from rbdo.analyses.subject import Options, design_of, place, positions, score_of, subject_of
from rbdo.arrays import FloatArray, IntArray
from rbdo.assessment.screening import THOROUGH
from rbdo.basics.figures import label, new_figure
from rbdo.basics.parameter import Values
from rbdo.basics.tensors import peak_mises
from rbdo.fe.field import StressField
from rbdo.fe.hot_spots import worst_in_regions
from rbdo.fe.load_weights import LoadWeights
from rbdo.results.result import Result
from rbdo.search.space import Design
from rbdo.study.part_test_section import rig_cycle

# A region is listed if its stress is this share of the worst, in the field or in a test.
_LISTED, _MOST_SPOTS = 0.65, 10
_OVER_TEST = 2.0
# Of each region, this many points are counted in full.
_COUNTED = 200


def standard_against_field(
    study: Any, design: Values | Result | None = None, *, user: float = 0.95, **options: Unpack[Options]
) -> Analysis:
    """Compare the damage of the study's `[standard]` tests, on a rigid rig, with that of a service life.

    One specimen runs all tests in turn.

    Args:
        study: a study of a part, or a fatigue job.
        design: the result of a run, or some values of the variables. By default, the baseline is analysed.
        user: the quantile of users whose service life counts, between 0 and 1.
        options: `out`, `quick`, `jobs`, `store`, `progress` and `client`, as for `rbdo.evaluate`.

    Returns:
        A table with the Miner sums of each hot spot, and whether the tests miss, match or exceed its damage.

    Example:
        >>> import rbdo
        >>> job = rbdo.load_study(rbdo.load_study("bent-bracket").path.with_name("fatigue.toml"), {
        ...     "standard.rig": {"cycles": 10, "loads": {"lift": ["-1 kN", "1 kN"]}}})
        >>> rbdo.analyses.standard_against_field(job, progress=False).table.verdict[0]
        'missed'
    """
    chosen, score = design_of(study, design, "standard"), score_of(user)
    if not study.settings.standard:
        raise study.origin.error(
            "standard",
            "the study has no test to compare. Add one, like [standard.rig] with cycles = 1e5 and loads."
            f"{next(iter(study.part.loads))} = [first state, second state].",
        )
    tests = {name: _test_cycle(study, name, chosen) for name in study.settings.standard}

    def cycles_on(field: StressField) -> list[FloatArray]:
        return [field.weights.with_pin_cases(each) for each in tests.values()]

    with subject_of(study, chosen, options) as subject:

        def in_tests(clamped: StressField) -> FloatArray:
            return np.hstack([subject.amplitudes(clamped.usable_stress, each[None]) for each in cycles_on(clamped)])

        def severity(clamped: StressField) -> FloatArray:
            both = subject.severity(clamped), in_tests(clamped).max(axis=1)
            return np.max([each / (each.max() or 1) for each in both], axis=0)

        field, regions = subject.solve(severity)
        subject = subject.settled(field, regions)
        in_service = subject.severity(field, THOROUGH.probes)
        curve, allowable = subject.damage_model.material.sn_curve, subject.damage_model.material.allowable_damage
        cycles = np.array([test.cycles for test in study.settings.standard.values()])
        strength, fields = curve.critical_strength(in_tests(field), cycles, allowable), field.usable_stress
        measures = in_service / in_service.max(), strength / strength.max()
        worst = [worst_in_regions(each, regions, 1) for each in measures]
        listed = np.union1d(*(_highest(each[points]) for each, points in zip(measures, worst, strict=True)))
        in_field = worst[0][listed]
        median, severe = subject.field_damage(field, in_field, [0.0, score])
        # Tests whose critical planes differ do less damage together than the sum that has ranked the points.
        near = np.union1d(worst_in_regions(strength, regions, _COUNTED), in_field)
        near = near[np.isin(regions[near], regions[in_field])]
        counting = subject.damage_model.counting(field.weights, chosen)
        together = counting.rig_damage(fields[near], cycles_on(field), cycles)
        top = worst_in_regions(together, regions[near], 1)
        on_rig, tested = near[top], together[top]
        alone = [counting.rig_damage(fields[on_rig], [each], cycles[[n]]) for n, each in enumerate(cycles_on(field))]
        peak = float(peak_mises(fields, np.vstack(cycles_on(field))).max())
    ratio = np.divide(tested, severe, out=np.full(len(severe), np.nan), where=severe > 0)
    outcomes = [tested < severe, tested > _OVER_TEST * severe, tested > 0]
    verdict = np.select(outcomes, ["missed", "over-tested", "matched"], "undamaged")
    table = pd.DataFrame(
        {
            "region": regions[in_field],
            **positions(field, np.where(tested > severe, on_rig, in_field)),
            "field_median": median,
            "field_user": severe,
            **{f"test_{name}": column for name, column in zip(tests, alone, strict=True)},
            "standard": tested,
            "ratio": ratio,
            "verdict": verdict,
        }
    ).sort_values("field_user", ascending=False, ignore_index=True, kind="stable")
    figure = new_figure("Test standard against the field", "Hot spot at x, y, z [mm]", "Miner sum", log="y")
    names = [place(row) for row in table.itertuples()]
    for column, name in ("field_user", f"Field, {subject.user_words(user)}"), ("standard", "Standard"):
        figure.add_bar(x=names, y=table[column], name=label(name))
    figure.add_scatter(x=names, y=[allowable] * len(names), name="Allowable", mode="lines", line_dash="dash")
    findings = _findings(table, subject.user_words(user), allowable)
    analysis = Analysis.of(subject.study, chosen, "standard", table, findings, figure, user=user, peak_mises_mpa=peak)
    yields = (
        f"The tests reach {peak:.4g} MPa, above the yield strength, where the model does not hold. Check their loads."
    )
    return analysis.with_warnings([yields] if peak > study.settings.material.yield_strength else [])


def _test_cycle(study: Any, name: str, design: Design) -> FloatArray:
    """Coefficients `[state, case]`. The factor leaves alone the static loads, which default to their means."""
    test, static = study.settings.standard[name], study.settings.static
    if not test.loads and not study.part.model:
        raise study.origin.error(f"standard.{name}.loads", "this key is missing. Add it.")
    values = {load: np.array([[each.mean]]) for load, each in static.items()}
    return LoadWeights(study.part.loads)(values | rig_cycle(study.part, static, name, test, design))


def _highest(shares: FloatArray) -> IntArray:
    order = np.argsort(-shares, kind="stable")[:_MOST_SPOTS]
    return order[shares[order] >= _LISTED]


def _findings(table: pd.DataFrame, user: str, allowable: float) -> list[str]:
    counts, field, rig = table.verdict.value_counts(), table.iloc[0], table.loc[table.standard.idxmax()]
    return [
        f"Hot spots compared: {len(table)}. Against a life of {user}, the standard misses "
        f"{counts.get('missed', 0)}, matches {counts.get('matched', 0)} (1 to {_OVER_TEST:g} times the damage) "
        f"and over-tests {counts.get('over-tested', 0)}.",
        f"The field does most damage at ({place(field)}) mm: {field.field_user:.2g}, where the standard does "
        f"{field.standard:.2g}.",
        f"The standard does most at ({place(rig)}) mm: {rig.standard:.2g}, where the field does {rig.field_user:.2g}. "
        f"The allowable sum is {allowable:g}.",
    ]
