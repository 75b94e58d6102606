"""What a dialog opens with: the project's layers by their shape, and their fields by meaning.

Parameters go by their names, which mean the same in every algorithm. What is in doubt stays empty,
and so does all that is under "Advanced", where nobody would see it.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from qgis import core as q

from ...core.data.variables import Quantity
from ...gis.compat import QgsCsException, is_null
from ...gis.read.features import features_of
from ...tables.words import Role, names_canopy_model, role_of
from .meaning import identify, meaning_of

_KINDS = {
    "MARK": (
        *(Quantity.HEIGHT, Quantity.PER_AREA, Quantity.STAND_HEIGHT),
        *(Quantity.VOLUME, Quantity.DIAMETER),
    ),
    "PROXY": (Quantity.HEIGHT_ESTIMATE, Quantity.DIAMETER),
    "HEIGHT": (Quantity.HEIGHT,),
}
"""The first of its kinds that a layer has decides a parameter."""

_SUMMED = {"estimatetotal": (Quantity.VOLUME,), "estimateareatotal": (Quantity.PER_AREA,)}
"""The kinds of `MARK` where it is added up, which heights are not."""

_ROLES = {
    "DIAMETER": Role.DIAMETER,  # not by its kind, which a girth shares
    "GROUP": Role.SPECIES,
    "PLOT": Role.PLOT,
    "STAND": Role.STAND,
    "BEARING": Role.BEARING,
    "DISTANCE": Role.DISTANCE,
}
_OF_TREES = (Quantity.HEIGHT, Quantity.VOLUME, Quantity.DIAMETER)
_FOR_TREES = ("PROXY", "GROUP", "PLOT")  # in a list of plots, such fields mean something else
_FIRST_ROWS = 2000  # the dialog must open at once, whatever the size of the layers
_SAME_AREA = 0.5  # the share of an extent that another must cover
_Source = q.QgsProcessing.SourceType
_ADVANCED = q.QgsProcessingParameterDefinition.Flag.FlagAdvanced


class _Vector:
    """A vector layer with what its fields are, and its first rows, read only when asked for."""

    def __init__(self, layer: Any) -> None:
        self.layer = layer
        self.names: list[str] = layer.fields().names()
        self.shape = q.QgsWkbTypes.flatType(q.QgsWkbTypes.singleType(layer.wkbType()))
        has_errors = any(name == "rmse" or name.endswith("_se") for name in self.names)
        self.is_result = has_errors and "trees" not in self.names  # plot values are inputs too
        self._source = q.QgsProcessingFeatureSource(layer, q.QgsProcessingContext())

    @cached_property
    def kinds(self) -> dict[str, Quantity]:
        meaning = meaning_of(self._source)
        return {name: identify(self._source, name, meaning).kind for name in self.names}

    @cached_property
    def rows(self) -> list[Any]:
        return list(features_of(self._source, q.QgsFeatureRequest().setLimit(_FIRST_ROWS)))

    def cells(self, field: str) -> list[str]:
        """Those that are not empty."""
        cells = (row[field] for row in self.rows)
        return [str(cell) for cell in cells if not is_null(cell) and cell != ""]

    def candidates(self, parameter: str, algorithm: str) -> list[str]:
        """The fields that could be meant."""
        if parameter in _ROLES:
            found = [name for name in self.names if role_of(name) is _ROLES[parameter]]
            if parameter in ("PLOT", "GROUP"):  # trees share these, and a plot's own id is no group
                found = [name for name in found if len(set(self.cells(name))) < len(self.rows)]
            return ["plot_id"] if "plot_id" in found else found  # as drawn plots are named
        kinds = _KINDS.get(parameter, ())
        if algorithm in _SUMMED:
            kinds = _SUMMED[algorithm] if parameter == "MARK" else ()
        for kind in kinds:
            found = [name for name in self.names if self.kinds[name] is kind and self.cells(name)]
            with_gaps = [name for name in found if len(self.cells(name)) < len(self.rows)]
            if found:  # a value that was measured on a sample is empty in the other rows
                is_sampled = parameter != "PROXY" and kind in (Quantity.HEIGHT, Quantity.VOLUME)
                return with_gaps if is_sampled and with_gaps else found
        return []


def suggest(algorithm: Any, layers: Sequence[Any]) -> dict[str, Any]:
    """Values for an algorithm's parameters.

    Args:
        algorithm: One of DesignMap's.
        layers: The project's. Of those that suit equally well, the first is taken.
    """
    shown = {p.name(): p for p in algorithm.parameterDefinitions() if not p.flags() & _ADVANCED}
    # Of layers with one name, as when an example was opened twice, the first stands for all.
    by_name = {layer.name(): layer for layer in reversed(layers) if layer.isValid()}
    layers = [layer for layer in layers if by_name.get(layer.name()) is layer]
    tables = [_Vector(layer) for layer in layers if isinstance(layer, q.QgsVectorLayer)]
    canopies = [layer for layer in layers if _is_canopy_model(layer)]
    canopy = canopies[:1] if "CANOPY" in shown else []
    chosen = _choose_tables(algorithm.name(), shown, tables, canopy)
    values: dict[str, Any] = {name: table.layer.id() for name, table in chosen.items()}
    for name, parameter in shown.items():
        if parameter.type() == "field" and parameter.parentLayerParameterName() in chosen:
            found = chosen[parameter.parentLayerParameterName()].candidates(name, algorithm.name())
            if len(found) == 1 and found[0] != values.get("MARK"):
                values[name] = found if parameter.allowMultiple() else found[0]
    if "MARK" in shown and not (
        "MARK" in values and chosen["INPUT"].kinds[values["MARK"]] in _OF_TREES
    ):
        values = {key: value for key, value in values.items() if key not in _FOR_TREES}
    located = [table.layer for table in chosen.values() if table.layer.isSpatial()]
    if canopy:
        values["CANOPY"] = canopy[0].id()
    canopies = [each for each in canopies if located and _covers(each, located[0])]
    if "PROXY_RASTERS" in shown and len(canopies) == 1 and algorithm.name() not in _SUMMED:
        values["PROXY_RASTERS"] = [canopies[0].id()]
    return values


def _choose_tables(
    name: str, shown: dict[str, Any], tables: list[_Vector], canopy: list[Any]
) -> dict[str, _Vector]:
    """`INPUT` and `PLOTS`, and the `STANDS` or `BOUNDARY` that fit them or else the `canopy`."""
    polygon = q.QgsWkbTypes.Type.Polygon
    areas = [table for table in tables if table.shape == polygon and not table.is_result]
    point = q.QgsWkbTypes.Type.Point
    lists = [table for table in tables if table.shape == point or not table.layer.isSpatial()]
    chosen: dict[str, _Vector] = {}
    if "INPUT" in shown and shown["INPUT"].type() == "source" and "CANOPY" not in shown:
        any_list = int(_Source.TypeVector) in shown["INPUT"].dataTypes()
        fit = [each for each in lists if any_list or each.shape == point]
        needed = [key for key in ("MARK", "DIAMETER", "BEARING") if key in shown]
        fit.sort(key=lambda each: each.is_result)
        suited = (each for each in fit if all(each.candidates(key, name) for key in needed))
        chosen.update({"INPUT": next(suited, fit[0])} if fit else {})
    if "PLOTS" in shown and "INPUT" in chosen:
        ids = chosen["INPUT"].candidates("PLOT", name)
        plots = [each for each in lists if len(ids) == 1 and _lists_plots(each, chosen, ids[0])]
        plots.sort(key=lambda each: "basal" in each.names)  # plot values of an earlier run go last
        chosen.update({"PLOTS": plots[0]} if plots else {})
    if located := [table.layer for table in chosen.values() if table.layer.isSpatial()] or canopy:
        first = located[0]
        areas = [a for a in areas if _covers(a.layer, first) and _covers(first, a.layer)]
    is_clear = len(areas) == 1 if located else areas and name == "drawplots"
    for key in ("STANDS", "BOUNDARY"):
        if is_clear and key in shown and not shown[key].isDestination():
            chosen[key] = areas[0]
    return chosen


def _lists_plots(table: _Vector, chosen: dict[str, _Vector], field: str) -> bool:
    """Whether it has one row for each plot, and plots of the tally among them."""
    ids = table.cells(field) if field in table.names else []
    return len(set(ids)) == len(ids) and not set(ids).isdisjoint(chosen["INPUT"].cells(field))


def _is_canopy_model(layer: Any) -> bool:
    return isinstance(layer, q.QgsRasterLayer) and names_canopy_model(layer.name())


def _covers(layer: Any, other: Any) -> bool:
    """Whether one layer's extent holds most of another's."""
    with suppress(QgsCsException):
        transform = q.QgsCoordinateTransform(other.crs(), layer.crs(), layer.transformContext())
        box = transform.transformBoundingBox(other.extent())
        if box.intersects(layer.extent()):  # newer QGIS gives an empty rectangle an endless area
            return bool(box.intersect(layer.extent()).area() > _SAME_AREA * box.area())
    return False
