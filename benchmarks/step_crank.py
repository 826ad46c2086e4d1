"""Two cranks from STEP files, at full resolution.

python benchmarks/step_crank.py model    # the crank of ../shared/cases/hidden-corner, as a [part] and as a Python model
python benchmarks/step_crank.py run      # optimise crank-arm, and assess its best.step afresh
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import rbdo

ROOT = Path(__file__).resolve().parents[1]


def show(title, design, convergence, start):
    spot = design["hot_spots"][0]
    print(
        f"| {title} | {1000 * design['mass_kg']:.1f} | {design['pf']:.2e} | {spot['peak_amplitude_mpa']:.1f} "
        f"| {design['safety_factor']:.3f} | {spot['position_mm']} | {convergence['stress_change']:+.1%} "
        f"| {convergence['unknowns'][0]:,} | {time.perf_counter() - start:.0f} |",
        flush=True,
    )


def evaluate(title, study, out):
    start, data = time.perf_counter(), rbdo.evaluate(study, out=out, progress=False).data
    show(title, data, data["mesh_convergence"], start)


def model(folder):
    sys.path.insert(0, str(ROOT / "tests"))
    from hidden_corner import both_studies

    case = ROOT.parent / "shared" / "cases" / "hidden-corner"
    shutil.copytree(case, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    folder.chmod(0o700)
    for study in both_studies(folder):
        evaluate(study.stem, rbdo.load_study(study), folder / study.stem)


def run(folder):
    start, result = time.perf_counter(), rbdo.run(rbdo.load_study("crank-arm"), folder / "run", progress=False)
    show(f"best, {result.variables}", result.best, result.data["mesh_convergence"], start)
    changes = {"part.file": folder / "run" / "best.step", "design": {}}
    changes["part.faces"] = {"spindle": [[0, 10, 12]], "pedal": [[170, 10, 7.1]]}
    evaluate("best.step", rbdo.load_study("crank-arm", changes), folder / "again")
    print(f"Baseline: {1000 * result.baseline['mass_kg']:.1f} g, Pf {result.baseline['pf']:.2e}")


if __name__ == "__main__":
    if sys.argv[1:] not in (["model"], ["run"]):
        sys.exit(__doc__)
    print("| | Mass [g] | Pf | Amplitude [MPa] | Safety factor | Place | Last change | Unknowns | Time [s] |")
    with tempfile.TemporaryDirectory() as scratch:
        {"model": model, "run": run}[sys.argv[1]](Path(scratch))
