"""A layer and the fields that the user chose, as a survey table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.data.ids import unify_ids
from ....core.data.survey import Survey
from ....core.data.variables import Quantity, Variable
from ....core.errors import InputError
from ....core.language import tr
from ....core.progress import Progress
from ....gis.read.points import PointLayer
from ..counted import read_counted
from ..meaning import decision
from ..run import Run
from . import screening
from .draw import DENSITY, PI, Draw, draw_fields, find_draw, renamed_design

_LABEL_PARAMETERS = {
    "groups": "GROUP",
    "plots": "PLOT",
    "clusters": "CLUSTER",
    "strata": "STRATUM",
    "domains": "DOMAIN",
}
"""The parameter that names the field for each of the survey's labels."""

_EXTRA_MARKS = 0.1
"""A crew may measure a few trees beyond the draw. With a larger share, the marks are not its."""


@dataclass(frozen=True)
class SurveyFields:
    """The fields of a layer that become the survey's columns."""

    mark: str
    proxies: Sequence[str] = ()
    labels: dict[str, str] = field(default_factory=dict)
    """The field for each of the survey's labels that has one, as in {"groups": "species"}."""
    further: Sequence[str] = ()
    """More measured values."""

    @classmethod
    def of(cls, run: Run) -> SurveyFields:
        """The fields in `MARK`, `PROXY`, `GROUP` and the like, as far as the algorithm has them."""
        labels = {
            column: run.text(name) for column, name in _LABEL_PARAMETERS.items() if run.given(name)
        }
        mark = run.text("MARK")
        further = [name for name in run.fields("MARKS") if name.lower() != mark.lower()]
        return cls(mark, run.fields("PROXY"), labels, further)

    @property
    def marks(self) -> list[str]:
        """All the measured values."""
        return [self.mark, *self.further]

    @property
    def known(self) -> list[str]:
        """All but the marks: what is known of the unmeasured rows too."""
        return [*self.proxies, *self.labels.values()]


@dataclass(frozen=True)
class SurveyLayer:
    """A survey with the layer that it was read from, row for row."""

    layer: PointLayer
    survey: Survey
    fields: SurveyFields
    draw: Draw
    probability_field: str
    """The user's, or else the draw's; "" if the probabilities are taken as equal."""
    outliers: Flags
    """The marks that the log has named as doubtful."""
    bands: Sequence[str] = ()
    """The names of the rasters' bands, which follow the fields among the survey's proxies."""
    further_outliers: Sequence[Flags] = ()
    """As `outliers`, for each further value."""

    @property
    def variable(self) -> Variable:
        """What the mark is."""
        return self.survey.variables[0]

    def each_value(self) -> list[SurveyLayer]:
        """One for the mark and one for each further value, as if that alone had been read."""
        return [
            replace(
                self,
                survey=self.survey.of_variable(index),
                fields=replace(self.fields, mark=self.fields.marks[index], further=()),
                outliers=outliers,
                further_outliers=(),
            )
            for index, outliers in enumerate([self.outliers, *self.further_outliers])
        ]

    @property
    def proxy_names(self) -> list[str]:
        """A name for each of the survey's proxies."""
        return [*self.fields.proxies, *self.bands]

    @property
    def usable(self) -> Flags:
        """The rows with both a position and a mark, or any further value."""
        return np.isfinite(self.survey.values).any(axis=1) & self.survey.located


def read_survey(
    run: Run,
    progress: Progress,
    fields: SurveyFields | None = None,
    at_least: int = 2,
    drawn: Sequence[str] = (PI, DENSITY),
    selected_only: bool = False,
    sample_only: bool = False,
    positions: bool = True,
) -> SurveyLayer:
    """Read and screen `INPUT`, with `MEASURED` and `PROBABILITY`, less the rows not `COUNTED`.

    Args:
        fields: By default those that the algorithm's parameters name.
        at_least: How many rows must have a mark, and a position if those are needed.
        drawn: The kinds of drawn probability to take when `PROBABILITY` is empty.
        selected_only: Whether to strike out the marks of rows that the draw did not select.
        sample_only: Whether the proxies of the unmeasured rows play no part.
        positions: Whether only rows with a position are of use. If not, `INPUT` may be a table.
    """
    fields = fields or SurveyFields.of(run)
    given = run.text("PROBABILITY")
    recorded = draw_fields(run.source("INPUT").fields().names())
    wanted = [*fields.marks, given, *fields.known, *recorded]
    layer = read_counted(run, wanted, progress, run.text("MEASURED"), positions, only=True)

    marks, *further = (_read_marks(run, layer, name, at_least, positions) for name in fields.marks)
    draw = find_draw(layer, ~np.isnan(marks), given, drawn)
    probability = given or _drawn_probability(run, draw, marks, selected_only)
    if drawn and not (given or draw.proven):
        _warn_if_renamed(run, layer)
    selected = layer.holds
    if selected_only:
        selected = _selection(run, layer, draw, fields.mark, marks, bool(probability))
    measured = ~np.isnan([marks, *further]).all(axis=0)

    probabilities = _probabilities(layer, probability, measured) if probability else None
    survey = survey_of(run, layer, fields, marks, measured if sample_only else None).replace(
        probabilities=probabilities,
        selected=selected,
        further=np.column_stack(further) if further else None,
        variables=_variables(run, fields),
    )
    screening.warn_about_repeats(run, layer, survey)
    outliers, *others = (
        screening.warn_about_outliers(run, layer, name, survey.of_variable(index))
        for index, name in enumerate(fields.marks)
    )
    return SurveyLayer(layer, survey, fields, draw, probability, outliers, further_outliers=others)


def _read_marks(run: Run, layer: PointLayer, name: str, at_least: int, positions: bool) -> Floats:
    marks = screening.read_numbers(run, layer, name, layer.holds)
    if layer.holds is not None:
        marks[~layer.holds] = np.nan
    usable = ~np.isnan(marks) & (layer.located | (not positions))
    _check_size(run, layer, name, int(usable.sum()), at_least)
    screening.warn_about_empty_marks(run, layer, name, marks)
    return marks


def _variables(run: Run, fields: SurveyFields) -> list[Variable]:
    """What the marks are, which the log says too."""
    variables = [run.variable(name) for name in fields.marks]
    for variable in variables:
        if variable.kind is not Quantity.UNKNOWN:
            run.log.info(decision(variable))
    if run.meaning().mixed:
        run.log.flag(
            "mixed-units",
            tr(
                "Some rows are recorded as per hectare and others as per acre. Unless you have "
                "converted them, the result is wrong: work out all plot values in the same units."
            ),
        )
    return variables


def survey_of(
    run: Run,
    layer: PointLayer,
    fields: SurveyFields,
    marks: Floats,
    needed: Flags | None = None,
    sample: Survey | None = None,
) -> Survey:
    """The layer's positions, screened proxies and labels, beside `marks`.

    Args:
        layer: Read with `fields.known`.
        needed: The rows whose proxies the run uses (default: all).
        sample: For a layer to predict at: the measured rows, by which its proxies are judged.
    """
    needed = np.ones(len(layer), dtype=bool) if needed is None else needed
    proxies = np.empty((len(layer), len(fields.proxies)))
    for index, name in enumerate(fields.proxies):
        values = screening.read_numbers(run, layer, name, needed)
        evidence = (values, marks) if sample is None else (sample.proxies[:, index], sample.marks)
        proxies[:, index] = screening.screen_zeros(run, layer, name, values, needed, evidence)
    labels: dict[str, Any] = {column: layer.labels(name) for column, name in fields.labels.items()}
    if "plots" in labels:
        labels["plots"] = unify_ids(labels["plots"], layer.xy)
    return Survey(marks, layer.xy, proxies=proxies, **labels)


def _check_size(run: Run, layer: PointLayer, mark: str, count: int, at_least: int) -> None:
    if count < at_least:
        remedy = tr("Choose the field that holds the measurements, or measure more points.")
        if layer.holds is not None:
            remedy += " " + tr("Check {0} too.").format(run.label("MEASURED"))
        raise InputError(
            tr('Too few measured points: "{0}" has {1}, and at least {2} are needed.').format(
                mark, count, at_least
            ),
            remedy,
        )


def _drawn_probability(run: Run, draw: Draw, marks: Floats, selected_only: bool) -> str:
    """The draw's field of probabilities, if the marks are those of its sample."""
    if not draw.proven:
        return ""
    measured = ~np.isnan(marks)
    if draw.selected is not None and not selected_only:
        extra = int((measured & ~draw.selected).sum())
        if extra > _EXTRA_MARKS * measured.sum():
            run.log.info(
                tr(
                    'The drawn probabilities "{0}" are not used: {1:,} of the measured rows are '
                    'not in that sample. To use only the sample, set {2} to "{3}" = 1.'
                ).format(draw.probability, extra, run.label("MEASURED"), draw.selection)
            )
            return ""
    run.log.info(
        tr('The sample was drawn with the probabilities in "{0}", so these are used.').format(
            draw.probability
        )
    )
    return draw.probability


def _warn_if_renamed(run: Run, layer: PointLayer) -> None:
    if name := renamed_design(layer):
        run.log.flag(
            "draw-renamed",
            tr(
                '"{0}" shows that the sample was drawn with DesignMap, but its fields have other '
                "names, so all probabilities are taken as equal. Join them without a prefix, "
                "or set {1}."
            ).format(name, run.label("PROBABILITY")),
        )


def _selection(
    run: Run, layer: PointLayer, draw: Draw, mark: str, marks: Floats, weighted: bool
) -> Flags | None:
    """The rows that were drawn. If `weighted` by π, other rows' `marks` are struck out in place."""
    if draw.selected is None:
        return layer.holds
    extra = ~np.isnan(marks) & ~draw.selected
    kept = layer.holds is not None or not weighted
    wording = tr('There is a measurement, although "{field}" is 0, in {rows}.') + " "
    if kept:
        wording += tr('They count as sampled. To leave them out, set {setting} to "{field}" = 1.')
    else:
        wording += tr("They were not drawn, so these measured values are not used.")
    layer.flag("not-drawn", extra, wording, draw.selection, setting=run.label("MEASURED"))
    if kept and extra.any():
        return layer.holds
    marks[extra] = np.nan
    if layer.holds is None:
        screening.warn_unmeasured(run, layer, mark, draw.selected & np.isnan(marks))
    return draw.selected


def _probabilities(layer: PointLayer, name: str, measured: Flags) -> Floats:
    values = layer.numbers(name, measured)
    cause = tr('The probability "{field}" is missing, zero or negative in the measured {cells}.')
    remedy = tr(
        "Give every measured row the positive probability that it was drawn with, or leave out "
        "the rows that were not drawn."
    )
    layer.refuse(measured & ~(values > 0), cause, remedy, name)
    return values
