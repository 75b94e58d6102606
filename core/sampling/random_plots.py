"""The designs that place plots at random, alone or spread evenly."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..data.region import Region
from ..language import tr
from ..progress import Progress, part, silent
from .partition import compact_order
from .plots import PlotDesign, Plots
from .small_pivotal import MOST_POINTS, one_in
from .spread import LocalPivotal
from .variance import drift_along_trend

_CANDIDATES_A_PLOT = 20  # enough for the spread to come from the pivotal step, and still quick
_PLOTS_FOR_A_TREND = 20  # with fewer, a plane fits the noise and neighbours span the stand
_DRIFT_IN_ERRORS = 1.5  # of an interval's 2 standard errors, which leaves little for the rest


class IndependentPlots(PlotDesign):
    """Each plot is placed by itself (a binomial process)."""

    code = "plots_random"

    @classmethod
    def label(cls) -> str:
        return tr("Independent random")

    @classmethod
    def describe(cls) -> str:
        return tr("independent random plots")

    def draw(self, rng: np.random.Generator, progress: Progress = silent) -> Plots:
        return self._plots_at(rng.random(self.size), rng, progress)


class PoissonPlots(PlotDesign):
    """Independent plots whose number has a Poisson distribution."""

    code = "plots_poisson"
    independent = True
    fixed_size = False

    @classmethod
    def label(cls) -> str:
        return tr("Poisson process")

    @classmethod
    def describe(cls) -> str:
        return tr("a Poisson process")

    def draw(self, rng: np.random.Generator, progress: Progress = silent) -> Plots:
        return self._plots_at(rng.random(rng.poisson(self.size)), rng, progress)


class OnePerCell(PlotDesign):
    """One random plot in each of `size` compact cells of equal area, or of equal importance."""

    code = "plots_cells"
    uses_positions = True

    @classmethod
    def label(cls) -> str:
        return tr("One per equal-area cell")

    @classmethod
    def describe(cls) -> str:
        return tr("one random plot per cell")

    def _line_up(self, progress: Progress) -> Ints:
        cells = np.arange(len(self._density))
        centres = self._cells.positions(cells, np.full(2, 0.5))
        return compact_order(centres, self._density * self._cells.areas, self.size, progress)

    def draw(self, rng: np.random.Generator, progress: Progress = silent) -> Plots:
        return self._plots_at(_one_in_each(self.size, rng), rng, progress)


class PivotalPlots(PlotDesign):
    """The local pivotal method, on 20 random candidates a plot that follow the density."""

    code = "plots_pivotal"
    uses_positions = True

    @classmethod
    def label(cls) -> str:
        return tr("Local pivotal")

    @classmethod
    def describe(cls) -> str:
        return tr("local pivotal sampling")

    @classmethod
    def doubt(cls, xy: Floats, weights: Floats, terms: Floats, region: Region) -> str:
        # With unequal densities the plots are not meant to centre on the area, so D is no error.
        if len(xy) < _PLOTS_FOR_A_TREND or not np.allclose(weights, weights[0], atol=0):
            return ""
        drift = terms @ drift_along_trend(xy, weights, region.centre)
        error = np.sqrt(cls.variance(xy, weights, region).of(terms))
        varied = ~np.isclose(terms, terms[..., :1], atol=0).all(axis=-1)
        if not ((abs(drift) > _DRIFT_IN_ERRORS * error) & varied).any():
            return ""
        return tr(
            "The interval may be too narrow: the values follow a smooth trend, and the plots "
            "happen to lie more on one side of it than neighbouring plots can show. One plot per "
            "cell suits such a stand better."
        )

    def draw(self, rng: np.random.Generator, progress: Progress = silent) -> Plots:
        shares = _one_in_each(self.size * _CANDIDATES_A_PLOT, rng)
        xy, density = self._plots_at(shares, rng, part(progress, 0, 0.1))
        if self._quick and len(xy) <= MOST_POINTS:
            chosen = one_in(_CANDIDATES_A_PLOT, xy, rng)
        else:
            chosen = LocalPivotal(self.size).fit(xy).draw(rng, part(progress, 0.1, 1))
        return Plots(xy[chosen], density[chosen])


def _one_in_each(count: int, rng: np.random.Generator) -> Floats:
    """A uniform number in each of `count` equal stretches between 0 and 1."""
    return (np.arange(count) + rng.random(count)) / count
