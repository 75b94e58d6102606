"""Reading a simulated list of trees, against what QGIS needs for the same file."""

from __future__ import annotations

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from qgis.core import QgsVectorLayer

from tools.qgis_session import run, start
from tools.reporting import print_table


def write_list(path: Path, count: int) -> None:
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 5000, (count, 2)) + np.array([650_000, 5_005_000])
    with path.open("w", encoding="utf-8") as stream:
        stream.write("tree,x,y,species,height\n")
        for tree, ((x, y), height) in enumerate(zip(xy, rng.uniform(5, 40, count))):
            stream.write(f"{tree},{x:.2f},{y:.2f},Épicéa,{height:.1f}\n")


def seconds(work: Callable[[], object]) -> float:
    """Processor time, which other programs on the machine disturb least."""
    before = time.process_time()
    work()
    return time.process_time() - before


def compare(folder: Path, count: int) -> list[tuple[str, str, float, float]]:
    text, package = folder / "trees.csv", folder / "trees.gpkg"
    write_list(text, count)

    def save_with_qgis() -> None:
        uri = f"{text.as_uri()}?xField=x&yField=y&crs=EPSG:32632"
        layer = QgsVectorLayer(uri, "trees", "delimitedtext")
        run("native:savefeatures", INPUT=layer, OUTPUT=folder / "peer.gpkg")

    def loop() -> object:
        features = QgsVectorLayer(str(package)).getFeatures()
        return [(*feature.geometry().asPoint(), feature["height"]) for feature in features]

    return [
        (
            "importtable, CSV to GeoPackage",
            "delimited-text layer, saved",
            seconds(lambda: run("importtable", INPUT=text, CRS="EPSG:32632", OUTPUT=package)),
            seconds(save_with_qgis),
        ),
        (
            "estimatetotal on the GeoPackage",
            "bare Python loop over the features",
            seconds(lambda: run("estimatetotal", INPUT=package, MARK="height")),
            seconds(loop),
        ),
    ]


def main(count: int = 1_000_000) -> int:
    start()
    with tempfile.TemporaryDirectory() as folder:
        rows = compare(Path(folder), count)
    print_table(
        (f"Job, {count:,} trees", "Peer", "DesignMap (s)", "Peer (s)", "Ratio"),
        [(*row, row[2] / row[3]) for row in rows],
    )
    return 0


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
