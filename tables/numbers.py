"""Numbers as people write them: decimal commas, grouped thousands and words for "missing"."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from .vocabulary import MISSING

HUGE = 1e30
"""No measurement is this large; single precision's -3.4e38 is a usual code for no data."""

_BLANKS = " \t\r\n\v\f\u00a0\u2007\u2009\u200b\u202f\u3000\ufeff"

_ORNAMENTS = dict.fromkeys(map(ord, _BLANKS + ".<>()[]_"))
_DASHES = "-\u2010\u2011\u2012\u2013\u2014\u2212"
_SPELLINGS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\uff0e": ".", "\uff0c": ","}
    | dict.fromkeys("\u00a0\u2007\u2009\u202f'\u2019", " ")
)
_UNGROUPED = re.compile(r"[-+]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., ])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?")
_POINTED = re.compile(r"(-?\d*)\.(\d+)(?:[eE]([-+]?\d+))?")
_NOT_PLAIN = re.compile(r"[^-0-9.,\n]")
_PROOF = re.compile(r"[.,](?!\d{3}\b)")  # a mark that cannot be grouping thousands
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'’°º′″\"\s]*(?:[eE][-+]?\d+|[NSEW])?")
# #DIV/0!, #WERT!, #¡VALOR! and #NAME? in any language, LibreOffice's Err:502, and the ##### of a
# narrow column. #N/A is among the words for "missing": people write it on purpose.
_ERROR = re.compile(
    r"#[¡¿]?[^\W\d][\w/. ]{1,20}[!?]|#(?i:div/0|error|fehler|name|value|ref|num|getting_data)|"
    r"(?:Err|Fehler) ?: ?\d{3}|#{3,}"
)
_LONGEST_NUMBER = 400  # letters; the largest float has 309 digits
_THOUSAND = 1000.0
_OTHER_MARK = {".": ",", ",": "."}


class StoredNumber(str):
    """A workbook's number. Its point is decimal, and shows nothing of how people typed others."""

    __slots__ = ()


class ParsedNumbers(NamedTuple):
    """A column of text as numbers. The cells in the index arrays are NaN in `values`."""

    values: Floats
    unreadable: Ints
    """Cells that are neither a finite number nor missing: `21.5 m`, `>30`, `inf`."""
    ambiguous: Ints
    """Cells such as `1,234`, which could be a thousand times larger or smaller."""
    errors: Ints
    """Cells that hold a spreadsheet's error value, such as `#DIV/0!`."""


class _Cell(NamedTuple):
    """One cell's number, and what it shows of the decimal mark."""

    value: float
    decimal: str = ""  # the decimal mark that the cell proves
    doubtful: str = ""  # the mark in 1,234 or 1.234; `value` takes it as decimal


def tidy(text: str) -> str:
    """Text without blanks around it, and with each accent in the one form that compares equal."""
    if type(text) is StoredNumber:
        return text
    return unicodedata.normalize("NFC", text).strip(_BLANKS)


def is_missing(text: str) -> bool:
    """Whether the text is empty, a dash, or a usual word for "no value"."""
    word = text.casefold().translate(_ORNAMENTS)
    return word in MISSING or not word.strip(_DASHES + "?/*")


def is_error(text: str) -> bool:
    """Whether the text is what a spreadsheet shows for a formula that failed."""
    return _ERROR.fullmatch(text.strip(_BLANKS)) is not None


def looks_numeric(text: str) -> bool:
    """A quick test that tells data from headings; it reads no value."""
    return _NUMERIC.fullmatch(text.strip(_BLANKS)) is not None


def typed_cells(texts: Iterable[str]) -> list[str]:
    """The cells that are no `StoredNumber`."""
    return [text for text in texts if not isinstance(text, StoredNumber)]


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves, as `24,2` does and `1,234` does not."""
    return {cell.decimal for cell in map(_read_cell, set(texts)) if cell and cell.decimal}


def parse_numbers(
    texts: Sequence[str],
    decimal: str = "",
    nearby: Collection[str] = (),
) -> ParsedNumbers:
    """Read a whole column, with NaN for missing values.

    Most cells speak for themselves, so `24,2` and `17.1` may share a column. Cells such as
    `1,234` follow the column's other cells, then `decimal`, then `nearby`. A point is taken as
    decimal when nothing speaks against it.

    Args:
        texts: The cells.
        decimal: The decimal mark that the user named, or "".
        nearby: The decimal marks of the file's other columns.

    Example:
        >>> parse_numbers(["24,2", "n/a", "1.234,5"]).values.tolist()
        [24.2, nan, 1234.5]
    """
    if StoredNumber in set(map(type, texts)):
        if re.search("[.,]", "".join(typed_cells(texts))):
            texts = [_unmarked(text) if isinstance(text, StoredNumber) else text for text in texts]
        else:
            decimal = "."
    if (plain := _read_plain(texts)) is not None:
        none = np.empty(0, dtype=np.intp)
        return ParsedNumbers(plain, none, none, none)
    cells = {text: _read_cell(text) for text in set(texts)}
    numbers = [cell for cell in cells.values() if cell]
    scales = {"": 1.0}
    for mark in {cell.doubtful for cell in numbers} - {""}:
        scales[mark] = _scale(mark, numbers, decimal, set(nearby))
    value_of = {
        text: _scaled(cell.value, scales[cell.doubtful]) if cell else math.nan
        for text, cell in cells.items()
    }
    values = np.fromiter(map(value_of.__getitem__, texts), dtype=float, count=len(texts))
    gaps = {text for text, value in value_of.items() if math.isnan(value)}
    errors = set(filter(is_error, gaps))
    unreadable = {text for text in gaps - errors if not cells[text] and not is_missing(text)}
    ambiguous = {text for text in gaps if cells[text]}
    return ParsedNumbers(
        values,
        _positions(texts, unreadable),
        _positions(texts, ambiguous),
        _positions(texts, errors),
    )


def _read_plain(texts: Sequence[str]) -> Floats | None:
    """The quick way for the usual column: digits, and one decimal mark that some cell proves."""
    joined = "\n".join(texts)
    marks = [mark for mark in ".," if mark in joined]
    if _NOT_PLAIN.search(joined) or len(marks) > 1 or (marks and not _PROOF.search(joined)):
        return None
    try:
        values = np.array([float(text.replace(",", ".") or "nan") for text in texts], dtype=float)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _unmarked(text: str) -> str:
    """The same number without a decimal mark: 9805e-1 for 980.5."""
    match = _POINTED.fullmatch(text)
    return f"{match[1]}{match[2]}e{int(match[3] or 0) - len(match[2])}" if match else text


def _positions(texts: Sequence[str], wanted: set[str]) -> Ints:
    rows = [row for row, text in enumerate(texts) if text in wanted] if wanted else []
    return np.array(rows, dtype=np.intp)


def _scaled(value: float, scale: float) -> float:
    return float(round(value * scale)) if scale > 1 else value * scale


def _read_cell(text: str) -> _Cell | None:
    if len(text) > _LONGEST_NUMBER:
        return None
    if not text.isascii() or "'" in text:
        text = text.translate(_SPELLINGS)
    text = text.strip(_BLANKS)
    if grouped := _GROUPED.fullmatch(text):
        whole, separator, mark, fraction = grouped.groups("")
        if not mark and separator != " " and whole.count(separator) == 1:
            return _Cell(float(whole.replace(",", ".")), doubtful=separator)
        value = float(f"{whole.replace(separator, '')}.{fraction}")
        mark = mark or _OTHER_MARK.get(separator, "")
    elif plain := _UNGROUPED.fullmatch(text):
        value = float(text.replace(",", "."))
        mark = plain[1] or plain[2] or ""
    else:
        return None
    return _Cell(value, mark) if math.isfinite(value) else None


def _scale(mark: str, column: list[_Cell], decimal: str, nearby: set[str]) -> float:
    """1 where `mark` is decimal in the doubtful cells, 1000 where it groups, NaN if unsettled."""
    proved = {cell.decimal for cell in column} - {""}
    if proved == {mark}:
        return 1.0
    if decimal:
        return 1.0 if mark == decimal else _THOUSAND
    clear = [abs(cell.value) for cell in column if cell.value and not cell.doubtful]
    doubtful = [abs(cell.value) for cell in column if cell.doubtful == mark]
    # The square root of 1000 lies halfway between the two readings.
    large = bool(clear) and np.median(clear) > math.sqrt(_THOUSAND) * np.median(doubtful)
    if proved:
        return _THOUSAND if large and mark not in proved else math.nan
    both_marks = any(cell.doubtful == _OTHER_MARK[mark] for cell in column)
    if large and not both_marks and nearby == {_OTHER_MARK[mark]}:
        return _THOUSAND
    if large or both_marks:
        return math.nan
    return 1.0 if (nearby or {"."}) == {mark} else math.nan
