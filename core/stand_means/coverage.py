"""Stand means from rasters, which may have gaps and may leave the range of the plots."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..data.grid import Grid
from ..data.stands import NOWHERE
from ..progress import Progress
from .basis import ProxyBasis
from .districts import Modelled, predict_by_district
from .model import ProxyColumns
from .pieces import Rasters, pieces_of
from .setting import Setting
from .strips import Outlines

# Rasters on less of a stand than both of these show only its rim, which may be the neighbour's.
_LEAST_SHARE = 0.25
_LEAST_PLOT_AREAS = 3

_PLOTS_DUE_IN_GAPS = 3  # where so many are expected, chance leaves none in one survey of twenty


class Coverage:
    """Some proxies at the plots and over the stands. A place counts only if it has them all.

    Args:
        setting: The plots and the stands.
        proxies: At the plots, NaN without data.
        rasters: The same proxies everywhere.
        progress: Called with the share of the rasters that is read.

    Attributes:
        covered: The share of each stand that has the proxies; 0 if that is too little to go by.
        outside: The share of that part in which one leaves the plots' range.
        gaps_left_out: Whether the plots avoid the gaps, which then add no error. Otherwise a gap
            is taken to be like the rest of its stand, give or take as much as its pieces differ.
    """

    def __init__(
        self, setting: Setting, proxies: Floats, rasters: Rasters, progress: Progress
    ) -> None:
        self._setting = setting
        self._known = np.isfinite(proxies).all(axis=1)
        self._proxies = proxies[self._known]
        self._basis = ProxyBasis(self._proxies)
        tiles = pieces_of(setting.outlines, rasters, proxies.shape[1], setting.counts, progress)
        self._columns = self._basis.in_stands(tiles, len(setting.outlines))
        enough = _enough(self._columns.covered, setting.targets.plot_shares)
        self.covered: Floats = self._columns.covered * enough
        self.outside: Floats = self._columns.outside * enough
        inside = setting.homes != NOWHERE
        due = inside.sum() * np.average(1 - self.covered, weights=setting.outlines.areas)
        self.gaps_left_out = bool(self._known[inside].all() and due >= _PLOTS_DUE_IN_GAPS)

    def predict(self, stands: Ints, progress: Progress) -> Modelled:
        """Some of the covered stands, from the plots that have the proxies."""
        setting = self._setting
        means = self._columns.means
        own = self._basis.at(self._proxies)
        homes = setting.homes[self._known]
        has_context = (homes != NOWHERE) & (self.covered[homes] > 0)
        context = np.where(has_context[:, None], means.straight[homes], own.straight)
        plots = setting.plots.subset(np.flatnonzero(self._known))
        plots = plots._replace(trend=ProxyColumns(own.straight, own.curved, context))
        trend = ProxyColumns(means.straight, means.curved, means.straight)
        targets = setting.targets._replace(trend=trend).subset(stands)
        modelled = predict_by_district(plots, targets, setting.reach, progress)

        slopes = modelled.slopes
        beyond = np.abs(means.beyond[stands]) @ np.abs(slopes[: self._basis.bands])
        variances = modelled.variances + beyond**2
        if not self.gaps_left_out:
            among_pieces = max(float(slopes @ self._columns.within @ slopes), 0)
            variances += among_pieces * (1 - self.covered[stands]) ** 2
        held_out = np.full(len(self._known), np.nan)
        held_out[self._known] = modelled.held_out
        return modelled._replace(variances=variances, held_out=held_out)

    def importances(self, modelled: Modelled) -> Floats:
        """Each proxy's share in the trend of a prediction."""
        return self._basis.importances(self._proxies, modelled.slopes)


def proxies_present(
    outlines: Outlines, plot_shares: Floats, rasters: Rasters, bands: int, progress: Progress
) -> Flags:
    """Which proxies have enough data in each of some stands, as (stands, proxies)."""

    def read(window: Grid, step: Progress) -> Floats:
        return np.isfinite(rasters.read(window, step)).astype(float)

    sums = np.zeros((len(outlines), bands))
    areas = np.zeros(len(outlines))
    no_plots = np.zeros(len(outlines), dtype=np.intp)
    for pieces in pieces_of(outlines, rasters._replace(read=read), bands, no_plots, progress):
        np.add.at(sums, pieces.stands, pieces.areas[:, None] * pieces.proxies)
        np.add.at(areas, pieces.stands, pieces.areas)
    return _enough(sums / np.where(areas > 0, areas, np.inf)[:, None], plot_shares[:, None])


def _enough(covered: Floats, plot_shares: Floats) -> Flags:
    return covered >= np.minimum(_LEAST_SHARE, _LEAST_PLOT_AREAS * plot_shares)
