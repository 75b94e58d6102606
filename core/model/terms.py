"""The terms of a penalised regression, and their columns as matrices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..libraries import sparse
from .equations import CELLS_AT_ONCE, Matrix

_DENSE_COLUMNS = 130  # up to here NumPy's inverse is quicker than SciPy's sparse bookkeeping
_DENSE_CELLS = 60_000


class Prior(NamedTuple):
    """What is expected of a ridge term's variance: a log-normal distribution.

    Attributes:
        median: The variance of one coefficient, as a multiple of σ².
        spread: The standard deviation of its logarithm. 0 fixes the variance, and infinity gives
            plain REML.
        absolute: Whether `median` is the variance itself, in the square of the values' unit.
        most: The greatest variance that may be fitted, as a multiple of σ².
    """

    median: float
    spread: float = 1.5
    absolute: bool = False
    most: float = np.inf


class Dense(NamedTuple):
    """Columns, as (rows, columns), whose coefficients share one `prior`; None leaves them free."""

    columns: Floats
    prior: Prior | None = None


class ByLevel(NamedTuple):
    """A coefficient for each level and each column, such as a level and a slope for each plot.

    Attributes:
        codes: Each row's level, from 0. A negative code is a level that the fit has not seen:
            it adds nothing to a prediction, and its whole variance to the error. Rows with the
            same negative code share that error.
        levels: The number of levels in the fit.
        columns: What the coefficients multiply, as (rows, columns); ones for a plain level.
        priors: One for each column.
    """

    codes: Ints
    levels: int
    columns: Floats
    priors: Sequence[Prior]


Terms = Sequence["Dense | ByLevel"]


class Layout:
    """Where each term's coefficients stand in the equations, and which prior each has.

    In a large model the factor of most levels comes last, and is absorbed.
    """

    def __init__(self, terms: Terms) -> None:
        self.shapes = [_shape(term) for term in terms]
        widths = [int(np.prod(shape)) for shape in self.shapes]
        factors = [position for position, term in enumerate(terms) if isinstance(term, ByLevel)]
        cells = sum(widths) * len(terms[0].columns)
        small = sum(widths) <= _DENSE_COLUMNS and cells <= _DENSE_CELLS
        self._absorbed: int | None = (
            None if small or not factors else max(factors, key=widths.__getitem__)
        )
        self.block = 0 if self._absorbed is None else self.shapes[self._absorbed][1]
        self.slices = {}
        end = 0
        for position in sorted(range(len(terms)), key=lambda index: index == self._absorbed):
            self.slices[position] = slice(end, end + widths[position])
            end += widths[position]

        priors: list[Prior] = []
        self.priors_of = []
        self._prior_of_column = np.full(end, -1)
        for position, term in enumerate(terms):
            own = term.priors if isinstance(term, ByLevel) else [term.prior] if term.prior else []
            numbers = len(priors) + np.arange(len(own))
            self.priors_of.append(numbers)
            if own:
                repeats = widths[position] // len(own)
                self._prior_of_column[self.slices[position]] = np.tile(numbers, repeats)
            priors += own
        self.free_columns = int((self._prior_of_column < 0).sum())
        self.log_medians = np.log([prior.median for prior in priors])
        self.log_limits = np.log([prior.most for prior in priors])
        self.absolute = np.array([prior.absolute for prior in priors], dtype=float)
        spreads = np.array([prior.spread for prior in priors], dtype=float)
        self.estimated = spreads > 0
        self.precisions = spreads[self.estimated] ** -2
        self.members = 1.0 * (self._prior_of_column[:, None] == np.flatnonzero(self.estimated))

    def penalties(self, log_ratios: Floats) -> Floats:
        """1 / r for each column; a free column's number, -1, picks the 0 at the end."""
        return np.append(np.exp(-log_ratios), 0)[self._prior_of_column]

    def matrices(self, terms: Terms) -> tuple[Matrix, Matrix | None]:
        """The columns that stay in the equations, and those of the absorbed factor."""
        kept = [term for position, term in enumerate(terms) if position != self._absorbed]
        absorbed = None
        for position, term in enumerate(terms):
            if position == self._absorbed and isinstance(term, ByLevel):
                absorbed = _sparse_columns(term)
        width = sum(int(np.prod(_shape(term))) for term in kept)
        if absorbed is None and (len(kept[0].columns) * width <= CELLS_AT_ONCE or _plain(kept)):
            return np.hstack([_dense_columns(term) for term in kept]), None
        if _plain(kept):
            return np.hstack([term.columns for term in kept]), absorbed
        return sparse.hstack([_sparse_columns(term) for term in kept], format="csr"), absorbed


def _shape(term: Dense | ByLevel) -> tuple[int, ...]:
    width = term.columns.shape[1]
    return (term.levels, width) if isinstance(term, ByLevel) else (width,)


def _plain(terms: Terms) -> bool:
    return all(isinstance(term, Dense) for term in terms)


def _dense_columns(term: Dense | ByLevel) -> Floats:
    if isinstance(term, Dense):
        return term.columns
    columns = np.zeros((len(term.codes), *_shape(term)))
    seen = np.flatnonzero(term.codes >= 0)
    columns[seen, term.codes[seen]] = term.columns[seen]
    return columns.reshape(len(term.codes), term.levels * term.columns.shape[1])


def _sparse_columns(term: Dense | ByLevel) -> Matrix:
    if isinstance(term, Dense):
        return sparse.csr_matrix(term.columns)
    rows, width = term.columns.shape
    seen = term.codes >= 0
    places = term.codes[seen, None] * width + np.arange(width)
    starts = np.append(0, np.cumsum(seen)) * width
    entries = (term.columns[seen].ravel(), places.ravel(), starts)
    return sparse.csr_matrix(entries, shape=(rows, term.levels * width))


def unseen_variance(term: ByLevel, variances: Floats, combinations: Matrix | None) -> Floats:
    """The variance that levels without a measured row add to each row or sum."""
    unseen = term.codes < 0
    if combinations is None:
        return term.columns**2 @ variances * unseen
    codes = np.where(unseen, -1 - term.codes, -1)
    spreads = ByLevel(codes, int(codes.max()) + 1, term.columns * np.sqrt(variances), term.priors)
    sums = combinations @ _sparse_columns(spreads)
    return np.asarray(sums.multiply(sums).sum(axis=1)).ravel()
