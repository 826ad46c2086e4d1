"""Verify a design: solve it on a fresh mesh that is fine at its hot spots, and assess its whole surface."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special

from fe_adapters import FEError
from rbdo.arrays import FloatArray, IntArray
from rbdo.assessment.assessment import assess
from rbdo.assessment.damage_model import DamageModel
from rbdo.assessment.doubts import find_doubts, highest_stress
from rbdo.assessment.screening import IN_LOOP, RIGOROUS, THOROUGH, Screening, severity_field
from rbdo.assessment.surface_stress import SurfaceStress
from rbdo.assessment.weakest_link import link_areas
from rbdo.basics.parameter import Values
from rbdo.basics.tensors import fatigue_proxy, peak_mises
from rbdo.design import responses
from rbdo.design.chance_constraints import ScatteredDesign
from rbdo.design.evaluation import VerifiedDesign
from rbdo.design.problem import DesignProblem
from rbdo.design.surrogate.reference_surface import ReferenceSurface
from rbdo.design.tolerance_slopes import ToleranceSlopes, UnitStress, UnitStresses, measure_slopes
from rbdo.fe.field import StressField
from rbdo.fe.frames import Frames
from rbdo.fe.load_weights import LoadWeights
from rbdo.fe.runs import Run
from rbdo.fe.stress_model import StressModel, Survey
from rbdo.runtime.store import digest
from rbdo.search.space import Design

# A coarse mesh may show only this share of a notch's stress.
_NEAR_YIELD = 0.65
# Of several systems, those this close to the worst in ln Pf are screened rigorously.
_CLOSE = 0.7
# A sharp corner with this share of the worst stress could govern, if its elements are large.
_HOT_CORNER = 0.65


@dataclass(frozen=True)
class SolvedStress:
    """The stress of one FE run, which serves its design in every system.

    Attributes:
        clamped: the run's field, with its mounts clamped.
        regions: `[point]`, the regions that all designs share.
        tolerance_slopes: what the tolerances do to the stress of each region.
        areas: gives the points' areas for the weakest link, from the field on its frame.
    """

    clamped: StressField
    frames: Frames
    regions: IntArray
    tolerance_slopes: ToleranceSlopes
    areas: Callable[[StressField], FloatArray]

    def stress(self, design: Values) -> SurfaceStress:
        """The whole surface on this design's frame."""
        field = self.clamped.on(self.frames.of(design))
        stress = SurfaceStress.of(field, self.regions, self.areas(field), self.tolerance_slopes.fatigue)
        return replace(stress, design=design)


class Verifier:
    """Solves and assesses designs on meshes that can be trusted.

    `prepare`, `start` and `refine_further` only queue FE runs, so that several designs can be solved at once.
    """

    def __init__(self, problem: DesignProblem, damage_model: DamageModel, stress_model: StressModel) -> None:
        self._problem, self._damage_model, self._stress_model = problem, damage_model, stress_model
        self._meshes: dict[str, Run[StressField] | None] = {}
        # Counting long histories at every hot point takes longer than the solve.
        self._severities: dict[str, FloatArray] = {}

    @cached_property
    def reference(self) -> ReferenceSurface:
        """The surface whose regions all designs and meshes share."""
        field = self._stress_model.reference().result()
        weights = field.weights(self._problem.typical_loads)
        return ReferenceSurface.of(field, fatigue_proxy(weights @ field.usable_stress), self._link_areas(field))

    @cached_property
    def weights(self) -> LoadWeights:
        """The weights of any design that is not solved. Its pins react as those of the reference design do."""
        return self._stress_model.reference().result().weights

    def prepare(self, design: Design) -> None:
        """Queue the runs on the training mesh: of the design, and of those that show its tolerances."""
        self._stress_model.training(design)
        for tolerance in self._problem.tolerances:
            for each in tolerance.changed(design) if tolerance.changes_shape and self._problem.has_solver else ():
                self._stress_model.training(each.design)

    def start(self, design: Design, survey: Survey | None = None) -> Run[StressField]:
        """Wait for the training mesh's solve, and let it guide the fresh mesh. The first `survey` of a design holds."""
        self.prepare(design)
        return self._refined(self._stress_model.verification, design, self._stress_model.training(design), survey)

    def verify(self, design: Design, *, decisive: bool, slopes: ToleranceSlopes | None = None) -> VerifiedDesign:
        """Assess the design in each system that it must suit. Raises `FEError` if it cannot be built or solved.

        A `decisive` design is one that may get built. A point of it is then dropped only if a rigorous bound shows
        that it cannot govern. Unless the tolerance `slopes` are given, finding them takes a solve for each.
        """
        rigorous, run = decisive and self._problem.budget.converged, self.start(design)
        cases = self._problem.space.cases(design)
        by_case = [self.tolerance_slopes(case, self._training_stress) if slopes is None else slopes for case in cases]
        verified = self._assess_cases(cases, run, by_case, rigorous)
        # The coarser guide may have missed a hot spot.
        for _ in range(2 if self._problem.budget.converged else 0):
            if verified.resolved:
                break
            run = self._refined(self._stress_model.verification, design, verified.run, self._survey_after(verified))
            verified = self._assess_cases(cases, run, by_case, rigorous)
        return verified

    def verify_again(self, verified: VerifiedDesign, run: Run[StressField]) -> VerifiedDesign:
        """Assess a decisive design in all its systems on a finer mesh, which takes the place of its own."""
        cases = [each.design for each in verified.all_cases]
        slopes = [each.tolerance_slopes for each in verified.all_cases]
        return replace(self._assess_cases(cases, run, slopes, rigorous=True), predicted=verified.predicted)

    def refine_further(
        self, verified: VerifiedDesign, guide: Run[StressField] | None = None
    ) -> Run[StressField] | None:
        """Queue the run on a finer mesh. Gives None if the budget or the stress model allows none."""
        if not self._problem.budget.converged:
            return None
        survey = self._survey_after(verified)
        return self._refined(self._stress_model.further, verified.design, guide or verified.run, survey)

    def assess(
        self, design: Design, run: Run[StressField], slopes: ToleranceSlopes, screening: Screening
    ) -> VerifiedDesign:
        """Assess the whole surface in one system, look into the places that FE cannot resolve, and score the design."""
        problem, damage_model = self._problem, self._damage_model
        run = replace(run, finish=lambda clamped: clamped.on(problem.frames.of(design)))
        field, solved = run.result(), self.solved_stress(design, run, slopes).stress(design)
        assessment = assess(design, solved, damage_model, screening)
        settled = damage_model.as_in(assessment.required)
        severity = settled.ranking(field.weights, design).severity_bound(field.stress)
        doubts = find_doubts(settled, design, field, solved, assessment, severity, problem.clearance)
        of_shape = responses.of_shape(problem, design, field)
        peaks = assessment.check.surface.peak, highest_stress(assessment, doubts)[0]
        figures = responses.in_service(problem, damage_model, design, of_shape, assessment, *peaks)
        if problem.goals.probabilities:
            slopes = slopes.with_peaks(
                settled.counting(field.weights, design), solved, [assessment.check.surface.point]
            )
            figures |= ScatteredDesign(
                problem, damage_model, design, figures, of_shape, assessment, [(1, slopes)]
            ).sides()
        score = problem.goals.score(design, figures)
        verified = VerifiedDesign(design, figures, score, assessment, run, slopes, doubts)
        return replace(verified, resolved=self._stress_model.resolves(field, self._leading_points(verified, field)))

    def tolerance_slopes(self, design: Design, stress_of: UnitStresses) -> ToleranceSlopes:
        regions, weights = self.reference.regions.max() + 1, self.weights
        return measure_slopes(self._problem, self._damage_model, weights, regions, design, stress_of)

    def solved_stress(self, design: Design, run: Run[StressField], tolerance_slopes: ToleranceSlopes) -> SolvedStress:
        clamped = run.stored()
        regions = self.regions_on(design, clamped)
        return SolvedStress(clamped, self._problem.frames, regions, tolerance_slopes, self._link_areas)

    def regions_on(self, design: Design, field: StressField) -> IntArray:
        """The region of each point of a field. It is found by way of the design's training mesh, of the same shape."""
        skin = self._stress_model.training(design).stored().skin
        regions = self.reference.regions[self.reference.homes(skin)]
        return regions if field.skin.has_nodes_of(skin) else regions[field.skin.counterparts(skin)]

    def case_severity(self, case: Design, clamped: StressField, probes: int | None = IN_LOOP.probes) -> FloatArray:
        """The fatigue severity of each `[point]` in this one system."""
        if (key := digest(case, probes, clamped.stress)) not in self._severities:
            field = clamped.on(self._problem.frames.of(case))
            ranking = self._damage_model.ranking(field.weights, case, probes)
            self._severities[key] = severity_field(field.stress, field.usable, ranking)
        return self._severities[key]

    def fatigue_severity(self, design: Design, clamped: StressField, probes: int | None = IN_LOOP.probes) -> FloatArray:
        """The worst fatigue severity of each point over the design's systems."""
        return np.max([self.case_severity(case, clamped, probes) for case in self._problem.space.cases(design)], axis=0)

    def peaks(self, design: Design, clamped: StressField) -> FloatArray:
        """`[point]`: the largest von Mises stress in any system, under the damaging loads and each load's extremes.

        It is the stress that fatigue feels, which is finite at a sharp corner if there is notch support.
        """
        problem, peaks = self._problem, np.zeros(len(clamped.usable))
        for case in problem.space.cases(design):
            stress = clamped.on(problem.frames.of(case)).usable_stress
            counting = self._damage_model.counting(clamped.weights, case)
            for each in (counting.extreme_states, counting.ranking(IN_LOOP.probes).coefficients):
                peaks = np.maximum(peaks, peak_mises(stress, each))
        return peaks

    def _link_areas(self, field: StressField) -> FloatArray:
        return link_areas(field, field.weights(self._problem.typical_loads), self._damage_model.material.size.exponent)

    def _peak_is_limited(self, peak: float) -> bool:
        """Whether a goal names the peak stress, or a finer mesh could show it above yield."""
        problem = self._problem
        near_yield = peak > _NEAR_YIELD * problem.yield_strength and problem.budget.converged
        return near_yield or "peak_mises" in problem.goals.names

    def peak_matters(self, verified: VerifiedDesign) -> bool:
        """Whether the peak stress is limited or may yield, or a finer mesh could show that rupture adds to Pf."""
        reach = 1 - special.ndtri(self._problem.target)
        checks = [each.assessment.check for each in verified.all_cases]
        return any(self._peak_is_limited(each.local.peak) or not each.rupture.is_beyond(reach) for each in checks)

    def _survey(self, design: Design, clamped: StressField, peak_matters: bool = False) -> tuple[FloatArray, IntArray]:
        """The severity and region of each point, which tell the mesher where to refine."""
        severity, peaks = self.fatigue_severity(design, clamped), self.peaks(design, clamped)
        # Stress can peak where fatigue does not, as in compression or under one overload.
        if peak_matters or self._peak_is_limited(peaks.max()):
            severity = np.maximum(severity / (severity.max() or 1), peaks / peaks.max())
        return severity, self.regions_on(design, clamped)

    def _survey_after(self, verified: VerifiedDesign) -> Survey:
        return partial(self._survey, verified.design, peak_matters=self.peak_matters(verified))

    def _refined(
        self, level: Callable[..., Any], design: Design, guide: Run[StressField], survey: Survey | None = None
    ) -> Any:
        """Queue a run at this level of mesh, once. One mesh serves all the systems of a design."""
        key = digest(level.__name__, self._problem.space.general(design), guide.key)
        if key not in self._meshes:
            self._meshes[key] = level(design, guide, survey or partial(self._survey, design))
        return self._meshes[key]

    def _assess_cases(
        self, cases: list[Design], run: Run[StressField], slopes: list[ToleranceSlopes], rigorous: bool
    ) -> VerifiedDesign:
        first = RIGOROUS if rigorous and len(cases) == 1 else THOROUGH
        results = [self.assess(case, run, own, first) for case, own in zip(cases, slopes, strict=True)]
        if rigorous and first is THOROUGH:
            least = VerifiedDesign.worst(results).assessment.risk - _CLOSE
            for number, each in enumerate(results):
                if each.assessment.risk > least:
                    results[number] = self.assess(each.design, run, each.tolerance_slopes, RIGOROUS)
        return VerifiedDesign.worst(results)

    def _leading_points(self, verified: VerifiedDesign, field: StressField) -> IntArray:
        """Where the mesh must be fine: the points that come close to governing, for a user at the normal score 2."""
        required = verified.assessment.required.at_user(2)
        leading = verified.assessment.points[required > required.max() - 0.08]
        if field.mesh and len(corners := np.flatnonzero((field.folds > 0) & field.usable)):
            ranking = self._damage_model.ranking(field.weights, verified.design)
            severity = ranking.severity(field.stress[[*leading, *corners]])
            leading = np.union1d(leading, corners[severity[len(leading) :] > _HOT_CORNER * severity.max()])
        return np.union1d(leading, [verified.assessment.check.local.point]) if self.peak_matters(verified) else leading

    def _training_stress(self, designs: list[Design]) -> Iterator[UnitStress]:
        for design, run in [(design, self._stress_model.training(design)) for design in designs]:
            try:
                field = run.result()
            except FEError as error:
                if changes := [f"{name} = {value:g}" for name, value in design.items() if value != designs[0][name]]:
                    raise FEError(f"With {', '.join(changes)}, to find the effect of a tolerance: {error}") from error
                raise
            regions = self.reference.regions[self.reference.homes(field.skin)]
            yield UnitStress(field.usable_stress, regions, responses.of_shape(self._problem, design, field))
