"""The design variables of a `[part]`, each of which moves some faces along their outward normal."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fe_adapters.cad.imported import ImportedSolid
from fe_adapters.cad.survey import written
from rbdo.basics.parameter import Parameter
from rbdo.study.origin import Origin
from rbdo.study.variables import parse_variable, unknown_key

_EXAMPLE = '{ offset = "flanks", bounds = ["-3 mm", "1 mm"] }'


def read_offsets(origin: Origin, faces: Mapping[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
    """The numbers of the faces that each variable moves. An override that gives a value keeps the file's faces."""
    design, in_file = origin.table.get("design", {}), origin.written.get("design", {})
    if not isinstance(design, dict):
        raise origin.error("design", f"this must be a table of variables, like waist = {_EXAMPLE}.")
    offsets: dict[str, tuple[int, ...]] = {}
    for name, entry in design.items():
        if not (names := _faces_of(entry) or (isinstance(in_file, dict) and _faces_of(in_file.get(name)))):
            raise origin.error(f"design.{name}", f"a variable of a [part] moves faces. Write it like {_EXAMPLE}.")
        for each in names:
            if isinstance(each, str) and each in origin.table["part"].get("faces", {}) and each not in faces:
                raise origin.error(f"design.{name}.offset", f'"{each}" is a patch. Name whole faces to move.')
            if not isinstance(each, str) or each not in faces:
                problem = unknown_key(str(each), faces).replace("key", "name")
                raise origin.error(f"design.{name}.offset", f'in [part.faces], "{each}" is an {problem}')
            for other, numbers in offsets.items():
                if set(numbers) & set(faces[each]):
                    raise origin.error(
                        f"design.{name}.offset",
                        f'{other} already moves a face of "{each}". Give each face to one variable.',
                    )
        offsets[name] = tuple(sorted({number for each in names for number in faces[each]}))
        _check_baseline(origin, name, entry)
    return offsets


def face_labels(solid: ImportedSolid, faces: Mapping[str, tuple[int, ...]]) -> tuple[str, ...]:
    """How a message names each face, with a point that picks it."""
    labels = []
    for number, face in enumerate(solid.faces):
        kind = "free-form face" if face.kind == "free-form" else face.kind
        name = next((f' "{name}"' for name, numbers in faces.items() if number in numbers), "")
        labels.append(f"the {kind}{name} at {written(face.point)}")
    return tuple(labels)


def without_faces(design: dict[str, Any]) -> dict[str, Any]:
    """The variables as any other study writes them. One that names only its faces stays at 0."""
    return {
        name: {key: value for key, value in entry.items() if key != "offset"} or 0 if isinstance(entry, dict) else entry
        for name, entry in design.items()
    }


def offset_range(entry: Any) -> tuple[float, float] | None:
    """The least and the largest value in mm. A faulty entry has none, and is refused with the rest of the study."""
    with suppress(ValueError):
        variable = parse_variable(Parameter("mm"), without_faces({"": entry})[""])
        values = [float(each) for each in variable.bounds or variable.each or [variable.baseline]]
        return min(values), max(values)
    return None


def _check_baseline(origin: Origin, name: str, entry: Any) -> None:
    ends = offset_range(entry)
    if ends and ends[0] < ends[1] and not (isinstance(entry, dict) and "baseline" in entry):
        try:
            parse_variable(Parameter("mm", default=0.0), without_faces({name: entry})[name])
        except ValueError:
            raise origin.error(
                f"design.{name}",
                "the baseline is the part as it came, so the values must include 0 mm. Add it, or give another "
                f'baseline, such as baseline = "{min(ends, key=abs):g} mm".',
            ) from None


def _faces_of(entry: Any) -> list[Any]:
    names = entry.get("offset", []) if isinstance(entry, dict) else []
    return names if isinstance(names, list) else [names]
