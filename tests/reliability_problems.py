"""Limit states and design problems with known answers, for the tests and for benchmarks/reliability.py."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, linalg, stats

N = stats.norm
UNIT = N()


def lognormal(mean, deviation):
    variance = np.log1p((deviation / mean) ** 2)
    return stats.lognorm(np.sqrt(variance), scale=mean * np.exp(-variance / 2))


def gumbel(mean, deviation):
    scale = deviation * np.sqrt(6) / np.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


@dataclass(frozen=True)
class Problem:
    """`formula` takes one argument for each variable. `beta` is that of FORM, where it is published."""

    formula: Callable
    variables: list
    pf: float
    beta: float | None = None

    def limit_state(self, x):
        return self.formula(*x.T)


def rp38(x1, x2, x3, x4, x5, x6, x7):
    a = x4**2 - 4 * x5 * x6 * x7**2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7)
    return 155900 - x1 * x2**3 / (2 * x3**3) * a / (x4 * x5 * (x4 + x6 + 2 * x6 * x7))


def four_branch(a, b):
    return np.minimum(3 + 0.1 * (a - b) ** 2 - abs(a + b) / 2**0.5, 7 / 2**0.5 - abs(a - b))


# RP numbers are those of Rozsas and Slobbe's challenge (TNO, 2019). The probabilities are from quadrature, or from
# 2e7 importance samples.
REFERENCE = {
    "R-S": Problem(lambda r, s: r - s, [N(4, 1), N(2, 1)], 7.86496e-2, 1.4142),
    "Axial beam": Problem(lambda r, f: r - f / (100 * np.pi), [lognormal(300, 30), N(75000, 5000)], 2.91982e-2, 1.8810),
    "RP8": Problem(
        lambda *x: np.array([1, 2, 2, 1, -5, -5]) @ x,
        [*[lognormal(120, 12)] * 4, lognormal(50, 10), lognormal(40, 8)],
        7.90e-4,
        3.2116,
    ),
    "RP14": Problem(
        lambda a, b, c, d, e: a - 32 / (np.pi * b**3) * np.hypot(c * d / 4, e),
        [stats.uniform(70, 10), N(39, 0.1), gumbel(1500, 350), N(400, 0.1), N(250000, 35000)],
        7.72e-4,
        3.1945,
    ),
    "RP22": Problem(lambda a, b: 2.5 - (a + b) / 2**0.5 + 0.1 * (a - b) ** 2, [UNIT] * 2, 4.20731e-3, 2.5),
    "RP24": Problem(lambda a, b: 2.5 - 0.2357 * (a - b) + 0.00463 * (a + b - 20) ** 4, [N(10, 3)] * 2, 2.85995e-3, 2.5),
    "RP28": Problem(lambda a, b: a * b - 146.14, [N(78064, 11710), N(0.0104, 0.00156)], 1.45329e-7, 5.3331),
    "RP31": Problem(lambda a, b: 2 - b + 256 * a**4, [UNIT] * 2, 3.22668e-3, 2.0),
    "RP33": Problem(lambda a, b, c: np.minimum(3 * 3**0.5 - a - b - c, 3 - c), [UNIT] * 3, 2.57560e-3, 3.0),
    "RP38": Problem(rp38, [N(m, m / 10) for m in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036)], 8.05e-3, 2.4134),
    "RP53": Problem(
        lambda a, b: np.sin(2.5 * a) + 2 - (a**2 + 4) * (b - 1) / 20, [N(1.5, 1), N(2.5, 1)], 3.13205e-2, 1.1852
    ),
    "RP75": Problem(lambda a, b: 3 - a * b, [UNIT] * 2, 9.81930e-3, 2.4495),
    "RP107": Problem(lambda *x: 5 * 10**0.5 - sum(x), [UNIT] * 10, 2.86652e-7, 5.0),
    "Four-branch": Problem(four_branch, [UNIT] * 2, 2.22280e-3, 3.0),
}


def any_of(*probabilities):
    return -np.expm1(np.log1p(-np.array(probabilities)).sum())


def islands(a, b):
    return np.where((np.hypot(a - 4, b - 3) < 1) | (np.hypot(a + 5, b) < 1), -1.0, 1.0)


def paraboloid_pf():
    return integrate.quad(lambda s: stats.chi2.pdf(s, 99) * N.sf(0.1 * s - 4.5), 0, 200)[0]


# Each defeats some usual method, and has a closed form.
AWKWARD = {
    "1e-12, one variable": Problem(lambda a: np.log(1e12) - a, [stats.expon()], 1e-12),
    "1e-12, pass or fail": Problem(lambda a, b: 1.0 * (a + b < 2**0.5 * N.isf(1e-12)), [UNIT] * 2, 1e-12),
    "Near 1": Problem(lambda a, b: a + b - 3 * 2**0.5, [UNIT] * 2, N.cdf(3)),
    "Staircase": Problem(lambda a, b: np.ceil(4 - a), [UNIT] * 2, N.sf(4)),
    "Infinite values": Problem(lambda a, b: np.where(abs(a) > 4, -np.inf, np.inf), [UNIT] * 2, 2 * N.sf(4)),
    "Two far islands": Problem(islands, [UNIT] * 2, 2 * stats.ncx2.cdf(1, 2, 25)),
    "Hidden mode": Problem(lambda *x: np.minimum(5 - x[0], 100 * (4 + x[1])), [UNIT] * 10, any_of(N.sf(5), N.sf(4))),
    "Thin band": Problem(lambda a, b: abs(a - 3) - 0.001, [UNIT] * 2, N.sf(2.999) - N.sf(3.001)),
    "Corner of a cube": Problem(lambda *x: sum(x) - 0.02, [stats.uniform()] * 4, 0.02**4 / 24),
    "Parallel, 8 parts": Problem(lambda *x: 1 - np.min(x, axis=0), [UNIT] * 8, N.sf(1) ** 8),
    "Series, 50 parts": Problem(lambda *x: 4.5 - np.max(x, axis=0), [UNIT] * 50, any_of(*[N.sf(4.5)] * 50)),
    "Series, 64 tilted planes": Problem(
        lambda *x: 4.5 - abs(linalg.hadamard(32) @ x).max(axis=0) / 32**0.5, [UNIT] * 32, any_of(*[2 * N.sf(4.5)] * 32)
    ),
    "Two planes, 100 variables": Problem(lambda *x: 45 - abs(sum(x)), [UNIT] * 100, 2 * N.sf(4.5)),
    "Pass or fail, 50 variables": Problem(lambda *x: 1.0 * (sum(x) < 4.5 * 50**0.5), [UNIT] * 50, N.sf(4.5)),
    "Sphere, 50 variables": Problem(lambda *x: stats.chi2.isf(1e-6, 50) - np.square(x).sum(axis=0), [UNIT] * 50, 1e-6),
    "Paraboloid, 100 variables": Problem(
        lambda a, *x: 0.1 * np.square(x).sum(axis=0) - 4.5 - a, [UNIT] * 100, paraboloid_pf()
    ),
}


@dataclass(frozen=True)
class DesignProblem:
    """The `arguments` of `optimize_design`, and the least cost by each method."""

    arguments: dict
    by_form: float
    by_sampling: float


def youn_choi(deviation, beta):
    def second(x, design):
        a, b = x.T
        return (a + b - 5) ** 2 / 30 + (a - b - 12) ** 2 / 120 - 1

    return {
        "cost": np.sum,
        "limit_states": [
            lambda x, design: x[:, 0] ** 2 * x[:, 1] / 20 - 1,
            second,
            lambda x, design: 80 / (x[:, 0] ** 2 + 8 * x[:, 1] + 5) - 1,
        ],
        "variables": lambda design: [N(mean, deviation) for mean in design],
        "bounds": [(0, 10)] * 2,
        "target": N.sf(beta),
    }


def column(x, design):
    (force, moment, strength), (b, h) = x.T, design
    return 1 - 4 * moment / (b * h**2 * strength) - (force / (b * h * strength)) ** 2


def beam_stress(x, design):
    (strength, _, across, down), (w, t) = x.T, design
    return 1 - 600 * (down / (w * t**2) + across / (w**2 * t)) / strength


def beam_deflection(x, design):
    (_, modulus, across, down), (w, t) = x.T, design
    return 1 - 4e6 / (modulus * w * t * 2.2535) * np.hypot(down / t**2, across / w**2)


SHORT_COLUMN = {
    "cost": np.prod,
    "limit_states": [column],
    "variables": [N(500, 100), N(2000, 400), lognormal(5, 0.5)],
    "bounds": [(5, 15), (15, 25)],
    "target": N.sf(2.5),
    "correlation": [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]],
}
CANTILEVER = {
    "cost": np.prod,
    "limit_states": [beam_stress, beam_deflection],
    "variables": [N(40000, 2000), N(2.9e7, 1.45e6), N(500, 100), N(1000, 100)],
    "bounds": [(1, 4)] * 2,
    "target": N.sf(3),
}

# After Youn and Choi (2004), Kuschel and Rackwitz (1997), and Wu et al. (2001). For the last two only the optimum
# by FORM is known, and stands for both: the true indices there are within 0.02 of the target.
DESIGNS = {
    "Two variables, s = 0.6": DesignProblem(youn_choi(0.6, 2), 7.2683, 7.2750),
    "Two variables, s = 0.3": DesignProblem(youn_choi(0.3, 3), 6.7257, 6.7289),
    "Short column": DesignProblem(SHORT_COLUMN, 216.71, 216.71),
    "Cantilever": DesignProblem(CANTILEVER, 9.5203, 9.5203),
}
