"""Runs that meet in one folder, and what a killed or failed run leaves."""

import gc
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent

from designmap.gis.write import geopackage
from tests.field_stand import HEIGHTS, XY, predict
from tests.support import Recorder, point_layer, run
from tests.whole_toolbox import contents
from tools import ROOT

KILLED_RUN = """
import os, signal, sys
from tools import qgis_session
log = qgis_session.Recorder()
log.progressChanged.connect(lambda percent: os.kill(os.getpid(), signal.SIGKILL))
qgis_session.run("simulatepopulation", log, SIZE=30, OUTPUT=sys.argv[1])
"""


def simulate(output, log=None):
    return run("simulatepopulation", log, SIZE=30, SEED=1, OUTPUT=output)["OUTPUT"]


def tables_of(package):
    return {layer.GetName(): layer.GetFeatureCount() for layer in ogr.Open(str(package))}


def meanwhile(action):
    """A log that does something once, in the middle of its run."""
    log = Recorder()
    waiting = [action]
    log.progressChanged.connect(lambda percent: waiting and waiting.pop()())
    return log


def test_runs_that_write_tables_to_one_new_geopackage_at_once(tmp_path):
    names = ["a", "b", "c", "d"]
    together = Barrier(len(names), timeout=60)

    def write(name):
        log = Recorder()
        log.progressChanged.connect(lambda percent: percent == 100 and together.wait())
        simulate(f"{tmp_path}/new.gpkg|layername={name}", log)

    simulate(tmp_path / "first.csv")  # libraries are loaded in the main thread
    with ThreadPoolExecutor(len(names)) as pool:
        list(pool.map(write, names))
    assert tables_of(tmp_path / "new.gpkg") == dict.fromkeys(names, 30)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("table", ["", "|layername=new"])
def test_a_geopackage_that_appears_during_the_work_keeps_its_tables(tmp_path, table):
    package = tmp_path / "new.gpkg"
    log = meanwhile(lambda: simulate(f"{package}|layername=other"))
    assert simulate(f"{package}{table}", log) == f"{package}|layername=new"
    assert tables_of(package) == {"other": 30, "new": 30}
    assert ("other-tables-kept" in log.codes) == (not table)


def test_a_failed_copy_does_not_remove_what_another_program_has_made(tmp_path, monkeypatch):
    package = tmp_path / "new.gpkg"

    def fail(*arguments, **options):
        package.write_text("theirs")
        gdal.Error(gdal.CE_Failure, 1, "refused")

    monkeypatch.setattr(geopackage.gdal, "VectorTranslate", fail)
    with pytest.raises(QgsProcessingException, match="refused"):
        simulate(f"{package}|layername=t")
    assert contents(tmp_path) == {"new.gpkg": b"theirs"}


def test_the_folder_of_a_killed_run_is_cleared_by_the_next(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED_RUN, tmp_path / "a.gpkg"], cwd=ROOT, check=False)
    (left,) = tmp_path.iterdir()
    assert left.name.startswith(".designmap-")
    (left / "new" / "half.csv").write_text("new")
    (left / "earlier-half.csv").write_text("the only copy")
    simulate(tmp_path / "b.gpkg")
    assert set(contents(tmp_path)) == {"b.gpkg", "half.csv"}
    assert (tmp_path / "half.csv").read_text() == "the only copy"


def test_only_dead_work_folders_are_cleared(tmp_path):
    old = time.time() - 30 * 86_400
    for name in (".designmap-0123abcd", ".designmap-notes"):
        (tmp_path / name / "new").mkdir(parents=True)

    def age_all_and_run():
        for folder in tmp_path.iterdir():
            for path in (*folder.iterdir(), folder):
                os.utime(path, (old, old))
        (tmp_path / ".designmap-ffffffff").mkdir()
        simulate(tmp_path / "b.gpkg")

    simulate(tmp_path / "a.gpkg", meanwhile(age_all_and_run))
    kept = {"a.gpkg", "b.gpkg", ".designmap-notes", ".designmap-ffffffff"}
    assert set(contents(tmp_path)) == kept


def open_files(folder):
    """QGIS closes its pooled connections from the event loop, which tests do not run."""
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    held = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
    return [file for file in held if file.startswith(str(folder))]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv"])
@pytest.mark.parametrize("fault", [{"MEASURED": "false"}, {"PROXY": ["species"]}])
def test_a_failed_run_closes_its_files(tmp_path, suffix, fault):
    trees = point_layer(XY, height=HEIGHTS, species=["oak"] * 10)
    path, _ = predict(trees, OUTPUT=tmp_path / f"trees.{suffix}")
    gc.disable()
    try:
        with pytest.raises(QgsProcessingException):
            run("predictpoints", INPUT=path, MARK="height", OUTPUT=tmp_path / "o.gpkg", **fault)
        assert open_files(tmp_path) == []
    finally:
        gc.enable()


def test_a_failed_run_leaves_the_callers_layer_open(tmp_path):
    path, _ = predict(point_layer(XY, height=HEIGHTS), OUTPUT=tmp_path / "trees.gpkg")
    layer = QgsVectorLayer(path)
    with pytest.raises(QgsProcessingException):
        run("predictpoints", INPUT=layer, MARK="height", MEASURED="false")
    assert len(list(layer.getFeatures())) == 10
