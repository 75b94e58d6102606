"""Boxes packed into an R-tree, by the sort-tile-recursive method."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints


class Level(NamedTuple):
    """Node k of a level holds the boxes `order[k · capacity : (k + 1) · capacity]`."""

    boxes: Floats
    order: Ints


def pack(boxes: Floats, capacity: int) -> Iterator[Level]:
    """The levels from the leaves to the root. A box is a row of left, right, bottom and top."""
    while True:
        strip = capacity * math.ceil(math.sqrt(len(boxes) / capacity))
        order, middles = np.argsort(boxes[:, 0] + boxes[:, 1]), boxes[:, 2] + boxes[:, 3]
        for start in range(0, len(order), strip):
            members = order[start : start + strip]
            members[:] = members[np.argsort(middles[members])]
        yield Level(boxes, order)
        if len(boxes) <= capacity:
            return
        starts, packed = np.arange(0, len(boxes), capacity), boxes.take(order, axis=0)
        bounds: list[Any] = [np.minimum, np.maximum] * 2
        boxes = np.column_stack([f.reduceat(side, starts) for f, side in zip(bounds, packed.T)])
