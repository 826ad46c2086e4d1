"""Check a study's own deck or table of runs against its variables."""

from collections.abc import Collection, Mapping

from rbdo.basics.units import factor
from rbdo.fe.deck import Deck
from rbdo.fe.field import Subsurface
from rbdo.fe.part import Part
from rbdo.fe.reading import ResultReader
from rbdo.fe.run_table import RunTable, read_run_table
from rbdo.fe.user_command import UserCommand
from rbdo.fe.user_model import Placeholders
from rbdo.search.goals import Goals
from rbdo.search.space import Space
from rbdo.study.fatigue import FatigueSection
from rbdo.study.origin import Origin
from rbdo.study.own_sections import OwnModel
from rbdo.study.schema import PartSettings
from rbdo.study.sections import MeshSection


def result_reader(section: OwnModel, mesh: MeshSection, fatigue: FatigueSection) -> ResultReader:
    """How the results of the user's deck, table or fatigue job become stress fields."""
    units = section.length_unit, section.stress_unit
    return ResultReader(*units, section.conventions, mesh.clearance or 0.0, mesh.boxes, subsurface_of(mesh, fatigue))


def subsurface_of(mesh: MeshSection, fatigue: FatigueSection) -> Subsurface:
    """What every stress field of a study must hold besides the stress on its surface."""
    return Subsurface(fatigue.support_depth, fatigue.computes_support, fatigue.material_group is not None, mesh.copies)


def placeholders_of(settings: PartSettings, part: Part) -> Placeholders:
    """The design variables and `mesh_size`, with lengths in the unit of the user's model."""
    section = settings.deck or settings.table
    assert section
    length = factor("mm", section.length_unit)
    scales = {name: length if each.unit == "mm" else 1 for name, each in part.design.items()}
    return Placeholders(scales, settings.mesh.size and settings.mesh.size * length)


def read_deck(origin: Origin, settings: PartSettings, part: Part) -> Deck | None:
    if not (section := settings.deck):
        return None
    key = "deck.file" if section.file else "deck.command"
    if section.file:
        origin.file(key, section.file)
    deck = Deck(
        origin.root(key).resolve(),
        section.file,
        tuple(section.command),
        len(section.steps),
        allow_linear_elements=section.allow_linear_elements,
        independent_steps=section.independent_steps,
    )
    _check_use(origin, settings, key, deck.names())
    deck.check(placeholders_of(settings, part).values(Space(settings.design).baseline))
    return deck


def read_runs(origin: Origin, settings: PartSettings, part: Part, goals: Goals) -> RunTable | None:
    if not (section := settings.table):
        return None
    baseline = Space(settings.design | settings.system).baseline
    units = {name: parameter.unit for name, parameter in part.design.items()}
    # A command could not fill these columns for its own runs.
    columns = (goals.names | {"mass"}) - goals.known_at_once(baseline).keys()
    table = read_run_table(origin.file("table.file", section.file), units, [] if section.command else sorted(columns))
    if section.command:
        command = UserCommand(section.command, origin.root("table.command"), "result")
        with origin.blaming("table.command"):
            names = command.names()
        _check_use(origin, settings, "table.command", names)
        with origin.blaming("table.command"):
            command.check(placeholders_of(settings, part).values(baseline))
    _check_coverage(origin, settings, table, units)
    return table


def _check_use(origin: Origin, settings: PartSettings, key: str, names: Collection[str]) -> None:
    """Refuse a variable that reaches no placeholder, as it would seem to make no difference."""
    if "mesh_size" in names and not settings.mesh.size:
        raise origin.error("mesh.size", f"this key is missing, and <mesh_size> in {key} needs it. Add it.")
    if settings.mesh.size and "mesh_size" not in names:
        raise origin.error("mesh.size", f"nothing in {key} uses it. Write <mesh_size> there, or remove this key.")
    for name in settings.design:
        if name not in names and set(names) <= {*settings.design, "mesh_size"}:
            raise origin.error(f"design.{name}", f"nothing in {key} uses it. Write <{name}> where it belongs.")


def _check_coverage(origin: Origin, settings: PartSettings, table: RunTable, units: Mapping[str, str]) -> None:
    varied, has_command = 0, bool(settings.table and settings.table.command)
    for name, variable in settings.design.items():
        (low, high), wanted = table.span(name), variable.bounds or (float(variable.baseline),) * 2
        varied += low < high
        # A surrogate can reach a little beyond its data; with a solver, verification guards it.
        reach = (1.0 if has_command else 0.25) * (high - low) + 1e-7 * abs(high)
        if wanted[0] < low - reach or wanted[1] > high + reach:
            covered = f"{low:g} to {high:g}" if low < high else f"only {low:g}"
            raise origin.error(
                f"design.{name}",
                f"the runs in {table.path.name} cover {covered} {units[name]}, which says too little about values "
                "this far outside. Keep closer to them, or add runs.",
            )
        in_common = name in settings.tolerance.variables and len(table.rows) == 1
        if low == high and (in_common or name in settings.tolerance.own) and not has_command:
            raise origin.error(
                "tolerance.variables" if in_common else f"tolerance.{name}",
                f"the runs in {table.path.name} all have the same {name}, so its effect is not known. "
                "Add runs that vary it.",
            )
    if 1 < len(table.rows) < (least := max(varied + 3, 4)):
        raise origin.error(
            "table.file",
            f"{len(table.rows)} runs are too few to learn from. Give at least {least}, or one to assess as it is.",
        )
