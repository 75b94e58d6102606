"""Map the real example stands with `qgis_process`, from the packaged plugin."""

from __future__ import annotations

import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from osgeo import gdal, ogr

from designmap.core.data.grid import Grid
from designmap.report.figures import as_png
from designmap.report.maps import Maps, PointMaps, RasterMaps

from . import BUILD, ROOT, package
from .command_line import CommandLine

EXAMPLES = ROOT / "resources" / "examples"
FOLDER = BUILD / "demo"


def predict(qgis: CommandLine, stand: str, size: int, algorithm: str, **more: object) -> None:
    """Draw a sample of a fully measured stand, and predict from that sample alone."""
    drawn = FOLDER / f"{stand}_sample.gpkg"
    qgis.run("drawsample", INPUT=EXAMPLES / f"{stand}.csv", SIZE=size, SEED=1, OUTPUT=drawn)
    report = FOLDER / f"{stand}.html"
    results = qgis.run(algorithm, INPUT=drawn, MEASURED='"selected" = 1', REPORT=report, **more)
    print(f"  {results['METHOD']}")


def read_points(path: Path, *fields: str) -> list[Any]:
    store = ogr.Open(str(path))
    rows = [(*f.GetGeometryRef().GetPoint_2D(), *map(f.GetField, fields)) for f in store[0]]
    table = np.array(rows, dtype=float)
    return [table[:, :2], *table[:, 2:].T]


def read_cells(path: Path) -> tuple[Grid, Any]:
    file = gdal.Open(str(path))
    left, width, _, top, _, height = file.GetGeoTransform()
    grid = Grid(left, top, width, -height, file.RasterXSize, file.RasterYSize)
    return grid, np.frombuffer(file.ReadRaster(), dtype=np.float32).reshape(grid.shape)


def map_heights(qgis: CommandLine) -> Maps:
    print("Finnish pines: the heights of 126 saplings, from their diameters and 40 heights.")
    path = FOLDER / "finpines_heights.gpkg"
    predict(qgis, "finpines", 40, "predictpoints", MARK="height_m", PROXY="dbh_cm", OUTPUT=path)
    fields = ("height_m", "pred", "rmse", "pred_lo", "pred_hi", "measured")
    xy, truth, value, rmse, low, high, measured = read_points(path, *fields)
    maps, hidden = PointMaps(xy, value, rmse, measured == 1), measured == 0
    error = np.sqrt(np.mean((value - truth)[hidden] ** 2))
    held = ((low <= truth) & (truth <= high))[hidden]
    print(
        f"  At the {hidden.sum()} trees left out, the stated RMSE is {maps.typical_rmse:.2f} m and "
        f"the true one {error:.2f} m; the 95 % intervals hold {held.sum()} of their heights."
    )
    repeated = qgis.run(
        "simulatedesign",
        INPUT=EXAMPLES / "finpines.csv",
        MARK="height_m",
        PROXY="dbh_cm",
        SIZE=40,
        REPLICATES=200,
        SEED=1,
        OUTPUT=FOLDER / "finpines_simulation.gpkg",
    )
    print(
        f"  One sample can be lucky or not; over 200 they hold {100 * repeated['COVERAGE']:.0f} %."
    )
    return maps


def map_diameters(qgis: CommandLine) -> Maps:
    print("Longleaf pines: a raster of diameters, from the positions of 120 of 584 trees alone.")
    paths = {"OUTPUT": FOLDER / "longleaf_dbh.tif", "OUTPUT_RMSE": FOLDER / "longleaf_rmse.tif"}
    predict(qgis, "longleaf", 120, "predictraster", MARK="dbh_cm", **paths)
    xy, selected = read_points(FOLDER / "longleaf_sample.gpkg", "selected")
    (grid, value), (_, rmse) = map(read_cells, paths.values())
    maps = RasterMaps(grid, xy[selected == 1])
    maps.add(0, 0, value, rmse)
    return maps


def main() -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        with zipfile.ZipFile(package.build(scratch)) as archive:
            archive.extractall(scratch / "plugins")
        qgis = CommandLine(scratch, scratch / "plugins")
        heights, diameters = map_heights(qgis), map_diameters(qgis)
    figure = Figure(figsize=(9, 8), dpi=100, constrained_layout=True)
    upper, lower = figure.subfigures(2, 1)
    upper.suptitle("Finnish pines: heights from diameters (ringed trees are measured)")
    heights.draw(upper, "height (m)", "m")
    lower.suptitle("Longleaf pines: diameters from position alone")
    diameters.draw(lower, "diameter (cm)", "cm")
    FigureCanvasAgg(figure)
    (FOLDER / "map.png").write_bytes(as_png(figure, "m"))
    print(f"Open {(FOLDER / 'map.png').relative_to(ROOT)}; the layers and reports are beside it.")


if __name__ == "__main__":
    main()
