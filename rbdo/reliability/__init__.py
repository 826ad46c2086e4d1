"""Failure probabilities, each with an interval, and the cheapest design that keeps them below their targets."""

from rbdo.reliability.design import optimize_design
from rbdo.reliability.methods import failure_probability
from rbdo.reliability.optimum import Optimum
from rbdo.reliability.probability import DesignPoint, Probability

__all__ = ["DesignPoint", "Optimum", "Probability", "failure_probability", "optimize_design"]
