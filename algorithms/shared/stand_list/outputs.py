"""The layer of a stand list: a row for each stand, with its outline and its own fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qgis.core import QgsFeature, QgsField, QgsFields, QgsGeometry, QgsWkbTypes

from ....core.data.sets import rows_by_number
from ....core.language import tr
from ....core.progress import Progress
from ....gis.read.features import BATCH, features_of
from ....gis.read.polygons import POLYGON
from ....gis.read.stands import StandLayer
from ....gis.style.styling import polygon_style, style_choice, titled
from ....gis.write.columns import Column, append_fields, free_alias, free_name, with_record
from ....gis.write.table import write_table
from ....report import palettes
from ....report.stand_columns import ListedStands, with_errors
from ....tables.record import LayerMeaning, is_record
from ..run import Run
from .estate import Estate


def write_stands(run: Run, listed: ListedStands, estate: Estate, progress: Progress) -> None:
    """Write `OUTPUT`. Stands that have polygons come styled by each of their figures."""
    columns = listed.stand_columns(np.arange(max(len(listed.names) - 1, 1)))
    meaning = LayerMeaning(area=listed.area_unit)
    if estate.stands is not None:
        columns[0] = replace(columns[0], values=estate.stands.stored_ids())
    if estate.polygons is None:
        write_table(run.outputs, "OUTPUT", columns, progress=progress, meaning=meaning)
        run.outputs.present("OUTPUT", tr("Stand list"))
        return
    _write_polygons(run, estate.polygons, columns, meaning, progress)
    pairs = sorted(with_errors(columns), key=lambda pair: pair[0].name != listed.main.name)
    styles = {}
    for pair in pairs:
        for column, palette in zip(pair, (palettes.VALUES, palettes.ERRORS)):
            if column.array.count():
                style = polygon_style(column.name, column.array.filled(np.nan), palette)
                styles[column.heading] = titled(style, column.heading)
    run.outputs.present("OUTPUT", tr("Stand list"), style_choice(styles))


def _write_polygons(
    run: Run,
    stands: StandLayer,
    columns: Sequence[Column],
    meaning: LayerMeaning,
    progress: Progress,
) -> None:
    """The layer's own fields follow the columns. They are empty where a stand's rows differ."""
    source = stands.layer.source
    count = len(stands.stands)
    fields = QgsFields()
    append_fields(fields, columns, rounded=True)
    columns = with_record(fields, columns, meaning, count)
    kept = []
    for index, field in enumerate(source.fields().toList()):
        name = field.name().lower()
        if not (name == "fid" or name == stands.field.lower() == "stand" or is_record(name)):
            kept.append(index)
            own = QgsField(field)
            own.setName(free_name(field.name(), fields))
            own.setAlias(free_alias(field.alias(), own.name(), fields))
            fields.append(own)
    features = {feature.id(): feature for feature in features_of(source)}
    parts = rows_by_number(stands.numbers, count)
    kind = QgsWkbTypes.multiType(QgsWkbTypes.linearType(source.wkbType()))
    with run.outputs.sink("OUTPUT", fields, kind, source.sourceCrs()) as sink:
        for start in range(0, count, BATCH):
            progress(start / count)
            rows = slice(start, start + BATCH)
            batch = []
            for members, *cells in zip(parts[rows], *(column.cells(rows) for column in columns)):
                first, *others = (features[key] for key in stands.layer.ids[members].tolist())
                cells += [None if any(o[i] != first[i] for o in others) else first[i] for i in kept]
                outlines = [each.geometry() for each in (first, *others)]
                outline = (
                    QgsGeometry.unaryUnion([o.makeValid() for o in outlines])
                    if others
                    else outlines[0]
                )
                outline.convertToStraightSegment()
                outline.convertGeometryCollectionToSubclass(POLYGON)
                outline.convertToMultiType()
                batch.append(QgsFeature(fields))
                batch[-1].setAttributes(cells)
                batch[-1].setGeometry(outline)
            sink.add(batch)
