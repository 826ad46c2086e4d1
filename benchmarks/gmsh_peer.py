"""The surface stress of a STEP part by the programs gmsh and ccx, with none of rbdo's code. For step_parts.py."""

import subprocess
from dataclasses import dataclass

import meshio
import numpy as np
from scipy.spatial import KDTree

# A face is known by the triangle that has one of these places nearest to a point.
_PLACES = np.array([(a, b, 12 - a - b) for a in range(1, 11) for b in range(1, 12 - a)]) / 12


@dataclass(frozen=True)
class Solved:
    """The `stress[point, 3, 3]` at the surface's `points`, and the corners of its elements' `triangles`."""

    points: np.ndarray
    stress: np.ndarray
    triangles: np.ndarray
    unknowns: int


def mesh(step, folder, largest, spot, radius, finest):
    """Quadratic tetrahedra of the size `finest` within `radius` of the `spot`, which grow slowly to `largest`."""
    distance = "sqrt(" + "+".join(f"({axis}-({value}))^2" for axis, value in zip("xyz", spot, strict=True)) + ")"
    (folder / "peer.geo").write_text(f"""SetFactory("OpenCASCADE");
Geometry.OCCTargetUnit = "MM";
Merge "{step}";
Field[1] = MathEval;
Field[1].F = "{finest} + 0.2 * max(0, {distance} - {radius})";
Background Field = 1;
Mesh.MeshSizeMax = {largest};
Mesh.MeshSizeMin = {min(finest, largest / 8)};
Mesh.MeshSizeFromCurvature = 12;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
""")
    subprocess.run(["gmsh", "-3", "-format", "msh2", "peer.geo"], cwd=folder, check=True, capture_output=True)
    found = meshio.read(folder / "peer.msh", "gmsh")
    faces = found.cell_data_dict["gmsh:geometrical"]["triangle6"]
    return found.points, found.cells_dict["tetra10"], found.cells_dict["triangle6"], faces


def unfolded(nodes, tets):
    """Straighten the few coarse elements that a curved face has folded, as CalculiX refuses them."""
    ends = np.array([(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)])
    nodes, slopes = nodes.copy(), np.vstack([-np.ones(3), np.eye(3)])
    for _ in range(20):
        folded = np.zeros(len(tets), dtype=bool)
        for at in 0.1382 + 0.4472 * np.eye(4):
            middles = at[ends[:, 0], None] * slopes[ends[:, 1]] + at[ends[:, 1], None] * slopes[ends[:, 0]]
            gradients = np.vstack([(4 * at - 1)[:, None] * slopes, 4 * middles])
            folded |= np.linalg.det(nodes[tets].transpose(0, 2, 1) @ gradients) <= 0
        nodes[tets[folded, 4:]] = nodes[tets[folded][:, ends]].mean(axis=2)
    return nodes


def solve(case, folder, meshed, modulus, poisson):
    """Clamp the faces at `case.held`, and spread `case.force` evenly over those at `case.loaded`."""
    nodes, tets, triangles, faces = meshed
    nodes = unfolded(nodes, tets)
    places = KDTree((_PLACES @ nodes[triangles[:, :3]]).reshape(-1, 3))
    held, loaded = (
        triangles[np.isin(faces, faces[places.query(points)[1] // len(_PLACES)])] for points in (case.held, case.loaded)
    )
    # An even traction puts a third of a quadratic triangle's force on each middle node, and none on its corners.
    areas = np.linalg.norm(np.cross(*(nodes[loaded[:, each]] - nodes[loaded[:, 0]] for each in (1, 2))), axis=1)
    shares = np.bincount(loaded[:, 3:].ravel(), areas.repeat(3)) / (3 * areas.sum())
    cards = ["*NODE", *(f"{n + 1},{x:.10g},{y:.10g},{z:.10g}" for n, (x, y, z) in enumerate(nodes))]
    cards += ["*ELEMENT,TYPE=C3D10,ELSET=PART"]
    cards += [",".join(map(str, [n + 1, *each])) for n, each in enumerate(tets + 1)]
    cards += ["*MATERIAL,NAME=M", "*ELASTIC", f"{modulus},{poisson}", "*SOLID SECTION,ELSET=PART,MATERIAL=M"]
    cards += ["*STEP", "*STATIC", "*BOUNDARY", *(f"{n + 1},1,3" for n in np.unique(held)), "*CLOAD"]
    cards += [f"{n + 1},{i + 1},{shares[n] * f:.8e}" for n in np.flatnonzero(shares) for i, f in enumerate(case.force)]
    (folder / "peer.inp").write_text("\n".join([*cards, "*EL FILE", "S", "*END STEP", ""]))
    subprocess.run(["ccx", "peer"], cwd=folder, check=True, capture_output=True)

    stress = np.zeros((len(nodes), 6))
    for line in (folder / "peer.frd").read_text().split(" -4  STRESS")[1].split("\n -3")[0].splitlines():
        if line.startswith(" -1"):
            stress[int(line[3:13]) - 1] = [float(line[start : start + 12]) for start in range(13, 85, 12)]
    outer = np.unique(triangles)
    tensors = stress[outer][:, [0, 3, 5, 3, 1, 4, 5, 4, 2]].reshape(-1, 3, 3)
    return Solved(nodes[outer], tensors, nodes[triangles[:, :3]], nodes.size)


def findley(stress, limit_ratio):
    """Findley's equivalent amplitude of a stress that reverses in full, in closed form from Mohr's largest circle."""
    low, _, high = np.linalg.eigvalsh(stress).T
    return limit_ratio * (high - low) / 2 + (2 - limit_ratio) * np.abs(high + low) / 2


def side_near(triangles, spot):
    """The mean side of the 20 triangles nearest to the spot."""
    nearest = triangles[KDTree(triangles.mean(axis=1)).query(spot, k=20)[1]]
    return float(np.linalg.norm(nearest - np.roll(nearest, 1, axis=1), axis=2).mean())
