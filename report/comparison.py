"""The report of a comparison of methods."""

from __future__ import annotations

import textwrap
from typing import Any

from ..core.data.variables import Variable
from ..core.language import tr
from ..core.prediction import Score
from ..core.wording import figure as shown
from .figures import ACCENT, plain
from .page import Page
from .prediction import add_check_figure
from .table import Column


def score_columns(scores: list[Score], unit: str) -> list[Column]:
    """A row for each method, best first; `unit` is that of the marks."""
    return [
        Column("method", tr("Method"), [score.label for score in scores]),
        Column("rmse", tr("Typical error (RMSE)"), [score.rmse for score in scores], unit),
        Column("mae", tr("Mean absolute error"), [score.mae for score in scores], unit),
        Column("bias", tr("Bias"), [score.bias for score in scores], unit),
        Column("r2", tr("Share of variance explained"), [score.r2 for score in scores]),
        Column("rank", tr("Rank"), range(1, len(scores) + 1)),
    ]


def comparison_page(scores: list[Score], mark: Variable) -> Page:
    """The report, for `scores` that are sorted best first."""
    best = scores[0].fitted
    method, rmse, mae, bias, r2, rank = score_columns(scores, mark.unit)
    title = tr("Prediction methods compared: {0}").format(mark.heading)
    page = Page(title, tr("Best: {0}").format(best.describe()))
    page.paragraph(
        tr(
            "Each of the {0:,} measured points was left out in turn and predicted from the others. "
            "The bias is the mean of predicted less measured. In a small sample, differences of a "
            "few percent are noise."
        ).format(len(best.sample))
    )

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        labels = [textwrap.fill(score.label, 52) for score in scores]
        colours = [ACCENT] + ["#a9c4b7"] * (len(scores) - 1)
        bars = axes.barh(labels, [score.rmse for score in scores], color=colours)
        for bar, score in zip(bars, scores):
            axes.text(score.rmse, bar.get_y() + 0.4, f" {shown(score.rmse)}", va="center", size=8)
        axes.axvline(best.mean_rmse, color="#555", linestyle=":", linewidth=1)
        axes.invert_yaxis()
        axes.margins(x=0.12, y=0.01)
        axes.tick_params(labelsize=8)
        axes.set_xlabel(plain(rmse.heading))

    caption = tr("Shorter is better. The dotted line is the error of the sample mean.")
    page.figure(draw, caption, (8.0, 0.8 + 0.33 * len(scores)))
    bias.decimals = rmse.shown_decimals()  # a bias of 0 comes out as rounding noise
    page.columns([rank, method, rmse, mae, bias, r2], keys=2)
    page.heading(tr("The best method"))
    add_check_figure(page, best, mark.heading)
    return page
