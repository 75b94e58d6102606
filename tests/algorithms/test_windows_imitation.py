"""Windows' rules for files, imitated on Linux. Nothing here has run on Windows itself."""

import errno
import os
import pathlib
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt import sip

from tests.field_stand import FILES, HEIGHTS, XY, assert_known, predict
from tests.projects import project, run_and_load  # noqa: F401
from tests.support import Recorder, point_layer, run, write_raster
from tests.whole_toolbox import CORNER, SETTINGS, contents, output_suffixes, run_job


def stand():
    return point_layer(XY, height=HEIGHTS)


def patch_os(monkeypatch, name, function):
    monkeypatch.setattr(os, name, function)
    if hasattr(pathlib, "_NormalAccessor"):  # before Python 3.11, pathlib keeps its own copies
        monkeypatch.setattr(pathlib._NormalAccessor, name, staticmethod(function))


def open_files(folder):
    held = {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}
    return {file for file in held if file.startswith(str(folder))}


@pytest.fixture
def open_files_stay(monkeypatch, tmp_path):
    """An open file in the test's folder can be neither moved, replaced nor deleted."""

    def guarded(function):
        def call(*paths, dir_fd=None):
            held = open_files(tmp_path)
            folder = "" if dir_fd is None else f"/proc/self/fd/{dir_fd}"
            if held & {os.path.realpath(Path(folder, os.fsdecode(path))) for path in paths}:
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return function(*paths) if dir_fd is None else function(*paths, dir_fd=dir_fd)

        return call

    for name in ("rename", "replace", "unlink", "remove"):
        patch_os(monkeypatch, name, guarded(getattr(os, name)))


@pytest.mark.usefixtures("open_files_stay")
@pytest.mark.parametrize("name", SETTINGS)
def test_every_algorithm_reruns_to_the_same_files(tmp_path, name):
    outputs = {
        key: tmp_path / f"{key}.{suffix}"
        for key, suffix in output_suffixes(name).items()
        if key != "REPORT" or name == "estimatetotal"
    }
    for _ in range(2):
        run_job(name, **outputs)
    assert outputs["OUTPUT"].exists()
    assert set(contents(tmp_path)) <= {path.name for path in outputs.values()}


@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("comparemethods", "PROXY_RASTERS"),
        ("drawplots", "MEAN_RASTER"),
        ("estimateareatotal", "PROXY_RASTERS"),
        ("predictpoints", "PROXY_RASTERS"),
        ("predictraster", "PROXY_RASTER"),
        ("predictraster", "PROXY_RASTERS"),
        ("predictstands", "PROXY_RASTERS"),
    ],
)
def test_an_input_raster_is_closed_with_its_layer(tmp_path, name, key, fails):
    """Windows could not move or delete it until QGIS ends."""
    heights = np.random.default_rng(3).uniform(10, 30, (24, 24))
    left = CORNER[0] + (5000 if fails else -10)
    layer = QgsRasterLayer(write_raster(tmp_path / "a.tif", heights, left, CORNER[1] + 110, 5))
    with pytest.raises(QgsProcessingException) if fails else nullcontext():
        run_job(name, **{key: layer})
    assert open_files(tmp_path)
    sip.delete(layer)
    assert not open_files(tmp_path)


@pytest.mark.usefixtures("open_files_stay")
@pytest.mark.parametrize("suffix", ["tif", "gpkg", "shp", "csv"])
def test_a_loaded_output_is_named_before_the_work(tmp_path, project, suffix):  # noqa: F811
    name = "predictraster" if suffix == "tif" else "predictpoints"
    path = tmp_path / f"out.{suffix}"
    job = {"INPUT": stand(), "MARK": "height", "FUNCTION": 1}
    run_and_load(name, project, path, **job)
    (layer,) = project.mapLayers().values()
    layer.setName("Last year's heights")
    del layer
    log = Recorder()
    with pytest.raises(QgsProcessingException, match='Remove "Last year\'s heights" from the'):
        run_and_load(name, project, path, log, **job)
    assert (log.progress(), log.infos) == (0, [])
    project.removeAllMapLayers()
    run_and_load(name, project, path, **job)
    assert (QgsRasterLayer if suffix == "tif" else QgsVectorLayer)(str(path)).isValid()


@pytest.mark.usefixtures("open_files_stay")
@pytest.mark.parametrize(("output", "held"), [("out.csv", "out.csv"), ("out.shp", "out.dbf")])
@pytest.mark.parametrize("opened", ["before", "during"])
def test_a_file_that_another_program_holds_stays_whole(tmp_path, output, held, opened):
    predict(stand(), OUTPUT=tmp_path / output)
    before = contents(tmp_path)
    log = Recorder()
    streams = []

    def hold(*_):
        streams.append(os.open(tmp_path / held, os.O_RDONLY))

    if opened == "before":
        hold()
    else:
        log.progressChanged.connect(hold)
    with pytest.raises(QgsProcessingException, match="Close it in Excel"):
        run("predictpoints", log, INPUT=stand(), MARK="height", OUTPUT=tmp_path / output)
    for stream in streams:
        os.close(stream)
    assert (log.progress() == 0) == (opened == "before")
    assert contents(tmp_path) == before


@pytest.mark.usefixtures("open_files_stay")
def test_a_table_of_a_loaded_geopackage_can_be_replaced(tmp_path, project):  # noqa: F811
    target = f"{tmp_path / 'all.gpkg'}|layername=heights"
    for function in (4, 1):
        job = {"INPUT": stand(), "MARK": "height", "FUNCTION": function, "POWER": 3, "ERROR": 1}
        run_and_load("predictpoints", project, target, **job)
    assert_known(target)


def test_a_network_drive_whose_inodes_are_all_0(tmp_path, monkeypatch):
    trees, _ = predict(stand(), OUTPUT=tmp_path / "trees.gpkg")
    predict(stand(), OUTPUT=tmp_path / "out.gpkg")
    real = os.stat

    def stat(*arguments, **options):
        status = real(*arguments, **options)
        return os.stat_result((status.st_mode, 0, *status[2:]), {"st_mtime": status.st_mtime})

    patch_os(monkeypatch, "stat", stat)
    assert os.path.samefile(trees, tmp_path / "out.gpkg")
    assert_known(predict(trees, OUTPUT=tmp_path / "out.gpkg")[0])
    os.link(trees, tmp_path / "TREES.gpkg")
    for name in ("trees.gpkg", "TREES.gpkg"):
        with pytest.raises(QgsProcessingException, match="also an input"):
            predict(trees, OUTPUT=tmp_path / name)


@pytest.mark.parametrize("names", [("out.gpkg", "OUT.gpkg"), ("Été.shp", "e\u0301te\u0301.DBF")])
def test_new_outputs_that_differ_only_in_letter_case_are_one_file(tmp_path, names):
    outputs = {"OUTPUT": tmp_path / names[0], "NO_LOCATION": tmp_path / names[1]}
    with pytest.raises(QgsProcessingException, match="Two outputs"):
        run("importtable", INPUT=FILES / "clean.csv", **outputs)
