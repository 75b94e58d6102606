"""The text in a file's bytes."""

from __future__ import annotations

import codecs
import re

from ..core.errors import InputError
from ..core.language import tr
from .code_pages import CODE_PAGES, oddness
from .table import Warn

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_INNER_ZERO = re.compile(r'\0[^\0\x1a\s,;|"]')  # at the end of a cell, zeros are only padding
_SAMPLE = 1 << 18  # bytes that show the code page
_WIDE_SAMPLE = 4096  # bytes that show UTF-16
_MIXED_SHARE = 0.1  # of the accents; by chance, far fewer pass for UTF-8
_OTHER_SCRIPT = re.compile(r"[^\0-\x7f]{5}|^[^\0-\x7f]{4}|\ufffd")  # no Latin word looks so
_OTHER_SCRIPT_SHARE = 0.25  # of the words with accents
_EXAMPLES = 3


def decode(data: bytes, encoding: str, warn: Warn) -> str:
    """A file's text: by its byte-order mark, else by `encoding`, else by what fits.

    Args:
        data: The whole file.
        encoding: The user's choice, or "".
        warn: Is told of a guess.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), "")
    name = marked or encoding.strip() or _wide_encoding(data)
    text = _decode_as(data, name) if name else _decode_unmarked(data, warn)
    text = text.rstrip("\0\x1a\r\n")  # DOS ends a file with \x1a
    if _INNER_ZERO.search(text):
        raise _not_text()
    return text.replace("\0", "").replace("\ufeff", "")


def _wide_encoding(data: bytes) -> str:
    """UTF-16 without a mark shows in the zero bytes of its digits and separators."""
    head = data[:_WIDE_SAMPLE].rstrip(b"\0")
    for name, zeros, others in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[zeros::2].count(0) > len(head) / 4 > 10 * head[others::2].count(0):
            return name
    return ""


def _decode_as(data: bytes, name: str) -> str:
    remedy = tr(
        "Set the text encoding (ENCODING) to the file's own, such as UTF-8, windows-1252 or "
        "windows-1250, or save the list as UTF-8."
    )
    try:
        return data.decode(name)
    except UnicodeError as error:
        raise InputError(tr("The file is not written in {0}.").format(name), remedy) from error
    except (LookupError, ValueError) as error:
        raise InputError(tr('"{0}" is not a known encoding.').format(name), remedy) from error


def _decode_unmarked(data: bytes, warn: Warn) -> str:
    if _is_utf8(data):
        return data.decode()
    if _INNER_ZERO.search(data[:_SAMPLE].decode("latin-1")):
        raise _not_text()
    runs = _HIGH_BYTES.findall(data)
    mixed = sum(map(_is_utf8, runs)) > _MIXED_SHARE * len(runs)  # as where two lists were joined

    def read(part: bytes, page: str) -> str:
        def as_utf8(run: re.Match[bytes]) -> bytes:
            if mixed and _is_utf8(run[0]):
                return run[0]
            return run[0].decode(page, "replace").encode()

        return _HIGH_BYTES.sub(as_utf8, part).decode()

    sample = b"\n".join(line for line in data.splitlines() if not _is_utf8(line))[:_SAMPLE]
    page = min(CODE_PAGES, key=lambda name: oddness(_accented_words(read(sample, name)), name))
    words = _accented_words(read(sample, page))
    if sum(bool(_OTHER_SCRIPT.search(word)) for word in words) > _OTHER_SCRIPT_SHARE * len(words):
        raise InputError(
            tr("The file is neither in Unicode nor in a usual encoding of the Latin alphabet."),
            tr("Set the text encoding (ENCODING), for example to windows-1251 or shift_jis."),
        )
    warn(
        "encoding-guessed",
        tr(
            "The file does not state its encoding, and was read as {0}. "
            "If letters are wrong, set the text encoding (ENCODING). Examples: {1}."
        ).format(page, ", ".join(words[:_EXAMPLES]) or "–"),
    )
    return read(data, page)


def _accented_words(text: str) -> list[str]:
    """The different words that hold more than ASCII, in their order."""
    words = re.split(r'[ \t\r\n,;|"]', text)
    return list(dict.fromkeys(word for word in words if not word.isascii()))


def _is_utf8(data: bytes) -> bool:
    return data.decode("utf-8", "ignore").encode() == data


def _not_text() -> InputError:
    return InputError(
        tr("The file is not a text file, or it is damaged."),
        tr("Save the list as CSV, XLSX or ODS."),
    )
