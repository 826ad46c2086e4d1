"""The entities of a STEP file that the CAD kernel itself has written, to read and to replace.

It is no reader of users' files: it relies on the kernel's regular form, in mm and radians and with no names.
"""

import re
import tempfile
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from fe_adapters.arrays import FloatArray

_TOKEN = re.compile(r"'[^']*'|[()]|[^(),\s]+")
_WORDS = {".T.": True, ".F.": False}


class StepText:
    """Entities by their references, such as "#12"."""

    def __init__(self, shape: Any) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "solid.step"
            shape.WriteStep(str(path))
            self._head, data = path.read_text(encoding="latin-1").split("\nDATA;", 1)
        self._entities: dict[str, str] = dict(re.findall(r"(#\d+) ?= ?([^;]*);", data.replace("\n", "")))

    def __getitem__(self, reference: str) -> dict[str, list[Any]]:
        """The arguments of each of the entity's types. A rational spline has several types, and most others one."""
        stack: list[list[Any]] = [[]]
        for token in _TOKEN.findall(self._entities[reference]):
            if token == "(":
                stack.append([])
            elif token == ")":
                stack[-2].append(stack.pop())
            else:
                stack[-1].append(float(token) if token[0] in "-0123456789" else _WORDS.get(token, token))
        items = stack[0][0] if len(stack[0]) == 1 else stack[0]
        return dict(zip(items[::2], items[1::2], strict=True))

    def simple(self, reference: str) -> tuple[str, list[Any]]:
        """The entity's first type, and its arguments after the name."""
        kind, arguments = next(iter(self[reference].items()))
        return kind, arguments[1:]

    def all_of(self, *kinds: str) -> list[str]:
        return [reference for reference, entity in self._entities.items() if entity.split("(")[0] in kinds]

    def vector(self, reference: str) -> FloatArray:
        """The coordinates of a point or a direction."""
        return np.array(self.simple(reference)[1][0])

    def frame(self, reference: str) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The origin, the axis, and the direction from which angles are measured."""
        origin, axis, across = map(self.vector, self.simple(reference)[1])
        return origin, axis, across

    def copied(self) -> "StepText":
        other = copy(self)
        other._entities = dict(self._entities)
        return other

    def put(self, reference: str, kind: str, *arguments: Any) -> str:
        self._entities[reference] = kind + _written(("''", *arguments))
        return reference

    def add(self, kind: str, *arguments: Any) -> str:
        return self.put(f"#{len(self._entities) + 1}", kind, *arguments)

    def add_point(self, point: FloatArray) -> str:
        return self.add("CARTESIAN_POINT", point)

    def add_frame(self, origin: FloatArray, axis: FloatArray, across: FloatArray) -> str:
        directions = self.add("DIRECTION", axis), self.add("DIRECTION", across)
        return self.add("AXIS2_PLACEMENT_3D", self.add_point(origin), *directions)

    def shape(self) -> Any:
        """Let the kernel read it. It adds each curve that is missing in the parameters of a face."""
        from netgen import occ

        data = "".join(f"{reference}={entity};\n" for reference, entity in self._entities.items())
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "solid.step"
            path.write_text(f"{self._head}\nDATA;\n{data}ENDSEC;\nEND-ISO-10303-21;\n", encoding="latin-1")
            return occ.OCCGeometry(str(path)).shape


def _written(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return ".T." if value else ".F."
    if isinstance(value, str | int | np.integer):
        return str(value)
    if isinstance(value, float):
        return f"{value:.16E}"
    return f"({','.join(map(_written, value))})"
