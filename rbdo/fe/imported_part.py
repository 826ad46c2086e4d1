"""A part from a CAD file, which takes the place of a Python model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fe_adapters import FEError, Load, Shape, with_patch
from fe_adapters.cad.face_names import joined
from fe_adapters.cad.imported import from_brep
from fe_adapters.cad.offset.offsets import prepared
from fe_adapters.solvers.support_types import AnySupport
from rbdo.basics.parameter import Parameter


@dataclass(frozen=True)
class RoundPatch:
    """The round piece of some faces that alone has their name. Lengths are in mm."""

    centre: tuple[float, float, float]
    diameter: float


@dataclass(frozen=True, repr=False)
class ImportedPart:
    """It holds the whole solid, so a worker reads no file.

    Attributes:
        brep: the solid as it came, after healing.
        faces: the numbers of the faces that have each name.
        offsets: the numbers of the faces that each design variable moves.
        digest: a hash of the file, and of all that the study says about it.
        patches: the names that stand for only a piece of their `faces`.
        labels: how a message names each face.
        wall: its mean thickness in mm, which is twice its volume over its area.
        sha256, unit, repairs: the file's hash, its own unit of length, and a sentence for each thing that was healed.
        forced_bores: for each load, the centres of the bores over whose whole wall it spreads a radial force.
    """

    brep: str
    faces: Mapping[str, tuple[int, ...]]
    supports: Sequence[AnySupport]
    loads: Mapping[str, Load]
    offsets: Mapping[str, tuple[int, ...]]
    digest: str
    patches: Mapping[str, RoundPatch] = field(default_factory=dict)
    inertia_relief: bool = False
    labels: tuple[str, ...] = ()
    wall: float = 0.0
    sha256: str = ""
    unit: str = "mm"
    repairs: tuple[str, ...] = ()
    forced_bores: Mapping[str, list[list[float]]] = field(default_factory=dict)

    @property
    def design(self) -> dict[str, Parameter]:
        return dict.fromkeys(self.offsets, Parameter("mm", default=0.0))

    def shape(self, design: Mapping[str, float]) -> Shape:
        shape = self._offset(design) if self.offsets else from_brep(self.brep)
        for number, face in enumerate(shape.faces):
            if names := [name for name, numbers in self.faces.items() if number in numbers]:
                face.name = joined(names)
        for name, patch in self.patches.items():
            shape = with_patch(shape, name, patch.centre, patch.diameter)
        return shape

    def _offset(self, design: Mapping[str, float]) -> Shape:
        """The baseline is rebuilt too, so that all designs share the parameters by which a mesh is morphed."""
        try:
            offsets = prepared(self.brep, self.labels, tuple(self.offsets.values()))
            return offsets.shape([design[name] for name in self.offsets])
        except FEError as error:
            raise FEError(f"With these offsets, {error}") from None
