"""`INPUT` and `MARK` for the algorithms that need every mark, and their per-point output."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...core.arrays import Floats
from ...core.data.survey import Survey
from ...core.data.variables import Variable
from ...core.language import tr
from ...core.progress import Progress
from ...gis.read.points import PointLayer
from ...gis.style.signed import signed_style
from ...gis.style.styling import point_style, style_choice
from ...gis.write.columns import Column
from ...gis.write.points import write_points
from ...report import palettes
from . import parameters as p
from .design_block import known_numbers, on_rows
from .mapping import warn_about_empty_proxies
from .run import Run
from .survey.reader import SurveyFields, survey_of
from .survey.screening import warn_about_outliers


class Result(NamedTuple):
    """A field with a value for each located row. Without a `palette` it is styled around zero."""

    variable: Variable
    values: Floats
    palette: Sequence[str] | None = palettes.ERRORS


def without_unit(mark: Variable, name: str, part: str) -> Variable:
    """A figure about the mark, such as a variance or a share, that does not have its unit."""
    return replace(mark.error(name, part), unit="")


def census_parameters() -> list[Any]:
    return [
        p.point_layer(
            "INPUT",
            tr("Stand with all values known"),
            tr("An old census, trees found by laser scanning, or a simulated population."),
        ),
        p.field(
            "MARK",
            tr("True value"),
            tr("The value that a survey would measure, known here for every point."),
            optional=False,
        ),
    ]


def read_census(
    run: Run, fields: SurveyFields, others: Sequence[str], progress: Progress
) -> tuple[PointLayer, Survey]:
    """The layer, read with `others` of its fields too, and its rows that have a position."""
    layer = run.points("INPUT", [fields.mark, *others, *fields.known], progress)
    remedy = tr('Filter those rows out. To map a partly measured stand, use "Predict at points".')
    marks = known_numbers(run, layer, fields.mark, layer.located, remedy)
    survey = survey_of(run, layer, fields, marks, layer.located)
    warn_about_empty_proxies(run, layer, fields, survey, layer.located)
    warn_about_outliers(run, layer, fields.mark, survey)
    return layer, survey.subset(layer.located)


def write_results(
    run: Run, layer: PointLayer, results: Sequence[Result], shown: str, title: str, step: Progress
) -> None:
    """Write `OUTPUT`, with a style for each field; the one named `shown` comes first."""
    columns = [Column.of(each, on_rows(values, layer.located)) for each, values, _ in results]
    names = write_points(run.outputs, "OUTPUT", layer, columns, step)
    styles = {
        variable.heading: signed_style(names[variable.name], values)
        if palette is None
        else point_style(names[variable.name], values, palette)
        for variable, values, palette in sorted(results, key=lambda r: r.variable.name != shown)
    }
    run.outputs.present("OUTPUT", title, style_choice(styles))
