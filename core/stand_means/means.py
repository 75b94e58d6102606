"""From plots, stands and rasters to each stand's mean and its error."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, as_points, as_positive, as_values, check_confidence
from ..data.stands import NOWHERE, Stands
from ..data.survey import Survey
from ..errors import InputError
from ..estimation.figures import student_t
from ..language import tr
from ..model.gaps import MOST_MODELS, by_proxies_present
from ..progress import Progress, part, silent
from .coverage import Coverage, enough_data
from .districts import Modelled, predict_by_district
from .model import Components
from .pieces import Rasters, StandRasters
from .register import Doubts, StandPredictor
from .setting import Setting

LEAST_PLOTS = 3
"""Fewer leave nothing from which to judge an error."""


@dataclass(frozen=True, eq=False)
class StandMeans:
    """An entry for each stand, and what the model made of the plots.

    Attributes:
        value: The predicted mean, in the unit of the marks.
        rmse: Its root mean square error under the model; NaN if every mark is 0.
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
        doubts: For each of the stands' own predictors, where the plots cannot speak for it.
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
    doubts: tuple[Doubts, ...] = ()

    @property
    def typical_rmse(self) -> float:
        """The median of the stands' errors, which a few slivers or bare stands do not move."""
        return float(np.median(self.rmse))

    @property
    def repeats(self) -> int:
        """The plots beyond the first in their stands, which show how much stands differ."""
        inside = self.homes[self.homes != NOWHERE]
        return len(inside) - len(np.unique(inside))


class _Part(NamedTuple):
    """Stands that are predicted from the same proxies, and whether those are all there are."""

    stands: Ints
    coverage: Coverage | None = None
    complete: bool = False


def predict_stands(
    sample: Survey,
    stands: Stands,
    rasters: Rasters | StandRasters | None = None,
    *,
    predictors: Sequence[StandPredictor] = (),
    plot_area: float = 400,
    confidence: float = 95,
    progress: Progress = silent,
) -> StandMeans:
    """Predict the mean mark over each stand's area, whether it holds a plot or not.

    Args:
        sample: The plots, each with a mark and a position, and with their sampling densities if
            these differ. With `rasters`, its proxies are theirs at the plots.
        stands: They may overlap, and need not hold every plot.
        rasters: The proxies in the stands. A stand is predicted from those that it has.
        predictors: What else is known of the stands, such as their age or forest type.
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
    return predict_stand_values(
        [sample],
        stands,
        rasters,
        predictors=predictors,
        plot_area=plot_area,
        confidence=confidence,
        progress=progress,
    )[0]


def predict_stand_values(
    samples: Sequence[Survey],
    stands: Stands,
    rasters: Rasters | StandRasters | None = None,
    *,
    predictors: Sequence[StandPredictor] = (),
    plot_area: float = 400,
    confidence: float = 95,
    progress: Progress = silent,
) -> list[StandMeans]:
    """What `predict_stands` gives for each of the `samples`, which hold one value each.

    The rasters are read once. Samples that differ only in their marks share all but the fit.
    """
    if isinstance(rasters, Rasters):
        rasters = StandRasters(stands, rasters)
    with_same_plots = defaultdict(list)
    for number, sample in enumerate(samples):
        _check_input(sample, stands, rasters, plot_area, confidence)
        columns = (sample.xy, sample.proxies, sample.probabilities)
        key = tuple(np.array(each, float).tobytes() for each in columns)
        with_same_plots[key, sample.classes.tobytes()].append(number)
    results: dict[int, StandMeans] = {}
    count = len(with_same_plots)
    for done, numbers in enumerate(with_same_plots.values()):
        step = part(progress, done / count, (done + 1) / count)
        marks = np.column_stack([samples[number].marks for number in numbers])
        sample = samples[numbers[0]]
        setting = Setting(sample, marks, stands, predictors, plot_area, part(step, 0, 0.05))
        parts = list(_parts(setting, sample.proxies, rasters, part(step, 0.05, 0.5)))
        results.update(zip(numbers, _predict(setting, parts, confidence, part(step, 0.5, 1))))
    return [results[number] for number in range(len(samples))]


def _predict(
    setting: Setting, parts: list[_Part], confidence: float, progress: Progress
) -> Iterator[StandMeans]:
    """Each value in all `parts`. The first of them describes the model."""
    count = len(setting.stands)
    fits: list[list[Modelled]] = []
    for done, (chosen, coverage, _) in enumerate(parts):
        step = part(progress, done / len(parts), (done + 1) / len(parts))
        if coverage is None:
            targets = setting.targets.subset(chosen)
            fits.append(predict_by_district(setting.plots, targets, setting.reach, step))
        else:
            fits.append(coverage.predict(chosen, step))
    used = parts[0].coverage if parts[0].complete else None
    for marks, own in zip(setting.plots.marks.T, zip(*fits)):
        values, variances, freedom = np.empty((3, count))
        for (chosen, _, _), fit in zip(parts, own):
            values[chosen], variances[chosen], freedom[chosen] = fit[:3]
        floor = 0 if marks.min() >= 0 else -np.inf
        values = np.maximum(values, floor)
        # Marks that are all 0 do not show how large the value is where it does occur.
        rmse = np.sqrt(np.maximum(variances, 0)) if marks.any() else np.full(count, np.nan)
        margins = rmse * student_t(freedom, confidence)
        # An interval that would cross 0 is moved up whole, as the limits of a gamma distribution
        # are. Cut off instead, it covers under 91 % for some species in `sporadic_values`.
        low = np.fmax(values - margins, floor)
        yield StandMeans(
            value=values,
            rmse=rmse,
            low=low,
            high=low + 2 * margins,
            counts=setting.counts,
            covered=used.covered if used else np.zeros(count),
            outside=used.outside if used else np.zeros(count),
            gaps_left_out=used.gaps_left_out if used else False,
            homes=setting.homes,
            held_out=own[0].held_out,
            importances=used.importances(own[0]) if used else np.empty(0),
            components=own[0].components,
            doubts=setting.doubts,
        )


def _check_input(
    sample: Survey,
    stands: Stands,
    rasters: StandRasters | None,
    plot_area: float,
    confidence: float,
) -> None:
    _check_size(len(sample), tr("Too few measured plots: there are {0}, and {1} are needed."))
    as_values(sample.marks, len(sample), tr("measured values"))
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
            tr("There are rasters, but the plots have no predictors."),
            tr("Give each plot the rasters' values as its predictors."),
        )
    if rasters is not None:
        known = int(np.isfinite(sample.proxies).all(axis=1).sum())
        _check_size(known, tr("Only {0} plots have data in every raster; {1} are needed."))


def _check_size(count: int, wording: str) -> None:
    if count < LEAST_PLOTS:
        raise InputError(
            wording.format(count, LEAST_PLOTS),
            tr("Measure more plots, or leave out a raster that does not cover them."),
        )


def _parts(
    setting: Setting, proxies: Floats, rasters: StandRasters | None, progress: Progress
) -> Iterator[_Part]:
    """The stands that have all proxies, then those with some, then the rest."""
    waiting = np.ones(len(setting.stands), dtype=bool)
    if rasters is not None:
        bands = np.arange(proxies.shape[1])
        coverage = Coverage(setting, proxies, rasters, bands, part(progress, 0, 0.8))
        waiting = coverage.covered == 0
        if not waiting.all():
            yield _Part(np.flatnonzero(~waiting), coverage, complete=True)
        step = part(progress, 0.8, 1)
        for alike, some in _subsets(setting, np.flatnonzero(waiting), rasters, len(bands), step):
            partial = Coverage(setting, proxies, rasters, some, step)
            chosen = alike[partial.covered[alike] > 0]
            if len(chosen):
                waiting[chosen] = False
                yield _Part(chosen, partial)
    if waiting.any():
        yield _Part(np.flatnonzero(waiting))


def _subsets(
    setting: Setting, lacking: Ints, rasters: StandRasters, bands: int, progress: Progress
) -> Iterator[tuple[Ints, Ints]]:
    """The largest sets of the `lacking` stands that have the same proxies, with those proxies."""
    if bands == 1 or len(lacking) == 0:
        return
    shares = rasters.shares_with_data(lacking, bands, progress)
    present = enough_data(shares, setting.targets.plot_shares[lacking, None])
    for alike, some in islice(by_proxies_present(present), MOST_MODELS):
        if 0 < len(some) < bands:
            yield lacking[alike], np.array(some)
