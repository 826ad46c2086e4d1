"""The surfaces of faces, each as a signed distance that is positive outside the solid."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.offset.curves import dot
from fe_adapters.cad.offset.step_text import StepText
from fe_adapters.errors import FEError

# In mm. A new surface or edge is this near to the exact one.
TOLERANCE = 1e-4
# In mm. A wall, a gap, an edge or a radius that shrinks below this has vanished.
LEAST = 0.01

# A motion has five numbers: a translation, an offset along the outward normal, and the widening of a torus's ring.
SHIFT, OFFSET, WIDENING = slice(0, 3), 3, 4


class Sheet(Protocol):
    """What a face needs to be rebuilt on."""

    def distance(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The signed distance of `points[n, 3]`, and the outward normal where they are nearest."""

    def added(self, text: StepText, outline: FloatArray) -> tuple[str, bool]:
        """Write enough of it to hold the points of `outline`. Return it, and whether its own normal is outward."""


class Surface(Sheet, Protocol):
    """A sheet that can make a motion."""

    @property
    def least_radius(self) -> float:
        """Its least radius of curvature, which is infinite for a plane and for a cone."""

    def rates(self, points: FloatArray) -> FloatArray:
        """How its points move with each number of a motion, `[n, 5, 3]`."""

    def moved(self, motion: FloatArray) -> Self: ...


def motion_rates(along_normal: FloatArray, widening: FloatArray | float = 0.0) -> FloatArray:
    rates = np.zeros((len(along_normal), 5, 3))
    rates[:, SHIFT], rates[:, OFFSET], rates[:, WIDENING] = np.eye(3), along_normal, widening
    return rates


@dataclass(frozen=True, eq=False)
class _Turned:
    """A profile that is turned about an axis. `sense` is 1 if its own normal is the outward one, and else -1."""

    kind: str
    origin: FloatArray
    axis: FloatArray
    across: FloatArray
    sense: float
    radius: float

    def polar(self, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The distance from the axis, the height along it, and the direction away from it, which is zero on it."""
        heights = (points - self.origin) @ self.axis
        arms = points - self.origin - heights[:, None] * self.axis
        radii = np.sqrt(dot(arms, arms))
        return radii, heights, arms / np.where(radii > TOLERANCE / 10, radii, np.inf)[:, None]

    def _grown(self, motion: FloatArray) -> float:
        radius = float(self.radius + self.sense * motion[OFFSET])
        if radius < min(LEAST, self.radius / 2):
            raise FEError(f"would vanish, as its radius is only {self.radius:.4g} mm")
        return radius


@dataclass(frozen=True, eq=False)
class Straight(_Turned):
    """A plane, a cylinder or a cone, whose profile is at `angle` to the axis."""

    angle: float

    @property
    def least_radius(self) -> float:
        return self.radius if self.kind == "CYLINDRICAL_SURFACE" else np.inf

    def distance(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        radii, heights, outwards = self.polar(points)
        cosine, sine = self.sense * np.cos(self.angle), self.sense * np.sin(self.angle)
        return (radii - self.radius) * cosine - heights * sine, cosine * outwards - sine * self.axis

    def rates(self, points: FloatArray) -> FloatArray:
        # At the tip of a cone the normal is short, and the tip runs ahead of the offset.
        normals = self.distance(points)[1]
        return motion_rates(normals / dot(normals, normals)[:, None])

    def around(self, outline: FloatArray) -> Self:
        """The kernel's cone runs on through its tip. Return the half on which the outline lies."""
        if self.kind != "CONICAL_SURFACE":
            return self
        tip = -self.radius / np.tan(self.angle)
        if self.polar(outline)[1].mean() >= tip:
            return self
        return replace(self, origin=self.origin + 2 * tip * self.axis, axis=-self.axis, across=-self.across)

    def moved(self, motion: FloatArray) -> Self:
        origin, offset = self.origin + motion[SHIFT], self.sense * motion[OFFSET]
        if self.kind == "CYLINDRICAL_SURFACE":
            return replace(self, origin=origin, radius=self._grown(motion))
        if self.kind == "PLANE":
            return replace(self, origin=origin + offset * self.axis)
        radius = self.radius + offset * np.cos(self.angle)
        height = -offset * np.sin(self.angle) - min(radius, 0) / np.tan(self.angle)
        return replace(self, origin=origin + height * self.axis, radius=max(radius, 0.0))

    def added(self, text: StepText, outline: FloatArray) -> tuple[str, bool]:
        sizes = {"PLANE": [], "CYLINDRICAL_SURFACE": [self.radius]}.get(self.kind, [self.radius, self.angle])
        return text.add(self.kind, text.add_frame(self.origin, self.axis, self.across), *sizes), self.sense > 0


@dataclass(frozen=True, eq=False)
class Round(_Turned):
    """A torus, or a sphere, whose `ring` has no radius."""

    ring: float

    @property
    def least_radius(self) -> float:
        return self.radius

    def distance(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        arms = points - self.origin - self.ring * self.polar(points)[2]
        lengths = np.maximum(np.sqrt(dot(arms, arms)), 1e-300)
        return self.sense * (lengths - self.radius), self.sense * arms / lengths[:, None]

    def rates(self, points: FloatArray) -> FloatArray:
        return motion_rates(self.distance(points)[1], self.polar(points)[2] if self.ring else 0.0)

    def moved(self, motion: FloatArray) -> Self:
        ring = self.ring + motion[WIDENING] if self.ring else 0.0
        if self.ring and ring < min(LEAST, self.ring / 2):
            raise FEError("would shrink to its axis")
        return replace(self, origin=self.origin + motion[SHIFT], radius=self._grown(motion), ring=ring)

    def added(self, text: StepText, outline: FloatArray) -> tuple[str, bool]:
        sizes = [self.ring, self.radius] if self.ring else [self.radius]
        return text.add(self.kind, text.add_frame(self.origin, self.axis, self.across), *sizes), self.sense > 0


def read_analytic(text: StepText, reference: str, sense: float) -> Straight | Round | None:
    kind, arguments = text.simple(reference)
    if kind not in ("PLANE", "CYLINDRICAL_SURFACE", "CONICAL_SURFACE", "SPHERICAL_SURFACE", "TOROIDAL_SURFACE"):
        return None
    placed, sizes = (kind, *text.frame(arguments[0]), sense), [*arguments[1:], 0.0]
    if kind == "PLANE":
        return Straight(*placed, 0.0, -np.pi / 2)
    if kind == "TOROIDAL_SURFACE":
        return Round(*placed, sizes[1], sizes[0])
    return (Round if kind == "SPHERICAL_SURFACE" else Straight)(*placed, sizes[0], sizes[1])
