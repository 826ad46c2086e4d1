"""The bundled tractor's schedule, checked by counting every repeat of it with pyLife; and what shortens it.

python benchmarks/tractor_test.py
"""

import sys
import tempfile
from pathlib import Path

import rbdo

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from assembled_signal import counted_bands


def main():
    for bands in 3, 1:
        study = rbdo.load_study("tractor-test", {"schedule.bands": bands})
        with tempfile.TemporaryDirectory() as folder:
            result = rbdo.run(study, folder, progress=False)
        table, over_test = counted_bands(study, result), result.table("channels").over_test
        print(
            f"bands = {bands}: {result.data['test_hours']:.0f} h, acceleration {result.data['acceleration']:.2f}, "
            f"over-test {over_test.min():.2f} to {over_test.max():.2f}. "
            f"Counted over target, least of {len(table)}: {(table.counted / table.target).min():.5f}. "
            f"Counted against reported: {(table.counted / table.test - 1).abs().max():.0e}."
        )


if __name__ == "__main__":
    main()
