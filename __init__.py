"""DesignMap: design-based maps, samples and totals for forest inventory.

SPDX-License-Identifier: GPL-2.0-or-later
"""

from __future__ import annotations

import sys

# On a reload or an upgrade QGIS forgets only the modules that an import statement named. Any that
# are left belong to the earlier copy, and must not mix with this one.
for _name in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_name]


def classFactory(iface: object) -> object:
    """QGIS's entry point. It imports late, so that `designmap.core` works without QGIS."""
    from .plugin.entry import DesignMapPlugin

    return DesignMapPlugin(iface)
