"""Outputs that meet files which are already there: their own, their neighbours' and the inputs."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingException,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
    QgsVirtualLayerDefinition,
)

from designmap.gis.write.paths import same_file
from tests.field_stand import FILES, HEIGHTS, XY, assert_known, predict
from tests.projects import project, run_and_load  # noqa: F401
from tests.support import Recorder, cells, point_layer, read_raster, run, write_raster
from tests.whole_toolbox import contents


def stand(crs="EPSG:32632", **more):
    return point_layer(XY, crs, height=HEIGHTS, **more)


def map_to(path, layer=None, **more):
    job = {"INPUT": layer or stand(), "MARK": "height", "PIXEL_SIZE": 2, "FUNCTION": 1}
    return run("predictraster", OUTPUT=path, **{**job, **more})["OUTPUT"]


def total_to(path):
    return run("estimatetotal", INPUT=stand(), MARK="height", OUTPUT=path)["OUTPUT"]


def tables_of(package):
    return {layer.GetName() for layer in ogr.Open(str(package))}


@pytest.mark.parametrize("suffix", ["tif", "asc"])
def test_a_loaded_raster_shows_the_new_cells(tmp_path, project, suffix):  # noqa: F811
    path = tmp_path / f"map.{suffix}"
    job = {"INPUT": stand(other=[100.0 + h if h else None for h in HEIGHTS]), "FUNCTION": 1}
    run_and_load("predictraster", project, path, MARK="height", PIXEL_SIZE=4, **job)
    project.addMapLayer(QgsRasterLayer(str(path), "a second layer of the file"))
    for layer in project.mapLayers().values():
        assert layer.dataProvider().bandStatistics(1).maximumValue < 100
    run_and_load("predictraster", project, path, MARK="other", PIXEL_SIZE=2, **job)
    new = read_raster(path)
    assert len(project.mapLayers()) >= 2
    for layer in project.mapLayers().values():
        assert (layer.height(), layer.width()) == new.values.shape
        block = layer.dataProvider().block(1, layer.extent(), layer.width(), layer.height())
        assert block.value(0, 0) == pytest.approx(new.values[0, 0])
        assert layer.dataProvider().bandStatistics(1).minimumValue > 100


@pytest.mark.parametrize("name", ["out.gpkg", "out.gpkg|layername=trees", "out.shp", "out.geojson"])
def test_a_loaded_layer_shows_the_new_rows_and_fields(tmp_path, project, name):  # noqa: F811
    job = {"MARK": "height", "FUNCTION": 1, "ERROR": 1}
    run_and_load("predictpoints", project, tmp_path / name, INPUT=stand(), POWER=9, **job)
    (layer,) = project.mapLayers().values()
    styles = layer.styleManager().styles()
    assert len(cells(layer, "pred")) == 10
    run_and_load(
        "predictpoints", project, tmp_path / name, INPUT=stand(tag=["a"] * 10), POWER=3, **job
    )
    for layer in project.mapLayers().values():
        assert_known(layer)
        assert cells(layer, "tag") == ["a"] * 10
        assert layer.styleManager().styles() == styles


def test_a_joined_file_is_an_input_and_its_rerun_spares_a_temporary_layer(tmp_path, project):  # noqa: F811
    path = tmp_path / "out.gpkg"
    run_and_load("predictpoints", project, path, INPUT=stand(), MARK="height")
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(*project.mapLayers().values())
    join.setJoinFieldName("height")
    join.setTargetFieldName("height")
    temporary = project.addMapLayer(stand())
    assert temporary.addJoin(join)
    run_and_load("predictpoints", project, path, INPUT=stand(), MARK="height")
    assert cells(temporary, "height") == HEIGHTS
    with pytest.raises(QgsProcessingException, match="also an input"):
        predict(temporary, OUTPUT=path)


def test_an_attribute_index_does_not_outlive_its_shapefile(tmp_path):
    path, _ = predict(stand(tag=[1.0] * 3 + [2.0] * 7), OUTPUT=tmp_path / "out.shp")
    ogr.Open(path, 1).ExecuteSQL("CREATE INDEX ON out USING tag")
    assert (tmp_path / "out.idm").exists()
    predict(stand(None, tag=[2.0] * 3 + [1.0] * 7), OUTPUT=path)
    assert not {"out.idm", "out.ind", "out.prj"} & set(contents(tmp_path))
    request = QgsFeatureRequest().setFilterExpression("tag = 1")
    assert len(list(QgsVectorLayer(path).getFeatures(request))) == 7


@pytest.mark.parametrize("owner", ["map.tif", "map.asc"])
def test_overviews_go_with_their_own_raster_only(tmp_path, owner):
    for name in ("map.tif", "map.asc"):
        map_to(tmp_path / name)
    gdal.SetConfigOption("USE_RRD", "YES")
    gdal.Open(str(tmp_path / owner)).BuildOverviews("NEAREST", [2])
    gdal.SetConfigOption("USE_RRD", None)
    assert (tmp_path / "map.aux").exists()
    map_to(tmp_path / "map.tif")
    assert (tmp_path / "map.aux").exists() == (owner != "map.tif")


def test_a_table_written_over_a_shapefile_leaves_no_geometries(tmp_path):
    predict(stand(), OUTPUT=tmp_path / "r.shp")
    with pytest.raises(QgsProcessingException, match=r"belongs to r\.shp"):
        total_to(tmp_path / "r.dbf")
    assert not QgsVectorLayer(total_to(tmp_path / "r.shp")).isSpatial()
    assert set(contents(tmp_path)) <= {"r.dbf", "r.cpg"}


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:3044"])
@pytest.mark.parametrize("first", ["csv", "shp", "asc"])
def test_a_neighbours_files_stay_as_they_are(tmp_path, first, crs):
    writers = {
        "csv": lambda: predict(stand(crs), OUTPUT=tmp_path / "stand.csv"),
        "shp": lambda: predict(stand(crs), OUTPUT=tmp_path / "stand.shp"),
        "asc": lambda: map_to(tmp_path / "stand.asc", stand(crs)),
    }
    writers.pop(first)()
    before = contents(tmp_path)
    assert "stand.prj" in before
    for write in 2 * list(writers.values()):
        write()
    if first != "csv":
        total_to(tmp_path / "stand.csv")
    assert before.items() <= contents(tmp_path).items()


def test_a_neighbours_crs_is_not_passed_off_as_the_outputs(tmp_path):
    predict(FILES / "degrees.geojson", OUTPUT=tmp_path / "stand.shp")
    before = contents(tmp_path)
    with pytest.raises(QgsProcessingException, match=r"stand\.prj, which belongs to stand\.shp"):
        map_to(tmp_path / "stand.asc")
    assert contents(tmp_path) == before
    log = Recorder()
    run("predictpoints", log, INPUT=stand(), MARK="height", OUTPUT=tmp_path / "stand.csv")
    assert "stand.shp" in log.said("shared-prj")
    map_to(tmp_path / "stand.tif")
    assert before.items() <= contents(tmp_path).items()


def test_an_input_given_by_its_number_or_by_a_query_is_not_overwritten(tmp_path):
    package = tmp_path / "all.gpkg"
    for table in ("first", "second"):
        predict(stand(), OUTPUT=f"{package}|layername={table}")
    for source in ("layerid=1", "subset=SELECT * FROM second"):
        with pytest.raises(QgsProcessingException, match="also an input"):
            predict(f"{package}|{source}", OUTPUT=f"{package}|layername=second")
    assert_known(predict(f"{package}|layerid=1", OUTPUT=f"{package}|layername=first")[0])


def test_an_input_given_by_its_folder_is_not_overwritten(tmp_path):
    trees, _ = predict(stand(), OUTPUT=tmp_path / "trees.shp")
    layer = QgsVectorLayer(f"{tmp_path}|layername=trees")
    predict(layer, OUTPUT=tmp_path / "heights.shp")
    with pytest.raises(QgsProcessingException, match="also an input"):
        predict(layer, OUTPUT=trees)


def test_an_input_behind_a_vrt_or_a_virtual_layer_is_not_overwritten(tmp_path):
    trees, _ = predict(stand(), OUTPUT=tmp_path / "trees.shp")
    for name, source in (("inner", "trees.shp"), ("outer", "inner.vrt")):
        (tmp_path / f"{name}.vrt").write_text(
            '<OGRVRTDataSource><OGRVRTLayer name="trees"><SrcDataSource relativeToVRT="1">'
            f"{source}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
        )
    query = QgsVirtualLayerDefinition()
    query.addSource("trees", trees, "ogr")
    for source in (tmp_path / "outer.vrt", QgsVectorLayer(query.toString(), "query", "virtual")):
        with pytest.raises(QgsProcessingException, match="also an input"):
            predict(source, OUTPUT=trees)
    canopy = write_raster(tmp_path / "canopy.tif", np.ones((9, 9)), 650_000, 5_005_090, 10)
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), [canopy]).FlushCache()
    with pytest.raises(QgsProcessingException, match="also an input"):
        map_to(canopy, PROXY_RASTER=tmp_path / "mosaic.vrt")


def test_a_bare_path_keeps_the_other_tables_of_a_geopackage(tmp_path):
    package = tmp_path / "estate.gpkg"
    predict(stand(), OUTPUT=f"{package}|layername=roads")
    for _ in range(2):
        output, warnings = predict(stand(), OUTPUT=package)
        assert_known(output)
        assert "also holds roads" in warnings
        assert "[other-tables-kept]" in warnings
        assert tables_of(package) == {"roads", "estate"}
    with pytest.raises(QgsProcessingException, match="roads, which would be lost"):
        map_to(package)


def test_rasters_in_a_geopackage_and_sheets_of_a_workbook_are_not_wiped(tmp_path):
    package = tmp_path / "estate.gpkg"
    map_to(tmp_path / "canopy.gpkg")
    (tmp_path / "canopy.gpkg").rename(package)
    predict(stand(), OUTPUT=package)
    assert read_raster(package).values.size > 1
    workbook = ogr.GetDriverByName("XLSX").CreateDataSource(str(tmp_path / "totals.xlsx"))
    for name in ("costs", "prices"):
        sheet = workbook.CreateLayer(name)
        sheet.CreateField(ogr.FieldDefn("note"))
        row = ogr.Feature(sheet.GetLayerDefn())
        row["note"] = "kept"
        sheet.CreateFeature(row)
    del sheet, workbook
    with pytest.raises(QgsProcessingException, match="which would be lost"):
        total_to(tmp_path / "totals.xlsx")


@pytest.mark.parametrize("name", ["a.b 1.gpkg", "a.xlsx", "a.sqlite"])
def test_a_file_with_the_earlier_output_alone_is_replaced_without_a_word(tmp_path, name):
    predict(stand(), OUTPUT=tmp_path / name)
    output, warnings = predict(stand(), OUTPUT=tmp_path / name)
    assert output == str(tmp_path / name)
    assert "also holds" not in warnings


@pytest.mark.parametrize("table", ["", "|layername=heights"])
def test_sqlite_keeps_its_lock_on_an_open_geopackage(tmp_path, table):
    package = tmp_path / "estate.gpkg"
    trees, _ = predict(stand(), OUTPUT=f"{package}|layername=trees")
    with closing(sqlite3.connect(package)) as database:
        database.execute("PRAGMA journal_mode = WAL")
    held = ogr.Open(str(package), 1)
    assert held.GetLayer(0).GetFeatureCount() == 10
    probe = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'r+'), fcntl.LOCK_EX | fcntl.LOCK_NB)"

    def locked():
        other = subprocess.run([sys.executable, "-c", probe, package], capture_output=True)
        return b"BlockingIOError" in other.stderr

    assert locked()
    predict(stand(), OUTPUT=f"{package}{table}")
    assert locked()
    assert_known(trees)


@pytest.mark.skipif(not hasattr(QgsProcessingContext, "temporaryFolder"), reason="from QGIS 3.32")
def test_temporary_outputs_go_to_the_runs_own_folder(tmp_path):
    import processing

    context = QgsProcessingContext()
    context.setTemporaryFolder(str(tmp_path))
    job = {"INPUT": stand(), "MARK": "height", "OUTPUT": "TEMPORARY_OUTPUT"}
    result = processing.run("designmap:predictraster", job, context=context, feedback=Recorder())
    assert result["OUTPUT"].startswith(str(tmp_path))


def test_files_that_differ_in_case_are_apart_where_the_file_system_says_so(tmp_path):
    predict(stand(), OUTPUT=tmp_path / "Trees.shp")
    before = contents(tmp_path)
    assert not same_file(tmp_path / "Trees.shp", tmp_path / "trees.shp")
    predict(tmp_path / "Trees.shp", OUTPUT=tmp_path / "trees.shp")
    assert before.items() <= contents(tmp_path).items()


def test_a_layer_in_editing_mode_keeps_its_edits_through_a_rerun(tmp_path, project):  # noqa: F811
    job = {"INPUT": stand(), "MARK": "height"}
    run_and_load("predictpoints", project, tmp_path / "out.csv", **job)
    (layer,) = project.mapLayers().values()
    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("height"), 99.5)
    run_and_load("predictpoints", project, tmp_path / "out.csv", **job)
    assert 99.5 in cells(layer, "height")
    layer.rollBack()
