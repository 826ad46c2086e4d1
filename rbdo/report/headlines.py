"""The sentence that opens a result: whether it meets the target, and with which reservations."""

from rbdo.report.blocks import Stored
from rbdo.search.goals import YIELD

DOUBT = " But the stress at its governing hot spot is DOUBTFUL."
_UNASSESSED = {
    "tests": "the unexplained cause of a failure in [tests]",
    "clearance": "the stress at a support",
    "support": "the stress at a support",
    "corner": "a sharp corner",
    "junction": "a junction of shells",
    "peak": "a peak at a single node",
    "yield": "yielding",
    "mesh": "the mesh's error",
    "bore": "the pressure of a loose pin in a bore",
    "mean_cap": "the effect of a high mean stress",
    "criterion": "stress that is not proportional",
    "excluded": "places that you left out",
}


def headline(result: Stored) -> str:
    best, goals = result["best"], goals_in_words(result)
    if not result["feasible"]:
        blocking = _named(result, blocks=True)
        return f"NO design meets {goals}." + (f" In the closest, {blocking} could break it." if blocking else "")
    claim = f"meets {goals}, verified by FE" if best["verified"] else f"is predicted to meet {goals}, UNVERIFIED"
    return f"{size(result)} {claim}{against_baseline(result)}.{_reservations(result, best)}"


def design_headline(design: Stored) -> str:
    """Of one design, or of a fatigue job."""
    target = f"the target Pf of {design['target']:g}"
    if design["feasible"]:
        return f"Feasible: it meets {target}.{_reservations(design, design)}"
    broken = [name for name, each in design.get("constraints", {}).items() if not each["met"] and name != YIELD]
    causes = [f"it misses {target}"] if design["pf"] > design["target"] else []
    causes += [f"it breaks the constraint {name}" for name in broken]
    blocking = [each for each in design.get("unassessed", []) if each["blocks"]]
    causes += ["its stress is above yield"] if any(each["kind"] == "yield" for each in blocking) else []
    others = _named({"unassessed": [each for each in blocking if each["kind"] != "yield"]}, blocks=True)
    causes += [f"{others} could break it"] if others else []
    return f"NOT feasible: {'; '.join(causes)}."


def fatigue_headline(result: Stored) -> str:
    chance = f"The part fails within a service life with a probability of {result['pf']:.1e}."
    # A job of the first release had no target.
    return f"{chance} {design_headline(result)}" if "feasible" in result else chance + _reservations(result, result)


def goals_in_words(result: Stored) -> str:
    own = result["best"]["constraints"].keys() - {YIELD}
    return f"the target Pf of {result['target']:g}" + (" and the constraints" if own else "")


def size(result: Stored) -> str:
    best = result["best"]
    return f"{best['mass_kg']:.4f} kg" if result["minimize"] == "mass" else f"an objective of {best['objective']:.4g}"


def against_baseline(result: Stored) -> str:
    best, baseline = result["best"]["objective"], result["baseline"]["objective"]
    return f" ({(best - baseline) / abs(baseline):+.1%} against the baseline)" if baseline else ""


def is_doubtful(design: Stored) -> bool:
    return bool(design["hot_spots"][0]["singular"])


def _reservations(document: Stored, design: Stored) -> str:
    left_out = _named(document, blocks=False)
    doubts = (DOUBT if is_doubtful(design) else "") + (f" Not assessed: {left_out}." if left_out else "")
    return doubts + (" It is a rough run: do not build from it." if document.get("rough") else "")


def _named(document: Stored, *, blocks: bool) -> str:
    kinds = [each["kind"] for each in document.get("unassessed", []) if each["blocks"] == blocks]
    names = list(dict.fromkeys(_UNASSESSED[kind] for kind in kinds if kind in _UNASSESSED))
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
