"""Tables inside a GeoPackage that may hold other data."""

from __future__ import annotations

import secrets
from contextlib import suppress
from functools import partial
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsExpression

from ...core.errors import OutputError
from ...core.language import tr
from ..gdal_errors import gdal_failures, quiet_gdal
from .failures import write_failure


def check_package(package: Path) -> None:
    """Refuse to add a table to a file of another kind.

    GDAL looks at the file. If Python opened and closed it, SQLite would lose the locks that it
    holds for QGIS's layers, and another program could damage the file.
    """
    if not package.exists():
        return
    driver = None
    with quiet_gdal():
        driver = gdal.IdentifyDriver(str(package))
    if driver is None or driver.ShortName != "GPKG":
        raise OutputError(
            tr("{0} is not a GeoPackage.").format(package),
            tr("Choose another file for the output."),
        )


def tables_in(file: Path) -> list[str]:
    """The tables and rasters of a GeoPackage, database or workbook; none if it is unreadable."""
    names: list[str] = []
    with quiet_gdal():
        store = gdal.OpenEx(str(file), gdal.OF_VECTOR | gdal.OF_RASTER) if file.is_file() else None
        if store is None:
            return names
        names += [store.GetLayer(index).GetName() for index in range(store.GetLayerCount())]
        if store.GetDriver().ShortName == "GPKG":
            rows = store.ExecuteSQL("SELECT table_name FROM gpkg_contents")
            if rows is not None:
                names += [row.GetField(0) for row in rows]
                store.ReleaseResultSet(rows)
    return list(dict.fromkeys(names))


def copy_table(source: Path, package: Path, table: str) -> None:
    """Copy the one table of `source` into `package`. An earlier `table` stays until it is whole."""
    existed = package.exists()
    draft = f"designmap_{secrets.token_hex(4)}"
    options = ["-f", "GPKG", "-nln", draft, "-gt", "unlimited"]
    if existed:
        options.append("-update")
    try:
        with gdal_failures(lambda reason: write_failure(package, reason)):
            copied = bool(gdal.VectorTranslate(str(package), str(source), options=options))
        if not copied:
            raise write_failure(package, tr("the table was refused"))
        _replace_table(package, table, draft)
    except OutputError:
        with suppress(OutputError, OSError):
            if existed:
                _replace_table(package, draft)
            else:
                package.unlink()
        raise


def _replace_table(package: Path, table: str, successor: str = "") -> None:
    """Delete `table` and give its name to `successor`, in one transaction."""
    checked = partial(gdal_failures, lambda reason: write_failure(package, reason))
    with checked():
        store = gdal.OpenEx(str(package), gdal.OF_UPDATE | gdal.OF_VECTOR)
        if store is None:
            raise write_failure(package, tr("it cannot be opened for writing"))
        store.StartTransaction()
        for index in reversed(range(store.GetLayerCount())):
            if store.GetLayer(index).GetName().lower() == table.lower():
                store.DeleteLayer(index)
        if successor:
            quoted = QgsExpression.quotedColumnRef(table)
            store.ExecuteSQL(f"ALTER TABLE {successor} RENAME TO {quoted}")
    with checked():
        store.CommitTransaction()
        del store
