"""Plot footprints and regression estimates against R's results, through `processing.run`."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from designmap.core.arrays import Floats
from studies import outside
from tests.estate import ORIGIN, box
from tests.support import column, point_layer, polygon_layer, write_raster
from tools.qgis_session import run, start
from tools.reporting import Bars, print_table

TOLERANCE = 1e-6
CELL = 10  # m
ACROSS = 10  # cells in a row of a stand

Check = tuple[str, Any, Any]
"""What is compared, DesignMap's figures, and R's."""


def footprints() -> Iterator[Check]:
    """With the proxy used as it is, the field `trend` is what was read."""
    circles = outside.numbers("inventories/chablais3_footprints_expected.csv")
    plots = point_layer(np.column_stack([circles["x"], circles["y"]]), "EPSG:2154", v=range(8))
    canopy = [str(outside.path("data/chablais3_chm.tif"))]

    def read(radius: float) -> Floats:
        settings = {"PROXY_RASTERS": canopy, "PLOT_RADIUS": radius, "PROXY_MODEL": 1}
        return column(run("predictpoints", INPUT=plots, MARK="v", **settings)["OUTPUT"], "trend")

    # The last centre is on the edge between two cells. R takes the northern; GDAL, and so QGIS's
    # own tools and DesignMap, take the southern.
    yield "chablais3: the cell under the centre", read(0)[:-1], circles["centre_cell"][:-1]
    means = [read(float(radius))[row] for row, radius in enumerate(circles["radius_m"])]
    yield "chablais3: the mean in the circle", means, circles["mean_by_cell_centre"]


def estimate(
    folder: Path, plots: tuple[Floats, Floats, Any], means: Floats, sizes: Floats, **settings: Any
) -> Any:
    """The table for stands side by side, on a raster that is made to have the known means.

    Args:
        plots: Their marks, their proxies, and the number of each one's stand.
        means: The proxies' means, as (stands, proxies).
        sizes: The stands' areas, in cells.
    """
    marks, proxies, stands = plots
    depth = int(np.ceil(sizes.max() / ACROSS))
    bands = np.empty((proxies.shape[1], depth, ACROSS * len(sizes)))
    xy = np.empty((len(marks), 2))
    outlines = []
    for number, size in enumerate(sizes):
        own = stands == number
        rest = (size * means[number] - proxies[own].sum(axis=0)) / (size - own.sum())
        rows, columns = np.divmod(np.arange(own.sum()), ACROSS)
        columns += number * ACROSS
        bands[:, :, number * ACROSS : (number + 1) * ACROSS] = rest[:, None, None]
        bands[:, rows, columns] = proxies[own].T
        xy[own] = ORIGIN + CELL * np.column_stack([columns + 0.5, -rows - 0.5])
        height = CELL * float(size) / ACROSS
        outlines.append(box(number * ACROSS * CELL, -height, ACROSS * CELL, height))
    path = folder / f"{len(list(folder.iterdir()))}.tif"
    write_raster(path, bands, *ORIGIN, CELL, kind=gdal.GDT_Float64)
    return run(
        "estimateareatotal",
        INPUT=point_layer(xy, v=marks),
        MARK="v",
        BOUNDARY=polygon_layer(*outlines, id=range(len(sizes))),
        PROXY_RASTERS=[str(path)],
        **settings,
    )["OUTPUT"]


def published(table: Any, rows: Any) -> Floats:
    """The means and the two published standard errors."""
    return np.array([column(table, field)[rows] for field in ("mean", "mean_se_g", "mean_se_e")])


def grisons(folder: Path, widened: list[list[Any]]) -> Iterator[Check]:
    plots = outside.numbers("inventories/grisons_plots.csv")
    measured = plots["measured"] == 1
    areas = outside.columns("inventories/grisons_plots.csv")["area"][measured]
    known = outside.numbers("inventories/grisons_known_means.csv")
    names = known.dtype.names[1:]
    means = np.column_stack([known[name] for name in names])
    proxies = np.column_stack([plots[name][measured] for name in names])
    marks = plots["volume_m3_ha"][measured]
    results = outside.columns("inventories/grisons_expected.csv")
    stands = np.unique(areas, return_inverse=True)[1]
    whole = estimate(folder, (marks, proxies, 0 * stands), means[-1:], np.array([400]))
    parts = estimate(folder, (marks, proxies, stands), means[:-1], np.full(4, 100), STAND="id")
    for title, case, table, rows in (
        ("grisons: the whole", "regression", whole, slice(1)),
        ("grisons: the four areas", "residual-corrected", parts, slice(4)),
    ):
        keys = ("mean", "var_g", "var_external")
        mean, *variances = (results[key][results["case"] == case].astype(float) for key in keys)
        expected = [mean, *np.sqrt(variances)]
        yield title, published(table, rows), expected
    widened.append(["grisons, the whole", *errors_of(whole, 0)])
    widened += [
        [f"grisons, area {name}", *errors_of(parts, row)] for row, name in enumerate("ABCD")
    ]


def norway(folder: Path, widened: list[list[Any]]) -> Iterator[Check]:
    plots = outside.numbers("inventories/norway_plots.csv")
    areas = outside.numbers("inventories/norway_areas.csv")
    results = outside.columns("inventories/norway_expected.csv")
    expected = [
        results[key][results["case"] == f"forestinventory {case}"].astype(float)
        for key, case in (("mean", "g"), ("se", "g"), ("se", "external"))
    ]
    stands = np.searchsorted(areas["area"], plots["area"])
    sample = (plots["biomass_t_ha"], plots["canopy_height"][:, None], stands)
    estate = (areas["canopy_height_mean"][:, None], areas["cells"] / 1000)
    whole = estimate(folder, sample, *estate)
    yield "norway: the whole", published(whole, [0]), expected
    split = estimate(folder, sample, *estate, STAND="id", STAND_DESIGN=2)
    yield "norway: the whole, as one sample in 14 areas", published(split, [-1]), expected
    widened.append(["norway, the whole", *errors_of(whole, 0)])


def errors_of(table: Any, row: int) -> list[Any]:
    errors = [float(column(table, field)[row]) for field in ("mean_se_e", "mean_se_g", "mean_se")]
    return [int(column(table, "n")[row]), *errors]


def main() -> int:
    start()
    checks: list[Check] = []
    widened: list[list[Any]] = []
    with tempfile.TemporaryDirectory() as name:
        if outside.has("data/chablais3_chm.tif", "inventories/chablais3_footprints_expected.csv"):
            checks += footprints()
        files = ("plots", "known_means", "expected")
        if outside.has(*(f"inventories/grisons_{file}.csv" for file in files)):
            checks += grisons(Path(name), widened)
        files = ("plots", "areas", "expected")
        if outside.has(*(f"inventories/norway_{file}.csv" for file in files)):
            checks += norway(Path(name), widened)
    if not checks:
        return outside.SKIPPED_STATUS
    bars = Bars()
    rows = []
    for title, found, expected in checks:
        gap = float(np.abs(np.array(found) - expected).max())
        rows.append([title, np.size(expected), f"{gap:.0e}"])
        bars.check(gap <= TOLERANCE, f"{title} is off by {gap:.1e}")
    print_table(["Against R", "Figures", "Largest difference"], rows)
    print_table(["Standard error of the mean", "Plots", "External", "g-weight", "Stated"], widened)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
