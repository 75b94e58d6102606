"""Large rasters get overviews inside the file."""

import warnings

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from tests.support import polygon_layer, read_raster
from tests.whole_toolbox import CORNER, full_disk, run_job


def overviews_of(path):
    file = gdal.Open(str(path))
    band = file.GetRasterBand(1)
    for level in map(band.GetOverview, range(band.GetOverviewCount())):
        values = np.frombuffer(level.ReadRaster(buf_type=gdal.GDT_Float64))
        values = np.where(values == band.GetNoDataValue(), np.nan, values)
        yield values.reshape(level.YSize, level.XSize)


def test_overviews_are_the_means_of_the_cells_with_data(tmp_path):
    x, y = CORNER
    strip = polygon_layer(f"POLYGON(({x} {y}, {x + 100.1} {y}, {x} {y + 1.5}, {x} {y}))")
    files = {"OUTPUT": tmp_path / "map.tif", "OUTPUT_RMSE": tmp_path / "rmse.tif"}
    run_job("predictraster", BOUNDARY=strip, PIXEL_SIZE=0.04, FUNCTION=1, **files)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["map.tif", "rmse.tif"]
    for path in files.values():
        cells = read_raster(path).values
        levels = list(overviews_of(path))
        assert [level.shape[1] for level in levels] == [1252, 626, 313, 157]
        for factor, level in zip((2, 4, 8), levels):
            padded = np.full(np.multiply(level.shape, factor), np.nan)
            padded[: cells.shape[0], : cells.shape[1]] = cells
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                means = np.nanmean(padded.reshape(len(level), factor, -1, factor), axis=(1, 3))
            np.testing.assert_allclose(level, means, rtol=1e-6)
        assert np.isnan(levels[-1]).any()
        assert np.nanmin(cells) <= np.nanmin(levels[-1]) < np.nanmax(levels[-1]) <= np.nanmax(cells)


@pytest.mark.parametrize("room", [300, 3000, 40_000])
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_full_disk_leaves_nothing(tmp_path, room):
    x, y = CORNER
    strip = {"EXTENT": f"{x},{x + 100},{y},{y + 1}", "PIXEL_SIZE": 0.02, "FUNCTION": 1}
    with full_disk(room), pytest.raises(QgsProcessingException, match=r"map\.tif"):
        run_job("predictraster", OUTPUT=tmp_path / "map.tif", **strip)
    assert list(tmp_path.iterdir()) == []


def test_a_small_raster_has_none():
    assert list(overviews_of(run_job("predictraster")["OUTPUT"])) == []
