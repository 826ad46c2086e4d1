"""The lightest `tube-shaft` in closed form. Its wall is an eighth of its diameter."""

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm


def tube_optimum():
    """The diameter in mm, and the mass in kg."""

    def pf(diameter):
        section_modulus = np.pi * diameter**3 * (1 - 0.75**4) / 32
        # Peterson's critical distance puts the stress that counts this far below the surface.
        support = 1 - 0.0254 * (2070 / 900) ** 1.8 / diameter
        # Findley for in-phase bending and an equal torque: the largest shear stress is half the largest normal stress.
        k, bending = (2 - 1.6) / (2 * np.sqrt(0.6)), np.sin(np.linspace(0, np.pi, 200, endpoint=False))
        amplitudes = np.sqrt(0.6) * (np.sqrt((bending**2 + 1) * (1 + k**2)) + k * bending) * support / section_modulus
        # The weakest link of the outer surface. The bore adds nothing.
        amplitude = (np.mean((1e3 * amplitudes) ** 30) * np.pi * diameter * 100 / 500) ** (1 / 30) / 1e3
        needed = amplitude * ((5e6 * 120e3**5 + 2e4 * 300e3**5) / (1e6 * 0.5)) ** (1 / 5)
        # The scatter of strength and loads, and the errors of a typed curve and of the model. The second principal
        # stress is 0.17 of the first, which puts the model's error between 0.075 and 0.10.
        return norm.cdf(np.log(needed / 280) / np.linalg.norm([0.08, 0.1, 0.03, 0.088]))

    diameter = brentq(lambda value: np.log(pf(value) / 1e-4), 24, 40)
    mass = 7.85e-6 * 100 * np.pi / 4 * diameter**2 * (1 - 0.75**2)
    return diameter, mass
