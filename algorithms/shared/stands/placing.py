"""Measured plots set against the boundary and its stands."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Flags, Floats, Ints, Labels
from ....core.data.ids import distinct, match_ids
from ....core.data.stands import NOWHERE, stand_title
from ....core.data.survey import Survey
from ....core.errors import InputError
from ....core.estimation.drawn import planned_in
from ....core.estimation.evenness import renamed_stands
from ....core.language import tr
from ....core.progress import Progress, part
from ....core.wording import listing
from ....gis.crs.densities import densities_in_plane
from ....gis.read.boundary import Boundary
from ....gis.read.stands import StandLayer
from ..run import Run
from ..survey.draw import DENSITY
from ..survey.reader import SurveyFields, SurveyLayer, read_survey
from ..survey.screening import warn_unmeasured
from .drawn import AREA, PLANNED, has_fixed_size, with_lost_plots

_AGREEMENT = 0.5
"""If more of the plots lie in the stand that they name, it is those stands that they mean."""


@dataclass(frozen=True)
class PlacedPlots:
    """The plots that count, and where they lie.

    Attributes:
        sample: All plots, as they were read.
        boundary: The polygons.
        inside: Which of all plots lie in them.
        survey: Those plots, with densities per square unit of the plane. Its strata are the stands
            that the layer says they were drawn in.
        stands: The boundary as stands; None if it is one area.
        numbers: The stand of each plot in the `survey`.
        in_own_stands: Whether these are the stands that the plots name.
        disturbed: The stands that have lost a plot that was drawn in them, or gained another's.
    """

    sample: SurveyLayer
    boundary: Boundary
    inside: Flags
    survey: Survey
    stands: StandLayer | None = None
    numbers: Ints | None = None
    in_own_stands: bool = False
    disturbed: Flags | bool = False


def read_plots(run: Run, progress: Progress) -> SurveyLayer:
    """`INPUT`, with its own field for the stand if that is called as `STAND` is."""
    fields = SurveyFields.of(run)
    stand = run.text("STAND")
    if stand and run.source("INPUT").fields().lookupField(stand) >= 0 and stand.lower() != "fid":
        fields = replace(fields, labels={**fields.labels, "stands": stand})
    return read_survey(run, progress, fields, drawn=(DENSITY,))


def place_plots(
    run: Run, sample: SurveyLayer, progress: Progress, name: str = "BOUNDARY"
) -> PlacedPlots:
    """Read the polygons of the parameter `name`, and name the plots that are outside or in doubt.

    With `STAND` empty, plots that were drawn stand by stand show which field names their stands.
    Failing that, a `BOUNDARY` is one area, and in any other layer each row is a stand.
    """
    layer = sample.layer
    field = run.text("STAND")
    survey = as_drawn(run, sample)
    search = not field and survey.strata is not None
    fields = run.source(name).fields().names() if search else [field, *run.fields("STAND_FIELDS")]
    boundary = run.boundary(name, layer.plane, fields, part(progress, 0, 0.3))
    if not field and survey.strata is not None:
        field = _matching_field(run, boundary, survey.xy, survey.strata, part(progress, 0.3, 0.5))
    if field or name != "BOUNDARY":
        stands = StandLayer(boundary, field, run.log, part(progress, 0.5, 0.8))
        placed = _in_stands(run, sample, survey, boundary, stands, part(progress, 0.8, 1))
        area = stands.stands.area
        if placed.in_own_stands and placed.numbers is not None:
            area = float(stands.stands.areas[np.unique(placed.numbers)].sum())
    else:
        inside = boundary.region.contains(layer.xy, part(progress, 0.5, 1))
        placed = PlacedPlots(sample, boundary, inside, survey.subset(inside))
        area = boundary.region.area
    _check_inside(run, sample, boundary, placed.inside)
    survey = _in_plane(run, placed, area)
    draw = sample.draw
    if placed.inside.all() and draw.proven and has_fixed_size(draw) and not draw.by_stand:
        planned = np.full(len(survey), _planned(sample, survey, area))
        survey = with_lost_plots(run, draw, survey, planned)
    return replace(placed, survey=survey)


def as_drawn(run: Run, sample: SurveyLayer) -> Survey:
    """Plots that were drawn by stand get those as strata, and densities for the number at hand."""
    draw = sample.draw
    survey = sample.survey
    if not draw.stand:
        return survey
    survey = survey.replace(strata=sample.layer.labels(draw.stand))
    if draw.planned and draw.probability and sample.probability_field == draw.probability:
        planned = sample.layer.numbers(draw.planned, survey.measured)
        return with_lost_plots(run, draw, survey, planned)
    return survey


def _planned(sample: SurveyLayer, survey: Survey, area: float) -> float:
    """The number of plots that was drawn, if this is the `area` that they were drawn in."""
    source = sample.layer.source
    drawn_in, size = (source.maximumValue(source.fields().lookupField(n)) for n in (AREA, PLANNED))
    densities = survey.probabilities
    if isinstance(drawn_in, float) and isinstance(size, (int, float)):
        densities = np.full(len(survey), size / drawn_in)
    return np.nan if densities is None else planned_in(area, densities)


def _matching_field(
    run: Run, boundary: Boundary, xy: Floats, labels: Labels, progress: Progress
) -> str:
    """The boundary's field that has the plots' `labels` where they lie; "" if none has."""
    polygons = StandLayer(boundary, "", run.log, part(progress, 0, 0.5), overlaps=False)
    numbers = polygons.stands.place(xy, progress=part(progress, 0.5, 1)).stands
    inside = numbers != NOWHERE
    rows = np.flatnonzero(polygons.numbers != NOWHERE)[numbers[inside]]
    scores = {}
    for field in boundary.source.fields().names():
        ids, places = distinct(boundary.labels(field))
        agreeing = int((_find(labels[inside], ids) == places[rows]).sum())
        if agreeing > _AGREEMENT * inside.sum():
            scores[field] = (agreeing, -len(ids))  # of two that agree, a row number splits stands
    if not scores:
        return ""
    field = max(scores, key=scores.__getitem__)
    run.log.info(
        tr(
            'The plots were drawn in the stands that "{0}" names. For a row for each, set {1} to '
            "that field."
        ).format(field, run.label("STAND"))
    )
    return field


def _in_stands(
    run: Run,
    sample: SurveyLayer,
    survey: Survey,
    boundary: Boundary,
    layer: StandLayer,
    progress: Progress,
) -> PlacedPlots:
    stands = layer.stands
    labels = survey.stands if survey.strata is None else survey.strata
    named = np.full(len(survey), NOWHERE)
    if labels is not None:
        named = _find(labels, stands.ids.tolist())
    if survey.strata is None and labels is not None:
        named[labels == ""] = NOWHERE
    numbers, undecided = stands.place(survey.xy, named, progress)
    if survey.strata is not None:
        renamed = renamed_stands(survey.strata, named, numbers)
        if (renamed != named).any():
            _warn_renamed(
                run, sample, layer, survey.strata, np.where(renamed != named, renamed, NOWHERE)
            )
            named = renamed
            numbers, undecided = stands.place(survey.xy, named)
    inside = numbers != NOWHERE
    in_own_stands = bool((numbers == named)[inside].sum() > _AGREEMENT * inside.sum())
    if not in_own_stands and (named != NOWHERE).any():  # the field is one of the same name only
        numbers, undecided = stands.place(survey.xy)
    if undecided.any():
        found = tr(
            "On the border between stands, or where they overlap: {0}. Each counts for the "
            "smallest of its stands, here {1}."
        ).format(sample.layer.name_rows(undecided), stands.name(np.unique(numbers[undecided])))
        if layer.field:
            found += " " + tr('A field "{0}" of the plots can say otherwise.').format(layer.field)
        run.log.flag("plot-on-border", found)
    disturbed = np.zeros(len(stands), dtype=bool)
    if in_own_stands and labels is not None:
        astray = (numbers != named) & (labels != "")
        concerned = np.concatenate([numbers[astray], named[astray]])
        disturbed[concerned[concerned != NOWHERE]] = True
        wording = tr(
            'The plot lies in another stand than "{field}" says, and counts where it lies, in '
            "{cells}. Check its position and the stands' borders."
        )
        field = sample.draw.stand or sample.fields.labels["stands"]
        sample.layer.flag("plot-astray", astray & inside, wording, field)
    elif not inside.all():
        disturbed[:] = True
    counted = survey.subset(inside).replace(stands=stands.ids[numbers[inside]])
    return PlacedPlots(
        sample, boundary, inside, counted, layer, numbers[inside], in_own_stands, disturbed
    )


def _warn_renamed(
    run: Run, sample: SurveyLayer, layer: StandLayer, labels: Labels, renamed: Ints
) -> None:
    rows = np.flatnonzero(renamed != NOWHERE)
    pairs = dict(zip(labels[rows].tolist(), layer.stands.ids[renamed[rows]].tolist()))
    run.log.flag(
        "stands-renamed",
        tr(
            'The plots\' field "{0}" has other ids than the stands\' field "{1}". They are taken '
            "for the same stands, renamed since the draw: {2}. If they are not, set {3} to one "
            "sample."
        ).format(
            sample.draw.stand,
            layer.field,
            listing([f'"{stand_title(old)}" = "{stand_title(new)}"' for old, new in pairs.items()]),
            run.label("STAND_DESIGN"),
        ),
        rows,
    )


def _find(labels: Labels, ids: list[str]) -> Ints:
    """The place of each label among the ids of stands, one of which may be empty."""
    places = match_ids(labels, np.array(ids, dtype=object))
    places[labels == ""] = ids.index("") if "" in ids else NOWHERE
    return places


def _check_inside(run: Run, sample: SurveyLayer, boundary: Boundary, inside: Flags) -> None:
    layer = sample.layer
    for mark, measured in zip(sample.fields.marks, np.isfinite(sample.survey.values).T):
        if (count := int((inside & measured).sum())) < 2:
            raise InputError(
                tr(
                    '{0} of the plots with "{1}" lie inside "{2}", and at least 2 are needed.'
                ).format(count, mark, boundary.name),
                tr("Choose the boundary that the plots were drawn in, and check both layers' CRS."),
            )
        if layer.holds is None:
            warn_unmeasured(run, layer, mark, inside & ~measured)
    wording = tr('Not inside the boundary "{name}", and left out: {rows}.')
    layer.flag("plot-outside", ~inside, wording, name=boundary.name)


def _in_plane(run: Run, placed: PlacedPlots, area: float) -> Survey:
    """The plots of this `area`, with their densities per square unit of the plane."""
    plots = placed.survey
    if plots.probabilities is None:
        return plots
    boundary = placed.boundary
    drawn_in = [placed.sample.layer.source.sourceCrs(), boundary.source_crs]
    densities = densities_in_plane(
        plots.probabilities, plots.xy, area, boundary.plane, drawn_in, run.log
    )
    return plots.replace(probabilities=densities)
