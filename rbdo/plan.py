"""What a run of a study would do, without solving anything."""

from collections.abc import Mapping
from typing import Any

from rbdo.report.summary import labelled, table, warning_lines
from rbdo.study.loading import Study
from rbdo.study.space import Space


def training_count(study: Study) -> int:
    """How many designs are sampled, besides the baseline."""
    free = len(Space(study.settings.design).free)
    return study.settings.surrogate.designs or (free + 2 if study.quick else 3 * free + 4)


def plan(study: Study) -> dict[str, Any]:
    settings, blocks = study.settings, study.service.blocks
    space = Space(settings.design | settings.system)
    return {
        "study": study.name,
        "path": str(study.path),
        "target": settings.reliability.target,
        "baseline": space.baseline,
        "bounds": space.free,
        "units": study.units,
        "load_files": [str(file) for file in study.files],
        "blocks": len(blocks),
        "scaled_blocks": int(blocks.scaled.sum()),
        "cycles": settings.service.distance / settings.service.distance_per_cycle,
        "material": settings.material.model_dump(),
        "fatigue": settings.fatigue.model_dump(),
        "static": {
            name: each.model_dump() | {"unit": study.part.loads[name].unit} for name, each in settings.static.items()
        },
        "training_designs": training_count(study) + 1,
        "validation_designs": settings.surrogate.validation_designs,
        "population": settings.optimizer.population,
        "generations": settings.optimizer.generations,
        "most_rounds": settings.verification.rounds,
        "warnings": list(study.notes),
    }


def plan_summary(plan: Mapping[str, Any]) -> str:
    rows = [["", "Baseline", "Bounds"]]
    for name, value in plan["baseline"].items():
        bounds = "{:g} to {:g}".format(*plan["bounds"][name]) if name in plan["bounds"] else "fixed"
        rows.append([labelled(name, plan["units"][name]), value if isinstance(value, str) else f"{value:g}", bounds])
    source = ", ".join(plan["load_files"]) or "the model's own simulation"
    lines = [
        f"{plan['study']}: the inputs are in order ({plan['path']}).",
        "",
        *table(rows),
        "",
        f"Goal: least mass with Pf at most {plan['target']:g} over {plan['cycles']:.3g} cycles",
        f"Loads: {plan['blocks']} blocks ({plan['scaled_blocks']} scaled) from {source}",
        *("Static {}: {mean:g} {unit}, standard deviation {std:g}".format(n, **s) for n, s in plan["static"].items()),
        "Material: modulus {modulus:g} MPa, yield strength {yield_strength:g} MPa".format(**plan["material"]),
        "S-N curve: {knee_stress:g} MPa at {knee_cycles:g} cycles, slope {slope:g}, {miner}; failure at a damage "
        "of {allowable_damage:g}".format(**plan["fatigue"]),
        f"Training: FE runs of {plan['training_designs']} designs, and {plan['validation_designs']} to validate",
        f"Search: {plan['generations']} generations of {plan['population']} designs on the surrogate",
        f"Verification: the baseline and up to {plan['most_rounds']} rounds; two training runs and one on a "
        "fine mesh for each design",
    ]
    return "\n".join(lines + warning_lines(plan["warnings"]))
