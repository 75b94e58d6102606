"""Simulate a survey."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..core.data.variables import Variable
from ..core.errors import InputError
from ..core.language import tr
from ..core.limits import check_replicates
from ..core.prediction import Method
from ..core.progress import part
from ..core.sampling import Design
from ..core.study import Accuracy, Population, findings, simulate_survey
from ..core.study.survey import check_sample_size
from ..gis.write.table import write_table
from ..report import palettes
from ..report.survey import curve_columns, survey_page
from .shared import mapping
from .shared import parameters as p
from .shared.base import Algorithm, Group, Help
from .shared.census_block import Result, census_parameters, read_census, without_unit, write_results
from .shared.design_block import design_fields, design_parameters, read_design
from .shared.method_block import method_parameters, read_method
from .shared.reporting import write_report
from .shared.run import Run

_MOST_SIZES = 50  # each is a whole simulation
_CURVE_REPLICATES = 100  # enough for the means over the stand


class SimulateDesign(Algorithm):
    ID = "simulatedesign"
    GROUP = Group.STUDY

    def displayName(self) -> str:
        return tr("Simulate a survey")

    def explain(self) -> Help:
        return Help(
            tr(
                "Shows which design and how many trees give the precision you need, before you go "
                "to the field. It draws a sample, makes the map and compares it with the truth, "
                "many times over."
            ),
            tr(
                "A stand like yours in which every value is known: an old census, laser-derived "
                "heights or a simulated population. Choose the design, the method and the "
                "predictor that you plan to use, and list more sample sizes for a curve of "
                "precision against effort.\n\n"
                "The automatic method and kriging are fitted anew to every sample, so try 100 "
                "replicates first. Kriging is model-based; here it is judged on this one stand."
            ),
            tr(
                "The report sums it up. rmse_unm is the typical error of a tree that is not "
                "measured; where it is dark, the survey will be weak.\n\n"
                "bias and rmse count a measured tree with error 0, as the papers do. A bias above "
                "0 means too high. rmse_bias is the RMSE that the map states less the true one. "
                "coverage is the share of intervals that held the true value when the tree was "
                "not measured; it should average 0.95.\n\n"
                "For the other maps, right-click the layer and choose Styles."
            ),
        )

    def declare(self) -> list[Any]:
        return [
            *census_parameters(),
            *design_parameters(),
            *mapping.proxy_parameters(),
            *method_parameters(),
            *_effort_parameters(),
            *p.seed(),
            p.point_output(
                "OUTPUT",
                tr("Errors by point"),
                tr("Every point, with its errors over all samples."),
            ),
            p.table_output(
                "SUMMARY",
                tr("Precision by sample size"),
                tr("A row for each sample size, with the means over the points."),
                optional=True,
            ),
            p.report(),
            p.number_output("MEAN_ABS_BIAS", tr("Mean absolute bias")),
            p.number_output("MEAN_RMSE", tr("Mean RMSE")),
            p.number_output("MEAN_ABS_RMSE_BIAS", tr("Mean absolute bias of the stated RMSE")),
            p.number_output("COVERAGE", tr("Coverage of the intervals (0 to 1)")),
        ]

    def execute(self, run: Run) -> None:
        fields = mapping.map_fields(run)
        mark = run.variable(fields.mark)
        method = read_method(run)
        layer, census = read_census(run, fields, design_fields(run), run.step(0, 0.03))
        population = Population(census.xy, census.marks, census.proxies, census.groups)
        plan = _plan(run, len(population))
        design = read_design(run, layer)
        curve = _simulate(run, population, design, method, plan)

        accuracy = curve[design.size]
        means = {
            "MEAN_ABS_BIAS": accuracy.mean_abs_bias,
            "MEAN_RMSE": accuracy.mean_rmse,
            "MEAN_ABS_RMSE_BIAS": accuracy.mean_abs_rmse_bias,
            "COVERAGE": accuracy.mean_coverage,
        }
        run.results.update({key: None if np.isnan(v) else v for key, v in means.items()})
        title = tr("Survey errors of {0}").format(mark.name)
        write_results(run, layer, _results(accuracy, mark), "rmse_unm", title, run.step(0.92, 0.97))
        if run.outputs.wanted("SUMMARY"):
            asked = {size: curve[size] for size in _sizes(run)}
            write_table(run.outputs, "SUMMARY", curve_columns(asked, mark.unit))
            run.outputs.present("SUMMARY", tr("Precision by sample size"))
        if run.outputs.wanted("REPORT"):
            write_report(run, survey_page(population, design, method, curve, mark))


def _effort_parameters() -> list[Any]:
    return [
        p.number(
            "REPLICATES",
            tr("Replicates"),
            tr(
                "How many surveys to simulate at each size. 100 settle the means over the stand; "
                "1,000 give each point's RMSE to a few percent."
            ),
            1000,
            minimum=1,
            whole=True,
        ),
        p.text(
            "SIZES",
            tr("More sample sizes (e.g. 20,50,100)"),
            tr(
                "Sizes for the summary and the curve of precision against effort. Without them, "
                "the report takes a quick look at half and twice the sample size."
            ),
            advanced=True,
        ),
    ]


def _sizes(run: Run) -> list[int]:
    """`SIZE` and `SIZES`, from small to large."""
    words = [word for word in re.split(r"[,;\s]+", run.text("SIZES")) if word]
    for word in words:
        if not re.fullmatch(r"[1-9][0-9]{0,8}", word):
            raise InputError(
                tr('{0} holds "{1}".').format(run.label("SIZES"), word),
                tr("List whole numbers without thousands separators, as in 20,50,100."),
            )
    sizes = sorted({run.integer("SIZE"), *map(int, words)})
    if len(sizes) > _MOST_SIZES:
        raise InputError(
            tr("{0} lists {1} sizes.").format(run.label("SIZES"), len(sizes)),
            tr("Give at most {0}.").format(_MOST_SIZES),
        )
    return sizes


def _plan(run: Run, count: int) -> dict[int, int]:
    """The replicates at each size. `SIZE` is first, so that the others never change its result."""
    main = run.integer("SIZE")
    replicates = run.integer("REPLICATES")
    check_replicates(replicates)
    plan = dict.fromkeys([main, *_sizes(run)], replicates)
    for size in plan:
        check_sample_size(size, count)
    if len(plan) == 1 and run.outputs.wanted("REPORT"):
        extra = [size for size in (main // 2, 2 * main) if 2 <= size < count]
        plan.update(dict.fromkeys(extra, min(replicates, _CURVE_REPLICATES)))
    return plan


def _simulate(
    run: Run, population: Population, design: Design, method: Method, plan: dict[int, int]
) -> dict[int, Accuracy]:
    rng = run.random()
    asked = _sizes(run)
    curve = {}
    designs = {size: design.resized(size) for size in asked}
    run.log.info(tr("Method: {0}.").format(findings.method_phrase(method, population)))
    ends = np.cumsum([0, *plan.values()]) / sum(plan.values())
    progress = run.step(0.03, 0.92)
    for (size, replicates), start, end in zip(plan.items(), ends, ends[1:]):
        try:
            sized = designs.get(size) or design.resized(size)
            accuracy = simulate_survey(
                population, sized, method, replicates, rng, part(progress, start, end)
            )
        except InputError as error:
            if size in asked:
                raise
            run.log.info(tr("The curve leaves out {0:,}: {1}").format(size, error.cause))
            continue
        curve[size] = accuracy
        run.log.info(findings.sentence(accuracy, size, method))
        if size in asked:
            run.log.pass_on(findings.omissions(accuracy, size))
    run.log.pass_on(findings.advice(curve[design.size], population, method))
    return dict(sorted(curve.items()))


def _results(accuracy: Accuracy, mark: Variable) -> list[Result]:
    coverage = without_unit(mark, "coverage", tr("coverage of the interval"))
    return [
        Result(mark.error("bias", tr("bias")), accuracy.bias, None),
        Result(mark.error("rmse", tr("RMSE")), accuracy.rmse),
        Result(mark.error("rmse_bias", tr("bias of the stated RMSE")), accuracy.rmse_bias, None),
        Result(coverage, accuracy.coverage, palettes.ERRORS[::-1]),
        Result(mark.error("rmse_unm", tr("RMSE when not measured")), accuracy.rmse_unmeasured),
    ]
