"""The Processing provider."""

from __future__ import annotations

import importlib
import pkgutil

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import algorithms
from ..algorithms.shared.base import ICON, Algorithm
from ..core.libraries import missing_scipy, scipy_is_installed
from .models import shipped_models


def algorithm_classes() -> list[type[Algorithm]]:
    """The algorithm that each module in `algorithms` defines."""
    modules = [
        importlib.import_module(f"{algorithms.__name__}.{found.name}")
        for found in pkgutil.iter_modules(algorithms.__path__)
        if not found.ispkg
    ]
    return [
        member
        for module in modules
        for member in vars(module).values()
        if isinstance(member, type)
        and issubclass(member, Algorithm)
        and member.__module__ == module.__name__
    ]


class DesignMapProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "designmap"

    def name(self) -> str:
        return "DesignMap"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def warningMessage(self) -> str:
        return "" if scipy_is_installed() else str(missing_scipy())

    def loadAlgorithms(self) -> None:
        for algorithm in algorithm_classes():
            self.addAlgorithm(algorithm())
        for model in shipped_models():
            self.addAlgorithm(model)
