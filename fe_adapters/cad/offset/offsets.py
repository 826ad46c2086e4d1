"""Offset groups of faces along their outward normals."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from fe_adapters.cad.imported import from_brep
from fe_adapters.cad.offset.boundary import Boundary
from fe_adapters.cad.offset.following import Following
from fe_adapters.cad.offset.rebuilding import rebuilt
from fe_adapters.cad.offset.soundness import Soundness


class FaceOffsets:
    """A solid that is ready to have its faces offset. Each `FEError` holds a clause that names faces and a place.

    Args:
        brep: the solid, from `to_brep`.
        labels: for each face, how a message names it.
        groups: the numbers of the faces that move together. No face may be in two groups.
    """

    def __init__(self, brep: str, labels: Sequence[str], groups: Sequence[Sequence[int]]) -> None:
        original = from_brep(brep)
        self._boundary = Boundary(original, labels)
        self._soundness = Soundness(self._boundary, original)
        self._following = Following([[self._boundary.faces[number] for number in group] for group in groups])

    def shape(self, offsets: Sequence[float]) -> Any:
        """Build the solid of `netgen.occ` for each group's offset in mm. Its faces keep their order."""
        moves = self._following.moves(np.array(offsets, dtype=float))
        return self._soundness.checked(rebuilt(self._boundary, moves), moves)

    def followers(self, group: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The faces that move with a group, and those of them that are more than fillets which keep their radius."""
        moved, dragged = self._following.followers(group)
        return tuple(face.number for face in moved), tuple(face.number for face in dragged)


@lru_cache(maxsize=2)
def prepared(brep: str, labels: tuple[str, ...], groups: tuple[tuple[int, ...], ...]) -> FaceOffsets:
    """The same object for the same arguments, since a worker builds many designs of one part."""
    return FaceOffsets(brep, labels, groups)
