"""The cases of real layers and outputs, tried on every algorithm that they can reach."""

import re
import warnings

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsVectorLayer

from designmap.plugin.provider import algorithm_classes
from tests.field_stand import FILES
from tests.support import Recorder, point_layer, polygon_layer, read_raster, run, write_raster
from tests.whole_toolbox import (
    CORNER,
    HEIGHTS,
    SETTINGS,
    XY,
    contents,
    full_disk,
    output_suffixes,
    run_job,
    square,
)

BOUNDED = ["predictraster", "drawplots", "estimateareatotal", "selectionbias"]
READERS = [
    name for name in SETTINGS if name not in ("drawplots", "simulatepopulation", "importtable")
]
HOSTILE = "=<i>\"h\"</i> & 'x' {0} %s"


def every(names):
    return pytest.mark.parametrize("name", names)


def every_quick(names):
    """Without the fit that takes seconds, for cases that shared code alone handles."""
    return every([name for name in names if name != "selectionbias"])


@pytest.fixture(autouse=True)
def no_numerical_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        yield


def numbers_of(result):
    """Every number that a run returns or writes to its main output."""
    output = result["OUTPUT"]
    if isinstance(output, str):
        written = read_raster(output).values.ravel().tolist()
    else:
        names = [name for name in output.fields().names() if name != "height"]
        written = [feature[name] for feature in output.getFeatures() for name in names]
    return [value for value in (*result.values(), *written) if isinstance(value, float)]


def all_outputs(name, folder):
    return {key: folder / f"{key} é.{suffix}" for key, suffix in output_suffixes(name).items()}


def reprojected(layer, crs):
    return run("native:reprojectlayer", INPUT=layer, TARGET_CRS=crs)["OUTPUT"]


def test_the_jobs_cover_the_toolbox():
    assert {algorithm.ID for algorithm in algorithm_classes()} == set(SETTINGS)


@every([name for name in READERS if "PLOT" not in SETTINGS[name]])
def test_a_table_without_geometry_points_to_the_import(name):
    with pytest.raises(QgsProcessingException, match="importtable"):
        run_job(name, INPUT=FILES / "excel_german.csv")


@every(READERS)
def test_text_in_a_mark_is_named(name):
    heights = [*map(str, HEIGHTS[:-1]), ">30"]
    with pytest.raises(QgsProcessingException, match=r'row 40 \(">30"'):
        run_job(name, INPUT=point_layer(XY, height=heights))


@every(READERS)
def test_text_marks_multipoints_and_degrees_change_no_number(name):
    texts = [f"{height}".replace(".", ",") for height in HEIGHTS]
    layer = run("native:promotetomulti", INPUT=point_layer(XY, height=texts))["OUTPUT"]
    found = numbers_of(run_job(name, INPUT=reprojected(layer, "EPSG:4326")))
    np.testing.assert_allclose(found, numbers_of(run_job(name)), rtol=1e-3, atol=1e-4)


# The first writes no numbers; the second leaves out a tree of no height too, since it has no top.
@every_quick([name for name in READERS if name not in ("placetrees", "findtrees")])
@pytest.mark.parametrize("mark", [None, np.inf])
def test_an_empty_mark_is_never_zero(name, mark):
    zero = numbers_of(run_job(name, INPUT=point_layer(XY, height=[*HEIGHTS[:-1], 1e-9])))
    try:
        result = run_job(name, INPUT=point_layer(XY, height=[*HEIGHTS[:-1], mark]))
    except QgsProcessingException as error:
        assert "row 40" in str(error)
    else:
        assert numbers_of(result) != pytest.approx(zero, abs=1e-6)


@every_quick(READERS)
def test_a_row_without_geometry_is_told(name):
    log = Recorder()
    try:
        run_job(name, log, INPUT=point_layer([*XY[:-1], None], height=HEIGHTS))
    except QgsProcessingException as error:
        log.warnings = [str(error)]
    assert "row 40" in " ".join(log.warnings)


@every(READERS)
@pytest.mark.parametrize(
    ("xy", "heights"),
    [
        (np.column_stack([XY[:, 0], np.full(40, XY[0, 1])]), HEIGHTS),
        (CORNER + (XY - CORNER)[:, [0, 0]], HEIGHTS),
        (np.repeat(XY[:20], 2, axis=0), HEIGHTS),
        (np.repeat(XY[:1], 40, axis=0), HEIGHTS),
        (XY, np.full(40, 20.1)),
    ],
    ids=["on a line", "on a diagonal", "in pairs", "at one place", "constant marks"],
)
def test_degenerate_stands_give_finite_numbers_or_a_plain_refusal(name, xy, heights):
    try:
        result = run_job(name, INPUT=point_layer(xy, height=heights), REPORT="TEMPORARY_OUTPUT")
    except QgsProcessingException as error:
        assert "Traceback" not in str(error)
        may_refuse = name in ("variogram", "selectionbias", "findtrees")
        assert np.ptp(xy, axis=0).max() == 0 or may_refuse, error
    else:
        assert np.isfinite(numbers_of(result)).all()


@every_quick(BOUNDED)
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_a_boundary_in_another_crs_changes_no_number(name, crs):
    boundary = polygon_layer(square())
    found = numbers_of(run_job(name, BOUNDARY=reprojected(boundary, crs), DESIGN=0))
    expected = numbers_of(run_job(name, BOUNDARY=boundary, DESIGN=0))
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-4)


@every([name for name in BOUNDED if name != "drawplots"])
def test_a_boundary_elsewhere_is_refused(name):
    with pytest.raises(QgsProcessingException, match=r"(?i)boundary"):
        run_job(name, BOUNDARY=polygon_layer(square(CORNER + 50_000)))


@every_quick(BOUNDED)
def test_a_boundary_that_crosses_itself_is_repaired_whole(name):
    def polygons(*rings):
        texts = (",".join(f"{x} {y}" for x, y in CORNER + np.array(ring)) for ring in rings)
        return polygon_layer(*(f"POLYGON(({text}))" for text in texts))

    west, east = [(-50, 0), (-50, 100), (-20, 50)], [(130, -200), (130, 300), (-20, 50)]
    bow_tie = polygons([west[0], west[1], east[0], east[1], west[0]])
    log = Recorder()
    found = run_job(name, log, BOUNDARY=bow_tie, DESIGN=0)
    expected = run_job(name, BOUNDARY=polygons([*west, west[0]], [*east, east[0]]), DESIGN=0)
    assert "invalid polygon" in " ".join(log.warnings)
    np.testing.assert_allclose(numbers_of(found), numbers_of(expected), rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "parameter"), [("predictraster", "PROXY_RASTER"), ("drawplots", "MEAN_RASTER")]
)
def test_a_raster_elsewhere_is_refused(tmp_path, name, parameter):
    raster = write_raster(tmp_path / "far.tif", np.ones((9, 9)), *(CORNER + 5000), 10)
    with pytest.raises(QgsProcessingException, match="overlap|cover"):
        run_job(name, **{parameter: raster})


@every(READERS)
def test_hostile_names_and_values_stay_text(tmp_path, name):
    layer = point_layer(XY, **{HOSTILE: HEIGHTS, "kind": [HOSTILE, "<script>"] * 20})
    layer.setName("<script>")
    fields = {"MARK": HOSTILE, "SIZE_FIELD": HOSTILE if name == "drawsample" else None}
    outputs = all_outputs(name, tmp_path)
    run_job(name, INPUT=layer, DOMAIN="kind", **fields, **outputs)
    if "REPORT" in outputs:
        report = outputs["REPORT"].read_text(encoding="utf-8")
        assert "&lt;i&gt;" in report
        assert not re.search("<i>|<script", report)


@every_quick(SETTINGS)
def test_a_full_disk_changes_no_output(tmp_path, name):
    outputs = all_outputs(name, tmp_path)
    run_job(name, **outputs)
    before = contents(tmp_path)
    assert {path.name for path in outputs.values()} <= set(before)
    room = max(map(len, before.values())) // 2
    with pytest.raises(QgsProcessingException, match="could not be written"), full_disk(room):
        run_job(name, **outputs)
    assert contents(tmp_path) == before


@every(SETTINGS)
def test_a_folder_that_cannot_be_made_is_named(tmp_path, name):
    (tmp_path / "taken").write_text("a file")
    with pytest.raises(QgsProcessingException, match=r"taken.* could not be written"):
        run_job(name, **all_outputs(name, tmp_path / "taken"))


@every_quick(SETTINGS)
@pytest.mark.parametrize("suffix", ["shp", "geojson", "csv"])
def test_every_format_opens_again(tmp_path, name, suffix):
    if name == "predictraster":
        other = {"shp": "asc", "geojson": "img", "csv": "gpkg"}[suffix]
        assert QgsRasterLayer(run_job(name, OUTPUT=tmp_path / f"é 1.{other}")["OUTPUT"]).isValid()
    else:
        layer = QgsVectorLayer(run_job(name, OUTPUT=tmp_path / f"é 1.{suffix}")["OUTPUT"])
        assert layer.featureCount() > 0


@every([name for name in SETTINGS if name != "simulatepopulation"])
def test_no_output_may_be_an_input(tmp_path, name):
    path = tmp_path / "input.gpkg"
    layer = polygon_layer(square()) if name == "drawplots" else point_layer(XY, height=HEIGHTS)
    run("native:savefeatures", INPUT=layer, OUTPUT=path)
    source = "BOUNDARY" if name == "drawplots" else "INPUT"
    for output, suffix in output_suffixes(name).items():
        if suffix == "xlsx":  # that is added to any other name
            continue
        with pytest.raises(QgsProcessingException, match="also an input"):
            run_job(name, **{source: path, output: path})


@every(SETTINGS)
def test_cancelling_leaves_nothing(tmp_path, name):
    log = Recorder()
    log.progressChanged.connect(lambda percent: percent >= 30 and log.cancel())
    run_job(name, log, **all_outputs(name, tmp_path))
    assert log.isCanceled()
    assert contents(tmp_path) == {}
