"""A simulated estate of 36 square stands, on a grid of 60 by 60 cells."""

import numpy as np

from designmap.core.data.grid import Grid
from designmap.core.data.region import Region
from designmap.core.data.stands import Stands
from designmap.core.data.survey import Survey
from designmap.core.stand_means import (
    Rasters,
)

GRID = Grid(0, 600, 10, 10, 60, 60)


def box(left, bottom, width, height):
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * (width, height)
    return Region([[corners + np.array([left, bottom])]])


def named(regions):
    return Stands([str(number) for number in range(len(regions))], regions)


SQUARES = [box(x, y, 100, 100) for y in range(500, -1, -100) for x in range(0, 600, 100)]


def rasters_of(cells, grid=GRID, radius=0):
    def read(window, progress):
        row = round((grid.top - window.top) / grid.cell_height)
        column = round((window.left - grid.left) / grid.cell_width)
        return np.atleast_3d(cells)[row : row + window.rows, column : column + window.columns]

    return Rasters(grid, read, radius)


def by_stand(values):
    """A value for each of the squares, in every cell."""
    return np.kron(np.reshape(values, (6, 6)), np.ones((10, 10)))


def stand_means(cells):
    return cells.reshape(6, 10, 6, 10).mean(axis=(1, 3)).ravel()


def forest(seed):
    """A canopy, and heights that follow it but for each stand's own level and noise."""
    rng = np.random.default_rng(seed)
    canopy = by_stand(rng.uniform(8, 24, 36)) + 2 * rng.normal(size=(60, 60))
    heights = 5 + canopy + by_stand(rng.normal(size=36)) + 1.5 * rng.normal(size=(60, 60))
    return rng, canopy, heights


def plots_in(cells, marks, canopy=None, **columns):
    proxies = None if canopy is None else canopy.ravel()[cells]
    return Survey(marks.ravel()[cells], GRID.centres()[cells], proxies=proxies, **columns)
