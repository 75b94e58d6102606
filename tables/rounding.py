"""Coordinates that a spreadsheet has cut to a few digits, as 33398572.1 to 3.34E+07."""

from __future__ import annotations

import re

import numpy as np

from ..core.arrays import Flags, Floats
from ..core.language import tr
from .positions import Positions

_SCIENTIFIC = re.compile(r"[-+]?\d[.,](\d+)[eE]\+?(\d{1,2})")
_STEPS = (100, 1000, 10_000, 100_000)  # in the coordinates' unit
_MAP_SIZE = 100_000  # smaller numbers fit any column, and are not shortened
_COARSE = 10  # a survey that states coordinates no finer than this is a designed grid
_METRES_A_DEGREE = 100_000  # near enough, and it keeps round degrees round
_DECIMALS = 3  # of a metre; beyond lies the noise of binary fractions
_CHANCE_FACTOR = 5  # times as many round values as chance gives
_LEAST_ROUND = 3  # different positions, for the excess to mean something
_DISTINCT_SHARE = 0.75  # of measured coordinates differ; along a grid's lines they repeat


def check_rounding(found: Positions, in_degrees: bool) -> None:
    """Warn of rows whose coordinate has lost digits that the other rows or the other axis have."""
    table, axes, xy, warn = found
    located = found.located
    metres = (xy[located] * (_METRES_A_DEGREE if in_degrees else 1)).round(_DECIMALS)
    positions, position_of = np.unique(metres @ [1, 1j], return_inverse=True)
    parts = (positions.real, positions.imag)
    for axis, name in enumerate(axes):
        rounded = _too_round(parts[axis], parts[1 - axis])[position_of]
        cells = table.columns[name]
        if "e" in "".join(cells).lower():
            rounded |= np.array([_is_shortened(cells[row]) for row in located])
        if rounded.any():
            text = tr(
                '"{0}" seems to have been rounded, as a spreadsheet does in a narrow column, in '
                "{1}. Those points may lie far from their place. Format the column as a number "
                "with all its digits in the original file, and save it again."
            )
            warn("rounded-coordinates", text.format(name, table.name_rows(located[rounded], name)))


def _is_shortened(cell: str) -> bool:
    """Whether a cell such as 5.00501E+06 does not reach down to the units."""
    match = _SCIENTIFIC.fullmatch(cell)
    return match is not None and len(match[1]) < int(match[2])


def _is_coarse(values: Floats) -> bool:
    return bool(np.mean(values % _COARSE == 0) > 0.5)


def _too_round(values: Floats, partners: Floats) -> Flags:
    """Among different positions, those with a round coordinate that no grid or chance explains."""
    found = np.zeros(len(values), dtype=bool)
    for step in _STEPS:
        round_ = (values % step == 0) & (np.abs(values) >= _MAP_SIZE)
        if not round_.any():
            continue
        others = values[~round_]
        if not len(others):  # the whole column; a line of evenly spaced plots is left alone
            spacings = np.unique(np.diff(np.unique(partners)).round(_DECIMALS))
            shortened = len(spacings) >= _LEAST_ROUND and not _is_coarse(partners)
        elif _is_coarse(others):
            shortened = False
        else:
            measured = len(np.unique(others)) >= _DISTINCT_SHARE * len(others)
            excess = round_.sum() >= _LEAST_ROUND + _CHANCE_FACTOR * len(values) / step
            apart = np.abs(values[round_] - np.median(others)).min() > 2 * np.ptp(others) > 0
            shortened = measured and (excess or apart)
        if shortened:
            found |= round_
    return found
