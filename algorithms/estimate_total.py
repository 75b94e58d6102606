"""Estimate total from sampled points."""

from __future__ import annotations

from typing import Any

from ..core.estimation import Estimator, tree_total
from ..core.language import tr
from ..report.table import Column
from ..report.totals import domain_rows, estimate_columns
from ..report.trees import trees_page
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.cruise_reader import read_cruise
from .shared.design_block import grid_parameter
from .shared.reporting import write_report
from .shared.run import Run
from .shared.sample_block import sample_parameters
from .shared.survey.design import tree_designs
from .shared.total_block import announce_totals, domain_parameter, total_outputs, write_totals


class EstimateTotal(Algorithm):
    ID = "estimatetotal"
    GROUP = Group.ESTIMATE

    def displayName(self) -> str:
        return tr("Estimate total from sampled points")

    def explain(self) -> Help:
        return Help(
            tr(
                "Works out the stand's total and mean, with their sampling error, from the trees "
                "that were measured. It does the sums of a 3P cruise too."
            ),
            tr(
                "The list of all trees, with the value empty where it was not measured. A list "
                'from "Draw sample from points" knows its design and probabilities. For any other, '
                'give the design and, for 3P, the inclusion probability (under "Advanced").\n\n'
                "The sample alone will do if you give the population size or the probabilities. A "
                "predictor that is known for every tree, such as diameter, can cut the error a lot."
            ),
            tr(
                'The true total lies between "total_lo" and "total_hi" at the confidence level. '
                '"error_pct" is half that interval in percent of the total. It covers the luck of '
                "the draw, not errors of measurement.\n\n"
                "The subgroups' totals add up to the whole. Means are per tree. With fewer than "
                "about 30 measured trees, or a few very large values, the interval is too narrow "
                "more often than it says."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *sample_parameters(tables=True),
            tree_designs().parameter(tr("Design that the sample was drawn with")),
            p.field(
                "STRATUM",
                tr("Stratum"),
                tr("For a stratified sample. By default the drawn one, or else a grid."),
            ),
            grid_parameter(),
            *_estimator_parameters(),
            domain_parameter(),
            *total_outputs(),
        ]

    def execute(self, run: Run) -> None:
        survey, design = read_cruise(run, run.step(0, 0.7))
        estimator = Estimator(run.choice("ESTIMATOR"))
        if estimator is Estimator.HORVITZ_THOMPSON and run.fields("PROXY"):
            run.log.flag(
                "proxy-unused", tr("The Horvitz-Thompson estimator does not use the predictor.")
            )
        size = run.integer("POPULATION_SIZE") if run.given("POPULATION_SIZE") else None
        totals = tree_total(
            survey,
            design,
            estimator,
            population_size=size,
            proxy_totals=[run.number("PROXY_TOTAL")] if run.given("PROXY_TOTAL") else None,
            confidence=run.number("CONFIDENCE"),
            progress=run.step(0.7, 0.9),
        )
        value = survey.variables[0]
        announce_totals(run, [(totals, value, value.unit)])
        names, estimates = zip(*domain_rows(totals.domains, totals.whole))
        figures = estimate_columns(estimates, totals.confidence, value, value.unit)
        write_totals(run, [Column("domain", tr("Subgroup"), names), *figures], value.name)
        if run.outputs.wanted("REPORT"):
            proxies = [run.caption(name) for name in run.fields("PROXY")]
            domain = run.caption(run.text("DOMAIN"))
            page = trees_page(totals, survey, design, proxies, domain)
            write_report(run, page)


def _estimator_parameters() -> list[Any]:
    return [
        p.field(
            "PROXY",
            tr("Predictors known for every tree (e.g. diameter)"),
            tr("One or more fields that go with the measured value, or the cruiser's estimate."),
            multiple=True,
        ),
        p.number(
            "POPULATION_SIZE",
            tr("Number of trees in the stand"),
            tr("Needed only if the layer holds the sample alone. By default the number of rows."),
            minimum=1,
            whole=True,
            optional=True,
        ),
        p.number(
            "PROXY_TOTAL",
            tr("Total of the predictor over the stand"),
            tr(
                "For a layer with the sample alone and one predictor; in a 3P cruise, the sum "
                "of KPI."
            ),
            minimum=None,
            optional=True,
            advanced=True,
        ),
        p.choice(
            "ESTIMATOR",
            tr("Estimator"),
            tr(
                "Automatic takes the ratio estimator for 3P, regression if there is a predictor, "
                "and otherwise Horvitz-Thompson. Difference needs a predictor in the unit of the "
                "measured value."
            ),
            [
                tr("Automatic"),
                tr("Horvitz-Thompson"),
                tr("Ratio (adjusted 3P)"),
                tr("Difference"),
                tr("Regression"),
            ],
        ),
    ]
