"""Which code page turns a file's bytes into the likeliest words."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

CODE_PAGES = {
    "windows-1252": 0.0,
    "macintosh": 0.2,
    "cp850": 0.2,
    "windows-1250": 1.2,
    "windows-1257": 1.4,
    "windows-1254": 1.4,
    "cp852": 1.6,
}
"""Excel's CSV on Windows, Mac and DOS, each with the oddness that it starts from.

Western Windows is by far the commonest. The others of the west win by one letter that fits better;
Central European, Baltic and Turkish need two, since a list may mix western languages.
"""

_ALPHABETS = {
    "German, French and Italian": "äöüßàâçéèêëîïôùûœìò",
    "Spanish and Portuguese": "áéíóúñüàâãçêôõ",
    "Nordic": "åäöæøéü",
    "Icelandic": "áéíóúýðþæö",
    "Czech": "áčďéěíňóřšťúůýž",
    "Slovak": "áäčďéíĺľňóôŕšťúýž",
    "Polish": "ąćęłńóśźż",
    "Hungarian": "áéíóöőúüű",
    "Slovene and Croatian": "čćđšž",
    "Romanian": "ăâîşţ",
    "Estonian": "äöõüšž",
    "Latvian": "āčēģīķļņšūž",
    "Lithuanian": "ąčęėįšųūž",
    "Turkish": "çğıöşüâ",
}
_LETTERS = frozenset("".join(_ALPHABETS.values()))
_SIGNS = frozenset("°ºª²³µ€±–×’„“”\u00a0")
# One byte is "á" in one code page and "ß" in another, and only the word can tell which.
_KNOWN_STEMS = re.compile(
    r"fuß|[ew]iß|[a-z]eiß|groß|größ|maß|mäß|straß|auß|äuß|meß|riß|biß|nuß|schuß|fluß|ieß|stoß|"
    r"fraß|süß|naß|blöß|höhe|lärche|föhre|fläche|stärke|länge|schäl|käfer|dürr|bäume|"
    r"épicéa|hêtre|mélèze|chêne|frêne|érable|diamètre|espèce|diâmetro|diámetro|árbol|árvore|"
    r"mänty|björk|bjørk|høyde|höjd|träd|"
    r"výšk|tloušť|dřev|modřín|bříz|průměr|čísl|świerk|dąb|jodła|wysokoś|średnic|pierśnic|"
    r"višin|tölgy|átmérő|bērz|eglė|pušis|ağaç|kayın|meşe"
)

_INNER_ACCENT = re.compile(r"(?<=[^\W\d_])[^\0-\x7f]")
_SIGN_IN_WORD = re.compile(r"[a-z][°ºª²³µ€±×„“”\u00a0][a-z]")
_MOST_WORDS = 2000  # enough to tell, and it bounds the time
_LONGEST_WORD = 60  # letters

# Oddness is counted in letters that are foreign to the list's language.
_NO_LETTER = 2
_KNOWN_WORD = -2


def oddness(words: Sequence[str], page: str) -> float:
    """How unlike a forester's words these are.

    Args:
        words: The file's different words with accents, as read in `page`.
        page: One of `CODE_PAGES`.
    """
    text = " ".join(word[:_LONGEST_WORD] for word in words[:_MOST_WORDS])
    small = text.replace("İ", "ı").lower()
    counts = Counter(letter for letter in small if not letter.isascii() and letter not in _SIGNS)
    foreign = min(
        sum(count for letter, count in counts.items() if letter not in alphabet)
        for alphabet in _ALPHABETS.values()
    )
    no_letters = sum(count for letter, count in counts.items() if letter not in _LETTERS)
    no_letters += len(_SIGN_IN_WORD.findall(small))
    known = len(_KNOWN_STEMS.findall(small))
    misfits = foreign + _misplaced_capitals(text) + _NO_LETTER * no_letters
    return CODE_PAGES[page] + misfits + _KNOWN_WORD * known


def _misplaced_capitals(text: str) -> int:
    """Accented capitals inside a word that has small letters next to them."""
    count = 0
    for match in _INNER_ACCENT.finditer(text):
        neighbours = text[match.start() - 1] + text[match.end() : match.end() + 1]
        count += match[0].isupper() and any(letter.islower() for letter in neighbours)
    return count
