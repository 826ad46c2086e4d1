"""What an analysis is about: one design of a part, or the FE result of a fatigue job."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy import special

from rbdo.arrays import FloatArray, IntArray
from rbdo.assessment.assessment import assess, user_damage
from rbdo.assessment.damage_model import DamageModel
from rbdo.assessment.screening import IN_LOOP, THOROUGH, Screening, severity_field
from rbdo.assessment.surface_stress import StressSource, SurfaceStress
from rbdo.assessment.weakest_link import link_areas
from rbdo.basics.errors import InputError
from rbdo.basics.parameter import Values
from rbdo.design.table_loop import slopes_from_table
from rbdo.fatigue.histories import Superposed
from rbdo.fe import hot_spots
from rbdo.fe.field import StressField
from rbdo.fe.part import RIGID
from rbdo.kinds.fatigue_job import FatigueJob
from rbdo.kinds.part.study import PartStudy
from rbdo.kinds.study import Resources, Study
from rbdo.results import unassessed
from rbdo.results.result import Result
from rbdo.runtime.facilities import Facilities
from rbdo.runtime.progress import Progress
from rbdo.search.space import Design
from rbdo.study.problem import StudyWorkbench, open_workbench
from rbdo.study.variables import parse_value, unknown_key

Severity = Callable[[StressField], FloatArray]

# Every point is assessed, however far below the worst it is.
_ALL = Screening(probes=IN_LOOP.probes, tolerance=0.0, most=1, widen=1e4, rough=True, recount=True)
_SETTLING = replace(THOROUGH, most=2, recount=False)


class Options(Resources, total=False):
    """The arguments that every analysis shares with `rbdo.evaluate`."""

    out: str | Path | None
    quick: bool
    progress: bool


def check_study(study: Study, analysis: str) -> None:
    if not isinstance(study, Study):
        raise TypeError(f"study must be what rbdo.load_study gives, not a {type(study).__name__}.")
    study.require(analysis)


def check_surrogate(study: PartStudy) -> None:
    if not study.shapes.free:
        cause = "every variable is fixed" if study.settings.design else "the study has no design variable"
        raise study.origin.error("design", f"{cause}, so there is no surrogate. Give a variable bounds.")


@contextmanager
def facilities_for(study: Study, options: Options) -> Iterator[tuple[Any, Facilities]]:
    """Yield the study at the resolution that is asked for, and its open store and workers."""
    places: dict[str, Any] = {name: value for name, value in options.items() if name not in ("quick", "progress")}
    study.require(**places)
    study = study.sized(bool(options.get("quick")))
    with study.facilities(Progress(options.get("progress", True)), **places) as facilities:
        yield study, facilities


@contextmanager
def subject_of(study: Study, design: Design, options: Options) -> Iterator[Any]:
    with facilities_for(study, options) as (sized, facilities):
        if isinstance(sized, FatigueJob):
            yield JobSubject(sized, {}, sized.damage_model, facilities)
        else:
            with open_workbench(sized, facilities) as workbench:
                yield DesignSubject(sized, design, workbench.damage_model, workbench)


def design_of(study: Any, given: Values | Result | None, analysis: str, *, needs_fe: bool = True) -> Design:
    """Give the baseline, changed by the given values. An "any" parameter keeps all of its own values."""
    check_study(study, analysis)
    if not study.can("optimise"):
        if given and (not isinstance(given, Result) or "best" in given or "variables" in given):
            raise InputError(f"{study.path}: a fatigue job has no design variables, so give no design.")
        return {}
    given = given.variables if isinstance(given, Result) else given
    design, parameters = study.space.baseline, {**study.part.design, **study.part.system}
    for name, value in (given or {}).items():
        try:
            if name not in parameters:
                raise ValueError(unknown_key(name, parameters))
            if name not in study.space.alternatives:
                design[name] = parse_value(parameters[name], value)
            if name == "frame" and design[name] not in (RIGID, *study.frames.known):
                raise ValueError(f'the study does not name the file "{value}". Give it as system.frame.')
        except ValueError as error:
            raise InputError(f"the design to analyse, key {name}: {error}") from None
    if needs_fe and not can_solve(study, design):
        raise InputError(
            f"{study.path}: this analysis needs an FE result of its design, but the table has none. "
            "Set the design variables to those of one of its runs."
        )
    return design


def can_solve(study: PartStudy, design: Values) -> bool:
    """Whether the design has an FE result, or can be given one."""
    return study.capabilities.has_solver or bool(study.table and study.table.find(design))


def score_of(user: float) -> float:
    if not 0 < user < 1:
        raise InputError(f"user is a quantile between 0 and 1, such as 0.95, not {user}.")
    return float(special.ndtri(user))


def place(row: Any) -> str:
    """Write the position in a table's row, whose columns are those of `positions`."""
    return f"{row.x_mm:g}, {row.y_mm:g}, {row.z_mm:g}"


def positions(field: StressField, points: IntArray) -> dict[str, FloatArray]:
    places = field.skin.points[points].astype(float).round(1) + 0.0
    return {f"{axis}_mm": column for axis, column in zip("xyz", places.T, strict=True)}


@dataclass(frozen=True)
class Subject(ABC):
    """The part to analyse. `work` holds the open store and workers, and for a design the engine's workbench."""

    study: Any
    design: Design
    damage_model: DamageModel
    work: Facilities

    @abstractmethod
    def solve(self, severity: Severity | None = None) -> tuple[StressField, IntArray]:
        """Give the FE field, with any mounts clamped, and the region of each point.

        A mesh of our own is made fine where the `severity` of a coarser field is high.
        """

    @abstractmethod
    def severity(self, field: StressField, probes: int | None = IN_LOOP.probes) -> FloatArray:
        """Rank the points by how hard the service loads stress them."""

    @abstractmethod
    def assessed(self) -> tuple[Design, StressSource, list[str]]:
        """Give the design in its worst system, its stress, and what `evaluate` says against its figures."""

    @property
    def systems(self) -> Sequence[Design]:
        return [self.design]

    def in_system(self, field: StressField, system: Values) -> StressField:
        return field

    def stress_in(self, field: StressField, system: Values) -> FloatArray:
        return self.in_system(field, system).usable_stress

    def whole_surface(self, field: StressField, regions: IntArray, system: Values) -> SurfaceStress:
        field, model = self.in_system(field, system), self.damage_model
        states = model.counting(field.weights, system).extreme_states
        return SurfaceStress.of(field, regions, link_areas(field, states, model.material.size.exponent))

    def settled(self, field: StressField, regions: IntArray) -> Self:
        """The subject with the size factor and the yielding that this field has in service, for Miner sums."""
        model = self.damage_model
        found = [assess(each, self.whole_surface(field, regions, each), model, _SETTLING) for each in self.systems]
        return replace(self, damage_model=model.for_damage(max(found, key=lambda each: each.risk).required))

    def field_damage(self, field: StressField, points: IntArray, scores: Sequence[float]) -> FloatArray:
        """Give the Miner sum `[user, point]` of a service life, each point in the system that is worst for it."""
        worst = np.zeros((len(scores), len(points)))
        for system in self.systems:
            stress = SurfaceStress.exact(self.stress_in(field, system)[points], field.weights, np.arange(len(points)))
            assessment = assess(system, stress, self.damage_model, _ALL)
            damage = user_damage(self.damage_model, assessment, np.array(scores))
            worst[:, assessment.points] = np.maximum(worst[:, assessment.points], damage)
        return worst

    def amplitudes(self, stress: FloatArray, coefficients: FloatArray) -> FloatArray:
        """Give the amplitudes `[point, cycle]` of the test cycles `coefficients[cycle, state, case]`."""
        return self.damage_model.material.amplitudes(Superposed(stress, coefficients))

    def user_words(self, user: float) -> str:
        return "any user" if self.damage_model.loads.by_cycle else f"the {100 * user:g} % user"


@dataclass(frozen=True)
class DesignSubject(Subject):
    work: StudyWorkbench

    def solve(self, severity: Severity | None = None) -> tuple[StressField, IntArray]:
        verifier = self.work.verifier
        survey = (lambda field: (severity(field), verifier.regions_on(self.design, field))) if severity else None
        with self.work.progress.stage("Solving by true FE"):
            field = verifier.start(self.design, survey).stored()
        return field, verifier.regions_on(self.design, field)

    def severity(self, field: StressField, probes: int | None = IN_LOOP.probes) -> FloatArray:
        return self.work.verifier.fatigue_severity(self.design, field, probes)

    def assessed(self) -> tuple[Design, StressSource, list[str]]:
        verifier, slopes = self.work.verifier, slopes_from_table(self.work, self.design)
        with self.work.progress.stage("Solving by true FE"):
            verified = verifier.verify(self.design, decisive=False, slopes=slopes)
        left_out = unassessed.of_design(self.study, self.damage_model, verified, None)
        stress = verifier.solved_stress(verified.design, verified.run, verified.tolerance_slopes)
        return verified.design, stress, [each.reason for each in left_out if each.kind != "excluded"]

    @property
    def systems(self) -> Sequence[Design]:
        return self.study.space.cases(self.design)

    def in_system(self, field: StressField, system: Values) -> StressField:
        return field.on(self.study.frames.of(system))


class JobSubject(Subject):
    def solve(self, severity: Severity | None = None) -> tuple[StressField, IntArray]:
        field = self.study.result[0]
        return field, hot_spots.regions(self.severity(field, THOROUGH.probes), field.skin.links)

    def severity(self, field: StressField, probes: int | None = IN_LOOP.probes) -> FloatArray:
        return severity_field(field.stress, field.usable, self.damage_model.ranking(field.weights, {}, probes))

    def assessed(self) -> tuple[Design, StressSource, list[str]]:
        warnings, (field, regions) = self.study.solve(self.work).data["warnings"], self.solve()
        return {}, self.whole_surface(field, regions, {}), warnings
