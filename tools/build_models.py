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
_INPUTS_IN_A_ROW = 8


class Model:
    """Lays a model out from the top down: inputs, steps and outputs."""

    def __init__(self, name: str, description: str, inputs: list[Any]) -> None:
        self.model = QgsProcessingModelAlgorithm(name, "Workflows", "workflows")
        self.model.setHelpContent(
            {"ALG_DESC": description, **{item.name(): item.help() for item in inputs}}
        )
        self._inputs = [item.name() for item in inputs]
        for index, item in enumerate(inputs):
            component = QgsProcessingModelParameter(item.name())
            row, column = divmod(index, _INPUTS_IN_A_ROW)
            component.setPosition(QPointF(130 + 240 * column + 120 * row, 60 + 80 * row))
            self.model.addModelParameter(item, component)
        self.model.setParameterOrder(self._inputs)

    def step(self, name: str, algorithm: str, outputs: dict[str, str], **values: Any) -> None:
        """A value that names one of the model's inputs is wired to it. Others are fixed."""
        child = QgsProcessingModelChildAlgorithm(f"designmap:{algorithm}")
        child.setChildId(name)
        child.setDescription(child.algorithm().displayName())
        left = 250 + 520 * len(self.model.childAlgorithms())
        child.setPosition(QPointF(left, 280))
        for key, value in values.items():
            child.addParameterSources(key, [self._source(value)])
        results = {}
        for index, (key, label) in enumerate(outputs.items()):
            results[label] = QgsProcessingModelOutput(label, label)
            results[label].setChildId(name)
            results[label].setChildOutputName(key)
            results[label].setPosition(QPointF(left + 150, 400 + 70 * index))
        child.setModelOutputs(results)
        self.model.addChildAlgorithm(child)

    def _source(self, value: Any) -> Any:
        if isinstance(value, Source):
            return value
        if value in self._inputs:
            return Source.fromModelParameter(value)
        return Source.fromStaticValue(value)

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
            p.raster_layer(
                "PROXY_RASTER",
                "Raster known everywhere (e.g. canopy height model)",
                "Its first band makes the map sharper.",
            ),
            parameter_of("predictraster", "PLOT_RADIUS"),
        ],
    )
    shared = {name: name for name in ("INPUT", "MARK", "PROBABILITY", "BOUNDARY")}
    rasters = {"OUTPUT": "Stand map", "OUTPUT_RMSE": "Error map"}
    proxy = {name: name for name in ("PROXY_RASTER", "PLOT_RADIUS")}
    model.step("map", "predictraster", rasters, **proxy, **shared)
    totals = {"OUTPUT": "Total", "REPORT": "Cruise summary"}
    model.step(
        "total", "estimateareatotal", totals, DESIGN="DESIGN", AREA_UNIT="AREA_UNIT", **shared
    )
    model.save("plots")


def stand_heights() -> None:
    of_tally = [
        parameter_of("summariseplots", "INPUT"),
        p.field("PLOT", "Plot of each tree", "The plot's number or name.", optional=False),
        parameter_of("summariseplots", "DIAMETER"),
        p.field("HEIGHT", "Height", "One to three a plot will do.", optional=False),
        parameter_of("summariseplots", "GROUP"),
        parameter_of("summariseplots", "VALUES"),
        p.point_layer("PLOTS", "Plot centres", "Every plot that was visited, empty ones too."),
        *(parameter_of("summariseplots", name) for name in ("PLOT_TYPE", "PLOT_SIZE")),
    ]
    seldom = [parameter_of("summariseplots", n) for n in ("PLOT_ID", "CIRCLES", "MULTIPLIER")]
    for parameter in seldom:
        p.described(parameter, parameter.help(), advanced=True)
    seldom[0].setDescription("Plot id in the plot centres")
    units = parameter_of("summariseplots", "UNITS")
    of_stands = [
        p.raster_layers(
            "PROXY_RASTERS",
            "Canopy height model, or laser metrics",
            "Every band is used. Without any, the heights rest on the plots alone.",
        ),
        p.number(
            "PLOT_RADIUS",
            "Plot radius, in layer units",
            "The rasters are averaged over this circle. Leave it empty for the plots' own: the "
            "largest of nested circles, and for a prism that of the median tree.",
            optional=True,
            advanced=True,
        ),
        *(parameter_of("predictstands", name) for name in ("STANDS", "STAND")),
    ]
    kind = p.choice(
        "HEIGHT_KIND",
        "Height wanted",
        "Top height is that of the 100 thickest trees a hectare (40 an acre). Lorey's is the mean "
        "of all trees, weighted by basal area.",
        ["Top height", "Lorey's mean height"],
    )
    model = Model(
        "Tally and canopy model to stand heights",
        "Gives every stand its height with an error, from a tree tally with a few heights, the "
        "plot centres, a canopy height model and the stand map. It runs "
        '"Plot values from a tree tally" and then "Predict for stands". The error rests on a '
        "model: that stands without plots are like those with plots. An empty plot has no height "
        "and is left out, so a felled or newly planted stand is extrapolated: read the warnings.",
        [*of_tally, units, *of_stands, kind, *seldom],
    )
    wired = {item.name(): item.name() for item in [*of_tally, units, *seldom]}
    outputs = {"OUTPUT": "Plot values", "REPORT": "Tally summary"}
    model.step("plots", "summariseplots", outputs, **wired)
    step = "@Plot_values_from_a_tree_tally"
    model.step(
        "stands",
        "predictstands",
        {"OUTPUT": "Stand heights", "REPORT": "Stand report"},
        INPUT=Source.fromChildOutput("plots", "OUTPUT"),
        # The centres may have older heights, beside which the new ones get other names.
        MARK=Source.fromExpression(f"if(@HEIGHT_KIND = 1, {step}_LOREY_FIELD, {step}_TOP_FIELD)"),
        **{item.name(): item.name() for item in of_stands},
    )
    model.save("stand_heights")


if __name__ == "__main__":
    qgis_session.start()
    cruise()
    plots()
    stand_heights()
