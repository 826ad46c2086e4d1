"""How the frame, and the parameters that it follows, change the damage at each mount."""

from dataclasses import replace
from itertools import product
from typing import Any, Unpack

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.spatial.distance import cdist, pdist

from rbdo.analyses.analysis import Analysis
from rbdo.analyses.subject import Options, design_of, score_of, subject_of
from rbdo.arrays import FloatArray, IntArray
from rbdo.assessment.assessment import assess, user_damage
from rbdo.assessment.screening import IN_LOOP
from rbdo.assessment.surface_stress import SurfaceStress
from rbdo.basics.errors import InputError
from rbdo.basics.figures import COLOURS, label, new_figure
from rbdo.basics.parameter import Values
from rbdo.fe.field import StressField
from rbdo.fe.hot_spots import region_maxima
from rbdo.fe.part import RIGID
from rbdo.kinds.part.study import PartStudy
from rbdo.report.text import cell, labelled
from rbdo.results.result import Result
from rbdo.search.space import Design
from rbdo.study.variables import parse_variable

_REACH = 0.2
_EACH_ZONE = replace(IN_LOOP, tolerance=0.95, most=12, widen=1e4)


def mount_damage(
    study: Any,
    design: Values | Result | None = None,
    *,
    user: float = 0.95,
    reach: float | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Compute the damage near each mount, on the rigid rig and on each frame, from one FE run.

    Args:
        study: a study of a part that has `mount_points`.
        design: the result of a run, or some values of the variables. By default, the baseline is analysed.
        user: the quantile of users whose service life counts, between 0 and 1.
        reach: the radius in mm of the zone that belongs to a mount. By default, it is a fifth of the largest
            distance between two mounts.
        options: `out`, `quick`, `jobs`, `store`, `progress` and `client`, as for `rbdo.evaluate`.

    Returns:
        A table with the worst Miner sum in each zone, for each frame and each value of what the frames follow.

    Example:
        >>> import rbdo
        >>> study = rbdo.load_study("ebike-housing")
        >>> print(rbdo.analyses.mount_damage(study, reach=30))  # doctest: +SKIP
    """
    chosen, score = design_of(study, design, "mounts"), score_of(user)
    if not study.part.mounted:
        key = next(name for name in ("part", "deck", "table", "model") if getattr(study.settings, name))
        cause = "this part has no mount_points, which only a Python model can give, so it has no frame"
        raise study.origin.error(key, f"{cause}. See docs/how-to/frames.md.")
    mounts, ranges = np.array(study.part.model.mount_points, dtype=float), _ranges(study, chosen)
    radius = float(_REACH * pdist(mounts).max(initial=0) if reach is None else reach)
    if not 0 < radius < np.inf:
        raise InputError(f"reach must be a positive distance in mm, not {radius:g}. Give one, as in --reach 30.")
    systems = [chosen | dict(zip(ranges, values, strict=True)) for values in product(*ranges.values())]
    names = [*(support.name for support in study.part.model.supports), "body"]
    with subject_of(study, chosen, options) as subject:

        def severity(clamped: StressField) -> FloatArray:
            # Each mount's own worst notch is refined, on the rig and on the frames.
            zones, shares = _zones(mounts, radius, clamped), []
            for rigid in {each["frame"] == RIGID for each in systems}:
                own = [each for each in systems if (each["frame"] == RIGID) == rigid]
                worst = np.max([subject.work.verifier.case_severity(each, clamped) for each in own], axis=0)
                shares.append(worst / np.maximum(region_maxima(worst, zones)[zones], 1e-30))
            return np.max(shares, axis=0)

        field, regions = subject.solve(severity)
        damage_model, rows = subject.settled(field, regions).damage_model, []
        zones = _zones(mounts, radius, field)
        assessed = np.isin(np.arange(len(names)), zones[field.usable])
        with subject.work.progress.stage(f"Assessing {len(systems)} systems", len(systems)) as advance:
            for system in systems:
                stresses = SurfaceStress.exact(subject.stress_in(field, system), field.weights, zones)
                assessment = assess(system, stresses, damage_model, _EACH_ZONE)
                (damage,) = user_damage(damage_model, assessment, np.array([score]))
                by_zone = np.where(
                    assessed, region_maxima(damage, assessment.required.regions, len(names)).clip(0), np.nan
                )
                rows.append({name: system[name] for name in ranges} | dict(zip(names, by_zone.tolist(), strict=True)))
                advance()
    table = pd.DataFrame(rows)
    findings = [
        f"Miner sums of a life of {subject.user_words(user)}, within {radius:.0f} mm of each mount and in the rest.",
        *(_finding(table, name, list(ranges)) for name in names),
    ]
    return Analysis.of(
        subject.study, chosen, "mounts", table, findings, _figure(study, table, names, list(ranges)), user=user
    )


def _ranges(study: PartStudy, design: Design) -> dict[str, tuple[float | str, ...]]:
    """The study's own values of what the frames follow; or else the model's usual ones."""
    frames = study.frames.known
    ranges: dict[str, tuple[float | str, ...]] = {"frame": (RIGID, *frames)}
    for name in dict.fromkeys(name for frame in frames for name in study.frames.followed(frame)):
        variable, parameter = study.settings.system[name], study.part.system[name]
        span = variable.bounds or parameter.usual
        around = parse_variable(parameter, {"any": list(span)}).each if span else ()
        values = variable.each or variable.choices or sorted({*around, design[name]})
        ranges[name] = tuple(values)
    return ranges


def _zones(mounts: FloatArray, radius: float, field: StressField) -> IntArray:
    """The mount of each point, or one more for the body."""
    distance = cdist(field.skin.points, mounts)
    return np.where(distance.min(axis=1) <= radius, distance.argmin(axis=1), len(mounts))


def _finding(table: pd.DataFrame, zone: str, varied: list[str]) -> str:
    if table[zone].isna().all():
        return f"{zone}: none of its surface is assessed. Change the reach."
    worst, rig = table.loc[table[zone].idxmax()], table[zone][table.frame == RIGID].max()
    words = ", ".join(f"{name} {cell(worst[name])}" for name in varied)
    return f"{zone}: worst with {words}, at {worst[zone]:.2g}; on the rigid rig at most {rig:.2g}."


def _figure(study: PartStudy, table: pd.DataFrame, zones: list[str], varied: list[str]) -> go.Figure:
    figure = new_figure("Damage by frame", "", "Miner sum")
    make_subplots(cols=len(zones), shared_yaxes=True, subplot_titles=list(map(label, zones)), figure=figure)
    along = varied[-1]
    for number, (frame, rows) in enumerate(table.groupby("frame", sort=False)):
        style = {"name": label(frame), "legendgroup": label(frame), "line_color": COLOURS[number % len(COLOURS)]}
        x = rows[along].map(label) if along == "frame" else rows[along]
        for column, zone in enumerate(zones, start=1):
            figure.add_scatter(
                x=x, y=rows[zone], showlegend=column == 1, row=1, col=column, mode="lines+markers", **style
            )
    figure.update_xaxes(title=label(labelled(along, study.units[along])))
    return figure.update_yaxes(type="log", exponentformat="power")
