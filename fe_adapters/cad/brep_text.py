"""What `netgen.occ` does not tell of a shape, but writes in the kernel's BREP format: senses, tolerances, triangles."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import islice

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from fe_adapters.arrays import FloatArray, IntArray

_CHILDREN = re.compile(r"^([01]{7})$(.*)", re.MULTILINE | re.DOTALL)
_TRIANGULATION = re.compile(r"^2  (\d+)$", re.MULTILINE)
_SENSES = {"+": 1, "-": -1}

Triangulation = tuple[FloatArray, FloatArray, IntArray]
# The number and the power of each elementary move. A record stands for one shape at each such place.
_Moves = tuple[tuple[int, int], ...]


class BrepText:
    """A shape in the BREP format. Faces, edges and vertices come in the order in which `netgen.occ` lists them."""

    def __init__(self, text: str) -> None:
        self._geometry, topology = text.split("\nTShapes ")
        *records, self._root = topology.split("\n", 1)[1].split("*")
        # The format numbers its records from the last one.
        self._records = {len(records) - place: record.lstrip() for place, record in enumerate(records)}

    def face_senses(self) -> list[int]:
        """For each face, 1 if the normal of its surface points outwards, or else -1."""
        return [senses[0] or 1 for _, senses in self._uses("Fa")]

    def triangulations(self) -> Iterator[Triangulation]:
        """For each face, its nodes before it is placed, their places on its surface, and its triangles."""
        words = self._geometry.split("\nTriangulations ")[1].split()
        values, start = np.array(words[1:], dtype=float), 0
        found: list[Triangulation] = [(np.empty((0, 3)), np.empty((0, 2)), np.empty((0, 3), dtype=np.int64))]
        for _ in range(int(words[0])):
            nodes, triangles = int(values[start]), int(values[start + 1])
            ends = start + np.cumsum([5, 3 * nodes, 2 * nodes, 3 * triangles])
            places, parameters, corners = (values[ends[part] : ends[part + 1]] for part in range(3))
            found.append((places.reshape(-1, 3), parameters.reshape(-1, 2), corners.reshape(-1, 3).astype(int) - 1))
            start = ends[-1]
        for face, _ in self._uses("Fa"):
            yield found[int(number[1]) if (number := _TRIANGULATION.search(self._records[face])) else 0]

    def open_edges(self) -> list[int]:
        """The edges that are not run through as often forwards as backwards, as they are in a closed solid."""
        poles = self.poles()
        return [edge for edge, (_, senses) in enumerate(self._uses("Ed")) if sum(senses) and edge not in poles]

    def poles(self) -> set[int]:
        """The edges that are only a point, such as the tip of a cone."""
        records = (self._records[edge] for edge, _ in self._uses("Ed"))
        return {edge for edge, record in enumerate(records) if record.split(None, 5)[4] == "1"}

    def gaps(self) -> FloatArray:
        """For each vertex, how far the edges and faces that meet there may miss one another."""
        return np.array([self._gap(vertex) for vertex, _ in self._uses("Ve")])

    def without(self, faces: Collection[int], edges: Mapping[int, float]) -> str:
        """The text without these faces, and with each of these edges, whose length is given, shrunk to one vertex."""
        all_faces, all_edges = self._uses("Fa"), self._uses("Ed")
        lengths = {all_edges[edge][0]: length for edge, length in edges.items()}
        gone = {all_faces[face][0] for face in faces} | set(lengths)
        merged, records = DisjointSet(self._records), dict(self._records)
        for edge in lengths:
            merged.merge(*(int(end[1:]) for end, _ in self._children(edge)))
        gaps: dict[int, float] = {}
        for edge, length in lengths.items():
            ends = [int(end[1:]) for end, _ in self._children(edge)]
            gaps[merged[ends[0]]] = gaps.get(merged[ends[0]], 0.0) + length + max(map(self._gap, ends))
        for vertex, gap in gaps.items():
            records[vertex] = f"Ve\n{gap!r}\n" + records[vertex].split("\n", 2)[2]
        for number, record in records.items():
            kept = [(child, placing) for child, placing in self._children(number) if int(child[1:]) not in gone]
            listed = "".join(f"{child[0]}{merged[int(child[1:])]} {placing} " for child, placing in kept)
            records[number] = _CHILDREN.sub(rf"\g<1>\n{listed}", record)
        return f"{self._geometry}\nTShapes {len(records)}\n" + "*\n".join(records.values()) + "*" + self._root

    def _gap(self, vertex: int) -> float:
        return float(self._records[vertex].split(None, 2)[1])

    def _children(self, number: int) -> list[tuple[str, str]]:
        """The reference to each, such as "-12", and the number of its placing."""
        words = found[2].split() if (found := _CHILDREN.search(self._records[number])) else []
        return list(zip(words[::2], words[1::2], strict=True))

    def _uses(self, kind: str) -> list[tuple[int, list[int]]]:
        """The number of each record of this kind, with the sense of each use of it."""
        found: dict[tuple[int, _Moves], list[int]] = {}
        placings = _placings(self._geometry)

        def visit(reference: str, sense: int, moves: _Moves) -> None:
            number, sense = int(reference[1:]), sense * _SENSES.get(reference[0], 0)
            if self._records[number].startswith(kind):
                found.setdefault((number, moves), []).append(sense)
                return
            for child, placing in self._children(number):
                visit(child, sense, _composed(moves, placings[int(placing)]))

        visit(self._root.split()[0], 1, ())
        return [(number, senses) for (number, _), senses in found.items()]


def _placings(geometry: str) -> list[_Moves]:
    """The table of placings, from number 0, which is no move. Each is a matrix, or a product of earlier ones."""
    words = iter(geometry.partition("\nLocations ")[2].partition("\nCurve2ds ")[0].split())
    placings: list[_Moves] = [()]
    for number in range(1, int(next(words)) + 1):
        if next(words) == "1":
            list(islice(words, 12))
            placings.append(((number, 1),))
        else:
            factors = [(int(word), int(next(words))) for word in iter(words.__next__, "0")]
            placings.append(tuple(reversed(factors)))
    return placings


def _composed(outer: _Moves, inner: _Moves) -> _Moves:
    moves = list(outer)
    for move, power in inner:
        total = power + moves.pop()[1] if moves and moves[-1][0] == move else power
        moves += [(move, total)] if total else []
    return tuple(moves)
