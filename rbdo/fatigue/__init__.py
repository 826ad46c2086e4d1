"""Stress histories to equivalent amplitudes, and amplitudes to damage."""

from rbdo.fatigue.findley import Findley, equivalent_amplitude

__all__ = ["Findley", "equivalent_amplitude"]
