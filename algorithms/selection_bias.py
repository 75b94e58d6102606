"""Correct for informative selection."""

from __future__ import annotations

from typing import Any

from ..core.arrays import Flags
from ..core.covariance import CovarianceModel
from ..core.errors import InputError
from ..core.geostatistics import PreferentialFit, fit_preferential
from ..core.geostatistics.preferential import MIN_POINTS
from ..core.language import tr
from ..gis.read.boundary import Boundary
from ..gis.write.columns import Column
from ..gis.write.table import write_table
from ..report.selection_bias import assumptions, selection_bias_page, selection_bias_verdict
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import sample_parameters
from .shared.survey.reader import SurveyLayer, read_survey

_FEW_POINTS = 50  # the number that the help text asks for
_SKEWED = 1.0  # the usual rule of thumb for marked skewness


class SelectionBias(Algorithm):
    ID = "selectionbias"
    GROUP = Group.STUDY

    def displayName(self) -> str:
        return tr("Correct for informative selection")

    def explain(self) -> Help:
        return Help(
            tr(
                "Corrects the mean of plots that were placed by eye, where the stand looked good "
                "or poor. It sees whether the plots crowd where the values are high, and lowers "
                "its guess for the places that were avoided; or the other way round.\n\n"
                "If you know the plots' probabilities, give them to one of the Estimate tools "
                "instead. Those need no model."
            ),
            tr(
                "Plots with a measured value, best 50 or more, and the boundary of the area they "
                "were chosen from. It is not meant for plots laid out in clusters, nor for a list "
                "of all trees, where small ones crowd together by nature."
            )
            + "\n\n"
            + assumptions(),
            tr(
                "Compare the corrected mean with the plain one. A positive preference means that "
                "high values were favoured; within two standard errors of 0, none was found.\n\n"
                'In the table, "ratio" says how many times more common a value ("mark") is among '
                'the plots than in the area. "ratio_se" is the error of simulating it, not of '
                "the fit."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *(parameter for parameter in sample_parameters() if parameter.name() != "PROBABILITY"),
            p.polygon_layer(
                "BOUNDARY",
                tr("Stand boundary"),
                tr(
                    "Where plots could have been placed. Cut out lakes, roads and closed land, or "
                    "they count as avoided. Without it an outline around the plots is used."
                ),
                optional=True,
            ),
            p.choice(
                "MODEL",
                tr("Covariance model"),
                tr("Exponential suits most stands; Gaussian suits very smooth surfaces."),
                [tr("Exponential"), tr("Gaussian")],
            ),
            p.choice(
                "CLUSTERING",
                tr("Plots crowd together"),
                tr(
                    "Crowding for other reasons, such as access, can pass for a preference. "
                    "Automatic allows for it when the plots show it."
                ),
                [tr("Automatic"), tr("Only because of the value"), tr("For other reasons too")],
                advanced=True,
            ),
            *p.seed(),
            p.table_output(
                "OUTPUT",
                tr("Density ratio"),
                tr("How over-represented each value is in the sample."),
            ),
            p.report(),
            p.number_output("NAIVE_MEAN", tr("Plain mean of the plots")),
            p.number_output("MEAN", tr("Corrected mean")),
            p.number_output("MEAN_SE", tr("Standard error of the corrected mean")),
            p.number_output("SILL", tr("Sill, including the nugget")),
            p.number_output("NUGGET", tr("Nugget")),
            p.number_output("RANGE", tr("Range parameter")),
            p.number_output("PREFERENCE", tr("Preference")),
            p.number_output("PREFERENCE_SE", tr("Standard error of the preference")),
        ]

    def execute(self, run: Run) -> None:
        rng = run.random()
        sample = read_survey(run, run.step(0, 0.05), at_least=MIN_POINTS, drawn=())
        layer = sample.layer
        mark = sample.fields.mark
        boundary = run.boundary("BOUNDARY", layer.plane) if run.given("BOUNDARY") else None
        rows = _plots(run, sample, boundary)
        xy = layer.xy[rows]
        marks = sample.survey.marks[rows]
        model = CovarianceModel(run.choice("MODEL"))
        clustered = (None, False, True)[run.choice("CLUSTERING")]
        fit = fit_preferential(
            xy, marks, boundary.region if boundary else None, model, clustered, run.step(0.1, 0.8)
        )
        ratio = fit.density_ratio(rng, run.step(0.8, 0.95))
        run.log.info(selection_bias_verdict(fit, mark))
        _warn(run, fit)
        run.results.update(
            NAIVE_MEAN=fit.naive_mean,
            MEAN=fit.mean,
            MEAN_SE=fit.mean_se,
            SILL=fit.variogram.sill,
            NUGGET=fit.variogram.nugget,
            RANGE=fit.variogram.range,
            PREFERENCE=fit.preference,
            PREFERENCE_SE=fit.preference_se,
        )
        columns = [
            Column("mark", run.caption(mark), ratio.marks),
            Column("ratio", tr("Density ratio"), ratio.ratio),
            Column("ratio_se", tr("Monte Carlo standard error"), ratio.standard_error),
        ]
        write_table(run.outputs, "OUTPUT", columns)
        run.outputs.present("OUTPUT", tr("Density ratio of {0}").format(mark))
        if run.outputs.wanted("REPORT"):
            page = selection_bias_page(fit, ratio, xy, run.variable(mark), layer.plane.unit)
            write_report(run, page)


def _plots(run: Run, sample: SurveyLayer, boundary: Boundary | None) -> Flags:
    layer = sample.layer
    rows = sample.usable
    unmeasured = ~sample.survey.measured
    wording = tr(
        "The {count:,} rows without a value play no part. The mean is over the area, not over "
        "those rows."
    )
    layer.flag("unmeasured-rows", unmeasured, wording, count=unmeasured.sum())
    if boundary is None:
        run.log.flag(
            "no-boundary",
            tr(
                "An outline around the plots stands in for the area, so avoided edges are missed "
                "and empty bays count as avoided. Give {0} if you have it."
            ).format(run.label("BOUNDARY")),
        )
        return rows
    kept = rows & boundary.region.contains(layer.xy, run.step(0.05, 0.1))
    if kept.sum() < MIN_POINTS:
        raise InputError(
            tr('{0} of the measured plots lie inside "{1}", and at least {2} are needed.').format(
                int(kept.sum()), boundary.name, MIN_POINTS
            ),
            tr("Choose the boundary that the plots were chosen in, and check both layers' CRS."),
        )
    wording = tr('Not inside the boundary "{boundary}", and left out: {rows}.')
    layer.flag("outside-boundary", rows & ~kept, wording, boundary=boundary.name)
    return kept


def _warn(run: Run, fit: PreferentialFit) -> None:
    count = len(fit.marks)
    if count < _FEW_POINTS:
        run.log.flag(
            "few-points", tr("With only {0} plots the correction is very uncertain.").format(count)
        )
    if fit.finds_clustering:
        finding = tr("The plots crowd together more than a preference for the value explains.")
        advice = (
            tr("The fit allows for that, but check that the boundary leaves out closed land.")
            if fit.clustering
            else tr('The correction may be false: set {0} to "Automatic".').format(
                run.label("CLUSTERING")
            )
        )
        run.log.flag("other-crowding", f"{finding} {advice}")
    if fit.extrapolates:
        run.log.flag(
            "far-correction",
            tr(
                "The corrected mean lies far from the measured values: it is mostly a guess at "
                "places without plots. Measure some of those before you rely on it."
            ),
        )
    if abs(fit.skewness) > _SKEWED:
        run.log.flag(
            "skewed",
            tr(
                "The values are skewed ({0:.1f}), while the model takes them to be normal. Check "
                "for wrong records, and see whether their logarithms show the same preference."
            ).format(fit.skewness),
        )
    if fit.range_at_limit:
        run.log.flag(
            "range-at-limit",
            tr(
                "The values show no spatial pattern, or one too fine or too wide for this area, "
                "so the range and the correction are poorly known."
            ),
        )
