"""The designs that take no notice of distances."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..errors import InputError
from ..findings import Finding
from ..language import tr
from ..progress import Progress
from .design import Design, Sampler
from .probabilities import proportional_allocation


class SimpleRandom(Design):
    """Every set of `size` points is equally likely."""

    code = "simple"
    uses_measure = False

    @classmethod
    def label(cls) -> str:
        return tr("Simple random")

    @classmethod
    def describe(cls) -> str:
        return tr("simple random sampling")

    def simple_strata(self) -> Ints:
        return np.zeros(len(self.xy), dtype=np.intp)

    def _sampler(self, rng: np.random.Generator, replicates: int) -> Sampler:
        pattern = np.arange(len(self.xy)) < self.size
        return lambda count, progress: rng.permuted(np.tile(pattern, (count, 1)), axis=1)


class Stratified(Design):
    """A simple random sample in each stratum, with proportional allocation.

    Without strata, the points' bounding box is cut into `grid` × `grid` cells, numbered from 1
    row by row from the top left. Every stratum that holds a point gets at least one.

    Args:
        size: The number of points to select in all strata together.
        grid: The cells a side.
    """

    code = "stratified"
    uses_strata = True
    uses_measure = False

    codes: Ints
    """The stratum of each point, as a position in `counts` and `allocation`."""
    counts: Ints
    """The number of points in each stratum."""
    allocation: Ints
    """How many of them are selected."""

    def __init__(self, size: int, grid: int = 4) -> None:
        super().__init__(size)
        self.grid = grid

    @classmethod
    def configured(cls, size: int, grid: int) -> Stratified:
        return cls(size, grid)

    @classmethod
    def label(cls) -> str:
        return tr("Stratified")

    @classmethod
    def describe(cls) -> str:
        return tr("stratified random sampling")

    def simple_strata(self) -> Ints:
        return self.codes

    def warnings(self) -> list[Finding]:
        lone = int(((self.allocation == 1) & (self.counts > 1)).sum())
        wording = tr(
            "{0} of the {1} strata get one tree only, so the sampling error of a total "
            "will be rough. Use a larger sample or fewer strata."
        )
        return [Finding("one-in-stratum", wording.format(lone, len(self.counts)))] if lone else []

    def _prepare(self) -> None:
        self.strata = grid_cells(self.xy, self.grid) if self._strata is None else self._strata
        if self.strata.shape != (len(self.xy),):
            raise InputError(
                tr("The strata do not hold one label for each point."),
                tr("Give every point a stratum."),
            )
        _, self.codes, self.counts = np.unique(self.strata, return_inverse=True, return_counts=True)
        self.allocation = proportional_allocation(self.counts, self.size)
        self.probabilities = (self.allocation / self.counts)[self.codes]

    def _sampler(self, rng: np.random.Generator, replicates: int) -> Sampler:
        ends = np.cumsum(self.counts) - self.counts + self.allocation
        leading = np.arange(len(self.xy)) < np.repeat(ends, self.counts)

        def sample(count: int, progress: Progress) -> Flags:
            order = shuffled_within(np.broadcast_to(self.codes, (count, len(self.xy))), rng)
            samples = np.empty(order.shape, dtype=bool)
            np.put_along_axis(samples, order, leading[None, :], axis=1)
            return samples

        return sample


class Poisson(Design):
    """3P sampling: each point enters by itself, with π = x / M. `size` is the expected size."""

    code = "3p"
    needs_probabilities = True
    independent = True
    fixed_size = False

    @classmethod
    def label(cls) -> str:
        return tr("3P (Poisson)")

    @classmethod
    def describe(cls) -> str:
        return tr("3P (Poisson) sampling")

    @property
    def kz(self) -> float:
        """M, which cruisers call KZ: the size from which a tree is sure to be measured."""
        if self._measure is None:
            return len(self.xy) / self.size
        smallest = self._measure.argmin()
        return float(self._measure[smallest] / self.probabilities[smallest])

    def notes(self) -> list[str]:
        return [tr("M (KZ) is {0}.").format(f"{self.kz:.6g}")]

    def _sampler(self, rng: np.random.Generator, replicates: int) -> Sampler:
        return lambda count, progress: rng.random((count, len(self.xy))) < self.probabilities


class ProportionalToSize(Design):
    """Systematic sampling along the list in random order (Hartley and Rao 1962)."""

    code = "pps"
    needs_probabilities = True

    @classmethod
    def label(cls) -> str:
        return tr("Proportional to size, fixed sample size")

    @classmethod
    def describe(cls) -> str:
        return tr("fixed-size sampling proportional to size")

    def _sampler(self, rng: np.random.Generator, replicates: int) -> Sampler:
        def sample(count: int, progress: Progress) -> Flags:
            order = rng.permuted(np.tile(np.arange(len(self.xy)), (count, 1)), axis=1)
            return systematic(self.probabilities, order, rng)

        return sample


def grid_cells(xy: Floats, side: int) -> Ints:
    """The number of each point's cell, with the bounding box cut into `side` × `side`."""
    if side < 1:
        raise InputError(
            tr("The grid has {0} cells a side.").format(side), tr("Give at least 1 cell a side.")
        )
    spans = np.ptp(xy, axis=0)
    shares = (xy - xy.min(axis=0)) / np.where(spans > 0, spans, 1)
    column, row = np.minimum((shares * side).astype(np.intp), side - 1).T
    return (side - 1 - row) * side + column + 1


def shuffled_within(groups: Ints, rng: np.random.Generator) -> Ints:
    """For each row, the order that sorts it by group, and at random inside a group."""
    return np.argsort(groups + 0.5 * rng.random(groups.shape), axis=1)


def systematic(probabilities: Floats, order: Ints, rng: np.random.Generator) -> Flags:
    """Lay the π end to end in each row's `order` and select at u, u + 1, ..., with u uniform."""
    sure = probabilities >= 1
    lengths = np.where(sure, 0, probabilities)
    size = round(float(lengths.sum()))
    ends = np.minimum(np.cumsum(lengths[order], axis=1), size)
    ends[ends == ends[:, -1:]] = size  # rounding must not lose the last selection
    passed = np.ceil(ends - rng.random((len(order), 1)))
    samples = np.empty(order.shape, dtype=bool)
    np.put_along_axis(samples, order, np.diff(passed, axis=1, prepend=0) > 0, axis=1)
    return samples | sure
