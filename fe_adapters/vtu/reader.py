"""The stress on the skin of a `.vtu` file's mesh."""

from pathlib import Path

import numpy as np

from fe_adapters.arrays import FloatArray, IntArray
from fe_adapters.errors import ResultFileError
from fe_adapters.limits import check_size
from fe_adapters.results import on_skin
from fe_adapters.skin import SkinResult
from fe_adapters.solids import element_volumes
from fe_adapters.vtu.document import Array, Document, Grid
from fe_adapters.vtu.naming import DISPLACEMENT, STRESS, by_step, listed, tensor_columns

_PASSED_OVER = ("empty", "vertex", "line", "line3", "line4")
_MIRRORED = [0, 2, 1, 3, 5, 4, 8, 7, 6, 11, 10, 9, 12, 14, 13, 17, 16, 15]
# Of the largest component: more than rounding, and too little to matter.
_ASYMMETRY = 1e-3


def read_vtu(path: Path) -> SkinResult:
    """In the file's own units. Points are numbered from 0, as ParaView shows them."""
    document = Document(path)
    stresses = by_step(path, document.point_arrays, STRESS)
    if not stresses:
        raise _no_stress(path, document)
    check_size(path, document.points, len(stresses))
    displacements = by_step(path, document.point_arrays, DISPLACEMENT)
    if displacements.keys() != stresses.keys():
        displacements = {}
    grid = document.grid()
    return on_skin(
        path,
        np.arange(document.points),
        grid.points,
        _elements(path, grid),
        len(stresses),
        (_tensor(path, array, document.field(array)) for array in stresses.values()),
        map(document.field, displacements.values()),
    )


def _no_stress(path: Path, document: Document) -> ResultFileError:
    if on_cells := [array for array in document.cell_arrays if STRESS.is_hinted(array)]:
        return ResultFileError(
            f"{path}: the stress {listed(on_cells)} is cell data. An element's mean misses the peak at the surface, "
            "where cracks start. Export the stress that the solver extrapolates to the nodes; "
            "averaging the cell data to points does not bring the peak back."
        )
    return ResultFileError(
        f"{path}: no point array is a stress tensor. Found, with their numbers of components: "
        f'{listed(document.point_arrays)}. Export one array of 6 or 9 components for each step, named "stress_1", '
        '"stress_2" and so on.'
    )


def _elements(path: Path, grid: Grid) -> dict[str, IntArray]:
    elements = {name: nodes for name, nodes in grid.cells.items() if name not in _PASSED_OVER}
    if not elements:
        raise ResultFileError(
            f"{path}: cells of type {', '.join(grid.cells)} cannot be used. Export linear or quadratic "
            "tetrahedra, pyramids, wedges or hexahedra, or the triangles or quadrilaterals of their surface."
        )
    # Programs disagree on which way round VTK lists a wedge, but each keeps to one way.
    for name, nodes in elements.items():
        if name.startswith("wedge") and (element_volumes(grid.points, name, nodes) < 0).all():
            elements[name] = nodes[:, _MIRRORED[: nodes.shape[1]]]
    return elements


def _tensor(path: Path, array: Array, values: FloatArray) -> FloatArray:
    columns, mirrored = tensor_columns(path, array)
    if columns == mirrored:
        return values[:, columns]
    upper, lower = values[:, columns].astype(np.float64), values[:, mirrored].astype(np.float64)
    finite = np.isfinite(values).all(axis=1)
    if np.abs(upper[finite] - lower[finite]).max(initial=0) > _ASYMMETRY * np.abs(upper[finite]).max(initial=0):
        raise ResultFileError(f'{path}: "{array.name}" is not symmetric. Export the Cauchy stress.')
    return (upper + lower) / 2
