"""From a sample and a method to predictions anywhere."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, as_points
from ..data.grid import Grid
from ..data.survey import Survey
from ..errors import InputError
from ..language import tr
from ..progress import Progress, part, silent
from . import explanation
from .interpolators.functions import SampleMean
from .method import Method
from .places import Places
from .predictor import Prediction, Predictor
from .sample import Sample, root_mean_square


def fit_map(sample: Survey, method: Method | None = None, progress: Progress = silent) -> FittedMap:
    """Fit a method, by default the automatic one, to the measured points."""
    return FittedMap(Sample.of(sample), method or Method(), progress)


class FittedMap:
    """Predicts marks with their RMSE. A place that lacks a proxy is predicted without proxies.

    For each point of the sample, in its order, `held_out` is the prediction from all the other
    points and `outliers` says whether the record looks wrong. `cv_rmse` and `mean_rmse` are the
    design-weighted leave-one-out RMSEs of this map and of the sample mean.
    """

    def __init__(self, sample: Sample, method: Method, progress: Progress) -> None:
        _check_size(len(sample), tr("Too few measured points: there are {0}, and 2 are needed."))
        self.sample, self.method = sample, method
        self._order = sample.canonical_order()
        known = np.isfinite(sample.proxies).all(axis=1)
        _check_size(int(known.sum()), tr("Only {0} of the measured points have a proxy."))
        self._rows = self._order[known[self._order]]
        self._plain: Predictor | None = None
        share = 1 if known.all() else 0.6
        self.predictor = Predictor(sample.subset(self._rows), method, part(progress, 0, share))
        self.held_out: Floats = np.empty(len(sample))
        self.outliers: Flags = np.zeros(len(sample), dtype=bool)
        if not known.all():
            plain = self._without_proxies(part(progress, share, 1))
            self.held_out[self._order] = plain.held_out
            if not self.predictor.trend.uses_proxy:
                self.predictor, self._rows = plain, self._order
        self.held_out[self._rows] = self.predictor.held_out
        self.outliers[self._rows] = self.predictor.outliers
        self.cv_rmse = root_mean_square(sample.marks - self.held_out, sample.weights)
        mean = SampleMean().fit(sample.xy, sample.marks, sample.weights)
        self.mean_rmse = root_mean_square(sample.marks - mean.leave_one_out(), sample.weights)

    @property
    def suspects(self) -> Flags:
        """Another name for `outliers`."""
        return self.outliers

    def predict(
        self,
        xy: ArrayLike,
        proxies: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        progress: Progress = silent,
    ) -> Prediction:
        """Predictions at points that were not measured."""
        points = as_points(xy)
        places = self._places(points, len(points), proxies, groups)
        result = Prediction.empty(len(points))
        for predictor, rows, subset, step in self._shares(places, progress):
            value, rmse, trend = predictor.predict(subset, True, step)
            result.put(rows, predictor.with_interval(value, np.asarray(rmse), trend))
        return result

    def predict_grid(
        self,
        grid: Grid,
        proxy: Floats | None = None,
        with_rmse: bool = True,
        progress: Progress = silent,
    ) -> tuple[Floats, Floats | None]:
        """The prediction and the RMSE at the cell centres; `proxy` has the grid's shape too."""
        count = grid.rows * grid.columns
        places = self._places(grid, count, None if proxy is None else proxy.ravel(), None)
        shares = self._shares(places, progress)
        if len(shares) == 1:
            value, rmse, _ = shares[0][0].predict(places, with_rmse, progress)
        else:
            value, rmse = np.empty(count), np.empty(count) if with_rmse else None
            for predictor, rows, subset, step in shares:
                value[rows], errors, _ = predictor.predict(subset, with_rmse, step)
                if rmse is not None:
                    rmse[rows] = errors
        return value.reshape(grid.shape), None if rmse is None else rmse.reshape(grid.shape)

    def at_sample(self) -> Prediction:
        """The measured points themselves, in the sample's order: each keeps its mark."""
        result = Prediction.empty(len(self.sample))
        if len(self._rows) < len(self.sample):
            result.put(self._order, self._without_proxies(silent).at_sample())
        result.put(self._rows, self.predictor.at_sample())
        return result

    def describe(self) -> str:
        """One sentence: what was chosen, and how it compares with the sample mean."""
        return explanation.sentence(self)

    def advice(self) -> list[str]:
        """What a user should know about this fit."""
        return explanation.advice(self)

    def _places(
        self, where: Floats | Grid, count: int, proxies: ArrayLike | None, groups: ArrayLike | None
    ) -> Places:
        if isinstance(where, Grid):
            places = Places.of(count, grid=where, proxies=proxies)
        else:
            places = Places.of(count, where, proxies=proxies, groups=groups)
        table = places.rows.proxies
        expected = self.sample.proxies.shape[1]
        if table.shape[1] != expected:
            raise InputError(
                tr("The sample has {0} proxies, but the places to predict at have {1}.").format(
                    expected, table.shape[1]
                ),
                tr("Give the same proxies for both, with NaN where one is missing."),
            )
        return places

    def _shares(
        self, places: Places, progress: Progress
    ) -> list[tuple[Predictor, Flags, Places, Progress]]:
        """The places divided between the predictor with proxies and the one without."""
        known = np.isfinite(places.rows.proxies).all(axis=1) | (not self.predictor.trend.uses_proxy)
        if known.all():
            return [(self.predictor, known, places, progress)] if len(places) else []
        plain = self._without_proxies(part(progress, 0, 0.1))
        if not known.any():
            return [(plain, ~known, places, progress)]
        return [
            (self.predictor, known, places.subset(known), part(progress, 0.1, 0.7)),
            (plain, ~known, places.subset(~known), part(progress, 0.7, 1)),
        ]

    def _without_proxies(self, progress: Progress) -> Predictor:
        if self._plain is None:
            ordered = self.sample.subset(self._order)
            plain = Sample(ordered.xy, ordered.marks, ordered.probabilities)
            self._plain = Predictor(plain, self.method, progress)
        return self._plain


def _check_size(count: int, cause: str) -> None:
    if count < 2:
        raise InputError(cause.format(count), tr("Measure more points, or check the fields."))
