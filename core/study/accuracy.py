"""How well a survey predicts each point, over many samples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Arrays with a value for each point; NaN where no replicate gave one.

    `bias`, `rmse` and `rmse_bias` are those of Fattorini et al. (2019, section 6.3), with their
    signs: a measured point counts with error 0. The others concern unmeasured points only.
    Errors are in the unit of the marks, and positive where the prediction is too high.
    """

    bias: Floats
    rmse: Floats
    rmse_bias: Floats
    """The mean of the RMSE that the method states, less the true RMSE."""
    coverage: Floats
    """The share, 0 to 1, of intervals that held the mark."""
    rmse_unmeasured: Floats
    rmse_stated: Floats
    """The root mean square of the stated RMSE, to set against `rmse_unmeasured`."""
    replicates: int
    checked: int
    """The replicates in which the stated RMSE and the interval were checked."""
    failed: int
    """Further samples, left out because the method could not use them; `failure` says why."""
    failure: str
    unpredicted: float
    """The share of unmeasured points that lay beyond the method's greatest distance."""

    @property
    def mean_abs_bias(self) -> float:
        """The mean over the points of the absolute `bias`."""
        return _mean(np.abs(self.bias))

    @property
    def mean_rmse(self) -> float:
        """The mean over the points of `rmse`."""
        return _mean(self.rmse)

    @property
    def mean_abs_rmse_bias(self) -> float:
        """The mean over the points of the absolute `rmse_bias`."""
        return _mean(np.abs(self.rmse_bias))

    @property
    def mean_coverage(self) -> float:
        """The mean over the points of `coverage`."""
        return _mean(self.coverage)

    @property
    def overall_rmse(self) -> float:
        """The RMSE at an unmeasured point, all points pooled."""
        return _mean(self.rmse_unmeasured**2) ** 0.5

    @property
    def stated_ratio(self) -> float:
        """The stated RMSE over the true one, pooled in the same way; 1 is right."""
        true = self.overall_rmse
        return _mean(self.rmse_stated**2) ** 0.5 / true if true else float("nan")


class Tally:
    """Running sums for each point. Arrays that are added have a column for each replicate."""

    def __init__(self, count: int) -> None:
        self._predicted, self._unmeasured, self._errors, self._squares = np.zeros((4, count))
        self._checked, self._intervals, self._covered = np.zeros((3, count))
        self._stated, self._stated_squares = np.zeros((2, count))
        self.replicates = 0
        self.checked = 0
        self.failed = 0
        self.unpredicted = 0
        self.failure = ""

    def add_errors(
        self, rows: slice | Flags, errors: Floats, unmeasured: Flags, scale: float = 1
    ) -> None:
        """`errors`, in units of `scale`, must be 0 at measured points."""
        self._predicted[rows] += errors.shape[1]
        self._unmeasured[rows] += _counts(unmeasured)
        self._errors[rows] += scale * errors.sum(axis=1).astype(float)
        self._squares[rows] += scale**2 * np.einsum("ij,ij->i", errors, errors).astype(float)

    def add_stated(
        self,
        rows: slice | Flags,
        stated: Floats,
        covered: Flags,
        unmeasured: Flags,
        scale: float = 1,
    ) -> None:
        """The RMSE that the method stated, in units of `scale`, and whether its interval held."""
        self._checked[rows] += stated.shape[1]
        self._intervals[rows] += _counts(unmeasured)
        self._covered[rows] += _counts(covered & unmeasured)
        self._stated[rows] += scale * stated.sum(axis=1).astype(float)
        squares = np.einsum("ij,ij->i", stated * unmeasured, stated)
        self._stated_squares[rows] += scale**2 * squares.astype(float)

    def fail(self, count: int, cause: str) -> None:
        """Count samples that gave no map. The first `cause` is kept."""
        self.failed += count
        self.failure = self.failure or cause

    def accuracy(self) -> Accuracy:
        """The means over the replicates so far."""
        with np.errstate(invalid="ignore"):
            rmse = np.sqrt(self._squares / self._predicted)
            return Accuracy(
                self._errors / self._predicted,
                rmse,
                self._stated / self._checked - rmse,
                self._covered / self._intervals,
                np.sqrt(self._squares / self._unmeasured),
                np.sqrt(self._stated_squares / self._intervals),
                self.replicates,
                self.checked,
                self.failed,
                self.failure,
                float(self.unpredicted / max(self.unpredicted + self._unmeasured.sum(), 1)),
            )


def _counts(flags: Flags) -> Floats:
    return flags.view(np.uint8).sum(axis=1, dtype=np.uint32)


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else float("nan")
