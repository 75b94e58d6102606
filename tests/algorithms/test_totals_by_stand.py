"""Totals by stand, over strata and for clusters, against formulas written out plainly."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from scipy import stats

from tests.estate import ORIGIN, box, positions, scatter, side_by_side
from tests.support import Recorder, cells, column, point_layer, polygon_layer, run, write_raster

AREAS = np.array([2.0, 3.0, 5.0])
COUNTS = np.array([6, 4, 8])
IDS = ["a", "b", "c"]
STAND = np.repeat([0, 1, 2], COUNTS)
XY = scatter(AREAS, COUNTS)
Y = np.array([100, 200, 320])[STAND] + np.random.default_rng(2).normal(0, 25, len(STAND))
MEANS = np.array([Y[h == STAND].mean() for h in range(3)])
SQUARES = np.array([Y[h == STAND].var(ddof=1) for h in range(3)])


def estate(*more, **columns):
    ids = [*IDS, *(f"x{i}" for i in range(len(more)))]
    return polygon_layer(*side_by_side(*AREAS)[0], *more, **{"id": ids, **columns})


def estimate(plots=None, boundary=None, **settings):
    log = Recorder()
    plots = point_layer(XY, v=Y) if plots is None else plots
    boundary = estate() if boundary is None else boundary
    settings = {"MARK": "v", "STAND": "id", **settings}
    result = run("estimateareatotal", log, INPUT=plots, BOUNDARY=boundary, **settings)
    return {**result, "codes": log.codes, "said": log.said, "log": " ".join(log.infos)}


def measured(plots):
    """Drawn plots with a value that differs between the stands and within them."""
    formula = f"($x - {ORIGIN[0]}) / 4 + 50 + 30 * sin($y)"
    settings = {"FIELD_NAME": "v", "FIELD_TYPE": 0, "FIELD_PRECISION": 9, "FORMULA": formula}
    return run("native:fieldcalculator", INPUT=plots, **settings)["OUTPUT"]


def drawn(**settings):
    settings = {"STAND": "id", "ALLOCATION": 1, "SIZE": 9, "SEED": 3, **settings}
    return measured(run("drawplots", BOUNDARY=estate(), **settings)["OUTPUT"])


def test_other_peoples_plots_give_the_stratified_result():
    result = estimate(STANDS="TEMPORARY_OUTPUT")
    table = result["OUTPUT"]
    variances = AREAS**2 * SQUARES / COUNTS
    errors = np.sqrt([*variances, variances.sum()])
    totals = np.array([*(AREAS * MEANS), AREAS @ MEANS])
    assert cells(table, "stand") == [*IDS, "(all)"]
    assert column(table, "area") == pytest.approx([*AREAS, 10])
    assert column(table, "total") == pytest.approx(totals)
    assert column(table, "total_se") == pytest.approx(errors)
    t = stats.t.ppf(0.975, [*(COUNTS - 1), COUNTS.sum() - 3])
    assert column(table, "total_hi") == pytest.approx(totals + t * errors)
    assert column(result["STANDS"], "mean") == pytest.approx(MEANS)
    assert "stand by stand (stratified)" in result["log"] and not result["codes"]


def test_plots_needed_is_the_least_number_that_is_enough():
    needed = column(estimate(TARGET_ERROR=4)["OUTPUT"], "n_needed")
    for variation, count in zip(100 * np.sqrt(SQUARES) / MEANS, needed):
        sizes = np.arange(2, 1000)
        assert count == sizes[stats.t.ppf(0.975, sizes - 1) * variation / np.sqrt(sizes) <= 4][0]


def test_one_sample_split_afterwards_gets_cochrans_variance():
    result = estimate(STAND_DESIGN=2)
    shares = AREAS / AREAS.sum()
    count = COUNTS.sum()
    assert result["MEAN"] == pytest.approx(shares @ MEANS)
    variance = shares @ SQUARES / count + (1 - shares) @ SQUARES / count**2
    assert result["MEAN_SE"] == pytest.approx(np.sqrt(variance))
    assert column(result["OUTPUT"], "mean_se")[:3] == pytest.approx(np.sqrt(SQUARES / COUNTS))


def test_our_own_sample_over_the_whole_is_known_as_one():
    plots = drawn(STAND=None, ALLOCATION=0, SIZE=40, DESIGN=0)
    result = estimate(plots)
    assert "post-stratified" in result["log"] and not result["codes"]
    assert result["TOTAL_SE"] == pytest.approx(estimate(plots, STAND_DESIGN=2)["TOTAL_SE"])
    overruled = estimate(plots, STAND_DESIGN=1)
    assert (
        overruled["TOTAL_SE"] != result["TOTAL_SE"]
        and "stand-design-overruled" in overruled["codes"]
    )


def test_a_thin_even_sample_over_many_stands_gives_the_plain_whole():
    hectares = np.random.default_rng(1).uniform(0.2, 2, 40)
    boundary = polygon_layer(*side_by_side(*hectares)[0], id=range(40))
    plots = point_layer(scatter([hectares.sum()], [18]), v=Y)
    result = estimate(plots, boundary)
    assert "post-stratified" in result["log"] and "thin-stands" in result["codes"]
    assert result["TOTAL"] == pytest.approx(hectares.sum() * Y.mean())
    assert result["MEAN_SE"] == pytest.approx(stats.sem(Y))
    cruised = point_layer(scatter(hectares, [6, 6, 6]), v=Y)
    assert "stand by stand" in estimate(cruised, boundary)["log"]


@pytest.mark.parametrize("design", range(6))
def test_the_design_travels_with_plots_drawn_by_stand(design):
    plots = drawn(DESIGN=design)
    stands = np.array(cells(plots, "stand"))
    truth = AREAS @ [column(plots, "v")[stands == name].mean() for name in IDS]
    named = estimate(plots)
    unnamed = estimate(plots, estate(row=[1, 2, 3], kind=["a", "a", "b"]), STAND=None)
    dissolved = estimate(plots, polygon_layer(box(0, 0, 1000, 100)), STAND=None)
    assert [each["TOTAL"] for each in (named, unnamed, dissolved)] == pytest.approx([truth] * 3)
    assert unnamed["TOTAL_SE"] == pytest.approx(named["TOTAL_SE"])
    assert design in (3, 5) or dissolved["TOTAL_SE"] == pytest.approx(named["TOTAL_SE"])
    assert "stand" not in unnamed["OUTPUT"].fields().names()
    merged = estimate(plots, estate(kind=["p", "p", "q"]), STAND="kind")
    assert merged["TOTAL"] == pytest.approx(truth)
    assert "other stands" in merged["log"]


@pytest.mark.parametrize("design", [1, 2])
def test_unequal_densities_are_scaled_to_the_plots_at_hand(design, tmp_path):
    values = np.arange(1.0, 41).reshape(2, 20)
    raster = write_raster(tmp_path / "m.tif", values, ORIGIN[0], ORIGIN[1] + 100, 50)
    plots = drawn(DESIGN=design, MEAN_RASTER=raster)
    plots.dataProvider().deleteFeatures([2])
    stands = np.array(cells(plots, "stand"))
    expanded = column(plots, "v") / column(plots, "density") / 10_000
    truth = sum(9 * expanded[stands == name].mean() for name in IDS)
    assert estimate(plots, STAND=None)["TOTAL"] == pytest.approx(truth)


@pytest.mark.parametrize("field", ["stand", "planned", "density"])
def test_the_whole_survives_the_loss_of_a_drawn_field(field):
    plots = drawn()
    fewer = run("native:deletecolumn", INPUT=plots, COLUMN=[field])["OUTPUT"]
    assert estimate(fewer, STAND=None)["TOTAL"] == pytest.approx(estimate(plots)["TOTAL"])


def test_the_shipped_model_is_right_on_plots_drawn_by_stand(tmp_path):
    plots = drawn()
    outputs = {"map:Stand map": tmp_path / "m.tif", "map:Error map": tmp_path / "e.tif"}
    outputs["total:Total"] = "TEMPORARY_OUTPUT"
    table = run(
        "Plots to stand map and total", INPUT=plots, MARK="v", BOUNDARY=estate(), **outputs
    )["total:Total"]
    assert column(table, "total_se") == pytest.approx([estimate(plots)["TOTAL_SE"]])


def test_domains_add_up_within_stands_and_across_them():
    kinds = np.array(["pine", "fir"])[np.arange(len(Y)) % 2]
    table = estimate(point_layer(XY, v=Y, kind=kinds), DOMAIN="kind")["OUTPUT"]
    assert cells(table, "domain") == ["fir", "pine", "(all)"] * 4
    totals = column(table, "total").reshape(4, 3)
    assert totals[:, :2].sum(axis=1) == pytest.approx(totals[:, 2])
    assert totals[:3].sum(axis=0) == pytest.approx(totals[3])
    firs = Y * (kinds == "fir")
    variances = [AREAS[h] ** 2 * stats.sem(firs[h == STAND]) ** 2 for h in range(3)]
    errors = column(table, "total_se").reshape(4, 3)[:, 0]
    assert errors == pytest.approx(np.sqrt([*variances, sum(variances)]))


def mandallaz(marks, clusters):
    groups = [marks[clusters == name] for name in np.unique(clusters)]
    sizes = np.array([len(group) for group in groups])
    departures = np.array([group.mean() for group in groups]) - marks.mean()
    return ((sizes / sizes.mean() * departures) ** 2).sum() / (len(groups) * (len(groups) - 1))


def test_clusters_of_unequal_size_alone_and_within_stands():
    clusters = np.repeat(np.arange(7), [4, 2, 1, 3, 3, 3, 2])
    plots = point_layer(XY, v=Y, tract=clusters)
    alone = estimate(plots, STAND=None, CLUSTER="tract")
    assert alone["MEAN_SE"] ** 2 == pytest.approx(mandallaz(Y, clusters))
    within = estimate(plots, CLUSTER="tract")
    variance = AREAS**2 @ [mandallaz(Y[h == STAND], clusters[h == STAND]) for h in range(3)]
    assert within["TOTAL_SE"] ** 2 == pytest.approx(variance)
    for result, freedom in ((alone, 6), (within, 4)):
        margin = column(result["OUTPUT"], "total_hi")[-1] - result["TOTAL"]
        assert margin == pytest.approx(stats.t.ppf(0.975, freedom) * result["TOTAL_SE"])
    with pytest.raises(QgsProcessingException, match="in one cluster"):
        estimate(point_layer(XY, v=Y, tract=[1] * len(Y)), STAND=None, CLUSTER="tract")


def test_one_cluster_in_each_stand_still_gives_the_whole_an_error():
    result = estimate(point_layer(XY, v=Y, tract=STAND), CLUSTER="tract")
    assert column(result["OUTPUT"], "mean_se")[:3] == pytest.approx([MEANS.std(ddof=1)] * 3)
    assert result["TOTAL_SE"] == pytest.approx(np.hypot.reduce(AREAS) * Y.std(ddof=1))


@pytest.mark.parametrize("stand", ["id", None])
def test_plain_clusters_are_noticed_but_small_stands_far_apart_are_not(stand):
    corners = np.array([(0, 0), (8, 0), (0, 8), (8, 8)])
    centres = ORIGIN + np.array([(x, 30 + x % 40) for x in range(30, 1000, 100)])
    xy = (centres[:, None] + corners).reshape(-1, 2)
    plots = point_layer(xy, v=np.resize(Y, 40), tract=np.arange(40) // 4)
    assert " 10 " in estimate(plots, STAND=stand)["said"]("unnamed-clusters")
    assert "unnamed-clusters" not in estimate(plots, STAND=stand, CLUSTER="tract")["codes"]
    islands = polygon_layer(*(box(*(c - ORIGIN - 2), 12, 12) for c in centres), id=range(10))
    assert "unnamed-clusters" not in estimate(plots, islands, STAND=stand)["codes"]


def test_stands_with_no_plot_or_one_are_named():
    boundary = estate(box(0, 100, 100, 100), box(100, 100, 400, 100))
    xy = np.vstack([XY, ORIGIN + np.array([50, 150])])
    marks = np.append(Y, 80)
    result = estimate(point_layer(xy, v=marks), boundary, STANDS="TEMPORARY_OUTPUT")
    assert cells(result["STANDS"], "n") == [*COUNTS, 1, 0]
    assert cells(result["STANDS"], "total")[3:] == [pytest.approx(80), None]
    pooled = np.average(SQUARES, weights=COUNTS - 1)
    assert cells(result["STANDS"], "total_se")[3:] == [pytest.approx(np.sqrt(pooled)), None]
    assert result["TOTAL"] == pytest.approx(AREAS @ MEANS + 80)
    assert result["MEAN"] == pytest.approx(result["TOTAL"] / 11)
    assert result["TOTAL_SE"] ** 2 == pytest.approx(
        AREAS**2 @ (SQUARES / COUNTS) + marks.var(ddof=1)
    )
    assert '"x1"' in result["said"]("empty-stand")
    assert '"x0"' in result["said"]("lone-plot")


def test_others_stand_in_where_chance_left_a_stand_empty():
    result = estimate(boundary=estate(box(0, 100, 100, 100)), DESIGN=1)
    assert result["TOTAL"] == pytest.approx(1.1 * AREAS @ MEANS)
    variance = 1.1**2 * AREAS**2 @ (SQUARES / COUNTS) + Y.var(ddof=1)
    assert result["TOTAL_SE"] ** 2 == pytest.approx(variance)
    assert "empty-stand" in result["codes"]


def test_plots_on_a_border_outside_or_astray_are_named():
    xy = np.vstack([XY, ORIGIN + np.array([(200, 50), (50, 500)])])
    marks = np.append(Y, [150, 150])
    result = estimate(point_layer(xy, v=marks))
    assert cells(result["OUTPUT"], "n") == [7, 4, 8, 19]
    assert "19" in result["said"]("plot-on-border") and "20" in result["said"]("plot-outside")
    result = estimate(point_layer(xy, v=marks, id=["C", *np.array(IDS)[STAND[1:]], "B", "a"]))
    assert cells(result["OUTPUT"], "n") == [6, 5, 8, 19]
    assert "plot-on-border" not in result["codes"]
    assert '1 ("C")' in result["said"]("plot-astray")


def test_an_overlap_is_named_and_counts_once_in_the_whole():
    xy = np.vstack([XY, ORIGIN + np.array([(10, 120), (70, 130)])])
    inner = box(0, 99.5, 100, 50)
    result = estimate(point_layer(xy, v=np.append(Y, [10, 20])), estate(inner))
    assert column(result["OUTPUT"], "area") == pytest.approx([*AREAS, 0.5, 10.495])
    assert result["TOTAL"] == pytest.approx(AREAS @ MEANS + 0.5 * 15 - 0.005 * MEANS[0])
    assert any('"a" / "x0"' in result["said"](code) for code in result["codes"])


def test_a_grid_along_a_straight_edge_gets_a_warning():
    assert "narrow-interval" in estimate(drawn(DESIGN=3, SIZE=30))["codes"]
    assert not estimate(drawn(DESIGN=5, SIZE=30))["codes"]
    diamond = ORIGIN + np.array([(0, 0), (200, 130), (70, 330), (-130, 200), (0, 0)])
    turned = polygon_layer(f"POLYGON(({', '.join(f'{x} {y}' for x, y in diamond)}))")
    plots = measured(run("drawplots", BOUNDARY=turned, SIZE=30, DESIGN=3, SEED=1)["OUTPUT"])
    assert len(positions(plots)) > 20
    assert not estimate(plots, turned, STAND=None)["codes"]


def test_the_report_has_the_map_and_keeps_ids_as_text(tmp_path):
    estimate(boundary=estate(id=["<b>", "$x^", None]), REPORT=tmp_path / "r.html")
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Table of stands" in html and "<img" in html
    assert "&lt;b&gt;" in html and "(empty)" in html


@pytest.mark.parametrize("stand", ["id", None])
@pytest.mark.parametrize("rasters", [False, True])
def test_each_further_value_gets_what_a_run_of_its_own_gives(stand, rasters, tmp_path):
    gappy = np.where(np.arange(len(Y)) % 5 == 1, np.nan, np.sqrt(Y))
    values = {"v": gappy, "volume_spruce": Y, "volume_spruce2": 200 - Y}
    plots = point_layer(XY, kind=np.arange(len(Y)) % 2, **values)
    settings = {"STAND": stand, "DOMAIN": "kind", "STANDS": "TEMPORARY_OUTPUT"}
    if rasters:
        canopy = np.arange(40.0).reshape(2, 20) % 23
        file = write_raster(tmp_path / "c.tif", canopy, ORIGIN[0], ORIGIN[1] + 100, 50)
        settings["PROXY_RASTERS"] = [file]
    together = estimate(plots, MARKS=list(values), REPORT=tmp_path / "r.html", **settings)
    table = together["OUTPUT"]
    names = [name for name in together["STANDS"].fields().names() if name.startswith("vo")]
    assert len(names) == 8 and max(map(len, names)) <= 10
    for value, fields in zip(values, (["mean", "mean_se"], names[:2], names[4:6])):
        alone = estimate(plots, MARK=value, **settings)
        rows = np.array(cells(table, "value")) == value
        for name in ("n", "total", "total_se", "total_lo", "mean_se", "n_needed"):
            expected = pytest.approx(column(alone["OUTPUT"], name), nan_ok=True)
            assert column(table, name)[rows] == expected
        for field, name in zip(fields, ("mean", "mean_se")):
            assert column(together["STANDS"], field) == pytest.approx(column(alone["STANDS"], name))
        assert f"<h2>{value}" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert together["TOTAL"] == pytest.approx(estimate(plots, **settings)["TOTAL"])
    assert together["said"]("missed-plots").startswith('"v": ')
