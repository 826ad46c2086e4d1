"""The back end that pip installs: NGSolve assembles, and factorises once for all load cases."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from fe_adapters.arrays import BoolArray
from fe_adapters.mesh.tetrahedra import Mesh
from fe_adapters.solvers.force_method import solve_supported
from fe_adapters.solvers.model import LoadCase, Model, Solution
from fe_adapters.solvers.recovery import nodal_stress

_NETGEN_TET_ORDER = [0, 2, 1, 3, 6, 4, 7, 5, 9, 8]

# Supports are springs this much stiffer than the part: NGSolve's 3 x 3 block matrices, which factorise a
# quarter faster than scalar ones, cannot fix a single direction of a node.
_SUPPORT_STIFFNESS = 1e12


class EmbeddedSolver:
    """Linear statics. It runs on one thread, so its results repeat bit for bit."""

    def solve(self, model: Model, cases: Sequence[LoadCase]) -> Solution:
        return solve_supported(self._solve_held, model, cases)

    def _solve_held(self, model: Model, cases: Sequence[LoadCase]) -> Solution:
        import ngsolve as ng

        basis = _Basis(model.mesh)
        trial, test = ng.H1(basis.mesh, order=2, dim=3).TnT()
        strain, virtual = ng.Sym(ng.Grad(trial)), ng.Sym(ng.Grad(test))
        # One rule for stiffness and thermal load, so that free expansion gives no stress in curved elements.
        volume = ng.dx(intrules={ng.TET: ng.IntegrationRule(ng.TET, 2)})
        lame, shear = model.material.lame
        work = 2 * shear * ng.InnerProduct(strain, virtual) + lame * ng.Trace(strain) * ng.Trace(virtual)
        stiffness = ng.BilinearForm(work.Compile() * volume, symmetric=True, symmetric_storage=True).Assemble().mat
        if model.beds:
            _add_beds(stiffness, model.springs @ sparse.kron(basis.to_nodes, sparse.eye_array(3), "csr"))
        held = model.held()[basis.node_of_dof]
        spring = _SUPPORT_STIFFNESS * model.material.modulus
        load, answer = stiffness.CreateColVector(), stiffness.CreateColVector()
        loads, answers = (vector.FV().NumPy().reshape(-1, 3) for vector in (load, answer))

        # A support's motion is imposed first, on the held unknowns alone, and the solve finds only the rest. The
        # springs then stretch from zero, so their force is not a difference of nearly equal displacements.
        imposed = {}
        for index, case in enumerate(cases):
            if case.motion is not None:
                answers[:] = basis.to_dofs @ case.motion * held
                load.data = stiffness * answer
                imposed[index] = answers.copy(), loads.copy()
        _add_springs(stiffness, held, spring)
        inverse = stiffness.Inverse(inverse="sparsecholesky")

        displacement, reactions = np.empty((2, len(cases), *held.shape))
        for index, case in enumerate(cases):
            loads[:] = basis.to_nodes.T @ case.forces
            if case.temperature is not None:
                pressure = ng.GridFunction(basis.scalar_space)
                pressure.vec.FV().NumPy()[:] = basis.to_dofs @ case.temperature * model.material.thermal_pressure
                load.data += ng.LinearForm(pressure * ng.Trace(virtual) * volume).Assemble().vec
            motion, resistance = imposed.pop(index, (0.0, 0.0))
            loads -= resistance
            # The substitution is most of a case's cost, and a load on the frame alone needs none.
            answer.data = inverse * load if loads.any() else load
            displacement[index] = basis.to_nodes @ (answers + motion)
            reactions[index] = basis.to_dofs.T @ (-spring * answers * held)
            reactions[index] -= (model.springs @ displacement[index].ravel() @ model.springs).reshape(-1, 3)
        del inverse, stiffness  # The factor is most of the memory.

        stress, inner_stress = nodal_stress(model, cases, displacement)
        return Solution(displacement, reactions, stress, inner_stress)


class _Basis:
    """NGSolve's hierarchical basis on our mesh, and the maps between its unknowns and nodal values."""

    def __init__(self, mesh: Mesh) -> None:
        import ngsolve as ng
        from netgen import meshing

        generated = meshing.Mesh(dim=3)
        generated.AddPoints(np.ascontiguousarray(mesh.nodes, dtype=float))
        region = generated.AddRegion("part", dim=3)
        tets = np.ascontiguousarray(mesh.tets[:, _NETGEN_TET_ORDER], dtype=np.int32)
        generated.AddElements(dim=3, index=region, data=tets, base=0)
        self.mesh = ng.Mesh(generated)
        self.scalar_space = ng.H1(self.mesh, order=2)

        size, corners = len(mesh.nodes), self.mesh.nv
        ends = np.array([[vertex.nr for vertex in edge.vertices] for edge in self.mesh.edges])
        middles = mesh.middle_nodes(ends)
        self.node_of_dof = np.concatenate([np.arange(corners), middles])
        # An edge's unknown scales a bubble that adds to the mean of its two ends.
        element = self.scalar_space.GetFE(ng.ElementId(ng.VOL, 0))
        bubble = sum(list(element.CalcShape(0.5, 0, 0))[4:])
        scale = np.concatenate([np.ones(corners), np.full(len(ends), bubble)])
        place = sparse.coo_array((np.ones(size), (self.node_of_dof, np.arange(size)))).tocsr()
        mean = sparse.coo_array((np.full(ends.size, 0.5), (np.repeat(middles, 2), ends.ravel())), (size, size))
        self.to_nodes = (place @ sparse.diags_array(scale) + mean).tocsr()
        self.to_dofs = (sparse.diags_array(1 / scale) @ place.T @ (sparse.eye_array(size) - mean)).tocsr()


def _add_springs(stiffness: Any, held: BoolArray, spring: float) -> None:
    values, _, row_starts = stiffness.CSR()
    # Only the lower triangle is stored, so the diagonal block ends each row.
    diagonal = np.array(row_starts, dtype=int)[1:] - 1
    dof, axis = np.nonzero(held)
    values.NumPy().reshape(-1, 3, 3)[diagonal[dof], axis, axis] += spring


def _add_beds(stiffness: Any, springs: sparse.csr_array) -> None:
    """Add unit `springs[spring, 3 unknown + axis]`. Each joins unknowns of one element, so its blocks exist."""
    values, columns, row_starts = stiffness.CSR()
    added, starts = sparse.bsr_array(springs.T @ springs, blocksize=(3, 3)), np.array(row_starts, dtype=int)
    count = len(starts) - 1
    stored = np.repeat(np.arange(count), np.diff(starts)) * count + np.asarray(columns)
    rows = np.repeat(np.arange(count), np.diff(added.indptr))
    lower = added.indices <= rows
    places = np.searchsorted(stored, (rows * count + added.indices)[lower])
    values.NumPy().reshape(-1, 3, 3)[places] += added.data[lower]
