"""Systematic grids of plots."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats, Ints
from ..data.region import Region
from ..data.sets import counting
from ..language import tr
from ..progress import Progress, silent
from .plots import PlotDesign, Plots
from .variance import Variance, systematic

_PARALLEL = 0.05  # 3°: along a dozen plots, such an edge stays within about half their spacing
_EDGE_ZONE = 0.25  # of the spacing: pieces of the outline in so narrow a strip are one edge
_PLOTS_IN_LINE = 3  # fewer plots that err together hardly raise the variance
_LONG_EDGE = 0.5  # of the side of a square with the stand's area


class SystematicPlots(PlotDesign):
    """A square grid with a random start, so the number of plots varies.

    With unequal densities the lines stay √(area / size) apart, and the plots on a line are closer
    together where the density is higher.
    """

    code = "plots_grid"
    uses_positions = True
    fixed_size = False
    has_spacing = True

    @classmethod
    def label(cls) -> str:
        return tr("Systematic grid with a random start")

    @classmethod
    def describe(cls) -> str:
        return tr("a systematic grid with a random start")

    @classmethod
    def variance(cls, xy: Floats, weights: Floats, region: Region) -> Variance:
        return systematic(xy, weights, region.centre)

    @classmethod
    def caveat(cls) -> str:
        return tr(
            "A grid's true error can be twice the stated one where its lines run along a straight "
            "edge of the stand, or in step with rows, strips or skid trails."
        )

    @classmethod
    def doubt(cls, xy: Floats, weights: Floats, terms: Floats, region: Region) -> str:
        if not _edge_along_lines(region, math.sqrt(region.area / len(xy))):
            return ""
        return tr(
            "The interval may be far too narrow: the grid's lines run along a straight edge, so a "
            "whole line of plots meets the edge zone or misses it, which one grid cannot show. "
            "Take the sampling error as up to twice the stated one, and turn the next grid at "
            "random."
        )

    def draw(self, rng: np.random.Generator, progress: Progress = silent) -> Plots:
        mosaic = self._cells
        spacing = math.sqrt(self.region.area / self.size)
        angle = self._angle(rng)
        along = np.array([math.cos(angle), math.sin(angle)])
        cells, lines, entries, lengths = self._stretches(along, spacing, rng.random())
        progress(0.5)
        # Distance along a line is counted in plots; gaps in the region count at the mean density.
        expected = self._density[cells] * spacing**2 * lengths
        gained = np.cumsum(expected - lengths) - (expected - lengths)
        gained -= gained[np.searchsorted(lines, lines)]
        counted = entries @ along + gained + rng.random()
        stretch, numbers = _whole_numbers(counted, expected)
        passed = (numbers - counted[stretch]) / expected[stretch]
        places = entries[stretch] + (passed * lengths[stretch])[:, None] * along
        cells = cells[stretch]
        within = places / self._cell_sides(spacing) - mosaic.corners(cells)
        inside = mosaic.contains(cells, within)
        return Plots(mosaic.positions(cells, within)[inside], self._density[cells[inside]])

    def _angle(self, rng: np.random.Generator) -> float:
        """The direction of the lines, in radians from east."""
        return 0.0

    def _cell_sides(self, spacing: float) -> Floats:
        return np.array([self._cells.grid.cell_width, self._cells.grid.cell_height]) / spacing

    def _stretches(
        self, along: Floats, spacing: float, start: float
    ) -> tuple[Ints, Floats, Floats, Floats]:
        """Each passage of a line through a cell, in walking order: cell, line, entry and length.

        Lengths and positions are in units of `spacing`.
        """
        sides = self._cell_sides(spacing)
        across = along[::-1] * (-1, 1)
        centres = (self._cells.corners(np.arange(len(self._density))) + 0.5) * sides
        offsets = centres @ across + start
        breadth = np.abs(across) @ sides
        cells, lines = _whole_numbers(offsets - breadth / 2, np.full(len(offsets), breadth))
        feet = (lines - offsets[cells])[:, None] * across  # from the centre to the line
        moving = along != 0
        middles = -feet[:, moving] / along[moving]
        halves = sides[moving] / 2 / np.abs(along[moving])
        first = (middles - halves).max(axis=1)
        last = (middles + halves).min(axis=1)
        entries = centres[cells] + feet + first[:, None] * along
        order = np.lexsort((entries @ along, lines))
        return cells[order], lines[order], entries[order], np.maximum(last - first, 0)[order]


class TurnedSystematicPlots(SystematicPlots):
    """The same grid in a random direction, so that its lines seldom follow an edge or a row."""

    code = "plots_turned"

    @classmethod
    def label(cls) -> str:
        return tr("Systematic grid with a random start and direction")

    @classmethod
    def describe(cls) -> str:
        return tr("a systematic grid with a random start and direction")

    @classmethod
    def caveat(cls) -> str:
        return ""

    @classmethod
    def doubt(cls, xy: Floats, weights: Floats, terms: Floats, region: Region) -> str:
        return ""

    def _angle(self, rng: np.random.Generator) -> float:
        return rng.uniform(0, math.pi)


def _edge_along_lines(region: Region, spacing: float) -> bool:
    """Whether the outline keeps its distance to a north-south or east-west line for long."""
    steps = np.abs(region.ends - region.starts)
    middles = (region.starts + region.ends) / 2
    longest = 0.0
    for along, across in ((0, 1), (1, 0)):
        parallel = steps[:, across] <= _PARALLEL * steps[:, along]
        order = np.argsort(middles[parallel, across])
        places = middles[parallel, across][order]
        lengths = np.append(0, np.cumsum(steps[parallel, along][order]))
        beyond = np.searchsorted(places, places + _EDGE_ZONE * spacing)
        longest = max(longest, (lengths[beyond] - lengths[:-1]).max(initial=0))
    return longest >= max(_PLOTS_IN_LINE * spacing, _LONG_EDGE * math.sqrt(region.area))


def _whole_numbers(starts: Floats, lengths: Floats) -> tuple[Ints, Floats]:
    """The whole numbers in some stretches, each with its stretch."""
    first: Floats = np.ceil(starts)
    stretch, offset = counting((np.ceil(starts + lengths) - first).astype(np.intp))
    return stretch, first[stretch] + offset.astype(float)
