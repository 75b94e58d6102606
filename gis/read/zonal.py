"""A raster's mean over areas, with each cell weighted by the share of it that is inside."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.data.mosaic import covered_runs
from ...core.data.region import Region
from ...core.data.running_sums import RunningSums
from ...core.data.sets import counting
from ...core.progress import Progress, part, silent
from .raster import Footprints, RasterReader, equal_keys

_RUNS_AT_ONCE = 300_000  # about 60 MB while they are sorted into tiles
_ROUNDING = 1e-9  # of an area: so little data in it comes from rounding at the raster's edge


def zonal_means(
    reader: RasterReader,
    bands: Sequence[int],
    regions: Sequence[Region],
    progress: Progress = silent,
) -> Footprints:
    """The mean of the cells with data in each region, and the share of the region that they cover.

    Args:
        reader: The raster.
        bands: The numbers of its bands, from 1.
        regions: Areas of the plane. They may overlap.
        progress: Called with the share done.
    """
    sums = np.zeros((len(regions), len(bands)))
    covered = np.zeros_like(sums)
    cells = np.zeros(len(regions))
    waiting: list[Floats] = []
    count = 0
    start = 0.0
    north_first = np.argsort([-region.centre[1] for region in regions])
    for done, number in enumerate(north_first, 1):
        progress(start)
        runs = _weighted_runs(reader, regions[number])
        cells[number] = (runs[:, 2] - runs[:, 1]) @ runs[:, 3]
        waiting.append(np.column_stack([runs, np.full(len(runs), number)]))
        count += len(runs)
        if count > _RUNS_AT_ONCE or done == len(regions):
            end = done / len(regions)
            _add_up(reader, bands, np.vstack(waiting), sums, covered, part(progress, start, end))
            waiting = []
            count = 0
            start = end
    shares = covered / cells[:, None]
    return Footprints(sums / np.where(shares > _ROUNDING, covered, np.nan), shares)


def _weighted_runs(reader: RasterReader, region: Region) -> Floats:
    """For each run of cells that are equally covered: row, first column, column beyond, cover."""
    runs = covered_runs(reader.in_cells(region.starts), reader.in_cells(region.ends))
    on_outline = np.column_stack([runs.rows, runs.columns, runs.columns + 1, runs.first_cover])
    full = np.ones(len(runs.rows))
    inside = np.column_stack([runs.rows, runs.columns + 1, runs.columns + runs.lengths, full])
    return np.vstack([on_outline, inside[runs.lengths > 1]])


def _add_up(
    reader: RasterReader,
    bands: Sequence[int],
    runs: Floats,
    sums: Floats,
    covered: Floats,
    progress: Progress,
) -> None:
    """Add runs, with their region's number as a last column, to its `sums` and `covered` cells."""
    grid = reader.bands.grid
    side = reader.tile_side
    rows, first, beyond = runs[:, :3].T.astype(np.intp)
    first = np.maximum(first, 0)
    beyond = np.minimum(beyond, grid.columns)
    on_raster = (rows >= 0) & (rows < grid.rows) & (first < beyond)
    # A run is listed once for each tile that it crosses.
    run, step = counting(np.where(on_raster, (beyond - 1) // side - first // side + 1, 0))
    tile_columns = first[run] // side + step
    tiles = equal_keys(rows[run] // side * grid.columns + tile_columns)
    for done, members in enumerate(tiles):
        own = run[members]
        edge = int(tile_columns[members[0]]) * side
        top = int(rows[own].min())
        left = max(edge, int(first[own].min()))
        right = min(edge + side, int(beyond[own].max()))
        window = grid.window(top, left, int(rows[own].max()) + 1 - top, right - left)
        owners = runs[own, 4].astype(np.intp)
        for index, band in enumerate(bands):
            progress(done / len(tiles))
            cells = RunningSums(*reader.bands.read(band, window))
            run_sums, counts = cells.over(rows[own] - top, first[own] - left, beyond[own] - left)
            sums[:, index] += np.bincount(owners, runs[own, 3] * run_sums, len(sums))
            covered[:, index] += np.bincount(owners, runs[own, 3] * counts, len(sums))
