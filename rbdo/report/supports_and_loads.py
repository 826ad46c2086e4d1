"""How a part is held and loaded, as the tables and the picture that `rbdo check` and the reports share."""

import math
from collections.abc import Sequence

from rbdo.report.blocks import Block, Plot, Stored, Table
from rbdo.report.plots.marked_part import marked_part
from rbdo.report.text import Rows, as_shown, cell

_CAPTION = (
    "Drag to turn the part, and click the legend to hide an entry. Supports are blue, loads red to violet, and moved "
    "faces green. Each arrow shows a POSITIVE value, and its dot is the point that it acts through. A moment has two "
    "heads and a bent arrow, and an acceleration has three heads. A thin line is the lever of a force. "
    "The arrows are not to scale."
)
ON_REACTIONS = (
    "Each load acts alone. All forces act ON the part, and each moment is about the point of its row. "
    "The sum includes the levers between these points."
)
_SOURCES = {
    "largest": "the largest in the load files",
    "static": "static",
    "typical": "one of the model's typical loads",
    "unit": "one unit, as the study gives no size",
}
# Forces and moments are rounded to so many digits of the largest that a load causes.
_DIGITS = 4
_BALANCED = 1e-3
_GRAVITY = 9.80665


def picture(details: Stored) -> list[Block]:
    """A result of an earlier release has no picture, and nor has that of another program."""
    return [Plot("supports", marked_part({}, details), _CAPTION)] if "outline" in details else []


def action_rows(entries: Sequence[Stored]) -> Rows:
    rows = [[f"{each['role'].capitalize()} {each['name']}", each["action"], each["faces"]] for each in entries]
    return [["Supports and loads", "Action", "Faces"], *rows]


def reaction_blocks(reactions: Sequence[Stored], size: float, imbalance: Stored | None) -> list[Block]:
    """`size` is that of the part in mm, against which a moment counts as round-off."""
    if not reactions:
        return []
    together = [imbalance_in_words(imbalance)] if imbalance else []
    return [ON_REACTIONS, Table(reaction_rows(reactions, size)), Table(effect_rows(reactions), prose=True), *together]


def imbalance_in_words(found: Stored) -> str:
    net, share = found["rms_acceleration_m_s2"], found["share"]
    figure = f"{float(f'{round(net, 1):.3g}'):,.12g} m/s^2 ({float(f'{round(net / _GRAVITY, 2):.3g}'):,.12g} g)"
    if share < _BALANCED:
        return f"Together, the loads are in balance to {_BALANCED:.1%}. Their largest net acceleration is {figure}."
    return (
        f"Together, the loads give the free part a net acceleration of up to {figure}, at "
        f"{', '.join(map(_with_value, found['loads']))}. There, {share:.1%} of the loads is unbalanced."
    )


def reaction_rows(reactions: Sequence[Stored], size: float) -> Rows:
    rows = [["Load", "", "At x, y, z [mm]", "Fx [N]", "Fy", "Fz", "Mx [N m]", "My", "Mz"]]
    for entry in reactions:
        acting = [("load", entry["applied"]), *((each["name"], each) for each in entry["supports"])]
        force, moment = (max(abs(x) for _, each in acting for x in each[key]) for key in ("force_n", "moment_nmm"))
        # Free heating and a pressure all round have no resultant but round-off.
        force, moment = max(force, moment / size, 1.0), max(moment, 0.1 * force * size, size)
        for number, (name, each) in enumerate([*acting, ("sum", entry["sum"])]):
            is_nowhere = each is entry["sum"] or not (number or any(each["force_n"] + each["moment_nmm"]))
            place = "" if is_nowhere else point_cell(each["at_mm"], size)
            values = [*_rounded(each["force_n"], force), *_rounded([x / 1e3 for x in each["moment_nmm"]], moment / 1e3)]
            rows.append(["" if number else _with_value(entry), name, place, *values])
    return rows


def effect_rows(reactions: Sequence[Stored]) -> Rows:
    """What each load does alone. A slip in a unit shows here first."""
    columns = {
        "Load": list(map(_with_value, reactions)),
        "That value is": [_SOURCES[each["source"]] for each in reactions],
        "Rough peak stress [MPa]": [f"{float(format(each['peak_mises_mpa'], '.3g')):g}" for each in reactions],
        "Deflection [mm]": [f"{each['deflection_mm']:.3g}" if each["deflection_mm"] else "" for each in reactions],
    }
    for title, key in (
        ("Acceleration [m/s^2]", "acceleration_m_s2"),
        ("Angular [rad/s^2]", "angular_acceleration_rad_s2"),
    ):
        if key in reactions[0]:
            columns[title] = [", ".join(_rounded(each[key], max(1.0, *map(abs, each[key])))) for each in reactions]
    return list(zip(*([title, *cells] for title, cells in columns.items() if any(cells)), strict=True))


def point_cell(point: Sequence[float], size: float) -> str:
    """A point of a part of this size."""
    return ", ".join(_rounded(point, size))


def _with_value(entry: Stored) -> str:
    shown, unit = as_shown(entry["value"], entry["unit"])
    values = cell([float(f"{each:.4g}") for each in shown])
    return f"{entry['load']} = {f'({values})' if len(shown) > 1 else values} {unit}"


def _rounded(values: Sequence[float], largest: float) -> list[str]:
    decimals = _DIGITS - 1 - math.floor(math.log10(largest))
    return [f"{round(each, decimals) + 0.0:.12g}" for each in values]
