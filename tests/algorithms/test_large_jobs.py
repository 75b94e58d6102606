"""What large jobs need: a spatial index, and maps made in parts."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import point_layer, read_raster, run

LEFT, BOTTOM = 500_000, 6_700_000


def stand(count, measured, side=100):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, side, (count, 2))
    marks = 20 + 5 * np.sin(xy[:, 0] / 9) + rng.normal(size=count)
    marks[measured:] = np.nan
    return xy + np.array([LEFT, BOTTOM]), marks


def query(path, sql):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql).fetchall()


@pytest.mark.parametrize("table", ["", "|layername=trees"])
def test_a_geopackage_gets_a_spatial_index(tmp_path, table):
    xy, marks = stand(200, 20)
    package = tmp_path / "trees.gpkg"
    run("predictpoints", INPUT=point_layer(xy, h=marks), MARK="h", OUTPUT=f"{package}{table}")
    boxes = np.array(query(package, "SELECT * FROM rtree_trees_geom ORDER BY id"))
    assert_allclose(boxes[:, 1:], xy.repeat(2, axis=1), rtol=3e-7)


@pytest.mark.parametrize("method", [{}, {"FUNCTION": 1, "ERROR": 1}])
def test_extents_join_without_seams(tmp_path, method):
    xy, marks = stand(2100, 2100, 300)
    layer = point_layer(xy, h=marks)

    def maps(left, right):
        extent = f"{LEFT + left},{LEFT + right},{BOTTOM},{BOTTOM + 300} [EPSG:32632]"
        files = {name: tmp_path / f"{name}{left}{right}.tif" for name in ("OUTPUT", "OUTPUT_RMSE")}
        run("predictraster", INPUT=layer, MARK="h", EXTENT=extent, PIXEL_SIZE=2, **files, **method)
        return np.stack([read_raster(path).values for path in files.values()])

    parts = np.concatenate([maps(0, 134), maps(134, 300)], axis=2)
    assert_allclose(parts, maps(0, 300), rtol=0, atol=1e-6 * np.ptp(marks))
