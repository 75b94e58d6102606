"""A tally's plots set against the stands: by position, by the stand's name, or as one area."""

from __future__ import annotations

from typing import Any, NamedTuple, cast

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.arrays import Floats, Ints, Labels
from ....core.data.ids import distinct, match_ids
from ....core.data.stands import NOWHERE, Stands
from ....core.data.survey import Survey
from ....core.errors import InputError
from ....core.estimation import Inventory
from ....core.estimation.drawn import square_of
from ....core.language import tr
from ....core.progress import Progress, part, silent
from ....core.tally.plots import plot_centres
from ....gis.read.points import PointLayer
from ....gis.read.polygons import POLYGON
from ....gis.read.stack import RasterStack
from ....gis.read.stands import StandLayer
from .. import parameters as p
from ..raster_block import read_stack
from ..run import Run
from ..stands.clusters import check_clusters
from ..stands.placing import PlacedPlots, as_drawn, place_plots
from ..stands.rasters import with_stack
from ..stands.scheme import drawn_by_stand
from ..survey.design import plot_designs
from ..survey.draw import DENSITY, draw_fields, find_draw
from ..survey.reader import SurveyFields, SurveyLayer
from ..tally.design import drawn_densities, read_inventory
from ..tally.plots import PlotList
from ..tally.reading import ReadTally
from .areas import StandTable, check_area, read_areas


class Estate(NamedTuple):
    """The plots that count, and their stands.

    Attributes:
        inventory: Those plots with their design, and with the rasters as proxies.
        plots: Their numbers in the tally.
        stands: None if the estate is one area.
        mapped: Whether the plots were placed in polygons, by their positions.
        stack: The rasters, if there are any.
    """

    inventory: Inventory
    plots: Ints
    stands: StandLayer | None = None
    mapped: bool = False
    stack: RasterStack | None = None

    @property
    def polygons(self) -> StandLayer | None:
        """The stands, if their outlines are known."""
        return None if isinstance(self.stands, StandTable) else self.stands


class _PlotRows(PointLayer):
    """A layer that is cut down to a row for each plot."""

    def keep(self, rows: Ints, xy: Floats) -> None:
        if len(rows) < len(self):
            self.counted = np.isin(np.arange(len(self)), rows)
            self._drop_uncounted()
        self.xy = xy
        self.located = ~np.isnan(xy[:, 0])


def stand_parameters() -> list[Any]:
    """`STANDS`, `STAND`, `AREA` and `AREA_FIELD`."""
    return [
        p.table_or_points(
            "STANDS",
            tr("Stands or strata"),
            tr('Polygons, or a table whose field of areas is chosen under "Advanced".'),
            optional=True,
        ),
        p.field(
            "STAND",
            tr("Stand id"),
            tr(
                "Rows with one id are one stand. Plots without positions need a field of the same "
                "name, in the list of plots or in the tally."
            ),
            parent="STANDS",
        ),
        p.number(
            "AREA",
            tr("Or the whole area (hectares or acres)"),
            tr("For totals, if there are no stands."),
            optional=True,
        ),
        p.field(
            "AREA_FIELD",
            tr("Area of each stand (hectares or acres)"),
            tr(
                'For stands in a table, or plots without positions. A name such as "area_m2" or '
                '"acres" tells another unit.'
            ),
            parent="STANDS",
        ),
    ]


def read_estate(run: Run, read: ReadTally, progress: Progress) -> Estate:
    """Read `STANDS` and the rasters, and find the design of the plots."""
    if not run.given("STANDS"):
        _unused(run, tr("without stands"), "PROXY_RASTERS")
        check_area(run, read, "AREA", run.number("AREA"))
        return Estate(read_inventory(run, read.plots), np.arange(len(read.plots)))
    _unused(run, tr("with stands, which have their own areas"), "AREA")
    has_polygons = QgsWkbTypes.geometryType(run.source("STANDS").wkbType()) == POLYGON
    lost = np.isnan(read.plots.centres()[:, 0])
    sample = _as_sample(run, read, by_position=has_polygons and not lost.any())
    # Leaving out the plots without a position must not leave out the empty ones.
    needed = lost.mean() > 0.5 or (lost & (sample.survey.marks == 0)).any()
    mapped = has_polygons and not (lost.all() or (needed and sample.survey.stands is not None))
    kind = plot_designs().read(run, sample.draw)
    stack = proxy_means = None
    if mapped:
        _unused(run, tr("with polygons, which have their own areas"), "AREA_FIELD")
        placed = place_plots(run, sample, part(progress, 0, 0.5), "STANDS")
        if run.given("PROXY_RASTERS"):
            stack = read_stack(run, placed.boundary.plane, placed.survey.xy)
        placed, proxy_means = with_stack(run, placed, stack, part(progress, 0.5, 0.9))
    else:
        _unused(run, tr("unless the plots have positions and the stands polygons"), "PROXY_RASTERS")
        placed = _by_name(run, read.plots, sample, read_areas(run, read, has_polygons, progress))
    stands = cast(StandLayer, placed.stands).stands
    if tr("(all)") in stands.ids.tolist():
        raise InputError(
            tr('A stand is called "{0}", as the whole estate is in the list.').format(tr("(all)")),
            tr("If that row is a total, delete it or filter it out. If it is a stand, rename it."),
        )
    by_stand = drawn_by_stand(run, placed)
    if mapped:
        check_clusters(run, placed, by_stand)
    plane = None if isinstance(placed.stands, StandTable) else placed.boundary.plane
    if plane is not None and not plane.crs.isValid():
        run.log.flag("no-crs", tr("The stands have no CRS, so their areas are taken to be in m²."))
    # Only a grid needs the outline of the whole, which is slow to join from thousands of stands.
    outlined = mapped and kind.has_spacing
    whole = placed.boundary.region if outlined else square_of(stands.area, stands.centre)
    inventory = Inventory(
        placed.survey.replace(strata=None) if by_stand or placed.in_own_stands else placed.survey,
        None if by_stand else whole,
        kind,
        stands,
        unit=read.tally.units.area / (1 if plane is None else plane.metres_per_unit**2),
        subarea=placed.disturbed if by_stand or not mapped else not placed.inside.all(),
        proxy_means=proxy_means,
        progress=part(progress, 0.9, 1),
    )
    return Estate(inventory, np.flatnonzero(placed.inside), placed.stands, mapped, stack)


def _unused(run: Run, reason: str, name: str) -> None:
    if run.given(name):
        run.log.flag("no-effect", tr("{0} has no effect {1}.").format(run.label(name), reason))


def _as_sample(run: Run, read: ReadTally, by_position: bool) -> SurveyLayer:
    """The plots with their basal area, as "Estimate total from plots" would read them."""
    plots = read.plots
    source = plots.layer.source
    stand = "" if run.text("STAND").lower() == "fid" else run.text("STAND")
    has_stand, in_tally = (
        bool(stand) and each.fields().lookupField(stand) >= 0
        for each in (source, read.layer.source)
    )
    labels = {"stands": stand if has_stand else "", "clusters": run.text("CLUSTER")}
    labels = {column: field for column, field in labels.items() if field}
    wanted = [*labels.values(), *draw_fields(source.fields().names())]
    layer = _PlotRows(source, wanted, run.context, run.log, silent, None, plots.layer.plane, False)
    columns: dict[str, Any] = {name: layer.labels(f)[plots.rows] for name, f in labels.items()}
    if in_tally and not (by_position or (has_stand and plots.listed)):
        columns["stands"] = _stands_in_tally(run, read)
    layer.keep(plots.rows, plots.centres())
    draw = find_draw(layer, np.ones(len(layer), dtype=bool), "", (DENSITY,))
    basal = read.plot_values.basal
    survey = Survey(basal, layer.xy, probabilities=drawn_densities(run, plots, draw), **columns)
    density = "" if survey.probabilities is None else draw.probability
    fields = SurveyFields(run.text("DIAMETER"), labels={"stands": stand, **labels})
    return SurveyLayer(layer, survey, fields, draw, density, np.zeros(len(layer), dtype=bool))


def _stands_in_tally(run: Run, read: ReadTally) -> Labels:
    """Each plot's stand, from any of its rows in the tally."""
    plots = read.plots
    field = run.text("STAND")
    labels = run.points("INPUT", [field], silent, positions=False).labels(field)
    rows = np.flatnonzero((labels != "") & (plots.of_tree >= 0))
    if (parted := plots.parted_by(rows, distinct(labels[rows])[1])).any():
        raise InputError(
            tr('The trees of {0} have several stands in "{1}".').format(plots.name(parted), field),
            tr("If the plots' numbers start anew in each stand, choose that field as {0}.").format(
                run.label("PLOT_KEYS")
            ),
        )
    stands = np.full(len(plots), "", dtype=object)
    stands[plots.of_tree[rows]] = labels[rows]
    return stands


def _by_name(run: Run, plots: PlotList, sample: SurveyLayer, layer: StandLayer) -> PlacedPlots:
    """The plots in the stands that they name."""
    survey = as_drawn(run, sample)
    stands = layer.stands
    names = np.full(len(survey), "", dtype=object) if survey.stands is None else survey.stands
    numbers = match_ids(names, stands.ids)
    if len(stands) == 1 and survey.stands is None:
        numbers[:] = 0
    inside = numbers != NOWHERE
    if inside.sum() < 2:
        raise InputError(
            tr('{0} of the plots name a stand of "{1}", and at least 2 are needed.').format(
                inside.sum(), layer.layer.name
            ),
            tr('Give the plots a field "{0}" with their stands, or give them positions.').format(
                layer.field
            ),
        )
    wording = tr('Left out, since "{field}" names no stand of "{layer}": {plots}.')
    plots.flag("plot-outside", ~inside, wording, field=layer.field, layer=layer.layer.name)
    survey = survey.subset(inside).replace(stands=stands.ids[numbers[inside]])
    if isinstance(layer, StandTable):  # a grid is taken to be centred on its stand
        centres = np.nan_to_num(plot_centres(numbers[inside], survey.xy, len(stands)))
        layer.stands = Stands(stands.ids.tolist(), list(map(square_of, stands.areas, centres)))
    else:  # the polygons may be in another plane
        survey = survey.replace(xy=None)
    return PlacedPlots(sample, layer.layer, inside, survey, layer, numbers[inside], True, True)
