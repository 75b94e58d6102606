"""The diameter classes of a tally's tables."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.errors import InputError
from ....core.language import tr
from ....core.tally import Units
from .. import parameters as p
from ..run import Run

_LIMIT = re.compile(r"\d+\.?\d*|\.\d+")


def class_parameters() -> list[Any]:
    """`CLASS_WIDTH` and `CLASS_LIMITS`."""
    return [
        p.number(
            "CLASS_WIDTH",
            tr("Width of diameter classes"),
            tr("For the stand table and the report. 0 means 5 cm, 50 mm or 2 inches."),
            default=0,
            advanced=True,
        ),
        p.text(
            "CLASS_LIMITS",
            tr("Your own diameter classes"),
            tr(
                "Their lower limits, such as 5, 9, 11 or 7,5; 17,5; 27,5. The last class is open "
                "above, and thinner trees form a class of their own."
            ),
        ),
    ]


def read_class_limits(run: Run) -> list[float]:
    """`CLASS_LIMITS`. A comma is a decimal mark if semicolons or blanks alone part the numbers."""
    text = run.text("CLASS_LIMITS").strip()
    if not text:
        return []
    parted = ";" in text or (len(text.split()) > 1 and not re.search(r",\s|\s,", text))
    cells = re.findall(r"[^\s;,]+", text.replace(",", ".") if parted else text)
    limits = [float(cell) for cell in cells if _LIMIT.fullmatch(cell)]
    if not limits or len(limits) < len(cells) or (np.diff(limits) <= 0).any():
        raise InputError(
            tr('{0} is no rising list of diameters: "{1}".').format(
                run.label("CLASS_LIMITS"), text
            ),
            tr("Write it like 5, 9, 11, or with decimal commas like 7,5; 17,5; 27,5."),
        )
    if run.number("CLASS_WIDTH"):
        run.warn_no_effect("CLASS_WIDTH", "CLASS_LIMITS")
    return limits


def check_class_limits(run: Run, limits: list[float], diameters: Floats, units: Units) -> None:
    """Warn if several limits all lie to one side of the trees, as in a wrong unit."""
    if len(limits) > 1 and (diameters.max() < limits[0] or diameters.min() > limits[-1]):
        wording = tr("All trees fall in one class. {0} should be in {1}.")
        run.log.flag("one-class", wording.format(run.label("CLASS_LIMITS"), units.names.diameter))
