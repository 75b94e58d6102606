"""A column that names another datum than that of the CRS, which can move points by 500 m."""

from __future__ import annotations

import re

import numpy as np

from ..core.language import tr
from .numbers import is_missing
from .positions import Positions
from .vocabulary import DATE, MODERN_DATUM, NO_DATUM, OLD_DATUM
from .words import Role, mentions, says, words_of

_CODE = re.compile(r"(?:epsg )?(\d{4,5})(?: 0)?")
_DEGREE_CODE = re.compile(r"4\d{3}")  # where EPSG keeps most CRSs in degrees; it is no year


def check_datum(found: Positions, crs: str, in_degrees: bool, assumed: bool) -> None:
    """Warn of the rows for which a column such as `crs` or `datum` disagrees with the CRS.

    Args:
        crs: The CRS's name and code, such as "WGS 84 (EPSG:4326)".
        in_degrees: Whether it is in degrees. Otherwise `check_zones` compares the codes.
        assumed: Whether the user gave no CRS.
    """
    table = found.table
    own = " ".join(words_of(crs))
    for name, cells in table.columns.items():
        if not mentions(name, Role.CRS):
            continue
        texts = {cell: " ".join(words_of(cell)) for cell in set(cells) if not is_missing(cell)}
        if not says(name, Role.CRS):
            texts = {cell: text for cell, text in texts.items() if not _is_date(text)}
        others = {cell for cell, text in texts.items() if _differs(text, own, in_degrees, assumed)}
        rows = np.array([row for row in found.located.tolist() if cells[row] in others])
        if len(rows):
            text = tr(
                'The coordinates are taken to be in {0}, but "{1}" says otherwise in {2}. Those '
                "points may lie hundreds of metres from their place. Set the CRS to the one that "
                "the file is in."
            )
            found.warn("other-datum", text.format(crs, name, table.name_rows(rows, name)))


def _is_date(text: str) -> bool:
    if OLD_DATUM.search(text) or _DEGREE_CODE.fullmatch(text):
        return False
    return bool(DATE.search(text)) or not re.search("[a-z]{3}", text)


def _differs(text: str, own: str, in_degrees: bool, assumed: bool) -> bool:
    """Whether a cell's words speak against those of the CRS's name and code."""
    modern = bool(MODERN_DATUM.search(own))
    if OLD_DATUM.search(text):
        return modern
    if not in_degrees:
        return False
    if MODERN_DATUM.search(text):
        return bool(OLD_DATUM.search(own))
    if code := _CODE.fullmatch(text):
        return code[1] not in own.split()
    return assumed and bool(re.search("[a-z]{2}", text)) and not NO_DATUM.search(text)
