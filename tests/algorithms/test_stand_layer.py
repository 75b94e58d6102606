"""A polygon layer as stands."""

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingContext, QgsProcessingUtils

from designmap.gis.log import Log
from designmap.gis.read.boundary import Boundary
from designmap.gis.read.stands import StandLayer
from tests.estate import ORIGIN, box
from tests.support import Recorder, polygon_layer


def read(polygons, ids, field="id"):
    feedback = Recorder()
    context = QgsProcessingContext()
    layer = polygon_layer(*polygons, id=ids)
    source = QgsProcessingUtils.variantToSource(layer, context)
    log = Log(feedback)
    stands = StandLayer(Boundary(source, context, log, fields=["id"]), field, log)
    return stands, feedback


def test_polygons_with_one_id_are_one_stand_in_reading_order():
    layer, log = read([box(0, 0, 10, 10), box(10, 0, 20, 10), box(30, 0, 5, 10)], [10, 2, 10])
    assert layer.stands.ids.tolist() == ["2", "10"]
    assert layer.stands.areas.tolist() == [200, 150]
    assert layer.by_row([7, 8]).tolist() == [8, 7, 8]
    assert not log.codes


def test_without_a_field_each_row_is_a_stand():
    layer, log = read([box(0, 0, 10, 10), "", box(10, 0, 20, 10)], [1, 1, 1], field="")
    assert layer.by_row(layer.stands.areas).tolist() == [100, None, 200]
    assert "row 2" in log.said("stand-without-area")


def test_empty_ids_and_near_twins_are_named():
    layer, log = read([box(10 * i, 0, 10, 10) for i in range(4)], ["7a", None, "07 A", " "])
    assert layer.stands.areas.tolist() == [200, 100, 100]
    assert "rows 2, 4" in log.said("stand-id-empty")
    assert '"07 A" / "7a"' in log.said("stand-ids-alike")


@pytest.mark.parametrize("seed", range(5))
def test_overlaps_and_places_equal_plain_geometry(seed):
    """Random boxes over a clean tiling, whose inner tiles share all their edges."""
    rng = np.random.default_rng(seed)
    tiles = [box(20 * i, 20 * j, 20, 20) for i in range(5) for j in range(5)]
    polygons = tiles + [box(*rng.uniform(0, 60, 2), *rng.uniform(5, 40, 2)) for _ in range(3)]
    layer, log = read(polygons, list(range(len(polygons))))
    shapes = [QgsGeometry.fromWkt(text) for text in polygons]
    assert layer.stands.area == pytest.approx(QgsGeometry.unaryUnion(shapes).area(), rel=1e-4)
    assert "stands-overlap" in log.codes
    xy = ORIGIN + rng.uniform(-10, 110, (200, 2))
    placed = layer.stands.place(xy)
    for point, stand, undecided in zip(xy, *placed):
        holding = [i for i, shape in enumerate(shapes) if shape.contains(QgsPointXY(*point))]
        assert stand == min(holding, key=lambda i: shapes[i].area(), default=-1)
        assert undecided == (len(holding) > 1)


def test_a_point_on_a_border_goes_to_the_stand_that_it_names():
    layer, _ = read([box(0, 0, 10, 10), box(10, 0, 20, 10)], ["a", "b"])
    corner = layer.stands.regions[1].bounds[:2]
    placed = layer.stands.place([corner, corner], np.array([-1, 1]))
    assert placed.stands.tolist() == [0, 1]
    assert placed.undecided.tolist() == [True, False]
