"""The number of plots that a sampling error needs."""

from __future__ import annotations

import math
from functools import lru_cache

from ..errors import InputError
from ..language import tr
from ..libraries import special
from .totals import Estimate

_MOST = 1e9  # beyond this the total is about 0, and an error in percent of it means nothing


def plots_needed(estimate: Estimate, error_percent: float, confidence: float = 95) -> int | None:
    """The least n with t(n - 1) · CV / √n ≤ E, for plots drawn as these were.

    CV is √n times the relative standard error of the sample at hand, so it has the gain or loss of
    the design in it. Clusters count as one plot each until the end, and each further stand costs
    a degree of freedom. For a domain, n counts the plots outside it too.

    Args:
        estimate: A total from plots.
        error_percent: E, half the interval in percent of the total.
        confidence: The interval's level, in percent.

    Returns:
        None if the estimate has no error to go by.
    """
    if not error_percent > 0:
        raise InputError(
            tr("The sampling error wanted is {0} %.").format(error_percent),
            tr("Give a positive one, such as 10."),
        )
    basis = estimate.basis
    if basis is None or not (estimate.total_se > 0 and abs(estimate.total) > 0):
        return None
    level = 0.5 + confidence / 200
    variation = 100 * estimate.total_se / abs(estimate.total) * math.sqrt(basis.units)
    with_known_variance = (_quantile(math.inf, level) * variation / error_percent) ** 2
    if with_known_variance > _MOST:
        return None
    lost = max(1, round(basis.units - basis.freedom))
    units = max(lost + 1, math.floor(with_known_variance))
    while _quantile(units - lost, level) * variation / math.sqrt(units) > error_percent:
        units += 1
    return math.ceil(units * basis.rows / basis.units)


@lru_cache(maxsize=4096)
def _quantile(freedom: float, level: float) -> float:
    """Student's, which thousands of stands ask for over and over."""
    return float(special.ndtri(level) if freedom == math.inf else special.stdtrit(freedom, level))
