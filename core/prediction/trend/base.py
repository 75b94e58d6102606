"""The part of a mark that proxies, species and plots explain; position then explains the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...errors import InputError
from ...language import tr
from ...model.equations import Matrix
from ...progress import Progress, silent
from ..levels import Levels, Rows
from ..sample import Sample
from .growth import Growth

_LEAST_SPREAD = 0.25
"""Of the marks' standard deviation. A proxy that varies less cannot take more than this share off
the error as it is, and would win or lose by chance."""


class Training(NamedTuple):
    """What a trend is fitted to.

    Attributes:
        sample: The measured points that have every proxy, without outliers.
        rows: Their proxies, species and plots.
        levels: The species and plots that the numbers in `rows` stand for.
        main: The column of the proxy that goes best with the mark, such as the diameter.
        growth: How the mark goes with that proxy.
    """

    sample: Sample
    rows: Rows
    levels: Levels
    main: int
    growth: Growth


class Tested(NamedTuple):
    """A trend at the points that it was fitted to.

    Attributes:
        values: The trend, in the unit of the marks.
        errors: The mark less the trend of a fit without that point, or without its cluster.
        uncertainty: That fit's `Trend.uncertainty`.
    """

    values: Floats
    errors: Floats
    uncertainty: Floats


class Trend:
    """No trend at all, and the interface of the others.

    A trend without fitted parameters needs only `label`, `describe` and `at`. One with parameters
    builds on `PenalisedTrend`.
    """

    uses_proxy = False
    uses_plots = False
    uses_classes = False
    """Whether it tells groups, or the classes of a class predictor, apart."""
    fitted = False
    """Whether it has parameters that were fitted to the sample, a constant among them."""
    allows_for_position = False
    """Whether its fit leaves to position what position explains."""
    relative = False
    """Whether position corrects it by a share of itself, instead of by an amount."""
    levels_off = False
    """Whether it is meant for heights, which have a ceiling."""
    complexity = 0.0
    """What it must gain to be chosen, as a number of parameters in Akaike's criterion."""

    @classmethod
    def label(cls) -> str:
        """Its name in the dialogs' list of proxy models."""
        return ""

    @classmethod
    def refusal(cls, sample: Sample) -> InputError | None:
        """Why it cannot be fitted to this sample; None if it can."""
        return None

    @classmethod
    def suits(cls, training: Training) -> bool:
        """Whether the automatic choice should try it."""
        return True

    def __init__(self, training: Training, progress: Progress = silent) -> None:
        self.training = training

    def describe(self) -> str:
        """A lower-case phrase for a sentence."""
        return ""

    def at(self, rows: Rows) -> Floats:
        """The trend at each row, in the unit of the marks."""
        return np.zeros(len(rows.proxies))

    def uncertainty(self, rows: Rows, values: Floats) -> Floats | float:
        """The variance of the trend's own `values`, as a multiple of a tree's variance about it."""
        if self.uses_proxy and len(self.training.levels.groups):
            return 1.0 * (rows.groups < -1)  # an unmeasured species: as unsure again
        return 0.0

    def shared_variance(self, rows: Rows, values: Floats, sums: Matrix) -> Floats:
        """The variance that the trend's error gives to sums of predictions.

        Args:
            rows: The trees.
            values: The trend at each.
            sums: Sparse, (sums, rows): a tree's weight times its standard deviation about the
                trend.
        """
        return np.asarray(sums.sum(axis=1)).ravel() ** 2 / len(self.training.sample)

    def test(self, clusters: Ints | None, progress: Progress = silent) -> Tested:
        """Leave out each point, or each of these clusters with what it says of its plots."""
        values = self.at(self.training.rows)
        return Tested(values, self.training.sample.marks - values, np.zeros(len(values)))


class ProxyAsIs(Trend):
    """t = x, as in the case study of Fattorini et al. (2019, eq. 7.1)."""

    uses_proxy = True

    @classmethod
    def label(cls) -> str:
        return tr("Use the proxy as it is")

    @classmethod
    def refusal(cls, sample: Sample) -> InputError | None:
        count = sample.proxies.shape[1]
        if count == 1:
            return None
        return InputError(
            tr("Only one predictor can be used as it is, and there are {0}.").format(count),
            tr("Keep one predictor, or choose linear regression."),
        )

    @classmethod
    def suits(cls, training: Training) -> bool:
        """A proxy that hardly varies in the sample has not shown that the mark follows it."""
        sample = training.sample
        varies = np.ptp(sample.proxies) > 0
        return bool(varies and sample.proxies.std() > _LEAST_SPREAD * sample.marks.std())

    def describe(self) -> str:
        return tr("the predictor as it is")

    def at(self, rows: Rows) -> Floats:
        return rows.proxies[:, 0].copy()


def too_few(sample: Sample, needed: int) -> InputError | None:
    """The refusal of a sample with fewer than `needed` points."""
    if len(sample) >= needed:
        return None
    return InputError(
        tr(
            "The model for the predictors needs {0} measured points with a predictor, and "
            "there are {1}."
        ).format(needed, len(sample)),
        tr("Measure more points, or choose the automatic model."),
    )
