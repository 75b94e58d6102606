"""A list as typed columns, with checked positions if it has any."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...core.language import tr
from ...core.progress import Progress, part
from ...tables.axes import Axes, choose_axes, naming_remedy
from ...tables.datums import check_datum
from ...tables.positions import Positions, read_positions
from ...tables.rounding import check_rounding
from ...tables.summaries import summary_rows
from ...tables.table import FILE_ROW, Table, quoted
from ...tables.tallies import check_plot_positions, tell_of_table
from ...tables.values import ValueReader
from ...tables.zones import check_zones
from ..crs.lists import check_axes, crs_in, lies_in, settle_crs, zone_and_code
from ..log import Log
from .list_file import ListFile


@dataclass
class ImportedList:
    """What the import writes.

    Attributes:
        table: The file's rows as text.
        kept: True for the rows of the main output.
        unlocated: True for the trees or plots that lack a position in a list with coordinates.
        columns: The kept rows' values by name, as masked arrays.
        other_columns: The same for the other rows.
        xy: The kept rows' positions as (rows, 2), or None for a list without coordinates.
        crs: Their CRS.
    """

    table: Table
    kept: Flags
    unlocated: Flags
    columns: dict[str, Any]
    other_columns: dict[str, Any]
    xy: Floats | None
    crs: QgsCoordinateReferenceSystem


def import_list(
    file: ListFile,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
    log: Log,
    progress: Progress,
    keep_unlocated: bool = False,
) -> ImportedList:
    """Read a list, and tell the log of all that is doubtful or left out.

    Args:
        file: The file and the user's settings.
        crs: The CRS that the user gave; invalid if none.
        context: The project's datum transformations.
        log: Takes the messages.
        progress: Called with the share done.
        keep_unlocated: Whether rows without a position stay in the main output.
    """
    table, reader = file.read(log, part(progress, 0, 0.5))
    if not crs.isValid():
        crs = crs_in(table, log)
    kept = ~summary_rows(table)
    _tell_summaries(table, ~kept, log)
    unlocated = np.zeros(len(table), dtype=bool)
    found = _find_positions(file, table, reader, kept, crs, context, log)
    xy = None
    if found is None:
        tell_of_table(table, crs.isValid(), log.info, log.flag)
    else:
        assumed = not crs.isValid()
        crs = settle_crs(crs, found, log)
        if crs.isValid():
            named = f"{crs.description()} ({crs.authid()})"
            check_datum(found, named, crs.isGeographic(), assumed)
        if not crs.isGeographic():
            check_zones(found, *zone_and_code(crs))
        check_rounding(found, crs.isGeographic())
        check_plot_positions(found, crs.isGeographic())
        check_axes(crs, found, bool(file.x or file.y), context)
        unlocated = kept & np.isnan(found.xy[:, 0])
        if not keep_unlocated:
            kept &= ~unlocated
        xy = found.xy[kept]
    earlier_warnings = len(log.warnings)
    columns = {}
    others = {}
    for done, name in enumerate(table.columns):
        progress(0.6 + 0.4 * done / len(table.columns))
        columns[name], others[name] = reader.typed(name, kept, log.flag)
    if len(log.warnings) > earlier_warnings or not _in_step(table, kept):
        _add_file_rows(table, kept, columns, log)
    return ImportedList(table, kept, unlocated, columns, others, xy, crs)


def _find_positions(
    file: ListFile,
    table: Table,
    reader: ValueReader,
    kept: Flags,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
    log: Log,
) -> Positions | None:
    """The coordinate columns and each row's position; None if it has none."""

    def fits(pair: Axes) -> bool:
        try:
            return lies_in(crs, read_positions(table, pair, reader, lambda *_: None), context)
        except InputError:
            return False

    axes = choose_axes(table, file.x, file.y, fits if crs.isValid() else None)
    if axes is None:
        return None
    xy = read_positions(table, axes, reader, log.flag)
    xy[~kept] = np.nan
    if np.isnan(xy).all():
        cause = tr('No row has numbers in both "{0}" and "{1}".').format(*axes)
        if file.x or file.y:
            raise InputError(cause, naming_remedy())
        log.flag("coordinates-not-found", cause)
        return None
    log.info(tr('X is the column "{0}", and Y is the column "{1}".').format(*axes))
    return Positions(table, axes, xy, log.flag)


def _tell_summaries(table: Table, summaries: Flags, log: Log) -> None:
    rows = np.flatnonzero(summaries)
    if len(rows):
        first = next(cells[rows[0]] for cells in table.columns.values() if cells[rows[0]])
        text = tr("Totals and notes, such as {0}, are no trees or plots and are left out: {1}.")
        log.flag("total-rows", text.format(quoted(first), table.name_rows(rows)))


def _in_step(table: Table, kept: Flags) -> bool:
    """Whether the kept rows are simply the lines below a header in row 1."""
    last = table.numbers[np.flatnonzero(kept)[-1]]
    return bool(last == kept.sum() + min(table.header_number, 1))


def _add_file_rows(table: Table, kept: Flags, columns: dict[str, Any], log: Log) -> None:
    """With these, later messages can name a row as the import's warnings do."""
    if FILE_ROW not in map(str.lower, columns):
        columns[FILE_ROW] = np.array(table.numbers)[kept]
        log.info(tr('The field "{0}" holds each row\'s number in the file.').format(FILE_ROW))
