"""Build a study's stress model from its checked settings."""

from dataclasses import replace
from functools import partial

import numpy as np

from fe_adapters import Acceleration
from fe_adapters.solvers.calculix.solver import CalculixSolver
from fe_adapters.solvers.embedded import EmbeddedSolver
from fe_adapters.solvers.model import Elastic, Solver
from rbdo.fe.cad_model import CadStressModel
from rbdo.fe.load_weights import LoadWeights
from rbdo.fe.moved_deck import DeckCommand, MeshingDeckModel
from rbdo.fe.reading import ResultReader
from rbdo.fe.runs import Runs, Watched
from rbdo.fe.solves import Recipe, Solves
from rbdo.fe.stress_model import StressModel
from rbdo.fe.user_command import UserCommand
from rbdo.fe.user_model import UserSolver, UserStressModel
from rbdo.runtime.store import digest
from rbdo.runtime.versions import imported_model_digest, library_versions
from rbdo.study.loading import PartInputs
from rbdo.study.own_models import placeholders_of, result_reader, subsurface_of
from rbdo.study.snapshot import with_files


def stress_model_of(study: PartInputs, runs: Runs) -> StressModel:
    """The study's deck, its table of finished runs, or else its CAD model. Nothing is solved yet."""
    if not (section := study.settings.deck or study.settings.table):
        return _cad_model(study, runs)
    reader, references = result_reader(section, study.settings.mesh, study.settings.fatigue), [study.nominal]
    if study.table:
        # The run nearest to the middle of the design space comes first.
        shapes, designs = study.shapes, [row.design for row in study.table.rows]
        references = sorted(designs, key=lambda design: np.linalg.norm(shapes.point(design) - 0.5))
    solver = _user_solver(study, reader, runs)
    fields = study.capabilities, LoadWeights(study.part.loads), reader, solver, references, runs
    if study.deck and study.deck.command and study.ccx:
        return MeshingDeckModel(*fields, command=DeckCommand(study.deck, replace(study.ccx, keep=runs.failed)))
    return UserStressModel(*fields)


def _cad_model(study: PartInputs, runs: Runs) -> CadStressModel:
    mesh, material = study.settings.mesh, study.settings.material
    assert material.modulus and material.poisson is not None and mesh.size  # noqa: PT018
    # Without an acceleration, the FE runs of one density serve any other.
    density = material.density if any(isinstance(each, Acceleration) for each in study.part.loads.values()) else None
    recipe = Recipe(
        Elastic(material.modulus, material.poisson, material.expansion or 0.0, density or 0.0),
        mesh.size,
        mesh.clearance or 0.0,
        mesh.boxes,
        study.budget.training_mesh,
        study.part.mounted,
        study.typical_loads,
        study.nominal_frame,
        subsurface_of(mesh, study.settings.fatigue),
    )
    solver: Solver = EmbeddedSolver()
    versions = [library_versions().get(name) for name in ("ngsolve", "netgen-mesher", "numpy", "scipy")]
    if study.ccx:
        solver = CalculixSolver(replace(study.ccx, keep=runs.failed))
        versions.append(study.ccx.version())
    return CadStressModel(
        solves=Solves(study.part.model, solver, recipe, mesh.time_limit),
        capabilities=study.capabilities,
        weights=LoadWeights(study.part.loads),
        solver_versions=digest(versions),
        model_files=_model_files(study),
        verification_mesh=study.budget.verification_mesh,
        nominal=dict(study.nominal),
        baseline=study.space.baseline,
        frames=study.frames,
        runs=runs,
    )


def _model_files(study: PartInputs) -> Watched:
    if study.settings.part:
        return Watched("The part", partial(str, study.part_digest), study.part_digest)
    model = type(study.part.model)
    # A snapshot goes to the workers whole, so they read only its data files.
    if snapshot := study.origin.snapshot:
        name = f"A file that {model.__name__} names ({', '.join(each.name for each in snapshot.files)})"
        return Watched(name, partial(with_files, snapshot.key, snapshot.files), study.part_digest)
    name = f"{study.part_file}, or a file that it names,"
    return Watched(name, partial(imported_model_digest, model.__qualname__, study.part_file), study.part_digest)


def _user_solver(study: PartInputs, reader: ResultReader, runs: Runs) -> UserSolver | None:
    settings, deck, ccx = study.settings, study.deck, study.ccx
    placeholders = placeholders_of(settings, study.part)
    if deck and ccx:
        files = Watched("The deck, or a file of its command,", deck.fingerprint, deck.fingerprint())
        solve = partial(reader.deck, deck, replace(ccx, keep=runs.failed))
        return UserSolver(solve, placeholders, files, digest(files.expected, ccx.version()), retry=bool(deck.command))
    if study.table and settings.table and settings.table.command:
        command = UserCommand(settings.table.command, study.origin.root("table.command").resolve(), "result")
        files = Watched("A file of table.command", command.fingerprint, command.fingerprint())
        solve = partial(reader.command, command, study.table.rows[0].file.suffix, settings.table.time_limit)
        return UserSolver(solve, placeholders, files, files.expected, retry=True)
    return None
