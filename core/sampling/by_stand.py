"""Plots drawn in each stand by itself."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..data.grid import Grid
from ..data.region import Region
from ..data.stands import Stands
from ..errors import InputError
from ..language import tr
from ..limits import check_plots
from ..progress import Progress, part, silent
from .density import NoImportance
from .plots import PlotDesign, Plots


class Importance(NamedTuple):
    """What the density of plots follows, as `PlotDesign.fit` takes it."""

    values: Floats
    grid: Grid


class StandDraw(NamedTuple):
    """One stand's plots.

    Attributes:
        number: The stand's place among the stands.
        design: The design, fitted to the stand.
        grid: Where the cells of the design's density lie; None if it is even.
        plots: What was drawn.
    """

    number: int
    design: PlotDesign
    grid: Grid | None
    plots: Plots


def draw_by_stand(
    stands: Stands,
    design: type[PlotDesign],
    sizes: Ints,
    seed: int,
    importance: Callable[[Region], Importance] | None = None,
    progress: Progress = silent,
) -> Iterator[StandDraw]:
    """Draw in one stand after the other.

    A stand's plots depend on the seed and on its own id, area and size, and on no other stand.

    Args:
        stands: The stands.
        design: The class of the design.
        sizes: The number of plots for each stand. One with 0 is passed over.
        seed: Any whole number, 0 or more.
        importance: Gives it for a stand's area. Without, or where it is nowhere above zero in a
            stand, the density is even.
        progress: Told the finished share of the work.
    """
    check_plots(int(sizes.sum()))
    shares = np.append(0, np.cumsum(sizes)) / max(sizes.sum(), 1)
    for number in np.flatnonzero(sizes).tolist():
        step = part(progress, shares[number], shares[number + 1])
        step(0)
        region = stands.regions[number]
        wanted = None if importance is None else importance(region)
        own = design(int(sizes[number]))
        try:
            grid = _fit(own, region, wanted, part(step, 0, 0.5))
        except InputError as error:
            cause = tr("Stand {0}: {1}").format(stands.name(np.array([number])), error.cause)
            raise InputError(cause, error.remedy) from error
        rng = _generator(seed, stands.ids[number])
        yield StandDraw(number, own, grid, own.draw(rng, part(step, 0.5, 1)))


def _fit(
    design: PlotDesign, region: Region, importance: Importance | None, progress: Progress
) -> Grid | None:
    """Fit the design, and return the importance's grid if that was used."""
    if importance is None:
        design.fit(region, progress=progress, quick=True)
        return None
    try:
        design.fit(region, importance.values, importance.grid, progress, quick=True)
    except NoImportance:
        return _fit(design, region, None, progress)
    return importance.grid


def _generator(seed: int, name: str) -> np.random.Generator:
    """Random numbers of the stand's own, the same on every machine."""
    digest = hashlib.sha256(f"{seed} {name}".encode(errors="replace")).digest()
    return np.random.default_rng(int.from_bytes(digest, "big"))
