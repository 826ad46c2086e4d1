"""What an engineer should know before trusting a result."""

from collections.abc import Iterator, Mapping
from typing import Any

from rbdo.double_loop import DoubleLoop, Verdict
from rbdo.study.loading import Study
from rbdo.verify import Truth

_MESH_CHANGE = 0.03
_AMPLITUDE_ERROR = 0.05
_EFFECTIVE_SAMPLES = 50


def of_design(study: Study, truth: Truth, described: Mapping[str, Any]) -> Iterator[str]:
    target = study.settings.reliability.target
    if described["pf"] > target:
        yield f"This design's failure probability of {described['pf']:.1e} is above the target of {target:g}."
    yield from study.notes
    if study.quick:
        yield "Rough: a quick run uses coarse meshes, whose notch stress can be 10 % off. Do not build from it."
    if share := described["scaled_damage_share"]:
        yield f"{share:.0%} of the governing damage comes from scaled load cycles."
    strength = study.settings.material.yield_strength
    if described["peak_mises_mpa"] > strength:
        yield (
            f"The peak stress of {described['peak_mises_mpa']:.0f} MPa is above the yield strength of "
            f"{strength:.0f} MPa. The model is linear elastic, and does not hold there."
        )
    if not truth.resolved and not study.quick:
        yield "A governing hot spot lies in elements that refinement failed to make fine. Lower mesh.size."
    if truth.assessment.estimate.effective_samples < _EFFECTIVE_SAMPLES:
        yield "A few noise samples carry the failure probability, so its tail is not resolved."


def of_run(study: Study, loop: DoubleLoop, verdict: Verdict, best: Mapping[str, Any]) -> Iterator[str]:
    target, convergence = study.settings.reliability.target, verdict.convergence
    if best["pf"] > target:
        yield "No design meets the target, and this one is the closest. Widen the bounds or relax the target."
    else:
        if not verdict.accepted:
            yield (
                "The surrogate and true FE did not settle. This is the lightest verified design, but a lighter "
                "one may exist. Raise verification.rounds or surrogate.designs."
            )
        if best["pf_interval"][1] > target:
            yield f"The 95 % interval of Pf reaches {best['pf_interval'][1]:.1e}, above the target. {_narrower(study)}"
        if convergence is None and not study.quick:
            yield "The mesh's convergence could not be checked."
    if convergence and abs(convergence.stress_change) > _MESH_CHANGE:
        yield (
            f"The governing stress moved by {convergence.stress_change:+.1%} on a finer mesh. Lower mesh.size; "
            "if it keeps rising, the hot spot is a sharp corner that needs a fillet."
        )
    if convergence and convergence.pf_with_margin > target:
        yield f"With the measured mesh error added, Pf is {convergence.pf_with_margin:.1e}, above the target."
    worst = max(map(abs, loop.knowledge.accuracy.amplitude_errors))
    if worst > _AMPLITUDE_ERROR:
        yield f"The surrogate was off by {worst:.0%} on an unseen design, so unverified designs are uncertain."
    if loop.learner.remeshed:
        yield f"Training designs that could not be morphed, and were remeshed: {loop.learner.remeshed}."
    if loop.learner.failures:
        yield (
            f"Designs that failed in CAD or FE: {len(loop.learner.failures)}; see failed_runs in result.json. "
            f"The last: {loop.learner.failures[-1].reason}"
        )


def _narrower(study: Study) -> str:
    return "More measured cycles would narrow it." if study.files else "More loads.blocks would narrow it."
