"""Stand list from a tally, against sums written out plainly and the algorithms that it joins."""

import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsProcessingException, QgsProcessingParameterDefinition, QgsVectorLayer
from scipy import stats

from tests.estate import ORIGIN, box, positions, scatter, side_by_side
from tests.support import (
    Recorder,
    cells,
    column,
    point_layer,
    polygon_layer,
    run,
    table_layer,
    write_raster,
)
from tests.whole_toolbox import definitions

FORM = 0.45
ALL = "(all)"
AMOUNTS = ("stems", "basal", "volume")
SIZES = ("dq", "h_lorey", "h_top")


def forest(counts, seed=1, tops=None, species=("oak", "beech", "fir", "yew")):
    """Stands in a row with so many plots of 400 m². One whose top height is under 5 m is bare."""
    rng = np.random.default_rng(seed)
    hectares = rng.uniform(1, 3, len(counts)).round(1)
    tops = rng.uniform(14, 32, len(counts)) if tops is None else np.array(tops, float)
    homes = np.repeat(np.arange(len(counts)), counts)
    plots = np.repeat(np.arange(len(homes)), rng.integers(4, 14, len(homes)) * (tops[homes] > 5))
    mixes = rng.dirichlet([2, 1, 1, 0.05][: len(species)], len(counts))
    kinds = np.array([rng.choice(species, p=mixes[homes[plot]]) for plot in plots])
    dbh = (1.4 * tops[homes[plots]] * rng.lognormal(0, 0.2, len(plots))).round(1)
    height = (tops[homes[plots]] * (dbh / 1.7 / tops[homes[plots]]) ** 0.4).round(1)
    names = np.array([f"S{number + 1}" for number in range(len(counts))])
    xy = scatter(hectares, counts, seed)
    basal = 25 * np.pi * (dbh / 200) ** 2
    settings = {
        "INPUT": table_layer(plot=plots, species=kinds, dbh=dbh, height=height),
        "PLOTS": point_layer(xy, plot=range(len(xy))),
        "STANDS": polygon_layer(*side_by_side(*hectares)[0], stand=names, area=hectares),
        **{"PLOT": "plot", "DIAMETER": "dbh", "HEIGHT": "height", "GROUP": "species"},
        **{"PLOT_SIZE": 400, "FORM_FACTOR": FORM, "STAND": "stand"},
    }
    amounts = dict(zip(AMOUNTS, (np.full(len(plots), 25.0), basal, FORM * basal * height)))
    per_plot = {name: np.bincount(plots, each, len(xy)) for name, each in amounts.items()}
    return SimpleNamespace(**locals())


def canopy(estate, path):
    edges = 100 * np.cumsum(estate.hectares)
    tops = estate.tops[np.searchsorted(edges[:-1], np.arange(5, edges[-1] + 10, 10))]
    values = tops * np.random.default_rng(2).uniform(0.7, 0.9, (10, len(tops)))
    return [write_raster(path / "canopy.tif", values, ORIGIN[0], ORIGIN[1] + 100, 10)]


def compiled(estate, log=None, **changes):
    settings = {**estate.settings, "STOCK": "TEMPORARY_OUTPUT", **changes}
    return run("compileinventory", log, **settings)


def stock_of(result, field):
    keys = zip(*(cells(result["STOCK"], name) for name in ("stand", "species", "dbh_from")))
    return dict(zip(keys, column(result["STOCK"], field)))


def check_sums(result):
    """Nothing is negative or lacks its error, and every margin is the sum of its parts."""
    stands = result["OUTPUT"]
    area_of = dict(zip(map(str, cells(stands, "stand")), column(stands, "area")))
    area_of[ALL] = sum(area_of.values())
    for name in AMOUNTS:
        if name == "volume" and np.isnan(column(stands, name)).all():
            continue
        table = {key: value * area_of[key[0]] for key, value in stock_of(result, name).items()}
        assert min(table.values()) >= 0
        assert (column(result["STOCK"], f"{name}_se") >= 0).all()
        for axis, margin in enumerate((ALL, ALL, None)):
            sums = {}
            for key, value in table.items():
                if key[axis] != margin:
                    whole = (*key[:axis], margin, *key[axis + 1 :])
                    sums[whole] = sums.get(whole, 0) + value
            margins = {key: value for key, value in table.items() if key[axis] == margin and value}
            assert not sums or {k: v for k, v in sums.items() if v} == pytest.approx(margins, 1e-9)
        totals = column(stands, name) * column(stands, "area")
        assert totals == pytest.approx([table[stand, ALL, None] for stand in area_of][:-1], 1e-9)
        main = totals.sum()
    assert main == pytest.approx(result["TOTAL"], 1e-9)
    stocked = column(stands, "stems") > 0
    for name in SIZES:
        known = column(stands, name) > 0
        assert (known == stocked).all() or (name != "dq" and not known.any())
        assert (column(stands, f"{name}_se")[known] > 0).all()
    for mix in filter(None, cells(stands, "mix")):
        assert sum(int(part.split()[-1]) for part in mix.split(", ")) == 100


@pytest.mark.parametrize("seed", range(24))
def test_every_table_adds_up_whatever_is_given(seed, tmp_path):
    rng = np.random.default_rng(seed)
    counts = [3, 3, *rng.integers(0, 5, rng.integers(1, 9))]
    tops = [20, 27, *rng.choice([3, 12, 20, 30], len(counts) - 2)]
    estate = forest(counts, seed, tops)
    changes = {"BASIS": 1 + seed % 2, "STAND_DESIGN": 1 + seed // 2 % 2}
    if seed % 3:
        changes["PROXY_RASTERS"] = canopy(estate, tmp_path)
    if rng.random() < 0.25:
        changes["GROUP"] = None
    if rng.random() < 0.25:
        changes.update(FORM_FACTOR=None, HEIGHT=None)
    if rng.random() < 0.3:
        changes["CLASS_LIMITS"] = "20, 35"
    result = compiled(estate, **changes)
    assert result["OUTPUT"].featureCount() == len(counts)
    check_sums(result)


@pytest.mark.parametrize("stands", ["by position", "by name", "in a table"])
def test_the_sampling_alone_gives_the_stratified_estimates(stands):
    estate = forest([4, 3, 5])
    changes = {}
    if stands != "by position":
        changes["PLOTS"] = table_layer(plot=range(12), stand=estate.names[estate.homes])
    if stands == "in a table":
        changes.update(STANDS=table_layer(stand=estate.names, ha=estate.hectares), AREA_FIELD="ha")
    log = Recorder()
    result = compiled(estate, log, **changes)
    layer = result["OUTPUT"]
    assert not log.warnings
    assert set(cells(layer, "basis")) == {"sampling"}
    assert layer.isSpatial() == (stands != "in a table")
    assert column(layer, "area") == pytest.approx(estate.hectares)
    means = {}
    for name in AMOUNTS:
        own = [estate.per_plot[name][estate.homes == stand] for stand in range(3)]
        means[name], errors = np.transpose([(each.mean(), stats.sem(each)) for each in own])
        assert column(layer, name) == pytest.approx(means[name])
        assert column(layer, f"{name}_se") == pytest.approx(errors)
    assert result["TOTAL"] == pytest.approx(estate.hectares @ means["volume"])
    assert result["TOTAL_SE"] == pytest.approx(np.linalg.norm(estate.hectares * errors))
    assert column(layer, "dq") == pytest.approx(
        200 * np.sqrt(means["basal"] / means["stems"] / np.pi)
    )
    assert column(layer, "h_lorey") == pytest.approx(means["volume"] / means["basal"] / FORM)
    oaks = (estate.kinds == "oak") & (estate.homes[estate.plots] == 0) & (estate.dbh // 5 == 7)
    assert stock_of(result, "stems")["S1", "oak", 35] == pytest.approx(25 * oaks.sum() / 4)


@pytest.mark.parametrize("rasters", [False, True])
def test_a_model_keeps_the_design_based_total_and_stays_near_the_stand_means(rasters, tmp_path):
    estate = forest([3, 2, 0, 4, 3, 0, 2, 3, 0, 5, 2, 0, 3, 3])
    same = {"PROXY_RASTERS": canopy(estate, tmp_path) if rasters else None, "STAND": "stand"}
    result = compiled(estate, STAND_DESIGN=2, PLOT_VALUES="TEMPORARY_OUTPUT", **same)
    same.update(INPUT=result["PLOT_VALUES"], MARK="volume")
    stands = estate.settings["STANDS"]
    table = run("estimateareatotal", BOUNDARY=stands, STAND_DESIGN=2, **same)["OUTPUT"]
    assert result["TOTAL"] == pytest.approx(column(table, "total")[-1])
    assert result["TOTAL_SE"] == pytest.approx(column(table, "total_se")[-1])
    means = run("predictstands", STANDS=stands, **same)["OUTPUT"]
    layer = result["OUTPUT"]
    assert set(cells(layer, "basis")) == {"model"}
    assert (abs(column(layer, "volume") - column(means, "pred")) < column(means, "rmse")).all()
    assert (column(layer, "volume_se") > column(means, "rmse")).all()
    assert (column(layer, "h_lorey") <= column(layer, "h_top")).all()


@pytest.mark.parametrize("basis", [1, 2])
def test_a_young_stand_has_no_volume_and_no_height(basis):
    estate = forest([3, 2, 3, 3, 3, 3], tops=[25, 3, 28, 22, 30, 26])
    log = Recorder()
    layer = compiled(estate, log, BASIS=basis)["OUTPUT"]
    young = [cells(layer, name)[1] for name in (*AMOUNTS, "vol_total", *SIZES, "main_sp")]
    assert young == [0, 0, 0, 0, None, None, None, None]
    assert '"S2"' in log.said("bare-stand")


def test_the_canopy_shows_a_young_stand_without_plots_and_a_plot_in_a_gap(tmp_path):
    estate = forest([4, 3, 4, 4, 0, 4, 1, 4], tops=[25, 2, 28, 14, 1, 18, 3, 31])
    estate.tops[6] = 27  # the canopy over the stand whose one plot is empty
    layer = compiled(estate, PROXY_RASTERS=canopy(estate, tmp_path), STAND_DESIGN=2)["OUTPUT"]
    assert np.flatnonzero(column(layer, "volume") == 0).tolist() == [1, 4]


def test_a_stand_that_lost_its_plots_is_added_to_the_estate_and_named():
    estate = forest([4, 0, 5, 4])
    log = Recorder()
    result = compiled(estate, log, STAND_DESIGN=1, BASIS=1)
    volumes = estate.per_plot["volume"]
    sampled = [0, 2, 3]
    means = [volumes[estate.homes == stand].mean() for stand in sampled]
    mean = np.average(means, weights=estate.hectares[sampled])
    assert result["TOTAL"] == pytest.approx(mean * estate.hectares.sum())
    assert result["TOTAL_SE"] > estate.hectares[1] * volumes.std()
    assert '"S2"' in log.said("stand-not-sampled")


def test_plots_outside_all_stands_are_named_and_left_out():
    estate = forest([4, 3, 2])
    two = polygon_layer(*side_by_side(*estate.hectares)[0][:2], stand=["S1", "S2"])
    log = Recorder()
    result = compiled(estate, log, STANDS=two)
    means = [estate.per_plot["volume"][estate.homes == stand].mean() for stand in range(2)]
    assert result["TOTAL"] == pytest.approx(estate.hectares[:2] @ means)
    assert "plot-outside" in log.codes


def test_rasters_leave_the_sizes_of_sampled_stands_alone(tmp_path):
    estate = forest([4, 3, 4, 4, 3], tops=[25, 2, 28, 14, 18])
    rasters = (None, canopy(estate, tmp_path))
    plain, helped = (compiled(estate, BASIS=1, PROXY_RASTERS=each)["OUTPUT"] for each in rasters)
    assert column(helped, "h_top_se") == pytest.approx(column(plain, "h_top_se"), nan_ok=True)


def test_a_single_stand_has_the_figures_of_the_estate(tmp_path):
    estate = forest([4, 4, 4])
    outline = polygon_layer(box(0, 0, 100 * estate.hectares.sum(), 100))
    result = compiled(estate, STANDS=outline, STAND=None, PROXY_RASTERS=canopy(estate, tmp_path))
    assert column(result["OUTPUT"], "vol_tot_se") == pytest.approx([result["TOTAL_SE"]])
    check_sums(result)


def test_positions_win_over_a_field_of_the_trees_that_is_named_as_the_stands_id():
    estate = forest([3, 4])
    types = polygon_layer(*side_by_side(*estate.hectares)[0], species=["oak", "fir"])
    assert cells(compiled(estate, STANDS=types, STAND="species")["OUTPUT"], "n") == [4, 3]


def test_the_stands_ages_tell_of_those_without_plots():
    tops = np.array([12, 30, 16, 26, 20, 33, 14, 28, 13, 31])
    estate = forest([3] * 8 + [0, 0], tops=tops)
    stands = polygon_layer(*side_by_side(*estate.hectares)[0], stand=estate.names, age=3 * tops)
    layer = compiled(estate, STANDS=stands, STAND_FIELDS=["age"])["OUTPUT"]
    assert column(layer, "h_top")[-2:] == pytest.approx(tops[-2:], abs=2.5)


def test_an_age_of_0_that_the_plots_contradict_is_unknown():
    tops = np.array([12, 30, 16, 26, 20, 33, 14, 28, 13, 31])
    estate = forest([3] * 8 + [0, 0], tops=tops)
    volumes = []
    for unknown in (0.0, np.nan):
        ages = np.where(tops > 30, unknown, 3 * tops)
        stands = polygon_layer(*side_by_side(*estate.hectares)[0], stand=estate.names, age=ages)
        layer = compiled(estate, STANDS=stands, STAND_FIELDS=["age"])["OUTPUT"]
        volumes.append(column(layer, "volume"))
    assert volumes[0] == pytest.approx(volumes[1])


def test_the_confidence_level_leaves_the_errors_alone():
    estate = forest([3, 0, 4, 2, 1, 3])
    usual, low = (compiled(estate, CONFIDENCE=level)["OUTPUT"] for level in (95, 67))
    assert column(low, "volume_se") == pytest.approx(column(usual, "volume_se"))


def test_a_table_of_totals_is_no_table_of_stands():
    estate = forest([3, 3])
    plots = table_layer(plot=range(6), stand=estate.names[estate.homes])
    table = table_layer(stand=[*estate.names, ALL], ha=[*estate.hectares, estate.hectares.sum()])
    with pytest.raises(QgsProcessingException, match=r"\(all\)"):
        compiled(estate, PLOTS=plots, STANDS=table, AREA_FIELD="ha")


def test_a_grid_is_judged_by_the_real_outline():
    """The rows of a grid run along the edges of any square, but not along these."""
    corners = ORIGIN + np.array([(0, 300), (330, 0), (600, 280), (290, 600), (0, 300)])
    stands = polygon_layer(f"MULTIPOLYGON((({', '.join(f'{x} {y}' for x, y in corners)})))")
    plots = run("drawplots", BOUNDARY=stands, DESIGN=3, SIZE=50, SEED=1)["OUTPUT"]
    east = positions(plots)[:, 0] - ORIGIN[0]
    trees = table_layer(plot=cells(plots, "plot"), dbh=20 + east / 20)
    settings = {"INPUT": trees, "PLOTS": plots, "PLOT": "plot", "DIAMETER": "dbh", "PLOT_SIZE": 50}
    ours, theirs = Recorder(), Recorder()
    result = run("compileinventory", ours, STANDS=stands, PLOT_VALUES="memory:", **settings)
    same = {"INPUT": result["PLOT_VALUES"], "MARK": "basal", "BOUNDARY": stands}
    assert result["TOTAL_SE"] == pytest.approx(run("estimateareatotal", theirs, **same)["TOTAL_SE"])
    assert "narrow-interval" not in ours.codes | theirs.codes


def test_a_sale_area_in_us_units():
    dbh, plots = np.array([10.0, 14, 20, 12]), [1, 1, 2, 3]
    trees = table_layer(plot=plots, dbh=dbh, height=[60.0, 70, 90, 65], net=[5.0, 9, 30, 8])
    settings = {"PLOT": "plot", "DIAMETER": "dbh", "HEIGHT": "height", "UNITS": 2, "PLOT_TYPE": 2}
    settings.update(INPUT=trees, PLOTS=table_layer(plot=[1, 2, 3, 4]), PLOT_SIZE=20)
    result = run("compileinventory", FORM_FACTOR=0.4, AREA=50, VALUES=["net"], **settings)
    volumes = 20 * 0.4 * np.array([130, 90, 65, 0])
    assert result["TOTAL"] == pytest.approx(50 * volumes.mean())
    assert result["TOTAL_SE"] == pytest.approx(50 * stats.sem(volumes))
    stems = 20 / (np.pi * (dbh / 24) ** 2)
    layer = result["OUTPUT"]
    assert column(layer, "net") == pytest.approx([stems @ [5, 9, 30, 8] / 4])
    assert "ft³/ac" in layer.fields().field("volume").alias()
    without = run("compileinventory", **settings)
    assert without["TOTAL"] is None
    assert column(without["OUTPUT"], "basal") == pytest.approx([20])


def test_filled_heights_widen_the_error_of_the_total():
    estate = forest([6, 6])
    heights = np.where(np.arange(len(estate.dbh)) % 20, np.nan, estate.height)
    trees = table_layer(plot=estate.plots, dbh=estate.dbh, height=heights)
    result = compiled(estate, INPUT=trees, GROUP=None, PLOT_VALUES="TEMPORARY_OUTPUT")
    errors = stats.sem(column(result["PLOT_VALUES"], "volume").reshape(2, 6), axis=1)
    assert result["TOTAL_SE"] > 1.01 * np.linalg.norm(estate.hectares * errors)


def test_polygons_with_one_id_are_one_row_and_keep_the_fields_that_they_share(tmp_path):
    estate = forest([3, 3, 3])
    fields = {"stand": [7, 12, 7], "owner": ["Ada", "Bo", "Ada"], "volume": [1, 2, 3]}
    stands = polygon_layer(*side_by_side(*estate.hectares)[0], **fields)
    layer = QgsVectorLayer(compiled(estate, STANDS=stands, OUTPUT=tmp_path / "a.shp")["OUTPUT"])
    found = [cells(layer, name) for name in ("stand", "n", "owner", "volume_2")]
    assert found == [[7, 12], [6, 3], ["Ada", "Bo"], [None, 2]]
    areas = [stand.geometry().area() / 10_000 for stand in layer.getFeatures()]
    assert areas == pytest.approx([estate.hectares[[0, 2]].sum(), estate.hectares[1]])


def test_overlapping_stands_still_add_up():
    estate = forest([5, 5])
    outlines = [*side_by_side(*estate.hectares)[0], box(10, 10, 30, 30)]
    result = compiled(estate, STANDS=polygon_layer(*outlines, stand=["S1", "S2", "S3"]))
    check_sums(result)
    assert column(result["OUTPUT"], "area").sum() == pytest.approx(estate.hectares.sum())


def test_the_tally_alone_can_name_the_stands_and_their_areas():
    estate = forest([3, 4])
    homes = estate.homes[estate.plots]
    trees = table_layer(plot=estate.plots, dbh=estate.dbh, stand=homes, ha=estate.hectares[homes])
    changes = dict.fromkeys(["PLOTS", "HEIGHT", "GROUP", "FORM_FACTOR"])
    result = compiled(estate, INPUT=trees, STANDS=trees, AREA_FIELD="ha", **changes)
    means = [estate.per_plot["basal"][estate.homes == stand].mean() for stand in range(2)]
    assert result["TOTAL"] == pytest.approx(estate.hectares @ means)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (lambda: {"STANDS": table_layer(stand=["S1", "S2"])}, "AREA_FIELD"),
        (
            lambda: {"STANDS": table_layer(stand=["S1", "S2"], ha=[1, 0]), "AREA_FIELD": "ha"},
            "row 2",
        ),
        (lambda: {"PLOTS": table_layer(plot=range(6))}, '"stand"'),
        (lambda: {"PLOTS": table_layer(plot=range(6)), "STAND": None}, "STAND"),
        (lambda: {"STANDS": None, "STAND": None, "BASIS": 2}, "BASIS"),
    ],
)
def test_what_is_lacking_is_named(changes, named):
    with pytest.raises(QgsProcessingException, match=named):
        compiled(forest([3, 3]), **changes())


def test_the_workbook_and_the_report_hold_the_list_and_keep_text_as_text(tmp_path):
    estate = forest([3, 2, 0, 3, 3, 2], species=("=1+1", "<b>fir"))
    files = {"WORKBOOK": tmp_path / "list.xlsx", "REPORT": tmp_path / "list.html"}
    result = compiled(estate, TITLE="Ash & Elm", **files)
    workbook = ogr.Open(str(files["WORKBOOK"]))
    names = [sheet.GetName() for sheet in workbook]
    assert names == ["Summary", "Stands", "Stock", "Plots", "Notes"]
    stands = QgsVectorLayer(f"{files['WORKBOOK']}|layername=Stands")
    assert column(stands, "Total volume (m³)").sum() == pytest.approx(result["TOTAL"])
    with zipfile.ZipFile(files["WORKBOOK"]) as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())
    text = files["REPORT"].read_text(encoding="utf-8")
    assert "Ash &amp; Elm" in text
    assert "<b>fir" not in text
    assert text.count(f">{result['TOTAL']:,.0f}<") >= 3  # the species, the stands and the classes


def test_at_most_sixteen_inputs_are_outside_advanced():
    advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    inputs = [each for each in definitions("compileinventory").values() if not each.isDestination()]
    assert sum(not each.flags() & advanced for each in inputs) <= 16


def test_a_rare_species_that_the_regression_puts_below_zero_keeps_its_plain_mean(tmp_path):
    """The plots are far taller than the area, and the tallest holds the only yew."""
    xy = ORIGIN + np.column_stack([np.arange(8) * 10 + 5, np.full(8, 50)])
    heights = np.tile([*np.arange(20.0, 28), *[12] * 32], (10, 1))
    rasters = [write_raster(tmp_path / "a.tif", heights, ORIGIN[0], ORIGIN[1] + 100, 10)]
    trees = table_layer(plot=[*range(8), 7], dbh=[40.0] * 8 + [10], species=["oak"] * 8 + ["yew"])
    settings = {"PLOT": "plot", "DIAMETER": "dbh", "GROUP": "species", "PLOT_SIZE": 100}
    settings.update(INPUT=trees, PLOTS=point_layer(xy, plot=range(8)), PROXY_RASTERS=rasters)
    settings.update(STANDS=polygon_layer(box(0, 0, 400, 100)), PLOT_RADIUS=0)
    stems = stock_of(compiled(SimpleNamespace(settings=settings)), "stems")
    line = np.polyfit(heights[0, :8], [100] * 7 + [200], 1)
    whole = np.polyval(line, heights.mean())
    assert 0 < whole < 100
    assert stems[ALL, ALL, None] == pytest.approx(whole)
    assert stems[ALL, "yew", None] == pytest.approx(whole * 12.5 / 112.5)


def test_one_giant_tree_does_not_swell_a_stand_among_hundreds():
    rng = np.random.default_rng(3)
    stands = polygon_layer(*(box(x, y, 50, 50) for x, y in 50 * np.argwhere(np.ones((30, 20)))))
    plots = point_layer(ORIGIN + rng.uniform(0, 1, (40, 2)) * (1500, 1000), plot=range(40))
    dbh = np.append(rng.uniform(25, 35, 400), 250)
    trees = table_layer(plot=np.append(np.arange(400) % 40, 0), dbh=dbh)
    settings = {"INPUT": trees, "PLOTS": plots, "PLOT": "plot", "DIAMETER": "dbh", "PLOT_SIZE": 400}
    result = run("compileinventory", STANDS=stands, PLOT_VALUES="TEMPORARY_OUTPUT", **settings)
    values = column(result["PLOT_VALUES"], "basal")
    assert result["TOTAL"] == pytest.approx(150 * values.mean())
    assert column(result["OUTPUT"], "basal").max() < values.max()
