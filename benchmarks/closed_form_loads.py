"""The stress of an offset force and of a rod's own weight, against Saint-Venant's solution.

python benchmarks/closed_form_loads.py
"""

import numpy as np
from netgen import occ

from fe_adapters import Acceleration, Force, Support
from fe_adapters.mesh.meshing import Sizing, mesh_shape
from fe_adapters.solvers.embedded import EmbeddedSolver
from fe_adapters.solvers.model import Elastic, Model

STEEL, DENSITY = Elastic(210e3, 0.3), 7.85e-6
LENGTH, RADIUS, POINT = 120.0, 6.0, (150.0, 70.0, 0.0)
AREA, INERTIA = np.pi * RADIUS**2, np.pi * RADIUS**4 / 4


def main() -> None:
    rod = occ.Cylinder((0, 0, 0), occ.X, RADIUS, LENGTH)
    rod.faces.Min(occ.X).name, rod.faces.Max(occ.X).name = "root", "tip"
    mesh = mesh_shape(rod, Sizing(1.6, per_radius=3))
    loads = Force("tip", (0, 0, -1), POINT), Acceleration((0, 0, -1), DENSITY), Acceleration((1, 0, 0), DENSITY)
    cases = [case for load in loads for case in load.unit_cases(mesh)]
    stress = EmbeddedSolver().solve(Model(mesh, STEEL, (Support("root"),)), cases).stress
    nodes = mesh.nodes[mesh.surface_nodes]
    inner = (nodes[:, 0] > 20) & (nodes[:, 0] < 100)
    (x, y, z), (offset, across, along), poisson = nodes[inner].T, stress[:, inner], STEEL.poisson

    twist = POINT[1] / 2 * np.array([z, -y])
    down = (3 + 2 * poisson) * (RADIUS**2 - z**2) - (1 - 2 * poisson) * y**2
    shear = np.array([2 * (1 + 2 * poisson) * y * z, -down]) / (8 * (1 + poisson))
    comparisons = {
        "Force through a point, bending": (offset[:, 0], (POINT[0] - x) * z / INERTIA),
        "Force through a point, torsion and shear": (offset[:, [3, 5]].T, (twist + shear) / INERTIA),
        "Own weight, cantilever": (across[:, 0], DENSITY * AREA * (LENGTH - x) ** 2 / 2 * z / INERTIA),
        "Own weight, hanging": (along[:, 0], DENSITY * (LENGTH - x)),
    }
    print(f"{len(mesh.nodes)} nodes. The largest error at {inner.sum()} surface nodes, as a share of the peak:")
    for name, (found, exact) in comparisons.items():
        print(f"{name}: {100 * np.abs(found - exact).max() / np.abs(exact).max():.2f} %")


if __name__ == "__main__":
    main()
