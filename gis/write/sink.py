"""A vector output in which every write is checked."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsFeature, QgsFeatureSink, QgsVectorLayer, QgsWkbTypes

from ...core.errors import OutputError
from ...core.language import tr
from ..log import Log
from .failures import write_failure, writing
from .formats import fit_shapefile, refuse_nested
from .portable import AsGiven


class Sink:
    """Owns QGIS's sink, which closes its file only when the last reference to it goes.

    Args:
        sink: QGIS's sink.
        target: Where the output will end up, for messages.
        path: The file that is written; None for a memory layer or a database.
        form: The layer as its format takes it.
        log: Takes warnings about what the format loses.
    """

    def __init__(self, sink: Any, target: str, path: Path | None, form: AsGiven, log: Log) -> None:
        self._sink = sink
        self._target = target
        self._path = path
        self._log = log
        self._shapefile = path is not None and path.suffix.lower() in (".shp", ".dbf")
        self._single = QgsWkbTypes.isSingleType(form.kind)
        self._texts = [i for i, field in enumerate(form.fields.toList()) if not field.isNumeric()]
        self._form = form
        self._count = 0

    def add(self, features: list[QgsFeature]) -> None:
        """Write some rows, or raise."""
        features = self._form.convert(features, self._log)
        if self._shapefile:
            fit_shapefile(features, self._single, self._texts, self._log)
        if features and not self._sink.addFeatures(features, QgsFeatureSink.Flag.FastInsert):
            reason = self._sink.lastError() or tr("a row was refused")
            if "QVariantMap" in reason:
                refuse_nested(self._form.fields)
            raise write_failure(self._target, reason)
        self._count += len(features)

    def __enter__(self) -> Sink:
        return self

    def __exit__(self, failure: object, *details: object) -> None:
        try:
            with writing(self._target):
                self._sink.flushBuffer()
                self._sink = None
        except OutputError:
            if failure is None:
                raise
        if failure is None and self._path is not None and self._count:
            self._verify(self._path)

    def _verify(self, path: Path) -> None:
        """QGIS does not report a failure in closing a file, so read it back."""
        options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
        options.skipCrsValidation = True
        layer = QgsVectorLayer(str(path), "", "ogr", options)
        whole = layer.isValid() and layer.featureCount() >= self._count
        del layer
        if not whole:
            raise write_failure(self._target, tr("the file is incomplete"))
