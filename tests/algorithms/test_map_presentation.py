"""Reports, and the names and styles that loaded layers get."""

import re
import sys
from itertools import permutations

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
)

from tests import plain
from tests.support import Recorder, point_layer, run

XY, DBH, HEIGHTS = plain.stand(1, 60)
AWKWARD = '<b>h"$\\x$'


@pytest.fixture
def trees():
    marks = {AWKWARD: np.where(np.arange(60) < 40, HEIGHTS, np.nan)}
    tall = np.where(plain.naslund(DBH) < HEIGHTS, "<script>$", "_oak")
    return point_layer(XY, dbh=DBH, species=tall, **marks)


def load(name, **parameters):
    import processing

    project = QgsProject.instance()
    project.removeAllMapLayers()
    processing.runAndLoadResults(f"designmap:{name}", {"OUTPUT": "TEMPORARY_OUTPUT", **parameters})
    return {layer.name(): layer for layer in project.mapLayers().values()}


@pytest.mark.parametrize(
    ("name", "figures"), [("predictpoints", 3), ("predictraster", 2), ("comparemethods", 2)]
)
def test_a_report_stands_alone_and_keeps_users_text_as_text(trees, tmp_path, name, figures):
    path = tmp_path / "report.html"
    results = run(name, INPUT=trees, MARK=AWKWARD, PROXY="dbh", GROUP="species", REPORT=path)
    html = path.read_text(encoding="utf-8")
    assert results["REPORT"] == str(path) and results["METHOD"][:30] in html
    assert re.findall(r'(?:src|href)="(.{10})', html) == ["data:image"] * figures
    assert "<script>" not in html and "<b>h" not in html and "&lt;b&gt;h" in html
    assert f"qgis_process run designmap:{name}" in html


def test_a_report_is_made_when_no_point_is_near_enough_to_be_predicted(trees, tmp_path):
    run("predictpoints", INPUT=trees, MARK=AWKWARD, MAX_DISTANCE=1e-3, REPORT=tmp_path / "r.html")
    assert "20 points lie beyond" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_without_matplotlib_the_report_has_no_figures(trees, tmp_path, monkeypatch):
    for name in ("matplotlib", "matplotlib.figure", "matplotlib.backends.backend_agg"):
        monkeypatch.setitem(sys.modules, name, None)
    run("predictpoints", INPUT=trees, MARK=AWKWARD, ERROR=1, REPORT=tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<img" not in html and "Matplotlib is not installed" in html and "Warnings" in html


def test_points_arrive_coloured_with_the_measured_ones_ringed(trees):
    layer = load("predictpoints", INPUT=trees, MARK=AWKWARD, PROXY="dbh")[f"Predicted {AWKWARD}"]
    for style in ("Prediction", "RMSE"):
        assert layer.styleManager().setCurrentStyle(style)
        renderer, context, colours = layer.renderer().clone(), QgsRenderContext(), set()
        renderer.startRender(context, layer.fields())
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            symbols = renderer.symbolsForFeature(feature, context)
            assert len(symbols) == 1 + feature["measured"]
            colours.add(symbols[0].color().name())
        renderer.stopRender(context)
        assert len(colours) >= 3
    QgsProject.instance().removeAllMapLayers()


def test_rasters_arrive_with_a_ramp_each_over_their_values(trees):
    layers = load(
        "predictraster", INPUT=trees, MARK="dbh", FUNCTION=1, OUTPUT_RMSE="TEMPORARY_OUTPUT"
    )
    assert sorted(layers) == ["Predicted dbh", "RMSE of dbh"]
    lowest = set()
    for layer in layers.values():
        items = layer.renderer().shader().rasterShaderFunction().colorRampItemList()
        cells = layer.dataProvider().bandStatistics(1)
        span = (cells.minimumValue, cells.maximumValue)
        assert (items[0].value, items[-1].value) == pytest.approx(span)
        lowest.add(items[0].color.name())
    assert len(lowest) == 2
    shown = QgsProject.instance().layerTreeRoot().checkedLayers()
    assert [layer.name() for layer in shown] == ["Predicted dbh"]
    QgsProject.instance().removeAllMapLayers()


def test_the_legend_of_predicted_points_says_what_it_shows():
    heights = np.where(np.arange(60) < 40, HEIGHTS, np.nan)
    trees = point_layer(XY, dbh=DBH, height_m=heights)
    (layer,) = load("predictpoints", INPUT=trees, MARK="height_m", PROXY="dbh").values()
    for style, part in (("Prediction", "prediction"), ("RMSE", "RMSE")):
        layer.styleManager().setCurrentStyle(style)
        assert layer.renderer().rootRule().children()[0].label().endswith(f"(m): {part}")


@pytest.mark.parametrize("styled_first", [0, 1])
@pytest.mark.parametrize("tree", list(permutations(range(3))))
def test_the_error_map_lies_between_points_and_map_however_they_are_loaded(tree, styled_first):
    project, context, log = QgsProject(), QgsProcessingContext(), Recorder()
    names = ("OUTPUT", "OUTPUT_RMSE")
    outputs = {
        name: QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project) for name in names
    }
    points = point_layer([(0, 0), (10, 0), (0, 10)], height=[10.0, 12, 15])
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("designmap:predictraster")
    settings = {"INPUT": points, "MARK": "height", "PIXEL_SIZE": 1, **outputs}
    results, _ = algorithm.run(settings, context, log)
    files = [results[name] for name in names]
    layers = [*map(QgsRasterLayer, files), points]
    project.addMapLayers(layers, False)
    for index in tree:
        project.layerTreeRoot().addLayer(layers[index])
    for index in (styled_first, 1 - styled_first):
        details = context.layerToLoadOnCompletionDetails(files[index])
        details.postProcessor().postProcessLayer(layers[index], context, log)
    nodes = project.layerTreeRoot().children()
    assert [node.layer() for node in nodes] == layers[::-1]
    assert [node.itemVisibilityChecked() for node in nodes] == [True, False, True]
