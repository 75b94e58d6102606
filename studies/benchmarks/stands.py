"""Simulated stands in GeoPackages, for timing."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import ogr, osr

from designmap.core.arrays import Floats

EPSG = 32632
LEFT, BOTTOM = 500_000.0, 6_700_000.0
PATTERNS = ("uniform", "clustered")

_POINT_BLOB = np.dtype(
    [("magic", "S4"), ("srs", "<i4"), ("order", "u1"), ("kind", "<u4"), ("xy", "<f8", 2)]
)


@dataclass
class Stand:
    """Trees on a square of `side` metres; `heights` is NaN where a tree was not measured."""

    path: Path
    side: float
    xy: Floats
    heights: Floats

    def extent(self, rows: float | None = None) -> str:
        """The square, or its top `rows` metres, as Processing takes it."""
        top = BOTTOM + self.side
        return f"{LEFT},{LEFT + self.side},{top - (rows or self.side)},{top} [EPSG:{EPSG}]"


def simulate(folder: Path, pattern: str, trees: int, measured: int, side: float) -> Stand:
    """Heights are a smooth surface plus noise, so that a kernel beats the sample mean.

    Clustered trees lie around 20 centres with a standard deviation of 2.5 % of the side.
    """
    rng = np.random.default_rng(1)
    unit = rng.random((trees, 2))
    if pattern == "clustered":
        centres = rng.uniform(0.05, 0.95, (20, 2))
        unit = (centres[rng.integers(0, 20, trees)] + rng.normal(0, 0.025, (trees, 2))) % 1
    x, y = unit.T
    heights = 22 + 5 * np.sin(9 * x) * np.cos(7 * y) + 2 * np.sin(40 * (x + y))
    heights += rng.normal(0, 1.5, trees)
    heights[rng.permutation(trees)[measured:]] = np.nan
    xy = unit * side + np.array([LEFT, BOTTOM])
    stand = Stand(folder / f"{pattern}_{trees}.gpkg", side, xy, heights)
    write(stand)
    return stand


def write(stand: Stand) -> None:
    """GDAL lays out the file; the rows go in through SQLite, which is far quicker from Python."""
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(stand.path))
    layer = file.CreateLayer("trees", crs, ogr.wkbPoint, ["SPATIAL_INDEX=NO"])
    layer.CreateField(ogr.FieldDefn("height", ogr.OFTReal))
    layer.CreateField(ogr.FieldDefn("species", ogr.OFTString))
    del layer, file
    blobs = np.empty(len(stand.xy), _POINT_BLOB)
    blobs[:] = (b"GP\x00\x01", EPSG, 1, 1, (0, 0))
    blobs["xy"] = stand.xy
    rows = zip((blob.tobytes() for blob in blobs), stand.heights.tolist())  # NaN is stored as NULL
    with closing(sqlite3.connect(stand.path)) as database, database:
        database.executemany(
            "INSERT INTO trees (geom, height, species) VALUES (?, ?, 'pine')", rows
        )
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [len(blobs)])
        database.execute(
            "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?",
            [*stand.xy.min(axis=0), *stand.xy.max(axis=0)],
        )
