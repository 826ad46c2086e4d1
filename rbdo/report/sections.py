"""The sections that several kinds of report share."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rbdo.report.blocks import Block, Chapter, Fact, Listing, Notes, Plot, Signatures, Stored, Table
from rbdo.report.plots import OF_A_PART, plot
from rbdo.report.singular_places import EXPLANATIONS
from rbdo.report.summary import hot_spot_rows, safety_factor
from rbdo.report.supports_and_loads import action_rows, picture, reaction_blocks
from rbdo.report.text import cell, labelled

NO_DETAILS = "Some figures are missing, because report.json is absent or belongs to another result. Run it again."
_NOT_MODELLED = (
    "Yielding of a whole section: FE is linear elastic. Only the residual stress of a notch can be estimated from it.",
    "Buckling: a thin wall in compression may give way before it tires.",
    "Contact, slip and friction: loads and supports act on fixed faces.",
    "Crack growth: a part counts as failed when its Miner sum reaches the allowable damage.",
    "Casting pores and other defects, except as far as the S-N curve and its scatter hold them.",
    "Vibration of the part itself: the loads are quasi-static.",
    "Loads that the records do not show, such as misuse or another kind of service.",
)
_PLANE_CRITERIA = ("extended-findley", "findley", "matake")


def reliability_facts(design: Stored) -> list[Fact]:
    """The failure probability, and the safety factor if the result has one."""
    low, high = design["pf_interval"]
    # The interval of an earlier release left out all but the sampling.
    interval = f"95 % interval{'' if 'uncertainty' in design else ' of the sampling alone'}: {low:.1e} to {high:.1e}"
    # Two equal figures would pass for precision.
    if high <= 1.1 * low:
        interval = "Known to within 5 %" if "uncertainty" in design else "Sampled to within 5 %"
    facts = [Fact("Failure probability", f"{design['pf']:.1e}", interval)]
    if "safety_factor" in design:
        meaning = "The factor on all service loads at which the failure probability reaches the target"
        facts.append(Fact("Safety factor", safety_factor(design["safety_factor"]), meaning))
    return facts


def hot_spot_table(spots: list[Stored]) -> Table:
    head, *rows = hot_spot_rows(spots)
    return Table([["", *head], *([str(number), *row] for number, row in enumerate(rows, start=1))])


def rests_on(details: Stored, title: str = "What it rests on") -> list[Block]:
    """The inputs that decide the failure probability, and the supports and loads with their picture and reactions."""
    basis, actions = Notes(title, details.get("basis", [])), action_rows(details.get("supports_and_loads", []))
    if not (drawn := picture(details)):
        return [basis, Table(actions, prose=True)]
    size = float(np.ptp(np.reshape(details["outline"]["points_mm"], (-1, 3)), axis=0).max())
    reactions = Chapter("Reactions", reaction_blocks(details["reactions"], size, details.get("imbalance")), folded=True)
    return [basis, Chapter("Supports and loads", [*drawn, Table(actions, prose=True), reactions])]


def part_sections(result: Stored, details: Stored, *lead: Block) -> list[Block]:
    """The part in 3D, and its governing hot spot."""
    if "surface" not in details:
        return []

    def shown(name: str, caption: str, half: bool = True) -> Plot:
        return Plot(name, plot(OF_A_PART, name, result, details), caption, half)

    spots, surface, governing = details["hot_spots"], details["surface"], details["governing"]
    groups, fatigue = governing["groups"], result["settings"]["fatigue"]
    counted, worst, drawn = "cycle_shares" not in groups, groups["names"][groups["worst"]], len(surface["damage"])
    whose = "for the median user" if counted else "as the mean over all users"
    if counted and not result["settings"]["loads"]["scatter"]:
        whose = "under the loads as given"
    elif counted and result["settings"].get("reliability", {}).get("load_scatter") == "cycle":
        whose = "with the loads' scatter from repeat to repeat"
    on_part = (
        f"The Miner sum at the median strength, {whose}; a part fails at {fatigue['allowable_damage']:g}. "
        "The numbers mark the hot spots, also on the far side. "
        "Squares mark supports and dots mark loaded faces. An arrow shows a positive force or moment. "
        "Blue-grey is left out and not assessed, which does not mean safe."
    )
    if max(surface["damage"]) <= 0:
        on_part += " No cycle reaches the knee of the S-N curve, so the damage is 0 everywhere."
    if drawn < surface["nodes"]:
        on_part += f" Drawn with {drawn:,} of {surface['nodes']:,} nodes, the worst of each place."
    source = f"load file, {worst}" if counted else f"single load cycle, of the level {worst} {groups['unit']}"
    static = " Static loads are included." if result["settings"]["static"] else ""
    thinned = " Of its many steps, the peaks are shown." if len(governing["steps"]) < governing["steps"][-1] else ""
    own_plane = fatigue["criterion"] in _PLANE_CRITERIA[: 2 if counted else 3]
    plane = "The critical plane." if own_plane else f'Findley\'s plane; the amplitudes are by "{fatigue["criterion"]}".'
    by_axis = counted or fatigue["criterion"] == "extended-findley"
    ranked = " No cycle reaches the knee, so a straight S-N line ranks them." if not spots[0]["damage"] else ""
    sized = " The curves include the size factor." if governing.get("size_factor", 1) != 1 else ""
    captions = {
        "history": f"The most damaging {source}.{static}{thinned}",
        "collective": f"How many cycles reach each amplitude, {whose}. The Miner sum is {spots[0]['damage']:.2g}."
        + sized,
        "plane": plane + " Its normal is in the part's axes.",
        "shear": "The shear along the first axis is counted." if by_axis else "The radius is the shear amplitude.",
        "shares": ("Each file counted on its own." if counted else "Over all users.") + ranked,
        "loads": "The stress here is the strength that the spot needs. A load with a negative bar relieves it.",
    }
    figures = [shown(name, text) for name, text in captions.items() if name != "shares" or len(groups["names"]) > 1]
    place = ", ".join(f"{each:.1f}" for each in spots[0]["position_mm"])
    about: list[Block] = [" ".join([f"Hot spot 1, at ({place}) mm.", *_on_the_notch(spots[0])])]
    if kind := spots[0]["singular"]:
        about.append(Notes("These figures are doubtful", [f"Hot spot 1 {EXPLANATIONS[kind]}."], "caution"))
    return [
        Chapter("The part", [*lead, shown("part", on_part, half=False), hot_spot_table(spots), *_on_size(result)]),
        Chapter("The governing hot spot", [*about, *figures]),
    ]


def _on_size(result: Stored) -> list[str]:
    design = result.get("best", result)
    if not (area := design.get("stressed_area_mm2")):
        return []
    return [
        f"The surface is as likely to crack as {area:,.{0 if area >= 10 else 2}f} mm² that all carry the highest "
        f"stress. For this stressed area, the fatigue strength is multiplied by {design['size_factor']:.3f}."
    ]


def _on_the_notch(spot: Stored) -> Iterator[str]:
    if "share" in spot:
        yield f"It has {100 * spot['share']:.0f} % of the probability of a fatigue failure."
    if round(support := spot.get("support", 1), 2) != 1:
        yield f"With notch support, fatigue feels the stress of its surface divided by {support:.2f}."
    if residual := round(spot.get("residual_stress_mpa", 0)):
        yield f"It yields, which leaves a residual stress of {residual:+d} MPa."


def variable_table(settings: Stored, units: Mapping[str, str]) -> Table:
    rows = [["Variable", "Baseline", "Range"]]
    for name, each in (settings["design"] | settings.get("system", {})).items():
        listed = ", ".join(map(cell, each["choices"] or each["each"]))
        span = "{:g} to {:g}".format(*each["bounds"]) if each["bounds"] else "fixed"
        span = f"must suit each of {listed}" if each["each"] else f"one of {listed}" if listed else span
        rows.append([labelled(name, units.get(name, "")), cell(each["baseline"]), span])
    return Table(rows if rows[1:] else [], prose=True)


def basis_sections(result: Stored, inputs: Stored | None, units: Mapping[str, str]) -> list[Block]:
    """What the numbers rest on, how to repeat them, and where to sign."""
    assumptions: list[Block] = [Notes("Not modelled", _NOT_MODELLED)]
    if "conventions" in result:
        rows = [[name.replace("_", " "), text] for name, text in result["conventions"].items()]
        assumptions.append(Table([["Term", "Meaning"], *rows], "Conventions", prose=True))
    if "sn_curve" in result:
        rows = [
            [name.replace("_", " ").replace("stress", "stress [MPa]"), cell(value)]
            for name, value in _flat(result["sn_curve"])
        ]
        assumptions.append(Table([["S-N curve of the part", "At 50 % survival"], *rows]))
    internal = "Values are in N, mm, MPa, K, kg and s."
    return [Chapter("Assumptions", assumptions), *repeat_sections(result, inputs, units, internal)]


def repeat_sections(result: Stored, inputs: Stored | None, units: Mapping[str, str], on_settings: str) -> list[Block]:
    settings = result["settings"]
    repeat: list[Block] = [f"The seed is {result['seed']}. The result does not depend on the number of jobs."]
    if inputs:
        files = [
            [each["name"], each["sha256"] or "unknown: it has changed since it was read"] for each in inputs["files"]
        ]
        repeat += [
            Listing(inputs["command"]),
            Chapter("Input files", [Table([["File", "SHA-256"], *files], prose=True)], True),
        ]
        if inputs["text"]:
            repeat.append(Chapter("The file as it was written", [Listing(inputs["text"])], True))
    if settings.get("design") or settings.get("system"):
        repeat.append(Chapter("Variables and their ranges", [variable_table(settings, units)], True))
    rows = [[key, cell(value)] for key, value in _flat(settings) if not key.startswith(("design.", "system."))]
    listed: list[Block] = [on_settings, Table([["Key", "Value"], *rows], prose=True)]
    repeat.append(Chapter("Every setting, with defaults and overrides", listed, True))
    repeat.append("Versions: " + ", ".join(f"{name} {version}" for name, version in result["versions"].items()) + ".")
    return [Chapter("To repeat it", repeat), Signatures()]


def _flat(table: Stored, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = dict(enumerate(value, start=1))
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif value not in (None, []):
            yield f"{prefix}{key}", value
