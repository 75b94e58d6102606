"""The Processing models that come with the plugin."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm

from ..algorithms.shared.parameters import start_empty

_FOLDER = Path(__file__).parents[1] / "resources" / "models"


def shipped_models() -> list[QgsProcessingModelAlgorithm]:
    """They join DesignMap's own provider, so nothing is copied into the user's profile."""
    models = []
    for path in sorted(_FOLDER.glob("*.model3")):
        model = QgsProcessingModelAlgorithm()
        if model.fromFile(str(path)):
            for parameter in model.parameterDefinitions():
                start_empty(parameter)
            models.append(model)
    return models
