"""What rasters did for a total from plots."""

from __future__ import annotations

from ..core.estimation import Totals
from ..core.language import tr
from ..core.wording import figure
from .page import Page


def gain_in_words(totals: Totals) -> str:
    """The regression estimate's standard error against that from the plots alone."""
    alone = totals.plots_alone
    whole = totals.whole
    if alone is None:
        return ""
    errors = figure(alone.mean_se), figure(whole.mean_se)
    if whole.mean_se > alone.mean_se:
        return tr(
            "The rasters do not help: the mean's standard error is {0} without them and {1} with "
            "them. Check the plots' radius and positions, or leave the rasters out."
        ).format(*errors)
    gain = tr("The rasters cut the mean's standard error from {0} to {1}.").format(*errors)
    if not whole.mean_se > 0:
        return gain
    worth = whole.count * (alone.mean_se / whole.mean_se) ** 2
    return f"{gain} {tr('Without them that would take about {0} plots.').format(figure(worth, 2))}"


def add_regression(page: Page, totals: Totals, mean: str) -> None:
    """Add the estimate with and without rasters, if there are any; `mean` heads the means."""
    alone = totals.plots_alone
    whole = totals.whole
    published = whole.large_sample
    if alone is None or published is None:
        return
    page.heading(tr("What the rasters add"))
    page.paragraph(gain_in_words(totals))
    page.table(
        (tr("Estimate"), mean, tr("Its SE")),
        [
            (tr("From the plots alone"), alone.mean, alone.mean_se),
            (tr("With the rasters, as reported here"), whole.mean, whole.mean_se),
            (tr("The same, by the g-weight formula"), whole.mean, published.g_weight),
            (tr("The same, by the external formula"), whole.mean, published.external),
        ],
    )
    page.paragraph(
        tr(
            "A line is fitted from the rasters to the plots, applied to the rasters' means over "
            "the area, and corrected by what it misses at the plots. The two textbook formulas "
            "judge that line by the plots that it was fitted to, which flatters it when they are "
            "few. The error reported here judges it by each plot left out in turn."
        )
    )
