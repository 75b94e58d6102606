import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException

from tests.support import Recorder, cells, run

ROWS = [["x", "y", "height"], [650012.4, 5005008.1, 24.2], [650025.25, 5005014.6, "k.A."]]
WORKBOOKS = pytest.mark.parametrize("suffix", ["xlsx", "ods"])


@pytest.fixture
def load(tmp_path):
    def imported(text, log=None, **settings):
        (tmp_path / "list.csv").write_text(text, encoding="utf-8")
        return run("importtable", log, INPUT=tmp_path / "list.csv", **settings)

    return imported


def places(result):
    return [tuple(f.geometry().asPoint()) for f in result["OUTPUT"].getFeatures()]


def workbook(path, **sheets):
    book = ogr.GetDriverByName(path.suffix[1:].upper()).CreateDataSource(str(path))
    for name, rows in sheets.items():
        sheet = book.CreateLayer(name)
        for place in range(max(map(len, rows))):
            sheet.CreateField(ogr.FieldDefn(f"Field{place + 1}"))  # these write no header
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for place, cell in enumerate(row):
                feature.SetField(place, str(cell))
            sheet.CreateFeature(feature)
    return path


def test_rows_without_coordinates_are_counted_and_kept_apart(load):
    log = Recorder()
    text = "tree,x,y,h\n1,10,20,5.5\n2,NA,21,6\n3,1O,22,7\nTotal,,,18.5"
    result = load(text, log, NO_LOCATION="TEMPORARY_OUTPUT")
    assert result["SKIPPED"] == 3
    assert cells(result["OUTPUT"], "tree") == [1]
    assert cells(result["NO_LOCATION"], "tree") == ["2", "3", "Total"]
    assert cells(result["NO_LOCATION"], "h") == [6, 7, 18.5]
    assert '4 ("1O", "22")' in log.said("unreadable-coordinates")


def test_a_column_with_stray_text_stays_text_and_the_row_is_named(load):
    log = Recorder()
    result = load("x,y,h\n1,2,20.5\n3,4,21.5 m\n5,6,19", log)
    assert cells(result["OUTPUT"], "h") == ["20.5", "21.5 m", "19"]
    assert '3 ("21.5 m")' in log.said("stray-text")


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ('x,y,v\n1.5,2.5,"1,234"', 1234, 1.234),
        ("x;y;v\n1;2;1,234", 1234, 1.234),
        ("x;y;v\n1,5;2,5;1.234", 1.234, 1234),
    ],
)
def test_the_decimal_mark_settles_thousands(load, text, with_point, with_comma):
    with pytest.raises(QgsProcessingException, match=r'"v" could hold .* row 2 .*DECIMAL'):
        load(text)
    assert cells(load(text, DECIMAL=1)["OUTPUT"], "v") == [with_point]
    assert cells(load(text, DECIMAL=2)["OUTPUT"], "v") == [with_comma]


def test_decimal_commas_elsewhere_settle_a_column(load):
    assert cells(load("x;y;v\n1,5;2,5;1,234")["OUTPUT"], "v") == [1.234]


def test_two_pairs_of_coordinates_are_settled_by_name(load):
    text = "x,y,lon,lat\n650012.4,5005008.1,10.9,45.2"
    with pytest.raises(QgsProcessingException, match=r'"x" with "y", "lon" with "lat".*X_FIELD'):
        load(text)
    result = load(text, X_FIELD="lon", Y_FIELD="lat")
    assert places(result) == [(10.9, 45.2)]
    assert result["OUTPUT"].crs().authid() == "EPSG:4326"


@pytest.mark.parametrize(
    ("x", "y", "row", "crs"),
    [
        ("lon", "lat", (44.2, -122.3), None),
        ("lon", "lat", (60.2, -8.5), "EPSG:4258"),
        ("X", "Y", (5005008.1, 650012.4), "EPSG:32632"),
        ("X", "Y", (5405008.0, 3550012.0), "EPSG:31467"),
    ],
)
def test_swapped_coordinates_are_named_and_settled(load, x, y, row, crs):
    text = f"{x},{y}\n{row[0]},{row[1]}"
    with pytest.raises(QgsProcessingException, match=f'look swapped.*X_FIELD. to "{y}"'):
        load(text, CRS=crs)
    assert places(load(text, CRS=crs, X_FIELD=y, Y_FIELD=x)) == [row[::-1]]


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("x,y\n650012,5005008", {"CRS": "EPSG:4326"}, "cannot be in EPSG:4326 in row 2"),
        ("lon,lat\n650012,5005008", {}, "cannot be in EPSG:4326"),
        ("lon,lat\n10.9,45.2", {"CRS": "EPSG:32632"}, "seem to hold degrees"),
        ("x,y\n10.9094,45.1825\n10.9097,45.1826", {}, "seem to hold degrees"),
        ("x,y\n1,2", {"CRS": "EPSG:999999"}, "CRS"),
        ("x,y\n1,2", {"X_FIELD": "east"}, 'no column called "east".*"x", "y"'),
        ("a,b\n1,2", {"X_FIELD": "a"}, 'among the columns "a", "b".*X_FIELD'),
        ("x,y\nNA,NA", {"X_FIELD": "x"}, "No row has numbers"),
        ("x,y\n12 m,3 m", {}, "No row has numbers"),
        ("x,y\n1,2", {"HEADER_ROW": 9}, "Row 9 holds no column names"),
    ],
)
def test_refusals_name_the_cause(load, text, settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        load(text, **settings)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(QgsProcessingException, match=r"nowhere\.csv cannot be read"):
        run("importtable", INPUT=tmp_path / "nowhere.csv")


def test_separator_and_header_row_can_be_set(load):
    text = "x|y|a|b\n5|6|7|8\nx|y|note\n1|2|3,4,5,6,7"
    assert places(load(text, SEPARATOR=4, HEADER_ROW=3)) == [(1, 2)]


def test_a_file_without_header_is_read_by_column_number(load):
    assert places(load("7,1,2\n8,3,4", X_FIELD="field_2", Y_FIELD="field_3")) == [(1, 2), (3, 4)]


@WORKBOOKS
def test_the_sheet_with_coordinates_is_read_below_its_title(tmp_path, suffix):
    trees = [["Stand 12"], [], *ROWS, [], ["", "", 3]]
    path = workbook(tmp_path / f"book.{suffix}", Notes=[["Crew", "A"], ["Day", 3]], Trees=trees)
    log = Recorder()
    result = run("importtable", log, INPUT=path)
    assert places(result) == [(650012.4, 5005008.1), (650025.25, 5005014.6)]
    assert cells(result["OUTPUT"], "height") == [24.2, None]
    assert " 7." in log.said("rows-without-position")


@WORKBOOKS
def test_two_lists_in_a_workbook_need_the_sheet(tmp_path, suffix):
    path = workbook(tmp_path / f"book.{suffix}", North=ROWS, South=ROWS[:2])
    for sheet in (None, "West"):
        with pytest.raises(QgsProcessingException, match=r'SHEET.*"North", "South"'):
            run("importtable", INPUT=path, SHEET=sheet)
    for sheet in ("south", "2"):
        assert len(places(run("importtable", INPUT=path, SHEET=sheet))) == 1


@WORKBOOKS
def test_a_damaged_workbook_is_refused(tmp_path, suffix):
    path = workbook(tmp_path / f"book.{suffix}", Trees=ROWS)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(QgsProcessingException, match="cannot be read as a workbook"):
        run("importtable", INPUT=path)
