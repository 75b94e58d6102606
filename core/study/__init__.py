"""Trying a survey on a population whose marks are all known."""

from .fields import RandomField
from .patterns import Pattern, simulate_points
from .populations import Population, Surface, simulate_population, simulate_proxy

__all__ = [
    "Pattern",
    "Population",
    "RandomField",
    "Surface",
    "simulate_points",
    "simulate_population",
    "simulate_proxy",
]
