"""The element sizes that a mesh is asked to have."""

from dataclasses import dataclass

# `(x, y, z, size)` for each place that needs finer elements.
Spots = tuple[tuple[float, float, float, float], ...]


@dataclass(frozen=True)
class Sizing:
    """Element sizes in mm.

    Attributes:
        largest: the size far from any detail.
        per_radius: elements along one radius of a curved face.
        grading: how fast the size may grow with distance; 0 to 1.
        spots: the places that need finer elements.
    """

    largest: float
    per_radius: float = 1.0
    grading: float = 0.6
    spots: Spots = ()
