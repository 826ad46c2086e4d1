"""Stress from a model's CAD: one morphed mesh for training, and fresh ones for verification."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from fe_adapters.mesh import surface
from fe_adapters.mesh.meshing import Sizing, spots_on
from fe_adapters.mesh.morph import Template
from fe_adapters.mesh.tetrahedra import Mesh
from rbdo.arrays import IntArray
from rbdo.basics.parameter import Values
from rbdo.fe import mesh_levels
from rbdo.fe.field import StressField
from rbdo.fe.frames import Frames
from rbdo.fe.load_weights import LoadWeights
from rbdo.fe.mesh_levels import MeshLevel
from rbdo.fe.runs import Run, Runs, Watched
from rbdo.fe.shared_meshes import NotShared, SharedMeshes
from rbdo.fe.solve_memory import ModelSize
from rbdo.fe.solves import Size, Solves, States, StepFile
from rbdo.fe.stress_model import Capabilities, StressModel, Survey
from rbdo.runtime.store import Record, digest
from rbdo.runtime.versions import code_digest

# The modules whose code decides what a solve gives. Their hash is part of each run's key in the store.
_CODE = (
    "fe_adapters",
    "rbdo.fe.solves",
    "rbdo.fe.imported_part",
    "rbdo.fe.mesh_levels",
    "rbdo.fe.field",
    "rbdo.fe.pins",
    "rbdo.fe.subsurface",
    "rbdo.fe.hot_spots",
    "rbdo.fe.load_weights",
    "rbdo.basics.tensors",
)


@dataclass(frozen=True)
class CadStressModel(StressModel):
    """Builds, meshes and solves the user's CAD model.

    Attributes:
        solver_versions: a hash of the versions of the mesher and the solver.
        model_files: the user's code and data.
        nominal: the dimensions that the training mesh is made for.
        baseline: the study's baseline, whose system parameters decide the frame of the reference design.
        shared: the meshes of another row of a sweep, which are morphed in place of fresh ones.
    """

    solves: Solves
    capabilities: Capabilities
    weights: LoadWeights
    solver_versions: str
    model_files: Watched
    verification_mesh: MeshLevel
    nominal: dict[str, float]
    baseline: Values
    frames: Frames
    runs: Runs
    shared: SharedMeshes | None = None
    # By the key of each refined mesh, how it was asked for.
    _sizings: dict[str, Sizing] = dataclasses.field(default_factory=dict)
    # By the key of each mesh that is finer than a verification mesh, by how many steps it is.
    _depths: dict[str, int] = dataclasses.field(default_factory=dict)
    # How the latest mesh of each level was asked for.
    _latest: dict[str, Sizing] = dataclasses.field(default_factory=dict)

    def fingerprint(self) -> str:
        return digest(self.solves.recipe, self.solver_versions, code_digest(*_CODE), self.model_files.expected)

    def prepare(self) -> Run[Any]:
        if not self.nominal:
            return self._start(Mesh, self.solves.fixed_mesh)
        return self._start(Template, self.solves.training_mesh, self.nominal)

    def reference(self) -> Run[StressField]:
        return self.training({**self.baseline, **self.nominal})

    def training(self, design: Values) -> Run[StressField]:
        return self._with_weights(self._morphed(design, None))

    def under(self, design: Values, states: States) -> Run[StressField]:
        """Apply each load directly, so that a bearing's pressure is exact."""
        return self._morphed(design, states)

    def verification(self, design: Values, guide: Run[StressField], survey: Survey) -> Run[StressField]:
        if self.shared:
            run = self._on_shared(design, "verification")
            self._check_shared(design, run.stored(), guide.stored(), survey)
            return run
        return self._refine(design, guide, survey, self.verification_mesh, "verification")

    def further(self, design: Values, guide: Run[StressField], survey: Survey) -> Run[StressField]:
        if self.shared:
            return self._on_shared(design, "further")
        depth = self._depths.get(guide.key, 0) + 1
        run = self._refine(design, guide, survey, mesh_levels.further(depth), "further")
        self._depths[run.key] = depth
        return run

    def trust(self, run: Run[StressField]) -> None:
        if self.shared:
            raise NotShared("the stress has not converged on it")
        self._latest["verification"] = self._sizings[run.key]

    def resolves(self, field: StressField, points: IntArray) -> bool:
        assert field.mesh
        wanted = self.verification_mesh.finest(field, self.solves.recipe.size)[points]
        return bool((surface.element_sizes(field.mesh)[points] <= mesh_levels.RESOLVED * wanted).all())

    def size(self, design: Values) -> Run[Size]:
        return self._start(Size, self.solves.size, self._dimensions(design))

    def on_meshes(self, shared: SharedMeshes | None, dimensions: dict[str, float]) -> "CadStressModel":
        return dataclasses.replace(self, shared=shared, _latest={})

    def made_meshes(self, dimensions: dict[str, float]) -> SharedMeshes:
        return SharedMeshes(dimensions, self._latest)

    def model_file(self, design: Values, field: StressField) -> tuple[str, bytes]:
        step = self._start(StepFile, self.solves.step, self._dimensions(design)).result()
        return ".step", step.text.encode("latin-1")

    @cached_property
    def _template(self) -> Template | Mesh:
        return self.prepare().result()

    def _morphed(self, design: Values, states: States | None) -> Run[StressField]:
        dimensions = self._dimensions(design)
        task = partial(self.solves.morphed, self._template, dimensions, states)
        mesh = self._template if isinstance(self._template, Mesh) else self._template.mesh
        memory = self.solves.memory(ModelSize(mesh.nodes.size, len(mesh.surface_nodes)))
        run = self.runs.start(
            StressField, task, self.prepare().key, dimensions, states, watched=[self.model_files], memory=memory
        )
        return self._on_frame(run, design)

    def _refine(
        self, design: Values, guide: Run[StressField], survey: Survey, level: MeshLevel, name: str
    ) -> Run[StressField]:
        field, size = guide.stored(), self.solves.recipe.size
        assert field.mesh
        severity, regions = survey(field)
        # What was fine in the guide stays so, even if another place has the higher stress on this mesh.
        kept = self._sizings[guide.key].spots if guide.key in self._sizings else ()
        sizing = level.sizing(size, kept + spots_on(field.mesh, level.sizes(field, severity, size, regions)))
        estimate = partial(ModelSize.of, field.volume, surface.areas(field.mesh).sum())
        if guide.key in self._depths:
            # The estimate leaves out what curved faces add, and the guide has that.
            added = estimate(sizing).unknowns - estimate(self._sizings[guide.key]).unknowns
            mesh_levels.check_unknowns(3 * field.nodes + added)
        memory = self.solves.memory(estimate(sizing))
        run = self._start(StressField, self.solves.fresh, self._dimensions(design), sizing, memory=memory)
        self._sizings[run.key] = self._latest[name] = sizing
        return self._on_frame(self._with_weights(run), design)

    def _on_shared(self, design: Values, name: str) -> Run[StressField]:
        assert self.shared
        # A second mesh of one level is asked for only if the first was not fine enough.
        if name in self._latest or name not in self.shared.sizings:
            raise NotShared("it is not fine enough at the hot spots")
        sizing = self._latest[name] = self.shared.sizings[name]
        dimensions, coarse = self._dimensions(design), self.training(design).stored()
        assert coarse.mesh
        memory = self.solves.memory(ModelSize.of(coarse.volume, surface.areas(coarse.mesh).sum(), sizing))
        if template := self._shared_template(design, name):
            run = self._start(StressField, self.solves.moved, template, dimensions, memory=memory)
        else:
            run = self._start(StressField, self.solves.fresh, dimensions, sizing, memory=memory)
        return self._on_frame(self._with_weights(run), design)

    def _shared_template(self, design: Values, name: str) -> Template | None:
        """The shared mesh of this level, unless the design has its shape already."""
        assert self.shared
        if self._dimensions(design) == self.shared.dimensions:
            return None
        return self._start(Template, self.solves.template, self.shared.dimensions, self.shared.sizings[name]).result()

    def _check_shared(self, design: Values, field: StressField, guide: StressField, survey: Survey) -> None:
        """Refuse a mesh that is coarse where this design's own would be fine, as it could hide a hot spot there."""
        assert field.mesh and guide.mesh  # noqa: PT018
        severity, regions = survey(guide)
        wishes = spots_on(guide.mesh, self.verification_mesh.sizes(guide, severity, self.solves.recipe.size, regions))
        template = self._shared_template(design, "verification")
        made_as = template.mesh if template else field.mesh
        if not mesh_levels.meets(wishes, field.mesh, made_as, self._latest["verification"]):
            raise NotShared("it is not fine at every place that could govern")

    def _on_frame(self, run: Run[StressField], design: Values) -> Run[StressField]:
        return run.then(lambda field: field.on(self.frames.of(design)))

    def _start(
        self, record: type[Record], solve: Callable[..., Record], *arguments: Any, memory: float = 0.0
    ) -> Run[Record]:
        inputs = self.fingerprint(), solve.__name__, arguments
        return self.runs.start(record, partial(solve, *arguments), *inputs, watched=[self.model_files], memory=memory)

    def _dimensions(self, design: Values) -> dict[str, float]:
        """The design without its system parameters, which change no FE run."""
        return {name: float(design[name]) for name in self.nominal}
