"""What an engineer should know before trusting a result."""

from collections.abc import Iterator, Mapping
from typing import Any

from rbdo.basics.parameter import Values
from rbdo.design.double_loop import OptimisationResult
from rbdo.design.evaluation import DesignEvaluation, VerifiedDesign
from rbdo.design.mesh_check import MeshCheck
from rbdo.design.surrogate.training import SurrogateTrainer
from rbdo.reliability.probability import Probability
from rbdo.results.hot_spots import singular_warnings
from rbdo.results.imbalance import imbalance, imbalance_warnings
from rbdo.results.reactions import idle_load_warnings
from rbdo.results.robustness import robustness_warnings
from rbdo.results.strength import strength_warnings
from rbdo.study.fatigue_cautions import fatigue_cautions
from rbdo.study.loading import PartInputs
from rbdo.study.schema import Common

# The limits beyond which a result gets a warning.
_MESH_CHANGE = 0.03
_AMPLITUDE_ERROR, _LEAST_R2 = 0.05, 0.5
_EFFECTIVE_SAMPLES = 50
_FAR_SAFER = 30
_NO_CONCERN = 1e-9
# A peak stress this many times below the yield strength, or a tenth as many times above it, suggests a wrong unit.
_IMPLAUSIBLE = 100
_SLIPS = "the units of length, stress and loads, and the value of each step"
_SLIPS_OF_A_PART = "the units of the loads, and the part's size, which `rbdo check` shows"


def of_stress(described: Mapping[str, Any], settings: Common, estimate: Probability) -> Iterator[str]:
    if not 1 / _IMPLAUSIBLE < described["peak_mises_mpa"] / settings.material.yield_strength < _IMPLAUSIBLE / 10:
        slips = _SLIPS_OF_A_PART if getattr(settings, "part", None) else _SLIPS
        yield f"The peak stress is {described['peak_mises_mpa']:.3g} MPa, which looks like a slip. Check {slips}."
    # What the user has left out on purpose needs no warning.
    yield from (each["reason"] for each in described["unassessed"] if each["kind"] != "excluded")
    named = {"rim" if each["kind"] == "clearance" else each["kind"] for each in described["unassessed"]}
    yield from singular_warnings(described["hot_spots"], named)
    if not settings.fatigue.tensile_strength and described["pf_rupture"] > max(0.1 * described["pf"], _NO_CONCERN):
        yield (
            f"Rupture under a user's largest load adds {described['pf_rupture']:.1e} to the failure probability. It is "
            "counted from the yield strength on, as fatigue.tensile_strength is not given. Give it for a closer figure."
        )
    if estimate.effective_samples < _EFFECTIVE_SAMPLES and estimate.value > 1e-100:
        yield "A few noise samples carry the failure probability, so its tail is not resolved."


def of_inputs(study: PartInputs, design: Values) -> Iterator[str]:
    yield from study.notes
    yield from fatigue_cautions(study.settings.fatigue)
    if hasattr(study.part.model, "cautions"):
        cases = study.space.cases(design)
        yield from dict.fromkeys(str(caution) for case in cases for caution in study.part.model.cautions(case))
    if study.quick and not study.capabilities.makes_mesh:
        yield "Rough: a quick run searches little, and does not check the mesh."
    elif study.quick:
        yield "Rough: a quick run uses coarse meshes, whose notch stress can be 10 % off. Do not build from it."


def of_design(study: PartInputs, evaluation: DesignEvaluation, described: Mapping[str, Any]) -> Iterator[str]:
    target = study.settings.reliability.target
    if not isinstance(evaluation, VerifiedDesign):
        yield from _extrapolation(study, evaluation, described["extrapolated"])
    if evaluation.pf > target:
        yield f"This design's failure probability of {evaluation.pf:.1e} is above the target of {target:g}."
    for name, formula in study.settings.goals.constraints.items():
        if name in evaluation.score.broken:
            yield f'This design breaks the constraint {name}, "{formula}".'
    yield from robustness_warnings(study)
    yield from of_inputs(study, evaluation.design)
    yield from evaluation.assessment.required.uncertainty.fatigue.cautions
    if share := described["scaled_damage_share"]:
        yield f"{max(share, 0.01):.0%} of the governing damage comes from scaled load cycles."
    yield from of_stress(described, study.settings, evaluation.assessment.estimate)
    if isinstance(evaluation, VerifiedDesign):
        field = evaluation.run.result()
        yield from idle_load_warnings(study, field)
        yield from imbalance_warnings(imbalance(study, field))
        yield from strength_warnings(study.settings, evaluation.assessment, field)


def of_mesh(mesh: MeshCheck | None) -> Iterator[str]:
    if not mesh or not (convergence := mesh.convergence):
        return
    moved = f"The governing stress moved by {convergence.stress_change:+.1%} on a finer mesh"
    if convergence.limit:
        yield (
            f"{moved} of {convergence.unknowns[1]:,} unknowns, and refinement stopped before it had converged. "
            f"{convergence.limit} The figures are those of that mesh. If the stress keeps rising, the hot spot is "
            "singular, such as a sharp corner that needs a fillet."
        )
    elif convergence.at_corner:
        yield (
            "A sharp inner corner governs, and the stress below it scatters from mesh to mesh. The failure probability "
            f"allows for an error of {convergence.stress_error:.0%}. Model the corner's fillet for a closer figure."
        )
    elif abs(convergence.stress_change) <= _MESH_CHANGE:
        return
    elif convergence.singular:
        yield f"{moved}. No mesh would converge, as the place is singular, such as a sharp corner that needs a fillet."
    else:
        yield (
            f"{moved}. Lower mesh.size; if it keeps rising, the hot spot is singular, such as a sharp corner that "
            "needs a fillet."
        )


def of_run(study: PartInputs, optimum: OptimisationResult, best: Mapping[str, Any]) -> Iterator[str]:
    target, predicted = study.settings.reliability.target, best.get("pf_surrogate")
    if optimum.best.assessment.required.uncertainty.fatigue.unexplained:
        yield "No design can be feasible, whatever its bounds, until the failure in [tests] is explained."
    elif not optimum.best.meets(target):
        yield "No design meets the goals, and this one is the closest. Widen the bounds or relax the goals."
    else:
        if not optimum.accepted:
            yield (
                "The surrogate and true FE did not settle. This is the best verified design, but a better "
                "one may exist. Raise verification.rounds or surrogate.designs."
            )
        elif predicted and predicted > max(target / 1000, _FAR_SAFER * optimum.best.highest_pf):
            yield (
                f"This design is far safer than the surrogate's {predicted:.1e}, so a much better one may exist. "
                "Run without --quick, or with a closer surrogate."
            )
        yield from of_mesh(optimum.mesh)
    yield from of_learning(study, optimum.trainer)


def of_learning(study: PartInputs, trainer: SurrogateTrainer) -> Iterator[str]:
    accuracy = trainer.trained.accuracy
    worst = max(map(abs, accuracy.amplitude_errors))
    if worst > _AMPLITUDE_ERROR:
        yield f"The surrogate was off by {worst:.0%} on an unseen design, so unverified designs are uncertain."
    elif accuracy.r2 < _LEAST_R2:
        yield (
            f"The surrogate's R^2 on unseen designs is only {accuracy.r2:.2f}, so unverified designs are "
            "uncertain. More surrogate.designs or a finer mesh would help."
        )
    remeshed = sum(each.remeshed for each in trainer.training.solved.values())
    if remeshed and study.capabilities.makes_mesh:
        yield f"Training designs that could not be morphed, and were remeshed: {remeshed}."
    if failures := trainer.failures:
        yield (
            f"Designs that failed in CAD or FE: {len(failures)}; see failed_runs in result.json. "
            f"The last: {failures[-1][1]}"
        )


def _extrapolation(study: PartInputs, evaluation: DesignEvaluation, names: list[str]) -> Iterator[str]:
    assert study.table
    for name in names:
        low, high = study.table.span(name)
        yield f"Extrapolated: {name} is {evaluation.design[name]:g}, but the table's runs cover {low:g} to {high:g}."
