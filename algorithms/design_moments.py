"""Bias and variance of the predictor."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.data.variables import Variable
from ..core.errors import InputError
from ..core.language import tr
from ..core.prediction import GaussianKernel, InverseDistance
from ..core.prediction.interpolators.weighted import DistanceWeighted
from ..core.sampling import Design
from ..core.study import MomentKind, Moments, Population, design_moments
from ..core.study.moments import default_bandwidth
from ..core.wording import figure
from ..gis.read.points import PointLayer
from ..report.palettes import VALUES
from ..report.survey import moments_page
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.census_block import Result, census_parameters, read_census, without_unit, write_results
from .shared.design_block import design_fields, design_parameters, read_design
from .shared.reporting import write_report
from .shared.run import Run
from .shared.survey.reader import SurveyFields


class DesignMoments(Algorithm):
    ID = "designmoments"
    GROUP = Group.STUDY

    def displayName(self) -> str:
        return tr("Bias and variance of the predictor")

    def explain(self) -> Help:
        return Help(
            tr(
                "Works out each point's expected prediction and its variance over all samples of "
                "a design, by the papers' formulas or by listing every sample. To plan a survey, "
                'use "Simulate a survey" instead.'
            ),
            tr(
                "A stand in which every value is known. Listing every sample is possible for "
                "about 20 points, under a simple, stratified or 3P design.\n\n"
                "The formulas are first-order approximations, and poor for high powers or narrow "
                "kernels. With inverse distance, the unconditional ones also change with the unit "
                "of distance: the same stand gives other figures in metres than in kilometres."
            ),
            tr(
                "expected and variance are the moments of the prediction, and bias is expected "
                "less the true value. Exact moments count a measured point with its own value; "
                "exp_unm and var_unm then give those for when it is not measured.\n\n"
                "struct, the structural bias, is the true value less the weighted mean of all "
                "other points, so its sign is opposite to that of bias. struct_eq is the same "
                "with equal weights. Position helps where struct is the smaller."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *census_parameters(),
            *design_parameters(default=0),
            *_kernel_parameters(),
            p.choice(
                "MOMENTS",
                tr("Moments"),
                tr(
                    "The first two are the approximations of Bruno et al. (2011) and Vagheggini "
                    "et al. (2016); the second depends on the unit of distance. Enumeration is "
                    "exact, but only for very small stands."
                ),
                [
                    tr("Given that the point is unmeasured"),
                    tr("Unconditional"),
                    tr("Exact, by enumeration"),
                ],
            ),
            *p.seed(),
            p.point_output("OUTPUT", tr("Moments"), tr("Every point, with its moments.")),
            p.report(),
        ]

    def execute(self, run: Run) -> None:
        mark = run.variable(run.text("MARK"))
        kind = MomentKind(run.choice("MOMENTS"))
        fields = SurveyFields(mark.name)
        layer, census = read_census(run, fields, design_fields(run), run.step(0, 0.05))
        population = Population(census.xy, census.marks)
        design = read_design(run, layer)
        kernel = _kernel(run, population, design)
        moments = design_moments(
            population, design, kernel, kind, run.random(), run.step(0.05, 0.9)
        )
        basis = _basis(kind, kernel, layer.plane.unit)
        run.log.info(basis)
        _warn(run, layer, kind, kernel, moments)
        title = tr("Moments of {0}").format(mark.name)
        write_results(run, layer, _results(moments, mark), "bias", title, run.step(0.9, 1))
        if run.outputs.wanted("REPORT"):
            write_report(run, moments_page(population, design, moments, mark, basis))


def _kernel_parameters() -> list[Any]:
    return [
        p.choice(
            "FUNCTION",
            tr("Distance function"),
            tr("How much a measured point counts at a distance."),
            [tr("Inverse distance"), tr("Gaussian kernel")],
        ),
        p.number(
            "POWER",
            tr("Power, for inverse distance"),
            tr("Above 0. The papers use 2; the approximations get worse as it grows."),
            2,
        ),
        p.number(
            "BANDWIDTH",
            tr("Bandwidth, for the Gaussian kernel (0 = choose for me)"),
            tr(
                "In layer units (metres for a layer in degrees). 0 takes about half the distance "
                "between neighbouring sample points."
            ),
            0,
        ),
    ]


def _kernel(run: Run, population: Population, design: Design) -> DistanceWeighted:
    if run.choice("FUNCTION"):
        return GaussianKernel(run.number("BANDWIDTH") or default_bandwidth(population, design.size))
    if not run.number("POWER"):
        raise InputError(
            tr("{0} is 0.").format(run.label("POWER")),
            tr("The moments need a fixed power: give one above 0, such as 2."),
        )
    return InverseDistance(run.number("POWER"))


def _basis(kind: MomentKind, kernel: DistanceWeighted, unit: str) -> str:
    moments = (
        tr("First-order moments given that the point is unmeasured (Bruno et al. 2011)"),
        tr("First-order unconditional moments (Vagheggini et al. 2016)"),
        tr("Exact moments over all samples that are not empty"),
    )
    return tr("{0}, for {1}. Unit of distance: {2}.").format(moments[kind], kernel.describe(), unit)


def _warn(
    run: Run, layer: PointLayer, kind: MomentKind, kernel: DistanceWeighted, moments: Moments
) -> None:
    if moments.draws:
        run.log.info(
            tr(
                "This design's association probabilities are estimated from {0:,} samples, so the "
                "figures vary a little with the seed."
            ).format(moments.draws)
        )
    if kind is MomentKind.UNCONDITIONAL and isinstance(kernel, InverseDistance):
        run.log.flag(
            "unit-dependent",
            tr(
                "These approximations change with the unit of distance, here {0}. "
                'Check them with "Simulate a survey".'
            ).format(layer.plane.unit),
        )
    missing = int(np.isnan(moments.expected).sum())
    if missing:
        run.log.flag(
            "always-sampled",
            tr("{0:,} points ({1} %) are in every sample, so they have no such moments.").format(
                missing, figure(100 * missing / len(moments.expected))
            ),
        )


def _results(moments: Moments, mark: Variable) -> list[Result]:
    structural = tr("structural bias, equal weights")
    results = [
        Result(mark.derived("expected", tr("expected prediction")), moments.expected, VALUES),
        Result(without_unit(mark, "variance", tr("variance of the prediction")), moments.variance),
        Result(mark.error("bias", tr("bias")), moments.bias, None),
        Result(mark.error("struct", tr("structural bias")), moments.structural, None),
        Result(mark.error("struct_eq", structural), moments.structural_equal, None),
    ]
    mean = moments.expected_unmeasured
    variance = moments.variance_unmeasured
    if mean is not None and variance is not None:
        results += [
            Result(mark.derived("exp_unm", tr("expected when not measured")), mean, VALUES),
            Result(without_unit(mark, "var_unm", tr("variance when not measured")), variance),
        ]
    return results
