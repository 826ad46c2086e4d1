"""The faces, edges and corners of a solid with their geometry, which is read only where it is needed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fe_adapters.arrays import FloatArray
from fe_adapters.cad.offset.curves import Curve, dot, read_curve, unit
from fe_adapters.cad.offset.free_form import FreeForm, read_patch
from fe_adapters.cad.offset.simplifying import simplest
from fe_adapters.cad.offset.step_text import StepText
from fe_adapters.cad.offset.surfaces import LEAST, TOLERANCE, Straight, Surface, read_analytic
from fe_adapters.cad.survey import written
from fe_adapters.errors import FEError

SAMPLES = 33
# In radians. Faces that meet at a smaller angle are tangent: it is half the least draft in use.
_TANGENT = np.radians(0.125)
# The spline of a fillet is only an approximation, which CAD programs hold to about this angle.
_TANGENT_SPLINE = np.radians(1.0)


@dataclass(eq=False)
class Corner:
    reference: str
    point: FloatArray
    edges: list["Edge"] = field(default_factory=list, repr=False)

    @property
    def faces(self) -> list["BoundaryFace"]:
        return list(dict.fromkeys(face for edge in self.edges for face in edge.faces))


@dataclass(eq=False)
class Edge:
    """It runs from its first corner to its second. A seam has the same face on both sides."""

    text: StepText
    reference: str
    corners: tuple[Corner, Corner]
    faces: list["BoundaryFace"] = field(default_factory=list, repr=False)

    @cached_property
    def curve(self) -> Curve:
        return read_curve(self.text, self.text.simple(self.reference)[1][2])

    def sampled(self, count: int, ends: FloatArray | None = None) -> FloatArray:
        """Points of its curve, between its corners or between the points that are nearest to other `ends`."""
        order = 1 if self.text.simple(self.reference)[1][3] else -1
        start, end = ([corner.point for corner in self.corners] if ends is None else list(ends))[::order]
        return self.curve.between(start, end, count)[::order]

    @cached_property
    def points(self) -> FloatArray:
        return self.sampled(SAMPLES)

    @property
    def on_spline(self) -> bool:
        return any(isinstance(face.surface, FreeForm) for face in self.faces)

    @cached_property
    def joint(self) -> str:
        """How its faces meet: "sharp", "tangent", or "flush" if they lie on one surface."""
        first, second = self.faces
        if first is second:
            return "flush"
        surfaces = first.surface, second.surface
        normals = [surface.distance(self.points[1:-1:3])[1] for surface in surfaces]
        if np.linalg.norm(normals[0] - normals[1], axis=1).max() > (_TANGENT_SPLINE if self.on_spline else _TANGENT):
            return "sharp"
        if self.on_spline or type(surfaces[0]) is not type(surfaces[1]):
            return "tangent"
        both = np.vstack([first.outline, second.outline])
        (near, normal), (other, other_normal) = (surface.distance(both) for surface in surfaces)
        same = np.abs(near - other).max() < 2 * TOLERANCE and np.abs(normal - other_normal).max() < _TANGENT
        return "flush" if same else "tangent"


@dataclass(eq=False)
class BoundaryFace:
    """A face, whose `label` names it in a message.

    Attributes:
        outward: -1 if its shell is turned inside out, as that of a cavity is, and else 1.
        loops: each edge, with 1 if the face lies to its left seen from outside, and else -1.
    """

    text: StepText
    reference: str
    number: int
    label: str
    outward: int
    loops: list[list[tuple[Edge, int]]] = field(default_factory=list, repr=False)

    @cached_property
    def edges(self) -> list[Edge]:
        return list(dict.fromkeys(edge for loop in self.loops for edge, _ in loop))

    @cached_property
    def corners(self) -> set[Corner]:
        return {corner for edge in self.edges for corner in edge.corners}

    @cached_property
    def outline(self) -> FloatArray:
        return np.vstack([np.empty((0, 3)), *(edge.points for edge in self.edges)])

    @cached_property
    def surface(self) -> Surface:
        _, reference, same_sense = self.text.simple(self.reference)[1]
        sense = self.outward * (1.0 if same_sense else -1.0)
        while (entity := self.text.simple(reference))[0] == "RECTANGULAR_TRIMMED_SURFACE":
            reference = entity[1][0]
        if analytic := read_analytic(self.text, reference, sense):
            return self._fitting(analytic.around(self.outline) if isinstance(analytic, Straight) else analytic)
        try:
            patch = read_patch(self.text, reference, self.outline)
        except FEError as error:
            raise FEError(f"{self.label} would have to change. {error}") from None
        seams = [edge.points[SAMPLES // 2] for edge in self.edges if edge.faces == [self, self]]
        return simplest(FreeForm(patch, sense, reference), self.outline, seams[0] if seams else None)

    def _fitting(self, surface: Surface) -> Surface:
        """New edges keep the gaps of the old ones, so a surface that was misread would give a wrong solid."""
        if self.edges:
            gap, size = np.abs(surface.distance(self.outline)[0]).max(), np.ptp(self.outline, axis=0).max()
            if gap > 10 * LEAST + size / 20:
                raise FEError(f"{self.label} lies {gap:.3g} mm from its own edges, so it cannot be rebuilt.")
        return surface

    @cached_property
    def bend(self) -> float:
        """The largest angle between the normals on its outline."""
        normals = unit(self.surface.distance(self.outline[::2])[1])
        return float(np.arccos(np.clip(dot(normals[:, None], normals).min(initial=1), -1, 1)))


class Boundary:
    """A solid of `netgen.occ`. Its faces keep the kernel's order, and `labels` has a name for each."""

    def __init__(self, shape: Any, labels: Sequence[str]) -> None:
        self.text = text = StepText(shape)
        self.faces: list[BoundaryFace] = []
        self._edges: dict[str, Edge] = {}
        self._corners: dict[str, Corner] = {}
        shells = []
        for solid in text.all_of("MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS"):
            outer, *voids = text.simple(solid)[1]
            shells += [(outer, True), *(text.simple(void)[1][1:] for listed in voids for void in listed)]
        faces = [(face, forward) for shell, forward in shells for face in text.simple(shell)[1][0]]
        if len(faces) != len(labels):
            raise FEError("the CAD kernel cannot write this solid's faces one by one.")
        for number, ((reference, forward), label) in enumerate(zip(faces, labels, strict=True)):
            self.faces.append(face := BoundaryFace(text, reference, number, label, 1 if forward else -1))
            face.loops = [self._loop(face, bound) for bound in text.simple(reference)[1][0]]
        for edge in self._edges.values():
            if len(edge.faces) != 2:
                raise FEError(f"the edge at {written(edge.points[SAMPLES // 2])} does not join exactly two faces.")

    def _loop(self, face: BoundaryFace, bound: str) -> list[tuple[Edge, int]]:
        reference, forward = self.text.simple(bound)[1]
        kind, (items,) = self.text.simple(reference)
        loop = []
        # A whole sphere is bounded by a single point, which the kernel finds again.
        for item in items if kind == "EDGE_LOOP" else []:
            *_, edge, along = self.text.simple(item)[1]
            if edge not in self._edges:
                start, end = map(self._corner, self.text.simple(edge)[1][:2])
                self._edges[edge] = Edge(self.text, edge, (start, end))
                for corner in {start, end}:
                    corner.edges.append(self._edges[edge])
            self._edges[edge].faces.append(face)
            loop.append((self._edges[edge], face.outward * (1 if along == forward else -1)))
        return loop

    def _corner(self, reference: str) -> Corner:
        if reference not in self._corners:
            self._corners[reference] = Corner(reference, self.text.vector(self.text.simple(reference)[1][0]))
        return self._corners[reference]
