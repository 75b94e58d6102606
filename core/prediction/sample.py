"""The measured points that a map is made from."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, Labels, as_points, as_values
from ..errors import InputError
from ..language import tr


class Sample:
    """Positions and marks, and optionally probabilities, proxies and groups (species).

    `proxies` has a column for each proxy, with NaN where one is missing.
    """

    def __init__(
        self,
        xy: ArrayLike,
        marks: ArrayLike,
        probabilities: ArrayLike | None = None,
        proxies: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> None:
        self.xy = as_points(xy)
        count = len(self.xy)
        self.marks = as_values(marks, count, tr("marks"))
        self.probabilities = np.ones(count)
        if probabilities is not None:
            self.probabilities = as_values(probabilities, count, tr("probabilities"))
        if (self.probabilities <= 0).any():
            raise InputError(
                tr("Some probabilities are zero or negative."),
                tr("Give every point the positive probability that it was drawn with."),
            )
        self.proxies = as_proxies(proxies, count)
        self.groups = as_groups(groups, count)

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def weights(self) -> Floats:
        """Design weights 1/π, scaled to a mean of 1."""
        weights = self.probabilities.min() / self.probabilities
        return weights / weights.mean()

    @property
    def unequal(self) -> bool:
        """Whether the probabilities differ by more than rounding."""
        return bool(self.probabilities.max() > 1.001 * self.probabilities.min())

    def subset(self, rows: Ints | Flags) -> Sample:
        return Sample(
            self.xy[rows],
            self.marks[rows],
            self.probabilities[rows],
            self.proxies[rows],
            self.groups[rows],
        )

    def canonical_order(self) -> Ints:
        """An order that depends on the points alone, so that their row order never matters."""
        keys = (*self.proxies.T, self.probabilities, self.marks, self.xy[:, 1], self.xy[:, 0])
        return np.lexsort(keys)


def as_proxies(proxies: ArrayLike | None, count: int) -> Floats:
    """Proxies as a (count, p) array; None gives p = 0."""
    table = np.empty((count, 0)) if proxies is None else np.asarray(proxies, dtype=float)
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or len(table) != count:
        raise InputError(
            tr("The proxies have the shape {0}.").format(table.shape),
            tr("Give a row for each of the {0} points.").format(count),
        )
    return table


def as_groups(groups: ArrayLike | None, count: int) -> Labels:
    """Group labels as text; "" means no group."""
    labels = np.full(count, "") if groups is None else np.asarray(groups).astype(str, copy=False)
    if labels.shape != (count,):
        raise InputError(
            tr("The groups have the shape {0}.").format(labels.shape),
            tr("Give a label for each of the {0} points.").format(count),
        )
    return labels


def effective_size(weights: Floats) -> float:
    """Kish's (Σw)² / Σw²: the size of an equal-weight sample that is as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))


def root_mean_square(values: Floats, weights: Floats) -> float:
    return float(np.sqrt(weights @ values**2 / weights.sum()))


def representative_rows(count: int, most: int) -> Ints:
    """All rows, or a fixed scatter of `most` of them that stands for all."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))
