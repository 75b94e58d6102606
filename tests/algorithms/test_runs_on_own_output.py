"""Several runs on one layer: each has its own headings, and its map shows its own numbers."""

import numpy as np
import pytest
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsProject
from qgis.PyQt.QtCore import QSize

from tests.estate import ORIGIN, box
from tests.support import point_layer, polygon_layer

MARKS = ("height_m", "volume_m3_ha", "height_m")
CHAINS = {  # the input that takes the last run's layer, and the output that gives it
    "predictstands": ("STANDS", "OUTPUT"),
    "estimateareatotal": ("BOUNDARY", "STANDS"),
    "predictpoints": ("INPUT", "OUTPUT"),
}


def load(algorithm, **changes):
    import processing  # only once QGIS has started

    rng = np.random.default_rng(1)
    values = {"height_m": rng.normal(20, 3, 40), "volume_m3_ha": rng.normal(300, 50, 40)}
    given, output = CHAINS[algorithm]
    job = {
        given: polygon_layer(box(0, 0, 100, 100), box(100, 0, 100, 100), name=["A", "B"]),
        "INPUT": point_layer(rng.uniform(1, (199, 99), (40, 2)) + ORIGIN, **values),
        "OUTPUT": "TEMPORARY_OUTPUT",
        output: "TEMPORARY_OUTPUT",
    }
    if algorithm != "predictpoints":
        job["STAND"] = "name"
    results = processing.runAndLoadResults(f"designmap:{algorithm}", {**job, **changes})
    return QgsProject.instance().mapLayer(results[output])


def picture(*layers, width=300):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setExtent(layers[0].extent().buffered(-2))  # outlines add up
    settings.setOutputSize(QSize(width, width // 2))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    pixels = np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8)
    return pixels.reshape(width // 2, width, 4)[:, : width // 2 - 3].astype(int)


def chain(algorithm):
    layers = [load(algorithm, MARK=MARKS[0])]
    for mark in MARKS[1:]:
        layers.append(load(algorithm, MARK=mark, **{CHAINS[algorithm][0]: layers[-1]}))
    return layers


@pytest.fixture(autouse=True)
def empty_project():
    yield
    QgsProject.instance().clear()


@pytest.mark.parametrize("algorithm", CHAINS)
def test_headings_differ_and_name_the_value_and_its_unit(algorithm):
    first, second, third = ([f.displayName() for f in each.fields()] for each in chain(algorithm))
    assert sum("(m³" in heading for heading in second[len(first) :]) >= 4
    assert len(set(third)) == len(third)


@pytest.mark.parametrize("algorithm", ["predictstands", "estimateareatotal"])
def test_a_map_hides_the_numbers_of_the_maps_beneath(algorithm):
    first, second, _ = chain(algorithm)
    for top, beneath in ((first, second), (second, first)):
        alone = picture(top)
        assert alone[..., :3].min(axis=2).max() == 255  # the white halo of a number
        assert np.abs(picture(top, beneath) - alone).max() == 0


def test_a_number_is_left_out_where_it_does_not_fit():
    small = picture(load("predictstands", MARK="volume_m3_ha"), width=30)
    assert small[2:-2, 2:, :3].min(axis=2).max() < 255


def test_every_value_has_its_styles():
    layer = load("predictstands", MARK="height_m", MARKS=["volume_m3_ha"])
    pictures = set()
    for name in layer.styleManager().styles():
        layer.styleManager().setCurrentStyle(name)
        title = layer.renderer().rootRule().children()[0].label()
        assert ("m³/ha" in title) == name.startswith("volume")
        pictures.add(picture(layer).tobytes())
    assert len(pictures) == 4
