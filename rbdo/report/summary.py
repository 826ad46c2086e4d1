"""The summary of a part's result for a terminal, and the rows of the tables that the report shares with it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rbdo.report.blocks import Notes, Stored, warnings
from rbdo.report.headlines import (
    design_headline,
    fatigue_headline,
    headline,
)
from rbdo.report.text import (
    Rows,
    block_lines,
    cell,
    labelled,
    percent,
    table,
)
from rbdo.report.uncertainty import advice

PASSED_OVER = "not taken: too near the target to cover the mesh's error, or too far from its prediction"
OF_THE_WORST = "The figures above are those of the worst system. All of them:"
# The title and the format of each field of a hot spot. A result of an earlier release lacks some of them.
_SPOT_COLUMNS = {
    "pf": ("Pf", ".1e"),
    "share": ("Share", ".0%"),
    "damage": ("Damage", ".2g"),
    "peak_amplitude_mpa": ("Peak amplitude [MPa]", ".1f"),
    "support": ("Notch support", ".2f"),
    "residual_stress_mpa": ("Residual stress [MPa]", "+z.0f"),
}


def run_summary(result: Stored) -> str:
    surrogate, units = result["surrogate"], result["units"]
    designs = {"Baseline": result["baseline"], "Best" if result["feasible"] else "Closest": result["best"]}
    lines = [f"{result['study']}: {headline(result)}", "", *table(design_rows(designs, units, result["minimize"])), ""]
    lines += _systems(result["best"], units) + held_by(result) + advice(result["best"])
    fatigue = result["settings"]["fatigue"]
    # Before it had factors, the section was its own curve.
    lines.append(basis(fatigue["criterion"], result.get("sn_curve", fatigue)))
    for number, each in enumerate(result["rounds"], start=1):
        lines.append(
            f"Round {number}: {each['mass_kg']:.4f} kg, Pf predicted {each['pf_surrogate']:.1e}, true {each['pf']:.1e}"
            + (f"; {PASSED_OVER}" if is_passed_over(result, each) else "")
        )
    model = surrogate["model"] + (", direct" if surrogate["form"] == "direct" else "")
    lines.append(
        f"Surrogate ({model}) on unseen designs: von Mises RMSE {surrogate['mises_rmse_mpa']:.2f} of "
        f"{surrogate['peak_mises_mpa']:.0f} MPa, R^2 {surrogate['r2']:.4f}"
    )
    beyond = sum(bool(each.get("extrapolated")) for each in result["front"])
    flagged = f", of which {beyond} are predicted outside the training range" if beyond else ""
    lines += [
        *_rainflow(result["best"]),
        *_convergence(result),
        f"Designs on the front: {len(result['front'])}{flagged}",
    ]
    if rows := next_rows(result):
        lines += ["", "Solve these next, the first above all; add them to the table and run again:", *table(rows)]
    return "\n".join(lines + block_lines(doubt_notes(result)))


def design_summary(design: Stored) -> str:
    lines = [
        design_headline(design),
        "",
        *table(design_rows({"Design": design}, design["units"], design["minimize"])),
        "",
    ]
    lines += [*_systems(design, design["units"]), *table(hot_spot_rows(design["hot_spots"]))]
    lines += [*advice(design), basis(design["criterion"], design["sn_curve"])]
    return "\n".join(lines + _rainflow(design) + _convergence(design) + block_lines(doubt_notes(design)))


def fatigue_summary(result: Stored) -> str:
    rows = [
        ["failure probability", "{:.1e} ({:.1e} to {:.1e})".format(result["pf"], *result["pf_interval"])],
        *([["of that, by rupture", f"{result['pf_rupture']:.1e}"]] if _ruptures(result) else []),
        *_safety_cells(result),
        ["largest damage", f"{result['damage']:.3g}"],
        ["median life [service lives]", _life(result["lives"])],
        *band_cells(result),
        *_stress_cells(result),
    ]
    title = f"{result['name']}: {result['surface_nodes']} surface nodes, {result['excluded_nodes']} of them excluded."
    lines = [
        title,
        fatigue_headline(result),
        basis(result["settings"]["fatigue"]["criterion"], result["sn_curve"]),
        "",
        *table(rows),
        *advice(result),
        "",
        *table(hot_spot_rows(result["hot_spots"][:10])),
    ]
    return "\n".join(lines + block_lines(doubt_notes(result)))


def doubt_notes(document: Stored, more: Sequence[str] = ()) -> list[Notes]:
    """What is not assessed, and the other warnings."""
    # A result of the first release has no such list.
    entries = document.get("unassessed", [])
    reasons = [each["reason"] for each in entries]
    return [
        Notes("Why it is not feasible", [each["reason"] for each in entries if each["blocks"]], "bad"),
        Notes("Not assessed", [each["reason"] for each in entries if not each["blocks"]]),
        warnings([*(each for each in document["warnings"] if each not in reasons), *more]),
    ]


def held_by(result: Stored) -> list[str]:
    return [f"What keeps it from being better: {', '.join(goals)}."] if (goals := result.get("held_by")) else []


def is_passed_over(result: Stored, check: Stored) -> bool:
    """Whether this solved design is better than the best and meets the goals, yet was not accepted."""
    return bool(check.get("feasible")) and check["objective"] < result["best"]["objective"]


def design_rows(designs: Mapping[str, Stored], units: Mapping[str, str], minimize: str) -> Rows:
    columns = []
    for title, design in designs.items():
        life = "km" if "life_km" in design else "service lives"
        cells = [
            ("", title if design["verified"] else f"{title} (predicted)"),
            ("mass [kg]", f"{design['mass_kg']:.4f}"),
            *([("objective", f"{design['objective']:.4g}")] if minimize != "mass" else []),
            ("failure probability", f"{design['pf']:.1e}"),
            *(
                [("of that, by rupture", f"{design['pf_rupture']:.1e}")]
                if any(map(_ruptures, designs.values()))
                else []
            ),
            ("95 % interval", "{:.1e} to {:.1e}".format(*design["pf_interval"])),
            *_safety_cells(design),
            (f"median life [{life}]", _life(design.get("life_km", design["lives"]))),
            *band_cells(design),
            *_stress_cells(design),
            *((labelled(name, unit), cell(design["variables"][name])) for name, unit in units.items()),
            *((f"constraint {name}", constraint_cell(**each)) for name, each in design["constraints"].items()),
        ]
        columns.append([text for _, text in cells])
    return list(zip([label for label, _ in cells], *columns, strict=True))


def safety_factor(factor: float | None) -> str:
    """Rounded down, so that a factor just below 1 does not pass for 1."""
    return "unlimited" if factor is None else f"{math.floor(round(100 * factor, 6)) / 100:.2f}"


def _safety_cells(design: Stored) -> list[tuple[str, str]]:
    # A result of an earlier release lacks it, as it does the static stress and the size factor.
    return [("safety factor on the loads", safety_factor(design["safety_factor"]))] if "safety_factor" in design else []


def band_cells(design: Stored) -> list[tuple[str, str]]:
    # A result of an earlier release lacks it.
    if "lives_band" not in design:
        return []
    low, high = (
        "unlimited" if end is None else f"{end:.3g}" for end in design.get("life_band_km", design["lives_band"])
    )
    return [("90 % band of that life", low if low == high else f"{low} to {high}")]


def _stress_cells(design: Stored) -> list[tuple[str, str]]:
    cells = [("peak von Mises [MPa]", f"{design['peak_mises_mpa']:.0f}")]
    if "static_stress_mpa" in design:
        cells.append(("static stress [MPa]", f"{design['static_stress_mpa']:.0f}"))
    if "size_factor" in design:
        cells.append(("size factor", f"{design['size_factor']:.3f}"))
    return cells


def next_rows(result: Stored) -> Rows:
    if not (proposed := result["next_designs"]):
        return []
    head = [labelled(name, result["units"][name]) for name in proposed[0]]
    return [head, *([*map(cell, each.values())] for each in proposed)]


def system_rows(design: Stored, units: Mapping[str, str]) -> Rows:
    if not (systems := design.get("systems")):
        return []
    rows = [[*map(cell, each["variables"].values()), f"{each['pf']:.1e}"] for each in systems]
    head = [*(labelled(name, units[name]) for name in systems[0]["variables"]), "Pf"]
    return [head, *rows]


def _systems(design: Stored, units: Mapping[str, str]) -> list[str]:
    rows = system_rows(design, units)
    return [OF_THE_WORST, *table(rows), ""] if rows else []


def hot_spot_rows(spots: Sequence[Stored]) -> Rows:
    columns = {name: column for name, column in _SPOT_COLUMNS.items() if name in spots[0]}
    if not any(round(spot.get("residual_stress_mpa", 0)) for spot in spots):
        columns.pop("residual_stress_mpa", None)
    rows = [
        [
            ", ".join(f"{value:.1f}" for value in spot["position_mm"]),
            *(format(spot[name], form) for name, (_, form) in columns.items()),
            f"doubtful: {spot['singular']}" if spot["singular"] else "",
        ]
        for spot in spots
    ]
    return [["Hot spot at x, y, z [mm]", *(title for title, _ in columns.values()), ""], *rows]


def basis(criterion: str, curve: Stored) -> str:
    return f"By {criterion}, with a median knee stress of {curve['knee_stress']:.4g} MPa"


def _rainflow(design: Stored) -> list[str]:
    ratio = design["hot_spots"][0].get("rainflow_ratio")
    if ratio is None:
        return []
    return [f"At the worst spot rainflow finds {ratio:.2f} times the damage of one cycle a block; the larger counts"]


def _convergence(result: Stored) -> list[str]:
    found = result["mesh_convergence"]
    return [f"On a finer mesh the governing stress moves by {percent(found['stress_change'])}"] if found else []


def constraint_cell(
    formula: str, value: float, limit: float, met: bool, probability: float | None = None, over: Sequence[str] = ()
) -> str:
    quantile = f" at {100 * probability:.9g} %" if probability else ""
    return f"{value:.4g} <= {limit:.4g}{quantile}" if met else f"{value:.4g} > {limit:.4g}{quantile}, broken"


def _ruptures(design: Stored) -> bool:
    return design.get("pf_rupture", 0) > 0.01 * design["pf"]


def _life(life: float | None) -> str:
    return "unlimited: below the knee" if life is None else f"{life:.3g}"


def free_variables(settings: Stored) -> dict[str, Any]:
    """Those that the optimiser chooses."""
    variables = settings["design"] | settings.get("system", {})
    return {name: each for name, each in variables.items() if each["bounds"] or each["choices"]}
