"""Trying a survey on a population whose marks are all known."""

from .accuracy import Accuracy
from .fields import RandomField
from .moments import MomentKind, Moments, design_moments
from .patterns import Pattern, simulate_points
from .populations import Population, Surface, simulate_population, simulate_proxy
from .survey import simulate_survey

__all__ = [
    "Accuracy",
    "MomentKind",
    "Moments",
    "Pattern",
    "Population",
    "RandomField",
    "Surface",
    "design_moments",
    "simulate_points",
    "simulate_population",
    "simulate_proxy",
    "simulate_survey",
]
