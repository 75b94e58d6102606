"""Predict to raster."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.data.grid import Grid
from ..core.errors import InputError
from ..core.language import tr
from ..core.prediction import FittedMap
from ..core.prediction.explanation import shortfall
from ..core.progress import Progress, part
from ..gis.read.boundary import Boundary
from ..gis.read.raster import RasterReader
from ..gis.style.styling import raster_style
from ..gis.write.raster import BLOCK, RasterWriter
from ..report import palettes
from ..report.maps import RasterMaps
from ..report.prediction import prediction_page
from .shared import mapping
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.grid_block import grid_parameters, read_grid
from .shared.method_block import method_parameters
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import sample_parameters
from .shared.survey.reader import SurveyLayer, read_survey


class PredictRaster(Algorithm):
    ID = "predictraster"
    GROUP = Group.MAP

    def displayName(self) -> str:
        return tr("Predict to raster")

    def explain(self) -> Help:
        return Help(
            tr(
                "Makes a map of a measured value, such as height or volume, and a map of its "
                "error. Each cell shows what a tree or plot at its centre would measure."
            ),
            tr(
                "A point layer and the measured field, empty where nothing was measured. The "
                "measured points should be a probability sample, best 30 or more.\n\n"
                "A canopy height model or another raster that goes with the mark makes the map "
                "much sharper. A boundary keeps it inside the stand."
            ),
            tr(
                "The RMSE raster is the typical error, in the mark's unit: the true value is "
                "within about twice that of the prediction.\n\n"
                "A flat map is a finding, not a fault: neighbours in this sample are no more "
                "alike than distant points. The log says what was chosen and what would help."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(),
            p.raster_layer(
                "PROXY_RASTER",
                tr("Known everywhere (e.g. canopy height model)"),
                tr(
                    "A raster that goes with the mark: the proxy. Its first band is read. Its "
                    "no-data cells are predicted without it, and get a larger RMSE."
                ),
            ),
            mapping.plot_parameter(),
            *grid_parameters(),
            *method_parameters(),
            p.raster_output("OUTPUT", tr("Prediction"), tr("The prediction at each cell centre.")),
            p.raster_output(
                "OUTPUT_RMSE",
                tr("Error map (RMSE)"),
                tr("The typical error of each cell."),
                optional=True,
                by_default=True,
            ),
            p.report(),
            *mapping.fit_outputs(),
        ]

    def execute(self, run: Run) -> None:
        rows = read_survey(run, run.step(0, 0.05))
        plane, mark = rows.layer.plane, rows.fields.mark
        proxy = run.raster("PROXY_RASTER", plane) if run.given("PROXY_RASTER") else None
        grid, boundary = read_grid(run, rows.layer, proxy)
        if proxy:
            rows = replace(
                rows, survey=rows.survey.replace(proxies=_under_points(run, rows, proxy))
            )
        rows = mapping.ready_to_map(run, rows)
        sample = rows.survey.subset(rows.survey.measured)
        fitted = mapping.fit_and_log(run, rows, sample, run.step(0.05, 0.15))

        with_rmse = run.outputs.wanted("OUTPUT_RMSE") or run.outputs.wanted("REPORT")
        cells = _Cells(fitted, boundary, proxy, with_rmse)
        maps = RasterMaps(grid, sample.xy[sample.located])
        with ExitStack() as stack:
            writers = {
                name: stack.enter_context(
                    RasterWriter(run.outputs, name, grid, plane.crs, _metadata(fitted, name, mark))
                )
                for name in ("OUTPUT", "OUTPUT_RMSE")
                if run.outputs.wanted(name)
            }
            blocks = list(grid.blocks(BLOCK))
            for done, (row, column, block) in enumerate(blocks):
                step = part(run.step(0.15, 0.97), done / len(blocks), (done + 1) / len(blocks))
                value, rmse = cells.predict(block, step)
                maps.add(row, column, value, rmse)
                for writer, values in zip(writers.values(), (value, rmse)):
                    writer.write(row, column, np.asarray(values))

        _log_result(run, cells, maps, writers["OUTPUT"])
        _present(run, mark, writers)
        if run.outputs.wanted("REPORT"):
            write_report(run, prediction_page(fitted, maps, mark, [proxy.name] if proxy else []))


@dataclass
class _Cells:
    """Predicts a block at a time, and counts the cells that lack the proxy."""

    fitted: FittedMap
    boundary: Boundary | None
    proxy: RasterReader | None
    with_rmse: bool
    without_proxy: int = 0

    def predict(self, block: Grid, progress: Progress) -> tuple[Floats, Floats | None]:
        progress(0)
        outside = None if self.boundary is None else ~self.boundary.region.mask(block)
        if outside is not None and outside.all():
            empty = np.full(block.shape, np.nan)
            return empty, empty if self.with_rmse else None
        known = self.proxy.on_grid(block, part(progress, 0, 0.1)) if self.proxy else None
        value, rmse = self.fitted.predict_grid(block, known, self.with_rmse, part(progress, 0.1, 1))
        if outside is not None:
            value[outside] = np.nan
            if rmse is not None:
                rmse[outside] = np.nan
        if known is not None:
            self.without_proxy += int((np.isnan(known) & ~np.isnan(value)).sum())
        return value, rmse


def _under_points(run: Run, rows: SurveyLayer, proxy: RasterReader) -> Floats:
    """The proxy under each measured point."""
    values = np.full(len(rows.layer), np.nan)
    values[rows.usable] = proxy.at(rows.layer.xy[rows.usable], run.step(0.05, 0.05))
    lacking = rows.usable & np.isnan(values)
    if (found := int((~np.isnan(values)).sum())) < 2:
        raise InputError(
            tr('The raster "{0}" does not overlap the sample: it covers {1} of the points.').format(
                proxy.name, found
            ),
            tr("Choose a raster of this area, and check the CRS of both layers."),
        )
    if lacking.any():
        run.log.warn(
            tr('"{0}" has no data under the measured {1}, which its model leaves out.').format(
                proxy.name, rows.layer.name_rows(lacking)
            )
        )
    return values


def _metadata(fitted: FittedMap, name: str, mark: str) -> dict[str, str]:
    metadata = {
        "CONTENT": "prediction" if name == "OUTPUT" else "RMSE",
        "MARK": mark,
        "METHOD": fitted.describe(),
        "SAMPLE_SIZE": str(len(fitted.sample)),
    }
    if name != "OUTPUT":
        metadata["ERROR_ESTIMATOR"] = fitted.method.error.name.lower()
    return metadata


def _log_result(run: Run, cells: _Cells, maps: RasterMaps, prediction: RasterWriter) -> None:
    if prediction.low > prediction.high:
        raise InputError(
            tr("No cell gets a prediction: each is outside the boundary or too far from a point."),
            tr("Check the extent, the boundary, the pixel size and {0}.").format(
                run.label("MAX_DISTANCE")
            ),
        )
    if cells.without_proxy and cells.fitted.predictor.trend.uses_proxy:
        run.log.warn(
            tr(
                "The proxy raster has no data in {0:,} cells. They are predicted without it, "
                "and have a larger RMSE."
            ).format(cells.without_proxy)
        )
    for note in shortfall(cells.fitted, maps.typical_rmse):
        run.log.warn(note)


def _present(run: Run, mark: str, writers: dict[str, RasterWriter]) -> None:
    looks = [
        (tr("Predicted {0}").format(mark), palettes.VALUES),
        (tr("RMSE of {0}").format(mark), palettes.ERRORS),
    ]
    for (name, writer), (title, palette) in zip(writers.items(), looks):
        run.outputs.present(name, title, raster_style(palette, writer.low, writer.high))
