"""The interface that every way of predicting from position shares."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Flags, Floats, Ints, as_points, as_values
from .data.grid import Grid
from .errors import InputError
from .language import tr
from .progress import Progress, silent

_Self = TypeVar("_Self", bound="Interpolator")


class Tuning(NamedTuple):
    """What a user can set of a distance function.

    Attributes:
        power: The exponent of distance; 0 leaves it to cross-validation.
        bandwidth: A distance, in the units of the coordinates; 0 leaves it to cross-validation.
        neighbours: How many of the nearest sample points count; 0 means all.
    """

    power: float = 3
    bandwidth: float = 0
    neighbours: int = 0


class Interpolator(ABC):
    """Predicts from position alone.

    Settings go in the constructor, the sample in `fit`, and places in `predict`. The class
    attributes and class methods say how the toolbox offers, tunes and compares it.
    """

    model_based = False
    """Whether the predictions rest on a model of the surface instead of on the design."""
    always_weighted = False
    """Whether it gets the design weights even when the user chooses it by name."""
    tuned_by: tuple[str, ...] = ()
    """Which of "power" and "bandwidth" have an effect on it."""
    compared: tuple[Tuning, ...] = (Tuning(),)
    """The settings that get a row each when methods are compared."""
    comparison_order = 2
    """Among methods with equal errors, the lower is listed first. The simplest has 0."""

    xy: Floats
    values: Floats
    weights: Floats

    @classmethod
    def label(cls) -> str:
        """Its name in the dialogs' list of distance functions."""
        return cls.__name__

    @classmethod
    def from_tuning(cls, tuning: Tuning) -> Interpolator | None:
        """The interpolator that `tuning` sets, or None if it leaves a choice to `search`."""
        return cls()

    @classmethod
    def search(cls, xy: Floats, tuning: Tuning) -> list[Interpolator]:
        """What cross-validation chooses from, for a sample at `xy`, if `from_tuning` gives None."""
        return []

    @classmethod
    def describe_search(cls) -> str:
        """A lower-case phrase for the outcome of `search`, whatever the sample."""
        return tr("{0}, tuned by cross-validation").format(cls.label().lower())

    @classmethod
    def automatic(cls, xy: Floats, neighbours: int) -> list[tuple[Interpolator, float]]:
        """Its candidates for the automatic choice; by default none.

        Args:
            xy: The positions of the sample.
            neighbours: How many of the nearest points may count; 0 means all.

        Returns:
            Unfitted interpolators, each with its complexity: about the number of parameters
            that Akaike's criterion would count. The sample mean has 0.
        """
        return []

    def fit(
        self: _Self, xy: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None
    ) -> _Self:
        """Take the sample.

        Args:
            xy: Positions as (points, 2), in planar units.
            values: The mark or residual at each point, in any unit.
            weights: Design weights, 1/π, on any scale. By default they are equal.

        Returns:
            The interpolator itself.
        """
        self.xy = as_points(xy)
        count = len(self.xy)
        if count == 0:
            raise InputError(tr("The sample is empty."), tr("Give at least one measured point."))
        self.values = as_values(values, count, tr("measured values"))
        self.weights = np.ones(count)
        if weights is not None:
            self.weights = as_values(weights, count, tr("weights"))
        if (self.weights <= 0).any():
            raise InputError(
                tr("Some weights are zero or negative."), tr("Give every point a positive weight.")
            )
        self._prepare()
        return self

    def on_rows(self, rows: Flags) -> Interpolator:
        """A copy, fitted to some points of this one's sample with all settings kept."""
        return copy.copy(self).fit(self.xy[rows], self.values[rows], self.weights[rows])

    @abstractmethod
    def _prepare(self) -> None:
        """Build what `predict` needs from `xy`, `values` and `weights`."""

    @abstractmethod
    def describe(self) -> str:
        """A lower-case phrase for a sentence, such as "inverse distance with power 3"."""

    @abstractmethod
    def predict(self, xy: ArrayLike, progress: Progress = silent) -> Floats:
        """The prediction at each row of `xy`, in the unit of the values."""

    @abstractmethod
    def leave_one_out(self, rows: Ints | None = None, progress: Progress = silent) -> Floats:
        """Each sample point in `rows` (default: all) predicted from all the others."""

    def predict_grid(self, grid: Grid, progress: Progress = silent) -> Floats:
        """The prediction at each cell centre of `grid`, as rows × columns."""
        return self.predict(grid.centres(), progress).reshape(grid.shape)
