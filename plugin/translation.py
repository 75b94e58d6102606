"""Connects `tr` to Qt's translations in resources/i18n."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QLocale, QTranslator

from ..core.language import set_translator

CONTEXT = "DesignMap"
FOLDER = Path(__file__).parents[1] / "resources" / "i18n"


def install_translation(folder: Path = FOLDER, locale: str = "") -> None:
    """Use designmap_<language>.qm for QGIS's language, if there is one."""
    translator: Any = QTranslator()
    if translator.load(QLocale(locale or QgsApplication.locale()), "designmap", "_", str(folder)):
        set_translator(lambda text: translator.translate(CONTEXT, text.encode()) or text)
