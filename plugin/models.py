"""The Processing models that come with the plugin."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingModelAlgorithm

from ..algorithms.shared.help_pages import manual_url
from ..algorithms.shared.parameters import start_empty

_FOLDER = Path(__file__).parents[1] / "resources" / "models"


class _ShippedModel(QgsProcessingModelAlgorithm):
    """A model with a page in the manual, which announces only the reports that it wrote."""

    _original: _ShippedModel | None = None  # a dialog runs a copy of its model
    _wants_report = False
    _wrote_report = False

    def createInstance(self) -> _ShippedModel:
        copy = _ShippedModel()
        copy.loadVariant(self.toVariant())
        copy.setProvider(self.provider())
        copy._original = self
        self._wrote_report = False
        return copy

    def helpUrl(self) -> str:
        return manual_url("docs/workflows")

    def hasHtmlOutputs(self) -> bool:
        return self._wrote_report

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        outputs: list[Any] = self.outputDefinitions()
        reports = [each.name() for each in outputs if each.type() == "outputHtml"]
        self._wants_report = any(parameters.get(name) for name in reports)
        return True

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        (self._original or self)._wrote_report = self._wants_report
        return {}


def shipped_models() -> list[QgsProcessingModelAlgorithm]:
    """They join DesignMap's own provider, so nothing is copied into the user's profile."""
    models: list[QgsProcessingModelAlgorithm] = []
    for path in sorted(_FOLDER.glob("*.model3")):
        model = _ShippedModel()
        if model.fromFile(str(path)):
            for parameter in model.parameterDefinitions():
                start_empty(parameter)
            models.append(model)
    return models
