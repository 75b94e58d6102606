"""The interface that every way of predicting from position shares."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, Ints, as_points, as_values
from ...data.grid import Grid
from ...errors import InputError
from ...language import tr
from ...progress import Progress, silent

_Self = TypeVar("_Self", bound="Interpolator")


class Interpolator(ABC):
    """Settings go in the constructor, the sample in `fit`, and places in `predict`."""

    model_based = False
    """Whether the predictions rest on a model of the surface instead of on the design."""

    xy: Floats
    values: Floats
    weights: Floats

    def fit(
        self: _Self, xy: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None
    ) -> _Self:
        """Take the sample. `weights` are design weights, 1/π; by default they are equal."""
        self.xy = as_points(xy)
        count = len(self.xy)
        if count == 0:
            raise InputError(tr("The sample is empty."), tr("Give at least one measured point."))
        self.values = as_values(values, count, tr("marks"))
        self.weights = (
            np.ones(count) if weights is None else as_values(weights, count, tr("weights"))
        )
        if (self.weights <= 0).any():
            raise InputError(
                tr("Some weights are zero or negative."), tr("Give every point a positive weight.")
            )
        self._prepare()
        return self

    @abstractmethod
    def _prepare(self) -> None:
        """Build what `predict` needs from `xy`, `values` and `weights`."""

    @abstractmethod
    def describe(self) -> str:
        """A lower-case phrase for a sentence, such as "inverse distance with power 3"."""

    @abstractmethod
    def predict(self, xy: ArrayLike, progress: Progress = silent) -> Floats:
        """The prediction at each position."""

    @abstractmethod
    def leave_one_out(self, rows: Ints | None = None, progress: Progress = silent) -> Floats:
        """Each sample point in `rows` (default: all) predicted from all the others."""

    def predict_grid(self, grid: Grid, progress: Progress = silent) -> Floats:
        """The prediction at each cell centre, as rows × columns."""
        return self.predict(grid.centres(), progress).reshape(grid.shape)
