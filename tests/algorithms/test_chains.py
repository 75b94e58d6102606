"""One algorithm's output as the next one's input, where the defaults do not suit it."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsWkbTypes

from tests.estate import ORIGIN, positions, side_by_side
from tests.support import Recorder, cells, column, point_layer, polygon_layer, run, table_layer

AREAS = np.array([2.0, 8.0])
TREES = 8
JOB = {"PLOT": "plot_id", "DIAMETER": "d", "HEIGHT": "h", "VALUES": ["vol"], "PLOT_SIZE": 400}


def estate():
    return polygon_layer(*side_by_side(*AREAS)[0], id=["007", "b"])


def warned(algorithm, **settings):
    log = Recorder()
    return run(algorithm, log, **settings), " ".join(log.warnings)


@pytest.fixture
def plots():
    return run("drawplots", BOUNDARY=estate(), STAND="id", ALLOCATION=1, SIZE=6, SEED=1)["OUTPUT"]


@pytest.fixture
def tally(plots):
    """The columns of a tally in which the first plot has no trees."""
    ids = np.repeat(cells(plots, "plot_id")[1:], TREES)
    rng = np.random.default_rng(0)
    d = rng.uniform(10, 30, len(ids))
    h = np.where(np.arange(len(ids)) % TREES < 2, 5 + d / 2 + rng.normal(0, 1, len(ids)), np.nan)
    return {"plot_id": ids.tolist(), "d": d, "h": h, "vol": d**2 / 1000}


def summarised(tally, plots, **settings):
    job = {**JOB, **settings}
    return run("summariseplots", INPUT=table_layer(**tally), PLOTS=plots, **job)["OUTPUT"]


def test_plot_values_in_a_shapefile_give_the_stratified_total(tally, plots, tmp_path):
    values = summarised(tally, plots, OUTPUT=tmp_path / "values.shp")
    result, warnings = warned("estimateareatotal", INPUT=values, MARK="vol", BOUNDARY=estate())
    means = column(values, "vol").reshape(2, -1).mean(axis=1)
    assert result["TOTAL"] == pytest.approx(AREAS @ means)
    assert not warnings


def test_values_per_acre_do_not_pass_for_values_per_hectare(tally, plots, tmp_path):
    values = summarised(tally, plots, UNITS=2, PLOT_SIZE=0.1, OUTPUT=tmp_path / "values.shp")
    job = {"INPUT": values, "MARK": "vol", "BOUNDARY": estate()}
    assert "[area-unit]" in warned("estimateareatotal", AREA_UNIT=0, **job)[1]
    by_default, warnings = warned("estimateareatotal", **job)
    assert by_default["TOTAL"] == run("estimateareatotal", AREA_UNIT=1, **job)["TOTAL"]
    assert not warnings


def test_a_name_can_tell_the_unit_of_area():
    plots = point_layer(ORIGIN + np.array([[5, 5], [50, 50], [80, 20]]), vol_m3_ha=[90, 120, 150])
    job = {"INPUT": plots, "MARK": "vol_m3_ha", "BOUNDARY": estate()}
    assert "a value per hectare" in warned("estimateareatotal", AREA_UNIT=1, **job)[1]
    assert "a value per" not in warned("estimateareatotal", **job)[1]


def test_top_height_has_no_total_and_does_not_hold_for_bare_ground(tally, plots):
    job = {"INPUT": summarised(tally, plots), "MARK": "h_top"}
    assert "ignore its total" in warned("estimateareatotal", BOUNDARY=estate(), **job)[1]
    assert "bare ground" in warned("predictpoints", **job)[1]
    assert "bare ground" in warned("predictraster", PIXEL_SIZE=50, **job)[1]


def test_each_estimator_points_to_the_other(tally, plots):
    values = summarised(tally, plots)
    assert "(estimateareatotal)" in warned("estimatetotal", INPUT=values, MARK="vol")[1]
    xy = ORIGIN + np.random.default_rng(1).uniform(0, 100, (40, 2))
    trees = point_layer(xy, v=np.linspace(1, 2, 40))
    job = {"INPUT": run("drawsample", INPUT=trees, SIZE=20, SEED=1)["OUTPUT"], "MARK": "v"}
    assert "(estimatetotal)" in warned("estimateareatotal", BOUNDARY=estate(), **job)[1]


def test_a_sample_of_a_sample_is_said_to_cover_only_the_first():
    trees = table_layer(v=np.linspace(1, 2, 200))
    job = {"DESIGN": 0, "SEED": 1, "SAMPLE": "TEMPORARY_OUTPUT"}
    first = run("drawsample", INPUT=trees, SIZE=60, **job)
    second = run("drawsample", INPUT=first["SAMPLE"], SIZE=20, **job)
    for name in ("OUTPUT", "SAMPLE"):
        result, warnings = warned("estimatetotal", INPUT=second[name], MARK="v")
        assert result["TOTAL"] == pytest.approx(60 * column(second["SAMPLE"], "v").mean())
        assert '"pi" times "pi_2"' in warnings
    again = run("drawsample", INPUT=first["OUTPUT"], SIZE=20, **{**job, "SEED": 2})
    for sample in (first["SAMPLE"], again["SAMPLE"]):
        assert "earlier" not in warned("estimatetotal", INPUT=sample, MARK="v")[1]


def test_positions_from_each_plots_own_origin_are_no_places(tally, plots):
    xy = np.random.default_rng(2).uniform(-7, 7, (len(tally["d"]), 2))
    trees = point_layer(xy, crs=None, **tally)
    result, warnings = warned("summariseplots", INPUT=trees, PLOTS=plots, **JOB)
    assert "own origin" in warnings and "outside their circle" not in warnings
    expected = column(summarised(tally, plots), "h_top")
    assert column(result["OUTPUT"], "h_top") == pytest.approx(expected, nan_ok=True)
    unlisted = run("summariseplots", INPUT=trees, **JOB)["OUTPUT"]
    assert unlisted.wkbType() == QgsWkbTypes.Type.NoGeometry
    with pytest.raises(QgsProcessingException, match="points for the plots as PLOTS"):
        run("predictraster", INPUT=unlisted, MARK="basal")


def test_settings_that_have_an_effect_or_need_none_get_no_warning(tally, plots):
    job = {"INPUT": summarised(tally, plots), "MARK": "vol"}
    assert "no effect" not in warned("predictstands", STANDS=estate(), PLOT_RADIUS=11, **job)[1]
    assert "REML ignores" in warned("variogram", FIT=1, **job)[1]
    xy = ORIGIN + np.random.default_rng(1).uniform(0, 100, (12, 2))
    even = point_layer(xy, v=np.arange(12.0) + 1, pi=[0.5] * 12)
    assert "REML" not in warned("variogram", INPUT=even, MARK="v", PROBABILITY="pi", FIT=1)[1]


def fields_of(layer):
    return {name: cells(layer, name) for name in layer.fields().names()}


def test_a_users_own_stand_does_not_replace_the_drawn_one(tally, plots):
    values = summarised(tally, plots)
    job = {"MARK": "vol", "BOUNDARY": estate()}
    drawn = {name.replace("stand", "stand_2"): each for name, each in fields_of(values).items()}
    joined = point_layer(positions(values), stand=["north"] * 9 + ["south"] * 3, **drawn)
    expected = run("estimateareatotal", INPUT=values, **job)["TOTAL_SE"]
    assert run("estimateareatotal", INPUT=joined, **job)["TOTAL_SE"] == pytest.approx(expected)


def test_a_draw_that_was_joined_with_a_prefix_is_not_lost_silently(plots):
    drawn = {f"plots_{name}": each for name, each in fields_of(plots).items()}
    joined = point_layer(positions(plots), v=np.arange(12.0) + 1, **drawn)
    job = {"INPUT": joined, "MARK": "v", "BOUNDARY": estate()}
    assert '"plots_design" shows' in warned("estimateareatotal", **job)[1]
    assert "shows" not in warned("estimateareatotal", PROBABILITY="plots_density", **job)[1]


def test_drawn_plots_that_are_gone_are_named(tally, plots):
    values = summarised(tally, plots)
    stocked = run("native:extractbyexpression", INPUT=values, EXPRESSION='"stems" > 0')["OUTPUT"]
    warnings = warned("estimateareatotal", INPUT=stocked, MARK="vol", BOUNDARY=estate())[1]
    assert 'says were drawn: "007". ' in warnings
