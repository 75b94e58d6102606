"""Stated against true errors of a map, within and beyond the range of the plots' proxies.

One band of laser_metrics.tif is the mark and others are the proxies. Plots are drawn from all
cells, or from those that leave out one end of the last proxy's range.
"""

from __future__ import annotations

import sys

import numpy as np
from osgeo import gdal

from designmap.core.arrays import Floats
from designmap.core.data.grid import Grid
from designmap.core.data.survey import Survey
from designmap.core.prediction import Method, fit_map
from studies import outside
from tools.reporting import Bars, print_table

REPLICATES = 20
PLOTS = 60
TESTED = 5000  # cells for each map
LEAST_COVERAGE = 85
MARKS = {"Top height from cover and spread": (0, [1, 2]), "Spread from top height": (2, [0])}
RANGES = {"All": (0, 1), "Lower 70 %": (0, 0.7), "Upper 70 %": (0.3, 1)}


def laser_cells() -> tuple[Floats, Floats]:
    """The centres of the cells with data, and their bands as (cells, 3)."""
    file = gdal.Open(str(outside.path("data/laser_metrics.tif")))
    left, width, _, top, _, height = file.GetGeoTransform()
    centres = Grid(left, top, width, -height, file.RasterXSize, file.RasterYSize).centres()
    bands = np.frombuffer(file.ReadRaster(buf_type=gdal.GDT_Float64)).reshape(3, -1).T
    valid = np.isfinite(bands).all(axis=1)
    return centres[valid], bands[valid]


def outcomes(xy: Floats, marks: Floats, proxies: Floats, shares: tuple[float, float]) -> Floats:
    """For each tested cell: whether it is beyond the range, its error, its RMSE, and if covered."""
    rng = np.random.default_rng(1)
    low, high = np.quantile(proxies[:, -1], shares)
    eligible = np.flatnonzero((low <= proxies[:, -1]) & (proxies[:, -1] <= high))
    found = []
    for _ in range(REPLICATES):
        plots = rng.choice(eligible, PLOTS, replace=False)
        cells = rng.choice(np.delete(np.arange(len(xy)), plots), TESTED)
        sample = Survey(marks[plots], xy[plots], proxies=proxies[plots])
        fitted = fit_map(sample, Method(diameters=False))  # as the toolbox does for rasters
        result = fitted.predict(xy[cells], proxies[cells])
        covered = (result.low <= marks[cells]) & (marks[cells] <= result.high)
        beyond = fitted.outside(proxies[cells])
        found.append(np.column_stack([beyond, result.value - marks[cells], result.rmse, covered]))
    return np.vstack(found)


def main() -> int:
    xy, bands = laser_cells()
    bars = Bars()
    rows = []
    for title, (mark, proxies) in MARKS.items():
        for name, shares in RANGES.items():
            found = outcomes(xy, bands[:, mark], bands[:, proxies], shares)
            beyond = found[:, 0] == 1
            within_true, within = np.sqrt(np.mean(found[~beyond, 1:3] ** 2, axis=0))
            beyond_true, stated = np.sqrt(np.mean(found[beyond, 1:3] ** 2, axis=0))
            coverage = 100 * found[beyond, 3].mean()
            errors = [f"{within:.2f} / {within_true:.2f}", f"{stated:.2f} / {beyond_true:.2f}"]
            rows.append([title, name, f"{100 * beyond.mean():.0f}", *errors, f"{coverage:.0f}"])
            bars.check(coverage >= LEAST_COVERAGE, f"{title}, {name}: {coverage:.0f} % covered")
    print(f"{REPLICATES} maps from {PLOTS} plots each. RMSE in m, stated / true.\n")
    headers = [
        "Map",
        "Plots from",
        "Beyond (%)",
        "RMSE within",
        "RMSE beyond",
        "Covered beyond (%)",
    ]
    print_table(headers, rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
