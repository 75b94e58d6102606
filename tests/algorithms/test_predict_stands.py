"""Predict for stands, through Processing."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

from tests.estate import ORIGIN, box
from tests.support import Recorder, cells, column, point_layer, polygon_layer, run, write_raster

SQUARES = [box(x, y, 100, 100) for y in range(300, -1, -100) for x in range(0, 400, 100)]
NAMES = [f"{row}{number}" for row in "ABCD" for number in range(1, 5)]
FIELDS = ("pred", "rmse", "pred_lo", "pred_hi")

_rng = np.random.default_rng(1)
CANOPY = np.kron(_rng.uniform(5, 25, (4, 4)), np.ones((50, 50))) + _rng.normal(0, 4, (200, 200))
TRUTH = 3 + CANOPY.reshape(4, 50, 4, 50).mean(axis=(1, 3)).ravel()
XY = _rng.uniform(10, (390, 290), (50, 2))  # none in the northern row of stands
_centres = np.stack(np.meshgrid(np.arange(1, 400, 2), np.arange(399, 0, -2)), axis=-1)
HEIGHTS = np.array([3 + CANOPY[np.hypot(*(_centres - xy).T).T <= 10].mean() for xy in XY])
HEIGHTS += _rng.normal(0, 0.5, 50)


def canopy_file(folder, values=CANOPY):
    return write_raster(folder / "canopy.tif", values, ORIGIN[0], ORIGIN[1] + 400, 2)


def predict(raster=None, log=None, **changes):
    job = {
        "INPUT": point_layer(XY + ORIGIN, height_m=HEIGHTS),
        "MARK": "height_m",
        "STANDS": polygon_layer(*SQUARES, name=NAMES),
        **({"PROXY_RASTERS": [raster], "PLOT_RADIUS": 10} if raster else {}),
    }
    return run("predictstands", log, **{**job, **changes})


def figures(result):
    return np.array([column(result["OUTPUT"], name) for name in FIELDS])


def reprojected(layer, crs):
    return run("native:reprojectlayer", INPUT=layer, TARGET_CRS=crs)["OUTPUT"]


def test_every_stand_gets_its_mean(tmp_path):
    result = predict(canopy_file(tmp_path))
    pred, rmse, low, high = figures(result)
    assert result["OUTPUT"].fields().names() == [
        "name",
        "n",
        *FIELDS,
        "covered",
        "beyond",
        "meaning",
    ]
    assert cells(result["OUTPUT"], "name") == NAMES
    stand = (3 - XY[:, 1] // 100) * 4 + XY[:, 0] // 100
    assert cells(result["OUTPUT"], "n") == np.bincount(stand.astype(int), minlength=16).tolist()
    assert pred == pytest.approx(TRUTH, abs=0.4)
    assert ((low < TRUTH) & (high > TRUTH)).all()
    assert result["TYPICAL_RMSE"] == pytest.approx(np.median(rmse))
    assert result["TYPICAL_RMSE"] < 0.3 * predict()["TYPICAL_RMSE"]


def test_the_confidence_level_moves_only_the_limits():
    wide = figures(predict())
    narrow = figures(predict(CONFIDENCE=50))
    assert narrow[:2] == pytest.approx(wide[:2])
    assert narrow[3] - narrow[0] == pytest.approx(0.68 * narrow[1], rel=0.01)


@pytest.mark.parametrize("moved", ["STANDS", "INPUT"])
def test_another_crs_changes_next_to_nothing(tmp_path, moved):
    raster = canopy_file(tmp_path)
    layers = {
        "STANDS": reprojected(polygon_layer(*SQUARES), "EPSG:4326"),
        "INPUT": reprojected(point_layer(XY + ORIGIN, height_m=HEIGHTS), "EPSG:3035"),
    }
    result = predict(raster, **{moved: layers[moved]})
    assert result["OUTPUT"].crs().authid() == ("EPSG:4326" if moved == "STANDS" else "EPSG:32632")
    assert figures(result) == pytest.approx(figures(predict(raster)), abs=0.15)


def test_gaps_and_extrapolation_are_named(tmp_path):
    canopy = CANOPY.copy()
    canopy[:50, :50] = np.nan
    canopy[:25, 50:100] = np.nan
    canopy[:50, 100:150] += 40
    log = Recorder()
    report = tmp_path / "report.html"
    result = predict(canopy_file(tmp_path, canopy), log, STAND="name", REPORT=report)
    assert "With data (%)" in report.read_text(encoding="utf-8")
    assert '"A1"' in log.said("stand-without-raster")
    assert '"A2"' in log.said("gaps-left-out")
    assert '"A3"' in log.said("stand-beyond-plots")
    assert column(result["OUTPUT"], "covered")[:3].tolist() == [0, 50, 100]
    assert column(result["OUTPUT"], "beyond")[2] == 100
    assert (figures(result)[1, [0, 2]] > 10 * figures(result)[1, 4:].max()).all()


def test_odd_polygons_keep_their_rows(tmp_path):
    corners = ORIGIN + np.array([(0, 0), (90, 90), (90, 0), (0, 90), (0, 0)])
    bow_tie = f"MULTIPOLYGON((({', '.join(f'{x} {y}' for x, y in corners)})))"
    stands = polygon_layer(bow_tie, "", box(150, 150, 0.5, 0.5), *SQUARES[:8], n=range(11))
    log = Recorder()
    report = tmp_path / "report.html"
    result = predict(canopy_file(tmp_path), log, STANDS=stands, STAND="n", REPORT=report)
    assert np.isnan(column(result["OUTPUT"], "pred")).tolist() == [False, True] + [False] * 9
    assert cells(result["OUTPUT"], "n_2")[:3][1:] == [None, 0]
    assert "invalid-polygon" in log.codes and "row 2" in log.said("stand-without-area")
    assert "plots-in-no-stand" in log.codes


def test_one_plot_in_each_stand_is_told():
    centres = [(x, y) for y in range(50, 400, 100) for x in range(50, 400, 100)]
    log = Recorder()
    predict(log=log, INPUT=point_layer(centres + ORIGIN, height_m=HEIGHTS[:16]))
    assert log.codes == {"one-plot-a-stand", "few-plots"}
    assert "16" in log.said("few-plots")


def test_an_ordinary_survey_gets_no_warning():
    log = Recorder()
    predict(log=log)
    assert log.warnings == []


def test_equal_plots_are_told():
    log = Recorder()
    predict(log=log, INPUT=point_layer(XY + ORIGIN, height_m=np.full(50, 20.0)))
    assert "equal-plots" in log.codes


def test_a_gap_with_a_plot_in_it_is_part_of_its_stand(tmp_path):
    canopy = CANOPY.copy()
    canopy[150:, :30] = np.nan
    plots = point_layer(np.vstack([(30, 50), XY]) + ORIGIN, height_m=[20.0, *HEIGHTS])
    log = Recorder()
    result = predict(canopy_file(tmp_path, canopy), log, INPUT=plots, STAND="name")
    assert '"D1"' in log.said("gaps-in-stand")
    assert '"canopy"' in log.said("raster-no-data")
    assert column(result["OUTPUT"], "covered")[12] == 40
    assert result["SAMPLE_SIZE"] == 51


def test_tiny_overlapping_and_divided_stands_each_get_a_mean():
    others = [box(250, 350, 20, 20), box(0, 0, 400, 400), box(0, 400, 100, 100)]
    stands = polygon_layer(*SQUARES, *others, name=[*NAMES, "tiny", "all", "A1"])
    result = predict(STANDS=stands, STAND="name")
    pred, rmse, *_ = figures(result)
    assert cells(result["OUTPUT"], "n")[16:] == [0, 50, 0]
    assert rmse[16] > rmse[2] > rmse[17]
    assert pred[18] != pred[0]


def test_no_limit_is_negative_unless_a_plot_is():
    marks = np.maximum(HEIGHTS - np.median(HEIGHTS), 0)
    lows = [
        figures(predict(INPUT=point_layer(XY + ORIGIN, height_m=values)))[2].min()
        for values in (marks, marks - 0.01)
    ]
    assert lows[0] == 0 and lows[1] < -1


def test_densities_weight_the_plots():
    tall = np.arange(50) % 5 > 0
    plots = point_layer(XY + ORIGIN, height_m=10.0 + 10 * tall, density=(1 + 3 * tall) / 1e4)
    weighted = figures(predict(INPUT=plots, PROBABILITY="density"))[0]
    assert weighted.mean() == pytest.approx(15, abs=0.7)


def test_stands_whose_plots_have_no_trees_are_named():
    others = dict.fromkeys(("trees", "stems", "basal", "dq"), [1.0] * 51)
    plots = point_layer(np.vstack([XY, (50, 350)]) + ORIGIN, h_top=[*HEIGHTS, None], **others)
    log = Recorder()
    predict(log=log, INPUT=plots, MARK="h_top", STAND="name")
    assert '"A1"' in log.said("treeless-plots")


def test_stands_elsewhere_are_refused():
    with pytest.raises(QgsProcessingException, match=r"\(STANDS\) does not overlap"):
        predict(STANDS=polygon_layer(box(90_000, 0, 100, 100)))


def test_the_report_has_the_map_the_predictors_and_every_stand(tmp_path):
    predict(canopy_file(tmp_path), STAND="name", REPORT=tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report.count("<img") == 2
    assert all(f">{name}<" in report for name in [*NAMES, "RMSE (m)"])
    assert "canopy&quot; explains about 9" in report
    assert "rest on this model" in report


def several_values():
    """Volumes of 0 in the lowest plots, which have no top height, and a value of either sign."""
    low = np.quantile(HEIGHTS, 0.45) > HEIGHTS
    values = {
        "height_m": HEIGHTS,
        "volume_spruce": np.where(low, 0, HEIGHTS**2),
        "volume_spruce_m3_ha": HEIGHTS**1.5,
        "h_top": np.where(low, np.nan, 1.2 * HEIGHTS),
        "pred": np.where(np.arange(50) % 7 == 0, np.nan, HEIGHTS - 18),
    }
    return point_layer(XY + ORIGIN, **values), list(values)


@pytest.mark.parametrize("first", ["height_m", "h_top"])
@pytest.mark.parametrize("with_raster", [False, True])
def test_each_further_value_equals_a_run_with_it_alone(tmp_path, first, with_raster):
    plots, names = several_values()
    canopy = CANOPY.copy()
    canopy[:50, :50] = np.nan
    raster = canopy_file(tmp_path, canopy) if with_raster else None
    result = predict(raster, INPUT=plots, MARK=first, MARKS=names, OUTPUT=tmp_path / "means.shp")
    together = QgsVectorLayer(result["OUTPUT"])
    fields = [name for name in together.fields().names() if not name.startswith("meaning")]
    fields = [name for name in fields if name not in ("name", "covered", "beyond")]
    assert len(fields) == 25 and fields[-5:] == ["pred_2_n", "pred_2", *fields[-3:]]
    for block, name in enumerate([first, *(name for name in names if name != first)]):
        alone = predict(raster, INPUT=plots, MARK=name)["OUTPUT"]
        for field, own in zip(fields[5 * block :], ("n", *FIELDS)):
            assert column(together, field) == pytest.approx(column(alone, own), rel=1e-12)


def test_a_warning_names_its_values_unless_it_holds_for_all(tmp_path):
    plots, names = several_values()
    canopy = CANOPY.copy()
    canopy[:50, :50] = np.nan
    log = Recorder()
    report = tmp_path / "report.html"
    predict(canopy_file(tmp_path, canopy), log, INPUT=plots, MARKS=names, REPORT=report)
    assert log.said("few-plots").startswith('"h_top": ')
    assert log.said("stand-without-raster").count("row 1") == 1
    assert "height_m" not in log.said("stand-without-raster")
    assert report.read_text(encoding="utf-8").count("<img") == 2 * len(names)


def test_a_further_value_with_too_few_plots_is_named():
    plots = point_layer(XY + ORIGIN, height_m=HEIGHTS, rare=[1.0, 2.0] + [None] * 48)
    with pytest.raises(QgsProcessingException, match='"rare" has 2'):
        predict(INPUT=plots, MARKS=["rare"])


def test_a_species_that_no_plot_has_gets_no_error(tmp_path):
    log = Recorder()
    plots = point_layer(XY + ORIGIN, pine=0 * HEIGHTS, oak=80.0 * (np.arange(50) < 2))
    report = tmp_path / "report.html"
    job = {"INPUT": plots, "MARK": "pine", "MARKS": ["oak"], "REPORT": report}
    result = predict(canopy_file(tmp_path), log, **job)
    pred, rmse, low, high = figures(result)
    assert (pred == 0).all() and (low == 0).all() and np.isnan([rmse, high]).all()
    assert '"pine"' in log.said("all-zero") and '"oak"' in log.said("few-not-zero")
    assert " nan" not in report.read_text(encoding="utf-8")
