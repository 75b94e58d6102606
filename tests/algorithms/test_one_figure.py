"""The stand table and the totals from plots give one figure and one error, the design's."""

import numpy as np
import pytest
from scipy import stats

from tests.estate import ORIGIN, positions, side_by_side
from tests.support import Recorder, cells, column, polygon_layer, run, table_layer, write_raster

TEMPORARY = "TEMPORARY_OUTPUT"


def drawn(hectares=(2, 3.5), lost=5, **settings):
    boundary = polygon_layer(*side_by_side(*hectares)[0], id=["a", "b"])
    by_stand = {"ALLOCATION": 1, "SIZE": 10} if settings.get("STAND") else {"SIZE": 24}
    plots = run("drawplots", BOUNDARY=boundary, SEED=2, **by_stand, **settings)["OUTPUT"]
    plots.dataProvider().deleteFeatures(sorted(plots.allFeatureIds())[:lost])
    for name, formula in (("key", "$id"), ("tract", "floor($id / 2)")):
        added = {"FIELD_NAME": name, "FIELD_TYPE": 1, "FORMULA": formula}
        plots = run("native:fieldcalculator", INPUT=plots, **added)["OUTPUT"]
    return plots, boundary


def both(plots, boundary, stand, listed=None, **settings):
    """The basal area with its error from each algorithm, the plot values, and the two logs."""
    rng = np.random.default_rng(1)
    counts = 3 + ((positions(plots) - ORIGIN) @ [1, 1] / 40).astype(int)
    keys = np.repeat(cells(plots, "key"), counts)
    tally = table_layer(key=keys, dbh=rng.uniform(20, 45, len(keys)))
    logs = Recorder(), Recorder()
    fields = {"PLOT": "key", "DIAMETER": "dbh", "PLOT_SIZE": 400, "STAND_TABLE": TEMPORARY}
    listed = plots if listed is None else listed
    summary = run("summariseplots", logs[0], INPUT=tally, PLOTS=listed, **fields, **settings)
    values = summary["OUTPUT"]
    area = {"BOUNDARY": boundary, "STAND": stand}
    total = run("estimateareatotal", logs[1], INPUT=values, MARK="basal", **area, **settings)
    table = [column(summary["STAND_TABLE"], name)[-1] for name in ("basal", "basal_se")]
    return table, [total["MEAN"], total["MEAN_SE"]], values, logs


def test_five_of_ten_plots_lost_from_one_of_two_equal_stands():
    table, total, values, logs = both(*drawn((3, 3), STAND="id", DESIGN=0), "id")
    stands = np.split(column(values, "basal"), [5])
    truth = [np.mean([*map(np.mean, stands)]), np.hypot(*map(stats.sem, stands)) / 2]
    assert table == pytest.approx(truth) and total == pytest.approx(truth)
    assert all('"a"' in log.said("lost-plots") for log in logs)


def test_plots_lost_from_one_sample_do_not_count_as_empty():
    table, total, values, logs = both(*drawn(DESIGN=0), None)
    basal = column(values, "basal")
    assert total == pytest.approx([basal.mean(), stats.sem(basal)]) == table
    assert "24" in logs[1].said("lost-plots")


@pytest.mark.parametrize("stand", ["id", None])
@pytest.mark.parametrize("unequal", [False, True])
@pytest.mark.parametrize("design", range(6))
def test_every_design_with_lost_plots_and_in_clusters(design, unequal, stand, tmp_path):
    importance = np.arange(1.0, 23).reshape(2, 11) % 11 + 2
    raster = write_raster(tmp_path / "m.tif", importance, ORIGIN[0], ORIGIN[1] + 100, 50)
    plots = drawn(lost=3, DESIGN=design, STAND=stand, MEAN_RASTER=raster if unequal else None)
    for cluster in (None, "tract"):
        table, total, _, _ = both(*plots, stand, CLUSTER=cluster)
        assert table == pytest.approx(total, rel=1e-8)


def test_a_grid_keeps_its_error_in_degrees_and_in_a_shapefile(tmp_path):
    plots, boundary = drawn(DESIGN=5, STAND="id")
    file = tmp_path / "plots.shp"
    run("native:reprojectlayer", INPUT=plots, TARGET_CRS="EPSG:4326", OUTPUT=file)
    table, total, _, _ = both(plots, boundary, "id", listed=file)
    assert table == pytest.approx(total, rel=1e-5)
