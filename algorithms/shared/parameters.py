"""Standard Processing parameters, each with its help text."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from qgis import core as q

from ...core.language import tr

_Source = q.QgsProcessing.SourceType
_Number = q.QgsProcessingParameterNumber


def described(parameter: Any, help_text: str, advanced: bool = False) -> Any:
    """Give any parameter its help, and its place under "Advanced"."""
    parameter.setHelp(help_text)
    if advanced:
        parameter.setFlags(parameter.flags() | q.QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def start_empty(parameter: Any) -> None:
    """Keep a dialog from choosing a layer's first column for a field that is required."""
    if parameter.type() == "field" and not parameter.flags() & parameter.Flag.FlagOptional:
        parameter.setGuiDefaultValueOverride(parameter.defaultValue() or "")


def _layer(kind: Any, name: str, label: str, help_text: str, optional: bool = False) -> Any:
    parameter = q.QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional)
    return described(parameter, help_text)


point_layer = partial(_layer, _Source.TypeVectorPoint)
polygon_layer = partial(_layer, _Source.TypeVectorPolygon)
table_or_points = partial(_layer, _Source.TypeVector)
"""A list whose rows may have positions. QGIS has no narrower kind than any vector layer."""


def raster_layer(name: str, label: str, help_text: str, advanced: bool = False) -> Any:
    """An optional raster."""
    parameter = q.QgsProcessingParameterRasterLayer(name, label, optional=True)
    return described(parameter, help_text, advanced)


def raster_layers(name: str, label: str, help_text: str, advanced: bool = False) -> Any:
    """Any number of rasters, or none."""
    parameter = q.QgsProcessingParameterMultipleLayers(
        name, label, _Source.TypeRaster, optional=True
    )
    return described(parameter, help_text, advanced)


def extent(name: str, label: str, help_text: str) -> Any:
    """An optional extent."""
    return described(q.QgsProcessingParameterExtent(name, label, optional=True), help_text)


def field(
    name: str,
    label: str,
    help_text: str,
    optional: bool = True,
    multiple: bool = False,
    advanced: bool = False,
    parent: str = "INPUT",
) -> Any:
    """A field of the layer `parent`, of any type: numbers are often stored as text."""
    parameter = q.QgsProcessingParameterField(
        name, label, parentLayerParameterName=parent, allowMultiple=multiple, optional=optional
    )
    return described(parameter, help_text, advanced)


def number(
    name: str,
    label: str,
    help_text: str,
    default: float | None = None,
    minimum: float | None = 0,
    maximum: float | None = None,
    whole: bool = False,
    optional: bool = False,
    advanced: bool = False,
) -> Any:
    """A number; `whole` makes it an integer."""
    kind = _Number.Type.Integer if whole else _Number.Type.Double
    parameter = _Number(name, label, kind, default, optional)
    if minimum is not None:
        parameter.setMinimum(minimum)
    if maximum is not None:
        parameter.setMaximum(maximum)
    return described(parameter, help_text, advanced)


def choice(
    name: str,
    label: str,
    help_text: str,
    options: Sequence[str],
    default: int = 0,
    advanced: bool = False,
) -> Any:
    parameter = q.QgsProcessingParameterEnum(name, label, list(options), defaultValue=int(default))
    return described(parameter, help_text, advanced)


def text(name: str, label: str, help_text: str, advanced: bool = False) -> Any:
    """An optional string."""
    parameter = q.QgsProcessingParameterString(name, label, optional=True)
    return described(parameter, help_text, advanced)


def expression(name: str, label: str, help_text: str, advanced: bool = False) -> Any:
    """An optional expression in the fields of `INPUT`."""
    parameter = q.QgsProcessingParameterExpression(
        name, label, parentLayerParameterName="INPUT", optional=True
    )
    return described(parameter, help_text, advanced)


def matrix(name: str, label: str, help_text: str, headers: Sequence[str]) -> Any:
    """An optional table that the user types."""
    parameter = q.QgsProcessingParameterMatrix(name, label, headers=list(headers), optional=True)
    return described(parameter, help_text)


def _sink(
    kind: Any,
    name: str,
    label: str,
    help_text: str,
    optional: bool = False,
    by_default: bool = False,
) -> Any:
    parameter = q.QgsProcessingParameterFeatureSink(
        name, label, kind, optional=optional, createByDefault=by_default or not optional
    )
    return described(parameter, help_text)


point_output = partial(_sink, _Source.TypeVectorPoint)
polygon_output = partial(_sink, _Source.TypeVectorPolygon)
table_output = partial(_sink, _Source.TypeVector)
list_output = partial(_sink, _Source.TypeVectorAnyGeometry)
"""Points or a table, as the input is. A model may pass it to what asks for either."""


def raster_output(
    name: str, label: str, help_text: str, optional: bool = False, by_default: bool = False
) -> Any:
    parameter = q.QgsProcessingParameterRasterDestination(
        name, label, optional=optional, createByDefault=by_default or not optional
    )
    return described(parameter, help_text)


number_output = q.QgsProcessingOutputNumber
text_output = q.QgsProcessingOutputString


def report() -> Any:
    """`REPORT`."""
    parameter = q.QgsProcessingParameterFileDestination(
        "REPORT", tr("Report"), tr("HTML files (*.html)"), optional=True, createByDefault=False
    )
    return described(parameter, tr("One HTML file with the result, its figures and the settings."))


def title(advanced: bool = True) -> Any:
    """`TITLE`. Every algorithm with a `REPORT` gets it, unless it declares it itself."""
    help_text = tr("The property or job, for the report's heading. By default, the layer's name.")
    return text("TITLE", tr("Title of the report"), help_text, advanced)


def workbook(name: str, label: str, help_text: str, by_default: bool = False) -> Any:
    """An optional XLSX file."""
    parameter = q.QgsProcessingParameterFileDestination(
        name, label, tr("Excel workbooks (*.xlsx)"), optional=True, createByDefault=by_default
    )
    return described(parameter, help_text)


def seed() -> list[Any]:
    """`SEED` and `SEED_USED`."""
    help_text = tr("The same seed gives the same result. Leave it empty for a fresh one.")
    return [
        number("SEED", tr("Random seed"), help_text, whole=True, optional=True),
        number_output("SEED_USED", tr("Seed used")),
    ]


def confidence() -> Any:
    """`CONFIDENCE`."""
    label = tr("Confidence level (%)")
    help_text = tr("How often the interval should hold the true value, in percent.")
    return number("CONFIDENCE", label, help_text, 95, minimum=1, maximum=99.99, advanced=True)
