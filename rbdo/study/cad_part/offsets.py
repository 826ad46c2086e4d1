"""The design variables of a `[part]`, each of which moves some faces along their outward normal."""

from collections.abc import Mapping
from typing import Any

from rbdo.study.origin import Origin
from rbdo.study.variables import unknown_key

_EXAMPLE = '{ offset = "flanks", bounds = ["-3 mm", "1 mm"] }'


def read_offsets(origin: Origin, faces: Mapping[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
    """The numbers of the faces that each variable moves. An override that gives a value keeps the file's faces."""
    design, written = origin.table.get("design", {}), origin.written.get("design", {})
    if not isinstance(design, dict):
        raise origin.error("design", f"this must be a table of variables, like waist = {_EXAMPLE}.")
    offsets = {}
    for name, entry in design.items():
        if not (names := _faces_of(entry) or (isinstance(written, dict) and _faces_of(written.get(name)))):
            raise origin.error(f"design.{name}", f"a variable of a [part] moves faces. Write it like {_EXAMPLE}.")
        for each in names:
            if not isinstance(each, str) or each not in faces:
                problem = unknown_key(str(each), faces).replace("key", "name")
                raise origin.error(f"design.{name}.offset", f'in [part.faces], "{each}" is an {problem}')
        offsets[name] = tuple(sorted({number for each in names for number in faces[each]}))
    return offsets


def without_faces(design: dict[str, Any]) -> dict[str, Any]:
    """The variables as any other study writes them. One that names only its faces stays at 0."""
    return {
        name: {key: value for key, value in entry.items() if key != "offset"} or 0 if isinstance(entry, dict) else entry
        for name, entry in design.items()
    }


def _faces_of(entry: Any) -> list[Any]:
    names = entry.get("offset", []) if isinstance(entry, dict) else []
    return names if isinstance(names, list) else [names]
