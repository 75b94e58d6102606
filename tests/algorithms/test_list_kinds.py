"""Lists that are easily misread: each is read rightly, or a message says what is amiss."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from tests.support import Recorder, cells, column, point_layer, run
from tests.workbooks import xlsx, xlsx_rows

LISTS = Path(__file__).parents[1] / "data" / "lists"


@pytest.fixture
def load(tmp_path):
    """Imports a test file by name, or a list given as text or bytes; gives layer and log."""

    def imported(source, **settings):
        path = tmp_path / "list.csv"
        if isinstance(source, str) and "\n" not in source:
            path = LISTS / source
        else:
            path.write_bytes(source.encode() if isinstance(source, str) else source)
        log = Recorder()
        layer = run("importtable", log, INPUT=path, **{"CRS": "EPSG:32632", **settings})["OUTPUT"]
        return layer, log

    return imported


def first_point(layer):
    return tuple(next(layer.getFeatures()).geometry().asPoint())


def listed(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize("suffix", ["gpkg", "csv", "shp"])
def test_a_list_without_coordinates_is_a_table(load, tmp_path, suffix):
    path, log = load("no_coordinates.csv", CRS=None, OUTPUT=tmp_path / f"out.{suffix}")
    table = QgsVectorLayer(path)
    assert (table.featureCount(), table.isSpatial(), log.warnings) == (30, False, [])
    assert column(table, "height")[:2].tolist() == [16, 17.3]


@pytest.mark.parametrize(
    "text",
    [
        "plot;species;dbh\nA;oak;23,5\nB;red fir;31,0",
        "Stand 12, north\nplot;species;dbh\nA;oak;23,5\nB;red fir;31,0",
        "plot,species,dbh\nA,oak,23.5\nB,red fir,31\nTotal,,54.5\n\nMeasured in May",
        "dbh,Länge,Breite\n23.5,12.5,0.4\n31,14,0.5",
        "dbh,N,E,S,W\n23.5,2,3,2,1\n31,4,3,2,2",
        "dbh,x,y\n23.5,,\n31,NA,NA",
        "dbh\n23.5\n31",
    ],
)
def test_tallies_in_other_forms_are_tables(load, text):
    table, _ = load(text, CRS=None)
    assert not table.isSpatial()
    assert cells(table, "dbh") == [23.5, 31]


@pytest.mark.parametrize(
    "last", ["Summe,,60", "Mean:,2,20", ",,60", "1 Total,,60", "Plot 2,,", "END", "--,--,--"]
)
def test_a_total_or_a_heading_is_no_tree(load, last):
    table, log = load(f"plot,tree,dbh\n1,1,10\n1,2,20\n1,3,30\n{last}", CRS=None)
    assert cells(table, "plot") == [1, 1, 1]
    assert "row 5" in log.said("total-rows")


def test_empty_plots_and_species_called_sum_are_kept(load):
    table, log = load("species,plot,dbh\nSUM,1,10\nOAK,1,20\n,2,\nOAK,P 3,30", CRS=None)
    assert (table.featureCount(), log.warnings) == (4, [])


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("plot,dbh,h\nPlot number,Diameter,Height in m\n1,20,18\n1,21,19", "total-rows"),
        ("plot,dbh\n1,20\n,21\n,22\n2,23\n,24", "plot-written-once"),
        ("id,WKT\n1,POINT (650018.1 5005077)", "geometry-as-text"),
    ],
)
def test_habits_of_spreadsheets_are_pointed_out(load, text, code):
    assert load(text, CRS=None)[1].codes == {code}


def test_unnamed_coordinates_are_pointed_out(load):
    _, log = load("tree,a,b\n1,650018.1,5005077.0\n2,650019.8,5005079.9", CRS=None)
    assert '"a", "b"' in log.said("coordinates-not-found")


def test_rows_without_a_position_can_be_kept(load):
    assert "KEEP_NO_LOCATION" in load("error_cells.csv")[1].said("rows-without-position")
    layer, _ = load("error_cells.csv", KEEP_NO_LOCATION=True)
    assert [feature.hasGeometry() for feature in layer.getFeatures()][1:4] == [True, False, True]


@pytest.mark.parametrize(
    ("source", "settings"),
    [
        ("azimuth_distance.csv", {}),
        ("azimuth_distance.csv", {"X_FIELD": "azimuth", "Y_FIELD": "distance", "CRS": None}),
        ("plots_with_own_origin.csv", {"CRS": None}),
        ("tree,x_in_plot,y_in_plot\n1,2,3\n2,-4,5", {"CRS": None}),
        ("plot_x,plot_y,x,y\n650000,5005000,2,3\n650000,5005000,-4,5", {}),
    ],
)
def test_positions_from_plot_centres_point_to_placetrees(load, source, settings):
    assert "(placetrees)" in load(source, **settings)[1].said("positions-in-plots")


@pytest.mark.parametrize("names", ["azimuth,distance", "Azimut [gon],Entfernung", "dx,dy"])
def test_a_tally_with_bearings_is_a_table_that_points_to_placetrees(tmp_path, names):
    (tmp_path / "list.csv").write_text(f"plot,{names}\n1,28,2.0\n1,184,10.2")
    log = Recorder()
    said = []
    log.pushInfo = said.append
    assert not run("importtable", log, INPUT=tmp_path / "list.csv")["OUTPUT"].isSpatial()
    assert "(placetrees)" in " ".join(said)


@pytest.mark.parametrize(
    ("name", "field", "expected"),
    [
        ("formula_column.xls", "height", [16.2, 17.5]),
        ("partly_formatted_cell.xlsx", "height", [16, 24.5]),
        ("partly_formatted_cell.xlsx", "species", ["Picea abies"] * 6),
        ("dates_1904.xlsx", "date", ["2024-05-03"]),
        ("plot_codes.csv", "plot", ["1.1", "1.1", "1.2", "1.2", "1.10", "1.10"]),
        ("data_row_as_header.csv", "tree", [1, 2, 3, 4, 5, 6]),
        ("names_xfield.csv", "Xfield", [650018.1]),
        ("cp850.csv", "note", [None, "Stammfuß"]),
    ],
)
def test_cells_come_back_as_the_user_sees_them(load, name, field, expected):
    layer, _ = load(name)
    assert layer.isSpatial()
    assert cells(layer, field)[: len(expected)] == expected


def test_a_distant_note_is_left_out_and_named(load):
    layer, log = load("far_note.xlsx")
    assert (layer.featureCount(), len(layer.fields())) == (6, 5)
    assert "9000" in log.said("side-notes")


def test_a_stored_number_is_never_taken_for_thousands(load):
    data = xlsx(xlsx_rows(["volume", "height"], [1.234, "24,5"], [850, "17,1"]))
    assert cells(load(data)[0], "volume") == [1.234, 850]


@pytest.mark.parametrize("name", ["plot", "Plot No.", "PlotID", "Probekreis", "whatever"])
@pytest.mark.parametrize("ids", [["1.1", "1.10", "1.1", "2"], ["007", "7", "12"], ["1,1", "1,10"]])
def test_ids_survive_as_typed(load, name, ids):
    text = f"{name};dbh\n" + "\n".join(f"{plot};20" for plot in ids)
    assert cells(load(text)[0], name) == ids


def test_only_ids_keep_their_spelling(load):
    assert repr(cells(load("plot,dbh\n1.0,20\n2.0,21")[0], "plot")) == "[1, 2]"
    layer, _ = load("plot;plot_area;height;azimuth\n1.100;1.1;20.1;028\n2.200;1.2;20.10;184")
    assert next(layer.getFeatures()).attributes() == ["1.100", 1.1, 20.1, 28]


def test_error_values_are_missing_and_later_messages_give_the_files_row(load):
    layer, log = load("error_cells.csv")
    assert '7 ("#VALUE!"), 10 ("#DIV/0!")' in log.said("error-values")
    assert cells(layer, "height")[3:6] == [21.4, None, 19.8]
    text = (LISTS / "error_cells.csv").read_text().replace("#VALUE!", "21 m")
    layer, log = load(text)
    assert '7 ("21 m")' in log.said("stray-text")
    with pytest.raises(QgsProcessingException, match=r'row 5 \("21 m", row 7 of the file\)'):
        run("estimatetotal", INPUT=layer, MARK="height")
    assert cells(load("plot,h\n1,20\n1,21 m\n2,22")[0], "file_row") == [2, 3, 4]


@pytest.mark.parametrize("error", ["#WERT!", "#¡DIV/0!", "#NAME?", "#ЗНАЧ!", "Err:502", "#####"])
def test_error_values_in_any_layer_are_missing(error):
    layer = point_layer([(0, 0), (9, 0), (0, 9), (9, 9)], None, height=["20", error, "22", "24"])
    log = Recorder()
    assert run("estimatetotal", log, INPUT=layer, MARK="height")["TOTAL"] == pytest.approx(88)
    assert f'row 2 ("{error}")' in log.said("error-value")


def test_an_error_value_is_no_species():
    species = ["oak", "#REF!", "oak", "oak"]
    layer = point_layer([(0, 0), (9, 0), (0, 9), (9, 9)], None, h=[20, 21, 22, 24], species=species)
    log = Recorder()
    totals = run("estimatetotal", log, INPUT=layer, MARK="h", DOMAIN="species")["OUTPUT"]
    assert "#REF!" not in cells(totals, "domain")
    assert '"species"' in log.said("error-value") and "row 2" in log.said("error-value")


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"CRS": "EPSG:25833"}, (320018.1, 5695077)),
        ({"CRS": "EPSG:32633"}, (320018.1, 5695077)),
        ({"CRS": None, "X_FIELD": "Easting (zone 33)"}, (320018.1, 5695077)),
        ({"CRS": None, "Y_FIELD": "Northing (UTM 33N)"}, (320018.1, 5695077)),
        ({"CRS": None}, (18.1, 77)),
    ],
)
def test_the_pair_that_fits_the_crs_is_taken(load, settings, expected):
    assert first_point(load("local_and_utm.csv", **settings)[0]) == expected


@pytest.mark.parametrize(
    ("name", "zones"),
    [("utmZone", "32N 33N"), ("Zone", "32 33"), ("fuso", "32T 33T"), ("EPSG", "32632 32633")],
)
def test_two_zones_are_refused(load, name, zones):
    rows = zip((731000, 268360), (5005000, 5005280), zones.split())
    with pytest.raises(QgsProcessingException, match=f'"{name}" names more than one zone'):
        load(listed(f"x,y,{name}", rows))


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("x,y,zone\n268360,5005280,33N\n268450,5005350,33N", {"wrong-zone"}),
        ("x,y\n731000,5005000\n731090,5005070\n268360,5005280", {"coordinates-jump"}),
        ("x,y,zone\n731000,5005000,1\n731090,5005070,2", set()),
    ],
)
def test_other_signs_of_a_wrong_zone(load, text, codes):
    assert load(text)[1].codes == codes


def test_rounded_coordinates_are_named(load):
    _, log = load("rounded_eastings.csv", CRS="EPSG:5650")
    assert 'rows 2 ("33400000"), 3' in log.said("rounded-coordinates")
    assert '9 ("33400000").' in log.said("rounded-coordinates")
    _, log = load("x,y\n650018.1,5.00508E+06\n650019.8,5005079.9")
    assert '"y"' in log.said("rounded-coordinates")
    fine = "10.909412,45.182511\n10.909731,45.182655\n10.909533,45.182817"
    _, log = load(f"lon,lat\n{fine}\n10.92,45.182604", CRS=None)
    assert 'row 5 ("10.92")' in log.said("rounded-coordinates")


def test_grids_and_measured_stands_are_not_called_rounded(load):
    rng = np.random.default_rng(1)
    grid = np.indices((6, 6)).reshape(2, -1).T
    scattered = rng.uniform(0, 300, (400, 2))
    for xy in (grid * 1000, grid * 25, grid * 12.5, scattered.round(), scattered.round(1)):
        assert load(listed("x,y", (xy + np.array([650_000, 5_005_000])).tolist()))[1].warnings == []


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("points.kml", "is a KML file.*Add it as a layer"),
        ("table.dbf", "is a dBase file.*Add it as a layer"),
        ("../field_files/degrees.geojson", "is a GeoJSON file"),
        ("../format_1/3p.shp", "is a Shapefile"),
        ("unopened.gpkg", "is a GeoPackage"),
        ("<html>\n<table><tr><td>1", "format HTML.*save the list as XLSX"),
    ],
)
def test_other_kinds_of_file_are_named(load, source, message):
    with pytest.raises(QgsProcessingException, match=message):
        load(source)
