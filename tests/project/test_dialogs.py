"""What the dialogs open with, how much they show, and where their Help buttons lead."""

import re
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsLayerTreeModel,
    QgsProcessingParameterDefinition,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import Qt

from designmap.algorithms.shared.suggestions import suggest
from designmap.gis.style.styling import raster_style
from designmap.plugin import example
from designmap.report import palettes
from designmap.report.markdown import markdown_page
from tests.support import Recorder, point_layer, polygon_layer, run, table_layer, write_raster
from tools import ROOT, qgis_session

RANDOM = np.random.default_rng(1)
XY = RANDOM.uniform(0, 100, (40, 2)) + np.array([500_000, 5_000_000])
ROWS = np.arange(1, 41)
SIZES = RANDOM.uniform(10, 30, 40).round(1)
SAMPLED = np.where(ROWS % 3 == 0, SIZES, np.nan)


@pytest.fixture(autouse=True)
def toolbox(qgis_app):
    qgis_session.start()
    yield
    QgsProject.instance().clear()


def algorithm(name):
    return QgsApplication.processingRegistry().algorithmById(f"designmap:{name}")


def algorithms():
    return QgsApplication.processingRegistry().providerById("designmap").algorithms()


def named(name, layer):
    layer.setName(name)
    return layer


def square(name, side, left=500_000):
    corners = [(0, 0), (side, 0), (side, side), (0, side), (0, 0)]
    ring = ", ".join(f"{left + x} {5_000_000 + y}" for x, y in corners)
    return named(name, polygon_layer(f"POLYGON(({ring}))"))


def raster(name, folder, left=500_000):
    write_raster(folder / f"{name}.tif", np.ones((10, 10)), left, 5_000_100, 10)
    return QgsRasterLayer(str(folder / f"{name}.tif"), name)


def suggested(name, *layers):
    """With the layers' names in place of their ids."""
    text = repr(suggest(algorithm(name), layers))
    for layer in layers:
        text = text.replace(layer.id(), layer.name())
    return eval(text)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"height_m": SIZES, "dbh_cm": SIZES}, {"MARK": "height_m", "PROXY": ["dbh_cm"]}),
        ({"BHD": SIZES, "Höhe": SAMPLED}, {"MARK": "Höhe", "PROXY": ["BHD"]}),
        ({"est_height": SIZES, "height": SAMPLED}, {"MARK": "height"}),
        ({"h1": SIZES, "h2": SIZES}, {}),
        ({"zinc": SIZES, "x": XY[:, 0]}, {}),
        ({"dbh": SIZES}, {"MARK": "dbh"}),
        ({"plot": ROWS, "height": SIZES}, {"MARK": "height"}),
        ({"plot": ROWS % 5, "mean_dbh": SIZES, "vol_ha": SIZES}, {"MARK": "vol_ha"}),
        (
            {"plot": ROWS // 5, "essence": ["a", "b"] * 20, "h": SAMPLED},
            {"MARK": "h", "PLOT": "plot", "GROUP": "essence"},
        ),
    ],
)
def test_fields_are_chosen_by_what_they_are_and_left_empty_in_doubt(columns, expected):
    trees = named("trees", point_layer(XY, id=ROWS, **columns))
    assert suggested("predictpoints", trees) == {"INPUT": "trees", **expected}


def test_a_girth_is_not_offered_as_the_diameter():
    assert "DIAMETER" not in suggested("summariseplots", table_layer(girth=SIZES))


def test_layers_are_chosen_by_shape_content_and_place(tmp_path):
    trees = named("trees", point_layer(XY, height=SAMPLED))
    result = named("result", point_layer(XY, height=SAMPLED, pred=SIZES, rmse=SIZES))
    others = [named("wells", point_layer(XY, depth=SIZES)), table_layer(height=SIZES), result]
    others += [square("county", 9000), square("pond", 20), square("far", 100, 600_000)]
    others += [raster("lidar_dem", tmp_path), raster("other_chm", tmp_path, 600_000)]
    expected = {"INPUT": "trees", "MARK": "height"}
    assert suggested("predictraster", *others, trees) == expected
    others += [square("outline", 100), raster("chm", tmp_path)]
    expected.update(BOUNDARY="outline", PROXY_RASTERS=["chm"])
    assert suggested("predictraster", *others, trees) == expected
    assert "BOUNDARY" not in suggested("predictraster", *others, square("second", 101), trees)


def test_every_dialog_can_be_filled_from_no_layers_and_from_both_examples():
    for _ in range(2):
        example.open_stand()
        example.open_estate()
    layers = QgsProject.instance().layerTreeRoot().findLayers()
    for each in algorithms():
        assert suggest(each, []) == {}
        values = suggest(each, [node.layer() for node in layers])
        assert all(map(each.parameterDefinition, values))
    assert suggested("compileinventory", *(node.layer() for node in layers)) == {
        "INPUT": "Tally (simulated)",
        "PLOT": "plot_id",
        "DIAMETER": "dbh_cm",
        "HEIGHT": "height_m",
        "GROUP": "species",
        "PLOTS": "Plots (simulated)",
        "STANDS": "Stands (simulated)",
        "STAND": "stand",
        "PROXY_RASTERS": ["Canopy height (simulated)"],
    }


def test_only_the_example_brings_a_plot_size():
    example.open_estate()
    own = QgsProject.instance().addMapLayer(table_layer(dbh=SIZES))
    (tally,) = QgsProject.instance().mapLayersByName("Tally (simulated)")
    assert example.tutorial_settings("compileinventory", tally.id())["PLOT_SIZE"] == 400
    assert example.tutorial_settings("compileinventory", own.id()) == {}


@pytest.mark.parametrize("name", ["predictpoints", "predictraster", "variogram"])
@pytest.mark.parametrize("field", ["tree_no", "running", "along", "h", "site_index"])
def test_an_id_a_row_number_or_a_coordinate_is_no_measurement(name, field):
    columns = {"tree_no": ROWS * 7, "running": ROWS, "along": XY[:, 1], "h": SIZES}
    layer = point_layer(XY, **columns, site_index=SIZES.round())
    log = Recorder()
    coarse = {"PIXEL_SIZE": 25} if name == "predictraster" else {}
    run(name, log, INPUT=layer, MARK=field, **coarse)
    assert (f'"{field}"' in log.said("not-a-measurement")) == (field not in ("h", "site_index"))


def test_an_id_is_no_diameter():
    log = Recorder()
    run("summariseplots", log, INPUT=table_layer(tree=ROWS), DIAMETER="tree", PLOT_SIZE=400)
    assert "DIAMETER" in log.said("not-a-measurement")


def in_view(each):
    advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    inputs = [p for p in each.parameterDefinitions() if not p.isDestination()]
    return [p for p in inputs if not p.flags() & advanced]


@pytest.mark.parametrize(
    ("name", "most", "needed"),
    [
        ("predictpoints", 9, {"INPUT", "MARK", "FUNCTION"}),
        ("predictraster", 9, {"INPUT", "MARK", "FUNCTION"}),
        ("predictstands", 9, {"INPUT", "MARK", "STANDS"}),
        ("compileinventory", 16, {"INPUT", "DIAMETER", "PLOT_SIZE"}),
    ],
)
def test_few_settings_are_in_view(name, most, needed):
    names = {parameter.name() for parameter in in_view(algorithm(name))}
    assert len(names) <= most and needed <= names


def test_labels_leave_the_papers_terms_to_the_help():
    for each in algorithms():
        for parameter in each.parameterDefinitions():
            label = parameter.description().lower()
            assert not re.search(r"\b((?<!decimal )mark|prox(y|ies)|domain)s?\b", label)


def test_a_raster_goes_beneath_the_points_and_above_earlier_maps(tmp_path):
    project = QgsProject.instance()
    layers = [named("a", point_layer(XY)), raster("old", tmp_path), named("b", point_layer(XY))]
    for layer in [*layers, raster("new", tmp_path)]:
        project.addMapLayer(layer)
    raster_style(palettes.VALUES, 1, 2, "Height (m)")(layer)
    order = [node.name() for node in project.layerTreeRoot().children()]
    assert order == ["b", "a", "new", "old"] and project.count() == 4
    model = QgsLayerTreeModel(project.layerTreeRoot())
    first = model.layerLegendNodes(project.layerTreeRoot().findLayer(layer))[0]
    assert first.data(Qt.ItemDataRole.DisplayRole) == "Height (m)"


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.addresses, self.ids, self.text = [], set(), ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.addresses += [value for key, value in attributes if key in ("href", "src")]
        self.ids |= {value for key, value in attributes if key == "id"}

    def handle_data(self, data):
        self.text += f" {data} "


def check_manual(folder):
    """Every page has all the words of its source, and its links and pictures lead somewhere."""
    for source in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        path = folder / source.relative_to(ROOT).with_suffix(".html")
        page = Parsed(path)
        prose = re.sub(r"!\[.*?\]|(?<=\])\(\S+\)|```\w+", " ", source.read_text(encoding="utf-8"))
        assert set(re.findall("[a-z]{4,}", prose)) <= set(re.findall("[a-z]{4,}", page.text)), path
        assert "](" not in page.text and "|---" not in page.text and "```" not in page.text, path
        for address in (each for each in page.addresses if "://" not in each):
            file, _, anchor = address.partition("#")
            target = path.parent / file if file else path
            assert target.is_file() and (not anchor or anchor in Parsed(target).ids), address


def test_each_help_button_opens_a_web_page_that_names_the_algorithm():
    for each in algorithms():
        page = Path(url2pathname(urlparse(each.create().helpUrl()).path))
        text = " ".join(Parsed(page).text.split())
        assert each.displayName() in text or each.name() in text, page.name
    check_manual(page.parents[1])


def test_markdown_becomes_the_html_that_it_means():
    text = "# A *b*\n\n3. x < **y**\n   z\n\n   ```sh\n   a *b*\n   ```\n4. [`c`](d)\n\n"
    text += "| e | f |\n|---|---|\n| `g\\|h` | 2 * 3 * 4 ![i](j) |\n"
    assert markdown_page(text, str.upper).split("<body>\n")[1].splitlines()[:-1] == [
        '<h1 id="a-b">A <i>b</i></h1>',
        '<ol start="3"><li><p>x &lt; <b>y</b>',
        "z</p>",
        "<pre>a *b*",
        '</pre></li><li><p><a href="D"><code>c</code></a></p></li></ol>',
        "<table><tr><th>e</th><th>f</th></tr><tr><td><code>g|h</code></td>"
        '<td>2 * 3 * 4 <img src="J" alt="i"></td></tr></table>',
    ]


def test_tops_open_with_the_one_boundary_that_fits_the_canopy_model(tmp_path):
    canopy, near, far = raster("chm", tmp_path), square("near", 90), square("far", 90, 600_000)
    assert suggested("findtrees", far, near, canopy) == {"BOUNDARY": "near", "CANOPY": "chm"}
    assert suggested("findtrees", near, square("too", 80), canopy) == {"CANOPY": "chm"}
    assert suggested("findtrees", square("corner", 20), canopy) == {"CANOPY": "chm"}
