"""The survey table: what is known of each tree or plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Ints, Labels
from ..errors import InputError
from ..language import tr
from .variables import UNNAMED, Variable

_COLUMNS = (
    "marks",
    "xy",
    "probabilities",
    "proxies",
    "selected",
    "groups",
    "plots",
    "clusters",
    "stands",
    "strata",
    "domains",
    "further",
    "classes",
)
_UNKNOWN = {"probabilities": np.nan, "selected": False}


class Survey:
    """A row for each tree or plot: the whole list, or the sample alone.

    Only the marks are required. A number that is not known is NaN, and a label that is not known
    is "". Prediction, estimation and simulation all start from this table.

    Args:
        marks: The measured value, in any unit; NaN where the row was not measured.
        xy: Positions as (rows, 2), in planar units. By default no row has one.
        probabilities: The inclusion probability π. For plots in an area it is the sampling
            density, in plots per square unit of `xy`. None means equal.
        proxies: What is known of unmeasured rows too, as (rows, proxies) or one column.
        selected: True for the rows that were drawn. None means those with a mark.
        groups: The species, or another label whose rows share a trend.
        plots: The plot that each tree stands in.
        clusters: The cluster that each plot was drawn in.
        stands: The stand that each row lies in.
        strata: The stratum that each row was drawn in.
        domains: The part of the population that each row counts towards.
        further: More measured values, as (rows, values) or one column.
        variables: What the marks are, and then each of the `further` values. It may be left out.
        classes: Class predictors, such as forest type, as (rows, predictors) or one column. They
            are all text, or all numbers.

    Example:
        >>> survey = Survey([21.5, np.nan, 18.0], proxies=[30, 24, 22], plots=["A", "A", "B"])
        >>> survey.subset(survey.measured).plots.tolist()
        ['A', 'B']
    """

    def __init__(
        self,
        marks: ArrayLike,
        xy: ArrayLike | None = None,
        *,
        probabilities: ArrayLike | None = None,
        proxies: ArrayLike | None = None,
        selected: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        plots: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        stands: ArrayLike | None = None,
        strata: ArrayLike | None = None,
        domains: ArrayLike | None = None,
        further: ArrayLike | None = None,
        variables: Sequence[Variable] = (),
        classes: ArrayLike | None = None,
    ) -> None:
        self.marks: Floats = np.atleast_1d(np.asarray(marks, dtype=float))
        count = len(self.marks)
        _check_rows(self.marks, count, tr("marks"))
        self.xy: Floats = _positions(xy, count)
        self.proxies: Floats = as_proxies(proxies, count)
        self.probabilities: Floats | None = _column(
            probabilities, count, tr("probabilities"), float
        )
        self.selected: Flags | None = _column(selected, count, tr("selection flags"), bool)
        self.groups: Labels | None = _column(groups, count, tr("groups"))
        self.plots: Labels | None = _column(plots, count, tr("plots"))
        self.clusters: Labels | None = _column(clusters, count, tr("clusters"))
        self.stands: Labels | None = _column(stands, count, tr("stands"))
        self.strata: Labels | None = _column(strata, count, tr("strata"))
        self.domains: Labels | None = _column(domains, count, tr("domains"))
        self.further: Floats = as_proxies(further, count)
        self.variables = tuple(variables) or (UNNAMED,) * (1 + self.further.shape[1])
        if len(self.variables) != 1 + self.further.shape[1]:
            raise InputError(
                tr("The survey has {0} variables.").format(len(self.variables)),
                tr("Give one for the marks, and one for each further value."),
            )
        self.classes: Labels = _classes(classes, count)

    def __len__(self) -> int:
        return len(self.marks)

    @property
    def measured(self) -> Flags:
        """The rows with a mark."""
        return np.isfinite(self.marks)

    @property
    def located(self) -> Flags:
        """The rows with a position."""
        return np.isfinite(self.xy[:, 0]) & np.isfinite(self.xy[:, 1])

    @property
    def values(self) -> Floats:
        """The marks and the further values, as (rows, variables)."""
        return np.column_stack([self.marks, self.further])

    def of_variable(self, index: int) -> Survey:
        """The same rows with one of the `variables` alone, as their marks."""
        marks = self.further[:, index - 1].copy() if index else self.marks
        return self.replace(marks=marks, further=None, variables=[self.variables[index]])

    def columns(self) -> dict[str, Any]:
        """Every column, by the name that the constructor gives it."""
        return {name: getattr(self, name) for name in _COLUMNS}

    def subset(self, rows: Ints | Flags) -> Survey:
        """Some of the rows, chosen by their numbers or by a flag for each."""
        columns = self.columns()
        for name, values in columns.items():
            columns[name] = None if values is None else values[rows]
        return Survey(**columns, variables=self.variables)

    def replace(self, **columns: Any) -> Survey:
        """The same rows with other `columns`, as in `survey.replace(proxies=None)`."""
        return Survey(**{**self.columns(), "variables": self.variables, **columns})

    def followed_by(self, places: Survey) -> Survey:
        """These rows, and then unmeasured `places` with the same proxies, groups and plots."""
        columns = self.columns()
        places = places.replace(
            further=np.full((len(places), self.further.shape[1]), np.nan), variables=()
        )
        if self.classes.shape[1] and not places.classes.shape[1]:
            unknown = np.nan if self.classes.dtype.kind == "f" else ""
            places = places.replace(classes=np.full((len(places), self.classes.shape[1]), unknown))
        for name, own in columns.items():
            theirs = getattr(places, name)
            if own is not None and theirs is None:
                theirs = np.full(len(places), _UNKNOWN.get(name, ""))
            columns[name] = None if own is None else np.concatenate([own, theirs])
        return Survey(**columns, variables=self.variables)


def as_proxies(proxies: ArrayLike | None, count: int) -> Floats:
    """Proxies as a (count, p) array; None gives p = 0."""
    table = np.empty((count, 0)) if proxies is None else np.asarray(proxies, dtype=float)
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or len(table) != count:
        raise InputError(
            tr("The proxies have the shape {0}.").format(table.shape),
            tr("Give a row for each of the {0} points.").format(count),
        )
    return table


def _classes(classes: ArrayLike | None, count: int) -> Labels:
    table = np.empty((count, 0)) if classes is None else np.asarray(classes)
    table = table[:, None] if table.ndim == 1 else table
    for column in table.T:
        _check_rows(column, count, tr("classes"))
    return table.astype(float if table.dtype.kind in "biuf" else str, copy=False)


def _positions(xy: ArrayLike | None, count: int) -> Floats:
    points = np.full((count, 2), np.nan) if xy is None else np.asarray(xy, dtype=float)
    if points.shape != (count, 2):
        raise InputError(
            tr("The positions have the shape {0}.").format(points.shape),
            tr("Give one row of x and y for each of the {0} points.").format(count),
        )
    return points


def _column(values: ArrayLike | None, count: int, name: str, kind: type | None = None) -> Any:
    if values is None:
        return None
    column: Labels = np.asarray(values, dtype=kind)
    _check_rows(column, count, name)
    return column


def _check_rows(column: Labels, count: int, name: str) -> None:
    if column.shape != (count,):
        raise InputError(
            tr("The {0} do not have one entry for each of the {1} rows.").format(name, count),
            tr("Give them in the same order and number as the marks."),
        )
