"""From drawn plots to the crew's GPS file, map and field book, and back to a stand list."""

import re
import zipfile
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import osr
from qgis.core import QgsApplication, QgsProcessingException, QgsProject
from scipy.spatial.distance import pdist

from designmap.algorithms.shared.suggestions import suggest
from designmap.core.data.region import Region
from designmap.core.sampling import SystematicPlots
from designmap.report.crew import CrewPlots, crew_page
from designmap.report.figures import as_png, drawn
from designmap.report.table import Column
from tests.estate import ORIGIN, box, positions, side_by_side
from tests.support import Recorder, cells, column, point_layer, polygon_layer, run

POLYGONS = side_by_side(1, 3, 6)[0]
IDS = [12, 3, 7]


def draw(log=None, polygons=POLYGONS, crs="EPSG:32632", **settings):
    boundary = polygon_layer(*polygons, crs=crs, stand=IDS[: len(polygons)])
    return run("drawplots", log, BOUNDARY=boundary, **{"SEED": 1, **settings})


def latitudes_and_longitudes(xy):
    utm, degrees = osr.SpatialReference(), osr.SpatialReference()
    utm.ImportFromEPSG(32632)
    degrees.ImportFromEPSG(4326)
    moved = osr.CoordinateTransformation(utm, degrees).TransformPoints(np.asarray(xy).tolist())
    return np.array(moved)[:, :2]


def waypoints(path):
    """The names, and the latitudes and longitudes, read without GDAL."""
    root = ElementTree.parse(path).getroot()
    points = root.findall(".//{*}wpt") + root.findall(".//{*}Placemark")
    places = [
        (each.get("lat"), each.get("lon"))
        if each.get("lat")
        else each.findtext(".//{*}coordinates").strip().split(",")[1::-1]
        for each in points
    ]
    return [each.findtext("{*}name") for each in points], np.array(places, dtype=float)


@pytest.mark.parametrize(("design", "code"), [(2, "grid"), (3, "grid"), (5, "turned")])
def test_a_grid_has_its_spacing_and_its_density(design, code):
    log = Recorder()
    plots = draw(log, SPACING=37, SIZE=30, DESIGN=design)["OUTPUT"]
    assert pdist(positions(plots)).min() == pytest.approx(37)
    assert column(plots, "density") == pytest.approx(1 / 37**2)
    assert set(cells(plots, "design")) == {f"plots_{code}"}
    assert log.warnings == []


def test_one_grid_covers_all_stands_and_its_total_counts_those_that_it_misses():
    stands = [box(0, 0, 300, 200), box(300, 0, 200, 200), box(500, 0, 1, 1)]
    log = Recorder()
    plots = draw(log, stands, SPACING=50, STAND="stand")["OUTPUT"]
    xy = positions(plots)
    whole = positions(draw(None, stands, SPACING=50)["OUTPUT"])
    assert sorted(xy.tolist()) == sorted(whole.tolist())
    assert cells(plots, "plot_id") == [
        f"{s}-{n + 1}" for s, k in ((3, 16), (12, 24)) for n in range(k)
    ]
    assert np.array_equal(column(plots, "stand") == 12, xy[:, 0] < ORIGIN[0] + 300)
    assert '"7"' in log.said("stand-missed")
    fields = {name: cells(plots, name) for name in plots.fields().names()}
    measured = point_layer(xy, **fields, volume=np.full(len(xy), 200.0))
    boundary = polygon_layer(*stands, stand=IDS)
    total = run(
        "estimateareatotal", INPUT=measured, MARK="volume", BOUNDARY=boundary, STAND="stand"
    )
    assert total["TOTAL"] == pytest.approx(200 * 10.0001, rel=1e-9)


def test_a_grid_holds_the_area_over_the_squared_spacing_on_average():
    region = Region([[[(0, 0), (130, 0), (130, 90), (0, 90)]]])
    grid = SystematicPlots(region.area / 50**2).fit(region, quick=True)
    rng = np.random.default_rng(0)
    counts = [len(grid.draw(rng).xy) for _ in range(400)]
    assert np.mean(counts) == pytest.approx(4.68, abs=3 * np.std(counts) / 20)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"SPACING": 50, "DESIGN": 4}, r"\(SPACING\) is for grids"),
        ({"SPACING": 5000}, r"Check .*SPACING"),
        ({"SPACING": 0.001}, r"Check .*SPACING"),
        ({"SPACING": 0}, r"\(SIZE\) is empty"),
    ],
)
def test_a_spacing_that_cannot_be_met_is_refused(settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        draw(**settings)


@pytest.mark.parametrize(("stand", "edges"), [(None, [0, 1000]), ("stand", [0, 100, 400, 1000])])
def test_plots_at_an_edge_are_named_and_stay_where_they_are(stand, edges):
    log = Recorder()
    plots = draw(log, SIZE=20, STAND=stand, PLOT_RADIUS=12)["OUTPUT"]
    assert np.array_equal(positions(plots), positions(draw(SIZE=20, STAND=stand)["OUTPUT"]))
    x, y = (positions(plots) - ORIGIN).T
    expected = np.min([*(abs(x - edge) for edge in edges), y, 100 - y], axis=0)
    assert column(plots, "to_edge") == pytest.approx(expected)
    names = np.array(cells(plots, "plot_id" if stand else "plot"), dtype=str)
    assert f": {', '.join(names[expected < 12])}." in log.said("plot-at-edge")


@pytest.mark.parametrize("suffix", ["gpx", "kml"])
@pytest.mark.parametrize(("stand", "field"), [(None, "plot"), ("stand", "plot_id")])
def test_gps_files_have_the_plots_names_and_degrees(tmp_path, suffix, stand, field):
    log = Recorder()
    plots = draw(SIZE=12, STAND=stand)["OUTPUT"]
    draw(log, SIZE=12, STAND=stand, OUTPUT=tmp_path / f"plots.{suffix}")
    names, places = waypoints(tmp_path / f"plots.{suffix}")
    assert names == list(map(str, cells(plots, field)))
    assert places == pytest.approx(latitudes_and_longitudes(positions(plots)), abs=1e-7)
    assert log.warnings == [] and len(list(tmp_path.iterdir())) == 1


def test_a_gps_file_needs_a_crs(tmp_path):
    with pytest.raises(QgsProcessingException, match="Assign projection"):
        draw(crs=None, SIZE=5, OUTPUT=tmp_path / "plots.gpx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"plot": ["A", "A", "B"], "tree_no": [1.0, 2.0, 1.0]}, ["A-1", "A-2", "B-1"]),
        ({"id": [7, 7, None]}, ["7", "7 (2)", "3"]),
        ({"Name": ["oak", "<elm>", "é"]}, ["oak", "<elm>", "é"]),
        ({"dbh": [20, 30, 40], "type": ["a", "b", "c"]}, ["1", "2", "3"]),
    ],
)
@pytest.mark.parametrize("suffix", ["gpx", "kml"])
def test_drawn_trees_are_named_by_their_ids(tmp_path, fields, expected, suffix):
    xy = ORIGIN + np.array([(0, 0), (9, 5), (3, 8)])
    path = tmp_path / f"trees.{suffix}"
    run("drawsample", INPUT=point_layer(xy, **fields), SIZE=2, DESIGN=0, OUTPUT=path)
    names, places = waypoints(path)
    assert names == expected
    assert places == pytest.approx(latitudes_and_longitudes(xy), abs=1e-7)


def test_a_tree_without_a_position_is_no_waypoint(tmp_path):
    log = Recorder()
    trees = point_layer([ORIGIN, None, ORIGIN + 5, ORIGIN + 9], id=[1, 2, 3, 4])
    run("drawsample", log, INPUT=trees, SIZE=2, DESIGN=0, OUTPUT=tmp_path / "t.gpx")
    assert waypoints(tmp_path / "t.gpx")[0] == ["1", "3", "4"]
    assert "no-waypoint" in log.codes


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods"])
def test_lists_of_plots_and_of_trees_import_at_their_places(tmp_path, suffix):
    plots = draw(SPACING=60)["OUTPUT"]
    xy = positions(plots)
    log = Recorder()
    draw(log, SPACING=60, OUTPUT=tmp_path / f"plots.{suffix}")
    trees = point_layer(xy, dbh=np.arange(len(xy)) + 20)
    run("drawsample", log, INPUT=trees, SIZE=5, OUTPUT=tmp_path / f"trees.{suffix}")
    assert log.warnings == []
    for name in ("plots", "trees"):
        back = run("importtable", INPUT=str(tmp_path / f"{name}.{suffix}"))["OUTPUT"]
        assert positions(back) == pytest.approx(xy, abs=1e-3, rel=0)
        assert suffix == "csv" or back.crs().authid() == "EPSG:32632"


@pytest.mark.parametrize(("shift", "codes"), [(0, []), (ORIGIN, ["geometry-not-stored"])])
def test_a_workbook_gets_no_second_pair_of_coordinates(tmp_path, shift, codes):
    xy = ORIGIN + np.array([(1.5, 2), (9, 5), (3, 8)])
    x, y = (xy - shift).T
    log = Recorder()
    run("drawsample", log, INPUT=point_layer(xy, x=x, y=y), SIZE=2, OUTPUT=tmp_path / "t.xlsx")
    assert list(log.codes) == codes


def fill_tally(book, rows):
    """Type rows of plot, species and diameter into the second sheet, as a crew would."""
    typed = "".join(
        f'<row r="{n}"><c r="A{n}" t="inlineStr"><is><t>{plot}</t></is></c>'
        f'<c r="C{n}" t="inlineStr"><is><t>{species}</t></is></c><c r="D{n}"><v>{dbh}</v></c></row>'
        for n, (plot, species, dbh) in enumerate(rows, 2)
    )
    with zipfile.ZipFile(book) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    tally = "xl/worksheets/sheet2.xml"
    parts[tally] = re.sub('<row r="2".*</row>', typed, parts[tally])
    with zipfile.ZipFile(book, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


@pytest.mark.parametrize(
    "settings",
    [
        {"SIZE": 5, "STAND": "stand", "ALLOCATION": 1},
        {"SPACING": 45, "STAND": "stand"},
        {"SPACING": 45},
    ],
)
def test_the_filled_field_book_gives_the_stand_list_of_the_drawn_plots(tmp_path, settings):
    book = tmp_path / "book.xlsx"
    plots = draw(FIELD_BOOK=book, PLOT_RADIUS=11, **settings)["OUTPUT"]
    key = "plot_id" if "STAND" in settings else "plot"
    rng = np.random.default_rng(3)
    names = cells(plots, key)
    rows = [(name, "pine", rng.integers(15, 50)) for name in names[1:] for _ in range(8)]
    fill_tally(book, rows)
    log = Recorder()
    listed, tally = (run("importtable", log, INPUT=str(book), SHEET=n)["OUTPUT"] for n in "12")
    assert cells(listed, key) == names and listed.crs().authid() == "EPSG:32632"
    assert log.warnings == []
    stands = {"STANDS": polygon_layer(*POLYGONS, stand=IDS), "STAND": "stand"}
    job = {"INPUT": tally, "PLOT": key, "DIAMETER": "dbh", "PLOT_SIZE": 400}
    for area in (stands, {"AREA": 10}):
        back, direct = (run("compileinventory", PLOTS=p, **job, **area) for p in (listed, plots))
        assert back["TOTAL"] == pytest.approx(direct["TOTAL"])
        assert back["TOTAL_SE"] == pytest.approx(direct["TOTAL_SE"])
        if "ALLOCATION" in settings:
            basal = [sum(np.pi * (d / 200) ** 2 for p, _, d in rows if p == n) for n in names]
            own = column(plots, "stand")
            means = [25 * np.mean(np.array(basal)[own == stand]) for stand in IDS]
            assert back["TOTAL"] == pytest.approx(np.dot(means, [1, 3, 6]))
    with pytest.raises(QgsProcessingException, match="would be lost"):
        draw(FIELD_BOOK=book, **settings)


def test_the_tally_is_the_only_other_list_in_a_field_book(tmp_path):
    book = tmp_path / "book.xlsx"
    draw(SIZE=6, STAND="stand", PLOT_RADIUS=11.28, SEED=4711, FIELD_BOOK=book)
    with zipfile.ZipFile(book) as archive:
        notes = archive.read("xl/worksheets/sheet3.xml").decode()
    assert "4711" in notes and "11.28 m" in notes
    log = Recorder()
    assert run("importtable", log, INPUT=str(book))["OUTPUT"].featureCount() == 6
    assert log.warnings == []
    fill_tally(book, [("12-1", "pine", 30), ("12-2", "oak", 25)])
    run("importtable", log, INPUT=str(book))
    assert "Tally" in log.said("other-sheets") and "Notes" not in log.said("other-sheets")


def test_the_stand_lists_dialog_opens_with_both_sheets_of_a_field_book(tmp_path):
    import processing

    book = tmp_path / "book.xlsx"
    draw(SIZE=6, STAND="stand", FIELD_BOOK=book)
    fill_tally(book, [("12-1", "pine", 30), ("12-1", "oak", 25), ("3-2", "oak", 41)])
    for sheet in ("", "Tally"):
        settings = {"INPUT": str(book), "SHEET": sheet, "OUTPUT": "TEMPORARY_OUTPUT"}
        processing.runAndLoadResults("designmap:importtable", settings)
    layers = {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}
    algorithm = QgsApplication.processingRegistry().algorithmById("designmap:compileinventory")
    values = suggest(algorithm, list(layers.values()))
    assert values["INPUT"] == layers["book (Tally)"].id()
    assert values["PLOTS"] == layers["book"].id()


@pytest.mark.parametrize("height", [100, 600, 3000])
def test_the_names_of_plots_that_lie_close_do_not_hide_each_other(height):
    rng = np.random.default_rng(height)
    grid = np.array([(x, y * height) for x in (200, 500, 800) for y in (0.1, 0.9)])
    xy = np.repeat(grid, 2, axis=0) + rng.uniform(-3, 3, (12, 2))
    names = Column("plot", "", np.array([f"12-{n}" for n in range(12)]))
    plots = CrewPlots(names, [], xy, xy, "", None, np.zeros(12, dtype=bool))
    region = Region([[[(0, 0), (1000, 0), (1000, height), (0, height)]]])
    (chart,) = crew_page(plots, [region], "").sections[0].parts
    figure = drawn(chart.draw, chart.size)
    as_png(figure, "m")
    boxes = [each.get_window_extent() for each in figure.axes[0].texts if "-" in each.get_text()]
    assert len(boxes) == 12
    assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in combinations(boxes, 2))


def test_an_id_that_is_typed_into_the_tally_stays_text(tmp_path):
    draw(SIZE=6, STAND="stand", FIELD_BOOK=tmp_path / "book.xlsx")
    with zipfile.ZipFile(tmp_path / "book.xlsx") as archive:
        styles = ElementTree.fromstring(archive.read("xl/styles.xml")).find("{*}cellXfs")
        sheet = ElementTree.fromstring(archive.read("xl/worksheets/sheet2.xml"))
    used = [sheet.find(".//{*}col").get("style"), sheet.find(".//{*}c[@r='A2']").get("s")]
    assert [styles[int(number)].get("numFmtId") for number in used] == ["49", "49"]  # "Text"


def test_text_in_the_field_book_does_not_touch_the_number_to_its_left(tmp_path):
    draw(SIZE=6, STAND="stand", FIELD_BOOK=tmp_path / "book.xlsx")
    with zipfile.ZipFile(tmp_path / "book.xlsx") as archive:
        styles = ElementTree.fromstring(archive.read("xl/styles.xml")).find("{*}cellXfs")
        sheet = ElementTree.fromstring(archive.read("xl/worksheets/sheet1.xml"))
    for row in sheet.findall(".//{*}row"):
        looks = [styles[int(cell.get("s"))].find("{*}alignment") for cell in row[:4]]
        assert [look.get("indent") for look in looks] == ["0", "0", "0", "1"]  # id, X, Y, gps


@pytest.mark.parametrize(("size", "maps"), [(10, 1), (130, 3)])
def test_the_report_lists_every_plot_on_maps_that_can_be_read(size, maps):
    result = draw(SIZE=size, STAND="stand", PLOT_RADIUS=12, REPORT="TEMPORARY_OUTPUT")
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    plots = result["OUTPUT"]
    assert page.count("<img") == maps
    assert all(f"<td>{name}</td>" in page for name in cells(plots, "plot_id"))
    assert page.count("<td>Edge</td>") == (column(plots, "to_edge") < 12).sum()
    assert "{:.6f}, {:.6f}".format(*latitudes_and_longitudes(positions(plots))[0]) in page
