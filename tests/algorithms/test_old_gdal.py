"""An imitation of GDAL 3.3, as in QGIS 3 for macOS, whose Python has no thread-local options."""

from osgeo import gdal, ogr

from tests.support import cells, run


def write_workbook(path, rows):
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(path))
    sheet = book.CreateLayer("trees")
    for name in ("x", "y", "height"):
        sheet.CreateField(ogr.FieldDefn(name, ogr.OFTReal))
    for row in rows:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for index, value in enumerate(row):
            feature.SetField(index, value)
        sheet.CreateFeature(feature)


def test_a_workbook_is_read_and_the_users_options_are_put_back(tmp_path, monkeypatch):
    path = tmp_path / "trees.xlsx"
    write_workbook(path, [(650_010, 5_005_010, 18.5), (650_020, 5_005_030, 21)])
    monkeypatch.delattr(gdal, "GetThreadLocalConfigOption")
    monkeypatch.delattr(gdal, "SetThreadLocalConfigOption")
    gdal.SetConfigOption("OGR_XLSX_HEADERS", "FORCE")
    try:
        trees = run("importtable", INPUT=path, CRS="EPSG:32632")["OUTPUT"]
        assert gdal.GetConfigOption("OGR_XLSX_HEADERS") == "FORCE"
        assert gdal.GetConfigOption("OGR_XLSX_FIELD_TYPES") is None
    finally:
        gdal.SetConfigOption("OGR_XLSX_HEADERS", None)
    assert cells(trees, "height") == [18.5, 21]
