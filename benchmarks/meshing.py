"""Mesh STEP files at the training, verification and further levels, with hot spots at seeded places of high curvature.

python benchmarks/meshing.py FILE.step... [--seed N]
"""

import argparse
import os
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from fe_adapters import FEError
from fe_adapters.cad.imported import from_brep
from fe_adapters.cad.step import read_step
from fe_adapters.mesh import elements, surface
from fe_adapters.mesh.meshing import Spots, mesh_shape, spots_on
from fe_adapters.mesh.tetrahedra import Mesh
from rbdo.fe.mesh_levels import FURTHER, TRAINING, VERIFICATION, MeshLevel

HOT_SPOTS = 4
LEVELS = {"first": TRAINING, "training": TRAINING, "verification": VERIFICATION, "further": FURTHER}


def notches(mesh: Mesh, size: float, rng: np.random.Generator) -> np.ndarray:
    """`[notch, 4]`: places, chosen by their curvature, and their radii."""
    radii = np.clip(surface.radii(mesh), size / 20, size / 2.6)
    chosen = rng.choice(len(radii), HOT_SPOTS, p=(1 / radii) / (1 / radii).sum())
    return np.column_stack([mesh.nodes[mesh.surface_nodes[chosen]], radii[chosen]])


def spots_at(places: np.ndarray, mesh: Mesh, level: MeshLevel) -> Spots:
    near = cdist(mesh.nodes[mesh.surface_nodes], places[:, :3]) < 1.5 * places[:, 3]
    return spots_on(mesh, np.where(near, places[:, 3] / level.per_notch_radius, np.inf).min(axis=1))


def worst_shape(mesh: Mesh) -> float:
    """The least Jacobian at an integration point, as a share of that of a regular element with the same sides."""
    sides = np.linalg.norm(np.diff(mesh.nodes[mesh.tets[:, elements.EDGES]], axis=2), axis=3)[..., 0]
    jacobians = np.linalg.det(elements.tangents(mesh.nodes[mesh.tets], elements.TET_GAUSS)).min(axis=1)
    return float((np.sqrt(2) * jacobians / (sides**2).mean(axis=1) ** 1.5).min())


def measure(path: Path, seed: int) -> None:
    solid = read_step(path)
    size, places = solid.diagonal / 15, None
    spots: Spots = ()
    mesh = None
    for name, level in LEVELS.items():
        if mesh:
            places = notches(mesh, size, np.random.default_rng(seed)) if places is None else places
            spots += spots_at(places, mesh, level)
        start = sum(os.times()[:4])
        mesh = mesh_shape(from_brep(solid.brep), level.sizing(size, spots))
        print(
            f"{path.stem:26} {name:13} {sum(os.times()[:4]) - start:5.1f} s {mesh.nodes.size:9,} unknowns, "
            f"volume {mesh.volume / solid.volume - 1:+.2%}, worst element {worst_shape(mesh):.3f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for path in arguments.files:
        try:
            measure(path, arguments.seed)
        except FEError as error:
            print(f"{path.stem:26} refused: {error}")


if __name__ == "__main__":
    main()
