"""Arrays as layers, tables and rasters, written so that all appear or none."""
