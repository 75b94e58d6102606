"""The same numbers in Italian as in English, in this machine's QGIS and in conda-forge's."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal

from studies import outside
from tests.support import column, read_raster
from tools import ROOT, qgis_session
from tools import simulate_estate as estate
from tools.qgis_session import run
from tools.reporting import Bars, print_table

FILES = ("canopy/vercors_a_plots.csv", "canopy/vercors_a_stems.csv", "canopy/vercors_a_chm.tif")
BUILDS = {"Debian": [sys.executable], "conda-forge": ["bash", "tools/conda_qgis.sh", "python"]}
TOLERANCE = 1e-6  # rasters hold seven digits


def results(folder: Path) -> dict[str, np.ndarray]:
    """Predictions with their errors. The canopy model is also given with an alpha band."""
    plots, stems = (
        run("importtable", INPUT=outside.path(name), CRS="EPSG:2154", X_FIELD="x")["OUTPUT"]
        for name in FILES[:2]
    )
    canopy = str(outside.path(FILES[2]))
    with_alpha = str(folder / "alpha.tif")
    gdal.Warp(with_alpha, canopy, dstAlpha=True, dstNodata="None")
    found = {}
    for name, raster in (("no-data value", canopy), ("alpha band", with_alpha)):
        maps = {key: folder / f"{key} {name}.tif" for key in ("OUTPUT", "OUTPUT_RMSE")}
        settings = {"PROXY_RASTERS": [raster], "PLOT_RADIUS": 15}
        run("predictraster", INPUT=plots, MARK="top_height", **settings, **maps)
        found[f"predictraster, {name}"] = np.array([read_raster(p).values for p in maps.values()])
        settings = {"PROXY": ["dbh"], "PROXY_RASTERS": [raster], "GROUP": "species"}
        trees = run("predictpoints", INPUT=stems, MARK="height", **settings)["OUTPUT"]
        found[f"predictpoints, {name}"] = np.array([column(trees, f) for f in ("pred", "rmse")])
    outputs = dict.fromkeys([estate.RESULT, "plots:Plot values"], "TEMPORARY_OUTPUT")
    stands = run(estate.MODEL, **estate.model_settings(estate.FOLDER), **outputs)[estate.RESULT]
    found["the stand model"] = np.array([column(stands, f) for f in ("pred", "rmse")])
    return found


def results_of(python: list[str], language: str) -> dict[str, np.ndarray]:
    """`results` from a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        command = [*python, "-m", "studies.validation.languages", folder]
        environment = {**os.environ, qgis_session.LANGUAGE: language}
        subprocess.run(command, cwd=ROOT, env=environment, check=True)
        return dict(np.load(Path(folder) / "results.npz"))


def main() -> int:
    if not outside.has(*FILES):
        return outside.SKIPPED_STATUS
    bars = Bars()
    rows = []
    english = results_of(BUILDS["Debian"], "")
    for build, python in BUILDS.items():
        if build == "conda-forge" and not shutil.which("micromamba"):
            print("Skipped conda-forge's QGIS, which needs micromamba.\n")
            continue
        for job, italian in results_of(python, "it").items():
            same_gaps = np.array_equal(np.isnan(italian), np.isnan(english[job]))
            gap = np.nanmax(np.abs(italian - english[job])) / np.nanmax(english[job])
            rows.append((build, job, int(np.isfinite(italian).sum()), f"{gap:.0e}"))
            bars.check(same_gaps and gap < TOLERANCE, f"{build} in Italian: {job}")
    print_table(("QGIS in Italian", "Job", "Numbers", "Largest gap to Debian in English"), rows)
    return bars.verdict()


if __name__ == "__main__":
    if sys.argv[1:]:
        np.savez(Path(sys.argv[1]) / "results.npz", **results(Path(sys.argv[1])))
    else:
        sys.exit(main())
