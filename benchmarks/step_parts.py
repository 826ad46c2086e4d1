"""The real parts of ../shared/reference/cad, each assessed from its STEP file with no mesh settings.

python benchmarks/step_parts.py [PART ...] [--support | --no-support] [--peer] [--keep FOLDER]

It prints the time, the unknowns, the governing stress and its last change, or the refusal. With --peer, the worst hot
spot that is not singular is compared, without notch support, with CalculiX on a much finer mesh by the program gmsh.
The supports, loads and material are assumed.
"""

import argparse
import json
import resource
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import gmsh_peer
import meshio
import numpy as np

import rbdo

CAD = Path(__file__).resolve().parents[2] / "shared" / "reference" / "cad"
MODULUS, POISSON, LIMIT_RATIO = 210e3, 0.3, 1.6


@dataclass(frozen=True)
class Case:
    """The faces at the points `held` are clamped, and a reversing `force` in N is spread over those at `loaded`."""

    file: str
    held: list
    loaded: list
    force: tuple


CASES = {
    # The king pin's bores are held, and the track rod pulls on its eye.
    "knuckle": Case(
        "Left_Steering_Knuckle.step",
        [[-15, y, z] for y in (-8.5, -11.5) for z in (-18, 18)],
        [[-59.2, -9.95, -5], [-59.2, -6.95, -5]],
        (0, 300, 0),
    ),
    # The bolt holes are held, and the wheels' bearings push into their seats.
    "differential": Case(
        "Lower_Differential_Case.step",
        [
            *([-15.34, 14.33, 19.15], [-15.7, 14.33, -21.72], [15.82, 7.17, -18.76], [-15.46, 14.33, -18.75]),
            *([-16.87, 14.33, 21.37], [15.34, 14.33, 19.15], [15.7, 14.33, 22.11], [15.46, 14.33, -21.72]),
        ],
        [[16.65, 14.46, -1.8], [-16.65, 14.46, -1.8]],
        (0, -20000, 0),
    ),
    # The servo's pocket is held, and the fork carries the next link.
    "arm": Case(
        "Upper_arm_SO101.step",
        [[-45.15, 10.97, 16.5], [-63.6, 4.8, 1.2]],
        [[65.48, 20.95, 18.2], [65.48, 20.95, -18.2]],
        (0, 2000, 0),
    ),
    # The plate is bolted at its corners, and its boss is pressed.
    "ctc": Case(
        "nist_ctc_01_asme1_rd.stp",
        [[-342.33, 173.6, -33.33], [307.67, -176.4, -33.33], [-342.33, -176.4, -33.33], [307.67, 173.6, -33.33]],
        [[0, 17.32, 50]],
        (0, 0, -50000),
    ),
    # The plate is bolted at its corners, and the floor of its pocket is pressed.
    "ftc": Case(
        "nist_ftc_10_asme1_rb.stp",
        [[-72.94, 2, -28.02], [67.06, 2, 28.98], [67.06, 2, -28.02], [-72.94, 2, 28.98]],
        [[-44.43, 17, -4.82]],
        (0, 3000, 0),
    ),
    # As in its source, the base is held and the round face is pressed.
    "bracket": Case("onshape_bracket.step", [[-13.76, 19.05, -9.52]], [[92.06, 5.61, 66.68]], (0, 0, -10000)),
    "shaft": Case("stepped_shaft.step", [[0, 2, 1.5]], [[80, 2, 1.5]], (0, 0, 1000)),
}


def write_study(case, folder, *, support):
    folder.mkdir(parents=True, exist_ok=True)
    size = sum(each**2 for each in case.force) ** 0.5
    (folder / "load.csv").write_text(f"load [N]\n{size}\n{-size}\n")
    group = 'material_group = "steel"\ntensile_strength = "900 MPa"' if support else ""
    (folder / "study.toml").write_text(f"""format_version = 1
name = "part"
[part]
file = {json.dumps(str(CAD / case.file))}
supports = [{{ faces = "held" }}]
faces = {{ held = {case.held}, loaded = {case.loaded} }}
loads.load = {{ type = "force", faces = "loaded", direction = {list(case.force)} }}
[loads]
files = ["load.csv"]
repeats = 1e6
scatter = 0.1
[material]
modulus = "{MODULUS} MPa"
poisson = {POISSON}
density = "7.85 g/cm^3"
yield_strength = "650 MPa"
[fatigue]
knee_stress = "280 MPa"
knee_cycles = 1e6
slope = 5
limit_ratio = {LIMIT_RATIO}
allowable_damage = 0.5
{group}
""")
    return folder / "study.toml"


def worst(spots):
    return max(spots, key=lambda each: each["peak_amplitude_mpa"], default=None)


def compare(name, folder, data):
    """Print the stress of the worst sound hot spot, and CalculiX's highest within three of rbdo's elements of it."""
    if not (spot := worst(each for each in data["hot_spots"] if not each["singular"])):
        return
    case, ours = CASES[name], meshio.read(folder / "out" / "design.vtu")
    place, size = spot["position_mm"], data["settings"]["mesh"]["size"]
    # The file has four facets to a triangle of the mesh.
    side = 2 * gmsh_peer.side_near(ours.points[ours.cells_dict["triangle"]], place)
    meshed = gmsh_peer.mesh(CAD / case.file, folder, size / 2.5, place, 3 * side, side / 3)
    peer = gmsh_peer.solve(case, folder, meshed, MODULUS, POISSON)
    near = np.flatnonzero(np.linalg.norm(peer.points - place, axis=1) < 3 * side)
    amplitudes = gmsh_peer.findley(peer.stress[near], LIMIT_RATIO)
    top, stress = peer.points[near[amplitudes.argmax()]], spot["peak_amplitude_mpa"]
    print(
        f"    {'Governs' if spot is worst(data['hot_spots']) else 'Second to a singular place'}, at {place}: "
        f"rbdo {stress:.1f} MPa with sides of {side:.2g} mm; CalculiX {amplitudes.max():.1f} MPa at "
        f"{top.round(2).tolist()} with sides of {gmsh_peer.side_near(peer.triangles, top):.2g} mm and "
        f"{peer.unknowns:,} unknowns: {stress / amplitudes.max() - 1:+.1%}",
        flush=True,
    )


def assess(name, folder, *, support):
    """Print one row, and give the result, or None if the part was refused."""
    started = time.perf_counter()
    try:
        study = rbdo.load_study(write_study(CASES[name], folder, support=support))
        result = rbdo.evaluate(study, folder / "out", jobs=1)
    except (rbdo.InputError, rbdo.RunError) as error:
        result, cells = None, [f"refused: {error}"]
    else:
        data = result.data
        spot, found, mesh = worst(data["hot_spots"]), data["mesh_convergence"], data["settings"]["mesh"]
        cells = [f"{mesh['size']:g}, {mesh['clearance']:g}", f"{spot['peak_amplitude_mpa']:.1f}"]
        cells += [f"{data['peak_mises_mpa']:.1f}", f"{spot['position_mm']} {spot['singular'] or ''}"]
        if found:
            end = found["limit"] or ("singular" if found["singular"] else "converged")
            cells += ["{:,} to {:,}".format(*found["unknowns"]), f"{found['stress_change']:+.1%}"]
            cells += [found["refinements"], end]
        cells += [", ".join(each["kind"] for each in data["unassessed"])]
    seconds = f"{time.perf_counter() - started:.0f}"
    print("|", " | ".join(map(str, [name, "yes" if support else "no", seconds, *cells])), "|", flush=True)
    return result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(CASES))
    parser.add_argument("--support", action=argparse.BooleanOptionalAction, help="default: both")
    parser.add_argument("--peer", action="store_true")
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    print(
        "| Part | Notch support | Seconds | Size, clearance | Governing MPa | Peak von Mises | Place "
        "| Unknowns | Last change | Refinements | End | Unassessed |"
    )
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.parts:
            for support in (True, False) if options.support is None else (options.support,):
                folder = (options.keep or Path(scratch)) / f"{name}-{'supported' if support else 'plain'}"
                result = assess(name, folder, support=support)
                if options.peer and result and not support:
                    compare(name, folder, result.data)
    print(f"Largest process: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6:.1f} GB")


if __name__ == "__main__":
    main()
