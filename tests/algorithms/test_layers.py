"""Point layers as they come: every case against the field stand's known predictions."""

import json
import math
import re
import unicodedata

import numpy as np
import pytest
from qgis.core import (
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from tests.field_stand import FILES, HEIGHTS, UNMEASURED, XY, assert_known, predict, reprojected
from tests.support import Recorder, cells, column, point_layer, polygon_layer, run

EXTRA = np.vstack([XY, XY[1] + 1])


def as_text(*unmeasured):
    texts = iter(unmeasured)
    return [next(texts) if height is None else f"{height}" for height in HEIGHTS]


def test_null_nan_and_infinite_marks_are_unmeasured():
    layer = point_layer(XY, height=HEIGHTS)
    layer.dataProvider().changeAttributeValues({5: {0: math.nan}, 8: {0: -math.inf}})
    output, warnings = predict(layer)
    assert_known(output)
    assert re.search(r"row 8\b[^[]*\[infinite-value\]", warnings)


@pytest.mark.parametrize("text", ["21.5 m", ">30", "inf", "1,234"])
def test_text_in_a_mark_is_named_with_its_row_unless_the_row_is_left_out(text):
    layer = point_layer(XY, tree=range(1, 11), height=as_text("", text, "NA"))
    with pytest.raises(QgsProcessingException, match=f'"height" .* row 5 ."{text}"'):
        predict(layer)
    assert_known(predict(layer, MEASURED='"tree" <> 5')[0])


def test_a_code_for_missing_is_pointed_out():
    layer = point_layer(XY, height=[height or -9999.0 for height in HEIGHTS])
    assert 'code for "missing" in rows 2 ("-9999")' in predict(layer)[1]


def test_true_and_false_are_one_and_zero(tmp_path):
    data = json.loads((FILES / "degrees.geojson").read_text())
    for feature, height in zip(data["features"], HEIGHTS):
        feature["properties"]["height"] = height and height > 22
    (tmp_path / "flags.geojson").write_text(json.dumps(data))
    output, _ = predict(tmp_path / "flags.geojson", FUNCTION=4)
    share = np.mean([height > 22 for height in HEIGHTS if height])
    assert column(output, "pred")[UNMEASURED] == pytest.approx(share)


def test_duplicates_are_named_and_averaged():
    layer = point_layer([*XY, XY[0], XY[0]], height=[*HEIGHTS, 26.2, None])
    output, warnings = predict(layer)
    assert cells(output, "pred")[-1] == pytest.approx(25.2)
    assert "share a position in rows 1, 11." in warnings


@pytest.mark.parametrize("wkt", ["", "POINT EMPTY", "MULTIPOINT EMPTY"])
def test_an_empty_geometry_is_not_the_origin(wkt):
    layer = point_layer(EXTRA, height=[*HEIGHTS, 99.0])
    layer.dataProvider().changeGeometryValues({11: QgsGeometry.fromWkt(wkt)})
    output, warnings = predict(layer)
    assert_known(output)
    assert "row 11. [no-position]" in warnings


def test_several_points_in_one_feature_are_refused():
    layer = run("native:collect", INPUT=point_layer(XY, height=HEIGHTS))["OUTPUT"]
    with pytest.raises(QgsProcessingException, match=r"row 1\..*Multipart to singleparts"):
        predict(layer)


def test_points_and_multipoints_in_one_file(tmp_path):
    data = json.loads((FILES / "degrees.geojson").read_text())
    shape = data["features"][2]["geometry"]
    shape.update(type="MultiPoint", coordinates=[shape["coordinates"]])
    (tmp_path / "mixed.geojson").write_text(json.dumps(data))
    for output in ("TEMPORARY_OUTPUT", tmp_path / "out.gpkg", tmp_path / "out.shp"):
        assert_known(predict(tmp_path / "mixed.geojson", OUTPUT=output)[0])


def test_polygons_are_no_points():
    stand = polygon_layer("POLYGON((0 0, 9 0, 9 9, 0 0))")
    with pytest.raises(QgsProcessingException, match="not a point layer"):
        predict(point_layer(XY, height=HEIGHTS), TARGETS=stand)


def test_selected_features_only():
    layer = QgsProject.instance().addMapLayer(point_layer(EXTRA, height=[*HEIGHTS, 99.0]))
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    with pytest.raises(QgsProcessingException, match="Selected features only"):
        predict(selected)
    layer.selectByIds(list(range(1, 11)))
    output, _ = predict(selected)
    QgsProject.instance().removeMapLayer(layer)
    assert output.featureCount() == 10
    assert_known(output)


@pytest.mark.parametrize("file", [None, "trees.gpkg", "trees.shp"])
def test_a_filter_holds(tmp_path, file):
    layer = point_layer(EXTRA, height=[*HEIGHTS, 99.0], plot=[1] * 10 + [2])
    if file:
        run("native:savefeatures", INPUT=layer, OUTPUT=tmp_path / file)
        layer = QgsVectorLayer(str(tmp_path / file))
    assert layer.setSubsetString('"plot" = 1')
    output, _ = predict(layer)
    assert output.featureCount() == 10
    assert_known(output)


def test_unsaved_edits_count():
    layer = point_layer(EXTRA, height=[99.0, *HEIGHTS[1:], 99.0])
    layer.startEditing()
    layer.deleteFeature(11)
    layer.changeAttributeValue(1, 0, HEIGHTS[0])
    assert_known(predict(layer)[0])
    layer.rollBack()


@pytest.mark.parametrize(
    ("name", "options", "mark"),
    [
        ("clean.csv", "xField=x&yField=y", "height"),
        ("clean.csv", "xField=x&yField=y&detectTypes=no", "height"),
        ("quoted_commas.csv", "xField=X_UTM&yField=Y_UTM&decimalPoint=,", "Hauteur"),
    ],
)
def test_delimited_text_layers(name, options, mark):
    uri = f"{(FILES / name).as_uri()}?type=csv&crs=EPSG:32632&{options}"
    assert_known(predict(QgsVectorLayer(uri, "trees", "delimitedtext"), MARK=mark)[0])


@pytest.mark.parametrize(
    ("crs", "xy"),
    [
        (None, XY - XY.min(axis=0)),
        ("EPSG:2263", (XY - XY[0]) / 0.3048006096 + (1e6, 2e5)),
        ("EPSG:3857", reprojected(XY, 32632, 3857)),
    ],
    ids=["no CRS", "State Plane feet", "Web Mercator"],
)
def test_other_planes_give_the_same_heights(crs, xy):
    output, warnings = predict(point_layer(xy, crs, height=HEIGHTS))
    assert_known(output)
    assert output.crs().authid() == (crs or "")
    assert "CRS" not in warnings


@pytest.mark.parametrize("past_180", [False, True])
def test_degrees_across_the_date_line(past_180):
    on_the_line = reprojected(np.array([[180.0, -16.8]]), 4326, 32760)
    degrees = reprojected(XY - XY.mean(axis=0) + on_the_line, 32760, 4326)
    assert np.ptp(degrees[:, 0]) > 359
    degrees[:, 0] += 360 * past_180 * (degrees[:, 0] < 0)
    assert_known(predict(point_layer(degrees, "EPSG:4326", height=HEIGHTS))[0])


@pytest.mark.parametrize(
    ("crs", "xy"),
    [
        ("EPSG:4326", XY),
        ("EPSG:4326", 1.5 * (XY - XY.mean(axis=0)) * (3, 1)),
        ("EPSG:32632", reprojected(XY, 32632, 4326)),
        ("EPSG:32632", XY * 1000),
    ],
    ids=["metres as degrees", "local metres as degrees", "degrees as metres", "millimetres"],
)
def test_coordinates_that_cannot_be_in_the_crs_are_refused(crs, xy):
    with pytest.raises(QgsProcessingException, match="Assign projection"):
        predict(point_layer(xy, crs, height=HEIGHTS))


@pytest.mark.parametrize(
    ("crs", "xy", "code", "named"),
    [
        ("EPSG:32632", XY[:, ::-1], "outside-crs", "EPSG:32632"),
        ("EPSG:4326", (XY - XY.mean(axis=0)) * 0.8, "too-wide", "%"),
        (None, reprojected(XY, 32632, 4326), "looks-like-degrees", '"stand"'),
        ("EPSG:32632", [*XY[:9], XY[9] / (10, 1)], "stray-position", "row 10"),
    ],
)
def test_unlikely_coordinates_get_a_warning(crs, xy, code, named):
    log = Recorder()
    run("predictpoints", log, INPUT=point_layer(xy, crs, height=HEIGHTS), MARK="height", FUNCTION=1)
    assert named in log.said(code)


def test_a_label_is_the_same_however_its_accents_are_stored():
    species = [unicodedata.normalize(form, "Épicéa ") for form in ("NFC", "NFD")] * 5
    layer = point_layer(XY, height=HEIGHTS, species=species)
    table = run("estimatetotal", INPUT=layer, MARK="height", DOMAIN="species")["OUTPUT"]
    assert table.featureCount() == 2
    assert "Épicéa" in cells(table, "domain")
