"""Matake's criterion on one thread, beside code_aster's CALC_FATIGUE.

    micromamba create -p aster -c conda-forge code-aster=18.1.8
    python benchmarks/matake.py aster

code_aster's start-up is taken out by the difference of two sizes. The exit code is 1 if a figure misses its target.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numba
import numpy as np
from cycle_sets import random_cycles, timed

from rbdo.fatigue import Matake, critical_plane, equivalent_amplitude

SIZES = 800, 8000


def by_code_aster(prefix, stress):
    script = Path(__file__).with_name("aster_matake.py").resolve()
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "stress.npy"), stress)
        command = ["bash", "-c", 'source "$1/share/aster/profile.sh" && python "$2" stress.npy result.npz', "aster"]
        environment = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONPATH": ""}
        done = subprocess.run([*command, prefix, script], cwd=folder, env=environment, capture_output=True, text=True)
        if not Path(folder, "result.npz").exists():
            sys.exit(f"code_aster failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        with np.load(Path(folder, "result.npz")) as result:
            return result["amplitudes"], float(result["seconds"])


def main(prefix):
    numba.set_num_threads(1)
    criterion, seconds = Matake.from_limits(320, 200), []
    for size in SIZES:
        stress = random_cycles(size)
        theirs, peer = by_code_aster(prefix, stress)
        excess = critical_plane(stress, criterion).shear_amplitude / theirs - 1
        seconds.append([peer, *timed(partial(equivalent_amplitude, stress, criterion))])
        print(f"{size} cycles: code_aster {peer:.2f} s, rbdo {seconds[-1][1]:.4f} s")
        low, median, most, high = np.percentile(excess, [0, 50, 99, 100])
        print(f"  our shear amplitude over theirs: least {low:+.3%}, median {median:+.3%}, 99 % {most:+.2%},", end=" ")
        print(f"largest {high:+.2%}")
    peer, ours = 1e6 * np.diff(seconds, axis=0)[0] / np.diff(SIZES)
    print(f"For each further cycle: code_aster {peer:.0f} us, rbdo {ours:.1f} us, {peer / ours:.0f} times faster")
    return 0 if peer / ours >= 150 and low > -0.005 and abs(median) < 0.0015 else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
