"""The cells of an output raster: `PIXEL_SIZE`, `EXTENT` and `BOUNDARY`."""

from __future__ import annotations

from typing import Any

from ...core.data.grid import Bounds, Grid
from ...core.language import tr
from ...gis.read.boundary import Boundary
from ...gis.read.points import PointLayer
from ...gis.read.stack import RasterStack
from . import parameters as p
from .overlap import check_overlap
from .run import Run


def grid_parameters() -> list[Any]:
    return [
        p.polygon_layer(
            "BOUNDARY",
            tr("Stand boundary"),
            tr("Cells whose centre is outside these polygons get no data."),
            optional=True,
        ),
        p.number(
            "PIXEL_SIZE",
            tr("Pixel size (0 = choose for me)"),
            tr(
                "In layer units (metres for a layer in degrees). 0 takes cells of about a plot's "
                "area if the plot radius is given, or else the finest raster's own cells. Without "
                "a raster it gives about 500 cells on the longer side."
            ),
            0,
        ),
        p.extent(
            "EXTENT",
            tr("Extent"),
            tr(
                "The area to map; by default the boundary's, or else the layer's. The grid starts "
                "at its top left corner. Measured points outside it still count."
            ),
        ),
    ]


def read_grid(
    run: Run, layer: PointLayer, stack: RasterStack | None
) -> tuple[Grid, Boundary | None]:
    bounds = layer.bounds
    boundary = None
    if run.given("BOUNDARY"):
        boundary = run.boundary("BOUNDARY", layer.plane)
        bounds = boundary.region.bounds
        check_overlap(run, "BOUNDARY", bounds, layer)
    if run.given("EXTENT"):
        bounds = _extent(run, layer)
        check_overlap(run, "EXTENT", bounds, layer)
    size = run.number("PIXEL_SIZE")
    grid = stack.own_grid(bounds) if stack and not size else Grid.covering(bounds, size)
    run.log.info(
        tr("The raster has {0:,} × {1:,} cells of {2:g} {3}.").format(
            grid.columns, grid.rows, grid.cell_width, layer.plane.unit
        )
    )
    return grid, boundary


def _extent(run: Run, layer: PointLayer) -> Bounds:
    bounds, crs = run.extent("EXTENT")
    return layer.plane.bounds_from(bounds, layer.source.sourceCrs() if crs is None else crs)
