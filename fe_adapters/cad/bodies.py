"""Find the solids of a STEP file, with their names and where the assembly places them."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fe_adapters.cad.facets import facets_of
from fe_adapters.cad.imported import SolidSummary, from_brep, to_brep
from fe_adapters.cad.sewing import is_closed, sewn
from fe_adapters.cad.step_text import EXPORT_AGAIN, StepEntities
from fe_adapters.errors import FEError

_INSTEAD_OF_SOLIDS = {
    "TESSELLATED|TRIANGULATED": "it holds only triangles, and no exact faces. Switch tessellation off in the export.",
    "DOCUMENT_FILE": "it only refers to other files. Give the part's own file, or export the assembly as one file.",
    "CURVE_SET|WIREFRAME": f"it holds only curves, as a sketch or a wireframe does. {EXPORT_AGAIN}",
    "": f"it holds no solid and no surface that can be read. {EXPORT_AGAIN}",
}


@dataclass(frozen=True)
class FileBody:
    """A solid of `netgen.occ`, or the faces that should be one.

    Attributes:
        names: those of its place in an assembly, of its product and of itself, as far as the file has them.
        named_faces: the faces of the file from which it is made, each with its name.
        notes: a sentence for each thing that was done to get it.
    """

    shape: Any
    names: tuple[str, ...]
    named_faces: list[tuple[Any, str]]
    notes: tuple[str, ...] = ()

    def summary(self, number: int) -> SolidSummary:
        volume = abs(self.shape.mass) if is_closed(self.shape) else None
        # The kernel's own box can be far too large around curved faces.
        nodes = np.concatenate([mesh.nodes for mesh in facets_of(from_brep(to_brep(self.shape)))])
        low, high = (nodes.min(axis=0), nodes.max(axis=0)) if len(nodes) else np.zeros((2, 3))
        size, middle = high - low, (low + high) / 2
        return SolidSummary(number, " / ".join(self.names), volume, tuple(size.tolist()), tuple(middle.tolist()))


@dataclass(frozen=True)
class Contents:
    """The `bodies` of a file, and how many more the kernel has `lost`."""

    bodies: list[FileBody]
    lost: int


def contents_of(text: StepEntities) -> Contents:
    """Let the kernel read the file. It converts every length to mm."""
    from netgen import occ

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "part.step"
        path.write_text(text.for_kernel(), encoding="ascii")
        geometry = occ.OCCGeometry(str(path)) if text.holds("^(ADVANCED_FACE|FACE_SURFACE|FACE)$") else None
    if geometry is None or not len(geometry.shape.faces):
        raise FEError(next(cause for pattern, cause in _INSTEAD_OF_SOLIDS.items() if text.holds(pattern)))
    shape, components = geometry.shape, dict(_components(geometry.GetAssemblyTree(), text, ()))
    bodies = []
    for solid in shape.solids:
        # The kernel keeps the names with the solid as it was before the assembly placed it.
        plain = _unplaced(solid)
        names = dict.fromkeys([*components.get(solid, ()), text.name(solid.name or plain.name)])
        twins = zip(solid.faces, plain.faces, strict=True)
        named = [(face, text.name(face.name or twin.name)) for face, twin in twins]
        bodies.append(FileBody(solid, tuple(filter(None, names)), named))
    used, defined = {face for solid in shape.solids for face in solid.faces}, len(set(map(_unplaced, shape.solids)))
    loose = [face for face in shape.faces if face not in used]
    if loose and (not bodies or defined < text.solids):
        named = [(face, text.name(face.name)) for face in loose]
        joined, note = sewn(loose)
        bodies += [FileBody(each, (), named, (note,)) for each in joined]
        defined += len(joined)
    elif loose:
        note = f"faces that belong to no solid were left out ({len(loose)} in all)."
        bodies = [replace(body, notes=(note,)) for body in bodies]
    return Contents(bodies, max(text.solids - defined, 0))


def _unplaced(solid: Any) -> Any:
    from netgen import occ

    return solid.Located(occ.Vertex(occ.Pnt(0, 0, 0)).location)


def _components(node: Any, text: StepEntities, names: tuple[str, ...]) -> Iterator[tuple[Any, tuple[str, ...]]]:
    """Each solid under a node of the assembly, with the names of the nearest node that has any."""
    if node is None:
        return
    names = text.component(node.name) or names
    if node.shape is not None:
        yield from ((solid, names) for solid in node.shape.solids)
    for child in node.children:
        yield from _components(child, text, names)
