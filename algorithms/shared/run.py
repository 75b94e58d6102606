"""One run of an algorithm: its parameter values, its log and its outputs."""

from __future__ import annotations

import math
import re
import secrets
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsRasterLayer,
    QgsRectangle,
)

from ...core.data.grid import Bounds
from ...core.data.variables import Quantity, Variable
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.language import tr
from ...core.progress import Progress, part, silent
from ...core.wording import quoted_listing
from ...gis.compat import is_null
from ...gis.crs.plane import Plane
from ...gis.crs.transform import real_crs
from ...gis.log import Log
from ...gis.read.boundary import Boundary
from ...gis.read.condition import Condition
from ...gis.read.points import PointLayer
from ...gis.read.raster import RasterReader
from ...gis.write.outputs import Outputs
from ...tables.record import LayerMeaning
from .meaning import identify, meaning_of

_BARE_EXTENT = re.compile(r"[-+\d.eE\s]+(,[-+\d.eE\s]+){3}(\[\s*\])?\s*")


class Run:
    """Everything an algorithm's `execute` needs from QGIS."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.log = Log(feedback or QgsProcessingFeedback())
        self.progress: Progress = self.log.progress
        self.outputs = Outputs(algorithm, parameters, context, self.log)
        self.results: dict[str, Any] = {}
        self._meanings: dict[str, LayerMeaning] = {}
        self.plane: Plane | None = None
        """That of the layer last read with positions; the report's maps are drawn in it."""

    def step(self, start: float, end: float) -> Progress:
        """The callback for a step that fills this stretch of the progress bar."""
        return part(self.progress, start, end)

    def label(self, name: str) -> str:
        """A parameter as messages name it: the dialog's label, and the name for scripts."""
        return f'"{self.algorithm.parameterDefinition(name).description()}" ({name})'

    def warn_no_effect(self, name: str, choice: str) -> None:
        """Say that a parameter is of no use with what is chosen in another."""
        wording = tr("{0} has no effect with this choice of {1}.")
        self.log.flag("no-effect", wording.format(self.label(name), self.label(choice)))

    def warn_by_value(self, findings: Mapping[str, Sequence[Finding]]) -> None:
        """Give each measured value's warnings, after the values' names unless they hold for all."""
        for finding in chain.from_iterable(findings.values()):
            names = [name for name, own in findings.items() if finding in own]
            about = f"{quoted_listing(names)}: " if len(names) < len(findings) else ""
            self.log.flag(finding.code, about + finding, finding.rows)

    def has(self, name: str) -> bool:
        """Whether the algorithm has this parameter."""
        return self.algorithm.parameterDefinition(name) is not None

    def given(self, name: str) -> bool:
        """Whether an optional parameter has a value; false for one that the algorithm lacks."""
        if not self.has(name):
            return False
        value = self.parameters.get(name)
        return not (is_null(value) or (isinstance(value, (str, list)) and not value))

    def number(self, name: str) -> float:
        value = self.algorithm.parameterAsDouble(self.parameters, name, self.context)
        if isinstance(self.parameters.get(name), np.number):  # QGIS would take the default
            value = float(self.parameters[name])
        if not math.isfinite(value):
            raise InputError(
                tr("{0} is {1}.").format(self.label(name), value), tr("Give an ordinary number.")
            )
        return value

    def integer(self, name: str) -> int:
        return self.algorithm.parameterAsInt(self.parameters, name, self.context)

    def choice(self, name: str) -> int:
        return self.algorithm.parameterAsEnum(self.parameters, name, self.context)

    def text(self, name: str) -> str:
        """A string, expression or field name; "" if there is none."""
        return self.algorithm.parameterAsString(self.parameters, name, self.context) or ""

    def fields(self, name: str) -> list[str]:
        """The names in a parameter that takes several fields; none unless it is `given`."""
        if not self.given(name):
            return []
        read = getattr(self.algorithm, "parameterAsStrings", None)  # from QGIS 3.32
        read = read or self.algorithm.parameterAsFields
        return list(dict.fromkeys(filter(None, read(self.parameters, name, self.context))))

    def meaning(self, layer: str = "INPUT") -> LayerMeaning:
        """What a layer records of itself."""
        if layer not in self._meanings:
            self._meanings[layer] = meaning_of(self.source(layer))
        return self._meanings[layer]

    def variable(self, field: str, layer: str = "INPUT") -> Variable:
        """What a field is. `QUANTITY`, where the algorithm has it, speaks for `MARK`."""
        declared = Quantity.UNKNOWN
        if self.given("QUANTITY") and (layer, field) == ("INPUT", self.text("MARK")):
            declared = Quantity(self.choice("QUANTITY"))
        return identify(self.source(layer), field, self.meaning(layer), declared)

    def caption(self, field: str, layer: str = "INPUT") -> str:
        """What a report calls a field, with its unit."""
        return self.variable(field, layer).heading

    def cells(self, name: str) -> list[str]:
        """The cells of a matrix, row by row, as text; "" for an empty one."""
        values = self.algorithm.parameterAsMatrix(self.parameters, name, self.context)
        return ["" if is_null(value) else str(value).strip() for value in values]

    def random(self) -> np.random.Generator:
        """The generator for `SEED`, or for a fresh seed; either is logged and returned."""
        seed = self.integer("SEED") if self.given("SEED") else secrets.randbelow(2**31)
        self.results["SEED_USED"] = seed
        self.log.info(tr("Random seed: {0}. Give it as the seed to repeat this run.").format(seed))
        return np.random.default_rng(seed % 2**32)

    def source(self, name: str) -> QgsProcessingFeatureSource:
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise self._unreadable(name)
        return source

    def condition(self, name: str, text: str, strict: bool = False) -> Condition | None:
        """An expression in the fields of the layer `name`; None if the text is blank."""
        if not text.strip():
            return None
        source = self.source(name)
        scope = self.algorithm.createExpressionContext(self.parameters, self.context, source)
        return Condition(text, source, scope, strict)

    def points(
        self,
        name: str,
        fields: Sequence[str],
        progress: Progress,
        where: str = "",
        plane: Plane | None = None,
        positions: bool = True,
        counted: Condition | None = None,
        only_counted: bool = False,
    ) -> PointLayer:
        """Read a point layer with some fields ("" is skipped), and the expression `where`.

        Unless `positions` are required, it may be a table. `counted.read_counted` gives the last
        two arguments.
        """
        layer = PointLayer(
            self.source(name),
            [field for field in fields if field],
            self.context,
            self.log,
            progress,
            self.condition(name, where),
            plane,
            positions,
            counted,
            only_counted,
        )
        if layer.has_positions:
            self.plane = layer.plane
        return layer

    def boundary(
        self,
        name: str,
        plane: Plane | None = None,
        fields: Sequence[str] = (),
        progress: Progress = silent,
    ) -> Boundary:
        """Read a polygon layer with some fields ("" is skipped), for one area or for stands."""
        named = [field for field in fields if field]
        layer = Boundary(self.source(name), self.context, self.log, plane, named, progress)
        self.plane = layer.plane
        return layer

    def raster(self, name: str, plane: Plane) -> RasterReader:
        return RasterReader(self.raster_layer(name), plane)

    def raster_layer(self, name: str) -> QgsRasterLayer:
        layer = self.algorithm.parameterAsRasterLayer(self.parameters, name, self.context)
        if layer is None:
            raise self._unreadable(name)
        return layer

    def extent(self, name: str) -> tuple[Bounds, QgsCoordinateReferenceSystem | None]:
        """An extent in its own CRS, and that CRS if it names one."""
        box = self.algorithm.parameterAsExtent(self.parameters, name, self.context)
        bounds = Bounds(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
        if not (np.isfinite(bounds).all() and max(bounds.width, bounds.height) > 0):
            raise InputError(
                tr("{0} has no size.").format(self.label(name)),
                tr("Draw it on the map, or give it as xmin,xmax,ymin,ymax."),
            )
        value = self.parameters[name]  # for bare numbers QGIS would assume the project's CRS
        if type(value) is QgsRectangle or _BARE_EXTENT.fullmatch(str(value)):
            return bounds, None
        crs = real_crs(self.algorithm.parameterAsExtentCrs(self.parameters, name, self.context))
        return bounds, crs if crs.isValid() else None

    def _unreadable(self, name: str) -> InputError:
        return InputError(
            tr("The layer for {0} cannot be opened.").format(self.label(name)),
            tr(
                "Check that the file exists and opens in QGIS. A text file or a workbook "
                'needs "Import tree or plot list" (importtable) first.'
            ),
        )
