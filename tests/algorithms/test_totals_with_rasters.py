"""`PROXY_RASTERS` in "Estimate total from plots"."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from tests.estate import ORIGIN, scatter, side_by_side
from tests.support import Recorder, column, point_layer, polygon_layer, run, write_raster

HECTARES = (1, 2)
XY = scatter(HECTARES, (8, 12))
ROWS = ((ORIGIN[1] + 100 - XY[:, 1]) // 10).astype(int)
COLUMNS = ((XY[:, 0] - ORIGIN[0]) // 10).astype(int)
_rng = np.random.default_rng(3)
CANOPY = _rng.integers(5, 30, (10, 30)).astype(float)
VOLUMES = 12 * CANOPY[ROWS, COLUMNS] + _rng.normal(0, 15, 20)


def estimate(path, canopy, log=None, **settings):
    raster = write_raster(path / "chm.tif", canopy, ORIGIN[0], ORIGIN[1] + 100, 10)
    return run(
        "estimateareatotal",
        log,
        INPUT=point_layer([*XY, ORIGIN - 50], volume=[*VOLUMES, 999]),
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
    assert any("no data in 20 % of the area" in text for text in log.warnings)
    assert not any("no data" in text and "21" in text for text in log.warnings)
    holed[:, :10] = np.nan
    log = Recorder()
    assert np.isfinite(column(estimate(tmp_path, holed, log, STAND="id")["OUTPUT"], "mean")).all()
    assert any('help less there: "W"' in text for text in log.warnings)
    with pytest.raises(QgsProcessingException, match="does not overlap"):
        estimate(tmp_path, holed * np.nan)


def test_a_raster_that_does_not_help_is_warned_of(tmp_path):
    log = Recorder()
    noise = np.random.default_rng(0).random(CANOPY.shape)
    noise[ROWS, COLUMNS] -= np.polynomial.Polynomial.fit(VOLUMES, noise[ROWS, COLUMNS] - 0.5, 1)(
        VOLUMES
    )
    estimate(tmp_path, noise, log)
    assert any("do not help" in text for text in log.warnings)
