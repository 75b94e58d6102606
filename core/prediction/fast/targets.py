"""The places to predict at, as the tiles of a quadtree: the cells of a grid, or loose points.

A tile is named by its level (0 is the root) and its column and row among that level's tiles.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ...arrays import Floats, Ints
from ...data.grid import Grid
from . import chebyshev
from .lists import BLOCK, expand
from .sources import Sources
from .z_order import LEVELS, spans, z_order

_LEAST_SIDE = 1e-100  # of a root around points that all coincide
_MARGIN = 1e-9  # of the root's side, so that the last point lies inside it
_PIECES_IN_A_TILE = 3  # on average, so that filling up the last one wastes little
_PIECE_LIMITS = (8, 256)  # targets: enough for a matrix product, and few enough for the cache


class Leaves(ABC):
    """The targets of some tiles of one level, in pieces of `size`; `tiles` owns each piece."""

    tiles: Ints
    size: int

    @abstractmethod
    def squared(self, pieces: Ints, x: Floats, y: Floats, sources: Ints) -> Floats:
        """Squared distances to each piece's sources: pieces × sources × targets."""

    @abstractmethod
    def polynomial(self, pieces: Ints, lattices: Floats) -> Floats:
        """Each piece's two polynomials at its targets: pieces × 2 × targets."""

    @abstractmethod
    def store(self, pieces: Ints, values: Floats, result: Floats) -> None:
        """Put values, pieces × targets, in their places in an array from `Targets.blank`."""


class Targets(ABC):
    """`sides` are the root's width and height, and `deepest` is the last level."""

    sides: Floats
    deepest: int
    count: int
    leaves_out = False
    """Whether each target is a sample point that must not count itself."""

    def halves(self, level: int) -> Floats:
        """Half the width and half the height of a tile."""
        return self.sides / 2.0 ** (level + 1)

    def centres(self, level: int, tiles: Ints) -> Floats:
        """The centres of `tiles`, in local coordinates."""
        return (2 * tiles.astype(float) + 1) * self.halves(level)

    @property
    @abstractmethod
    def frame(self) -> tuple[Floats, Floats]:
        """The origin and the signs of the axes: local = (xy - origin) · signs."""

    @abstractmethod
    def counts(self, level: int, tiles: Ints) -> tuple[Ints, Ints]:
        """The targets in each tile, and how many places are computed to get them."""

    @abstractmethod
    def leaves(self, level: int, tiles: Ints, longest: int) -> Leaves:
        """The tiles' targets, ready for lists of at most `longest` sources."""

    @abstractmethod
    def on_sources(self, sources: Sources) -> tuple[tuple[Ints, ...], Floats, Ints | None]:
        """The targets that lie on a source: their index and position, and what they leave out."""

    @abstractmethod
    def blank(self) -> Floats:
        """Room for a result."""

    @abstractmethod
    def arranged(self, result: Floats) -> Floats:
        """A result in the shape and order in which the places were given."""


class GridTargets(Targets):
    """The root is the grid, grown to a square of 2^k cells."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.count = grid.rows * grid.columns
        self.deepest = (max(grid.shape) - 1).bit_length()
        self.root = grid.window(0, 0, 1 << self.deepest, 1 << self.deepest)
        self.sides = np.array([grid.cell_width, grid.cell_height], float) * float(self.root.rows)
        self.x = self.root.x
        self.y = self.root.y

    @property
    def frame(self) -> tuple[Floats, Floats]:
        return np.array([self.grid.left, self.grid.top]), np.array([1.0, -1.0])

    def side(self, level: int) -> int:
        """The cells along a tile's side."""
        return self.root.rows >> level

    def counts(self, level: int, tiles: Ints) -> tuple[Ints, Ints]:
        side = self.side(level)
        inside = np.clip([self.grid.columns, self.grid.rows] - tiles * side, 0, side)
        return inside[:, 0] * inside[:, 1], np.full(len(tiles), side * side)

    def leaves(self, level: int, tiles: Ints, longest: int) -> Leaves:
        return _GridLeaves(self, self.side(level), tiles)

    def on_sources(self, sources: Sources) -> tuple[tuple[Ints, ...], Floats, Ints | None]:
        grid = self.grid
        columns = (sources.x - grid.left) / grid.cell_width
        columns = np.clip(columns, 0, grid.columns - 1).astype(int)
        rows = np.clip((grid.top - sources.y) / grid.cell_height, 0, grid.rows - 1).astype(int)
        squared = (self.x[columns] - sources.x) ** 2 + (self.y[rows] - sources.y) ** 2
        hit = squared <= sources.resolution**2
        rows = rows[hit]
        columns = columns[hit]
        return (rows, columns), np.column_stack([self.x[columns], self.y[rows]]), None

    def blank(self) -> Floats:
        return np.empty(self.root.shape)

    def arranged(self, result: Floats) -> Floats:
        return result[: self.grid.rows, : self.grid.columns]


class _GridLeaves(Leaves):
    def __init__(self, targets: GridTargets, side: int, tiles: Ints) -> None:
        self.tiles = np.arange(len(tiles))
        self.size = side * side
        self._side = side
        self._columns = tiles[:, 0]
        self._rows = tiles[:, 1]
        self._x = targets.x.reshape(-1, side)[self._columns]
        self._y = targets.y.reshape(-1, side)[self._rows]

    def squared(self, pieces: Ints, x: Floats, y: Floats, sources: Ints) -> Floats:
        east = np.square(self._x[pieces, None] - x[..., None])
        north = np.square(self._y[pieces, None] - y[..., None])
        return (north[..., :, None] + east[..., None, :]).reshape(*x.shape, self.size)

    def polynomial(self, pieces: Ints, lattices: Floats) -> Floats:
        matrix = chebyshev.to_cells(self._side, lattices.shape[-1])
        return chebyshev.on_both_axes(matrix, lattices, matrix).reshape(-1, 2, self.size)

    def store(self, pieces: Ints, values: Floats, result: Floats) -> None:
        side = self._side
        tiled = result.reshape(len(result) // side, side, -1, side)
        tiled[self._rows[pieces], :, self._columns[pieces]] = values.reshape(-1, side, side)


class PointTargets(Targets):
    """Points sorted along a Z-order curve, so that those of any tile follow one another.

    `own` names, for each point, the source that it leaves out.
    """

    def __init__(self, xy: Floats, own: Ints | None = None, finest: float = 0) -> None:
        x, y = np.ascontiguousarray(xy.T)
        self._origin = np.array([x.min(), y.min()])
        self.count = len(xy)
        span = max(float(np.ptp(x)), float(np.ptp(y)), finest, _LEAST_SIDE)
        side = span * (1 + _MARGIN)
        self.sides = np.array([side, side])
        self.deepest = int(min(np.log2(side / max(finest, _LEAST_SIDE)), LEVELS))
        scale = 2**LEVELS / side
        keys = z_order(*(((v - v.min()) * scale).astype(np.int64) for v in (x, y)))
        self.order = np.argsort(keys)
        self.keys = keys[self.order]
        self.x = x[self.order]
        self.y = y[self.order]
        self.own = self.order[:0] if own is None else own[self.order]
        self.leaves_out = own is not None
        self._finest = finest

    @property
    def frame(self) -> tuple[Floats, Floats]:
        return self._origin, np.ones(2)

    def spans(self, level: int, tiles: Ints) -> tuple[Ints, Ints]:
        """The position of each tile's first point in the sorted order, and its number of points."""
        return spans(self.keys, level, z_order(*tiles.T))

    def counts(self, level: int, tiles: Ints) -> tuple[Ints, Ints]:
        counts = self.spans(level, tiles)[1]
        return counts, counts

    def leaves(self, level: int, tiles: Ints, longest: int) -> PointLeaves:
        return PointLeaves(self, level, tiles, longest)

    def on_sources(self, sources: Sources) -> tuple[tuple[Ints, ...], Floats, Ints | None]:
        xy = np.column_stack([self.x, self.y])
        distances = sources.tree.query(
            xy, [1 + self.leaves_out], distance_upper_bound=2 * sources.resolution
        )[0]
        hit = np.flatnonzero(distances <= sources.resolution)
        return (self.order[hit],), xy[hit], self.own[hit] if self.leaves_out else None

    def subset(self, rows: Ints) -> PointTargets:
        """Some of the points, counted in the order in which they were given."""
        own = self.arranged(self.own)[rows] if self.leaves_out else None
        xy = np.column_stack([self.arranged(axis)[rows] for axis in (self.x, self.y)])
        return PointTargets(xy, own, self._finest)

    def blank(self) -> Floats:
        return np.empty(self.count)

    def arranged(self, result: np.ndarray) -> np.ndarray:
        unsorted = np.empty_like(result)
        unsorted[self.order] = result
        return unsorted


class PointLeaves(Leaves):
    """A tile's last piece is filled up with repeats of its last point."""

    def __init__(self, targets: PointTargets, level: int, tiles: Ints, longest: int) -> None:
        starts, counts = targets.spans(level, tiles)
        usual = int(np.clip(counts.mean() / _PIECES_IN_A_TILE, *_PIECE_LIMITS))
        self.size = max(min(usual, 4 * BLOCK // max(longest, 1)), 1)
        self.tiles, rank = expand(np.zeros_like(counts), -(-counts // self.size))
        self._first = starts[self.tiles] + rank * self.size
        self._last = (starts + counts - 1)[self.tiles]
        self._targets = targets
        self._half = targets.halves(level)[0]
        self._centres = targets.centres(level, tiles)

    def positions(self, pieces: Ints) -> Ints:
        """Where the pieces' points are in the sorted order."""
        positions = self._first[pieces, None] + np.arange(self.size)
        return np.minimum(positions, self._last[pieces, None])

    def own(self, pieces: Ints) -> Ints:
        """The source that each point leaves out."""
        return self._targets.own[self.positions(pieces)]

    def offsets(self, pieces: Ints) -> Floats:
        """From each tile's centre to its points: 2 × pieces × targets."""
        targets = self._targets
        positions = self.positions(pieces)
        local = np.stack([targets.x[positions], targets.y[positions]])
        local -= targets.frame[0][:, None, None]
        return local - self._centres[self.tiles[pieces]].T[:, :, None]

    def squared(self, pieces: Ints, x: Floats, y: Floats, sources: Ints) -> Floats:
        targets = self._targets
        positions = self.positions(pieces)[:, None, :]
        east = targets.x[positions] - x[..., None]
        north = targets.y[positions] - y[..., None]
        east *= east
        north *= north
        east += north
        if targets.leaves_out:
            np.copyto(east, np.inf, where=targets.own[positions] == sources[..., None])
        return east

    def polynomial(self, pieces: Ints, lattices: Floats) -> Floats:
        order = lattices.shape[-1]
        _, first, back = np.unique(self.tiles[pieces], return_index=True, return_inverse=True)
        matrix = chebyshev.to_coefficients(order)
        coefficients = chebyshev.on_both_axes(matrix, lattices[first], matrix)[back]
        terms = chebyshev.basis(self.offsets(pieces) / self._half, order)
        across, down = terms.transpose(1, 2, 0, 3)
        rows = coefficients.reshape(len(pieces), 2 * order, order) @ across
        return np.einsum("tcjm,tjm->tcm", rows.reshape(len(pieces), 2, order, -1), down)

    def store(self, pieces: Ints, values: Floats, result: Floats) -> None:
        result[self.positions(pieces)] = values
