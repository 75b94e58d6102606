"""The cells of a map: predicted from the rasters, and cut to the boundary."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...core.data.grid import Grid
from ...core.prediction import FittedMap
from ...core.progress import Progress, part
from ...gis.read.boundary import Boundary
from ...gis.read.stack import RasterStack

_READING_SHARE = 0.1  # of a block's time, for the progress bar
_AVERAGING_SHARE = 0.8  # the same, where each cell is the mean of many


class MapCells:
    """Predicts a block at a time, and counts the cells that the rasters do not serve well.

    Attributes:
        within: The predicted cells whose proxies are all in the measured range.
        without_proxy: Those in which a raster has no data.
        without_class: Those in which a raster of classes has none.
        outside: Those in which a proxy is beyond the measured range.
        unmeasured_classes: For each raster of classes, those on the map that no measured point has.
    """

    def __init__(
        self,
        fitted: FittedMap,
        boundary: Boundary | None,
        stack: RasterStack | None,
        with_rmse: bool,
        classes: RasterStack | None = None,
    ) -> None:
        self.fitted = fitted
        self._boundary = boundary
        self._stack = stack
        self._with_rmse = with_rmse
        self._classes = classes
        self.unmeasured_classes: list[set[str]] = [set() for _ in range(len(classes or ()))]
        self.within = 0
        self.without_proxy = 0
        self.without_class = 0
        self.outside = 0

    def predict(
        self, block: Grid, progress: Progress
    ) -> tuple[Floats, Floats | None, Floats | None]:
        """The values, their RMSE, and the cells' `beyond_range`."""
        progress(0)
        masked = None if self._boundary is None else ~self._boundary.region.mask(block)
        if masked is not None and masked.all():
            empty = np.full(block.shape, np.nan)
            return empty, empty if self._with_rmse else None, None
        reading = _AVERAGING_SHARE if self._stack and self._stack.radius else _READING_SHARE
        known = self._stack.on_grid(block, part(progress, 0, reading)) if self._stack else None
        step = part(progress, reading, 1)
        codes = self._classes.on_grid(block, part(step, 0, 0)) if self._classes else None
        value, rmse = self.fitted.predict_grid(block, known, self._with_rmse, step, classes=codes)
        if masked is not None:
            value[masked] = np.nan
            if rmse is not None:
                rmse[masked] = np.nan
        mapped = ~np.isnan(value)
        if codes is not None:
            self.without_class += int(np.isnan(codes[mapped]).any(axis=1).sum())
            lacking = self.fitted.unmeasured_classes(codes[mapped])
            for labels, more in zip(self.unmeasured_classes, lacking):
                labels.update(more)
        if known is None:
            return value, rmse, None
        outside = beyond_range(self.fitted, known)
        self.within += int((outside[mapped] == 0).sum())
        self.outside += int((outside[mapped] == 1).sum())
        self.without_proxy += int(np.isnan(outside[mapped]).sum())
        return value, rmse, outside


def beyond_range(fitted: FittedMap, proxies: Floats) -> Floats:
    """1 for a place with a proxy beyond the measured range, 0 within it, NaN if one is missing."""
    return np.where(np.isnan(proxies).any(axis=-1), np.nan, fitted.outside(proxies))
