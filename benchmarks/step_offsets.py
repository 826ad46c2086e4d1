"""Offsets of faces: a known optimum, a lighter real part, and the share of real faces that can be moved.

    python benchmarks/step_offsets.py [tube] [bracket] [faces] [--out FOLDER] [--cad FOLDER]

The parts are read from ../shared/reference/cad by default. `faces` leaves each solid that it built in the output
folder, so that another CAD program can check it.
"""

import argparse
import re
import sys
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

import numpy as np
from netgen import occ

import rbdo
from fe_adapters import FEError
from fe_adapters.cad.offset.offsets import FaceOffsets
from fe_adapters.cad.step import read_step
from rbdo.study.cad_part.offsets import face_labels

ROOT = Path(__file__).resolve().parents[1]
MOST_FACES, SMALL_OFFSET = 20, -0.05
REASONS = {
    "in one corner": "a corner would split or open",
    "no longer meet": "two faces would part",
    "shrink|vanish": "an edge or a face would vanish",
    "through": "a face would break through another",
    "tangent": "a joint cannot stay tangent",
    "smooth enough|fold": "a spline cannot be rebuilt",
    "": "the CAD kernel's solid is not sound",
}


def solved(verb, study, out):
    return verb(rbdo.load_study(study), out, jobs=1, store=out.parent / "store", progress=False)


def tube(out, cad):
    """The study `tube-shaft`, with its baseline as a STEP file in place of its Python model."""
    sys.path.insert(0, str(ROOT / "tests"))
    from tube_optimum import tube_optimum

    folder = ROOT / "studies" / "tube_shaft"
    study = tomllib.loads((folder / "study.toml").read_text())
    solid = occ.Cylinder((0, 0, 0), occ.X, r=17, h=100) - occ.Cylinder((0, 0, 0), occ.X, r=12, h=100)
    solid.WriteStep(str(out / "tube.step"))
    del study["model"]
    study["loads"]["files"] = [str(folder / name) for name in study["loads"]["files"]]
    study["part"] = {
        "file": str(out / "tube.step"),
        "faces": {"base": [[0, 13, 0]], "tip": [[100, 13, 0]], "outside": [[50, 17, 0]], "bore": [[50, 12, 0]]},
        "supports": [{"faces": "base"}],
        "loads": {
            "bending": {"type": "torque", "faces": "tip", "axis": [0, 1, 0]},
            "torsion": {"type": "torque", "faces": "tip", "axis": [1, 0, 0]},
        },
    }
    study["design"] = {
        "outside": {"offset": "outside", "bounds": ["-3 mm", "2 mm"]},
        "bore": {"offset": "bore", "bounds": ["0 mm", "3 mm"]},
    }
    study["goals"]["constraints"] = {"weldable": "5 + outside + bore >= (34 + 2 * outside) / 8"}
    best, (diameter, mass) = solved(rbdo.run, study, out / "tube").best, tube_optimum()
    offsets = best["variables"]
    print(f"Tube, closed form: {1e3 * mass:.1f} g, diameter {diameter:.2f} mm, wall {diameter / 8:.2f} mm")
    print(
        f"Tube, offsets: {1e3 * best['mass_kg']:.1f} g ({best['mass_kg'] / mass - 1:+.2%}), diameter "
        f"{34 + 2 * offsets['outside']:.2f} mm, wall {5 + sum(offsets.values()):.2f} mm, Pf {best['pf']:.3g}"
    )


def bracket(out, cad):
    """Its source fixes the base and presses on the round top. The size of the load and the material are assumed."""
    (out / "press.csv").write_text("press [MPa]\n0\n4.5\n")
    study = {
        "format_version": 1,
        "name": "bracket",
        "part": {
            "file": str(cad / "onshape_bracket.step"),
            "faces": {"base": [[0, 0, -9.525]], "top": [[85, 3, 66.675]]},
            "supports": [{"faces": "base"}],
            "loads": {"press": {"type": "pressure", "faces": "top"}},
        },
        "loads": {"files": [str(out / "press.csv")], "repeats": 1e6, "scatter": 0.1},
        "material": {"modulus": "210 GPa", "poisson": 0.3, "density": "7.85 g/cm^3", "yield_strength": "650 MPa"},
        "fatigue": {"material_group": "steel", "tensile_strength": "900 MPa"},
        # The round top joins the arm in a sharp edge, whose stress no mesh can settle.
        "mesh": {"exclude": [{"x": ["52 mm", "120 mm"]}]},
    }
    came = solved(rbdo.evaluate, study, out / "as-it-came")
    # A design is accepted with the error of its mesh added, so this is the least target that the baseline meets.
    study["reliability"] = {"target": came["mesh_convergence"]["pf_with_margin"]}
    moved = {"ends": [[0, 63.5, 0], [0, -63.5, 0]], "rib": [[1, 7.938, 35], [1, -7.938, 35]], "foot": [[85, 0, 38.1]]}
    bounds = {"ends": ["-25 mm", "0 mm"], "rib": ["-3 mm", "3 mm"], "foot": ["-4 mm", "0 mm"]}
    free = study | {
        "part": study["part"] | {"faces": study["part"]["faces"] | moved},
        "design": {name: {"offset": name, "bounds": bounds[name]} for name in moved},
    }
    best = solved(rbdo.run, free, out / "lighter").best
    handed_over = study | {"part": study["part"] | {"file": str(out / "lighter" / "best.step")}}
    again = solved(rbdo.evaluate, handed_over, out / "again")
    for name, design in ("as it came", came), ("best", best), ("best.step, assessed afresh", again):
        print(f"Bracket, {name}: {design['mass_kg']:.4f} kg, Pf {design['pf']:.3g}")
    print(f"Bracket, target {study['reliability']['target']:.3g}: best {best['feasible']}, afresh {again['feasible']}")
    print(f"Bracket, offsets in mm: {best['variables']}")


def faces(out, cad):
    """Offset one face at a time, of a seeded sample of each part."""
    reasons = Counter()
    for path in sorted(cad.glob("*.st*p")):
        solid = read_step(path)
        wholes = list(dict.fromkeys(face.whole for face in solid.faces))
        sample, built = np.random.default_rng(1).permutation(len(wholes))[:MOST_FACES], 0
        for whole in (wholes[number] for number in sample):
            try:
                shape = FaceOffsets(solid.brep, face_labels(solid, {}), [whole]).shape([SMALL_OFFSET])
            except FEError as error:
                reasons[next(reason for words, reason in REASONS.items() if re.search(words, str(error)))] += 1
                print(f"    {error}")
                continue
            shape.WriteStep(str(out / f"{path.stem}-{whole[0]}.step"))
            built += 1
        reasons["built"] += built
        print(f"{path.name}: {built} of {len(sample)} faces are offset by {SMALL_OFFSET} mm; it has {len(wholes)}")
    print(", ".join(f"{reason}: {count}" for reason, count in reasons.most_common()))


if __name__ == "__main__":
    steps = {"tube": tube, "bracket": bracket, "faces": faces}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", nargs="*", default=list(steps))
    parser.add_argument("--out", type=Path)
    parser.add_argument("--cad", type=Path, default=ROOT.parent / "shared" / "reference" / "cad")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.out or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        for step in options.steps:
            steps[step](folder, options.cad.resolve())
