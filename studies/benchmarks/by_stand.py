"""Drawing and estimating for every stand of an estate, against QGIS's own two algorithms.

The peers are "Random points in polygons" and "Join attributes by location (summary)". All read
and write GeoPackages, and every stand gets five plots.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from qgis.core import QgsApplication, QgsFeature, QgsVectorLayer

from designmap.core.sampling import PLOT_DESIGNS
from studies import outside
from studies.benchmarks.reading import seconds
from tools.qgis_session import run, start
from tools.reporting import Bars, print_table

PLOTS = 5
DEFAULT_DESIGN = 2
COPIES = 10
MOST_TIMES_THE_PEERS = 10
MOST_GROWTH = 15


def copies(path: Path, folder: Path) -> Path:
    """The estate `COPIES` times, side by side, with ids of their own."""
    estate = QgsVectorLayer(str(path))
    tiled = QgsVectorLayer("MultiPolygon?field=stand:integer", "stands", "memory")
    tiled.setCrs(estate.crs())
    features: list[QgsFeature] = []
    for copy in range(COPIES):
        for original in estate.getFeatures():
            geometry = original.geometry()
            geometry.translate(copy * estate.extent().width(), 0)
            features.append(QgsFeature(tiled.fields()))
            features[-1].setGeometry(geometry)
            features[-1]["stand"] = len(features)
    tiled.dataProvider().addFeatures(features)
    return Path(run("native:savefeatures", INPUT=tiled, OUTPUT=folder / "tiled.gpkg")["OUTPUT"])


def measured(plots: Path) -> Path:
    """The plots with a simulated value."""
    target = plots.with_name("measured.gpkg")
    formula = {"FIELD_NAME": "v", "FORMULA": "randf(10, 30)"}
    run("native:fieldcalculator", INPUT=plots, **formula, OUTPUT=target)
    return target


def ours(stands: Path, folder: Path, design: int) -> tuple[float, float]:
    folder.mkdir()
    plots = folder / "plots.gpkg"
    settings = {"BOUNDARY": stands, "STAND": "stand"}
    drawing = {"ALLOCATION": 1, "SIZE": PLOTS, "DESIGN": design, "SEED": 1, "OUTPUT": plots}
    drawn = seconds(lambda: run("drawplots", **settings, **drawing))
    files = {"INPUT": measured(plots), "OUTPUT": folder / "t.gpkg", "STANDS": folder / "s.gpkg"}
    return drawn, seconds(lambda: run("estimateareatotal", MARK="v", **settings, **files))


def peers(stands: Path, folder: Path) -> tuple[float, float]:
    folder.mkdir()
    plots = folder / "plots.gpkg"
    drawing = {"INPUT": stands, "POINTS_NUMBER": PLOTS, "OUTPUT": plots}
    drawing["INCLUDE_POLYGON_ATTRIBUTES"] = False  # the repeated key would be refused
    drawn = seconds(lambda: run("native:randompointsinpolygons", **drawing))
    join = "native:joinbylocationsummary"
    if QgsApplication.processingRegistry().algorithmById(join) is None:
        join = "qgis:joinbylocationsummary"
    count_mean_and_deviation = [0, 6, 8]
    summary = {"JOIN": measured(plots), "JOIN_FIELDS": ["v"], "SUMMARIES": count_mean_and_deviation}
    settings = {"INPUT": stands, "PREDICATE": [0], "OUTPUT": folder / "s.gpkg"}
    return drawn, seconds(lambda: run(join, **settings, **summary))


def main(every: int = 1) -> int:
    """With `every`, a quick look at only every so many stands."""
    start()
    bars = Bars()
    stands = outside.path("data/laser_stands.gpkg")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if every > 1:
            fewer = {"EXPRESSION": f"stand % {every} = 0", "OUTPUT": folder / "fewer.gpkg"}
            stands = Path(run("native:extractbyexpression", INPUT=stands, **fewer)["OUTPUT"])
        ours(stands, folder / "imports", DEFAULT_DESIGN)
        peer = min((peers(stands, folder / f"peers{number}") for number in range(3)), key=sum)
        rows = [("QGIS's own", *peer, 1.0)]
        totals = []
        for number, kind in enumerate(PLOT_DESIGNS):
            times = ours(stands, folder / kind.code, number)
            totals.append(sum(times))
            ratio = sum(times) / sum(peer)
            rows.append((kind.label(), *times, ratio))
            bars.check(ratio < MOST_TIMES_THE_PEERS, f"{kind.label()}: {ratio:.1f} times QGIS's")
        large = ours(copies(stands, folder), folder / "large", DEFAULT_DESIGN)
    print_table(
        (f"{632 // every} stands", "Drawing (s)", "Estimating (s)", "Both, against QGIS's"), rows
    )
    growth = sum(large) / totals[DEFAULT_DESIGN]
    print(f"{COPIES} times the stands take {sum(large):.1f} s, {growth:.1f} times as long.\n")
    bars.check(growth <= MOST_GROWTH, f"{COPIES} times the stands cost {growth:.1f} times the time")
    return bars.verdict()


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
