"""Compare prediction methods."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.language import tr
from ..core.prediction import Score, compare_methods
from ..core.wording import figure
from ..gis.style.signed import signed_style
from ..gis.style.styling import titled
from ..gis.write.columns import Column
from ..gis.write.points import write_points
from ..gis.write.table import write_table
from ..report.comparison import comparison_page, score_columns
from .shared import mapping
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.method_block import quantity_parameter, what_is_known
from .shared.raster_block import raster_parameters, read_stack, summary_parameter, with_rasters
from .shared.recorded_proxy import take_recorded_proxy
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import sample_parameters
from .shared.survey.reader import SurveyLayer, read_survey


class CompareMethods(Algorithm):
    ID = "comparemethods"
    GROUP = Group.MAP

    def displayName(self) -> str:
        return tr("Compare prediction methods")

    def explain(self) -> Help:
        return Help(
            tr(
                "Shows which method predicts your own data best. Each measured point is left out "
                "in turn and predicted from the others, by every distance function, by the sample "
                "mean, by kriging and by each model for the predictors."
            ),
            tr(
                "A point layer or a table, and the measured field, best on 30 or more points. Add "
                "any fields that are known for every tree, or rasters, to see how much they help."
            ),
            tr(
                "Rank 1 has the lowest rmse, the typical error. mae is the mean size of the "
                "errors, bias the mean of predicted less measured, and r2 the share of the "
                "variance explained; it is below 0 for a method that does harm.\n\n"
                "In a small sample, differences of a few percent are noise. The automatic "
                "function then takes the simpler method, and it never takes kriging."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(tables=True),
            *mapping.proxy_parameters(),
            mapping.plot_parameter(),
            *raster_parameters(),
            p.table_output("OUTPUT", tr("Comparison"), tr("A row for each method, best first.")),
            p.point_output(
                "RESIDUALS",
                tr("Errors of the best method"),
                tr("The measured points, each with its prediction from the others and the error."),
                optional=True,
            ),
            p.report(),
            quantity_parameter(),
            summary_parameter(),
            p.text_output("METHOD", tr("Best method")),
        ]

    def execute(self, run: Run) -> None:
        take_recorded_proxy(run)
        fields = mapping.map_fields(run)
        rows = read_survey(
            run, run.step(0, 0.1), fields, at_least=3, sample_only=True, positions=False
        )
        upper = None
        if stack := read_stack(run, rows.layer.plane, rows.layer.xy[rows.usable], trees=True):
            rows = with_rasters(run, rows, stack, run.step(0.1, 0.15))
            if stack.powers.max() > 1:
                upper = len(fields.proxies) + int(stack.powers.argmax())
        rows = mapping.ready_to_map(run, rows)
        survey = rows.survey
        mapping.warn_about_empty_proxies(run, rows.layer, fields, survey, survey.measured)
        if not survey.located.any():
            run.log.info(tr("Without positions, the distance functions are not compared."))
        sample = survey.subset(mapping.predictable(survey))
        scores = compare_methods(
            sample, run.step(0.15, 0.9), upper_canopy=upper, **what_is_known(run)
        )
        run.results["METHOD"] = scores[0].fitted.describe()
        for rank, score in enumerate(scores, 1):
            run.log.info(f"{rank}. {score.label}: RMSE {figure(score.rmse)}")
        for note in (run.results["METHOD"], *scores[0].fitted.notes()):
            run.log.info(note)
        mapping.log_outliers(run, rows, scores[0].fitted)

        write_table(run.outputs, "OUTPUT", score_columns(scores, rows.variable.unit))
        run.outputs.present("OUTPUT", tr("Methods for {0}").format(rows.fields.mark))
        if run.outputs.wanted("RESIDUALS"):
            _write_residuals(run, rows, scores[0])
        if run.outputs.wanted("REPORT"):
            write_report(run, comparison_page(scores, rows.variable))


def _write_residuals(run: Run, rows: SurveyLayer, best: Score) -> None:
    held_out = np.full(len(rows.layer), np.nan)
    held_out[rows.survey.measured] = best.fitted.held_out
    errors = rows.survey.marks - held_out
    columns = [
        Column.of(rows.variable.derived("loo_pred", tr("predicted from the others")), held_out),
        Column.of(rows.variable.error("loo_resid", tr("measured less predicted")), errors),
    ]
    step = run.step(0.9, 0.95)
    names = write_points(run.outputs, "RESIDUALS", rows.layer, columns, step, rows.survey.measured)
    style = signed_style(names["loo_resid"], errors[rows.survey.measured])
    style = titled(style, columns[1].heading)
    title = tr("Errors in {0}").format(rows.fields.mark)
    run.outputs.present("RESIDUALS", title, style if rows.layer.has_positions else None)
