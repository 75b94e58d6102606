"""Place trees from plot measurements."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDistanceArea,
    QgsPointXY,
    QgsProcessingException,
    QgsProject,
)

from tests.support import Recorder, cells, point_layer, run, table_layer

CENTRES = np.array([(650_000.0, 5_005_000.0), (650_200.0, 5_005_000.0)])
POLAR = {"BEARING": "a", "DISTANCE": "r"}


def place(tally, log=None, centres=None, **settings):
    centres = centres or point_layer(CENTRES, plot=[7, 8])
    return run("placetrees", log, INPUT=tally, PLOT="plot", PLOTS=centres, **settings)["OUTPUT"]


def positions(layer):
    points = [feature.geometry() for feature in layer.getFeatures()]
    return np.array([(np.nan, np.nan) if p.isNull() else tuple(p.asPoint()) for p in points])


def reprojected(layer, crs):
    return run("native:reprojectlayer", INPUT=layer, TARGET_CRS=crs)["OUTPUT"]


@pytest.mark.parametrize(
    ("columns", "settings"),
    [
        ({"a": [90, 180, None], "r": [3, 4, 0]}, POLAR),
        ({"a": [100, 200, 400], "r": [30, 40, 0]}, {**POLAR, "ANGLE_UNIT": 1, "LENGTH_UNIT": 2}),
        ({"a": ["85,5", "175,5", "0"], "r": [3, 4, 0]}, {**POLAR, "DECLINATION": 4.5}),
        ({"a": [90, 180, 0], "r": [3 / 0.3048, 4 / 0.3048, 0.0]}, {**POLAR, "LENGTH_UNIT": 1}),
        (
            {"e": [300, 0, 0], "n": [0, -400, 0]},
            {"POSITION": 1, "X_OFFSET": "e", "Y_OFFSET": "n", "LENGTH_UNIT": 3},
        ),
    ],
)
def test_every_way_of_measuring_gives_the_same_places(columns, settings):
    log = Recorder()
    placed = place(table_layer(plot=["007", "8.0", " 7"], **columns), log, **settings)
    np.testing.assert_allclose(
        positions(placed) - CENTRES[[0, 1, 0]], [(3, 0), (0, -4), (0, 0)], atol=1e-8
    )
    assert cells(placed, "plot") == ["007", "8.0", " 7"]
    assert placed.crs().authid() == "EPSG:32632" and not log.warnings


@pytest.mark.parametrize(
    ("crs", "place_on_earth", "north"),
    [
        ("EPSG:32632", (13.5, 62), 1),
        ("EPSG:3035", (27, 66), 1),
        ("EPSG:2286", (-122.5, 46.5), 1),
        ("EPSG:2065", (15, 50), 1),
        ("EPSG:4326", (-47, -22), 1),
        ("EPSG:4326", (11.9, 60), 0),
        ("EPSG:3857", (11.9, 60), 0),
    ],
)
def test_true_bearings_and_distances_hold_on_the_ellipsoid(crs, place_on_earth, north):
    centres = reprojected(point_layer([place_on_earth], "EPSG:4326", plot=[1]), crs)
    tally = table_layer(plot=[1, 1, 1], a=[10, 100, 250], r=[20, 12, 30])
    placed = place(tally, centres=centres, NORTH=north, **POLAR)
    centre = QgsPointXY(*positions(reprojected(centres, "EPSG:4326"))[0])
    earth = QgsDistanceArea()
    earth.setSourceCrs(
        QgsCoordinateReferenceSystem("EPSG:4326"), QgsProject.instance().transformContext()
    )
    earth.setEllipsoid("WGS84")
    trees = [QgsPointXY(*xy) for xy in positions(reprojected(placed, "EPSG:4326"))]
    bearings = np.degrees([earth.bearing(centre, tree) for tree in trees]) % 360
    assert bearings == pytest.approx([10, 100, 250], abs=0.01)
    assert [earth.measureLine(centre, tree) for tree in trees] == pytest.approx(
        [20, 12, 30], abs=2e-3
    )


def test_metres_become_the_feet_of_the_map():
    centres = point_layer([(1_200_000, 400_000)], "EPSG:2286", plot=[1])
    placed = place(table_layer(plot=[1], a=[90], r=[12]), centres=centres, **POLAR)
    assert positions(placed)[0] == pytest.approx([1_200_000 + 12 * 3937 / 1200, 400_000], abs=1e-6)


def test_rows_may_bring_their_own_centres():
    trees = point_layer(CENTRES, plot=[1, 2], a=[0, 270], r=[5, 5])
    placed = run("placetrees", INPUT=trees, PLOT="plot", **POLAR)["OUTPUT"]
    np.testing.assert_allclose(positions(placed) - CENTRES, [(0, 5), (-5, 0)], atol=1e-8)


def test_what_cannot_be_placed_is_kept_and_named():
    log = Recorder()
    tally = table_layer(plot=[7, 9, None, 7, 7], a=[0, 0, 0, None, 0], r=[1, 1, 1, 1, 120])
    placed = place(tally, log, **POLAR)
    assert np.isnan(positions(placed)[:, 0]).tolist() == [False, True, True, True, False]
    assert 'row 2 ("9")' in log.said("no-plot") and "empty in row 3" in log.said("no-plot")
    assert "row 4" in log.said("no-measurement") and "row 5" in log.said("far-from-centre")
    assert "plot 8" in log.said("plot-not-tallied")


def test_a_plot_without_a_centre_is_named():
    log = Recorder()
    centres = point_layer([CENTRES[0], None], plot=[7, 8])
    placed = place(table_layer(plot=[7, 8]), log, centres, POSITION=2)
    assert np.isnan(positions(placed)[:, 0]).tolist() == [False, True]
    assert "plot 8" in log.said("no-centre")


def test_braces_in_a_name_or_a_cell_stay_text():
    log = Recorder()
    tally = table_layer(**{"plot": ["7", "{rows}"], "{0}": [0, 0], "r": [None, 1]})
    with pytest.raises(QgsProcessingException):
        place(tally, log, BEARING="{0}", DISTANCE="r")
    assert '("{rows}")' in log.said("no-plot") and '"{0}" or "r"' in log.said("no-measurement")


def test_true_north_in_a_local_grid_is_told():
    log = Recorder()
    centres = point_layer([(100, 100)], None, plot=[1])
    placed = place(table_layer(plot=[1], a=[0], r=[2]), log, centres, NORTH=1, **POLAR)
    assert positions(placed).tolist() == [[100, 102]]
    assert log.codes == {"no-true-north"}


def test_degrees_taken_for_gon_are_told():
    log = Recorder()
    place(
        table_layer(plot=[7, 8] * 60, a=range(0, 360, 3), r=[5] * 120), log, ANGLE_UNIT=1, **POLAR
    )
    assert log.codes == {"degrees-as-gon"} and "ANGLE_UNIT" in log.said("degrees-as-gon")


@pytest.mark.parametrize(
    ("columns", "settings", "words"),
    [
        ({"a": [10, 385]}, POLAR, r'row 2 \("385"\).*ANGLE_UNIT'),
        ({"r": [-2, 1]}, POLAR, r'negative in row 1 \("-2"\)'),
        ({}, {"X_OFFSET": "a", "Y_OFFSET": "r"}, "BEARING.* is not set.*POSITION"),
        ({"plot": ["a", "b"]}, POLAR, 'has "a", "b"; that layer has "7", "8"'),
    ],
)
def test_wrong_measurements_are_refused(columns, settings, words):
    with pytest.raises(QgsProcessingException, match=words):
        place(table_layer(**{"plot": [7, 8], "a": [1, 2], "r": [1, 2], **columns}), **settings)


def test_a_repeated_centre_is_refused():
    with pytest.raises(QgsProcessingException, match=r'more than once, in rows 1 \("7"\), 2'):
        place(table_layer(plot=[7]), centres=point_layer(CENTRES, plot=[7, 7]), POSITION=2)
