"""How far an output is from the predictor's formula, summed plainly over all sample points."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from designmap.core.arrays import Floats
from designmap.core.prediction import Sample, fit_map

from .stands import Stand

LogWeight = Callable[[Floats], Floats]
"""From squared distances to log φ."""

_CHECKED = 1000


def inverse_distance(power: float) -> LogWeight:
    return lambda squared: -power / 2 * np.log(squared)


def automatic(stand: Stand) -> LogWeight:
    """The function that the default settings choose for this stand."""
    measured = ~np.isnan(stand.heights)
    chosen = vars(
        fit_map(Sample(stand.xy[measured], stand.heights[measured])).predictor.interpolator
    )
    if "power" in chosen:
        return inverse_distance(chosen["power"])
    return lambda squared: -squared / (2 * chosen["bandwidth"] ** 2)


def raster_error(path: Path, stand: Stand, log_weight: LogWeight) -> float:
    """The largest error in random cells, as a share of the marks' range."""
    file, rng = gdal.Open(str(path)), np.random.default_rng(0)
    left, width, _, top, _, height = file.GetGeoTransform()
    columns, rows = (rng.integers(0, n, _CHECKED) for n in (file.RasterXSize, file.RasterYSize))
    cells = [
        file.ReadRaster(int(column), int(row), 1, 1, buf_type=gdal.GDT_Float64)
        for column, row in zip(columns, rows)
    ]
    xy = np.column_stack([left + (columns + 0.5) * width, top + (rows + 0.5) * height])
    return _error(np.frombuffer(b"".join(cells)), xy, stand, log_weight)


def points_error(path: Path, stand: Stand, log_weight: LogWeight) -> float:
    """The largest error at random unmeasured trees, as a share of the marks' range."""
    rows = np.random.default_rng(0).choice(np.flatnonzero(np.isnan(stand.heights)), _CHECKED)
    file = ogr.Open(str(path))
    layer = file.GetLayer(0)
    found = np.array([layer.GetFeature(int(row) + 1)["pred"] for row in rows])
    return _error(found, stand.xy[rows], stand, log_weight)


def _error(found: Floats, places: Floats, stand: Stand, log_weight: LogWeight) -> float:
    measured = ~np.isnan(stand.heights)
    (x, y), marks = np.ascontiguousarray(stand.xy[measured].T), stand.heights[measured]
    expected = []
    for east, north in places:
        logs = log_weight((x - east) ** 2 + (y - north) ** 2)
        expected.append(np.average(marks, weights=np.exp(logs - logs.max())))
    return float(np.abs(found - expected).max() / np.ptp(marks))
