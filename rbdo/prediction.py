"""The inner loop on the surrogate's fields, corrected by what true FE has shown so far."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from rbdo.arrays import FloatArray
from rbdo.hotspots import region_maxima
from rbdo.inner_loop import IN_LOOP, Assessment, InnerLoop, Stresses
from rbdo.study.space import Design, Space
from rbdo.training import Surrogate
from rbdo.verify import Truth

# Regions are compared for a user this many standard deviations above the median, about where parts fail.
_USER = 2.0
# Further than this below the governing ln(stress), the verification mesh is not fine enough to learn from.
_TRUSTED = 0.38


def _correlation(first: FloatArray, second: FloatArray) -> FloatArray:
    """Matern 3/2. A rougher kernel has a cusp at each verified design, just where the next search starts."""
    distance = 2 * cdist(first, second)
    return (1 + distance) * np.exp(-distance)


@dataclass(frozen=True)
class Correction:
    """What was measured at the verified designs `points[design, variable]`, each as `[design, region]`.

    `log_ratios` is ln(true over predicted stress): the training mesh's error and the surrogate's bias together.
    """

    points: FloatArray
    log_ratios: FloatArray
    tolerance_slopes: FloatArray

    def at(self, point: FloatArray) -> tuple[FloatArray, FloatArray, float]:
        """Both, by kriging: nearly exact at a verified design, and their mean far from any.

        The third value is the share of the surrogate's error that the correction leaves.
        """
        # The nugget is the noise of remeshing, which two close designs should share out.
        covariance = _correlation(self.points, self.points) + 0.02 * np.eye(len(self.points))
        closeness = _correlation(self.points, point[None])[:, 0]
        weights = np.linalg.solve(covariance, closeness)
        left = float(np.sqrt(1 - weights @ closeness))
        weights += (1 - weights.sum()) / len(weights)
        return weights @ self.log_ratios, weights @ self.tolerance_slopes, left


@dataclass(frozen=True)
class Predictor:
    """`error` is the standard deviation of the surrogate's ln(stress), measured on unseen designs."""

    surrogate: Surrogate
    loop: InnerLoop
    space: Space
    error: float
    correction: Correction

    @classmethod
    def uncorrected(
        cls, surrogate: Surrogate, loop: InnerLoop, space: Space, error: float, any_truth: Truth
    ) -> "Predictor":
        """It takes only the tolerance slopes from true FE, as if measured far from every design."""
        slopes, far = any_truth.tolerance_slopes[None], np.full((1, len(space.free)), 1e3)
        return cls(surrogate, loop, space, error, Correction(far, np.zeros_like(slopes), slopes))

    def corrected(self, truths: Sequence[Truth]) -> "Predictor":
        """From an uncorrected predictor."""
        count = self.correction.log_ratios.shape[1]
        ratios = np.full((len(truths), count), np.nan)
        for row, truth in zip(ratios, truths, strict=True):
            (predicted,) = self.assess([truth.design], widen=3.0)
            true, own = (
                region_maxima(each.demand.at_user(_USER), each.demand.regions, count)
                for each in (truth.assessment, predicted)
            )
            known = (true > true.max() - _TRUSTED) & np.isfinite(own)
            row[known] = true[known] - own[known]
            if not known.any():
                row[own.argmax()] = true.max() - own.max()
        measured = np.isfinite(ratios)
        # A region takes its own mean where it did not govern, or that of all regions if it never has.
        sums, counts = np.nansum(ratios, axis=0), measured.sum(axis=0)
        usual = np.where(counts > 0, sums / np.maximum(counts, 1), np.nanmean(ratios))
        correction = Correction(
            np.array([self.space.point(truth.design) for truth in truths]),
            np.where(measured, ratios, usual),
            np.array([truth.tolerance_slopes for truth in truths]),
        )
        return replace(self, correction=correction)

    def assess(self, designs: Sequence[Design], widen: float = 1.0) -> list[Assessment]:
        regions, assessments = self.surrogate.regions, []
        for design, fields in zip(designs, self.surrogate.fields(designs), strict=True):
            log_ratios, tolerance, left = self.correction.at(self.space.point(design))
            fields *= np.exp(log_ratios).astype(np.float32)[regions, None, None]
            slopes = np.column_stack([tolerance, np.full_like(tolerance, left * self.error)])
            assessments.append(
                self.loop.assess(Stresses(fields, regions, slopes), design, replace(IN_LOOP, widen=widen))
            )
        return assessments
