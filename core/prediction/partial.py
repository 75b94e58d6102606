"""Predicting where one source of proxies has a gap, from the others."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..data.survey import Survey
from ..errors import InputError
from ..progress import Progress, part, silent
from .fitted import FittedMap
from .method import Method
from .predictor import Prediction

_MOST_FITS = 16  # all the ways in which four sources can be missing; each fit takes its time


class PartialMaps:
    """A map for each combination of sources that turns up, fitted when it is first needed.

    A `FittedMap` uses all proxies or none. But a tree under a hole in the canopy model still has
    its diameter, and a cell beyond one raster may be on another.

    Args:
        survey: As for `fit_map`, with all proxies.
        method: How to predict.
        sizes: The number of proxies that each source gives, in their order. A source counts as
            missing where any of its proxies is.
    """

    def __init__(self, survey: Survey, method: Method, sizes: Sequence[int]) -> None:
        self._survey = survey
        self._method = method
        self._sizes = [size for size in sizes if size]
        self._fits: dict[bytes, FittedMap | None] = {}

    def incomplete(self, proxies: Floats) -> Flags:
        """Which places have some of the sources but not all; the last axis holds the proxies."""
        if len(self._sizes) < 2:
            return np.zeros(proxies.shape[:-1], dtype=bool)
        present = self._present(proxies)
        return present.any(axis=-1) & ~present.all(axis=-1)

    def predict(
        self, places: Survey, progress: Progress = silent
    ) -> Iterator[tuple[Ints, Prediction]]:
        """The `incomplete` places in sets that have the same sources, each with its prediction.

        A set is left out if the sample cannot bear a map from its sources.
        """
        rows = np.flatnonzero(self.incomplete(places.proxies))
        if len(rows) == 0:
            return
        kinds, numbers = np.unique(self._present(places.proxies[rows]), axis=0, return_inverse=True)
        numbers = numbers.ravel()
        for done, number in enumerate(np.argsort(-np.bincount(numbers), kind="stable")):
            step = part(progress, done / len(kinds), (done + 1) / len(kinds))
            columns = np.repeat(kinds[number], self._sizes)
            fitted = self._fitted(columns, part(step, 0, 0.5))
            if fitted is not None:
                own = places.subset(rows[numbers == number])
                own = own.replace(proxies=own.proxies[:, columns])
                yield rows[numbers == number], fitted.predict_rows(own, part(step, 0.5, 1))

    def _present(self, proxies: Floats) -> Flags:
        firsts = np.cumsum(self._sizes) - self._sizes
        return np.logical_and.reduceat(np.isfinite(proxies), firsts, axis=-1)

    def _fitted(self, columns: Flags, progress: Progress) -> FittedMap | None:
        key = columns.tobytes()
        if key not in self._fits and len(self._fits) < _MOST_FITS:
            survey = self._survey.replace(proxies=self._survey.proxies[:, columns])
            try:
                self._fits[key] = FittedMap(survey, self._method, progress)
            except InputError:  # the proxy model that the user chose needs another of the proxies
                self._fits[key] = None
        return self._fits.get(key)
