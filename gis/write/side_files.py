"""The files that belong to a dataset beside its main one, and those that a neighbour needs."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from osgeo import gdal, osr

from ..gdal_errors import quiet_gdal
from .paths import folded

# Added to the whole name, as in map.tif.ovr, so that they can belong to no other dataset.
_ENDINGS = (
    *(".aux.xml", ".aux", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".vat.dbf", ".vat.cpg"),
    *("-wal", "-shm", "-journal"),
)
_TABLE = (".cpg", ".idm", ".ind", ".ain", ".aih")
_OVERVIEWS = (".aux", ".rrd")
_RAW_RASTER = (".hdr", ".prj", ".stx", ".clr", *_OVERVIEWS)
# In place of the main file's suffix, so that datasets with one stem may compete for them.
_SUFFIXES = {
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".qix", ".sbn", ".sbx", ".fbn", ".fbx", *_TABLE),
    ".dbf": _TABLE,
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".sdat": (".sgrd", ".mgrd", ".prj", *_OVERVIEWS),
    ".rst": (".rdc", ".ref", ".smp", *_OVERVIEWS),
    **dict.fromkeys((".csv", ".tsv"), (".csvt", ".prj")),
    **dict.fromkeys((".tif", ".tiff"), (".tfw", *_OVERVIEWS)),
    **dict.fromkeys((".asc", ".bt", ".grd"), (".prj", *_OVERVIEWS)),
    **dict.fromkeys((".bil", ".bip", ".bsq", ".flt"), _RAW_RASTER),
    **dict.fromkeys((".img", ".nc", ".xyz", ".vrt", ".jp2", ".png", ".jpg"), _OVERVIEWS),
}


class SideFiles:
    """What lies in a folder under the stem of `main`, at the time of the call.

    Args:
        main: The file that names a dataset. It need not exist.
    """

    def __init__(self, main: Path) -> None:
        self._main = main
        self._namesakes = _namesakes(main)

    def own(self) -> list[Path]:
        """The dataset's files, the main one among them: all that a new version makes stale."""
        files = filter(self.reads, self._namesakes)
        return [file for file in files if self.neighbour_needing(file) is None]

    def reads(self, file: Path) -> bool:
        """Whether a file with the dataset's stem is taken for a part of it."""
        suffix = self._main.suffix.lower()
        endings = {suffix, *(suffix + ending for ending in _ENDINGS), *_SUFFIXES.get(suffix, ())}
        return self._ending(file) in endings

    def neighbour_needing(self, file: Path) -> Path | None:
        """The other dataset that an existing `file` is a side file of, if there is one."""
        ending = self._ending(file)
        if not file.exists() or (ending in _OVERVIEWS and self._has_overviews_in(file)):
            return None
        for other in self._namesakes:
            suffix = self._ending(other)
            # A .dbf file is a part of any shapefile of its name, and no neighbour.
            is_neighbour = suffix not in (self._main.suffix.lower(), ".dbf")
            if is_neighbour and ending in _SUFFIXES.get(suffix, ()):
                return other
        return None

    def _ending(self, file: Path) -> str:
        return folded(file.name)[len(folded(self._main.stem)) :]

    def _has_overviews_in(self, file: Path) -> bool:
        """Overviews in the format of Erdas Imagine name the raster that they are for."""
        with quiet_gdal():
            overviews = gdal.Open(str(file))
            owner = overviews and overviews.GetMetadataItem("HFA_DEPENDENT_FILE", "HFA")
            return folded(owner or "") == folded(self._main.name)
        return False


def same_crs(first: Path, second: Path) -> bool:
    """Whether two .prj files exist and state one CRS, in whatever dialect."""
    with quiet_gdal(), suppress(OSError):
        return bool(_crs_in(first).IsSame(_crs_in(second)))
    return False


def _crs_in(file: Path) -> osr.SpatialReference:
    """Passed through ESRI's dialect, which drops what the others differ in, such as axes."""
    stated = osr.SpatialReference()
    stated.ImportFromESRI(file.read_text(encoding="utf-8", errors="replace").splitlines())
    plain = osr.SpatialReference()
    plain.ImportFromWkt(stated.ExportToWkt(["FORMAT=WKT1_ESRI"]))
    return plain


def _namesakes(main: Path) -> list[Path]:
    """The files whose name starts with the stem of `main`, as the file system compares names."""
    listed: list[Path] = []
    with suppress(OSError):
        listed = sorted(main.parent.iterdir())
    names = {file.name for file in listed}
    found = []
    for file in listed:
        if folded(file.name).startswith(f"{folded(main.stem)}."):
            dots = file.name.count(".") - main.stem.count(".")
            respelt = ".".join([main.stem, *file.name.rsplit(".", dots)[1:]])
            is_alias = respelt not in names and file.with_name(respelt).exists()
            if (respelt == file.name or is_alias) and file.is_file():
                found.append(file)
    return found
