"""The layers that "Plot values from a tree tally" writes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....core.data.variables import Quantity, Variable
from ....core.language import tr
from ....core.progress import Progress
from ....core.tally.variables import plot_variables
from ....core.wording import listing
from ....gis.crs.transform import real_crs
from ....gis.style.styling import point_style, style_choice, titled
from ....gis.write.columns import Column
from ....gis.write.points import write_points
from ....gis.write.table import write_table
from ....report import palettes
from ....tables.record import LayerMeaning, RowsAre
from .. import parameters as p
from ..run import Run
from .keys import id_fields
from .plots import PlotList
from .reading import ReadTally


def field_outputs() -> list[Any]:
    """The names that the heights got, for the next step of a model."""
    return [
        p.text_output("TOP_FIELD", tr("Field with the top height")),
        p.text_output("LOREY_FIELD", tr("Field with Lorey's height")),
    ]


def plot_columns(read: ReadTally) -> list[Column]:
    """Each plot's id as `plot`, its count of trees, and then its values."""
    return [_id_column(read.plots), *_value_columns(read)]


def _id_column(plots: PlotList) -> Column:
    if plots.field:
        return _copy_of(plots, plots.field, "plot", tr("Plot"))
    return Column("plot", tr("Plot"), np.ones(1, dtype=int))


def _value_columns(read: ReadTally) -> list[Column]:
    values = read.plot_values
    columns = [
        Column.of(variable, read.top_rmse if name == "h_top_rmse" else getattr(values, name))
        for name, variable in plot_variables(read.tally.units).items()
    ]
    return columns + [Column.of(read.variables[name], sums) for name, sums in values.values.items()]


def write_plots(run: Run, output: str, read: ReadTally, progress: Progress) -> dict[str, str]:
    """Write the plots' values after the list's own fields, or before the tally's `plot_fields`.

    Returns:
        The name that each of the `plot_columns` got.
    """
    plots = read.plots
    layer = plots.layer
    columns = _value_columns(read)
    mapped = columns[1:]  # all but the count of trees
    meaning = LayerMeaning(RowsAre.PLOTS, read.tally.units.names.area, read.factors.plot_area)
    if not (plots.listed and "plot" in map(str.lower, layer.source.fields().names())):
        columns.insert(0, _id_column(plots))
    if plots.listed:
        names = write_points(run.outputs, output, layer, columns, progress, meaning=meaning)
        renamed = [f'{name} → "{got}"' for name, got in names.items() if got != name]
        if renamed:
            run.log.flag(
                "names-taken", tr("These names were taken, so: {0}.").format(listing(renamed))
            )
    else:
        names = {column.name: column.name for column in columns}
        columns += [
            _copy_of(plots, name, name)
            for name in read.plot_fields
            if name in id_fields(run) or _is_constant(plots, name)
        ]
        crs = real_crs(layer.source.sourceCrs())
        xy = layer.plane.points_to(plots.centres(), crs) if layer.has_positions else None
        write_table(run.outputs, output, columns, xy, crs, progress, meaning)
    styles = {}
    for column in sorted(mapped, key=lambda column: column.name != "basal"):
        numbers = np.asarray(column.values)
        if layer.has_positions and np.nan_to_num(numbers).any():
            palette = palettes.ERRORS if column.name == "h_top_rmse" else palettes.VALUES
            style = point_style(names[column.name], numbers, palette)
            styles[column.heading] = titled(style, column.heading)
    run.outputs.present(output, tr("Plot values"), style_choice(styles) if styles else None)
    return names


def _is_constant(plots: PlotList, field: str) -> bool:
    """Whether a field of the tally is filled in, and the same throughout each plot."""
    labels = plots.layer.labels(field)
    same = (labels == labels[plots.rows][plots.of_tree]) | (plots.of_tree < 0)
    return bool(same.all() and (labels != "").any())


def _copy_of(plots: PlotList, field: str, name: str, alias: str = "") -> Column:
    """A field at each plot's row: numbers stay numbers, and all else becomes text."""
    layer = plots.layer
    labels = layer.labels(field)[plots.rows]
    if not layer.is_numeric(field):
        return Column(name, alias, labels)
    empty = labels == ""
    texts = np.where(empty, "0", labels).tolist()
    whole = all(text.lstrip("-").isdigit() and abs(int(text)) < 2**63 for text in texts)
    numbers = np.array([int(text) if whole else float(text) for text in texts])
    return Column(name, alias, np.ma.masked_array(numbers, empty))


def write_trees(run: Run, read: ReadTally, progress: Progress) -> None:
    """Write `TREES`."""
    trees = read.layer
    model = read.heights
    units = read.tally.units
    area = units.names.area
    height = Variable("pred", Quantity.HEIGHT, units.names.height, title=tr("Height"))
    factor = Variable("factor", Quantity.PER_AREA, f"/{area}", title=tr("Stems"))
    factors = np.where(trees.counted, read.factors.values, np.nan)
    columns = [
        Column.of(factor.derived("factor", tr("what the tree stands for")), factors),
        Column.of(height.derived("pred", tr("measured or filled")), model.heights),
        Column.of(height.error("rmse", tr("expected error (RMSE)")), model.rmse),
    ]
    if read.volumes is not None:
        columns.append(Column.of(read.volumes.variable, read.volumes.values))
    meaning = LayerMeaning(RowsAre.TALLY, area)
    names = write_points(run.outputs, "TREES", trees, columns, progress, meaning=meaning)
    name, shown = ("factor", factors) if np.isnan(model.heights).all() else ("pred", model.heights)
    style = point_style(names[name], shown, palettes.VALUES) if trees.has_positions else None
    run.outputs.present("TREES", tr("Tallied trees"), style)
