"""The measured points that a map is made from."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, Labels, as_values
from ..data.clumps import west_to_east
from ..data.survey import Survey
from ..errors import InputError
from ..language import tr

_COLUMNS = ("xy", "marks", "probabilities", "proxies", "groups", "plots", "clusters", "classes")
_EQUAL_RATIO = 1.001  # probabilities within this factor differ by their stored digits only


class Sample(Survey):
    """The measured rows of a survey: every one has a mark and a probability.

    Args:
        xy: Positions as (rows, 2), in planar units. NaN, or None for all rows, means no position.
        marks: The measured values, in any unit.
        probabilities: The inclusion probability π of each row. By default they are equal.
        proxies: A column for each proxy, with NaN where one is missing.
        groups: The species, or another label whose rows share a trend; "" means none.
        plots: The plot that each tree stands in; "" means none.
        clusters: The cluster that each plot was drawn in; "" means none.
        classes: A column for each class predictor, as in `Survey`.

    Example:
        >>> sample = Sample([[0, 0], [3, 4]], [21.5, 18.0], probabilities=[0.1, 0.3])
        >>> sample.weights.round(2).tolist()
        [1.5, 0.5]
    """

    probabilities: Floats
    groups: Labels
    plots: Labels
    clusters: Labels

    def __init__(
        self,
        xy: ArrayLike | None,
        marks: ArrayLike,
        probabilities: ArrayLike | None = None,
        proxies: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        plots: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        classes: ArrayLike | None = None,
    ) -> None:
        super().__init__(
            marks,
            xy,
            proxies=proxies,
            groups=groups,
            plots=plots,
            clusters=clusters,
            classes=classes,
        )
        count = len(self)
        as_values(self.marks, count, tr("measured values"))
        if np.isinf(self.xy).any():
            raise InputError(tr("Some coordinates are infinite."), tr("Leave those points out."))
        self.probabilities = np.ones(count)
        if probabilities is not None:
            self.probabilities = as_values(probabilities, count, tr("probabilities"))
        if (self.probabilities <= 0).any():
            raise InputError(
                tr("Some probabilities are zero or negative."),
                tr("Give every point the positive probability that it was drawn with."),
            )
        self.groups = as_text(self.groups, count)
        self.plots = as_text(self.plots, count)
        self.clusters = as_text(self.clusters, count)

    @classmethod
    def of(cls, survey: Survey) -> Sample:
        """The rows of `survey` that have a mark, in its order."""
        if isinstance(survey, Sample):
            return survey
        return cls._of_rows(survey, survey.measured)

    @classmethod
    def _of_rows(cls, survey: Survey, rows: Ints | Flags) -> Sample:
        columns = survey.columns()
        return cls(**{name: columns[name][rows] for name in _COLUMNS if columns[name] is not None})

    @property
    def weights(self) -> Floats:
        """Design weights 1/π, scaled to a mean of 1."""
        weights = self.probabilities.min() / self.probabilities
        return weights / weights.mean()

    @property
    def unequal(self) -> bool:
        """Whether the probabilities differ by more than rounding."""
        return bool(self.probabilities.max() > _EQUAL_RATIO * self.probabilities.min())

    def subset(self, rows: Ints | Flags) -> Sample:
        """Some of the rows, chosen by their numbers or by a flag for each."""
        return self._of_rows(self, rows)

    def canonical_order(self) -> Ints:
        """An order that depends on the points alone, so that their row order never matters."""
        keys = (*self.classes.T, *self.proxies.T, self.probabilities, self.marks)
        labels = [column for column in (self.groups, self.plots) if (column != "").any()]
        return west_to_east(self.xy, *labels, *keys)


def as_text(labels: Labels | None, count: int) -> Labels:
    """Labels as text, with "" for all `count` rows if there are none."""
    return np.full(count, "") if labels is None else labels.astype(str, copy=False)


def effective_size(weights: Floats) -> float:
    """Kish's (Σw)² / Σw²: the size of an equal-weight sample that is as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))


def root_mean_square(values: Floats, weights: Floats) -> float:
    """√(Σ w v² / Σ w), in the unit of the values."""
    return float(np.sqrt(weights @ values**2 / weights.sum()))
