"""Cells and their styles, as XLSX spells them. No cell is ever a formula."""

from __future__ import annotations

import math
import numbers
import re
from html import escape
from typing import NamedTuple

from ..table import MOST_DECIMALS, decimals_for

NAMESPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
TEXT = "@"
"""The number format under which a cell stays text when it is typed in, as 12-3 or 007."""

_LONGEST_TEXT = 32_767  # UTF-16 units in a cell; Excel calls a file with more damaged
_LARGEST_WHOLE = 10**15  # a spreadsheet keeps 15 digits, so a longer id has to be text
_FIRST_FORMAT = 164  # lower numbers are those of the built-in formats
_BUILT_IN = {"General": 0, "0": 1, TEXT: 49}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

_FONTS = {"plain": '<sz val="11"/>', "bold": '<b/><sz val="11"/>', "title": '<b/><sz val="15"/>'}
_FILLS = (
    '<patternFill patternType="none"/>',  # the format prescribes the first two
    '<patternFill patternType="gray125"/>',
    '<patternFill patternType="solid"><fgColor rgb="FFE3EFE8"/></patternFill>',
)
_RULES = {
    "": "<left/><right/><top/><bottom/>",
    "around": "".join(
        f'<{side} style="thin"><color rgb="FFC4CCC7"/></{side}>'
        for side in ("left", "right", "top", "bottom")
    ),
    "above": '<left/><right/><top style="thin"/><bottom/>',
    "below": '<left/><right/><top/><bottom style="thin"/>',
}


class Style(NamedTuple):
    """How a cell looks. `font` and `rule` are keys of the tables above."""

    form: str = "General"
    font: str = "plain"
    align: str = "general"
    wrap: bool = False
    rule: str = ""
    shaded: bool = False
    indent: bool = False


class Styles:
    """Numbers the styles of one workbook as they are used."""

    def __init__(self) -> None:
        self._numbers = {Style(): 0}

    def number(self, style: Style) -> int:
        return self._numbers.setdefault(style, len(self._numbers))

    def xml(self) -> str:
        own = sorted({style.form for style in self._numbers} - set(_BUILT_IN))
        ids = {**_BUILT_IN, **{form: _FIRST_FORMAT + place for place, form in enumerate(own)}}
        lists = {
            "numFmts": [f'<numFmt numFmtId="{ids[form]}" formatCode="{form}"/>' for form in own],
            "fonts": [f'<font>{font}<name val="Calibri"/></font>' for font in _FONTS.values()],
            "fills": [f"<fill>{fill}</fill>" for fill in _FILLS],
            "borders": [f"<border>{rule}<diagonal/></border>" for rule in _RULES.values()],
            "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
            "cellXfs": [_style_xml(style, ids[style.form]) for style in self._numbers],
            "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
        }
        body = "".join(
            f'<{tag} count="{len(items)}">{"".join(items)}</{tag}>'
            for tag, items in lists.items()
            if items
        )
        return f'<styleSheet xmlns="{NAMESPACE}">{body}</styleSheet>'


def _style_xml(style: Style, form: int) -> str:
    vertical = "bottom" if style.rule == "below" else "top"
    return (
        f'<xf numFmtId="{form}" fontId="{list(_FONTS).index(style.font)}" '
        f'fillId="{2 * style.shaded}" borderId="{list(_RULES).index(style.rule)}" xfId="0" '
        'applyNumberFormat="1" applyFont="1" applyFill="1" applyBorder="1" applyAlignment="1">'
        f'<alignment horizontal="{style.align}" vertical="{vertical}" wrapText="{style.wrap:d}" '
        f'indent="{style.indent:d}"/>'
        "</xf>"
    )


def number_format(decimals: int) -> str:
    """With thousands set apart. The reader's language supplies both marks."""
    if decimals > MOST_DECIMALS:
        return "0.00E+00"
    return "#,##0" + ("." + "0" * decimals if decimals else "")


def own_format(value: object) -> str:
    """The format of a value that stands among unlike ones."""
    if isinstance(value, numbers.Real) and math.isfinite(value):
        whole = isinstance(value, numbers.Integral)
        return number_format(0 if whole else decimals_for([float(value)]))
    return "General"


def content(value: object) -> str:
    """The end of a cell's element, after its place and its style."""
    if isinstance(value, float):
        return f"><v>{float(value)!r}</v></c>" if math.isfinite(value) else "/>"
    if value is None or value == "":
        return "/>"
    if not isinstance(value, str):
        if isinstance(value, numbers.Integral):
            if abs(int(value)) < _LARGEST_WHOLE:
                return f"><v>{int(value)}</v></c>"
        elif isinstance(value, numbers.Real):
            return content(float(value))
    text = xml_text(cut(str(value), _LONGEST_TEXT))
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def xml_text(text: str) -> str:
    """Text for an element or an attribute. What XML cannot hold is spelt as in _x0007_."""
    spelt = _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text.replace("\r\n", "\n"))
    return escape(spelt)


def cut(text: str, most: int) -> str:
    """Text of at most so many UTF-16 units, which is how spreadsheets count."""
    units = text.encode("utf-16-le", "surrogatepass")
    if len(units) <= 2 * most:
        return text
    return units[: 2 * (most - 1)].decode("utf-16-le", "ignore") + "…"


def column_letters(index: int) -> str:
    """A for 0, Z for 25, AA for 26."""
    before, last = divmod(index, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)
