"""What a study of a STEP file still lacks, all at once."""

from typing import Any

from rbdo.basics.errors import InputError
from rbdo.study.cad_part.section import CadPartSection
from rbdo.study.load_sections import HistoryLoads
from rbdo.study.origin import Origin

PAGE = "setup.html"


def refuse_unfinished(origin: Origin) -> None:
    """A misspelt key is left to the check of its section, and so is a single gap in a study that has no page."""
    table, page = origin.table, origin.path.with_name(PAGE)
    part, loads, fatigue = (_section(table, name) for name in ("part", "loads", "fatigue"))
    if part.keys() - CadPartSection.model_fields.keys() or loads.keys() - HistoryLoads.model_fields.keys():
        return
    given = {
        "part.supports: what holds the part, or else inertia_relief = true": (
            part.get("supports") or part.get("inertia_relief")
        ),
        "part.loads: where the loads act": part.get("loads"),
        "loads.files: the load histories, with a column for each load": "files" in loads,
        "loads.repeats: how often each file occurs in a service life": "repeats" in loads,
        "loads.scatter: the standard deviation of ln(load) from user to user": "scatter" in loads,
        "fatigue.material: a bundled material, or else your own values": fatigue or table.get("material"),
    }
    missing = [f"\n  {key}" for key, value in given.items() if not value]
    if page.is_file() and missing:
        fix = f"Open {page} in a browser, complete the study there and save it over this file. Or add the keys by hand."
    elif len(missing) > 1:
        fix = "Add these keys. `rbdo new DIR --from PART.step` writes a page on which you can choose them."
    else:
        return
    raise InputError(f"{origin.path}: this study is not finished. It lacks:{''.join(missing)}\n{fix}")


def _section(table: dict[str, Any], name: str) -> dict[str, Any]:
    return section if isinstance(section := table.get(name), dict) else {}
