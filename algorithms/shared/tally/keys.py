"""`PLOT_KEYS`: a plot's id made of several fields, such as its stand and its number there."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....core.arrays import Labels
from ....core.data.ids import distinct
from ....core.language import tr
from .. import parameters as p
from ..run import Run


def keys_parameter() -> Any:
    """`PLOT_KEYS`."""
    return p.field(
        "PLOT_KEYS",
        tr("Further fields of a plot's id"),
        tr(
            "If the plots' numbers start anew in each stand or cluster, choose that field. The "
            "list of plots must have it under the same name."
        ),
        multiple=True,
        advanced=True,
    )


def id_fields(run: Run) -> list[str]:
    """The fields of the tally that make a plot's id: those in `PLOT_KEYS`, and then `PLOT`."""
    plot = run.text("PLOT")
    keys = [key for key in run.fields("PLOT_KEYS") if key.lower() != plot.lower()]
    return [*keys, plot] if plot else keys


def joined_ids(parts: Sequence[Labels]) -> Labels:
    """One id for each row, such as "North / 3"; "" where any of its parts is empty."""
    if len(parts) == 1:
        return parts[0]
    combinations, places = distinct(zip(*(part.tolist() for part in parts)))
    names = [
        " / ".join(f'"{cell}"' if "/" in cell else cell for cell in cells) if all(cells) else ""
        for cells in combinations
    ]
    return np.array(names, dtype=object)[places]
