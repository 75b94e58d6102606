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
from ..gdal_errors import gdal_failures
from .staging import write_failure


def check_package(package: Path) -> None:
    """Refuse to add a table to a file of another kind."""
    try:
        with package.open("rb") as stream:
            signature = stream.read(15)
    except FileNotFoundError:
        return
    except OSError as error:
        raise write_failure(package, error.strerror) from error
    if signature != b"SQLite format 3":
        raise OutputError(
            tr("{0} is not a GeoPackage.").format(package),
            tr("Choose another file for the output."),
        )


def first_table(package: Path) -> str:
    """The table that QGIS opens when none is named."""
    with gdal_failures(lambda reason: write_failure(package, reason)):
        store = gdal.OpenEx(str(package), gdal.OF_VECTOR)
        return store.GetLayer(0).GetName() if store and store.GetLayerCount() else ""


def copy_table(source: Path, package: Path, table: str) -> None:
    """Add or replace `table`. The earlier one stays until the new one is whole."""
    existed = package.exists()
    draft = f"designmap_{secrets.token_hex(4)}"
    options = ["-f", "GPKG", "-nln", draft, "-gt", "unlimited", *["-update"] * existed]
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
