"""Results as plain text, for a terminal or a notebook."""

from collections.abc import Mapping, Sequence
from typing import Any


def run_summary(result: Mapping[str, Any]) -> str:
    best, baseline, surrogate = result["best"], result["baseline"], result["surrogate"]
    title = "Best" if result["feasible"] else "Closest"
    lines = [
        f"{result['study']}: "
        + (
            f"{best['mass_kg']:.4f} kg meets the target Pf of {result['target']:g}, verified by FE "
            f"({best['mass_kg'] / baseline['mass_kg'] - 1:+.1%} against the baseline)."
            if result["feasible"]
            else f"NO design meets the target Pf of {result['target']:g}."
        ),
        "",
        *_designs({"Baseline": baseline, title: best}, result["units"]),
        "",
    ]
    for number, each in enumerate(result["rounds"], start=1):
        lines.append(
            f"Round {number}: {each['mass_kg']:.4f} kg, Pf predicted {each['pf_surrogate']:.1e}, true {each['pf']:.1e}"
        )
    lines.append(
        f"Surrogate ({surrogate['model']}) on unseen designs: von Mises RMSE {surrogate['mises_rmse_mpa']:.2f} of "
        f"{surrogate['peak_mises_mpa']:.0f} MPa, R^2 {surrogate['r2']:.4f}"
    )
    if convergence := result["mesh_convergence"]:
        lines.append(f"On a finer mesh the governing stress moves by {convergence['stress_change']:+.1%}")
    lines.append(f"Designs on the front: {len(result['front'])}")
    return "\n".join(lines + warning_lines(result["warnings"]))


def design_summary(design: Mapping[str, Any]) -> str:
    spots = [
        [
            ", ".join(f"{value:.1f}" for value in spot["position_mm"]),
            f"{spot['pf']:.1e}",
            f"{spot['damage']:.2g}",
            f"{spot['peak_amplitude_mpa']:.1f}",
        ]
        for spot in design["hot_spots"]
    ]
    header = ["Hot spot at x, y, z [mm]", "Pf", "Damage", "Peak amplitude [MPa]"]
    lines = [*_designs({"Design": design}, design["units"]), "", *table([header, *spots])]
    return "\n".join(lines + warning_lines(design["warnings"]))


def warning_lines(warnings: Sequence[str]) -> list[str]:
    return ["", *(f"Warning: {warning}" for warning in warnings)] if warnings else []


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def labelled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def _designs(designs: Mapping[str, Mapping[str, Any]], units: Mapping[str, str]) -> list[str]:
    columns = [
        ["", "mass [kg]", "failure probability", "95 % interval", "median life [km]", "peak von Mises [MPa]"]
        + [labelled(name, unit) for name, unit in units.items()]
    ]
    for title, design in designs.items():
        columns.append(
            [
                title,
                f"{design['mass_kg']:.4f}",
                f"{design['pf']:.1e}",
                "{:.1e} to {:.1e}".format(*design["pf_interval"]),
                "(median rider is below the knee)" if design["life_km"] is None else f"{design['life_km']:.3g}",
                f"{design['peak_mises_mpa']:.0f}",
                *(value if isinstance(value, str) else f"{value:g}" for value in design["variables"].values()),
            ]
        )
    return table(list(zip(*columns, strict=True)))
