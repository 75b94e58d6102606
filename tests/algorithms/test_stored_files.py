"""What users stored with version 1.1.0 gives its results. For 1.0.0, see test_drawn_design.py."""

import json
import re
import shutil

import numpy as np
import pytest
from qgis.core import QgsProcessingModelAlgorithm

from tests.support import Recorder, column, run
from tools import ROOT, contract

STORED = ROOT / "tests" / "data" / "format_2"
RELEASED = json.loads((STORED / "results.json").read_text(encoding="utf-8"))


@pytest.fixture
def folder(tmp_path):
    """A copy, since opening a GeoPackage may touch it."""
    return shutil.copytree(STORED, tmp_path / "stored")


def run_model(name, **inputs):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(STORED / f"{name}.model3"))
    outputs = {p.name(): "TEMPORARY_OUTPUT" for p in model.destinationParameterDefinitions()}
    results = processing.run(model, {**outputs, **inputs}, feedback=Recorder())
    return {key.lower().rpartition(":")[2].replace("_", " "): v for key, v in results.items()}


def whole(table):
    return [column(table, "total")[-1], column(table, "total_se")[-1]]


@pytest.mark.parametrize(
    "name",
    ["plot_values.gpkg", "plot_values.shp", "per_acre.shp"],
)
def test_plot_values_keep_their_design_and_their_unit_of_area(folder, name):
    log = Recorder()
    stands = {"BOUNDARY": folder / "stands.shp", "STAND": "name"}
    result = run("estimateareatotal", log, INPUT=folder / name, MARK="volume", **stands)
    assert whole(result["OUTPUT"]) == pytest.approx(RELEASED[name], rel=1e-9)
    assert not log.warnings


def test_drawn_trees_keep_their_design(folder):
    result = run("estimatetotal", INPUT=folder / "3p.shp", MARK="h", PROXY="dbh")
    assert whole(result["OUTPUT"]) == pytest.approx(RELEASED["3p.shp"], rel=1e-9)


def test_the_3p_model(folder):
    fields = {"HEIGHT": "h", "VALUE": "h", "PROXY": ["dbh"], "ESTIMATE": "dbh", "PROBABILITY": "pi"}
    results = run_model("3p_cruise", INPUT=str(folder / "3p.shp"), **fields)
    assert whole(results["total"]) == pytest.approx(RELEASED["3p.shp"], rel=1e-9)


def test_the_plots_model(folder):
    layers = {"INPUT": str(folder / "plot_values.shp"), "BOUNDARY": str(folder / "stands.shp")}
    results = run_model("plots", MARK="volume", AREA_UNIT=0, DESIGN=6, **layers)
    assert whole(results["total"]) == pytest.approx(RELEASED["plot_values.shp"], rel=1e-9)


def test_the_stand_model(folder):
    """What "automatic" chooses may improve, so the heights need only be well within their RMSE."""
    files = {"INPUT": "tally.csv", "PLOTS": "drawn.shp", "STANDS": "stands.shp"}
    fields = {"PLOT": "plot_id", "DIAMETER": "dbh", "HEIGHT": "height", "GROUP": "species"}
    layers = {name: str(folder / file) for name, file in files.items()}
    results = run_model("stand_heights", PLOT_SIZE=200, VALUES=["volume"], **fields, **layers)
    heights, rmse = np.array(RELEASED["stand heights"])
    assert (abs(column(results["stand heights"], "pred") - heights) < rmse / 2).all()


def test_every_released_name_is_still_there():
    """Labels and defaults may be reworded or improved; `test_manual.py` notices when they are."""

    def names(lines):
        return {re.sub(r"(?<=\d): .*| = .*", "", line) for line in lines}

    now = contract.current()
    released = json.loads((STORED / "contract.json").read_text(encoding="utf-8"))
    for owner, lines in released.items():
        assert names(lines) <= names(now[owner]), owner
