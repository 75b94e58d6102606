"""A self-contained HTML page. Whatever is put on it is escaped, so text stays text."""

from __future__ import annotations

import base64
import numbers
from collections.abc import Iterable, Sequence
from datetime import date
from html import escape
from pathlib import Path

from ..core.language import tr
from ..core.wording import figure
from .figures import Draw, render


class Page:
    """A title, a lead that gives the answer, any warnings, and then what is added in turn."""

    def __init__(self, title: str, lead: str) -> None:
        self._title, self._lead = title, lead
        self._body: list[str] = []
        self._lacks_figures = False
        self.warnings: Sequence[str] = ()

    def heading(self, text: str) -> None:
        self._body.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._body.append(f"<p>{escape(text)}</p>")

    def code(self, text: str) -> None:
        self._body.append(f"<pre>{escape(text)}</pre>")

    def facts(self, facts: Iterable[tuple[str, object]]) -> None:
        """A row of headline figures, each under its label."""
        cards = "".join(
            f"<div><span>{escape(label)}</span><b>{_shown(value)}</b></div>"
            for label, value in facts
        )
        self._body.append(f'<div class="facts">{cards}</div>')

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """A table; numbers are rounded for reading, and their columns set to the right."""
        cells = [list(row) for row in rows]
        kinds = [
            ' class="number"' if any(isinstance(row[i], numbers.Real) for row in cells) else ""
            for i in range(len(headers))
        ]
        lines = ["".join(f"<th{kind}>{escape(text)}</th>" for kind, text in zip(kinds, headers))]
        lines += ["".join(f"<td{k}>{_shown(c)}</td>" for k, c in zip(kinds, row)) for row in cells]
        self._body.append("<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>")

    def figure(self, draw: Draw, caption: str, size: tuple[float, float] = (8.0, 4.0)) -> None:
        """A figure, `size` in inches, that `draw` puts on a Matplotlib Figure."""
        picture = render(draw, size)
        if picture is None:
            self._lacks_figures = True
            return
        source = "data:image/png;base64," + base64.b64encode(picture).decode("ascii")
        self._body.append(
            f'<figure><img alt="{escape(caption)}" width="{round(size[0] * 100)}" src="{source}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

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
        return "\n".join([*parts, *self._body, f"<footer>{escape(footer)}</footer></body></html>"])


def _shown(value: object) -> str:
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    return figure(float(value)) if isinstance(value, numbers.Real) else escape(str(value))
