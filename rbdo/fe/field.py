"""The stress of one design's FE run, wherever it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fe_adapters import FEError, Frame
from fe_adapters.mesh.skin import Skin, SkinResult
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers.calculix.deck.attachments import Attachments
from fe_adapters.solvers.reactions import Reactions
from fe_adapters.solvers.substructure import Mounts, mount_forces, on_frame
from rbdo.arrays import BoolArray, FloatArray, IntArray
from rbdo.fe.load_weights import LoadWeights

# The lowest and the highest corner.
Box = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(frozen=True)
class Subsurface:
    """What the assessment needs from below the surface, and how much of the part a model shows.

    Attributes:
        depth: in mm, half the material's critical distance.
        supports: fatigue takes the stress at the `depth`. Otherwise that stress only gives the `likely_support`.
        sections: the stress is linearised through the wall too.
        copies: for how many copies of itself the model stands. None leaves that to its planes of symmetry.
    """

    depth: float = 0.1
    supports: bool = False
    sections: bool = False
    copies: int | None = None


@dataclass(frozen=True)
class StressField:
    """The stress of the unit load cases on the surface of one FE model, in mm and MPa.

    Attributes:
        stress: `[point, case, 6]`, the stress that fatigue feels at the skin's points. With notch support, it is
            the stress at a depth below them.
        usable: `[point]`, false where the stress is singular or excluded.
        volume: in mm^3; NaN if it is not known.
        deflection: `[case]`, the largest displacement; NaN if it is not known.
        nodes: the number of nodes in the whole mesh.
        mesh: the volume mesh, if we made it.
        mounts: the response to motions of the mounts, until the stress has been put on a frame.
        deck: the text of the user's own deck, compressed.
        clamped: `[point]`, held by a support that makes the stress singular; in a result file, those that never move.
        in_clearance: `[point]`, left out because it lies near a support or a point load, and not by `mesh.exclude`.
        junctions: `[point]`, where a solver has averaged the stress of shells or beams that meet at an angle.
        cad_folds: `[point]`, the `folds` of our own mesh, from its CAD faces.
        jumps: `[point]`, on our own mesh, the share by which its elements disagree on the strain of typical loads.
        unsupported: `[point, case, 6]`, the stress on the surface itself, if `stress` is not that.
        likely_support: `[point]`, the ratio of the stress on the surface to that at the depth, if no support is taken.
        section: `[point, case, 6]`, the membrane stress of the wall below each point, plus 0.75 of its bending stress.
        unsupported_of_mounts, section_of_mounts: `[point, motion, 6]`, the same two for the motions of the `mounts`.
        areas: `[point]`, each point's share of the whole part's surface in mm^2; None if that cannot be known.
        copies: for how many copies of itself the model stands. The `areas` include them.
        depths, walls: `[point]`, with notch support: how deep `stress` is taken, and how thick the wall is there.
        reactions: of each support of our own mesh or of a deck, for each case.
        attachments: where a deck is held and loaded.
        pin_shares: if pins support the part, what `LoadWeights` needs to weight their cases.
        load_weights: added by the stress model, and not stored. None if the cases are whole load states.
    """

    skin: Skin
    stress: FloatArray
    usable: BoolArray
    volume: float
    deflection: FloatArray
    nodes: int
    mesh: Mesh | None = None
    mounts: Mounts | None = None
    deck: NDArray[np.uint8] | None = None
    clamped: BoolArray | None = None
    in_clearance: BoolArray | None = None
    junctions: BoolArray | None = None
    cad_folds: FloatArray | None = None
    jumps: FloatArray | None = None
    unsupported: FloatArray | None = None
    likely_support: FloatArray | None = None
    section: FloatArray | None = None
    unsupported_of_mounts: FloatArray | None = None
    section_of_mounts: FloatArray | None = None
    areas: FloatArray | None = None
    copies: int = 1
    depths: FloatArray | None = None
    walls: FloatArray | None = None
    reactions: Reactions | None = None
    pin_shares: FloatArray | None = None
    attachments: Attachments | None = None
    load_weights: LoadWeights | None = None

    def __post_init__(self) -> None:
        if not self.usable.any():
            size = " x ".join(f"{length:.3g}" for length in np.ptp(self.skin.points, axis=0))
            raise FEError(
                f"mesh.clearance and mesh.exclude leave none of the surface of this part of {size} mm. "
                "Check its unit of length, or make them smaller."
            )

    @classmethod
    def of(cls, result: SkinResult, usable: BoolArray) -> "StressField":
        for step in np.flatnonzero(~result.stress.any(axis=(0, 2))):
            raise FEError(f"Step {step + 1} has no stress at all. Check that its load is applied.")
        return cls(
            result.skin,
            result.stress,
            usable,
            result.volume,
            result.deflection,
            result.nodes,
            clamped=result.clamped,
            junctions=result.junctions,
            areas=result.areas,
        )

    @property
    def weights(self) -> LoadWeights:
        """The stress under any loads is `field.weights(loads) @ field.stress`."""
        assert self.load_weights
        return self.load_weights.on_pins(self.pin_shares)

    @property
    def surface_stress(self) -> FloatArray:
        """`[point, case, 6]`: the stress on the surface itself, without notch support."""
        return self.stress if self.unsupported is None else self.unsupported

    @property
    def is_supported(self) -> bool:
        """Whether `stress` is taken below the surface."""
        return self.unsupported is not None

    @property
    def usable_stress(self) -> FloatArray:
        """The stress, set to zero where it is not usable."""
        return self.stress * self.usable[:, None, None]

    @property
    def folds(self) -> FloatArray:
        """`[point]`: the angle in rad by which the surface folds inwards at a sharp inner edge; zero elsewhere."""
        return self.skin.folds if self.cad_folds is None else self.cad_folds

    def nearest_usable(self, points: IntArray) -> IntArray:
        if self.usable[points].all():
            return points
        usable = np.flatnonzero(self.usable)
        return usable[KDTree(self.skin.points[usable]).query(self.skin.points[points])[1]]

    def on(self, frame: Frame | None) -> "StressField":
        """The field with its mounts held by this frame. None stands for a rigid rig."""
        if (mounts := self.mounts) is None:
            return self

        def moved(stress: FloatArray | None, of_mounts: FloatArray | None) -> FloatArray | None:
            if stress is None or of_mounts is None:
                return None
            return on_frame(stress, replace(mounts, stress=of_mounts), frame)

        forces = mounts.forces if frame is None else mount_forces(mounts, frame)
        return replace(
            self,
            stress=on_frame(self.stress, mounts, frame),
            reactions=self.reactions and replace(self.reactions, forces=forces[..., :3], moments=forces[..., 3:]),
            unsupported=moved(self.unsupported, self.unsupported_of_mounts),
            section=moved(self.section, self.section_of_mounts),
            mounts=None,
            unsupported_of_mounts=None,
            section_of_mounts=None,
        )

    def combined(self, weights: FloatArray) -> "StressField":
        """The field whose cases are the whole load states `weights[state, case]`. It must be on its frame."""
        unsupported, section = (None if each is None else weights @ each for each in (self.unsupported, self.section))
        return replace(
            self,
            stress=weights @ self.stress,
            unsupported=unsupported,
            section=section,
            reactions=self.reactions and self.reactions.combined(weights),
            pin_shares=None,
            load_weights=None,
        )


def outside(points: FloatArray, boxes: Sequence[Box]) -> BoolArray:
    """Which points lie in none of the boxes."""
    inside = np.zeros(len(points), dtype=bool)
    for low, high in boxes:
        inside |= ((points >= low) & (points <= high)).all(axis=1)
    return ~inside


def clear_of(points: FloatArray, singular: FloatArray, clearance: float) -> BoolArray:
    """Which points lie further than the clearance from every singular point."""
    # A result file rounds its coordinates.
    slack = 1e-5 * np.abs(points).max()
    return KDTree(singular).query(points)[0] > clearance + slack
