"""Time and memory of `rbdo loads` on long text files, against pandas and the same rainflow counter.

    python benchmarks/read_loads.py [--rows 10000000]

The files are simulated pedal forces of six columns, so the command also looks for faults and cuts revolutions.
Each measurement is a process of its own. Times are processor times, less that of the same command on 2000 rows.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

HEADER = "time [s],crank_angle [deg],left_x [N],left_z [N],right_x [N],right_z [N]\n"
PEER = """
import sys, pandas
from rbdo.fatigue import rainflow
table = pandas.read_csv(sys.argv[1])
print([rainflow(table[name].to_numpy()).counts.sum().item() for name in table.columns[2:]])
"""
# Whole revolutions, of 125 rows each.
PIECE = 100_000


def write(path, rows):
    rng, count = np.random.default_rng(0), min(rows, PIECE)
    angle = np.arange(count) * 2 * np.pi / 125
    sine, cosine = np.sin(angle), np.cos(angle)
    forces = np.column_stack([-60 * cosine, -300 * (1 - sine), 60 * cosine, -300 * (1 + sine)])
    values = np.column_stack([np.degrees(angle) % 360, forces + rng.normal(0, 5, forces.shape)])
    lines = [",{:.2f},{:.2f},{:.2f},{:.2f},{:.2f}\n".format(*row) for row in values.tolist()]
    with path.open("w") as file:
        file.write(HEADER)
        file.writelines(f"{row / 200:.3f}{lines[row % count]}" for row in range(rows))


def measure(*arguments):
    """Output, processor seconds, and peak memory in MB."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return json.loads(output), usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    most = parser.parse_args().rows
    print("rows        MB on disk  revolutions  seconds  s per million  peak MB  pandas: seconds  peak MB")
    with tempfile.TemporaryDirectory() as folder:
        path, start = Path(folder) / "pedal.csv", None
        for rows in 2000, most // 10, most // 4, most:
            write(path, rows)
            found, seconds, memory = measure("-m", "rbdo", "loads", path, "--json")
            cycles, peer_seconds, peer_memory = measure("-c", PEER, path)
            assert [each["cycles"] for each in found["files"][0]["channels"][1:]] == cycles
            assert not found["files"][0]["faults"]
            start = start or (seconds, peer_seconds)
            seconds, peer_seconds = seconds - start[0], peer_seconds - start[1]
            print(
                f"{rows:<11,} {path.stat().st_size / 1e6:10.0f} {found['revolutions']:12,} {seconds:8.1f} "
                f"{1e6 * seconds / rows:14.2f} {memory:8.0f} {peer_seconds:16.1f} {peer_memory:8.0f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
