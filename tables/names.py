"""What a column's name says about its content."""

from __future__ import annotations

import re
import unicodedata

from .numbers import tidy

# Patterns match whole words, in lower case and without accents.
_PLOT = (
    r"(sub)?plots?|parcel(a|le)?|placette|pla?t|probe(fla?e?che|kreis|punkt)|stichprobe|"
    r"fla?e?che|plott?|koeala|provyta|proveflate|ads|quadrat|sitio"
)
_OTHER_UNIT = (
    r"tree|stem|stand|strat(um|a|e)|cluster|tra[ck]t|block|compartment|comp|transect|point|site|"
    r"baum|bestand|abt(eilung)?|punkt|arbre|peuplement|albero|arbol|arvore|rodal|talhao|puu|kuvio"
)
_ID = r"id|no|nr|num(ber|mer|ero)?|code?|codi(go|ce)|name|label|tag|key|ref|cn"
_FILLER = r"sample|field|de|da|di|la|of|n"
_IDENTIFIER = re.compile(rf"(?:{_ID})?(?:{_PLOT}|{_OTHER_UNIT})(?:{_ID})?|{_ID}")
_PLOT_WORD = re.compile(rf"(?:{_ID})?(?:{_PLOT})(?:{_ID})?")
_PLOT_ADDITION = re.compile(rf"{_ID}|{_FILLER}")
_AREA_OR_PLOT = re.compile(r"fla?e?che")  # by itself it is more often an area
_BEARING = re.compile(
    r"az|azi|azm|az[iy]m(ut[he]?)?|bearing|brg|angle|direction|richtung|winkel|gisement|"
    r"rumbo|angulo|angolo|suunta|riktning|retning|gon"
)
_DISTANCE = re.compile(
    r"h?dist(ance|anz|anza|ancia)?|(horizontal)?(entfernung|distanz)|entf|abstand|etaisyys|avstand"
)
_MEASURE = re.compile(
    r"dbh|bhd|dap|dhp|diam.*|durchmesser|d|h|ht|height|h(o|oe)he|hauteur|alt(ura|ezza)|"
    r"vol(ume|umen)?|basal|biomass.?|area|weight|age|slope|[cmd]?m|ft|ha|x|y"
)
_OFFSET = re.compile(r"offset|off|rel(ative?)?|delta|local|lokal|within|in|from|versatz")


def folded(name: str) -> str:
    """A name in the form in which two spellings of it compare equal."""
    return " ".join(tidy(name).casefold().split())


def words_of(name: str) -> list[str]:
    """A name's words and numbers, in lower case and without accents.

    Example:
        >>> words_of("plotNr_2 (Höhe)")
        ['plot', 'nr', '2', 'hohe']
    """
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    letters = re.sub(r"\b[Nn]°", "no ", letters)
    letters = re.sub(r"([a-z])([A-Z])", r"\1 \2", letters)
    return re.findall(r"[^\W\d_]+|\d+", letters.lower())


def names_identifier(name: str) -> bool:
    """Whether a name such as `plot`, `TreeID` or `stand_no`, but not `plot_area`, labels things."""
    words = [word for word in words_of(name) if not re.fullmatch(_FILLER, word)]
    if len(words) == 1 and _AREA_OR_PLOT.fullmatch(words[0]):
        return False
    return bool(words) and all(map(_IDENTIFIER.fullmatch, words))


def names_plot(name: str) -> bool:
    """Whether a name is that of the plots' identifier."""
    words = [word for word in words_of(name) if not _PLOT_ADDITION.fullmatch(word)]
    return len(words) == 1 and bool(_PLOT_WORD.fullmatch(words[0])) and names_identifier(name)


def names_bearing(name: str) -> bool:
    """Whether a name is that of a direction from the plot's centre."""
    return any(map(_BEARING.fullmatch, words_of(name)))


def names_distance(name: str) -> bool:
    """Whether a name is that of a distance."""
    return any(map(_DISTANCE.fullmatch, words_of(name)))


def names_offset(name: str) -> bool:
    """Whether a name such as `dx` or `x_in_plot` is that of a position from a plot's own origin."""
    words = words_of(name)
    if any(re.fullmatch(r"d[xy]|[xy](off|rel)\w*|(rel|offset|delta)[xy]", word) for word in words):
        return True
    beside_unit = "in" in words and not any(map(_PLOT_WORD.fullmatch, words))
    return bool({"x", "y"} & set(words)) and any(map(_OFFSET.fullmatch, words)) and not beside_unit


def names_measure(name: str) -> bool:
    """Whether a name is that of something measured, where 08.50 is a number and no code."""
    measured = any(map(_MEASURE.fullmatch, words_of(name)))
    labelled = any(re.fullmatch(_ID, word) for word in words_of(name))
    return (measured or names_bearing(name) or names_distance(name)) and not labelled
