"""The FE runs themselves. Each is a pure function of its arguments, and runs in a worker."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fe_adapters import FEError, Shape, surface
from fe_adapters.embedded import EmbeddedSolver
from fe_adapters.errors import MorphError
from fe_adapters.loads import combine
from fe_adapters.mesh import Mesh
from fe_adapters.meshing import Sizing, mesh_shape
from fe_adapters.model import Elastic, LoadCase, Model, Solver
from fe_adapters.morph import Template, make_template, morph
from rbdo import hotspots
from rbdo.arrays import BoolArray, FloatArray
from rbdo.fe.fineness import Fineness
from rbdo.part import Part, coefficients
from rbdo.stress import peak_mises, von_mises

Dimensions = Mapping[str, float]

_SOLVERS: dict[str, type[Solver]] = {"embedded": EmbeddedSolver}


@dataclass(frozen=True)
class Recipe:
    """What every FE run of a study depends on, besides the part's own code."""

    solver: str
    material: Elastic
    size: float
    clearance: float
    training: Fineness


@dataclass(frozen=True)
class Field:
    """Attributes:
    stress: `[surface node, case, 6]`.
    usable: `[surface node]`, false where the stress is singular.
    volume: of the CAD solid, in mm^3.
    remeshed: the template could not be morphed, so the stress is carried over from a fresh mesh.
    """

    mesh: Mesh
    stress: FloatArray
    usable: BoolArray
    volume: float
    remeshed: bool = False


@dataclass(frozen=True)
class Step:
    text: str


@dataclass(frozen=True)
class Size:
    volume: float


def training_sizing(part: Part, recipe: Recipe, shape: Shape) -> Sizing:
    """A solve on a rough mesh shows where a training mesh must be fine."""
    rough = mesh_shape(shape, recipe.training.sizing(recipe.size))
    pilot = _solve(part, recipe, shape, rough, _exact_cases(part, rough, part.typical_loads()))
    stress = von_mises(pilot.stress).max(axis=1) * pilot.usable
    sizes = recipe.training.sizes(rough, stress, hotspots.regions(stress, surface.links(rough)), recipe.size)
    return recipe.training.sizing(recipe.size, (rough, sizes))


def training_mesh(part: Part, recipe: Recipe, nominal: Dimensions) -> Template:
    shape = _shape(part, nominal)
    return make_template(shape, training_sizing(part, recipe, shape))


def morphed(
    part: Part,
    recipe: Recipe,
    template: Template,
    design: Dimensions,
    exact: Mapping[str, FloatArray] | None,
) -> Field:
    """The unit cases on the template's nodes; or, given `exact[load][state, component]`, those states."""

    def solve(mesh: Mesh) -> Field:
        cases = _unit_cases(part, mesh) if exact is None else _exact_cases(part, mesh, exact)
        return _solve(part, recipe, shape, mesh, cases)

    shape = _shape(part, design)
    try:
        mesh = morph(template, shape)
    except MorphError as error:
        guide = template.mesh if error.nodes is None else replace(template.mesh, nodes=error.nodes)
    else:
        return solve(mesh)
    other = solve(mesh_shape(shape, training_sizing(part, recipe, shape)))
    measure = von_mises(other.stress).max(axis=1) if exact else typical_stress(part, other)
    # Each template node takes the worst of the fresh nodes nearest to it, so that no peak is lost.
    source, rising = surface.counterparts(guide, other.mesh), np.argsort(measure * other.usable)
    source[surface.counterparts(other.mesh, guide)[rising]] = rising
    return Field(guide, other.stress[source], other.usable[source], other.volume, remeshed=True)


def fresh(part: Part, recipe: Recipe, design: Dimensions, sizing: Sizing) -> Field:
    """The unit cases on a new mesh of new CAD."""
    shape = _shape(part, design)
    mesh = mesh_shape(shape, sizing)
    return _solve(part, recipe, shape, mesh, _unit_cases(part, mesh))


def step(part: Part, recipe: Recipe, design: Dimensions) -> Step:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "part.step"
        _shape(part, design).WriteStep(str(path))
        return Step(path.read_text(encoding="latin-1"))


def size(part: Part, recipe: Recipe, design: Dimensions) -> Size:
    return Size(_shape(part, design).solids[0].mass)


def typical_stress(part: Part, field: Field) -> FloatArray:
    """The largest von Mises stress `[surface node]` under the part's typical loads; 0 where singular."""
    return peak_mises(field.stress, coefficients(part, part.typical_loads())) * field.usable


def _shape(part: Part, design: Dimensions) -> Shape:
    try:
        return part.shape(design)
    except Exception as error:  # The CAD kernel and the model's own code may raise anything.
        raise FEError(f"The CAD model failed: {type(error).__name__}: {error}") from error


def _unit_cases(part: Part, mesh: Mesh) -> list[LoadCase]:
    return [case for applied in part.loads.values() for case in applied.load.unit_cases(mesh)]


def _exact_cases(part: Part, mesh: Mesh, states: Mapping[str, FloatArray]) -> list[LoadCase]:
    by_load = [part.loads[name].load.exact(mesh, values) for name, values in states.items()]
    return [combine(cases) for cases in zip(*by_load, strict=True)]


def _solve(part: Part, recipe: Recipe, shape: Shape, mesh: Mesh, cases: Sequence[LoadCase]) -> Field:
    singular = [*(support.face for support in part.supports), *part.singular_faces]
    usable = ~surface.near_faces(mesh, singular, recipe.clearance)
    if not usable.any():
        raise FEError("The whole surface lies within mesh.clearance of a support. Make it smaller.")
    stress = _SOLVERS[recipe.solver]().solve(Model(mesh, recipe.material, part.supports), cases).stress
    if not stress[:, usable].any():
        raise FEError("The loads cause no stress. Are they applied to supported faces?")
    return Field(mesh, np.ascontiguousarray(stress.transpose(1, 0, 2), dtype=np.float32), usable, shape.solids[0].mass)
