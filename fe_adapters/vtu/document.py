"""The mesh and the arrays in a `.vtu` file, decoded one at a time.

meshio 5.3 would hold the whole file in memory several times over, and unpack an array to any size. It may also swap
raw appended arrays of equal size without a word, and drops the cells of all pieces but the last.
"""

import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from xml.parsers.expat import ExpatError

import numpy as np

from fe_adapters.arrays import FloatArray, IntArray
from fe_adapters.errors import ResultFileError
from fe_adapters.vtu.encoding import from_base64, from_bytes, from_text
from fe_adapters.vtu.layout import Entry, Layout

# By VTK's number: meshio's name, and the number of nodes.
_CELLS = {
    0: ("empty", 0),
    1: ("vertex", 1),
    3: ("line", 2),
    5: ("triangle", 3),
    9: ("quad", 4),
    10: ("tetra", 4),
    12: ("hexahedron", 8),
    13: ("wedge", 6),
    14: ("pyramid", 5),
    21: ("line3", 3),
    22: ("triangle6", 6),
    23: ("quad8", 8),
    24: ("tetra10", 10),
    25: ("hexahedron20", 20),
    26: ("wedge15", 15),
    27: ("pyramid13", 13),
    28: ("quad9", 9),
    29: ("hexahedron27", 27),
    32: ("wedge18", 18),
    35: ("line4", 4),
}
# The first triangle of VTK's linear wedge faces outwards.
_WEDGE = np.array([0, 2, 1, 3, 5, 4])


@dataclass(frozen=True)
class Array:
    """What the file says about an array. `components` holds "" for each one without a name."""

    name: str
    components: tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    """`points[point, 3]` and `cells[type][cell, node]`."""

    points: FloatArray
    cells: dict[str, IntArray]


class Document:
    def __init__(self, path: Path) -> None:
        self._path = path
        with self._contained():
            self._layout = layout = Layout(path)
            if layout.root.get("compressor") == "vtkLZ4DataCompressor":
                raise ResultFileError(f"{path}: LZ4 cannot be read. Save it uncompressed, or with zlib or LZMA.")
            if len(layout.pieces) != 1:
                raise ResultFileError(
                    f"{path}: the file holds {len(layout.pieces)} pieces of an unstructured grid, not one. "
                    "In ParaView, apply Merge Blocks and Clean to Grid, and save the result as .vtu."
                )
            self.points, self._cells = (int(layout.pieces[0][f"NumberOf{things}"]) for things in ("Points", "Cells"))
            if min(self.points, self._cells) < 0:
                raise ValueError("it announces a negative count")
            self.point_arrays = [_described(entry) for entry in self._section("PointData")]
            self.cell_arrays = [_described(entry) for entry in self._section("CellData")]
        self._named = {(entry.section, entry.attributes.get("Name", "")): entry for entry in layout.entries}

    def grid(self) -> Grid:
        if not self._cells:
            raise ResultFileError(f"{self._path}: the file has no cells. Save it with its mesh, or as a CSV table.")
        with self._contained():
            if [entry.width for entry in self._section("Points")] != [3]:
                raise ValueError("the points have not three coordinates")
            points = self._numbers(self._section("Points")[0], 3 * self.points).reshape(-1, 3)
            return Grid(points.astype(np.float64), self._cell_nodes())

    def field(self, array: Array) -> FloatArray:
        """`[point, component]`, of one of `point_arrays`."""
        with self._contained():
            entry = self._named["PointData", array.name]
            return self._numbers(entry, self.points * entry.width).reshape(self.points, entry.width)

    def _cell_nodes(self) -> dict[str, IntArray]:
        def integers(name: str, count: int) -> IntArray:
            return self._numbers(self._named["Cells", name], count).astype(np.int64, copy=False)

        types = integers("types", self._cells)
        kinds, firsts, kind = np.unique(types, return_index=True, return_inverse=True)
        if unknown := [str(number) for number in kinds if number not in _CELLS][:5]:
            raise ResultFileError(
                f"{self._path}: the file has voxels, polygons, polyhedra or other cells that cannot be used, of VTK's "
                f"type {', '.join(unknown)}. Export the solver's own mesh of linear or quadratic elements, "
                "or apply ParaView's Tetrahedralize."
            )
        ends = integers("offsets", self._cells)
        if not np.array_equal(ends, np.cumsum(np.array([_CELLS[number][1] for number in kinds])[kind])):
            raise ValueError("a cell has not the number of points of its type")
        nodes = integers("connectivity", int(ends[-1]))
        if nodes.min(initial=0) < 0 or nodes.max(initial=0) >= self.points:
            raise ValueError("a cell names a point that does not exist")
        cells = {}
        for number in types[np.sort(firsts)]:
            name, size = _CELLS[number]
            cells[name] = nodes[ends[types == number, None] - size + (_WEDGE if name == "wedge" else np.arange(size))]
        return cells

    def _section(self, name: str) -> list[Entry]:
        return [entry for entry in self._layout.entries if entry.section == name]

    def _numbers(self, entry: Entry, count: int) -> np.ndarray:
        data, kind = self._layout.content(entry), entry.attributes["type"]
        if entry.attributes.get("format", "ascii") == "ascii":
            numbers = from_text(data, kind)
        else:
            data = data if entry.is_appended and self._layout.is_raw else from_base64(data)
            numbers = from_bytes(data, kind, count, self._layout.root)
        if len(numbers) != count:
            raise ValueError(f'"{entry.attributes.get("Name", "")}" holds {len(numbers):,} numbers, not {count:,}')
        return numbers

    @contextmanager
    def _contained(self) -> Iterator[None]:
        try:
            yield
        except ResultFileError:
            raise
        except (ValueError, LookupError, OverflowError, ExpatError, zlib.error, lzma.LZMAError) as error:
            cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
            raise ResultFileError(
                f"{self._path}: the file is cut off, damaged or no VTU file ({cause}). "
                "Export it again, as an XML unstructured grid, uncompressed or with zlib or LZMA."
            ) from None


def _described(entry: Entry) -> Array:
    components = tuple(entry.attributes.get(f"ComponentName{index}", "") for index in range(entry.width))
    return Array(entry.attributes.get("Name", ""), components)
