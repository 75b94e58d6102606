"""Simulated populations: positions, marks and a proxy."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Labels, as_points, as_values
from ..data.grid import Bounds
from ..data.survey import Survey
from ..errors import InputError
from ..language import tr
from ..prediction.sample import as_text
from ..progress import Progress, part, silent
from ..sampling import Design
from .fields import RandomField
from .patterns import UNIT_SQUARE, Pattern, simulate_points

_PROXY_FLOOR = 0.1  # standard deviations above zero: every tree keeps a chance of selection


class Surface(IntEnum):
    """The test surfaces of Fattorini et al. (2019), section 6.1. Each rises from 0 to 10."""

    F1 = 0
    F2 = 1
    F1_PRINTED = 2

    def at(self, xy: ArrayLike, bounds: Bounds = UNIT_SQUARE) -> Floats:
        """The marks at the positions, with `bounds` taken as the unit square.

        F1 = 10·sin(3x)·sin²(3y) is the surface behind the paper's tables; its text squares the
        product once more. F2 = 5·xy, plus 5 in the upper right quadrant.
        """
        points = as_points(xy)
        x = (points[:, 0] - bounds.left) / bounds.width
        y = (points[:, 1] - bounds.bottom) / bounds.height
        if self == Surface.F2:
            return 5.0 * x * y + np.where(np.minimum(x, y) >= 0.5, 5.0, 0.0)
        hill = np.sin(3 * x) * np.sin(3 * y) ** 2
        return 10 * (hill if self == Surface.F1 else hill**2)


@dataclass(frozen=True, eq=False)
class Population:
    """A survey table in which every point has a position and a mark.

    The four attributes are columns of `survey`.

    Args:
        xy: Positions as (points, 2), in planar units.
        marks: The true value at each point, in any unit.
        proxies: A column for each proxy; None if there is none.
        groups: A label, such as the species, for each point.

    Example:
        >>> population = Population([[0, 0], [5, 0]], [21.5, 18.0], proxies=[30, 22])
        >>> population.survey.proxies.tolist()
        [[30.0], [22.0]]
    """

    xy: Floats
    marks: Floats
    proxies: Floats | None = None
    groups: Labels | None = None
    survey: Survey = field(init=False, repr=False)

    def __post_init__(self) -> None:
        xy = as_points(self.xy)
        marks = as_values(self.marks, len(xy), tr("measured values"))
        survey = Survey(marks, xy, proxies=self.proxies, groups=self.groups)
        if survey.groups is not None:
            survey.groups = as_text(survey.groups, len(survey))
        object.__setattr__(self, "survey", survey)
        object.__setattr__(self, "xy", survey.xy)
        object.__setattr__(self, "marks", survey.marks)
        object.__setattr__(self, "proxies", survey.proxies if survey.proxies.shape[1] else None)
        object.__setattr__(self, "groups", survey.groups)

    def __len__(self) -> int:
        return len(self.xy)


def check_design(population: Population, design: Design) -> None:
    """Refuse a population too small to study, or a design that belongs to other points."""
    if len(population) < 2:
        raise InputError(
            tr("The population has fewer than 2 points."), tr("Give a whole stand of points.")
        )
    if not np.array_equal(getattr(design, "xy", ()), population.xy):
        raise InputError(
            tr("The design is not fitted to this population."),
            tr("Call its fit method with the population's positions."),
        )


def simulate_population(
    size: int,
    pattern: Pattern,
    surface: Surface | RandomField,
    rng: np.random.Generator,
    bounds: Bounds = UNIT_SQUARE,
    proxy_correlation: float | None = None,
    progress: Progress = silent,
) -> Population:
    """Scatter `size` points and mark them from a test surface or a random field.

    Args:
        size: The number of points.
        pattern: How they lie.
        surface: What gives them their marks.
        rng: The source of random numbers.
        bounds: The rectangle, in any planar unit.
        proxy_correlation: From -1 to 1, to add a proxy as `simulate_proxy` does.
        progress: Called with the share of the work that is done.

    Example:
        >>> len(simulate_population(50, Pattern.RANDOM, Surface.F1, np.random.default_rng(1)))
        50
    """
    xy = simulate_points(pattern, size, rng, bounds, part(progress, 0, 0.2))
    if isinstance(surface, RandomField):
        marks = surface.simulate(xy, rng, part(progress, 0.2, 1))
    else:
        marks = Surface(surface).at(xy, bounds)
    if proxy_correlation is None:
        return Population(xy, marks)
    return Population(xy, marks, simulate_proxy(marks, proxy_correlation, rng))


def simulate_proxy(marks: ArrayLike, correlation: float, rng: np.random.Generator) -> Floats:
    """A variable whose Pearson correlation with the marks is exactly `correlation`.

    It mixes the marks with white noise made orthogonal to them, and has their standard deviation.
    It has their mean too, unless it must be raised to stay positive and serve as a size measure.

    Args:
        marks: Three or more values that vary.
        correlation: From -1 to 1.
        rng: The source of random numbers.
    """
    values = np.asarray(marks, dtype=float)
    if not -1 <= correlation <= 1:
        raise InputError(
            tr("The predictor's correlation is {0}.").format(correlation),
            tr("Give a number from -1 to 1."),
        )
    if len(values) < 3 or np.ptp(values) == 0:
        raise InputError(
            tr("A correlated predictor needs at least three points, with values that vary."),
            tr("Simulate more points or a larger sill, or leave the correlation empty."),
        )
    signal = (values - values.mean()) / values.std()
    noise = rng.standard_normal(len(values))
    noise -= noise.mean() + signal * np.mean(signal * noise)
    mixed = correlation * signal + math.sqrt(1 - correlation**2) * noise / noise.std()
    proxy = values.mean() + values.std() * mixed
    return proxy + max(0.0, _PROXY_FLOOR * values.std() - proxy.min())
