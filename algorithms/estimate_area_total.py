"""Estimate total from plots."""

from __future__ import annotations

from typing import Any

from ..core.arrays import Flags
from ..core.data.survey import Survey
from ..core.errors import InputError
from ..core.estimation import area_total
from ..core.language import tr
from ..core.sampling import PlotDesign
from ..gis.crs.densities import densities_in_plane
from ..gis.read.boundary import Boundary
from ..report.totals import plots_page
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import sample_parameters
from .shared.survey.design import plot_designs
from .shared.survey.draw import DENSITY
from .shared.survey.reader import SurveyLayer, read_survey
from .shared.survey.screening import warn_unmeasured
from .shared.total_block import domain_parameter, total_outputs, write_totals

_SQUARE_METRES = (10_000, 4046.8564224)  # in a hectare and in an acre


class EstimateAreaTotal(Algorithm):
    ID = "estimateareatotal"
    GROUP = Group.ESTIMATE

    def displayName(self) -> str:
        return tr("Estimate total from plots")

    def explain(self) -> Help:
        return Help(
            tr(
                "Works out the stand's total and its mean per hectare or acre, with their "
                "sampling error, from measured plots."
            ),
            tr(
                "The plot centres with a value per unit of area, such as m³/ha, and the boundary "
                "they were drawn in. A plot without trees has the value 0, not an empty cell.\n\n"
                'Plots from "Draw plot locations in an area" know their design and density. For '
                "others, give the design; without a density they are taken to be spread evenly."
            ),
            tr(
                'The true total lies between "total_lo" and "total_hi" at the confidence level. '
                '"error_pct" is half that interval in percent of the total. It covers the luck of '
                "the draw, not errors of measurement.\n\n"
                "The domains' totals add up to the whole. A domain's mean is per unit of its own "
                "area, as far as the plots show that area."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(),
            p.polygon_layer(
                "BOUNDARY", tr("Stand boundary"), tr("The area that the plots were drawn in.")
            ),
            plot_designs().parameter(tr("Design that the plots were drawn with")),
            p.choice(
                "AREA_UNIT",
                tr("The value is per"),
                tr("The unit of area in the measured value: hectare for m³/ha."),
                [tr("Hectare"), tr("Acre"), tr("Square layer unit")],
            ),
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
            domain_parameter(),
            *total_outputs(),
        ]

    def execute(self, run: Run) -> None:
        sample = read_survey(run, run.step(0, 0.5), drawn=(DENSITY,))
        kind = plot_designs().read(run, sample.draw)
        layer = sample.layer
        boundary = run.boundary("BOUNDARY", layer.plane)
        rows = _plots_inside(run, sample, boundary)
        _warn_about_settings(run, sample, kind)
        unit, unit_name = _area_unit(run, boundary)
        inner = _in_plane(run, sample, sample.survey.subset(rows), boundary)
        totals = area_total(
            inner,
            boundary.region,
            kind,
            unit=unit,
            expected_size=run.number("EXPECTED_SIZE") if run.given("EXPECTED_SIZE") else None,
            subarea=not rows.all(),
            confidence=run.number("CONFIDENCE"),
            progress=run.step(0.7, 0.9),
        )
        table = write_totals(run, totals, sample.fields.mark)
        if run.outputs.wanted("REPORT"):
            plots = layer.xy[rows], sample.survey.marks[rows]
            page = plots_page(
                totals, table, sample.fields.mark, kind, unit_name, plots, boundary.region.rings
            )
            write_report(run, page)


def _plots_inside(run: Run, sample: SurveyLayer, boundary: Boundary) -> Flags:
    layer = sample.layer
    rows = boundary.region.contains(layer.xy, run.step(0.5, 0.7))
    if (count := int((rows & sample.survey.measured).sum())) < 2:
        raise InputError(
            tr('{0} of the measured plots lie inside "{1}", and at least 2 are needed.').format(
                count, boundary.name
            ),
            tr("Choose the boundary that the plots were drawn in, and check both layers' CRS."),
        )
    if layer.holds is None:
        warn_unmeasured(run, layer, sample.fields.mark, rows & ~sample.survey.measured)
    if not rows.all():
        run.log.warn(
            tr('Not inside the boundary "{0}", and left out: {1}.').format(
                boundary.name, layer.name_rows(~rows)
            )
        )
    return rows


def _in_plane(run: Run, sample: SurveyLayer, plots: Survey, boundary: Boundary) -> Survey:
    """The `plots`, with their densities per square unit of the plane."""
    if plots.probabilities is None:
        return plots
    drawn_in = [sample.layer.source.sourceCrs(), boundary.source_crs]
    densities = densities_in_plane(
        plots.probabilities, plots.xy, boundary.region.area, boundary.plane, drawn_in, run.log
    )
    return plots.replace(probabilities=densities)


def _warn_about_settings(run: Run, sample: SurveyLayer, kind: type[PlotDesign]) -> None:
    field = "" if sample.probability_field else sample.draw.probability
    if field and len(sample.layer.distinct_labels(field) - {""}) > 1:
        run.log.warn(
            tr(
                'The field "{0}" varies, but the plots are taken to be spread evenly. If it is the '
                "density they were drawn with, the total is biased until you set {1}."
            ).format(field, run.label("PROBABILITY"))
        )
    if kind.caveat():
        run.log.info(kind.caveat())
    if run.given("EXPECTED_SIZE") and kind.fixed_size:
        run.log.warn(
            tr("{0} has no effect in a design with a fixed number of plots.").format(
                run.label("EXPECTED_SIZE")
            )
        )


def _area_unit(run: Run, boundary: Boundary) -> tuple[float, str]:
    """The mark's unit of area in square units of the plane, and its abbreviation."""
    choice, plane = run.choice("AREA_UNIT"), boundary.plane
    if choice == len(_SQUARE_METRES):
        return 1.0, f"{plane.unit}²"
    if not plane.crs.isValid():
        run.log.warn(tr("The plots have no CRS, so their coordinates are taken to be metres."))
    return _SQUARE_METRES[choice] / plane.metres_per_unit**2, (tr("ha"), tr("ac"))[choice]
