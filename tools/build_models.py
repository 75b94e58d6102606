"""Write the Processing models in resources/models. Run it on the oldest supported QGIS."""

from __future__ import annotations

import xml.etree.ElementTree as ElementTree
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.PyQt.QtCore import QPointF

from designmap.algorithms.shared import parameters as p

from . import ROOT, qgis_session

Source = QgsProcessingModelChildParameterSource


class Model:
    """Lays a model out in three rows: inputs, steps and outputs."""

    def __init__(self, name: str, description: str, inputs: list[Any]) -> None:
        self.model = QgsProcessingModelAlgorithm(name, "Workflows", "workflows")
        self.model.setHelpContent(
            {"ALG_DESC": description, **{item.name(): item.help() for item in inputs}}
        )
        self._inputs = [item.name() for item in inputs]
        for index, item in enumerate(inputs):
            component = QgsProcessingModelParameter(item.name())
            component.setPosition(QPointF(130 + 240 * index, 60))
            self.model.addModelParameter(item, component)
        self.model.setParameterOrder(self._inputs)

    def step(self, name: str, algorithm: str, outputs: dict[str, str], **values: Any) -> None:
        """A value that names one of the model's inputs is wired to it; others are fixed."""
        child = QgsProcessingModelChildAlgorithm(f"designmap:{algorithm}")
        child.setChildId(name)
        child.setDescription(child.algorithm().displayName())
        left = 250 + 520 * len(self.model.childAlgorithms())
        child.setPosition(QPointF(left, 280))
        for key, value in values.items():
            wired = value in self._inputs
            source = Source.fromModelParameter(value) if wired else Source.fromStaticValue(value)
            child.addParameterSources(key, [source])
        results = {}
        for index, (key, label) in enumerate(outputs.items()):
            results[label] = QgsProcessingModelOutput(label, label)
            results[label].setChildId(name)
            results[label].setChildOutputName(key)
            results[label].setPosition(QPointF(left + 150, 400 + 70 * index))
        child.setModelOutputs(results)
        self.model.addChildAlgorithm(child)

    def save(self, stem: str) -> None:
        self.model.updateDestinationParameters()
        path = ROOT / "resources" / "models" / f"{stem}.model3"
        if not self.model.toFile(str(path)):
            raise OSError(f"{path} could not be written")
        # Qt writes attributes in a random order; sorted, the file changes only with the model.
        path.write_text(ElementTree.canonicalize(from_file=path) + "\n", encoding="utf-8")


def parameter_of(algorithm: str, name: str) -> Any:
    registry = QgsApplication.processingRegistry()
    return registry.algorithmById(f"designmap:{algorithm}").parameterDefinition(name).clone()


def cruise() -> None:
    model = Model(
        "3P cruise to height map and total",
        "From a finished 3P cruise: a height for every tree, a height raster with its error map, "
        "and the stand's total with its sampling error. It needs every tree of the stand, with the "
        "cruiser's estimates and the probability that each tree was drawn with.",
        [
            p.point_layer("INPUT", "Trees", "Every tree of the stand."),
            p.field("HEIGHT", "Measured height", "Empty where not measured.", optional=False),
            p.field(
                "PROXY",
                "Known for every tree (estimated height, diameter)",
                "The heights of the other trees are predicted from these fields.",
                optional=False,
                multiple=True,
            ),
            p.field("PROBABILITY", "Inclusion probability", "pi, or KPI / KZ.", optional=False),
            p.field("VALUE", "Measured value to total", "Volume, for one.", optional=False),
            p.field("ESTIMATE", "Cruiser's estimate of that value", "It makes the total surer."),
            parameter_of("predictraster", "BOUNDARY"),
        ],
    )
    sample = {"INPUT": "INPUT", "PROBABILITY": "PROBABILITY"}
    trees = {"OUTPUT": "Tree heights"}
    model.step("trees", "predictpoints", trees, MARK="HEIGHT", PROXY="PROXY", **sample)
    rasters = {"OUTPUT": "Height map", "OUTPUT_RMSE": "Error map"}
    model.step("map", "predictraster", rasters, MARK="HEIGHT", BOUNDARY="BOUNDARY", **sample)
    totals = {"OUTPUT": "Total", "REPORT": "Cruise summary"}
    model.step("total", "estimatetotal", totals, MARK="VALUE", PROXY="ESTIMATE", DESIGN=2, **sample)
    model.save("3p_cruise")


def plots() -> None:
    model = Model(
        "Plots to stand map and total",
        "From measured plots: a map of the stand with its error map, and the stand's total with "
        "its sampling error. It needs the plot centres with a value per unit of area, such as "
        "m³/ha, and the boundary that they were drawn in.",
        [
            p.point_layer("INPUT", "Plots", "The plot centres."),
            p.field("MARK", "Measured value per unit of area", "0 if no trees.", optional=False),
            *(parameter_of("estimateareatotal", n) for n in ("AREA_UNIT", "BOUNDARY", "DESIGN")),
            p.field("PROBABILITY", "Sampling density", "The field density of drawn plots."),
            parameter_of("predictraster", "PROXY_RASTER"),
        ],
    )
    shared = {name: name for name in ("INPUT", "MARK", "PROBABILITY", "BOUNDARY")}
    rasters = {"OUTPUT": "Stand map", "OUTPUT_RMSE": "Error map"}
    model.step("map", "predictraster", rasters, PROXY_RASTER="PROXY_RASTER", **shared)
    totals = {"OUTPUT": "Total", "REPORT": "Cruise summary"}
    model.step(
        "total", "estimateareatotal", totals, DESIGN="DESIGN", AREA_UNIT="AREA_UNIT", **shared
    )
    model.save("plots")


if __name__ == "__main__":
    qgis_session.start()
    cruise()
    plots()
