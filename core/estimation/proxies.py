"""The proxies that an estimator may lean on, and their totals over the stand."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..language import tr
from .estimators import Estimator
from .frame import Frame


class ProxyTotals:
    """Checks that a survey's proxies suit an estimator.

    Args:
        frame: The survey.
        given: The total of each proxy over the stand. By default the sums of a whole list.

    Attributes:
        count: The number of proxies.
        totals: Their totals, or None if these are not known.
    """

    def __init__(self, frame: Frame, given: ArrayLike | None) -> None:
        self._frame = frame
        self._values = frame.survey.proxies
        self.count = self._values.shape[1]
        self.totals: Floats | None = self._values.sum(axis=0) if frame.complete else None
        if given is not None:
            self.totals = np.atleast_1d(np.asarray(given, dtype=float))
            if self.totals.shape != (self.count,):
                raise InputError(
                    tr("There are {0} predictors but {1} predictor totals.").format(
                        self.count, self.totals.size
                    ),
                    tr("Give one total for each predictor."),
                )

    def several(self, estimator: Estimator) -> tuple[Floats, Floats]:
        """The proxies of all rows, known at least in the counted ones, and their totals."""
        if self.count == 0:
            raise InputError(
                tr("The {0} needs a predictor.").format(estimator.describe()),
                tr("Give a variable that is known for every tree, or choose another estimator."),
            )
        if self.totals is None:
            raise InputError(
                tr("The {0} needs the predictor's total.").format(estimator.describe()),
                tr("Give the list of all trees, or that total over the stand."),
            )
        counted = self._values[self._frame.counted]
        if not (np.isfinite(counted).all() and np.isfinite(self.totals).all()):
            raise InputError(
                tr("The predictor is missing for some trees."),
                tr("Fill it in, or leave the predictor out."),
            )
        return self._values, self.totals

    def single(self, estimator: Estimator) -> tuple[Floats, float]:
        """The same for the estimators that take one proxy. Without any, a ratio takes π."""
        if self.count == 0 and estimator is Estimator.RATIO:
            size_measure = self.size_measure()
            if size_measure is not None:
                return size_measure
        values, totals = self.several(estimator)
        if self.count > 1:
            raise InputError(
                tr("The {0} takes one predictor, not {1}.").format(
                    estimator.describe(), self.count
                ),
                tr("Choose one, or use the regression estimator."),
            )
        return values[:, 0], float(totals[0])

    def size_measure(self) -> tuple[Floats, float] | None:
        """The probabilities as a proxy, with their total over the stand if that is known."""
        frame = self._frame
        pi = frame.survey.probabilities
        if pi is None:
            return None
        if frame.complete and np.isfinite(pi).all():
            return pi, float(pi.sum())
        if frame.size and np.nanmin(pi) == np.nanmax(pi):
            return np.ones(len(pi)), frame.size
        return None
