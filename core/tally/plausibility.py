"""What trees and stands can measure, by which a wrong unit shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats, Ints, Labels
from ..data.ids import distinct
from ..prediction.trend.outliers import extreme_marks
from .repeats import mixed
from .units import HECTARE, Units

_THICKEST_TREE = 12.0
"""Metres: the stoutest tree known is a little under this."""

_RARE_DIAMETERS = (0.01, 3.0)
"""Metres. Few trees are above the second, and few tallies have their median below the first."""

_THICKEST_MEDIAN = 1.2
"""Metres: above old growth, and below the thinnest timber stand's millimetres read as cm."""

_TALLEST_TREE = 120.0
"""Metres: the tallest tree known is a little under this."""

_NINES = (99, 99.9, 99.99)
"""Codes for "missing" that could be a tree's height, unlike 999."""

_FAR_TALLER = 1.5
"""Times the tallest other tree. Several trees of just one height do not stand out so far."""

_USUAL_SLENDERNESS = (20, 300)
"""A stand's median height over diameter, in one unit. Mixed-up units move it 4 to 100 times."""

_USUAL_BASAL = (0.5, 250.0)
"""m²/ha, of the median plot with trees: from a thicket to all but the redwoods."""

_MOST_STEMS = 30_000
"""A hectare, of the median plot. Only seedlings stand closer."""

_PLOT_AREAS = (0.99, 1e6)
"""m²: from a quadrat for seedlings to twice the largest research plots."""

_TYPICAL_SLENDERNESS = 75
"""Height over diameter, as for a tree of 30 m and 40 cm."""

_FORM_FACTORS = (0.1, 1.2)
"""A stem's share of its cylinder. Timber alone has about 0.3, and a stem with its branches 0.7."""

_SHORTEST_CYLINDER = 8.0
"""Metres. Much of a shorter tree is below breast height, where it is thicker."""

_UNKNOWN_HEIGHT = 3
"""A tree's height is within this factor of what the typical slenderness gives."""

_FEWEST_OF_A_SPECIES = 3
"""Fewer trees may all be just over the limit of merchantable size."""

_SLIP = 6
"""A value this many times its neighbours' by diameter has lost a decimal point, or worse."""

_BROKEN = 30
"""Breaks and rot can leave a tree little of its volume, so a low value must be this far off."""

_SLIP_DEVIATIONS = 6
"""Robust standard deviations: a value that scatters widely anyway shows no slips."""

_SMALL_SHARE = 0.25  # of the values: the smallest, whose ratios are not judged
_MAD_IN_SD = 0.6745  # the median absolute value of a standard normal variable
_FEWEST_VALUES = 8  # for a median that a slip or two do not move
_MOST_FITTED = 20_000  # trees; more would only take longer
_SIZE_CLASSES = 20  # at most, for the curve of values by diameter

_RARE = 0.05
"""More odd values than this share (or than two) are a trait of the column."""

_STRAY_ZEROS = 0.01
"""Up to this share, zeros among complete heights are not the crew's way to write "not measured"."""

_SAME_FACTOR = 0.2
"""A tally's own factors may differ from ours by this share."""

_MARGIN_SHARE = 0.01
_MARGIN = 0.05
"""Metres. With `_MARGIN_SHARE`, what rounding adds to the distance of a borderline tree."""


def impossible_diameters(diameters: Floats, units: Units) -> Flags:
    """Where no tree has such a diameter."""
    return (diameters < 0) | (diameters * units.diameter > _THICKEST_TREE)


def unlikely_diameters(diameters: Floats, units: Units) -> Flags:
    """The very thick trees, and half of all if the median is out of the ordinary."""
    metres = np.where(diameters > 0, diameters * units.diameter, np.nan)
    thinnest, thickest = _RARE_DIAMETERS
    median = _median(metres)
    if median < thinnest:
        return metres < thinnest
    return metres > (_THICKEST_MEDIAN if median > _THICKEST_MEDIAN else thickest)


def giant_diameters(diameters: Floats) -> Flags:
    """The trees that are far thicker than all others, as after a lost decimal point."""
    sizes = np.where(diameters > 0, diameters, np.nan)
    return extreme_marks(sizes) & (sizes > np.nanmean(sizes))


def impossible_heights(heights: Floats, units: Units) -> Flags:
    """Where no tree has such a height."""
    return (heights < 0) | (heights * units.height > _TALLEST_TREE)


def coded_heights(heights: Floats) -> Flags:
    """Where 99 means "not measured": several trees have it, and all others are far shorter."""
    nines = np.isin(heights.round(2), _NINES)
    others = heights[~nines & (heights > 0)]
    apart = len(others) > 0 and _FAR_TALLER * others.max() < min(_NINES)
    return nines & (apart and nines.sum() > 1)


def zeros_mean_unmeasured(heights: Floats) -> bool:
    """Whether the stems' heights of 0 are a code: they are many, or other heights are empty."""
    return bool((heights == 0).sum() > _STRAY_ZEROS * len(heights) or np.isnan(heights).any())


def mismatched_heights(diameters: Floats, heights: Floats, units: Units) -> Flags:
    """The trees that are far too slender or squat, if most are."""
    slenderness = heights * units.height / (diameters * units.diameter)
    least, most = _USUAL_SLENDERNESS
    median = _median(slenderness)
    return ((slenderness < least) & (median < least)) | ((slenderness > most) & (median > most))


def likeliest_units(diameters: Floats, heights: Floats, choices: Sequence[Units]) -> Units:
    """The units in which the trees are most ordinarily slender; without heights, the first."""
    ratio = _median(heights / diameters)
    if not ratio > 0:
        return choices[0]
    slenderness = np.array([ratio * units.height / units.diameter for units in choices])
    return choices[int(np.argmin(np.abs(np.log(slenderness / _TYPICAL_SLENDERNESS))))]


def unlikely_values(diameters: Floats, values: Floats) -> Flags:
    """The few values, such as volumes, that are negative or far from those of trees as thick.

    Args:
        diameters: NaN in the rows that are no stem.
        values: NaN where there is none.
    """
    known = ~np.isnan(diameters + values)
    positive = known & (values > 0)
    most = max(2, _RARE * known.sum())
    odd: Flags = known & (values < 0)
    if odd.sum() > min(most, positive.sum() / 2):  # a change, which may have either sign
        return np.zeros(len(values), dtype=bool)
    if positive.sum() < _FEWEST_VALUES:
        return odd
    sizes = np.log(diameters[positive])
    amounts = np.log(values[positive])
    step = len(sizes) // _MOST_FITTED + 1
    expected = _median_curve(sizes[::step], amounts[::step], sizes)
    residuals = amounts - expected
    scatter = _SLIP_DEVIATIONS * np.median(np.abs(residuals[::step])) / _MAD_IN_SD
    # Near the limit of merchantable size, volumes are tiny and their ratios say nothing.
    matters = np.maximum(amounts, expected) > np.quantile(amounts[::step], _SMALL_SHARE)
    high = residuals > max(np.log(_SLIP), scatter)
    low = residuals < -max(np.log(_BROKEN), scatter)
    far = matters & (high | low)
    odd[positive] = far & (far.sum() <= most)
    return odd


def unlikely_volumes(
    diameters: Floats, heights: Floats, volumes: Floats, species: Labels | None, units: Units
) -> Flags:
    """The trees that hold more than their cylinder, and the species that all hold far too little.

    One tree may hold little, if it is rotten or barely merchantable. NaN is what is not known.
    """
    unknown = np.isnan(heights)
    guesses = _TYPICAL_SLENDERNESS * diameters * units.diameter / units.height
    heights = np.where(unknown, guesses, heights)
    leeway = np.where(unknown, _UNKNOWN_HEIGHT, 1)
    least, most = _FORM_FACTORS
    tall = np.maximum(heights * leeway, _SHORTEST_CYLINDER / units.height)
    too_much = volumes > most * units.cylinders(diameters, tall)
    enough = volumes >= least * units.cylinders(diameters, heights / leeway)
    positive = volumes > 0
    codes = _codes(species, len(volumes))
    judged = np.bincount(codes, positive) >= min(_FEWEST_OF_A_SPECIES, positive.sum())
    too_little = judged & (np.bincount(codes, enough) == 0)
    return too_much | (too_little[codes] & positive)


def doubtful_zeros(
    diameters: Floats, volumes: Floats, species: Labels | None
) -> tuple[Flags, bool]:
    """Volumes of 0 in trees that are thicker than some of their species with a volume.

    Returns:
        Those trees, unless they are as few as culls are. And whether 0 must mean "not measured":
        most such trees have it, and no cell is empty.
    """
    codes = _codes(species, len(volumes))
    thinnest = np.full(codes.max() + 1, np.inf)
    np.minimum.at(thinnest, codes[volumes > 0], diameters[volumes > 0])
    large = (diameters >= thinnest[codes]) & ~np.isnan(volumes)
    zeros = large & (volumes == 0)
    has_gaps = np.isnan(volumes[~np.isnan(diameters)]).any()
    if has_gaps or zeros.sum() <= large.sum() / 2:
        return zeros & (zeros.sum() > _RARE * large.sum()), False
    return volumes == 0, True


def _codes(species: Labels | None, count: int) -> Ints:
    return np.zeros(count, dtype=np.intp) if species is None else distinct(species)[1]


def _median_curve(x: Floats, y: Floats, at: Floats) -> Floats:
    """A line through the medians of classes of x, and beyond them with the overall slope."""
    count = int(np.clip(len(x) // _FEWEST_VALUES, 2, _SIZE_CLASSES))
    classes = np.array_split(np.argsort(x), count)
    knots, levels = np.array([(np.median(x[rows]), np.median(y[rows])) for rows in classes]).T
    slope = (levels[-1] - levels[0]) / (knots[-1] - knots[0]) if knots[-1] > knots[0] else 0
    return np.interp(at, knots, levels) + slope * (at - np.clip(at, knots[0], knots[-1]))


def falls_with_diameter(plots: Ints, diameters: Floats, sizes: Floats) -> bool:
    """Whether, in the plots with several sizes, the largest has thinner trees than the least."""
    nested = mixed(plots, sizes)
    largest = nested & (sizes == sizes[nested].max(initial=-np.inf))
    least = nested & (sizes == sizes[nested].min(initial=np.inf))
    return _median(diameters[largest]) < _median(diameters[least])


def factors_differ(ours: Floats, theirs: Floats) -> bool:
    """Whether two sets of tree factors differ by more than a unit, slope and rounding explain."""
    ratios = ours / theirs
    return bool(np.ptp(np.quantile(ratios, [0.05, 0.95])) > _SAME_FACTOR * np.median(ratios))


def impossible_areas(areas: Floats, units: Units) -> Flags:
    """Where no plot has such an area, as when hectares are given for square metres."""
    least, most = _PLOT_AREAS
    return (areas * units.plot_area < least) | (areas * units.plot_area > most)


def unlikely_stocking(stems: Floats, basal: Floats, units: Units) -> bool:
    """Whether the median plot with trees is far denser or emptier than forests are."""
    stocked = stems > 0
    per_hectare = HECTARE / units.area
    least, most = _USUAL_BASAL
    basal_area = _median(basal[stocked]) * units.length**2 * per_hectare
    crowded = _median(stems[stocked]) * per_hectare > _MOST_STEMS
    return basal_area < least or basal_area > most or crowded


def beyond_reach(distances: Floats, radii: Floats, units: Units) -> Flags:
    """Where a tree stands outside its circle, by more than rounding explains."""
    return distances > radii * (1 + _MARGIN_SHARE) + _MARGIN / units.length


def _median(values: Floats) -> float:
    """That of the known values; NaN if there are none."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan
