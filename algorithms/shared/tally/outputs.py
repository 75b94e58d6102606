"""The layers that "Plot values from a tree tally" writes."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.data.variables import Quantity, Variable
from ....core.language import tr
from ....core.progress import Progress
from ....core.tally import PlotValues, Units
from ....core.tally.variables import plot_variables
from ....core.wording import listing
from ....gis.crs.transform import real_crs
from ....gis.read.features import BATCH, features_of, field_index
from ....gis.read.points import PointLayer
from ....gis.style.styling import point_style, style_choice, titled
from ....gis.write.columns import Column
from ....gis.write.points import write_points
from ....gis.write.table import write_table
from ....report import palettes
from ....tables.record import LayerMeaning, RowsAre, is_record
from .. import parameters as p
from ..run import Run
from .heights import HeightModel
from .keys import id_fields
from .plots import PlotList
from .volumes import TreeVolumes


def possible_plot_fields(run: Run, of_trees: Collection[str]) -> list[str]:
    """The fields of a tally that may describe its plots, such as a stand, judged by its first rows.

    Args:
        of_trees: Fields that are known to describe trees.
    """
    source = run.source("INPUT")
    ids = [field_index(source, name) for name in id_fields(run)]
    candidates = set(range(source.fields().count()))
    candidates -= {*ids[-1:], *(field_index(source, name) for name in of_trees if name)}
    firsts: dict[tuple[str, ...], list[str]] = {}
    for feature in islice(features_of(source), BATCH):
        cells = [str(cell) for cell in feature.attributes()]
        first = firsts.setdefault(tuple(cells[index] for index in ids), cells)
        candidates = {index for index in candidates if cells[index] == first[index]}
    names = [source.fields().at(index).name() for index in sorted(candidates)]
    return [name for name in names if name.lower() != "fid" and not is_record(name)]


def field_outputs() -> list[Any]:
    """The names that the heights got, for the next step of a model."""
    return [
        p.text_output("TOP_FIELD", tr("Field with the top height")),
        p.text_output("LOREY_FIELD", tr("Field with Lorey's height")),
    ]


def write_plots(
    run: Run,
    plots: PlotList,
    values: PlotValues,
    top_rmse: Floats,
    units: Units,
    variables: Mapping[str, Variable],
    plot_fields: Sequence[str],
    progress: Progress,
    plot_area: float = 0,
) -> None:
    """Write `OUTPUT`: the list's own fields, or else the tally's `plot_fields`, and the values.

    It records the `plot_area`, in m², and the `variables` that `values.values` are.
    """
    area = units.names.area
    columns = [
        Column.of(variable, top_rmse if name == "h_top_rmse" else getattr(values, name))
        for name, variable in plot_variables(units).items()
    ]
    columns += [Column.of(variables[name], sums) for name, sums in values.values.items()]
    mapped = columns[1:]  # all but the count of trees
    meaning = LayerMeaning(RowsAre.PLOTS, area, plot_area)
    layer = plots.layer
    if not (plots.listed and "plot" in map(str.lower, layer.source.fields().names())):
        unnamed = Column("plot", tr("Plot"), np.ones(1, dtype=int))
        named = _copy_of(plots, plots.field, "plot", tr("Plot")) if plots.field else unnamed
        columns.insert(0, named)
    if plots.listed:
        names = write_points(run.outputs, "OUTPUT", layer, columns, progress, meaning=meaning)
        renamed = [f'{name} → "{got}"' for name, got in names.items() if got != name]
        if renamed:
            run.log.flag(
                "names-taken", tr("These names were taken, so: {0}.").format(listing(renamed))
            )
    else:
        names = {column.name: column.name for column in columns}
        columns += [
            _copy_of(plots, name, name)
            for name in plot_fields
            if name in id_fields(run) or _is_constant(plots, name)
        ]
        crs = real_crs(layer.source.sourceCrs())
        xy = layer.plane.points_to(plots.centres(), crs) if layer.has_positions else None
        write_table(run.outputs, "OUTPUT", columns, xy, crs, progress, meaning)
    run.results.update(TOP_FIELD=names["h_top"], LOREY_FIELD=names["h_lorey"])
    styles = {}
    for column in sorted(mapped, key=lambda column: column.name != "basal"):
        numbers = np.asarray(column.values)
        if layer.has_positions and np.nan_to_num(numbers).any():
            palette = palettes.ERRORS if numbers is top_rmse else palettes.VALUES
            style = point_style(names[column.name], numbers, palette)
            styles[column.heading] = titled(style, column.heading)
    run.outputs.present("OUTPUT", tr("Plot values"), style_choice(styles) if styles else None)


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


def write_trees(
    run: Run,
    trees: PointLayer,
    factors: Floats,
    model: HeightModel,
    volumes: TreeVolumes | None,
    units: Units,
    progress: Progress,
) -> None:
    """Write `TREES`."""
    area = units.names.area
    height = Variable("pred", Quantity.HEIGHT, units.names.height, title=tr("Height"))
    factor = Variable("factor", Quantity.PER_AREA, f"/{area}", title=tr("Stems"))
    factors = np.where(trees.counted, factors, np.nan)
    columns = [
        Column.of(factor.derived("factor", tr("what the tree stands for")), factors),
        Column.of(height.derived("pred", tr("measured or filled")), model.heights),
        Column.of(height.error("rmse", tr("expected error (RMSE)")), model.rmse),
    ]
    if volumes is not None:
        columns.append(Column.of(volumes.variable, volumes.values))
    meaning = LayerMeaning(RowsAre.TALLY, area)
    names = write_points(run.outputs, "TREES", trees, columns, progress, meaning=meaning)
    name, shown = ("factor", factors) if np.isnan(model.heights).all() else ("pred", model.heights)
    style = point_style(names[name], shown, palettes.VALUES) if trees.has_positions else None
    run.outputs.present("TREES", tr("Tallied trees"), style)
