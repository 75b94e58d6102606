"""Polynomials on the square [-1, 1]², held as their values on a lattice of Chebyshev nodes."""

from __future__ import annotations

from functools import cache

import numpy as np

from ...arrays import Floats


@cache
def nodes(order: int) -> Floats:
    """The roots of the Chebyshev polynomial of that degree, ascending."""
    return -np.cos(np.pi * (np.arange(order) + 0.5) / order)


def basis(places: Floats, order: int) -> Floats:
    """The Chebyshev polynomials at the places, with the degree as a new first axis."""
    terms = np.empty((order, *places.shape))
    terms[0] = 1
    terms[1] = places
    twice = 2 * places
    for degree in range(2, order):
        np.multiply(twice, terms[degree - 1], out=terms[degree])
        terms[degree] -= terms[degree - 2]
    return terms


@cache
def to_coefficients(order: int) -> Floats:
    """The matrix that turns values at the nodes into coefficients of `basis`."""
    matrix = basis(nodes(order), order) * (2 / order)
    matrix[0] /= 2
    return matrix


def to_places(places: Floats, order: int) -> Floats:
    """The matrix that turns values at the nodes into values at the places."""
    return basis(places, order).T @ to_coefficients(order)


def centres(count: int) -> Floats:
    """The centres of `count` equal cells that fill [-1, 1]."""
    return (2 * np.arange(count) + 1) / count - 1


@cache
def to_cells(count: int, order: int) -> Floats:
    """`to_places` for the centres of `count` cells."""
    return to_places(centres(count), order)


@cache
def to_halves(order: int) -> Floats:
    """`to_places` for the nodes of the lower half of the interval, and for those of the upper."""
    return np.stack([to_places((nodes(order) + side) / 2, order) for side in (-1, 1)])


def on_both_axes(rows: Floats, values: Floats, columns: Floats) -> Floats:
    """Apply one matrix down the rows and another along the columns of stacked lattices."""
    return rows @ (values @ np.ascontiguousarray(columns.swapaxes(-1, -2)))
