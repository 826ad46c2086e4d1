"""The text of the study to complete, and of its page."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from fe_adapters.cad.imported import ImportedSolid
from rbdo.kinds.from_step.choices import choices
from rbdo.report.setup_page import setup_page
from rbdo.runtime.store import digest
from rbdo.study.cad_part.faces import record
from rbdo.study.cad_part.unfinished import PAGE

# Every value that decides a result is a comment, so that none can be used without being chosen.
_STUDY = """\
{heading}
# A study to complete. Open {page} in a browser: there you click faces, choose the rest, and save this file.
# Or remove the "#" before the keys that you need, and replace their values, which are only examples.
format_version = 1
name = {name}

[part]
file = {file}{solid}
# supports = [{{ faces = "held" }}]  # clamped, unless you give a type: {supports}
# inertia_relief = true  # for a part that is free to move

# Each point, in mm, picks the nearest face. The part spans {spans}.
[part.faces]
# held = [[x, y, z]]
# loaded = [[x, y, z], [x, y, z]]

# The types are {loads}.
[part.loads]
# push = {{ type = "force", faces = "loaded", direction = [0, 0, -1] }}

# Optional: faces that the search may move along their outward normal. Without any, the part is assessed as it is.
[design]
# wall = {{ offset = "flanks", bounds = ["-2 mm", "1 mm"] }}

# Each file has a column for each load, titled like "push [N]", and occurs so many times in a service life.
[loads]
# files = ["ride.csv"]
# repeats = [20000]
# scatter = 0.1  # standard deviation of ln(load), from user to user

[fatigue]
# material = "S355"  # a bundled material; the page lists them, and takes your own values too

[reliability]
# target = 1e-4  # the allowed probability of failure within the service life
"""


def study_text(heading: str, step: Path, solid: ImportedSolid, chosen: int | str | None) -> str:
    types = {role: [each["name"] for each in kinds] for role, kinds in choices()["types"].items()}
    spans = (f"{axis} = {low:g} to {high:g}" for axis, (low, high) in zip("xyz", solid.box.T.round(2) + 0, strict=True))
    return _STUDY.format(
        heading=heading,
        page=PAGE,
        name=_quoted(step.stem[:200]),
        file=_quoted(step.name),
        solid="" if chosen is None else f"\nsolid = {_quoted(chosen) if isinstance(chosen, str) else chosen}",
        supports=", ".join(types["support"][1:]),
        loads=", ".join(types["load"]),
        spans=", ".join(spans),
    )


def page_text(heading: str, step: Path, solid: ImportedSolid, study: str) -> str:
    """The page knows only whole faces, such as both halves of a bore together."""
    wholes = list(dict.fromkeys(tuple(sorted(face.whole)) for face in solid.faces))
    places = {number: place for place, whole in enumerate(wholes) for number in whole}
    faces = [_face(solid, whole, places) for whole in wholes]
    given = choices() | {"heading": heading, "study": study, "digest": digest(solid.brep), "faces": faces}
    size = " \N{MULTIPLICATION SIGN} ".join(f"{each:.4g}" for each in np.ptp(solid.box, axis=0))
    facts = [solid.name, f"{size} mm", f"{solid.volume / 1000:.4g} cm\N{SUPERSCRIPT THREE}"]
    facts += [f"converted from {solid.unit}"] if solid.unit != "mm" else []
    triangles = [np.concatenate([solid.faces[number].triangles for number in whole]) for whole in wholes]
    return setup_page(step.name, " \N{MIDDLE DOT} ".join(filter(None, facts)), solid.repairs, triangles, given)


def _face(solid: ImportedSolid, whole: tuple[int, ...], places: dict[int, int]) -> dict[str, Any]:
    pieces = {number: solid.faces[number] for number in whole}
    largest = max(pieces, key=lambda number: pieces[number].area)
    face = pieces[largest]
    return {key: getattr(face, key) for key in ("kind", "point", "normal", "axis", "centre", "origin", "radius")} | {
        "number": whole[0] + 1,
        "name": ", ".join(dict.fromkeys(each.name for each in pieces.values() if each.name)),
        "area": sum(each.area for each in pieces.values()),
        "is_hollow": face.is_hollow,
        "neighbours": sorted({places[number] for each in pieces.values() for number in each.neighbours}),
        # As pairs, since the page's JSON sorts the keys of a table.
        "record": list(record(solid, largest).items()),
    }


def _quoted(text: str) -> str:
    """JSON's escapes are TOML's too. The further ones are of characters that TOML forbids or editors break lines at."""
    return re.sub(
        "[\x7f-\x9f\u2028\u2029]", lambda found: f"\\u{ord(found[0]):04x}", json.dumps(text, ensure_ascii=False)
    )
