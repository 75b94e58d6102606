"""The species and plots of a survey, as numbers that a trend can work with."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints, Labels
from ..data.survey import Survey

_LEAST_SHARED = 0.5  # of the rows; forked stems share a position too, but they are few
_FEWEST_CENTRES = 3
# Beside one height tree drawn at random, half of a plot's other trees are thinner.
_MOSTLY_THINNER = 0.85
_FEWEST_THINNER = 10
_UNLABELLED = np.zeros(0, dtype=str)


class Rows(NamedTuple):
    """What a trend may know of some trees or places.

    Attributes:
        proxies: As (rows, proxies).
        groups: The number of each row's species; negative if no tree of it was measured.
        plots: Likewise for plots. Rows of one unmeasured plot have the same negative number.
        plot_proxies: The means of the proxies over all trees of the row's plot; NaN if unknown.
        classes: Like `groups`, with a column for each class predictor.
    """

    proxies: Floats
    groups: Ints
    plots: Ints
    plot_proxies: Floats
    classes: Ints

    def with_proxies(self, columns: tuple[int, ...]) -> Rows:
        """The same rows with only some of the proxies."""
        if len(columns) == self.proxies.shape[1]:
            return self
        kept = list(columns)
        return self._replace(proxies=self.proxies[:, kept], plot_proxies=self.plot_proxies[:, kept])

    def take(self, rows: Ints | Flags | slice) -> Rows:
        """Some of the rows."""
        return Rows._make(column[rows] for column in self)

    def in_other_plots(self) -> Rows:
        """The same trees, as if none had been measured in their plots."""
        return self._replace(plots=np.where(self.plots < 0, self.plots, -2 - self.plots))


class Levels:
    """Numbers the species and the plots that have a measured tree.

    Without plot labels, trees that are mostly recorded at shared positions are taken to stand in
    plots with those centres.

    Args:
        survey: All rows, measured or not.

    Attributes:
        groups: The measured species, sorted.
        classes: For each class predictor, the measured classes, sorted.
        plots: The measured plots, sorted: labels, or centres as x + iy.
        plot_sizes: The number of rows, measured or not, in each of those.
        by_position: Whether the plots were recognised by their centres.
        knows_plot_means: Whether the plots have trees enough for their mean proxies to say more
            than a measured tree's own.
        thinnest: If the height trees are the thickest of their plots, the least proxy measured in
            each of `plots`; else None.
    """

    def __init__(self, survey: Survey) -> None:
        measured = survey.measured
        self.groups = _measured_names(_text(survey.groups), measured)
        self.classes = [_measured_names(column, measured) for column in survey.classes.T]
        declared = _text(survey.plots)
        self.by_position = not _named(declared).any() and _share_positions(survey)
        keys = self._plot_keys(survey)
        self._all_plots, self._plot_means, sizes = _means_by_key(keys, survey.proxies)
        self.plots = _measured_names(keys, measured)
        if len(self.groups) and len(declared) and np.array_equal(_text(survey.groups), declared):
            self.groups = _UNLABELLED  # the plots again
        self._measured_plots = np.searchsorted(self._all_plots, self.plots)
        self.plot_sizes = sizes[self._measured_plots]
        self.knows_plot_means = len(sizes) > 2 and bool(np.median(sizes) >= 3)
        self.thinnest = self._thinnest(survey, keys)

    @property
    def has_classes(self) -> bool:
        """Whether there are groups or class predictors."""
        return len(self.groups) > 0 or len(self.classes) > 0

    def unlabelled(self, proxies: Floats) -> Rows:
        """Rows of no particular species, plot or class."""
        none = np.broadcast_to(np.intp(-1), len(proxies))
        classes = np.broadcast_to(np.intp(-1), (len(proxies), len(self.classes)))
        return Rows(proxies, none, none, np.broadcast_to(np.nan, proxies.shape), classes)

    def rows(self, survey: Survey) -> Rows:
        """The rows of any survey, numbered like this one's."""
        rows = self.unlabelled(survey.proxies)
        if survey.classes.shape[1] and self.classes:
            codes = [_numbers(*pair) for pair in zip(survey.classes.T, self.classes)]
            rows = rows._replace(classes=np.column_stack(codes))
        groups = _text(survey.groups)
        if len(groups) and len(self.groups):
            rows = rows._replace(groups=_numbers(groups, self.groups))
        keys = self._plot_keys(survey)
        if len(keys) and len(self.plots):
            rows = rows._replace(
                plots=_numbers(keys, self.plots), plot_proxies=self._means(keys, survey.proxies)
            )
        return rows

    def in_plots(self, rows: Rows, plots: Ints) -> Rows:
        """`rows`, with those that have no plot put into the measured `plots`."""
        moved = (rows.plots == -1) & (plots >= 0)
        means = self._plot_means[self._measured_plots[plots]]
        return rows._replace(
            plots=np.where(moved, plots, rows.plots),
            plot_proxies=np.where(moved[:, None], means, rows.plot_proxies),
        )

    def measured_shares(self, plots: Ints) -> Floats:
        """The measured share of each measured tree's plot, from the `plots` of them all."""
        counts = np.bincount(plots[plots >= 0], minlength=len(self.plots))
        shares = counts / self.plot_sizes
        return np.where(plots >= 0, shares[plots], shares.mean())

    def plot_names(self) -> list[str]:
        """The labels of the measured plots, or their centres as text."""
        if self.by_position:
            return [f"{centre.real:.10g} {centre.imag:.10g}" for centre in self.plots]
        return self.plots.tolist()

    def _thinnest(self, survey: Survey, keys: Labels) -> Floats | None:
        if len(self.plots) == 0 or survey.proxies.shape[1] == 0:
            return None
        plots = _numbers(keys, self.plots)
        diameters = survey.proxies[:, 0]
        known = (plots >= 0) & np.isfinite(diameters)
        thinnest = np.full(len(self.plots), np.inf)
        np.minimum.at(thinnest, plots[known & survey.measured], diameters[known & survey.measured])
        rest = known & ~survey.measured & np.isfinite(thinnest[plots.clip(0)])
        thinner = np.sum(diameters[rest] < thinnest[plots[rest]])
        return thinnest if thinner > _MOSTLY_THINNER * rest.sum() >= _FEWEST_THINNER else None

    def _plot_keys(self, survey: Survey) -> Labels:
        if self.by_position:
            return survey.xy[:, 0] + 1j * survey.xy[:, 1]
        return _text(survey.plots)

    def _means(self, keys: Labels, proxies: Floats) -> Floats:
        """A plot that the survey lacks gets the mean over the rows that are given of it."""
        numbers = _numbers(keys, self._all_plots)
        means = self._plot_means[np.maximum(numbers, 0)]
        means[numbers < 0] = np.nan
        new = numbers < -1
        if new.any():
            means[new] = _means_by_key(keys[new], proxies[new])[1][-2 - numbers[new]]
        return means


def unmeasured(labels: Labels | None, measured: Labels) -> list[str]:
    """Those of the `labels`, sorted, that are not among the `measured` ones."""
    keys = np.asarray(labels) if measured.dtype.kind == "f" else _text(labels)
    others = np.setdiff1d(keys[_named(keys)], measured).tolist() if len(measured) else []
    return [label if isinstance(label, str) else f"{label:.15g}" for label in others]


def _text(labels: Labels | None) -> Labels:
    return _UNLABELLED if labels is None else np.asarray(labels).astype(str, copy=False)


def _named(keys: Labels) -> Flags:
    return np.isfinite(keys) if keys.dtype.kind in "cf" else keys != ""


def _measured_names(keys: Labels, measured: Flags) -> Labels:
    return np.unique(keys[measured & _named(keys)]) if len(keys) else keys


def _numbers(keys: Labels, names: Labels) -> Ints:
    """The position of each key in the sorted `names`; -1 for none, and -2, -3, … for others."""
    if len(names) == 0:
        return np.full(len(keys), -1)
    numbers = np.searchsorted(names, keys) % len(names)
    other = names[numbers] != keys
    numbers[other] = -1
    other &= _named(keys)
    numbers[other] = -2 - np.unique(keys[other], return_inverse=True)[1]
    return numbers


def _means_by_key(keys: Labels, proxies: Floats) -> tuple[Labels, Floats, Ints]:
    """The sorted keys, the mean of each one's known proxies, and its number of rows."""
    named = np.flatnonzero(_named(keys))
    names, numbers, sizes = np.unique(keys[named], return_inverse=True, return_counts=True)
    means = np.full((len(names), proxies.shape[1]), np.nan)
    for index, column in enumerate(proxies[named].T):
        known = np.isfinite(column)
        counts = np.bincount(numbers[known], minlength=len(names))
        sums = np.bincount(numbers[known], column[known], len(names))
        np.divide(sums, counts, out=means[:, index], where=counts > 0)
    return names, means, sizes


def _share_positions(survey: Survey) -> bool:
    xy = survey.xy[survey.located]
    # One number for a position sorts several times faster than the pair.
    keys = np.sort(xy[:, 0] + np.pi * xy[:, 1])
    repeats = keys[1:] == keys[:-1]
    shared = np.append(repeats, False) | np.append(False, repeats)
    return len(keys) - repeats.sum() >= _FEWEST_CENTRES and shared.mean() >= _LEAST_SHARED
