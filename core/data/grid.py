"""North-up grids of cells."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..errors import InputError
from ..language import tr
from ..limits import check_cells

_SLACK = 1e-6  # of a cell: rounding in the coordinates must not add a row or a column
_DEFAULT_CELLS = 500  # on the long side: about the pixels of a map on screen


class Bounds(NamedTuple):
    """A rectangle along the axes, in map units."""

    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, xy: Floats) -> Bounds:
        """The smallest rectangle that holds the points."""
        x, y = xy.T
        return cls(float(x.min()), float(y.min()), float(x.max()), float(y.max()))

    @property
    def width(self) -> float:
        """From west to east."""
        return self.right - self.left

    @property
    def height(self) -> float:
        """From south to north."""
        return self.top - self.bottom

    def widened(self, margin: float) -> Bounds:
        """The rectangle with a margin on every side."""
        left, bottom, right, top = self
        return Bounds(left - margin, bottom - margin, right + margin, top + margin)

    def contains(self, xy: Floats) -> Flags:
        """Which points lie in the rectangle or on its edge."""
        x, y = xy.T
        return (self.left <= x) & (x <= self.right) & (self.bottom <= y) & (y <= self.top)


@dataclass(frozen=True)
class Grid:
    """Cells counted from the top left corner, to the right and downwards.

    Args:
        left: The x of the western edge, in map units.
        top: The y of the northern edge.
        cell_width: In map units.
        cell_height: In map units, and positive.
        columns: The number of cells from west to east.
        rows: The number of cells from north to south.

    Example:
        >>> Grid.covering(Bounds(0, 0, 25, 20), pixel_size=10).x.tolist()
        [5.0, 15.0, 25.0]
    """

    left: float
    top: float
    cell_width: float
    cell_height: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, bounds: Bounds, pixel_size: float = 0) -> Grid:
        """The grid of square cells that starts at the top left of a rectangle and covers it.

        Args:
            bounds: The rectangle.
            pixel_size: In map units; 0 gives a round size and about 500 cells on the long side.
        """
        if not (math.isfinite(pixel_size) and pixel_size >= 0):
            raise InputError(
                tr("The pixel size is {0}.").format(pixel_size),
                tr("Give a positive size, or 0 to have one chosen."),
            )
        size = pixel_size or _round_pixel_size(bounds)
        columns = _cells_along(bounds.width, size)
        rows = _cells_along(bounds.height, size)
        check_cells(columns, rows)
        return cls(bounds.left, bounds.top, size, size, int(columns), int(rows))

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns, as in an array of the cells."""
        return self.rows, self.columns

    @property
    def bounds(self) -> Bounds:
        """The outer edges of the cells."""
        right = self.left + self.columns * self.cell_width
        return Bounds(self.left, self.top - self.rows * self.cell_height, right, self.top)

    @property
    def x(self) -> Floats:
        """The centres of the columns, west to east."""
        return self.left + (np.arange(self.columns, dtype=float) + 0.5) * self.cell_width

    @property
    def y(self) -> Floats:
        """The centres of the rows, north to south."""
        return self.top - (np.arange(self.rows, dtype=float) + 0.5) * self.cell_height

    def centres(self) -> Floats:
        """All cell centres, row by row."""
        return np.column_stack([np.tile(self.x, self.rows), np.repeat(self.y, self.columns)])

    def window(self, row: int, column: int, rows: int, columns: int) -> Grid:
        """The part of the grid that starts at a cell."""
        left = self.left + column * self.cell_width
        top = self.top - row * self.cell_height
        return replace(self, left=left, top=top, columns=columns, rows=rows)

    def reaching(self, bounds: Bounds) -> Grid:
        """The grid continued to the east and the south until it covers a rectangle."""
        columns = _cells_along(bounds.right - self.left, self.cell_width)
        rows = _cells_along(self.top - bounds.bottom, self.cell_height)
        return replace(self, columns=int(columns), rows=int(rows))

    def split(self, across: int, down: int) -> Grid:
        """The same rectangle, with each cell cut into `across` columns and `down` rows."""
        width = self.cell_width / across
        height = self.cell_height / down
        return Grid(self.left, self.top, width, height, self.columns * across, self.rows * down)

    def nearest_cells(self, xy: Floats) -> tuple[Ints, Ints]:
        """The row and the column of the cell under each point, or of the nearest to it."""
        rows = np.clip((self.top - xy[:, 1]) // self.cell_height, 0, self.rows - 1)
        columns = np.clip((xy[:, 0] - self.left) // self.cell_width, 0, self.columns - 1)
        return rows.astype(np.intp), columns.astype(np.intp)

    def in_cells(self, xy: Floats) -> Floats:
        """Positions as columns and rows from the top left corner."""
        return (xy - (self.left, self.top)) / (self.cell_width, -self.cell_height)

    def blocks(self, side: int) -> Iterator[tuple[int, int, Grid]]:
        """Windows of at most `side` × `side` cells, each with its first row and column."""
        for row in range(0, self.rows, side):
            for column in range(0, self.columns, side):
                rows = min(side, self.rows - row)
                columns = min(side, self.columns - column)
                yield row, column, self.window(row, column, rows, columns)


def _cells_along(length: float, size: float) -> float:
    """A float, since a tiny size may give more cells than an integer holds."""
    return max(1.0, float(np.ceil(length / size - _SLACK)))


def _round_pixel_size(bounds: Bounds) -> float:
    """The round size that comes nearest to the default number of cells on the long side."""
    wanted = max(bounds.width, bounds.height) / _DEFAULT_CELLS
    if not (math.isfinite(wanted) and wanted > 0):
        raise InputError(
            tr("The area to map has no size: all points lie at one position."),
            tr("Give an extent or a boundary."),
        )
    return round_size(wanted)


def round_size(wanted: float) -> float:
    """The nearest of 1, 2, 2.5 and 5 times a power of ten."""
    exponent = math.floor(math.log10(wanted))
    sizes = [float(f"{digits}e{exponent}") for digits in (1, 2, 2.5, 5, 10)]
    return min(sizes, key=lambda size: abs(math.log(size / wanted)))
