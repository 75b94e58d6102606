"""Tables inside a GeoPackage that may hold other data."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsExpression
from qgis.PyQt.QtCore import QLockFile

from ...core.errors import OutputError
from ...core.language import tr
from ..gdal_errors import quiet_gdal
from .failures import write_failure, writing

STAGED_TABLE = "staged.gpkg"
"""The file that a table is copied from. It names its table, and GDAL may trip on other names."""

_LONGEST_WAIT = 600_000  # milliseconds: ample for another run to copy the largest table allowed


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


@contextmanager
def sole_writer(package: Path) -> Iterator[None]:
    """Make other runs, also of other programs, wait: SQLite would fail one of two writers."""
    lock = QLockFile(str(package.with_name(f".designmap-{package.name}.lock")))
    lock.setStaleLockTime(_LONGEST_WAIT)
    lock.tryLock(_LONGEST_WAIT)  # without the lock, SQLite still keeps the file whole
    try:
        yield
    finally:
        lock.unlock()


def copy_table(source: Path, package: Path, table: str) -> None:
    """Copy the one table of `source` into `package`. An earlier `table` stays until it is whole.

    A new package is made beside `source` and moved into place, so a failure has nothing to remove.
    """
    if not package.exists():
        whole = source.with_name(f"{secrets.token_hex(4)}.gpkg")
        _add_table(source, whole, table, package)
        if not package.exists():
            with writing(package):
                whole.rename(package)
            return
    _add_table(source, package, table, package)


def _add_table(source: Path, package: Path, table: str, shown: Path) -> None:
    """`shown` is the file that messages name."""
    draft = f"designmap_{secrets.token_hex(4)}"
    options = ["-f", "GPKG", "-nln", draft, "-gt", "unlimited"]
    if package.exists():
        options.append("-update")
    try:
        with writing(shown):
            copied = bool(gdal.VectorTranslate(str(package), str(source), options=options))
        if not copied:
            raise write_failure(shown, tr("the table was refused"))
        _replace_table(package, shown, table, draft)
    except OutputError:
        with suppress(OutputError):
            _replace_table(package, shown, draft)
        raise


def _replace_table(package: Path, shown: Path, table: str, successor: str = "") -> None:
    """Delete `table` and give its name to `successor`, in one transaction."""
    with writing(shown):
        store = gdal.OpenEx(str(package), gdal.OF_UPDATE | gdal.OF_VECTOR)
        if store is None:
            raise write_failure(shown, tr("it cannot be opened for writing"))
        store.StartTransaction()
        for index in reversed(range(store.GetLayerCount())):
            if store.GetLayer(index).GetName().lower() == table.lower():
                store.DeleteLayer(index)
        if successor:
            quoted = QgsExpression.quotedColumnRef(table)
            store.ExecuteSQL(f"ALTER TABLE {successor} RENAME TO {quoted}")
    with writing(shown):
        store.CommitTransaction()
        del store
