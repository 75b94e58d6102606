"""Ordinary kriging, the model-based yardstick."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, as_points
from ..blocks import blocks
from ..data.sets import distinct_places
from ..errors import InputError, LimitError
from ..interpolator import Interpolator, Tuning
from ..language import tr
from ..libraries import spatial
from ..progress import Progress, silent
from .automatic import automatic_variogram
from .model import Variogram
from .systems import BlendedNeighbourhoods, GlobalNeighbourhood, MovingNeighbourhood, Sites

MAX_WHOLE = 1000
"""Samples with more positions than this are kriged locally."""
_CHUNK = 2**18  # targets at a time, which bounds the memory
_ON_TOP = 1e-100  # a search radius that finds coincident points only


class OrdinaryKriging(Interpolator):
    """The best linear unbiased predictor for a stationary field with an unknown mean.

    The prediction is Σ λ_i·y_i, with the λ that sum to 1 and give the smallest error variance. A
    target on top of sample points gets the mean of their marks.

    Args:
        variogram: By default it is fitted to the sample, design-weighted when the weights vary.
            The weights play no other part.
        neighbours: Limits each prediction to that many nearest positions. With 0, all are used up
            to 1,000 positions, and smoothly blended local neighbourhoods beyond.

    Example:
        >>> from designmap.core.geostatistics import CovarianceModel
        >>> variogram = Variogram(CovarianceModel.EXPONENTIAL, nugget=0, partial_sill=1, range=5)
        >>> fitted = OrdinaryKriging(variogram).fit([[0, 0], [4, 0]], [10, 20])
        >>> fitted.predict([[1, 0], [2, 0]]).round(1).tolist()
        [12.5, 15.0]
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
        positions, self._site_of, counts = distinct_places(self.xy)
        self._centre = float(np.median(self.values))
        means = np.bincount(self._site_of, self.values - self._centre) / counts
        self._sites = Sites(positions, means, counts)
        self._tree = spatial.cKDTree(self._sites.xy)
        self._system = self._choose_system()

    def on_rows(self, rows: Flags) -> Interpolator:
        kriging = OrdinaryKriging(self.fitted_variogram, self.neighbours)
        return kriging.fit(self.xy[rows], self.values[rows])

    def _choose_system(self) -> GlobalNeighbourhood | MovingNeighbourhood | BlendedNeighbourhoods:
        share = self.fitted_variogram.nugget_share
        unit = replace(self.fitted_variogram, nugget=share, partial_sill=1 - share)
        count = len(self._sites.xy)
        if not 0 < self.neighbours < count:
            return (
                GlobalNeighbourhood(self._sites, unit)
                if count <= MAX_WHOLE
                else BlendedNeighbourhoods(self._sites, unit)
            )
        if self.neighbours > MAX_WHOLE:
            raise LimitError(
                tr("Kriging takes at most {0:,} neighbours, not {1:,}.").format(
                    MAX_WHOLE, self.neighbours
                ),
                tr("Give fewer, or 0 to have the neighbourhood chosen."),
            )
        return MovingNeighbourhood(self._sites, unit, self.neighbours)

    def describe(self) -> str:
        if self.neighbours:
            return tr("ordinary kriging (model-based) from the {0} nearest points").format(
                self.neighbours
            )
        return tr("ordinary kriging (model-based)")

    def predict(self, xy: ArrayLike, progress: Progress = silent) -> Floats:
        targets = as_points(xy)
        result = np.empty(len(targets))
        for block, step in blocks(len(targets), _CHUNK, progress):
            chunk = targets[block]
            predicted = self._system.predict(chunk, step)
            distances, nearest = self._tree.query(chunk, distance_upper_bound=_ON_TOP)
            predicted[distances == 0] = self._sites.means[nearest[distances == 0]]
            result[block] = predicted
        return result + self._centre

    def leave_one_out(self, rows: Ints | None = None, progress: Progress = silent) -> Floats:
        """Each sample point in `rows` predicted from the others, under the same variogram."""
        return self._left_out(rows, progress)[0] + self._centre

    def leave_one_out_variance(
        self, rows: Ints | None = None, progress: Progress = silent
    ) -> Floats:
        """The kriging variance of each of the predictions of `leave_one_out` at `rows`."""
        return self._left_out(rows, progress)[1] * self.fitted_variogram.sill

    def _left_out(self, rows: Ints | None, progress: Progress) -> Floats:
        """Two rows: the centred predictions, and their variances for a sill of 1.

        A point that shares its position gets the mean of the other marks there.
        """
        if len(self.xy) < 2:
            raise InputError(
                tr("One point cannot be predicted from the others."),
                tr("Give at least two measured points."),
            )
        chosen = slice(None) if rows is None else rows
        sites = self._site_of[chosen]
        marks = self.values[chosen] - self._centre
        others = self._sites.counts[sites] - 1
        alone = others == 0
        result = np.empty((2, len(sites)))
        if alone.any():
            result[:, alone] = self._system.leave_one_out(sites[alone], progress)
        means = self._sites.means[sites[~alone]]
        others = others[~alone]
        result[0, ~alone] = means + (means - marks[~alone]) / others
        result[1, ~alone] = self.fitted_variogram.nugget_share * (1 + 1 / others)
        return result
