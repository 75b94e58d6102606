"""Results as columns, which make an output layer's fields and a report's tables alike."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.data.variables import Variable, with_unit

DIGITS = 3
"""Significant digits of a column's middle value; one less below 1, as in 0.57."""

MOST_DECIMALS = 8  # smaller numbers read better with an exponent
MOST_STANDS = 1000  # in a report's table, about 25 printed pages; the layer has them all

_MOST_DIGITS = 4  # of the largest value, if the smallest is to get one more decimal
_KINDS = {"f": float, "i": int, "u": int, "b": int}


@dataclass
class Column:
    """Values under a heading. Their `kind` follows the array's; NaN and masked cells are empty.

    Args:
        name: As a field, at most 10 bytes so that a shapefile keeps it.
        label: What readers see, without the unit.
        values: One for each row, not rounded.
        unit: "" if there is none, or it is not known.
        decimals: How many to show; None suits them to the values.
        variable: What the values are, which a layer records.
    """

    name: str
    label: str
    values: ArrayLike
    unit: str = ""
    decimals: int | None = None
    variable: Variable | None = None

    def __post_init__(self) -> None:
        self.array = np.ma.asarray(self.values)
        self.kind: type = _KINDS.get(self.array.dtype.kind, str)
        if self.kind is float:
            self.array = np.ma.masked_invalid(self.array)
        elif self.kind is int:
            self.array = self.array.astype(np.int64)

    def __len__(self) -> int:
        return len(self.array)

    @classmethod
    def of(cls, variable: Variable, values: ArrayLike) -> Column:
        """A column with a variable's name and heading."""
        return cls(variable.name, variable.heading, values, variable=variable)

    @classmethod
    def of_cells(cls, label: str, cells: Sequence[Any]) -> Column:
        """A column that is no field. Counts stay whole although NaN stands among them."""
        if not all(isinstance(cell, numbers.Real) for cell in cells):
            return cls("", label, np.array(cells, dtype=object))
        counts = all(isinstance(cell, numbers.Integral) for cell in cells if math.isfinite(cell))
        return cls("", label, np.array(cells, dtype=float), decimals=0 if counts else None)

    @property
    def heading(self) -> str:
        """The label with the unit, which is also the field's alias."""
        return with_unit(self.label, self.unit)

    def cells(self, rows: Any = ...) -> list[Any]:
        """The values as Python's own types, since QGIS refuses NumPy's; None where empty."""
        return self.array[rows].tolist()

    def shown_decimals(self) -> int:
        """The decimals for all of the column."""
        if self.decimals is not None:
            return self.decimals
        return decimals_for(self.array.compressed()) if self.kind is float else 0


def pick(columns: Sequence[Column], *names: str) -> list[Column]:
    """The columns with these names, in this order."""
    by_name = {column.name: column for column in columns}
    return [by_name[name] for name in names]


def decimals_for(values: ArrayLike) -> int:
    """How many decimals suit these finite values, if all are to have the same."""
    sizes = np.sort(np.abs(values))
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return 0
    middle = sizes[(len(sizes) - 1) // 2]
    for_middle = (DIGITS if middle >= 1 else DIGITS - 1) - _whole_digits(middle)
    for_smallest = min(2 - _whole_digits(sizes[0]), for_middle + 1)
    for_largest = _MOST_DIGITS - _whole_digits(sizes[-1])
    return max(0, for_middle, min(for_smallest, for_largest))


def _whole_digits(size: float) -> int:
    """Digits before the point: 2 for 25, 0 for 0.25, -1 for 0.025."""
    return math.floor(math.log10(size)) + 1
