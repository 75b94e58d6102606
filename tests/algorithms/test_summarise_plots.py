"""Plot values from a tree tally."""

import math

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from tests.support import (
    Recorder,
    cells,
    column,
    point_layer,
    polygon_layer,
    read_raster,
    run,
    table_layer,
)
from tests.whole_toolbox import CORNER, square

CENTRES = CORNER + np.array([(10.0, 10), (60, 20), (30, 80)])
TREES = {"plot": ["1", "01", "2.0"], "d": [20.0, 40, 30], "h": [18.0, 26, 22], "v": [0.3, 1.5, 0.7]}
ALL_OUTPUTS = dict.fromkeys(("TREES", "STAND_TABLE", "REPORT"), "TEMPORARY_OUTPUT")


def summarise(log=None, columns=None, **changes):
    job = {
        "INPUT": table_layer(**{**TREES, **(columns or {})}),
        "PLOTS": point_layer(CENTRES, plot=[1, 2, 3], size=[200, 400, None], steep=[60, 0, None]),
        **{"PLOT": "plot", "DIAMETER": "d", "HEIGHT": "h", "VALUES": ["v"], "PLOT_SIZE": 500},
    }
    return run("summariseplots", log, **{**job, **changes})


def simulated_tally(plots, seed=1):
    """Twelve trees in each plot, with heights for three; the plots' levels differ by 10 %."""
    rng = np.random.default_rng(seed)
    plot = np.repeat(plots, 12)
    d = rng.gamma(9, 3, len(plot)).round(1)
    level = np.repeat(rng.normal(0, 0.1, len(plots)), 12)
    h = 36 * np.exp(-10 / d + level + rng.normal(0, 0.05, len(d)))
    given = np.where(np.arange(len(d)) % 12 < 3, h, np.nan)
    species = rng.choice(["fir", "oak"], len(d))
    return {"plot": plot, "d": d, "h": given, "true": h, "v": d**2 * h / 26_000, "sp": species}


def test_a_small_tally_by_hand():
    log = Recorder()
    result = summarise(log, **ALL_OUTPUTS)
    plots = result["OUTPUT"]
    values = ["trees", "stems", "basal", "dq", "h_lorey", "h_top", "h_top_rmse", "v"]
    assert plots.fields().names() == ["plot", "size", "steep", *values, "meaning"]
    assert plots.attributeAlias(5) == "Basal area (m²/ha)"
    expected = {
        "trees": [2, 1, 0],
        "stems": [40, 20, 0],
        "basal": [math.pi, 0.45 * math.pi, 0],
        "dq": [1000**0.5, 30, np.nan],
        "h_top": [24.4, 22, np.nan],
        "h_top_rmse": [0, 0, np.nan],
        "v": [36, 14, 0],
    }
    for name, numbers in expected.items():
        np.testing.assert_allclose(column(plots, name), numbers, err_msg=name)
    assert (result["PLOT_COUNT"], result["EMPTY_PLOTS"]) == (3, 1)
    assert cells(result["TREES"], "factor") == [20] * 3
    assert cells(result["TREES"], "pred") == TREES["h"]
    table = result["STAND_TABLE"]
    assert cells(table, "dbh_from") == [20, 30, 40, None]
    assert cells(table, "stems_se")[-1] == pytest.approx(20 / 3**0.5)
    assert len(log.warnings) == 1 and "plot 3" in log.said("plot-not-tallied")


@pytest.mark.parametrize(
    ("columns", "settings", "stems"),
    [
        ({"a": [None, 200, 400]}, {"SIZE_FIELD": "a", "PLOT_SIZE": None}, [100, 25]),
        ({"a": [None, None, 400]}, {"SIZE_FIELD": "a"}, [40, 25]),
        ({}, {"PLOTS_SIZE": "size", "PLOT_SIZE": None}, [100, 25]),
        ({"s": [60, None, 0]}, {"SLOPE": "s"}, [80, 20]),
        ({}, {"PLOTS_SLOPE": "steep"}, [80, 20]),
        ({"m": [2, None, 0]}, {"MULTIPLIER": "m"}, [60, 0]),
        ({}, {"PLOT_TYPE": 1, "CIRCLES": [30, 500, 0, 100]}, [120, 20]),
        ({}, {"PLOT_TYPE": 1, "CIRCLES": ["0", "62,5", "30", "500", "", None]}, [180, 20]),
        ({}, {"PLOT_TYPE": 1, "CIRCLES": "0,100,30,500"}, [120, 20]),
        ({"a": [100, 500, 500]}, {"PLOT_TYPE": 1, "SIZE_FIELD": "a"}, [120, 20]),
        ({}, {"PLOT_TYPE": 2, "PLOT_SIZE": math.pi}, [125, 400 / 9]),
        (
            {"d": [200, 400, 300]},
            {"PLOT_TYPE": 2, "PLOT_SIZE": math.pi, "UNITS": 1},
            [125, 400 / 9],
        ),
        ({}, {"PLOT_TYPE": 2, "PLOT_SIZE": math.pi, "UNITS": 2}, [1.8, 0.64]),
        ({}, {"PLOT_SIZE": 0.2, "UNITS": 2}, [10, 5]),
    ],
)
def test_each_kind_of_plot(columns, settings, stems):
    result = summarise(None, columns, **settings, STAND_TABLE="TEMPORARY_OUTPUT")
    assert column(result["OUTPUT"], "stems") == pytest.approx([*stems, 0])


@pytest.mark.parametrize(
    ("columns", "settings", "words"),
    [
        ({"d": [20, 1400, 30]}, {}, r'diameter in cm in row 2 \("1400"\).*UNITS'),
        ({"d": [20, -40, 30]}, {}, r'row 2 \("-40"\)'),
        ({"h": [180, 26, 22]}, {}, r'height in m in row 1 \("180"\)'),
        ({"a": [200, 400, 400]}, {"SIZE_FIELD": "a"}, r'two values in plot 1.*row 2 \("400"\)'),
        ({"a": [200, 200, None]}, {"SIZE_FIELD": "a", "PLOT_SIZE": None}, "missing.* row 3"),
        ({}, {"DIAMETER": "plot"}, "both the plot and the diameter"),
        ({}, {"PLOT_SIZE": None}, "not given.*PLOT_SIZE"),
        ({}, {"PLOT_SIZE": 0.05}, "area of 0.05 m²"),
        ({}, {"UNITS": 2}, "area of 500 ac"),
        ({}, {"PLOT_TYPE": 1}, "CIRCLES.* is empty"),
        ({}, {"PLOT_TYPE": 1, "CIRCLES": [0, 100, 30]}, "not two numbers"),
        ({}, {"PLOT_TYPE": 1, "CIRCLES": [50, 100]}, "No tree"),
        ({"s": [95, 95, 0]}, {"SLOPE": "s"}, "plot 1.*percent"),
        ({"m": [1, -2, 1]}, {"MULTIPLIER": "m"}, "negative in row 2"),
        ({}, {"CLASS_WIDTH": 1e-9, "STAND_TABLE": "TEMPORARY_OUTPUT"}, "classes"),
    ],
)
def test_what_cannot_be_is_refused(columns, settings, words):
    with pytest.raises(QgsProcessingException, match=words):
        summarise(None, columns, **settings)


@pytest.mark.parametrize(
    ("ids", "words"),
    [([1, 2, 2], r'more than once, in rows 2 \("2"\), 3'), ([1, 2, None], "row 3")],
)
def test_a_faulty_list_of_plots_is_refused(ids, words):
    with pytest.raises(QgsProcessingException, match=words):
        summarise(PLOTS=point_layer(CENTRES, plot=ids))


@pytest.mark.parametrize(
    ("columns", "settings", "code", "named"),
    [
        ({"d": [200, 400, 300]}, {}, "unlikely-diameter", 'cm in rows 1 ("200"), 2'),
        ({"d": [0.2, 0.4, 0.3]}, {}, "unlikely-diameter", 'cm in rows 1 ("0.2"), 2'),
        ({"d": [8, 16, 12], "h": [60, 85, 72]}, {}, "unlikely-heights", "cm, in rows 1"),
        ({}, {"UNITS": 1}, "unlikely-stocking", "UNITS"),
        ({}, {"PLOT_SIZE": 2}, "unlikely-stocking", "UNITS"),
        ({}, {"PLOT_TYPE": 1, "CIRCLES": [25, 500]}, "below-limit", '25 cm in row 1 ("20")'),
        ({}, {"CIRCLES": [25, 500]}, "no-effect", "CIRCLES"),
        ({"r": [12.6, 13.1, 1]}, {"DISTANCE": "r"}, "outside-circle", "row 2:"),
        (
            {"r": [5.3, 9.9, 1]},
            {"DISTANCE": "r", "PLOT_TYPE": 2, "PLOT_SIZE": 4},
            "outside-circle",
            "row 1:",
        ),
        ({"plot": ["1", "9", "2"]}, {}, "no-plot", 'row 2 ("9")'),
        ({"plot": ["1", None, "2"]}, {}, "no-plot", '"plot" is empty in row 2'),
        ({"v": [0.3, None, 0.7]}, {}, "value-missing", "1 of the 3 trees, in row 2"),
        ({"d": [20, None, 30]}, {}, "no-diameter", "row 2"),
        (
            {"d": [20, None, 30], "s": ["fir"] * 3},
            {"GROUP": "s", "HEIGHT": None, "VALUES": None},
            "no-diameter",
            "row 2",
        ),
        (
            {"d": [20, 0, 30]},
            {"PLOT_TYPE": 2, "PLOT_SIZE": 4},
            "zero-diameter",
            '"d" is 0 in row 2',
        ),
        ({"h": [20, 0, None]}, {}, "few-heights", '"h"'),
        ({}, {"PLOTS": None}, "no-plot-list", "PLOTS"),
        ({}, {"PLOTS": None}, "plot-spellings", '"01" = "1"'),
    ],
)
def test_what_is_doubtful_is_named(columns, settings, code, named):
    log = Recorder()
    summarise(log, columns, **settings)
    assert named in log.said(code)


@pytest.mark.parametrize(("zeros", "gaps", "filled"), [(1, 0, False), (1, 1, True), (9, 0, True)])
def test_a_height_of_zero_is_filled_unless_all_others_are_given(zeros, gaps, filled):
    tally = simulated_tally(np.arange(10))
    tally["true"][:zeros] = 0
    tally["true"][50 : 50 + gaps] = np.nan
    log = Recorder()
    job = {
        "INPUT": table_layer(**tally),
        "PLOTS": None,
        "HEIGHT": "true",
        "TREES": "TEMPORARY_OUTPUT",
    }
    assert (column(summarise(log, **job)["TREES"], "pred")[0] > 0) == filled
    assert '"true" is 0 in row' in log.said("zero-height")


def test_heights_are_filled_as_predict_at_points_fills_them():
    trees = table_layer(**simulated_tally(np.arange(20)))
    ours = summarise(INPUT=trees, PLOTS=None, GROUP="sp", **ALL_OUTPUTS)["TREES"]
    theirs = run("predictpoints", INPUT=trees, MARK="h", PROXY="d", GROUP="sp", PLOT="plot")
    for name in ("pred", "rmse"):
        np.testing.assert_allclose(column(ours, name), column(theirs["OUTPUT"], name))


def test_the_stated_error_of_top_height_is_the_true_one():
    job = {"INPUT": table_layer(**simulated_tally(np.arange(300))), "PLOTS": None}
    truth = column(summarise(**job, HEIGHT="true")["OUTPUT"], "h_top")
    plots = summarise(**job)["OUTPUT"]
    true_rmse = np.sqrt(np.mean((column(plots, "h_top") - truth) ** 2))
    stated = np.sqrt(np.mean(column(plots, "h_top_rmse") ** 2))
    assert 0.8 < stated / true_rmse < 1.25


def test_placed_trees_are_checked_against_their_circle():
    log = Recorder()
    trees = point_layer(CENTRES[[0, 0, 1]] + [(0, 12), (14, 0), (0, 0)], **TREES)
    summarise(
        log, INPUT=run("native:reprojectlayer", INPUT=trees, TARGET_CRS="EPSG:4326")["OUTPUT"]
    )
    assert "row 2: the first is 14.0 m" in log.said("outside-circle")


def test_two_plots_with_one_number_show_by_their_positions():
    log = Recorder()
    summarise(
        log,
        INPUT=point_layer(
            CORNER + np.array([(0, 0), (300, 0), (50, 50)]), **{**TREES, "plot": [1, 1, 2]}
        ),
        PLOTS=None,
    )
    assert "plot 1 " in log.said("plot-scattered")


def test_without_a_list_the_plots_keep_what_their_rows_share():
    columns = {"plot": [5, 5, 6, 7], "d": [20, 40, 30, None], "tree": [1, 2, 1, 1]}
    xy = [CORNER, CORNER + 4, CORNER + 50, None]
    trees = point_layer(xy, **columns, stand=["a", "a", "b", "b"], age=[40, 40, None, 3])
    plots = summarise(INPUT=trees, PLOTS=None, HEIGHT=None, VALUES=None, **ALL_OUTPUTS)["OUTPUT"]
    assert plots.fields().names()[-4:] == ["h_top_rmse", "stand", "age", "meaning"]
    assert (cells(plots, "plot"), cells(plots, "age")) == ([5, 6, 7], [40, None, 3])
    assert cells(plots, "stems") == [40, 20, 0]
    first, _, last = (feature.geometry() for feature in plots.getFeatures())
    assert tuple(first.asPoint()) == tuple(CORNER + 2) and last.isNull()


def test_a_list_may_be_a_table_with_other_names():
    log = Recorder()
    listed = table_layer(id=["001", "002"], basal=[9, 9])
    plots = summarise(log, PLOTS=listed, PLOT_ID="id", REPORT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert not plots.isSpatial() and cells(plots, "plot") == ["001", "002"]
    assert cells(plots, "basal") == [9, 9] and 'basal → "basal_2"' in log.said("names-taken")
    with pytest.raises(QgsProcessingException, match="PLOT_ID.*id, basal"):
        summarise(PLOTS=listed)


def test_drawn_plots_go_on_to_a_map_and_a_total_without_a_warning():
    boundary = polygon_layer(square(side=1000))
    drawn = run("drawplots", BOUNDARY=boundary, SIZE=30, SEED=1)["OUTPUT"]
    tally = simulated_tally(np.arange(5, 31))
    result = summarise(INPUT=table_layer(**tally), PLOTS=drawn, HEIGHT="true")
    log = Recorder()
    total = run("estimateareatotal", log, INPUT=result["OUTPUT"], MARK="v", BOUNDARY=boundary)
    assert total["MEAN"] == pytest.approx(20 * tally["v"].sum() / 30)
    assert 'as the field "design" says' in " ".join(log.infos) and not log.warnings
    for mark, size in (("basal", 30), ("h_top", 26)):
        mapped = run("predictraster", log, INPUT=result["OUTPUT"], MARK=mark, PIXEL_SIZE=100)
        assert mapped["SAMPLE_SIZE"] == size
        assert np.isfinite(read_raster(mapped["OUTPUT"]).values).all()
    assert "zero" not in " ".join(log.warnings)


def test_the_stand_table_weighs_plots_by_their_drawn_density():
    drawn = point_layer(CENTRES, plot=[1, 2, 3], density=[4e-4, 1e-4, 1e-4])
    drawn = run(
        "native:fieldcalculator",
        INPUT=drawn,
        FIELD_NAME="design",
        FIELD_TYPE=2,
        FIELD_LENGTH=20,
        FORMULA="'plots_random'",
    )["OUTPUT"]
    table = summarise(PLOTS=drawn, STAND_TABLE="TEMPORARY_OUTPUT")["STAND_TABLE"]
    assert cells(table, "stems")[-1] == pytest.approx((40 / 4 + 20) / (1 / 4 + 2))
