"""Probability samples from a list of points."""

from .balance import balance_index
from .classical import Poisson, ProportionalToSize, SimpleRandom, Stratified
from .design import Design
from .grts import Grts
from .probabilities import proportional_probabilities
from .spread import CorrelatedPoisson, DoublyBalanced, LocalPivotal

DESIGNS: tuple[type[Design], ...] = (
    SimpleRandom,
    Stratified,
    Poisson,
    ProportionalToSize,
    LocalPivotal,
    DoublyBalanced,
    CorrelatedPoisson,
    Grts,
)
"""The designs on a list, in the order in which the toolbox offers them."""

__all__ = [
    "DESIGNS",
    "CorrelatedPoisson",
    "Design",
    "DoublyBalanced",
    "Grts",
    "LocalPivotal",
    "Poisson",
    "ProportionalToSize",
    "SimpleRandom",
    "Stratified",
    "balance_index",
    "proportional_probabilities",
]
