"""From a sample and a method to predictions anywhere."""

from __future__ import annotations

from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, Labels, representative_rows
from ..data.grid import Grid
from ..data.survey import Survey
from ..errors import InputError
from ..findings import Finding
from ..language import tr
from ..model.surface import importances
from ..progress import Progress, part, silent
from . import explanation, summaries
from .levels import unmeasured
from .method import Method
from .places import Places
from .predictor import Prediction
from .predictors import Predictors
from .sample import Sample, root_mean_square
from .trend.regression import Departures, PenalisedTrend
from .validation import means_without

_VARIED_ROWS = 1000  # enough to rank the proxies
_SORTING_SHARE = 0.1  # of the progress, for telling which predictor serves which place


def fit_map(sample: Survey, method: Method | None = None, progress: Progress = silent) -> FittedMap:
    """Fit a method, by default the automatic one, to the measured points.

    Args:
        sample: A `Sample`, or a whole `Survey`. Its unmeasured rows give each plot's mean proxy,
            and say whether the places to predict lie inside the measured plots or between them.
        method: How to predict.
        progress: Called with the share of the work that is done.

    Returns:
        The map, which predicts anywhere.

    Example:
        >>> sample = Sample([[0, 0], [3, 0]], [10, 19])
        >>> fit_map(sample, Method(function=1)).predict([[1, 0]]).value.round(6).tolist()
        [11.0]
    """
    return FittedMap(sample, method or Method(), progress)


class FittedMap:
    """Predicts marks with their RMSE, both in the unit of the marks.

    A place that lacks a proxy is predicted from its other proxies, and one that lacks a position
    without position.

    Attributes:
        sample: The measured rows, in the survey's order.
        predictor: The trend and distance function for most of the places to be predicted.
        held_out: For each point of the sample, the prediction from the other points, or from the
            other clusters if `between_clusters`.
        outliers: For each point of the sample, whether the record looks wrong.
        cv_rmse: The design-weighted RMSE of `held_out`.
        mean_rmse: That of the sample mean, tested in the same way.
        clusters: The clusters or plots that the sample comes in; None if it does not.
        between_clusters: Whether most of the places to be predicted lie between those.
    """

    def __init__(self, sample: Survey, method: Method, progress: Progress) -> None:
        survey = sample
        sample = Sample.of(survey)
        self.sample = sample
        self.method = method
        _check_size(len(sample), tr("Too few measured points: there are {0}, and 2 are needed."))
        known = np.isfinite(sample.proxies).all(axis=1)
        _check_size(int(known.sum()), tr("Only {0} of the measured points have a predictor."))
        self._predictors = Predictors(survey, sample, method, progress)
        self.predictor = self._predictors.main
        self.clusters = self._predictors.clusters
        self.between_clusters = self._predictors.kind.between_clusters
        self.held_out: Floats = np.empty(len(sample))
        self.outliers: Flags = np.zeros(len(sample), dtype=bool)
        for predictor, rows in self._predictors.of_sample():
            self.held_out[rows] = predictor.held_out
            self.outliers[rows] = predictor.trends.outliers
        ordered = self._predictors.sample
        errors = ordered.marks - self.held_out[self._predictors.order]
        self.cv_rmse = root_mean_square(errors, ordered.weights)
        numbers = self.clusters.numbers if self.clusters and self.between_clusters else None
        means = means_without(ordered.marks, ordered.weights, numbers)
        self.mean_rmse = root_mean_square(ordered.marks - means, ordered.weights)

    @property
    def suspects(self) -> Flags:
        """Another name for `outliers`."""
        return self.outliers

    def predict(
        self,
        xy: ArrayLike | None,
        proxies: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        progress: Progress = silent,
        *,
        plots: ArrayLike | None = None,
        classes: ArrayLike | None = None,
    ) -> Prediction:
        """Predictions at points that were not measured.

        Args:
            xy: Positions as (points, 2); NaN, or None for all, where there is none.
            proxies: The same proxies as the sample's, with NaN where one is missing.
            groups: The species of each point.
            progress: Called with the share of the work that is done.
            plots: The plot of each point.
            classes: The same class predictors as the sample's.
        """
        columns = {"proxies": proxies, "groups": groups, "plots": plots, "classes": classes}
        given = [np.asarray(each) for each in (xy, *columns.values()) if each is not None]
        count = len(np.atleast_1d(given[0])) if given else 1
        places = Places.of(count, xy, None, **columns)
        if np.isinf(places.rows.xy).any():
            raise InputError(tr("Some coordinates are infinite."), tr("Leave those points out."))
        return Prediction(*self._blend(places, True, True, progress))

    def predict_rows(self, survey: Survey, progress: Progress = silent) -> Prediction:
        """A prediction for every row of a survey. Measured rows keep their marks."""
        measured = survey.measured
        result = Prediction.empty(len(survey))
        if np.array_equal(survey.marks[measured], self.sample.marks):
            result.put(measured, self.at_sample())
        else:
            marks = survey.marks[measured]
            result.put(measured, Prediction(marks, 0 * marks, marks, marks, np.nan * marks))
        places = Places(survey.subset(~measured))
        result.put(~measured, Prediction(*self._blend(places, True, True, progress)))
        return result

    def predict_grid(
        self,
        grid: Grid,
        proxy: Floats | None = None,
        with_rmse: bool = True,
        progress: Progress = silent,
        *,
        classes: ArrayLike | None = None,
    ) -> tuple[Floats, Floats | None]:
        """The prediction and the RMSE at the cell centres, as rows × columns.

        Args:
            grid: The cells.
            proxy: As (rows, columns), or (rows, columns, proxies) for several.
            with_rmse: False saves the time that the RMSE takes, and returns None for it.
            progress: Called with the share of the work that is done.
            classes: The class predictors, shaped like `proxy`.
        """
        count = grid.rows * grid.columns
        proxies = None if proxy is None else np.reshape(proxy, (count, -1))
        classes = None if classes is None else np.reshape(classes, (count, -1))
        places = Places.of(count, grid=grid, proxies=proxies, classes=classes)
        value, *rmse = self._blend(places, with_rmse, False, progress)
        return value.reshape(grid.shape), rmse[0].reshape(grid.shape) if rmse else None

    def at_sample(self) -> Prediction:
        """The measured points themselves, in the sample's order: each keeps its mark."""
        result = Prediction.empty(len(self.sample))
        for predictor, rows in self._predictors.of_sample():
            result.put(rows, predictor.at_sample())
        return result

    def sum_rmse(
        self, survey: Survey, weights: ArrayLike, sums: Ints | None = None
    ) -> tuple[Labels, Floats]:
        """The RMSE of Σ weight · prediction in each plot, counting the error that its trees share.

        Args:
            survey: The trees, with their plots. Measured ones add no error.
            weights: One for each row, such as its share in the plot's top height.
            sums: A number for each row that says which sum it is in, in place of its plot.

        Returns:
            The plots' labels or the sums' numbers, sorted, and the RMSE of each sum.
        """
        self._check_proxies(survey.proxies)
        return summaries.sum_rmse(self._predictors, survey, np.asarray(weights, dtype=float), sums)

    @property
    def proxy_range(self) -> tuple[Floats, Floats]:
        """The least and the greatest measured value of each proxy, outliers apart."""
        trends = self._predictors.trends(self._predictors.all_proxies)
        return trends.low, trends.high

    def outside(self, proxies: ArrayLike) -> Flags:
        """Which places have a proxy beyond `proxy_range`; none, if the proxies are not used.

        Args:
            proxies: The last axis has an entry for each proxy. With one proxy it may be left out.
        """
        table = np.asarray(proxies, dtype=float)
        if self.sample.proxies.shape[1] == 1 and (table.ndim == 1 or table.shape[-1] != 1):
            table = table[..., None]
        self._check_proxies(table)
        if not self.predictor.trend.uses_proxy:
            return np.zeros(table.shape[:-1], dtype=bool)
        return self.predictor.trends.outside(table)

    def unmeasured_groups(self, groups: Labels | None) -> list[str]:
        """Those of these species, sorted, that have no measured tree."""
        return unmeasured(groups, self._predictors.levels.groups)

    def unmeasured_classes(self, classes: Labels) -> list[list[str]]:
        """For each class predictor, those of these classes, sorted, that have no measured point.

        Args:
            classes: The last axis has an entry for each class predictor.
        """
        measured = self._predictors.levels.classes
        return [unmeasured(classes[..., column], names) for column, names in enumerate(measured)]

    def unmeasured_plots(self, plots: Labels | None) -> list[str]:
        """Those of these plots, sorted, that have no measured tree."""
        levels = self._predictors.levels
        return [] if levels.by_position else unmeasured(plots, levels.plots)

    def curve(self, proxies: ArrayLike, group: str = "", plot: str = "") -> Floats:
        """What the proxies give without position, for a species and a plot, or for all together."""
        count = len(np.asarray(proxies))
        rows = Places.of(count, proxies=proxies, groups=[group] * count, plots=[plot] * count).rows
        self._check_proxies(rows.proxies)
        levels = self._predictors.levels
        numbered = levels.rows(rows)
        if levels.by_position and plot in (names := levels.plot_names()):
            numbered = levels.in_plots(numbered, np.full(count, names.index(plot)))
        return self.predictor.curve(numbered)

    def plot_departures(self) -> Departures | None:
        """How the measured plots differ; None if the trend does not tell them apart."""
        trend = self.predictor.trend
        if isinstance(trend, PenalisedTrend) and trend.uses_plots:
            return trend.plot_departures()
        return None

    def importances(self) -> Floats:
        """Each proxy's share in how much the trend varies; all 0 if the proxies are not used."""
        if not self.predictor.trend.uses_proxy:
            return np.zeros(self.sample.proxies.shape[1])
        trend = self.predictor.trend
        rows = trend.training.rows
        rows = rows.take(representative_rows(len(rows.proxies), _VARIED_ROWS))
        return importances(lambda proxies: trend.at(rows._replace(proxies=proxies)), rows.proxies)

    def describe(self) -> str:
        """One sentence: what was chosen, and how it compares with the sample mean."""
        return explanation.sentence(self)

    def notes(self) -> list[str]:
        """What the fit assumed or recognised by itself."""
        return explanation.notes(self)

    def advice(self) -> list[Finding]:
        """What a user should be warned of."""
        return explanation.advice(self)

    def _blend(
        self, places: Places, with_rmse: bool, whole: bool, progress: Progress
    ) -> list[Floats]:
        """The value; the RMSE if asked for; and if `whole`, the other arrays of a `Prediction`."""
        self._check_proxies(places.rows.proxies)
        classes = places.rows.classes
        own = self.sample.classes
        alike = classes.shape[1] == own.shape[1] and classes.dtype.kind == own.dtype.kind
        if classes.size and not alike:
            raise InputError(
                tr("The places to predict at have other class predictors than the sample."),
                tr("Give the same ones for both, as text or as numbers."),
            )
        wanted = len(fields(Prediction)) if whole else 1 + with_rmse
        totals = [np.zeros(len(places)) for _ in range(wanted)]
        shares = list(self._predictors.shares(places, with_rmse, part(progress, 0, _SORTING_SHARE)))
        ends = np.linspace(_SORTING_SHARE, 1, len(shares) + 1)
        for share, start, end in zip(shares, ends, ends[1:]):
            predictor = share.predictor
            step = part(progress, start, end)
            outcome = predictor.predict(share.places, share.rows, with_rmse, step)
            arrays = predictor.with_interval(outcome).arrays() if whole else outcome[:wanted]
            if len(shares) == 1:
                totals = [np.asarray(array) for array in arrays]
                break
            for total, array in zip(totals, arrays):
                total[share.chosen] += share.weights * np.asarray(array)
        if self.method.max_distance and self.sample.located.any():
            gaps = self._predictors.gaps(places, part(progress, 1, 1))
            for total in totals:
                total[(gaps > self.method.max_distance) & places.located] = np.nan
        return totals

    def _check_proxies(self, proxies: Floats) -> None:
        expected = self.sample.proxies.shape[1]
        if proxies.shape[-1] != expected:
            raise InputError(
                tr("The sample has {0} predictors, but the places to predict at have {1}.").format(
                    expected, proxies.shape[-1]
                ),
                tr("Give the same predictors for both, with NaN where one is missing."),
            )


def _check_size(count: int, cause: str) -> None:
    if count < 2:
        raise InputError(cause.format(count), tr("Measure more points, or check the fields."))
