"""What the import asks of a column's name, beyond its role."""

from __future__ import annotations

import re

from .numbers import tidy
from .vocabulary import OFFSET
from .words import MEASURES, Role, mentions, unit_of, words_of


def folded(name: str) -> str:
    """A name in the form in which two spellings of it compare equal."""
    return " ".join(tidy(name).casefold().split())


def names_offset(name: str) -> bool:
    """Whether a name such as `dx` or `x_in_plot` is that of a position from a plot's own origin."""
    words = words_of(name)
    if any(re.fullmatch(r"d[xy]|[xy](off|rel)\w*|(rel|offset|delta)[xy]", word) for word in words):
        return True
    beside_unit = "in" in words and not mentions(name, Role.PLOT)
    return bool({"x", "y"} & set(words)) and any(map(OFFSET.fullmatch, words)) and not beside_unit


def names_measure(name: str) -> bool:
    """Whether a name is that of something measured, where 08.50 is a number and no code."""
    spelt_out = " ".join(word for word in words_of(name) if len(word) > 1)
    named = any(mentions(spelt_out, role) for role in MEASURES if role is not Role.COUNT)
    lettered = {"x", "y", "d", "h"} & set(words_of(name))
    return bool(named or lettered or unit_of(name)) and not mentions(name, Role.ID)
