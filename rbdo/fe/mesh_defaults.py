"""The `mesh.size` and `mesh.clearance` that follow from a part's own proportions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from fe_adapters.cad.proportions import Proportions, proportions_of
from fe_adapters.solvers.support_types import is_clamp
from rbdo.fe.part import Solid
from rbdo.fe.solves import check_cad

# The side of a square of the part's whole surface holds between so many elements.
_FEWEST_ALONG, _MOST_ALONG = 12, 50
# Longer elements than so many walls are too flat to bend well.
_WALLS = 4.0
# A small support disturbs the stress no further than this share of the root of its area.
_OF_SUPPORT = 0.2
# A notch cuts the clearance to half the gap, but to no less than this share, or the clamp's own edge would govern.
_LEAST_SHARE = 0.25


@dataclass(frozen=True)
class MeshDefaults:
    """In mm, and rounded to two digits."""

    size: float
    clearance: float

    @classmethod
    def of(cls, part: Proportions) -> "MeshDefaults":
        side = math.sqrt(part.area)
        size = min(max(_WALLS * part.wall, side / _MOST_ALONG), side / _FEWEST_ALONG)
        disturbed = min(part.wall, _OF_SUPPORT * math.sqrt(part.held_area or part.area))
        clearance = min(max(part.notch_gap / 2, _LEAST_SHARE * disturbed), disturbed)
        return cls(float(f"{size:.2g}"), float(f"{clearance:.2g}"))


def mesh_defaults(solid: Solid, design: Mapping[str, float]) -> MeshDefaults:
    """Build this design and measure it. That runs the CAD kernel, so it is a task for a worker."""
    # A plane of symmetry, a pin or a spring has no clearance.
    held = {face for each in solid.supports if is_clamp(each) for face in each.faces}
    return MeshDefaults.of(proportions_of(check_cad(solid, design), held))
