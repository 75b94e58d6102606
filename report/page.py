"""A report as plain data: sections of text, tables and figures. `html.py` writes it.

A list of pages is also a workbook, which `workbook` writes.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Union

from .figures import Draw
from .table import Column


class Paragraph(NamedTuple):
    """Running text, or a command that is shown as typed."""

    text: str
    is_code: bool = False


class Facts(NamedTuple):
    """Unlike things, each with its label. Numbers are rounded one by one."""

    items: list[tuple[str, object]]
    is_headline: bool


class Tabulation(NamedTuple):
    """A table; `Page.columns` explains the attributes."""

    columns: Sequence[Column]
    keys: int
    total: bool


class Chart(NamedTuple):
    """A figure; `Page.figure` explains the attributes."""

    draw: Draw
    caption: str
    size: tuple[float, float]


Part = Union[Paragraph, Facts, Tabulation, Chart]


class Section(NamedTuple):
    """What stands under one heading. The first section of a page has none."""

    heading: str
    parts: list[Part]
    folded: bool = False


class Page:
    """A title, a lead that gives the answer, any warnings, and then what is added in turn.

    Attributes:
        job: The property or job, which stands above the title.
        warnings: Shown under the lead.
        length_unit: The unit of the maps' coordinates, for their scale bars.
    """

    def __init__(self, title: str, lead: str) -> None:
        self.title = title
        self.lead = lead
        self.job = ""
        self.sections = [Section("", [])]
        self.warnings: Sequence[str] = ()
        self.length_unit = ""

    def heading(self, text: str, folded: bool = False) -> None:
        """Start a section. A `folded` one is not for the client: it opens on a click, unprinted."""
        self.sections.append(Section(text, [], folded))

    def paragraph(self, text: str, is_code: bool = False) -> None:
        self._add(Paragraph(text, is_code))

    def facts(self, facts: Iterable[tuple[str, object]]) -> None:
        """A row of headline figures, each under its label."""
        self._add(Facts(list(facts), is_headline=True))

    def details(self, items: Iterable[tuple[str, object]]) -> None:
        """A list of unlike things, each beside its label."""
        self._add(Facts(list(items), is_headline=False))

    def columns(self, columns: Sequence[Column], keys: int = 1, total: bool = False) -> None:
        """A table.

        Args:
            columns: All of one length. An output layer can be written from the same.
            keys: How many of the first columns name a row. A table that is too wide for a page
                is split, and each part repeats them.
            total: Whether the last row sums up the others.
        """
        self._add(Tabulation(columns, keys, total))

    def table(
        self,
        headers: Sequence[str],
        rows: Iterable[Sequence[object]],
        keys: int = 1,
        total: bool = False,
    ) -> None:
        """As `columns`, for a table that is no layer. Give numbers as numbers, and NaN for none."""
        cells = list(rows)
        columns = [Column.of_cells(h, [row[i] for row in cells]) for i, h in enumerate(headers)]
        self.columns(columns, keys, total)

    def figure(self, draw: Draw, caption: str, size: tuple[float, float] = (8.0, 4.0)) -> None:
        """A figure, `size` in inches, that `draw` fills when the page is written."""
        self._add(Chart(draw, caption, size))

    def _add(self, part: Part) -> None:
        self.sections[-1].parts.append(part)
