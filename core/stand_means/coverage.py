"""Stand means from rasters, which may have gaps and may leave the range of the plots."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..data.stands import NOWHERE
from ..progress import Progress
from .basis import ProxyBasis
from .districts import Modelled, predict_by_district
from .model import ModelPlots, ProxyColumns
from .pieces import StandRasters
from .setting import Setting

# Rasters on less of a stand than both of these show only its rim, which may be the neighbour's.
_LEAST_SHARE = 0.25
_LEAST_PLOT_AREAS = 3
_ROUNDING = 1e-6  # must not decide for a stand that has just that much

_PLOTS_DUE_IN_GAPS = 3  # where so many are expected, chance leaves none in one survey of twenty


class Coverage:
    """Some proxies at the plots and over the stands. A place counts only if it has them all.

    Args:
        setting: The plots and the stands.
        proxies: At the plots, NaN without data.
        rasters: The same proxies everywhere.
        bands: Those of the proxies to use.
        progress: Called with the share of the rasters that is read.

    Attributes:
        covered: The share of each stand that has the proxies; 0 if that is too little to go by.
        outside: The share of that part in which one leaves the plots' range.
        gaps_left_out: Whether the plots avoid the gaps, which then add no error. Otherwise a gap
            is taken to be like the rest of its stand, give or take as much as its pieces differ.
    """

    def __init__(
        self,
        setting: Setting,
        proxies: Floats,
        rasters: StandRasters,
        bands: Ints,
        progress: Progress,
    ) -> None:
        self._setting = setting
        proxies = proxies[:, bands]
        self._known = np.isfinite(proxies).all(axis=1)
        self._proxies = proxies[self._known]
        self._basis = ProxyBasis(self._proxies)
        self._columns = self._basis.in_stands(rasters.pieces(bands, progress), setting.stands.areas)
        enough = enough_data(self._columns.covered, setting.targets.plot_shares)
        self.covered: Floats = self._columns.covered * enough
        self.outside: Floats = self._columns.outside * enough
        inside = setting.homes != NOWHERE
        due = inside.sum() * np.average(1 - self.covered, weights=setting.stands.areas)
        self.gaps_left_out = bool(self._known[inside].all() and due >= _PLOTS_DUE_IN_GAPS)

    def predict(self, plots: ModelPlots, stands: Ints, progress: Progress) -> Modelled:
        """Some of the covered stands, from those of the setting's plots that have the proxies."""
        setting = self._setting
        means = self._columns.means
        own = self._basis.at(self._proxies)
        homes = setting.homes[self._known]
        has_context = (homes != NOWHERE) & (self.covered[homes] > 0)
        context = np.where(has_context[:, None], means.straight[homes], own.straight)
        plots = plots.subset(np.flatnonzero(self._known))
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


def enough_data(covered: Floats, plot_shares: Floats) -> Flags:
    """Whether the `covered` share of a stand is enough to go by, given a plot's share of it."""
    return covered >= np.minimum(_LEAST_SHARE, _LEAST_PLOT_AREAS * plot_shares) * (1 - _ROUNDING)
