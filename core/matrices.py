"""Factorisations of covariance matrices that hold up on repeated, clustered or constant data.

Each tries LAPACK's usual routine first, so ordinary data gets its result to the last bit.
"""

from __future__ import annotations

import numpy as np

from .arrays import Floats
from .errors import InputError
from .language import tr
from .libraries import linalg

# Shares of the mean variance added to the diagonal, like a nugget: from rounding to just visible.
_RIDGES = (0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2)
_NEGLIGIBLE = 1e-18  # of the largest entry: below its rounding


def cholesky(matrix: Floats) -> Floats:
    """The lower triangular L with L·L' = `matrix`, a covariance matrix.

    If rounding has left it singular or indefinite, the least ridge that helps is added.
    """
    for ridge in _RIDGES:
        tried = matrix
        if ridge:
            variance = np.abs(matrix.diagonal()).mean() or 1.0
            tried = matrix + ridge * variance * np.eye(len(matrix))
        factor, failure = linalg.lapack.dpotrf(tried, lower=True)
        if not failure and np.isfinite(factor.diagonal()).all():
            return factor
    raise _unsolvable()


def inverse(matrix: Floats) -> Floats:
    """That of a positive definite `matrix`, for a third of the work of a general one."""
    factor, failure = linalg.lapack.dpotrf(matrix, lower=True)
    if not failure:
        half, failure = linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)
    if failure:  # rounding has left it indefinite
        return np.linalg.inv(matrix)
    whole: Floats = half + half.T
    np.fill_diagonal(whole, half.diagonal())
    return whole


def eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """The ascending eigenvalues of a symmetric `matrix`, and its eigenvectors as columns.

    Far-apart clusters of one shape give many equal eigenvalues, on which the quick
    divide-and-conquer routine fails with some BLAS builds. The slower QR iteration then takes
    over, without the entries that are too small to matter.
    """
    if not np.isfinite(matrix).all():
        raise _unsolvable()
    try:
        values, vectors = np.linalg.eigh(matrix)
    except np.linalg.LinAlgError:
        return _by_qr_iteration(matrix)
    if np.isfinite(values).all() and np.isfinite(vectors).all():
        return values, vectors
    return _by_qr_iteration(matrix)


def pseudo_inverse(matrix: Floats) -> Floats:
    """The Moore-Penrose inverse of a symmetric `matrix`."""
    values, vectors = eigen(matrix)
    kept = np.abs(values) > len(matrix) * np.finfo(float).eps * np.abs(values).max()
    return vectors[:, kept] / values[kept] @ vectors[:, kept].T


def solve_each(matrices: Floats, sides: Floats) -> Floats:
    """Solve symmetric `matrices[i]`·x = `sides[i]`; a singular system gets its shortest x."""
    try:
        return np.linalg.solve(matrices, sides[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        return np.array([pseudo_inverse(matrix) @ side for matrix, side in zip(matrices, sides)])


def _by_qr_iteration(matrix: Floats) -> tuple[Floats, Floats]:
    sizes = np.abs(matrix)
    cleaned = np.where(sizes < _NEGLIGIBLE * sizes.max(), 0, matrix)
    values, vectors, failure = linalg.lapack.dsyev(cleaned, lower=True)
    if failure:
        raise _unsolvable()
    return values, vectors


def _unsolvable() -> InputError:
    return InputError(
        tr("The equations of the covariance model cannot be solved for these points."),
        tr(
            "Check the measured values and coordinates for extreme values, or choose another model."
        ),
    )
