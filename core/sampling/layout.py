"""The plots of one area or of many stands, gathered as they are drawn, and their density."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats
from ..data.grid import Grid
from .by_stand import StandDraw
from .plots import Plots

_FEWEST_CELLS_A_SIDE = 200  # of a density map, so that the outline shows


class DensityMap:
    """The expected number of plots per square unit; NaN outside the areas that were added.

    Args:
        grid: Covers all areas. The map's own `grid` is nested in it.
    """

    def __init__(self, grid: Grid) -> None:
        split = math.ceil(_FEWEST_CELLS_A_SIDE / max(grid.shape))
        self.grid = grid.split(split, split)
        self.values: Floats = np.full(self.grid.shape, np.nan)

    def add(self, drawn: StandDraw) -> None:
        """Add one area's density; where areas overlap, theirs add up."""
        region = drawn.design.region
        box = region.bounds
        corners = np.array([[box.left, box.top], [box.right, box.bottom]])
        (top, bottom), (left, right) = self.grid.nearest_cells(corners)
        values = self.values[top : bottom + 1, left : right + 1]
        window = self.grid.window(top, left, *values.shape)
        inside = region.mask(window)
        grid = drawn.grid
        cells = (0, 0) if grid is None else grid.nearest_cells(window.centres()[inside.ravel()])
        values[inside] = np.nan_to_num(values[inside]) + drawn.design.density[cells]


class PlotLayout:
    """The draws so far.

    Args:
        areas: That of each stand, or the one area.
        density: The map to fill, if one is wanted.

    Attributes:
        planned: The number of plots that each stand was to get.
        counts: The number that it got.
        guided: Whether its density follows an importance.
        unknown_area: Where the importance has no value, over all stands.
    """

    def __init__(self, areas: Floats, density: DensityMap | None) -> None:
        self._areas = areas
        self._parts: list[Plots] = []
        self.density = density
        self.planned = np.zeros(len(areas))
        self.counts = np.zeros(len(areas), dtype=np.intp)
        self.guided = np.zeros(len(areas), dtype=bool)
        self.unknown_area = 0.0

    def add(self, drawn: StandDraw) -> None:
        """Add the next stand."""
        xy, density = drawn.plots
        order = np.lexsort((xy[:, 0], -xy[:, 1]))
        self._parts.append(Plots(xy[order], density[order]))
        self.planned[drawn.number] = drawn.design.size
        self.counts[drawn.number] = len(xy)
        self.guided[drawn.number] = drawn.grid is not None
        self.unknown_area += drawn.design.unknown_share * self._areas[drawn.number]
        if self.density is not None:
            self.density.add(drawn)

    @property
    def plots(self) -> Plots:
        """All of them: stand by stand, and within each from north to south."""
        return Plots(*map(np.concatenate, zip(*self._parts)))
