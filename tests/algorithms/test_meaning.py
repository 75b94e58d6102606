"""What one step knows of its output, the next one knows too."""

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingUtils,
)

from designmap.algorithms.shared.meaning import identify, meaning_of
from designmap.core.data.variables import Evidence, Quantity
from tests.estate import ORIGIN, box
from tests.support import (
    Recorder,
    column,
    point_layer,
    polygon_layer,
    read_raster,
    run,
    table_layer,
    write_raster,
)

TEMPORARY = "TEMPORARY_OUTPUT"
ACRE = 4046.8564224
RNG = np.random.default_rng(5)
CENTRES = ORIGIN + RNG.uniform(30, 370, (20, 2))
PLOT = np.repeat(np.arange(1, 21), 8)
DBH = RNG.uniform(12, 26, 160) + PLOT / 2
TREES = {
    "plot": PLOT,
    "dbh": DBH,
    "height": 4 * DBH**0.5 * RNG.lognormal(0, 0.06, 160),
    "merchantable": DBH**2.4 / 4000,
}
CANOPY = RNG.uniform(5, 15, (200, 200))
for plot, (x, y) in enumerate(((CENTRES - ORIGIN) // 2).astype(int)):
    CANOPY[191 - y : 208 - y, x - 8 : x + 9] += plot  # so that it goes with the plots' heights
METRIC = {"PLOT_SIZE": 1000}
US = {"PLOT_SIZE": 0.2, "UNITS": 2}


def stand():
    return polygon_layer(box(0, 0, 400, 400))


def tally_settings(us=False, **older):
    trees = {**TREES, "height": TREES["height"] * (5 if us else 1)}
    centres = point_layer(CENTRES, plot=range(1, 21), **older)
    fields = {"PLOT": "plot", "DIAMETER": "dbh", "HEIGHT": "height", "VALUES": ["merchantable"]}
    return {"INPUT": table_layer(**trees), "PLOTS": centres, **fields, **(US if us else METRIC)}


def plot_values(us=False, **settings):
    return run("summariseplots", **{**tally_settings(us), **settings})["OUTPUT"]


def saved_as(layer, path):
    return run("native:savefeatures", INPUT=layer, OUTPUT=path)["OUTPUT"]


def described(layer, field):
    context = QgsProcessingContext()
    source = QgsProcessingUtils.variantToSource(layer, context)
    return identify(source, field, meaning_of(source))


def logged(name, **settings):
    log = Recorder()
    return run(name, log, **settings), log


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
@pytest.mark.parametrize("directly", [True, False])
def test_acres_stay_acres_in_any_file(tmp_path, suffix, directly):
    path = tmp_path / f"plots.{suffix}"
    plots = plot_values(True, OUTPUT=path) if directly else saved_as(plot_values(True), path)
    mark = "merchantab" if suffix == "shp" else "merchantable"
    result, log = logged("estimateareatotal", INPUT=plots, MARK=mark, BOUNDARY=stand())
    assert result["TOTAL"] == pytest.approx(column(plots, mark).mean() * 400**2 / ACRE)
    assert not log.warnings
    assert any("acre, as the layer says" in line for line in log.infos)
    assert described(plots, mark).heading == f"{mark}/ac"
    assert described(plots, "basal").heading == "Basal area (ft²/ac)"
    assert described(plots, "h_top").heading == "Top height (ft)"


def test_acres_outlast_the_loss_of_other_fields_and_a_new_name():
    kept = run("native:retainfields", INPUT=plot_values(True), FIELDS=["basal", "meaning"])
    plots = run("native:renametablefield", INPUT=kept["OUTPUT"], FIELD="basal", NEW_NAME="q")
    result = run("estimateareatotal", INPUT=plots["OUTPUT"], MARK="q", BOUNDARY=stand())
    assert result["TOTAL"] == pytest.approx(column(plots["OUTPUT"], "q").mean() * 400**2 / ACRE)


@pytest.mark.parametrize(("name", "area"), [("ft3_acre", ACRE), ("vol_ha", 1e4), ("vol", 1e4)])
def test_without_a_record_the_name_tells_the_area(name, area):
    plots = point_layer(CENTRES, **{name: DBH[:20]})
    result = run("estimateareatotal", INPUT=plots, MARK=name, BOUNDARY=stand())
    assert result["TOTAL"] == pytest.approx(DBH[:20].mean() * 400**2 / area)


def test_the_users_unit_of_area_wins():
    plots = plot_values(True)
    result, log = logged(
        "estimateareatotal", INPUT=plots, MARK="basal", BOUNDARY=stand(), AREA_UNIT=0
    )
    assert result["TOTAL"] == pytest.approx(column(plots, "basal").mean() * 16)
    assert "AREA_UNIT" in log.said("area-unit")


def test_merged_hectares_and_acres_are_warned_of():
    both = run("native:mergevectorlayers", LAYERS=[plot_values(), plot_values(True)])["OUTPUT"]
    log = logged("estimateareatotal", INPUT=both, MARK="basal", BOUNDARY=stand())[1]
    assert "mixed-units" in log.codes


@pytest.mark.parametrize(
    ("settings", "area"),
    [
        ({}, 1000),
        ({"us": True}, 0.2 * ACRE),
        ({"PLOT_TYPE": 1, "PLOT_SIZE": None, "CIRCLES": [5, 100, 30, 700]}, 700),
        ({"PLOT_TYPE": 2, "PLOT_SIZE": 2}, np.median(np.pi / 4 * DBH**2 / 2)),
    ],
)
def test_rasters_are_averaged_over_the_plots_own_radius(tmp_path, settings, area):
    canopy = write_raster(tmp_path / "canopy.tif", CANOPY, ORIGIN[0], ORIGIN[1] + 400, 2)
    plots = saved_as(plot_values(**settings), tmp_path / "plots.shp")
    job = {"INPUT": plots, "MARK": "h_top", "PROXY_RASTERS": [canopy], "PROXY_MODEL": 1}

    def trend(**radius):
        return column(run("predictpoints", **job, **radius)["OUTPUT"], "trend")

    assert trend() == pytest.approx(trend(PLOT_RADIUS=np.sqrt(area / np.pi)), rel=1e-5)
    columns, rows = ((CENTRES - ORIGIN) // 2).astype(int).T
    assert trend(PLOT_RADIUS=0) == pytest.approx(CANOPY[199 - rows, columns], rel=1e-6)


@pytest.mark.parametrize(("kind", "field"), [(0, "h_top"), (1, "h_lorey")])
@pytest.mark.parametrize("older", [[], ["h_top", "h_lorey"], ["H_TOP", "h_top_2", "H_Lorey"]])
def test_the_stand_model_takes_the_new_heights_and_the_plots_radius(tmp_path, kind, field, older):
    canopy = [write_raster(tmp_path / "canopy.tif", CANOPY, ORIGIN[0], ORIGIN[1] + 400, 2)]
    later = {"STANDS": stand(), "PROXY_RASTERS": canopy}
    settings = tally_settings(**dict.fromkeys(older, DBH[:20] / 5))
    output = "stands:Stand heights"
    settings.update({output: TEMPORARY, "plots:Plot values": TEMPORARY, "HEIGHT_KIND": kind})
    mapped = run("Tally and canopy model to stand heights", **settings, **later)[output]
    radius = np.sqrt(1000 / np.pi)
    alone = run("predictstands", INPUT=plot_values(), MARK=field, PLOT_RADIUS=radius, **later)
    for name in ("pred", "rmse"):
        assert column(mapped, name) == pytest.approx(column(alone["OUTPUT"], name))


def tallied_trees():
    trees = point_layer(CENTRES[PLOT - 1] + RNG.uniform(-5, 5, (160, 2)), **TREES)
    return run("summariseplots", **{**tally_settings(), "INPUT": trees}, TREES=TEMPORARY)["TREES"]


NEAR_CENTRES = CENTRES[PLOT - 1] + np.random.default_rng(1).uniform(-5, 5, (160, 2))
VALUE = {"merchantable": TREES["merchantable"]}


@pytest.mark.parametrize(
    ("make", "are_trees"),
    [
        (lambda: point_layer(CENTRES[PLOT - 1], **TREES), True),
        (lambda: point_layer(CENTRES[PLOT - 1], **VALUE), True),
        (lambda: point_layer(NEAR_CENTRES, **TREES), True),
        (lambda: point_layer(NEAR_CENTRES, tree_no=range(160), dbh=DBH, **VALUE), True),
        (tallied_trees, True),
        (plot_values, False),
        (lambda: point_layer(NEAR_CENTRES, **TREES, stand=np.arange(160) % 8), False),
        (lambda: point_layer(NEAR_CENTRES, plot=range(160), dbh=DBH, **VALUE), False),
        (lambda: point_layer(NEAR_CENTRES, plot=PLOT, mean_dbh=DBH, **VALUE), False),
    ],
)
def test_trees_do_not_pass_for_plots(make, are_trees):
    log = logged("estimateareatotal", INPUT=make(), MARK="merchantable", BOUNDARY=stand())[1]
    assert ("trees-as-plots" in log.codes) == are_trees


def test_the_trees_of_plots_do_not_pass_for_the_stand(tmp_path):
    trees = tallied_trees()
    unrecorded = run("native:deletecolumn", INPUT=trees, COLUMN=["meaning"])["OUTPUT"]
    own_factors = table_layer(**TREES, trees_per_acre=[6.018] * 160)
    for layer in (saved_as(trees, tmp_path / "trees.shp"), unrecorded, own_factors):
        assert "tally-as-list" in logged("estimatetotal", INPUT=layer, MARK="dbh")[1].codes
    for others in ({}, {"form_factor": [0.5] * 160}):
        log = logged("estimatetotal", INPUT=table_layer(**TREES, **others), MARK="dbh")[1]
        assert "tally-as-list" not in log.codes


def laser_plots(seed):
    """Volumes of 30 plots with a laser height of 10 to 24 m, and two places at 30 and 35 m."""
    rng = np.random.default_rng(seed)
    laser = np.append(rng.uniform(10, 24, 30), [30, 35]).astype(np.float32).astype(float)
    volumes = np.where(laser < 25, 6.5 * laser**1.2 * rng.lognormal(0, 0.12, 32), np.nan)
    return ORIGIN + np.column_stack([20 * np.arange(32) + 10, np.full(32, -10)]), laser, volumes


@pytest.mark.parametrize(
    ("mark", "proxy", "quantity"),
    [
        ("volume", "laser_h", 0),
        ("vol", "p95", 0),
        ("Vorrat", "chm", 0),
        ("biomass_t_ha", "metric", 0),
        ("basal", "metric", 0),
        ("response", "zq95", 0),
        ("response", "metric", 3),
        ("height", "dbh", 4),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_a_laser_height_in_a_field_works_as_in_a_raster(tmp_path, seed, mark, proxy, quantity):
    xy, laser, volumes = laser_plots(seed)
    job = {"INPUT": point_layer(xy, **{mark: volumes, proxy: laser}), "MARK": mark}
    raster = write_raster(tmp_path / "laser.tif", laser[None, :], *ORIGIN, 20)
    expected = column(run("predictpoints", **job, PROXY_RASTERS=[raster])["OUTPUT"], "pred")
    result, log = logged("predictpoints", **job, PROXY=[proxy], QUANTITY=quantity)
    assert column(result["OUTPUT"], "pred") == pytest.approx(expected)
    assert "height-guessed" not in log.codes


def test_a_guess_is_warned_of_where_it_holds_a_prediction_back():
    xy, laser, volumes = laser_plots(0)

    def said(mark, count=32, **settings):
        layer = point_layer(xy[:count], **{mark: volumes[:count], "metric": laser[:count]})
        log = logged("predictpoints", INPUT=layer, MARK=mark, PROXY=["metric"], **settings)[1]
        return log.said("height-guessed")

    assert "QUANTITY" in said("response")
    assert "32" in said("response")
    assert not said("response", 30)
    assert not said("response", QUANTITY=1)
    assert not said("response", PROXY_MODEL=3)
    assert not said("height")


def test_a_prediction_keeps_its_kind_and_unit(tmp_path):
    job = {"INPUT": plot_values(True), "MARK": "basal"}
    points = run("predictpoints", **job)["OUTPUT"]
    assert described(points, "pred").heading == "Basal area (ft²/ac): prediction"
    stored = described(saved_as(points, tmp_path / "points.shp"), "pred")
    assert (stored.kind, stored.unit) == (Quantity.PER_AREA, "ft²/ac")
    assert read_raster(run("predictraster", **job)["OUTPUT"]).metadata["UNIT"] == "ft²/ac"


def test_a_table_shows_few_decimals_and_stores_all():
    plots = plot_values()
    index = plots.fields().indexFromName("h_top")
    setup = plots.editorWidgetSetup(index)
    formatter = QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
    stored = next(plots.getFeatures())[index]
    shown = formatter.representValue(plots, index, setup.config(), None, stored)
    assert float(shown.replace(",", ".")) == round(stored, 1) != round(stored, 6)
    assert [
        each.name for each in plots.attributeTableConfig().columns() if each.hidden and each.name
    ] == ["meaning"]


def test_row_numbers_and_coordinates_are_known_by_their_values():
    layer = point_layer(CENTRES, q1=range(1, 21), q2=CENTRES[:, 1].round(), q3=DBH[:20])
    found = [described(layer, name) for name in ("q1", "q2", "q3")]
    assert [each.kind.name for each in found] == ["ID", "COORDINATE", "UNKNOWN"]
    assert found[0].decided is Evidence.VALUES
