"""Stand means from rasters, which may have gaps and may leave the range of the plots."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..data.stands import NOWHERE
from ..libraries import sparse
from ..model.surface import ProxySurface, importances
from ..model.terms import Dense, Prior
from ..progress import Progress
from .districts import Modelled, predict_by_district
from .pieces import Pieces, StandRasters
from .setting import Setting

# Rasters on less of a stand than both of these show only its rim, which may be the neighbour's.
_LEAST_SHARE = 0.25
_LEAST_PLOT_AREAS = 3
_ROUNDING = 1e-6  # must not decide for a stand that has just that much

_PLOTS_DUE_IN_GAPS = 3  # where so many are expected, chance leaves none in one survey of twenty

_CONTEXT_SHARE = 0.03
"""Of the marks' variance, expected from the stand's mean proxies. They tell what a plot's own
proxies miss, as when its position is a few metres off."""

_VALUES_AT_ONCE = 2**17  # stay in the processor's cache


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
        self._surface = ProxySurface(self._proxies)
        covered, outside = self._average(rasters.pieces(bands, progress))
        enough = enough_data(covered, setting.targets.plot_shares)
        self.covered: Floats = covered * enough
        self.outside: Floats = outside * enough
        inside = setting.homes != NOWHERE
        due = inside.sum() * np.average(1 - self.covered, weights=setting.stands.areas)
        self.gaps_left_out = bool(self._known[inside].all() and due >= _PLOTS_DUE_IN_GAPS)

    def predict(self, stands: Ints, progress: Progress) -> list[Modelled]:
        """Each value in some of the covered stands, from the plots that have the proxies."""
        setting = self._setting
        own = self._surface.at(self._proxies)
        homes = setting.homes[self._known]
        has_context = (homes != NOWHERE) & (self.covered[homes] > 0)
        context = np.where(has_context[:, None], self._means[homes], own)
        plots = setting.plots.subset(np.flatnonzero(self._known))
        plots = plots._replace(trend=self._terms(own, context) + plots.trend)
        targets = setting.targets
        targets = targets._replace(trend=self._terms(self._means, self._means) + targets.trend)
        fits = predict_by_district(plots, targets.subset(stands), setting.reach, progress)
        return [self._with_doubts(modelled, stands) for modelled in fits]

    def importances(self, modelled: Modelled) -> Floats:
        """Each proxy's share in the trend of a prediction."""
        slopes = self._slopes(modelled)
        return importances(lambda proxies: self._surface.at(proxies) @ slopes, self._proxies)

    def _average(self, tiles: Iterable[Pieces]) -> tuple[Floats, Floats]:
        """Take the means of the columns over each stand's pieces; give `covered` and `outside`."""
        areas = self._setting.stands.areas
        width = self._surface.width
        sums = np.zeros((len(areas), width + self._surface.bands + 1))
        squares = np.zeros((width, width))
        covered = np.zeros(len(areas))
        at_once = max(1, _VALUES_AT_ONCE // width)
        for pieces in tiles:
            covered += np.bincount(pieces.stands, pieces.covered, len(areas))
            for first in range(0, len(pieces.stands), at_once):
                chunk = slice(first, first + at_once)
                weights = pieces.covered[chunk]
                columns = self._surface.at(pieces.proxies[chunk])
                doubts = self._surface.doubts(pieces.proxies[chunk])
                stands, starts = np.unique(pieces.stands[chunk], return_index=True)
                entries = (weights, np.arange(len(weights)), np.append(starts, len(weights)))
                table = np.column_stack([columns, doubts, doubts.any(axis=1)])
                sums[stands] += sparse.csr_matrix(entries) @ table
                squares += columns.T @ (columns * weights[:, None])
        means = sums / np.where(covered > 0, covered, np.inf)[:, None]
        self._means = means[:, :width]
        self._doubts = means[:, width:-1]
        # The columns' covariance among the pieces of one stand.
        self._within = (squares - self._means.T @ sums[:, :width]) / (covered.sum() or 1.0)
        return np.minimum(covered / areas, 1), means[:, -1]

    def _terms(self, columns: Floats, context: Floats) -> list[Dense]:
        bands = self._surface.bands
        prior = Prior(_CONTEXT_SHARE / bands)
        return [*self._surface.terms(columns), Dense(context[:, :bands], prior)]

    def _slopes(self, modelled: Modelled) -> Floats:
        """How a stand's mean follows the surface's columns, with the context's share."""
        bands = self._surface.bands
        width = self._surface.width
        slopes = modelled.slopes[:width].copy()
        slopes[:bands] += modelled.slopes[width : width + bands]
        return slopes

    def _with_doubts(self, modelled: Modelled, stands: Ints) -> Modelled:
        """With the error of extrapolation and of gaps, and `held_out` for all plots."""
        slopes = self._slopes(modelled)
        beyond = np.abs(self._doubts[stands]) @ np.abs(slopes[: self._surface.bands])
        variances = modelled.variances + beyond**2
        if not self.gaps_left_out:
            among_pieces = max(float(slopes @ self._within @ slopes), 0)
            variances += among_pieces * (1 - self.covered[stands]) ** 2
        held_out = np.full(len(self._known), np.nan)
        held_out[self._known] = modelled.held_out
        return modelled._replace(variances=variances, held_out=held_out)


def enough_data(covered: Floats, plot_shares: Floats) -> Flags:
    """Whether the `covered` share of a stand is enough to go by, given a plot's share of it."""
    return covered >= np.minimum(_LEAST_SHARE, _LEAST_PLOT_AREAS * plot_shares) * (1 - _ROUNDING)
