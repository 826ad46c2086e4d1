"""Write the STEP file and the load files of the study `crank-arm`, which itself needs no Python.

python -m studies.make_crank_arm s01_sprint.csv s02_sprint.csv
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from netgen import occ

from fe_adapters import Shape
from rbdo.arrays import FloatArray
from rbdo.loads.pedal import ANGLES, read_revolutions

FOLDER = Path(__file__).with_name("crank_arm")

# In mm, and all assumed. x runs from the spindle to the pedal, and y outwards.
LENGTH, THICKNESS, WIDTH = 170.0, 20.0, 28.0
HUB, SPINDLE, EYE, PEDAL = 24.0, 12.0, 17.0, 7.1
BLEND = 40.0
POCKET, POCKET_WIDTH, POCKET_DEPTH, POCKET_FILLET = (55.0, 130.0), 14.0, 4.0, 3.0


def crank() -> Shape:
    """A left crank: a flat arm between two eyes, with a pocket in the side that faces the frame."""
    body = occ.Box((0, 0, -WIDTH / 2), (LENGTH, THICKNESS, WIDTH / 2))
    body += occ.Cylinder((0, 0, 0), occ.Y, r=HUB, h=THICKNESS) + occ.Cylinder((LENGTH, 0, 0), occ.Y, r=EYE, h=THICKNESS)
    body = body.UnifySameDomain()
    corners = np.sqrt(HUB**2 - WIDTH**2 / 4), LENGTH - np.sqrt(EYE**2 - WIDTH**2 / 4)
    edges = [body.edges.Nearest((x, THICKNESS / 2, z)) for x in corners for z in (-WIDTH / 2, WIDTH / 2)]
    body = body.MakeFillet(edges, BLEND)
    for x, radius in (0, SPINDLE), (LENGTH, PEDAL):
        body -= occ.Cylinder((x, 0, 0), occ.Y, r=radius, h=THICKNESS)

    span, radius = POCKET[1] - POCKET[0], POCKET_WIDTH / 2
    sketch = occ.WorkPlane(occ.Axes((POCKET[0], 0, 0), n=occ.Y, h=occ.X)).MoveTo(0, -radius)
    cutter = sketch.Line(span).Arc(radius, 180).Line(span).Arc(radius, 180).Face().Extrude(POCKET_DEPTH * occ.Y)
    cutter = cutter.MakeFillet(cutter.faces.Max(occ.Y).edges, POCKET_FILLET)
    body = (body - cutter).solids[0]
    body.name = "crank arm"
    return body


def pedal_forces(file: Path) -> FloatArray:
    """`[instant, 2]`: the left foot's force along the crank and in its direction of turning, at every 10 degrees."""
    channels = read_revolutions([file], LENGTH).channels
    x, z, angle = channels["left_x"], channels["left_z"], ANGLES + np.pi
    forces = np.stack([x * np.sin(angle) + z * np.cos(angle), x * np.cos(angle) - z * np.sin(angle)], axis=2)
    return forces[:, ::2].reshape(-1, 2)


def write(files: Sequence[Path], folder: Path) -> None:
    crank().WriteStep(str(folder / "crank.step"))
    for number, file in enumerate(files, start=1):
        rows = pedal_forces(file).round() + 0
        np.savetxt(folder / f"rider{number}.csv", rows, "%d", ",", header="radial [N],tangential [N]", comments="")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the input files of the study crank-arm.")
    parser.add_argument("files", nargs="+", type=Path, help="pedal-force files, one for each rider")
    parser.add_argument("--out", type=Path, default=FOLDER)
    arguments = parser.parse_args()
    write(arguments.files, arguments.out)
