"""The means of 5,000 stands from 500 plots, beside QGIS's zonal statistics of the same raster.

Both are timed around `processing.run`, files included, in a QGIS of their own. Give a cell size in
metres on the command line to time only that raster.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr

from studies.validation.estates import voronoi_rings
from tools.reporting import Bars, print_table

from .canopy import LAYOUTS, simulate_canopy, simulate_plots
from .stands import BOTTOM, EPSG, LEFT
from .timing import Job, measure

_SIDE = 10_000
_STANDS = 5000
_VERTEX_SPACING = 10  # m: about 60 vertices a stand, as in a digitised map
_RADIUS = 11.28  # m: a plot of 400 m²
_CELL_SIZES = (20, 5, 1)
_MOST_TIMES = 3


def simulate_stands(path: Path) -> None:
    centres = np.random.default_rng(3).uniform(0, _SIDE, (_STANDS, 2))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = file.CreateLayer("stands", crs, ogr.wkbPolygon)
    layer.StartTransaction()
    for ring in voronoi_rings(centres, _SIDE):
        corners = np.vstack([ring, ring[:1]]) + np.array([LEFT, BOTTOM])
        text = ", ".join(f"{x} {y}" for x, y in corners.tolist())
        polygon = ogr.CreateGeometryFromWkt(f"POLYGON(({text}))")
        polygon.Segmentize(_VERTEX_SPACING)
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(polygon)
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def jobs(folder: Path, cell_size: int) -> tuple[Job, Job]:
    """DesignMap's job and QGIS's, on the canopy model averaged to that cell size."""
    raster = str(folder / "canopy.tif")
    if cell_size > 1:
        coarse = str(folder / f"canopy_{cell_size}.tif")
        gdal.Translate(coarse, raster, xRes=cell_size, yRes=cell_size, resampleAlg="average")
        raster = coarse
    stands = folder / "stands.gpkg"
    ours = {"INPUT": folder / "plots.gpkg", "MARK": "height", "STANDS": stands}
    ours.update(PROXY_RASTERS=[raster], PLOT_RADIUS=_RADIUS)
    peer = {"INPUT": stands, "INPUT_RASTER": raster, "RASTER_BAND": 1, "STATISTICS": [2]}
    outputs = {"OUTPUT": "means.gpkg"}
    return Job("predictstands", ours, outputs), Job("native:zonalstatisticsfb", peer, outputs)


def main() -> int:
    bars = Bars()
    rows = []
    with tempfile.TemporaryDirectory(prefix="designmap-bench-") as name:
        folder = Path(name)
        simulate_canopy(folder / "canopy.tif", _SIDE, LAYOUTS["Tiled, deflated"])
        simulate_plots(folder / "plots.gpkg", _SIDE)
        simulate_stands(folder / "stands.gpkg")
        for cell_size in map(int, sys.argv[1:] or _CELL_SIZES):
            ours, peer = jobs(folder, cell_size)
            repeats = 3 if cell_size > 1 else 1
            timing = measure(ours, folder / f"ours{cell_size}", repeats, (0.1, 0.4, 0.7))
            zonal = measure(peer, folder / f"peer{cell_size}", repeats)
            ratio = timing.seconds / zonal.seconds
            wait = max([timing.longest_wait, *timing.cancel_delays])
            case = f"{cell_size} m"
            rows.append([case, timing.seconds, zonal.seconds, ratio, timing.megabytes, wait])
            bars.check(ratio <= _MOST_TIMES, f"{case}: {ratio:.2f} times the zonal statistics")
            bars.check(timing.megabytes < 1000, f"{case}: {timing.megabytes:.0f} MB")
            bars.check(timing.cancel_delays and wait <= 1, f"{case}: {wait:.2f} s to cancel")
            bars.check(timing.leftovers == 0, f"{case}: files left after Cancel")
    print(f"{_STANDS:,} stands on 10,000 ha.\n")
    headers = ["Cells", "Seconds", "Zonal statistics", "Ratio", "Peak MB", "Most seconds to cancel"]
    print_table(headers, rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
