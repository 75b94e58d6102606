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


AGES = np.random.default_rng(2).uniform(20, 120, 64)


def by_register(values, truth):
    log = Recorder()
    settings = {"STANDS": stands(known=values), "STAND_FIELDS": ["known"]}
    result = run("predictstands", log, **plots(truth), **settings)["OUTPUT"]
    return np.array([column(result, name) for name in ("pred", "rmse")]), log


@pytest.mark.parametrize(
    ("code", "warning"), [(999, "missing-code"), (-9999, "missing-code"), (0, "zero-proxy")]
)
def test_a_code_for_an_unknown_age_is_empty(code, warning):
    unknown = np.isin(np.arange(64), [0, VISITED[AGES[VISITED].argmax()]])
    found, log = by_register(np.where(unknown, code, AGES), 4 * AGES)
    expected, _ = by_register([*np.where(unknown, None, AGES)], 4 * AGES)
    np.testing.assert_allclose(found, expected)
    assert warning in log.codes


@pytest.mark.parametrize("felled", [0, VISITED[0]], ids=["without a plot", "with one"])
def test_a_felled_stand_keeps_its_age_of_zero(felled):
    ages = np.where(np.arange(64) == felled, 0, AGES)
    (value, _), log = by_register(ages, 4 * ages + 30)
    assert value[felled] < 80
    assert "zero-proxy" not in log.codes


def test_capitals_make_no_new_class_or_group():
    usual = np.char.add("Type", KINDS.ravel().astype(str))
    mixed = np.where(np.arange(64) % 3, usual, np.char.upper(usual))
    np.testing.assert_allclose(by_register(mixed, TRUTH)[0], by_register(usual, TRUTH)[0])

    def by_group(sampled, wanted):
        layer = point_layer(XY, volume=TRUTH[VISITED] + NOISE, kind=sampled[VISITED])
        targets = point_layer(ORIGIN + CORNERS + 50, kind=wanted)
        result = run("predictpoints", INPUT=layer, MARK="volume", GROUP="kind", TARGETS=targets)
        return column(result["OUTPUT"], "pred")

    np.testing.assert_allclose(by_group(mixed, np.char.lower(usual)), by_group(usual, usual), 1e-5)


def test_cells_without_a_class_are_counted(tmp_path):
    log = Recorder()
    holed = raster(tmp_path, np.where(KINDS == 7, np.nan, KINDS))
    run("predictraster", log, **plots(), CLASS_RASTERS=holed, BOUNDARY=stands(), PIXEL_SIZE=50)
    assert " 4 cells" in log.said("cells-without-proxy")


def test_a_further_value_may_be_called_fid(tmp_path):
    layer = point_layer(XY, volume=TRUTH[VISITED] + NOISE, fid=TRUTH[VISITED] + NOISE)
    settings = {"MARK": "volume", "MARKS": ["fid"], "OUTPUT": tmp_path / "means.gpkg"}
    result = run("predictstands", INPUT=layer, STANDS=stands(), **settings)["OUTPUT"]
    assert column(result, "fid_2") == pytest.approx(column(result, "pred"), rel=0.01)


@pytest.mark.parametrize("algorithm", ["predictstands", "predictpoints", "comparemethods"])
def test_a_map_from_the_same_plots_is_no_predictor(tmp_path, algorithm):
    made = run("predictraster", **plots(), BOUNDARY=stands(), PIXEL_SIZE=20)["OUTPUT"]
    others = {"INPUT": point_layer(XY[5:] + 1, volume=TRUTH[VISITED[5:]]), "MARK": "volume"}
    for sample, is_own in ((plots(), True), (others, False)):
        log = Recorder()
        run(algorithm, log, **sample, STANDS=stands(), PROXY_RASTERS=[made])
        assert ("own-map-as-predictor" in log.codes) == is_own


def test_stand_means_from_the_same_plots_are_no_predictor():
    made = run("predictstands", **plots(), STANDS=stands(age=np.arange(20.0, 84)))["OUTPUT"]
    doubled = point_layer(np.vstack([XY, XY + 1]), volume=np.tile(TRUTH[VISITED], 2))
    for sample, field, is_own in (
        (plots(), "pred", True),
        (plots(), "age", False),
        ({"INPUT": doubled, "MARK": "volume"}, "pred", False),
    ):
        log = Recorder()
        run("predictstands", log, **sample, STANDS=made, STAND_FIELDS=[field])
        assert ("own-map-as-predictor" in log.codes) == is_own


def test_plots_are_reported_when_incomplete_predictors_do_not_help(tmp_path):
    useless = np.random.default_rng(3).uniform(10, 40, (2, 45))
    useless[0, :3] = np.nan
    marks = np.where(np.arange(45) < 36, 100 * (np.arange(45) % 9) + NOISE + 100, np.nan)
    trees = point_layer(XY, v=marks, a=useless[0], b=useless[1], plot=np.arange(45) % 9)
    log = Recorder()
    settings = {"PROXY": ["a", "b"], "PLOT": "plot", "REPORT": tmp_path / "report.html"}
    run("predictpoints", log, INPUT=trees, MARK="v", **settings)
    assert "proxy-unused" in log.codes
    assert settings["REPORT"].exists()
