"""Lists whose rows are in more than one zone or CRS, or in another than the user gave."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.language import tr
from ..core.wording import listing
from .positions import Positions
from .vocabulary import MAP_ZONE, ZONE
from .words import Role, says, words_of

_ZONE_NUMBER = re.compile(r"(?:utm|zone?|[ _-])*0?([1-9]|[1-5]\d|60)(?:\.0)? ?([c-x]|north|south)?")
_EPSG = re.compile(r"(?:epsg:? ?)?(\d{4,5})(?:\.0)?")
# Metres. Eastings jump by a zone's width at its border: 670 km at the equator, 230 km at 70°.
_ZONE_JUMP = 200_000
_EQUATOR_JUMP = 5_000_000  # northings start anew from 10,000 km south of it


def check_zones(found: Positions, zone: int, epsg: str) -> None:
    """Refuse rows of several zones, and warn where a column disagrees with the CRS.

    Args:
        found: Coordinates that are not in degrees.
        zone: The UTM zone of the user's CRS, or 0.
        epsg: The code of that CRS, such as "25832", or "".
    """
    table, axes, xy, _ = found
    for name in [name for name in table.columns if name not in axes]:
        words = words_of(name)
        if says(name, Role.CRS):
            groups = _groups(table.columns[name], found.located, _EPSG)
            _compare(found, name, groups, epsg)
        elif any(map(ZONE.fullmatch, words)):
            groups = _groups(table.columns[name], found.located, _ZONE_NUMBER)
            lettered = any(table.columns[name][rows[0]][-1].isalpha() for rows in groups.values())
            projection = any(map(MAP_ZONE.fullmatch, words))
            if projection or lettered or _are_map_zones(groups, xy, zone):
                _compare(found, name, groups, str(zone or ""))
    _check_jumps(found)


def _groups(cells: list[str], located: Ints, pattern: re.Pattern[str]) -> dict[str, Ints]:
    """The rows of each zone or code; none if the column mostly holds something else."""
    matches = {cell: pattern.fullmatch(cell.lower()) for cell in set(cells) if cell}
    rows = defaultdict(list)
    if 2 * sum(map(bool, matches.values())) >= len(matches):
        for row in located.tolist():
            if match := matches.get(cells[row]):
                rows[match[1]].append(row)
    return {key: np.array(found) for key, found in rows.items()}


def _are_map_zones(groups: dict[str, Ints], xy: Floats, zone: int) -> bool:
    """Whether bare numbers under "zone" are those of the map, and not of a forest's own zones."""
    numbers = [int(key) for key in groups]
    if not numbers or max(numbers) - min(numbers) >= len(numbers):
        return False
    beside_crs = zone > 0 and all(abs(number - zone) <= 1 for number in numbers)
    return beside_crs or _lie_apart(groups, xy)


def _lie_apart(groups: dict[str, Ints], xy: Floats) -> bool:
    eastings = [np.median(xy[rows, 0]) for rows in groups.values()]
    return bool(np.ptp(eastings) > _ZONE_JUMP)


def _compare(found: Positions, name: str, groups: dict[str, Ints], given: str) -> None:
    table, _, xy, warn = found
    if len(groups) > 1:
        parts = [
            tr("{0} in {1}").format(key, table.name_rows(rows)) for key, rows in groups.items()
        ]
        cause = tr('"{0}" names more than one zone or CRS: {1}.').format(name, listing(parts))
        remedy = tr(
            "A layer has one CRS. Save the rows of each as a list of their own, import each with "
            'its CRS, and join them with "Merge vector layers".'
        )
        if _lie_apart(groups, xy):
            raise InputError(cause, remedy)
        doubt = tr("Unless all coordinates were converted to one of them, some are misplaced.")
        warn("wrong-zone", f"{cause} {doubt} {remedy}")
    elif groups and given and given not in groups:
        text = tr('"{0}" gives {1}, but the CRS that you chose has {2}. Check the CRS.')
        warn("wrong-zone", text.format(name, *groups, given))


def _check_jumps(found: Positions) -> None:
    """Without a column to say so, a zone's border shows as a wide gap along one axis alone."""
    table, axes, xy, warn = found
    located = found.located
    for axis, least in enumerate((_ZONE_JUMP, _EQUATOR_JUMP)):
        values = xy[located, axis]
        ordered = np.sort(values)
        gaps = np.diff(ordered)
        if not len(gaps) or gaps.max() < max(least, 2 * np.ptp(xy[located, 1 - axis])):
            continue
        beyond = values > ordered[gaps.argmax()]
        fewer = located[beyond if beyond.mean() <= 0.5 else ~beyond]
        text = tr(
            '"{0}" lies {1:,.0f} away from all other rows in {2}. Check for a slip, or for '
            "coordinates of another zone."
        )
        rows = table.name_rows(fewer, axes[axis])
        warn("coordinates-jump", text.format(axes[axis], gaps.max(), rows))
