"""What QGIS loads: the entry point, the Processing provider and the menu."""
