"""The document of one design, as `rbdo evaluate` and the rows of a sweep give them."""

from dataclasses import asdict, replace
from typing import Any

from fe_adapters import FEError
from rbdo.design.evaluation import DesignEvaluation
from rbdo.design.mesh_check import check_mesh, unchecked
from rbdo.design.table_loop import train_on_table
from rbdo.design.verification import Verifier
from rbdo.fe.shared_meshes import NotShared, SharedMeshes
from rbdo.results import cautions
from rbdo.results.designs import describe
from rbdo.results.inputs import conventions
from rbdo.results.provenance import heading
from rbdo.study.problem import StudyWorkbench


def assess_in_sweep(workbench: StudyWorkbench, shared: SharedMeshes | None) -> tuple[dict[str, Any], SharedMeshes]:
    """Assess the baseline on the `shared` meshes or else on its own, and give these too. Raises `NotShared`."""
    dimensions = workbench.problem.dimensions(workbench.study.space.baseline)
    model = workbench.stress_model.on_meshes(shared, dimensions)
    verifier = Verifier(workbench.problem, workbench.damage_model, model)
    try:
        data = assess_baseline(replace(workbench, stress_model=model, verifier=verifier), shared is not None)[1]
    except FEError as error:
        if shared:
            raise NotShared(str(error)) from None
        raise
    return data, shared or model.made_meshes(dimensions)


def assess_baseline(workbench: StudyWorkbench, borrowed: bool = False) -> tuple[DesignEvaluation, dict[str, Any]]:
    """Solve the baseline and check its mesh. A table with no solver gives its own run, or else a prediction.

    On `borrowed` meshes, a failure of the finer one is no result, as the design's own may not fail.
    """
    study = workbench.study
    evaluation: DesignEvaluation
    # A table of one run has nothing to learn from.
    if workbench.problem.has_solver or not study.shapes.free:
        with workbench.progress.stage("Solving by true FE"):
            mesh = check_mesh(workbench, workbench.verifier.verify(study.space.baseline, decisive=True))
            if borrowed and mesh.failure:
                raise NotShared(mesh.failure)
            evaluation, convergence = mesh.verified, mesh.convergence
            design, doubts = describe(study, workbench.damage_model, mesh.verified, mesh), cautions.of_mesh(mesh)
    else:
        table, convergence = train_on_table(workbench), None
        evaluation, predictor = table.rate(study.space.baseline), table.trainer.trained.predictor
        design = describe(study, workbench.damage_model, evaluation, unchecked(evaluation), predictor)
        doubts = cautions.of_learning(study, table.trainer)
    return evaluation, {
        **heading(study.settings),
        **design,
        "target": study.settings.reliability.target,
        "minimize": study.settings.goals.minimize,
        "criterion": study.settings.fatigue.criterion,
        "sn_curve": study.settings.fatigue.described,
        "mesh_convergence": convergence and asdict(convergence),
        "units": study.units,
        "rough": study.quick,
        "warnings": [*cautions.of_design(study, evaluation, design), *doubts],
        "conventions": conventions(study.settings),
        "settings": study.settings.model_dump(),
    }
