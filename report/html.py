"""A report as one HTML file that prints on A4. All text is escaped, so text stays text."""

from __future__ import annotations

import base64
import numbers
from collections.abc import Sequence
from datetime import date
from html import escape
from pathlib import Path

from ..core.language import tr
from ..core.wording import figure
from .figures import as_png, can_draw, drawn
from .page import Chart, Facts, Page, Paragraph, Part, Section, Tabulation
from .table import DIGITS, MOST_DECIMALS, Column

_PIXELS_PER_INCH = 100
_LINE = 160  # characters; a paragraph of no more only introduces what follows
_PAGE_WIDTH = 96  # characters of a table's type across an A4 page, in a wide font
_PADDING = 2  # characters between two columns
_LONGEST_WORD = 14  # characters; a longer word of text may be broken anywhere
_LARGEST_PLAIN = 1e15  # larger numbers read better with an exponent
_SHORT = 14  # rows; a table of no more is kept on one page


def as_html(page: Page) -> str:
    """The whole file, with its style and pictures."""
    style = (Path(__file__).parent / "page.css").read_text(encoding="utf-8")
    job = f"<b>{escape(page.job)}</b> " if page.job else ""
    titles = [page.job, page.title] if page.job else [page.title]
    lines = [
        '<!DOCTYPE html><html><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(' – '.join(titles))}</title><style>{style}</style></head><body>",
        f"<h1>{job}{escape(page.title)}</h1>",
        f'<p class="lead">{escape(page.lead)}</p>',
    ]
    if page.warnings:
        items = "".join(f"<li>{escape(text)}</li>" for text in page.warnings)
        lines.append(f'<div class="warnings"><b>{escape(tr("Warnings"))}</b><ul>{items}</ul></div>')
    for section in page.sections:
        lines += _section(section, page.length_unit)
    footer = tr("Made with DesignMap on {0}.").format(date.today().isoformat())
    charts = [part for each in page.sections for part in each.parts if isinstance(part, Chart)]
    if charts and not can_draw():
        footer += " " + tr("The figures are left out because Matplotlib is not installed.")
    return "\n".join([*lines, f"<footer>{escape(footer)}</footer></body></html>"])


def _section(section: Section, length_unit: str) -> list[str]:
    """A heading stays with a line that introduces, and with what follows unless that is long.

    They share a box, since some browsers ignore `break-after`.
    """
    parts = [part for part in section.parts if not isinstance(part, Chart) or can_draw()]
    blocks = [block for part in parts for block in _part(part, length_unit)]
    if not (section.heading and parts):
        return blocks
    if section.folded:
        return [f"<details><summary>{escape(section.heading)}</summary>", *blocks, "</details>"]
    lead = int(isinstance(parts[0], Paragraph) and len(parts[0].text) <= _LINE)
    opened = parts[min(lead, len(parts) - 1)]
    is_long = isinstance(opened, Tabulation) and len(opened.columns[0]) > _SHORT
    kind, boxed = ("opening", lead) if is_long else ("together", lead + 1)
    box = f'<div class="{kind}"><h2>{escape(section.heading)}</h2>{"".join(blocks[:boxed])}</div>'
    return [box, *blocks[boxed:]]


def _part(part: Part, length_unit: str) -> list[str]:
    if isinstance(part, Tabulation):
        return _tables(part)
    if isinstance(part, Paragraph):
        tag = "pre" if part.is_code else "p"
        return [f"<{tag}>{escape(part.text)}</{tag}>"]
    return [_facts(part) if isinstance(part, Facts) else _figure(part, length_unit)]


def _facts(facts: Facts) -> str:
    items = [(escape(label), escape(_shown(value))) for label, value in facts.items]
    if facts.is_headline:
        cards = "".join(f"<div><span>{label}</span><b>{text}</b></div>" for label, text in items)
        return f'<div class="facts">{cards}</div>'
    lines = "".join(f"<tr><th>{label}</th><td>{text}</td></tr>" for label, text in items)
    return f'<table class="details short">{lines}</table>'


def _figure(chart: Chart, length_unit: str) -> str:
    picture = base64.b64encode(as_png(drawn(chart.draw, chart.size), length_unit)).decode("ascii")
    caption = escape(chart.caption)
    return (
        f'<figure><img alt="{caption}" width="{round(chart.size[0] * _PIXELS_PER_INCH)}" '
        f'src="data:image/png;base64,{picture}"><figcaption>{caption}</figcaption></figure>'
    )


def _shown(value: object) -> str:
    """A value that stands alone: a count in full, another number to three digits, or text."""
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    return figure(float(value)) if isinstance(value, numbers.Real) else str(value)


def column_texts(column: Column) -> list[str]:
    """The cells as text: all numbers with the same decimals, and a dash where there is none."""
    if column.kind is str:
        return ["" if cell is None else _shown(cell) for cell in column.cells()]
    decimals = column.shown_decimals()
    form = f",.{decimals}f"
    if decimals > MOST_DECIMALS or (abs(column.array.compressed()) >= _LARGEST_PLAIN).any():
        form = f".{DIGITS - 1}e"
    texts = ["–" if cell is None else format(cell, form) for cell in column.cells()]
    return [text if text.strip("-0.") else text.lstrip("-") for text in texts]


class _SetColumn:
    """A column as it is printed. `width` is the fewest characters: only text and headings wrap."""

    def __init__(self, column: Column) -> None:
        self._is_numeric = column.kind is not str
        texts = column_texts(column)
        words = [word for text in (column.heading, *texts) for word in text.split()]
        widths = [min(len(word), _LONGEST_WORD) for word in words]
        widths += map(len, texts if self._is_numeric else ())
        self.width = max(widths, default=0) + _PADDING
        self.head = self._cell("th", column.heading)
        self.cells = [self._cell("td", text) for text in texts]

    def _cell(self, tag: str, text: str) -> str:
        kinds = ["number"] if self._is_numeric else []
        if any(len(word) > _LONGEST_WORD for word in text.split()):
            kinds.append("long")
        attribute = f' class="{" ".join(kinds)}"' if kinds else ""
        return f"<{tag}{attribute}>{escape(text)}</{tag}>"


def _tables(table: Tabulation) -> list[str]:
    """One table, or several if the columns do not fit a page."""
    keys = [_SetColumn(column) for column in table.columns[: table.keys]]
    room = _PAGE_WIDTH - sum(column.width for column in keys)
    parts: list[list[_SetColumn]] = [[]]
    for column in map(_SetColumn, table.columns[table.keys :]):
        if parts[-1] and sum(other.width for other in parts[-1]) + column.width > room:
            parts.append([])
        parts[-1].append(column)
    if len(parts) > 1 and len(parts[-1]) == 1 and len(parts[-2]) > 2:
        parts[-1].insert(0, parts[-2].pop())  # a last column alone is often an error of this one
    return [_table(keys + part, table.total) for part in parts]


def _table(columns: Sequence[_SetColumn], total: bool) -> str:
    head = "".join(column.head for column in columns)
    rows = [f"<tr>{''.join(cells)}</tr>" for cells in zip(*(column.cells for column in columns))]
    looks = {"short": len(rows) <= _SHORT, "total": total and len(rows) > 1}
    looks["narrow"] = len(columns) <= 2
    kinds = [name for name, applies in looks.items() if applies]
    return (
        f'<table class="{" ".join(kinds)}"><thead><tr>{head}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table>"
    )
