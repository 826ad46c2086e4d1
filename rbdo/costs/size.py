"""How large a study's FE model is, as far as that shows without solving it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fe_adapters import FEError
from fe_adapters.calculix.inp import read_cards
from fe_adapters.calculix.user_deck import UserDeck
from fe_adapters.meshing import mesh_shape
from rbdo.fe.deck import Deck
from rbdo.fe.fineness import Fineness
from rbdo.fe.placeholders import filled
from rbdo.fe.solves import Dimensions, check_cad
from rbdo.part import Solid

# Measured on a tube and a cube: the unknowns for each square of the element size on the surface, and each cube within.
_PER_SQUARE, _PER_CUBE = 13.0, 16.0
# Measured on the same two: the surface's nodes in such a square.
_POINTS_PER_SQUARE = 4.5
# A larger mesh would take too long to make, so a coarser one is scaled up.
_MOST_MESHED = 60_000
# Measured on the tube and the housing. Only a solve shows how much of the surface is hot and gets refined; the more
# faces a part has, the smaller that share.
_REFINED, _BY_FACES = 15.0, -0.75
# Measured on the same two: the surface's nodes grow by this power of the unknowns.
_SURFACE_GROWTH = 0.9


@dataclass(frozen=True)
class ModelSize:
    """`points` are the nodes on the surface."""

    unknowns: float
    points: float

    @property
    def bulk(self) -> float:
        """Nodes for each on the surface: 1.5 in a thin wall, and several in a block, whose matrix fills in more."""
        return max(self.unknowns / 3 / self.points, 1.0) if self.points else 1.0

    def grown(self, factor: float) -> "ModelSize":
        return ModelSize(self.unknowns * factor, self.points * factor**_SURFACE_GROWTH)


@dataclass(frozen=True)
class RoughMesh:
    """A mesh of the baseline's CAD at this `fineness`, before it is refined where the stress is high.

    Attributes:
        detail: the surface's area over the square of its notch radius, as `Fineness.finest` limits that.
        faces: of the CAD.
    """

    size: ModelSize
    fineness: Fineness
    detail: float
    faces: int

    def refined(self, level: Fineness) -> ModelSize:
        plain = self.size.grown((self.fineness.scale / level.scale) ** 2)
        added = _REFINED * self.faces**_BY_FACES * self.detail * level.per_notch_radius**2
        return plain.grown(1 + added / plain.unknowns)


@dataclass(frozen=True)
class UnknownSize:
    """`fault` is a warning for the user, if the reason is one."""

    reason: str
    fault: str | None = None


Sized = RoughMesh | ModelSize | UnknownSize


def rough_mesh(solid: Solid, design: Dimensions, fineness: Fineness, size: float) -> RoughMesh | UnknownSize:
    """Runs in a worker. Raises `InputError` for a fault in the CAD."""
    check_cad(solid, design)
    shape = solid.shape(design)
    volume, area = sum(each.mass for each in shape.solids), sum(face.mass for face in shape.faces)

    def plain(length: float) -> ModelSize:
        element = length * fineness.scale
        squares, cubes = area / element**2, volume / element**3
        return ModelSize(_PER_SQUARE * squares + _PER_CUBE * cubes, _POINTS_PER_SQUARE * squares)

    coarse = size
    while plain(coarse).unknowns > _MOST_MESHED:
        coarse *= 1.1
    try:
        mesh = mesh_shape(shape, fineness.sizing(coarse))
    except FEError as error:
        fault = f"The baseline cannot be meshed at {coarse:.3g} mm, so a run may fail. {error}"
        return UnknownSize("the size of the mesh is not known", fault)
    corners = mesh.nodes[mesh.triangles[:, :3]]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
    shares = np.bincount(mesh.triangles.ravel(), np.repeat(areas / 6, 6))[mesh.surface_nodes]
    detail = float(shares @ replace(fineness, per_notch_radius=1).finest(mesh, size) ** -2)
    wanted, meshed = plain(size), plain(coarse)
    found = ModelSize(
        3 * len(mesh.nodes) + wanted.unknowns - meshed.unknowns, len(mesh.surface_nodes) + wanted.points - meshed.points
    )
    return RoughMesh(found, fineness, detail, len(shape.faces))


def deck_size(deck: Deck, values: Mapping[str, float]) -> ModelSize | UnknownSize:
    if not deck.file:
        return UnknownSize("your command writes the deck, and neither its time nor the size of its mesh is known")
    cards = [filled(card, values) for card in read_cards(deck.folder / deck.file)]
    mesh = UserDeck.checked(cards, deck.steps).supports.mesh
    faces = [block.nodes[:, face] for block in mesh.solids for face in block.kind.faces]
    outer = []
    for width in {each.shape[1] for each in faces}:
        alike = np.sort(np.vstack([each for each in faces if each.shape[1] == width]), axis=1)
        distinct, owners = np.unique(alike, axis=0, return_counts=True)
        outer.append(distinct[owners == 1].ravel())
    return ModelSize(3 * len(mesh.solid_nodes), len(np.unique(np.concatenate(outer))))
