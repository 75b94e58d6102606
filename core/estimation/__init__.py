"""Totals and means with their sampling errors."""

from .area import estimate_area_total
from .cruise import Cruise
from .estimators import Estimator
from .totals import Estimate, Totals
from .trees import estimate_total

__all__ = ["Cruise", "Estimate", "Estimator", "Totals", "estimate_area_total", "estimate_total"]
