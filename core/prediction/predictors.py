"""Which predictor serves which place.

One sample may need several, each chosen and assessed for its own kind of place: by the proxies
that it has, with or without a position, and inside or between the measured clusters. Each is fitted
when it is first needed.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints, representative_rows
from ..data.survey import Survey
from ..errors import InputError
from ..language import tr
from ..model.gaps import MOST_MODELS, by_proxies_present
from ..progress import Progress, part, silent
from .candidates import Candidate, function_candidates
from .clusters import find_clusters
from .interpolators.functions import SampleMean
from .interpolators.nearest import NearestSample
from .levels import Levels, Rows
from .method import ErrorEstimator, Method
from .places import Places
from .predictor import Predictor
from .sample import Sample
from .trends import Trends

_TREES_TO_MAP_A_PLOT = 10  # with fewer measured, a plot's own departure is all that position says
_JUDGED_TARGETS = 500


class Kind(NamedTuple):
    """A kind of place."""

    proxies: tuple[int, ...]
    """The columns of those that it is predicted from."""
    with_position: bool
    between_clusters: bool


class Share(NamedTuple):
    """Some places, with the predictor for them and its weight at each."""

    predictor: Predictor
    chosen: Flags
    places: Places
    rows: Rows
    weights: Floats | float


class Predictors:
    """The predictors of one survey and method.

    Args:
        survey: Its measured rows are the sample. Any others are what will be predicted.
        sample: Those measured rows.
        method: How to predict.
        progress: Called with the share of the work that is done.

    Attributes:
        sample: The sample as the predictors see it.
        order: The rows of the sample, in the order that all predictors see them.
        clusters: The clusters of the sample, in that order; None if its points stand singly.
        kind: That of most places to be predicted. Without unmeasured rows a map is meant, which
            lies between the clusters.
        main: The predictor for that kind.
    """

    def __init__(self, survey: Survey, sample: Sample, method: Method, progress: Progress) -> None:
        self._method = method
        self.levels = Levels(survey)
        self.order = sample.canonical_order()
        self.sample = sample.subset(self.order)
        self._present = np.isfinite(self.sample.proxies)
        self.all_proxies = tuple(range(sample.proxies.shape[1]))
        self._plots = self.levels.rows(self.sample).plots
        if len(self.levels.plots) and survey.probabilities is None and method.family is None:
            # One height tree among 50 stands for more trees than one among 10.
            self.sample.probabilities = self.levels.measured_shares(self._plots)
        self.clusters = find_clusters(self.sample, self._plots)
        self._trends: dict[tuple[int, ...], Trends] = {}
        self._predictors: dict[Kind, Predictor] = {}
        self._settled: dict[tuple[int, ...], list[Candidate]] = {}
        located = self.sample.located
        if located.sum() < 2 and method.family not in (None, SampleMean):
            raise InputError(
                tr(
                    "This distance function needs positions, and {0} measured points have one."
                ).format(located.sum()),
                tr("Choose the automatic function, which works without positions."),
            )
        self.kind = Kind(self.all_proxies, True, self._mostly_between(survey))
        self.main = self.get(self.kind, progress)
        if not (self._present.all() or self.main.trend.uses_proxy):
            self.kind = self.kind._replace(proxies=())
            self.main = self.get(self.kind, part(progress, 1, 1))

    def get(self, kind: Kind, progress: Progress = silent) -> Predictor:
        """The predictor for a kind of place."""
        if kind.with_position and not self._position_helps(kind):
            kind = kind._replace(with_position=False)
        if kind not in self._predictors:
            trends = self.trends(kind.proxies, part(progress, 0, 0.3))
            candidates = None
            if kind.with_position:
                candidates = self._settled.get(kind.proxies) or function_candidates(
                    trends.training.sample, self._method
                )
            clusters = None
            if kind.between_clusters and self.clusters is not None:
                clusters = self.clusters.numbers[self._used(kind.proxies)]
            predictor = Predictor(
                trends, candidates, clusters, self._method, part(progress, 0.3, 1)
            )
            self._predictors[kind] = predictor
            if kind.with_position and self._method.family is not None:
                # A function that the user named has one power or bandwidth all over the map.
                self._settled[kind.proxies] = [predictor.candidate]
        return self._predictors[kind]

    def trends(self, proxies: tuple[int, ...], progress: Progress = silent) -> Trends:
        """The trends in some of the proxies, fitted to the points that have those."""
        if proxies not in self._trends:
            used = self._used(proxies)
            sample = self.sample if used.all() else self.sample.subset(used)
            self._trends[proxies] = Trends(sample, proxies, self.levels, self._method, progress)
        return self._trends[proxies]

    def of_sample(self) -> list[tuple[Predictor, Ints]]:
        """The predictors that cover the sample, each with its rows; a later one overrules."""
        covering = [(self.main, self.order[self._used(self.kind.proxies)])]
        if len(covering[0][1]) < len(self.order):
            covering.insert(0, (self.get(self.kind._replace(proxies=())), self.order))
        return covering

    def shares(self, places: Places, with_rmse: bool, progress: Progress) -> Iterator[Share]:
        """The places, divided among their predictors. At a cluster's edge two share a place.

        The published method, without proxies or classes, differs between them only in its RMSE.
        """
        rows = self.levels.rows(places.rows)
        located = places.located
        inside: Floats | float = float(not self.kind.between_clusters)
        if with_rmse or self._method.family is None or self.all_proxies or self.levels.classes:
            inside, places, rows = self._inside(places, rows, progress)
        for with_position, between in product((False, True), repeat=2):
            weights = 1 - inside if between else inside
            of_kind = (located == with_position) & (weights > 0)
            if not of_kind.any():
                continue
            kind = Kind(self.kind.proxies, with_position, between)
            for proxies, having in self._by_proxies(kind, rows, progress).items():
                chosen = of_kind & having
                if not chosen.any():
                    continue
                predictor = self.get(kind._replace(proxies=proxies), progress)
                own = rows.with_proxies(proxies)
                if chosen.all():
                    yield Share(predictor, chosen, places, own, weights)
                else:
                    theirs = weights[chosen] if isinstance(weights, np.ndarray) else weights
                    yield Share(predictor, chosen, places.subset(chosen), own.take(chosen), theirs)

    def gaps(self, places: Places, progress: Progress) -> Floats:
        """The distance to the nearest measured point; infinite without a position."""
        gaps = np.full(len(places), np.inf)
        chosen = places.located
        if self.sample.located.any() and chosen.any():
            subset = places if chosen.all() else places.subset(chosen)
            gaps[chosen] = subset.distances(self._search, progress)
        return gaps

    @cached_property
    def _search(self) -> NearestSample:
        """The distinct measured positions, each with the number of its plot."""
        located = self.sample.located
        xy, first = np.unique(self.sample.xy[located], axis=0, return_index=True)
        return NearestSample(xy, self._plots[located][first])

    def _used(self, proxies: tuple[int, ...]) -> Flags:
        return self._present[:, list(proxies)].all(axis=1)

    def _by_proxies(
        self, kind: Kind, rows: Rows, progress: Progress
    ) -> dict[tuple[int, ...], Flags]:
        """The rows that each set of proxies would serve, as places of that `kind`.

        Its predictor may need the proxies although the main one does not.
        """
        present = np.isfinite(rows.proxies)
        if present.all() or not (
            self.main.trend.uses_proxy or self.get(kind, progress).trend.uses_proxy
        ):
            return {kind.proxies: np.ones(len(present), dtype=bool)}
        served: dict[tuple[int, ...], Flags] = defaultdict(lambda: np.zeros(len(present), bool))
        for alike, proxies in by_proxies_present(present):
            served[proxies if self._can_fit(proxies, progress) else ()][alike] = True
        return served

    def _can_fit(self, proxies: tuple[int, ...], progress: Progress) -> bool:
        if proxies not in self._trends and sum(map(bool, self._trends)) >= MOST_MODELS:
            return False
        try:
            self.trends(proxies, progress)
        except InputError:  # the proxy model that the user chose needs another of the proxies
            return False
        return True

    def _inside(
        self, places: Places, rows: Rows, progress: Progress
    ) -> tuple[Floats | float, Places, Rows]:
        """How far each place is inside a measured cluster; there it gets the nearest plot."""
        if self.clusters is None:
            return 1.0, places, rows
        inside = 1.0 * (rows.plots >= 0)
        unsettled = rows.plots == -1 if self.clusters.are_plots else rows.plots < 0
        if self.clusters.reach == 0 or not unsettled.any():
            return inside, places, rows
        gaps = self.gaps(places, progress)
        inside = np.where(unsettled, self.clusters.inside(gaps), inside)
        if len(self.levels.plots) and not self.levels.by_position:
            near = (rows.plots == -1) & (inside > 0)
            nearest = np.full(len(places), -1)
            nearest[near] = self._search.labels_at(places.positions(near), progress)
            rows = self.levels.in_plots(rows, nearest)
        if self._present.all():  # else a predictor with proxies has fewer points, and larger gaps
            places = replace(places, gaps=gaps)
        return inside, places, rows

    def _mostly_between(self, survey: Survey) -> bool:
        targets = np.flatnonzero(~survey.measured)
        if self.clusters is None or len(targets) == 0:
            return self.clusters is not None
        places = Places(survey.subset(targets[representative_rows(len(targets), _JUDGED_TARGETS)]))
        return bool(np.mean(self._inside(places, self.levels.rows(places.rows), silent)[0]) < 0.5)

    def _position_helps(self, kind: Kind) -> bool:
        """Whether a predictor of this kind should look at positions at all."""
        trends = self.trends(kind.proxies)
        located = trends.training.sample.located
        if located.sum() < 2:
            return False
        if kind.between_clusters and self.clusters is not None:
            numbers = self.clusters.numbers[self._used(kind.proxies)][~trends.outliers]
            return bool(np.ptp(numbers[located]) > 0)
        if (
            self._method.family is not None
            or self._method.error is ErrorEstimator.NEAREST_NEIGHBOUR
        ):
            return True
        if self.clusters is None or not any(trend.uses_plots for trend in trends.candidates):
            return True
        few = len(self.sample) < _TREES_TO_MAP_A_PLOT * len(self.levels.plots)
        return not (few or self.clusters.reach == 0)
