"""Stress histories to equivalent amplitudes and cycles, and those to damage."""

from rbdo.fatigue.criterion import equivalent_amplitude
from rbdo.fatigue.critical_planes import CriticalPlane, critical_plane
from rbdo.fatigue.crossland import Crossland
from rbdo.fatigue.cycles import Cycles, RainflowCounter, rainflow
from rbdo.fatigue.dang_van import DangVan
from rbdo.fatigue.findley import Findley
from rbdo.fatigue.histories import Superposed
from rbdo.fatigue.matake import Matake
from rbdo.fatigue.materials import MATERIALS
from rbdo.fatigue.mean_stress import FKM, Gerber, Goodman
from rbdo.fatigue.multiaxial import MultiaxialDamage, multiaxial_damage
from rbdo.fatigue.papadopoulos import Papadopoulos
from rbdo.fatigue.signed_mises import SignedMises, signed_von_mises
from rbdo.fatigue.sih import SIH
from rbdo.fatigue.sn_curve import SNCurve
from rbdo.fatigue.sn_fit import SNFit, fit_sn_curve
from rbdo.fatigue.specimens import read_specimens
from rbdo.fatigue.strength_factors import gradient_factor, size_factor, surface_factor

__all__ = [
    "FKM",
    "MATERIALS",
    "SIH",
    "CriticalPlane",
    "Crossland",
    "Cycles",
    "DangVan",
    "Findley",
    "Gerber",
    "Goodman",
    "Matake",
    "MultiaxialDamage",
    "Papadopoulos",
    "RainflowCounter",
    "SNCurve",
    "SNFit",
    "SignedMises",
    "Superposed",
    "critical_plane",
    "equivalent_amplitude",
    "fit_sn_curve",
    "gradient_factor",
    "multiaxial_damage",
    "rainflow",
    "read_specimens",
    "signed_von_mises",
    "size_factor",
    "surface_factor",
]
