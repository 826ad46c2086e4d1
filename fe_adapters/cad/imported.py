"""A solid that was read from a CAD file, as plain values that any process can take."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fe_adapters.arrays import FloatArray


@dataclass(frozen=True)
class CadFace:
    """One face of an imported solid. Lengths are in mm.

    Attributes:
        name: its name in the file, or "". It is the user's text, and may hold any character.
        kind: "plane", "cylinder", "cone", "sphere", "torus" or "free-form".
        triangles: `[triangle, 3, 3]`, counter-clockwise seen from outside.
        point: a point well inside the face, which picks it and no other.
        whole: the numbers of the faces that count as one with it, its own included, such as both halves of a bore.
        axis: the outward normal of a plane, or the axis of a surface of revolution. A sphere has none.
        centre: the centroid of the `whole`, which lies on the axis of a plain bore.
        radius: that of a cylinder or a sphere.
        normal: the outward normal at `point`.
        origin: the point of the axis of revolution that is nearest to `centre`, or the centre of a sphere.
        neighbours: the numbers of the faces with which it shares an edge.
        sag: how far the triangles may be from the true face and its edges.
    """

    name: str
    kind: str
    area: float
    triangles: FloatArray
    point: tuple[float, ...]
    whole: tuple[int, ...]
    axis: tuple[float, ...] | None
    centre: tuple[float, ...]
    radius: float | None
    normal: tuple[float, ...]
    origin: tuple[float, ...] | None
    neighbours: tuple[int, ...]
    sag: float

    @property
    def is_hollow(self) -> bool:
        """Whether it faces its own axis, as the wall of a hole does."""
        if not (self.origin and self.axis):
            return False
        outward = np.cross(self.axis, np.subtract(self.point, self.origin))
        return bool(outward @ np.cross(self.axis, self.normal) < 0)


@dataclass(frozen=True)
class ImportedSolid:
    """One sound solid in mm.

    Attributes:
        brep: the solid as text, for `from_brep`. Its faces are in the order of `faces`.
        name: its name in the file, or "".
        unit: the file's own unit of length.
        repairs: a sentence for each thing that was healed.
    """

    brep: str
    name: str
    faces: tuple[CadFace, ...]
    volume: float
    unit: str
    repairs: tuple[str, ...]

    @property
    def box(self) -> FloatArray:
        """The lowest and the highest corner of the triangles, `[2, 3]`."""
        corners = np.concatenate([face.triangles for face in self.faces]).reshape(-1, 3)
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @property
    def diagonal(self) -> float:
        return math.dist(*self.box)


@dataclass(frozen=True)
class SolidSummary:
    """A solid in a file, counted from 1, with the `size` and `middle` of its box. An open one has no `volume`."""

    number: int
    name: str
    volume: float | None
    size: tuple[float, ...]
    middle: tuple[float, ...]


def to_brep(shape: Any, triangles: bool = False) -> str:
    """Write a shape of `netgen.occ` as text, without the names of its faces."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "solid.brep"
        shape.WriteBrep(str(path), withTriangles=triangles, version=3)
        return path.read_text(encoding="ascii")


def from_brep(text: str) -> Any:
    """Build a new shape of `netgen.occ`, whose faces have no names."""
    from netgen import occ

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "solid.brep"
        path.write_text(text, encoding="ascii")
        return occ.OCCGeometry(str(path)).shape
