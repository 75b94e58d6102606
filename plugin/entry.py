"""The object that QGIS loads and unloads."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from ..core.language import set_translator
from .batches import mend_batch_dialog
from .provider import DesignMapProvider
from .translation import install_translation


class DesignMapPlugin:
    """`qgis_process` calls `initProcessing` alone; the desktop calls `initGui`."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: DesignMapProvider | None = None
        self._menu: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            install_translation()
            self._provider = DesignMapProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from .menu import Menu

        self.initProcessing()
        self._menu = Menu(self._iface)
        self._restore_batch_dialog = mend_batch_dialog()

    def unload(self) -> None:
        if self._menu is not None:
            self._menu.remove()
            self._restore_batch_dialog()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("designmap")
        self._provider = None
        self._menu = None
        set_translator(None)
