"""Ordinary kriging, the model-based yardstick."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_points
from ..errors import InputError, LimitError
from ..interpolator import Interpolator, Tuning
from ..language import tr
from ..libraries import spatial
from ..progress import Progress, part, silent
from .automatic import automatic_variogram
from .model import Variogram
from .systems import Nearest, Patches, Sites, Whole

MAX_WHOLE = 1000
"""Samples with more positions than this are kriged locally."""
_CHUNK = 2**18  # targets


class OrdinaryKriging(Interpolator):
    """The best linear unbiased predictor for a stationary field with an unknown mean.

    The prediction is Σ λ_i·y_i, with the λ that sum to 1 and give the smallest error variance under
    `variogram`. Without one, it is fitted to the sample, design-weighted when the weights vary;
    the weights play no other part. `neighbours` limits each prediction to that many nearest
    positions. With 0, all are used up to 1,000 positions, and smoothly blended local
    neighbourhoods beyond. A target on top of sample points gets the mean of their marks.
    """

    model_based = True
    always_weighted = True

    fitted_variogram: Variogram
    """The variogram in use, given or fitted."""

    def __init__(self, variogram: Variogram | None = None, neighbours: int = 0) -> None:
        if neighbours < 0:
            raise InputError(
                tr("The number of neighbours is {0}.").format(neighbours),
                tr("Give a positive number, or 0 for all."),
            )
        self.variogram = variogram
        self.neighbours = neighbours

    @classmethod
    def label(cls) -> str:
        return tr("Ordinary kriging (model-based)")

    @classmethod
    def from_tuning(cls, tuning: Tuning) -> Interpolator | None:
        return cls(neighbours=tuning.neighbours)

    def _prepare(self) -> None:
        self.fitted_variogram = self.variogram or automatic_variogram(
            self.xy, self.values, self.weights
        )
        positions, self._site_of, counts = np.unique(
            self.xy[:, 0] + 1j * self.xy[:, 1], return_inverse=True, return_counts=True
        )
        self._centre = float(np.median(self.values))
        means = np.bincount(self._site_of, self.values - self._centre) / counts
        self._sites = Sites(np.column_stack([positions.real, positions.imag]), means, counts)
        self._tree = spatial.cKDTree(self._sites.xy)
        self._system = self._choose_system()

    def _choose_system(self) -> Whole | Nearest | Patches:
        share = self.fitted_variogram.nugget_share
        unit = replace(self.fitted_variogram, nugget=share, partial_sill=1 - share)
        count = len(self._sites.xy)
        if not 0 < self.neighbours < count:
            return Whole(self._sites, unit) if count <= MAX_WHOLE else Patches(self._sites, unit)
        if self.neighbours > MAX_WHOLE:
            raise LimitError(
                tr("Kriging takes at most {0:,} neighbours, not {1:,}.").format(
                    MAX_WHOLE, self.neighbours
                ),
                tr("Give fewer, or 0 to have the neighbourhood chosen."),
            )
        return Nearest(self._sites, unit, self.neighbours)

    def describe(self) -> str:
        if self.neighbours:
            return tr("ordinary kriging (model-based) from the {0} nearest points").format(
                self.neighbours
            )
        return tr("ordinary kriging (model-based)")

    def predict(self, xy: ArrayLike, progress: Progress = silent) -> Floats:
        targets = as_points(xy)
        result = np.empty(len(targets))
        for start in range(0, len(targets), _CHUNK):
            chunk = targets[start : start + _CHUNK]
            step = part(progress, start / len(targets), (start + len(chunk)) / len(targets))
            predicted = self._system.predict(chunk, step)
            distances, nearest = self._tree.query(chunk, distance_upper_bound=1e-100)
            predicted[distances == 0] = self._sites.means[nearest[distances == 0]]
            result[start : start + _CHUNK] = predicted
        return result + self._centre

    def leave_one_out(self, rows: Ints | None = None, progress: Progress = silent) -> Floats:
        """Each sample point in `rows` predicted from the others, under the same variogram."""
        return self._left_out(rows, progress)[0] + self._centre

    def leave_one_out_variance(
        self, rows: Ints | None = None, progress: Progress = silent
    ) -> Floats:
        """The kriging variance of each of the predictions of `leave_one_out`."""
        return self._left_out(rows, progress)[1] * self.fitted_variogram.sill

    def _left_out(self, rows: Ints | None, progress: Progress) -> Floats:
        if len(self.xy) < 2:
            raise InputError(
                tr("One point cannot be predicted from the others."),
                tr("Give at least two measured points."),
            )
        chosen = slice(None) if rows is None else rows
        sites, marks = self._site_of[chosen], self.values[chosen] - self._centre
        others = self._sites.counts[sites] - 1
        alone = others == 0
        result = np.empty((2, len(sites)))
        if alone.any():
            result[:, alone] = self._system.leave_one_out(sites[alone], progress)
        means, others = self._sites.means[sites[~alone]], others[~alone]
        result[0, ~alone] = means + (means - marks[~alone]) / others
        result[1, ~alone] = self.fitted_variogram.nugget_share * (1 + 1 / others)
        return result
