"""The upper canopy: a second summary of a canopy height model.

A plot's mean height mixes the trees' height with their cover. The power mean (mean of h⁴)^¼ follows
the taller crowns and hardly sees the gaps, so the two together tell height from cover. Unlike a
percentile, it is a sum over cells, and costs no more than the mean.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..language import tr

POWER = 4
"""It predicts top height as well as the 95th percentile does. Higher powers follow single cells."""

_LEAST_TOP = 2  # in any unit of length; indices and shares stay under that
_GROUND = (-0.05, 0.25)  # of the top: the lowest cells are near 0 if there are gaps to allow for
_LEAST_ROUGHNESS = 0.08  # canopy models have 0.15 to 0.3; terrain changes far less within a plot
_HEADROOM = 1.5  # times the top: the tallest trees stay under that
_HIGHEST = 1e9  # its power still fits in 32 bits


class Canopy(NamedTuple):
    """A band that looks like a canopy height model.

    Args:
        roughness: The standard deviation of its cells within plots, as a share of its top.
        ceiling: A cell above this may be a bird or a wire.
    """

    roughness: float
    ceiling: float


def upper_title(band: str, of_trees: bool = False) -> str:
    """What users call the second summary of a band."""
    return (tr("{0}: highest point nearby") if of_trees else tr("{0}: upper canopy")).format(band)


def as_canopy(cells: Floats) -> Canopy | None:
    """Judge a band by some cells around each plot, as (plots, cells) with NaN for no data.

    Example:
        >>> crowns = np.array([[0.0, 18, 24, 21], [0, 0, 12, 9]])
        >>> [as_canopy(cells) is not None for cells in (crowns, crowns + 800, crowns - 10)]
        [True, False, False]
    """
    cells = cells[np.isfinite(cells).any(axis=1)]
    if len(cells) == 0:
        return None
    ground, top = np.nanpercentile(cells, [1, 99])
    if top < _LEAST_TOP or not _GROUND[0] <= ground / top <= _GROUND[1]:
        return None
    roughness = np.sqrt(np.nanvar(np.minimum(cells, top), axis=1).mean()) / top
    return Canopy(roughness, _HEADROOM * top) if roughness >= _LEAST_ROUGHNESS else None


def rooted(means: Floats, powers: Ints) -> Floats:
    """Means of cells, as (places, proxies), with the power to which each was raised undone."""
    if powers.max() == 1:
        return means
    return np.where(powers > 1, np.abs(means) ** (1 / powers), means)  # rounding can give -1e-9


def raised(heights: Floats, empty: Flags, ceiling: float) -> Floats:
    """The cells of a window to the `POWER`; 0 for those that are `empty` or below the ground.

    A cell that is above the `ceiling` and far above the median of the nine around it gets that
    median. So a wild cell goes, and a stand that is taller than any plot stays.

    Example:
        >>> heights = np.array([[2.0, 2, 2, 50, 50], [2, 300, 2, 50, 50]])
        >>> (raised(heights, heights < 0, 40) ** (1 / POWER))[1].tolist()
        [2.0, 2.0, 2.0, 50.0, 50.0]
    """
    cells: Floats = np.clip(heights, 0, _HIGHEST)
    np.copyto(cells, 0, where=empty)
    if cells.max() > ceiling:
        rows, columns = np.nonzero(cells > ceiling)
        padded = np.pad(np.where(empty, np.nan, cells), 1, constant_values=np.nan)
        steps = itertools.product(range(3), repeat=2)
        around = np.sort([padded[rows + down, columns + across] for down, across in steps], axis=0)
        medians = around[(np.isfinite(around).sum(axis=0) - 1) // 2, np.arange(len(rows))]
        wild = cells[rows, columns] > _HEADROOM * medians
        cells[rows[wild], columns[wild]] = medians[wild]
    np.square(cells, out=cells)  # twice gives the `POWER`, far quicker than `**`
    return np.square(cells, out=cells)
