"""What only large jobs use: the bulk-loaded spatial index, and maps made in parts."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsFeature, QgsGeometry, QgsRectangle, QgsVectorLayer

from designmap.gis.write import points as point_writer
from designmap.gis.write import spatial_index
from tests.support import Recorder, point_layer, read_raster, run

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


def refuse(*arguments):
    raise sqlite3.OperationalError("table may not be modified")


@pytest.mark.parametrize(
    ("count", "multi", "guarded"),
    [(30, False, False), (52, True, False), (2700, False, False), (200, False, True)],
)
def test_the_spatial_index_finds_every_point(tmp_path, monkeypatch, count, multi, guarded):
    xy, marks = stand(count, 20)
    layer, ours, theirs = (
        point_layer([*xy, None], h=[*marks, None]),
        *(tmp_path / folder / "Åsa's trees.gpkg" for folder in "ab"),
    )
    if multi:
        layer = run("native:promotetomulti", INPUT=layer)["OUTPUT"]
    for path, many in ((theirs, 10**9), (ours, 0)):
        path.parent.mkdir()
        monkeypatch.setattr(point_writer, "_MANY_POINTS", many)
        if guarded:
            monkeypatch.setattr(spatial_index, "_fill", refuse)
        else:
            monkeypatch.setattr(spatial_index, "_leave_to_gdal", None)
        run("predictpoints", INPUT=layer, MARK="h", OUTPUT=path)

    for sql in ("SELECT name, sql FROM sqlite_master", "SELECT * FROM gpkg_extensions"):
        assert sorted(query(ours, sql)) == sorted(query(theirs, sql))
    tree = "rtree_Åsa's trees_geom"
    boxes = np.array(query(ours, f'SELECT * FROM "{tree}" ORDER BY id'))
    assert boxes[:, 0].tolist() == list(range(1, count + 1))
    assert ((boxes[:, 1::2] <= xy) & (xy <= boxes[:, 2::2])).all()
    assert_allclose(boxes[:, 1:], xy.repeat(2, axis=1), rtol=3e-7)

    output = QgsVectorLayer(str(ours))
    added = QgsFeature(output.fields())
    added.setGeometry(QgsGeometry.fromWkt(f"Point ({LEFT + 5} {BOTTOM + 5})"))
    assert output.dataProvider().addFeatures([added])[0]
    assert output.dataProvider().deleteFeatures([1])
    found = output.getFeatures(QgsRectangle(LEFT, BOTTOM, LEFT + 60, BOTTOM + 40))
    inside = np.flatnonzero((xy[:, 0] <= LEFT + 60) & (xy[:, 1] <= BOTTOM + 40)) + 1
    assert {feature.id() for feature in found} == {*inside.tolist(), count + 2} - {1}
    name = tree.replace("'", "''")
    assert query(ours, f"SELECT rtreecheck('{name}')") == [("ok",)]


def test_cancelling_during_the_index_leaves_nothing(tmp_path, monkeypatch):
    xy, marks = stand(200, 20)
    feedback, fill = Recorder(), spatial_index._fill
    monkeypatch.setattr(point_writer, "_MANY_POINTS", 0)
    monkeypatch.setattr(spatial_index, "_fill", lambda *rest: (feedback.cancel(), fill(*rest)))
    layer = point_layer(xy, h=marks)
    assert run("predictpoints", feedback, INPUT=layer, MARK="h", OUTPUT=tmp_path / "o.gpkg") == {}
    assert not list(tmp_path.iterdir())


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
