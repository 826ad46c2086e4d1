"""The truth about a design: fresh CAD, a mesh refined where it governs, and the whole surface."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fe_adapters import surface
from rbdo import hotspots
from rbdo.arrays import FloatArray, IntArray
from rbdo.fe import fineness
from rbdo.fe.fineness import Fineness
from rbdo.fe.runs import Run, Runs
from rbdo.fe.solves import Field, typical_stress
from rbdo.hotspots import region_maxima, worst_in_regions
from rbdo.inner_loop import IN_LOOP, RIGOROUS, THOROUGH, Assessment, InnerLoop, Screening, Stresses
from rbdo.store import digest
from rbdo.study.loading import Study
from rbdo.study.space import Design

_TOLERANCE_SPAN = 2.0  # standard deviations


@dataclass(frozen=True)
class Truth:
    """Attributes:
    run: the FE run on the fresh mesh.
    assessment: its points are indices into that mesh's surface nodes.
    tolerance_slopes: `[region]`, the change of ln(stress) for walls one standard deviation thinner.
    resolved: the points that matter lie where the mesh is fine.
    """

    design: Design
    mass: float
    run: Run[Field]
    assessment: Assessment
    tolerance_slopes: FloatArray
    resolved: bool

    @property
    def pf(self) -> float:
        return self.assessment.estimate.value


@dataclass(frozen=True)
class Convergence:
    """Attributes:
    stress_change: of the governing stress, relative, from the verification mesh to a further refined one.
    pf_with_margin: the failure probability with all stress raised by the size of that change.
    unknowns: of the two meshes.
    """

    stress_change: float
    pf_with_margin: float
    unknowns: tuple[int, int]


class Verifier:
    """`prepare`, `start` and `refine_further` only queue FE runs, so that several designs can be solved at once."""

    def __init__(self, study: Study, loop: InnerLoop, runs: Runs) -> None:
        self._study, self._loop, self._runs = study, loop, runs
        self._size = study.settings.mesh.size
        self._fineness = fineness.QUICK_VERIFICATION if study.quick else fineness.VERIFICATION
        self._started: dict[str, Run[Field]] = {}

    @cached_property
    def regions(self) -> IntArray:
        """The region of each surface node of the training mesh. Every design and mesh shares them."""
        nominal = self._runs.morphed(self._study.nominal).result()
        return hotspots.regions(typical_stress(self._study.part, nominal), surface.links(nominal.mesh))

    def prepare(self, design: Design) -> None:
        self._runs.morphed(design)
        self._thinner(design)

    def start(self, design: Design) -> Run[Field]:
        """Wait for the training mesh's solve, and let it guide the fresh mesh."""
        self.prepare(design)
        return self._refine(design, self._runs.morphed(design), self._fineness)

    def verify(self, design: Design, *, decisive: bool) -> Truth:
        """Raises `FEError` if the design cannot be built or solved.

        A `decisive` design, one that may get built, is screened by the rigorous bound alone.
        """
        screening = RIGOROUS if decisive and not self._study.quick else THOROUGH
        run = self.start(design)
        slopes = self._tolerance_slopes(design)
        truth = self._assess(design, run, slopes, screening)
        # The coarser guide may have missed a hot spot.
        for _ in range(0 if self._study.quick else 2):
            if truth.resolved:
                break
            truth = self._assess(design, self._refine(design, truth.run, self._fineness), slopes, screening)
        return truth

    def refine_further(self, truth: Truth) -> Run[Field]:
        return self._refine(truth.design, truth.run, fineness.FURTHER)

    def convergence(self, truth: Truth) -> Convergence:
        run = self.refine_further(truth)
        finer = self._assess(truth.design, run, truth.tolerance_slopes, THOROUGH)
        before, after = (each.assessment.demand.at_user(0).max() for each in (truth, finer))
        change = float(np.expm1(after - before))
        with_margin = truth.assessment.demand.failure_probability(self._loop.seed, 1 + abs(change))
        unknowns = truth.run.result().mesh.nodes.size, run.result().mesh.nodes.size
        return Convergence(change, with_margin.value, unknowns)

    def stresses(self, design: Design, field: Field, tolerance_slopes: FloatArray) -> Stresses:
        """On the whole surface of a fresh mesh; singular points are free of stress."""
        regions = self._regions_on(design, field)
        return Stresses(field.stress * field.usable[:, None, None], regions, tolerance_slopes[:, None])

    def _regions_on(self, design: Design, field: Field) -> IntArray:
        return self.regions[surface.counterparts(field.mesh, self._runs.morphed(design).result().mesh)]

    def _assess(self, design: Design, run: Run[Field], slopes: FloatArray, screening: Screening) -> Truth:
        field = run.result()
        assessment = self._loop.assess(self.stresses(design, field, slopes), design, screening)
        mass = field.volume * self._study.settings.material.density
        return Truth(design, mass, run, assessment, slopes, self._resolved(field, assessment))

    def _refine(self, design: Design, guide: Run[Field], level: Fineness) -> Run[Field]:
        key = digest(design, guide.key, level)
        if key not in self._started:
            field = guide.result()
            severity = self._loop.probes(design, IN_LOOP.probes).severity(field.stress) * field.usable
            sizes = level.sizes(field.mesh, severity, self._regions_on(design, field), self._size)
            self._started[key] = self._runs.fresh(design, level.sizing(self._size, (field.mesh, sizes)))
        return self._started[key]

    def _resolved(self, field: Field, assessment: Assessment) -> bool:
        demand = assessment.demand.at_user(2)
        points = assessment.points[demand > demand.max() - 0.08]
        wanted = self._fineness.finest(field.mesh, self._size)[points]
        return bool((surface.element_sizes(field.mesh)[points] <= 2.5 * wanted).all())

    def _thinner(self, design: Design) -> Run[Field]:
        tolerance = self._study.settings.tolerance
        offset = _TOLERANCE_SPAN * tolerance.std
        return self._runs.morphed(design | {name: float(design[name]) - offset for name in tolerance.variables})

    def _tolerance_slopes(self, design: Design) -> FloatArray:
        """From two solves of one mesh, so that no remeshing noise enters the difference."""
        nominal, thinner = self._runs.morphed(design).result(), self._thinner(design).result()
        probes = self._loop.probes(design, IN_LOOP.probes)
        worst = worst_in_regions(probes.severity_bound(nominal.stress) * nominal.usable, self.regions, 20)
        before, after = (
            region_maxima(probes.severity(each.stress[worst]) * nominal.usable[worst], self.regions[worst])
            for each in (nominal, thinner)
        )
        return np.log((after + 1e-12) / (before + 1e-12)) / _TOLERANCE_SPAN
