"""The pages of the manual that the Help buttons open."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingUtils

from ...report.manual import manual_folder

_PAGES = {
    "importing": ("importtable",),
    "prediction": ("predictpoints", "predictraster", "comparemethods"),
    "stand-means": ("predictstands",),
    "tree-tops": ("findtrees",),
    "sampling": ("drawplots", "drawsample"),
    "stand-list": ("compileinventory",),
    "tally": ("summariseplots", "placetrees"),
    "totals": ("estimatetotal", "estimateareatotal"),
    "kriging": ("variogram", "selectionbias"),
    "simulation": ("simulatedesign", "simulatepopulation", "designmoments"),
}
"""The algorithms whose Help button opens each page in docs; for others it opens the reference."""


def manual_url(page: str) -> str:
    """The address of a page of the manual, such as "docs/tally"."""
    folder = manual_folder(Path(QgsProcessingUtils.tempFolder()).absolute() / "designmap-manual")
    return (folder / f"{page}.html").absolute().as_uri()


def help_url(algorithm: str) -> str:
    """The address of the page on the algorithm with this id."""
    page = next((page for page, names in _PAGES.items() if algorithm in names), "reference")
    return manual_url(f"docs/{page}")
