import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsProcessingException

from tests.support import (
    Recorder,
    cells,
    column,
    point_layer,
    polygon_layer,
    read_raster,
    run,
    write_raster,
)

LEFT, BOTTOM = 500_000, 5_500_000


def ring(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    return "(" + ",".join(f"{LEFT + x} {BOTTOM + y}" for x, y in corners) + ")"


# 4 ha less a hole of 1 ha, and a second part of 1 ha
STAND = (
    f"MULTIPOLYGON(({ring(0, 0, 200, 200)},{ring(50, 50, 150, 150)}),({ring(300, 0, 400, 100)}))"
)


def positions(layer):
    return np.array([tuple(f.geometry().asPoint()) for f in layer.getFeatures()])


def with_marks(plots, formula):
    settings = {"FIELD_NAME": "v", "FIELD_TYPE": 0, "FIELD_PRECISION": 9, "FORMULA": formula}
    return run("native:fieldcalculator", INPUT=plots, **settings)["OUTPUT"]


@pytest.mark.parametrize("design", range(6))
def test_plots_lie_in_the_stand_and_give_its_total(design):
    boundary = polygon_layer(STAND)
    drawn = run("drawplots", BOUNDARY=boundary, SIZE=50, DESIGN=design, SEED=1)
    plots, count = drawn["OUTPUT"], drawn["SAMPLE_SIZE"]
    assert design in (1, 3, 5) or count == 50
    assert cells(plots, "plot") == list(range(1, count + 1))
    assert column(plots, "density") == pytest.approx(50 / 40_000)
    assert all(QgsGeometry.fromWkt(STAND).contains(f.geometry()) for f in plots.getFeatures())
    settings = {"MARK": "v", "PROBABILITY": "density", "BOUNDARY": boundary, "DESIGN": design}
    expected = {"EXPECTED_SIZE": 50} if design == 1 else {}
    log, marked = Recorder(), with_marks(plots, f"$x - {LEFT}")
    result = run("estimateareatotal", log, INPUT=marked, **settings, **expected)
    assert result["TOTAL"] == pytest.approx(4 * column(marked, "v").mean())
    assert abs(result["TOTAL"] - (3 * 100 + 350)) < 4 * result["TOTAL_SE"]
    assert log.codes == ({"narrow-interval"} if design in (3, 4) else set())


@pytest.mark.parametrize(("crs", "unit"), [("EPSG:4326", 1), ("EPSG:3857", 1), ("feet", 0.3048)])
def test_degrees_and_feet_give_the_same_total(crs, unit):
    target = "PROJ4:+proj=utm +zone=32 +datum=WGS84 +units=ft" if crs == "feet" else crs
    boundary = run("native:reprojectlayer", INPUT=polygon_layer(STAND), TARGET_CRS=target)["OUTPUT"]
    plots = run("drawplots", BOUNDARY=boundary, SIZE=20, SEED=2)["OUTPUT"]
    assert plots.crs() == boundary.crs()
    assert column(plots, "density") == pytest.approx(20 / 40_000 * unit**2)
    settings = {"INPUT": with_marks(plots, "100"), "MARK": "v", "PROBABILITY": "density"}
    for area_unit, area in enumerate((4, 9.884215, 40_000 / unit**2)):
        result = run(
            "estimateareatotal", BOUNDARY=polygon_layer(STAND), AREA_UNIT=area_unit, **settings
        )
        assert (result["TOTAL"], result["MEAN"]) == pytest.approx((100 * area, 100))


def test_rasters_give_the_optimal_density(tmp_path):
    mean = write_raster(tmp_path / "mean.tif", np.array([[3.0, 15.0]]), LEFT, BOTTOM + 200, 200)
    spread = np.repeat([[4.0, 4.0, 20.0, 20.0]], 2, axis=0)
    sd = write_raster(tmp_path / "sd.tif", spread, LEFT, BOTTOM + 200, 100)
    settings = {"BOUNDARY": polygon_layer(STAND), "SIZE": 40, "SEED": 3, "MEAN_RASTER": mean}
    result = run("drawplots", **settings, SD_RASTER=sd, DENSITY_RASTER=tmp_path / "density.tif")
    east = positions(result["OUTPUT"])[:, 0] > LEFT + 200
    assert east.sum() == 25
    assert column(result["OUTPUT"], "density") == pytest.approx(np.where(east, 25, 5) / 10_000)
    raster = read_raster(result["DENSITY_RASTER"])
    assert np.nansum(raster.values) * raster.transform[1] ** 2 == pytest.approx(40)


def test_a_survey_maps_the_stand_and_the_map_guides_the_next_survey(tmp_path):
    settings = {"BOUNDARY": polygon_layer(STAND), "SIZE": 40, "SEED": 4}
    formula, log = f"$x - {LEFT}", Recorder()
    first = with_marks(run("drawplots", **settings)["OUTPUT"], formula)
    sample = {"MARK": "v", "PROBABILITY": "density", "BOUNDARY": settings["BOUNDARY"]}
    files = {"OUTPUT": tmp_path / "map.tif", "OUTPUT_RMSE": tmp_path / "rmse.tif"}
    maps = run("predictraster", INPUT=first, PIXEL_SIZE=5, **sample, **files)
    rasters = {"MEAN_RASTER": maps["OUTPUT"], "SD_RASTER": maps["OUTPUT_RMSE"]}
    second = with_marks(run("drawplots", log, **settings, **rasters)["OUTPUT"], formula)
    # As independent plots, whose variance shows what the density alone gains.
    before, after = (run("estimateareatotal", INPUT=p, DESIGN=0, **sample) for p in (first, second))
    assert run("estimateareatotal", log, INPUT=second, **sample)["TOTAL"] == after["TOTAL"]
    assert after["TOTAL_SE"] < before["TOTAL_SE"] / 2
    assert after["TOTAL"] == pytest.approx(650, rel=0.1)
    assert log.warnings == []


def test_an_even_density_has_a_raster_too(tmp_path):
    result = run(
        "drawplots", BOUNDARY=polygon_layer(STAND), SIZE=8, DENSITY_RASTER=tmp_path / "d.tif"
    )
    raster = read_raster(result["DENSITY_RASTER"])
    assert np.nansum(raster.values) * raster.transform[1] ** 2 == pytest.approx(8)


def test_a_raster_that_misses_the_stand_is_reported(tmp_path):
    settings, log = {"BOUNDARY": polygon_layer(STAND), "SIZE": 9}, Recorder()
    part = write_raster(tmp_path / "part.tif", np.ones((2, 2)), LEFT, BOTTOM + 200, 100)
    run("drawplots", log, **settings, MEAN_RASTER=part)
    assert "25 %" in log.said("density-gaps")
    away = write_raster(tmp_path / "away.tif", np.ones((2, 2)), 0, 0, 100)
    with pytest.raises(QgsProcessingException, match="no value above zero inside"):
        run("drawplots", **settings, MEAN_RASTER=away)


def test_plots_outside_are_named_and_left_out(tmp_path):
    xy = np.array([[10, 10], [0, 100], [350, 50], [100, 100]]) + np.array([LEFT, BOTTOM])
    plots, log = point_layer(xy, v=[10.0, 20.0, 60.0, 999.0], kind=["a", "a", "b", "b"]), Recorder()
    settings = {"INPUT": plots, "MARK": "v", "DOMAIN": "kind", "REPORT": tmp_path / "r.html"}
    result = run("estimateareatotal", log, BOUNDARY=polygon_layer(STAND), **settings)
    assert column(result["OUTPUT"], "total") == pytest.approx([40, 80, 120])
    assert column(result["OUTPUT"], "mean") == pytest.approx([15, 60, 30])
    assert "4" in log.said("plot-outside")
    assert "Mean per ha" in (tmp_path / "r.html").read_text(encoding="utf-8")
    with pytest.raises(QgsProcessingException, match='0 of the plots with "v" lie inside'):
        run("estimateareatotal", BOUNDARY=polygon_layer(STAND, crs="EPSG:32633"), **settings)
