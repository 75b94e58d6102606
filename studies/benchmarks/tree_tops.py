"""From a simulated canopy model to a GeoPackage of tops, against a compressed copy by GDAL."""

from __future__ import annotations

import math
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr
from scipy.spatial import cKDTree

from studies.benchmarks.timing import Job, measure
from tools.reporting import Bars, print_table

SIDE = 4000  # cells
CELL = 0.5  # m
PATCH = 1000  # cells on the side of the forest that is repeated
STEMS = 500  # a hectare
COPY = ["gdal_translate", "-q", "-co", "COMPRESS=DEFLATE", "-co", "TILED=YES"]


def patch() -> np.ndarray:
    """Cones of 12 to 32 m with a rough surface, in centimetres as a laser gives them."""
    rng = np.random.default_rng(1)
    length = PATCH * CELL
    stems = rng.uniform(0, length, (round(STEMS * length**2 / 1e4), 2))
    heights = rng.uniform(12, 32, len(stems))
    centres = CELL * (np.indices((PATCH, PATCH)).reshape(2, -1).T + 0.5)
    distances, near = cKDTree(stems, boxsize=length).query(centres, 5)
    crowns = np.where(distances < 1 + 0.1 * heights[near], heights[near] - 3 * distances, 0)
    surface = crowns.max(axis=1) - rng.exponential(0.4, len(centres))
    return np.maximum(surface, 0).round(2).astype(np.float32).reshape(PATCH, PATCH)


def write_canopy(path: Path, cells: np.ndarray, side: int) -> None:
    options = ["COMPRESS=DEFLATE", "ZLEVEL=1", "TILED=YES"]
    file = gdal.GetDriverByName("GTiff").Create(str(path), side, side, 1, gdal.GDT_Float32, options)
    file.SetGeoTransform((500_000, CELL, 0, 5_300_000, 0, -CELL))
    file.SetProjection(osr.GetUserInputAsWKT("EPSG:32632"))
    strip = np.tile(cells, math.ceil(side / PATCH))[:, :side]
    for top in range(0, side, PATCH):
        rows = min(PATCH, side - top)
        file.WriteRaster(0, top, side, rows, strip[:rows].tobytes())


def copying_time(path: Path) -> float:
    start = time.perf_counter()
    subprocess.run([*COPY, path, path.with_name("copy.tif")], check=True)
    return time.perf_counter() - start


def compare(folder: Path, cells: np.ndarray, side: int, repeats: int) -> tuple[float, ...]:
    """The tops, both times, their ratio, the megabytes and the longest wait for Cancel."""
    path = folder / f"canopy{side}.tif"
    write_canopy(path, cells, side)
    job = Job("findtrees", {"CANOPY": str(path)}, {"OUTPUT": f"tops{side}.gpkg"})
    timing = measure(job, folder, repeats)
    peer = statistics.median(copying_time(path) for _ in range(repeats))
    package = ogr.Open(str(folder / job.outputs["OUTPUT"]))
    count = package.GetLayer().GetFeatureCount()
    return count, timing.seconds, peer, timing.seconds / peer, timing.megabytes, timing.longest_wait


def main(times: int = 10) -> int:
    """`times` is the size of the larger job; 0 leaves it out."""
    cells = patch()
    bars = Bars()
    with tempfile.TemporaryDirectory() as folder:
        small = compare(Path(folder), cells, SIDE, 3)
        bars.hold("Time over gdal_translate's", small[3], most=5)
        rows = [(f"{SIDE:,}", *small)]
        if times:
            side = round(SIDE * math.sqrt(times))
            large = compare(Path(folder), cells, side, 1)
            bars.hold(f"Time for {times} times the cells", large[1] / small[1], most=1.3 * times)
            bars.hold("Megabytes", large[4], most=1000)
            rows.append((f"{side:,}", *large))
    headers = ("DesignMap (s)", "gdal_translate (s)", "Ratio", "Memory (MB)", "Cancel within (s)")
    print_table(("Cells on a side", "Tops", *headers), rows)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
