"""Estimate total from plots."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.data.ids import distinct
from ..core.data.sets import rows_by_number
from ..core.data.variables import Quantity
from ..core.estimation import Inventory, StandTotals
from ..core.estimation.stands import plot_totals
from ..core.language import tr
from ..core.progress import part
from ..core.sampling import PlotDesign
from ..core.tally.variables import per_area
from ..report.plots import PlotResult, add_area, plots_page
from ..report.stands import add_stands
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.raster_block import MEAN_ALONE, raster_parameters, read_stack, summary_parameter
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import marks_parameter, sample_parameters
from .shared.stands.area_unit import AreaUnit, area_unit_parameter, read_area_unit
from .shared.stands.clusters import check_clusters, cluster_parameter
from .shared.stands.outputs import stands_output, target_parameter, write_plot_totals
from .shared.stands.placing import PlacedPlots, place_plots, read_plots
from .shared.stands.rasters import log_regression, with_stack
from .shared.stands.scheme import drawn_by_stand, stand_design_parameter
from .shared.survey.design import plot_designs
from .shared.survey.reader import SurveyLayer
from .shared.total_block import announce_totals, domain_parameter, total_outputs


class EstimateAreaTotal(Algorithm):
    ID = "estimateareatotal"
    GROUP = Group.ESTIMATE

    def displayName(self) -> str:
        return tr("Estimate total from plots")

    def explain(self) -> Help:
        return Help(
            tr(
                "Works out the total and the mean per hectare or acre, with their sampling error, "
                "from measured plots: for one stand, or for each stand or stratum of an estate "
                "and for the whole."
            ),
            tr(
                "The plot centres with a value per unit of area, such as m³/ha, and the boundary "
                "they were drawn in. A plot without trees has the value 0, not an empty cell.\n\n"
                'Plots from "Draw plot locations in an area" know their design and density. For '
                "others, give the design; without a density they are taken to be spread evenly.\n\n"
                "For a figure for each stand or stratum, choose the boundary's field with its id. "
                "If the plots lie in clusters, choose the field that says which. Further values "
                "get their own rows in the table, and their own fields in the stands.\n\n"
                "A canopy height model or laser metrics over the whole boundary make the error "
                "smaller (the regression estimator). Give the plots' radius with them."
            ),
            tr(
                'The true total lies between "total_lo" and "total_hi" at the confidence level. '
                '"error_pct" is half that interval in percent of the total. It covers the luck of '
                'the draw, not errors of measurement. "n_needed" is the number of plots that would '
                "give the sampling error wanted.\n\n"
                "The stands come back coloured by their mean. Their sampling error is a second "
                "style, under Styles in the layer's menu.\n\n"
                "The subgroups' totals add up to the whole. A subgroup's mean is per unit of its "
                "own area, as far as the plots show that area."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(),
            marks_parameter(),
            p.polygon_layer(
                "BOUNDARY", tr("Stand boundaries"), tr("The area that the plots were drawn in.")
            ),
            p.field(
                "STAND",
                tr("Stand or stratum id (for a figure for each)"),
                tr(
                    "Each plot counts for the stand it lies in. Polygons with one id are one stand."
                ),
                parent="BOUNDARY",
            ),
            *raster_parameters(),
            stand_design_parameter(),
            plot_designs().parameter(tr("Design that the plots were drawn with")),
            area_unit_parameter(),
            p.number(
                "EXPECTED_SIZE",
                tr("Expected number of plots"),
                tr(
                    "For a Poisson process or a systematic grid: the number that was asked for. "
                    "With it the total is corrected for the number that came out."
                ),
                minimum=1,
                optional=True,
                advanced=True,
            ),
            cluster_parameter(),
            domain_parameter(),
            target_parameter(),
            *total_outputs(),
            stands_output(),
            summary_parameter(MEAN_ALONE),
        ]

    def execute(self, run: Run) -> None:
        sample = read_plots(run, run.step(0, 0.3))
        kind = plot_designs().read(run, sample.draw)
        placed = place_plots(run, sample, run.step(0.3, 0.4))
        stack = read_stack(run, placed.boundary.plane, placed.survey.xy)
        placed, proxy_means = with_stack(run, placed, stack, run.step(0.4, 0.7))
        by_stand = drawn_by_stand(run, placed)
        check_clusters(run, placed, by_stand)
        _warn_about_settings(run, sample, kind, by_stand)
        each_value = sample.each_value()
        units = [read_area_unit(run, each, placed.boundary.plane) for each in each_value]
        estates = _estimate(run, placed, kind, by_stand, units, proxy_means)
        results = []
        for index, (unit, value) in enumerate(zip(units, sample.survey.variables)):
            results.append(
                PlotResult(
                    per_area(value, unit.name) if value.kind is Quantity.VOLUME else value,
                    estates[index],
                    placed.survey.of_variable(index),
                    kind,
                    unit.name,
                    run.number("TARGET_ERROR"),
                    run.caption(run.text("DOMAIN")),
                    placed.sample.bands,
                )
            )
        announce_totals(run, [(each.totals, each.value, each.total_unit) for each in results])
        for each in results:
            log_regression(run, each.totals, each.value.name)
        write_plot_totals(run, placed, results)
        if run.outputs.wanted("REPORT"):
            details = partial(add_area, placed.boundary.region)
            if placed.stands is not None:
                details = partial(add_stands, placed.stands.stands)
            write_report(run, plots_page(results, details))


def _estimate(
    run: Run,
    placed: PlacedPlots,
    kind: type[PlotDesign],
    by_stand: bool,
    units: list[AreaUnit],
    proxy_means: Floats | None,
) -> dict[int, StandTotals]:
    """The figures of each value. Those of the same plots and unit share all but the last step."""
    survey = placed.survey
    if by_stand or placed.in_own_stands:
        survey = survey.replace(strata=None)
    values = survey.values
    signed = (placed.sample.survey.values < 0).any(axis=0)  # plots outside show that too
    is_expected = run.given("EXPECTED_SIZE") and not placed.sample.draw.by_stand
    kinds, groups = distinct(zip(units, map(bytes, np.isfinite(values.T))))
    estates: dict[int, StandTotals] = {}
    for group, columns in enumerate(rows_by_number(groups, len(kinds))):
        progress = part(run.step(0.7, 0.85), group / len(kinds), (group + 1) / len(kinds))
        inventory = Inventory(
            survey.of_variable(columns[0]),
            None if by_stand else placed.boundary.region,
            kind,
            None if placed.stands is None else placed.stands.stands,
            unit=units[columns[0]].size,
            expected_size=run.number("EXPECTED_SIZE") if is_expected else None,
            subarea=placed.disturbed if by_stand else not placed.inside.all(),
            proxy_means=proxy_means,
            progress=part(progress, 0, 0.5),
        )
        level = run.number("CONFIDENCE")
        found = plot_totals(
            inventory, values[:, columns], level, signed[columns], part(progress, 0.5, 1)
        )
        estates.update(zip(columns.tolist(), found))
    return estates


def _warn_about_settings(
    run: Run, sample: SurveyLayer, kind: type[PlotDesign], by_stand: bool
) -> None:
    field = "" if sample.probability_field else sample.draw.probability
    if field and len(sample.layer.distinct_labels(field) - {""}) > 1:
        run.log.flag(
            "probabilities-unused",
            tr(
                'The field "{0}" varies, but the plots are taken to be spread evenly. If it is the '
                "density they were drawn with, the total is biased until you set {1}."
            ).format(field, run.label("PROBABILITY")),
        )
    if kind.caveat():
        run.log.info(kind.caveat())
    if run.given("EXPECTED_SIZE") and (by_stand or sample.draw.by_stand):
        wording = tr("{0} has no effect on plots that were drawn stand by stand.")
        run.log.flag("no-effect", wording.format(run.label("EXPECTED_SIZE")))
    elif run.given("EXPECTED_SIZE") and kind.fixed_size:
        run.log.flag(
            "no-effect",
            tr("{0} has no effect in a design with a fixed number of plots.").format(
                run.label("EXPECTED_SIZE")
            ),
        )
