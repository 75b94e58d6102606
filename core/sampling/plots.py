"""The interface that every design for plots in an area shares."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from ..data.grid import Grid
from ..data.mosaic import Mosaic
from ..data.region import Region
from ..errors import InputError
from ..language import tr
from ..limits import check_plots
from ..progress import Progress, silent
from .density import fill_and_floor
from .design import AnyDesign
from .variance import Variance, independent_plots, local

_Self = TypeVar("_Self", bound="PlotDesign")
_FEWEST_CELLS = 40_000  # 200 × 200, so that a few plots still get cells with smooth outlines
_CELLS_A_PLOT = 16  # 4 × 4, the least from which a plot's share can be cut compactly
_QUICK_CELLS_A_PLOT = 36  # 6 × 6
_OUTLINE_CELLS = 1_000_000  # bounds the work for slivers, whose area asks for tiny cells


class Plots(NamedTuple):
    """Plot positions, and the expected number of plots per square unit at each."""

    xy: Floats
    density: Floats


class PlotDesign(AnyDesign):
    """Settings go in the constructor and the area in `fit`; `draw` gives the plots.

    Args:
        size: The number of plots, or its expectation.

    Example:
        >>> from designmap.core.sampling import OnePerCell
        >>> hectare = Region([[[(0, 0), (100, 0), (100, 100), (0, 100)]]])
        >>> plots = OnePerCell(4).fit(hectare).draw(np.random.default_rng(1))
        >>> plots.density.round(6).tolist()
        [0.0004, 0.0004, 0.0004, 0.0004]
    """

    has_spacing = False
    """Whether it is a grid. Its `size` is then area / spacing², and need not be whole."""

    region: Region
    unknown_share: float
    """The share of the area that had no importance and was given the average."""

    def fit(
        self: _Self,
        region: Region,
        importance: ArrayLike | None = None,
        grid: Grid | None = None,
        progress: Progress = silent,
        quick: bool = False,
    ) -> _Self:
        """Take the area and, for unequal densities, an `importance` for each cell of `grid`.

        The density is proportional to the importance, kept above a twentieth of its average, and
        integrates to `size` over the region.

        Args:
            region: The area, in planar units.
            importance: Rows × columns, in any unit; NaN gets the average. By default even.
            grid: Where those cells lie.
            progress: Told the finished share of the work.
            quick: For one of many areas with a few plots each. The design and its density are
                the same, but each plot's share has a rougher outline, and a seed gives other plots.
        """
        is_count = self.size >= 1 and self.size % 1 == 0
        if not (is_count or (self.has_spacing and 0 < self.size < math.inf)):
            raise InputError(
                tr("The number of plots is {0}.").format(self.size),
                tr("Give a whole number of at least 1."),
            )
        self.size = int(self.size) if is_count else self.size
        check_plots(math.ceil(self.size))
        values = np.ones((1, 1)) if importance is None else np.asarray(importance, dtype=float)
        if importance is None:
            side = max(region.bounds.width, region.bounds.height)
            grid = Grid(region.bounds.left, region.bounds.top, side, side, 1, 1)
        if grid is None or grid.shape != values.shape:
            raise InputError(
                tr("The importance does not match its grid."), tr("Give one value for each cell.")
            )
        self.region = region
        self._quick = quick
        count = _cell_count(math.ceil(self.size), quick)
        self._cells, in_cells = _laid_over(region, grid, values, count)
        areas = self._cells.areas
        self.unknown_share = float(areas[~np.isfinite(in_cells)].sum() / areas.sum())
        average, floor = fill_and_floor(in_cells, areas)
        in_cells = np.maximum(np.where(np.isfinite(in_cells), in_cells, average), floor)
        values = np.maximum(np.where(np.isfinite(values), values, average), floor)
        scale = self.size / (np.average(in_cells, weights=areas) * region.area)
        self._density: Floats = scale * in_cells
        self.density: Floats = scale * values
        """The expected plots per square unit in each cell of `grid`, as far as it is inside."""
        self._order = self._line_up(progress)
        self._line = np.cumsum((self._density * areas)[self._order])
        return self

    @abstractmethod
    def draw(self, rng: np.random.Generator, progress: Progress = silent) -> Plots:
        """One set of plots, drawn with the random numbers of `rng`."""

    @classmethod
    def variance(cls, xy: Floats, weights: Floats, region: Region) -> Variance:
        """The variance estimator for a total, given the number of plots.

        Args:
            xy: The positions of the measured plots; known if the design `uses_positions`.
            weights: The area that each stands for, in any unit.
            region: The area that the total is for.
        """
        return local(xy) if cls.uses_positions else independent_plots()

    @classmethod
    def caveat(cls) -> str:
        """What a reader of the sampling error must know about this design; mostly nothing."""
        return ""

    @classmethod
    def doubt(cls, xy: Floats, weights: Floats, terms: Floats, region: Region) -> str:
        """A warning if the `variance` of these plots is likely to be too small; mostly nothing.

        `terms` are what the variance is taken of, for one value or as (values, plots). The other
        arguments are those of `variance`.
        """
        return ""

    def _line_up(self, progress: Progress) -> Ints:
        """The order in which the cells are laid end to end, each as long as its expected plots."""
        return np.arange(len(self._density))

    def _plots_at(self, shares: Floats, rng: np.random.Generator, progress: Progress) -> Plots:
        """A plot in the cell that lies at each share of the line."""
        cells = self._order[np.searchsorted(self._line, shares * self._line[-1])]
        return Plots(self._cells.scatter(cells, rng, progress), self._density[cells])


def _cell_count(size: int, quick: bool) -> int:
    """Into how many cells an area is cut for `size` plots."""
    fewest = min(_QUICK_CELLS_A_PLOT * size, _FEWEST_CELLS) if quick else _FEWEST_CELLS
    return max(fewest, _CELLS_A_PLOT * size)


def _laid_over(region: Region, grid: Grid, values: Floats, count: int) -> tuple[Mosaic, Floats]:
    """About `count` cells or more over the region, nested in `grid`, with their values."""
    side = math.sqrt(region.area / count)
    side = max(side, region.perimeter / _OUTLINE_CELLS)
    across = math.ceil(grid.cell_width / side)
    down = math.ceil(grid.cell_height / side)
    cells = Mosaic(region, grid.split(across, down))
    if not len(cells.cover):
        raise InputError(
            tr("The boundary is too thin to hold plots."), tr("Check its geometry for slivers.")
        )
    rows = np.clip(cells.rows // down, -1, grid.rows)
    columns = np.clip(cells.columns // across, -1, grid.columns)
    return cells, np.pad(values, 1, constant_values=np.nan)[rows + 1, columns + 1]
