"""Ordinary plots and trees that once gave a wrong number without a word."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from tests.algorithms.test_place_trees import CENTRES, POLAR, place, positions, reprojected
from tests.support import Recorder, cells, column, point_layer, polygon_layer, run, table_layer

FAULTS = Path(__file__).parents[1] / "data" / "faults"
CORNER = np.array([500_000, 5_200_000])


def imported(name, **settings):
    return run("importtable", INPUT=FAULTS / name, **settings)["OUTPUT"]


def box(west, east, north=1000):
    x, y = CORNER
    ring = [(west, 0), (east, 0), (east, north), (west, north), (west, 0)]
    return f"POLYGON(({', '.join(f'{x + a} {y + b}' for a, b in ring)}))"


def test_one_negative_plot_frees_the_lower_limit_of_every_stand():
    inputs = {"INPUT": FAULTS / "change_plots.geojson", "MARK": "g", "STAND": "unit"}
    table = run("estimateareatotal", BOUNDARY=FAULTS / "change_stands.geojson", **inputs)["OUTPUT"]
    west = cells(table, "stand").index("West")
    assert column(table, "total_lo")[west] == pytest.approx(-1766, abs=0.5)


@pytest.mark.parametrize("more", [{}, {"STAND": "id"}])
@pytest.mark.parametrize("east", [1000, 2000])
def test_so_it_does_for_domains_and_from_outside_the_boundary(more, east):
    xy = CORNER + np.column_stack([np.arange(8) * 250 + 100, np.full(8, 500)])
    plots = point_layer(xy, g=[0.0, 0, 1, 20, -5, 9, 8, 7], kind=["a", "b"] * 4)
    stands = polygon_layer(*[box(0, 1000), box(1000, 2000)][: east // 1000], id=["W", "E"])
    table = run("estimateareatotal", INPUT=plots, MARK="g", BOUNDARY=stands, DOMAIN="kind", **more)[
        "OUTPUT"
    ]
    total, low, high = (column(table, name) for name in ("total", "total_lo", "total_hi"))
    assert total - low == pytest.approx(high - total)
    assert (low < 0).any()


@pytest.mark.parametrize(
    ("crs", "same_grid", "on_earth"),
    [
        ("EPSG:2054", "PROJ:+proj=tmerc +lon_0=31 +ellps=WGS84", (30.4, -29.6)),
        ("EPSG:5513", "EPSG:5514", (15, 50)),
        ("EPSG:2065", "EPSG:5221", (15, 50)),
        ("PROJ:+proj=tmerc +lon_0=31 +ellps=WGS84 +axis=wsu", "EPSG:2054", (30.4, -29.6)),
    ],
)
def test_north_is_north_whichever_way_the_axes_point(crs, same_grid, on_earth):
    tally = table_layer(plot=[1, 1, 1], a=[0, 90, 0], r=[20, 10, 0])
    moves = []
    for each in (crs, same_grid):
        centres = reprojected(point_layer([on_earth], "EPSG:4326", plot=[1]), each)
        degrees = positions(reprojected(place(tally, centres=centres, **POLAR), "EPSG:4326"))
        moves.append((degrees[:2] - degrees[2]) * [np.cos(np.radians(on_earth[1])), 1] * 111_200)
    assert moves[0] == pytest.approx(moves[1], abs=0.01)
    assert moves[0] == pytest.approx(np.array([(0, 20), (10, 0)]), abs=3)  # Křovák is 7° askew


@pytest.mark.parametrize("crs", ["EPSG:3413", "EPSG:31467", "EPSG:2193"])
def test_polar_grids_and_those_that_name_north_first_keep_north_up(crs):
    on_earth = {"EPSG:3413": (-150, 68), "EPSG:31467": (9, 50), "EPSG:2193": (173, -42)}[crs]
    centres = reprojected(point_layer([on_earth], "EPSG:4326", plot=[1]), crs)
    placed = place(table_layer(plot=[1, 1], a=[0, 90], r=[20, 10]), centres=centres, **POLAR)
    moves = positions(placed) - positions(centres)
    assert moves == pytest.approx(np.array([(0, 20), (10, 0)]), abs=0.5)


def test_one_bad_bearing_costs_one_tree():
    log = Recorder()
    centres = imported("one_bad_bearing_plots.csv", CRS="EPSG:32632")
    fields = {"BEARING": "bearing", "DISTANCE": "distance"}
    placed = place(imported("one_bad_bearing.csv"), log, centres, **fields)
    assert np.flatnonzero(np.isnan(positions(placed)[:, 0])).tolist() == [6]
    assert 'row 7 ("512"' in log.said("impossible-bearing") and len(log.warnings) == 1


@pytest.mark.parametrize(
    ("field", "value", "code"),
    [
        ("a", 365, "impossible-bearing"),
        ("a", -200, "impossible-bearing"),
        ("r", -3, "negative-distance"),
    ],
)
def test_so_does_any_other_slip(field, value, code):
    columns = {"plot": [7, 8] * 5, "a": list(range(0, 360, 36)), "r": [5] * 10}
    columns[field][3] = value
    log = Recorder()
    placed = positions(place(table_layer(**columns), log, **POLAR))
    assert np.flatnonzero(np.isnan(placed[:, 0])).tolist() == [3]
    assert "row 4 " in log.said(code) and len(log.warnings) == 1


@pytest.mark.parametrize("full_circle", [400, 6400])
def test_bearings_in_another_unit_are_no_slips(full_circle):
    bearings = np.random.default_rng(1).uniform(0, full_circle, 60)
    with pytest.raises(QgsProcessingException, match="ANGLE_UNIT"):
        place(table_layer(plot=[7] * 60, a=bearings, r=[5] * 60), **POLAR)


def test_plots_that_are_numbered_within_stands_are_placed_by_both():
    centres = point_layer(CENTRES, plot=[1, 1], stand=["A", "B"])
    tally = table_layer(plot=[1, 1, 1], stand=["B", "A", "B"], a=[0, 0, 0], r=[0, 0, 0])
    log = Recorder()
    placed = place(tally, log, centres, PLOT_KEYS=["stand"], **POLAR)
    assert positions(placed) == pytest.approx(CENTRES[[1, 0, 1]]) and not log.warnings


def test_plots_that_restart_are_told_if_the_centres_do_not_show_it():
    tally = table_layer(plot=[7, 8, 7, 8], Bestand=list("AABB"), a=[0] * 4, r=[1, 2, 3, 4])
    log = Recorder()
    place(tally, log, **POLAR)
    assert '"Bestand"' in log.said("plots-restart") and "PLOT_KEYS" in log.said("plots-restart")
    for plots, stands in (([7, 7, 8, 8], "AABB"), ([7, 7, 8, 8], ["A", None, "B", None])):
        log = Recorder()
        place(table_layer(plot=plots, stand=list(stands), a=[0] * 4, r=[1] * 4), log, **POLAR)
        assert not log.warnings


def test_dead_trees_are_told_until_an_expression_decides():
    settings = {"INPUT": imported("dead_trees.csv"), "MARK": "height", "PROXY": "dbh"}
    log = Recorder()
    run("predictpoints", log, **settings)
    assert "COUNTED" in log.said("dead-trees")
    advice = log.said("dead-trees").rpartition("(COUNTED) to ")[2].rpartition(".")[0]
    log = Recorder()
    output = run("predictpoints", log, COUNTED=advice, **settings)["OUTPUT"]
    assert "dead-trees" not in log.codes and np.nanmin(column(output, "pred")) > 15


def test_planting_gaps_are_told_and_the_advice_leaves_them_out():
    settings = {"INPUT": imported("gaps.csv"), "MARK": "height", "PROXY": "dbh", "PLOT": "plot"}
    log = Recorder()
    run("predictpoints", log, **settings)
    for text in ("rows 4, 9, 16, 21", "COUNTED", '"dbh" > 0'):
        assert text in log.said("empty-proxy")
    log = Recorder()
    output = run("predictpoints", log, COUNTED='"dbh" > 0', **settings)["OUTPUT"]
    gaps = np.array(cells(output, "category")) == "gap"
    assert np.array_equal(np.isnan(column(output, "pred")), gaps)
    assert not log.codes & {"empty-proxy", "counted-empty-cell"}


def test_a_tree_with_a_diameter_has_reached_breast_height():
    trees = imported("below_breast_height.csv")
    output = run("predictpoints", INPUT=trees, MARK="height", PROXY="dbh")["OUTPUT"]
    assert column(output, "pred").min() >= 1.3


def test_seedlings_with_a_collar_diameter_have_not():
    collar = np.linspace(4, 30, 40)
    heights = 0.6 * collar**0.5 * np.random.default_rng(0).lognormal(0, 0.1, 40) - 0.5
    heights[1] = np.nan
    trees = table_layer(d=collar, h=heights)
    assert column(run("predictpoints", INPUT=trees, MARK="h", PROXY="d")["OUTPUT"], "pred")[1] < 1


def grid_plots(tracts):
    """900 plots on a grid, or in squares of four on one."""
    column_and_row = np.indices((30, 30)).reshape(2, -1).T
    xy = 50 + 100.0 * column_and_row - (75 * (column_and_row % 2) if tracts else 0)
    random = np.random.default_rng(3)
    tract = column_and_row // 2 @ [15, 1]
    waves = 40 * np.sin(xy / 400).sum(axis=1)
    volume = 250 + waves + random.normal(0, 30, 225)[tract] + random.normal(0, 15, 900)
    return CORNER + xy, {"vol": volume, "tract": tract, "id": np.arange(900)}


def forms(xy, columns, digits):
    """The plots as they are, in reverse order and in degrees."""
    degrees = positions(reprojected(point_layer(xy), "EPSG:4326")).round(digits)
    return [
        point_layer(xy, **columns),
        point_layer(xy[::-1], **{name: values[::-1] for name, values in columns.items()}),
        point_layer(degrees, "EPSG:4326", **columns),
    ]


@pytest.mark.parametrize("design", [2, 3])
@pytest.mark.parametrize("tracts", [False, True])
def test_order_and_degrees_leave_the_error_of_a_total_alone(design, tracts):
    settings = {"MARK": "vol", "BOUNDARY": polygon_layer(box(0, 3000, 3000)), "DESIGN": design}
    settings["CLUSTER"] = "tract" if tracts else None
    errors = [
        column(run("estimateareatotal", INPUT=layer, **settings)["OUTPUT"], "total_se")[0]
        for layer in forms(*grid_plots(tracts), digits=6)
    ]
    assert errors[1:] == pytest.approx([errors[0]] * 2, rel=1e-4)


@pytest.mark.parametrize(
    "settings", [{}, {"FUNCTION": 3}, {"FUNCTION": 1, "POWER": 3, "ERROR": 1, "NEIGHBOURS": 6}]
)
@pytest.mark.parametrize("tracts", [False, True])
def test_and_every_prediction(settings, tracts):
    xy, columns = grid_plots(tracts)
    columns["vol"][columns["tract"] % 7 == 0] = np.nan
    results = []
    for layer in forms(xy, columns, digits=15):
        output = run("predictpoints", INPUT=layer, MARK="vol", **settings)["OUTPUT"]
        order = np.argsort(column(output, "id"))
        results.append(np.array([column(output, name)[order] for name in ("pred", "rmse")]))
    for other in results[1:]:
        np.testing.assert_allclose(other, results[0], rtol=1e-4, atol=1e-4)


THREE = [box(0, 500), box(500, 1000), box(1000, 2000)]


@pytest.fixture
def drawn_by_stand():
    stands = polygon_layer(*THREE, id=["1", "2", "3"])
    plots = run("drawplots", BOUNDARY=stands, STAND="id", ALLOCATION=1, SIZE=6, SEED=1)["OUTPUT"]
    formula = "100 * to_int(stand) + 17 * ($id % 5)"
    return run("native:fieldcalculator", INPUT=plots, FIELD_NAME="v", FORMULA=formula)["OUTPUT"]


def by_stand(plots, ids, outlines=THREE, **more):
    log = Recorder()
    stands = polygon_layer(*outlines, id=ids)
    result = run(
        "estimateareatotal", log, INPUT=plots, MARK="v", BOUNDARY=stands, STAND="id", **more
    )
    return column(result["OUTPUT"], "total_se")[-1], log


@pytest.mark.parametrize("ids", [["A", "B", "C"], ["1", "2", "C"], ["2", "3", "1"]])
def test_stands_renamed_after_the_draw_are_told_and_keep_their_error(drawn_by_stand, ids):
    error, log = by_stand(drawn_by_stand, ["1", "2", "3"])
    assert "stands-renamed" not in log.codes
    renamed, log = by_stand(drawn_by_stand, ids)
    assert renamed == pytest.approx(error)
    assert f'"3" = "{ids[2]}"' in log.said("stands-renamed")


def test_other_stands_than_those_of_the_draw_are_told(drawn_by_stand):
    redrawn = (["A", "B", "C"], [box(0, 750), box(750, 1500), box(1500, 2000)])
    assert "drawn-in-other-stands" in by_stand(drawn_by_stand, *redrawn)[1].codes
    confirmed = by_stand(drawn_by_stand, *redrawn, STAND_DESIGN=2)[1]
    by_type = by_stand(drawn_by_stand, ["oak", "oak", "pine"])[1]
    assert not (confirmed.codes | by_type.codes) & {"drawn-in-other-stands", "stands-renamed"}
