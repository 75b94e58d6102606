"""The largest jobs that are accepted. Past these, a job is refused before it starts."""

from __future__ import annotations

from .errors import LimitError
from .language import tr

MAX_CELLS = 2_000_000_000
MAX_POINTS = 20_000_000
MAX_PLOTS = 1_000_000
MAX_REPLICATES = 1_000_000


def check_points(count: int) -> None:
    """Refuse more points than fit in a desktop's memory."""
    if count > MAX_POINTS:
        raise LimitError(
            tr("{0:,} points are more than the limit of {1:,}.").format(count, MAX_POINTS),
            tr("Use fewer points, for example one stand or district at a time."),
        )


def check_plots(count: int) -> None:
    """Refuse more plots than fit in memory with the candidates that they are drawn from."""
    if count > MAX_PLOTS:
        raise LimitError(
            tr("{0:,} plots are more than the limit of {1:,}.").format(count, MAX_PLOTS),
            tr("Lower the number of plots, or draw one district at a time."),
        )


def check_replicates(count: int) -> None:
    """Refuse more replicates than any question needs."""
    if count > MAX_REPLICATES:
        raise LimitError(
            tr("{0:,} replicates are more than the limit of {1:,}.").format(count, MAX_REPLICATES),
            tr("Lower the number of replicates; 1,000 are usually enough."),
        )


def check_cells(columns: float, rows: float) -> None:
    """Refuse a grid whose pixel size or extent is most likely a slip."""
    if not columns * rows <= MAX_CELLS:
        raise LimitError(
            tr("The grid would have {0:,.0f} × {1:,.0f} cells; the limit is {2:,} cells.").format(
                columns, rows, MAX_CELLS
            ),
            tr("Choose a larger pixel size or a smaller extent, and check the units of both."),
        )
