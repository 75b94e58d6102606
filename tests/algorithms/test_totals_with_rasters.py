"""`PROXY_RASTERS` in "Estimate total from plots"."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from tests.estate import ORIGIN, scatter, side_by_side
from tests.support import Recorder, cells, column, point_layer, polygon_layer, run, write_raster

HECTARES = (1, 2)
XY = scatter(HECTARES, (8, 12))
ROWS = ((ORIGIN[1] + 100 - XY[:, 1]) // 10).astype(int)
COLUMNS = ((XY[:, 0] - ORIGIN[0]) // 10).astype(int)
_rng = np.random.default_rng(3)
CANOPY = _rng.integers(5, 30, (10, 30)).astype(float)
VOLUMES = 12 * CANOPY[ROWS, COLUMNS] + _rng.normal(0, 15, 20)


def estimate(path, canopy, log=None, **settings):
    raster = write_raster(path / "chm.tif", canopy, ORIGIN[0], ORIGIN[1] + 100, 10)
    settings.setdefault("INPUT", point_layer([*XY, ORIGIN - 50], volume=[*VOLUMES, 999]))
    return run(
        "estimateareatotal",
        log,
        MARK="volume",
        BOUNDARY=polygon_layer(*side_by_side(*HECTARES)[0], id=["W", "E"]),
        PROXY_RASTERS=[raster],
        **settings,
    )


def test_the_whole_and_the_stands(tmp_path):
    line = np.polynomial.Polynomial.fit(CANOPY[ROWS, COLUMNS], VOLUMES, 1)
    assert estimate(tmp_path, CANOPY)["TOTAL"] == pytest.approx(3 * line(CANOPY.mean()))
    outputs = {"STANDS": "TEMPORARY_OUTPUT", "REPORT": tmp_path / "cruise.html"}
    result = estimate(tmp_path, CANOPY, STAND="id", **outputs)
    missed = VOLUMES - line(CANOPY[ROWS, COLUMNS])
    west = line(CANOPY[:, :10].mean()) + missed[:8].mean()
    east = line(CANOPY[:, 10:].mean()) + missed[8:].mean()
    assert column(result["STANDS"], "mean") == pytest.approx([west, east])
    assert result["TOTAL"] == pytest.approx(west + 2 * east)
    assert (column(result["OUTPUT"], "mean_se") > column(result["OUTPUT"], "mean_se_g")).all()
    assert "What the rasters add" in outputs["REPORT"].read_text(encoding="utf-8")


def test_gaps_get_the_mean_of_the_rest_and_are_named(tmp_path):
    holed = CANOPY.copy()
    holed[:, :6] = np.nan
    filled = np.nan_to_num(holed, nan=np.nanmean(holed))
    line = np.polynomial.Polynomial.fit(filled[ROWS, COLUMNS], VOLUMES, 1)
    log = Recorder()
    assert estimate(tmp_path, holed, log)["MEAN"] == pytest.approx(line(filled.mean()))
    assert "20 %" in log.said("gaps-in-area")
    assert "21" not in log.said("raster-no-data")
    holed[:, :10] = np.nan
    log = Recorder()
    assert np.isfinite(column(estimate(tmp_path, holed, log, STAND="id")["OUTPUT"], "mean")).all()
    assert '"W"' in log.said("gaps-in-stand")
    with pytest.raises(QgsProcessingException, match="does not overlap"):
        estimate(tmp_path, holed * np.nan)


def test_a_raster_that_does_not_help_is_warned_of(tmp_path):
    log = Recorder()
    noise = np.random.default_rng(0).random(CANOPY.shape)
    noise[ROWS, COLUMNS] -= np.polynomial.Polynomial.fit(VOLUMES, noise[ROWS, COLUMNS] - 0.5, 1)(
        VOLUMES
    )
    estimate(tmp_path, noise, log)
    assert "rasters-no-gain" in log.codes


def test_stands_add_up_only_if_they_were_drawn_one_by_one(tmp_path):
    stands = polygon_layer(*side_by_side(*HECTARES)[0], id=["W", "E"])
    raster = write_raster(tmp_path / "chm.tif", CANOPY, ORIGIN[0], ORIGIN[1] + 100, 10)
    for drawn_by in ("id", None):
        drawn = run("drawplots", BOUNDARY=stands, STAND=drawn_by, SIZE=24, SEED=1)["OUTPUT"]
        xy = np.array([[*plot.geometry().asPoint()] for plot in drawn.getFeatures()])
        heights = CANOPY[
            ((ORIGIN[1] + 100 - xy[:, 1]) // 10).astype(int),
            ((xy[:, 0] - ORIGIN[0]) // 10).astype(int),
        ]
        fields = {name: cells(drawn, name) for name in drawn.fields().names() if name != "fid"}
        result = run(
            "estimateareatotal",
            INPUT=point_layer(xy, volume=heights**2, **fields),
            MARK="volume",
            BOUNDARY=stands,
            STAND="id",
            STANDS="TEMPORARY_OUTPUT",
            PROXY_RASTERS=[raster],
        )
        summed = column(result["STANDS"], "mean") @ HECTARES
        assert summed == pytest.approx(result["TOTAL"], rel=0.05)
        assert (summed == pytest.approx(result["TOTAL"], rel=1e-9)) == bool(drawn_by)


def test_a_nearly_bare_stand_may_come_out_below_zero(tmp_path):
    bare = CANOPY.copy()
    bare[:, :10] = 0
    bare[ROWS[:8], COLUMNS[:8]] = 3
    volumes = np.where(np.arange(20) < 8, np.arange(20) / 10, VOLUMES)
    log = Recorder()
    layer = point_layer(XY, volume=volumes)
    result = estimate(tmp_path, bare, log, INPUT=layer, STAND="id", STANDS="TEMPORARY_OUTPUT")
    assert column(result["STANDS"], "mean")[0] < 0
    assert '"W"' in log.said("stand-below-zero")


def test_domains_add_up_to_the_whole(tmp_path):
    layer = point_layer(XY, volume=VOLUMES, kind=["pine", "oak"] * 10)
    result = estimate(tmp_path, CANOPY, INPUT=layer, DOMAIN="kind")
    totals = np.sort(column(result["OUTPUT"], "total"))
    assert totals[:2].sum() == pytest.approx(result["TOTAL"])


def test_many_bands_are_condensed_and_too_few_plots_refused(tmp_path):
    log = Recorder()
    noise = np.random.default_rng(1).normal(0, 1, (6, *CANOPY.shape))
    estimate(tmp_path, CANOPY + noise, log)
    assert " 2 " in log.said("too-many-bands")
    with pytest.raises(QgsProcessingException, match="plots"):
        estimate(tmp_path, CANOPY, INPUT=point_layer(XY[:4], volume=VOLUMES[:4]))
