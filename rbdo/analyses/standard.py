"""A test standard's loads against those of the field, by hot spot."""

from typing import Unpack

import numpy as np
import pandas as pd

from rbdo.analyses.analysis import Analysis, label, new_figure
from rbdo.analyses.setting import Options, Surface, cycle_amplitudes, design_of, finished, score_of, workbench
from rbdo.arrays import FloatArray, IntArray
from rbdo.experiment import written_out
from rbdo.fe.field import Field
from rbdo.hotspots import worst_in_regions
from rbdo.part import Values
from rbdo.study.loading import Study
from rbdo.study.space import Design

# A region is listed if its stress is this share of the worst, in the field or in a test.
_LISTED, _MOST_SPOTS = 0.65, 10
_OVER_TEST = 2.0


def standard_against_field(
    study: Study, design: Values | None = None, *, user: float = 0.95, **options: Unpack[Options]
) -> Analysis:
    """The damage of the study's `[standard]` tests, on a rigid rig, against a life of the `user` quantile.

    One specimen runs all tests in turn. `design` is such as `result.best["variables"]`; by default the baseline.
    """
    if not study.settings.standard:
        raise study.origin.error(
            "standard",
            "the study has no test to compare. Add one, like [standard.rig] with cycles = 1e5 and loads."
            f"{next(iter(study.part.loads))} = [first state, second state].",
        )
    chosen, score = design_of(study, design), score_of(user)
    tests = {name: _test_cycle(study, name, chosen) for name in study.settings.standard}
    with workbench(study, options) as bench:

        def in_tests(clamped: Field) -> FloatArray:
            return np.hstack([cycle_amplitudes(bench, clamped.usable_stress, each) for each in tests.values()])

        def severity(clamped: Field) -> FloatArray:
            both = bench.verifier.fatigue_severity(chosen, clamped), in_tests(clamped).max(axis=1)
            return np.max([each / (each.max() or 1) for each in both], axis=0)

        surface = Surface.solve(bench, chosen, severity)
        curve, allowable = bench.loop.durability.sn_curve, bench.loop.durability.allowable_damage
        amplitudes = in_tests(surface.clamped)
        cycles = np.array([test.cycles for test in study.settings.standard.values()])
        by_test = curve.damage(amplitudes[..., None], cycles[:, None])
        strength = curve.critical_strength(amplitudes, cycles, allowable)
        measures = surface.field_severity(), strength / strength.max()
        worst = np.array([worst_in_regions(each, surface.regions, 1) for each in measures])
        listed = np.union1d(*(_highest(each[points]) for each, points in zip(measures, worst, strict=True)))
        in_field, on_rig = worst[:, listed]
        median, severe = surface.field_damage(in_field, [0.0, score])
    tested = by_test[on_rig].sum(axis=1)
    ratio = np.divide(tested, severe, out=np.full(len(severe), np.nan), where=severe > 0)
    verdict = np.where(tested < severe, "missed", np.where(tested > _OVER_TEST * severe, "over-tested", "matched"))
    table = pd.DataFrame(
        {
            "region": surface.regions[in_field],
            **surface.positions(np.where(tested > severe, on_rig, in_field)),
            "field_median": median,
            "field_user": severe,
            **{f"test_{name}": column for name, column in zip(tests, by_test[on_rig].T, strict=True)},
            "standard": tested,
            "ratio": ratio,
            "verdict": verdict,
        }
    ).sort_values("field_user", ascending=False, ignore_index=True, kind="stable")
    figure = new_figure("Test standard against the field", "Hot spot at x, y, z [mm]", "Miner sum", log="y")
    names = [f"{row.x_mm:g}, {row.y_mm:g}, {row.z_mm:g}" for row in table.itertuples()]
    for column, name in ("field_user", f"Field, {user:.0%} user"), ("standard", "Standard"):
        figure.add_bar(x=names, y=table[column], name=label(name))
    figure.add_scatter(x=names, y=[allowable] * len(names), name="Allowable", mode="lines", line_dash="dash")
    return finished(bench, chosen, "standard", table, _findings(table, user, allowable), figure, user=user)


def _test_cycle(study: Study, name: str, design: Design) -> FloatArray:
    """Coefficients `[1, state, case]`. The factor leaves alone the static loads, which default to their means."""
    test, static = study.settings.standard[name], study.settings.static
    given = test.loads or study.part.model.standard_loads(design)[name]
    values = {load: np.array([[each.mean]]) for load, each in static.items()}
    values |= {load: np.array(states) * (1 if load in static else test.factor) for load, states in given.items()}
    return study.part.coefficients(written_out(values))[None]


def _highest(shares: FloatArray) -> IntArray:
    order = np.argsort(-shares, kind="stable")[:_MOST_SPOTS]
    return order[shares[order] >= _LISTED]


def _findings(table: pd.DataFrame, user: float, allowable: float) -> list[str]:
    def place(row: pd.Series) -> str:
        return f"({row.x_mm:g}, {row.y_mm:g}, {row.z_mm:g}) mm"

    counts, field, rig = table.verdict.value_counts(), table.iloc[0], table.loc[table.standard.idxmax()]
    return [
        f"Of {len(table)} hot spots, against a life of the {user:.0%} user, the standard misses "
        f"{counts.get('missed', 0)}, matches {counts.get('matched', 0)} (1 to {_OVER_TEST:g} times the damage) "
        f"and over-tests {counts.get('over-tested', 0)}.",
        f"The field does most damage at {place(field)}: {field.field_user:.2g}, where the standard does "
        f"{field.standard:.2g}.",
        f"The standard does most at {place(rig)}: {rig.standard:.2g}, where the field does {rig.field_user:.2g}. "
        f"The allowable sum is {allowable:g}.",
    ]
