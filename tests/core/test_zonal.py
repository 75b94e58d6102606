"""Zonal sums against polygons clipped to each cell in turn."""

import numpy as np
import pytest

from designmap.core.data import zonal
from designmap.core.data.edges import Edges
from designmap.core.data.grid import Grid
from designmap.core.data.region import Region
from designmap.core.progress import silent

GRID = Grid(0, 9, 1, 1, 11, 9)


def area_in_cell(ring, left, bottom):
    """By the clipping of Sutherland and Hodgman, and the shoelace formula."""
    points = list(ring - (left, bottom))
    for axis, limit, sign in ((0, 0, 1), (0, 1, -1), (1, 0, 1), (1, 1, -1)):
        kept = []
        for start, end in zip(points, points[1:] + points[:1]):
            before, after = sign * (start[axis] - limit), sign * (end[axis] - limit)
            if before >= 0:
                kept.append(start)
            if before * after < 0:
                kept.append(start + (end - start) * before / (before - after))
        points = kept
    pairs = zip(points, points[1:] + points[:1])
    return abs(sum(start[0] * end[1] - start[1] * end[0] for start, end in pairs)) / 2


@pytest.mark.parametrize("seed", range(12))
def test_every_cell_counts_by_its_share(monkeypatch, seed):
    """With holes, either way round, off the grid, and with corners on its lines."""
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(zonal, "_ITEMS_AT_ONCE", rng.choice([20, 10_000]))
    shapes = []
    for radius in (0.3, 3, 6, 30):
        angles = (np.arange(6) + rng.uniform(0, 0.5, 6))[:: rng.choice([1, -1])] * np.pi / 3
        star = radius * rng.uniform(0.7, 1, (6, 1)) * np.c_[np.cos(angles), np.sin(angles)]
        centre = rng.integers(-1, 12, 2)
        outline = centre + (star.round() if seed % 2 and radius > 1 else star)
        shapes.append([outline, centre + star / 5])
    shapes.append([np.array([(0, 1), (4, 1), (4, 9), (0, 9)]) + rng.integers(0, 9, 2)])
    shapes.append([np.array([(50, 0), (60, 0), (60, 5)])])
    values = rng.normal(size=GRID.shape)
    layers = np.array([values, values**4, values > 0])

    def read(window, progress):
        top, left = int(GRID.top - window.top), int(window.left)
        return layers[:, top : top + window.rows, left : left + window.columns]

    shares = np.zeros((len(shapes), values.size))
    for row, (outline, *holes) in zip(shares, shapes):
        for cell, corner in enumerate(GRID.centres() - 0.5):
            in_holes = sum(area_in_cell(hole, *corner) for hole in holes)
            row[cell] = area_in_cell(outline, *corner) - in_holes
    mirrored = Edges.of([Region([[ring[:, ::-1] for ring in rings]]) for rings in shapes])
    for edges in (
        Edges.of([Region([rings]) for rings in shapes]).moved(GRID.in_cells),
        mirrored.moved(lambda yx: GRID.in_cells(yx[:, ::-1])),
    ):
        sums = zonal.zonal_sums(edges, GRID, read, 1 + seed, silent)
        assert sums == pytest.approx(shares @ layers.reshape(3, -1).T, abs=1e-10)


def test_regions_beside_the_grid_sum_to_nothing():
    edges = Edges.of([Region([[[(50, 0), (60, 0), (60, 5)]]])]).moved(GRID.in_cells)
    sums = zonal.zonal_sums(edges, GRID, lambda window, _: [np.ones(window.shape)], 4, silent)
    assert sums.tolist() == [[0]]
