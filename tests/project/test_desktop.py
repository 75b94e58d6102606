"""The plugin in the real QGIS desktop, under Xvfb, installed from its zip."""

from pathlib import Path

import pytest

from tools import ROOT
from tools.desktop import run_in_desktop

MODELS = [
    "3P cruise to height map and total",
    "Plots to stand map and total",
    "Tally and canopy model to stand heights",
]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    return run_in_desktop("tests.project.desktop_scenario", "play", tmp_path_factory.mktemp("qgis"))


def test_the_zip_installs_the_toolbox_the_models_and_the_menu(seen):
    assert not seen["source"].startswith(f"{ROOT}/__init__")
    assert {"predictpoints", *MODELS} <= set(seen["installed"]["algorithms"])
    assert {"Predict at points…", "Stand list from a tally…"} <= set(seen["installed"]["menu"])
    assert seen["example"] == [510, "EPSG:32632"]


def test_the_example_estate_gets_a_styled_stand_list(seen):
    assert seen["estate"]["layers"]["Stand list"] == "RuleRenderer", seen["estate"]["log"]
    assert "Traceback" not in seen["estate"]["log"]


def test_run_alone_maps_the_example_stand_beneath_its_trees(seen):
    order = seen["first_map"]["order"]
    assert order[0] == "Example trees (simulated)", seen["first_map"]["log"]
    assert order[1:] == ["RMSE of height_m", "Predicted height_m", "Example boundary"]


def test_the_legends_of_the_results_are_in_view(seen):
    assert "Predicted height_m" in seen["first_map"]["unfolded"]
    assert "RMSE of height_m" not in seen["first_map"]["unfolded"]
    assert "Stand list" in seen["estate"]["unfolded"]


def test_a_required_field_does_not_open_on_the_first_column(seen):
    assert seen["first_field"] == ""


def test_the_menu_follows_the_work_and_leaves_out_the_study_tools(seen):
    menu = seen["installed"]["menu"]
    assert [entry for entry in menu if " " not in entry][:4] == ["Plan", "Import", "Map", "Compile"]
    assert not {"Variogram…", "Simulate a survey…"} & set(menu)


def test_a_batch_lists_the_reports_that_it_wrote_and_its_summary(seen):
    report, summary = map(Path, seen["batch"]["listed"])
    assert "<b>longleaf</b>" in report.read_text(encoding="utf-8") and summary.exists()


def test_no_run_announces_a_report_that_it_did_not_write(seen):
    assert seen["points"]["log"].count("HTML output") == 2
    assert "HTML output" not in seen["after_reload"]["log"]
    assert seen["model_reports"] == [1, 1]


def test_run_alone_draws_plots_in_the_example_estate(seen):
    assert list(seen["plots"]["layers"]) == ["Plots"], seen["plots"]["log"]


def test_each_dialog_opens(seen):
    assert list(seen["dialogs"]) == seen["installed"]["algorithms"] and all(
        seen["dialogs"].values()
    )


def test_background_runs_load_styled_layers_twice_in_a_row(seen):
    assert seen["in_main_thread"] == [False] * 4
    assert seen["points"]["runs"] == [{"Predicted height_m": "RuleRenderer"}] * 2
    rasters = dict.fromkeys(["Predicted height_m", "RMSE of height_m"], "singlebandpseudocolor")
    assert seen["raster"]["runs"] == [rasters] * 2
    assert "cross-validated RMSE" in seen["raster"]["log"]


def test_a_batch_goes_on_past_a_bad_row(seen):
    assert seen["batch"]["rows"] == {"stand 0": 510, "stand 2": 584}
    assert '"species" is not a number' in seen["batch"]["log"]
    assert "Traceback" not in seen["batch"]["log"]


def test_a_model_is_saved_reloaded_and_run(seen):
    layers = seen["model"]["layers"]
    assert set(layers) == {"Tree heights", "Height map", "Error map", "Total"}, seen["model"]["log"]
    assert (layers["Tree heights"], layers["Error map"]) == (
        "RuleRenderer",
        "singlebandpseudocolor",
    )


def test_unloading_leaves_nothing_and_reloading_brings_all_back(seen):
    assert seen["unloaded"] == {"algorithms": [], "menu": []} and "addResult" not in seen["patches"]
    assert seen["reloaded"] == seen["installed"] and seen["stale"] == []
    assert seen["after_reload"]["runs"] == [{"Predicted height_m": "RuleRenderer"}] * 2
