"""Layers, rasters and lists as arrays."""
