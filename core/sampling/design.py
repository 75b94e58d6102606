"""The interface that every design on a list of points shares."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, Labels, as_points, as_values
from ..blocks import blocks
from ..errors import InputError
from ..findings import Finding
from ..language import tr
from ..limits import check_replicates
from ..progress import Progress, silent
from .probabilities import check_size, proportional_probabilities
from .variance import Variance, fixed_size, independent_selections, local

_Self = TypeVar("_Self", bound="Design")
_BATCH = 200_000  # points times replicates drawn side by side: about what stays in the cache

Sampler = Callable[[int, Progress], Flags]
"""Draws that many samples, one a row."""


class AnyDesign(ABC):
    """What the toolbox asks of a design, be it for a list of points or for plots in an area."""

    code: str
    """What the field `design` of a drawn layer holds. Users' files keep it, so it never changes."""

    fixed_size = True
    """Whether every sample has exactly `size` points; otherwise that is the expected number."""

    uses_positions = False
    """Whether the sample is spread in space, so that its variance needs the positions."""

    independent = False
    """Whether each point or place is selected by itself, whatever happens to the others."""

    def __init__(self, size: int) -> None:
        self.size = size

    @classmethod
    def label(cls) -> str:
        """The entry in a dialog's list of designs. By default `describe`, with a capital."""
        phrase = cls.describe()
        return phrase[:1].upper() + phrase[1:]

    @classmethod
    @abstractmethod
    def describe(cls) -> str:
        """A phrase for a sentence, such as "simple random sampling"."""


class Design(AnyDesign):
    """Settings go in the constructor and the population in `fit`; `draw` gives a sample.

    Args:
        size: The number of points to select, or its expectation.

    Example:
        >>> from designmap.core.sampling import ProportionalToSize
        >>> design = ProportionalToSize(2).fit([(0, 0), (5, 0), (9, 3)], measure=[10, 30, 80])
        >>> design.probabilities.round(2).tolist()
        [0.25, 0.75, 1.0]
        >>> int(design.draw(np.random.default_rng(1)).sum())
        2
    """

    uses_measure = True
    """Whether a size measure makes the probabilities unequal."""

    uses_strata = False
    """Whether the sample is drawn stratum by stratum. The fitted design then has `strata`."""

    uses_balance = False
    """Whether the sample reproduces the totals of balancing variables."""

    needs_probabilities = False
    """Whether the design is there to give unequal probabilities, so none may be assumed."""

    xy: Floats
    probabilities: Floats
    """The chance of each point to be in the sample, above 0 and at most 1."""

    strata: Labels
    """The stratum of each point, if the design `uses_strata`."""

    @classmethod
    def configured(cls: type[_Self], size: int, grid: int) -> _Self:
        """The design with the toolbox's settings, of which it takes those it has a use for.

        Args:
            size: The number of points to select.
            grid: The cells a side of the grid that serves when no strata are given.
        """
        return cls(size)

    def fit(
        self: _Self,
        xy: ArrayLike,
        measure: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        balance: ArrayLike | None = None,
    ) -> _Self:
        """Take the population. A design ignores the arguments that it has no use for.

        Args:
            xy: The positions, as (points, 2), in planar units.
            measure: A positive size for each point, in any unit. By default all are equal.
            strata: A label for each point.
            balance: One column for each variable to balance on.
        """
        self.xy = as_points(xy)
        count = len(self.xy)
        check_size(self.size, count)
        if self.size != int(self.size):
            raise InputError(
                tr("The sample size is {0}.").format(self.size), tr("Give a whole number.")
            )
        self.size = int(self.size)
        self._measure: Floats | None = None
        if measure is not None and self.uses_measure:
            self._measure = as_values(measure, count, tr("size measures"))
        self._strata: Labels | None = None if strata is None else np.asarray(strata)
        self._balance: Floats | None = None if balance is None else np.asarray(balance, dtype=float)
        self._prepare()
        return self

    def resized(self: _Self, size: int) -> _Self:
        """The same design on the same population, with another sample size."""
        other = copy.copy(self)
        other.size = size
        return other.fit(self.xy, self._measure, self._strata, self._balance)

    def draw(self, rng: np.random.Generator, progress: Progress = silent) -> Flags:
        """One sample: true at the selected points."""
        return self.draw_many(rng, 1, progress)[:, 0]

    def draw_many(
        self, rng: np.random.Generator, replicates: int, progress: Progress = silent
    ) -> Flags:
        """Independent samples, as points × replicates. Much faster than calling `draw` as often.

        Args:
            rng: The source of random numbers.
            replicates: The number of samples.
            progress: Told the finished share of the work.
        """
        check_replicates(replicates)
        sampler = self._sampler(rng, replicates)
        samples = np.empty((replicates, len(self.xy)), dtype=bool)
        for block, share in blocks(replicates, _BATCH // len(self.xy), progress):
            samples[block] = sampler(block.stop - block.start, share)
            share(1)
        return samples.T

    @classmethod
    def variance(cls, pi: Floats, strata: Ints, xy: Floats) -> Variance:
        """The variance estimator for a total. By default it follows from the design's flags.

        Args:
            pi: The probability of each measured point that was left to chance.
            strata: The number of its stratum; all 0 unless the design `uses_strata`.
            xy: Its position; known for all if the design `uses_positions`.
        """
        if cls.independent:
            return independent_selections(pi)
        if cls.uses_positions:
            return local(xy)
        return fixed_size(pi, strata)

    def simple_strata(self) -> Ints | None:
        """Each point's stratum number if the design is simple random within strata, else None.

        Simulations have exact formulas for such designs and for `independent` ones, and can list
        their samples. For any other design they draw samples.
        """
        return None

    def notes(self) -> list[str]:
        """Sentences on the fitted design that a cruiser wants to have."""
        return []

    def warnings(self) -> list[Finding]:
        """What is unwise in the fitted design. A `Finding` is a sentence with a code."""
        return []

    def _prepare(self) -> None:
        """Set `probabilities`, and whatever else all draws share."""
        if self._measure is None:
            self.probabilities = np.full(len(self.xy), self.size / len(self.xy))
        else:
            self.probabilities = proportional_probabilities(self._measure, self.size)

    @abstractmethod
    def _sampler(self, rng: np.random.Generator, replicates: int) -> Sampler:
        """The function that will be asked for `replicates` samples, a batch at a time."""
