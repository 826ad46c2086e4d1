"""Ask the mesher for enough elements round a bore. Left alone, it may use two or three, which are no cylinder."""

from collections.abc import Set
from typing import Any

import numpy as np

from fe_adapters.cad.face_names import names_in
from fe_adapters.cad.topology import edge_point

# The size of the elements as a share of the radius, which gives about eight round a bore.
_OF_RADIUS = 0.8
# The edges of a flat face leave its plane by less than this share of its size.
_FLAT = 1e-4
_SHARES = (np.arange(8) + 0.5) / 8


def resolve_round_faces(shape: Any, names: Set[str], if_below: float = np.inf) -> None:
    """Limit the element size on each curved face of a `netgen.occ` shape that has one of these names.

    A limit is set only `if_below` this size, in mm.
    """
    for face in shape.faces if names else ():
        if names & names_in(face.name):
            points = np.array([edge_point(edge, share) for edge in face.edges for share in _SHARES])
            least, middle, most = np.linalg.eigvalsh(np.cov(points.T))
            # Long or short, a bore has two directions in which its edges have half the square of its radius.
            if least > _FLAT**2 * most and (limit := _OF_RADIUS * np.sqrt(2 * middle)) < if_below:
                face.maxh = min(face.maxh, limit)
