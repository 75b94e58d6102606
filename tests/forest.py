"""A simulated forest of cones, and the search for its tops written out plainly."""

import numpy as np


def cones(xy, heights, centres):
    """The canopy's height at places given as (..., 2): crowns fall by 3 m for each metre."""
    distances = np.linalg.norm(centres[..., None, :] - xy, axis=-1)
    return np.maximum(np.where(distances < 3.5, heights - 3 * distances, 0).max(axis=-1), 0)


def cell_centres(rows, columns, width=0.5, height=0.5):
    """As (rows, columns, 2), north up, with the origin at the south-western corner."""
    row, column = np.indices((rows, columns)) + 0.5
    return np.stack([column * width, (rows - row) * height], axis=-1)


def scattered(seed, side=60, spacing=7.5):
    """Trees whose crowns do not hide each other's tips, on the centres of cells of 0.5 m."""
    rng = np.random.default_rng(seed)
    along = np.arange(spacing / 2, side, spacing)
    xy = np.reshape(np.meshgrid(along, along), (2, -1)).T
    xy = xy + 0.5 * rng.integers(-3, 4, xy.shape)
    xy = xy[np.lexsort((xy[:, 0], -xy[:, 1]))]
    return xy, rng.uniform(16, 27, len(xy))


def plain_tops(canopy, cell, min_height, window, slope, smoothing):
    """Each top's row, column and height, by comparing every cell with every other."""
    cells = np.argwhere(~np.isnan(canopy))
    values = canopy[tuple(cells.T)]
    steps = np.abs(cells[:, None] - cells)
    sides = np.array(cell[::-1])
    distances = np.hypot(*np.moveaxis(steps * sides, -1, 0))
    smooth = values
    if smoothing:
        in_kernel = (steps <= np.floor(4 * smoothing / sides + 0.5)).all(axis=-1)
        weights = np.exp(-(distances**2) / (2 * smoothing**2)) * in_kernel
        smooth = weights @ values / weights.sum(axis=1)
    smooth = smooth.astype(np.float32).astype(float)
    tops = []
    for index, own in enumerate(smooth):
        near = (distances[index] <= window + slope * max(own, 0)) | (steps[index].max(axis=1) <= 1)
        height = values[distances[index] <= 0.5].max()
        if np.where(near, smooth, -np.inf).argmax() == index and height >= min_height:
            tops.append((*cells[index].tolist(), height))
    return tops
