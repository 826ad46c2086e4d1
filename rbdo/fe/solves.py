"""The FE runs of a CAD model. Each is a pure function of its arguments, and runs in a worker."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fe_adapters import Bearing, FEError, Frame, PinForce, Shape, Support
from fe_adapters.cad.face_names import names_in
from fe_adapters.cad.round_faces import resolve_round_faces
from fe_adapters.errors import MorphError, TooLittleMemory
from fe_adapters.mesh import surface
from fe_adapters.mesh.body import Body
from fe_adapters.mesh.meshing import Sizing, mesh_shape, spots_on
from fe_adapters.mesh.morph import Template, make_template, morph
from fe_adapters.mesh.skin import Skin
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers import supports
from fe_adapters.solvers.embedded import EmbeddedSolver
from fe_adapters.solvers.loads import combine, with_density
from fe_adapters.solvers.model import Elastic, LoadCase, Model, Solver
from fe_adapters.solvers.recovery import strain_jumps
from fe_adapters.solvers.substructure import relative_motions, solve_mounted
from rbdo.arrays import FloatArray
from rbdo.basics.errors import InputError
from rbdo.basics.tensors import fatigue_proxy
from rbdo.fe.field import Box, StressField, Subsurface, outside
from rbdo.fe.imported_part import ImportedPart
from rbdo.fe.load_weights import LoadWeights
from rbdo.fe.mesh_levels import MeshLevel
from rbdo.fe.part import Solid, is_free
from rbdo.fe.pins import most_further_cases, solve_with_pins
from rbdo.fe.solve_memory import ModelSize, bytes_to_solve
from rbdo.fe.subsurface.completion import completed
from rbdo.runtime.memory import room_in_process
from rbdo.runtime.user_code import described

Dimensions = Mapping[str, float]
# `load -> [state, component]`
States = Mapping[str, FloatArray]


@dataclass(frozen=True)
class Recipe:
    """What every FE run of a study depends on, besides the model's own code and the solver.

    Attributes:
        size, clearance, excluded: the study's `mesh.size`, `mesh.clearance` and `mesh.exclude`, in mm.
        training: how fine the training mesh is.
        mounted: the supports are mounts, so their unit motions are solved too.
        typical, frame: the training mesh is fine where these loads stress the part on this frame.
    """

    material: Elastic
    size: float
    clearance: float
    excluded: tuple[Box, ...]
    training: MeshLevel
    mounted: bool
    typical: States
    frame: Frame | None
    subsurface: Subsurface


@dataclass(frozen=True)
class StepFile:
    """A design's solid, as the text of a STEP file."""

    text: str


@dataclass(frozen=True)
class Size:
    """A design's volume in mm^3."""

    volume: float


@dataclass(frozen=True)
class Solves:
    """Builds, meshes and solves one CAD model. `time_limit` is the study's `mesh.time_limit`, in seconds."""

    solid: Solid
    solver: Solver
    recipe: Recipe
    time_limit: float | None = None

    def training_sizing(self, shape: Shape) -> Sizing:
        """Solve on a rough mesh, to see where a training mesh must be fine."""
        recipe = self.recipe
        rough = self._mesh(shape, recipe.training.sizing(recipe.size))
        # This widens the bounding box, over which Netgen lays its sizes. The manual's training meshes were made so.
        shape.MakeTriangulation()
        pilot = self._solve(shape, rough, recipe.typical).on(recipe.frame)
        sizes = recipe.training.sizes(pilot, fatigue_proxy(pilot.usable_stress), recipe.size)
        return recipe.training.sizing(recipe.size, spots_on(rough, sizes))

    def training_mesh(self, nominal: Dimensions) -> Template:
        shape = self._with_round_seats(check_cad(self.solid, nominal))
        sizing = self.training_sizing(shape)
        self._check_memory(_expected_size(shape, sizing))
        return make_template(shape, sizing, self.time_limit)

    def fixed_mesh(self) -> Mesh:
        """The training mesh of a part that has no dimensions to vary, and so is never morphed."""
        shape = self._with_round_seats(check_cad(self.solid, {}))
        return self._mesh(shape, self.training_sizing(shape))

    def morphed(self, template: Template | Mesh, design: Dimensions, exact: States | None) -> StressField:
        """Solve the `exact` states or else the unit cases, on the morphed template or, failing that, a new mesh."""
        shape = self._with_round_seats(_shape(self.solid, design))
        try:
            mesh = template if isinstance(template, Mesh) else morph(template, shape)
        except MorphError:
            mesh = self._mesh(shape, self.training_sizing(shape))
        return self._solve(shape, mesh, exact)

    def fresh(self, design: Dimensions, sizing: Sizing) -> StressField:
        """Solve the unit cases on a new mesh of new CAD."""
        shape = self._with_round_seats(_shape(self.solid, design))
        return self._solve(shape, self._mesh(shape, sizing), None)

    def template(self, design: Dimensions, sizing: Sizing) -> Template:
        """The mesh of `fresh`, ready to be moved."""
        return make_template(self._with_round_seats(_shape(self.solid, design)), sizing, self.time_limit)

    def moved(self, template: Template, design: Dimensions) -> StressField:
        """Solve the unit cases on the morphed template, and on no other mesh."""
        shape = _shape(self.solid, design)
        return self._solve(shape, morph(template, shape, similar=True), None)

    def step(self, design: Dimensions) -> StepFile:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "part.step"
            _shape(self.solid, design).WriteStep(str(path))
            return StepFile(path.read_text(encoding="latin-1"))

    def size(self, design: Dimensions) -> Size:
        return Size(_shape(self.solid, design).solids[0].mass)

    def memory(self, size: ModelSize) -> float:
        """The bytes that it takes to solve the unit cases."""
        cases = self._typical_weights.shape[-1] + (6 * (len(self.solid.supports) - 1) if self.recipe.mounted else 0)
        cases += most_further_cases(self.solid.supports)
        return bytes_to_solve(size, cases, embedded=isinstance(self.solver, EmbeddedSolver))

    @property
    def _typical_weights(self) -> FloatArray:
        return LoadWeights(self.solid.loads)(self.recipe.typical)

    def _check_memory(self, size: ModelSize) -> None:
        if (needed := self.memory(size)) > (room := room_in_process()):
            raise TooLittleMemory(
                f"A mesh of about {size.unknowns:,.0f} unknowns would need {needed / 1e9:.1f} GB of memory, and "
                f"{room / 1e9:.1f} GB are free. Raise mesh.size, which is {self.recipe.size:g} mm, model half of a "
                "symmetric part, or free memory with fewer --jobs or a larger machine."
            )

    def _with_round_seats(self, shape: Shape) -> Shape:
        """Ask for enough elements round the seat of each bearing, unless the study's own size gives about as many."""
        seats = {
            face for each in self.solid.loads.values() if isinstance(each, Bearing | PinForce) for face in each.faces
        }
        resolve_round_faces(shape, seats, if_below=0.6 * self.recipe.size)
        return shape

    def _mesh(self, shape: Shape, sizing: Sizing) -> Mesh:
        self._check_memory(_expected_size(shape, sizing))
        return mesh_shape(shape, sizing, self.time_limit)

    def _cases(self, mesh: Mesh, states: States | None) -> list[LoadCase]:
        loads = with_density(self.solid.loads, self.recipe.material.density)
        if states is None:
            return [case for load in loads.values() for case in load.unit_cases(mesh)]
        by_load = [loads[name].exact(mesh, values) for name, values in states.items()]
        return [combine(cases) for cases in zip(*by_load, strict=True)]

    def _solve(self, shape: Shape, mesh: Mesh, exact: States | None) -> StressField:
        """Solve the `exact` states, or else the unit cases."""
        # Small radii can make a mesh much larger than was expected.
        self._check_memory(ModelSize(mesh.nodes.size, len(mesh.surface_nodes)))
        recipe, skin = self.recipe, Skin.of(mesh)
        cases = self._cases(mesh, exact)
        states = self._typical_weights if exact is None else np.eye(len(cases))
        model = Model(mesh, recipe.material, tuple(self.solid.supports), is_free(self.solid))
        faces, held = supports.singular_supports(model)
        near_support = surface.near(mesh, np.flatnonzero(faces), np.flatnonzero(held), recipe.clearance)
        named = mesh.triangles_on(getattr(self.solid, "singular_faces", ()))
        wanted = outside(skin.points, recipe.excluded) & ~surface.near(mesh, named, named[:0], recipe.clearance)
        usable = wanted & ~near_support
        mounts = pin_shares = None
        if recipe.mounted:
            solution, mounts = solve_mounted(self.solver, model, cases)
        else:
            solution, pin_shares = solve_with_pins(self.solver, model, cases, states if exact is None else None)
            states = LoadWeights(self.solid.loads, pin_shares).with_pin_cases(states)
        count = states.shape[1]
        stress, displacement = _by_node(solution.stress[:count]), solution.displacement[:count]
        deflection = np.sqrt(np.einsum("cni,cni->cn", displacement, displacement).max(axis=1))
        field = StressField(
            skin,
            stress,
            usable,
            shape.solids[0].mass,
            deflection,
            len(mesh.nodes),
            mesh,
            mounts,
            clamped=held[mesh.surface_nodes],
            in_clearance=wanted & near_support,
            cad_folds=supports.folds(model),
            jumps=strain_jumps(mesh, displacement, states),
            reactions=solution.resultants and solution.resultants.combined(np.eye(count, len(solution.stress))),
            pin_shares=pin_shares,
        )
        if not stress[usable].any():
            raise FEError("The loads cause no stress. Are they applied to supported faces?")
        if mounts:
            motions = (
                relative_motions(mounts, recipe.frame)
                if recipe.frame
                else np.zeros((len(cases), len(mounts.stiffness)))
            )
            states = np.hstack([states, states @ motions])
        body = Body.of(mesh, _by_node(solution.inner_stress))
        return completed(field, body, supports.mirrors(model), recipe.subsurface, states)


def _by_node(stress: FloatArray) -> FloatArray:
    return np.ascontiguousarray(stress.transpose(1, 0, 2), dtype=np.float32)


def _expected_size(shape: Shape, sizing: Sizing) -> ModelSize:
    return ModelSize.of(shape.solids[0].mass, sum(face.mass for face in shape.solids[0].faces), sizing)


def check_cad(solid: Solid, design: Dimensions) -> Shape:
    """Build this design. Raises `InputError` if the model cannot, or if it uses a face that it has not named."""
    try:
        shape = _shape(solid, design)
    except FEError as error:
        raise InputError(f"{type(solid).__name__}, at the baseline: {error}") from None
    named, used = (
        {name for face in shape.faces for name in names_in(face.name)},
        [*getattr(solid, "singular_faces", ())],
    )
    for each in (*solid.supports, *solid.loads.values()):
        used += [*getattr(each, "faces", [getattr(each, "face", None)]), getattr(each, "edge_with", None)]
    for name in used:
        if name and name not in named:
            raise InputError(
                f'{type(solid).__name__}.shape() names no face "{name}". Name one so, or use one of its named faces: '
                f"{', '.join(sorted(named)) or 'none'}."
            )
    return shape


def _shape(solid: Solid, design: Dimensions) -> Shape:
    try:
        shape = solid.shape(design)
    except Exception as error:  # The CAD kernel and the model's own code may raise anything.
        if isinstance(error, FEError) and isinstance(solid, ImportedPart):
            raise
        raise FEError(f"The CAD model failed: {described(error)}") from error
    if not hasattr(shape, "WriteStep"):
        fix = " Return its .shape." if hasattr(shape, "shape") else ""
        raise FEError(f"The model's shape() must return a solid of netgen.occ, not {type(shape).__name__}.{fix}")
    if (count := len(shape.solids)) != 1:
        fix = "Make its pieces overlap, and join them with +." if count else "Extrude a face, not a wire."
        raise FEError(f"The shape must be one solid, but it has {count}. {fix}")
    # The mesher would never return.
    if shape.solids[0].mass <= 0:
        raise FEError(
            "The solid is inside out: its volume is negative. Draw each sketch anticlockwise, seen from the side "
            "that its plane's normal points to."
        )
    # These supports find their axis on the mesh.
    resolve_round_faces(
        shape, {face for each in solid.supports if not isinstance(each, Support) for face in each.faces}
    )
    return shape
