"""From FE runs to a predictor: sample the designs, solve them, fit, validate and correct."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fe_adapters import FEError
from rbdo import validation
from rbdo.errors import RunError
from rbdo.plan import training_count
from rbdo.prediction import Predictor
from rbdo.sampling import latin_hypercube, training_points
from rbdo.store import digest
from rbdo.study.space import Design, Space
from rbdo.training import Training
from rbdo.validation import Accuracy
from rbdo.verify import Truth
from rbdo.versions import code_digest, library_versions
from rbdo.workbench import Workbench


@dataclass(frozen=True)
class Failure:
    design: Design
    reason: str


@dataclass(frozen=True)
class Knowledge:
    """Attributes:
    naive_accuracy: that of the predictor that ignores the design.
    fingerprint: a hash of everything that a prediction depends on.
    """

    predictor: Predictor
    uncorrected: Predictor
    accuracy: Accuracy
    naive_accuracy: Accuracy
    fingerprint: str


class Learner:
    """Making one solves the training and validation designs, and starts the baseline's verification."""

    def __init__(self, bench: Workbench, space: Space) -> None:
        self._bench, self._space = bench, space
        self.failures: list[Failure] = []
        self.remeshed = 0
        settings, runs = bench.study.settings, bench.runs
        shapes, rng = Space(settings.design), np.random.default_rng([settings.seed, 5])
        sampled = training_points(len(shapes.free), training_count(bench.study), rng)
        designs = [space.baseline, *(space.baseline | shapes.rounded(point) for point in sampled)]
        unseen = latin_hypercube(len(space.free), settings.surrogate.validation_designs, rng)
        checks = [(d, validation.load_states(bench.loop, d, n)) for n, d in enumerate(map(space.rounded, unseen))]

        bench.verifier.prepare(space.baseline)
        started = [runs.morphed(design) for design in designs]
        started_checks = [runs.morphed(design, states) for design, states in checks]
        self._validation = []
        with bench.progress.stage(
            f"Solving {len(designs)} training and {len(checks)} validation designs",
            len(designs) + len(checks),
        ) as advance:
            bench.verifier.start(space.baseline)
            self.training = Training(bench.study, bench.loop, bench.verifier.regions)
            for design, run in zip(designs, started, strict=True):
                try:
                    self.remeshed += self.training.add(design, run).remeshed
                except FEError as error:
                    self.failures.append(Failure(design, str(error)))
                advance()
            for (design, states), run in zip(checks, started_checks, strict=True):
                try:
                    self._validation.append((design, states, run.result()))
                except FEError as error:
                    self.failures.append(Failure(design, str(error)))
                advance()
        if len(self.training.runs) < max(4, len(designs) / 2) or not self._validation:
            raise RunError(
                f"{len(self.failures)} of {len(designs) + len(checks)} designs failed, which leaves too few to "
                f"learn from. Narrow the design's bounds. The first failure: {self.failures[0].reason}"
            )
        # The baseline's fine mesh is still being solved, which leaves a core free.
        self.training.fit()

    def learn(self, truths: Sequence[Truth]) -> Knowledge:
        """From the sampled designs and these verified ones."""
        bench = self._bench
        for truth in truths:
            self.training.add(truth.design, bench.runs.morphed(truth.design))
        surrogate = self.training.fit()
        accuracy, naive = validation.accuracies(surrogate, bench.loop, self._validation)
        error = float(np.sqrt(np.mean(np.square(accuracy.amplitude_errors))))
        plain = Predictor.uncorrected(surrogate, bench.loop, self._space, error, truths[0])
        predictor = plain.corrected(truths)
        fingerprint = digest(
            code_digest("rbdo", "surrogates"),
            library_versions(),
            bench.study.settings.model_dump(),
            bench.study.service,
            list(self.training.runs),
            error,
            predictor.correction,
        )
        return Knowledge(predictor, plain, accuracy, naive, fingerprint)
