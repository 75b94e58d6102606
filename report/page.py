"""A self-contained HTML page. Whatever is put on it is escaped, so text stays text."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from datetime import date
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from ..core.language import tr
from .figures import Draw, as_png, drawn
from .table import is_short, shown, tables_html

_PIXELS_PER_INCH = 100
_LINE = 160  # characters; a paragraph of no more only introduces what follows


class _Piece(NamedTuple):
    """A piece of the page. A figure has its caption as `html`."""

    html: str
    is_heading: bool = False
    is_line: bool = False
    is_long: bool = False
    figure: Any = None


class Page:
    """A title, a lead that gives the answer, any warnings, and then what is added in turn.

    It fits an A4 page when printed.

    Attributes:
        warnings: Shown under the lead.
        length_unit: The unit of the maps' coordinates, for their scale bars.
    """

    def __init__(self, title: str, lead: str) -> None:
        self._title = title
        self._lead = lead
        self._pieces: list[_Piece] = []
        self._lacks_figures = False
        self.warnings: Sequence[str] = ()
        self.length_unit = ""

    def heading(self, text: str) -> None:
        self._pieces.append(_Piece(f"<h2>{escape(text)}</h2>", is_heading=True))

    def paragraph(self, text: str) -> None:
        self._pieces.append(_Piece(f"<p>{escape(text)}</p>", is_line=len(text) <= _LINE))

    def code(self, text: str) -> None:
        self._pieces.append(_Piece(f"<pre>{escape(text)}</pre>"))

    def facts(self, facts: Iterable[tuple[str, object]]) -> None:
        """A row of headline figures, each under its label."""
        cards = "".join(
            f"<div><span>{escape(label)}</span><b>{escape(shown(value))}</b></div>"
            for label, value in facts
        )
        self._pieces.append(_Piece(f'<div class="facts">{cards}</div>'))

    def details(self, items: Iterable[tuple[str, object]]) -> None:
        """A list of unlike things, each beside its label; numbers are rounded one by one."""
        lines = "".join(
            f"<tr><th>{escape(label)}</th><td>{escape(shown(value))}</td></tr>"
            for label, value in items
        )
        self._pieces.append(_Piece(f'<table class="details short">{lines}</table>'))

    def table(
        self,
        headers: Sequence[str],
        rows: Iterable[Sequence[object]],
        keys: int = 1,
        total: bool = False,
    ) -> None:
        """A table. Give numbers as numbers: each column is rounded alike and set to the right.

        Args:
            headers: One for each column, with its unit.
            rows: Text and numbers; NaN is shown as a dash.
            keys: How many of the first columns name a row. A table that is too wide for a page
                is split, and each part repeats them.
            total: Whether the last row sums up the others.
        """
        cells = [list(row) for row in rows]
        for html in tables_html(headers, cells, keys, total):
            self._pieces.append(_Piece(html, is_long=not is_short(len(cells))))

    def figure(self, draw: Draw, caption: str, size: tuple[float, float] = (8.0, 4.0)) -> None:
        """A figure, `size` in inches, that `draw` puts on a Matplotlib Figure."""
        figure = drawn(draw, size)
        if figure is None:
            self._lacks_figures = True
        else:
            self._pieces.append(_Piece(escape(caption), figure=figure))

    def html(self) -> str:
        style = (Path(__file__).parent / "page.css").read_text(encoding="utf-8")
        parts = [
            '<!DOCTYPE html><html><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(self._title)}</title><style>{style}</style></head><body>",
            f'<h1>{escape(self._title)}</h1><p class="lead">{escape(self._lead)}</p>',
        ]
        if self.warnings:
            items = "".join(f"<li>{escape(text)}</li>" for text in self.warnings)
            title = escape(tr("Warnings"))
            parts.append(f'<div class="warnings"><b>{title}</b><ul>{items}</ul></div>')
        footer = tr("Made with DesignMap on {0}.").format(date.today().isoformat())
        if self._lacks_figures:
            footer += " " + tr("The figures are left out because Matplotlib is not installed.")
        parts += self._body()
        parts.append(f"<footer>{escape(footer)}</footer></body></html>")
        return "\n".join(parts)

    def _body(self) -> list[str]:
        """A heading stays with a line that introduces, and with the piece that follows.

        They share a box, since some browsers ignore `break-after`.
        """
        parts = []
        opening: list[str] = []
        for piece in self._pieces:
            html = piece.html if piece.figure is None else self._figure_html(piece)
            if piece.is_heading:
                if len(opening) > 1:  # a heading alone, as without Matplotlib, is dropped
                    parts.append(_together(opening))
                opening = [html]
            elif len(opening) == 1 and piece.is_line:
                opening.append(html)
            elif opening and piece.is_long:
                parts += [_together(opening, "opening"), html]
                opening = []
            else:
                parts.append(_together([*opening, html]) if opening else html)
                opening = []
        if len(opening) > 1:
            parts.append(_together(opening))
        return parts

    def _figure_html(self, piece: _Piece) -> str:
        picture = base64.b64encode(as_png(piece.figure, self.length_unit)).decode("ascii")
        width = round(piece.figure.get_figwidth() * _PIXELS_PER_INCH)
        return (
            f'<figure><img alt="{piece.html}" width="{width}" '
            f'src="data:image/png;base64,{picture}"><figcaption>{piece.html}</figcaption></figure>'
        )


def _together(parts: Sequence[str], kind: str = "together") -> str:
    return f'<div class="{kind}">{"".join(parts)}</div>'
