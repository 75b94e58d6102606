"""Pages as the sheets of an XLSX workbook."""

from .package import is_own_workbook, write_xlsx

__all__ = ["is_own_workbook", "write_xlsx"]
