"""An area given by polygons, and which points and cells lie in it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, as_points
from ..errors import InputError
from ..language import tr
from ..progress import Progress, silent
from .edges import Edges, crossings, distances_to_edges, following
from .grid import Bounds, Grid
from .sets import counting

_PAIRS = 1_000_000  # pairs of a point and an edge held at once, about 100 MB
_EDGE_TOLERANCE = 1e-5  # of √area, 1 mm for a hectare: reprojection moves a point that far


class Region:
    """An area of the plane: a stand, or several stands taken as one.

    Args:
        polygons: Valid polygons that do not overlap. Each is a list of rings, the outline first
            and then the holes, and each ring is (vertices, 2) in planar units, open or closed.
        area: Theirs, if it is known and the rings are checked. Nothing is then worked out until it
            is needed, which tells with thousands of stands.

    Attributes:
        given_rings: All rings, in the direction that they came in.
        is_outline: For each of them, whether it is an outline and not a hole.
        area: In square units.
        tolerance: How far outside a point may lie and still be on the edge.

    Example:
        >>> stand = Region([[[(0, 0), (40, 0), (0, 30)]]])
        >>> stand.area, stand.contains([(10, 10), (30, 30)]).tolist()
        (600.0, [True, False])
    """

    def __init__(self, polygons: Sequence[Sequence[ArrayLike]], area: float | None = None) -> None:
        rings = [ring for polygon in polygons for ring in polygon]
        self.given_rings: list[Floats] = [
            as_points(ring) if area is None else np.asarray(ring) for ring in rings
        ]
        self.is_outline = [index == 0 for polygon in polygons for index in range(len(polygon))]
        self.area = sum(_signed_area(ring) for ring in self.rings) if area is None else area
        if not self.area > 0:
            raise InputError(
                tr("The boundary has no area."), tr("Give at least one polygon with an inside.")
            )
        self.tolerance = _EDGE_TOLERANCE * math.sqrt(self.area)

    @cached_property
    def rings(self) -> list[Floats]:
        """All rings, turned so that the area lies to the left of each edge."""
        pairs = zip(self.given_rings, self.is_outline)
        return [_turned(ring, clockwise=not is_outline) for ring, is_outline in pairs]

    @cached_property
    def starts(self) -> Floats:
        """The first vertex of each edge, as (edges, 2)."""
        return np.concatenate(self.rings)

    @cached_property
    def ends(self) -> Floats:
        """The second vertex of each edge."""
        return np.concatenate([following(ring) for ring in self.rings])

    @property
    def edges(self) -> Edges:
        """The `starts` and `ends` together."""
        return Edges(self.starts, self.ends, np.array([len(self.starts)]))

    @cached_property
    def bounds(self) -> Bounds:
        """The rectangle around the area."""
        return Bounds.around(self.starts)

    @cached_property
    def perimeter(self) -> float:
        """The length of all rings."""
        return float(np.hypot(*(self.ends - self.starts).T).sum())

    @cached_property
    def centre(self) -> Floats:
        """The centre of gravity: that of the triangles between each edge and one vertex."""
        origin = self.starts[0]
        starts = self.starts - origin
        ends = self.ends - origin
        triangles = (starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]) / 2
        return origin + triangles @ (starts + ends) / (3 * self.area)

    @cached_property
    def _lows(self) -> Floats:
        return np.minimum(self.starts[:, 1], self.ends[:, 1])

    @cached_property
    def _highs(self) -> Floats:
        return np.maximum(self.starts[:, 1], self.ends[:, 1])

    def contains(self, xy: ArrayLike, progress: Progress = silent) -> Flags:
        """Which points lie in the area. One on the edge counts, even after reprojection.

        Args:
            xy: Positions as (points, 2). A row of NaN is in no area.
            progress: Called with the share done.
        """
        points = np.asarray(xy, dtype=float).reshape(-1, 2)
        tolerance = self.tolerance
        nearby = np.flatnonzero(self.bounds.widened(tolerance).contains(points))
        found = np.zeros(len(points), dtype=bool)
        found[nearby] = self.encloses(points[nearby], progress)
        doubtful = nearby[~found[nearby]]
        for rows, edges in self._edges_beside(points[doubtful, 1], tolerance):
            progress(1)
            distances = distances_to_edges(
                points[doubtful[rows]], self.starts[edges], self.ends[edges]
            )
            found[doubtful[rows[distances <= tolerance]]] = True
        return found

    def encloses(self, xy: Floats, progress: Progress = silent) -> Flags:
        """As `contains` without a tolerance: rounding decides for a point on the edge.

        A point is inside if an odd number of edges cross its row to the left of it.
        """
        passed = np.zeros(len(xy), dtype=np.intp)
        for rows, edges in self._edges_beside(xy[:, 1]):
            progress(edges[0] / len(self.starts))
            to_the_left = self._crossing(edges, xy[rows, 1]) < xy[rows, 0]
            passed += np.bincount(rows[to_the_left], minlength=len(xy))
        return passed % 2 == 1

    def mask(self, grid: Grid) -> Flags:
        """Which cells have their centre in the area, as (rows, columns).

        A centre exactly on the edge is treated as in GDAL's rasteriser: it is outside on a western
        edge and on the northern edge of a hole, and otherwise inside.
        """
        heights = grid.y
        switches = [np.empty(0, dtype=np.intp)]
        for rows, edges in self._edges_beside(heights):
            columns = _columns_up_to(grid, self._crossing(edges, heights[rows]))
            switches.append(rows * grid.columns + columns)
        # Read row by row, the cells are outside and inside by turns between two crossings.
        places = np.sort(np.concatenate(switches))
        lengths = np.diff(places, prepend=0, append=grid.rows * grid.columns)
        inside = np.repeat(np.arange(len(lengths)) % 2 == 1, lengths).reshape(grid.shape)
        self._add_southern_edges(inside, grid)
        return inside

    def _add_southern_edges(self, inside: Flags, grid: Grid) -> None:
        """Take in the centres on an outline's level southern edges, which cross no row."""
        on_outline = np.repeat(self.is_outline, [len(ring) for ring in self.rings])
        level = on_outline & (self._lows == self._highs)
        edges = np.flatnonzero(level & (self.starts[:, 0] < self.ends[:, 0]))
        for edge in edges[np.isin(self._lows[edges], grid.y)]:
            first = _columns_up_to(grid, self.starts[edge, 0])
            last = _columns_up_to(grid, self.ends[edge, 0])
            inside[grid.y == self._lows[edge], first:last] = True

    def _edges_beside(self, y: Floats, margin: float = 0) -> Iterator[tuple[Ints, Ints]]:
        """In chunks, each place in `y` paired with each edge that spans its height.

        An edge spans its upper end but not its lower one, so a row through a vertex crosses once.
        """
        order = np.argsort(y)
        heights = y[order]
        firsts = np.searchsorted(heights, self._lows - margin, side="right")
        counts = np.searchsorted(heights, self._highs + margin, side="right") - firsts
        edges = np.flatnonzero(counts)
        if len(edges) == 0:
            return
        chunk_of_edge = np.cumsum(counts[edges]) // _PAIRS
        for chunk in np.split(edges, np.flatnonzero(np.diff(chunk_of_edge)) + 1):
            items, offsets = counting(counts[chunk])
            yield order[firsts[chunk][items] + offsets], chunk[items]

    def _crossing(self, edges: Ints, y: Floats) -> Floats:
        return crossings(self.starts[edges], self.ends[edges], y)


def _columns_up_to(grid: Grid, x: Floats) -> Ints:
    """How many columns have their centre at or west of each x."""
    columns = np.floor((x - grid.left) / grid.cell_width + 0.5)
    return np.clip(columns, 0, grid.columns).astype(np.intp)


def _signed_area(ring: Floats) -> float:
    """The shoelace formula: positive for a ring that runs anticlockwise."""
    x, y = (ring - ring[:1]).T
    return float(x @ following(y) - y @ following(x)) / 2


def _turned(ring: Floats, clockwise: bool) -> Floats:
    is_clockwise = _signed_area(ring) < 0
    return ring if is_clockwise == clockwise else ring[::-1]
