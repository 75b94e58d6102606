"""The coordinate columns of a table as positions."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats, Ints
from ..core.errors import InputError
from ..core.language import tr
from .axes import Axes, naming_remedy
from .table import Table, Warn
from .values import ValueReader

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-NSEW]?)\s*{_PART}(?:[°º:\s]+{_PART}(?:['’′:\s]+{_PART})?)?[°º'’′\"”″\s]*([NSEW]?)"
)
_LONGEST_ANGLE = 50  # letters
_FARTHEST = 1e15  # no CRS counts so far, and distances between such numbers may overflow
_PLACEHOLDERS = (0, -1, -99, -999, -9999, 9999, 99999)
_PLACEHOLDER_DISTANCE = 20  # times that of the farthest real point; a local grid may start at 0, 0
_LEAST_REAL_POINTS = 3  # to judge that distance by


class Positions(NamedTuple):
    """A list's coordinates, as its checks take them.

    Attributes:
        table: The list.
        axes: Its coordinate columns.
        xy: The positions as (rows, 2), NaN where there is none.
        warn: Takes what the checks find.
    """

    table: Table
    axes: Axes
    xy: Floats
    warn: Warn

    @property
    def located(self) -> Ints:
        """The rows that have a position."""
        return np.flatnonzero(~np.isnan(self.xy[:, 0]))


def read_positions(table: Table, axes: Axes, reader: ValueReader, warn: Warn) -> Floats:
    """Each row's position.

    Args:
        table: The list.
        axes: Its coordinate columns.
        reader: Reads their numbers.
        warn: Is told of cells that are no coordinates.

    Returns:
        x and y as (rows, 2), both NaN where either is missing or cannot be read.
    """
    x, bad_x = _read_axis(table, axes.x, reader, "EW", axes.in_degrees)
    y, bad_y = _read_axis(table, axes.y, reader, "NS", axes.in_degrees)
    unreadable = bad_x | bad_y
    xy = np.column_stack([x, y])
    xy[np.isnan(xy).any(axis=1)] = np.nan
    if unreadable.any():
        rows = table.name_rows(np.flatnonzero(unreadable), *axes)
        if np.isnan(xy).all():
            cause = tr('No row has numbers in both "{0}" and "{1}": see {2}.').format(*axes, rows)
            raise InputError(cause, naming_remedy())
        warn("unreadable-coordinates", tr("The coordinates are not numbers in {0}.").format(rows))
    placeholders = _placeholders(xy)
    if placeholders.any():
        text = tr('The coordinates are taken as a code for "no position" in {0}.')
        warn("no-position-code", text.format(table.name_rows(np.flatnonzero(placeholders), *axes)))
    xy[placeholders] = np.nan
    return xy


def _read_axis(
    table: Table, name: str, reader: ValueReader, hemispheres: str, in_degrees: bool
) -> tuple[Floats, Flags]:
    """One coordinate of each row, and the rows in which it is filled in but no coordinate."""
    parsed = reader.parse(name)
    if len(parsed.ambiguous):
        raise reader.ambiguity(name, parsed.ambiguous)
    values = parsed.values.copy()
    unreadable = np.abs(values) > _FARTHEST
    values[unreadable] = np.nan
    for row in parsed.unreadable:
        cell = table.columns[name][row]
        if in_degrees or "°" in cell or "º" in cell:
            values[row] = _angle(cell, hemispheres)
        unreadable[row] = math.isnan(values[row])
    unreadable[parsed.errors] = True
    return values, unreadable


def _angle(text: str, hemispheres: str) -> float:
    """Degrees from `45°10'57.3"N` or `N 45 10.955`; NaN for anything else."""
    match = len(text) <= _LONGEST_ANGLE and _ANGLE.fullmatch(text.upper())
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
    if len(others) < _LEAST_REAL_POINTS:
        return np.zeros(len(xy), dtype=bool)
    distances = np.hypot(*(xy - np.median(others, axis=0)).T)
    return coded & (distances > _PLACEHOLDER_DISTANCE * np.nanmax(distances[~coded]))
