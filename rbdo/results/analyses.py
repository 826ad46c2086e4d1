"""The analyses that lie in a run's folder, as chapters of its report."""

from pathlib import Path
from typing import Any

from rbdo.basics.errors import InputError
from rbdo.report.analyses import TITLES, analysis_blocks
from rbdo.report.blocks import Block, Chapter, Stored, warnings
from rbdo.results.files import read_details, read_document
from rbdo.results.folder.output import located
from rbdo.study.fatigue import FatigueSection

ANALYSES = "analyses"
# These change the damage of a given design in a given system, or its scatter.
_SECTIONS = ("model", "part", "loads", "service", "static", "tolerance", "material", "fatigue")


def figure_name(kind: str) -> str:
    return f"{kind}.figure.json"


def stored_analyses(folder: Path, run: Stored) -> list[Block]:
    sections: list[Block] = []
    for kind, title in TITLES.items():
        if (path := located(folder, f"{kind}.json")).is_file():
            try:
                data = read_document(path)
                figure = read_details(located(folder, f"{kind}.json", figure_name(kind)), data).get("figure")
                changed = differences(run["settings"], data["settings"]) if "settings" in data else []
                blocks = analysis_blocks(data, figure, run, changed)
            except (InputError, LookupError, TypeError):
                message = f"{folder.name}/{path.name} cannot be read. Move it away, and run this analysis again."
                blocks = [warnings([message])]
            sections.append(Chapter(title, blocks))
    return sections


def differences(first: Stored, second: Stored) -> list[str]:
    """The parts of two studies' stored settings that would give one design another damage."""
    first, second = _comparable(first), _comparable(second)
    return [name for name in first | second if first.get(name) != second.get(name)]


def _comparable(settings: Stored) -> dict[str, Any]:
    if "kind" in settings:
        return {name: value for name, value in settings.items() if name not in ("optimizer", "cluster")}
    # An older run does not know the keys that came later, and had their defaults.
    fatigue = FatigueSection.model_construct(**settings["fatigue"])
    loads = {"accept": [], "factor": 1.0} | settings["loads"]
    return (
        {name: settings.get(name) for name in _SECTIONS}
        # A quick run has fewer blocks.
        | {"loads": loads | {"blocks": None}, "fatigue": dict(fatigue) | {"mean_cap": fatigue.cap}}
        # They decide whether a design is feasible, but do not change the damage.
        | {"material": settings["material"] | {"allow_yield": None, "elongation": None}}
        | {"reliability.load_scatter": settings["reliability"].get("load_scatter", "user")}
        | {"tests": settings.get("tests", {})}
        | {f"system.{name}": each.get("each", []) for name, each in settings["system"].items()}
    )
