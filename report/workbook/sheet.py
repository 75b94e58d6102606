"""One page laid out as a worksheet. Widths are in characters, and heights in points."""

from __future__ import annotations

import math
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Union

from ...core.language import tr
from ..page import Facts, Page, Paragraph, Tabulation
from ..table import Column
from .cells import (
    NAMESPACE,
    TEXT,
    Style,
    Styles,
    column_letters,
    content,
    cut,
    number_format,
    own_format,
    xml_text,
)

_LINE = 15.0  # the height of a line of text
_TALLEST_ROW = 409.0  # that Excel allows
_MARGIN = 3  # beside a cell's text, for bold type and the button of a filter
_NARROWEST = 6
_WIDEST = 44  # longer text is wrapped
_EMPTY = 12  # of a column that is there to be written in
_HEADING_LINES = 3
_UPRIGHT = 92  # across an upright A4 page
_SHRUNK_UPRIGHT = 115  # the same, shrunk to four fifths
_SIDEWAYS = 200  # across a page on its side, shrunk to two thirds
_MOST_FROZEN = 6  # rows; more would leave too little of the screen
_ROWS_AT_ONCE = 2000
_LONGEST_HEADER = 100  # of the printed page; Excel takes 255 characters with their codes
_A4 = 9


class _Text(NamedTuple):
    """A row of text across the sheet, or of a `label` and its value."""

    value: object
    font: str = "plain"
    label: str | None = None


_Block = Union[_Text, Tabulation]
_GAP = _Text("")


class Worksheet:
    """A page's text and tables, top to bottom. A lone table starts in the first row.

    Attributes:
        header_row: That of the only table, counted from 1; 0 if there are none or several.
        filtered: The cells of a lone table without its total, such as $A$1:$D$9; else "".
        key_columns: How many columns are repeated on every printed page.
    """

    def __init__(self, page: Page, styles: Styles) -> None:
        self._job = page.job
        self._styles = styles
        self._blocks = _blocks(page)
        self._widths = _widths(self._blocks)
        self._merged: list[str] = []
        self._row = 0
        self.header_row = self.key_columns = 0
        self.filtered = ""
        tables = [block for block in self._blocks if isinstance(block, Tabulation)]
        self._table = tables[0] if len(tables) == 1 else None
        if self._table is None:
            return
        before = [block is self._table for block in self._blocks].index(True)
        self.header_row = before + 1 if before < _MOST_FROZEN else 0
        if len(self._blocks) == 1:
            columns = self._table.columns
            last = max(1, 1 + len(columns[0]) - self._table.total)
            self.filtered = f"$A$1:${column_letters(len(columns) - 1)}${last}"
            self.key_columns = self._table.keys if sum(self._widths) > _UPRIGHT else 0

    def xml(self) -> Iterator[str]:
        """The worksheet, in pieces of some thousand rows."""
        yield (
            f'<worksheet xmlns="{NAMESPACE}"><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
            f"{self._view()}<cols>{''.join(self._columns())}</cols><sheetData>"
        )
        for block in self._blocks:
            if isinstance(block, Tabulation):
                yield from self._table_rows(block)
            else:
                yield self._text_row(block)
        yield "</sheetData>"
        if self.filtered:
            yield f'<autoFilter ref="{self.filtered.replace("$", "")}"/>'
        if self._merged:
            merged = "".join(f'<mergeCell ref="{cells}"/>' for cells in self._merged)
            yield f"<mergeCells>{merged}</mergeCells>"
        yield self._print_setup()
        # Or Excel would mark every id such as 007 as a number that is stored as text.
        yield '<ignoredErrors><ignoredError sqref="A1:XFD1048576" numberStoredAsText="1"/>'
        yield "</ignoredErrors></worksheet>"

    def _view(self) -> str:
        pane = ""
        if self.header_row:
            keys = self.key_columns
            split = f'xSplit="{keys}" ' if keys else ""
            pane = (
                f'<pane {split}ySplit="{self.header_row}" '
                f'topLeftCell="{column_letters(keys)}{self.header_row + 1}" '
                f'activePane="{"bottomRight" if keys else "bottomLeft"}" state="frozen"/>'
            )
        view = f'<sheetView showGridLines="{bool(self.filtered):d}" workbookViewId="0">'
        return f"<sheetViews>{view}{pane}</sheetView></sheetViews>"

    def _columns(self) -> Iterator[str]:
        """Rows that are added under a lone table get the formats of its columns."""
        styles = [Style()] * len(self._widths)
        if self._table and self.filtered:
            styles = _styles_of(self._table.columns)
        for number, (width, style) in enumerate(zip(self._widths, styles), 1):
            yield (
                f'<col min="{number}" max="{number}" width="{width}" '
                f'style="{self._styles.number(style)}" customWidth="1"/>'
            )

    def _print_setup(self) -> str:
        width = sum(self._widths)
        orientation = "landscape" if width > _SHRUNK_UPRIGHT else "portrait"
        title = xml_text(cut(" ".join(self._job.split()), _LONGEST_HEADER).replace("&", "&&"))
        header = f"<oddHeader>&amp;L{title}</oddHeader>" if self.filtered else ""
        return (
            '<pageMargins left="0.6" right="0.6" top="0.8" bottom="0.8" header="0.4" footer="0.4"/>'
            f'<pageSetup paperSize="{_A4}" fitToWidth="{math.ceil(width / _SIDEWAYS)}" '
            f'fitToHeight="0" orientation="{orientation}"/>'
            f"<headerFooter>{header}<oddFooter>&amp;L&amp;A&amp;R&amp;P / &amp;N</oddFooter>"
            "</headerFooter>"
        )

    def _text_row(self, text: _Text) -> str:
        """Spreadsheets do not fit a row's height to merged cells, so that is worked out here."""
        form = own_format(text.value)
        cells = [(text.value, Style(form, text.font, "left", wrap=True))]
        first = int(text.label is not None)
        scale = 1.5 if text.font == "title" else 1
        lines = _lines(str(text.value), sum(self._widths[first:]) / scale)
        if text.label is not None:
            cells.insert(0, (text.label, Style(wrap=True)))
            lines = max(lines, _lines(text.label, self._widths[0]))
        if len(self._widths) > first + 1 and text.value != "":
            last = column_letters(len(self._widths) - 1)
            self._merged.append(f"{column_letters(first)}{self._row + 1}:{last}{self._row + 1}")
        return self._one_row(cells, scale * lines)

    def _one_row(self, cells: Sequence[tuple[object, Style]], lines: float = 0) -> str:
        self._row += 1
        height = f' ht="{min(_LINE * lines, _TALLEST_ROW)}" customHeight="1"' if lines else ""
        body = "".join(
            f'<c r="{column_letters(index)}{self._row}" s="{self._styles.number(style)}"'
            + content(value)
            for index, (value, style) in enumerate(cells)
        )
        return f'<row r="{self._row}"{height}>{body}</row>'

    def _table_rows(self, table: Tabulation) -> Iterator[str]:
        columns = table.columns
        styles = [style._replace(rule="around") for style in _styles_of(columns)]
        head = Style(font="bold", wrap=True, rule="below", shaded=True)
        sides = ["left" if column.kind is str else "right" for column in columns]
        headings = [
            (column.heading, head._replace(align=side, indent=style.indent))
            for column, side, style in zip(columns, sides, styles)
        ]
        lines = [_lines(column.heading, width) for column, width in zip(columns, self._widths)]
        yield self._one_row(headings, max(lines))
        total = table.total and len(columns[0]) > 0
        count = len(columns[0]) - total
        for start in range(0, count, _ROWS_AT_ONCE):
            rows = slice(start, min(start + _ROWS_AT_ONCE, count))
            numbers = [str(self._row + 1 + row) for row in range(rows.stop - start)]
            self._row += len(numbers)
            cells = [
                self._cells(column_letters(index), numbers, column.cells(rows), style)
                for index, (column, style) in enumerate(zip(columns, styles))
            ]
            yield "".join(f'<row r="{n}">{"".join(row)}</row>' for n, *row in zip(numbers, *cells))
        if total:
            last = [column.cells(slice(count, None))[0] for column in columns]
            bold = [style._replace(font="bold", rule="above") for style in styles]
            yield self._one_row([(cell, _suited(style, cell)) for cell, style in zip(last, bold)])

    def _cells(self, letters: str, rows: list[str], values: list, style: Style) -> list[str]:
        """Part of one column."""
        styles = [self._styles.number(style)] * len(rows)
        if style.form == TEXT and not set(map(type, values)) <= {str, type(None)}:
            styles = [self._styles.number(_suited(style, value)) for value in values]
        ends = map(content, values)
        return [f'<c r="{letters}{r}" s="{s}"{end}' for r, s, end in zip(rows, styles, ends)]


def _blocks(page: Page) -> list[_Block]:
    sections = [*page.sections]
    if page.warnings:
        warnings = [Paragraph(text) for text in page.warnings]
        sections.insert(1, sections[0]._replace(heading=tr("Warnings"), parts=[*warnings]))
    blocks: list[_Block] = [_Text(page.lead), _GAP] if page.lead else []
    for section in sections:
        own: list[_Block] = []
        for part in section.parts:
            if isinstance(part, Tabulation):
                own += [part, _GAP]
            elif isinstance(part, Facts):
                font = "bold" if part.is_headline else "plain"
                own += [*(_Text(value, font, label) for label, value in part.items), _GAP]
            elif isinstance(part, Paragraph):
                own.append(_Text(part.text))
        if own:
            blocks += [_Text(section.heading, "bold")] if section.heading else []
            blocks += own if own[-1] is _GAP else [*own, _GAP]
    blocks = blocks[:-1]
    is_lone_table = len(blocks) == 1 and isinstance(blocks[0], Tabulation)
    return blocks if is_lone_table else [_Text(page.job or page.title, "title"), *blocks]


def _widths(blocks: list[_Block]) -> list[int]:
    """What the tables and labels need. With text, the columns fill a page's width at least."""
    needed: list[list[int]] = []
    for block in blocks:
        if isinstance(block, Tabulation):
            needed.append(list(map(_width_of, block.columns)))
        elif block.label is not None:
            needed.append([min(_length(block.label), _WIDEST) + _MARGIN, _EMPTY])
    count = max(map(len, needed), default=0)
    widths = [max(row[index] for row in needed if index < len(row)) for index in range(count)]
    if any(isinstance(block, _Text) for block in blocks) and sum(widths) < _UPRIGHT:
        widths.append(_UPRIGHT - sum(widths))
    return widths


def _width_of(column: Column) -> int:
    if column.kind is str:
        cells = min(_longest_text(column), _WIDEST)
    elif column.array.count():
        ends = (column.array.min(), column.array.max())
        cells = max(len(f"{end:,.{column.shown_decimals()}f}") for end in ends)
    else:
        cells = 0
    word = max(map(_length, column.heading.split()), default=0)
    heading = max(word, math.ceil(1.2 * _length(column.heading) / _HEADING_LINES))
    return min(max(cells or _EMPTY, heading, _NARROWEST), _WIDEST) + _MARGIN


def _styles_of(columns: Sequence[Column]) -> list[Style]:
    """Text to the right of numbers is indented, or the two would touch."""
    styles = list(map(_style_of, columns))
    for index in range(1, len(columns)):
        if columns[index].kind is str and columns[index - 1].kind is not str:
            styles[index] = styles[index]._replace(align="left", indent=True)
    return styles


def _style_of(column: Column) -> Style:
    if column.kind is str:
        return Style(TEXT, wrap=_longest_text(column) > _WIDEST)
    if column.kind is int:  # as often an id or a year as a count
        return Style("0")
    if column.decimals is None and not column.array.count():
        return Style()
    return Style(number_format(column.shown_decimals()))


def _suited(style: Style, value: object) -> Style:
    """A number in a column of text needs a format of its own."""
    if style.form != TEXT or value is None or isinstance(value, str):
        return style
    return style._replace(form=own_format(value))


def _longest_text(column: Column) -> int:
    cells = set(column.cells()) - {None}
    texts = (f"{cell:,.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    return max(map(_length, texts), default=0)


def _length(text: str) -> int:
    """In digits' widths. Capitals are a little wider, and East Asian characters twice."""
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide + sum(map(str.isupper, text)) // 3


def _lines(text: str, width: float) -> int:
    """How many lines the text takes in a cell so wide."""
    room = max(1, int((width - 1) * len(text) / (_length(text) or 1)))
    return sum(len(textwrap.wrap(line, room)) or 1 for line in text.split("\n"))
