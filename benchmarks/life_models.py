"""Five models of a coil spring's life on the data of Chin (2022), and the signal features on simulated signals.

python benchmarks/life_models.py [FOLDER]

FOLDER holds the reference data, and is ../shared/reference by default. Errors are RMS, in log10 life.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pywt

from rbdo.loads.hoelder import hoelder_exponents, singularity_energy
from rbdo.loads.multifractal import multifractal_spectrum

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from rough_signals import binomial_cascade, fractional_brownian, wheel_acceleration
from spring_lives import CANDIDATES, FOLDS, RULES, chosen, split

# Its Tables 4.15 to 4.18.
THESIS = (0.449, 0.435, 0.445, 0.194)
SEEDS = range(20)


def rms(errors):
    return np.sqrt(np.mean(errors**2, axis=-1))


def nested(samples, name):
    """The settings are chosen anew without each fold, so the choice does not flatter the error."""
    errors = np.empty(samples.fields.shape)
    for held in samples.folds(FOLDS):
        errors[held] = chosen(samples.take(~held), name)[0].predict(samples.inputs[held]) - samples.fields[held]
    return rms(errors[:, 0])


def models(reference):
    for rule, printed in zip(RULES, THESIS, strict=True):
        train, test = split(reference, "train", rule), split(reference, "test", rule)
        draws = np.random.default_rng(0).integers(len(test.inputs), size=(10_000, len(test.inputs)))
        print(f"{rule}: the thesis has {printed}. Intervals are 95 %, by bootstrap of the test rows.")
        for name in CANDIDATES:
            model, tuning = chosen(train, name)
            errors = (model.predict(test.inputs) - test.fields)[:, 0]
            if name == "line":
                line = errors
            low, high = np.quantile(rms(errors[draws]), [0.025, 0.975])
            least, most = np.quantile(rms(errors[draws]) - rms(line[draws]), [0.025, 0.975])
            print(
                f"  {name:8} folds {nested(train, name):.3f}  test {rms(errors):.3f} ({low:.2f} to {high:.2f})"
                f"  less the line's: {least:+.2f} to {most:+.2f}"
                f"  within a factor of 2: {np.sum(np.abs(errors) <= np.log10(2))}"
                f"  {CANDIDATES[name][1][np.argmin(tuning.errors)]}"
            )


def seconds(call):
    call()
    start = time.process_time()
    for _ in range(5):
        call()
    return (time.process_time() - start) / 5


def features():
    for hurst in 0.3, 0.5, 0.7:
        walks = [fractional_brownian(hurst, seed) for seed in SEEDS]
        found = zip(map(hoelder_exponents, walks), map(multifractal_spectrum, walks), strict=True)
        rows = [(lines.overall, lines.exponents.mean(), spectrum.typical, spectrum.width) for lines, spectrum in found]
        names, means, spreads = ("overall", "lines", "typical", "width"), np.mean(rows, 0), np.std(rows, 0, ddof=1)
        print(f"H = {hurst}:", *map("{} {:.3f} (sd {:.3f})".format, names, means, spreads))
    print(f"Cascade 0.3/0.7: width {multifractal_spectrum(binomial_cascade(0.3)).width:.2f} of {np.log2(7 / 3):.2f}")
    wheel = wheel_acceleration(0)
    below = np.fft.irfft(np.fft.rfft(wheel) * (np.fft.rfftfreq(len(wheel), 1 / 500) < 50)).var()
    print(f"Wheel: energy {singularity_energy(wheel, 500) / below:.0%} of the variance below 50 Hz")
    peer = seconds(lambda: pywt.cwt(wheel, np.geomspace(4, 128, 21), "mexh", method="fft"))
    own = seconds(lambda: (hoelder_exponents(wheel), singularity_energy(wheel, 500), multifractal_spectrum(wheel)))
    print(f"All three of {len(wheel)} samples: {own:.3f} s, {own / peer:.2f} times PyWavelets' transform alone")


if __name__ == "__main__":
    features()
    models(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parents[2] / "shared" / "reference")
