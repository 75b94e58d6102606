"""A canopy height model of 1 m and 500 plots to a map of 20 m, beside `gdalwarp -r average`.

DesignMap is timed around `processing.run`, files included, in a QGIS of its own. Give another side
in metres on the command line for a smaller job. The upper canopy is read as well as the mean.
"""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from osgeo import gdal, osr

from designmap.core.arrays import Floats
from tools.reporting import Bars, print_table

from .stands import BOTTOM, EPSG, LEFT, Stand, write
from .timing import Job, measure

_SIDE = 10_000
_PLOTS = 500
_RADIUS = 11.28  # m: a plot of 400 m², the area of one cell of the map
_PIXEL = 20
_REPEATS = 3
_NO_DATA = -9999
_EMPTY_SHARE = 0.02  # of the cells, as in a canopy model from a sparse scan
_STRIP = 500  # rows that are simulated at once
LAYOUTS = {
    "Tiled, deflated": ["TILED=YES", "COMPRESS=DEFLATE", "PREDICTOR=3", "ZLEVEL=1"],
    "In rows, uncompressed": [],
}


def _stand_height(x: Floats, y: Floats) -> Floats:
    """In metres, at so many metres from the lower left corner."""
    return 20 + 7 * np.sin(x / 310) * np.cos(y / 270) + 3 * np.sin(x / 53) * np.sin(y / 61)


def simulate_canopy(path: Path, side: int, options: list[str]) -> None:
    """Crowns and gaps on a smooth stand height, to the centimetre."""
    rng = np.random.default_rng(1)
    file = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 1, gdal.GDT_Float32, options)
    file.SetGeoTransform((LEFT, 1, 0, BOTTOM + side, 0, -1))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(EPSG)
    file.SetProjection(crs.ExportToWkt())
    file.GetRasterBand(1).SetNoDataValue(_NO_DATA)
    x = np.arange(side) + 0.5
    for top in range(0, side, _STRIP):
        y = side - x[top : top + _STRIP, None]
        chance = rng.random((len(y), side))
        cells = np.where(chance < _EMPTY_SHARE, _NO_DATA, _stand_height(x, y) * np.sqrt(chance))
        file.WriteRaster(0, top, side, len(y), cells.round(2).astype(np.float32).tobytes())


def simulate_plots(path: Path, side: int) -> None:
    rng = np.random.default_rng(2)
    xy = rng.uniform(0, side, (_PLOTS, 2))
    heights = _stand_height(*xy.T) + rng.normal(0, 1.5, _PLOTS)
    write(Stand(path, side, np.add(xy, (LEFT, BOTTOM)), heights))


def map_job(canopy: Path, plots: Path, side: int) -> Job:
    extent = f"{LEFT},{LEFT + side},{BOTTOM},{BOTTOM + side} [EPSG:{EPSG}]"
    settings = {"PROXY_RASTERS": [str(canopy)], "PLOT_RADIUS": _RADIUS, "PIXEL_SIZE": _PIXEL}
    return Job(
        "predictraster",
        {"INPUT": plots, "MARK": "height", "EXTENT": extent, **settings},
        {"OUTPUT": "map.tif", "OUTPUT_RMSE": "rmse.tif"},
    )


def warp_seconds(canopy: Path) -> float:
    options = f"-q -overwrite -r average -tr {_PIXEL} {_PIXEL}".split()
    start = time.perf_counter()
    subprocess.run(["gdalwarp", *options, canopy, canopy.with_name("mean.tif")], check=True)
    return time.perf_counter() - start


def main() -> int:
    side = int(sys.argv[1]) if len(sys.argv) > 1 else _SIDE
    bars = Bars()
    rows = []
    for layout, options in LAYOUTS.items():
        with tempfile.TemporaryDirectory(prefix="designmap-bench-") as name:
            folder = Path(name)
            simulate_canopy(folder / "canopy.tif", side, options)
            simulate_plots(folder / "plots.gpkg", side)
            job = map_job(folder / "canopy.tif", folder / "plots.gpkg", side)
            timing = measure(job, folder / "map", _REPEATS, (0.1, 0.4, 0.7))
            warp = statistics.median(warp_seconds(folder / "canopy.tif") for _ in range(_REPEATS))
        ratio = timing.seconds / warp
        wait = max([timing.longest_wait, *timing.cancel_delays])
        rows.append([layout, timing.seconds, warp, ratio, timing.megabytes, wait])
        bars.hold(f"{layout}: time over that of gdalwarp", ratio, most=2)
        bars.check(timing.megabytes < 1000, f"{layout}: {timing.megabytes:.0f} MB")
        bars.check(timing.cancel_delays and wait <= 1, f"{layout}: {wait:.2f} s to cancel")
        bars.check(timing.leftovers == 0, f"{layout}: files left after Cancel")
    print(f"{side:,} × {side:,} cells of 1 m, {_PLOTS} plots, a map of {_PIXEL} m with its RMSE.\n")
    headers = ["Canopy model", "Seconds", "gdalwarp", "Ratio", "Peak MB", "Most seconds to cancel"]
    print_table(headers, rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
