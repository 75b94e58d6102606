"""A prediction and its RMSE side by side, as points or as rasters."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Flags, Floats, representative_rows
from ..core.data.grid import Bounds, Grid
from ..core.data.variables import with_unit
from ..core.language import tr
from . import palettes
from .figures import MOST_DOTS, colour_bar, colour_map, dot_size, map_axes, pair_size, point_map

_MOST_RINGS = 1000
_PREVIEW_CELLS = 600
_FLAGGED = ("#d5dad7", "#d95f02")  # for 0 and for 1


class Maps(ABC):
    """`values` and `rmse` are what is drawn; `stated` is the RMSE of the unmeasured places."""

    values: Floats
    rmse: Floats
    stated: Floats
    outside: Floats
    """1 where a raster's value is beyond those measured, 0 where it is not, else NaN."""
    bounds: Bounds
    is_empty = False
    """Whether there is no place to draw, as in a table without positions."""

    @property
    def typical_rmse(self) -> float:
        stated = self.stated[~np.isnan(self.stated)]
        return float(np.sqrt(np.mean(stated**2))) if stated.size else math.nan

    @property
    def size(self) -> tuple[float, float]:
        """In inches, to suit the area's shape."""
        return pair_size(self.bounds)

    def draw(self, figure: Any, mark: str, unit: str = "") -> None:
        left, right = figure.subplots(1, 2, sharey=True, gridspec_kw={"wspace": 0.06})
        self._draw(left, self.values, palettes.VALUES, tr("Predicted: {0}").format(mark))
        title = with_unit(tr("Typical error (RMSE)"), unit)
        self._draw(right, self.rmse, palettes.ERRORS, title)

    def draw_outside(self, figure: Any) -> None:
        """One map of the places that are `outside`."""
        axes = figure.subplots()
        self._draw_flags(axes, self.outside)
        map_axes(axes, "")
        for colour, label in zip(_FLAGGED, (tr("Within the measured range"), tr("Beyond it"))):
            axes.scatter([], [], 60, colour, marker="s", label=label)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2, fontsize=9, frameon=False)

    @abstractmethod
    def _draw(self, axes: Any, values: Floats, palette: Sequence[str], title: str) -> None: ...

    @abstractmethod
    def _draw_flags(self, axes: Any, flags: Floats) -> None: ...


class PointMaps(Maps):
    def __init__(
        self,
        xy: Floats,
        values: Floats,
        rmse: Floats,
        measured: Flags,
        outside: Floats | float = math.nan,
    ) -> None:
        located = np.flatnonzero(~np.isnan(xy[:, 0]))
        shown = located[representative_rows(len(located), MOST_DOTS)]
        self._xy = xy[shown]
        self._measured = measured[shown]
        self.values = values[shown]
        self.stated = rmse[~measured]
        # The zeros of measured points would take up most of the colour ramp.
        self.rmse = np.where(measured & (rmse == 0) & ~measured.all(), np.nan, rmse)[shown]
        self.outside = np.where(measured | np.isnan(values), np.nan, outside)[shown]
        self.is_empty = len(shown) == 0
        self.bounds = Bounds(0, 0, 0, 0) if self.is_empty else Bounds.around(self._xy)

    def _draw(self, axes: Any, values: Floats, palette: Sequence[str], title: str) -> None:
        point_map(axes, self._xy, values, palette, title)
        _ring(axes, self._xy[self._measured], 1.6 * dot_size(len(self._xy)))

    def _draw_flags(self, axes: Any, flags: Floats) -> None:
        size = dot_size(len(self._xy))
        for flag, colour in enumerate(_FLAGGED):
            axes.scatter(*self._xy[flags == flag].T, size, colour, linewidths=0)
        _ring(axes, self._xy[self._measured], size)


class RasterMaps(Maps):
    """A thinned copy of the rasters, gathered as their blocks go by."""

    def __init__(self, grid: Grid, measured_xy: Floats) -> None:
        self._step = math.ceil(max(grid.shape) / _PREVIEW_CELLS)
        shape = [math.ceil(side / self._step) for side in grid.shape]
        self.values = np.full(shape, np.nan)
        self.rmse = np.full(shape, np.nan)
        self.outside = np.full(shape, np.nan)
        self.stated = self.rmse
        self.bounds = grid.bounds
        self._measured_xy = measured_xy

    def add(
        self,
        row: int,
        column: int,
        values: Floats,
        rmse: Floats | None,
        outside: Floats | None = None,
    ) -> None:
        step = self._step
        top = math.ceil(row / step)
        left = math.ceil(column / step)
        flags = None if outside is None else np.where(np.isnan(values), np.nan, outside)
        for preview, block in ((self.values, values), (self.rmse, rmse), (self.outside, flags)):
            if block is not None:
                kept = block[-row % step :: step, -column % step :: step]
                preview[top : top + kept.shape[0], left : left + kept.shape[1]] = kept

    def _draw(self, axes: Any, values: Floats, palette: Sequence[str], title: str) -> None:
        cells = values.astype(np.float32)  # as in the file, so that a flat map is flat
        image = self._image(axes, cells, palette)
        map_axes(axes, title)
        colour_bar(axes, image)

    def _draw_flags(self, axes: Any, flags: Floats) -> None:
        self._image(axes, flags, _FLAGGED).set_clim(0, 1)

    def _image(self, axes: Any, cells: Any, palette: Sequence[str]) -> Any:
        left, bottom, right, top = self.bounds
        image = axes.imshow(cells, extent=(left, right, bottom, top), cmap=colour_map(palette))
        _ring(axes, self._measured_xy, min(16, dot_size(len(self._measured_xy))))
        axes.set(xlim=(left, right), ylim=(bottom, top))
        return image


def _ring(axes: Any, xy: Floats, size: float) -> None:
    if len(xy) <= _MOST_RINGS:
        axes.scatter(*xy.T, s=size, facecolors="none", edgecolors="black", linewidths=0.8)
