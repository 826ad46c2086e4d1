"""Stress histories to equivalent amplitudes, and amplitudes to damage."""

from rbdo.fatigue.criterion import equivalent_amplitude
from rbdo.fatigue.cycles import Cycles, rainflow
from rbdo.fatigue.findley import Findley

__all__ = ["Cycles", "Findley", "equivalent_amplitude", "rainflow"]
