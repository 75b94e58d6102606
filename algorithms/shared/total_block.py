"""What the two algorithms that estimate a total share: `DOMAIN`, the table and the numbers."""

from __future__ import annotations

import math
from typing import Any

from ...core.estimation import Estimate, Totals
from ...core.language import tr
from ...core.wording import reading_order
from ...gis.write.columns import Column
from ...gis.write.table import write_table
from ...report.totals import headline
from . import parameters as p
from .run import Run


def domain_parameter() -> Any:
    """`DOMAIN`."""
    help_text = tr("A field such as species or forest type. Each of its values gets its own row.")
    return p.field("DOMAIN", tr("Break down by (domain)"), help_text)


def total_outputs() -> list[Any]:
    """`CONFIDENCE`, `OUTPUT`, `REPORT` and the four numbers."""
    return [
        p.confidence(),
        p.table_output(
            "OUTPUT", tr("Totals"), tr("A row for each domain, and a last one for the whole.")
        ),
        p.report(),
        p.number_output("TOTAL", tr("Total")),
        p.number_output("TOTAL_SE", tr("Standard error of the total")),
        p.number_output("MEAN", tr("Mean")),
        p.number_output("MEAN_SE", tr("Standard error of the mean")),
    ]


def write_totals(run: Run, totals: Totals, mark: str) -> list[tuple[str, Estimate]]:
    """Log and return the result, and write the table, whose rows are handed back."""
    for warning in totals.warnings:
        run.log.warn(warning)
    run.log.info(tr("Estimator: {0}. Variance: {1}.").format(totals.method, totals.variance))
    run.log.info(headline(totals, mark))
    for name in ("total", "total_se", "mean", "mean_se"):
        value = getattr(totals.whole, name)
        run.results[name.upper()] = value if math.isfinite(value) else None
    names = sorted(totals.domains, key=lambda name: reading_order(str(name)))
    rows = [(str(name) or tr("(empty)"), totals.domains[name]) for name in names]
    rows.append((tr("(all)"), totals.whole))
    level = f"{totals.confidence:g}"
    columns = [Column("domain", tr("Domain"), [name for name, _ in rows])]
    columns += [
        Column(field, alias, [getattr(estimate, attribute) for _, estimate in rows])
        for field, attribute, alias in (
            ("n", "count", tr("Number measured")),
            ("total", "total", tr("Total")),
            ("total_se", "total_se", tr("Standard error of the total")),
            ("total_lo", "low", tr("Lower {0} % limit").format(level)),
            ("total_hi", "high", tr("Upper {0} % limit").format(level)),
            ("mean", "mean", tr("Mean")),
            ("mean_se", "mean_se", tr("Standard error of the mean")),
            ("error_pct", "error_percent", tr("Sampling error (%)")),
        )
    ]
    write_table(run.outputs, "OUTPUT", columns)
    run.outputs.present("OUTPUT", tr("Total of {0}").format(mark))
    return rows
