"""The client's report of a stand list, and the sheets of its workbook."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.data.stands import Stands
from ..core.data.variables import with_unit
from ..core.estimation import Inventory
from ..core.estimation.figures import student_t
from ..core.language import tr
from ..core.stand_list.sums import BASAL, DQ, STEMS, TOP
from ..core.tally.variables import plot_variables
from ..core.wording import amount, figure
from . import palettes
from .figures import StandPanel, pair_size, stand_maps
from .page import Page
from .stand_columns import ListedStands, class_name, with_errors
from .table import MOST_STANDS, Column, pick

_MOST_SPECIES = 7  # side by side on a page
_DECIMALS_UNDER = (1000, 100)  # a table gets a decimal for each of these that its sum is under
_MOST_STOCK_ROWS = 100_000  # in the workbook, which would otherwise open slowly or not at all


class Delivery(NamedTuple):
    """What the report and the workbook show.

    Attributes:
        listed: The stand list.
        inventory: The plots with their design.
        outlines: The stands, if they have polygons.
        confidence: Of the estate's limits, in percent.
        methods: How each step was done, under its label.
    """

    listed: ListedStands
    inventory: Inventory
    outlines: Stands | None
    confidence: float
    methods: Sequence[tuple[str, str]]

    @property
    def basis(self) -> str:
        """What the estate's figures rest on, in a sentence."""
        if self.inventory.counted.all():
            return tr("The estate's figures rest on the sampling alone.")
        return tr("The estate's figures rest on the sampling, except for stands without a plot.")

    @property
    def t(self) -> float:
        """The standard errors from an estate's figure to its limits."""
        sums = self.listed.result.sums
        freedom = np.min(self.inventory.means(sums.totals[[sums.main]].T).freedom)
        return float(student_t(freedom, self.confidence))


def headline(delivery: Delivery) -> str:
    """What the estate holds, in a sentence or two."""
    listed = delivery.listed
    result = listed.result
    mean, error = (table[result.sums.main, -1, -1] for table in result.stock)
    area = result.areas[-1]
    per_area = amount(mean, listed.main.unit)
    if result.sums.main == BASAL:
        found = tr("The basal area is {0}.").format(per_area)
    elif np.isnan(area):
        found = tr("The volume is {0}.").format(per_area)
    else:
        total = amount(mean * area, listed.total_unit)
        found = tr("The {0} hold a volume of {1}, or {2}.")
        found = found.format(amount(area, listed.area_unit, 4), total, per_area)
    if not (error > 0 and mean > 0):
        return found
    wording = tr("The sampling error is ± {0} %, at {1:g} % confidence.")
    percent = figure(100 * delivery.t * error / mean, 2)
    return f"{found} {wording.format(percent, delivery.confidence)}"


def stand_list_page(delivery: Delivery) -> Page:
    """The report."""
    listed = delivery.listed
    page = _summary(delivery, tr("Stand list") if len(listed.names) > 1 else tr("Cruise summary"))
    if delivery.outlines is not None:
        _maps(page, listed, delivery.outlines)
    if len(listed.names) > 1:
        _stands(page, listed)
    _stock(page, listed, delivery.basis)
    _method(page, delivery)
    return page


def workbook_pages(delivery: Delivery, plots: Sequence[Column]) -> list[Page]:
    """The sheets: summary, stands, stock, plots and notes."""
    listed = delivery.listed
    summary = _summary(delivery, tr("Summary"))
    _stock(summary, listed, delivery.basis)
    pages = [summary]
    by_class = (listed.result.stock.values[STEMS] > 0).sum() <= _MOST_STOCK_ROWS
    for title, columns in (
        (tr("Stands"), listed.stand_columns(np.arange(max(len(listed.names) - 1, 1)))),
        (tr("Stock"), listed.stock_columns(by_class)),
        (tr("Plots"), plots),
    ):
        pages.append(Page(title, ""))
        pages[-1].columns(_filled(columns))
    pages.append(Page(tr("Notes"), ""))
    _method(pages[-1], delivery)
    if not by_class:
        wording = tr("The stands' diameter classes are too many for a sheet; the layer has them.")
        pages[-1].paragraph(wording)
    return pages


def _filled(columns: Sequence[Column]) -> list[Column]:
    """Those that hold anything."""
    return [each for each in columns if any(cell is not None for cell in each.array.compressed())]


def _summary(delivery: Delivery, title: str) -> Page:
    listed = delivery.listed
    result = listed.result
    sums = result.sums
    page = Page(title, headline(delivery))
    last = len(listed.names) - 1
    whole = listed.stand_columns(np.array([last]))
    shown = [each for each in _filled(whole) if each.name in ("n", "vol_total", listed.main.name)]
    facts = [(each.heading, each.cells()[0]) for each in shown]
    page.facts([(tr("Stands"), last), *facts] if last else facts)

    pairs = with_errors(whole)
    values, errors = np.array([[c.array.filled(np.nan)[0] for c in pair] for pair in pairs]).T
    margins = delivery.t * errors
    limits = np.array([np.maximum(values - margins, 0), values + margins])
    is_total = np.array([value.name == "vol_total" for value, _ in pairs])
    page.heading(tr("What the estate holds"))
    level = tr("The limits are for {0:g} % confidence.").format(delivery.confidence)
    text = f"{delivery.basis} {level}"
    low, high = limits[:, is_total][:, 0]
    if high > 0:
        wording = tr("The total volume lies between {0} and {1}.")
        text += " " + wording.format(figure(low), amount(high, listed.total_unit))
    page.paragraph(text)
    rows = (values > 0) & ~is_total
    labels = (tr("Estimate"), tr("Standard error"), tr("Lower limit"), tr("Upper limit"))
    columns = [Column("", "", np.array([value.heading for value, _ in pairs])[rows])]
    columns += map(partial(Column, ""), labels, np.vstack([values, errors, limits])[:, rows])
    percents = 100 * margins[rows] / values[rows]
    page.columns([*columns, Column("", tr("Sampling error (± %)"), percents, decimals=1)])

    if len(sums.species):
        cells = _by_rank(listed)
        main = result.stock.values[sums.main, -1]
        columns = listed.amount_columns(np.full(len(cells), last), cells)
        columns = [c for c in columns if c.name not in listed.error_fields[: sums.main]]
        shares = Column("", tr("Share (%)"), 100 * main[cells] / (main[-1] or 1), decimals=1)
        page.heading(tr("By species"))
        names = Column("", tr("Species"), listed.species(cells))
        page.columns(_filled([names, shares, *columns]), total=True)
    return page


def _by_rank(listed: ListedStands) -> Ints:
    """The cells of the species, the largest first, and then that of all trees."""
    sums = listed.result.sums
    amounts = listed.result.stock.values[sums.main, -1, sums.species]
    return np.append(sums.species[np.argsort(-amounts, kind="stable")], -1)


def _maps(page: Page, listed: ListedStands, stands: Stands) -> None:
    result = listed.result
    variables = plot_variables(result.sums.units)
    values, errors = (table[:, :-1, -1] for table in result.stock)
    main = result.sums.main

    def pair(caption: str, *panels: StandPanel) -> None:
        draw = partial(stand_maps, regions=stands.regions, names=listed.names, panels=panels)
        page.figure(draw, caption, pair_size(stands.bounds))

    page.heading(tr("Maps"))
    pair(
        tr("Each stand's stock, and how far that is typically off."),
        (values[main], palettes.VALUES, listed.main.heading),
        (errors[main], palettes.ERRORS, with_unit(tr("Typical error"), listed.main.unit)),
    )
    if len(stands) > MOST_STANDS:
        return
    size, name = (TOP, "h_top") if np.isfinite(result.sizes.values[TOP]).any() else (DQ, "dq")
    pair(
        tr("The trees' size and their number. A grey stand has no tallied trees."),
        (result.sizes.values[size, :-1], palettes.VALUES, variables[name].heading),
        (values[STEMS], palettes.VALUES, variables["stems"].heading),
    )


def _stands(page: Page, listed: ListedStands) -> None:
    result = listed.result
    main = result.sums.main
    count = len(listed.names) - 1
    rows = np.append(np.arange(min(count, MOST_STANDS)), count)
    basis = tr("The stands' figures rest on their own plots.")
    errors = tr("Their errors are standard errors.")
    if listed.modelled:
        basis = tr("The stands' figures rest on a model.")
        errors = tr("About 19 in 20 are within twice their error.")
    if count > MOST_STANDS:
        errors += " " + tr("These are the first {0:,}; the layer has them all.").format(MOST_STANDS)
    amounts = ["stems", "basal", *["volume"] * (main != BASAL), listed.error_fields[main]]
    names = ["stand", "area", "n", "h_top", "dq", *amounts, "vol_total", "main_sp"]
    units = result.sums.units.names
    short = {
        "dq": with_unit(tr("Mean dbh"), units.diameter),
        "stems": tr("Stems /{0}").format(units.area),
        listed.error_fields[main]: tr("Its error"),
    }
    columns = pick(listed.stand_columns(rows), *names)
    page.heading(tr("The stands"))
    page.paragraph(f"{basis} {errors}")
    page.columns(_filled([replace(c, label=short.get(c.name, c.label)) for c in columns]), 1, True)
    if len(result.sums.species) > 1:
        table = result.stock.values[main][np.ix_(rows, _by_rank(listed))]
        title = tr("The stands by species: {0}")
        _by_species(page, listed, title, basis, columns[0], main, table, result.areas[rows, None])


def _stock(page: Page, listed: ListedStands, basis: str) -> None:
    """The estate by diameter class and species: the main amount, and the stems."""
    result = listed.result
    sums = result.sums
    cell_of = {(group, str(lower)): cell for cell, (group, lower, _) in enumerate(sums.labels)}
    classes = [(lower, upper) for group, lower, upper in sums.labels if group is None]
    groups = [sums.labels[cell][0] for cell in _by_rank(listed)]
    cells = np.array(
        [[cell_of.get((g, str(low)), len(cell_of)) for g in groups] for low, _ in classes]
    )
    names = [*(class_name(*limits) for limits in classes[:-1]), tr("(all)")]
    first = Column("", tr("Diameter"), names, sums.units.names.diameter)
    for kind in (sums.main, STEMS):
        table = np.append(result.stock.values[kind, -1], 0)[cells]
        _by_species(
            page, listed, tr("Stock table: {0}"), basis, first, kind, table, result.areas[-1]
        )


def _by_species(
    page: Page,
    listed: ListedStands,
    title: str,
    basis: str,
    first: Column,
    kind: int,
    table: Floats,
    areas: Any,
) -> None:
    """A `table` of one `kind` of amount, with columns `_by_rank`. Volumes become totals."""
    heading = listed.amounts[kind].heading
    if kind > BASAL and np.isfinite(areas).all():
        table = table * areas
        heading = with_unit(tr("Total volume"), listed.total_unit)
    headers = listed.species(_by_rank(listed))
    if len(headers) > _MOST_SPECIES + 1:
        table = np.add.reduceat(table, [*range(_MOST_SPECIES), len(headers) - 1], axis=1)
        headers[_MOST_SPECIES - 1 : -1] = [tr("Others")]
    decimals = int(np.digitize(table[-1, -1], _DECIMALS_UNDER))
    table = np.where(table > 0, table, np.nan)
    page.heading(title.format(heading))
    page.paragraph(basis)
    columns = [Column("", name, each, decimals=decimals) for name, each in zip(headers, table.T)]
    page.columns([first, *columns], total=True)


def _method(page: Page, delivery: Delivery) -> None:
    listed = delivery.listed
    stands = tr("Each stand's figures are the means of its own plots.")
    if listed.modelled:
        stands = tr(
            "A model predicts each stand from its own plots, the plots nearby and any rasters. "
            "Its species and sizes are those of real plots, weighted to meet the prediction. The "
            "errors are RMSEs. They hold on average, and less for a kind of stand without plots."
        )
    stands += " " + tr("The stands are then scaled to add up to the estate.")
    estate = tr("Estimator: {0}. Variance: {1}.").format(
        delivery.inventory.method, delivery.inventory.sample.variance_name
    )
    units = listed.result.sums.units
    sizes = tr(
        "The mean diameter is the quadratic one. Lorey's height is weighted by basal area, and top "
        "height is that of the thickest {0} stems/{1}. A class takes in its lower limit."
    ).format(units.top_stems, units.names.area)
    items = [*delivery.methods, (tr("The estate"), estate)]
    items += [(tr("The stands"), stands)] * (len(listed.names) > 1)
    page.heading(tr("How it was worked out"))
    page.details([(label, text) for label, text in [*items, (tr("Sizes"), sizes)] if text])
