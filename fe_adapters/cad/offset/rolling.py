"""A fillet along a curved edge is saved as a spline. It follows by rolling its ball on the moved faces."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.offset.boundary import SAMPLES, BoundaryFace
from fe_adapters.cad.offset.curves import dot, unit
from fe_adapters.cad.offset.free_form import FreeForm, Patch, add_patch
from fe_adapters.cad.offset.meeting import FaceMove, Moves, sheet_of
from fe_adapters.cad.offset.step_text import StepText
from fe_adapters.cad.offset.surfaces import Sheet
from fe_adapters.errors import FEError

# A fillet whose radius varies by more than this share was not made by one ball.
_STEADY = 0.01
# The spline reaches this share beyond the face.
_MARGIN = 0.03


@dataclass(frozen=True, eq=False)
class Pipe:
    """What a ball sweeps that touches two surfaces. The `radius` is negative if it rolls outside the solid.

    If it is a ring, `seam` is the number of a point of the outline at which it closes.
    """

    sides: tuple[Sheet, Sheet]
    radius: float
    seam: int | None = None

    def balls(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The centre of the nearest ball, and there the normals of both sides and the way of the ball, `[n, 3, 3]`."""
        centres = points
        for _ in range(100):
            (first, first_normal), (second, second_normal) = (side.distance(centres) for side in self.sides)
            axes = np.stack([first_normal, second_normal, unit(np.cross(first_normal, second_normal))], axis=1)
            errors = np.column_stack([first + self.radius, second + self.radius, dot(centres - points, axes[:, 2])])
            step = np.linalg.solve(axes + 1e-12 * np.eye(3), errors[..., None])[..., 0]
            centres = centres - step.clip(-10 * abs(self.radius), 10 * abs(self.radius))
            if np.abs(step).max() < 1e-9:
                break
        return centres, axes

    def distance(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        arms, sign = points - self.balls(points)[0], np.sign(self.radius)
        return sign * np.linalg.norm(arms, axis=1) - self.radius, sign * unit(arms)

    def added(self, text: StepText, outline: FloatArray) -> tuple[str, bool]:
        centres = self._in_order(outline)
        lengths = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(centres, axis=0), axis=1))])
        closed = self.seam is not None
        path = make_interp_spline(
            lengths / lengths[-1], centres, k=min(5, len(centres) - 1), bc_type="periodic" if closed else None
        )

        def at(uv: FloatArray) -> FloatArray:
            along, rows = np.unique(uv[:, 0], return_inverse=True)
            middles, axes = (each[rows] for each in self.balls(path(along)))
            angles = np.arccos(dot(axes[:, 0], axes[:, 1]).clip(-1, 1))[:, None]
            normals = np.sin((1 - uv[:, 1:]) * angles) * axes[:, 0] + np.sin(uv[:, 1:] * angles) * axes[:, 1]
            return middles + self.radius * unit(normals)

        margins = np.array([0 if closed else _MARGIN, _MARGIN])
        patch = Patch(at, np.array([-margins, 1 + margins]))
        points, _, normals = patch.frames(np.array([[0.5, 0.5]]))
        return add_patch(text, patch), bool(dot(normals, self.distance(points)[1])[0] > 0)

    def _in_order(self, outline: FloatArray) -> FloatArray:
        """Some of the balls that touch the outline, from one end of the fillet to the other."""
        centres, axes = self.balls(outline)
        gap = np.linalg.norm(np.diff(centres.reshape(-1, SAMPLES, 3), axis=1), axis=2).max()
        start = 0 if self.seam is None else self.seam

        def walked(here: int, way: int) -> list[int]:
            chain = [here]
            while len(chain) < len(centres):
                arms = centres - centres[chain[-1]]
                ahead = np.where(dot(arms, arms) < (2.1 * gap) ** 2, way * arms @ axes[chain[-1], 2], 0)
                if ahead.max() < gap / 1000:
                    return chain
                if self.seam is not None and len(chain) > 2 and ahead[start] > 0:
                    return [*chain, start]
                chain.append(int(ahead.argmax()))
            raise FEError("would close into a ring")

        chain = walked(walked(start, -1)[-1] if self.seam is None else start, 1)
        if len(chain) < 4 or (self.seam is not None and chain[-1] != start):
            raise FEError("would lose its way between its two faces")
        # The last step may be very short, which would bend the spline.
        return centres[[*chain[:-2], chain[-1]]]


@dataclass(frozen=True)
class Fillet:
    """A free-form face that a ball of this `radius` has made between two `sides`."""

    face: BoundaryFace
    sides: tuple[BoundaryFace, BoundaryFace]
    radius: float

    def rolled(self, moves: Moves) -> FaceMove:
        first, second = self.sides
        old = Pipe((first.surface, second.surface), self.radius)
        seams = [number for number, edge in enumerate(self.face.edges) if edge.faces[0] is edge.faces[1]]
        sides = sheet_of(first, moves), sheet_of(second, moves)
        new = Pipe(sides, self.radius, SAMPLES * seams[0] + SAMPLES // 2 if seams else None)

        def carried(points: FloatArray) -> FloatArray:
            centres, axes = old.balls(points)
            shares = dot(np.linalg.pinv(axes.transpose(0, 2, 1)), (points - centres)[:, None])
            centres, axes = new.balls(centres)
            return centres + abs(self.radius) * unit(dot(axes.transpose(0, 2, 1), shares[:, None]))

        return FaceMove(new, carried, anew=True)


def fillet_of(face: BoundaryFace) -> Fillet | None:
    if not isinstance(face.surface, FreeForm):
        return None
    curvatures = face.surface.curvatures
    # The ball's curvature is the one that is the same everywhere.
    steady = min(np.sort(curvatures).T, key=lambda each: (each.std() + 1e-6) / (abs(each.mean()) + 1e-12))
    if abs(np.median(steady)) * np.ptp(face.outline, axis=0).max() < 0.01:
        return None
    radius = float(1 / np.median(steady))
    sides: dict[BoundaryFace, tuple[FloatArray, FloatArray]] = {}
    for edge in face.edges:
        if edge.joint == "tangent":
            points = edge.points[2:-2:2]
            normals = face.surface.distance(points)[1]
            # Along a side the ball moves on, but across the fillet it stays.
            if np.ptp(points - radius * normals, axis=0).max() > np.ptp(points, axis=0).max() / 10:
                other = edge.faces[edge.faces[0] is face]
                if not any(each.joint == "flush" and set(each.faces) & set(sides) for each in other.edges):
                    sides[other] = points, normals
    if len(sides) != 2:
        return None
    (first, (points, normals)), (second, _) = sides.items()
    radii = np.full(len(points), radius)
    for _ in range(10):
        distances, others = second.surface.distance(points - radii[:, None] * normals)
        radii -= (distances + radii) / np.maximum(1 - dot(normals, others), 1e-3)
    radius = float(np.median(radii))
    if not radius or np.abs(
        Pipe((first.surface, second.surface), radius).distance(face.outline)[0]
    ).max() > _STEADY * abs(radius):
        return None
    return Fillet(face, (first, second), radius)
