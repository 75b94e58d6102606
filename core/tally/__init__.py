"""From a tally of trees in plots to values per hectare or acre, and to the trees' positions."""

from .factors import fixed_factors, nested_factors, prism_factors
from .plots import PlotValues, TreeTally
from .positions import tree_offsets
from .stand import StandRow, stand_table
from .units import METRIC, METRIC_FINE, METRIC_MM, US_UNITS, Units

__all__ = [
    "METRIC",
    "METRIC_FINE",
    "METRIC_MM",
    "US_UNITS",
    "PlotValues",
    "StandRow",
    "TreeTally",
    "Units",
    "fixed_factors",
    "nested_factors",
    "prism_factors",
    "stand_table",
    "tree_offsets",
]
