"""Many estimates at once, as arrays, and the rows of a table that they give."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats, check_confidence
from ..libraries import special
from .totals import Basis, Estimate, LargeSample

_ROUNDING = 1e-12  # of an estimate: a standard error below this is 0


class Figures(NamedTuple):
    """Estimates as arrays of one shape; NaN where the sample cannot tell.

    Attributes:
        values: The totals, means or ratios.
        variances: Their sampling variances.
        freedom: The degrees of freedom of those: an array, or one number for all.
    """

    values: Floats
    variances: Floats
    freedom: Any

    @property
    def errors(self) -> Floats:
        """The standard errors."""
        return np.sqrt(self.variances)

    @property
    def spread(self) -> Flags:
        """Where there is a variance, and it is more than rounding."""
        return self.variances > (_ROUNDING * self.values) ** 2

    def times(self, factors: Any) -> Figures:
        """The same in another unit, such as totals from means and their areas."""
        return Figures(self.values * factors, self.variances * factors**2, self.freedom)

    def plus(self, variances: Any, freedom: Any) -> Figures:
        """With a further, independent error, and Satterthwaite's (1946) degrees of freedom."""
        both = self.variances + variances
        parts = self.variances**2 / self.freedom + variances**2 / freedom
        joint = np.where(variances > 0, ratio(both**2, parts), self.freedom)
        return Figures(self.values, both, joint)


class Intervals:
    """How the confidence intervals of some values are made.

    Args:
        confidence: Their level, in percent.
        signed: For each value, whether it can be negative. If not, its intervals stop at 0.
    """

    def __init__(self, confidence: float, signed: Any) -> None:
        check_confidence(confidence)
        self.confidence = confidence
        self._signed = signed

    def estimates(
        self,
        totals: Figures,
        means: Figures,
        counts: Any,
        basis: tuple[Any, Any, Any],
        published: Sequence[Floats] = (),
    ) -> list[Estimate]:
        """An estimate for each of the `totals`, which are (..., values), in reading order.

        `counts` and the three fields of the `Basis` are numbers, or arrays that broadcast. So
        are the two fields of a regression's `LargeSample`, in `published`.
        """
        freedom, places = np.unique(totals.freedom, return_inverse=True)
        t = student_t(freedom, self.confidence)[places]
        least = np.where(np.logical_not(self._signed) & (totals.values >= 0), 0, -np.inf)
        arrays = (counts, totals.values, totals.errors, means.values, means.errors)
        fields = np.broadcast_arrays(*arrays, t.reshape(np.shape(totals.freedom)), least, *basis)
        columns = [field.ravel().tolist() for field in fields]
        errors = (
            [map(LargeSample, *(each.ravel().tolist() for each in published))] if published else []
        )
        return list(map(Estimate, *columns[:-3], map(Basis, *columns[-3:]), *errors))


def student_t(freedom: Any, confidence: float) -> Any:
    """Half the width of an interval in standard errors, for a `confidence` in percent."""
    return special.stdtrit(freedom, 0.5 + confidence / 200)


def ratio(above: Any, below: Any) -> Floats:
    """One over the other, with NaN where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)
