"""The manual's checks of point layers, maps and totals, each seen in a run.

Those of coordinate systems, of the draw and of the stands' outlines are tested with their subjects.
"""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from tests.algorithms.test_point_faults import CORNER, box
from tests.support import Recorder, column, point_layer, polygon_layer, run, table_layer

RANDOM = np.random.default_rng(2)
XY = CORNER + RANDOM.uniform(1, 999, (60, 2))
DBH = RANDOM.uniform(20, 40, 60).round(1)
HEIGHT = (1.3 + 40 * DBH / (20 + DBH) + RANDOM.normal(0, 0.8, 60)).round(1)
ROWS = np.arange(60)
DRAWN = ROWS < 30
MARKS = np.where(DRAWN, HEIGHT, np.nan)


def changed(values, cells):
    return [cells.get(row, value) for row, value in enumerate(np.asarray(values).tolist())]


def logged(algorithm, xy=XY, columns=(), **settings):
    log = Recorder()
    layer = point_layer(xy, **{"h": MARKS, "dbh": DBH, **dict(columns)})
    return run(algorithm, log, INPUT=layer, MARK="h", **settings), log


TEXT = ["" if np.isnan(mark) else str(mark) for mark in MARKS]
MAP_CHECKS = [
    ("infinite-value", XY, {"h": changed(MARKS, {2: -3.4e38})}, {}, "row 3"),
    ("error-value", XY, {"h": changed(TEXT, {2: "#DIV/0!"})}, {}, "row 3"),
    ("missing-code", XY, {"h": changed(MARKS, {2: -9999.0})}, {}, "row 3"),
    ("zero-mark", XY, {"h": changed(MARKS, {2: 0.0})}, {}, "row 3"),
    ("zero-proxy", XY, {"dbh": changed(DBH, {2: 0.0})}, {}, "row 3"),
    ("extreme-value", XY, {"h": changed(MARKS, {2: 251.0})}, {"PROXY": None}, "row 3"),
    ("outlier", XY, {"h": changed(MARKS, {2: 251.0})}, {}, "row 3"),
    ("outlier-set-aside", XY, {"h": changed(MARKS, {2: 251.0})}, {}, "row 3"),
    ("same-position", changed(XY, {2: XY[0]}), {}, {}, "rows 1, 3"),
    ("no-position", changed(XY, {2: None}), {}, {}, "row 3"),
    ("stray-position", changed(XY, {2: XY[2] + 90_000}), {}, {}, "row 3"),
    ("empty-proxy", XY, {"dbh": changed(DBH, {40: None})}, {}, "row 41"),
    ("beyond-range", XY, {"dbh": changed(DBH, {40: 55.0})}, {}, "41"),
    ("no-measured-tree", XY, {"sp": changed(["fir"] * 60, {40: "yew"})}, {"GROUP": "sp"}, "yew"),
    ("no-measured-tree", [None] * 60, {"p": ROWS // 10}, {"PLOT": "p"}, '"3", "4", "5"'),
    ("not-measured", XY, {}, {"MEASURED": "$id <= 31"}, "row 31"),
    ("t-interval", XY, {"h": np.where(ROWS < 12, HEIGHT, np.nan)}, {}, "95"),
]


@pytest.mark.parametrize(("code", "xy", "columns", "settings", "named"), MAP_CHECKS)
def test_a_map_warns(code, xy, columns, settings, named):
    log = logged("predictpoints", xy, columns, **{"PROXY": "dbh", **settings})[1]
    assert named in log.said(code)


def test_a_clean_list_gets_none_of_those_warnings():
    assert logged("predictpoints", PROXY="dbh")[1].codes <= {"beyond-range"}
    assert not logged("estimatetotal", PROXY="dbh")[1].warnings


def test_the_log_says_what_the_mark_was_taken_for():
    assert "level off" in " ".join(logged("predictpoints", PROXY="dbh")[1].infos)
    log = Recorder()
    volumes = point_layer(XY, value=MARKS * DBH**2 / 25_000, dbh=DBH)
    run("predictpoints", log, INPUT=volumes, MARK="value", PROXY="dbh")
    assert "go on rising" in " ".join(log.infos)


def test_a_table_is_refused_where_positions_are_needed():
    with pytest.raises(QgsProcessingException, match="table without geometry"):
        run("predictraster", INPUT=table_layer(h=HEIGHT), MARK="h")


SELECTED = {"selected": DRAWN, "pi": np.full(60, 0.5)}
STRATIFIED = {"DESIGN": 1, "STRATUM": "s"}
SURE = np.where(ROWS < 4, 1, 26 / 56)
TREE_CHECKS = [
    ("missed-trees", {**SELECTED, "h": changed(MARKS, {2: None})}, {}, "1 of the 30"),
    ("not-drawn", {**SELECTED, "h": changed(MARKS, {40: 25.0})}, {}, "row 41"),
    (
        "missed-sure-trees",
        {**SELECTED, "pi": SURE, "h": changed(MARKS, {2: None})},
        {"DESIGN": 3},
        ": 1.",
    ),
    ("lone-tree", {"s": np.where(ROWS % 29 == 2, "b", "a")}, STRATIFIED, ": b."),
    ("empty-stratum", {"s": np.where(ROWS < 55, "a", "b")}, STRATIFIED, ": b."),
    ("other-design", {"p": np.linspace(0.3, 0.7, 60)}, {"DESIGN": 0, "PROBABILITY": "p"}, "differ"),
    ("other-size", {"p": np.full(60, 0.25)}, {"PROBABILITY": "p"}, "15.0"),
    ("draw-renamed", {"joined_design": ["3p"] * 60}, {}, "joined_design"),
    ("plots-as-trees", {"design": ["plots_grid"] * 60}, {}, "estimateareatotal"),
]


@pytest.mark.parametrize(("code", "columns", "settings", "named"), TREE_CHECKS)
def test_a_total_of_trees_warns(code, columns, settings, named):
    assert named in logged("estimatetotal", XY, columns, **settings)[1].said(code)


def test_a_stratum_measured_in_full_but_for_one_tree_is_a_simple_random_sample():
    full = ROWS < 10
    columns = {**SELECTED, "pi": np.where(full, 1, 0.4), "s": full, "h": changed(MARKS, {2: None})}
    result, log = logged("estimatetotal", XY, columns, **STRATIFIED)
    total = 10 * np.delete(HEIGHT[:10], 2).mean() + 50 * HEIGHT[10:30].mean()
    assert result["TOTAL"] == pytest.approx(total)
    assert "missed-trees" in log.codes and "missed-sure-trees" not in log.codes


def test_a_sample_of_a_sample_is_told():
    trees = point_layer(XY, h=HEIGHT)
    for size in (40, 20):
        trees = run("drawsample", INPUT=trees, SIZE=size, SEED=1, SAMPLE="TEMPORARY_OUTPUT")[
            "SAMPLE"
        ]
    log = Recorder()
    run("estimatetotal", log, INPUT=trees, MARK="h")
    assert '"pi" times "pi_2"' in log.said("second-phase")


WEST = XY[:, 0] < CORNER[0] + 500
IN_WEST, IN_EAST = (int(np.flatnonzero(rows)[0]) for rows in (WEST, ~WEST))
HALVES = [box(0, 500), box(500, 1000)]
THIRD = [*HALVES, box(1000, 1500)]
FAR_EAST = {0: CORNER + np.array([1200, 500])}
SIDES = np.where(WEST, "A", "B")
PLOT_CHECKS = [
    ("missed-plots", XY, {"h": MARKS}, HALVES, {}, "30 of the 60"),
    ("plot-outside", changed(XY, FAR_EAST), {}, HALVES, {}, "row 1"),
    ("plot-on-border", changed(XY, {0: CORNER + 500}), {}, HALVES, {}, "row 1"),
    ("plot-astray", XY, {"id": changed(SIDES, {IN_WEST: "B"})}, HALVES, {}, f"row {IN_WEST + 1} "),
    ("flat-stand", XY, {"h": np.where(WEST, 20, HEIGHT)}, HALVES, {}, '"A"'),
    ("lone-plot", changed(XY, FAR_EAST), {}, THIRD, {}, '"C"'),
    ("empty-stand", XY, {}, THIRD, {}, '"C"'),
    ("thin-stands", XY, {}, THIRD, {"STAND_DESIGN": 2}, "33 %"),
    (
        "other-area",
        XY,
        {"d": np.full(60, 6e-4)},
        HALVES,
        {"PROBABILITY": "d", "STAND": None},
        "0.1 ",
    ),
    ("unnamed-clusters", XY[ROWS // 4] + ROWS[:, None] % 4, {}, HALVES, {}, "CLUSTER"),
    ("empty-cluster", XY, {"c": changed(ROWS // 2, {2: None})}, HALVES, {"CLUSTER": "c"}, "row 3"),
    (
        "cluster-in-stands",
        XY,
        {"c": changed(ROWS, {IN_WEST: IN_EAST})},
        HALVES,
        {"CLUSTER": "c"},
        f'"{IN_EAST}"',
    ),
]


@pytest.mark.parametrize(("code", "xy", "columns", "outlines", "settings", "named"), PLOT_CHECKS)
def test_a_total_of_plots_warns(code, xy, columns, outlines, settings, named):
    settings = {"BOUNDARY": polygon_layer(*outlines, id=list("ABC")), "STAND": "id", **settings}
    assert named in logged("estimateareatotal", xy, {"h": HEIGHT, **columns}, **settings)[1].said(
        code
    )


def test_polygons_with_one_id_are_one_stand_without_a_warning():
    settings = {"BOUNDARY": polygon_layer(*HALVES, id=["A", "A"]), "STAND": "id"}
    result, log = logged("estimateareatotal", XY, {"h": HEIGHT}, **settings)
    assert column(result["OUTPUT"], "area").tolist() == [100, 100] and not log.warnings


def test_a_top_height_is_no_value_per_area():
    tally = point_layer(XY[ROWS // 6], plot=ROWS // 6, dbh=DBH, h=HEIGHT)
    settings = {"PLOT": "plot", "DIAMETER": "dbh", "HEIGHT": "h", "PLOT_SIZE": 200}
    plots = run("summariseplots", INPUT=tally, **settings)["OUTPUT"]
    log = Recorder()
    run("estimateareatotal", log, INPUT=plots, MARK="h_top", BOUNDARY=polygon_layer(*HALVES))
    assert any('"h_top" is no value per unit of area' in warning for warning in log.warnings)
