"""What the two algorithms that estimate a total share: `DOMAIN`, the table and the numbers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.estimation import Estimate, Totals
from ...core.language import tr
from ...core.wording import reading_order
from ...gis.write.columns import Column
from ...gis.write.table import write_table
from ...report.totals import Rows, headline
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


def write_totals(run: Run, totals: Totals, mark: str) -> Rows:
    """Log and return the result, and write the table, whose rows are handed back."""
    announce_totals(run, totals, mark)
    rows = domain_rows(totals.domains, totals.whole)
    domains = Column("domain", tr("Domain"), [name for name, _ in rows])
    figures = estimate_columns([estimate for _, estimate in rows], totals.confidence)
    write_total_table(run, [domains, *figures], mark)
    return rows


def announce_totals(run: Run, totals: Totals, mark: str) -> None:
    """Log the result with its warnings, and return its four numbers."""
    run.log.pass_on(totals.warnings)
    run.log.info(tr("Estimator: {0}. Variance: {1}.").format(totals.method, totals.variance))
    run.log.info(headline(totals, mark))
    for name in ("total", "total_se", "mean", "mean_se"):
        value = getattr(totals.whole, name)
        run.results[name.upper()] = value if math.isfinite(value) else None


def domain_rows(domains: dict[object, Estimate], whole: Estimate) -> Rows:
    """The domains by name, and last the whole."""
    names = sorted(domains, key=lambda name: reading_order(str(name)))
    return [*((str(name) or tr("(empty)"), domains[name]) for name in names), (tr("(all)"), whole)]


def estimate_columns(estimates: Sequence[Estimate], confidence: float) -> list[Column]:
    """The fields from `n` to `error_pct`."""
    level = f"{confidence:g}"
    return [
        Column(field, alias, np.array([getattr(each, attribute) for each in estimates]))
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


def write_total_table(run: Run, columns: Sequence[Column], mark: str) -> None:
    """Write `OUTPUT`."""
    write_table(run.outputs, "OUTPUT", columns)
    run.outputs.present("OUTPUT", tr("Total of {0}").format(mark))
