"""What a stand register or a class raster says of each stand, as terms of the model."""

from __future__ import annotations

from typing import NamedTuple, Union

import numpy as np

from ..arrays import Flags, Floats, Ints, Labels
from ..data.stands import NOWHERE
from ..model.surface import ProxySurface
from ..model.terms import Dense, Prior

_CLASS_PRIOR = Prior(0.2)  # of the marks' variance
_NOTABLE_DOUBT = 0.25  # half a standard deviation beyond the plots: some stand is always a little


class Doubts(NamedTuple):
    """Where the plots cannot speak for a predictor. Each flag is a stand's.

    Attributes:
        title: The predictor's.
        classes: Those that some stand has, and no plot.
        unseen: Whether it has one of those.
        missing: Whether the predictor is unknown there.
        beyond: Whether its number lies beyond those at the plots.
    """

    title: str
    classes: list[str]
    unseen: Flags
    missing: Flags
    beyond: Flags


class Entry(NamedTuple):
    """One predictor's terms at the plots and in the stands.

    The last column of the first term is 0 at every plot. So its coefficient keeps the term's whole
    variance, and it adds that to the error of the stands in `doubts`.
    """

    at_plots: list[Dense]
    in_stands: list[Dense]
    doubts: Doubts


class StandClasses(NamedTuple):
    """A class predictor, such as forest type. Each class has its own level, shrunk together.

    Attributes:
        title: Its name in messages.
        names: The classes, as text or as numbers.
        shares: The share of each stand's area in each, as (stands, classes). What a row lacks of 1
            is taken to be like the rest of that stand.
        column: That of the sample's `classes` which holds the class at each plot. None gives a plot
            its stand's shares.
    """

    title: str
    names: Labels
    shares: Floats
    column: int | None = None

    def terms(self, homes: Ints, classes: Labels) -> Entry:
        """For plots in these stands, and with these `classes` of their own."""
        known = self.shares.sum(axis=1)
        shares = self.shares / np.where(known > 0, known, 1)[:, None]
        if self.column is None:
            own = shares[homes] * (homes != NOWHERE)[:, None]
        else:
            own = 1.0 * (classes[:, [self.column]] == self.names)
        seen = own.any(axis=0)
        unseen = np.linalg.norm(shares[:, ~seen], axis=1)
        lacking = self.names[~seen & shares.any(axis=0)].tolist()
        labels = [name if isinstance(name, str) else f"{name:.15g}" for name in lacking]
        return Entry(
            [Dense(np.column_stack([own[:, seen], np.zeros(len(own))]), _CLASS_PRIOR)],
            [Dense(np.column_stack([shares[:, seen], unseen + (known == 0)]), _CLASS_PRIOR)],
            Doubts(self.title, labels, unseen > 0, known == 0, np.zeros(len(known), dtype=bool)),
        )


class StandNumbers(NamedTuple):
    """A number for each stand, such as its age. The mark may follow it in a line or a curve.

    Attributes:
        title: Its name in messages.
        values: NaN where it is unknown.
    """

    title: str
    values: Floats

    def terms(self, homes: Ints, classes: Labels) -> Entry:
        """For plots in these stands. An unknown number is taken as the plots' average."""
        values = np.asarray(self.values, dtype=float)[:, None]
        known = np.isfinite(values[:, 0])
        counted = (homes != NOWHERE) & known[homes]
        measured = values[homes[counted]] if counted.any() else np.zeros((1, 1))
        surface = ProxySurface(measured)
        average = surface.at(measured).mean(axis=0)
        values = np.where(known[:, None], values, measured[0])
        columns = np.where(known[:, None], surface.at(values), average)
        doubts = np.where(known, np.abs(surface.doubts(values)[:, 0]), 1)

        def with_doubts(columns: Floats, doubts: Floats) -> list[Dense]:
            line, curve = surface.terms(columns)
            return [line._replace(columns=np.column_stack([line.columns, doubts])), curve]

        return Entry(
            with_doubts(np.where(counted[:, None], columns[homes], average), np.zeros(len(homes))),
            with_doubts(columns, doubts * np.ptp(measured).astype(bool)),
            Doubts(self.title, [], np.zeros_like(known), ~known, known & (doubts > _NOTABLE_DOUBT)),
        )


StandPredictor = Union[StandClasses, StandNumbers]
