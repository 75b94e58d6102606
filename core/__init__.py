"""The statistics of DesignMap, on NumPy arrays and without QGIS."""
