"""The criteria without a critical plane, slowly and in plain NumPy. They share no code with the kernels.

Each takes one `stress[step, 6]` and gives the equivalent amplitude.
"""

import numpy as np
from plane_sweep import MATRIX
from scipy.optimize import nnls


def hydrostatic(stress):
    return stress[:, :3].mean(axis=1)


def deviators(stress):
    return stress[:, MATRIX] - hydrostatic(stress)[:, None, None] * np.eye(3)


def smallest_ball(points):
    """The centre and the radius round `points[step, axis]`, as a least-distance problem (Lawson and Hanson).

    With c the centre and h = (radius^2 - |c|^2) / 2, each point p demands p . c + h >= |p|^2 / 2, and the aim is the
    least |c|^2 + 2 h. For a large L that is the least |c|^2 + (L + h / L)^2.
    """
    p, large = points - points[0], 1e3
    p /= np.abs(p).max() or 1.0
    demands = np.vstack([p.T, np.full(len(p), large), ((p**2).sum(axis=1) / 2 + large**2) / large])
    weights = nnls(demands, np.eye(len(demands))[-1], maxiter=10_000)[0]
    centre = weights @ points / weights.sum()
    return centre, np.linalg.norm(points - centre, axis=1).max()


def crossland(stress, ratio):
    radius = smallest_ball(deviators(stress).reshape(-1, 9))[1] / np.sqrt(2)
    return ratio * (radius + (3 / ratio - np.sqrt(3)) * hydrostatic(stress).max())


def dang_van(stress, ratio):
    centre = smallest_ball(deviators(stress).reshape(-1, 9))[0].reshape(3, 3)
    low, _, high = np.linalg.eigvalsh(deviators(stress) - centre).T
    return ratio * ((high - low) / 2 + (3 / ratio - 1.5) * hydrostatic(stress)).max()


def on_planes(stress, rings):
    """The complex shear `[plane, step]`, the normal stress and the weights, on a Gauss grid over the half sphere."""
    z, weights = (array[rings:] for array in np.polynomial.legendre.leggauss(2 * rings))
    azimuth = (np.arange(4 * rings) + np.arange(rings)[:, None] * 0.38).ravel() * np.pi / (2 * rings)
    z, weights = np.repeat(z, 4 * rings), np.repeat(weights, 4 * rings)
    normal = np.stack([np.sqrt(1 - z**2) * np.cos(azimuth), np.sqrt(1 - z**2) * np.sin(azimuth), z], axis=1)
    east = np.stack([-np.sin(azimuth), np.cos(azimuth), 0 * z], axis=1)
    traction = np.tensordot(normal, stress[:, MATRIX], (1, 2))
    shear = np.einsum("psi,pi->ps", traction, east + 1j * np.cross(normal, east))
    return shear, np.einsum("psi,pi->ps", traction, normal), weights / weights.sum()


def papadopoulos(stress, ratio, rings=14):
    shear, _, weights = on_planes(stress, rings)
    turns = np.exp(1j * np.pi * np.arange(2 * rings) / (2 * rings))
    square = np.mean([np.ptp((shear * turn).real, axis=1) ** 2 / 4 for turn in turns], axis=0) @ weights
    return ratio * (np.sqrt(5 * square) + (3 / ratio - np.sqrt(3)) * hydrostatic(stress).max())


def sih(stress, ratio, am, bn, rings=16):
    shear, normal, weights = on_planes(stress, rings)
    circles = [smallest_ball(np.stack([path.real, path.imag], axis=1)) for path in shear]
    tau_m, tau_a = np.array([(np.hypot(*centre), radius) for centre, radius in circles]).T
    sigma_a, sigma_m = np.ptp(normal, axis=1) / 2, (normal.max(axis=1) + normal.min(axis=1)) / 2
    a, b = (3 * ratio**2 - 4) / 5, (6 - 2 * ratio**2) / 5
    terms = tau_a**2 * (a + am * tau_m**2) + sigma_a**2 * (b + bn * sigma_m)
    return np.sqrt(max(7.5 * terms @ weights, 0))


def signed_mises_signal(stress):
    s = deviators(stress)
    mises, signs = np.sqrt(1.5 * (s**2).sum(axis=(1, 2))), np.copysign(1, hydrostatic(stress))
    shears = [step for step in range(len(s)) if abs(3 * hydrostatic(stress)[step]) < 0.01 * mises[step]]
    for step in shears:
        signs[step] = np.copysign(1, np.vdot(s[step], s[max(shears, key=mises.__getitem__)]))
    return signs * mises
