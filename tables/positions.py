"""The coordinate columns of a table as positions."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.errors import InputError
from ..core.language import tr
from .axes import Axes
from .layout import Table
from .values import ValueReader

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-NSEW]?)\s*{_PART}(?:[°º:\s]+{_PART}(?:['’′:\s]+{_PART})?)?[°º'’′\"”″\s]*([NSEW]?)"
)
_PLACEHOLDERS = (0, -1, -99, -999, -9999, 9999, 99999)


def read_positions(
    table: Table, axes: Axes, reader: ValueReader, warn: Callable[[str], None]
) -> Floats:
    """Each row's x and y, both NaN where either is missing or cannot be read."""
    xy, unreadable = np.empty((len(table.numbers), 2)), np.zeros(len(table.numbers), dtype=bool)
    for axis, (name, hemispheres) in enumerate(zip(axes, ("EW", "NS"))):
        parsed = reader.parse(name)
        if len(parsed.ambiguous):
            raise reader.ambiguity(name, parsed.ambiguous)
        xy[:, axis] = parsed.values
        for row in parsed.unreadable:
            cell = table.columns[name][row]
            marked = axes.in_degrees or "°" in cell or "º" in cell
            xy[row, axis] = _angle(cell, hemispheres) if marked else math.nan
            unreadable[row] |= math.isnan(xy[row, axis])
    xy[np.isnan(xy).any(axis=1)] = np.nan
    if np.isnan(xy).all():
        raise InputError(
            tr('No row has numbers in both "{0}" and "{1}": see {2}.').format(
                *axes, table.name_rows(np.arange(min(3, len(xy))), *axes)
            ),
            tr("Name the columns of X (X_FIELD) and of Y (Y_FIELD)."),
        )
    placeholders = _placeholders(xy)
    for rows, wording in (
        (unreadable, tr("The coordinates are not numbers in {0}.")),
        (placeholders, tr('The coordinates are taken as a code for "no position" in {0}.')),
    ):
        if rows.any():
            warn(wording.format(table.name_rows(np.flatnonzero(rows), *axes)))
    xy[placeholders] = np.nan
    return xy


def _angle(text: str, hemispheres: str) -> float:
    """Degrees from `45°10'57.3"N` or `N 45 10.955`; NaN for anything else."""
    match = _ANGLE.fullmatch(text.upper())
    if not match:
        return math.nan
    before, *texts, after = match.groups("")
    parts = [float(part.replace(",", ".")) for part in texts if part]
    sign = before + after
    if sign not in ("", "-", *hemispheres) or any(part >= 60 for part in parts[1:]):
        return math.nan
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if sign in ("-", "W", "S") else degrees


def _placeholders(xy: Floats) -> Flags:
    """Rows such as 0, 0 that lie far from all others: a receiver writes them without a fix."""
    coded = (xy[:, 0] == xy[:, 1]) & np.isin(xy[:, 0], _PLACEHOLDERS)
    others = xy[~coded & ~np.isnan(xy[:, 0])]
    if len(others) < 3:
        return np.zeros(len(xy), dtype=bool)
    distances = np.hypot(*(xy - np.median(others, axis=0)).T)
    return coded & (distances > 20 * np.nanmax(distances[~coded]))
