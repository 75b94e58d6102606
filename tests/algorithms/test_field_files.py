import pytest
from qgis.core import QgsVectorLayer

from tests.field_stand import FILES, assert_known, predict
from tests.support import cells, run


@pytest.mark.parametrize(
    ("name", "species", "height"),
    [
        ("clean.csv", "species", "height"),
        ("excel_german.csv", "Baumart", "Höhe"),
        ("quoted_commas.csv", "Essence", "Hauteur"),
        ("unicode_text.txt", "SPECIES", "HEIGHT"),
        ("dbase_headers.csv", "species", "height"),
    ],
)
def test_each_saved_list_gives_the_same_stand(name, species, height):
    result = run("importtable", INPUT=FILES / name, CRS="EPSG:32632")
    trees = result["OUTPUT"]
    assert (trees.featureCount(), result["SKIPPED"], trees.crs().authid()) == (10, 0, "EPSG:32632")
    assert tuple(next(trees.getFeatures()).geometry().asPoint()) == (650012.4, 5005008.1)
    assert cells(trees, species)[:4] == ["Épicéa", "Hêtre", "Épicéa", "Mélèze"]
    assert cells(trees, height)[:2] == [24.2, None]
    assert_known(predict(trees, MARK=height)[0])


def test_heights_stored_as_text():
    assert_known(predict(FILES / "text_heights.geojson")[0])


def test_zero_for_missing_needs_a_condition():
    path = FILES / "zero_means_missing.geojson"
    output, warnings = predict(path, MEASURED='"height" > 0')
    assert_known(output)
    assert "is 0" not in warnings
    assert '"height" is 0 in rows 2, 5, 8' in predict(path)[1]


def test_multipoints_with_z_and_a_row_without_geometry():
    output, warnings = predict(FILES / "multipoint_z.geojson")
    assert_known(output)
    assert cells(output, "pred")[10:] == [None]
    assert "1 of the 11 rows" in warnings
    assert next(output.getFeatures()).geometry().vertexAt(0).z() == 109


@pytest.mark.parametrize("target", ["{}/out.gpkg", "ogr:dbname='{}/out.gpkg' table=\"t\" (geom)"])
def test_repeated_fid_and_an_old_pred_field(tmp_path, target):
    output, _ = predict(FILES / "repeated_fid.geojson", OUTPUT=target.format(tmp_path))
    assert_known(output, "pred_2")
    assert cells(output, "pred") == ["old"] * 10
    assert cells(output, "fid")[:4] == [1, 2, 0, 1]


def test_degrees_stay_degrees():
    output, _ = predict(FILES / "degrees.geojson")
    assert_known(output)
    assert output.crs().isGeographic()
    assert output.extent() == QgsVectorLayer(str(FILES / "degrees.geojson")).extent()
