"""A canopy height model that is searched for tree tops, in metres whatever its own units."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsRasterLayer

from ...core.arrays import Floats
from ...core.data.grid import Grid
from ...core.errors import InputError
from ...core.language import tr
from ...core.tally.units import FOOT
from ..crs.plane import Plane
from ..crs.transform import real_crs
from ..log import Log
from .raster import RasterReader

METRES_IN = {"m": 1.0, "ft": FOOT, "dm": 0.1, "cm": 0.01, "mm": 0.001}
"""The units of heights."""

_COARSEST = 1.01  # m: cells of 1 m, also if rounded in feet or degrees


class CanopyModel:
    """Checks that a raster can be a canopy model, and says in the log how it is read.

    Args:
        layer: The raster.
        unit: That of its heights; "" takes the band's own, or else that of the CRS.
        context: Gives the transformations between CRS.
        log: Takes the warnings.

    Attributes:
        grid: Its cells, in its own `crs`.
        plane: The plane of the work.
        cell: A cell's width and height on the ground, in metres.
        metres: The length of the heights' `unit`.
    """

    def __init__(
        self, layer: QgsRasterLayer, unit: str, context: QgsCoordinateTransformContext, log: Log
    ) -> None:
        self.name = layer.name()
        self.crs = real_crs(layer.crs())
        box = layer.extent()
        corners = np.array([(box.xMinimum(), box.yMinimum()), (box.xMaximum(), box.yMaximum())])
        self.plane = Plane.for_layer(self.name, self.crs, corners, context, log)
        self.reader = RasterReader(layer, self.plane)
        bands = self.reader.bands
        if len(bands.numbers) > 1 or bands.holds_classes(1):
            raise InputError(
                tr('"{0}" has several bands or a table of colours, as an image has.').format(
                    self.name
                ),
                tr("Give a raster with one band, which holds the height above the ground."),
            )
        bands.report_to(log)
        self.grid = bands.grid
        steps = np.array([(0, 0), (self.grid.cell_width, 0), (0, self.grid.cell_height)])
        origin, *others = self.plane.points_from(corners.mean(axis=0) + steps, self.crs)
        sides = np.linalg.norm(others - origin, axis=1) * self.plane.metres_per_unit
        width, height = sides.round(6).tolist()  # so that the raster's place cannot tip a window
        self.cell = (width, height)
        in_feet = np.isclose(self.plane.metres_per_unit, FOOT, rtol=1e-4)
        self.unit = unit or _known_unit(bands.unit(1)) or ("ft" if in_feet else "m")
        self.metres = METRES_IN[self.unit]
        if max(self.cell) > _COARSEST:
            wording = tr(
                'The cells of "{0}" are {1:.3g} m wide. With cells over 1 m many trees are missed '
                "(at 2 m about two thirds of the canopy), and the tops come out too low. Make "
                "the canopy model with cells of 0.5 m if you can."
            )
            log.flag("coarse-canopy", wording.format(self.name, max(self.cell)))

    def read(self, window: Grid) -> Floats:
        """The heights in a window of `grid`, in metres; NaN for no data."""
        values, empty = self.reader.bands.read(1, window)
        return np.where(empty, np.nan, values).astype(float) * self.metres

    def around(self, xy: Floats, margin: float) -> Grid | None:
        """The window of `grid` that holds points of the plane and `margin` metres; None if none."""
        cells = self.reader.in_cells(xy)
        more = margin / np.array(self.cell)
        left, top = np.maximum(np.floor(cells.min(axis=0) - more), 0)
        right, bottom = np.minimum(np.ceil(cells.max(axis=0) + more), self.grid.shape[::-1])
        if not (left < right and top < bottom):
            return None
        return self.grid.window(int(top), int(left), int(bottom - top), int(right - left))


def _known_unit(text: str) -> str:
    """A band's unit, such as "US survey foot", as a key of `METRES_IN`; "" if it is none."""
    text = text.strip().lower()
    if "foot" in text or "feet" in text or "ft" in text:
        return "ft"
    for word in ("metre", "meter", "deci", "centi", "milli"):
        text = text.replace(word, word[0])
    text = text.rstrip("s")
    return text if text in METRES_IN else ""
