"""Totals and means with their sampling errors.

`tree_total` and `area_total` take a `Survey` and the class of its design. `estimate_total` and
`estimate_area_total` do the same from separate arrays.
"""

from .area import area_total, estimate_area_total
from .cruise import Cruise, estimate_total
from .estimators import Estimator
from .totals import Estimate, Totals
from .trees import tree_total

__all__ = [
    "Cruise",
    "Estimate",
    "Estimator",
    "Totals",
    "area_total",
    "estimate_area_total",
    "estimate_total",
    "tree_total",
]
