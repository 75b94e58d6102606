"""Where outputs go, and what is left when they cannot be written."""

import csv
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import (
    QgsApplication,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    QgsVirtualLayerDefinition,
)

from tests.field_stand import FILES, HEIGHTS, XY, assert_known, predict
from tests.support import Recorder, cells, point_layer, run
from tests.whole_toolbox import contents, full_disk

FORMATS = pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "csv"])


def stand(**more):
    return point_layer(XY, height=HEIGHTS, species=["Épicéa"] * 10, **more)


def table_in(package, name):
    return f"ogr:dbname='{package}' table=\"{name}\" (geom)"


def tables_of(package):
    """QGIS counts, since some builds of GDAL raise a harmless error for a name with an umlaut."""
    names = [layer.GetName() for layer in ogr.Open(str(package))]
    return {name: QgsVectorLayer(f"{package}|layername={name}").featureCount() for name in names}


def imported(tmp_path, text, output, log=None):
    (tmp_path / "list.txt").write_text(text, encoding="utf-8")
    return run("importtable", log, INPUT=tmp_path / "list.txt", OUTPUT=tmp_path / output)["OUTPUT"]


@FORMATS
@pytest.mark.parametrize("taken", [{}, {"x": [0] * 10, "geom": ["a"] * 10, "WKT": ["b"] * 10}])
def test_each_format_keeps_points_crs_and_values(tmp_path, suffix, taken):
    path = tmp_path / "Forêt d'Écouves (2)" / f"hêtres 1.5.{suffix}"
    output, _ = predict(stand(**taken), OUTPUT=path)
    layer = QgsVectorLayer(output)
    assert output == str(path)
    assert_known(layer)
    assert layer.crs().authid() == "EPSG:32632"
    np.testing.assert_allclose([tuple(f.geometry().asPoint()) for f in layer.getFeatures()], XY)
    assert cells(layer, "height") == HEIGHTS
    assert cells(layer, "species")[0] == "Épicéa"
    assert all(cells(layer, name) == values for name, values in taken.items())
    assert all(file.name.startswith("hêtres") for file in path.parent.iterdir())


@pytest.mark.parametrize("name", ["a.gpkg", "a.gpkg|layername=trees", "a.shp", "a.csv"])
def test_a_layer_without_crs_stays_without(tmp_path, name):
    output, _ = predict(point_layer(XY, None, height=HEIGHTS), OUTPUT=tmp_path / name)
    assert not QgsVectorLayer(output).crs().isGeographic()
    again, warnings = predict(output)
    assert cells(again, "pred_2") == pytest.approx(cells(again, "pred"))
    assert not again.crs().isValid()
    assert "CRS" not in warnings


def test_a_geopackage_that_qgis_saved_without_crs_is_planar(tmp_path):
    layer = point_layer(XY, None, height=HEIGHTS)
    run("native:savefeatures", INPUT=layer, OUTPUT=tmp_path / "trees.gpkg")
    assert_known(predict(tmp_path / "trees.gpkg")[0])


@FORMATS
def test_a_second_run_replaces_a_file_that_is_open(tmp_path, suffix):
    path = tmp_path / f"out.{suffix}"
    earlier = QgsVectorLayer(predict(stand(), FUNCTION=4, OUTPUT=path)[0])
    assert len(cells(earlier, "pred")) == 10
    assert_known(predict(stand(), OUTPUT=path)[0])


@pytest.mark.parametrize("name", ["out", "out.2024", "OUT.SHP", "OUT.GPKG"])
def test_the_returned_path_exists_whatever_the_extension(tmp_path, name):
    assert_known(predict(stand(), OUTPUT=tmp_path / name)[0])


@FORMATS
def test_awkward_columns_of_a_list_survive(tmp_path, suffix):
    text = "fid,x,y,geom,tag\n7,1,2,a,123456789012\n7,3,4,b,5"
    output = imported(tmp_path, text, f"out.{suffix}")
    assert [cells(output, name) for name in ("fid", "geom", "tag")] == [
        *([7, 7], ["a", "b"], [123456789012, 5])
    ]


@pytest.mark.parametrize(
    ("text", "output", "code", "named"),
    [
        ("x,y,crown_diameter\n1,2,3", "out.shp", "field-names-cut", "crown_diameter"),
        ("x,y,note\n1,2," + "é" * 200, "out.shp", "text-cut", "254"),
        ("x,y\n1,2", "out.geojson", "crs-not-stored", "out.geojson"),
        ("x,y\n1,2", "out.dbf", "geometry-not-stored", "CSV"),
    ],
)
def test_what_a_format_loses_is_said(tmp_path, text, output, code, named):
    log = Recorder()
    imported(tmp_path, text, output, log)
    assert named in log.said(code)


@pytest.mark.parametrize("name", [None, "out.gpkg", "out.shp", "out.csv"])
def test_a_loaded_layer_has_aliases_and_the_log_no_complaint(tmp_path, name):
    project, context, log = QgsProject(), QgsProcessingContext(), Recorder()
    context.setFeedback(log)
    target = str(tmp_path / name) if name else "TEMPORARY_OUTPUT"
    job = {"INPUT": stand(), "MARK": "height"}
    job["OUTPUT"] = QgsProcessingOutputLayerDefinition(target, project)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("designmap:predictpoints")
    layer_id = algorithm.run(job, context, log)[0]["OUTPUT"]
    layer = QgsProcessingUtils.mapLayerFromString(layer_id, context)
    details = context.layerToLoadOnCompletionDetails(layer_id)
    details.postProcessor().postProcessLayer(layer, context, log)
    assert layer.fields().field("pred").alias() == "height: prediction"
    assert "lias" not in " ".join(log.warnings)


def test_nested_values_are_written_or_named(tmp_path):
    text = (FILES / "degrees.geojson").read_text().replace('"tree"', '"photo": {"a": 1}, "tree"')
    (tmp_path / "nested.geojson").write_text(text)
    try:
        assert_known(predict(tmp_path / "nested.geojson", OUTPUT=tmp_path / "out.shp")[0])
    except QgsProcessingException as error:  # it depends on the version
        assert "nested values in photo" in str(error)


@FORMATS
def test_fields_that_differ_only_in_case_are_kept_apart_or_named(tmp_path, suffix):
    try:
        path, _ = predict(stand(d=[1.5] * 10, D=[2.5] * 10), OUTPUT=tmp_path / f"out.{suffix}")
    except QgsProcessingException as error:
        assert "cannot tell these fields apart: d, D. Give them other names" in str(error)
        assert not list(tmp_path.iterdir())
    else:
        assert {1.5, 2.5} <= set(next(QgsVectorLayer(path).getFeatures()).attributes())


def test_formulas_stay_text_in_a_csv_file(tmp_path):
    output = imported(tmp_path, "x,y,=A1\n1,2,=1+1\n1,2,-A1\n1,2,-5\n1,2,-", "out.csv")
    rows = csv.reader(Path(output).read_text(encoding="utf-8").splitlines())
    assert [row[-1] for row in rows] == ["'=A1", "'=1+1", "'-A1", "-5", "-"]


@FORMATS
def test_an_input_is_not_overwritten_under_any_name(tmp_path, suffix):
    path, _ = predict(stand(), OUTPUT=tmp_path / f"trees.{suffix}")
    (tmp_path / "alias").symlink_to(tmp_path)
    for source in (path, QgsVectorLayer(path)):
        for target in (path, tmp_path / "alias" / f"trees.{suffix}"):
            with pytest.raises(QgsProcessingException, match="also an input"):
                predict(source, OUTPUT=target)
    assert_known(path)


def test_a_delimited_text_input_is_not_overwritten(tmp_path):
    path = tmp_path / "my trees.csv"
    path.write_bytes((FILES / "clean.csv").read_bytes())
    layer = QgsVectorLayer(f"{path.as_uri()}?xField=x&yField=y", "trees", "delimitedtext")
    with pytest.raises(QgsProcessingException, match="also an input"):
        predict(layer, OUTPUT=path)


def test_two_outputs_cannot_share_a_file(tmp_path):
    path = tmp_path / "out.gpkg"
    with pytest.raises(QgsProcessingException, match="Two outputs"):
        run("importtable", INPUT=FILES / "clean.csv", OUTPUT=path, NO_LOCATION=path)


def test_tables_are_added_to_a_geopackage_and_replaced_in_it(tmp_path):
    package = tmp_path / "l'été.gpkg"
    targets = {"OUTPUT": f"{package}|layername=trees", "NO_LOCATION": f"{package}|layername=rest"}
    trees = run("importtable", INPUT=FILES / "clean.csv", **targets)["OUTPUT"]
    target = table_in(str(package).replace("'", "\\'"), "tree heights")
    predict(trees, FUNCTION=4, OUTPUT=target)
    assert_known(predict(trees, OUTPUT=target)[0])
    assert tables_of(package) == {"trees": 10, "rest": 0, "tree heights": 10}
    for source, target in ((trees, package), (trees, trees), (package, trees)):
        with pytest.raises(QgsProcessingException, match="also an input"):
            predict(source, OUTPUT=target)


def test_a_table_is_not_added_to_a_file_of_another_kind(tmp_path):
    (tmp_path / "notes.gpkg").write_text("notes")
    with pytest.raises(QgsProcessingException, match="not a GeoPackage"):
        predict(stand(), OUTPUT=table_in(tmp_path / "notes.gpkg", "t"))
    assert contents(tmp_path) == {"notes.gpkg": b"notes"}


@pytest.fixture(scope="module")
def large_stand():
    heights = [*HEIGHTS, *[None] * 3000]
    return point_layer(np.resize(XY, (3010, 2)), height=heights, note=["x" * 100] * 3010)


@FORMATS
@pytest.mark.parametrize("share", [0, 0.5, 0.9999])
def test_a_full_disk_leaves_the_earlier_file(tmp_path, large_stand, suffix, share):
    path = tmp_path / f"out.{suffix}"
    predict(large_stand, OUTPUT=path)
    before = contents(tmp_path)
    room = int(share * max(map(len, before.values())))
    with pytest.raises(QgsProcessingException, match="could not be written"), full_disk(room):
        predict(large_stand, OUTPUT=path)
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_earlier_table_of_a_geopackage(tmp_path, large_stand):
    package = tmp_path / "project.gpkg"
    predict(large_stand, OUTPUT=table_in(package, "other"))
    heights, _ = predict(stand(), OUTPUT=table_in(package, "heights"))
    room = package.stat().st_size + 50_000  # enough for the new table alone
    with pytest.raises(QgsProcessingException, match="could not be written"), full_disk(room):
        predict(large_stand, OUTPUT=table_in(package, "heights"))
    assert tables_of(package) == {"other": 3010, "heights": 10}
    assert_known(heights)


def test_outputs_are_put_back_if_a_later_one_cannot_be_moved_in(tmp_path):
    (tmp_path / "out.csv").write_text("earlier")
    (tmp_path / "rest.cpg").mkdir()
    targets = {"OUTPUT": tmp_path / "out.csv", "NO_LOCATION": tmp_path / "rest.shp"}
    with pytest.raises(QgsProcessingException, match=r"rest\.shp could not be written"):
        run("importtable", INPUT=FILES / "clean.csv", **targets)
    assert contents(tmp_path) == {"out.csv": b"earlier", "rest.cpg": None}


def test_only_an_ordinary_file_is_replaced(tmp_path):
    (tmp_path / "folder.gpkg").mkdir()
    os.mkfifo(tmp_path / "pipe.csv")
    for name in ("folder.gpkg", "pipe.csv", "/vsimem/out.gpkg"):
        with pytest.raises(QgsProcessingException, match="not an ordinary file"):
            predict(stand(), OUTPUT=tmp_path / name)


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "latest.gpkg").symlink_to(tmp_path / "real.gpkg")
    predict(stand(), OUTPUT=tmp_path / "latest.gpkg")
    assert_known(tmp_path / "real.gpkg")


@contextmanager
def ordinary_user():
    """Root may write anywhere, so it steps down for the block."""
    ids = os.getresuid()
    os.setresuid(*((65534, 65534, 0) if ids[1] == 0 else ids))
    try:
        yield
    finally:
        os.setresuid(*ids)


@pytest.mark.parametrize(("folder_mode", "file_mode"), [(0o555, 0o666), (0o777, 0o444)])
def test_a_read_only_folder_or_file_is_left_alone(folder_mode, file_mode):
    layer = stand()
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "out.csv"
        path.write_text("earlier")
        path.chmod(file_mode)
        path.parent.chmod(folder_mode)
        with pytest.raises(QgsProcessingException, match="could not be written"), ordinary_user():
            predict(layer, OUTPUT=path)
        assert contents(path.parent) == {"out.csv": b"earlier"}


@pytest.mark.parametrize("stem", ["Bestände", "森", "gpkg_2024", "1 a-b"])
def test_a_table_is_written_whatever_the_geopackage_is_called(tmp_path, stem):
    package = tmp_path / f"{stem}.gpkg"
    for table in ("t", "Bestände", "Bestände", "u"):
        assert_known(predict(stand(), OUTPUT=f"{package}|layername={table}")[0])
    assert tables_of(package) == {"t": 10, "Bestände": 10, "u": 10}


def test_a_bare_path_with_an_umlaut_is_replaced_and_added_to(tmp_path):
    package = tmp_path / "Bestände.gpkg"
    for target in (package, package, f"{package}|layername=t", package):
        assert_known(predict(stand(), OUTPUT=target)[0])
    assert tables_of(package) == {"Bestände": 10, "t": 10}


@pytest.mark.parametrize("name", [None, "o.gpkg", "o.gpkg|layername=t", "o.shp", "o.csv"])
def test_a_row_that_is_not_saved_yet_is_written(tmp_path, name):
    run("native:savefeatures", INPUT=stand(), OUTPUT=tmp_path / "trees.gpkg")
    layer = QgsVectorLayer(str(tmp_path / "trees.gpkg"))
    layer.startEditing()
    place = QgsGeometry.fromWkt(f"POINT({XY[0][0] + 1} {XY[0][1]})")
    layer.addFeature(QgsVectorLayerUtils.createFeature(layer, place, {1: 21.5, 2: "new"}))
    output, _ = predict(layer, OUTPUT=tmp_path / name if name else "TEMPORARY_OUTPUT")
    layer.rollBack()
    rows = list(zip(*(cells(output, field) for field in ("fid", "height", "species"))))
    assert len(rows) == 11
    assert (None, 21.5, "new") in rows


@pytest.mark.parametrize("name", [None, "o.gpkg", "o.shp", "o.csv"])
@pytest.mark.parametrize("rows", ["height", "height, geometry"])
def test_a_virtual_layer_is_written_with_or_without_geometry(tmp_path, name, rows):
    query = QgsVirtualLayerDefinition()
    query.addSource("trees", predict(stand(), OUTPUT=tmp_path / "trees.geojson")[0], "ogr")
    query.setQuery(f"SELECT {rows} FROM trees")
    layer = QgsVectorLayer(query.toString(), "query", "virtual")
    target = tmp_path / name if name else "TEMPORARY_OUTPUT"
    output = run("drawsample", INPUT=layer, SIZE=2, DESIGN=0, OUTPUT=target)["OUTPUT"]
    written = QgsVectorLayer(output) if name else output
    assert written.featureCount() == 10
    assert written.isSpatial() == ("geometry" in rows)


def test_the_disk_is_blamed_only_when_it_is_full(tmp_path, large_stand):
    with pytest.raises(QgsProcessingException, match="disk has no room"), full_disk(10_000):
        predict(large_stand, OUTPUT=tmp_path / "out.csv")
    (tmp_path / "taken").write_text("a file")
    for name in ("taken/out.csv", "gpkg_reserved.gpkg"):
        with pytest.raises(QgsProcessingException, match="could not be written") as error:
            predict(stand(), OUTPUT=tmp_path / name)
        assert "room" not in str(error.value)


@pytest.mark.parametrize("name", ["x.dbf", "X.DBF", "x.shp", "X.SHP"])
def test_a_table_without_geometry_is_written_as_a_dbf_file(tmp_path, name):
    for _ in range(2):
        output = imported(tmp_path, "plot,dbh\n1,20\n2,30", name)
        assert Path(output).exists()
        assert cells(output, "dbh") == [20, 30]
