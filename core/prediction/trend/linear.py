"""The trends without a link function: means by class, straight lines and a smooth surface."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...language import tr
from ...model.penalised import Dense
from ...model.surface import ProxySurface
from ..sample import Sample
from .base import Training, too_few
from .regression import PenalisedTrend, shrunk_together


class LevelMeans(PenalisedTrend):
    """Without a proxy: the mean of each group, class or plot, shrunk towards that of all."""

    uses_proxy = False
    complexity = 0.0

    def prepare(self) -> None:
        self.allows_for_position = self.uses_classes

    def describe(self) -> str:
        if self.uses_classes:
            return self.with_departures(tr("the mean"))
        return tr("the mean of each plot, drawn towards the mean of all")

    def terms(self, proxies: Floats) -> list[Dense]:
        return [Dense(np.ones((len(proxies), 1)))]


class LinearTrend(PenalisedTrend):
    """t = a + Σ b·x, by least squares."""

    @classmethod
    def label(cls) -> str:
        return tr("Linear regression")

    @classmethod
    def refusal(cls, sample: Sample) -> InputError | None:
        return too_few(sample, sample.proxies.shape[1] + 2)

    @classmethod
    def suits(cls, training: Training) -> bool:
        return training.sample.proxies.shape[1] == 1  # several slopes are better shrunk

    def describe(self) -> str:
        return self.with_departures(tr("a linear regression on {0}").format(_subject(self)))

    def terms(self, proxies: Floats) -> list[Dense]:
        return [Dense(np.column_stack([np.ones(len(proxies)), self.standardised(proxies)]))]


class RidgeTrend(PenalisedTrend):
    """t = a + Σ b·x with all slopes shrunk together, so there may be more proxies than points."""

    @classmethod
    def label(cls) -> str:
        return tr("Ridge regression (many proxies)")

    @classmethod
    def refusal(cls, sample: Sample) -> InputError | None:
        return too_few(sample, 4)

    @classmethod
    def suits(cls, training: Training) -> bool:
        return False  # the smooth regression holds the same line

    def describe(self) -> str:
        return self.with_departures(tr("a ridge regression on the predictors"))

    def terms(self, proxies: Floats) -> list[Dense]:
        return [Dense(np.ones((len(proxies), 1))), shrunk_together(self.standardised(proxies))]


class SurfaceTrend(PenalisedTrend):
    """A ridge line and a smooth surface in the proxies: the terms that stand means have too."""

    complexity = 0.0
    allows_for_position = True

    @classmethod
    def label(cls) -> str:
        return tr("Smooth regression (rasters, laser metrics)")

    @classmethod
    def refusal(cls, sample: Sample) -> InputError | None:
        return too_few(sample, 4)

    @classmethod
    def suits(cls, training: Training) -> bool:
        return training.sample.proxies.shape[1] > 1 or not training.growth.of_trees

    def prepare(self) -> None:
        self._surface = ProxySurface(self.training.sample.proxies)
        self._variance = float(self.training.sample.marks.var(ddof=1)) or 1.0

    def describe(self) -> str:
        return self.with_departures(tr("a smooth regression on {0}").format(_subject(self)))

    def terms(self, proxies: Floats) -> list[Dense]:
        surface = self._surface.terms(self._surface.at(proxies), self._variance)
        return [Dense(np.ones((len(proxies), 1))), *surface]


def _subject(trend: PenalisedTrend) -> str:
    several = trend.training.sample.proxies.shape[1] > 1
    return tr("the predictors") if several else tr("the predictor")
