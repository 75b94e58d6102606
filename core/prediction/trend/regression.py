"""What all fitted trends share: ridge terms for species, classes and plots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...blocks import blocks
from ...language import tr
from ...libraries import sparse
from ...model.equations import Matrix
from ...model.fields import PositionFields, diagonal
from ...model.penalised import ByLevel, Dense, PenalisedFit, Prior
from ...model.surface import FARTHEST
from ...progress import Progress, silent
from ...wording import listing
from ..levels import Rows
from .base import Tested, Training, Trend

# The variances of a level, and of a slope per standard deviation of the main proxy, as multiples
# of a tree's variance. They decide only where the sample cannot, as with one tree a plot; with
# the same for species as for plots, `heights_in_plots` misstates that error.
_GROUP_PRIORS = (Prior(0.4), Prior(0.05))
_PLOT_LEVEL = 0.7
_PLOT_SLOPE = 0.2  # of the level's
# Plots that differ much in their proxy differ much in their curves too. Of the variance about the
# trend, they are expected to take this times their share of the proxy's, within these bounds.
# With a fixed share, the error of one height tree a plot is misstated in `heights_in_plots`.
_PLOT_SHARE = 1.7
_PLOT_SHARES = (0.2, 0.6)
# At one diameter, trees are taller in a plot of thick trees, and their curve is flatter.
# Without the flattening, `heights_in_plots` has up to 2 % more error.
_PLOT_MEAN_PRIOR = Prior(8.0)
_FLATTENING_PRIOR = Prior(0.3)
_PROXIES_PRIOR = Prior(1.0, spread=2)  # of all proxies together

# With more species than this, and as many plots, species depart in level alone: each has few
# trees in a plot, and the time grows with the cube of their columns.
_MOST_CROSSED_SLOPES = 250
# A trend of rasters or classes is fitted beside two fields of position. Without them, a real
# map in the study `curved_values` gains a third less from its rasters. Their reach hardly matters.
_NEAR_REACH = 0.04  # of the measured points' diagonal
_NEAR_KNOTS = 100
_MOST_FOR_FIELDS = 2000  # measured points; the time grows with them
_MOST_LEVERAGE = 0.99  # a point that alone fixes a coefficient must not divide by zero
_ROWS_AT_ONCE = 50_000  # their columns stay in the processor's cache


class Departures(NamedTuple):
    """How each measured plot lies above or below the common trend, at a typical tree.

    Attributes:
        names: The plots.
        counts: The number of measured trees in each.
        values: The departures, in the unit of the marks.
        errors: Their standard errors.
    """

    names: list[str]
    counts: Ints
    values: Floats
    errors: Floats


class PenalisedTrend(Trend):
    """A regression in which each species and each plot departs in level and slope.

    The departures are ridge terms, so one with few trees stays near the common trend. A subclass
    gives the common trend's `terms`, and may set up what they need in `prepare`.
    """

    uses_proxy = True
    fitted = True
    complexity = 1.0

    def __init__(self, training: Training, progress: Progress = silent) -> None:
        super().__init__(training)
        sample = training.sample
        self.uses_plots = len(training.levels.plots) > 0
        self.uses_classes = training.levels.has_classes
        self._centres = sample.proxies.mean(axis=0)
        spreads = sample.proxies.std(axis=0)
        self._spreads = np.where(spreads > 1e-12 * np.abs(self._centres), spreads, np.inf)
        self.prepare()
        self._relate_plot_means()
        self._common_terms = len(self.terms(sample.proxies[:1]))
        weights = np.sqrt(sample.weights)  # 1/π in full would let a few small trees set the fit
        self.fit = self._fit(self._all_terms(training.rows), weights / weights.mean(), progress)

    def prepare(self) -> None:
        """Take from `training` what `terms` and `axis` need."""

    def terms(self, proxies: Floats) -> list[Dense]:
        """The columns of the common trend, the constant among them."""
        raise NotImplementedError

    def axis(self, main: Floats) -> Floats:
        """The main proxy as the departures' slopes see it: mean 0 and standard deviation 1."""
        return (main - self._centres[self.training.main]) / self._spreads[self.training.main]

    def standardised(self, proxies: Floats) -> Floats:
        """The proxies with the sample's mean 0 and standard deviation 1; 0 if they never vary."""
        return (proxies - self._centres) / self._spreads

    def at(self, rows: Rows) -> Floats:
        values = np.empty(len(rows.proxies))
        for chunk, _ in blocks(len(values), _ROWS_AT_ONCE, silent):
            values[chunk] = self._values(rows.take(chunk))
        return values

    def uncertainty(self, rows: Rows, values: Floats) -> Floats:
        variances = np.empty(len(values))
        for chunk, _ in blocks(len(values), _ROWS_AT_ONCE, silent):
            variances[chunk] = self.fit.variance(self._all_terms(rows.take(chunk)))
        if self._uses_plot_means:
            unknown = np.isnan(rows.plot_proxies[:, self.training.main])
            variances += unknown * self._plot_mean_scatter * self._plot_mean_coefficients[0] ** 2
        return variances * self._precisions(values) / self.fit.noise

    def shared_variance(self, rows: Rows, values: Floats, sums: Matrix) -> Floats:
        scaled = sums @ sparse.diags(np.sqrt(self._precisions(values) / self.fit.noise))
        return self.fit.variance(self._all_terms(rows), scaled)

    def test(self, clusters: Ints | None, progress: Progress = silent) -> Tested:
        rows = self.training.rows
        values = self.at(rows)
        if clusters is None:
            remainders = 1 - np.minimum(self.fit.leverages(), _MOST_LEVERAGE)
            held_out = self._moved(values, self.fit.residuals * (1 - 1 / remainders))
            return Tested(values, self.training.sample.marks - held_out, 1 / remainders - 1)
        residuals = self.fit.held_out_sets(clusters, progress)
        held_out = self._moved(values, self.fit.residuals - residuals)
        rows = rows.in_other_plots()
        values = self.at(rows)
        return Tested(values, self.training.sample.marks - held_out, self.uncertainty(rows, values))

    def plot_departures(self) -> Departures:
        """Each measured plot's trend less the common one, at the median of the proxies."""
        levels = self.training.levels
        count = len(levels.plots)
        typical = levels.unlabelled(
            np.tile(np.median(self.training.rows.proxies, axis=0), (count, 1))
        )
        rows = typical._replace(plots=np.arange(count))
        if self.uses_proxy:
            rows = levels.in_plots(typical, rows.plots)  # with their mean proxies
        values = self.at(rows)
        common = self.at(typical)
        pairs = Rows(*(np.concatenate(columns) for columns in zip(rows, typical)))
        terms = self._all_terms(pairs)
        # The common trend is no unmeasured plot: it has no departure, and no variance from one.
        terms[-1].columns[count:] = 0
        differences = sparse.hstack([sparse.identity(count), -sparse.identity(count)], format="csr")
        errors = self._moved(values, np.sqrt(self.fit.variance(terms, differences))) - values
        plots = self.training.rows.plots
        counts = np.bincount(plots[plots >= 0], minlength=count)
        return Departures(levels.plot_names(), counts, values - common, errors)

    def with_departures(self, phrase: str) -> str:
        """The `phrase` for the common trend, with what departs from it."""
        levels = self.training.levels
        used = (len(levels.groups) > 1, bool(levels.classes), self.uses_plots)
        names = [
            name for name, is_used in zip((tr("group"), tr("class"), tr("plot")), used) if is_used
        ]
        if len(names) > 1:
            return tr("{0} by {1} and {2}").format(phrase, listing(names[:-1]), names[-1])
        return tr("{0} by {1}").format(phrase, names[0]) if names else phrase

    def _fit(
        self, terms: list[Dense | ByLevel], weights: Floats, progress: Progress
    ) -> PenalisedFit:
        """Rasters and classes change with position, and least squares would credit them with all
        that position does. So their fit allows for it, as generalised least squares does.
        """
        sample = self.training.sample
        marks = sample.marks
        mapped = sample.located.all() and diagonal(sample.xy) > 0 and not self.uses_plots
        mapped = mapped and np.ptp(marks) > 0
        if self.allows_for_position and mapped and len(sample) <= _MOST_FOR_FIELDS:
            position = PositionFields(sample.xy, _NEAR_REACH * diagonal(sample.xy), _NEAR_KNOTS)
            fields = position.terms_at(sample.xy)
            joint = PenalisedFit([*terms, *fields], marks, weights, progress=progress)
            # The marks less the fields, as the other points predict these.
            remainders = 1 - np.minimum(joint.leverages(), _MOST_LEVERAGE)
            marks = joint.predict(terms) + joint.residuals / remainders
        return PenalisedFit(terms, marks, weights, progress=progress)

    def _values(self, rows: Rows) -> Floats:
        return self.fit.predict(self._all_terms(rows))

    def _moved(self, values: Floats, change: Floats) -> Floats:
        """The trend's `values` after a `change` on the scale of the regression."""
        return values + change

    def _precisions(self, values: Floats) -> Floats:
        """The weight in the regression of a tree with that trend."""
        return np.ones(len(values))

    def _all_terms(self, rows: Rows) -> list[Dense | ByLevel]:
        """The common trend, then any mean proxy of the plots, classes, species and plots."""
        terms: list[Dense | ByLevel] = [*self.terms(rows.proxies)]
        levels = self.training.levels
        if not (self.uses_classes or self.uses_plots):
            return terms
        columns = np.ones((len(rows.proxies), 1 + self.uses_proxy))
        if self.uses_proxy:
            columns[:, 1] = self.axis(rows.proxies[:, self.training.main])
        if self._uses_plot_means:
            means = self.axis(rows.plot_proxies[:, self.training.main])
            known = np.isfinite(means)
            means = np.where(known, means, self._plot_mean_slope * columns[:, 1])
            terms.append(Dense(means[:, None], _PLOT_MEAN_PRIOR))
            flattening = np.where(known, means, 0) * columns[:, 1]
            terms.append(Dense(flattening[:, None], _FLATTENING_PRIOR))
        for names, codes in zip(levels.classes, rows.classes.T):
            terms.append(
                ByLevel(codes, max(len(names), 1), columns[:, :1].copy(), _GROUP_PRIORS[:1])
            )
        if len(levels.groups):
            width = 2 if min(len(levels.groups), len(levels.plots)) <= _MOST_CROSSED_SLOPES else 1
            own = columns[:, :width].copy()
            terms.append(
                ByLevel(rows.groups, len(levels.groups), own, _GROUP_PRIORS[: own.shape[1]])
            )
        if self.uses_plots:
            priors = [Prior(self._plot_level, spread=1)]
            if self.uses_proxy:
                priors.append(Prior(_PLOT_SLOPE * self._plot_level))
            terms.append(ByLevel(rows.plots, len(levels.plots), columns, priors))
        return terms

    def _relate_plot_means(self) -> None:
        """A tree whose plot is unknown gets the plot mean that its own proxy suggests."""
        self._uses_plot_means = False
        self._plot_level = _PLOT_LEVEL
        if not (self.uses_proxy and self.uses_plots and self.training.levels.knows_plot_means):
            return
        rows = self.training.rows
        known = np.isfinite(rows.plot_proxies[:, self.training.main])
        own = self.axis(rows.proxies[known, self.training.main])
        means = self.axis(rows.plot_proxies[known, self.training.main])
        if own.any() and not np.allclose(own, means):
            self._uses_plot_means = True
            self._plot_mean_slope = float(own @ means / (own @ own))
            self._plot_mean_scatter = float(np.mean((means - self._plot_mean_slope * own) ** 2))
            by_chance = np.mean(1 / self.training.levels.plot_sizes[rows.plots[known]])
            between = (self._plot_mean_slope - by_chance) / (1 - by_chance)
            share = float(np.clip(_PLOT_SHARE * between, *_PLOT_SHARES))
            self._plot_level = share / (1 - share)

    @property
    def _plot_mean_coefficients(self) -> list[float]:
        """What a plot's mean proxy adds to the level, and to the slope."""
        return [float(self.fit.coefficients(self._common_terms + each)[0]) for each in (0, 1)]

    def _slope_departures(self, rows: Rows, terms: list[Dense | ByLevel]) -> Floats:
        """What each row's species and plot add to the slope along `axis`."""
        departures = np.zeros(len(rows.proxies))
        for position, term in enumerate(terms):
            if isinstance(term, ByLevel) and len(term.priors) == 2:
                own = self.fit.coefficients(position)[np.maximum(term.codes, 0), 1]
                departures += own * (term.codes >= 0)
        if self._uses_plot_means:
            means = self.axis(rows.plot_proxies[:, self.training.main])
            level, slope = self._plot_mean_coefficients
            departures += np.where(np.isnan(means), level * self._plot_mean_slope, slope * means)
        return departures


def shrunk_together(standardised: Floats) -> Dense:
    """One ridge term for any number of proxies."""
    columns = np.clip(standardised, -FARTHEST, FARTHEST) / np.sqrt(standardised.shape[1])
    return Dense(columns, _PROXIES_PRIOR)
