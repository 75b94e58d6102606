"""From plots, stands and rasters to each stand's mean and its error."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..data.stands import NOWHERE, Stands
from ..data.survey import Survey
from ..errors import InputError
from ..language import tr
from ..libraries import special
from ..progress import Progress, part, silent
from .basis import Basis, StandColumns
from .districts import Modelled, predict_by_district
from .model import Components, ProxyColumns
from .pieces import Rasters, pieces_of
from .setting import Setting

LEAST_PLOTS = 3
"""Fewer leave nothing from which to judge an error."""

_DOUBT_BEYOND = 0.5  # of the slope: beyond the plots' range it may as well be level, or double

# Rasters on less of a stand than both of these show only its rim, which may be the neighbour's.
_LEAST_SHARE = 0.25
_LEAST_PLOT_AREAS = 3

_PLOTS_DUE_IN_GAPS = 3  # where so many are expected, chance leaves none in one survey of twenty


@dataclass(frozen=True, eq=False)
class StandMeans:
    """An entry for each stand, and what the model made of the plots.

    Attributes:
        value: The predicted mean, in the unit of the marks.
        rmse: Its root mean square error under the model.
        low: The lower limit of its interval.
        high: The upper limit.
        counts: The plots in the stand or on its edge.
        covered: The share of its area that has every proxy; 0 if it is predicted without them.
        outside: The share of that in which a proxy leaves the plots' range.
        gaps_left_out: Whether the plots avoid the rasters' gaps, as they do masked lakes and roads.
            A mean is then that of the stand's part with data, and not of the whole.
        homes: For each plot the smallest stand that it lies in, or `NOWHERE`.
        held_out: For each plot the prediction from the others; NaN if it was not used.
        importances: For each proxy its share in the trend; they sum to 1.
        components: The variances that the proxies leave unexplained.
    """

    value: Floats
    rmse: Floats
    low: Floats
    high: Floats
    counts: Ints
    covered: Floats
    outside: Floats
    gaps_left_out: bool
    homes: Ints
    held_out: Floats
    importances: Floats
    components: Components

    @property
    def typical_rmse(self) -> float:
        """The root mean square of the stands' errors."""
        return float(np.sqrt(np.mean(self.rmse**2)))

    @property
    def repeats(self) -> int:
        """The plots beyond the first in their stands, which show how much stands differ."""
        inside = self.homes[self.homes != NOWHERE]
        return len(inside) - len(np.unique(inside))


def predict_stands(
    sample: Survey,
    stands: Stands,
    rasters: Rasters | None = None,
    *,
    plot_area: float = 400,
    confidence: float = 95,
    progress: Progress = silent,
) -> StandMeans:
    """Predict the mean mark over each stand's area, whether it holds a plot or not.

    Args:
        sample: The plots, each with a mark and a position, and with their sampling densities if
            these differ. With `rasters`, its proxies are theirs at the plots.
        stands: They may overlap, and need not hold every plot.
        rasters: The proxies in the stands. A stand without any is predicted without them.
        plot_area: In square units. A stand that small is as uncertain as a single plot.
        confidence: Of the intervals, in percent.
        progress: Called with the share done.

    Returns:
        The means and their errors. If no mark is negative, no mean or limit is.

    Example:
        >>> from designmap.core.data.region import Region
        >>> squares = [[(x, 0), (x + 99, 0), (x + 99, 99), (x, 99)] for x in (0, 100, 200)]
        >>> stands = Stands(["A", "B", "C"], [Region([[square]]) for square in squares])
        >>> plots = Survey([20, 22, 11, 9], [(20, 20), (70, 70), (120, 20), (170, 70)])
        >>> means = predict_stands(plots, stands)
        >>> means.counts.tolist(), int(means.value.argmax()), int(means.rmse.argmax())
        ([2, 2, 0], 0, 2)
    """
    _check_size(len(sample), tr("Too few measured plots: there are {0}, and {1} are needed."))
    setting = Setting(sample, stands, plot_area, part(progress, 0, 0.05))
    everything = np.arange(len(stands))
    if rasters is None:
        return _without_proxies(setting, everything, confidence, part(progress, 0.05, 1))

    known = np.isfinite(sample.proxies).all(axis=1)
    _check_size(int(known.sum()), tr("Only {0} plots have data in every raster; {1} are needed."))
    basis = Basis(sample.proxies[known])
    reading = part(progress, 0.05, 0.7)
    tiles = pieces_of(setting.outlines, rasters, basis.bands, setting.counts, reading)
    columns = basis.in_stands(tiles, len(stands))
    bare = columns.covered < np.minimum(_LEAST_SHARE, _LEAST_PLOT_AREAS * plot_area / stands.areas)
    if bare.all():
        return _without_proxies(setting, everything, confidence, part(progress, 0.7, 1))
    columns = columns._replace(covered=columns.covered * ~bare, outside=columns.outside * ~bare)
    step = part(progress, 0.7, 0.9)
    means = _with_proxies(setting, sample.proxies, known, basis, columns, confidence, step)
    if bare.any():
        rest = _without_proxies(setting, np.flatnonzero(bare), confidence, part(progress, 0.9, 1))
        for name in ("value", "rmse", "low", "high"):
            getattr(means, name)[bare] = getattr(rest, name)
    return means


def _check_size(count: int, wording: str) -> None:
    if count < LEAST_PLOTS:
        raise InputError(
            wording.format(count, LEAST_PLOTS),
            tr("Measure more plots, or leave out a raster that does not cover them."),
        )


def _without_proxies(
    setting: Setting, stands: Ints, confidence: float, progress: Progress
) -> StandMeans:
    targets = setting.targets.subset(stands)
    modelled = predict_by_district(setting.plots, targets, setting.reach, progress)
    return _with_intervals(setting, modelled, confidence)


def _with_proxies(
    setting: Setting,
    proxies: Floats,
    known: Flags,
    basis: Basis,
    columns: StandColumns,
    confidence: float,
    progress: Progress,
) -> StandMeans:
    """From the plots whose `proxies` are `known`. A gap is taken to be like its stand's rest."""
    plots = setting.plots.subset(np.flatnonzero(known))
    own = basis.at(proxies[known])
    means = columns.means
    homes = setting.homes[known]
    has_context = (homes != NOWHERE) & (columns.covered[homes] > 0)
    context = np.where(has_context[:, None], means.straight[homes], own.straight)
    plots = plots._replace(trend=ProxyColumns(own.straight, own.curved, context))
    targets = setting.targets._replace(
        trend=ProxyColumns(means.straight, means.curved, means.straight)
    )
    modelled = predict_by_district(plots, targets, setting.reach, progress)

    coefficients = modelled.slopes
    among_pieces = max(float(coefficients @ columns.within @ coefficients), 0)
    left_out = _plots_avoid_gaps(setting, known, columns.covered)
    gaps = 0 if left_out else among_pieces * (1 - columns.covered) ** 2
    beyond = (_DOUBT_BEYOND * np.abs(means.beyond) @ np.abs(coefficients[: basis.bands])) ** 2
    held_out = np.full(len(known), np.nan)
    held_out[known] = modelled.held_out
    modelled = modelled._replace(variances=modelled.variances + gaps + beyond, held_out=held_out)
    return replace(
        _with_intervals(setting, modelled, confidence),
        covered=columns.covered,
        outside=columns.outside,
        gaps_left_out=left_out,
        importances=basis.importances(proxies[known], coefficients),
    )


def _plots_avoid_gaps(setting: Setting, known: Flags, covered: Floats) -> bool:
    inside = setting.homes != NOWHERE
    due = inside.sum() * np.average(1 - covered, weights=setting.outlines.areas)
    return bool(known[inside].all() and due >= _PLOTS_DUE_IN_GAPS)


def _with_intervals(setting: Setting, modelled: Modelled, confidence: float) -> StandMeans:
    floor = 0 if setting.plots.marks.min() >= 0 else -np.inf
    value = np.maximum(modelled.values, floor)
    rmse = np.sqrt(np.maximum(modelled.variances, 0))
    margin = rmse * special.stdtrit(modelled.freedom, 0.5 + confidence / 200)
    return StandMeans(
        value=value,
        rmse=rmse,
        low=np.maximum(value - margin, floor),
        high=value + margin,
        counts=setting.counts,
        covered=np.zeros(len(value)),
        outside=np.zeros(len(value)),
        gaps_left_out=False,
        homes=setting.homes,
        held_out=modelled.held_out,
        importances=np.empty(0),
        components=modelled.components,
    )
