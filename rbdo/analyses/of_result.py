"""The design of a finished run, to analyse under a study that may have changed since."""

import json
from pathlib import Path

from rbdo.errors import InputError
from rbdo.fatigue.counted import usual_cap
from rbdo.report.result import load_result
from rbdo.study.fatigue import Fatigue
from rbdo.study.loading import Study
from rbdo.study.space import Design

# These change the damage of a given design in a given system.
_SECTIONS = ("model", "loads", "service", "static", "material", "fatigue")


def best_design(study: Study, folder: Path) -> tuple[Design, list[str]]:
    """Its variables, but for those that an override fixes; and warnings of where the run's study was another."""
    result = load_result(folder)
    variables, then = result.best["variables"], result.data["settings"]
    if variables.keys() != study.units.keys():
        raise InputError(
            f'{folder}: this is a run of "{result.data["study"]}", whose variables differ. Name its study.'
        )
    overridden = {key.split(".")[1] for key in study.origin.overrides if key.startswith(("design.", "system."))}
    design = {name: value for name, value in variables.items() if name not in overridden or name in study.space.free}
    now = json.loads(json.dumps(study.settings.model_dump()))
    # A quick run has fewer blocks.
    for settings in then, now:
        settings["loads"] = settings["loads"] | {"blocks": None}
    # An older run does not know the keys that came later, and had their defaults.
    then["fatigue"] = {name: each.default for name, each in Fatigue.model_fields.items()} | then["fatigue"]
    usual = usual_cap(study.settings.fatigue.fitted_criterion)
    for settings in then, now:
        settings["fatigue"]["mean_cap"] = settings["fatigue"]["mean_cap"] or usual
    changed = [name for name in _SECTIONS if then.get(name) != now.get(name)]
    readings = {settings["reliability"].get("load_scatter", "user") for settings in (then, now)}
    changed += ["reliability.load_scatter"] * (len(readings) > 1)
    changed += [
        f"system.{name}" for name, each in then["system"].items() if each.get("each", []) != now["system"][name]["each"]
    ]
    doubt = (
        f"The run in {folder} had other values for: {', '.join(changed)}. Give the same --set to analyse it as it ran."
    )
    return design, [doubt] * bool(changed)
