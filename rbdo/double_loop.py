"""Optimise on the surrogate, verify by true FE; where they disagree, learn from it and go round again."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from fe_adapters import FEError
from rbdo import optimize
from rbdo.arrays import FloatArray
from rbdo.learning import Failure, Learner
from rbdo.optimize import Outcomes, Search
from rbdo.store import digest
from rbdo.study.space import Design, Space
from rbdo.verify import Convergence, Truth
from rbdo.workbench import Workbench

# A design is accepted when true FE is within AGREEMENT of the prediction, and at most SLACK below the target.
AGREEMENT, SLACK = 3.0, 5.0
# The optimiser aims at this share of the target, the middle of that window.
_AIM = 0.45
# No design is proposed this close, in the unit cube, to one whose verification failed.
_KEEP_OUT = 0.1


@dataclass(frozen=True)
class Verified:
    """A true result, beside the failure probability that was predicted before its solve."""

    truth: Truth
    predicted: float


@dataclass(frozen=True)
class Verdict:
    """Attributes:
    best: the accepted design; if none was, the lightest that meets the target, or else the safest.
    convergence: of its mesh. None in a quick run, and when no design meets the target.
    front: the last search's, by rising mass.
    """

    best: Verified
    accepted: bool
    convergence: Convergence | None
    front: list[Design]


class DoubleLoop:
    """Making one trains the surrogate and verifies the baseline.

    Attributes:
        rounds: the lightest design that each round proposed.
        spread: the other designs of a front that were verified.
    """

    def __init__(self, bench: Workbench) -> None:
        self._bench, self._settings = bench, bench.study.settings
        self._target = self._settings.reliability.target
        self._aim = _AIM * self._target
        self._kept_out: list[FloatArray] = []
        self.space = Space(self._settings.design | self._settings.system)
        self.rounds: list[Verified] = []
        self.spread: list[Verified] = []
        self.learner = Learner(bench, self.space)
        with bench.progress.stage("Verifying the baseline and fitting the surrogate"):
            truth = bench.verifier.verify(self.space.baseline, decisive=False)
            self.knowledge = self.learner.learn([truth])
        self.baseline = Verified(truth, self.knowledge.uncorrected.assess([truth.design])[0].estimate.value)

    @property
    def verified(self) -> list[Verified]:
        return [self.baseline, *self.rounds, *self.spread]

    def run(self) -> Verdict:
        search = self._search(None)
        for _ in range(self._settings.verification.rounds):
            design = self.space.rounded(search.best)
            if self._is_verified(design):
                break
            candidate = self._round(design, search)
            acceptable = candidate is not None and self._acceptable(candidate)
            if candidate and acceptable and not self._bench.study.quick:
                self._bench.verifier.refine_further(candidate.truth)
            self.knowledge = self.learner.learn([each.truth for each in self.verified])
            search = self._search(search)
            if candidate and acceptable:
                convergence = self._convergence(candidate.truth)
                if convergence is None or convergence.pf_with_margin <= self._target:
                    return Verdict(candidate, True, convergence, self._front(search))
                self._aim = min(self._aim, 0.7 * self._target * candidate.truth.pf / convergence.pf_with_margin)
                search = self._search(search)
            elif candidate and self._hopeless(candidate, search):
                break
        return self._settle(search)

    def _round(self, design: Design, search: Search) -> Verified | None:
        """Verify the candidate and, in the first rounds, one more design from along the front."""
        verifier, designs = self._bench.verifier, [design]
        places = [] if self._bench.study.quick else [0.5, 0.9]
        if len(self.rounds) < len(places) and len(search.front) > 2:
            other = self.space.rounded(search.front[int(places[len(self.rounds)] * len(search.front))])
            designs += [other] if other != design and not self._is_verified(other) else []
        with self._bench.progress.stage(f"Round {len(self.rounds) + 1}: verifying by true FE", len(designs)) as advance:
            for each in designs:
                verifier.prepare(each)
            for each in designs:
                with suppress(FEError):  # It is raised again below.
                    verifier.start(each)
            results = []
            for each in designs:
                results.append(self._verify(each, decisive=each is design))
                advance()
        self.rounds += filter(None, results[:1])
        self.spread += filter(None, results[1:])
        return results[0]

    def _verify(self, design: Design, *, decisive: bool) -> Verified | None:
        predicted = self._predict(design)
        try:
            truth = self._bench.verifier.verify(design, decisive=decisive)
        except FEError as error:
            self.learner.failures.append(Failure(design, str(error)))
            self._kept_out.append(self.space.point(design))
            self._bench.progress.say(f"  failed: {error}")
            return None
        self._bench.progress.say(f"  {truth.mass:.4f} kg: Pf predicted {predicted:.1e}, true {truth.pf:.1e}")
        return Verified(truth, predicted)

    def _predict(self, design: Design) -> float:
        return self.knowledge.predictor.assess([design])[0].estimate.value

    def _is_verified(self, design: Design) -> bool:
        return any(design == each.truth.design for each in self.verified)

    def _acceptable(self, candidate: Verified) -> bool:
        true, predicted = candidate.truth.pf, candidate.predicted
        if max(true, predicted) < self._aim / 100:
            return True  # Only the bounds hold it, and such small probabilities need not agree.
        if self._bench.study.quick:
            # A coarse mesh is too noisy for another round to gain more than about a percent of mass.
            return true <= self._target and (true > predicted / 10 or len(self.rounds) > 1)
        tight = true >= self._aim / _AIM / SLACK or predicted < self._aim / 2
        # Any closer to the target, and not even a mesh error of 1 % would be covered.
        return true <= 0.8 * self._target and tight and 1 / AGREEMENT <= true / predicted <= AGREEMENT

    def _hopeless(self, candidate: Verified, search: Search) -> bool:
        safest = self._predict(self.space.rounded(search.best))
        return min(candidate.truth.pf, safest) > self._target and safest > candidate.truth.pf / AGREEMENT

    def _convergence(self, truth: Truth) -> Convergence | None:
        if self._bench.study.quick:
            return None
        with self._bench.progress.stage("Checking the governing notch on a finer mesh"):
            try:
                return self._bench.verifier.convergence(truth)
            except FEError as error:
                self.learner.failures.append(Failure(truth.design, f"On the further refined mesh: {error}"))
                return None

    def _settle(self, search: Search) -> Verdict:
        """No round's design was accepted: take the best of all that true FE has seen."""
        feasible = [each for each in self.verified if each.truth.pf <= self._target]
        if not feasible:
            return Verdict(min(self.verified, key=lambda each: each.truth.assessment.risk), False, None, [])
        best = min(feasible, key=lambda each: each.truth.mass)
        # The search stays on a verified design if the target holds that design, or else its bounds alone.
        on_bounds = np.isin(Space(self._settings.design).point(best.truth.design).round(3), (0, 1)).all()
        held = best.truth.pf >= self._target / SLACK or bool(on_bounds)
        settled = held and best.truth.design == self.space.rounded(search.best)
        return Verdict(best, settled, self._convergence(best.truth), self._front(search))

    def _front(self, search: Search) -> list[Design]:
        return [self.space.rounded(point) for point in search.front]

    def _search(self, previous: Search | None) -> Search:
        """A later search starts from the last front, and needs fewer generations."""
        population, generations = self._settings.optimizer.population, self._settings.optimizer.generations
        start = None
        if previous:
            generations = max(2, generations // 6)
            start = np.vstack([previous.best, previous.front[:: 1 + 2 * len(previous.front) // population]])
            population = max(population // 2, len(start))
        with self._bench.progress.stage("Optimising on the surrogate", generations) as advance:
            return optimize.search(
                self._evaluate,
                len(self.space.free),
                self._aim,
                population=population,
                generations=generations,
                seed=self._settings.seed,
                polish=5 if self._bench.study.quick else 7 if previous else 12,
                start=start,
                advance=advance,
            )

    def _evaluate(self, points: FloatArray) -> Outcomes:
        key = digest(self.knowledge.fingerprint, points, self._kept_out)
        return self._bench.store.cached("evaluations", key, Outcomes, partial(self._outcomes, points))

    def _outcomes(self, points: FloatArray) -> Outcomes:
        predictor, designs = self.knowledge.predictor, [self.space.design(point) for point in points]
        log_pf = np.array([assessment.risk for assessment in predictor.assess(designs)])
        too_close = _KEEP_OUT - cdist(points, np.reshape(self._kept_out, (-1, points.shape[1])))
        return Outcomes(predictor.surrogate.masses(designs), log_pf / np.log(10), too_close)
