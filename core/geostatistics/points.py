"""Ways of ordering, grouping and thinning a sample that the geostatistical methods share."""

from __future__ import annotations

import math
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_positive, as_values
from ..data.grid import Bounds
from ..language import tr

_Item = TypeVar("_Item")

GROUP_SIZE = 250
"""Points in a group whose covariance matrix is factorised: that takes some milliseconds."""
EQUAL_WEIGHTS = 1e-6
"""Design weights that differ by less than this share were equal before they were stored."""
JITTER = 1e-9
"""This share of the sill, added to each variance, keeps a Gaussian model solvable."""
SQUARES_FLOOR = 1e-300
"""The floor of a sum of squares, which keeps its logarithm finite on constant marks."""


def as_weights(weights: ArrayLike | None, count: int) -> Floats:
    """Positive design weights, scaled so that the largest is 1; all 1 when none are given."""
    if weights is None:
        return np.ones(count)
    numbers = as_positive(as_values(weights, count, tr("weights")), tr("weights"))
    return numbers / numbers.max(initial=0)


def diagonal(xy: Floats) -> float:
    """The diagonal of the rectangle around the points."""
    bounds = Bounds.around(xy)
    return math.hypot(bounds.width, bounds.height)


def fixed_order(xy: Floats, *columns: Floats) -> Ints:
    """An order of the points that does not depend on the order of the rows."""
    return np.lexsort((*columns, xy[:, 1], xy[:, 0]))


def compact_groups(xy: Floats, size: int) -> list[Ints]:
    """The rows in groups of at most `size`, made by halving along the longer side."""
    groups: list[Ints] = []
    waiting: list[Ints] = [np.arange(len(xy))]
    while waiting:
        rows = waiting.pop()
        if len(rows) <= size:
            groups.append(rows)
        else:
            along = xy[rows, np.ptp(xy[rows], axis=0).argmax()]
            waiting += np.array_split(rows[np.argsort(along, kind="stable")], 2)
    return groups


def evenly(items: list[_Item], count: int) -> list[_Item]:
    """At most `count` of the items, taken at even steps."""
    count = min(count, len(items))
    return [items[(2 * i + 1) * len(items) // (2 * count)] for i in range(count)]


def representative_groups(xy: Floats, size: int, count: int) -> list[Ints]:
    """Stand-ins for a large sample, each of at most `size` rows.

    Up to `count` compact groups show the short distances, and one last group, spread over the
    whole sample, shows the long ones.
    """
    groups = compact_groups(xy, size)
    if len(groups) == 1:
        return groups
    spread = np.concatenate(groups)[np.linspace(0, len(xy) - 1, size).astype(np.intp)]
    return [*evenly(groups, count), spread]
