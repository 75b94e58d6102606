"""The total of a list of trees, from separate arrays."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..data.survey import Survey
from ..progress import Progress, silent
from ..sampling import Design, SimpleRandom
from .estimators import Estimator
from .totals import Totals
from .trees import tree_total


@dataclass(frozen=True)
class Cruise:
    """A survey of trees with its design: the whole list, or the sample alone.

    `design`, `proxy_totals` and `population_size` are those of `tree_total`. The other attributes
    are the columns of a `Survey`.
    """

    marks: ArrayLike
    design: type[Design] = SimpleRandom
    probabilities: ArrayLike | None = None
    xy: ArrayLike | None = None
    strata: ArrayLike | None = None
    proxies: ArrayLike | None = None
    proxy_totals: ArrayLike | None = None
    domains: ArrayLike | None = None
    selected: ArrayLike | None = None
    population_size: int | None = None

    def survey(self) -> Survey:
        """The columns as a table."""
        return Survey(
            self.marks,
            self.xy,
            probabilities=self.probabilities,
            proxies=self.proxies,
            selected=self.selected,
            strata=self.strata if self.design.uses_strata else None,
            domains=self.domains,
        )


def estimate_total(
    cruise: Cruise,
    estimator: Estimator = Estimator.AUTOMATIC,
    confidence: float = 95,
    progress: Progress = silent,
) -> Totals:
    """`tree_total` for a cruise.

    Args:
        cruise: The trees and their design.
        estimator: How to get from the sample to the total.
        confidence: The level of the intervals, in percent.
        progress: Told the finished share of the work.

    Example:
        >>> nan = float("nan")
        >>> estimate_total(Cruise([1.0, nan, 3.0, nan])).whole.total
        8.0
    """
    return tree_total(
        cruise.survey(),
        cruise.design,
        estimator,
        population_size=cruise.population_size,
        proxy_totals=cruise.proxy_totals,
        confidence=confidence,
        progress=progress,
    )
