"""What a layer means, as text in a field of its own, which every format and "Save as" keep.

    DesignMap; :rows=plots; :area=ha; :plot=400; basal=per_area m2/ha; h_lorey,h_top=stand_height m

Each step appends a field `meaning` that describes the fields which it wrote, and further ones if
a shapefile's cell could not hold it all. The text is ASCII, so that any encoding keeps it.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from urllib.parse import quote, unquote

from ..core.data.variables import Quantity, Variable
from .vocabulary import POWERS

FIELD = "meaning"
SHAPEFILE_NAME = 10
"""Bytes in a field name."""

SHAPEFILE_TEXT = 254
"""Bytes in a cell."""

_START = "DesignMap"
_MOST_NAMES = 100  # letters in one entry
_PLAIN_POWERS = str.maketrans("²³", "23")


class RowsAre(Enum):
    """What a layer's rows are, as it records that."""

    UNKNOWN = ""
    PLOTS = "plots"
    TALLY = "tally"  # the trees in plots


@dataclass(frozen=True)
class LayerMeaning:
    """What is known of a layer from the steps that wrote it.

    Args:
        rows: What its rows are.
        area: The "ha" or "ac" that its values are per; "" if that is not known.
        plot_area: The size of its plots in m²; 0 if that is not known.
        variables: The fields that are known, by the names that they were written with.
        mixed: Whether its rows are per different areas, as after layers were merged.
    """

    rows: RowsAre = RowsAre.UNKNOWN
    area: str = ""
    plot_area: float = 0
    variables: Sequence[Variable] = ()
    mixed: bool = False

    def variable(self, field: str) -> Variable | None:
        """The latest record of a field, whose name a format may have cut or put in capitals."""
        latest = self.variables[::-1]
        whole = [each for each in latest if each.name.casefold() == field.casefold()]
        cut = [each for each in self.variables if _cut(each.name).casefold() == field.casefold()]
        return next(iter(whole + cut), None)

    def texts(self) -> list[str]:
        """The record, in pieces that each fit a shapefile's cell; none if nothing is known."""
        plot = f"{self.plot_area:.7g}" if self.plot_area else ""
        facts = {":rows": self.rows.value, ":area": self.area, ":plot": plot}
        entries = [f"{key}={value}" for key, value in facts.items() if value]
        last = ""
        for each in self.variables:
            name = quote(each.name, safe="")
            value = f"{each.kind.name.lower()} {quote(each.unit.translate(_PLAIN_POWERS))}".strip()
            if value == last and len(entries[-1]) < _MOST_NAMES:
                name = f"{entries.pop().partition('=')[0]},{name}"
            entries.append(f"{name}={value}")
            last = value
        texts: list[str] = []
        for entry in entries:
            if not texts or len(f"{texts[-1]}; {entry}") > SHAPEFILE_TEXT:
                texts.append(_START)
            texts[-1] += f"; {entry}"
        return texts

    @classmethod
    def read(cls, fields: Iterable[Iterable[object]]) -> LayerMeaning:
        """From the distinct cells of each field of records, the oldest field first.

        What the rows of one field disagree on is not known.
        """
        found: dict[str, set[str]] = {}
        for cells in fields:
            stated: dict[str, set[str]] = {}
            for key, value in (entry for cell in cells for entry in _entries(str(cell))):
                stated.setdefault(key, set()).add(value)
            if ":rows" in stated:  # the size of earlier plots says nothing of these rows
                found.pop(":plot", None)
            found.update(stated)
        agreed = {key: min(values) for key, values in found.items() if len(values) == 1}
        rows = next((kind for kind in RowsAre if kind.value == agreed.get(":rows")), cls.rows)
        plot = agreed.get(":plot", "")
        return cls(
            rows,
            agreed[":area"] if agreed.get(":area") in ("ha", "ac") else "",
            float(plot) if re.fullmatch(r"\d{1,9}(\.\d+)?", plot) else 0,
            [_variable(key, value) for key, value in agreed.items() if not key.startswith(":")],
            len(found.get(":area", ())) > 1,
        )


def is_record(field: str) -> bool:
    """Whether a field of this name may hold a record."""
    return re.fullmatch(rf"{FIELD}(_\d+)?", field.lower()) is not None


def _entries(text: str) -> list[tuple[str, str]]:
    start, *entries = text.split("; ")
    pairs = [entry.partition("=") for entry in entries if start == _START]
    return [(key, value) for keys, _, value in pairs for key in keys.split(",")]


def _variable(name: str, value: str) -> Variable:
    kind, _, unit = value.partition(" ")
    quantity = Quantity.__members__.get(kind.upper(), Quantity.UNKNOWN)
    return Variable(unquote(name), quantity, unquote(unit).translate(POWERS))


def _cut(name: str) -> str:
    return name.encode()[:SHAPEFILE_NAME].decode(errors="ignore")
