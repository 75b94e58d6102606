"""Henderson's mixed-model equations, with one factor eliminated level by level."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..blocks import blocks
from ..libraries import sparse
from ..matrices import inverse
from ..progress import silent

Matrix = Any
"""A NumPy array, or a SciPy matrix in compressed rows."""

CELLS_AT_ONCE = 2_000_000  # 16 MB for each temporary array
_GATHERING_COST = 12  # of looking a cell up, against running through it in a product
_JITTER = 1e-11  # on the scaled diagonal: keeps free columns that repeat each other solvable


class Equations:
    """The mixed-model equations for columns X and an absorbed factor Z.

    With D = Z'WZ + penalties, which has a small block for each level, and G = D⁻¹·Z'WX, what is
    left to invert is S = X'WX + penalties - X'WZ·G. All variances are in units of σ².
    """

    def __init__(self, kept: Matrix, absorbed: Matrix | None, weights: Floats, block: int) -> None:
        self._x = kept
        self._z = absorbed
        self._width = kept.shape[1]
        weighted = _scale_rows(kept, weights)
        self._normal = _array(kept.T @ weighted)
        if absorbed is not None:
            self._cross = absorbed.T.tocsr() @ weighted
            own = (absorbed.T @ _scale_rows(absorbed, weights)).tocoo()
            self._blocks = np.zeros((absorbed.shape[1] // block, block, block))
            self._blocks[own.row // block, own.row % block, own.col % block] = own.data

    def factorise(self, penalties: Floats) -> None:
        """Invert the equations for `penalties`, one for each coefficient. The rest needs this."""
        normal = self._normal + np.diag(penalties[: self._width])
        norms = np.sqrt(normal.diagonal())
        if self._z is not None:
            levels, block, _ = self._blocks.shape
            own = penalties[self._width :].reshape(levels, block, 1) * np.eye(block)
            inverses = np.linalg.inv(self._blocks + own)
            steps = np.arange(levels + 1)
            self._own = sparse.bsr_matrix((inverses, steps[:-1], steps)).tocsr()
            self._gain = self._own @ self._cross
            normal -= _array(self._cross.T @ self._gain)
        norms[norms == 0] = 1
        scales = np.outer(norms, norms)
        self._inverse = inverse(normal / scales + _JITTER * np.eye(self._width)) / scales

    def solve(self, weighted: Floats) -> Floats:
        """The coefficients for W·y, or for each column of a table of such."""
        right = self._x.T @ weighted
        if self._z is None:
            return self._inverse @ right
        of_levels = self._z.T @ weighted
        kept = self._inverse @ (right - self._gain.T @ of_levels)
        return np.concatenate([kept, self._own @ of_levels - self._gain @ kept])

    def fitted(self, coefficients: Floats) -> Floats:
        """X·b + Z·u for the `coefficients`, or for each column of a table of such."""
        fitted = self._x @ coefficients[: self._width]
        return fitted if self._z is None else fitted + self._z @ coefficients[self._width :]

    def diagonal(self) -> Floats:
        """The variance of each coefficient."""
        if self._z is None:
            return self._inverse.diagonal()
        of_levels = self._own.diagonal() + _quadratic_forms(self._gain, self._inverse)
        return np.concatenate([self._inverse.diagonal(), of_levels])

    def variances(self, kept: Matrix, absorbed: Matrix | None) -> Floats:
        """For each row (x, z): (x - z·G)·S⁻¹·(x - z·G)' + z·D⁻¹·z'."""
        if absorbed is None:
            return _quadratic_forms(kept, self._inverse)
        own = np.asarray((absorbed @ self._own).multiply(absorbed).sum(axis=1)).ravel()
        return own + _quadratic_forms(kept - absorbed @ self._gain, self._inverse)

    def covariances(self, rows: Ints) -> Floats:
        """The covariances of the fitted values in each line of `rows`, as (sets, size, size)."""
        count, size = rows.shape
        reduced = self._x[rows.ravel()]
        covariances = np.zeros((count, size, size))
        if self._z is not None:
            absorbed = self._z[rows.ravel()]
            reduced = reduced - absorbed @ self._gain
            own = (absorbed @ self._own @ absorbed.T).tocoo()
            same = own.row // size == own.col // size
            first = own.row[same]
            covariances[first // size, first % size, own.col[same] % size] = own.data[same]
        left = (reduced @ self._inverse).reshape(count, size, -1)
        return covariances + left @ _array(reduced).reshape(count, size, -1).transpose(0, 2, 1)


def _quadratic_forms(rows: Matrix, inner: Floats) -> Floats:
    """x·inner·x' for each row x."""
    if not isinstance(rows, np.ndarray):
        rows = rows.tocsr()
        if rows.nnz * _GATHERING_COST < np.prod(rows.shape):
            return _gathered_forms(rows, inner)
    forms = np.empty(rows.shape[0])
    for block, _ in blocks(len(forms), CELLS_AT_ONCE // len(inner), silent):
        chunk = rows[block]
        forms[block] = np.einsum("ij,ij->i", chunk @ inner, _array(chunk))
    return forms


def _gathered_forms(rows: Matrix, inner: Floats) -> Floats:
    """The same for rows of few entries: only their own cells of `inner` are looked up."""
    forms = np.zeros(rows.shape[0])
    lengths = np.diff(rows.indptr)
    for length in np.unique(lengths[lengths > 0]):
        alike = np.flatnonzero(lengths == length)
        for block, _ in blocks(len(alike), CELLS_AT_ONCE // length**2, silent):
            chosen = alike[block]
            entries = rows.indptr[chosen, None] + np.arange(length)
            columns = rows.indices[entries]
            values = rows.data[entries]
            cells = inner[columns[:, :, None], columns[:, None, :]]
            forms[chosen] = np.einsum("ij,ij->i", (cells @ values[..., None])[..., 0], values)
    return forms


def _scale_rows(matrix: Matrix, factors: Floats) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * factors[:, None]
    return sparse.diags(factors) @ matrix


def _array(matrix: Matrix) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
