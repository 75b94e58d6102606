"""DesignMap: design-based maps, samples and totals for forest inventory.

SPDX-License-Identifier: GPL-2.0-or-later
"""

from __future__ import annotations


def classFactory(iface: object) -> object:
    """QGIS's entry point. It imports late, so that `designmap.core` works without QGIS."""
    from .plugin.entry import DesignMapPlugin

    return DesignMapPlugin(iface)
