"""XLSX, ODS and XLS files as rows of text.

GDAL's drivers are not used. Depending on their version they cut partly formatted cells short, drop
the results of formulas, shift dates by four years and refuse a sheet with a distant note.
"""
