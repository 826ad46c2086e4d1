"""Bring a verified design to a mesh that has converged, and find the margin that covers the error that is left."""

from dataclasses import dataclass, replace

import numpy as np

from fe_adapters import FEError
from rbdo.assessment.assessment import Assessment, failure_probability
from rbdo.assessment.required_strength import RequiredStrength
from rbdo.assessment.uncertainty import Error
from rbdo.design.evaluation import DesignEvaluation, VerifiedDesign
from rbdo.design.refinement import CORNER_SCATTER, refine
from rbdo.design.workbench import Workbench
from rbdo.search.goals import STATIC_STRESS, Goals

# The error of a rough mesh. It is assumed where a finer one was wanted and could not be had.
ASSUMED_ERROR = 0.1


@dataclass(frozen=True)
class Convergence:
    """How the result changes between the last two meshes.

    Attributes:
        stress_change: the largest relative change among the places that rival the worst.
        stress_error: the rise of the governing ln(stress) with the margins of `pf_with_margin`.
        pf_with_margin: the failure probability with each place's stress raised by the size of its own change, or by
            that of the governing stress if that is larger. It is at least the failure probability on the finer mesh.
        unknowns: the number of unknowns of the two meshes.
        peak_mises_mpa, static_stress_mpa: the peak von Mises stress and the static stress on the finer mesh.
        refinements: how often a finer mesh has taken the place of the verified one.
        singular: a singular place governs, or is all that still moves. No mesh would converge there.
        at_corner: the stress below a sharp corner governs. Its error is then taken as at least `CORNER_SCATTER`.
        limit: what has stopped the refinement too early. The design's figures are then those of the finer mesh.
    """

    stress_change: float
    stress_error: float
    pf_with_margin: float
    unknowns: tuple[int, int]
    peak_mises_mpa: float
    static_stress_mpa: float
    refinements: int
    singular: bool
    at_corner: bool
    limit: str | None


@dataclass(frozen=True)
class MeshCheck:
    """A verified design after the check on a finer mesh.

    Attributes:
        verified: the design with its `pf_with_margin`, which must meet the target too. It has the measured error of
            its mesh, and the finer mesh's static stress if that is the higher one.
        convergence: how the stress changed, or None if no finer mesh was solved.
        failure: why the run on the finer mesh failed, if it did.
    """

    verified: VerifiedDesign
    convergence: Convergence | None = None
    failure: str | None = None


def unchecked(evaluation: DesignEvaluation) -> MeshCheck | None:
    """What stands for the check in a study with no solver. It is None for a design that is only predicted."""
    return MeshCheck(evaluation) if isinstance(evaluation, VerifiedDesign) else None


def check_mesh(workbench: Workbench, verified: VerifiedDesign) -> MeshCheck:
    """Solve the design on finer meshes. If that fails, or the mesh is too coarse, an assumed error sets the margin."""
    first, convergence, failure, margins = verified, None, None, []
    try:
        verified, convergence = compare_with_finer(workbench, first)
        if convergence:
            margins.append(convergence.pf_with_margin)
            verified = _with_finer_peak(workbench.problem.goals, verified, convergence.static_stress_mpa)
    except FEError as error:
        failure = str(error)
    if failure or (workbench.problem.budget.converged and not verified.resolved):
        required = _with_mesh_error(verified.assessment.required, Error())
        margins.append(required.failure_probability(workbench.problem.seed, 1 + ASSUMED_ERROR).value)
    if convergence and not workbench.damage_model.unknowns.as_stated("mesh"):
        verified = _with_measured_error(verified, convergence.stress_error, workbench.problem.seed)
    with_margin = max([*margins, verified.pf]) if margins else None
    unrefined = first if convergence and convergence.refinements else None
    return MeshCheck(replace(verified, pf_with_margin=with_margin, unrefined=unrefined), convergence, failure)


def compare_with_finer(workbench: Workbench, verified: VerifiedDesign) -> tuple[VerifiedDesign, Convergence | None]:
    """Give the design on a mesh that has converged, and its last change. That is None if no finer mesh can be had.

    If the last mesh is not finer at every place that could govern, the margin covers an assumed error too.
    """
    if not (refinement := refine(workbench, verified)):
        return verified, None
    verified, step = refinement.verified, refinement.last
    required, finer = verified.assessment.required, step.fine
    least = max(abs(step.governing), CORNER_SCATTER * step.corner_governs, ASSUMED_ERROR * (not step.comparison.finer))
    margins = np.log1p(np.maximum(np.abs(refinement.changes[verified.assessment.points]), least))
    raised = replace(required, table=required.table + margins[:, None, None])
    # The margin stands in for the mesh's error, which must not count twice.
    exact = [_with_mesh_error(each, Error()) for each in (raised, finer.assessment.required)]
    pf_with_margin = max(each.failure_probability(workbench.problem.seed).value for each in exact)
    # Another system than the least safe one may have the highest stress.
    check, highest = finer.assessment.check, float(workbench.verifier.peaks(finer.design, finer.run.stored()).max())
    in_any_system = max(highest / (check.local.peak or 1), 1)
    return verified, Convergence(
        step.change,
        float(raised.at_user(0).max() - required.at_user(0).max()),
        pf_with_margin,
        (3 * step.coarse.run.stored().nodes, 3 * finer.run.stored().nodes),
        in_any_system * check.surface.peak,
        max(finer.responses[STATIC_STRESS], in_any_system * check.rupture.peak),
        refinement.steps,
        step.is_singular,
        step.corner_governs,
        refinement.limit,
    )


def _with_mesh_error(required: RequiredStrength, error: Error) -> RequiredStrength:
    return replace(required, uncertainty=replace(required.uncertainty, mesh=error))


def _with_measured_error(verified: VerifiedDesign, std: float, seed: int) -> VerifiedDesign:
    """The stress may be off by as much as the finer mesh has changed it."""
    error = Error(std, "the change of the stress on a finer mesh")

    def measured(assessment: Assessment) -> Assessment:
        return failure_probability(_with_mesh_error(assessment.required, error), seed)

    cases = [
        replace(
            case,
            assessment=measured(case.assessment),
            doubts=[replace(each, assessment=measured(each.assessment)) for each in case.doubts],
        )
        for case in verified.all_cases
    ]
    return replace(VerifiedDesign.worst(cases), predicted=verified.predicted)


def _with_finer_peak(goals: Goals, verified: VerifiedDesign, finer_peak: float) -> VerifiedDesign:
    highest = max(verified.all_cases, key=lambda each: each.responses[STATIC_STRESS])
    if finer_peak <= highest.responses[STATIC_STRESS]:
        return verified
    responses = {**highest.responses, STATIC_STRESS: finer_peak}
    raised = replace(highest, responses=responses, score=goals.score(highest.design, responses))
    cases = [raised if each is highest else each for each in verified.all_cases]
    return replace(VerifiedDesign.worst(cases), predicted=verified.predicted)
