"""Predict to raster."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any

import numpy as np

from ..core.data.variables import Variable
from ..core.errors import InputError
from ..core.language import tr
from ..core.prediction import FittedMap
from ..core.prediction.explanation import shortfall
from ..core.progress import part
from ..core.wording import figure
from ..gis.style.loading import stacked
from ..gis.style.styling import raster_style
from ..gis.write.raster import BLOCK, RasterWriter
from ..report import palettes
from ..report.maps import RasterMaps
from ..report.prediction import prediction_page
from .shared import class_block, mapping
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.cells import MapCells
from .shared.grid_block import grid_parameters, read_grid
from .shared.method_block import method_parameters, quantity_parameter
from .shared.raster_block import raster_parameters, read_stack, summary_parameter, with_rasters
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import sample_parameters
from .shared.survey.reader import read_survey

_MUCH_OUTSIDE = 0.1  # of the map; 30 random plots leave 2/31 beyond their range of one proxy


class PredictRaster(Algorithm):
    ID = "predictraster"
    GROUP = Group.MAP
    SELDOM_SET = ("EXTENT", "POWER", "BANDWIDTH", "ERROR")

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
                "A canopy height model or laser metrics make the map much sharper. With plots, "
                "give their radius too: the rasters are then averaged over each plot, and in the "
                "same way around each cell of the map. A boundary keeps it inside the stand."
            ),
            tr(
                "The RMSE raster is the typical error, in the measured value's unit: the true "
                "value is within about twice that of the prediction.\n\n"
                "A flat map is a finding, not a fault: neighbours in this sample are no more alike "
                "than distant points. The log says what was chosen and what would help."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(),
            *raster_parameters(),
            p.raster_layer(
                "PROXY_RASTER",
                tr("Raster of which only band 1 is used"),
                tr("A further predictor, for a raster whose other bands are not wanted."),
                advanced=True,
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
            quantity_parameter(),
            summary_parameter(),
            class_block.class_rasters_parameter(),
            *mapping.fit_outputs(),
        ]

    def execute(self, run: Run) -> None:
        rows = read_survey(run, run.step(0, 0.05))
        plane = rows.layer.plane
        mark = rows.variable
        stack = read_stack(run, plane, rows.layer.xy[rows.usable])
        grid, boundary = read_grid(run, rows.layer, stack)
        if stack:
            rows = with_rasters(run, rows, stack, run.step(0.05, 0.1))
        if classes := class_block.read_class_rasters(run, plane):
            rows = class_block.with_classes(run, rows, classes, run.step(0.1, 0.1))
        rows = mapping.ready_to_map(run, rows)
        sample = rows.survey.subset(rows.survey.measured)
        fitted = mapping.fit_and_log(run, rows, sample, run.step(0.1, 0.15))

        with_rmse = run.outputs.wanted("OUTPUT_RMSE") or run.outputs.wanted("REPORT")
        cells = MapCells(fitted, boundary, stack, with_rmse, classes)
        maps = RasterMaps(grid, sample.xy[sample.located])
        with ExitStack() as files:
            writers = {
                name: files.enter_context(
                    RasterWriter(run.outputs, name, grid, plane.crs, _metadata(fitted, name, mark))
                )
                for name in ("OUTPUT", "OUTPUT_RMSE")
                if run.outputs.wanted(name)
            }
            blocks = list(grid.blocks(stack.block_side(BLOCK) if stack else BLOCK))
            for done, (row, column, block) in enumerate(blocks):
                step = part(run.step(0.15, 0.97), done / len(blocks), (done + 1) / len(blocks))
                value, rmse, outside = cells.predict(block, step)
                maps.add(row, column, value, rmse, outside)
                for writer, values in zip(writers.values(), (value, rmse)):
                    writer.write(row, column, np.asarray(values))

        _log_result(run, cells, maps, writers["OUTPUT"])
        if classes:
            lacking = [sorted(labels, key=float) for labels in cells.unmeasured_classes]
            class_block.warn_about_classes(run, classes.names, lacking)
        _present(run, mark, writers)
        if run.outputs.wanted("REPORT"):
            write_report(run, prediction_page(fitted, maps, mark, rows.proxy_names))


def _metadata(fitted: FittedMap, name: str, mark: Variable) -> dict[str, str]:
    metadata = {
        "CONTENT": "prediction" if name == "OUTPUT" else "RMSE",
        "MARK": mark.name,
        "QUANTITY": mark.kind.name.lower(),
        "UNIT": mark.unit,
        "METHOD": fitted.describe(),
        "SAMPLE_SIZE": str(len(fitted.sample)),
    }
    if name != "OUTPUT":
        metadata["ERROR_ESTIMATOR"] = fitted.method.error.name.lower()
    return metadata


def _log_result(run: Run, cells: MapCells, maps: RasterMaps, prediction: RasterWriter) -> None:
    if prediction.low > prediction.high:
        raise InputError(
            tr("No cell gets a prediction: each is outside the boundary or too far from a point."),
            tr("Check the extent, the boundary, the pixel size and {0}.").format(
                run.label("MAX_DISTANCE")
            ),
        )
    trend = cells.fitted.predictor.trend
    if lacking := max(cells.without_proxy * trend.uses_proxy, cells.without_class):
        run.log.flag(
            "cells-without-proxy",
            tr(
                "A raster has no data in {0:,} cells. They are predicted without it, and have a "
                "larger RMSE. If they are not forest, keep them outside the boundary."
            ).format(lacking),
        )
    if cells.outside:
        share = cells.outside / (cells.outside + cells.within)
        sentence = tr(
            "In {0} % of the cells a predictor is higher or lower than at any measured point. They "
            "are extrapolated; the report shows where they are."
        ).format(figure(100 * share, 2))
        if share > _MUCH_OUTSIDE:
            run.log.flag("beyond-range", sentence)
        else:
            run.log.info(sentence)
    run.log.pass_on(shortfall(cells.fitted, maps.typical_rmse))


def _present(run: Run, mark: Variable, writers: dict[str, RasterWriter]) -> None:
    looks = [(tr("prediction"), palettes.VALUES), (tr("RMSE"), palettes.ERRORS)]
    styles = [
        raster_style(palette, writer.low, writer.high, mark.derived(mark.name, shown).heading)
        for writer, (shown, palette) in zip(writers.values(), looks)
    ]
    titles = (tr("Predicted {0}"), tr("RMSE of {0}"))
    for name, title, style in zip(writers, titles, stacked(*styles) if styles[1:] else styles):
        run.outputs.present(name, title.format(mark.name), style)
