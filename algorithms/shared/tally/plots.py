"""`INPUT`, `PLOT`, `PLOTS` and `PLOT_ID`: which plot each row of a tally belongs to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.arrays import Flags, Floats, Ints, Labels
from ....core.data.ids import distinct, match_ids, repeated_ids, spelled_as, unify_ids
from ....core.errors import InputError
from ....core.language import tr
from ....core.progress import Progress
from ....core.tally.plots import plot_centres
from ....core.tally.repeats import mixed
from ....core.wording import listing, quoted_listing
from ....gis.crs.plane import Plane
from ....gis.read.points import PointLayer
from .. import parameters as p
from ..run import Run
from .keys import id_fields, joined_ids, keys_parameter

_NAMED_PLOTS = 12


def tally_parameters(list_label: str, list_help: str, one_plot: bool = False) -> list[Any]:
    """The block, with the label and the help of `PLOTS`. With `one_plot`, `PLOT` is optional."""
    plot_help = tr(
        "The field with the plot's number or name. 7, 7.0 and 007 are one plot, and so are "
        "A3 and a 3, unless the list of plots has both."
    )
    if one_plot:
        plot_help += " " + tr("Leave it empty if the whole list is one plot.")
    return [
        p.table_or_points(
            "INPUT", tr("Tree tally"), tr("A row for each tree. It needs no coordinates.")
        ),
        p.field("PLOT", tr("Plot of each tree"), plot_help, optional=one_plot),
        keys_parameter(),
        p.table_or_points("PLOTS", list_label, list_help, optional=True),
        p.field(
            "PLOT_ID",
            tr("Plot id in that layer"),
            tr("Leave it empty if the field has the same name as in the tally."),
            parent="PLOTS",
        ),
    ]


@dataclass(frozen=True, eq=False)
class PlotList:
    """The plots of a tally.

    Args:
        names: Each plot's id, as the list spells it.
        of_tree: For each row of the tally, its plot's place in `names`; -1 if it has none.
        layer: The list of plots, or the tally if there is no list.
        rows: Each plot's row in `layer`; in a tally, the first.
        field: The field of `layer` with the ids, without their keys; "" if there is none.
        listed: Whether there is a list.
    """

    names: Labels
    of_tree: Ints
    layer: PointLayer
    rows: Ints
    field: str
    listed: bool

    def __len__(self) -> int:
        return len(self.names)

    def having(self, trees: Flags) -> Flags:
        """The plots that hold any of these rows of the tally."""
        return np.bincount(self.of_tree[trees & (self.of_tree >= 0)], minlength=len(self)) > 0

    def parted_by(self, trees: Ints, codes: Ints) -> Flags:
        """The plots in which these rows of the tally, each with a plot, differ in their `codes`."""
        plots = self.of_tree[trees]
        return np.bincount(plots[mixed(plots, codes)], minlength=len(self)) > 0

    def centres(self) -> Floats:
        """Each plot's position in the plane: the list's, or else the mean of its trees'."""
        if self.listed:
            return self.layer.xy
        rows = self.layer.located & (self.of_tree >= 0)
        return plot_centres(self.of_tree[rows], self.layer.xy[rows], len(self))

    def name(self, plots: Flags) -> str:
        """Some plots for a message."""
        names = self.names[plots]
        wording = tr("plot {0}") if len(names) == 1 else tr("plots {0}")
        return wording.format(listing(names[:_NAMED_PLOTS].tolist(), len(names), _NAMED_PLOTS))

    def flag(self, code: str, plots: Flags, wording: str, **values: object) -> None:
        """Warn about some plots, if there are any. In the `wording`, {plots} names them."""
        if plots.any():
            self.layer.log.flag(code, wording.format(plots=self.name(plots), **values))


def listed_plots(
    run: Run,
    trees: PointLayer,
    fields: Sequence[str],
    progress: Progress,
    plane: Plane | None = None,
    positions: bool = False,
) -> PlotList:
    """Read `PLOTS` with some `fields`, and find each tree's plot in it.

    Args:
        trees: The tally, read with its `id_fields`.
        plane: The plane to bring the centres into; by default one is chosen for them.
        positions: Whether the list must have positions.
    """
    own = id_fields(run)
    field = _id_field(run, own[-1]) if own else run.text("PLOT_ID")
    ids = [*own[:-1], field]
    layer = run.points("PLOTS", [*ids, *fields], progress, plane=plane, positions=positions)
    if not own:
        return _only_plot(run, trees, layer, field)
    listed = [layer.labels(name) for name in ids]
    names = joined_ids(listed)
    cause = tr('"{layer}" lists a plot more than once, in {cells}.')
    remedy = tr(
        "Keep one row for each plot. If the numbers start anew in each stand or cluster, "
        "choose that field as {0}."
    ).format(run.label("PLOT_KEYS"))
    layer.refuse(repeated_ids(names), cause, remedy, field, layer=layer.name)
    parts = [trees.labels(name) for name in own]
    typed = joined_ids(parts)
    spelled = joined_ids(list(map(spelled_as, parts, listed))) if len(parts) > 1 else typed
    plots = PlotList(names, match_ids(spelled, names), layer, np.arange(len(layer)), field, True)
    if (plots.of_tree < 0).all():
        examples = [quoted_listing(distinct(each)[0], most=3) for each in (typed, names)]
        raise InputError(
            tr('No plot of the tally is in "{0}". The tally has {1}; that layer has {2}.').format(
                layer.name, *examples
            ),
            tr("Check {0} and {1}.").format(run.label("PLOT"), run.label("PLOT_ID")),
        )
    _log_respellings(run, typed, plots)
    return plots


def own_plots(run: Run, trees: PointLayer) -> PlotList:
    """The plots that the tally itself names, in its order."""
    fields = id_fields(run)
    if not fields:
        return _only_plot(run, trees, trees, "")
    parts = [trees.labels(field) for field in fields]
    typed = joined_ids(parts)
    named = np.flatnonzero(typed != "")
    if not len(named):
        either = tr(" or ").join(f'"{field}"' for field in fields)
        raise needs_plot_field(run, tr("{0} is empty in every row.").format(either))
    xy = trees.xy[named] if len(parts) == 1 else None  # a part alone has no one place
    names, places = distinct(joined_ids([unify_ids(part[named], xy) for part in parts]))
    of_tree = np.full(len(trees), -1, dtype=np.intp)
    of_tree[named] = places
    rows = named[np.unique(places, return_index=True)[1]]
    plots = PlotList(np.array(names, dtype=object), of_tree, trees, rows, fields[-1], False)
    _log_respellings(run, typed, plots)
    return plots


def warn_without_plot(
    run: Run, trees: PointLayer, plots: PlotList, needed: Flags, outcome: str
) -> None:
    """Name those of the `needed` rows that have no plot; `outcome` says what becomes of them."""
    lost = needed & (plots.of_tree < 0)
    if not lost.any():
        return
    fields = id_fields(run)
    found = tr('"{field}" is empty in {rows}.')
    remedy = tr("Write the plot on every row.")
    unmatched = lost.copy()
    for field in fields:
        empty = lost & (trees.labels(field) == "")
        trees.flag("no-plot", empty, f"{found} {outcome} {remedy}", field)
        unmatched &= ~empty
    found = tr('"{layer}" has no plot, or more than one, that matches {cells} of the tally.')
    trees.flag("no-plot", unmatched, f"{found} {outcome}", fields[-1], layer=plots.layer.name)


def needs_plot_field(run: Run, cause: str) -> InputError:
    """The error for a tally whose plots cannot be told apart."""
    remedy = tr("Choose the field with the plot's number as {0}.")
    return InputError(cause, remedy.format(run.label("PLOT")))


def _only_plot(run: Run, trees: PointLayer, layer: PointLayer, field: str) -> PlotList:
    """The one plot of a tally without ids. `layer` is the list of plots, or else the tally."""
    listed = layer is not trees
    if listed and len(layer) > 1:
        cause = tr('"{0}" lists {1:,} plots, and the trees are not told apart by plot.')
        raise needs_plot_field(run, cause.format(layer.name, len(layer)))
    names = layer.labels(field) if field else np.array(["1"], dtype=object)
    first = np.zeros(1, dtype=np.intp)
    return PlotList(names, np.zeros(len(trees), dtype=np.intp), layer, first, field, listed)


def _id_field(run: Run, in_tally: str) -> str:
    field = run.text("PLOT_ID") or in_tally
    source = run.source("PLOTS")
    if not run.given("PLOT_ID") and source.fields().lookupField(field) < 0:
        raise InputError(
            tr('"{0}" has no field called "{1}".').format(source.sourceName(), field),
            tr("Set {0} to one of its fields: {1}.").format(
                run.label("PLOT_ID"), listing(source.fields().names(), most=30)
            ),
        )
    return field


def _log_respellings(run: Run, typed: Labels, plots: PlotList) -> None:
    """Say which ids were taken for others. Only a list can confirm that."""
    taken = plots.names[plots.of_tree]
    differs = (plots.of_tree >= 0) & (typed != taken)
    pairs = dict.fromkeys(zip(typed[differs].tolist(), taken[differs].tolist()))
    if not pairs:
        return
    shown = listing([f'"{spelling}" = "{name}"' for spelling, name in pairs])
    found = tr("These ids are taken for the same plot: {0}.").format(shown)
    if plots.listed:
        run.log.info(found)
    else:
        advice = tr("If they are different plots, give {0}.").format(run.label("PLOTS"))
        run.log.flag("plot-spellings", f"{found} {advice}")
