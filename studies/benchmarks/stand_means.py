"""The means of 5,000 stands from 500 plots, beside QGIS's zonal statistics of the same raster.

Both are timed around `processing.run`, files included, in a QGIS of their own. Give a cell size in
metres on the command line to time only that raster. At 5 m, ten values are timed against one too.
"""

from __future__ import annotations

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr

from studies.validation.estates import voronoi_rings
from tools.reporting import Bars, Miss, print_table

from .canopy import LAYOUTS, simulate_canopy, simulate_plots
from .stands import BOTTOM, EPSG, LEFT
from .timing import Job, measure

_SIDE = 10_000
_STANDS = 5000
_VERTEX_SPACING = 10  # m: about 60 vertices a stand, as in a digitised map
_RADIUS = 11.28  # m: a plot of 400 m²
_CELL_SIZES = (20, 5, 1)
_MOST_TIMES = 3
_MOST_FOR_TEN = 5
_LACKING = 0.05  # of the plots, in a value with gaps
_KNOWN = {  # 4.3 at most was seen, and times vary by a quarter
    "20 m: time over that of the zonal statistics": Miss(
        5.4, "The polygons and the model take most of a second, however few the cells are."
    )
}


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


def simulate_values(folder: Path, with_gaps: int) -> tuple[Path, list[str]]:
    """The plots with nine more values, of which so many are empty in plots of their own."""
    path = folder / f"plots_{with_gaps}.gpkg"
    shutil.copyfile(folder / "plots.gpkg", path)
    rng = np.random.default_rng(4)
    names = [f"value{number}" for number in range(9)]
    file = ogr.Open(str(path), update=1)
    layer = file.GetLayer(0)
    for name in names:
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTReal))
    layer.StartTransaction()
    for plot in list(layer):
        for number, name in enumerate(names):
            if number >= with_gaps or rng.random() > _LACKING:
                plot[name] = abs(plot["height"]) ** (0.5 + number / 5) * rng.lognormal(0, 0.2)
        layer.SetFeature(plot)
    layer.CommitTransaction()
    return path, names


def ten_values(bars: Bars, folder: Path, job: Job, seconds: float) -> list[list[object]]:
    """The time of ten values, over the `seconds` of the `job` with one."""
    rows: list[list[object]] = []
    for with_gaps in (0, 3, 9):
        plots, names = simulate_values(folder, with_gaps)
        ten = Job(job.algorithm, {**job.parameters, "INPUT": plots, "MARKS": names}, job.outputs)
        timing = measure(ten, folder / f"ten{with_gaps}", 3)
        ratio = timing.seconds / seconds
        rows.append([with_gaps, timing.seconds, ratio, timing.megabytes])
        bars.hold(f"ten values over one, {with_gaps} with gaps", ratio, most=_MOST_FOR_TEN)
    return rows


def main() -> int:
    bars = Bars(_KNOWN)
    rows = []
    several = []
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
            bars.hold(f"{case}: time over that of the zonal statistics", ratio, most=_MOST_TIMES)
            bars.check(timing.megabytes < 1000, f"{case}: {timing.megabytes:.0f} MB")
            bars.check(timing.cancel_delays and wait <= 1, f"{case}: {wait:.2f} s to cancel")
            bars.check(timing.leftovers == 0, f"{case}: files left after Cancel")
            if cell_size == 1:
                single = Job(ours.algorithm, {**ours.parameters, "PLOT_RADIUS": 0}, ours.outputs)
                timing = measure(single, folder / "single", 1)
                ratio = timing.seconds / zonal.seconds
                case = "1 m, no plot radius"
                rows.append(
                    [
                        case,
                        timing.seconds,
                        zonal.seconds,
                        ratio,
                        timing.megabytes,
                        timing.longest_wait,
                    ]
                )
                bars.hold(
                    f"{case}: time over that of the zonal statistics", ratio, most=_MOST_TIMES
                )
            if cell_size == 5:
                several = ten_values(bars, folder, ours, timing.seconds)
    print(f"{_STANDS:,} stands on 10,000 ha.\n")
    headers = ["Cells", "Seconds", "Zonal statistics", "Ratio", "Peak MB", "Most seconds to cancel"]
    print_table(headers, rows)
    print_table(["Ten values, of which with gaps", "Seconds", "Times one", "Peak MB"], several)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
