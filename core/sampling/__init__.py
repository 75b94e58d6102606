"""Probability samples from a list of points, and plots in an area."""

from ..data.region import Region
from .balance import balance_index
from .classical import Poisson, ProportionalToSize, SimpleRandom, Stratified
from .density import optimal_importance
from .design import Design
from .grts import Grts
from .lattice import SystematicPlots, TurnedSystematicPlots
from .plots import PlotDesign, Plots
from .probabilities import proportional_probabilities
from .random_plots import IndependentPlots, OnePerCell, PivotalPlots, PoissonPlots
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

PLOT_DESIGNS: tuple[type[PlotDesign], ...] = (
    IndependentPlots,
    PoissonPlots,
    OnePerCell,
    SystematicPlots,
    PivotalPlots,
    TurnedSystematicPlots,
)
"""The designs in an area, in the order in which the toolbox offers them."""

__all__ = [
    "DESIGNS",
    "PLOT_DESIGNS",
    "CorrelatedPoisson",
    "Design",
    "DoublyBalanced",
    "Grts",
    "IndependentPlots",
    "LocalPivotal",
    "OnePerCell",
    "PivotalPlots",
    "PlotDesign",
    "Plots",
    "Poisson",
    "PoissonPlots",
    "ProportionalToSize",
    "Region",
    "SimpleRandom",
    "Stratified",
    "SystematicPlots",
    "TurnedSystematicPlots",
    "balance_index",
    "optimal_importance",
    "proportional_probabilities",
]
