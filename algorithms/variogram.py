"""Variogram."""

from __future__ import annotations

from typing import Any

from ..core.arrays import Floats
from ..core.geostatistics import (
    EmpiricalVariogram,
    Variogram,
    empirical_variogram,
    fit_least_squares,
    fit_reml,
    informative_p,
)
from ..core.geostatistics.empirical import MAX_BINS
from ..core.geostatistics.model import MODELS
from ..core.language import tr
from ..core.wording import figure
from ..gis.write.table import write_table
from ..report.variogram import bin_columns, selection_verdict, variogram_page, variogram_verdict
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import sample_parameters
from .shared.survey.reader import read_survey

_FEW_POINTS = 30  # fewer leave most bins under the usual 30 pairs


class FitVariogram(Algorithm):
    ID = "variogram"
    GROUP = Group.STUDY

    def displayName(self) -> str:
        return tr("Variogram")

    def explain(self) -> Help:
        return Help(
            tr(
                "Shows how alike the measured values of near points are, and how far that likeness "
                "reaches. It tells you whether position can predict the value, and how closely "
                "to space plots."
            ),
            tr(
                "Points with a measured value; 100 or more give a steady result.\n\n"
                "If they were drawn with unequal chances, as in 3P sampling, the variogram is "
                "corrected for those, and a test tells whether they are linked to the values. A "
                "sample that DesignMap drew knows its chances; for any other, give the inclusion "
                'probability (under "Advanced").'
            ),
            tr(
                '"gamma" is half the mean squared difference between points that lie about '
                '"distance" apart; "gamma_w" is the same, corrected for the chances. If it rises '
                "with distance, neighbours are alike. If it is flat, position says nothing.\n\n"
                "The nugget is the variance left between points side by side, and the partial sill "
                "the variance that position explains. The likeness ends at 3 times the range "
                "(exponential), 1.7 times (Gaussian) or at the range itself (spherical).\n\n"
                "A p-value under 0.05 means that selection is informative: results that ignore "
                "the probabilities are biased."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(),
            p.number(
                "CUTOFF",
                tr("Longest distance (0 = a third of the diagonal)"),
                tr("Pairs farther apart are left out. In layer units; metres for degrees."),
                0,
            ),
            p.number(
                "BINS",
                tr("Number of distance bins"),
                tr("More bins show more detail, but each holds fewer pairs."),
                15,
                minimum=1,
                maximum=MAX_BINS,
                whole=True,
            ),
            p.choice(
                "MODEL",
                tr("Model"),
                tr("The curve to fit. Gaussian suits smooth surfaces, the others rough ones."),
                [tr("Best fit"), tr("Exponential"), tr("Gaussian"), tr("Spherical")],
            ),
            p.choice(
                "FIT",
                tr("Fitting method"),
                tr(
                    "Least squares follows the bins, as gstat does. REML uses the points "
                    "themselves, assumes a normal distribution and ignores the probabilities."
                ),
                [tr("Weighted least squares"), tr("Restricted maximum likelihood (REML)")],
                advanced=True,
            ),
            p.table_output("OUTPUT", tr("Variogram"), tr("A row for each bin that holds a pair.")),
            p.report(),
            p.number_output("NUGGET", tr("Nugget")),
            p.number_output("PARTIAL_SILL", tr("Partial sill")),
            p.number_output("RANGE", tr("Range parameter")),
            p.text_output("MODEL_USED", tr("Model used")),
            p.number_output("INFORMATIVE_P", tr("P-value of the test for informative selection")),
        ]

    def execute(self, run: Run) -> None:
        sample = read_survey(run, run.step(0, 0.1))
        rows = sample.usable
        unit = sample.layer.plane.unit
        xy = sample.layer.xy[rows]
        marks = sample.survey.marks[rows]
        probabilities = sample.survey.probabilities
        weights = None if probabilities is None else 1 / probabilities[rows]
        bins = empirical_variogram(
            xy, marks, weights, run.number("CUTOFF"), run.integer("BINS"), run.step(0.1, 0.6)
        )
        bins.require_pairs()
        fitted = _fit(run, bins, xy, marks)
        run.log.info(variogram_verdict(fitted, bins, sample.fields.mark, unit))
        _warn(run, fitted, bins, len(marks), weights)
        p_value = None
        if weights is not None:
            p_value = informative_p(xy, marks, weights, run.step(0.8, 0.95))
            run.results["INFORMATIVE_P"] = p_value
            run.log.info(selection_verdict(p_value))
        write_table(
            run.outputs, "OUTPUT", bin_columns(bins, sample.variable, unit, weights is not None)
        )
        run.outputs.present("OUTPUT", tr("Variogram of {0}").format(sample.fields.mark))
        if run.outputs.wanted("REPORT"):
            page = variogram_page(fitted, bins, p_value, (xy, marks), sample.variable, unit)
            write_report(run, page)


def _fit(run: Run, bins: EmpiricalVariogram, xy: Floats, marks: Floats) -> Variogram:
    choice = run.choice("MODEL")
    models = MODELS[choice - 1 : choice] if choice else MODELS
    if run.choice("FIT"):
        fitted = fit_reml(xy, marks, models, run.step(0.6, 0.8))
    else:
        fitted = fit_least_squares(bins, models)
    run.results.update(
        NUGGET=fitted.nugget,
        PARTIAL_SILL=fitted.partial_sill,
        RANGE=fitted.range,
        MODEL_USED=fitted.model.describe(),
    )
    return fitted


def _warn(
    run: Run, fitted: Variogram, bins: EmpiricalVariogram, count: int, weights: Floats | None
) -> None:
    if count < _FEW_POINTS:
        run.log.flag(
            "few-points",
            tr("With only {0} measured points the variogram is very uncertain.").format(count),
        )
    if fitted.effective_range > bins.cutoff:
        run.log.flag(
            "no-sill",
            tr(
                "The model levels off only beyond the longest distance, {0}, so its sill and range "
                "are poorly known. Raise {1}, or look for a trend across the area."
            ).format(figure(bins.cutoff), run.label("CUTOFF")),
        )
    if run.choice("FIT") and weights is not None and weights.min() < weights.max():
        run.log.flag(
            "reml-unweighted",
            tr(
                "REML ignores the probabilities. For a model that is corrected for them, set {0} "
                "to weighted least squares."
            ).format(run.label("FIT")),
        )
    if not run.choice("FIT") and len(bins.pairs) < 3:
        run.log.flag(
            "few-bins",
            tr(
                "Fewer than three bins hold pairs, so no curve can be fitted. Raise {0} or {1}."
            ).format(run.label("BINS"), run.label("CUTOFF")),
        )
