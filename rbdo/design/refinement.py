"""Solve a design on ever finer meshes, until the stress that governs it has stopped moving."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fe_adapters import FEError
from fe_adapters.mesh import surface
from rbdo.arrays import BoolArray, FloatArray
from rbdo.assessment.screening import THOROUGH
from rbdo.assessment.singularities import singularity
from rbdo.design.evaluation import VerifiedDesign
from rbdo.design.mesh_comparison import MeshComparison
from rbdo.design.verification import Verifier
from rbdo.design.workbench import Workbench
from rbdo.fe.field import StressField
from rbdo.fe.mesh_levels import RefinementLimit, singular_corners
from rbdo.fe.runs import Run
from rbdo.search.space import Design

# A mesh has converged if a finer one moves the stress by no more than this share.
CONVERGED = 0.02
# Below a sharp corner, the stress scatters from mesh to mesh however fine they are: by the first share in the weakest
# link, and by the second at a single point. Both were read off the real parts of `benchmarks/step_parts.py`.
CORNER_SCATTER, _POINT_SCATTER = 0.05, 0.15


@dataclass(frozen=True)
class MeshStep:
    """One design on a mesh and on a finer one.

    Attributes:
        fine: the design in its least safe system alone.
        singular: the points of the finer mesh, among the rivals and the top, whose stress has no limit.
        below_corners: those of them whose stress is taken below a sharp corner, by notch support.
    """

    coarse: VerifiedDesign
    fine: VerifiedDesign
    comparison: MeshComparison
    singular: frozenset[int]
    below_corners: frozenset[int]

    @property
    def corner_governs(self) -> bool:
        return self.comparison.top in self.below_corners

    @property
    def governing(self) -> float:
        """The relative change of the stress that governs, wherever it lies on each mesh."""
        before, after = (each.assessment.required for each in (self.coarse, self.fine))
        # Beside a corner, two meshes can share a peak and differ much in the area that has it.
        sized = before.size_factor / after.size_factor if self.corner_governs else 1.0
        return float(sized * np.exp(after.at_user(0).max() - before.at_user(0).max()) - 1)

    @property
    def rivals(self) -> dict[int, float]:
        """The changes of the comparison's rivals, less those that are only the scatter below a corner."""
        changes = self.comparison.rivals.items()
        return {point: each for point, each in changes if point not in self.below_corners or abs(each) > _POINT_SCATTER}

    @property
    def change(self) -> float:
        return max([self.governing, *self.rivals.values()], key=abs)

    @property
    def is_singular(self) -> bool:
        """Whether a singular place governs, even if two meshes agree there by chance, or is all that still moves."""
        moves = abs(self.change) > CONVERGED and bool(self.singular) and not self.is_open
        return moves or self.comparison.top in self.singular

    @property
    def is_open(self) -> bool:
        """Whether a finer mesh is called for. None helps where a singular place governs."""
        if self.comparison.top in self.singular:
            return False
        moved = any(abs(change) > CONVERGED for point, change in self.rivals.items() if point not in self.singular)
        # A fall within a corner's scatter leaves the coarser mesh on the safe side.
        moved |= not -(CORNER_SCATTER if self.corner_governs else CONVERGED) <= self.governing <= CONVERGED
        return moved or not self.comparison.finer or (not self.coarse.resolved and self.fine.resolved)


@dataclass(frozen=True)
class Refinement:
    """The end of the refinement.

    Attributes:
        verified: the design on the mesh whose figures count. That is the coarser mesh of the `last` step, or the
            finer one if a `limit` has stopped the refinement.
        steps: how often a finer mesh has taken the place of the verified one.
        limit: why the stress was left unsettled, as a sentence.
    """

    verified: VerifiedDesign
    last: MeshStep
    steps: int = 0
    limit: str | None = None

    @property
    def changes(self) -> FloatArray:
        """`[point]` of the verified mesh: the last change of each point's place."""
        coarse, fine = self.last.coarse.run.stored(), self.last.fine.run.stored()
        changes = self.last.comparison.changes
        if self.last.corner_governs:
            # There the change of the weakest link counts, as single points scatter more than it does.
            changes = np.where(_below_corners(coarse) & (np.abs(changes) <= _POINT_SCATTER), 0, changes)
        return changes[fine.skin.counterparts(coarse.skin, coarse.usable)] if self.limit else changes


def refine(workbench: Workbench, verified: VerifiedDesign) -> Refinement | None:
    """Gives None if no finer mesh can be had, and raises `FEError` if the first one fails."""
    if not (step := _step(workbench, verified)):
        return None
    steps, limit = 0, None
    # A user's own model has one finer mesh and no more.
    while step.is_open and step.fine.run.stored().mesh and not limit:
        steps += 1
        workbench.progress.say(f"  The stress has not converged: it moved by {step.change:+.1%} on a finer mesh")
        workbench.stress_model.trust(step.fine.run)
        try:
            following = _step(workbench, step.fine)
        except FEError as error:
            limit = str(error)
        else:
            assert following
            step = following
    if steps:
        verified = workbench.verifier.verify_again(verified, (step.fine if limit else step.coarse).run)
    return Refinement(verified, step, steps, limit)


def _step(workbench: Workbench, coarse: VerifiedDesign) -> MeshStep | None:
    verifier = workbench.verifier
    if not (run := verifier.refine_further(coarse)):
        return None
    comparison = _compare(verifier, coarse, run)
    if not comparison.finer and run.stored().mesh:
        # The mesher fell short, or the finer mesh has shown a place that the one before it did not.
        with suppress(RefinementLimit):
            run = verifier.refine_further(coarse, run) or run
            comparison = _compare(verifier, coarse, run)
    field = run.result()
    if not comparison.finer and field.nodes <= coarse.run.stored().nodes and not field.mesh:
        return None
    fine = verifier.assess(coarse.design, run, coarse.tolerance_slopes, THOROUGH)
    ranking = workbench.damage_model.ranking(field.weights, coarse.design)
    # A clearance takes in the edge of a support, so that finer elements bring the stress beside it to rest.
    endless = {"corner", "junction"} | (set() if workbench.problem.clearance else {"support"})
    # On a user's mesh, what looks like a corner may be a radius with too few elements.
    points = [comparison.top, *comparison.rivals] if field.mesh else []
    singular = frozenset(point for point in points if singularity(field, point, ranking) in endless)
    return MeshStep(coarse, fine, comparison, singular, frozenset(filter(_below_corners(field).item, points)))


def _below_corners(field: StressField) -> BoolArray:
    """With notch support, the points of our own mesh in the elements at a sharp corner that raises the stress."""
    if not (field.mesh and field.is_supported):
        return np.zeros(len(field.usable), dtype=bool)
    return surface.largest_around(field.mesh, singular_corners(field).astype(float)) > 0


def _compare(verifier: Verifier, verified: VerifiedDesign, finer: Run[StressField]) -> MeshComparison:
    """Compare the fatigue stress. Where the peak stress matters, the mesh must be finer at its places too."""
    coarse, fine = verified.run.stored(), finer.stored()

    def by(measure: Callable[[Design, StressField], FloatArray]) -> MeshComparison:
        return MeshComparison.of(coarse, measure(verified.design, coarse), fine, measure(verified.design, fine))

    fatigue = by(verifier.case_severity)
    return replace(fatigue, finer=fatigue.finer and (not verifier.peak_matters(verified) or by(verifier.peaks).finer))
