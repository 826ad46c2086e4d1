"""The kinds of support.

`Support` and `Roller` hold each node of their faces, and `ElasticSupport` puts a spring under each point. `Pinned` and
`Hinged` hold only the mean motion of their faces, by a traction of a fixed shape.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import numpy as np
from scipy import sparse

from fe_adapters.arrays import BoolArray, FloatArray, IntArray
from fe_adapters.errors import FEError
from fe_adapters.mesh import elements
from fe_adapters.mesh.face_axes import FaceAxis, axis_of, by_cad_face
from fe_adapters.mesh.tetrahedra import Mesh

# Directions that follow the faces, and how they are described.
OWN_AXES = {"radial": "across its axis", "axial": "along its axis"}
# A roller's nodes stand on springs this much stiffer than an element. Stiffer ones would cost the solvers digits.
_ROLLER_STIFFNESS = 1e4


@dataclass(frozen=True)
class Support:
    """A face of the part that is held still.

    Args:
        face: The name of the face, or a list of names. Several faces may have one name.
        axes: The directions that are held. "xyz" clamps the face. "x" alone, on a face across x, makes it a plane of
            symmetry.
        edge_with: The name of another face. If given, only the edge between the two is held.

    Example:
        >>> from fe_adapters import Support
        >>> Support("mirror", axes="x")
        Support(face='mirror', axes='x', edge_with=None)
    """

    face: str | Sequence[str]
    axes: str = "xyz"
    edge_with: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.face, str):
            object.__setattr__(self, "face", _names(self.face))
        check_axes(self.axes)

    @property
    def faces(self) -> tuple[str, ...]:
        return _names(self.face)

    @property
    def name(self) -> str:
        """What the support is called in messages and reports."""
        return " + ".join(self.faces)

    @property
    def action(self) -> str:
        """What the support does, in words."""
        return f"Held {_directions(self.axes)}"

    def held(self, mesh: Mesh) -> BoolArray:
        """Return `[node, 3]`, true for each direction that this support holds."""
        held = np.zeros(mesh.nodes.shape, dtype=bool)
        held[self.nodes(mesh)] = [axis in self.axes for axis in "xyz"]
        return held

    def nodes(self, mesh: Mesh) -> IntArray:
        """Return the nodes of the mesh that this support holds."""
        nodes = mesh.nodes_on(self.faces)
        if self.edge_with is not None:
            nodes = np.intersect1d(nodes, mesh.nodes_on([self.edge_with]))
            if not len(nodes):
                raise FEError(f'The faces "{self.name}" and "{self.edge_with}" share no edge.')
        return nodes


@dataclass(frozen=True)
class _OnFaces:
    faces: Sequence[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "faces", _names(self.faces))

    @property
    def name(self) -> str:
        """What the support is called in messages and reports."""
        return " + ".join(self.faces)

    def nodes(self, mesh: Mesh) -> IntArray:
        """Return the nodes of the mesh that this support acts on."""
        return mesh.nodes_on(self.faces)

    def _axis(self, mesh: Mesh) -> FaceAxis:
        if not (axis := axis_of(mesh, mesh.triangles_on(self.faces))):
            raise FEError(
                f'The support "{self.name}" needs an axis, but its faces are neither flat nor cylinders round one '
                "line. Name only the bore, or give each its own support."
            )
        return axis

    def _translations(self, mesh: Mesh, axes: str) -> FloatArray:
        """`[n, 3]`: the unit vectors that `axes` stands for."""
        if axes in OWN_AXES:
            return self._axis(mesh).across if axes == "radial" else self._axis(mesh).direction[None]
        return np.eye(3)[[axis in axes for axis in "xyz"]]


@dataclass(frozen=True)
class Roller(_OnFaces):
    """Planes or cylinders, at any angle, that slide without friction and are held only along their normal.

    A roller pulls as well as it pushes. In a bore it is a tight sleeve; a pin with any play is `Pinned` or `Hinged`.

    Args:
        faces: The name of a face, or a list of names.
        symmetry: The faces are planes of symmetry, beyond which the part goes on. Otherwise they are real surface.

    Example:
        >>> from fe_adapters import Roller
        >>> Roller("ramp").action
        'On rollers: held along its normal'
    """

    symmetry: bool = False

    @property
    def action(self) -> str:
        """What the support does, in words."""
        return f"{'Plane of symmetry' if self.symmetry else 'On rollers'}: held along its normal"

    def surfaces(self, mesh: Mesh) -> list[tuple[IntArray, FaceAxis]]:
        """Return the triangles and the axis of each plane or cylinder."""
        triangles, found = mesh.triangles_on(self.faces), []
        for own in [triangles] if axis_of(mesh, triangles) else by_cad_face(mesh, triangles):
            axis = axis_of(mesh, own)
            if not axis or (axis.round and self.symmetry):
                place = ", ".join(f"{each:.4g}" for each in mesh.nodes[mesh.triangles[own[0], 3]])
                wanted = "a plane" if self.symmetry else "a plane or a cylinder"
                raise FEError(f'The face of the roller "{self.name}" at ({place}) mm must be {wanted}. Leave it out.')
            found.append((own, axis))
        return found

    def normals(self, mesh: Mesh) -> tuple[IntArray, FloatArray]:
        """Return the held nodes `[n]` and their normals `[n, 3]`. A node on an edge comes once for each surface."""
        held = [(np.unique(mesh.triangles[own]), axis) for own, axis in self.surfaces(mesh)]
        return np.hstack([own for own, _ in held]), np.vstack([axis.normals(mesh.nodes[own]) for own, axis in held])

    def springs(self, mesh: Mesh, modulus: float) -> sparse.csr_array:
        """Return its part of `Model.springs`."""
        nodes, normals = self.normals(mesh)
        stiffness = _ROLLER_STIFFNESS * modulus * mesh.longest_sides()[mesh.triangles_on(self.faces)].mean()
        rows, columns = np.arange(len(nodes)).repeat(3), (3 * nodes[:, None] + np.arange(3)).ravel()
        return sparse.csr_array((np.sqrt(stiffness) * normals.ravel(), (rows, columns)), (len(nodes), mesh.nodes.size))


@dataclass(frozen=True)
class ElasticSupport(_OnFaces):
    """An even bed of springs under the faces, such as a rubber mount. The bed resists tilting too.

    Args:
        faces: The name of a face, or a list of names.
        stiffness: That of the whole bed in N/mm, in each direction that it holds.
        axes: The directions of the springs, as for `Pinned`.

    Example:
        >>> from fe_adapters import ElasticSupport
        >>> ElasticSupport("foot", 2000, axes="z").action
        'On springs of 2000 N/mm along z'
    """

    stiffness: float
    axes: str = "xyz"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_axes(self.axes, *OWN_AXES)
        if not isinstance(self.stiffness, Real) or not 0 < float(self.stiffness) < np.inf:
            raise ValueError(f"An elastic support's stiffness is a positive number in N/mm, not {self.stiffness!r}.")

    @property
    def action(self) -> str:
        """What the support does, in words."""
        return f"On springs of {self.stiffness:g} N/mm {_directions(self.axes)}"

    def springs(self, mesh: Mesh, modulus: float) -> sparse.csr_array:
        """Return its part of `Model.springs`: a spring in each direction at each integration point."""
        triangles, (rule, weights) = mesh.triangles[mesh.triangles_on(self.faces)], elements.triangle_rule(3)
        tangents = elements.tangents(mesh.nodes[triangles], rule)
        areas = np.linalg.norm(np.cross(tangents[:, :, 0], tangents[:, :, 1]), axis=2) * weights
        values = np.sqrt(self.stiffness * areas / areas.sum())[..., None] * elements.shape_functions(rule)
        places = np.arange(areas.size).repeat(6), triangles.repeat(len(rule), axis=0).ravel()
        at_points = sparse.csr_array((values.ravel(), places), (areas.size, len(mesh.nodes)))
        return sparse.csr_array(sparse.kron(at_points, sparse.csr_array(self._translations(mesh, self.axes)), "csr"))


@dataclass(frozen=True)
class Pinned(_OnFaces):
    """A ball joint or a self-aligning bearing. The faces are held as a whole, but may turn and deform.

    In a bore or on a shaft, the reaction presses on one side. On any other face it is spread evenly.

    Args:
        faces: The name of a face, or a list of names. Together they are one joint.
        axes: The translations that are held: some of "xyz", or "radial" for a floating bearing, or "axial". The last
            two follow the axis of a cylinder or the normal of a plane. "none" is for a keyed support.
        keyed: It also holds the turn about that axis, as a spline or a coupling does.

    Example:
        >>> from fe_adapters import Pinned
        >>> Pinned("right_seat", axes="radial").action
        'Pinned across its axis: free to turn'
    """

    axes: str = "xyz"
    keyed: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_axes(self.axes, *OWN_AXES, *(["none"] if self.keyed else []))

    @property
    def action(self) -> str:
        """What the support does, in words."""
        if self.axes == "none":
            return "Keyed: held only against turning about its axis"
        return f"Pinned {_directions(self.axes)}{' and keyed: free to tilt' if self.keyed else ': free to turn'}"

    def held_motions(self, mesh: Mesh) -> tuple[FloatArray, FloatArray]:
        """Return the directions `[n, 3]` of the translations that are held, and those of the turns."""
        turns = self._axis(mesh).direction[None] if self.keyed else np.empty((0, 3))
        return self._translations(mesh, self.axes), turns


@dataclass(frozen=True)
class Hinged(_OnFaces):
    """A stiff pin in a bore, or a shaft in a plain bearing. It may turn only about its axis, and presses on one side.

    Args:
        faces: The name of the bore, or a list of names. They must have one axis, as both lugs of a clevis do.
        axes: The translations that are held, as for `Pinned`. With "radial" it slides along the pin.

    Example:
        >>> from fe_adapters import Hinged
        >>> Hinged(["left_eye", "right_eye"]).name
        'left_eye + right_eye'
    """

    axes: str = "xyz"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_axes(self.axes, *OWN_AXES)

    @property
    def action(self) -> str:
        """What the support does, in words."""
        return f"Hinged, held {_directions(self.axes)}: free to turn about its axis"

    def held_motions(self, mesh: Mesh) -> tuple[FloatArray, FloatArray]:
        """Return the directions `[n, 3]` of the translations that are held, and those of the turns."""
        if not (axis := self._axis(mesh)).round:
            raise FEError(f'The hinge "{self.name}" is flat, and needs a bore or a shaft. Name that, or pin the face.')
        return self._translations(mesh, self.axes), axis.across


AnySupport: TypeAlias = Support | Roller | ElasticSupport | Pinned | Hinged


def is_clamp(support: AnySupport) -> bool:
    """Whether it holds whole faces in all directions."""
    return isinstance(support, Support) and set(support.axes) == set("xyz") and support.edge_with is None


def check_axes(axes: object, *words: str) -> None:
    if axes not in words and not (isinstance(axes, str) and axes and set(axes) <= set("xyz")):
        others = "".join(f', or "{word}"' for word in words)
        raise ValueError(f'This support holds some of the axes "xyz"{others}, not "{axes}".')


def _names(faces: object) -> tuple[str, ...]:
    names = (faces,) if isinstance(faces, str) else tuple(faces) if isinstance(faces, Sequence) else ()
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError('A support takes the name of a face, like "base", or a list of names.')
    return names


def _directions(axes: str) -> str:
    return OWN_AXES.get(axes) or f"along {', '.join(axes)}"
