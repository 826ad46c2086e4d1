"""The curves of edges: read as functions of their parameter, and written as the simplest curve through points."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.offset.step_text import StepText
from fe_adapters.errors import FEError


@dataclass(frozen=True)
class Curve:
    """`at` gives `points[n, 3]`, and `parameter` is its inverse. An endless curve has no `span`."""

    kind: str
    at: Callable[[FloatArray], FloatArray]
    parameter: Callable[[FloatArray], float]
    span: tuple[float, float] | None = None
    closed: bool = False

    def between(self, start: FloatArray, end: FloatArray, count: int) -> FloatArray:
        """Points at even steps of the parameter. A closed curve that ends where it starts is followed all round."""
        first, last = self.parameter(start), self.parameter(end)
        if not (self.closed and self.span):
            return self.at(np.linspace(first, last, count))
        low, period = self.span[0], self.span[1] - self.span[0]
        length = period if np.array_equal(start, end) else (last - first) % period
        return self.at(low + (first - low + np.linspace(0, length, count)) % period)


def unit(vectors: FloatArray) -> FloatArray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.einsum("...i,...i->...", first, second)


def read_curve(text: StepText, reference: str) -> Curve:
    if "B_SPLINE_CURVE_WITH_KNOTS" in (entity := text[reference]):
        return _spline(text, entity)
    kind, arguments = text.simple(reference)
    if kind in ("SURFACE_CURVE", "SEAM_CURVE", "TRIMMED_CURVE"):
        return read_curve(text, arguments[0])
    if kind == "LINE":
        start, direction = text.vector(arguments[0]), text.vector(text.simple(arguments[1])[1][0])
        return Curve(kind, lambda t: start + t[:, None] * direction, lambda point: float((point - start) @ direction))
    if kind not in ("CIRCLE", "ELLIPSE", "HYPERBOLA", "PARABOLA"):
        raise FEError(f"A curve of the type {kind} cannot be moved.")
    centre, axis, across = text.frame(arguments[0])
    axes = np.array([across * arguments[1], np.cross(axis, across) * arguments[-1]])

    def local(point: FloatArray) -> FloatArray:
        return axes @ (point - centre) / dot(axes, axes)

    def placed(*coordinates: FloatArray) -> FloatArray:
        return centre + np.column_stack(coordinates) @ axes

    if kind == "HYPERBOLA":
        return Curve(kind, lambda t: placed(np.cosh(t), np.sinh(t)), lambda point: np.arcsinh(local(point)[1]))
    if kind == "PARABOLA":
        return Curve(kind, lambda t: placed(t**2, 2 * t), lambda point: local(point)[1] / 2)
    return Curve(
        kind, lambda t: placed(np.cos(t), np.sin(t)), lambda p: np.arctan2(*local(p)[::-1]), (0, 2 * np.pi), True
    )


def spline_data(text: StepText, entity: dict[str, list[Any]], of: str) -> tuple[list[int], list[Any], FloatArray]:
    """The degrees, the knots and the weighted control points `[..., 4]` of a spline "CURVE" or "SURFACE"."""
    own, count = entity[f"B_SPLINE_{of}_WITH_KNOTS"], 1 if of == "CURVE" else 2
    arguments = entity.get(f"B_SPLINE_{of}") or own[1:]
    references = np.array(arguments[count])
    points = np.reshape([text.vector(each) for each in references.ravel()], (*references.shape, 3))
    weights = np.array(entity.get(f"RATIONAL_B_SPLINE_{of}", [np.ones(references.shape)])[0])[..., None]
    lists = own[-1 - 2 * count : -1]
    knots = [np.repeat(values, np.array(repeats, dtype=int)) for repeats, values in zip(lists, lists[count:])]  # noqa: B905
    return [int(degree) for degree in arguments[:count]], knots, np.concatenate([points * weights, weights], axis=-1)


def _spline(text: StepText, entity: dict[str, list[Any]]) -> Curve:
    (degree,), (knots,), weighted = spline_data(text, entity, "CURVE")
    spline, span = BSpline(knots, weighted, degree), (knots[degree], knots[-degree - 1])

    def at(t: FloatArray) -> FloatArray:
        values: FloatArray = spline(t)
        return values[:, :3] / values[:, 3:]

    def parameter(point: FloatArray) -> float:
        low, high = span
        if closed and np.linalg.norm(point - ends[0]) < 1e-6:
            return float(low)
        # The first search keeps to the span. From an end of it, the next ones go on to the curve's extension.
        beyond = 0 if closed else (high - low) / 20
        for count in (20 * len(knots), *[41] * 8):
            trials = np.linspace(low, high, count)
            best = int(np.linalg.norm(at(trials) - point, axis=1).argmin())
            low, high = trials[max(best - 1, 0)], trials[min(best + 1, count - 1)]
            low, high, beyond = low - beyond * (best == 0), high + beyond * (best == count - 1), 0
        return float(trials[best])

    ends = at(np.array(span))
    closed = bool(np.linalg.norm(ends[1] - ends[0]) < 1e-5)
    return Curve("SPLINE", at, parameter, span, closed)


def add_line(text: StepText, points: FloatArray, tolerance: float) -> str | None:
    """Add the line through the points, if there is one. The same holds for the other curves."""
    direction = unit(points[-1] - points[0])
    if not direction.any() or np.linalg.norm(np.cross(points - points[0], direction), axis=1).max() > tolerance:
        return None
    return text.add("LINE", text.add_point(points[0]), text.add("VECTOR", text.add("DIRECTION", direction), 1.0))


def add_circle(text: StepText, points: FloatArray, tolerance: float) -> str | None:
    middle, axes = _plane(points)
    local = (points - middle) @ axes.T
    *centre, constant = np.linalg.lstsq(np.column_stack([2 * local[:, :2], np.ones(len(local))]), dot(local, local))[0]
    radius, arms = np.sqrt(constant + np.dot(centre, centre)), local[:, :2] - centre
    if np.hypot(np.linalg.norm(arms, axis=1) - radius, local[:, 2]).max() > tolerance:
        return None
    return text.add("CIRCLE", text.add_frame(middle + centre @ axes[:2], axes[2], unit(arms[0] @ axes[:2])), radius)


def add_ellipse(text: StepText, points: FloatArray, tolerance: float) -> str | None:
    middle, axes = _plane(points)
    local = (points - middle) @ axes.T
    x, y = local[:, :2].T
    # The middle of the points lies inside the ellipse, so the constant of its equation cannot be zero.
    xx, xy, yy, *linear = np.linalg.lstsq(np.column_stack([x * x, 2 * x * y, y * y, x, y]), np.ones(len(x)))[0]
    squares, directions = np.linalg.eigh(form := np.array([[xx, xy], [xy, yy]]))
    if squares[0] <= 0:
        return None
    centre = -np.linalg.solve(form, linear) / 2
    radii = np.sqrt((1 + centre @ form @ centre) / squares)
    arms = (local[:, :2] - centre) @ directions
    if np.hypot(np.linalg.norm(arms - unit(arms / radii) * radii, axis=1), local[:, 2]).max() > tolerance:
        return None
    return text.add("ELLIPSE", text.add_frame(middle + centre @ axes[:2], axes[2], directions[:, 0] @ axes[:2]), *radii)


def add_spline(text: StepText, points: FloatArray, tolerance: float) -> str | None:
    """The spline goes through every second point, and the others tell its error."""
    lengths = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
    spline = make_interp_spline(lengths[::2], points[::2], k=5)
    if np.linalg.norm(np.cross(spline(lengths) - points, unit(spline(lengths, 1))), axis=1).max() > tolerance:
        return None
    knots, repeats = np.unique(spline.t, return_counts=True)
    poles = [text.add_point(point) for point in spline.c]
    return text.add(
        "B_SPLINE_CURVE_WITH_KNOTS", spline.k, poles, ".UNSPECIFIED.", False, False, repeats, knots, ".UNSPECIFIED."
    )


def _plane(points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The middle of the points, and three axes. The points turn anticlockwise about the last."""
    middle = points.mean(axis=0)
    first, _, normal = np.linalg.svd(points - middle, full_matrices=False)[2]
    if np.cross(points[:-1] - middle, points[1:] - middle).sum(axis=0) @ normal < 0:
        normal = -normal
    return middle, np.array([first, np.cross(normal, first), normal])
