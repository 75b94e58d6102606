"""Virtual rasters whose tiles leave holes."""

from __future__ import annotations

import os
from xml.etree import ElementTree  # nosec B405

from osgeo import gdal

EXACT_IN_FLOAT32 = ("Byte", "Int8", "Int16", "UInt16", "Float32")
"""GDAL's types of cell that single precision holds without loss."""

_DEEPEST = 8  # virtual rasters inside each other; one that holds itself has no end


def with_holes_empty(raster: gdal.Dataset) -> gdal.Dataset:
    """The raster, or for a virtual one a copy in memory that has NaN where no tile has data.

    GDAL gives 0 there if the virtual raster declares no no-data value.
    """
    text = _rewritten(raster, _DEEPEST)
    if not text:
        return raster
    return gdal.OpenEx(text, gdal.OF_RASTER, open_options=[f"ROOT_PATH={_folder(raster)}"])


def missing_tile(raster: gdal.Dataset) -> str:
    """A file that such a copy refers to and that is not there; "" if there is none."""
    if raster.GetDriver().ShortName != "VRT":
        return ""
    root = _description(raster)
    names = (name.text or "" for name in root.iter("SourceFilename"))
    return next((name for name in names if os.path.isabs(name) and not gdal.VSIStatL(name)), "")


def _description(raster: gdal.Dataset) -> ElementTree.Element:
    """GDAL writes this XML anew from what it has read, so no entity of the user's file is in it."""
    return ElementTree.fromstring(raster.GetMetadata("xml:VRT")[0])  # nosec B314


def _folder(raster: gdal.Dataset) -> str:
    name = raster.GetDescription()
    return os.path.dirname(os.path.realpath(name) if os.path.islink(name) else name) or "."


def _rewritten(raster: gdal.Dataset, depth: int) -> str:
    """The XML of such a copy; "" if the raster is not made of tiles."""
    if not depth or raster.GetDriver().ShortName != "VRT":
        return ""
    root = _description(raster)
    bands = [band for band in root.findall("VRTRasterBand") if "subClass" not in band.attrib]
    for name in root.iter("SourceFilename"):
        # GDAL looks for an inner copy's files beside the outermost raster. It alone understands
        # names with a colon, such as NETCDF:file:variable.
        if name.get("relativeToVRT") == "1" and name.text and ":" not in name.text:
            name.text = os.path.join(_folder(raster), name.text)
            name.set("relativeToVRT", "0")
    for band in bands:
        exact = band.get("dataType") in EXACT_IN_FLOAT32
        band.set("dataType", "Float32" if exact else "Float64")
        if band.find("NoDataValue") is None or band.find("HideNoDataValue") is not None:
            _remove(band, "NoDataValue")
            ElementTree.SubElement(band, "NoDataValue").text = "nan"
        for tile in band:
            _rewrite_tile(tile, depth)
    return ElementTree.tostring(root, encoding="unicode") if bands else ""


def _rewrite_tile(tile: ElementTree.Element, depth: int) -> None:
    """Put the copy in place of a tile that is a virtual raster itself."""
    name = tile.find("SourceFilename")
    if name is None or not name.text or not name.text.lower().endswith(".vrt"):
        return
    inner = gdal.Open(name.text) if gdal.VSIStatL(name.text) else None
    text = "" if inner is None else _rewritten(inner, depth - 1)
    if text:
        name.text = text
        _remove(tile, "SourceProperties")


def _remove(element: ElementTree.Element, tag: str) -> None:
    for child in element.findall(tag):
        element.remove(child)
