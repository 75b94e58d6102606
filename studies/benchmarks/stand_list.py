"""A stand list from a tally of 10 species and a 5 m canopy model, beside its two main steps.

The peers are one "Plot values from a tree tally" and one "Predict for stands" of the volume. All
are timed around `processing.run`, files included, in a QGIS of their own. The large job has ten
times the trees, plots and stands, on ten times the area.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from studies.validation.estates import voronoi_rings
from tests.support import point_layer, polygon_layer, table_layer, write_raster
from tools.qgis_session import run, start
from tools.reporting import Bars, Miss, print_table

from .stands import BOTTOM, EPSG, LEFT
from .timing import Job, measure

_SIDE = 10_000
_STANDS = 5000
_PLOTS = 500
_TREES_A_PLOT = 20
_SPECIES = 10
_CELL = 5
_VERTEX_SPACING = 10  # m: about 60 vertices a stand, as in a digitised map
_CRS = f"EPSG:{EPSG}"
KNOWN = {
    "With workbook and report: time over that of the two steps": Miss(
        6, "The two steps write neither; the workbook has about 800,000 cells."
    ),
    "With the stock table as a layer: time over that of the two steps": Miss(
        14, "It has over half a million rows, which QGIS takes one by one."
    ),
}


def _stand_height(x: Any, y: Any) -> Any:
    return 20 + 7 * np.sin(x / 310) * np.cos(y / 270) + 3 * np.sin(x / 53) * np.sin(y / 61)


def simulate(folder: Path, times: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Write a job `times` the size, and return the settings of its tally and of its stands."""
    rng = np.random.default_rng(times)
    folder.mkdir()
    side = round(_SIDE * times**0.5 / _CELL) * _CELL
    corner = np.array([LEFT, BOTTOM])
    steps = np.arange(_CELL / 2, side, _CELL)
    canopy = _stand_height(steps, steps[::-1, None]) * rng.uniform(0.5, 1, (len(steps),) * 2)
    raster = write_raster(folder / "canopy.tif", canopy, LEFT, BOTTOM + side, _CELL, EPSG)

    rings = voronoi_rings(rng.uniform(0, side, (_STANDS * times, 2)), side)
    points = [
        ", ".join(f"{x} {y}" for x, y in (corner + np.vstack([r, r[0]])).tolist()) for r in rings
    ]
    polygons = (f"MULTIPOLYGON((({each})))" for each in points)
    stands = polygon_layer(*polygons, crs=_CRS, stand=range(1, len(rings) + 1))
    dense = {"INTERVAL": _VERTEX_SPACING, "OUTPUT": folder / "stands.gpkg"}
    run("native:densifygeometriesgivenaninterval", INPUT=stands, **dense)

    xy = rng.uniform(0, side, (_PLOTS * times, 2))
    plots = np.repeat(np.arange(len(xy)), _TREES_A_PLOT)
    tops = _stand_height(*xy.T)[plots]
    ranks = rng.lognormal(0, 0.25, len(plots))
    heights = 1.3 * tops * (ranks / (ranks + 0.2)) ** 2 * rng.normal(1, 0.05, len(plots))
    heights[np.arange(len(plots)) % _TREES_A_PLOT > 1] = np.nan
    shares = rng.dirichlet(np.full(_SPECIES, 0.3), len(xy)).cumsum(axis=1)[plots]
    species = [f"species {n}" for n in (shares < rng.random((len(plots), 1))).sum(axis=1)]
    dbh = (1.1 * tops * ranks).round(1)
    layers = {
        "tally": table_layer(plot=plots, species=species, dbh=dbh, height=heights.round(1)),
        "plots": point_layer(corner + xy, _CRS, plot=range(len(xy))),
    }
    for name, layer in layers.items():
        run("native:savefeatures", INPUT=layer, OUTPUT=folder / f"{name}.gpkg")
    tally = {"INPUT": folder / "tally.gpkg", "PLOTS": folder / "plots.gpkg", "PLOT": "plot"}
    fields = {"DIAMETER": "dbh", "HEIGHT": "height", "GROUP": "species"}
    return (
        {**tally, **fields, "PLOT_SIZE": 400, "FORM_FACTOR": 0.45},
        {"STANDS": folder / "stands.gpkg", "STAND": "stand", "PROXY_RASTERS": [raster]},
    )


def main() -> int:
    start()
    bars = Bars(KNOWN)
    output = {"OUTPUT": "result.gpkg"}
    with tempfile.TemporaryDirectory(prefix="designmap-bench-") as name:
        folder = Path(name)
        tally, stands = simulate(folder / "usual", 1)
        plots = measure(Job("summariseplots", tally, output), folder / "plots", 3)
        volumes = {"INPUT": folder / "plots" / output["OUTPUT"], "MARK": "volume", **stands}
        means = measure(Job("predictstands", volumes, output), folder / "means", 3)
        job = Job("compileinventory", {**tally, **stands}, output)
        timings = {"The stand list": measure(job, folder / "list", 3, (0.1, 0.4, 0.7, 0.9))}
        for case, more in (
            ("With workbook and report", {"WORKBOOK": "list.xlsx", "REPORT": "list.html"}),
            ("With the stock table as a layer", {"STOCK": "stock.gpkg"}),
        ):
            fuller = Job(job.algorithm, job.parameters, {**output, **more})
            timings[case] = measure(fuller, folder / case, 1, (0.8,))
        tally, stands = simulate(folder / "large", 10)
        large = measure(Job(job.algorithm, {**tally, **stands}, output), folder / "ten")
    peers = plots.seconds + means.seconds
    rows = []
    for case, timing in timings.items():
        wait = max([timing.longest_wait, *timing.cancel_delays])
        rows.append([case, timing.seconds, timing.seconds / peers, timing.megabytes, wait])
        bars.hold(f"{case}: time over that of the two steps", timing.seconds / peers, most=4)
        bars.hold(f"{case}: peak MB", timing.megabytes, most=1000)
        bars.hold(f"{case}: seconds to cancel", wait, most=2)
        bars.check(timing.leftovers == 0, f"{case}: files left after Cancel")
    print(f"The plot values take {plots.seconds:.2f} s, the stand means {means.seconds:.2f} s.\n")
    print_table(["Job", "Seconds", "Times the two", "Peak MB", "Most seconds to cancel"], rows)
    growth = large.seconds / timings["The stand list"].seconds
    print(f"Ten times the job takes {growth:.1f} times as long, and {large.megabytes:.0f} MB.\n")
    bars.hold("Ten times the job: time", growth, most=15)
    return bars.verdict()


if __name__ == "__main__":
    sys.exit(main())
