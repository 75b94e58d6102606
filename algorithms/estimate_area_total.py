"""Estimate total from plots."""

from __future__ import annotations

from typing import Any

from ..core.estimation import StandTotals, Totals, area_total, stand_totals
from ..core.language import tr
from ..core.sampling import PlotDesign
from ..report.plots import PlotResult, plots_page
from ..report.stands import stands_page
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.raster_block import raster_parameters
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import sample_parameters
from .shared.stands.area_unit import area_unit_parameter, read_area_unit
from .shared.stands.clusters import check_clusters, cluster_parameter
from .shared.stands.outputs import stands_output, target_parameter, write_plot_totals
from .shared.stands.placing import PlacedPlots, place_plots, read_plots
from .shared.stands.rasters import log_regression, read_rasters
from .shared.stands.scheme import drawn_by_stand, stand_design_parameter
from .shared.survey.design import plot_designs
from .shared.survey.reader import SurveyLayer
from .shared.total_block import announce_totals, domain_parameter, domain_rows, total_outputs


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
                "If the plots lie in clusters, choose the field that says which.\n\n"
                "A canopy height model or laser metrics over the whole boundary make the error "
                "smaller (the regression estimator). Give the plots' radius with them."
            ),
            tr(
                'The true total lies between "total_lo" and "total_hi" at the confidence level. '
                '"error_pct" is half that interval in percent of the total. It covers the luck of '
                "the draw, not errors of measurement. "
                '"n_needed" is the number of plots that would give the sampling error wanted.\n\n'
                "The stands come back coloured by their mean. Their sampling error is a second "
                "style, under Styles in the layer's menu.\n\n"
                "The domains' totals add up to the whole. A domain's mean is per unit of its own "
                "area, as far as the plots show that area."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(),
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
        ]

    def execute(self, run: Run) -> None:
        sample = read_plots(run, run.step(0, 0.3))
        kind = plot_designs().read(run, sample.draw)
        placed = place_plots(run, sample, run.step(0.3, 0.4))
        placed, proxy_means = read_rasters(run, placed, run.step(0.4, 0.7))
        by_stand = drawn_by_stand(run, placed)
        check_clusters(run, placed, by_stand)
        _warn_about_settings(run, sample, kind, by_stand)
        unit = read_area_unit(run, sample, placed.boundary.plane)
        is_expected = run.given("EXPECTED_SIZE") and not sample.draw.by_stand
        settings: dict[str, Any] = {
            "unit": unit.size,
            "expected_size": run.number("EXPECTED_SIZE") if is_expected else None,
            "proxy_means": proxy_means,
            "confidence": run.number("CONFIDENCE"),
            "progress": run.step(0.7, 0.85),
        }
        totals, estate = _estimate(placed, kind, by_stand, settings)
        announce_totals(run, totals, sample.fields.mark)
        log_regression(run, totals)
        write_plot_totals(run, placed, totals, estate)
        if run.outputs.wanted("REPORT"):
            result = PlotResult(
                totals,
                domain_rows(totals.domains, totals.whole),
                placed.survey,
                kind,
                run.caption(sample.fields.mark),
                unit.name,
                run.number("TARGET_ERROR"),
                run.caption(run.text("DOMAIN")),
                placed.sample.bands,
            )
            if placed.stands is None or estate is None:
                write_report(run, plots_page(result, placed.boundary.region))
            else:
                write_report(run, stands_page(result, placed.stands.stands, estate))


def _estimate(
    placed: PlacedPlots, kind: type[PlotDesign], by_stand: bool, settings: dict[str, Any]
) -> tuple[Totals, StandTotals | None]:
    """The whole, and the stands if there are any. `settings` are what both estimators take."""
    survey = placed.survey
    subarea = not placed.inside.all()
    signed = bool((placed.sample.survey.marks < 0).any())  # plots outside show that too
    if placed.stands is None:
        totals = area_total(survey, placed.boundary.region, kind, subarea=subarea, **settings)
        return totals, None
    estate = stand_totals(
        survey.replace(strata=None) if by_stand or placed.in_own_stands else survey,
        placed.stands.stands,
        kind,
        drawn_in=None if by_stand else placed.boundary.region,
        subarea=placed.disturbed if by_stand else subarea,
        **settings,
    )
    return estate.totals, estate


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
