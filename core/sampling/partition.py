"""Cutting an area into compact parts of equal weight."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats, Ints
from ..progress import Progress


def compact_order(xy: Floats, weights: Floats, parts: int, progress: Progress) -> Ints:
    """An order of the places in which each of `parts` stretches of equal weight is compact.

    The area is cut across its longer side, and so is each piece, until a piece holds one part. A
    cut falls between two of the strips that square parts would form, so a square with 100 parts
    comes out as 10 × 10.

    Args:
        xy: The places, as (places, 2).
        weights: The weight of each, in any unit.
        parts: The number of stretches.
        progress: Told the finished share of the work.
    """
    weights = weights * (parts / weights.sum())
    rank_by_x = np.argsort(np.lexsort(xy.T[::-1]))
    rank_by_y = np.argsort(np.lexsort(xy.T))
    order = np.arange(len(xy))
    cuts = np.array([0, parts])
    while True:
        progress(math.log(len(cuts) - 1) / math.log(parts + 1))
        lined_up = weights[order]
        pieces = np.searchsorted(cuts[1:-1], np.cumsum(lined_up) - lined_up / 2)
        starts = np.flatnonzero(np.diff(pieces, prepend=-1))
        held = np.diff(cuts)[pieces[starts]]
        first = cuts[pieces[starts]]
        if (held == 1).all():
            return order
        places = xy[order]
        sides = np.maximum.reduceat(places, starts) - np.minimum.reduceat(places, starts)
        tall = np.repeat(sides[:, 1] > sides[:, 0], np.diff(starts, append=len(order)))
        ranks = np.where(tall, rank_by_y[order], rank_by_x[order])
        order = order[np.argsort(pieces * len(xy) + ranks)]
        long = sides.max(axis=1)
        short = sides.min(axis=1)
        slenderness = np.divide(long, short, out=held.astype(float), where=short > 0)
        strips = np.clip(np.round(np.sqrt(held * slenderness)), 2, np.maximum(held, 2))
        cuts = np.union1d(cuts, first + np.round(held * (strips // 2) / strips).astype(np.intp))
