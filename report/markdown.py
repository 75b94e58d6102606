"""The manual's Markdown as HTML, for a browser. It knows what the manual uses and no more."""

from __future__ import annotations

import re
from collections.abc import Callable
from html import escape
from textwrap import dedent

Link = Callable[[str], str]
"""Gives the address for a link's target; "" leaves its words as plain text."""

_STYLE = """body{font:16px/1.5 system-ui,sans-serif;max-width:52em;margin:2em auto;padding:0 1em}
img{max-width:100%}table{border-collapse:collapse;margin:1em 0}a{color:#1d6b45}
td,th{border:1px solid #ccc;padding:.3em .6em;text-align:left;vertical-align:top}
code,pre{background:#f2f4f2;font-size:.92em}pre{padding:.7em;overflow:auto}"""
_ITEM = r"(?:[-*]|\d+\.) "
_BLOCK = re.compile(
    r"^```.*\n(?P<code>(?:.*\n)*?)```$"
    r"|^(?P<level>#+) (?P<heading>.*)"
    r"|(?P<table>(?:^\|.*\n?)+)"
    rf"|(?P<list>^{_ITEM}.*(?:\n+(?:{_ITEM}| ).*)*)"
    r"|(?P<text>^.+(?:\n(?!```|[-|] ).+)*)",
    re.MULTILINE,
)
_SPAN = re.compile(
    r"\\(?P<escaped>[^\w\s])|`(?P<code>[^`]+)`"
    r"|(?P<picture>!?)\[(?P<words>[^\[\]]*)\]\((?P<target>[^)\s]+)\)"
    r"|\*\*(?P<b>.+?)\*\*|\*(?P<i>[^\s*][^*]*)\*|(?P<other>[<>&])",
    re.DOTALL,
)


def markdown_page(text: str, link: Link) -> str:
    """A whole file, titled by its first line."""
    title = escape(text.partition("\n")[0].lstrip("# "))
    head = f'<meta charset="utf-8"><title>{title}</title><style>{_STYLE}</style>'
    return f"<!DOCTYPE html><html><head>{head}</head><body>\n{_blocks(text, link)}\n</body></html>"


def _blocks(text: str, link: Link) -> str:
    return "\n".join(_block(match, link) for match in _BLOCK.finditer(text))


def _block(match: re.Match[str], link: Link) -> str:
    if match["code"] is not None:
        return f"<pre>{escape(match['code'])}</pre>"
    if heading := match["heading"]:
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        level = len(match["level"])
        return f'<h{level} id="{anchor}">{_spans(heading, link)}</h{level}>'
    if match["table"]:
        header, _, *rows = match["table"].splitlines()
        body = "".join(_row(row, "td", link) for row in rows)
        return f"<table>{_row(header, 'th', link)}{body}</table>"
    if match["list"]:
        tag = "ol" if match["list"][0].isdigit() else "ul"
        start = f' start="{match["list"].partition(".")[0]}"' if tag == "ol" else ""
        items = [item.partition("\n") for item in re.split(f"(?m)^{_ITEM}", match["list"])[1:]]
        texts = [_blocks(f"{first}\n{dedent(rest)}", link) for first, _, rest in items]
        return f"<{tag}{start}><li>{'</li><li>'.join(texts)}</li></{tag}>"
    return f"<p>{_spans(match['text'], link)}</p>"


def _row(line: str, tag: str, link: Link) -> str:
    cells = [cell.replace("\\|", "|").strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
    return "<tr>" + "".join(f"<{tag}>{_spans(cell, link)}</{tag}>" for cell in cells) + "</tr>"


def _spans(text: str, link: Link) -> str:
    def span(match: re.Match[str]) -> str:
        kind = str(match.lastgroup)
        if kind in ("b", "i"):
            return f"<{kind}>{_spans(match[kind], link)}</{kind}>"
        if kind != "target":
            return f"<code>{escape(match[kind])}</code>" if kind == "code" else escape(match[kind])
        address = escape(link(match["target"]))
        if match["picture"]:
            return f'<img src="{address}" alt="{escape(match["words"])}">'
        words = _spans(match["words"], link)
        return f'<a href="{address}">{words}</a>' if address else words

    return _SPAN.sub(span, text)
