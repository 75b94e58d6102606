"""Rasters of classes and the fields of a stand register, where the classes decide the mark."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from tests.estate import ORIGIN, box
from tests.support import column, point_layer, polygon_layer, read_raster, run, write_raster
from tools.qgis_session import Recorder

RNG = np.random.default_rng(1)
LEVELS = {1: 100, 2: 400, 3: 250, 255: 180, 7: 330}  # no plot lies in 7; 255 is no code for no data
KINDS = RNG.choice([1, 2, 3, 255], (8, 8))
KINDS[0, 0] = 7
TRUTH = np.vectorize(LEVELS.get)(KINDS).ravel()
ROWS, COLUMNS = np.indices(KINDS.shape).reshape(2, -1)
CORNERS = np.column_stack([COLUMNS, 7 - ROWS]) * 100
VISITED = RNG.choice(np.arange(1, 64), 45)
XY = ORIGIN + CORNERS[VISITED] + RNG.uniform(5, 95, (45, 2))
NOISE = RNG.normal(0, 10, 45)


def plots(truth=TRUTH):
    return {"INPUT": point_layer(XY, volume=truth[VISITED] + NOISE), "MARK": "volume"}


def stands(**columns):
    return polygon_layer(*(box(x, y, 100, 100) for x, y in CORNERS), **columns)


def raster(tmp_path, cells=KINDS, size=100):
    write_raster(tmp_path / "kinds.tif", cells.astype(float), ORIGIN[0], ORIGIN[1] + 800, size)
    return [str(tmp_path / "kinds.tif")]


@pytest.mark.parametrize("job", ["points", "raster", "stands", "field"])
def test_each_class_has_its_level_and_one_without_a_plot_is_named(tmp_path, job):
    log = Recorder()
    settings = {**plots(), "CLASS_RASTERS": raster(tmp_path)}
    if job == "raster":
        settings.update(BOUNDARY=stands(), PIXEL_SIZE=100, OUTPUT_RMSE=tmp_path / "rmse.tif")
        result = run("predictraster", log, **settings)
        value, rmse = (read_raster(result[key]).values.ravel() for key in ("OUTPUT", "OUTPUT_RMSE"))
    else:
        if job == "field":
            settings.update(CLASS_RASTERS=None, STAND_FIELDS=["kinds"])
        places = {
            "TARGETS": point_layer(ORIGIN + CORNERS + 50),
            "STANDS": stands(kinds=KINDS.ravel().astype(str)),
        }
        result = run(
            "predictpoints" if job == "points" else "predictstands", log, **settings, **places
        )
        value, rmse = (column(result["OUTPUT"], name) for name in ("pred", "rmse"))
    assert value[1:] == pytest.approx(TRUTH[1:], abs=15)
    assert rmse[0] > 5 * rmse[1:].max()
    assert '"kinds": "7".' in log.said("class-without-plot")
    assert "raster-code" not in log.codes


def test_a_stand_has_its_classes_by_area(tmp_path):
    pairs = polygon_layer(*(box(25, y, 100, 100) for y in range(0, 700, 100)))
    result = run("predictstands", **plots(), STANDS=pairs, CLASS_RASTERS=raster(tmp_path))
    expected = TRUTH.reshape(8, 8)[:0:-1, :2] @ (0.75, 0.25)
    assert column(result["OUTPUT"], "pred") == pytest.approx(expected, abs=12)


def test_a_number_is_a_quantity_and_may_be_empty(tmp_path):
    ages = np.random.default_rng(2).uniform(20, 120, 64)
    register = stands(age=[None, *ages[1:]])
    log = Recorder()
    settings = {"STANDS": register, "STAND_FIELDS": ["age"], "REPORT": tmp_path / "report.html"}
    result = run("predictstands", log, **plots(4 * ages), **settings)["OUTPUT"]
    assert column(result, "pred")[1:] == pytest.approx(4 * ages[1:], abs=15)
    assert "row 1." in log.said("predictor-missing")
    assert "age&quot; explains about 9" in settings["REPORT"].read_text(encoding="utf-8")


@pytest.mark.parametrize(("step", "cause"), [(0.37, "fractions"), (1, "over 100")])
def test_measurements_are_no_classes(tmp_path, step, cause):
    heights = raster(tmp_path, step * np.arange(400).reshape(20, 20), 40)
    with pytest.raises(QgsProcessingException, match=cause):
        run("predictstands", **plots(), STANDS=stands(), CLASS_RASTERS=heights)
