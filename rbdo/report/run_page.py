"""The report of an optimisation."""

from collections.abc import Sequence

from rbdo.report import headlines, summary
from rbdo.report.blocks import Banner, Block, Chapter, Fact, Facts, Notes, Plot, Stored, Table, Tone
from rbdo.report.plots import OF_A_RUN
from rbdo.report.sections import NO_DETAILS, basis_sections, part_sections, reliability_facts, rests_on
from rbdo.report.text import cell, design_words, labelled, percent
from rbdo.report.uncertainty import advice, uncertainty_chapter


def run_report(result: Stored, details: Stored, analyses: Sequence[Block]) -> list[Block]:
    lead = []
    if "variables" in details and not result["best"]["verified"]:
        nearest = design_words(details["variables"], result["units"])
        lead = [Banner(f"The best design was never solved. This is the nearest run: {nearest}.", "caution")]
    return [
        *answer(result, [] if details else [NO_DETAILS]),
        *uncertainty_chapter(result),
        *rests_on(details),
        Chapter("The designs", _designs(result, details)),
        *part_sections(result, details, *lead),
        Chapter("The evidence", _evidence(result, details)),
        *([Chapter("Analyses", analyses)] if analyses else []),
        *basis_sections(result, details.get("inputs"), result["units"]),
    ]


def answer(result: Stored, doubts: Sequence[str] = ()) -> list[Block]:
    best, baseline, units = result["best"], result["baseline"], result["units"]
    designs = {"Baseline": baseline, "Recommended" if result["feasible"] else "Closest": best}
    free = summary.free_variables(result["settings"])
    free |= {name: None for name, value in best["variables"].items() if value != baseline["variables"][name]}
    fixed = {name: value for name, value in best["variables"].items() if name not in free}
    count, headline = len(summary.doubt_notes(result)[-1].lines), headlines.headline(result)
    headline += f" Read the {f'{count} warnings' if count > 1 else 'warning'} below." if count else ""
    tone: Tone = "bad" if not result["feasible"] else "caution" if result["warnings"] else "good"
    mass = Fact("Mass", f"{best['mass_kg']:.4g} kg", f"Baseline: {baseline['mass_kg']:.4g} kg")
    facts = [mass, *reliability_facts(best)]
    if best["verified"] and result["feasible"] and headlines.is_doubtful(best):
        facts.append(Fact("Check by FE", "Doubtful", "The governing stress depends on the mesh or on what is left out"))
    elif best["verified"]:
        predicted = f"Predicted: {best['pf_surrogate']:.1e}" if best["pf_surrogate"] else ""
        facts.append(Fact("Check by FE", "Confirmed" if result["feasible"] else "Falls short", predicted))
    else:
        facts.append(Fact("Check by FE", "Not solved", "These figures are predictions"))
    blocks: list[Block] = [
        Banner(headline, tone),
        f"The design: {design_words({name: best['variables'][name] for name in free}, units)}.",
        Facts([*facts, mesh_fact(result)]),
        *advice(best),
        *summary.doubt_notes(result, doubts),
        *summary.held_by(result),
        Table(summary.design_rows(designs, {name: units[name] for name in free}, result["minimize"])),
        *([f"In both: {design_words(fixed, units)}."] if fixed else []),
        Table(summary.system_rows(best, units), summary.OF_THE_WORST),
    ]
    return [*blocks, Table(summary.next_rows(result), "Solve these next, add them to the table, and run again:")]


def mesh_fact(result: Stored) -> Fact:
    if not (found := result["mesh_convergence"]):
        return Fact("On a finer mesh", "Not checked")
    return Fact("On a finer mesh", percent(found["stress_change"]), "of the governing stress")


def mesh_chapter(result: Stored) -> Chapter:
    on_mesh = "The mesh's convergence was not checked, so the notch stress may be too low."
    if mesh := result["mesh_convergence"]:
        on_mesh = (
            "From {:,} to {:,} unknowns, ".format(*mesh["unknowns"])
            + f"the governing stress moves by {percent(mesh['stress_change'])}. With that much more stress, "
            f"the failure probability is {mesh['pf_with_margin']:.1e}; the target is {result['target']:g}."
        )
        if steps := mesh.get("refinements"):
            on_mesh += f" Meshes that proved too coarse, and were replaced by a finer one: {steps}."
    return Chapter("The mesh", [on_mesh])


def _plot(name: str, result: Stored, details: Stored, caption: str) -> list[Block]:
    draw, needed = OF_A_RUN[name]
    return [Plot(name, draw(result, details), caption)] if not needed or needed in details else []


def _designs(result: Stored, details: Stored) -> list[Block]:
    free, by_mass = summary.free_variables(result["settings"]), result["minimize"] == "mass"
    head = ["Mass [kg]", *(["Objective"] if not by_mass else []), "Pf", "Pf from"]
    rows = [
        [
            f"{each['mass_kg']:.4f}",
            *([f"{each['objective']:.4g}"] if not by_mass else []),
            f"{each['pf']:.1e}",
            "FE" if each["verified"] else "extrapolation" if each["extrapolated"] else "surrogate",
            *(cell(each["variables"][name]) for name in free),
        ]
        for each in result["front"]
    ]
    table = Table([[*head, *(labelled(name, result["units"][name]) for name in free)], *rows])
    on_front = (
        "Point at a mark to see its design. Bars are 95 % intervals. An open mark is the surrogate's prediction: "
        "verify it before you build it. A triangle lies far below the axis, at the value beside it."
    )
    on_search = (
        "The best design so far that the surrogate finds safe. A search aims below the target, to leave room for its "
        "error. Each later one knows what FE has shown since; a gain under 1 % is not worth another solve."
    )
    return [
        *_plot("front", result, details, on_front),
        *_plot("convergence", result, details, on_search),
        *_plot("variables", result, details, "The grey lines are the bounds. A filled mark was verified by FE."),
        *([Chapter("The front as a table", [table], folded=True)] if rows else []),
    ]


def _outcome(result: Stored, check: Stored) -> str:
    if check["variables"] == result["best"]["variables"]:
        return "recommended" if result["feasible"] else "the closest"
    if summary.is_passed_over(result, check):
        return summary.PASSED_OVER
    return "" if check.get("feasible", True) else "misses a goal"


def _evidence(result: Stored, details: Stored) -> list[Block]:
    surrogate = result["surrogate"]
    accuracy = [
        [
            name,
            f"{each['mises_rmse_mpa']:.3g}",
            f"{each['r2']:.4f}",
            f"{100 * max(each['amplitude_errors'], key=abs):+.1f}",
        ]
        for name, each in (("The surrogate", surrogate), ("Ignoring the design", surrogate["ignoring_design"]))
    ]
    checked = [(f"Round {number}", each) for number, each in enumerate(result["rounds"], start=1)]
    others = [each for each in result["front_checks"] if each["variables"] != result["baseline"]["variables"]]
    checked = [
        ("Baseline", result["baseline"]),
        *checked,
        *((f"Check {number}", each) for number, each in enumerate(others, start=1)),
    ]
    checks = [
        [name, f"{each['mass_kg']:.4f}", f"{each['pf_surrogate']:.1e}", f"{each['pf']:.1e}", _outcome(result, each)]
        for name, each in checked
        if each.get("pf_surrogate")
    ]
    failed = [f"{design_words(each['variables'], result['units'])}: {each['reason']}" for each in result["failed_runs"]]
    about = (
        f'It is "{surrogate["model"]}" in the {surrogate["form"]} form. Designs that it was fitted to: '
        f"{surrogate['training_designs']}; that it was checked on, unseen: {len(surrogate['amplitude_errors'])}."
    )
    on_pairs = "A sample of the hot points and load steps, with the highest stresses and the largest errors."
    on_rim = (
        "At the rim of what is left out, the surrogate also counts nodes that lie just inside it in some designs. Its "
        "governing amplitude then errs high, however well it knows each node."
    )
    learnt: list[Block] = [
        about,
        *_plot("surrogate", result, details, on_pairs),
        Table([["", "Von Mises RMSE [MPa]", "R²", "Worst error of the governing amplitude [%]"], *accuracy]),
        *([on_rim] if any(spot["singular"] == "rim" for spot in result["best"]["hot_spots"]) else []),
        Table([["Design", "Mass [kg]", "Pf predicted without its solve", "Pf by FE", ""], *checks]),
        *(["The baseline was predicted before any correction for the mesh was known."] if result["rounds"] else []),
    ]
    return [
        Chapter("The surrogate", learnt),
        mesh_chapter(result),
        Chapter("Failed runs", [Notes("These designs gave no result", failed, "caution") if failed else "None."]),
    ]
