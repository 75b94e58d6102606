"""From plots, stands and rasters to each stand's mean and its error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, as_points, as_positive, as_values, check_confidence
from ..data.stands import NOWHERE, Stands
from ..data.survey import Survey
from ..errors import InputError
from ..language import tr
from ..libraries import special
from ..progress import Progress, part, silent
from .coverage import Coverage, enough_data
from .districts import Modelled, predict_by_district
from .model import Components
from .pieces import Rasters, StandRasters
from .setting import Setting

LEAST_PLOTS = 3
"""Fewer leave nothing from which to judge an error."""

_MOST_SUBSETS = 4  # of the proxies, for stands that lack some; each reads the rasters again


@dataclass(frozen=True, eq=False)
class StandMeans:
    """An entry for each stand, and what the model made of the plots.

    Attributes:
        value: The predicted mean, in the unit of the marks.
        rmse: Its root mean square error under the model.
        low: The lower limit of its interval.
        high: The upper limit.
        counts: The plots in the stand or on its edge.
        covered: The share of its area that has every proxy; 0 if it is predicted without some.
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
        """The median of the stands' errors, which a few slivers or bare stands do not move."""
        return float(np.median(self.rmse))

    @property
    def repeats(self) -> int:
        """The plots beyond the first in their stands, which show how much stands differ."""
        inside = self.homes[self.homes != NOWHERE]
        return len(inside) - len(np.unique(inside))


def predict_stands(
    sample: Survey,
    stands: Stands,
    rasters: Rasters | StandRasters | None = None,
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
        rasters: The proxies in the stands. A stand is predicted from those that it has. For
            several marks, give one `StandRasters` each time: the cells are then read once.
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
    if isinstance(rasters, Rasters):
        rasters = StandRasters(stands, rasters)
    _check_input(sample, stands, rasters, plot_area, confidence)
    setting = Setting(sample, stands, plot_area, part(progress, 0, 0.05))
    coverage = None
    if rasters is not None:
        known = int(np.isfinite(sample.proxies).all(axis=1).sum())
        _check_size(known, tr("Only {0} plots have data in every raster; {1} are needed."))
        bands = np.arange(sample.proxies.shape[1])
        coverage = Coverage(setting, sample.proxies, rasters, bands, part(progress, 0.05, 0.6))
    fits = list(_fits(setting, sample.proxies, rasters, coverage, part(progress, 0.6, 1)))
    used = coverage if coverage is not None and coverage.covered.any() else None
    return _gathered(setting, fits, used, confidence)


def _gathered(
    setting: Setting, fits: list[tuple[Ints, Modelled]], used: Coverage | None, confidence: float
) -> StandMeans:
    """The `fits` as one result. The first describes the model, with the coverage that it `used`."""
    count = len(setting.stands)
    values, variances, freedom = np.full((3, count), np.nan)
    for chosen, modelled in fits:
        values[chosen] = modelled.values
        variances[chosen] = modelled.variances
        freedom[chosen] = modelled.freedom
    main = fits[0][1]
    floor = 0 if setting.plots.marks.min() >= 0 else -np.inf
    values = np.maximum(values, floor)
    rmse = np.sqrt(np.maximum(variances, 0))
    margins = rmse * special.stdtrit(freedom, 0.5 + confidence / 200)
    return StandMeans(
        value=values,
        rmse=rmse,
        low=np.maximum(values - margins, floor),
        high=values + margins,
        counts=setting.counts,
        covered=used.covered if used else np.zeros(count),
        outside=used.outside if used else np.zeros(count),
        gaps_left_out=used.gaps_left_out if used else False,
        homes=setting.homes,
        held_out=main.held_out,
        importances=used.importances(main) if used else np.empty(0),
        components=main.components,
    )


def _check_input(
    sample: Survey,
    stands: Stands,
    rasters: StandRasters | None,
    plot_area: float,
    confidence: float,
) -> None:
    as_values(sample.marks, len(sample), tr("marks"))
    as_points(sample.xy)
    if sample.probabilities is not None:
        as_positive(sample.probabilities, tr("densities"))
    as_positive(plot_area, tr("plot areas"))
    check_confidence(confidence)
    if rasters is not None and rasters.stands is not stands:
        raise InputError(
            tr("The rasters were cut to other stands."), tr("Give the same stands to both.")
        )
    if rasters is not None and sample.proxies.shape[1] == 0:
        raise InputError(
            tr("There are rasters, but the plots have no proxies."),
            tr("Give each plot the rasters' values as its proxies."),
        )


def _check_size(count: int, wording: str) -> None:
    if count < LEAST_PLOTS:
        raise InputError(
            wording.format(count, LEAST_PLOTS),
            tr("Measure more plots, or leave out a raster that does not cover them."),
        )


def _fits(
    setting: Setting,
    proxies: Floats,
    rasters: StandRasters | None,
    coverage: Coverage | None,
    progress: Progress,
) -> Iterator[tuple[Ints, Modelled]]:
    """The stands that have all proxies, then those with some, then the rest, with their means."""
    waiting = np.ones(len(setting.stands), dtype=bool)
    if rasters is not None and coverage is not None:
        waiting = coverage.covered == 0
        if not waiting.all():
            chosen = np.flatnonzero(~waiting)
            yield chosen, coverage.predict(chosen, part(progress, 0, 0.6))
        lacking = np.flatnonzero(waiting)
        step = part(progress, 0.6, 0.8)
        for alike, bands in _subsets(setting, lacking, rasters, proxies.shape[1], step):
            partial = Coverage(setting, proxies, rasters, bands, step)
            chosen = alike[partial.covered[alike] > 0]
            if len(chosen):
                waiting[chosen] = False
                yield chosen, partial.predict(chosen, step)
    if waiting.any():
        chosen = np.flatnonzero(waiting)
        targets = setting.targets.subset(chosen)
        step = part(progress, 0.8 if rasters else 0, 1)
        yield chosen, predict_by_district(setting.plots, targets, setting.reach, step)


def _subsets(
    setting: Setting, lacking: Ints, rasters: StandRasters, bands: int, progress: Progress
) -> Iterator[tuple[Ints, Ints]]:
    """The largest sets of the `lacking` stands that have the same proxies, with those proxies."""
    if bands == 1 or len(lacking) == 0:
        return
    shares = rasters.shares_with_data(lacking, bands, progress)
    present = enough_data(shares, setting.targets.plot_shares[lacking, None])
    some = present.any(axis=1) & ~present.all(axis=1)
    if some.any():
        kinds, numbers = np.unique(present[some], axis=0, return_inverse=True)
        for kind in np.argsort(-np.bincount(numbers.ravel()), kind="stable")[:_MOST_SUBSETS]:
            yield lacking[some][numbers.ravel() == kind], np.flatnonzero(kinds[kind])
