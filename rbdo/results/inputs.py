"""A result's basis in words: the inputs that decide its failure probability, and how to read its numbers."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from fe_adapters.solvers.support_types import Hinged, Pinned, is_clamp
from rbdo.fe.field import StressField
from rbdo.fe.part import Part
from rbdo.loads.history import History
from rbdo.loads.service import Service
from rbdo.report.text import as_shown, cell
from rbdo.study.schema import CycleSettings, HistorySettings, JobSettings
from rbdo.study.tolerances import ToleranceSection

Settings = CycleSettings | HistorySettings | JobSettings
_MOST_FILES = 20


# The conventions depend on these keys.
_KEYS = {"fatigue", "fatigue.criterion", "loads", "loads.scatter", "reliability", "reliability.load_scatter"}
_COMMON = {
    "sn_curve": "at 50 % survival; ln(knee stress) is normal, and the part is as strong as its weakest link",
    "pf": "that any point's Miner sum passes the allowable damage in the service life, or the largest load ruptures it",
    "pf_interval": "95 %: where more tests, longer records and a perfect model could put Pf; pf is the mean over these",
    "lives": "how many service lives the worst point lasts, at the median of loads and strength, after any [tests]",
    "lives_band": "5 % to 95 % of those lives for the median user, with the scatter of strength and all uncertainty",
    "singular_points": "stress within mesh.clearance of a support or singular face, or in mesh.exclude, is left out",
    "settings": "in N, mm, MPa, K and kg; variables in their own units",
}
_BLOCKS = {
    "cycles": "one block is one cycle; true FE is rainflow-counted on each plane too, and the larger damage counts",
    "load_scatter": "from user to user: one user stays on one quantile curve; log-normal tail above 95 %",
}
_COUNTED = {
    "cycles": "rainflow on each plane; each file repeats, so its residue closes; one more cycle spans all files",
    "load_scatter": "from user to user: one log-normal factor on all loads that are not static",
}


def input_lines(
    settings: Settings, part: Part, service: Service | History, files: Sequence[Path], field: StressField | None = None
) -> list[str]:
    """A solved `field` shows whether any support has a clearance."""
    fatigue, mesh = settings.fatigue, settings.mesh
    singular = " and ".join(_with_clearance(settings, part, field)) if mesh.clearance else ""
    left_out = [f"stress within {mesh.clearance:g} mm of {singular}"] if singular else []
    left_out += [f"{len(mesh.exclude)} of your boxes, in mesh.exclude"] if mesh.exclude else []
    chosen = ", ".join(f"mesh.{key} = {length:g} mm" for key, length in mesh.chosen.items())
    return [
        *_file_lines(settings, part),
        *_load_lines(settings, part, service, files),
        *([f"Factor on these loads: {settings.loads.factor:g}"] if settings.loads.factor != 1 else []),
        *_static_lines(settings, part),
        f"Material: yield strength {settings.material.yield_strength:g} MPa",
        "S-N curve of the part: {knee_stress:.4g} MPa at {knee_cycles:g} cycles and 50 % survival, slope {slope:g}, "
        "Miner rule {miner}; {source}".format(**fatigue.described),
        f"Criterion: {fatigue.criterion}; failure at a damage of {fatigue.allowable_damage:g}",
        f"Scatter, as standard deviations of the logarithm: {'; '.join(_scatters(settings))}",
        *([] if isinstance(settings, JobSettings) else _tolerance_lines(settings.tolerance, part)),
        *(f"Test of the part, {name}: {each.in_words()}" for name, each in settings.tests.items()),
        *([f"Chosen by rbdo from the part's proportions: {chosen}"] if chosen else []),
        f"Not assessed: {'; '.join(left_out) or 'nothing is left out'}",
    ]


def _with_clearance(settings: Settings, part: Part, field: StressField | None) -> Iterator[str]:
    if getattr(settings, "deck", None) or getattr(settings, "table", None):
        yield "supports and singular faces"
        return
    supports = getattr(part.model, "supports", ())
    if any(map(is_clamp, supports)) or (field and field.in_clearance is not None and field.in_clearance.any()):
        yield "supports"
    elif not field and not all(isinstance(each, Pinned | Hinged) for each in supports):
        # Only a mesh tells a plane of symmetry from a clamp, and whether springs or the edge of a roller act as one.
        yield "any support that acts as a clamp"
    if getattr(part.model, "singular_faces", ()):
        yield "singular faces"


def _file_lines(settings: Settings, part: Part) -> Iterator[str]:
    if not isinstance(settings, JobSettings) and (section := settings.part):
        solid = "" if section.solid is None else f", solid {section.solid}"
        yield f"Part: {section.file}{solid}, drawn in {part.model.unit}; its SHA-256 begins with {section.sha256[:12]}"


def _tolerance_lines(tolerance: ToleranceSection, part: Part) -> Iterator[str]:
    if tolerance.std:
        yield f"Tolerance: standard deviation {tolerance.std:g} mm, on {cell(tolerance.variables)}"
    for name, own in tolerance.own.items():
        unit = {**part.design, **part.system}[name].unit
        size = f"{100 * own.std:g} % of its value" if own.is_share else f"{own.std:g} {unit}".strip()
        yield f"Tolerance of {name}: standard deviation {size}"


def _load_lines(settings: Settings, part: Part, service: Service | History, files: Sequence[Path]) -> Iterator[str]:
    if isinstance(service, Service):
        assert isinstance(settings, CycleSettings)
        life, source = settings.service, ", ".join(file.name for file in files) or "the model's own simulation"
        yield (
            f"Loads: {life.distance / life.distance_per_cycle:.3g} cycles in {life.distance / 1e6:g} km, in "
            f"{len(service.blocks)} blocks ({service.blocks.scaled.sum()} scaled) from {source}"
        )
        return
    for file, (first, end) in zip(files[:_MOST_FILES], pairwise(service.file_starts), strict=False):
        steps, repeats = service.starts[end] - service.starts[first], service.repeats[first:end].sum()
        if end - first > 1:
            yield f"Collective {file.name}: {end - first} classes, {repeats:g} cycles in a life"
        else:
            yield f"History {file.name}: {steps} steps, {repeats:g} times in a life"
    if len(files) > _MOST_FILES:
        yield f"... and {len(files) - _MOST_FILES} more histories"
    for name, values in service.values.items():
        (low, high), unit = as_shown([values.min(), values.max()], part.loads[name].unit)
        yield f"Load {name}: {low:g} to {high:g} {unit}"


def _static_lines(settings: Settings, part: Part) -> Iterator[str]:
    for name, each in settings.static.items():
        (mean, std), unit = as_shown([each.mean, each.std], part.loads[name].unit)
        yield f"Static {name}: {mean:g} {unit}, standard deviation {std:g}"


def _scatters(settings: Settings) -> Iterator[str]:
    def said(name: str, section: Any, key: str) -> str:
        value, source = getattr(section, key), "" if key in section.model_fields_set else " (by default)"
        return f"{name} {value:g}{source}" if value else f"{name} none{source}"

    yield said("strength", settings.fatigue, "strength_scatter")
    if isinstance(settings, CycleSettings):
        yield "loads as in their cycles"
        yield said("distance", settings.service, "distance_scatter")
    else:
        yield said("loads", settings.loads, "scatter")
        yield said("repeats", settings.loads, "repeats_scatter")


def conventions(settings: Settings) -> dict[str, str]:
    counted, criterion = not isinstance(settings, CycleSettings), settings.fatigue.criterion
    own = _COUNTED if counted else _BLOCKS
    if settings.load_scatter == "none":
        own = own | {"load_scatter": "none: every user applies exactly the loads of the files"}
    elif settings.load_scatter == "cycle":
        mixture = "the log-normal factor changes with each repeat" if counted else "damage is averaged in each class"
        own = own | {"load_scatter": f"from cycle to cycle: all users meet the same mixture, and {mixture}"}
    stress = f'the equivalent amplitude (not range) by "{criterion}", scaled to fully reversed uniaxial stress'
    return {"stress": stress} | _COMMON | own


def sweep_conventions(settings: Settings, varied: Collection[str]) -> dict[str, dict[str, str]]:
    """Give a sweep's field `conventions`, unless they differ from case to case."""
    return {} if _KEYS.intersection(varied) else {"conventions": conventions(settings)}
