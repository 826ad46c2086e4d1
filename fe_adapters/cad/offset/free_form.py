"""Free-form surfaces, which are extended, offset, and then written as a spline within the tolerance."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline
from scipy.spatial import KDTree

from fe_adapters.arrays import BoolArray, FloatArray
from fe_adapters.cad.offset.curves import dot, read_curve, spline_data, unit
from fe_adapters.cad.offset.step_text import StepText
from fe_adapters.cad.offset.surfaces import OFFSET, SHIFT, TOLERANCE, motion_rates, read_analytic
from fe_adapters.errors import FEError

_DEGREE = 5
_MOST_POINTS = 321
# A patch is extended by at most this share of its parameters' range.
_REACH = 1.0
# A span of a spline that is under this share of its neighbour is a sliver.
_SLIVER = 0.01


def grid(box: FloatArray, counts: tuple[int, ...]) -> FloatArray:
    """Even parameters `[u, v, 2]` from the lowest corner of the box to its highest."""
    return np.stack(np.meshgrid(*map(np.linspace, box[0], box[1], counts), indexing="ij"), axis=-1)


@dataclass(frozen=True, eq=False)
class Patch:
    """A surface that gives `points[n, 3]` for `uv[n, 2]`, inside its `box[2, 2]` and some way beyond it."""

    at: Callable[[FloatArray], FloatArray]
    box: FloatArray

    @cached_property
    def closed(self) -> BoolArray:
        sides = self.at(grid(self.box, (4, 4)).reshape(-1, 2)).reshape(4, 4, 3)
        return np.array([np.abs(sides[0] - sides[-1]).max(), np.abs(sides[:, 0] - sides[:, -1]).max()]) < TOLERANCE

    @cached_property
    def seeds(self) -> tuple[FloatArray, Any]:
        # The rim is left out, as a patch with three sides has no normal where its fourth has shrunk to a point.
        uv = grid(self.box, (65, 65))[1::2, 1::2].reshape(-1, 2)
        return uv, KDTree(self.at(uv))

    def frames(self, uv: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The points, their slopes `[n, 2, 3]`, and their unit normals."""
        steps = 1e-5 * np.diag(self.box[1] - self.box[0])
        shifts = np.vstack([[0, 0], steps, -steps])
        points = self.at((uv[:, None] + shifts).reshape(-1, 2)).reshape(-1, 5, 3)
        slopes = (points[:, 1:3] - points[:, 3:]) / (2 * steps.diagonal()[:, None])
        normals = np.cross(slopes[:, 0], slopes[:, 1])
        if (pole := dot(normals, normals) * steps.diagonal().prod() ** 2 < 1e-28).any():
            inside = uv[pole] + 1e-3 * (self.box.mean(axis=0) - uv[pole])
            near = self.at((inside[:, None] + shifts).reshape(-1, 2)).reshape(-1, 5, 3)
            normals[pole] = np.cross(near[:, 1] - near[:, 3], near[:, 2] - near[:, 4])
        return points[:, 0], slopes, unit(normals)

    def nearest(self, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The parameters of the nearest points of the surface, those points, and their normals."""
        uv = self.seeds[0][self.seeds[1].query(points)[1]]
        low, size = self.box[0], self.box[1] - self.box[0]
        feet, normals, active = np.empty_like(points), np.empty_like(points), np.arange(len(points))
        for _ in range(30):
            feet[active], slopes, normals[active] = self.frames(uv[active])
            slopes = slopes * size[:, None]
            metric = slopes @ slopes.transpose(0, 2, 1) + 1e-14 * np.eye(2)
            step = np.linalg.solve(metric, slopes @ (points - feet)[active, :, None])[..., 0].clip(-0.1, 0.1)
            shares = (uv[active] - low) / size + step
            uv[active] = low + size * np.where(self.closed, shares % 1, shares.clip(-_REACH, 1 + _REACH))
            if not len(active := active[np.abs(step[..., None] * slopes).max(axis=(1, 2)) > 1e-8]):
                break
        return uv, feet, normals

    def refitted(self) -> Any:
        """Return a `NdBSpline` with the same parameters that is within the tolerance."""
        counts = np.array([_DEGREE + 1] * 2)
        while counts.max() <= _MOST_POINTS:
            uv = grid(self.box, tuple(2 * counts - 1))
            points = self.at(uv.reshape(-1, 2)).reshape(*uv.shape[:2], 3)
            rows = make_interp_spline(uv[::2, 0, 0], points[::2, ::2], k=_DEGREE)
            both = make_interp_spline(uv[0, ::2, 1], rows.c, k=_DEGREE, axis=1)
            spline = NdBSpline((rows.t, both.t), np.ascontiguousarray(both.c.transpose(1, 0, 2)), _DEGREE)
            normals = unit(np.cross(spline(uv, nu=(1, 0)), spline(uv, nu=(0, 1))))
            # An error along the surface changes only its parameters, as long as it is small.
            misses = spline(uv) - points
            errors = np.maximum(np.abs(dot(misses, normals)), np.linalg.norm(misses, axis=-1) / 100)
            coarse = np.array([errors[1::2, ::2].max(), errors[::2, 1::2].max()]) > TOLERANCE / 2
            if not coarse.any():
                return spline
            counts = np.where(coarse, 2 * counts - 1, counts)
        raise FEError(f"is not smooth enough to be rebuilt within {TOLERANCE:g} mm")


@dataclass(frozen=True, eq=False)
class FreeForm:
    """A `Surface` that is a patch after a `motion`. `source` is the patch's own entity, if it has one."""

    patch: Patch
    sense: float
    source: str | None
    motion: FloatArray = field(default_factory=lambda: np.zeros(5))

    @cached_property
    def curvatures(self) -> FloatArray:
        """The two principal curvatures at points all over the patch, `[n, 2]`. They are positive where it is convex."""
        uv, steps = self.patch.seeds[0][::7], 1e-3 * np.diag(self.patch.box[1] - self.patch.box[0])
        _, slopes, normals = self.patch.frames(uv)
        turns = np.stack([(self.patch.frames(uv + step)[2] - normals) / step.sum() for step in steps], axis=1)
        across = slopes.transpose(0, 2, 1)
        return self.sense * np.linalg.eigvals(np.linalg.pinv(slopes @ across) @ turns @ across).real

    @cached_property
    def least_radius(self) -> float:
        return float(1 / max(np.median(np.abs(self.curvatures).max(axis=1)), 1e-300))

    def distance(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        points = points - self.motion[SHIFT]
        _, feet, normals = self.patch.nearest(points)
        # Beyond the reach of the patch, the nearest point does not lie along the normal.
        heights, distances = dot(points - feet, normals), np.linalg.norm(points - feet, axis=1)
        heights = np.where(distances > np.abs(heights) + TOLERANCE, np.copysign(distances, heights), heights)
        return self.sense * heights - self.motion[OFFSET], self.sense * normals

    def rates(self, points: FloatArray) -> FloatArray:
        return motion_rates(self.distance(points)[1])

    def moved(self, motion: FloatArray) -> Self:
        if motion[OFFSET] and (sharpest := (-motion[OFFSET] * self.curvatures).max()) > 0.9:
            raise FEError(f"would fold, as its least radius is only {abs(motion[OFFSET]) / sharpest:.3g} mm")
        return replace(self, motion=motion)

    def added(self, text: StepText, outline: FloatArray) -> tuple[str, bool]:
        uv, (low, high) = self.patch.nearest(outline - self.motion[SHIFT])[0], self.patch.box
        least, most, slack = uv.min(axis=0), uv.max(axis=0), 1e-4 * (high - low)
        before, beyond = least < low - slack, most > high + slack
        if self.source and not (self.motion.any() or before.any() or beyond.any()):
            return self.source, self.sense > 0
        # A side of the patch that is not passed stays where it is, since it may be a pole.
        margin = 0.02 * (most - least)
        box = np.array([least - margin, most + margin])
        box = np.where(self.patch.closed, self.patch.box, np.where([before, beyond], box, box.clip(low, high)))
        return add_patch(text, Patch(self._at, box)), self.sense > 0

    def _at(self, uv: FloatArray) -> FloatArray:
        points, _, normals = self.patch.frames(uv)
        return points + self.motion[SHIFT] + self.sense * self.motion[OFFSET] * normals


def add_patch(text: StepText, patch: Patch) -> str:
    spline = patch.refitted()
    knots, repeats = zip(*(np.unique(each, return_counts=True) for each in spline.t), strict=True)
    poles = [[text.add_point(point) for point in row] for row in spline.c]
    flags = ".UNSPECIFIED.", *patch.closed, False
    return text.add("B_SPLINE_SURFACE_WITH_KNOTS", _DEGREE, _DEGREE, poles, *flags, *repeats, *knots, ".UNSPECIFIED.")


def _without_slivers(knots: FloatArray, weighted: FloatArray, degree: int, axis: int) -> tuple[FloatArray, FloatArray]:
    """A spline is extended by its end spans, and a sliver would run wild. Its neighbour takes over, if it fits."""
    for first in True, False:
        breaks = np.unique(knots[degree:-degree])
        if len(breaks) < 3:
            break
        end, joint, inner = breaks[:3] if first else breaks[:-4:-1]
        count = int((knots == joint).sum())
        kept = slice(count, None) if first else slice(-count)
        if abs(end - joint) < _SLIVER * abs(joint - inner):
            shorter = knots[kept], weighted.swapaxes(0, axis)[kept].swapaxes(0, axis)
            old, new = (BSpline(*each, degree, axis=axis)(end) for each in ((knots, weighted), shorter))
            if np.abs(new - old).max() < TOLERANCE / 10:
                knots, weighted = shorter
    return knots, weighted


def read_patch(text: StepText, reference: str, outline: FloatArray) -> Patch:
    """Read a surface that is not analytic. Where it is endless, its box reaches well beyond the `outline`."""
    if "B_SPLINE_SURFACE_WITH_KNOTS" in (entity := text[reference]):
        degrees, knots, weighted = spline_data(text, entity, "SURFACE")
        for side, degree in enumerate(degrees):
            knots[side], weighted = _without_slivers(knots[side], weighted, degree, side)
        spline = NdBSpline(tuple(knots), np.ascontiguousarray(weighted), tuple(degrees))
        box = np.array([(each[degree], each[-degree - 1]) for each, degree in zip(knots, degrees, strict=True)]).T
        # Far beyond its box, the weight of a rational spline can pass through zero.
        least = weighted[..., 3].min() / 10
        return Patch(lambda uv: (values := spline(uv))[:, :3] / np.maximum(values[:, 3:], least), box)
    kind, arguments = text.simple(reference)
    if kind == "OFFSET_SURFACE" and not read_analytic(text, arguments[0], 1):
        basis = read_patch(text, arguments[0], outline)
        return Patch(lambda uv: basis.at(uv) + arguments[1] * basis.frames(uv)[2], basis.box)
    if kind not in ("SURFACE_OF_LINEAR_EXTRUSION", "SURFACE_OF_REVOLUTION"):
        raise FEError(f"A surface of the type {kind} cannot be moved.")
    curve, placement = read_curve(text, arguments[0]), text.simple(arguments[1])[1]
    extruded = kind == "SURFACE_OF_LINEAR_EXTRUSION"
    axis = text.vector(placement[0 if extruded else 1])
    if not curve.span:
        raise FEError(f"A surface that is swept from a {curve.kind.lower()} cannot be moved.")
    if extruded:
        heights = (outline @ axis)[:, None] - curve.at(np.linspace(*curve.span, 9)) @ axis
        box = np.array([curve.span, (heights.min() - np.ptp(heights) / 4, heights.max() + np.ptp(heights) / 4)]).T
        return Patch(lambda uv: curve.at(uv[:, 0]) + uv[:, 1:] * axis, box)
    origin = text.vector(placement[0])

    def revolved(uv: FloatArray) -> FloatArray:
        arms = curve.at(uv[:, 1]) - origin
        along = np.outer(arms @ axis, axis)
        return origin + along + np.cos(uv[:, :1]) * (arms - along) + np.sin(uv[:, :1]) * np.cross(axis, arms)

    return Patch(revolved, np.array([(0, 2 * np.pi), curve.span]).T)
