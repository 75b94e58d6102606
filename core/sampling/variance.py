"""Estimators of the variance of Σ z, where z is a sampled value divided by its probability.

Points that are sure to be selected add nothing to the variance and are not passed in. The points
are on the last axis of z, so one call serves many values.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..data.sets import distinct_places, totals_of
from ..language import tr
from ..libraries import spatial

NEIGHBOURS = 3
"""A point and three neighbours form a local mean, as in Stevens and Olsen (2003)."""

_ALIKE = 1e-5  # distances that differ by this share are tied: reprojection moves them less
_ALIKE_ON_A_GRID = 0.02  # five decimals of a degree move a plot by a metre
_PLACES_SEARCHED = 13  # a place and two rings around it, in a square or a triangular grid
_COLLINEAR = 1e-6  # plots on one line show no gradient across it


class Variance(NamedTuple):
    """A variance estimator that is set up for one sample.

    Attributes:
        of: Gives the variance of each Σ z, from z as (points,) or (values, points).
        name: Its name, for a sentence.
        groups: The means it estimates, each of which costs a degree of freedom.
        clusters: The number of each point's cluster, from 0, if points were drawn in clusters.
    """

    of: Callable[[Floats], Any]
    name: str
    groups: int = 1
    clusters: Ints | None = None


def independent_selections(pi: Floats) -> Variance:
    """Σ (1 - π) z², unbiased when points enter independently. In an area, π is 0."""
    return Variance(lambda z: z**2 @ (1 - pi), tr("formula for independent selections"))


def independent_plots() -> Variance:
    """n times the sample variance of z, unbiased for n independent plots."""
    return Variance(
        lambda z: z.shape[-1] * z.var(axis=-1, ddof=1), tr("sample variance of independent plots")
    )


def fixed_size(pi: Floats, strata: Ints) -> Variance:
    """Deville's (1999) Σ c (z - A)² / (1 - Σ a²) in each stratum, with c = 1 - π.

    Here a = c / Σ c and A = Σ a z. With equal π this is the textbook variance with the finite
    population correction. A stratum with one point borrows the variance of the values in the
    whole sample, which tends to be too large.

    Args:
        pi: The probability of each sampled point, below 1.
        strata: The number of its stratum.
    """
    _, codes, counts = np.unique(strata, return_inverse=True, return_counts=True)
    shares = (1 - pi) / np.bincount(codes, 1 - pi)[codes]
    lone = counts[codes] == 1
    factors = (1 - pi) / np.where(lone, np.inf, 1 - np.bincount(codes, shares**2)[codes])
    borrowed = float(((1 - pi) / pi**2)[lone].sum())

    def of(z: Floats) -> Any:
        deviations = z - totals_of(codes, shares * z)[..., codes]
        return deviations**2 @ factors + borrowed * (z * pi).var(axis=-1, ddof=1)

    if len(counts) > 1:
        name = tr("formula for stratified samples")
    elif np.allclose(pi, pi[:1], atol=0):
        name = tr("formula for simple random samples")
    else:
        name = tr("Deville's approximation for unequal probabilities")
    return Variance(of, name, max(1, int((counts > 1).sum())))


def local(xy: Floats) -> Variance:
    """Σ (m + 1)/m · (z - local mean)², over each point and its m = 3 nearest in the sample.

    A spread sample acts like a finely stratified one (after Grafström and Schelin 2014). There is
    no finite population correction, so it is too large when much of the population is sampled.
    Neither the order of the rows nor rounding decides between neighbours that are equally far.

    Args:
        xy: The positions of the sampled points, as (points, 2).
    """
    count = min(NEIGHBOURS, len(xy) - 1)
    name = tr("local variance among neighbouring sample points")
    distances, groups = spatial.cKDTree(xy).query(xy, k=max(count + 2, 3))
    on_grid = np.mean(distances[:, 2] <= (1 + _ALIKE_ON_A_GRID) * distances[:, 1]) > 0.5
    alike = _ALIKE_ON_A_GRID if on_grid else _ALIKE
    if (distances[:, count + 1] <= (1 + alike) * distances[:, count]).any():
        return Variance(_local_with_ties(xy, count, alike), name)
    groups = groups[:, : count + 1]

    def of(z: Floats) -> Any:
        return (count + 1) / count * ((z - z[..., groups].mean(axis=-1)) ** 2).sum(axis=-1)

    return Variance(of, name)


def _local_with_ties(xy: Floats, count: int, alike: float) -> Callable[[Floats], Any]:
    """The mean of `local` over all ways to choose among neighbours that are equally far.

    Those are a simple random sample of the tied points, so the mean square is the square of the
    mean plus that sample's variance. Points at one place are summed first, as they may be many.

    Args:
        xy: The positions, as (points, 2).
        count: The number of neighbours.
        alike: The share by which two distances may differ and still be tied.
    """
    sites, own, sizes = distinct_places(xy)
    ranks = np.arange(1, min(len(sites), _PLACES_SEARCHED) + 1)
    distances, near = spatial.cKDTree(sites).query(sites, k=ranks)
    others = sizes[near] - (ranks == 1)
    last = (np.cumsum(others, axis=1) >= count).argmax(axis=1)
    reach = np.take_along_axis(distances, last[:, None], axis=1)
    nearer = (1 + alike) * distances < reach
    tied = ~nearer & (distances <= (1 + alike) * reach)
    available = (others * tied).sum(axis=1)[own]
    wanted = count - (others * nearer).sum(axis=1)[own]
    spread = wanted * (available - wanted) / np.maximum(available - 1, 1)

    def sums(values: Floats, chosen: Flags) -> Floats:
        """For each point, the sum over the other points at the `chosen` places."""
        at_places = (totals_of(own, values)[..., near] * chosen).sum(axis=-1)
        return at_places[..., own] - chosen[own, 0] * values

    def of(z: Floats) -> Any:
        z = z - z.mean(axis=-1, keepdims=True)
        mean = sums(z, tied) / available
        variance = np.maximum(sums(z**2, tied) / available - mean**2, 0)
        departures = count * z - sums(z, nearer) - wanted * mean
        return (departures**2 + spread * variance).sum(axis=-1) / (count * (count + 1))

    return of


def systematic(xy: Floats, weights: Floats, centre: Floats) -> Variance:
    """The local variance plus D², for a grid in an area with this `centre`.

    All plots of a grid are off by the same shift, so on a slope their errors add up, which
    neighbours cannot show. D is the error of `drift_along_trend`.

    Args:
        xy: The positions of the plots, as (plots, 2).
        weights: The area w that each stands for.
        centre: The area's centre of gravity, in the units of `xy`.
    """
    nearby = local(xy)
    drift = drift_along_trend(xy, weights, centre)
    return Variance(
        lambda z: nearby.of(z) + (z @ drift) ** 2,
        tr("local variance, plus the grid's shift along the trend"),
    )


def drift_along_trend(xy: Floats, weights: Floats, centre: Floats) -> Floats:
    """The numbers d for which d · z is D = b · Σ w (position - centre).

    That is the error that these plots make on the plane with gradient b, fitted to the values z/w
    by least squares weighted by w. The arguments are those of `systematic`.
    """
    if not np.ptp(xy, axis=0).any():  # the rounding of their mean must not pass for a spread
        return np.zeros(len(xy))
    root = np.sqrt(weights)
    centred = xy - np.average(xy, axis=0, weights=weights)
    gradient = np.linalg.pinv(centred * root[:, None], _COLLINEAR) / root
    drift: Floats = weights @ (xy - centre) @ gradient
    return drift


def clustered(clusters: Ints, between: Variance) -> Variance:
    """The variance of points in clusters, each of which was drawn as one (Mandallaz 2007, ch. 4).

    Args:
        clusters: The number of each point's cluster, from 0.
        between: The estimator for the clusters' sums of z.
    """
    name = tr("{0}, with each cluster as one plot").format(between.name)
    return Variance(lambda z: between.of(totals_of(clusters, z)), name, between.groups, clusters)


def stratified(strata: Sequence[tuple[Ints, Variance | None]]) -> Variance:
    """The sum over strata that were drawn separately.

    Args:
        strata: The rows of each, and its own estimator. One with a single plot or cluster has
            none, and adds the square of its Σ z, so its z must be departures from the whole.
    """
    clusters = np.zeros(sum(len(rows) for rows, _ in strata), dtype=np.intp)
    count = 0
    for rows, own in strata:
        within = 0 if own is None else np.arange(len(rows))
        if own is not None and own.clusters is not None:
            within = own.clusters
        clusters[rows] = count + within
        count = int(clusters[rows].max()) + 1

    def of(z: Floats) -> Any:
        parts = ((z[..., rows], own) for rows, own in strata)
        return sum(own.of(part) if own else part.sum(axis=-1) ** 2 for part, own in parts)

    formulas = [own for _, own in strata if own is not None]
    if not formulas:
        return Variance(of, tr("differences between the stands"), 1, clusters)
    groups = sum(own.groups if own else 1 for _, own in strata)
    return Variance(of, tr("{0}, within each stand").format(formulas[0].name), groups, clusters)
