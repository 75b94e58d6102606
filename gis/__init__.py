"""Layers and rasters to arrays and back: reading, CRS, writing and styling."""
