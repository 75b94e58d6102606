"""What the two algorithms that estimate a total share: `DOMAIN`, the table and the numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ...core.data.variables import Variable
from ...core.estimation import Totals
from ...core.language import tr
from ...gis.write.columns import Column
from ...gis.write.table import write_table
from ...report.totals import lead
from . import parameters as p
from .run import Run


def domain_parameter() -> Any:
    """`DOMAIN`."""
    help_text = tr(
        "A field such as species or forest type. Each of its values is a subgroup with its own "
        "row; statisticians call that a domain."
    )
    return p.field("DOMAIN", tr("Break down by"), help_text)


def total_outputs() -> list[Any]:
    """`CONFIDENCE`, `OUTPUT`, `REPORT` and the four numbers."""
    return [
        p.confidence(),
        p.table_output(
            "OUTPUT", tr("Totals"), tr("A row for each subgroup, and a last one for the whole.")
        ),
        p.report(),
        p.number_output("TOTAL", tr("Total")),
        p.number_output("TOTAL_SE", tr("Standard error of the total")),
        p.number_output("MEAN", tr("Mean")),
        p.number_output("MEAN_SE", tr("Standard error of the mean")),
    ]


def announce_totals(run: Run, results: Sequence[tuple[Totals, Variable, str]]) -> None:
    """Log each value's totals, given with the total's unit. The first sets the four numbers."""
    run.warn_by_value({value.name: totals.warnings for totals, value, _ in results})
    for method in dict.fromkeys((totals.method, totals.variance) for totals, _, _ in results):
        run.log.info(tr("Estimator: {0}. Variance: {1}.").format(*method))
    for totals, value, unit in results:
        run.log.info(lead(totals, value, unit))
    first = results[0][0].whole
    for name in ("total", "total_se", "mean", "mean_se"):
        number = getattr(first, name)
        run.results[name.upper()] = number if math.isfinite(number) else None


def write_totals(run: Run, columns: Sequence[Column], mark: str) -> None:
    """Write `OUTPUT`."""
    write_table(run.outputs, "OUTPUT", columns)
    run.outputs.present("OUTPUT", tr("Total of {0}").format(mark))
