"""A QGIS without a window, with Processing and DesignMap loaded, for scripts and tests."""

from __future__ import annotations

import atexit
import os
import re
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingFeedback
from qgis.PyQt.QtCore import QLocale, QTranslator

import designmap

LANGUAGE = "DESIGNMAP_LANGUAGE"
"""The environment variable that switches QGIS to another language, such as "it"."""


@cache
def start() -> tuple[Any, Any]:
    """Start QGIS in a scratch profile, unless it runs already. Later calls do nothing."""
    application = QgsApplication.instance()
    if application is None:
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        profile = tempfile.TemporaryDirectory(prefix="designmap-profile-")
        atexit.register(profile.cleanup)
        os.environ["QGIS_CUSTOM_CONFIG_PATH"] = profile.name
        application = QgsApplication([], True)
        application.initQgis()
        atexit.register(application.exitQgis)
    if language := os.environ.get(LANGUAGE):
        _switch_to(language, application)
    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin: Any = designmap.classFactory(None)
    plugin.initProcessing()
    return application, plugin


def _switch_to(language: str, application: Any) -> None:
    """Take on a language's words and number formats, as the desktop does when it starts."""
    translator = QTranslator(application)
    if not translator.load(f"qgis_{language}", QgsApplication.i18nPath()):
        raise LookupError(f"This QGIS has no translation for {language}")
    application.installTranslator(translator)
    QLocale.setDefault(QLocale(language))


class Recorder(QgsProcessingFeedback):
    """Keeps what an algorithm logs."""

    def __init__(self) -> None:
        super().__init__()
        self.infos: list[str] = []
        self.warnings: list[str] = []

    def pushInfo(self, info: Any) -> None:
        self.infos.append(info)

    def pushWarning(self, warning: Any) -> None:
        self.warnings.append(warning)

    def reportError(self, error: Any, fatalError: bool = False) -> None:
        self.warnings.append(error)

    @property
    def codes(self) -> set[str]:
        """The codes of the warnings."""
        return set(re.findall(r"\[([a-z0-9-]+)\]$", "\n".join(self.warnings), re.MULTILINE))

    def said(self, code: str) -> str:
        """The warnings with this code, as one text; "" if there is none."""
        return "\n".join(text for text in self.warnings if text.endswith(f"[{code}]"))


def run(name: str, feedback: Any = None, **parameters: Any) -> dict[str, Any]:
    """`processing.run` for a DesignMap algorithm, or for any full id; `OUTPUT` is temporary."""
    start()
    import processing

    values = {key: str(v) if isinstance(v, Path) else v for key, v in parameters.items()}
    return processing.run(
        name if ":" in name else f"designmap:{name}",
        {"OUTPUT": "TEMPORARY_OUTPUT", **values},
        feedback=feedback or Recorder(),
    )
