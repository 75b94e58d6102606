"""The spatial index of a large GeoPackage of points, loaded in bulk.

GDAL builds its index while it closes the file, where nothing can cancel it, and before version
3.8 it takes half a minute for a million points. Here SQLite's R-tree is filled node by node.
"""

from __future__ import annotations

import re
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsExpression

from ...core.arrays import Floats, Ints
from ...core.language import tr
from ...core.packing import pack
from ...core.progress import Progress, part
from ..gdal_errors import gdal_failures
from .staging import write_failure

_ROWS = 20_000
_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])
_GEOMETRY_START = np.dtype(
    {
        "names": ["flags", "envelope", "point"],
        "formats": ["u1", "4f8", "2f8"],
        "offsets": [3, 8, 13],
    }
)
_HAS_ENVELOPE, _IS_EMPTY = 0b1110, 0b10000

_quoted = QgsExpression.quotedColumnRef


def add_spatial_index(package: Path, target: str, progress: Progress) -> None:
    """Index the one table of a file that GDAL has just written without an index."""
    with gdal_failures(lambda reason: write_failure(target, reason)):
        store = gdal.OpenEx(str(package), gdal.OF_VECTOR)
        layer = store.GetLayer(0)
        names = layer.GetName(), layer.GetFIDColumn(), layer.GetGeometryColumn()
        count = layer.GetFeatureCount()
        del layer, store
        statements = _definition(*names)
    try:
        with closing(sqlite3.connect(package)) as database:
            database.execute("PRAGMA journal_mode = MEMORY")
            database.execute("BEGIN")
            for statement in statements:
                database.execute(*statement)
            ids, boxes = _read_boxes(database, names, count, part(progress, 0, 0.5))
            if len(ids):
                _fill(database, f"rtree_{names[0]}_{names[2]}", ids, boxes, part(progress, 0.5, 1))
            database.commit()
    except sqlite3.Error:  # some builds of SQLite lack the R-tree, or guard its tables
        _leave_to_gdal(package, target, names[0], names[2])


def _definition(table: str, key: str, geometry: str) -> list[tuple[str, list[Any]]]:
    """The statements that declare an index, taken from an empty table that GDAL indexes."""
    path = f"/vsimem/{secrets.token_hex(8)}.gpkg"
    store = ogr.GetDriverByName("GPKG").CreateDataSource(path)
    store.CreateLayer(table, None, ogr.wkbPoint, [f"FID={key}", f"GEOMETRY_NAME={geometry}"])
    store = None
    store = ogr.Open(path)

    def select(query: str) -> list[list[Any]]:
        rows = store.ExecuteSQL(query)
        cells = [[row.GetField(i) for i in range(row.GetFieldCount())] for row in rows]
        store.ReleaseResultSet(rows)
        return cells

    schema = select(
        "SELECT sql FROM sqlite_master WHERE name = 'gpkg_extensions' OR name LIKE 'rtree%' "
        "AND (type = 'trigger' OR sql LIKE 'CREATE VIRTUAL%') ORDER BY type"
    )
    (extension,) = select("SELECT * FROM gpkg_extensions WHERE extension_name = 'gpkg_rtree_index'")
    store = None
    gdal.Unlink(path)
    return [
        *((re.sub("^CREATE TABLE", r"\g<0> IF NOT EXISTS", sql), []) for (sql,) in schema),
        ("INSERT INTO gpkg_extensions VALUES (?, ?, ?, ?, ?)", extension),
    ]


def _read_boxes(
    database: sqlite3.Connection, names: tuple[str, str, str], count: int, progress: Progress
) -> tuple[Ints, Floats]:
    """Each geometry's key and box. GDAL stores an envelope for all but single points."""
    table, key, geometry = map(_quoted, names)
    query = f"SELECT {key}, {geometry} FROM {table} WHERE {geometry} NOT NULL"  # nosec B608
    rows = database.execute(query)
    ids, boxes = [np.empty(0, np.int64)], [np.empty((0, 4))]
    while batch := rows.fetchmany(_ROWS):
        progress(min((len(ids) - 1) * _ROWS / count, 1))
        keys, blobs = zip(*batch)
        starts = np.array(blobs, f"S{_GEOMETRY_START.itemsize}").view(_GEOMETRY_START)
        enveloped = (starts["flags"] & _HAS_ENVELOPE)[:, None] > 0
        found = np.where(enveloped, starts["envelope"], starts["point"].repeat(2, axis=1))
        usable = ((starts["flags"] & _IS_EMPTY) == 0) & np.isfinite(found).all(axis=1)
        ids.append(np.array(keys, np.int64)[usable])
        boxes.append(_rounded_outwards(found[usable]))
    return np.concatenate(ids), np.concatenate(boxes)


def _rounded_outwards(boxes: Floats) -> Floats:
    """The R-tree holds single precision, and its boxes must still contain their geometries."""
    rounded, outwards = boxes.astype(np.float32), np.array([-1, 1, -1, 1], np.float32)
    inside = (rounded - boxes) * outwards < 0
    return np.where(inside, np.nextafter(rounded, outwards * np.inf), rounded).astype(float)


def _fill(
    database: sqlite3.Connection, tree: str, ids: Ints, boxes: Floats, progress: Progress
) -> None:
    """Write the nodes, and the tables that say in which node each node and each row is."""
    nodes, parents, leaves = (_quoted(f"{tree}_{name}") for name in ("node", "parent", "rowid"))
    (size,) = database.execute(f"SELECT length(data) FROM {nodes}").fetchone()  # nosec B608
    capacity, free = (size - 4) // _CELL.itemsize, 2
    for depth, level in enumerate(pack(boxes, capacity)):
        step = part(progress, 0.95, 0.95) if depth else part(progress, 0, 0.95)
        step(0)
        is_root, starts = len(ids) <= capacity, range(0, len(ids), capacity)
        numbers = np.arange(len(starts)) + (1 if is_root else free)
        cells, homes = np.empty(len(ids), _CELL), np.empty_like(ids)
        cells["id"], cells["box"] = ids[level.order], level.boxes.take(level.order, axis=0)
        homes[level.order] = numbers.repeat(capacity)[: len(ids)]
        blobs = (_node(cells[start : start + capacity], depth * is_root, size) for start in starts)
        _insert(database, nodes, zip(numbers.tolist(), blobs), len(numbers), part(step, 0, 0.1))
        links = zip(ids.tolist(), homes.tolist())
        _insert(database, parents if depth else leaves, links, len(ids), part(step, 0.1, 1))
        ids, free = numbers, free + len(numbers)


def _node(cells: np.ndarray, depth: int, size: int) -> bytes:
    """The depth (stated in the root only), the number of cells, and the cells."""
    return (np.array([depth, len(cells)], ">u2").tobytes() + cells.tobytes()).ljust(size, b"\0")


def _insert(
    database: sqlite3.Connection, table: str, rows: Iterator[Any], count: int, progress: Progress
) -> None:
    for done in range(0, count, _ROWS):
        progress(done / count)
        database.executemany(f"REPLACE INTO {table} VALUES (?, ?)", islice(rows, _ROWS))


def _leave_to_gdal(package: Path, target: str, table: str, geometry: str) -> None:
    with gdal_failures(lambda reason: write_failure(target, reason)):
        store = gdal.OpenEx(str(package), gdal.OF_UPDATE | gdal.OF_VECTOR)
        if store is None:
            raise write_failure(target, tr("it cannot be opened for writing"))
        names = ", ".join("'" + name.replace("'", "''") + "'" for name in (table, geometry))
        store.ReleaseResultSet(store.ExecuteSQL(f"SELECT CreateSpatialIndex({names})"))
        del store
