"""The sample point nearest to each place."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, as_points, as_values
from ..errors import InputError
from ..grid import Grid
from ..language import tr
from ..progress import Progress, silent
from .distances import Pairs, resolution, row_blocks
from .weighted import rows_to_leave_out


class Nearest(NamedTuple):
    """The distance to the nearest sample point, and its value; ties are averaged."""

    distance: Floats
    value: Floats


class NearestSample:
    """Finds the nearest of the points `xy`, which carry `values`."""

    def __init__(self, xy: ArrayLike, values: ArrayLike) -> None:
        self.xy = as_points(xy)
        if len(self.xy) == 0:
            raise InputError(tr("The sample is empty."), tr("Give at least one measured point."))
        self.values = as_values(values, len(self.xy), tr("marks"))

    def at(self, xy: ArrayLike, progress: Progress = silent) -> Nearest:
        """The nearest sample point of each position."""
        return self._direct(as_points(xy), None, progress)

    def on_grid(self, grid: Grid, progress: Progress = silent) -> Nearest:
        """The nearest sample point of each cell centre, as rows × columns."""
        distance, value = self.at(grid.centres(), progress)
        return Nearest(distance.reshape(grid.shape), value.reshape(grid.shape))

    def of_sample(self, progress: Progress = silent) -> Nearest:
        """For each sample point, the nearest one other than itself."""
        return self._direct(self.xy, rows_to_leave_out(None, len(self.xy)), progress)

    def _direct(self, targets: Floats, skip: Ints | None, progress: Progress) -> Nearest:
        found = Nearest(np.empty(len(targets)), np.empty(len(targets)))
        slack = resolution(self.xy)
        for block in row_blocks(len(targets), len(self.xy)):
            progress(block.start / len(targets))
            left_out = None if skip is None else skip[block]
            pairs = Pairs.between(targets[block], self.xy, slack, left_out)
            closest = pairs.closest()
            found.distance[block] = np.sqrt(pairs.nearest[:, 0])
            found.value[block] = closest @ self.values / closest.sum(axis=1)
        return found
