"""Tallies as crews keep them: dead trees, visits, girths, plots numbered anew, slips."""

import csv
import math
import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingUtils

from designmap.algorithms.shared.meaning import identify, meaning_of
from tests.support import Recorder, cells, column, point_layer, run, table_layer
from tests.whole_toolbox import CORNER

ROOT = Path(__file__).parents[2]
ESTATE = {"PLOT": "plot_id", "DIAMETER": "dbh_cm", "GROUP": "species", "PLOT_SIZE": 400}


def summarise(trees, **settings):
    """The results, and the log without the warning that there is no list of plots."""
    if isinstance(trees, str):
        trees = run("importtable", INPUT=ROOT / "tests/data/faults" / f"{trees}.csv")["OUTPUT"]
    elif isinstance(trees, dict):
        trees = table_layer(**trees)
    log = Recorder()
    job = {"INPUT": trees, "PLOT": "plot", "DIAMETER": "dbh", "PLOT_SIZE": 200, **settings}
    result = run("summariseplots", log, **job)
    log.warnings = [text for text in log.warnings if not text.endswith("[no-plot-list]")]
    return result, log


def means(result):
    return tuple(round(column(result["OUTPUT"], name).mean(), 1) for name in ("stems", "basal"))


def simulated(plots=4, trees=6, **columns):
    count = plots * trees
    dbh = np.random.default_rng(1).uniform(15, 45, count).round(1)
    others = {name: np.resize(np.array(c, dtype=object), count) for name, c in columns.items()}
    return {"plot": np.repeat(np.arange(plots) + 1, trees), "dbh": dbh, **others}


def estate():
    with open(ROOT / "resources/examples/simulated_estate_tally.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:  # a made-up volume table
        row["volume_m3"] = row["dbh_cm"] and f"{0.0002 * float(row['dbh_cm']) ** 2.45:.3f}"
    return {name: [row[name] for row in rows] for name in rows[0]}


def test_plots_numbered_anew_in_each_stand():
    assert '"stand"' in summarise("plots_restart")[1].said("plots-restart")
    result, log = summarise("plots_restart", PLOT_KEYS=["stand"])
    assert (result["PLOT_COUNT"], means(result), log.warnings) == (4, (300, 20.6), [])
    assert cells(result["OUTPUT"], "plot") == [1, 2, 1, 2]
    assert len(set(cells(result["OUTPUT"], "stand"))) == 2


@pytest.mark.parametrize("name", ["Abteilung", "rodal", "kuvio", "cluster", "woodlot"])
@pytest.mark.parametrize("numbers", [{}, {"tree": range(1, 7)}, {"tree": range(24)}])
def test_a_stand_is_noticed_by_its_name_or_its_cells(name, numbers):
    trees = simulated(**{name: ["a"] * 12 + ["b"] * 12}, **numbers)
    trees["plot"] = (trees["plot"] + 1) % 2
    assert f'"{name}"' in summarise(trees)[1].said("plots-restart")


def test_keys_match_the_list_however_they_are_typed():
    trees = {"stand": ["north", "North", "S", "S"], "plot": ["1.0", "01", "1", "2"]}
    listed = table_layer(stand=["S", "North", "S", "North"], no=[1, 1, 2, 2])
    job = {"PLOTS": listed, "PLOT_ID": "no"}
    result, log = summarise({**trees, "dbh": [20, 30, 25, 35]}, **job, PLOT_KEYS=["stand"])
    assert cells(result["OUTPUT"], "stems") == [50, 100, 50, 0]
    assert "North / 2" in log.said("plot-not-tallied")
    with pytest.raises(QgsProcessingException, match="PLOT_KEYS"):
        summarise({**trees, "dbh": [20, 30, 25, 35]}, **job)


def test_keys_do_not_run_together_and_one_may_be_called_plot():
    trees = {"plot": ["1 / 2", "1"], "sub": ["3", "2 / 3"], "dbh": [20, 30]}
    plots = summarise(trees, PLOT="sub", PLOT_KEYS=["plot"])[0]["OUTPUT"]
    assert cells(plots, "plot") == trees["sub"] and cells(plots, "plot_2") == trees["plot"]


def test_two_visits():
    assert '"year"' in summarise("two_visits")[1].said("several-visits")
    for year, basal in ((2015, 19.1), (2020, 21.6)):
        result, log = summarise("two_visits", COUNTED=f'"year" = {year}')
        assert (means(result), log.warnings) == ((250, basal), [])


@pytest.mark.parametrize(
    "columns",
    [
        {"Aufnahme": [1, 2]},
        {"fecha": ["2015-06-01", "2020-07-12"]},
        {"date": ["2020-03-01", "2020-11-12"], "tree": [1, 1, 2, 2, 3, 3]},
    ],
)
def test_visits_in_other_forms(columns):
    assert summarise(simulated(**columns))[1].codes == {"several-visits"}


def test_a_plot_that_a_visit_missed_is_named():
    trees = simulated(year=[2015, 2020] * 9 + [2015] * 6)
    assert "plot 4" in summarise(trees, COUNTED="year = 2020")[1].said("plot-not-visited")


def test_rows_entered_twice():
    assert "rows 13, 14, 15, 16, 17, 18." in summarise("rows_twice")[1].said("rows-twice")


@pytest.mark.parametrize(
    ("order", "columns", "named"),
    [
        ([*range(24), 2], {"tree": range(1, 7)}, "row 25"),
        ([*range(24), *range(6, 12)], {}, "rows 25, 26, 27, 28, 29, 30."),
        (np.repeat(range(24), 2), {"Baum": range(1, 7)}, "rows 2, 4, 6"),
    ],
)
def test_repeats_in_other_forms(order, columns, named):
    trees = {name: cells[order] for name, cells in simulated(**columns).items()}
    trees["OBJECTID"] = range(len(order))
    assert named in summarise(trees)[1].said("rows-twice")


@pytest.mark.parametrize(
    "columns",
    [
        {"tree": [1, 1, 1, 2, 3, 4], "dbh": [20, 20, 25, 30, 35, 40]},
        {"tree": [1, 1, 2, 3, 4, 5], "stem": [1, 2, 1, 1, 1, 1], "dbh": [20, 20, 25, 30, 35, 40]},
        {"tree": ["oak", "oak", "ash"], "dbh": [20, 20, 25, 30, 35, 40]},
        {"date": ["2020-06-01"] * 3 + ["2020-06-02"] * 3, "tree": range(6)},
        {"subplot": [1, 1, 1, 2, 2, 2], "tree": [1, 2, 3]},
        {"state": ["ID"] * 12 + ["MT"] * 12, "treatment": ["thinned"] * 6 + ["none"] * 6},
        {"status": ["live"], "remarks": ["", "dead top", "#N/A"], "code": ["N", "D"]},
        {"form_factor": [0.45, 0.5, 0.55], "trees_per_ha": [50]},
    ],
)
def test_ordinary_columns_raise_no_alarm(columns):
    assert summarise(simulated(**columns))[1].warnings == []


def test_a_repeat_shows_by_its_position():
    trees = simulated(1, 12)
    xy = CORNER + np.random.default_rng(1).uniform(-5, 5, (12, 2))
    order = [*range(12), 4]
    layer = point_layer(xy[order], **{name: cells[order] for name, cells in trees.items()})
    assert "row 13" in summarise(layer)[1].said("rows-twice")


def test_dead_trees():
    assert '"status"' in summarise("dead_trees", HEIGHT="height")[1].said("dead-trees")
    job = {"HEIGHT": "height", "COUNTED": "status = 'live'", "TREES": "TEMPORARY_OUTPUT"}
    result, log = summarise("dead_trees", **job)
    assert (means(result), log.warnings) == ((300, 23.1), [])
    assert column(result["OUTPUT"], "h_top").mean() == pytest.approx(26, abs=1)
    dead = np.array(cells(result["TREES"], "status")) == "dead"
    for name in ("factor", "pred", "rmse"):
        assert (np.isnan(column(result["TREES"], name)) == dead).all()


@pytest.mark.parametrize(
    "columns",
    [
        {"Zustand": ["lebend", "lebend", "tot"]},
        {"STATUSCD": [1, 1, 2]},
        {"dead": [None, None, "x"]},
        {"obs": [None, None, "Muerto"]},
        {"klass": ["levande", "stubbe"]},
    ],
)
def test_dead_trees_in_other_forms(columns):
    assert f'"{next(iter(columns))}"' in summarise(simulated(**columns))[1].said("dead-trees")


def test_the_suggested_expression_works_and_rows_left_out_are_not_checked():
    trees = simulated(status=["dead"] * 6 + [None, "live"] * 9)
    suggestion = re.search(r"\(COUNTED\) to (.*)\. \[", summarise(trees)[1].said("dead-trees"))
    trees["dbh"] = ["broken", "-5", "", "0", "9000", "20", *map(str, trees["dbh"][6:])]
    result, log = summarise(trees, COUNTED=suggestion[1], PLOTS=table_layer(plot=[1, 2, 3, 4]))
    assert (cells(result["OUTPUT"], "stems"), log.warnings) == ([0, 300, 300, 300], [])


def test_a_species_without_a_diameter_is_a_lost_tree_also_without_groups():
    trees = simulated(dbh=[None, *range(20, 43)], species=["oak", "ash"])
    assert "row 1." in summarise(trees)[1].said("no-diameter")


def test_girth():
    assert "DIAMETER_IS" in summarise("girth", DIAMETER="girth_cm")[1].said("girth")
    result, log = summarise("girth", DIAMETER="girth_cm", DIAMETER_IS=1)
    assert (means(result), log.warnings) == ((400, 6.0), [])


def test_the_limits_of_circles_are_diameters_also_for_girths():
    trees = {"plot": [1, 1], "Umfang": [19 * math.pi, 21 * math.pi]}
    job = {"DIAMETER": "Umfang", "DIAMETER_IS": 1, "PLOT_SIZE": None}
    result, _ = summarise(trees, **job, PLOT_TYPE=1, CIRCLES=[0, 100, 20, 500])
    assert cells(result["OUTPUT"], "stems") == [120]


def test_each_trees_own_factor():
    job = {"UNITS": 2, "SIZE_FIELD": "trees_per_acre", "PLOT_SIZE": None}
    for kind in (0, 1):
        with pytest.raises(QgsProcessingException, match="trees_per_acre.*PLOT_TYPE"):
            summarise("expansion_factor", **job, PLOT_TYPE=kind)
    result, log = summarise("expansion_factor", **job, PLOT_TYPE=3)
    assert (means(result), log.warnings) == ((165, 164.3), [])
    log = summarise("expansion_factor", UNITS=2, PLOT_SIZE=0.1)[1]
    assert '"trees_per_acre"' in log.said("own-factor")


def test_factors_and_areas_are_told_apart_without_their_names():
    trees = simulated(dbh=[8, 30, 40], w=[200, 20, 20], a=[50, 500, 500], gap=[20, None])
    with pytest.raises(QgsProcessingException, match="smaller circle.*PLOT_TYPE"):
        summarise(trees, PLOT_TYPE=1, SIZE_FIELD="w")
    assert "own-factor" in summarise(trees, PLOT_TYPE=3, SIZE_FIELD="a")[1].codes
    with pytest.raises(QgsProcessingException, match="missing.*rows 2, 4"):
        summarise(trees, PLOT_TYPE=3, SIZE_FIELD="gap")


def test_species_that_differ_in_capitals_are_one():
    result, log = summarise("species_case", GROUP="species", STAND_TABLE="TEMPORARY_OUTPUT")
    rows = zip(*(cells(result["STAND_TABLE"], name) for name in ("species", "dbh_from", "stems")))
    totals = {species: stems for species, lower, stems in rows if lower is None}
    assert totals == {"Oak": 300, "Ash": 100, "(all)": 400}
    assert '"OAK" = "Oak"' in " ".join(log.infos)


def test_millimetres_with_metres():
    result, log = summarise("mm_and_m", DIAMETER="DBH_mm", HEIGHT="Height_m", UNITS=3)
    assert (means(result), log.warnings) == ((300, 23.9), [])


@pytest.mark.parametrize(("units", "scale", "unit"), [(1, 10, "(dm)"), (3, 1, "(m)")])
def test_the_unit_of_heights_is_known_from_a_file_without_aliases(units, scale, unit, tmp_path):
    trees = simulated(dbh=[200, 300, 410], h=[18 * scale, 24 * scale, 28 * scale])
    job = {"HEIGHT": "h", "UNITS": units, "PLOTS": point_layer([CORNER] * 4, plot=[1, 2, 3, 4])}
    path = summarise(trees, **job, OUTPUT=tmp_path / "p.shp")[0]["OUTPUT"]
    context = QgsProcessingContext()
    source = QgsProcessingUtils.variantToSource(path, context)
    assert identify(source, "h_top", meaning_of(source)).heading.endswith(unit)


def test_a_list_that_is_one_plot(tmp_path):
    job = {"PLOT": None, "REPORT": tmp_path / "r.html", "STAND_TABLE": "TEMPORARY_OUTPUT"}
    result, log = summarise("one_plot", **job)
    assert (result["PLOT_COUNT"], means(result), log.warnings) == (1, (400, 25.3), [])
    assert not re.search(r">\s*nan\b", (tmp_path / "r.html").read_text(encoding="utf-8"))
    listed = point_layer([CORNER], name=["Mill wood"])
    assert cells(summarise("one_plot", PLOT=None, PLOTS=listed)[0]["OUTPUT"], "stems") == [400]


def test_several_plots_are_not_taken_for_one():
    unnamed = simulated(tree=range(6))
    unnamed["where"] = unnamed.pop("plot")
    for trees, name in (("rows_twice", "plot"), (unnamed, "where")):
        with pytest.raises(QgsProcessingException, match=f'"{name}".*PLOT'):
            summarise(trees, PLOT=None)
    with pytest.raises(QgsProcessingException, match="2 plots.*PLOT"):
        summarise("one_plot", PLOT=None, PLOTS=table_layer(plot=[1, 2]))


def test_the_estate_raises_no_alarm():
    assert summarise(estate(), **ESTATE, HEIGHT="height_m", VALUES=["volume_m3"])[1].warnings == []


def test_a_diameter_without_its_decimal_point_and_a_species_without_heights():
    trees = estate()
    trees["dbh_cm"][0] = "211"
    trees["species"][1] = "yew"
    log = summarise(trees, **ESTATE, HEIGHT="height_m")[1]
    assert 'row 1 ("211")' in log.said("beyond-heights")
    assert 'row 1 ("211")' in log.said("unlikely-diameter")
    assert '"yew"' in log.said("species-without-heights")


@pytest.mark.parametrize("volume", ["35.1", "3.51", "-5", "0.00351"])
def test_a_volume_that_cannot_be(volume):
    trees = estate()
    trees["volume_m3"][0] = volume
    log = summarise(trees, **ESTATE, VALUES=["volume_m3"])[1]
    assert f'in row 1 ("{volume}").' in log.said("unlikely-value")


@pytest.mark.parametrize("names", [("SIZE_FIELD", "PLOTS_SIZE"), ("SLOPE", "PLOTS_SLOPE")])
def test_the_tally_and_the_list_must_agree(names):
    job = dict.fromkeys(names, "a")
    summarise(simulated(a=[20]), **job, PLOTS=table_layer(plot=[1, 2, 3, 4], a=[20, 20, 20, None]))
    with pytest.raises(QgsProcessingException, match="plot 2.*20 and 40"):
        listed = table_layer(plot=[1, 2, 3, 4], a=[20, 40, 20, 20])
        summarise(simulated(a=[20]), **job, PLOTS=listed)


def test_no_height_is_filled_below_breast_height_in_feet():
    dbh = np.append(np.arange(4.0, 16), 0.1)
    trees = {"plot": [1] * 13, "dbh": dbh, "h": np.where(dbh > 1, 6 * dbh - 12, np.nan)}
    job = {"HEIGHT": "h", "UNITS": 2, "PLOT_SIZE": 0.1, "TREES": "TEMPORARY_OUTPUT"}
    assert cells(summarise(trees, **job)[0]["TREES"], "pred")[-1] == 4.5


def placed(spread, apart):
    trees = simulated(6, 20)
    xy = np.random.default_rng(2).uniform(-spread, spread, (120, 2))
    return point_layer(CORNER + xy + apart * trees["plot"][:, None], **trees)


WARNINGS = {
    "dead-trees": ("dead_trees", {}),
    "several-visits": ("two_visits", {}),
    "named-unit": (simulated(h_ft=[30]), {"HEIGHT": "h_ft"}),
    "plot-not-visited": (simulated(year=[1] * 6 + [2] * 18), {"COUNTED": "year = 2"}),
    "counted-empty-cell": (simulated(s=["a", "b", None]), {"COUNTED": "s <> 'a'"}),
    "plots-restart": ("plots_restart", {}),
    "plot-scattered": (lambda: placed(100, 1000), {}),
    "plot-spellings": (simulated(plot=["1", "01"]), {}),
    "rows-twice": ("rows_twice", {}),
    "girth": (simulated(), {"DIAMETER_IS": 1}),
    "own-factor": (simulated(expansion=[10, 80]), {}),
    "counts": (simulated(Anzahl=[1, 3, 1]), {}),
    "unlikely-diameter": (simulated(dbh=[200, 310]), {}),
    "unlikely-heights": (simulated(h=[1, 2]), {"HEIGHT": "h"}),
    "unlikely-stocking": (simulated(), {"PLOT_SIZE": 2}),
    "unlikely-value": (simulated(v=[-0.5] + [0.5] * 23), {"VALUES": ["v"]}),
    "value-missing": (simulated(v=[0.5, None]), {"VALUES": ["v"]}),
    "outlier": (simulated(dbh=range(20, 44), h=[90, *range(16, 39)]), {"HEIGHT": "h"}),
    "missing-code": (simulated(h=[-999, 20, 25]), {"HEIGHT": "h"}),
    "zero-height": (simulated(h=[0, 20, 25]), {"HEIGHT": "h"}),
    "few-heights": (simulated(h=[20] + [None] * 23), {"HEIGHT": "h"}),
    "beyond-heights": (simulated(dbh=[20, 25, 60], h=[18, 21, None]), {"HEIGHT": "h"}),
    "species-without-heights": (
        simulated(sp=["a", "a", "b"], h=[18, 21, None]),
        {"HEIGHT": "h", "GROUP": "sp"},
    ),
    "unlikely-volume": (simulated(v=[500]), {"VOLUME_FIELD": "v"}),
    "zero-volume": (simulated(v=[0.5, 0, 0.6]), {"VOLUME_FIELD": "v"}),
    "beyond-volumes": (simulated(dbh=[20, 25, 60], v=[0.3, 0.5, None]), {"VOLUME_FIELD": "v"}),
    "species-without-volumes": (
        simulated(sp=["a", "a", "b"], v=[0.3, 0.5, None]),
        {"VOLUME_FIELD": "v", "GROUP": "sp"},
    ),
    "one-class": (simulated(), {"CLASS_LIMITS": "200, 300"}),
    "zero-diameter": (simulated(dbh=[0, 20, 30]), {}),
    "no-diameter": (simulated(dbh=[None, 20, 30], h=[20]), {"HEIGHT": "h"}),
    "no-plot": (simulated(plot=[1, None]), {}),
    "below-limit": (simulated(), {"PLOT_TYPE": 1, "CIRCLES": [25, 200]}),
    "circles-reversed": (simulated(), {"PLOT_TYPE": 1, "CIRCLES": [0, 500, 25, 200]}),
    "outside-circle": (simulated(r=[3, 9]), {"DISTANCE": "r"}),
    "own-origins": (lambda: placed(5, 0), {}),
    "steep-slope": (simulated(s=[60]), {"SLOPE": "s"}),
    "no-slope": (simulated(s=[None] * 6 + [10] * 18), {"SLOPE": "s"}),
    "plot-not-tallied": (simulated(), {"PLOTS": {"plot": [1, 2, 3, 4, 5]}}),
    "no-plot-list": (simulated(), {}),
}


@pytest.mark.parametrize("code", WARNINGS)
def test_each_warning_of_the_manual_fires(code):
    trees, settings = WARNINGS[code]
    if "PLOTS" in settings:
        settings = {"PLOTS": table_layer(**settings["PLOTS"])}
    if code == "no-plot-list":
        log = Recorder()
        job = {"PLOT": "plot", "DIAMETER": "dbh", "PLOT_SIZE": 200}
        run("summariseplots", log, INPUT=table_layer(**trees), **job)
    else:
        log = summarise(trees() if callable(trees) else trees, **settings)[1]
    assert code in log.codes


def test_each_warning_of_the_manual_has_a_case():
    page = (ROOT / "docs" / "tally.md").read_text(encoding="utf-8")
    checks = page.split("## What is checked")[1].split("\n## ")[0]
    rows = [line.split("|") for line in checks.splitlines() if "| Warning" in line]
    codes = [re.findall("`(.+?)`", row[3]) for row in rows]
    assert all(codes) and {code for each in codes for code in each} == set(WARNINGS)
