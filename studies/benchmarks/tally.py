"""Plot values from a simulated tally, against QGIS's "Statistics by categories" on the same file.

The peer sums one field. DesignMap reads the plot, species, diameter, height and volume, matches the
trees to a layer of plots, and writes every plot's values and the stand table.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal

from studies.benchmarks.reading import seconds
from tools.qgis_session import run, start
from tools.reporting import Bars, Miss, print_table

TREES_A_PLOT = 20
MOST_TIMES = 2
REPEATS = 2  # the quickest counts, for both
_READING = "Reading five fields through QGIS's Python API alone takes longer than the whole peer."
_KNOWN = {  # 2.4, 2.2 and 2.6 at most were seen, and times vary by a quarter
    "A table, with its plots: time over the peer's": Miss(3.0, _READING),
    "A table alone: time over the peer's": Miss(2.8, _READING),
    "Points, with their plots: time over the peer's": Miss(3.2, _READING),
}


def write_tally(folder: Path, count: int) -> None:
    """The trees as a table and as points, and their plots, each in a GeoPackage."""
    rng = np.random.default_rng(1)
    plot_count = count // TREES_A_PLOT
    centres = rng.uniform(0, 50_000, (plot_count, 2)) + np.array([600_000, 5_000_000])
    plots = np.sort(rng.integers(plot_count, size=count))
    diameters = rng.gamma(6, 4, count) + 5
    heights = 1.3 + 35 * np.exp(-12 / diameters + rng.normal(0, 0.08, count))
    volumes = diameters**2 * heights / 26_000
    xy = centres[plots] + rng.uniform(-8, 8, (count, 2))
    trees = np.column_stack([plots, rng.integers(5, size=count), diameters, heights, volumes, xy])
    np.savetxt(
        folder / "trees.csv",
        trees,
        "%d,sp%d,%.1f,%.1f,%.4f,%.2f,%.2f",
        header="plot,species,dbh,height,volume,x,y",
        comments="",
    )
    listed = np.column_stack([np.arange(plot_count), centres])
    np.savetxt(folder / "plots.csv", listed, "%d,%.2f,%.2f", header="plot,x,y", comments="")
    for source, target in (("trees", "table"), ("trees", "points"), ("plots", "plots")):
        reading = ["AUTODETECT_TYPE=YES"]
        writing = "-f GPKG -select plot,species,dbh,height,volume"
        if target != "table":
            reading += ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "KEEP_GEOM_COLUMNS=NO"]
            writing = "-f GPKG -a_srs EPSG:32632 -lco SPATIAL_INDEX=NO"
        data = gdal.OpenEx(str(folder / f"{source}.csv"), gdal.OF_VECTOR, open_options=reading)
        gdal.VectorTranslate(str(folder / f"{target}.gpkg"), data, options=writing)


def compare(folder: Path, tally: str, listed: bool) -> tuple[float, float]:
    trees = folder / f"{tally}.gpkg"
    fields = {"DIAMETER": "dbh", "HEIGHT": "height", "GROUP": "species", "VALUES": ["volume"]}
    ours = {"PLOT": "plot", "PLOT_SIZE": 500, "STAND_TABLE": "TEMPORARY_OUTPUT", **fields}
    if listed:
        ours["PLOTS"] = folder / "plots.gpkg"
    peer = {"VALUES_FIELD_NAME": "volume", "CATEGORIES_FIELD_NAME": ["plot"]}
    return (
        seconds(lambda: run("summariseplots", INPUT=trees, **ours)),
        seconds(lambda: run("qgis:statisticsbycategories", INPUT=trees, **peer)),
    )


def main(count: int = 1_000_000) -> int:
    start()
    bars = Bars(_KNOWN)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        write_tally(Path(scratch), count)
        for label, tally, listed in (
            ("A table, with its plots", "table", True),
            ("A table alone", "table", False),
            ("Points, with their plots", "points", True),
        ):
            runs = [compare(Path(scratch), tally, listed) for _ in range(REPEATS)]
            ours, peer = np.min(runs, axis=0).tolist()
            rows.append((label, ours, peer, ours / peer))
            bars.hold(f"{label}: time over the peer's", ours / peer, most=MOST_TIMES)
    title = f"{count:,} trees in {count // TREES_A_PLOT:,} plots"
    print_table((title, "DesignMap (s)", "Statistics by categories (s)", "Ratio"), rows)
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
