"""The part of a study: its variables and loads, from its model, deck or table; and the frames it is mounted on."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fe_adapters import Acceleration, Frame, FrameLoad
from fe_adapters.solvers.support_types import AnySupport, is_clamp
from rbdo.basics.parameter import Parameter
from rbdo.fe.frame_file import read_frame
from rbdo.fe.frames import Frames
from rbdo.fe.part import RIGID, Part, StepLoad, is_free
from rbdo.runtime.user_code import described
from rbdo.search.goals import ROBUSTNESS
from rbdo.search.space import Space
from rbdo.study import own_sections
from rbdo.study.cad_part.reading import read_imported_part
from rbdo.study.cad_part.unfinished import refuse_unfinished
from rbdo.study.origin import Origin
from rbdo.study.schema import CycleSettings, PartSettings
from rbdo.study.source import load_model, plain
from rbdo.study.variables import check_keys, implied_parameter

_CYCLE_MEMBERS = "level_unit typical_loads observed_blocks load_histories"
# Goals, placeholders and the front's columns have these names.
RESERVED = "mass peak_mises mesh_size deck result file pi frame objective mass_kg pf pf_low pf_high verified"
RESERVED += " extrapolated " + " ".join(ROBUSTNESS)


def read_part(origin: Origin) -> Part:
    table = origin.table
    with origin.blaming(""):
        check_keys(table, CycleSettings.model_fields, required=())
    if "deck" in table and "table" in table:
        raise origin.error("table", "a study has a [deck] or a [table], not both. Remove one.")
    if "part" in table:
        for other in sorted({"model", "deck", "table"} & set(table)):
            raise origin.error(other, "the [part] already gives the shape and its loads. Remove one of the two.")
        refuse_unfinished(origin)
        imported = read_imported_part(origin)
        _check_names(origin, imported.design)
        return Part(imported.design, {}, imported.loads, imported)
    if not {"model", "deck", "table"} & set(table):
        raise origin.error("model", 'this key is missing. Give "module:Class", or a [part], [deck] or [table] section.')
    with origin.blaming("model"):
        model = load_model(table["model"], origin.path.parent) if "model" in table else None
        _require(model, _CYCLE_MEMBERS if hasattr(model, "observed_blocks") else "")
    system = dict(getattr(model, "system", {}))
    if "deck" in table or "table" in table:
        deck = origin.checked(own_sections.DeckSection, section="deck") if "deck" in table else None
        steps = step_loads(deck or origin.checked(own_sections.TableSection, section="table"))
        return Part(_design(origin, model), system, steps, model)
    with origin.blaming("model"):
        _check_solid(model)
    if hasattr(model, "mount_points"):
        system = {"frame": Parameter(choices=(RIGID, *getattr(model, "frames", ())), or_file=True)} | system
    return Part(_design(origin, model), system, dict(getattr(model, "loads")), model)  # noqa: B009


def step_loads(section: own_sections.OwnModel) -> dict[str, StepLoad]:
    return {step.load: StepLoad(step.size, step.unit) for step in section.steps}


def _design(origin: Origin, model: Any) -> Mapping[str, Parameter]:
    """Give the design variables: those that the model declares, or else those in the file."""
    if hasattr(model, "design"):
        return model.design
    written = origin.written.get("design") or origin.table.get("design", {})
    given = origin.overrides.get("design")
    # Another model may bring other variables.
    if "model" in origin.overrides and isinstance(given, Mapping) and set(given) != set(written):
        written = plain(given)
    if not isinstance(written, dict):
        raise origin.error("design", 'this must be a table of variables, like width = ["20 mm", "40 mm"].')
    _check_names(origin, written)
    return {name: implied_parameter(entry) for name, entry in written.items()}


def _check_names(origin: Origin, variables: Iterable[str]) -> None:
    for name in variables:
        if not name.isidentifier() or name in RESERVED.split():
            raise origin.error(f"design.{name}", f'name it in letters, digits and "_", and none of: {RESERVED}.')


def _require(model: Any, members: str) -> None:
    if missing := [name for name in members.split() if not hasattr(model, name)]:
        raise ValueError(f"{type(model).__name__} lacks {', '.join(missing)}. `rbdo new DIR` writes an example.")


def _check_solid(model: Any) -> None:
    _require(model, "shape supports loads")
    name, supports, loads = type(model).__name__, model.supports, model.loads
    listed = isinstance(supports, list | tuple) and all(isinstance(each, AnySupport) for each in supports)
    if not listed or not (supports or is_free(model)):
        raise ValueError(
            f'{name}.supports must list what holds the part, like [Support("base")]. A free part has supports = [] '
            "and inertia_relief = True."
        )
    if not isinstance(getattr(model, "inertia_relief", False), bool):
        raise ValueError(f"{name}.inertia_relief must be True or False.")
    if not isinstance(loads, Mapping) or not loads or not all(hasattr(load, "unit_cases") for load in loads.values()):
        raise ValueError(f'{name}.loads must name each load, like {{"pull": Force(["tip"], (1, 0, 0))}}.')
    for load in (key for key, each in loads.items() if isinstance(each, Acceleration) and not supports):
        raise ValueError(
            f'{name} has no supports, so it falls freely, and "{load}" causes no stress. Remove that load.'
        )
    if hasattr(model, "mount_points"):
        if is_free(model):
            raise ValueError(
                f"{name} is held by its mounts, and cannot have inertia_relief too. Remove one of the two."
            )
        if not all(map(is_clamp, supports)) or [len(point) for point in model.mount_points] != [3] * len(supports):
            raise ValueError(f"{name}.mount_points needs x, y and z for each support, and each must clamp a face.")


def read_frames(origin: Origin, part: Part, settings: PartSettings) -> Frames:
    """Collect the model's own frames and those in the files that the study names, and try each."""
    if not part.mounted or "frame" not in part.system:
        return Frames({})
    known, systems = dict(getattr(part.model, "frames", {})), Space(settings.system).ends()
    loads = [load.name for load in part.loads.values() if isinstance(load, FrameLoad)]
    for name in dict.fromkeys(str(system["frame"]) for system in systems):
        if name != RIGID and name not in known:
            points = np.array(part.model.mount_points, dtype=float)
            known[name] = read_frame(origin.file("system.frame", name), points, loads)
    frames = Frames(known)
    for system in systems:
        name = str(system["frame"])
        if unknown := set(frames.followed(name)) - system.keys():
            raise origin.error("model", f'its frame "{name}" takes {min(unknown)}, which is no system parameter.')
        try:
            frame = frames.of(system)
        except Exception as error:  # The user's own code may raise anything.
            raise origin.error("model", f'its frame "{name}" failed: {described(error)}') from None
        if name != RIGID and not isinstance(frame, Frame):
            raise origin.error("model", f'its frame "{name}" must be a Frame, or a function that gives one.')
    return frames
