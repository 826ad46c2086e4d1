"""What a failure probability leaves out, and whether that keeps the design from being feasible."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rbdo.assessment.assessment import Assessment
from rbdo.assessment.damage_model import DamageModel
from rbdo.assessment.doubts import Doubt, highest_stress
from rbdo.assessment.static_check import StaticCheck
from rbdo.assessment.unassessed import Unassessed
from rbdo.basics.parameter import Values
from rbdo.design.evaluation import DesignEvaluation, VerifiedDesign
from rbdo.design.mesh_check import ASSUMED_ERROR, MeshCheck
from rbdo.fatigue.counted import CAP_STEP, cap_decides
from rbdo.fe.field import StressField
from rbdo.fe.imported_part import ImportedPart
from rbdo.report.singular_places import EXPLANATIONS
from rbdo.report.text import cell
from rbdo.search.goals import STATIC_STRESS
from rbdo.study.loading import PartInputs
from rbdo.study.schema import JobSettings, PartSettings

# A place with less than this share of the failure probability does not decide the result.
_MATTERS = 0.05
_UNVERIFIED = "Unverified: this design was never solved, and its figures are the surrogate's. Do not build from it."
_IN_A_CLEARANCE = (
    "lies within mesh.clearance of a support or a point load, and the stress rises into it. Strengthen the part "
    "there, model the joint as it is built, or leave it out on purpose with mesh.exclude"
)


def of_design(
    study: PartInputs, damage_model: DamageModel, evaluation: DesignEvaluation, mesh: MeshCheck | None
) -> Iterator[Unassessed]:
    """List all that a design's Pf leaves out. `mesh` is the check of its mesh, if there was one."""
    if isinstance(evaluation, VerifiedDesign):
        field = evaluation.run.result()
        yield from of_solved(
            study.settings, damage_model, evaluation.design, field, evaluation.assessment, evaluation.doubts
        )
        yield from _of_mesh(study, evaluation, mesh)
    else:
        yield Unassessed("unverified", _UNVERIFIED, blocks=False)
        yield from _of_tests(evaluation.assessment)
    # Of several systems, another may have the highest stress than the one that is least safe.
    highest = max(evaluation.all_cases, key=lambda each: each.responses[STATIC_STRESS])
    place = None
    if isinstance(highest, VerifiedDesign):
        place = position(highest.run.result(), highest_stress(highest.assessment, highest.doubts)[1])
    yield from of_yield(study.settings, highest.responses[STATIC_STRESS], highest.assessment.required.check, place)
    yield from of_forced_bores(study.part.model)
    yield from on_purpose(study.settings, study.part.model)


def of_solved(
    settings: PartSettings | JobSettings,
    damage_model: DamageModel,
    system: Values,
    field: StressField,
    assessment: Assessment,
    doubts: Sequence[Doubt],
) -> Iterator[Unassessed]:
    target, pf = settings.reliability.target, assessment.estimate.value
    for doubt in doubts:
        highest, place = doubt.assessment.estimate.value, position(field, doubt.point)
        # The averaged stress at a junction is known to be wrong, so it is listed however safe the part is.
        if highest >= _MATTERS * min(pf, target) or doubt.kind == "junction":
            explanation = _IN_A_CLEARANCE if doubt.kind == "clearance" else EXPLANATIONS[doubt.kind]
            reason = (
                f"The place at ({cell(place)}) mm could fail with a probability of {highest:.1e}. It {explanation}."
            )
            yield Unassessed(doubt.kind, reason, highest > target, place)
    yield from _of_held_bores(field)
    yield from _of_mean_cap(settings, damage_model, system, field, assessment)
    yield from _of_tests(assessment)


def of_yield(
    settings: PartSettings | JobSettings, static: float, check: StaticCheck | None, place: list[float] | None
) -> Iterator[Unassessed]:
    """`static` is the highest static stress. A design that is predicted state by state has no `check`."""
    material = settings.material
    if static <= material.yield_strength:
        return
    at = f" at ({cell(place)}) mm" if place else ""
    above = f"of {static:.4g} MPa{at} is above the yield strength of {material.yield_strength:g} MPa."
    if not settings.fatigue.tolerable_strain:
        reason = f"The peak stress {above} The model is linear elastic, and does not hold there."
    elif check and not check.notch_factor:
        reason = (
            f"The peak stress {above} Bare points do not show whether the whole section yields, so the check for "
            "rupture takes this stress too. If it is a notch that yields, give fatigue.plastic_notch_factor."
        )
    else:
        reason = f"The static stress {above} A whole section yields, or a notch has more strain than it can take."
    allowed = " material.allow_yield accepts that." if material.allow_yield else ""
    yield Unassessed("yield", reason + allowed, not material.allow_yield, place)


def on_purpose(settings: PartSettings | JobSettings, model: Any = None) -> Iterator[Unassessed]:
    """List what the user has chosen to leave out."""
    for box in settings.mesh.exclude:
        spans = ", ".join(f"{axis} from {span[0]:g} to {span[1]:g}" for axis, span in box if span)
        reason = f"mesh.exclude leaves out the surface with {spans} mm. Check it by other means."
        yield Unassessed("excluded", reason, blocks=False)
    if faces := getattr(model, "singular_faces", ()):
        reason = (
            f"The model's singular_faces leave out the surface within {settings.mesh.clearance:g} mm of "
            f"{', '.join(faces)}. Check it by other means."
        )
        yield Unassessed("excluded", reason, blocks=False)
    if reason := settings.fatigue.fitted_criterion.caveat:
        yield Unassessed("criterion", reason, blocks=False)


def of_forced_bores(model: Any) -> Iterator[Unassessed]:
    for name, centres in model.forced_bores.items() if isinstance(model, ImportedPart) else ():
        if centres:
            others = f" and {len(centres) - 1} more" if centres[1:] else ""
            reason = (
                f"The force {name} acts all round the bore at ({cell(centres[0])}) mm{others}, as a press fit or a "
                "thread does. A pin presses on one side only, which about doubles the stress there. If it is a pin, "
                'give the bore a load of the type "bearing".'
            )
            yield Unassessed("bore", reason, False, centres[0])


def _of_held_bores(field: StressField) -> Iterator[Unassessed]:
    for centre in field.reactions.centres[field.reactions.pulls] if field.reactions else ():
        place = (centre.round(2) + 0.0).tolist()
        reason = (
            f"The support at ({cell(place)}) mm holds a bore or a shaft all round, as a bonded bush does. A pin "
            "presses on one side only, which can double the stress there. If it is a pin, give that one bore a pinned "
            "or hinged support."
        )
        yield Unassessed("bore", reason, False, place)


def _of_tests(assessment: Assessment) -> Iterator[Unassessed]:
    if reason := assessment.required.uncertainty.fatigue.unexplained:
        yield Unassessed("tests", reason)


def _of_mesh(study: PartInputs, verified: VerifiedDesign, mesh: MeshCheck | None) -> Iterator[Unassessed]:
    target, with_margin = study.settings.reliability.target, verified.pf_with_margin or 0
    assumed = f"With {ASSUMED_ERROR:.0%} more stress, Pf would be {with_margin:.1e}."
    if mesh and mesh.failure:
        yield Unassessed("mesh", f"The run on a finer mesh failed: {mesh.failure} {assumed}", with_margin > target)
    elif mesh and not (verified.resolved or study.quick):
        reason = (
            f"A governing hot spot lies in elements that refinement failed to make fine. {assumed} Lower mesh.size."
        )
        yield Unassessed("mesh", reason, with_margin > target)
    elif verified.pf <= target < with_margin:
        singular = mesh and mesh.convergence and mesh.convergence.singular
        fix = "The error is that of a singular place, which no mesh can mend." if singular else "Lower mesh.size."
        reason = f"With the mesh's error added, Pf is {with_margin:.1e}, above the target. {fix}"
        yield Unassessed("mesh", reason, True)
    elif mesh and not mesh.convergence and not study.quick:
        reason = f"The mesh's convergence was not checked. {_how_to_check(study)}".strip()
        yield Unassessed("mesh", reason, blocks=False)


def _how_to_check(study: PartInputs) -> str:
    if study.capabilities.makes_mesh:
        return ""
    if not study.capabilities.has_solver:
        return "Solve this design on a finer mesh too, and compare both with `rbdo fatigue`."
    if study.settings.mesh.size:
        return "The run with a smaller <mesh_size> had no more nodes."
    return "For that, let your mesh follow <mesh_size>, and set mesh.size."


def _of_mean_cap(
    settings: PartSettings | JobSettings,
    damage_model: DamageModel,
    system: Values,
    field: StressField,
    assessment: Assessment,
) -> Iterator[Unassessed]:
    point, cap = assessment.points[assessment.required.at_user(2).argmax()], assessment.required.material.cap
    low, high = (
        damage_model.as_in(assessment.required)
        .with_cap(each)
        .ranking(field.weights, system)
        .severity(field.stress[[point]])[0]
        for each in (cap, CAP_STEP * cap)
    )
    if cap_decides(low, high):
        source = "your own" if settings.fatigue.mean_cap else "no less than Goodman's line gives"
        place = position(field, point)
        reason = (
            f"At ({cell(place)}) mm small cycles ride on a high mean, and fatigue.mean_cap decides the result. "
            f"It raises their amplitude {cap:.3g} times, which is {source}. Confirm that by a test at this mean."
        )
        yield Unassessed("mean_cap", reason, False, place)


def position(field: StressField, point: int) -> list[float]:
    return (np.round(field.skin.points[point].astype(float), 2) + 0.0).tolist()
