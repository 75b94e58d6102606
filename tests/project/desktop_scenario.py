"""Runs inside the QGIS desktop, and reports what it saw to test_desktop.py."""

import sys
import threading

import qgis.utils
from processing.core.ProcessingResults import resultsList
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject, QgsVectorLayer

from tools.desktop_user import (
    from_menu,
    log_of,
    menu_entries,
    open_dialog,
    press_run,
    run_batch,
)


def installed():
    provider = QgsApplication.processingRegistry().providerById("designmap")
    names = sorted(algorithm.name() for algorithm in provider.algorithms()) if provider else []
    return {"algorithms": names, "menu": list(filter(None, menu_entries()))}


def looks(layers):
    return {layer.name(): layer.renderer() and layer.renderer().type() for layer in layers}


def dialogs():
    titles = {}
    for name in installed()["algorithms"]:
        dialog = open_dialog(name)
        titles[name] = dialog.isVisible() and dialog.windowTitle()
        dialog.close()
    return titles


def twice(name, **values):
    dialog = open_dialog(name, **values)
    runs = [looks(press_run(dialog)) for _ in range(2)]
    log = log_of(dialog)
    dialog.close()
    return {"runs": runs, "log": log}


def watch_threads():
    """Note for each fit whether it ran in the main thread."""
    module, seen = sys.modules["designmap.algorithms.shared.mapping"], []
    fit = module.fit_map

    def watched(*arguments):
        seen.append(threading.current_thread() is threading.main_thread())
        return fit(*arguments)

    module.fit_map = watched
    return seen


def batch(trees, folder):
    examples = f"{sys.modules['designmap'].__path__[0]}/resources/examples"
    rows = [
        {"INPUT": trees.source(), "MARK": "height_m"},
        {"INPUT": trees.source(), "MARK": "species", "REPORT": str(folder / "stand 1.html")},
        {"INPUT": f"{examples}/longleaf.csv", "MARK": "dbh_cm", "REPORT": str(folder / "s.html")},
    ]
    for number, row in enumerate(rows):
        row["OUTPUT"] = str(folder / f"stand {number}.gpkg")
    earlier = len(resultsList.getResults())
    dialog = run_batch("predictpoints", rows)
    log = log_of(dialog)
    dialog.close()
    files = sorted(folder.glob("stand *.gpkg"))
    return {
        "log": log,
        "rows": {f.stem: QgsVectorLayer(str(f)).featureCount() for f in files},
        "listed": [each.filename for each in resultsList.getResults()[earlier:]],
    }


def saved_model(trees, folder):
    registry, path = QgsApplication.processingRegistry(), str(folder / "mine.model3")
    registry.createAlgorithmById("designmap:3P cruise to height map and total").toFile(path)
    model = QgsProcessingModelAlgorithm()
    model.fromFile(path)
    model.setProvider(registry.providerById("model"))
    fields = {"HEIGHT": "height_m", "PROXY": ["dbh_cm"], "PROBABILITY": "pi", "VALUE": "volume_m3"}
    dialog = open_dialog(model, INPUT=trees, **fields)
    layers = looks(press_run(dialog))
    log = log_of(dialog)
    dialog.close()
    return {"layers": layers, "log": log}


def model_reports(trees):
    """How many reports a shipped model has announced: after a run with one, and one without."""
    fields = {"HEIGHT": "height_m", "PROXY": ["dbh_cm"], "PROBABILITY": "pi", "VALUE": "volume_m3"}
    dialog = open_dialog("3P cruise to height map and total", INPUT=trees, **fields)
    counts = []
    for report in ("TEMPORARY_OUTPUT", None):
        dialog.setParameters({"total:Cruise summary": report})
        assert len(press_run(dialog)) == 4
        counts.append(log_of(dialog).count("HTML output"))
    dialog.close()
    return counts


def run_alone(dialog):
    layers = looks(press_run(dialog))
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    view = qgis.utils.iface.layerTreeView()
    unfolded = [node.name() for node in nodes if view.isExpanded(view.node2index(node))]
    order = [node.name() for node in nodes]
    return {"layers": layers, "log": log_of(dialog), "order": order, "unfolded": unfolded}


def first_field(trees):
    """As the toolbox opens it."""
    dialog = open_dialog("predictraster", INPUT=trees)
    field = dialog.mainWidget().wrappers["MARK"].parameterValue()
    dialog.close()
    return field or ""


def play(folder):
    seen = {"installed": installed(), "source": sys.modules["designmap"].__file__}
    menu_entries()["Open the example stand"].trigger()
    trees = QgsProject.instance().mapLayersByName("Example trees (simulated)")[0]
    seen["example"] = [trees.featureCount(), trees.crs().authid()]
    seen["first_field"] = first_field(trees)
    seen["first_map"] = from_menu("Predict to raster", run_alone)
    seen["dialogs"], seen["in_main_thread"] = dialogs(), watch_threads()
    sample = {"INPUT": trees, "MARK": "height_m", "REPORT": "TEMPORARY_OUTPUT"}
    seen["points"] = twice("predictpoints", PROXY=["dbh_cm"], **sample)
    seen["raster"] = twice("predictraster", **sample)
    seen["in_main_thread"] = list(seen["in_main_thread"])
    seen["batch"], seen["model"] = batch(trees, folder), saved_model(trees, folder)
    seen["model_reports"] = model_reports(trees)
    menu_entries()["Open the example estate"].trigger()
    seen["estate"] = from_menu("Stand list from a tally", run_alone)
    seen["plots"] = from_menu("Draw plot locations in an area", run_alone)
    earlier = {name: module for name, module in sys.modules.items() if name.startswith("designmap")}
    qgis.utils.unloadPlugin("designmap")
    seen["unloaded"] = installed()
    seen["patches"] = list(vars(resultsList))
    qgis.utils.loadPlugin("designmap")
    qgis.utils.startPlugin("designmap")
    seen["reloaded"] = installed()
    seen["stale"] = [name for name, module in earlier.items() if sys.modules.get(name) is module]
    seen["after_reload"] = twice("predictpoints", INPUT=trees, MARK="height_m")
    return seen
