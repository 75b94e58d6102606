"""The values of a raster layer's bands and their gaps, a window at a time."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, Union

import numpy as np
from qgis.core import QgsProcessingFeedback, QgsRasterLayer

from ...core.arrays import Flags, Floats
from ...core.data.canopy import raised, upper_title
from ...core.data.grid import Grid
from ...core.data.raster_codes import BandValues
from ...core.errors import InputError
from ...core.language import tr
from ...tables.numbers import HUGE
from ..log import Log
from .cell_source import FLOAT32_ROUNDING, blocks_under, source_of

_PATCHES = 4  # along each side of a raster: together they show a band's ordinary range
_PATCH = 32  # cells on the side of each
_SECTION = 16_384  # cells on the side of what is searched for codes, so not a whole country
_SEARCH_TILE = 512  # cells on the side of what that search reads at once
_WHITE = 255


class Upper(NamedTuple):
    """A band's heights, raised to the power from whose mean the upper canopy follows.

    Args:
        band: Its number.
        ceiling: As for `raised`.
        nearby: For single trees, the radius in the plane within which the highest cell is taken.
    """

    band: int
    ceiling: float
    nearby: float = 0


Layer = Union[int, Upper]
"""What is read of a raster: a band by its number, or something that follows from one."""


class Bands:
    """Reads a raster north up and scaled, and tells its gaps from its values.

    A window with a value that may be an undeclared code for no data sets off a search of the band,
    which settles it. Rasters without such a value are read only once.

    Several threads may read; they take turns at the file.

    Args:
        layer: The raster.

    Attributes:
        name: The layer's name.
        grid: Its cells, in its own CRS.
        metadata: The items that its file holds.
        numbers: Its bands, counted from 1, without the one that is a mask.
        seeks_codes: False for a raster of classes, in which any value may lie far from the rest.
    """

    def __init__(self, layer: QgsRasterLayer) -> None:
        self.name = layer.name()
        self._source = source_of(layer)
        self.grid = self._source.grid
        self.metadata = self._source.metadata
        self._bands = dict(self._source.bands)
        self.numbers = list(self._bands)
        last = self.numbers[-1]
        self._alpha = self.numbers.pop() if last > 1 and self._bands[last].is_alpha else None
        settings = layer.dataProvider()
        self._user_gaps = {}
        for band in self.numbers:
            spans = settings.userNoDataValues(band)
            self._user_gaps[band] = [(span.min(), span.max()) for span in spans]
            if settings.sourceHasNoDataValue(band) and not settings.useSourceNoDataValue(band):
                self._bands[band] = self._bands[band]._replace(no_data=None)
        self.seeks_codes = True
        self._log = Log(QgsProcessingFeedback())
        self._file_turn = threading.Lock()
        self._judging = threading.Lock()
        self._seen: dict[int, BandValues] = {}
        self._codes: dict[int, set[float]] = {band: set() for band in self.numbers}
        self._named: set[tuple[int, float]] = set()
        self._searched: dict[int, set[tuple[int, int]]] = {band: set() for band in self.numbers}

    def report_to(self, log: Log) -> None:
        """Say in this log which band is a mask, and from now on which codes are found."""
        self._log = log
        if self._alpha is None:
            return
        sentence = tr(
            'Band {0} of "{1}" is marked as transparency, so it is no predictor, and cells in '
            'which it is 0 are gaps. If it holds measurements, copy the raster with "Translate '
            '(convert format)" and the extra parameter -colorinterp_{0} undefined.'
        ).format(self._alpha, self.name)
        shown = self._sample(self._alpha)
        if len(shown) and np.mean(shown == shown.max()) < 0.5:  # a true mask is mostly opaque
            log.flag("raster-band-is-mask", sentence)
        else:
            log.info(sentence)

    def title(self, band: Layer) -> str:
        """A band as users know it: the layer's name, and of several its description or number."""
        if isinstance(band, Upper):
            return upper_title(self.title(band.band), band.nearby > 0)
        if len(self.numbers) == 1:
            return self.name
        return f"{self.name}: {self._bands[band].description or tr('band {0}').format(band)}"

    def unit(self, band: int) -> str:
        """The unit that the file states for a band, in its own spelling; "" if there is none."""
        return self._bands[band].unit

    def holds_classes(self, band: int) -> bool:
        """Whether a band has a table of colours, as a map of land cover has."""
        return self._bands[band].has_palette

    def in_image(self, band: int) -> bool:
        """Whether a band is part of a colour image."""
        return self._bands[band].in_image

    def layers(self, layers: Sequence[Layer], window: Grid) -> Iterator[tuple[Floats, Flags]]:
        """What `read` gives, for each of the `layers`. Neighbours of one band share its reading."""
        last = None
        for layer in layers:
            band = layer if isinstance(layer, int) else layer.band
            if band != last:
                values, empty = self.read(band, window)
            last = band
            yield values if isinstance(layer, int) else raised(values, empty, layer.ceiling), empty

    def read(self, band: int, window: Grid) -> tuple[Floats, Flags]:
        """The values in a window of `grid`, and which of them are no data."""
        stored, empty = self._stored(band, window)
        if not self.seeks_codes:
            return self._scaled(band, stored), empty
        with self._judging:
            if band not in self._seen:
                self._seen[band] = BandValues(self._sample(band))
        unusual = np.flatnonzero(self._seen[band].unusual(stored) & ~empty)
        if len(unusual):
            values = stored.ravel()[unusual]
            empty.ravel()[unusual] = np.isin(values, self._codes_for(band, window, values))
        return self._scaled(band, stored), empty

    def _stored(self, band: int, window: Grid) -> tuple[Floats, Flags]:
        """The unscaled values, and the gaps that the file or the user has declared."""
        with self._file_turn:
            stored = self._source.read(band, window)
            hidden = self._source.hidden(band, window)
            alpha = None if self._alpha is None else self._source.read(self._alpha, window)
        empty = ~((stored >= -HUGE) & (stored <= HUGE))
        no_data = self._bands[band].no_data
        if no_data is not None and abs(no_data) <= HUGE:
            empty |= _between(stored, no_data, no_data, self._bands[band].rounding)
        for low, high in self._user_gaps.get(band, []):  # in the values that QGIS shows
            empty |= _between(self._scaled(band, stored).astype(float), low, high)
        if hidden is not None:
            empty |= hidden
        if alpha is not None:
            empty |= ~(alpha > 0)
        return stored, empty

    def _scaled(self, band: int, stored: Floats) -> Floats:
        about = self._bands[band]
        if about.scale == 1 and about.offset == 0:
            return stored
        with np.errstate(over="ignore"):  # in gaps
            return stored.astype(float) * about.scale + about.offset

    def _codes_for(self, band: int, window: Grid, unusual: Floats) -> list[float]:
        """The band's codes, once it has been searched around a window if that is needed."""
        with self._judging:
            seen = self._seen[band]
            sections = blocks_under(self.grid, window, _SECTION, _SECTION) - self._searched[band]
            new = unusual[~np.isin(unusual, list(self._codes[band]))]
            if sections and len(new) and seen.suspects(new):
                for row, column in sorted(sections):
                    for cells in self._cells_in(band, self._tiles(row, column)):
                        seen.count(cells)
                self._searched[band] |= sections
                self._settle(band)
            return list(self._codes[band])

    def _settle(self, band: int) -> None:
        verdict = self._seen[band].judge()
        for value in map(float, [*verdict.codes, *verdict.doubtful]):
            if (band, value) in self._named:
                continue
            self._named.add((band, value))
            if value in verdict.codes and not (value == _WHITE and self._bands[band].in_image):
                self._codes[band].add(value)
                code = "raster-code"
                remedy = tr("It is taken as a code for no data, so these cells are gaps.")
            elif value == _WHITE and self._bands[band].in_image and value not in verdict.codes:
                continue
            else:
                code = "raster-odd-value"
                remedy = tr(
                    "It is taken as a true value. If it means no data, enter it as an additional "
                    "no-data value under Transparency in the layer's properties."
                )
            found = tr('"{0}" has cells that store {1}, far from its other values.')
            shown = f"{value:.0f}" if value.is_integer() else f"{value:g}"
            self._log.flag(code, f"{found.format(self.title(band), shown)} {remedy}")

    def _sample(self, band: int) -> Floats:
        """The cells with data in patches spread over the raster."""
        grid = self.grid
        rows = min(_PATCH, grid.rows)
        columns = min(_PATCH, grid.columns)
        middles = (np.arange(_PATCHES) + 0.5) / _PATCHES
        tops = np.unique((middles * (grid.rows - rows)).astype(int)).tolist()
        lefts = np.unique((middles * (grid.columns - columns)).astype(int)).tolist()
        patches = (grid.window(top, left, rows, columns) for top in tops for left in lefts)
        return np.concatenate([np.empty(0), *self._cells_in(band, patches)])

    def _tiles(self, row: int, column: int) -> Iterator[Grid]:
        """The windows that make up a section."""
        top = row * _SECTION
        left = column * _SECTION
        size = (min(_SECTION, self.grid.rows - top), min(_SECTION, self.grid.columns - left))
        return (tile for _, _, tile in self.grid.window(top, left, *size).blocks(_SEARCH_TILE))

    def _cells_in(self, band: int, windows: Iterator[Grid]) -> Iterator[Floats]:
        """The stored values with data. A damaged part matters only if the run needs it."""
        for window in windows:
            self._log.progress(0)
            with suppress(InputError):
                stored, empty = self._stored(band, window)
                yield stored[~empty]


def _between(values: Floats, low: float, high: float, rounding: float = FLOAT32_ROUNDING) -> Flags:
    """Which values are within two limits, give or take rounding; NaN is no limit."""
    below = values < low - rounding * abs(low)
    return ~(below | (values > high + rounding * abs(high)))
