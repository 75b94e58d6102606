"""No step of a model overwrites what another step reads."""

import shutil
from itertools import combinations, product

import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildDependency,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
    QgsVectorLayer,
)

from designmap.algorithms.shared import parameters as p
from designmap.algorithms.shared.base import Algorithm
from designmap.plugin.models import shipped_models
from tests.support import Recorder, point_layer, run
from tests.whole_toolbox import contents
from tools import ROOT, simulate_estate
from tools.build_models import Model, parameter_of

STAND_MODEL = "Tally and canopy model to stand heights"
TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture
def estate(tmp_path):
    for file in (ROOT / "resources" / "examples").glob("simulated_estate*"):
        shutil.copy(file, tmp_path)
    # QGIS saves a raster's statistics beside it when it first opens it, whatever then runs.
    assert QgsRasterLayer(str(tmp_path / simulate_estate.CANOPY_FILE)).isValid()
    return simulate_estate.model_settings(tmp_path)


@pytest.fixture
def steps_run(monkeypatch):
    """The algorithms that got as far as their work."""
    started = []
    process = Algorithm._process

    def noting(algorithm, job):
        started.append(algorithm.ID)
        return process(algorithm, job)

    monkeypatch.setattr(Algorithm, "_process", noting)
    return started


def run_model(model, job, **options):
    import processing

    return processing.run(model, job, **options)


def refusal(model, job):
    """What the log says of a run that fails: QGIS's own exception names only the step."""
    log = Recorder()
    with pytest.raises(QgsProcessingException) as error:
        run_model(model, job, feedback=log)
    return " ".join([str(error.value), *log.warnings])


def outputs_of(model):
    return {each.name(): each for each in model.destinationParameterDefinitions()}


def shipped_jobs(estate):
    plots = {"INPUT": estate["PLOTS"], "BOUNDARY": estate["STANDS"]}
    cruise = dict.fromkeys(["HEIGHT", "PROXY", "PROBABILITY", "VALUE"], "plot_id")
    return {
        STAND_MODEL: estate,
        "3P cruise to height map and total": {**plots, **cruise},
        "Plots to stand map and total": {
            **plots,
            "MARK": "plot_id",
            "PROXY_RASTER": estate["PROXY_RASTERS"][0],
        },
    }


def test_every_output_of_every_shipped_model_against_every_input(tmp_path, estate, steps_run):
    canopy = str(tmp_path / "canopy.gpkg")  # a name that suits outputs of every kind
    gdal.Translate(canopy, estate["PROXY_RASTERS"][0], outputType=gdal.GDT_Float32).FlushCache()
    estate["PROXY_RASTERS"] = [canopy]
    before = contents(tmp_path)
    for shipped in shipped_models():
        model = QgsApplication.processingRegistry().createAlgorithmById(
            f"designmap:{shipped.name()}"
        )
        outputs = outputs_of(model)
        job = {**shipped_jobs(estate)[model.name()], **dict.fromkeys(outputs, TEMPORARY)}
        kinds = ("source", "vector", "raster", "multilayer", "file")
        inputs = [each.name() for each in model.parameterDefinitions() if each.type() in kinds]
        assert len(inputs) >= 2
        assert len(outputs) >= 4
        for source, output in product(inputs, outputs):
            path = job[source][0] if isinstance(job[source], list) else job[source]
            said = refusal(model, {**job, output: path})
            assert "also an input" in said, (source, output)
        for pair in combinations(outputs, 2):
            said = refusal(model, {**job, **dict.fromkeys(pair, str(tmp_path / "one.gpkg"))})
            assert "Two outputs" in said, pair
    assert steps_run == []
    after = contents(tmp_path)
    after.pop("canopy.gpkg.aux.xml", None)  # the statistics that QGIS notes on opening a raster
    assert after == before


@pytest.mark.parametrize("form", [QgsVectorLayer, QgsProcessingFeatureSourceDefinition])
def test_inputs_and_outputs_as_the_dialog_gives_them(estate, steps_run, form):
    stands = estate["STANDS"]
    job = {**estate, "STANDS": form(stands), "stands:Stand heights": TEMPORARY}
    job["plots:Plot values"] = QgsProcessingOutputLayerDefinition(stands)
    assert "also an input" in refusal(f"designmap:{STAND_MODEL}", job)
    assert steps_run == []


def test_a_model_reruns_to_other_tables_of_its_inputs_geopackage(tmp_path, estate):
    package = tmp_path / "estate.gpkg"
    run("native:savefeatures", INPUT=estate["STANDS"], OUTPUT=package, LAYER_NAME="stands")
    job = {**estate, "STANDS": f"{package}|layername=stands"}
    job["plots:Plot values"] = f"{package}|layername=plots"
    job["stands:Stand heights"] = f"{package}|layername=heights"
    context = QgsProcessingContext()
    for _ in range(2):
        run_model(f"designmap:{STAND_MODEL}", job, context=context, feedback=Recorder())
    assert "pred" in QgsVectorLayer(job["stands:Stand heights"]).fields().names()
    # The context still has the model's scopes, which must not count against a later run.
    later = {"SIZE": 5, "OUTPUT": estate["PLOTS"]}
    run_model("designmap:simulatepopulation", later, context=context, feedback=Recorder())
    job["plots:Plot values"] = job["STANDS"]
    assert "also an input" in refusal(f"designmap:{STAND_MODEL}", job)


def own_model(stands="STANDS"):
    """The tally is read by the first step only, the stands and the raster by the second only."""
    inputs = [
        parameter_of("importtable", "INPUT"),
        p.point_layer("PLOTS", "Plots", ""),
        parameter_of("predictstands", "STANDS"),
        parameter_of("predictstands", "PROXY_RASTERS"),
    ]
    model = Model("Mine", "", inputs)
    model.step("list", "importtable", {"OUTPUT": "List"}, INPUT="INPUT")
    layers = {"INPUT": "PLOTS", "STANDS": stands, "PROXY_RASTERS": "PROXY_RASTERS"}
    outputs = {"OUTPUT": "Stands", "REPORT": "Report"}
    model.step("stands", "predictstands", outputs, MARK="plot_id", **layers)
    dependency = QgsProcessingModelChildDependency()
    dependency.childId = "list"
    model.model.childAlgorithm("stands").setDependencies([dependency])
    model.model.updateDestinationParameters()
    return model.model


def own_job(model, estate):
    job = {key: estate[key] for key in ("INPUT", "PLOTS", "STANDS", "PROXY_RASTERS")}
    names = {each.description(): name for name, each in outputs_of(model).items()}
    return {**job, names["List"]: TEMPORARY, names["Stands"]: TEMPORARY}, names


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize(
    ("output", "source"),
    [("List", "STANDS"), ("List", "PLOTS"), ("Stands", "INPUT"), ("Report", "INPUT")],
)
def test_a_users_model(tmp_path, estate, steps_run, saved, output, source):
    model = own_model()
    if saved:
        model.toFile(str(tmp_path / "mine.model3"))
        model.setSourceFilePath(str(tmp_path / "mine.model3"))
    job, names = own_job(model, estate)
    before = contents(tmp_path)
    assert "also an input" in refusal(model, {**job, names[output]: estate[source]})
    assert steps_run == ([] if saved or output == "List" else ["importtable"])
    assert contents(tmp_path) == before


@pytest.mark.parametrize("as_layer", [False, True])
def test_a_list_of_rasters_in_a_model_that_is_not_saved(tmp_path, estate, as_layer):
    inputs = [p.point_layer("PLOTS", "Plots", ""), parameter_of("predictraster", "PROXY_RASTERS")]
    model = Model("Maps", "", inputs)
    fixed = {"INPUT": "PLOTS", "MARK": "height", "PIXEL_SIZE": 100, "FUNCTION": 1}
    model.step("a", "predictraster", {"OUTPUT": "With"}, PROXY_RASTERS="PROXY_RASTERS", **fixed)
    model.step("b", "predictraster", {"OUTPUT": "Without"}, **fixed)
    dependency = QgsProcessingModelChildDependency()
    dependency.childId = "a"
    model.model.childAlgorithm("b").setDependencies([dependency])
    model.model.updateDestinationParameters()
    (canopy,) = estate["PROXY_RASTERS"]
    names = {each.description(): name for name, each in outputs_of(model.model).items()}
    xy = [each.geometry().asPoint() for each in QgsVectorLayer(estate["PLOTS"]).getFeatures()]
    plots = point_layer(xy, QgsRasterLayer(canopy).crs().authid(), height=range(1, len(xy) + 1))
    job = {"PLOTS": plots, names["With"]: TEMPORARY, names["Without"]: canopy}
    job["PROXY_RASTERS"] = [QgsRasterLayer(canopy) if as_layer else canopy]
    assert "also an input" in refusal(model.model, job)


def test_a_layer_that_is_fixed_in_a_later_step(tmp_path, estate, steps_run):
    fixed = shutil.copy(estate["STANDS"], str(tmp_path / "fixed.geojson"))
    model = own_model(stands=fixed)
    model.toFile(str(tmp_path / "mine.model3"))
    model.setSourceFilePath(str(tmp_path / "mine.model3"))
    job, names = own_job(model, estate)
    assert "also an input" in refusal(model, {**job, names["List"]: fixed})
    assert steps_run == []


def test_a_copy_of_a_shipped_model_that_a_script_opens(estate, steps_run):
    model = QgsProcessingModelAlgorithm()
    model.fromFile(str(ROOT / "resources" / "models" / "stand_heights.model3"))
    job = {**estate, "plots:Plot values": TEMPORARY, "stands:Stand heights": estate["INPUT"]}
    assert "also an input" in refusal(model, job)
    assert steps_run == []


def test_a_model_inside_a_model(estate, steps_run):
    outer = Model("Outer", "", [p.point_layer("OTHER", "Other", "")])
    fixed = {key: value for key, value in estate.items() if key != "PLOTS"}
    outputs = {"plots:Plot values": "Values"}
    outer.step("inner", STAND_MODEL, outputs, PLOTS=estate["PLOTS"], **fixed)
    outer.model.updateDestinationParameters()
    other = shutil.copy(estate["PLOTS"], estate["PLOTS"].replace("_plots", "_other"))
    (name,) = outputs_of(outer.model)
    assert "also an input" in refusal(outer.model, {"OTHER": other, name: other})
    assert steps_run == []
