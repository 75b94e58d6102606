"""Totals and means with their sampling errors.

`tree_total` and `area_total` take a `Survey` and the class of its design. `estimate_total` and
`estimate_area_total` do the same from separate arrays. `stand_totals` adds a row for each stand.
Both rest on an `Inventory`, which gives the means of any number of values of the same plots.
"""

from ..data.stands import Stands
from .area import area_total, estimate_area_total
from .cruise import Cruise, estimate_total
from .estimators import Estimator
from .figures import Figures
from .inventory import Inventory
from .planning import plots_needed
from .stands import StandTotals, stand_totals
from .totals import Estimate, Totals
from .trees import tree_total

__all__ = [
    "Cruise",
    "Estimate",
    "Estimator",
    "Figures",
    "Inventory",
    "StandTotals",
    "Stands",
    "Totals",
    "area_total",
    "estimate_area_total",
    "estimate_total",
    "plots_needed",
    "stand_totals",
    "tree_total",
]
