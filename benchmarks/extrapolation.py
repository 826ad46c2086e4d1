"""A tenth of a stationary record extrapolated tenfold, against the whole; and the severe user, against the truth.

python benchmarks/extrapolation.py
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from rbdo.errors import InputWarning
from rbdo.loads import RainflowMatrix, severe_user

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from stationary_records import SAMPLES, gaussian_record, tenfold_ratios

SEEDS = range(200)
SETTINGS = {
    "repeat": {"method": "repeat"},
    "kernel": {"method": "kernel"},
    "limit, top 5 %": {},
    "limit, top 20 %": {"tail": 0.2},
}
# The standard deviation of ln damage between drivers. Five of them then differ about fourfold.
SCATTER, DRIVERS = 0.6, 5


def spread(ratios):
    return "{1:.3f} ({0:.2f} to {2:.2f})".format(*np.quantile(ratios, [0.1, 0.5, 0.9]))


def main():
    print(f"Medians (10 % to 90 %) over {len(SEEDS)} seeds\n\n{'Over the whole record':24}{'damage':23}largest range")
    ratios = np.array([tenfold_ratios(gaussian_record(seed), SETTINGS.values(), seed) for seed in SEEDS])
    for name, (damage, largest) in zip(SETTINGS, ratios.transpose(1, 2, 0), strict=True):
        print(f"{name:24}{spread(damage):23}{spread(largest)}")

    print(f"\nThe 95 % user from {DRIVERS} drivers, over the true quantile of damage")
    records = [RainflowMatrix.of(gaussian_record(seed, SAMPLES // 10)) for seed in range(DRIVERS)]
    truth = np.mean([each.pseudo_damage() for each in records]) * np.exp(ndtri(0.95) * SCATTER)
    warnings.simplefilter("ignore", InputWarning)
    for bands in 1, 4:
        found = []
        for seed in SEEDS:
            gains = np.random.default_rng(seed).lognormal(0, SCATTER / 4, DRIVERS)
            drivers = [replace(each, swings=each.swings * gain) for each, gain in zip(records, gains, strict=True)]
            severe = severe_user(drivers, bands=bands)
            found.append(severe.pseudo_damage() / severe.duration / truth)
        print(f"{f'bands = {bands}':24}{spread(found)}")


if __name__ == "__main__":
    main()
