"""Which top belongs to which measured stem. All lengths are in metres.

h is a stem's measured height, H a top's height in the canopy model, and d their distance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, representative_rows
from ..libraries import spatial
from ..progress import Progress, silent

MATCHING_DISTANCE = 2.0
"""A top lies no farther from its stem, allowing for lean and for the stem map's error."""

LONGEST_SHIFT = 10.0
"""A satellite receiver under trees seldom places a plot worse."""

_OFFSET_KERNEL = 1.5  # about the scatter of h - H among true pairs
_MOST_PAIRS = 2000  # more tell no more about the mode
_LEAST_TOLERANCE = 3.0  # of h - H about its mode: twice that scatter
_TOLERANCE = 0.25  # of H, for tall trees

_TALLEST = 7  # stems, whose median height is the plot's top height
_CANOPY_SHARE = 2 / 3  # of that height: lower stems seldom have a top, and only add noise
_SHIFT_STEP = 0.5
_OFFSETS = np.arange(-4.0, 5.0)  # the values of h - H that a plot's trees may share
_DISTANCE_SCALE = 3.1  # twice the variance of a top about its stem, along each axis
_HEIGHT_SCALE = 8.0  # twice the variance of h - H
_ODDS = 20  # of a perfect pair against a stem that has no top
_FADED = 5.0  # a top this far from a stem adds nothing to the score
_OTHER_SHIFT = 3.0  # shifts this far apart are different answers
_LEAST_LEAD = 4.0  # in the score, which is a log likelihood ratio
_LEAD_PER_STEM = 1.5  # times the root of the number of stems: the score's noise grows so


class Matches(NamedTuple):
    """The result of `TopMatcher.match`.

    Args:
        tops: The row of each stem's top; -1 if it has none.
        offset: The usual value of h - H; 0 if no top is near any stem.
    """

    tops: Ints
    offset: float


class TopMatcher:
    """Finds the tops of measured stems.

    Args:
        xy: The tops' positions, as (tops, 2).
        heights: Their heights in the canopy model.

    Example:
        >>> matcher = TopMatcher(np.array([[0, 0], [9, 0.0]]), np.array([25, 20.0]))
        >>> stems = np.array([[0.2, 0], [1, 1], [8, 0]])
        >>> matcher.match(stems, np.array([9, 26, 21.0])).tops.tolist()
        [-1, 0, 1]
    """

    def __init__(self, xy: Floats, heights: Floats) -> None:
        self._xy = xy
        self._heights = heights
        self._tree = spatial.cKDTree(xy, balanced_tree=False)

    def match(self, xy: Floats, heights: Floats) -> Matches:
        """Pair stems with tops, one to one.

        The offset is the mode of h - H over all near pairs, weighted by min(h, H)² exp(-d² / 2),
        since tall and near stems are the likeliest owners. Among the pairs that agree with it, the
        tallest stem takes its nearest free top first.

        Args:
            xy: The stems' positions, as (stems, 2).
            heights: Their measured heights.
        """
        near = self._tree.query_ball_point(xy, MATCHING_DISTANCE)
        stems = np.repeat(np.arange(len(xy)), [len(each) for each in near])
        owned = np.full(len(xy), -1)
        if not len(stems):
            return Matches(owned, 0.0)
        tops = np.concatenate(near).astype(np.intp)
        distances = np.hypot(*(xy[stems] - self._xy[tops]).T)
        order = np.lexsort((tops, distances, -heights[stems]))
        stems, tops, distances = stems[order], tops[order], distances[order]
        gaps = heights[stems] - self._heights[tops]
        lower = np.minimum(heights[stems], self._heights[tops])  # or a slip would outweigh all
        offset = _mode(gaps, lower**2 * np.exp(-(distances**2) / 2))
        tolerances = np.maximum(_LEAST_TOLERANCE, _TOLERANCE * self._heights[tops])
        agree = np.abs(gaps - offset) <= tolerances
        taken = set()
        for stem, top in zip(stems[agree].tolist(), tops[agree].tolist()):
            if owned[stem] < 0 and top not in taken:
                owned[stem] = top
                taken.add(top)
        return Matches(owned, offset)

    def shift(self, xy: Floats, heights: Floats, progress: Progress = silent) -> Floats:
        """What to add to the positions of one plot's stems; NaN if that is in doubt.

        It maximises Σ log(1 + 20 max exp(-d² / 3.1 - (h - H - o)² / 8)), with the sum over the
        canopy stems and the maximum over the tops, for any common offset o. It must clearly beat
        every shift that is not near it.

        Args:
            xy: The stems' positions, as (stems, 2).
            heights: Their measured heights.
            progress: Called with the share of the work that is done.
        """
        in_canopy = heights >= _CANOPY_SHARE * np.median(np.sort(heights)[-_TALLEST:])
        xy = xy[in_canopy]
        heights = heights[in_canopy]
        along = np.arange(-LONGEST_SHIFT, LONGEST_SHIFT + _SHIFT_STEP, _SHIFT_STEP)
        shifts = np.reshape(np.meshgrid(along, along), (2, -1)).T
        shifts = shifts[np.hypot(*shifts.T) <= LONGEST_SHIFT]
        scores = np.zeros((len(_OFFSETS), len(shifts)))
        for stem, tops in enumerate(self._tree.query_ball_point(xy, LONGEST_SHIFT + _FADED)):
            progress(stem / len(xy))
            squares = spatial.distance.cdist(self._xy[tops] - xy[stem], shifts, "sqeuclidean")
            gaps = heights[stem] - self._heights[tops, None] - _OFFSETS
            misfits = squares[:, None] / _DISTANCE_SCALE + gaps[:, :, None] ** 2 / _HEIGHT_SCALE
            scores += np.log1p(_ODDS * np.exp(-misfits.min(axis=0, initial=np.inf)))
        score = scores.max(axis=0)
        best = shifts[score.argmax()]
        lead = score.max() - score[np.hypot(*(shifts - best).T) > _OTHER_SHIFT].max()
        sure = lead >= max(_LEAST_LEAD, _LEAD_PER_STEM * np.sqrt(len(xy)))
        return best if sure else np.full(2, np.nan)


def _mode(values: Floats, weights: Floats) -> float:
    """The value at which a Gaussian kernel estimate of their density is highest."""
    tried = np.sort(values)[representative_rows(len(values), _MOST_PAIRS)]
    density = [weights @ np.exp(-(((values - at) / _OFFSET_KERNEL) ** 2) / 2) for at in tried]
    return float(tried[np.argmax(density)])
