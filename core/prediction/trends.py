"""The trends that a method leaves to choose from, fitted once to one sample."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats
from ..progress import Progress, part
from .levels import Levels, Rows
from .method import Method
from .sample import Sample
from .trend.base import Training, Trend
from .trend.curves import HeightCurve
from .trend.growth import Growth, is_sporadic, judge_growth, known_growth, main_proxy
from .trend.limits import Limits
from .trend.linear import LevelMeans
from .trend.outliers import find_outliers


class Trends:
    """The candidates, and what they all know of the sample.

    Args:
        sample: Measured points that have those proxies.
        columns: Which of the sample's proxies they use.
        levels: Their species, plots and classes.
        method: Its proxy model names the trend, or leaves the choice open.
        progress: Called with the share of the work that is done.

    Attributes:
        rows: The sample as the trends see it.
        outliers: The records that look wrong. They are left out of `training`.
        low: The least measured value of each proxy.
        high: The greatest.
    """

    def __init__(
        self,
        sample: Sample,
        columns: tuple[int, ...],
        levels: Levels,
        method: Method,
        progress: Progress,
    ) -> None:
        self.rows = levels.rows(sample).with_proxies(columns)
        sample = Sample.of(sample.replace(proxies=self.rows.proxies))
        self.sample = sample
        self._automatic = not method.proxy_model
        kinds = _kinds(sample, levels, method)
        self.outliers = np.zeros(len(sample), dtype=bool)
        if any(kind.fitted for kind in kinds):
            self.outliers = find_outliers(sample)
        kept = sample.subset(~self.outliers) if self.outliers.any() else sample
        self.low = kept.proxies.min(axis=0)
        self.high = kept.proxies.max(axis=0)
        main = main_proxy(kept)
        growth = Growth.UNCLEAR
        if kept.proxies.shape[1]:
            growth = judge_growth(kept.proxies[:, main], kept.marks, method.diameters)
            growth = known_growth(growth, method.mark, method.proxy)
            if not growth.of_trees and is_sporadic(
                kept.proxies[:, main], kept.marks, method.mark, method.proxy
            ):
                growth = Growth.SPORADIC
        thickest = levels.thinnest is not None and columns[:1] == (0,) and main == 0
        if thickest and growth is Growth.UNCLEAR and method.diameters and HeightCurve in kinds:
            growth = known_growth(Growth.HEIGHT, method.mark, method.proxy)
        self.thinnest = levels.thinnest if thickest and growth is Growth.HEIGHT else None
        if self.thinnest is not None and HeightCurve in kinds:
            kinds = [HeightCurve]  # cross-validation among thick trees cannot judge for thin ones
        self.training = Training(kept, self.rows.take(~self.outliers), levels, main, growth)
        if self._automatic:
            kinds = [kind for kind in kinds if kind.suits(self.training)]
        self.candidates = [
            kind(self.training, part(progress, done / len(kinds), (done + 1) / len(kinds)))
            for done, kind in enumerate(kinds)
        ]

    def limits(self, trend: Trend) -> Limits:
        """What predictions with that trend are kept within."""
        judged = self._automatic and trend.uses_proxy and self.training.growth is Growth.HEIGHT
        if self.sample.marks.min() < 0:
            return Limits.of(self.sample.marks, False)
        if self.training.growth is Growth.SPORADIC and not trend.levels_off:
            return Limits(0.0, float(self.sample.marks.max()))
        return Limits.of(self.training.sample.marks, trend.levels_off or judged)

    def outside(self, proxies: Floats) -> Flags:
        """The rows with a proxy beyond those measured."""
        return ((proxies < self.low) | (proxies > self.high)).any(axis=-1)

    def excess(self, rows: Rows) -> Floats:
        """How far beyond the measured range each row's proxies lie, in lengths of that range.

        Of several proxies it is the root mean square. Where only the thickest trees of each plot
        were measured, the range starts at the thinnest of those. Without that, the 95 % intervals
        of the study `thickest_trees` hold 90 %.
        """
        beyond = rows.proxies - np.clip(rows.proxies, self.low, self.high)
        if self.thinnest is not None:
            own = np.where(rows.plots >= 0, self.thinnest[rows.plots.clip(0)], np.inf)
            least = np.where(np.isfinite(own), own, self.low[0])
            beyond[:, 0] = rows.proxies[:, 0] - np.clip(rows.proxies[:, 0], least, self.high[0])
        beyond /= np.where(self.high > self.low, self.high - self.low, np.inf)
        return np.sqrt(np.einsum("ij,ij->i", beyond, beyond) / len(self.low))


def _kinds(sample: Sample, levels: Levels, method: Method) -> list[type[Trend]]:
    """A named distance function without a proxy stays the published method: it has no trend."""
    by_level = max(len(levels.plots), len(levels.groups)) > 1 and method.family is None
    by_level = (by_level or bool(levels.classes)) and len(sample) > 2
    plain: list[type[Trend]] = [LevelMeans] if by_level else [Trend]
    if sample.proxies.shape[1] == 0:
        return plain
    if not method.proxy_model:
        return [*plain, *(kind for kind in method.trends if kind.refusal(sample) is None)]
    if refusal := method.trends[0].refusal(sample):
        raise refusal
    return method.trends
